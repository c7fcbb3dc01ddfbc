//! When a step can be under way, for a device that takes its steps in one fixed order.
//!
//! Without this, two devices of n unrolled steps would have n² locations, most out of reach.

use super::program::Step;

/// Steps are apart only if a gap of this share of the time bound parts them. It is far more than
/// the margins and the rounding of all their instants.
const GAP_SHARE: f64 = 1e-5;

/// Hours as the bits of floats, so that states can be hashed. The default is the mission's start.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Window {
    earliest_start: u64,
    earliest_end: u64,
    latest_end: u64,
}

impl Window {
    /// The window of the `next` step. A device that has none stays finished for ever.
    pub fn followed_by(self, next: Option<&Step>) -> Self {
        let later = |bits: u64, hours: f64| (f64::from_bits(bits) + hours).to_bits();
        let shortest = next.map_or(f64::INFINITY, |step| step.shortest);
        let longest = next.map_or(f64::INFINITY, |step| step.longest);
        Self {
            earliest_start: self.earliest_end,
            earliest_end: later(self.earliest_end, shortest),
            latest_end: later(self.latest_end, longest),
        }
    }
}

/// Whether steps with these windows can be under way together within the time bound.
pub fn can_overlap(windows: impl Iterator<Item = Window>, time_bound: f64) -> bool {
    let mut start = 0.0_f64;
    let mut end = time_bound;
    for window in windows {
        start = start.max(f64::from_bits(window.earliest_start));
        end = end.min(f64::from_bits(window.latest_end));
    }
    start <= end + GAP_SHARE * time_bound
}
