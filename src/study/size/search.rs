//! Finds the values of a parameter at which the probability of failure crosses the risk.
//!
//! Each crossing is first bracketed, then narrowed by bisection or false position, and then
//! confirmed. *Inside* is the side of a crossing that meets the risk. The true crossing lies between
//! the answer and the nearest value that surely misses the risk, and that gap decides its digits.

use std::cell::RefCell;

use super::reading::Point;
use super::risk_test::{Decision, Interruption, RiskTest};
use super::shortfall::Shortfall;
use crate::diagnostic::Diagnostic;
use crate::digits::{last_place, round_down, round_up, rounded, tidy};
use crate::model::Model;
use crate::study::family::{Family, Parameter};

/// A crossing is found to this share of its value.
const PRECISION: f64 = 1e-4;
/// A crossing at zero would never get that precise, so it is found to this share of its bracket.
const BRACKET_PRECISION: f64 = 1e-7;
/// The most significant digits of an answer, to match [`PRECISION`].
pub const DIGITS: usize = 5;
/// A whole number keeps all the digits that an `f64` is sure to hold.
const WHOLE_DIGITS: usize = 15;

/// The last digit of an answer is worth at most this share of its gap.
const LAST_DIGIT_OF_GAP: f64 = 1.0 / 3.0;
/// So many more tests may narrow the gap, until it is known to within this factor.
const NARROWING_TESTS: usize = 3;
const NARROW_ENOUGH: f64 = 1.6;
/// They look no nearer to the answer than this share of the gap.
const NEAREST_OF_GAP: f64 = 0.02;

/// False position stays this share of the bracket away from its ends, so that the bracket shrinks.
const MIN_SPLIT: f64 = 0.05;

/// A value doubles until it is this many times the first, and then grows by this factor at a time.
const FAST_GROWTH: f64 = 8.0;

/// The intervals of the first scan, and of each closer look around its best value.
const SCAN_INTERVALS: [u32; 4] = [24, 8, 8, 8];
/// A range whose ends differ by more than this factor is scanned on a logarithmic scale.
const LOGARITHMIC_RATIO: f64 = 100.0;
/// Rounding a scanned value to this many digits drops the round-off of computing it.
const SCAN_DIGITS: usize = 12;

/// Each attempt doubles the step inward, so that all together move a value by about a quarter.
const CONFIRM_ATTEMPTS: u32 = 8;
/// The first step inward, as a share of the value: ten times [`PRECISION`].
const FIRST_STEP: f64 = 1e-3;
/// For that step, a value near zero counts as at least this share of the room that it has.
const MIN_SCALE: f64 = 1e-3;

/// What was looked for, or why no value will do.
type Found<T> = Result<T, Shortfall>;

pub struct Search<'a> {
    pub family: &'a Family,
    pub parameter: &'a Parameter,
    /// The parameter takes only whole numbers, as a repeat's count does.
    pub is_whole: bool,
    pub test: RiskTest<'a>,
    /// Each value so far, and whether it surely misses the risk.
    pub tested: RefCell<Vec<(f64, bool)>>,
}

/// A value that a scan has tested.
struct Trial {
    value: f64,
    decision: Decision,
}

impl Search<'_> {
    /// The least value in `least..=greatest` that meets the risk, for a positive parameter of which
    /// more never raises the probability. An exponential search from `first` brackets it.
    pub fn least_value(
        &self,
        first: f64,
        least: f64,
        greatest: f64,
    ) -> Result<Found<Point>, Interruption> {
        let mut value = first;

        if self.decide(first)?.meets_risk {
            loop {
                let lower = (value / 2.0).max(least);
                if lower == value {
                    return self.confirm(value, 1.0, greatest, DIGITS);
                }
                if !self.decide(lower)?.meets_risk {
                    return self.bisect(value, lower, greatest);
                }
                value = lower;
            }
        }

        let mut greatest_with_a_model = first;
        loop {
            let is_near_first = value < FAST_GROWTH * first;
            let factor = if is_near_first { 2.0 } else { FAST_GROWTH };
            let higher = (value * factor).min(greatest);
            if higher == value {
                return Ok(Err(self.shortfall(greatest_with_a_model)?));
            }

            let decision = self.decide(higher)?;
            if decision.meets_risk {
                return self.bisect(higher, value, greatest);
            }
            if decision.probability.is_finite() {
                greatest_with_a_model = higher;
            }
            value = higher;
        }
    }

    /// The two ends of each part of `low..=high` that meets the risk.
    pub fn ranges(&self, low: f64, high: f64) -> Result<Found<Vec<[Point; 2]>>, Interruption> {
        let trials = self.scan(low, high)?;

        let mut ranges = Vec::new();
        let mut next = 0;
        for group in trials.chunk_by(|one, other| one.meets_risk() == other.meets_risk()) {
            let before = trials[..next].last();
            next += group.len();
            let after = trials.get(next);
            if !group[0].meets_risk() {
                continue;
            }

            let first = group[0].value;
            let last = group[group.len() - 1].value;
            let start = self.end_of_range(first, before, last)?;
            let end = self.end_of_range(last, after, first)?;
            if let (Ok(start), Ok(end)) = (start, end) {
                ranges.push([start, end]);
            }
        }

        if ranges.is_empty() {
            let best = &trials[least_risky(&trials)];
            return Ok(Err(self.shortfall(best.value)?));
        }
        Ok(Ok(ranges))
    }

    /// Tests evenly spaced values, and returns them in ascending order. If none meets the risk, it
    /// looks closer around the best, in case a narrow range does.
    fn scan(&self, mut low: f64, mut high: f64) -> Result<Vec<Trial>, Interruption> {
        let mut trials: Vec<Trial> = Vec::new();

        for intervals in SCAN_INTERVALS {
            for index in 0..=intervals {
                let value = self.scan_value(low, high, f64::from(index) / f64::from(intervals));
                if trials.iter().all(|trial| trial.value != value) {
                    let decision = self.decide(value)?;
                    trials.push(Trial { value, decision });
                }
            }
            trials.sort_by(|one, other| one.value.total_cmp(&other.value));
            if trials.iter().any(Trial::meets_risk) {
                break;
            }

            let best = least_risky(&trials);
            low = trials[best.saturating_sub(1)].value;
            high = trials[(best + 1).min(trials.len() - 1)].value;
        }

        Ok(trials)
    }

    /// The value at this share of the way from `low` to `high`.
    fn scan_value(&self, low: f64, high: f64, share: f64) -> f64 {
        let value = if low > 0.0 && high > LOGARITHMIC_RATIO * low {
            low * (high / low).powf(share)
        } else {
            low + (high - low) * share
        };

        if self.is_whole {
            value.round()
        } else {
            rounded(value, SCAN_DIGITS)
        }
    }

    /// Where a range ends, between its outermost trial `inside` and the next trial, if any.
    fn end_of_range(
        &self,
        inside: f64,
        outside: Option<&Trial>,
        other_end: f64,
    ) -> Result<Found<Point>, Interruption> {
        match outside {
            Some(outside) => self.bisect(inside, outside.value, other_end),
            None => self.confirm(inside, (other_end - inside).signum(), other_end, DIGITS),
        }
    }

    /// The value nearest to `outside` that meets the risk, as `inside` does. Confirming it may move
    /// it inward, but not past `innermost`.
    fn bisect(
        &self,
        mut inside: f64,
        mut outside: f64,
        innermost: f64,
    ) -> Result<Found<Point>, Interruption> {
        let inward = (inside - outside).signum();
        let least_gap = if self.is_whole {
            1.0
        } else {
            BRACKET_PRECISION * (inside - outside).abs()
        };

        let mut inside_excess = None;
        let mut outside_excess = None;
        while (inside - outside).abs() > least_gap.max(PRECISION * inside.abs()) {
            let middle = if self.is_whole {
                ((inside + outside) / 2.0).floor()
            } else {
                inside + split(inside_excess, outside_excess) * (outside - inside)
            };

            let decision = self.decide(middle)?;
            if decision.is_on_target {
                inside = middle;
                break;
            } else if decision.meets_risk {
                inside = middle;
                inside_excess = decision.log_excess;
            } else {
                outside = middle;
                outside_excess = decision.log_excess;
            }
        }

        if self.is_whole {
            return self.confirm(inside, inward, innermost, WHOLE_DIGITS);
        }
        if self.model_at(outside).is_err() {
            inside = self.roundest_edge(inside, outside)?;
        }

        // Round inward, which is the safe side.
        let gap = self.narrowed_gap(inside, inward)?;
        let room = (innermost - inside).abs();
        let digits = supported_digits(inside, gap.min(room));
        self.confirm(
            round_toward(inside, inward, digits),
            inward,
            innermost,
            digits,
        )
    }

    /// Where models end at a round value, such as a fixed `initial`, that value if it meets the risk.
    fn roundest_edge(&self, inside: f64, outside: f64) -> Result<f64, Interruption> {
        let outward = (outside - inside).signum();
        let mut edges = (1..=DIGITS).map(|digits| round_toward(inside, outward, digits));
        match edges.find(|edge| (outside - edge) * outward > 0.0) {
            Some(edge) if self.decide(edge)?.meets_risk => Ok(edge),
            _ => Ok(inside),
        }
    }

    /// The distance from `inside` to the nearest value that surely misses the risk, or 0 if none
    /// does. A few more tests look for a nearer one, by bisecting the distance's logarithm.
    fn narrowed_gap(&self, inside: f64, inward: f64) -> Result<f64, Interruption> {
        let gap = || {
            self.nearest_miss(inside, inward)
                .map_or(0.0, |miss| (inside - miss).abs())
        };

        for _ in 0..NARROWING_TESTS {
            let gap = gap();
            let distances = self
                .tested
                .borrow()
                .iter()
                .map(|(value, _)| (inside - value) * inward)
                .collect::<Vec<f64>>();
            let unclear = distances.into_iter().filter(|distance| *distance < gap);
            let unclear = unclear.fold(NEAREST_OF_GAP * gap, f64::max);
            if gap <= NARROW_ENOUGH * unclear.max(PRECISION * inside.abs()) {
                break;
            }
            self.decide(inside - inward * (gap * unclear).sqrt())?;
        }
        Ok(gap())
    }

    /// The nearest value on the outer side of `inside` that surely misses the risk.
    pub fn nearest_miss(&self, inside: f64, inward: f64) -> Option<f64> {
        let distance = |value: &f64| (inside - value) * inward;
        let tested = self.tested.borrow();
        let misses = tested
            .iter()
            .filter(|(value, misses)| *misses && distance(value) > 0.0);
        let misses = misses.map(|(value, _)| *value);
        misses.min_by(|one, other| distance(one).total_cmp(&distance(other)))
    }

    /// Confirms that a value meets the risk. While that fails, it moves the value in the direction
    /// of the sign `inward`, but not past `innermost`, and keeps to so many `digits`.
    fn confirm(
        &self,
        mut value: f64,
        inward: f64,
        innermost: f64,
        digits: usize,
    ) -> Result<Found<Point>, Interruption> {
        let mut attempt = 0;
        loop {
            let reading = self.test.confirm(&self.model_at(value)?, attempt)?;
            let point = Point { value, reading };
            if reading.judged().high <= self.test.risk {
                return Ok(Ok(point));
            }

            // Even a value with no room to move gets a second attempt, with other runs. So does an
            // interval that cannot be trusted, but more would only wait for one that looks sound.
            let next = self.step_inward(value, inward, innermost, attempt, digits);
            let goes_too_far = (innermost - next) * inward < 0.0;
            let is_stuck = attempt > 0 && (goes_too_far || reading.rules_nothing_out());
            attempt += 1;
            if is_stuck || attempt == CONFIRM_ATTEMPTS {
                return Ok(Err(Shortfall::unconfirmed(point)));
            }

            if !goes_too_far {
                value = next;
            }
        }
    }

    /// The value to try after this `attempt` at confirming `value` has failed.
    fn step_inward(
        &self,
        value: f64,
        inward: f64,
        innermost: f64,
        attempt: u32,
        digits: usize,
    ) -> f64 {
        if self.is_whole {
            return rounded(value + inward, WHOLE_DIGITS);
        }

        let room = (innermost - value).abs().min(value.abs() + 1.0);
        let scale = value.abs().max(MIN_SCALE * room);
        let step = FIRST_STEP * scale * f64::from(2_u32.pow(attempt));
        round_toward(tidy(value + inward * step), inward, digits)
    }

    /// A value that gives no model, such as a capacity under a fixed `initial`, misses the risk.
    pub fn decide(&self, value: f64) -> Result<Decision, Interruption> {
        let decision = match self.model_at(value) {
            Ok(model) => self
                .test
                .decide(&model)
                .map_err(|stop| self.met_at(value, stop))?,
            Err(_) => Decision {
                meets_risk: false,
                surely_misses: true,
                is_on_target: false,
                probability: f64::INFINITY,
                log_excess: None,
            },
        };
        self.tested
            .borrow_mut()
            .push((value, decision.surely_misses));
        Ok(decision)
    }

    /// An error of the runs names the value, since the model as written may not have it.
    fn met_at(&self, value: f64, interruption: Interruption) -> Interruption {
        let Interruption::Error(problem) = interruption else {
            return interruption;
        };
        if problem.span.is_none() {
            return Interruption::Error(problem);
        }

        let name = &self.parameter.name;
        let value = self.parameter.unit(value).show(value, DIGITS);
        Interruption::Error(Diagnostic {
            message: format!("with {name} = {value}: {}", problem.message),
            ..problem
        })
    }

    pub fn shortfall(&self, nearest: f64) -> Result<Shortfall, Diagnostic> {
        let model = self.model_at(nearest)?;
        Shortfall::explain(self.family, &model, self.parameter, nearest, &self.test)
    }

    fn model_at(&self, value: f64) -> Result<Model, Diagnostic> {
        self.family.member([(self.parameter, value)])
    }
}

impl Trial {
    fn meets_risk(&self) -> bool {
        self.decision.meets_risk
    }
}

/// The fewest significant digits whose rounding adds little to a `gap` beside the value.
pub fn supported_digits(value: f64, gap: f64) -> usize {
    let is_enough = |digits: &usize| last_place(value, *digits) < LAST_DIGIT_OF_GAP * gap;
    (1..DIGITS).find(is_enough).unwrap_or(DIGITS)
}

/// Rounds to so many significant digits, up if `direction` is positive and else down.
fn round_toward(value: f64, direction: f64, digits: usize) -> f64 {
    let is_away_from_zero = (direction > 0.0) == (value > 0.0);
    let magnitude = if is_away_from_zero {
        round_up(value.abs(), digits)
    } else {
        round_down(value.abs(), digits)
    };
    magnitude.copysign(value)
}

/// The share of the way from inside to outside at which to test next: where the logarithm of the
/// probability would cross the target if it were linear, or else halfway.
fn split(inside_excess: Option<f64>, outside_excess: Option<f64>) -> f64 {
    match (inside_excess, outside_excess) {
        (Some(inside), Some(outside)) if inside < outside => {
            (inside / (inside - outside)).clamp(MIN_SPLIT, 1.0 - MIN_SPLIT)
        }
        _ => 0.5,
    }
}

/// The index of the trial with the least probability of failure.
fn least_risky(trials: &[Trial]) -> usize {
    let probability = |index: usize| trials[index].decision.probability;
    (0..trials.len())
        .min_by(|&one, &other| probability(one).total_cmp(&probability(other)))
        .unwrap_or(0)
}
