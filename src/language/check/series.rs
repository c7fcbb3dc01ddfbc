//! Gives each series a symbol, keeps it to powers and conditions, and checks the mission's start.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::quantity::Quantity;
use super::scope::Scope;
use crate::diagnostic::{Diagnostic, Span};
use crate::language::series::{Aligned, AlignedSeries, WrittenDate};
use crate::language::syntax::{Expression, MissionStart, Name, StartRule};
use crate::language::units::Dimension;
use crate::model::calendar::{Series, Start, Ticks, ticks_of};
use crate::model::{Calendar, Device, Formula, Source, Symbol};

/// A formula that changes with a series cannot be cut into parts that are computed once.
const MAX_FORMULA_SIZE: usize = 1000;

/// Where a value stands, as far as that decides whether it may change with a series.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Usage {
    /// A power, a condition, or the definition of a parameter.
    Changing,
    Let,
    Argument,
    #[default]
    Fixed,
}

/// The series of a model. Their symbols come before all others, in the same order.
#[derive(Default)]
pub struct SeriesNames<'a> {
    known: &'a [AlignedSeries],
    symbols: Vec<Arc<Symbol>>,
    /// Every name that is declared, with those whose file could not be read.
    pub declared: BTreeSet<&'a str>,
    pub usage: Usage,
}

impl SeriesNames<'_> {
    /// The first series that a formula changes with.
    pub fn first_in(&self, formula: &Formula) -> Option<&AlignedSeries> {
        let mut first = None;
        formula.for_each_symbol(&mut |symbol| first = first.or(self.known.get(symbol.index)));
        first
    }

    /// `None` if the series has a mistake.
    pub fn value(&self, name: &str) -> Option<Quantity> {
        let index = self.known.iter().position(|one| one.name.text == name)?;
        let value = Formula::Symbol(self.symbols[index].clone());
        Some(if self.known[index].is_power {
            Quantity::of(value, Dimension::POWER)
        } else {
            Quantity {
                value,
                ..Quantity::default()
            }
        })
    }
}

impl<'a> Scope<'a> {
    /// Comes before any other symbol is made.
    pub fn define_series(&mut self, aligned: &'a Aligned) {
        self.series.known = &aligned.series;
        for (index, series) in aligned.series.iter().enumerate() {
            self.series.declared.insert(&series.name.text);
            self.series.symbols.push(Arc::new(Symbol {
                index,
                name: Some(series.name.text.clone()),
                range: series.range,
                typical: series.mean,
                is_whole: false,
                is_parameter: false,
            }));
            // This only takes up the index: no value that changes with a series is ever sampled.
            let mean = Source::Formula(series.mean.into());
            self.bindings.sources.push(mean);
        }
    }

    pub fn with_usage<T>(&mut self, usage: Usage, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.series.usage, usage);
        let result = check(self);
        self.series.usage = outer;
        result
    }

    /// Refuses the value of `name` if it changes with a series where none may stand.
    pub fn check_usage(&mut self, name: &str, value: &Formula, span: Span) -> Option<()> {
        let help = match self.series.usage {
            Usage::Changing => return Some(()),
            Usage::Let => "a `let` keeps one value: name the expression by a top-level `param`",
            Usage::Argument => "put the series outside, like `load * normal(1, 0.1)`",
            Usage::Fixed => {
                "write a value that stays the same; to react to the series, test it by `until` or \
                 `if`"
            }
        };
        let Some(series) = self.series.first_in(value) else {
            return Some(());
        };

        let subject = if series.name.text == name {
            format!("`{name}` is a series")
        } else {
            format!("`{name}` changes with the series `{}`", series.name.text)
        };
        let message = format!("{subject}, so it can stand only in a power or a condition");
        self.fail(span, message, help)
    }

    pub fn check_changing_size(&mut self, formula: Formula, span: Span) -> Option<Formula> {
        if formula.size() <= MAX_FORMULA_SIZE {
            return Some(formula);
        }
        let message = format!("this has a series among more than {MAX_FORMULA_SIZE} terms");
        self.fail(span, message, "split it between several devices")
    }

    /// For a power with a series that goes against its word, or against the file's heading.
    pub fn warn_of_direction(&mut self, power: &Formula, is_draw: bool, span: Span) {
        let Some(series) = self.series.first_in(power) else {
            return;
        };
        let name = &series.name.text;

        let (least, greatest) = power.range();
        if least < 0.0 && greatest <= 0.0 {
            let [word, effect] = if is_draw {
                ["draw", "feeds"]
            } else {
                ["feed", "draws"]
            };
            let message = format!("this power is never above 0, so this `{word}` only {effect}");
            let help = format!("if the file has the other sign, give `{name}` `invert = true`");
            self.warn(span, message, help);
        } else if is_draw && series.is_production && least >= 0.0 && greatest > 0.0 {
            let message =
                format!("the heading of `{name}` sounds like production, but it is drawn");
            self.warn(span, message, "if it charges the battery, write `feed`");
        }
    }

    pub fn calendar(
        &mut self,
        aligned: &Aligned,
        start: Option<&'a MissionStart>,
    ) -> Option<Calendar> {
        let pairs = aligned.series.iter().zip(&self.series.symbols);
        let series = pairs.map(|(series, symbol)| Series {
            symbol: symbol.clone(),
            record: series.record.clone(),
            offset: series.offset,
            is_power: series.is_power,
            span: series.name.span,
        });

        Some(Calendar {
            series: series.collect(),
            length: aligned.length,
            clock: aligned.clock.clone(),
            start: match start {
                Some(start) => self.start(aligned, start)?,
                None => Start::At(0),
            },
            span: start.map_or(aligned.series[0].name.span, |start| start.span),
        })
    }

    fn start(&mut self, aligned: &Aligned, start: &'a MissionStart) -> Option<Start> {
        let span = start.span;
        match &start.rule {
            StartRule::Random => Some(Start::Random),
            StartRule::Date(date) => self.time_of_date(aligned, date).map(Start::At),
            StartRule::After(expression) => {
                let time = self.fixed_ticks(expression)?;
                if (0..aligned.length).contains(&time) {
                    return Some(Start::At(time));
                }
                let help = format!("it runs {}", aligned.describe());
                self.fail(span, "this start is not on the series' calendar", help)
            }
            StartRule::Every(expression) => {
                let step = self.fixed_ticks(expression)?;
                if step <= 0 {
                    let message = "the time between starts must be at least a microsecond";
                    return self.fail(span, message, "for any moment, write `start random`");
                }
                if step >= aligned.length {
                    let help = format!("the calendar runs {}", aligned.describe());
                    self.warn(span, "this leaves only one start", help);
                }
                Some(Start::Every(step.min(aligned.length)))
            }
        }
    }

    fn time_of_date(&mut self, aligned: &Aligned, date: &Name) -> Option<Ticks> {
        let times = WrittenDate::parse(&date.text).and_then(|date| aligned.times_of(date));
        let times = times.map_err(|problem| problem.at(date.span));

        match self.problems.keep(times)?[..] {
            [] => {
                let help = format!(
                    "it runs {}, without any hour that summer time skips",
                    aligned.describe()
                );
                self.fail(date.span, "this start is not on the series' calendar", help)
            }
            [time] => Some(time),
            [first, ..] => {
                let message =
                    "the clock shows this time twice, and the mission starts at the first";
                let help = "to choose, add the offset from UTC, like `+01:00`";
                self.warn(date.span, message, help);
                Some(first)
            }
        }
    }

    /// A bare number is refused, since a date like `1/3/2024` would be one.
    fn fixed_ticks(&mut self, expression: &'a Expression) -> Option<Ticks> {
        let span = expression.span;
        let quantity = self.evaluate(expression)?;
        if quantity.is_bare() {
            let help = "write it like `start 2024-03-01 08:00`, `start 36 h` or `start every 1 h`";
            return self.fail(
                span,
                "this is neither a date nor a time with its unit",
                help,
            );
        }

        let hours = self.convert(quantity, Dimension::TIME, span)?.value;
        match self.pin(hours).fixed() {
            Some(hours) => Some(ticks_of(hours)),
            None => {
                let help = "to start by chance, write `start random` or `start every 1 h`";
                self.fail(span, "this time must be the same in every run", help)
            }
        }
    }
}

pub fn start_without_series(start: &MissionStart) -> Diagnostic {
    let help = "add one, like `series load = \"meter.csv\"`; a device's own `start = random` \
                stands inside its block";
    Diagnostic::error("`start` chooses a moment of the recorded series, and the model has none")
        .at(start.span)
        .help(help)
}

/// For devices that each start at a random moment of their own.
pub fn independent_starts(devices: &[Device]) -> Option<Diagnostic> {
    let mut random = devices.iter().filter(|one| one.random_start.is_some());
    let first = random.next()?;
    let second = random.next()?;

    let message = format!(
        "`{}` and `{}` start at random independently, so their times of day do not match",
        first.name, second.name
    );
    let help = "if they were recorded together, the risk may come out too low: read each as a \
                `series`, like `series load = \"meter.csv\"`, and write `start random` once";
    Some(
        Diagnostic::warning(message)
            .at(second.random_start?)
            .help(help),
    )
}
