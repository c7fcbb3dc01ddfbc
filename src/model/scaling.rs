//! A model with some of its values multiplied by a positive factor.

use super::{Distribution, Model, Node, Step, Value};

impl Model {
    /// Multiplies every power of one device, with its noise.
    pub fn scale_powers(&mut self, device: usize, factor: f64) {
        self.change_steps(device, |step| {
            step.power = step.power.times(factor);
            for noise in &mut step.noises {
                noise.sd = noise.sd.clone() * factor;
            }
        });
    }

    /// Multiplies every duration of one device.
    pub fn scale_durations(&mut self, device: usize, factor: f64) {
        self.change_steps(device, |step| {
            step.duration = step.duration.as_ref().map(|hours| hours.times(factor));
        });
    }

    /// Multiplies the horizon, if there is one.
    pub fn scale_horizon(&mut self, factor: f64) {
        if let Some(horizon) = &mut self.horizon {
            horizon.hours *= factor;
        }
        if let Some(drawn) = &mut self.drawn_horizon {
            drawn.value = drawn.value.clone() * factor;
        }
        self.set_noise_limits();
    }

    fn change_steps(&mut self, device: usize, change: impl Fn(&mut Step)) {
        for node in &mut self.devices[device].nodes {
            if let Node::Step(step) = node {
                change(step);
            }
        }
        self.set_noise_limits();
    }
}

impl Value {
    fn times(&self, factor: f64) -> Self {
        match self {
            Self::Number(number) => Self::Number(number * factor),
            Self::Sample(distribution) => Self::Sample(distribution.clone().times(factor)),
            Self::Negated(inner) => Self::Negated(Box::new(inner.times(factor))),
            Self::Formula(formula) => (formula.clone() * factor).into(),
        }
    }
}

impl Distribution {
    /// The distribution of a sample times `factor`.
    fn times(mut self, factor: f64) -> Self {
        let sizes = match &mut self {
            Self::Exponential { rate } => {
                *rate /= factor;
                Vec::new()
            }
            Self::Fixed(value) => vec![value],
            Self::Uniform { low, high } => vec![low, high],
            Self::Normal { mean, sd } | Self::FoldedNormal { mean, sd } => vec![mean, sd],
            Self::Lognormal { median, sigma: _ } => vec![median],
            Self::Weibull { shape: _, scale } | Self::Gamma { shape: _, scale } => vec![scale],
            Self::Triangular { low, mode, high } => vec![low, mode, high],
            Self::Empirical(values) => values.iter_mut().collect(),
        };
        for size in sizes {
            *size *= factor;
        }
        self
    }
}
