//! The unit of the times in line protocol, which the file does not state.
//!
//! It is the nanosecond unless the writer chose another. A Unix time shows its unit by its size,
//! but a simulation's clock passes through the same sizes: 1 h in ns is the year 2084 in ms.

use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::setting::TIME_UNIT;
use crate::measure::table::clock::{DAY, epoch_seconds_per_count};

const NANOSECONDS_PER_SECOND: u64 = 1_000_000_000;
/// A clock that is no Unix time counts nanoseconds if its points then lie a millisecond apart.
const MIN_NANOSECOND_SPACING: f64 = 1e6;

pub enum Precision {
    /// A Unix time, in the unit that its size shows.
    Unix,
    Nanoseconds,
    /// Nanoseconds only by default: the points then lie under a second apart.
    PerhapsNanoseconds,
}

impl Precision {
    /// `times` are sorted and distinct.
    pub fn of(times: &[i64]) -> Result<Self, Diagnostic> {
        let &[first, .., last] = times else {
            return Ok(Self::Unix);
        };
        let spacings = || times.array_windows().map(|[one, next]| next.abs_diff(*one));
        let mean_spacing = last.abs_diff(first) as f64 / (times.len() - 1) as f64;

        // No logger that counts ms or µs keeps to multiples of 10^9 of them.
        if spacings().all(|spacing| spacing.is_multiple_of(NANOSECONDS_PER_SECOND)) {
            return Ok(Self::Nanoseconds);
        }

        let first_unit = epoch_seconds_per_count(first as f64);
        let last_unit = epoch_seconds_per_count(last as f64);
        let is_usual = |unit: f64| {
            let seconds = spacings().min().unwrap_or(0) as f64 * unit;
            seconds <= DAY || seconds.round() % SECONDS_PER_HOUR == 0.0
        };
        match first_unit {
            Some(unit) if first_unit == last_unit && is_usual(unit) => Ok(Self::Unix),
            Some(1e-9) => Ok(Self::Nanoseconds),
            None if last_unit != Some(1.0) && mean_spacing >= MIN_NANOSECOND_SPACING => {
                if mean_spacing < NANOSECONDS_PER_SECOND as f64 {
                    Ok(Self::PerhapsNanoseconds)
                } else {
                    Ok(Self::Nanoseconds)
                }
            }
            _ => {
                let message = format!("the times from {first} to {last} do not show their unit");
                let help = Remedy::new(
                    "give {}: ns, us, ms or s, as they were written",
                    [TIME_UNIT],
                );
                Err(Diagnostic::error(message).help(help))
            }
        }
    }
}
