//! Notices devices that go round their loops without getting anywhere.

use crate::digits::{grouped, short};

/// The most steps that a run may have. A century of ten steps a second would take minutes.
pub const MAX_STEPS_PER_RUN: f64 = 1e10;
/// The most rounds of a loop whose steps wait for conditions. More are chattering, and would take
/// many seconds for a single run.
const MAX_WAITING_ROUNDS: f64 = 1e7;
/// Rounds between two looks at the time, which take some hundredths of a second.
const ROUNDS_PER_LOOK: u64 = 1 << 18;
/// Counted loops end by themselves, so they may stay at one instant for this many looks.
const MAX_LOOKS_AT_ONE_TIME: u32 = 32;
/// Without a horizon, a run is taken to be endless after this many rounds of open loops.
const MAX_OPEN_ROUNDS: u64 = 1 << 22;
/// The same for changes of the series. This is 30 years of minutes.
const MAX_OPEN_CHANGES: u64 = 1 << 24;

/// Counts the rounds of a run's loops. An open one is a `repeat forever`, or a `goto` that leads
/// back.
#[derive(Default)]
pub struct StallDetector {
    rounds: u64,
    open_rounds: u64,
    changes: u64,
    /// As they were at the last look.
    open_rounds_before: u64,
    time_before: f64,
    looks_at_one_time: u32,
}

/// Why a run cannot be finished, and what to do about it.
pub struct Stall {
    pub cause: String,
    pub remedy: &'static str,
}

impl StallDetector {
    /// Counts a round, and says whether it is time to [`look`](Self::look).
    #[inline(always)]
    pub fn count(&mut self, is_open: bool) -> bool {
        self.rounds += 1;
        self.open_rounds += u64::from(is_open);
        self.rounds.is_multiple_of(ROUNDS_PER_LOOK)
    }

    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// Counts a change of the series, and says whether a run without a horizon has had too many.
    pub fn count_change(&mut self) -> bool {
        self.changes += 1;
        self.changes > MAX_OPEN_CHANGES
    }

    /// `has_waited` says that the latest round ended with a step that waits for a condition.
    #[cold]
    pub fn look(&mut self, time: f64, horizon: f64, has_waited: bool) -> Option<Stall> {
        let hours = time - self.time_before;
        let open_rounds = self.open_rounds - self.open_rounds_before;
        self.time_before = time;
        self.open_rounds_before = self.open_rounds;
        self.looks_at_one_time = if hours > 0.0 {
            0
        } else {
            self.looks_at_one_time + 1
        };

        let is_mostly_open = open_rounds >= ROUNDS_PER_LOOK / 4;
        if hours <= 0.0 && (is_mostly_open || self.looks_at_one_time > MAX_LOOKS_AT_ONE_TIME) {
            return Some(Stall {
                cause: format!(
                    "at {} h the devices switch for ever, and no time passes",
                    short(time)
                ),
                remedy: "leave a gap between the threshold that starts a step and the one that ends \
                         it, and let every way round a loop pass a step that takes time",
            });
        }

        let rounds_to_come = open_rounds as f64 * (horizon - time) / hours;
        let most = if has_waited {
            MAX_WAITING_ROUNDS
        } else {
            MAX_STEPS_PER_RUN
        };
        if horizon.is_finite() && is_mostly_open && rounds_to_come > most {
            return Some(Stall {
                cause: format!(
                    "by {} h the devices switch so fast that a run would have over {most:e} steps",
                    short(time)
                ),
                remedy: "widen the gap between their thresholds, or replace the fastest cycle by one step of its mean power",
            });
        }

        (horizon.is_infinite() && self.open_rounds > MAX_OPEN_ROUNDS).then(|| Stall {
            cause: format!(
                "a run has not ended after {} rounds of its loops",
                grouped(MAX_OPEN_ROUNDS)
            ),
            remedy: "say when the mission ends, like `horizon 72 h`",
        })
    }
}
