//! Tells a power from an energy, and a meter's running total from the energies of intervals.

use crate::diagnostic::{Diagnostic, Fact, Remedy};
use crate::language::Dimension;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::read::{Clues, Placement, Point, Request, Stamp};
use crate::measure::setting::{COUNTER, INVERT, PER_INTERVAL};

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
/// An idle counter stays at one reading in at least this many rows for each in which it moves.
const STAYS_PER_MOVE: usize = 3;
/// A load may step up once and stay there. With this many such steps it is more like a counter.
const MIN_IDLE_RISES: usize = 2;
/// Energies that hardly change, and would mean more watts than this, are more likely a counter's.
const DOUBTFUL_STEADY_WATTS: f64 = 20e3;

/// What a reading says about the time up to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// A power or a current, which holds until the next row (a zero-order hold).
    Power,
    /// A power or a current, which is the mean of the interval that ends at the row's time.
    MeanPower,
    /// The energy or the charge of the row's own interval.
    IntervalEnergy,
    /// A running total of energy or charge.
    Counter,
}

impl Meaning {
    /// Fails where two meanings are plausible.
    pub fn of(
        points: &[Point],
        dimension: Dimension,
        clues: Clues,
        stamp: Stamp,
        request: &Request,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let is_energy = dimension.time == 1;
        match request.is_counter {
            _ if !is_energy && stamp == Stamp::End => Ok(Self::MeanPower),
            _ if !is_energy => Ok(Self::Power),
            Some(true) => Ok(Self::Counter),
            Some(false) => Ok(Self::IntervalEnergy),
            None if clues.is_per_interval => Ok(Self::IntervalEnergy),
            None => Self::infer(&Trend::of(points, request.step), clues, remarks),
        }
    }

    /// Whether a reading stands for one interval, and says nothing about a gap beside it.
    pub fn is_of_interval(self) -> bool {
        matches!(self, Self::MeanPower | Self::IntervalEnergy)
    }

    fn infer(
        trend: &Trend,
        clues: Clues,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        if clues.is_like_counter_beside && trend.falls == 0 {
            let message =
                "the energies never fall, so they are read as a counter, like those beside";
            let help = Remedy::new(
                "if each is the energy of its own interval, give {}",
                [PER_INTERVAL],
            );
            remarks.push(Diagnostic::note(message).help(help));
            return Ok(Self::Counter);
        }
        if trend.is_surely_a_counter(clues) {
            let message = "the energies keep rising, so they are read as a counter";
            let help = Remedy::new(
                "if each is the energy of its own interval, give {}",
                [PER_INTERVAL],
            );
            remarks.push(Diagnostic::note(message).help(help));
            return Ok(Self::Counter);
        }

        if trend.may_be_a_counter() {
            let (direction, help) = if trend.rises > trend.falls {
                (
                    "rise",
                    Remedy::new("give {} or {}", [COUNTER, PER_INTERVAL]),
                )
            } else {
                (
                    "fall",
                    Remedy::new(
                        "give {} and {}, or else {}",
                        [COUNTER, INVERT, PER_INTERVAL],
                    ),
                )
            };
            let message = format!(
                "the energies mostly {direction}, \
                 so they may be a running total or the energy of each interval"
            );
            return Err(Diagnostic::error(message).help(help));
        }

        if trend.may_be_an_idle_counter() {
            let message = "the energies hardly change, \
                           so they may be an idle counter or the energy of each interval";
            let is_too_much = trend.first > DOUBTFUL_STEADY_WATTS * trend.row_hours;
            if clues.is_total || is_too_much {
                return Err(Diagnostic::error(message)
                    .help(Remedy::new("give {} or {}", [COUNTER, PER_INTERVAL])));
            }
            if trend.falls == 0 {
                let help = Remedy::new(
                    "they are read as the second; give {} or {}",
                    [COUNTER, PER_INTERVAL],
                );
                remarks.push(Diagnostic::warning(message).help(help));
            }
        }
        Ok(Self::IntervalEnergy)
    }

    /// Which time a reading stands for.
    pub fn fact(self, placement: &Placement) -> Fact {
        let end = match placement.stamp {
            Stamp::End => "ends",
            Stamp::Instant | Stamp::Start => "starts",
        };
        let mut text = match self {
            Self::Power => "each reading holds from its time on".to_owned(),
            Self::MeanPower | Self::IntervalEnergy => {
                format!("each reading is for the interval that {end} at its time")
            }
            Self::Counter => "each reading is the running total at its time".to_owned(),
        };
        if placement.is_stamp_inferred && self.is_of_interval() {
            text += ", since the last is 00:00";
        }
        Fact::new("stamp", text)
    }
}

/// How the values move from row to row.
#[derive(Default)]
struct Trend {
    rises: usize,
    falls: usize,
    /// Falls to under half.
    resets: usize,
    /// Values that equal the one before.
    stays: usize,
    first: f64,
    last: f64,
    /// The mean time from one row to the next.
    row_hours: f64,
}

impl Trend {
    fn of(points: &[Point], step: Option<f64>) -> Self {
        let mut values = points
            .iter()
            .map(|point| point.value)
            .filter(|value| !value.is_nan());
        let first = values.next().unwrap_or(0.0);
        let span = points[points.len() - 1].seconds - points[0].seconds;
        let row_seconds = step.unwrap_or(span / (points.len() - 1) as f64);
        let mut trend = Self {
            row_hours: row_seconds / SECONDS_PER_HOUR,
            first,
            last: first,
            ..Self::default()
        };

        for value in values {
            trend.rises += usize::from(value > trend.last);
            trend.falls += usize::from(value < trend.last);
            trend.resets += usize::from(value < trend.last / 2.0);
            trend.stays += usize::from(value == trend.last);
            trend.last = value;
        }
        trend
    }

    fn is_surely_a_counter(&self, clues: Clues) -> bool {
        let only_glitches = self.falls * RISES_PER_GLITCH <= self.rises;
        let only_resets = self.falls == self.resets && self.falls * RISES_PER_RESET <= self.rises;
        let keeps_rising = self.rises >= MIN_COUNTER_RISES && (only_glitches || only_resets);
        let mostly_rises = self.rises > RISES_PER_FALL_IN_A_TOTAL * self.falls;
        let is_instrument_total =
            clues.is_beside_current && self.falls == self.resets && self.may_be_a_counter();
        keeps_rising || (mostly_rises && (clues.is_total || is_instrument_total))
    }

    fn may_be_an_idle_counter(&self) -> bool {
        if self.stays + self.rises == 0 {
            return false;
        }
        let is_steady = self.stays >= STAYS_PER_MOVE * (self.rises + self.falls);
        let ends_near_start = self.first > DOUBTFUL_OFFSET * (self.last - self.first).abs();
        let only_glitches = self.falls <= self.resets;
        let barely_moves = ends_near_start && (self.falls == 0 || (is_steady && only_glitches));
        let climbs_in_steps = is_steady && self.falls == 0 && self.rises >= MIN_IDLE_RISES;

        // Without a span, the times are at fault, and that is reported later.
        self.row_hours > 0.0 && (barely_moves || climbs_in_steps)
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
