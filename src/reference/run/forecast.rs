//! Zero-crossing detection: whether a condition holds now and just after, and for how long.
//!
//! A comparison can change its truth only where the difference of its sides is zero. Along the
//! trajectory, that difference is a line or a polynomial, whose first zero is computed. For
//! example, with `x = 1` and `x' = 2`:
//!
//! | condition | now | after | lasts |
//! |---|---|---|---|
//! | `x <= 5` | true | true | 2 |
//! | `x <= 1` | true | false | for ever |
//! | `x > 1` | false | true | for ever |

use super::polynomial::first_zero;
use super::trajectory::{SERIES_TERMS, Series, Trajectory, without_rounding_error};
use crate::reference::term::{Relation, Term};

/// Two crossings are simultaneous if they differ by less than this share of the times that they
/// were computed from. It allows for a few dozen roundings.
pub const SIMULTANEOUS: f64 = 1e-14;

/// The truth of a condition, if time passes from the current instant.
#[derive(Clone, Copy)]
pub struct Forecast {
    /// It holds at this instant.
    pub now: bool,
    /// It holds for every delay strictly between 0 and `lasts`.
    pub after: bool,
    /// The delay up to which `after` is certain. The truth need not change there.
    pub lasts: f64,
}

/// After `delay`, a variable will reach the threshold that a condition compares it with.
pub struct Crossing {
    pub delay: f64,
    pub variable: usize,
    pub threshold: f64,
}

/// Forecasts conditions, and records the crossings that it foresees on the way.
pub struct Forecaster<'a> {
    values: &'a [f64],
    trajectory: &'a Trajectory<'a>,
    crossings: &'a mut Vec<Crossing>,
}

/// The forecast of one comparison.
struct Comparison {
    forecast: Forecast,
    /// The forecast ends because the two sides meet.
    sides_meet: bool,
}

impl Forecast {
    /// For a condition that time does not change.
    #[inline(always)]
    fn constant(holds: bool) -> Self {
        Self {
            now: holds,
            after: holds,
            lasts: f64::INFINITY,
        }
    }

    #[inline(always)]
    fn negated_if(self, negate: bool) -> Self {
        Self {
            now: self.now != negate,
            after: self.after != negate,
            lasts: self.lasts,
        }
    }

    #[inline(always)]
    fn negated(self) -> Self {
        self.negated_if(true)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // A plain comparison is faster than `f64::min`, which also tests for NaN.
        let lasts = if other.lasts < self.lasts {
            other.lasts
        } else {
            self.lasts
        };
        Self {
            now: self.now & other.now,
            after: self.after & other.after,
            lasts,
        }
    }
}

impl<'a> Forecaster<'a> {
    pub fn new(
        values: &'a [f64],
        trajectory: &'a Trajectory<'a>,
        crossings: &'a mut Vec<Crossing>,
    ) -> Self {
        Self {
            values,
            trajectory,
            crossings,
        }
    }

    /// A run spends most of its time here, so the common conditions are handled inline.
    #[inline(always)]
    pub fn forecast(&mut self, condition: &Term) -> Forecast {
        match condition {
            Term::Constant(value) => Forecast::constant(*value != 0.0),
            Term::Discrete(variable) => Forecast::constant(self.values[*variable] != 0.0),
            Term::Compare(relation, sides) => self.compare(*relation, sides),
            _ => self.compound(condition),
        }
    }

    fn compound(&mut self, condition: &Term) -> Forecast {
        match condition {
            Term::Not(inner) => self.forecast(inner).negated(),
            Term::All(terms) => self.conjunction(terms, false),
            // De Morgan's law: some term holds unless all their negations do.
            Term::Any(terms) => self.conjunction(terms, true).negated(),
            Term::If(parts) => {
                let test = self.forecast(&parts[0]);
                let then = self.forecast(&parts[1]);
                let otherwise = self.forecast(&parts[2]);

                let chosen_now = if test.now { then } else { otherwise };
                let chosen_after = if test.after { then } else { otherwise };
                Forecast {
                    now: chosen_now.now,
                    after: chosen_after.after,
                    lasts: test.lasts.min(chosen_after.lasts),
                }
            }
            _ => Forecast::constant(condition.value(self.values) != 0.0),
        }
    }

    /// The conjunction of the terms, or with `negate_each` of their negations.
    fn conjunction(&mut self, terms: &[Term], negate_each: bool) -> Forecast {
        let mut whole = Forecast::constant(true);
        for term in terms {
            let conjunct = self.forecast(term).negated_if(negate_each);
            // While one conjunct stays false, the others do not matter.
            if !conjunct.now && !conjunct.after {
                return conjunct;
            }
            whole = whole.and(conjunct);
        }
        whole
    }

    #[inline]
    fn compare(&mut self, relation: Relation, sides: &[Term; 2]) -> Forecast {
        use Term::{Constant, Continuous, Discrete};

        // Most comparisons are of one variable with a threshold that time does not change.
        let (variable, threshold, sign) = match sides {
            [Discrete(variable), right @ (Constant(_) | Discrete(_))] => {
                let difference = self.values[*variable] - right.value(self.values);
                return Forecast::constant(relation.holds(difference));
            }
            [Continuous(variable), right @ (Constant(_) | Discrete(_))] => (*variable, right, 1.0),
            [left @ (Constant(_) | Discrete(_)), Continuous(variable)] => (*variable, left, -1.0),
            _ => return self.compare_affine(relation, sides),
        };
        let threshold = threshold.value(self.values);
        let difference = sign * (self.values[variable] - threshold);

        let comparison = if self.trajectory.is_curved_in(variable) {
            let change = self.trajectory.series[variable].map(|coefficient| sign * coefficient);
            along_curve(relation, difference, change, self.trajectory.valid_for)
        } else {
            along_line(relation, difference, sign * self.trajectory.rates[variable])
        };

        if comparison.sides_meet {
            self.crossings.push(Crossing {
                delay: comparison.forecast.lasts,
                variable,
                threshold,
            });
        }
        comparison.forecast
    }

    /// Compares any two affine terms. No single variable can be set to make them meet exactly, so
    /// a difference within rounding error counts as zero instead.
    #[inline(never)]
    fn compare_affine(&self, relation: Relation, sides: &[Term; 2]) -> Forecast {
        let [left, right] = sides;
        let values = self.values;
        let trajectory = self.trajectory;

        // Add up how the difference changes, and the sizes of the terms that it is made of.
        let mut value_magnitude = 0.0;
        let mut slope = 0.0;
        let mut slope_magnitude = 0.0;
        let mut change = [0.0; SERIES_TERMS];
        let mut is_curved = false;
        let mut add_variable = |variable: usize, coefficient: f64| {
            let rate = coefficient * trajectory.rates[variable];
            value_magnitude += (coefficient * values[variable]).abs();
            slope += rate;
            slope_magnitude += rate.abs();

            is_curved |= trajectory.is_curved_in(variable);
            if trajectory.is_curved() {
                for (sum, term) in change.iter_mut().zip(&trajectory.series[variable]) {
                    *sum += coefficient * term;
                }
            }
        };
        left.for_each_coefficient(values, 1.0, &mut add_variable);
        right.for_each_coefficient(values, -1.0, &mut add_variable);

        let difference = left.value(values) - right.value(values);
        let difference = without_rounding_error(difference, value_magnitude);
        if is_curved {
            along_curve(relation, difference, change, trajectory.valid_for).forecast
        } else {
            let slope = without_rounding_error(slope, slope_magnitude);
            along_line(relation, difference, slope).forecast
        }
    }
}

/// For sides that differ by `difference` now, which changes at the constant rate `slope`.
#[inline(always)]
fn along_line(relation: Relation, difference: f64, slope: f64) -> Comparison {
    let sides_meet = (difference < 0.0 && slope > 0.0) || (difference > 0.0 && slope < 0.0);
    let lasts = if sides_meet {
        -difference / slope
    } else {
        f64::INFINITY
    };

    let sign_after = if difference == 0.0 { slope } else { difference };
    let forecast = Forecast {
        now: relation.holds(difference),
        after: relation.holds(sign_after),
        lasts,
    };
    Comparison {
        forecast,
        sides_meet,
    }
}

/// For sides that differ by `difference` now, which changes by `series` over a time of `step`.
#[inline(never)]
fn along_curve(relation: Relation, difference: f64, mut series: Series, step: f64) -> Comparison {
    series[0] = difference;

    // The lowest term that is not zero gives the sign just after now. Leaving out the terms below
    // it divides by a power of the time, which removes the zero at this instant and no later one.
    let (sign_after, zero) = match series.iter().position(|term| *term != 0.0) {
        Some(lowest) => (series[lowest], first_zero(&series[lowest..])),
        None => (0.0, None),
    };

    let forecast = Forecast {
        now: relation.holds(difference),
        after: relation.holds(sign_after),
        lasts: zero.unwrap_or(1.0) * step,
    };
    Comparison {
        forecast,
        sides_meet: zero.is_some(),
    }
}
