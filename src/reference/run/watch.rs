//! Whether a condition holds now and just after, and for how long that is sure to last.

use super::motion::{Motion, ROUNDING, TERMS};
use super::polynomial::first_zero;
use crate::reference::term::{Relation, Term};

#[derive(Clone, Copy)]
pub struct Truth {
    pub now: bool,
    /// On the open interval up to `until`.
    pub after: bool,
    pub until: f64,
}

/// A variable that will meet a value. It is set to exactly that value on arrival, so that the
/// comparison which foresaw it cannot be missed by rounding.
pub struct Arrival {
    pub time: f64,
    pub variable: usize,
    pub value: f64,
}

pub struct Watcher<'a> {
    pub state: &'a [f64],
    pub motion: &'a Motion<'a>,
    pub arrivals: &'a mut Vec<Arrival>,
}

impl Truth {
    #[inline(always)]
    fn lasting(holds: bool) -> Self {
        Self {
            now: holds,
            after: holds,
            until: f64::INFINITY,
        }
    }

    #[inline(always)]
    fn flipped(self, flip: bool) -> Self {
        Self {
            now: self.now != flip,
            after: self.after != flip,
            ..self
        }
    }
}

impl Watcher<'_> {
    #[inline(always)]
    pub fn watch(&mut self, condition: &Term) -> Truth {
        match condition {
            Term::Constant(value) => Truth::lasting(*value != 0.0),
            Term::Discrete(index) => Truth::lasting(self.state[*index] != 0.0),
            Term::Compare(relation, sides) => self.compare(*relation, sides),
            _ => self.compound(condition),
        }
    }

    fn compound(&mut self, condition: &Term) -> Truth {
        match condition {
            Term::Not(inner) => self.watch(inner).flipped(true),
            Term::All(terms) => self.all(terms, false),
            Term::Any(terms) => self.all(terms, true).flipped(true),
            Term::If(parts) => {
                let [test, then, otherwise] = parts.each_ref().map(|part| self.watch(part));
                let later = if test.after { then } else { otherwise };
                Truth {
                    now: if test.now { then.now } else { otherwise.now },
                    after: later.after,
                    until: test.until.min(later.until),
                }
            }
            _ => Truth::lasting(condition.value(self.state) != 0.0),
        }
    }

    /// The conjunction of the terms, or with `negate` of their negations.
    fn all(&mut self, terms: &[Term], negate: bool) -> Truth {
        let mut all = Truth::lasting(true);
        for term in terms {
            let truth = self.watch(term).flipped(negate);
            if !truth.now && !truth.after {
                return truth;
            }
            all = Truth {
                now: all.now & truth.now,
                after: all.after & truth.after,
                until: if truth.until < all.until {
                    truth.until
                } else {
                    all.until
                },
            };
        }
        all
    }

    #[inline]
    fn compare(&mut self, relation: Relation, sides: &[Term; 2]) -> Truth {
        let (variable, other, sign) = match sides {
            [
                Term::Discrete(index),
                other @ (Term::Constant(_) | Term::Discrete(_)),
            ] => {
                return Truth::lasting(
                    relation.holds(self.state[*index] - other.value(self.state)),
                );
            }
            [
                Term::Moving(variable),
                other @ (Term::Constant(_) | Term::Discrete(_)),
            ] => (*variable, other, 1.0),
            [
                other @ (Term::Constant(_) | Term::Discrete(_)),
                Term::Moving(variable),
            ] => (*variable, other, -1.0),
            _ => return self.compare_sums(relation, sides),
        };
        let value = other.value(self.state);
        let difference = sign * (self.state[variable] - value);
        let (truth, meets) = if self.motion.bends(variable) {
            self.along_curve(
                relation,
                difference,
                self.motion.series[variable].map(|coefficient| sign * coefficient),
            )
        } else {
            along_line(relation, difference, sign * self.motion.rates[variable])
        };
        if meets {
            self.arrivals.push(Arrival {
                time: truth.until,
                variable,
                value,
            });
        }
        truth
    }

    #[inline(never)]
    fn compare_sums(&mut self, relation: Relation, sides: &[Term; 2]) -> Truth {
        let (state, motion) = (self.state, self.motion);
        let (mut size, mut slope, mut speed, mut series) = (0.0, 0.0, 0.0, [0.0; TERMS]);
        let mut bends = false;
        for (side, sign) in sides.iter().zip([1.0, -1.0]) {
            side.add_weights(state, sign, &mut |variable, weight| {
                size += (weight * state[variable]).abs();
                slope += weight * motion.rates[variable];
                speed += (weight * motion.rates[variable]).abs();
                bends |= motion.bends(variable);
                if motion.is_curved() {
                    series
                        .iter_mut()
                        .zip(&motion.series[variable])
                        .for_each(|(sum, coefficient)| *sum += weight * coefficient);
                }
            });
        }
        let significant = |value: f64, size: f64| {
            if value.abs() <= ROUNDING * size {
                0.0
            } else {
                value
            }
        };
        let difference = significant(sides[0].value(state) - sides[1].value(state), size);
        if bends {
            self.along_curve(relation, difference, series).0
        } else {
            along_line(relation, difference, significant(slope, speed)).0
        }
    }

    /// The truth, and whether it ends with the two sides meeting.
    #[inline(never)]
    fn along_curve(
        &self,
        relation: Relation,
        difference: f64,
        mut series: [f64; TERMS],
    ) -> (Truth, bool) {
        series[0] = difference;
        // Dividing by a power of the time leaves the later zeros.
        let leading = series
            .iter()
            .position(|coefficient| *coefficient != 0.0)
            .unwrap_or(0);
        let zero = if series[leading] == 0.0 {
            None
        } else {
            first_zero(&series[leading..])
        };
        let until = zero.unwrap_or(1.0) * self.motion.step;
        (
            Truth {
                now: relation.holds(difference),
                after: relation.holds(series[leading]),
                until,
            },
            zero.is_some(),
        )
    }
}

#[inline(always)]
fn along_line(relation: Relation, difference: f64, slope: f64) -> (Truth, bool) {
    let meets = (difference < 0.0 && slope > 0.0) || (difference > 0.0 && slope < 0.0);
    let after = relation.holds(if difference == 0.0 { slope } else { difference });
    (
        Truth {
            now: relation.holds(difference),
            after,
            until: if meets {
                -difference / slope
            } else {
                f64::INFINITY
            },
        },
        meets,
    )
}
