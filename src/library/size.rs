//! `size`: the smallest capacity, or the ranges of a parameter, that meet a goal.

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::check_fraction;
use super::model::Model;
use crate::diagnostic::Diagnostic;
use crate::digits::short;
use crate::language::Unit;
use crate::progress::Progress;
use crate::sampling::DEFAULT_SEED;
use crate::study::family::Parameter;
use crate::study::size::{Point, Question, Reading, Shortfall};
use crate::study::vary::{self, Values};

/// What a size must achieve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// At most this probability of failure.
    Risk(f64),
}

/// What [`Model::size`] searches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SizeOptions {
    /// A parameter or a storage field with its range, like `panels=1kW..20kW`. By default the
    /// capacity is searched.
    pub vary: Option<String>,
    /// One seed gives one result. By default 1.
    pub seed: u64,
}

impl Default for SizeOptions {
    fn default() -> Self {
        Self {
            vary: None,
            seed: DEFAULT_SEED,
        }
    }
}

/// What [`Model::size`] finds. Values are in W, Wh and h.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The capacity before ageing: the least that meets the goal, or that at the start of the first
    /// range. It is absent if the goal is not reached.
    pub capacity_wh: Option<f64>,
    /// The probability of failure at that capacity, at the worst end of a range, or at `nearest`.
    #[serde(flatten)]
    pub reading: Reading,
    /// The risk that was asked for.
    pub risk: f64,
    /// Whether some value meets it.
    pub reached: bool,
    /// Why none does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Absent only where the capacity was searched, with success.
    #[serde(flatten)]
    pub search: Option<ParameterSearch>,
}

/// The values of one parameter that meet a goal.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ParameterSearch {
    /// Its name.
    pub parameter: String,
    /// The unit of its values, which is empty for numbers and shares.
    pub unit: &'static str,
    /// The value that came nearest, if none meets the goal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearest: Option<f64>,
    /// The ranges that meet it, in ascending order.
    pub ranges: Vec<SafeRange>,
    #[serde(skip)]
    handy_unit: Unit,
}

/// A range of values that meet a goal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SafeRange {
    /// The lower end.
    pub from: f64,
    /// The upper end.
    pub to: f64,
    /// The probability of failure at the lower end.
    pub at_from: Reading,
    /// The probability of failure at the upper end.
    pub at_to: Reading,
}

impl ParameterSearch {
    /// A value of the parameter in an everyday unit, to so many significant digits.
    pub fn show(&self, value: f64, digits: usize) -> String {
        self.handy_unit.show(value, digits)
    }
}

impl Model {
    /// Finds the smallest capacity, or the ranges of a parameter, that meet the goal. That none
    /// does is a result with an error among its messages.
    pub fn size(
        &self,
        goal: Goal,
        options: &SizeOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<Sizing>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            let Goal::Risk(risk) = goal;
            check_fraction("risk", Some(risk))?;

            let question = Question {
                family: &self.family,
                risk,
                seed: options.seed,
                progress: job.progress,
            };
            match &options.vary {
                None => search_capacity(&question, job),
                Some(text) => search_parameter(&question, text, job),
            }
        })
    }

    /// A capacity as an energy, and as a charge too if the storage has a voltage.
    pub fn show_capacity(&self, watt_hours: f64) -> String {
        self.family.show_capacity(watt_hours)
    }
}

fn search_capacity(question: &Question, job: &mut Job) -> Result<Sizing, Diagnostic> {
    let parameter = question.family.capacity();
    Ok(match question.capacity()? {
        Ok(Point { value, reading }) => success(question, value, reading, None),
        Err(shortfall) => fall_short(question, &parameter, shortfall, job),
    })
}

fn search_parameter(question: &Question, text: &str, job: &mut Job) -> Result<Sizing, Diagnostic> {
    let (parameter, values) = vary::parse(&mut job.sources, text)?;
    let Values::Range {
        from,
        to,
        count: None,
    } = values
    else {
        return Err(Diagnostic::error(
            "size searches a range with no count; write it like `--vary panels=1kW..20kW`",
        ));
    };
    let low = from.min(to);
    let high = from.max(to);
    for warning in question.family.warnings(&parameter, high) {
        job.announce(&warning);
    }

    let ranges = match question.ranges(&parameter, low, high)? {
        Ok(ranges) => ranges,
        Err(shortfall) => return Ok(fall_short(question, &parameter, shortfall, job)),
    };
    let first = &ranges[0][0];
    let ends = ranges.iter().flatten();
    let worst = ends.max_by(|one, other| one.reading.high.total_cmp(&other.reading.high));
    let storage = question.family.member([(&parameter, first.value)])?.storage;

    let safe_range = |[from, to]: &[Point; 2]| SafeRange {
        from: from.value,
        to: to.value,
        at_from: from.reading,
        at_to: to.reading,
    };
    let search = ParameterSearch {
        unit: parameter.base_unit(),
        nearest: None,
        ranges: ranges.iter().map(safe_range).collect(),
        handy_unit: parameter.unit(low.abs().max(high.abs())),
        parameter: parameter.name,
    };
    let capacity = storage.capacity / storage.health;
    let reading = worst.unwrap_or(first).reading;
    Ok(success(question, capacity, reading, Some(search)))
}

fn success(
    question: &Question,
    capacity: f64,
    reading: Reading,
    search: Option<ParameterSearch>,
) -> Sizing {
    Sizing {
        capacity_wh: Some(capacity),
        reading,
        risk: question.risk,
        reached: reading.high <= question.risk,
        reason: None,
        search,
    }
}

fn fall_short(
    question: &Question,
    parameter: &Parameter,
    shortfall: Shortfall,
    job: &mut Job,
) -> Sizing {
    let Shortfall {
        nearest,
        reason,
        remedy,
    } = shortfall;
    let name = &parameter.name;
    let risk = short(question.risk);
    let problem = format!("no value of `{name}` meets the risk {risk}: {reason}");
    job.remark(&Diagnostic::error(problem).help(remedy));

    Sizing {
        capacity_wh: None,
        reading: nearest.reading,
        risk: question.risk,
        reached: false,
        reason: Some(reason),
        search: Some(ParameterSearch {
            parameter: name.clone(),
            unit: parameter.base_unit(),
            nearest: Some(nearest.value),
            ranges: Vec::new(),
            handy_unit: parameter.unit(nearest.value),
        }),
    }
}
