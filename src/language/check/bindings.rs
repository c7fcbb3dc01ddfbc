//! Gives each sample and each `let` a symbol, and notices a parameter that is drawn twice.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::quantity::Quantity;
use super::scope::Scope;
use crate::diagnostic::Span;
use crate::language::syntax::{Expression, Field, Form};
use crate::model::{Binding, Formula, Source};

/// Parameters that use each other twice double their samples at each level.
const MAX_SYMBOLS: usize = 1_000_000;
/// A larger formula gets a symbol, which keeps every formula shallow.
const MAX_FORMULA_SIZE: usize = 100;

#[derive(Default)]
pub struct Bindings<'a> {
    /// The source of every symbol so far, at its index.
    pub sources: Vec<Source>,
    /// What a run draws before it starts.
    pub once: Vec<Binding>,
    /// What must be drawn before the value that is being checked.
    pub pending: Vec<Binding>,
    /// The parameter whose definition is being evaluated, and where it is used.
    pub in_param: Option<(&'a str, Span)>,
    /// Whether a run can pass the item that is being checked more than once.
    pub is_repeated: bool,
    pub param_draws: ParamDraws<'a>,
}

/// For each distribution in a parameter, by that parameter's name and the distribution's offset:
/// how often a run can draw it, counted up to two, and where it does so last.
pub type ParamDraws<'a> = BTreeMap<(&'a str, usize), (u8, Span)>;

impl<'a> Scope<'a> {
    /// A symbol for the source's value, which is drawn or computed before the current item.
    pub fn bind(&mut self, source: Source, name: Option<&str>, span: Span) -> Option<Formula> {
        if let Source::Formula(number @ Formula::Number(_)) = source {
            return Some(number);
        }
        let index = self.bindings.sources.len();
        if index >= MAX_SYMBOLS {
            let message =
                format!("the model has more than {MAX_SYMBOLS} samples in its expressions");
            self.is_hopeless = true;
            return self.fail(span, message, "draw a value once with `let`, and use that");
        }

        let symbol = Arc::new(source.symbol(index, name.map(str::to_owned)));
        self.bindings.sources.push(source.clone());
        self.bindings.pending.push(Binding {
            symbol: symbol.clone(),
            source,
            span,
        });
        Some(Formula::Symbol(symbol))
    }

    /// The same value, as a symbol if its formula has grown large.
    pub fn keep_small(&mut self, formula: Formula, span: Span) -> Option<Formula> {
        if formula.size() <= MAX_FORMULA_SIZE {
            return Some(formula);
        }
        self.bind(Source::Formula(formula), None, span)
    }

    /// The value of a `let`.
    pub fn bind_named(&mut self, name: &str, definition: &'a Expression) -> Option<Quantity> {
        if let Form::Call(call) = &definition.form {
            return self.call(call, Some(name), definition.span);
        }

        let quantity = self.evaluate(definition)?;
        let value = self.bind(
            Source::Formula(quantity.value.clone()),
            Some(name),
            definition.span,
        )?;
        Some(Quantity { value, ..quantity })
    }

    /// Defines a `let` of a block. One that has a mistake is still defined, so that its uses are
    /// not reported too.
    pub fn define_local(&mut self, Field { name, value }: &'a Field) -> Option<()> {
        let quantity = self.bind_named(&name.text, value);
        let is_valid = quantity.is_some();
        self.locals.push((&name.text, quantity));
        is_valid.then_some(())
    }

    /// Checks something whose samples are drawn once, before the run.
    pub fn once_per_run<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let pending = std::mem::take(&mut self.bindings.pending);
        let in_param = self.bindings.in_param.take();
        let was_repeated = std::mem::take(&mut self.bindings.is_repeated);

        let result = check(self);

        let drawn = std::mem::replace(&mut self.bindings.pending, pending);
        self.bindings.once.extend(drawn);
        self.bindings.in_param = in_param;
        self.bindings.is_repeated = was_repeated;
        result
    }

    /// Notes that the distribution at `span` is drawn, if it stands in a parameter.
    pub fn count_draw(&mut self, span: Span) {
        let Some((name, used_at)) = self.bindings.in_param else {
            return;
        };
        let times = if self.bindings.is_repeated { 2 } else { 1 };

        let draws = self
            .bindings
            .param_draws
            .entry((name, span.start))
            .or_insert((0, used_at));
        if draws.0 < 2 {
            *draws = (draws.0 + times, used_at);
        }
    }

    pub fn warn_of_repeated_draws(&mut self) {
        for ((name, _), (times, span)) in std::mem::take(&mut self.bindings.param_draws) {
            if times >= 2 {
                let message = format!("`{name}` is a `param`, so it is drawn anew at each use");
                let help = format!(
                    "for one value in the whole run, write `let {name} = ...`; if new values are \
                     meant, write the distribution where it is used"
                );
                self.warn(span, message, help);
            }
        }
    }
}

/// What a run draws that takes one of two branches: the more of each.
pub fn merge_branches<'a>(draws: &mut ParamDraws<'a>, other: ParamDraws<'a>) {
    for (place, theirs) in other {
        let ours = draws.entry(place).or_insert(theirs);
        if theirs.0 > ours.0 {
            *ours = theirs;
        }
    }
}
