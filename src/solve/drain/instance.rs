//! Makes a mission from a script, given a range for each value that is drawn once.
//!
//! The *heavy* mission draws at least as much as the script does for any values in the ranges, and
//! the *light* one at most as much, in the sense of stochastic order. A `let` in a block becomes a
//! choice among its values, a random count, or the sample of the one step that uses it.

use std::collections::HashMap;

use super::mission::{Amount, Draw, Mission, Part};
use super::script::{Item, Quantity, uses_in};
use super::table::outcomes;
use crate::model::{
    Binding, Count, Distribution, Family, Formula, Operator, Rounds, Source, Symbol,
};

/// Choices among the values of `let`s multiply, so their parts need a limit.
const MAX_PARTS: usize = 100_000;
/// Whole numbers up to here are exact.
const MAX_COUNT: f64 = 1e15;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Light,
    Heavy,
}

pub struct Instance {
    side: Side,
    ranges: HashMap<usize, (f64, f64)>,
    /// The `let`s that one step is about to use, and whether their arguments are exact.
    samples: HashMap<usize, (Distribution, bool)>,
    mission: Mission,
    parts: usize,
    /// Whether a duration, a count or a chance had to be rounded to a side.
    has_loose_times: bool,
}

impl Side {
    pub fn pick(self, (least, greatest): (f64, f64)) -> f64 {
        match self {
            Self::Light => least,
            Self::Heavy => greatest,
        }
    }
}

impl Instance {
    pub fn new(side: Side, ranges: HashMap<usize, (f64, f64)>) -> Self {
        Self {
            side,
            ranges,
            samples: HashMap::new(),
            mission: Mission::default(),
            parts: 0,
            has_loose_times: false,
        }
    }

    /// `None` if the devices have no such mission. Longer steps can draw less by a horizon, so
    /// with one the times must be exact.
    pub fn mission(mut self, devices: &[Vec<Item>], has_horizon: bool) -> Option<Mission> {
        for items in devices {
            let device = self.block(items)?;
            self.mission.devices.push(device);
        }
        (!has_horizon || !self.has_loose_times).then_some(self.mission)
    }

    /// `None` if the formula names a symbol that has no range.
    pub fn range(&self, formula: &Formula) -> Option<(f64, f64)> {
        let mut is_known = true;
        formula.for_each_symbol(&mut |symbol| is_known &= self.ranges.contains_key(&symbol.index));
        if !is_known {
            return None;
        }

        let range = formula.range_with(&|symbol: &Symbol| self.ranges[&symbol.index]);
        (range.0.is_finite() && range.1.is_finite()).then_some(range)
    }

    fn block(&mut self, mut items: &[Item]) -> Option<Part> {
        let mut parts = Vec::new();
        while let Some((item, rest)) = items.split_first() {
            self.parts += 1;
            if self.parts > MAX_PARTS {
                return None;
            }

            items = rest;
            parts.push(match item {
                Item::Step { watts, hours } => self.step(watts, hours)?,
                Item::Repeat(rounds, body) => self.repeat(rounds, body)?,
                Item::Choice(options) => self.choice(options)?,
                Item::Let(binding) => {
                    let (scope, after) = rest.split_at(scope_length(&binding.symbol, rest));
                    items = after;
                    if scope.is_empty() {
                        continue;
                    }
                    self.with_binding(binding, scope)?
                }
            });
        }

        match <[Part; 1]>::try_from(parts) {
            Ok([only]) => Some(only),
            Err(parts) => Some(Part::Sequence(parts)),
        }
    }

    fn step(&mut self, watts: &Quantity, hours: &Quantity) -> Option<Part> {
        let (watts, _) = self.amount(watts)?;
        let (hours, is_exact) = self.amount(hours)?;
        self.has_loose_times |= !is_exact;
        Some(self.mission.add(Draw { watts, hours }))
    }

    fn repeat(&mut self, rounds: &Rounds, body: &[Item]) -> Option<Part> {
        let body = self.block(body)?;
        Some(match rounds {
            Rounds::Fixed(Count::Forever) => Part::Forever(Box::new(body)),
            Rounds::Fixed(Count::Times(count)) => body.times(*count),
            Rounds::Drawn(count) => body.times(self.count(count)?),
        })
    }

    fn count(&mut self, count: &Formula) -> Option<u64> {
        let range = self.range(count)?;
        self.has_loose_times |= range.0 != range.1;
        let count = self.side.pick(range).round();
        (count <= MAX_COUNT).then_some(count.max(0.0) as u64)
    }

    /// Where the ranges leave open which of some branches is taken, the heavy mission takes them
    /// all, and the light one none.
    fn choice(&mut self, options: &[(Formula, Vec<Item>)]) -> Option<Part> {
        let mut branches = Vec::new();
        let mut bodies = Vec::new();
        let mut before = (0.0, 0.0);
        let mut open_chance = 0.0;
        for (sum, body) in options {
            let (least, greatest) = self.range(sum)?;
            let sum = (least.clamp(before.0, 1.0), greatest.clamp(before.1, 1.0));
            let body = self.block(body)?;
            if sum.0 > before.1 {
                branches.push((sum.0 - before.1, body.clone()));
            }
            open_chance += sum.1 - sum.0.max(before.1);
            bodies.push(body);
            before = sum;
        }

        if open_chance > 0.0 {
            self.has_loose_times = true;
            self.parts += bodies.iter().map(Part::operations).sum::<usize>();
            let either = match self.side {
                Side::Light => Part::NOTHING,
                Side::Heavy => Part::Sequence(bodies),
            };
            branches.push((open_chance, either));
        }
        Some(Part::Choice(branches))
    }

    fn with_binding(&mut self, binding: &Binding, scope: &[Item]) -> Option<Part> {
        let symbol = &*binding.symbol;
        let (source, is_exact) = self.source(&binding.source)?;
        let is_used_once = uses_in(scope, symbol) == 1;

        if let [Item::Repeat(Rounds::Drawn(count), body)] = scope
            && is_used_once
            && count.has(symbol)
            && (is_exact || rises_with(count, symbol))
        {
            self.has_loose_times |= !is_exact;
            return self.counted(symbol, &source, count, body);
        }

        // A step outside all loops of the scope uses one sample once.
        let is_user = |item: &Item| {
            matches!(item, Item::Step { .. }) && uses_in(std::slice::from_ref(item), symbol) == 1
        };
        if let Source::Sample(distribution) = &source
            && is_used_once
            && scope.iter().any(is_user)
            && (!is_exact || outcomes(&source).is_none())
        {
            let sample = (distribution.clone(), is_exact);
            self.samples.insert(symbol.index, sample);
            let part = self.block(scope);
            self.samples.remove(&symbol.index);
            return part;
        }

        let mut branches = Vec::new();
        for (chance, value) in outcomes(&source).filter(|_| is_exact)? {
            self.ranges.insert(symbol.index, (value, value));
            branches.push((chance, self.block(scope)?));
        }
        self.ranges.remove(&symbol.index);
        Some(Part::Choice(branches))
    }

    /// A repeat whose count alone uses the symbol.
    fn counted(
        &mut self,
        symbol: &Symbol,
        source: &Source,
        count: &Formula,
        body: &[Item],
    ) -> Option<Part> {
        let mut counts = Vec::new();
        for (chance, value) in outcomes(source)? {
            self.ranges.insert(symbol.index, (value, value));
            counts.push((chance, self.count(count)?));
        }
        self.ranges.remove(&symbol.index);

        counts.sort_by_key(|(_, count)| *count);
        Some(Part::Repeat(counts, Box::new(self.block(body)?)))
    }

    /// The source with numbers for arguments, and whether those are exact. If they are not, its
    /// samples are stochastically the least or the greatest.
    fn source(&self, source: &Source) -> Option<(Source, bool)> {
        let Source::Compound(family, formulas) = source else {
            return Some((source.clone(), true));
        };

        let mut arguments = Vec::new();
        let mut is_exact = true;
        for (position, formula) in formulas.iter().enumerate() {
            let range = self.range(formula)?;
            if range.0 != range.1 && !rises_with_argument(*family, position, range) {
                return None;
            }
            is_exact &= range.0 == range.1;
            arguments.push(self.side.pick(range));
        }

        let is_ordered = matches!(family, Family::Uniform | Family::Triangular);
        if is_ordered && !arguments.is_sorted() {
            return None;
        }
        let source = match family.distribution(&arguments) {
            Some(distribution) => Source::Sample(distribution),
            None => Source::Compound(*family, vec![Formula::Number(arguments[0])]),
        };
        Some((source, is_exact))
    }

    /// The amount on this side, and whether it is exact.
    fn amount(&self, quantity: &Quantity) -> Option<(Amount, bool)> {
        let Quantity { formula, sample } = quantity;
        let mut named = None;
        formula.for_each_symbol(&mut |symbol| {
            if let Some(sample) = self.samples.get(&symbol.index) {
                named = Some((symbol.clone(), sample));
            }
        });

        let ((shift, factor), distribution, is_exact) = match (named, sample) {
            (None, None) => {
                let line = (formula.clone(), Formula::default());
                (line, &Distribution::Fixed(0.0), true)
            }
            (None, Some(sample)) => ((Formula::default(), formula.clone()), sample, true),
            (Some((symbol, (sample, is_exact))), None) => {
                (self.line(formula, &symbol)?, sample, *is_exact)
            }
            (Some(_), Some(_)) => return None,
        };

        // A greater factor or a greater sample gives more only if the other is not negative.
        let shift = self.range(&shift)?;
        let factor = self.range(&factor)?;
        let is_factor_exact = factor.0 == factor.1;
        if (!is_factor_exact && distribution.support().0 < 0.0) || (!is_exact && factor.0 < 0.0) {
            return None;
        }

        let side = self.side;
        let amount = Amount::new(side.pick(shift), side.pick(factor), distribution.clone());
        let is_exact = is_exact && is_factor_exact && shift.0 == shift.1;
        if amount.central_range(0.0).0 >= 0.0 {
            Some((amount, is_exact))
        } else {
            (side == Side::Light && !is_exact).then(|| (Amount::of(0.0), false))
        }
    }

    /// The formula as a shift plus a factor times the symbol, if it is that.
    fn line(&self, formula: &Formula, symbol: &Symbol) -> Option<(Formula, Formula)> {
        if !formula.has(symbol) {
            return Some((formula.clone(), Formula::default()));
        }
        let (operator, [left, right]) = match formula {
            Formula::Number(_) | Formula::Symbol(_) => {
                return Some((Formula::default(), Formula::Number(1.0)));
            }
            Formula::Negated(inner) => {
                let (shift, factor) = self.line(inner, symbol)?;
                return Some((-shift, -factor));
            }
            Formula::Binary(operator, operands) => (*operator, &**operands),
        };

        let one = self.line(left, symbol)?;
        let other = self.line(right, symbol)?;
        match operator {
            Operator::Add => Some((one.0 + other.0, one.1 + other.1)),
            Operator::Subtract => Some((one.0 - other.0, one.1 - other.1)),
            Operator::Multiply if !left.has(symbol) => {
                Some((other.0 * left.clone(), other.1 * left.clone()))
            }
            Operator::Multiply if !right.has(symbol) => {
                Some((one.0 * right.clone(), one.1 * right.clone()))
            }
            Operator::Divide if !right.has(symbol) => {
                Some((one.0 / right.clone(), one.1 / right.clone()))
            }
            // The cut of a product at 0, where only the other factor can be negative.
            Operator::Max
                if right.fixed() == Some(0.0)
                    && one.0.fixed() == Some(0.0)
                    && symbol.range.0 >= 0.0 =>
            {
                Some((one.0, one.1.max(Formula::default())))
            }
            Operator::Multiply | Operator::Divide | Operator::Min | Operator::Max => None,
        }
    }
}

/// How many of the items must stay with the `let` of `symbol`: those up to its last use, and up to
/// the last use of any `let` among them.
fn scope_length(symbol: &Symbol, items: &[Item]) -> usize {
    let past_last_use = |symbol: &Symbol| {
        let is_user = |item: &Item| uses_in(std::slice::from_ref(item), symbol) > 0;
        items.iter().rposition(is_user).map_or(0, |last| last + 1)
    };

    let mut length = past_last_use(symbol);
    for (position, item) in items.iter().enumerate() {
        if position >= length {
            break;
        }
        if let Item::Let(binding) = item {
            length = length.max(past_last_use(&binding.symbol));
        }
    }
    length
}

/// Whether the formula plainly never falls as the symbol rises.
fn rises_with(formula: &Formula, symbol: &Symbol) -> bool {
    let Formula::Binary(operator, operands) = formula else {
        return !matches!(formula, Formula::Negated(inner) if inner.has(symbol));
    };
    let rises = |operand: &Formula| rises_with(operand, symbol);
    match operator {
        _ if !formula.has(symbol) => true,
        Operator::Add | Operator::Min | Operator::Max => operands.iter().all(rises),
        Operator::Multiply => operands
            .iter()
            .all(|operand| rises(operand) && operand.range().0 >= 0.0),
        Operator::Subtract => rises(&operands[0]) && !operands[1].has(symbol),
        Operator::Divide => false,
    }
}

/// Whether the family's samples grow stochastically with this argument, over this range of it.
fn rises_with_argument(family: Family, position: usize, (least, _): (f64, f64)) -> bool {
    match family {
        Family::Exponential
        | Family::Uniform
        | Family::Triangular
        | Family::Empirical
        | Family::Poisson => true,
        Family::Gamma => position == 1 || least > 0.0,
        Family::Weibull => position == 1,
        Family::Normal | Family::Lognormal => position == 0,
        Family::FoldedNormal => position == 0 && least >= 0.0,
    }
}
