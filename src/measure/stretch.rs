//! Power over time, as a list of stretches of constant power.

/// A time of constant power.
#[derive(Clone, Copy)]
pub struct Stretch {
    /// Positive.
    pub hours: f64,
    /// Consumption is positive.
    pub watts: f64,
}

/// The length and the energy of several stretches together.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub hours: f64,
    /// In Wh.
    pub energy: f64,
}

impl Totals {
    pub fn of(stretches: &[Stretch]) -> Self {
        let mut totals = Self::default();
        for stretch in stretches {
            totals.hours += stretch.hours;
            totals.energy += stretch.hours * stretch.watts;
        }
        totals
    }

    pub fn mean_watts(self) -> f64 {
        self.energy / self.hours
    }
}

/// Joins neighbours, greedily from the start, while none of them is further than `tolerance` from
/// their mean power. The energy stays the same. There must be a stretch.
pub fn merge(stretches: &mut Vec<Stretch>, tolerance: f64) {
    // The last of the joined stretches, which is still growing, and its least and greatest power.
    let mut last = 0;
    let mut low = stretches[0].watts;
    let mut high = low;

    for index in 1..stretches.len() {
        let joined = stretches[last];
        let next = stretches[index];
        let hours = joined.hours + next.hours;
        let watts = joined.watts + (next.watts - joined.watts) * next.hours / hours;
        low = low.min(next.watts);
        high = high.max(next.watts);

        if high - watts <= tolerance && watts - low <= tolerance {
            stretches[last] = Stretch { hours, watts };
        } else {
            last += 1;
            stretches[last] = next;
            low = next.watts;
            high = next.watts;
        }
    }
    stretches.truncate(last + 1);
}
