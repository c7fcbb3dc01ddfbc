//! The space of a run's random values, and how a box in it is halved.

use super::interval::{Interval, StepRange};
use crate::model::Distribution;

/// One random value of a run.
pub struct Axis<'a> {
    pub distribution: &'a Distribution,
    /// The index of its step among those of all devices.
    pub step: usize,
    pub quantity: Quantity,
    /// About how much the charge depends on one unit of this value. It only steers the search.
    pub sensitivity: f64,
}

/// What a sample stands for in its step.
#[derive(Clone, Copy)]
pub enum Quantity {
    Duration,
    Power,
    NegatedPower,
}

/// The extent of a box along one axis. A box is a slice of these, one for each axis.
#[derive(Clone, Copy)]
pub struct Side {
    values: Interval,
    /// The probability of lying in this side or above it.
    tail_from_start: f64,
    /// The probability of lying above it.
    tail_after_end: f64,
}

/// A box cut in two across one axis.
pub struct Split {
    pub axis: usize,
    pub halves: [Side; 2],
}

impl Axis<'_> {
    /// All values, but for a probability of at most `tail_cut` on either side.
    pub fn whole_side(&self, tail_cut: f64) -> Side {
        let (low, high) = self.distribution.central_range(tail_cut);
        Side {
            values: Interval { low, high },
            tail_from_start: self.distribution.tail(low.next_down()),
            tail_after_end: self.distribution.tail(high),
        }
    }

    /// Gives this axis's step the values of `side`.
    pub fn apply(&self, side: &Side, steps: &mut [StepRange]) {
        let step = &mut steps[self.step];
        match self.quantity {
            Quantity::Duration => step.hours = side.values,
            Quantity::Power => step.power = side.values,
            Quantity::NegatedPower => step.power = side.values.negated(),
        }
    }

    /// `None` if the side is too narrow to have a middle.
    fn halve(&self, side: Side) -> Option<[Side; 2]> {
        let Interval { low, high } = side.values;
        let middle = low + (high - low) / 2.0;
        if middle <= low || middle >= high {
            return None;
        }

        // Round-off must not give a half a negative probability.
        let tail = self.distribution.tail(middle);
        let tail = tail.max(side.tail_after_end).min(side.tail_from_start);

        let mut lower = side;
        lower.values.high = middle;
        lower.tail_after_end = tail;

        let mut upper = side;
        upper.values.low = middle;
        upper.tail_from_start = tail;

        // Empirical halves shrink to the values that they hold, and so end as single points.
        if let Distribution::Empirical(values) = self.distribution {
            let first_above = values.partition_point(|value| *value <= middle);
            lower.values.high = values[first_above - 1];
            upper.values.low = values[first_above];
        }
        Some([lower, upper])
    }
}

/// The probability of a box.
pub fn mass(sides: &[Side]) -> f64 {
    sides
        .iter()
        .map(|side| side.tail_from_start - side.tail_after_end)
        .product()
}

/// Halves a box across the axis that leaves the charge most uncertain, if it can be halved there.
pub fn split(axes: &[Axis], sides: &[Side]) -> Option<Split> {
    let uncertainty = |axis: usize| sides[axis].values.width() * axes[axis].sensitivity;
    let axis =
        (0..sides.len()).max_by(|&one, &other| uncertainty(one).total_cmp(&uncertainty(other)))?;

    let halves = axes[axis].halve(sides[axis])?;
    Some(Split { axis, halves })
}
