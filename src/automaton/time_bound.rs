//! How long a run can last, for the tools that need a time bound.
//!
//! Every probability here is an upper bound on that of outlasting a time, in hours. A device's is the
//! least of three: 0 past its longest possible run; a convolution of its durations rounded up, if
//! they are few; and Bernstein's inequality for durations cut at `mean + m`, plus the chance of a cut.

use serde::Serialize;

use super::Component;
use crate::digits::round_up;
use crate::model::Distribution;
use crate::stats::special::least_where;

/// Just under the 1e-9 that the default bound promises.
const DEFAULT_RISK: f64 = 9.9e-10;
const CELLS: usize = 400;
const MAX_CONVOLUTIONS: f64 = 400.0;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct TimeBound {
    pub hours: f64,
    /// At most this probability belongs to runs that go on past the bound.
    pub cut_off: f64,
}

impl TimeBound {
    pub fn new(components: &[Component], horizon: Option<f64>, requested: Option<f64>) -> Self {
        let end = horizon.unwrap_or(f64::INFINITY);
        if components.iter().any(|component| component.is_endless) {
            let hours = requested.unwrap_or(end).min(end);
            return Self {
                hours,
                cut_off: f64::from(hours < end),
            };
        }
        let totals: Vec<Total> = components.iter().map(Total::new).collect();
        let convolve = totals
            .iter()
            .flat_map(|total| &total.random)
            .map(|(_, times)| times)
            .sum::<f64>()
            <= MAX_CONVOLUTIONS;
        let (hours, cut_off) = match requested {
            Some(hours) => (
                hours,
                round_up(
                    totals
                        .iter()
                        .map(|total| total.outlasts(hours, convolve))
                        .sum(),
                    2,
                )
                .min(1.0),
            ),
            None => {
                let share = DEFAULT_RISK / totals.len() as f64;
                let longest = totals
                    .iter()
                    .map(|total| total.quantile(share, convolve))
                    .fold(0.0, f64::max);
                let hours = round_up(longest, 3);
                (
                    hours,
                    if totals.iter().all(|total| total.surely_ends_by(hours)) {
                        0.0
                    } else {
                        DEFAULT_RISK
                    },
                )
            }
        };
        if hours >= end {
            Self {
                hours: end,
                cut_off: 0.0,
            }
        } else {
            Self { hours, cut_off }
        }
    }
}

/// The total duration of one device.
struct Total<'a> {
    fixed: f64,
    /// Each random duration, and how often it occurs.
    random: Vec<(&'a Distribution, f64)>,
    mean: f64,
    variance: f64,
    longest: f64,
    /// Pairs of a margin and the chance that some duration exceeds its mean by more.
    cuts: Vec<(f64, f64)>,
}

impl<'a> Total<'a> {
    fn new(component: &'a Component) -> Self {
        let durations = component
            .program
            .steps
            .iter()
            .map(|step| &step.duration)
            .zip(component.weights.iter().copied());
        let (fixed, random): (Vec<_>, Vec<_>) =
            durations.partition(|(duration, _)| duration.fixed().is_some());
        let total = |parts: &[(&Distribution, f64)], of: fn(&Distribution) -> f64| -> f64 {
            parts
                .iter()
                .map(|(duration, times)| of(duration) * times)
                .sum()
        };
        let fixed = total(&fixed, Distribution::mean);
        let means: Vec<f64> = random.iter().map(|(duration, _)| duration.mean()).collect();
        let mut margin = random
            .iter()
            .map(|(duration, _)| duration.variance().sqrt())
            .fold(1e-30, f64::max);
        let mut cuts = Vec::new();
        while cuts.last().is_none_or(|(_, chance)| *chance > 1e-18) && margin.is_finite() {
            let chances = random
                .iter()
                .zip(&means)
                .map(|((duration, times), mean)| times * duration.tail(mean + margin));
            cuts.push((margin, chances.sum()));
            margin *= 2.0;
        }
        Self {
            mean: fixed + total(&random, Distribution::mean),
            variance: total(&random, Distribution::variance),
            longest: fixed + total(&random, |duration| duration.support().1),
            fixed,
            random,
            cuts,
        }
    }

    /// Allows for the rounding in a sum of durations.
    fn surely_ends_by(&self, hours: f64) -> bool {
        self.longest * (1.0 - 1e-13) <= hours
    }

    fn bernstein(&self, hours: f64) -> f64 {
        let excess = hours - self.mean;
        if self.surely_ends_by(hours) {
            return 0.0;
        }
        let bound = |(margin, chance): &(f64, f64)| {
            chance + (-excess / (2.0 * (self.variance / excess + margin / 3.0))).exp()
        };
        if excess > 0.0 {
            self.cuts.iter().map(bound).fold(1.0, f64::min)
        } else {
            1.0
        }
    }

    /// The chance of outlasting `fixed + cell * width`, for each cell up to `hours`.
    fn convolved(&self, hours: f64) -> (f64, Vec<f64>) {
        let width = (hours - self.fixed) / CELLS as f64;
        let mut tails = vec![0.0; CELLS + 1];
        for (duration, times) in &self.random {
            let own: Vec<f64> = (0..=CELLS)
                .map(|cell| duration.tail(cell as f64 * width))
                .collect();
            for _ in 0..*times as usize {
                let mut next = own.clone();
                for cell in 0..=CELLS {
                    let mass = cell.checked_sub(1).map_or(1.0, |before| own[before]) - own[cell];
                    next[cell..]
                        .iter_mut()
                        .zip(&tails)
                        .for_each(|(sum, tail)| *sum += mass * tail);
                }
                tails = next;
            }
        }
        (width, tails)
    }

    fn outlasts(&self, hours: f64, convolve: bool) -> f64 {
        let chance = self.bernstein(hours);
        if convolve && hours > self.fixed {
            chance.min(self.convolved(hours).1[CELLS])
        } else {
            chance
        }
    }

    fn quantile(&self, share: f64, convolve: bool) -> f64 {
        let hours = least_where(0.0, f64::MAX, |hours| self.bernstein(hours) <= share);
        if !convolve || self.surely_ends_by(hours) {
            return hours;
        }
        let (width, tails) = self.convolved(hours);
        tails
            .iter()
            .position(|tail| *tail <= share)
            .map_or(hours, |cell| self.fixed + cell as f64 * width)
    }
}
