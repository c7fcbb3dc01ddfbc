//! Cuts a random value to its range, and warns if that happens often.
//!
//! Interval arithmetic shows for most values that a cut is rare. For the others its chance is
//! estimated by Latin hypercube sampling, which is exact to one sample where one value is random.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use super::scope::Scope;
use crate::diagnostic::Span;
use crate::digits::rounded;
use crate::model::{Assumption, Distribution, Formula, Source};
use crate::sampling::split;
use crate::stats::special::normal_cdf;

/// A value that must stay above 0 is cut at this share of its typical size.
pub const LEAST_SHARE: f64 = 1e-9;
/// A cut that is more likely than this gets a warning.
const MAX_SILENT_CHANCE: f64 = 1e-4;
/// A value that is negative more often than this has the wrong sign.
const NEARLY_ALWAYS: f64 = 0.99;
/// A prime, so that stepping through the strata by any stride visits them all.
const STRATA: usize = 100_003;
/// About a second of samples, after which each further doubtful value is warned of unmeasured.
const MAX_WORK: usize = 100 * STRATA;

/// The median of each stratum of the standard normal distribution, by Newton's method from the
/// one before.
static NORMAL_SCORES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    const NEAR_THE_FIRST: f64 = -4.4;
    const ROUNDS: usize = 3;

    let mut z = NEAR_THE_FIRST;
    let score = |stratum: usize| {
        let share = (stratum as f64 + 0.5) / STRATA as f64;
        for _ in 0..ROUNDS {
            let density = (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt();
            z += (share - normal_cdf(z)) / density;
        }
        z
    };
    (0..STRATA).map(score).collect()
});

/// The chances found so far, since many steps may share one random factor.
#[derive(Default)]
pub struct Cuts {
    known: Vec<(Formula, f64)>,
    work: usize,
}

impl Scope<'_> {
    /// `value`, raised to `least` where it is below. `what` names it in the warning.
    pub fn at_least(
        &mut self,
        value: Formula,
        least: impl Into<Formula>,
        what: &str,
        span: Span,
    ) -> Formula {
        let least = least.into();
        if value == least || value.range().0 >= least.range().1 {
            return value;
        }
        if value.is_constant() && least.is_constant() && self.naming.is_some() {
            self.assume(Assumption::AtMost(least, value.clone()));
            return value;
        }
        self.warn_of_cut(value.clone() - least.clone(), what, "below", span);
        least.max(value)
    }

    /// `value`, lowered to `most` where it is above.
    pub fn at_most(
        &mut self,
        value: Formula,
        most: impl Into<Formula>,
        what: &str,
        span: Span,
    ) -> Formula {
        let most = most.into();
        if value == most || value.range().1 <= most.range().0 {
            return value;
        }
        if value.is_constant() && most.is_constant() && self.naming.is_some() {
            self.assume(Assumption::AtMost(value.clone(), most));
            return value;
        }
        self.warn_of_cut(most.clone() - value.clone(), what, "above", span);
        most.min(value)
    }

    pub fn within(
        &mut self,
        value: Formula,
        range: RangeInclusive<f64>,
        what: &str,
        span: Span,
    ) -> Formula {
        let value = self.at_least(value, *range.start(), what, span);
        self.at_most(value, *range.end(), what, span)
    }

    pub fn is_nearly_always_negative(&mut self, value: &Formula) -> bool {
        if value.typical() >= 0.0 {
            return false;
        }
        let chance = self.chance_of_negative(value);
        chance.is_some_and(|chance| chance > NEARLY_ALWAYS)
    }

    /// Refuses a random divisor that can be exactly 0, and warns of one that often changes sign.
    pub fn check_divisor(&mut self, divisor: &Formula, span: Span) -> Option<()> {
        if divisor.is_parametric() {
            self.assume_sign(divisor);
            return Some(());
        }
        let (least, greatest) = divisor.range();
        if least > 0.0 || greatest < 0.0 {
            return Some(());
        }
        if self.series.first_in(divisor).is_some() {
            let help = "keep it away from 0 by `max`, like `max(price, 0.01)`";
            return self.fail(span, "this divisor may be 0 as its series changes", help);
        }
        let help = "keep it away from 0, by `max` or by a distribution like `lognormal`";

        let oriented = if divisor.typical() < 0.0 {
            -divisor.clone()
        } else {
            divisor.clone()
        };
        let chance = self.chance_of_negative(&(oriented - f64::MIN_POSITIVE));
        if chance == Some(0.0) && !divisor.is_whole() {
            return Some(());
        }

        let size = divisor.clone().max(-divisor.clone());
        let is_zero_at_times = (divisor.is_whole() && (least == 0.0 || greatest == 0.0))
            || self
                .chance_of_negative(&(size - f64::MIN_POSITIVE))
                .is_some_and(|chance| chance > 0.0);
        if is_zero_at_times {
            return self.fail(span, "this divisor is 0 in some runs", help);
        }
        if chance.is_none_or(|chance| chance > MAX_SILENT_CHANCE) {
            let message = "this divisor can pass through 0, where the quotient has no bound";
            self.warn(span, message, help);
        }
        Some(())
    }

    /// The value is cut where `margin` is negative.
    fn warn_of_cut(&mut self, margin: Formula, what: &str, side: &str, span: Span) {
        let how_often = match self.chance_of_negative(&margin) {
            Some(chance) if chance <= MAX_SILENT_CHANCE => return,
            Some(chance) => format!("in {} % of its samples", rounded(100.0 * chance, 2)),
            None => "at times".to_owned(),
        };

        let message = format!("{what} falls {side} its range {how_often}, and is then cut to it");
        let help =
            "use a distribution that stays in range, or write `min` or `max` if the cut is meant";
        self.warn(span, message, help);
    }

    /// `None` if it would take too long to find. A chance that is too small to warn of may be 0.
    fn chance_of_negative(&mut self, margin: &Formula) -> Option<f64> {
        // Only messages depend on it, and the first check has given those.
        if self.naming.is_some() {
            return Some(0.0);
        }

        let symbols = self.symbols_behind(margin);
        if self.central_range(margin, &symbols).0 >= 0.0 {
            return Some(0.0);
        }

        // A positive factor does not change the sign.
        let margin = without_positive_factors(margin);
        if let Some((_, chance)) = self.cuts.known.iter().find(|(known, _)| known == margin) {
            return Some(*chance);
        }
        self.cuts.work += STRATA * symbols.len();
        if self.cuts.work > MAX_WORK {
            return None;
        }

        let chance = self.sample_negatives(margin, &symbols) as f64 / STRATA as f64;
        self.cuts.known.push((margin.clone(), chance));
        Some(chance)
    }

    /// The indices of all symbols that a formula depends on, each after those that it uses.
    fn symbols_behind(&self, formula: &Formula) -> Vec<usize> {
        let mut found = BTreeSet::new();
        let mut open = vec![formula];
        while let Some(formula) = open.pop() {
            formula.for_each_symbol(&mut |symbol| {
                if found.insert(symbol.index) {
                    open.extend(self.bindings.sources[symbol.index].formulas());
                }
            });
        }
        found.into_iter().collect()
    }

    /// A range that the formula leaves too seldom for a warning, by the union bound.
    fn central_range(&self, formula: &Formula, symbols: &[usize]) -> (f64, f64) {
        let left_out = MAX_SILENT_CHANCE / (2 * symbols.len()) as f64;
        let mut ranges: Vec<(f64, f64)> = Vec::new();
        let range_in = |formula: &Formula, ranges: &[(f64, f64)]| {
            formula.range_with(&|symbol| {
                ranges[symbols.partition_point(|index| *index < symbol.index)]
            })
        };

        for &index in symbols {
            ranges.push(match &self.bindings.sources[index] {
                Source::Formula(formula) => range_in(formula, &ranges),
                Source::Sample(distribution) => distribution.central_range(left_out),
                compound @ Source::Compound(..) => compound.symbol(index, None).range,
            });
        }
        range_in(formula, &ranges)
    }

    /// In how many of the samples the formula is negative.
    fn sample_negatives(&self, formula: &Formula, symbols: &[usize]) -> usize {
        let mut values = vec![0.0; self.bindings.sources.len()];
        let is_negative = |sample: &usize| {
            for &index in symbols {
                let stride = 1 + split(0, index as u64) as usize % (STRATA - 1);
                let z = NORMAL_SCORES[(sample + index) * stride % STRATA];
                let draw = |distribution: &Distribution| distribution.of_normal(z);
                values[index] = self.bindings.sources[index].evaluate(&values, draw);
            }
            formula.evaluate(&values) < 0.0
        };
        (0..STRATA).filter(is_negative).count()
    }
}

fn without_positive_factors(formula: &Formula) -> &Formula {
    use crate::model::Operator::{Divide, Multiply};

    match formula {
        Formula::Binary(operator, operands) => match (operator, &**operands) {
            (Multiply | Divide, [kept, Formula::Number(factor)])
            | (Multiply, [Formula::Number(factor), kept])
                if *factor > 0.0 =>
            {
                without_positive_factors(kept)
            }
            _ => formula,
        },
        _ => formula,
    }
}
