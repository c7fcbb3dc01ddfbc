//! How long a run can last, for the tools that need a time bound.
//!
//! Every probability here is an upper bound on that of outlasting a time, in hours. The devices'
//! are added (the union bound), and one device's is the least of three:
//!
//! - 0, past its longest possible run;
//! - the convolution of its durations, each rounded up to a grid, if they are few;
//! - Bernstein's inequality for the durations truncated at `mean + margin`, plus the chance that
//!   one is truncated (Boucheron, Lugosi and Massart, "Concentration Inequalities", chapter 2).

use serde::Serialize;

use super::Component;
use crate::digits::round_up;
use crate::model::Distribution;
use crate::stats::special::least_where;

/// Just under the 1e-9 that the default bound promises.
pub const DEFAULT_RISK: f64 = 9.9e-10;
/// A year, for runs of whose length nothing is known.
const ARBITRARY_HOURS: f64 = 8760.0;
/// The cells of the convolution's grid. One convolution takes about `CELLS² / 2` products.
const CELLS: usize = 400;
/// With more random durations, rounding each up by a cell loses more than the whole grid.
const MAX_CONVOLUTIONS: f64 = CELLS as f64;
/// A chance of truncation so far under [`DEFAULT_RISK`] that a wider margin gains nothing.
const NEGLIGIBLE_CHANCE: f64 = 1e-18;
/// Keeps the first margin above 0, so that doubling makes it grow.
const LEAST_MARGIN: f64 = 1e-30;
/// The relative error allowed for in a sum of durations.
const SUM_ROUNDING: f64 = 1e-13;
/// The significant digits to which a bound's hours and its probability are rounded up.
const HOURS_DIGITS: usize = 3;
const CUT_OFF_DIGITS: usize = 2;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct TimeBound {
    pub hours: f64,
    /// At most this probability belongs to runs that go on past the bound.
    pub cut_off: f64,
}

impl TimeBound {
    /// The bound for runs that only a fixed horizon is known to end.
    pub fn by_horizon(horizon: Option<f64>, requested: Option<f64>) -> Self {
        let end = horizon.unwrap_or(f64::INFINITY);
        let hours = requested.or(horizon).unwrap_or(ARBITRARY_HOURS).min(end);
        let cut_off = if hours < end { 1.0 } else { 0.0 };
        Self { hours, cut_off }
    }

    pub fn new(components: &[Component], horizon: Option<f64>, requested: Option<f64>) -> Self {
        // With an endless device, only the horizon is sure to end a run.
        if components.iter().any(|component| component.is_endless) {
            return Self::by_horizon(horizon, requested);
        }

        let durations = |component: &Component| {
            let steps = component.program.steps.iter();
            let durations = steps.map(|step| step.duration.clone());
            durations.zip(component.weights.iter().copied()).collect()
        };
        let devices: Vec<Durations> = components.iter().map(durations).collect();
        let bound = Self::of_durations(&devices, requested, 0.0);

        let end = horizon.unwrap_or(f64::INFINITY);
        if bound.hours >= end {
            Self {
                hours: end,
                cut_off: 0.0,
            }
        } else {
            bound
        }
    }

    /// The bound for devices that take at most these durations, but with the chance `doubt`. That
    /// is at most half of the default risk.
    pub fn of_durations(devices: &[Durations], requested: Option<f64>, doubt: f64) -> Self {
        let totals: Vec<TotalDuration> = devices.iter().map(TotalDuration::new).collect();
        let random = totals.iter().flat_map(|total| &total.random);
        let convolutions: f64 = random.map(|(_, times)| times).sum();
        let convolve = convolutions <= MAX_CONVOLUTIONS;

        match requested {
            Some(hours) => Self::at(hours, &totals, convolve, doubt),
            None => Self::at_default_risk(&totals, convolve, doubt),
        }
    }

    pub fn rounded_up(hours: f64, cut_off: f64) -> Self {
        Self {
            hours: round_up(hours, HOURS_DIGITS),
            cut_off: round_up(cut_off, CUT_OFF_DIGITS).min(1.0),
        }
    }

    fn at(hours: f64, totals: &[TotalDuration], convolve: bool, doubt: f64) -> Self {
        let chances = totals.iter().map(|total| total.outlasts(hours, convolve));
        let cut_off = round_up(doubt + chances.sum::<f64>(), CUT_OFF_DIGITS).min(1.0);
        Self { hours, cut_off }
    }

    fn at_default_risk(totals: &[TotalDuration], convolve: bool, doubt: f64) -> Self {
        let risk_each = (DEFAULT_RISK - doubt) / totals.len() as f64;
        let longest = totals
            .iter()
            .map(|total| total.upper_quantile(risk_each, convolve))
            .fold(0.0, f64::max);
        let hours = round_up(longest, HOURS_DIGITS);

        let is_sure = doubt == 0.0 && totals.iter().all(|total| total.surely_ends_by(hours));
        let cut_off = if is_sure { 0.0 } else { DEFAULT_RISK };
        Self { hours, cut_off }
    }
}

/// One device's durations, each with how often it occurs in a run.
pub type Durations = Vec<(Distribution, f64)>;

/// A duration, and how often it occurs in a run.
type Repeated<'a> = (&'a Distribution, f64);

/// The sum of one device's durations.
struct TotalDuration<'a> {
    /// The sum of the fixed durations.
    fixed: f64,
    random: Vec<Repeated<'a>>,
    mean: f64,
    variance: f64,
    longest: f64,
    truncations: Vec<Truncation>,
}

struct Truncation {
    margin: f64,
    /// The chance that some duration exceeds its mean by more than the margin.
    chance: f64,
}

/// The margins to try, which double from the greatest standard deviation.
fn truncations(random: &[Repeated]) -> Vec<Truncation> {
    let means: Vec<f64> = random.iter().map(|(duration, _)| duration.mean()).collect();
    let mut margin = random
        .iter()
        .map(|(duration, _)| duration.variance().sqrt())
        .fold(LEAST_MARGIN, f64::max);

    let mut truncations = Vec::new();
    let mut chance = 1.0;
    while chance > NEGLIGIBLE_CHANCE && margin.is_finite() {
        chance = random
            .iter()
            .zip(&means)
            .map(|((duration, times), mean)| times * duration.tail(mean + margin))
            .sum();
        truncations.push(Truncation { margin, chance });
        margin *= 2.0;
    }
    truncations
}

fn sum_of(durations: &[Repeated], value: fn(&Distribution) -> f64) -> f64 {
    durations
        .iter()
        .map(|(duration, times)| value(duration) * times)
        .sum()
}

impl<'a> TotalDuration<'a> {
    fn new(durations: &'a Durations) -> Self {
        let (fixed, random): (Vec<Repeated>, Vec<Repeated>) = durations
            .iter()
            .map(|(duration, times)| (duration, *times))
            .partition(|(duration, _)| duration.fixed().is_some());

        let fixed = sum_of(&fixed, Distribution::mean);
        Self {
            mean: fixed + sum_of(&random, Distribution::mean),
            variance: sum_of(&random, Distribution::variance),
            longest: fixed + sum_of(&random, |duration| duration.support().1),
            truncations: truncations(&random),
            fixed,
            random,
        }
    }

    fn surely_ends_by(&self, hours: f64) -> bool {
        self.longest * (1.0 - SUM_ROUNDING) <= hours
    }

    /// Bernstein's bound on the chance of outlasting `hours`, at the best margin.
    fn bernstein(&self, hours: f64) -> f64 {
        if self.surely_ends_by(hours) {
            return 0.0;
        }

        let excess = hours - self.mean;
        let bound = |Truncation { margin, chance }: &Truncation| {
            let exponent = -excess / (2.0 * (self.variance / excess + margin / 3.0));
            chance + exponent.exp()
        };
        if excess > 0.0 {
            self.truncations.iter().map(bound).fold(1.0, f64::min)
        } else {
            1.0
        }
    }

    /// The width of a cell, if the grid reaches from the fixed durations' sum to `hours`.
    fn cell_width(&self, hours: f64) -> f64 {
        (hours - self.fixed) / CELLS as f64
    }

    /// The chance of outlasting `fixed + cell * width`, for each cell from 0 to [`CELLS`].
    fn convolved_tails(&self, width: f64) -> Vec<f64> {
        let mut tails = vec![0.0; CELLS + 1];
        for (duration, times) in &self.random {
            let own: Vec<f64> = (0..=CELLS)
                .map(|cell| duration.tail(cell as f64 * width))
                .collect();
            for _ in 0..*times as usize {
                tails = tails_of_sum(&own, &tails);
            }
        }
        tails
    }

    fn outlasts(&self, hours: f64, convolve: bool) -> f64 {
        let chance = self.bernstein(hours);
        if convolve && hours > self.fixed {
            let tails = self.convolved_tails(self.cell_width(hours));
            chance.min(tails[CELLS])
        } else {
            chance
        }
    }

    /// A time that is outlasted with a chance of at most `risk`.
    fn upper_quantile(&self, risk: f64, convolve: bool) -> f64 {
        let hours = least_where(0.0, f64::MAX, |hours| self.bernstein(hours) <= risk);
        if !convolve || self.surely_ends_by(hours) {
            return hours;
        }

        // The convolution may find an earlier time.
        let width = self.cell_width(hours);
        let tails = self.convolved_tails(width);
        match tails.iter().position(|tail| *tail <= risk) {
            Some(cell) => self.fixed + cell as f64 * width,
            None => hours,
        }
    }
}

/// The tails of `X + Y` from those of each: `P(X + Y > n) = P(X > n) + Σ P(X = i) P(Y > n - i)`.
fn tails_of_sum(x: &[f64], y: &[f64]) -> Vec<f64> {
    let mut sum = x.to_vec();
    let mut previous_tail = 1.0;
    for (cell, own_tail) in x.iter().enumerate() {
        let mass = previous_tail - own_tail;
        for (total, other_tail) in sum[cell..].iter_mut().zip(y) {
            *total += mass * other_tail;
        }
        previous_tail = *own_tail;
    }
    sum
}
