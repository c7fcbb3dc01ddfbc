//! Gives each sample and each `let` a symbol.

use std::collections::HashSet;
use std::sync::Arc;

use super::quantity::Quantity;
use super::redraws::{ParamDraws, Site, Use};
use super::scope::Scope;
use super::series::Usage;
use crate::diagnostic::Span;
use crate::language::syntax::{Call, Expression, Field, Form};
use crate::model::{Binding, Formula, Source};

/// Parameters that use each other twice double their samples at each level.
const MAX_SYMBOLS: usize = 1_000_000;
/// A larger formula gets a symbol, which keeps every formula shallow.
const MAX_FORMULA_SIZE: usize = 100;
/// Each use of a name searches the `let`s of the blocks around it.
const MAX_LOCALS: usize = 1000;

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
    /// The name of every `let` in a block so far, for when one is used outside its own.
    pub block_lets: HashSet<&'a str>,
    pub param_draws: ParamDraws<'a>,
}

impl<'a> Scope<'a> {
    /// A symbol for the source's value, which is drawn or computed before the current item.
    pub fn bind(&mut self, source: Source, name: Option<&str>, span: Span) -> Option<Formula> {
        if let Source::Formula(number @ Formula::Number(_)) = source {
            return Some(number);
        }
        if let Source::Formula(formula) = &source
            && formula.is_constant()
        {
            if formula.size() <= MAX_FORMULA_SIZE {
                return Some(formula.clone());
            }
            let comment = "a part of a long formula".to_owned();
            return Some(self.define_constant(None, formula.clone(), comment));
        }
        let index = self.bindings.sources.len();
        if index >= MAX_SYMBOLS {
            let message =
                format!("the model has more than {MAX_SYMBOLS} samples in its expressions");
            self.is_hopeless = true;
            return self.fail(span, message, "draw a value once with `let`, and use that");
        }

        let symbol = Arc::new(source.symbol(index, name.map(str::to_owned)));
        self.bare_exps.pass_on(&source, index);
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
        if self.series.first_in(&formula).is_some() {
            return self.check_changing_size(formula, span);
        }
        self.bind(Source::Formula(formula), None, span)
    }

    /// The value of a `let`.
    pub fn bind_named(&mut self, name: &str, definition: &'a Expression) -> Option<Quantity> {
        self.allowing_noise(false, |scope| {
            scope.with_usage(Usage::Let, |scope| scope.bind_definition(name, definition))
        })
    }

    fn bind_definition(&mut self, name: &str, definition: &'a Expression) -> Option<Quantity> {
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
        if self.locals.len() >= MAX_LOCALS {
            self.is_hopeless = true;
            let message = format!("more than {MAX_LOCALS} `let`s of blocks are in force here");
            let help = "end some earlier, by putting them and their steps into `repeat 1 { }`";
            return self.fail(name.span, message, help);
        }
        if self.is_defined(&name.text) {
            let message = format!("this hides another `{}`, and does not change it", name.text);
            let help = "the new value holds only to the end of this block: give it its own name";
            self.warn(name.span, message, help);
        }
        self.bindings.block_lets.insert(&name.text);

        let quantity = self.bind_named(&name.text, value);
        let is_valid = quantity.is_some();
        self.locals.push((&name.text, quantity));
        is_valid.then_some(())
    }

    /// Checks something whose samples are drawn once, before the run.
    pub fn once_per_run<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let pending = std::mem::take(&mut self.bindings.pending);
        let in_param = self.bindings.in_param.take();
        let unplaced = std::mem::take(&mut self.bindings.param_draws.unplaced);

        let result = check(self);

        let drawn = std::mem::replace(&mut self.bindings.pending, pending);
        self.bindings.once.extend(drawn);
        self.bindings.in_param = in_param;
        self.bindings.param_draws.place(Site::BeforeRun);
        self.bindings.param_draws.unplaced = unplaced;
        result
    }

    /// Notes that a distribution is drawn, if it stands in a parameter.
    pub fn count_draw(&mut self, distribution: &'a Call) {
        if let Some((name, used_at)) = self.bindings.in_param {
            self.bindings.param_draws.unplaced.push(Use {
                origin: (name, distribution),
                span: used_at,
            });
        }
    }
}
