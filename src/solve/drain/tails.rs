//! Ranges that hold the time or the energy of a part, but for a small probability.
//!
//! Each sample has its far tails cut off. Bennett's inequality then bounds its moment generating
//! function by its mean, variance and range, and Chernoff's bound turns that into a range for the
//! sum (Bennett, "Probability Inequalities for the Sum of Independent Random Variables", 1962).

use super::mission::{Algebra, Amount, Mission, Part};

/// The exponents that are tried, in half octaves from the one that suits a normal distribution.
const HALF_OCTAVES: std::ops::RangeInclusive<i32> = -16..=8;
/// Far more than the round-off in a bound, as a share of it.
const ROUND_OFF_SHARE: f64 = 1e-12;
/// Below this, `exp(x) - 1 - x` loses its digits.
const SMALL_EXPONENT: f64 = 1e-3;

/// What is known of a quantity that is not negative. Its range is that without the cut tails.
#[derive(Clone, Copy)]
pub struct Summary {
    pub mean: f64,
    pub variance: f64,
    pub least: f64,
    pub greatest: f64,
}

/// The time or the energy of each of a mission's draws.
pub struct Tails {
    draws: Vec<Summary>,
}

/// Bounds the logarithm of the moment generating function at one exponent.
struct LogMoment<'a> {
    tails: &'a Tails,
    exponent: f64,
}

/// The share of the runs that a mixture has so far, and its summary over them.
#[derive(Clone, Copy)]
pub struct Weighted(f64, Summary);

impl Summary {
    fn of(amount: &Amount, tail_cut: f64) -> Self {
        let mean = amount.mean();
        let (least, greatest) = amount.central_range(tail_cut);
        Self {
            mean,
            variance: amount.variance(),
            least: least.min(mean),
            greatest: greatest.max(mean),
        }
    }

    /// The product of two independent quantities.
    fn times(self, other: Self) -> Self {
        let other_square = other.variance + other.mean * other.mean;
        Self {
            mean: self.mean * other.mean,
            variance: self.variance * other_square + self.mean * self.mean * other.variance,
            least: self.least * other.least,
            greatest: self.greatest * other.greatest,
        }
    }

    fn log_moment(&self, exponent: f64) -> f64 {
        let end = if exponent > 0.0 {
            self.greatest
        } else {
            self.least
        };

        // Below its value at the end, `(exp(x) - 1 - x) / x²` only falls.
        let reach = exponent * (end - self.mean);
        let curvature = if reach < SMALL_EXPONENT {
            (1.0 + reach) / 2.0
        } else {
            (reach.exp_m1() - reach) / (reach * reach)
        };
        let spread = (exponent * exponent * self.variance * curvature).ln_1p();
        (exponent * self.mean + spread).min(exponent * end)
    }
}

impl Tails {
    /// `tail_cuts` has the probability that is cut from each tail of each draw's samples.
    pub fn of_times(mission: &Mission, tail_cuts: &[f64]) -> Self {
        let draws = mission.draws.iter().zip(tail_cuts);
        let draws = draws.map(|(draw, cut)| Summary::of(&draw.hours, *cut));
        Self {
            draws: draws.collect(),
        }
    }

    pub fn of_energies(mission: &Mission, tail_cuts: &[f64]) -> Self {
        let draws = mission.draws.iter().zip(tail_cuts);
        let draws = draws.map(|(draw, cut)| {
            Summary::of(&draw.watts, *cut).times(Summary::of(&draw.hours, *cut))
        });
        Self {
            draws: draws.collect(),
        }
    }

    pub fn summary(&self, part: &Part) -> Option<Summary> {
        Some(self.of(part)?.1)
    }

    /// A value that the part exceeds with a probability of at most `exception`.
    pub fn upper(&self, part: &Part, exception: f64) -> Option<f64> {
        let summary = self.summary(part)?;
        let bounds = self.chernoff(part, summary, exception, 1.0);
        Some(bounds.fold(summary.greatest, f64::min) * (1.0 + ROUND_OFF_SHARE))
    }

    /// A value that the part stays below with a probability of at most `exception`.
    pub fn lower(&self, part: &Part, exception: f64) -> Option<f64> {
        let summary = self.summary(part)?;
        let bounds = self.chernoff(part, summary, exception, -1.0);
        Some(bounds.fold(summary.least, f64::max) * (1.0 - ROUND_OFF_SHARE))
    }

    /// One bound for each exponent that is tried.
    fn chernoff(
        &self,
        part: &Part,
        summary: Summary,
        exception: f64,
        sign: f64,
    ) -> impl Iterator<Item = f64> {
        let surprise = -exception.ln();
        let usual = sign * (2.0 * surprise / summary.variance).sqrt();
        let bounds = HALF_OCTAVES.filter_map(move |half_octaves| {
            let exponent = usual * (f64::from(half_octaves) / 2.0).exp2();
            let log_moment = LogMoment {
                tails: self,
                exponent,
            };
            Some((log_moment.of(part)? + surprise) / exponent)
        });
        bounds.filter(|bound| bound.is_finite())
    }
}

/// For each draw, the probability to cut from each tail so that a run of `part` loses about
/// `exception` in all.
pub fn tail_cuts(mission: &Mission, part: &Part, exception: f64) -> Vec<f64> {
    let each = exception / mission.draws.len() as f64;
    let uses = mission.uses(part).into_iter();
    uses.map(|times| each / (4.0 * times.max(1.0))).collect()
}

/// The probability that a run of `part` has a sample in a tail that is cut off.
pub fn cut_off(mission: &Mission, part: &Part, tail_cuts: &[f64]) -> f64 {
    let tails = |amount: &Amount| 2.0 * f64::from(amount.distribution.support().1.is_infinite());
    let draws = mission.draws.iter().zip(mission.uses(part)).zip(tail_cuts);
    draws
        .map(|((draw, times), cut)| (tails(&draw.watts) + tails(&draw.hours)) * times * cut)
        .sum()
}

impl Algebra for Tails {
    type Value = Weighted;

    fn nothing(&self) -> Weighted {
        Weighted(1.0, Summary::of(&Amount::of(0.0), 0.0))
    }

    fn draw(&self, index: usize) -> Option<Weighted> {
        Some(Weighted(1.0, self.draws[index]))
    }

    fn then(
        &self,
        Weighted(_, first): &Weighted,
        Weighted(_, second): &Weighted,
    ) -> Option<Weighted> {
        let sum = Summary {
            mean: first.mean + second.mean,
            variance: first.variance + second.variance,
            least: first.least + second.least,
            greatest: first.greatest + second.greatest,
        };
        Some(Weighted(1.0, sum))
    }

    fn or(&self, so_far: Option<Weighted>, chance: f64, branch: &Weighted) -> Option<Weighted> {
        let Weighted(_, branch) = *branch;
        let Some(Weighted(weight, all)) = so_far else {
            return Some(Weighted(chance, branch));
        };

        let share = chance / (weight + chance);
        let distance = branch.mean - all.mean;
        let within = (1.0 - share) * all.variance + share * branch.variance;
        let mixture = Summary {
            mean: all.mean + share * distance,
            variance: within + share * (1.0 - share) * distance * distance,
            least: all.least.min(branch.least),
            greatest: all.greatest.max(branch.greatest),
        };
        Some(Weighted(weight + chance, mixture))
    }
}

impl Algebra for LogMoment<'_> {
    type Value = f64;

    fn nothing(&self) -> f64 {
        0.0
    }

    fn draw(&self, index: usize) -> Option<f64> {
        let value = self.tails.draws[index].log_moment(self.exponent);
        value.is_finite().then_some(value)
    }

    fn then(&self, first: &f64, second: &f64) -> Option<f64> {
        Some(first + second)
    }

    fn or(&self, so_far: Option<f64>, chance: f64, branch: &f64) -> Option<f64> {
        let own = chance.ln() + branch;
        let with_others = |others: f64| own.max(others) + (-(own - others).abs()).exp().ln_1p();
        Some(so_far.map_or(own, with_others))
    }
}
