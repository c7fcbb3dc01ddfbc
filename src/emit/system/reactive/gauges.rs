//! The charges that the conditions of a bank read: the sum, and each member's own.
//!
//! Each is tested on a band, which has no side. So a step that waits for a strict comparison is
//! woken beyond its threshold, where the whole band has passed it.

use std::collections::BTreeMap;

use super::protocol::{CHARGE_HIGH, CHARGE_LOW, WAKE_ABOVE, WAKE_BELOW, WakeLevel, set};
use crate::automaton::expression::{Assignment, Expression, name};
use crate::automaton::reactive::{Band, NEVER, ReactiveBank};
use crate::emit::system::{Kind, System};
use crate::model::{Bank, Comparison, Subject};

/// A strict comparison is woken this many half widths of its band beyond the threshold.
const STRICT_DISTANCE: f64 = 2.0;

/// By the index of the member, or `None` for the sum. Empty for a single storage.
#[derive(Default)]
pub struct Gauges(BTreeMap<Option<usize>, Gauge>);

struct Gauge {
    /// Begins the names of its variables.
    prefix: String,
    charge: Expression,
    /// Half the width of its band.
    tolerance: Expression,
    is_read: bool,
    /// Whether some step waits for it to fall, and whether one waits for it to rise.
    wakes_below: bool,
    wakes_above: bool,
}

impl Gauges {
    pub fn new(bank: &ReactiveBank) -> Self {
        let sum = Gauge::new(String::new(), bank.charge(), name("TIE"));
        let mut gauges = BTreeMap::from([(None, sum)]);
        for (index, member) in bank.members.iter().enumerate() {
            let prefix = format!("{}_", member.prefix);
            let gauge = Gauge::new(prefix, member.charge(), member.tie());
            gauges.insert(Some(index), gauge);
        }
        Self(gauges)
    }

    fn key(subject: &Subject) -> Option<Option<usize>> {
        match subject {
            Subject::Charge => Some(None),
            Subject::ChargeOf(member) => Some(Some(*member)),
            Subject::Time | Subject::Value(_) => None,
        }
    }

    /// Notes what a comparison needs, and says whether it reads one of these charges.
    pub fn add(&mut self, comparison: &Comparison, is_awaited: bool) -> bool {
        let Some(gauge) = Self::key(&comparison.subject).and_then(|key| self.0.get_mut(&key))
        else {
            return false;
        };

        let is_downward = comparison.relation.is_downward();
        gauge.is_read = true;
        gauge.wakes_below |= is_awaited && is_downward;
        gauge.wakes_above |= is_awaited && !is_downward;
        true
    }

    /// The band of each member.
    pub fn bands(&self) -> Vec<Band> {
        let members = self.0.range(Some(0)..).map(|(_, gauge)| gauge);
        let band = |gauge: &Gauge| Band {
            low: name(&gauge.variable(CHARGE_LOW)),
            high: name(&gauge.variable(CHARGE_HIGH)),
        };
        members.map(band).collect()
    }

    pub fn declare(&self, system: &mut System) {
        for gauge in self.0.values() {
            for (is_needed, word, comment) in [
                (
                    gauge.is_read,
                    CHARGE_LOW,
                    "Wh; the charge equals all from here",
                ),
                (gauge.is_read, CHARGE_HIGH, "Wh; up to here"),
                (
                    gauge.wakes_below,
                    WAKE_BELOW,
                    "Wh; a step waits for a fall to here",
                ),
                (
                    gauge.wakes_above,
                    WAKE_ABOVE,
                    "Wh; a step waits for a rise to here",
                ),
            ] {
                if is_needed {
                    system.declare(&gauge.variable(word), Kind::Real, 0.0, comment);
                }
            }
        }
    }

    /// Sets the bands, and clears the wake levels.
    pub fn begin_pass(&self) -> Vec<Assignment> {
        let mut assignments = Vec::new();
        for gauge in self.0.values() {
            let low = gauge.charge.clone() - gauge.tolerance.clone();
            let high = gauge.charge.clone() + gauge.tolerance.clone();
            for (is_needed, word, value) in [
                (gauge.is_read, CHARGE_LOW, low),
                (gauge.is_read, CHARGE_HIGH, high),
                (gauge.wakes_below, WAKE_BELOW, -name(NEVER)),
                (gauge.wakes_above, WAKE_ABOVE, name(NEVER)),
            ] {
                assignments.extend(is_needed.then(|| set(&gauge.variable(word), value)));
            }
        }
        assignments
    }

    /// The variable and the level with which a step waits for a comparison of one of these charges.
    pub fn watch(&self, of: &Comparison, threshold: Expression) -> Option<(String, Expression)> {
        let gauge = self.0.get(&Self::key(&of.subject)?)?;
        let distance = match of.relation.is_strict() {
            true => Expression::from(STRICT_DISTANCE) * gauge.tolerance.clone(),
            false => 0.0.into(),
        };
        Some(match of.relation.is_downward() {
            true => (gauge.variable(WAKE_BELOW), threshold - distance),
            false => (gauge.variable(WAKE_ABOVE), threshold + distance),
        })
    }

    pub fn wake_levels(&self) -> Vec<WakeLevel> {
        let mut levels = Vec::new();
        for gauge in self.0.values() {
            let level = |word, is_under| {
                let level = name(&gauge.variable(word));
                (gauge.charge.clone(), level, is_under)
            };
            levels.extend(gauge.wakes_below.then(|| level(WAKE_BELOW, false)));
            levels.extend(gauge.wakes_above.then(|| level(WAKE_ABOVE, true)));
        }
        levels
    }
}

impl Gauge {
    fn new(prefix: String, charge: Expression, tie: Expression) -> Self {
        Self {
            prefix,
            charge,
            tolerance: Expression::from(Bank::EQUAL_TIES) * tie,
            is_read: false,
            wakes_below: false,
            wakes_above: false,
        }
    }

    fn variable(&self, word: &str) -> String {
        format!("{}{word}", self.prefix)
    }
}
