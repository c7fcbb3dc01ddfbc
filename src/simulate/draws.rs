//! Where the event loop gets its samples.
//!
//! Every sample of a run has a *slot*: the steps' values, the choices, the mission's start and a
//! policy's lots. Importance sampling covers all slots alike. White noise alone has none, and a
//! model that has some gets plain runs.

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution as _, Exp1, Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::model::calendar::Ticks;
use crate::model::quantile::triangular;
use crate::model::{Calendar, Distribution, Model, NodeId};
use crate::sampling::split;
use crate::stats::special::{least_where, normal_cdf};

/// The stream of a run from which its start is drawn. No device has this number.
const CALENDAR_STREAM: u64 = u64::MAX - 1;
const NOISE_STREAM: u64 = u64::MAX - 2;

/// The strides of a Kronecker sequence, whose multiples fill the unit cube evenly: the fractions of
/// the golden ratio and of the roots of 2, 3 and 7.
const EVEN_STRIDES: [f64; 4] = [
    0.618_033_988_749_894_9,
    0.414_213_562_373_095_05,
    0.732_050_807_568_877_3,
    0.645_751_311_064_590_6,
];
/// No share that a number can hold lies further out in the normal distribution's upper tail.
const MAX_Z: f64 = 8.3;

pub trait Draws {
    /// Prepares for run number `run`.
    fn start(&mut self, run: u64);

    /// A seed for this run's white noise.
    fn noise_seed(&mut self) -> u64;

    /// When on its calendar this run starts, which is the sample of this `slot`.
    fn mission_start(&mut self, slot: usize, calendar: &Calendar) -> Ticks;

    /// A sample of a distribution that is not fixed. `slot` numbers the places at which the
    /// model draws one.
    fn draw(&mut self, device: usize, slot: usize, distribution: &Distribution) -> f64;

    /// Hears how an `if` has come out, for a source that must know where its runs have been.
    #[inline(always)]
    fn note_test(&mut self, _device: usize, _node: NodeId, _holds: bool) {}

    /// As [`Self::draw`], for the value with this `index` among those that a run draws before it starts.
    #[inline(always)]
    fn draw_once(
        &mut self,
        _index: usize,
        stream: usize,
        slot: usize,
        distribution: &Distribution,
    ) -> f64 {
        self.draw(stream, slot, distribution)
    }
}

/// A generator for each device of each run. A changed parameter then changes only the samples
/// that it governs (common random numbers), which keeps the curves of a sweep smooth.
#[derive(Clone)]
pub struct Streams {
    seed: u64,
    run: u64,
    /// A run's number says at which of the calendar's starts it begins.
    pub takes_starts_in_order: bool,
    /// What is drawn once is spread evenly over the runs, which are then not independent.
    pub spreads_evenly: bool,
    devices: usize,
    generators: Vec<Xoshiro256PlusPlus>,
}

impl Streams {
    pub fn new(seed: u64, model: &Model) -> Self {
        // What is drawn once for a run shares one more stream with a policy's lots.
        let has_shared_stream = !model.drawn_once.is_empty() || model.bank.is_some();
        let streams = model.devices.len() + usize::from(has_shared_stream);
        Self {
            seed: split(seed, 0),
            run: 0,
            takes_starts_in_order: false,
            spreads_evenly: false,
            devices: model.devices.len(),
            generators: vec![Xoshiro256PlusPlus::seed_from_u64(0); streams],
        }
    }

    /// The seed of a device's generator in run number `run`.
    #[inline(always)]
    pub fn seed_of(&self, run: u64, device: usize) -> u64 {
        split(split(self.seed, run), device as u64)
    }

    /// As [`Draws::start`], where only these devices will draw, beside what is drawn once.
    pub fn start_only(&mut self, run: u64, devices: &[usize]) {
        self.run = run;
        let drawn_once = self.devices..self.generators.len();
        for stream in devices.iter().copied().chain(drawn_once) {
            self.generators[stream] = seeded(self.seed_of(run, stream));
        }
    }
}

impl Draws for Streams {
    fn start(&mut self, run: u64) {
        self.run = run;
        for stream in 0..self.generators.len() {
            self.generators[stream] = seeded(self.seed_of(run, stream));
        }
    }

    fn noise_seed(&mut self) -> u64 {
        split(split(self.seed, self.run), NOISE_STREAM)
    }

    fn mission_start(&mut self, _: usize, calendar: &Calendar) -> Ticks {
        if self.takes_starts_in_order {
            return calendar.nth_start(self.run);
        }
        let seed = split(split(self.seed, self.run), CALENDAR_STREAM);
        calendar.start_at_share(seeded(seed).random())
    }

    #[inline(always)]
    fn draw(&mut self, device: usize, _: usize, distribution: &Distribution) -> f64 {
        let generator = &mut self.generators[device];
        // The commonest kind is worth a test of its own, before the table of jumps.
        if let Distribution::Uniform { .. } = distribution {
            return sample(distribution, generator);
        }
        sample_out_of_line(distribution, generator)
    }

    fn draw_once(
        &mut self,
        index: usize,
        stream: usize,
        slot: usize,
        distribution: &Distribution,
    ) -> f64 {
        match EVEN_STRIDES.get(index) {
            Some(stride) if self.spreads_evenly => {
                let shift: f64 = seeded(split(!self.seed, index as u64)).random();
                let share = (shift + stride * self.run as f64).fract();
                let z = least_where(-MAX_Z, MAX_Z, |z| normal_cdf(z) >= share);
                distribution.of_normal(z)
            }
            _ => self.draw(stream, slot, distribution),
        }
    }
}

/// The same as `seed_from_u64`, which costs a short run dearly since it is not inlined.
#[inline(always)]
fn seeded(seed: u64) -> Xoshiro256PlusPlus {
    let words: [_; 4] = std::array::from_fn(|index| split(seed, index as u64).to_le_bytes());
    Xoshiro256PlusPlus::from_seed(
        words
            .as_flattened()
            .try_into()
            .expect("four words are a seed"),
    )
}

/// Keeps the longer samplers from crowding the event loop's values out of their registers.
#[inline(never)]
fn sample_out_of_line(distribution: &Distribution, generator: &mut Xoshiro256PlusPlus) -> f64 {
    sample(distribution, generator)
}

#[inline(always)]
pub fn sample(distribution: &Distribution, generator: &mut impl Rng) -> f64 {
    let mut normal = || -> f64 { StandardNormal.sample(generator) };
    match *distribution {
        Distribution::Fixed(value) => value,
        Distribution::Normal { mean, sd } => mean + sd * normal(),
        Distribution::FoldedNormal { mean, sd } => (mean + sd * normal()).abs(),
        Distribution::Lognormal { median, sigma } => median * (sigma * normal()).exp(),
        Distribution::Exponential { rate } => generator.sample::<f64, _>(Exp1) / rate,
        Distribution::Weibull { shape, scale } => {
            scale * generator.sample::<f64, _>(Exp1).powf(1.0 / shape)
        }
        Distribution::Uniform { low, high } => low + (high - low) * generator.random::<f64>(),
        Distribution::Gamma { shape, scale } => Gamma::new(shape, scale)
            .expect("a checked gamma is positive")
            .sample(generator),
        Distribution::Triangular { low, mode, high } => {
            triangular(low, mode, high, generator.random())
        }
        Distribution::Empirical(ref values) => values[generator.random_range(0..values.len())],
    }
}
