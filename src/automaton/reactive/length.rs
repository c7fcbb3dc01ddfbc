//! A time bound for a reactive model.
//!
//! A run ends with its horizon, or with its devices. Either gives a bound, and the better is taken.
//! Every drawn value is taken to lie in a central range of its distribution, and interval
//! arithmetic then bounds the horizon, the counts and the computed durations. The chance that some
//! draw leaves its range is added to the cut-off (the union bound).
//!
//! A device is taken to run through every branch, and no condition to end a step early. That gives
//! no bound if it has a `repeat forever`, a `goto` that leads back, or a step with no duration.

use std::collections::HashMap;

use super::graph::Reactive;
use crate::automaton::time_bound::{DEFAULT_RISK, Durations, TimeBound};
use crate::model::{Binding, Count, Device, Distribution, Family, Formula, Node, Rounds};
use crate::model::{Source, Step, Value};

/// Each try narrows the tails that a draw may fall in by this factor.
const NARROWING: f64 = 4.0;
/// The first and the last tail that are tried for a bound that the user has asked for.
const WIDEST_TAIL: f64 = 0.1;
const NARROWEST_TAIL: f64 = 1e-30;

/// The range of each symbol so far, each of which leaves out a `tail` on either side.
struct Ranges {
    tail: f64,
    of_symbol: HashMap<usize, (f64, f64)>,
    /// At most the chance that some draw of a run leaves its range.
    risk: f64,
}

impl Reactive {
    /// `typical_end` is the horizon in hours, that of a typical run if it is random.
    pub fn time_bound(&self, typical_end: Option<f64>, requested: Option<f64>) -> TimeBound {
        let fixed_end = typical_end.filter(|_| self.drawn_horizon.is_none());
        let certain = TimeBound::by_horizon(fixed_end, requested);
        let derived = [self.by_drawn_horizon(requested), self.by_devices(requested)];

        // Where the user names no time, the earliest that has a small cut-off is best.
        let rank = |bound: &TimeBound| match requested {
            Some(_) => (bound.cut_off, bound.hours),
            None => (bound.cut_off.floor(), bound.hours),
        };
        let mut best = certain;
        for bound in derived.into_iter().flatten() {
            if bound.hours.is_finite() && rank(&bound) < rank(&best) {
                best = bound;
            }
        }
        best
    }

    fn by_drawn_horizon(&self, requested: Option<f64>) -> Option<TimeBound> {
        let horizon = &self.drawn_horizon.as_ref()?.value;
        let at_tail = |tail: f64| {
            let ranges = self.ranges_drawn_once(tail);
            TimeBound::rounded_up(ranges.of(horizon).1, ranges.risk)
        };

        let Some(hours) = requested else {
            return tails(DEFAULT_RISK)
                .map(at_tail)
                .find(|bound| bound.cut_off <= DEFAULT_RISK);
        };
        let bounds = tails(WIDEST_TAIL).map(at_tail);
        let cut_off = bounds.take_while(|one| one.hours <= hours).last()?.cut_off;
        Some(TimeBound { hours, cut_off })
    }

    /// Half of the risk goes to the ranges, and half to the sums of sampled durations.
    fn by_devices(&self, requested: Option<f64>) -> Option<TimeBound> {
        for tail in tails(DEFAULT_RISK) {
            let mut ranges = self.ranges_drawn_once(tail);
            let mut devices = Vec::with_capacity(self.graphs.len());
            for graph in &self.graphs {
                devices.push(ranges.durations(&graph.device)?);
            }

            if ranges.risk <= DEFAULT_RISK / 2.0 {
                return Some(TimeBound::of_durations(&devices, requested, ranges.risk));
            }
        }
        None
    }

    fn ranges_drawn_once(&self, tail: f64) -> Ranges {
        let mut ranges = Ranges {
            tail,
            of_symbol: HashMap::new(),
            risk: 0.0,
        };
        for binding in &self.drawn_once {
            ranges.bind(binding, 1.0);
        }
        ranges
    }
}

/// Ever narrower tails.
fn tails(widest: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(widest), |tail| Some(tail / NARROWING))
        .take_while(|tail| *tail >= NARROWEST_TAIL)
}

impl Ranges {
    fn of(&self, formula: &Formula) -> (f64, f64) {
        formula.range_with(&|symbol| {
            let known = self.of_symbol.get(&symbol.index);
            known.copied().unwrap_or(symbol.range)
        })
    }

    /// Bounds a symbol that a run draws at most so many `times`.
    fn bind(&mut self, binding: &Binding, times: f64) {
        let whole = binding.symbol.range;
        let is_bounded = whole.0.is_finite() && whole.1.is_finite();
        let (range, is_sure) = match &binding.source {
            Source::Formula(formula) => (self.of(formula), true),
            _ if is_bounded => (whole, true),
            Source::Sample(distribution) => (distribution.central_range(self.tail), false),
            Source::Compound(family, arguments) => (self.compound(*family, arguments), false),
        };

        if !is_sure {
            self.risk += 2.0 * self.tail * times;
        }
        self.of_symbol.insert(binding.symbol.index, range);
    }

    /// A central range for any arguments within theirs.
    fn compound(&self, family: Family, arguments: &[Formula]) -> (f64, f64) {
        let (lows, highs): (Vec<f64>, Vec<f64>) = arguments.iter().map(|one| self.of(one)).unzip();
        if !lows.iter().chain(&highs).all(|end| end.is_finite()) {
            return (f64::NEG_INFINITY, f64::INFINITY);
        }

        let upper_quantile = |arguments: &[f64]| {
            let distribution = family.distribution(arguments);
            distribution.map_or(f64::INFINITY, |one| one.central_range(self.tail).1)
        };
        let spread = || highs[1] * Distribution::STANDARD_NORMAL.central_range(self.tail).1;
        let log_odds = -self.tail.ln();

        match family {
            Family::Uniform | Family::Triangular | Family::Empirical => (
                lows.into_iter().fold(f64::INFINITY, f64::min),
                highs.into_iter().fold(f64::NEG_INFINITY, f64::max),
            ),
            Family::Normal => (lows[0] - spread(), highs[0] + spread()),
            Family::FoldedNormal => (0.0, highs[0].max(-lows[0]) + spread()),
            // Their upper quantiles grow with every argument.
            Family::Exponential | Family::Lognormal | Family::Gamma => {
                (0.0, upper_quantile(&highs))
            }
            // A lower shape has the heavier tail.
            Family::Weibull if lows[0] > 0.0 => (0.0, highs[1] * log_odds.powf(1.0 / lows[0])),
            Family::Weibull => (0.0, f64::INFINITY),
            // By Bernstein's inequality.
            Family::Poisson => {
                let mean = highs[0].max(0.0);
                let excess = (2.0 * mean * log_odds).sqrt() + 2.0 * log_odds / 3.0;
                (0.0, mean + excess)
            }
        }
    }

    /// Durations whose sum is at least the device's length. `None` if there are no such.
    fn durations(&mut self, device: &Device) -> Option<Durations> {
        let mut durations = Durations::new();
        let mut times = 1.0;
        let mut outer_times = Vec::new();

        for (index, node) in device.nodes.iter().enumerate() {
            match node {
                Node::Step(step) => durations.push((self.duration(step)?, times)),
                Node::Let(binding) => self.bind(binding, times),
                Node::Repeat { rounds, .. } => {
                    outer_times.push(times);
                    times *= match rounds {
                        Rounds::Fixed(Count::Times(count)) => *count as f64,
                        Rounds::Fixed(Count::Forever) => return None,
                        Rounds::Drawn(count) => finite(self.of(count).1)?.ceil().max(1.0),
                    };
                    finite(times)?;
                }
                Node::EndRepeat { .. } => times = outer_times.pop()?,
                Node::Jump { target, .. } if target.0 <= index => return None,
                Node::Jump { .. } | Node::If { .. } | Node::Choose { .. } | Node::Mode { .. } => {}
            }
        }
        Some(durations)
    }

    fn duration(&self, step: &Step) -> Option<Distribution> {
        let longest = match step.duration.as_ref()? {
            Value::Sample(distribution) => return Some(distribution.clone()),
            Value::Formula(formula) => self.of(formula).1,
            other @ (Value::Number(_) | Value::Negated(_)) => other.range().1,
        };
        finite(longest).map(Distribution::Fixed)
    }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}
