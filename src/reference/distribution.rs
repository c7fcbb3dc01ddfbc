//! The probability distributions that an assignment can sample, with JANI's names and parameters.

use rand::RngExt;
use rand_distr::{Exp1, Gamma, Poisson, StandardNormal, Triangular, Weibull};

pub type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// The most parameters that a distribution has: the three of `Triangular`.
pub const MAX_PARAMETERS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Uniform,
    DiscreteUniform,
    Exponential,
    Normal,
    LogNormal,
    Weibull,
    Gamma,
    Triangular,
    Poisson,
}

impl Distribution {
    /// The distribution that JANI calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "Uniform" => Self::Uniform,
            "DiscreteUniform" => Self::DiscreteUniform,
            "Exponential" => Self::Exponential,
            "Normal" => Self::Normal,
            "LogNormal" => Self::LogNormal,
            "Weibull" => Self::Weibull,
            "Gamma" => Self::Gamma,
            "Triangular" => Self::Triangular,
            "Poisson" => Self::Poisson,
            _ => return None,
        })
    }

    /// The number of its parameters.
    pub fn arity(self) -> usize {
        match self {
            Self::Exponential | Self::Poisson => 1,
            Self::Uniform
            | Self::DiscreteUniform
            | Self::Normal
            | Self::LogNormal
            | Self::Weibull
            | Self::Gamma => 2,
            Self::Triangular => 3,
        }
    }

    /// Draws a value, or gives `None` if the parameters are impossible.
    pub fn sample(
        self,
        parameters: [f64; MAX_PARAMETERS],
        generator: &mut Generator,
    ) -> Option<f64> {
        match (self, parameters) {
            (Self::Uniform, [low, high, _]) if low <= high => {
                Some(low + (high - low) * generator.random::<f64>())
            }
            (Self::DiscreteUniform, [low, high, _]) if low <= high => {
                Some(generator.random_range(low as i64..=high as i64) as f64)
            }
            (Self::Exponential, [rate, ..]) if rate > 0.0 => {
                Some(generator.sample::<f64, _>(Exp1) / rate)
            }
            (Self::Normal, [mean, deviation, _]) if deviation >= 0.0 => {
                Some(mean + deviation * generator.sample::<f64, _>(StandardNormal))
            }
            (Self::Uniform | Self::DiscreteUniform | Self::Exponential | Self::Normal, _) => None,
            (Self::LogNormal, _) => Self::Normal.sample(parameters, generator).map(f64::exp),
            (Self::Weibull, [shape, scale, _]) => {
                let weibull = Weibull::new(scale, shape).ok()?;
                Some(generator.sample(weibull))
            }
            (Self::Gamma, [shape, rate, _]) => {
                let gamma = Gamma::new(shape, 1.0 / rate).ok()?;
                Some(generator.sample(gamma))
            }
            (Self::Poisson, [mean, ..]) => {
                let poisson = Poisson::new(mean).ok()?;
                Some(generator.sample(poisson))
            }
            (Self::Triangular, [low, high, mode]) => {
                let triangular = Triangular::new(low, high, mode).ok()?;
                Some(generator.sample(triangular))
            }
        }
    }
}
