//! Tells a power from an energy, and a meter's running total from the energies of intervals.

use crate::diagnostic::Diagnostic;
use crate::language::Dimension;
use crate::measure::read::{Point, Request};
use crate::measure::wording::Fact;

/// With fewer rises, the energies of intervals may keep rising by chance.
const MIN_COUNTER_RISES: usize = 20;
/// A counter rises at least this many times for each fall, since only a glitch makes it fall.
const RISES_PER_GLITCH: usize = 50;
/// The same where every fall is a reset, as in a daily total.
const RISES_PER_RESET: usize = 8;
/// The same where the heading speaks of a total, which needs less evidence.
const RISES_PER_FALL_IN_A_TOTAL: usize = 3;
/// Energies that move one way more than this many times as often as the other may be a counter's.
const DOUBTFUL_IMBALANCE: usize = 4;
/// So may a few that move only one way, from a start of over this many times their whole change.
const DOUBTFUL_OFFSET: f64 = 10.0;

/// What a reading says about the time up to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// A power or a current, which holds until the next row (a zero-order hold).
    Power,
    /// The energy or the charge of the row's own interval.
    IntervalEnergy,
    /// A running total of energy or charge.
    Counter,
}

impl Meaning {
    /// `is_total` where the heading speaks of a total. Fails where two meanings are plausible.
    pub fn of(
        points: &[Point],
        dimension: Dimension,
        is_total: bool,
        request: &Request,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let is_energy = dimension.time == 1;
        match request.is_counter {
            None if !is_energy => Ok(Self::Power),
            Some(_) if !is_energy => {
                let message =
                    "--counter and --per-interval need an energy, and these readings are none";
                let help = "give the right --column, or --unit Wh or kWh";
                Err(Diagnostic::error(message).help(help))
            }
            Some(true) => Ok(Self::Counter),
            Some(false) => Ok(Self::IntervalEnergy),
            None => Self::infer(&Trend::of(points), is_total, remarks),
        }
    }

    fn infer(
        trend: &Trend,
        is_total: bool,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        if trend.is_surely_a_counter(is_total) {
            let message = "the energies keep rising, so they are read as a counter";
            let help = "if each is the energy of its own interval, give --per-interval";
            remarks.push(Diagnostic::note(message).help(help));
            return Ok(Self::Counter);
        }

        if trend.may_be_a_counter() {
            let (direction, flags) = if trend.rises > trend.falls {
                ("rise", "--counter")
            } else {
                ("fall", "--counter --invert")
            };
            let message = format!(
                "the energies mostly {direction}, \
                 so they may be a running total or the energy of each interval"
            );
            return Err(Diagnostic::error(message).help(format!("give {flags} or --per-interval")));
        }
        Ok(Self::IntervalEnergy)
    }

    /// Continues the fact that names the column of values.
    pub fn fact(self) -> Option<Fact> {
        match self {
            Self::Power => None,
            Self::IntervalEnergy => Some(Fact::new("", "each for its own interval")),
            Self::Counter => Some(Fact::new("", "a running total")),
        }
    }
}

/// How the values move from row to row.
#[derive(Default)]
struct Trend {
    rises: usize,
    falls: usize,
    /// Falls to under half.
    resets: usize,
    first: f64,
    last: f64,
}

impl Trend {
    fn of(points: &[Point]) -> Self {
        let mut values = points
            .iter()
            .map(|point| point.value)
            .filter(|value| !value.is_nan());
        let first = values.next().unwrap_or(0.0);
        let mut trend = Self {
            first,
            last: first,
            ..Self::default()
        };

        for value in values {
            trend.rises += usize::from(value > trend.last);
            trend.falls += usize::from(value < trend.last);
            trend.resets += usize::from(value < trend.last / 2.0);
            trend.last = value;
        }
        trend
    }

    fn is_surely_a_counter(&self, is_total: bool) -> bool {
        let only_glitches = self.falls * RISES_PER_GLITCH <= self.rises;
        let only_resets = self.falls == self.resets && self.falls * RISES_PER_RESET <= self.rises;
        let keeps_rising = self.rises >= MIN_COUNTER_RISES && (only_glitches || only_resets);
        keeps_rising || (is_total && self.rises > RISES_PER_FALL_IN_A_TOTAL * self.falls)
    }

    fn may_be_a_counter(&self) -> bool {
        let most = self.rises.max(self.falls);
        let least = self.rises.min(self.falls);
        let is_lopsided = most >= DOUBTFUL_IMBALANCE && least * DOUBTFUL_IMBALANCE < most;
        let is_monotonic = most > 1 && least == 0;
        let starts_high = self.first > DOUBTFUL_OFFSET * (self.last - self.first).abs();
        is_lopsided || (is_monotonic && starts_high)
    }
}
