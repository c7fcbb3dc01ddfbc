//! A draining mission in which every sample is independent, and nothing has a name.

use std::collections::HashMap;

use crate::model::Distribution;

/// The round-off in one chance, or in the probability of one count.
const CHANCE_ROUND_OFF: f64 = 4.0 * f64::EPSILON;
/// Two lengths that differ by less than this share are the same but for round-off.
const SAME_LENGTH_SHARE: f64 = 4.0 * f64::EPSILON;

type AmountKey = (u64, u64, (&'static str, Vec<u64>));

#[derive(Clone, Default)]
pub struct Mission {
    /// The steps that the parts refer to. Equal steps share one.
    pub draws: Vec<Draw>,
    pub devices: Vec<Part>,
    index_of: HashMap<[AmountKey; 2], usize>,
}

/// One step. Neither amount is ever negative.
#[derive(Clone)]
pub struct Draw {
    pub watts: Amount,
    pub hours: Amount,
}

/// `shift` plus `factor` times a sample. The factor is 0 exactly if the amount is fixed.
#[derive(Clone)]
pub struct Amount {
    pub shift: f64,
    pub factor: f64,
    pub distribution: Distribution,
}

#[derive(Clone)]
pub enum Part {
    /// An index into the mission's draws.
    Draw(usize),
    Sequence(Vec<Part>),
    /// Each branch with its chance.
    Choice(Vec<(f64, Part)>),
    /// Each count with its chance, in ascending order.
    Repeat(Vec<(f64, u64)>, Box<Part>),
    /// Only as a device's last part. It stands for one round until a horizon gives it a count.
    Forever(Box<Part>),
}

/// What a part comes to in some respect, such as its distribution or its transform.
pub trait Algebra {
    type Value: Clone;

    /// The value of no steps at all.
    fn nothing(&self) -> Self::Value;
    fn draw(&self, index: usize) -> Option<Self::Value>;
    fn then(&self, first: &Self::Value, second: &Self::Value) -> Option<Self::Value>;
    /// Adds a branch that has this chance to those so far.
    fn or(
        &self,
        so_far: Option<Self::Value>,
        chance: f64,
        branch: &Self::Value,
    ) -> Option<Self::Value>;

    /// Repeated doubling (binary exponentiation).
    fn times(&self, once: &Self::Value, count: u64) -> Option<Self::Value> {
        let Some(highest_bit) = count.checked_ilog2() else {
            return Some(self.nothing());
        };
        let mut all = once.clone();
        for bit in (0..highest_bit).rev() {
            all = self.then(&all, &all)?;
            if (count >> bit) & 1 == 1 {
                all = self.then(&all, once)?;
            }
        }
        Some(all)
    }

    fn of(&self, part: &Part) -> Option<Self::Value> {
        match part {
            Part::Draw(index) => self.draw(*index),
            Part::Forever(body) => self.of(body),
            Part::Sequence(parts) => {
                let Some((first, rest)) = parts.split_first() else {
                    return Some(self.nothing());
                };
                let mut all = self.of(first)?;
                for part in rest {
                    all = self.then(&all, &self.of(part)?)?;
                }
                Some(all)
            }
            Part::Choice(branches) => {
                let mut all = None;
                for (chance, branch) in branches {
                    all = Some(self.or(all, *chance, &self.of(branch)?)?);
                }
                all
            }
            Part::Repeat(counts, body) => {
                let once = self.of(body)?;
                let (&(chance, mut done), rest) = counts.split_first()?;
                let mut rounds = self.times(&once, done)?;
                if rest.is_empty() {
                    return Some(rounds);
                }

                let mut all = self.or(None, chance, &rounds)?;
                for &(chance, count) in rest {
                    rounds = self.then(&rounds, &self.times(&once, count - done)?)?;
                    done = count;
                    all = self.or(Some(all), chance, &rounds)?;
                }
                Some(all)
            }
        }
    }
}

impl Mission {
    pub fn add(&mut self, draw: Draw) -> Part {
        let key = [draw.watts.key(), draw.hours.key()];
        let index = *self.index_of.entry(key).or_insert(self.draws.len());
        if index == self.draws.len() {
            self.draws.push(draw);
        }
        Part::Draw(index)
    }

    /// All devices one after the other, which draws the same energy.
    pub fn whole(&self) -> Part {
        Part::Sequence(self.devices.clone())
    }

    /// The most times that each draw is made in `part`.
    pub fn uses(&self, part: &Part) -> Vec<f64> {
        let mut uses = vec![0.0; self.draws.len()];
        part.visit(1.0, &mut |part, times| {
            if let Part::Draw(index) = part {
                uses[*index] += times;
            }
        });
        uses
    }

    /// The most random values of steps in a run of `part`.
    pub fn samples(&self, part: &Part) -> f64 {
        let uses = self.draws.iter().zip(self.uses(part));
        let random = uses.filter(|(draw, _)| draw.fixed_energy().is_none());
        random.map(|(_, times)| times).sum()
    }

    /// The hours that `part` takes, if they are the same in every run.
    pub fn fixed_length(&self, part: &Part) -> Option<f64> {
        match part {
            Part::Draw(index) => self.draws[*index].hours.fixed(),
            Part::Sequence(parts) => parts.iter().map(|part| self.fixed_length(part)).sum(),
            Part::Choice(branches) => {
                let length = self.fixed_length(&branches.first()?.1)?;
                let is_as_long = |(_, branch): &(f64, Part)| {
                    self.fixed_length(branch)
                        .is_some_and(|own| (own - length).abs() <= SAME_LENGTH_SHARE * length)
                };
                branches[1..].iter().all(is_as_long).then_some(length)
            }
            Part::Repeat(counts, body) => match counts[..] {
                [(_, count)] => Some(count as f64 * self.fixed_length(body)?),
                _ => None,
            },
            Part::Forever(_) => None,
        }
    }
}

impl Part {
    pub const NOTHING: Self = Self::Sequence(Vec::new());

    pub fn times(self, count: u64) -> Self {
        Self::Repeat(vec![(1.0, count)], Box::new(self))
    }

    /// Calls `visit` for every part in this one, with the most times that it can run.
    fn visit(&self, times: f64, visit: &mut impl FnMut(&Self, f64)) {
        visit(self, times);
        match self {
            Self::Draw(_) => {}
            Self::Sequence(parts) => parts.iter().for_each(|part| part.visit(times, visit)),
            Self::Choice(branches) => {
                for (_, branch) in branches {
                    branch.visit(times, visit);
                }
            }
            Self::Repeat(counts, body) => {
                let most = counts.last().map_or(0, |(_, count)| *count);
                body.visit(times * most as f64, visit);
            }
            Self::Forever(body) => body.visit(times, visit),
        }
    }

    /// The most by which round-off in the chances can change a probability.
    pub fn chance_error(&self) -> f64 {
        let mut chances = 0.0;
        self.visit(1.0, &mut |part, times| match part {
            Self::Choice(branches) => chances += times * branches.len() as f64,
            Self::Repeat(counts, _) => chances += times * (counts.len() - 1) as f64,
            Self::Draw(_) | Self::Sequence(_) | Self::Forever(_) => {}
        });
        chances * CHANCE_ROUND_OFF
    }

    /// About how many operations [`Algebra::of`] takes.
    pub fn operations(&self) -> usize {
        let mut operations = 0;
        self.visit(1.0, &mut |part, _| {
            operations += match part {
                Self::Repeat(counts, _) => {
                    let most = counts.last().map_or(0, |(_, count)| *count);
                    2 * (counts.len() + most.max(1).ilog2() as usize)
                }
                Self::Draw(_) | Self::Sequence(_) | Self::Choice(_) | Self::Forever(_) => 1,
            };
        });
        operations
    }
}

impl Draw {
    pub fn fixed_energy(&self) -> Option<f64> {
        self.energy()?.fixed()
    }

    /// `None` if both the power and the duration are random.
    pub fn energy(&self) -> Option<Amount> {
        match (self.watts.fixed(), self.hours.fixed()) {
            (Some(watts), _) => Some(self.hours.times(watts)),
            (None, hours) => Some(self.watts.times(hours?)),
        }
    }
}

impl Amount {
    pub fn new(shift: f64, factor: f64, distribution: Distribution) -> Self {
        match distribution.fixed() {
            Some(value) => Self::of(shift + factor * value),
            None if factor == 0.0 => Self::of(shift),
            None => Self {
                shift,
                factor,
                distribution,
            },
        }
    }

    pub fn of(value: f64) -> Self {
        Self {
            shift: value,
            factor: 0.0,
            distribution: Distribution::Fixed(0.0),
        }
    }

    pub fn fixed(&self) -> Option<f64> {
        (self.factor == 0.0).then_some(self.shift)
    }

    pub fn times(&self, number: f64) -> Self {
        let distribution = self.distribution.clone();
        Self::new(self.shift * number, self.factor * number, distribution)
    }

    /// The amount for this value of the sample.
    pub fn at(&self, sample: f64) -> f64 {
        self.shift + self.factor * sample
    }

    /// Its values, which are equally likely, unless it has a density.
    pub fn values(&self) -> Option<Vec<f64>> {
        match &self.distribution {
            Distribution::Fixed(_) => Some(vec![self.shift]),
            Distribution::Empirical(values) => {
                Some(values.iter().map(|value| self.at(*value)).collect())
            }
            _ => None,
        }
    }

    /// The range that leaves out a probability of at most `tail_cut` on either side.
    pub fn central_range(&self, tail_cut: f64) -> (f64, f64) {
        let (low, high) = self.distribution.central_range(tail_cut);
        let [one, other] = [self.at(low), self.at(high)];
        (one.min(other), one.max(other))
    }

    pub fn mean(&self) -> f64 {
        self.at(self.distribution.mean())
    }

    pub fn variance(&self) -> f64 {
        self.factor * self.factor * self.distribution.variance()
    }

    fn key(&self) -> AmountKey {
        let identity = self.distribution.identity();
        (self.shift.to_bits(), self.factor.to_bits(), identity)
    }
}
