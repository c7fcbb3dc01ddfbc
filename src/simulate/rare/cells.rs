//! Slots that have few outcomes: a `choose`, a short `empirical` list, a small Poisson count or
//! a policy's lot.
//!
//! Each outcome is a *cell*, an interval of the slot's normal number. Where in its cell the number
//! lies changes nothing in a run, so shifting it there would only add noise to the weights. A
//! proposal gives such a slot other [odds](super::odds) instead.

use std::ops::Range;

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::model::{Branch, Distribution, Family, Formula, Model, Node, Source};
use crate::simulate::event_loop::{Code, Purpose};
use crate::stats::special::{incomplete_gamma, least_where, normal_cdf};

/// With more values, or a greater mean, the cells are so narrow that a tilt does as well.
const MAX_LISTED_VALUES: usize = 8;
const MAX_POISSON_MEAN: f64 = 2.0;
/// The Poisson counts beyond a tail this small share one cell.
const POISSON_TAIL: f64 = 1e-20;
/// Further out, the tail of a standard normal underflows.
const MAX_NORMAL: f64 = 37.0;

#[derive(Clone)]
pub struct Cells {
    /// Ascending from minus to plus infinity. Each cell lies between two.
    edges: Vec<f64>,
    /// Each cell's probability in the model. All are above 0.
    pub chances: Vec<f64>,
    /// The cells that may lead a run to steps that it would not take otherwise.
    pub branches: Range<usize>,
}

impl Cells {
    /// Those of each slot that has any. The slots are in the order in which they are written, with
    /// the values that are drawn once at the end.
    pub fn of_slots(model: &Model, code: &Code) -> Vec<Option<Self>> {
        let nodes = || model.devices.iter().flat_map(|device| &device.nodes);
        let mut choices = nodes().filter_map(|node| match node {
            Node::Choose { branches, .. } => Some(branches),
            _ => None,
        });
        let in_devices = nodes().filter_map(|node| match node {
            Node::Let(binding) => Some(binding),
            _ => None,
        });
        let mut sources = in_devices
            .chain(&model.drawn_once)
            .map(|binding| &binding.source)
            .filter(|source| !matches!(source, Source::Formula(_)));

        let mut cells = Vec::new();
        for slot in &code.slots {
            cells.push(match slot.purpose {
                Purpose::Choice => choices.next().and_then(|own| Self::of_choice(own)),
                Purpose::Binding => sources.next().and_then(Self::of_source),
                Purpose::Lot(count) => Self::of_list(&vec![1.0 / count as f64; count]),
                Purpose::Start
                | Purpose::MissionStart
                | Purpose::Duration(_)
                | Purpose::Power(_) => None,
            });
        }
        cells
    }

    /// The event loop puts the rarest branch at the low end.
    fn of_choice(branches: &[Branch]) -> Option<Self> {
        let mut chances: Vec<f64> = branches
            .iter()
            .map(|branch| branch.chance.typical())
            .collect();
        chances.sort_by(f64::total_cmp);
        Self::new(inner_edges(&chances), 0..chances.len())
    }

    fn of_source(source: &Source) -> Option<Self> {
        match source {
            Source::Sample(Distribution::Empirical(values)) => {
                let equals = values.chunk_by(|one, other| one == other);
                let share = |equal: &[f64]| equal.len() as f64 / values.len() as f64;
                let chances: Vec<f64> = equals.map(share).collect();
                Self::of_list(&chances)
            }
            Source::Compound(Family::Poisson, arguments) => match arguments[..] {
                [Formula::Number(mean)] if mean > 0.0 && mean <= MAX_POISSON_MEAN => {
                    Self::of_poisson(mean)
                }
                _ => None,
            },
            Source::Sample(_) | Source::Compound(..) | Source::Formula(_) => None,
        }
    }

    /// Values with these chances, none of which is a branch.
    fn of_list(chances: &[f64]) -> Option<Self> {
        if chances.len() > MAX_LISTED_VALUES {
            return None;
        }
        Self::new(inner_edges(chances), 0..0)
    }

    /// The count 1 stands for all that enter a loop.
    fn of_poisson(mean: f64) -> Option<Self> {
        let mut edges = Vec::new();
        for count in 0.. {
            let (above, _) = incomplete_gamma(f64::from(count + 1), mean);
            edges.push(-normal_quantile(above));
            if above < POISSON_TAIL {
                break;
            }
        }
        Self::new(edges, 1..2)
    }

    /// `None` if a cell is too narrow to have a probability.
    fn new(mut edges: Vec<f64>, branches: Range<usize>) -> Option<Self> {
        edges.insert(0, f64::NEG_INFINITY);
        edges.push(f64::INFINITY);

        // Each side takes its own tail, which keeps its digits.
        let chance = |pair: &[f64]| {
            if pair[0] >= 0.0 {
                normal_cdf(-pair[0]) - normal_cdf(-pair[1])
            } else {
                normal_cdf(pair[1]) - normal_cdf(pair[0])
            }
        };
        let chances: Vec<f64> = edges.windows(2).map(chance).collect();
        chances.iter().all(|chance| *chance > 0.0).then_some(Self {
            edges,
            chances,
            branches,
        })
    }

    #[inline(always)]
    pub fn cell_of(&self, normal: f64) -> usize {
        self.edges[1..self.chances.len()].partition_point(|edge| *edge <= normal)
    }

    /// A standard normal number, given that it lies in this cell.
    pub fn sample(&self, cell: usize, generator: &mut Xoshiro256PlusPlus) -> f64 {
        let low = self.edges[cell];
        let high = self.edges[cell + 1];
        if low >= 0.0 {
            return sample_tail(low, high, generator);
        }
        if high <= 0.0 {
            return -sample_tail(-high, -low, generator);
        }

        loop {
            let normal = generator.sample(StandardNormal);
            if (low..high).contains(&normal) {
                return normal;
            }
        }
    }
}

/// The edges between cells that have these chances.
fn inner_edges(chances: &[f64]) -> Vec<f64> {
    let below = |cell: usize| chances[..cell].iter().sum();
    (1..chances.len()).map(below).map(normal_quantile).collect()
}

fn normal_quantile(share: f64) -> f64 {
    let distance_to_tail = |tail| least_where(0.0, MAX_NORMAL, |z| normal_cdf(-z) <= tail);
    if share < 0.5 {
        -distance_to_tail(share)
    } else {
        distance_to_tail(1.0 - share)
    }
}

/// A standard normal number between `low`, which is not negative, and `high`. It is made by
/// rejection from an exponential (Robert, "Simulation of truncated normal variables", 1995).
fn sample_tail(low: f64, high: f64, generator: &mut Xoshiro256PlusPlus) -> f64 {
    let rate = (low + (low * low + 4.0).sqrt()) / 2.0;
    let share_within = -(-rate * (high - low)).exp_m1();
    loop {
        let normal = low - (-share_within * generator.random::<f64>()).ln_1p() / rate;
        let acceptance = (-(normal - rate).powi(2) / 2.0).exp();
        if generator.random::<f64>() < acceptance {
            return normal;
        }
    }
}
