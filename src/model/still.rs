//! How slow a change must be to count as rounding noise, judged by the model's own rates.
//!
//! Noise is what is left where powers cancel, as in `0.3 - 0.1 - 0.2`. A rate that the model
//! states is never noise, and neither is one that adds up to something over the mission.

use super::{Device, Distribution, Formula, Model, Stated, Storage, StorageKind, Symbol, Value};

/// Noise stays under this share of any rate that the model states.
const STATED_SHARE: f64 = 1e-3;
/// Noise stays under this share of a continuous power's usual size, so that a sample is mistaken
/// for it about once in 1e9.
const CONTINUOUS_SHARE: f64 = 1e-9;
/// Over a whole mission, noise moves the charge by at most this share of the capacity.
const MISSION_SHARE: f64 = 1e-6;
/// Rounding can leave this share of the terms of a sum, however long the mission is.
const ROUNDING_SHARE: f64 = 1e-14;

/// The sizes of the terms that add up to a rate.
#[derive(Clone, Copy)]
struct Terms {
    /// A rate above this may be one of the terms on its own.
    noise_limit: f64,
    /// About the most that they come to together.
    total: f64,
}

impl Model {
    /// Sets [`Storage::noise_limit`] in every storage.
    pub fn set_noise_limits(&mut self) {
        let limits: Vec<f64> = self.storages().map(|own| self.noise_limit(own)).collect();
        let set = |storage: &mut Storage, drawn: &mut Option<Stated<Storage<Formula>>>, limit| {
            storage.noise_limit = limit;
            if let Some(drawn) = drawn {
                drawn.value.noise_limit = limit;
            }
        };

        let least = limits.iter().copied().fold(f64::INFINITY, f64::min);
        set(&mut self.storage, &mut self.drawn_storage, least);
        let members = self.bank.iter_mut().flat_map(|bank| &mut bank.members);
        for (member, limit) in members.zip(limits) {
            set(&mut member.storage, &mut member.drawn_storage, limit);
        }
    }

    fn noise_limit(&self, storage: &Storage) -> f64 {
        let terms = self.rate_terms(storage);
        let lengths = self.devices.iter().map(Device::nominal_hours);
        let hours = lengths.fold(0.0, f64::max).min(self.end());

        let negligible = MISSION_SHARE * storage.capacity / hours;
        let rounding = ROUNDING_SHARE * terms.total;
        let limit = terms.noise_limit.min(negligible.max(rounding));

        // Some engines count a rate of exactly the limit as a fall, which 0 must never be.
        limit.max(f64::MIN_POSITIVE)
    }

    fn terms_of(&self, power: &Value) -> Terms {
        if matches!(power, Value::Formula(formula) if formula.is_constant()) {
            return Terms::of_size(power.typical());
        }
        let (Value::Formula(formula), Some(calendar)) = (power, &self.calendar) else {
            return Terms::of_value(power);
        };

        // A series that takes both signs may have a mean of 0, so its peak gives the size.
        let (least, greatest) = formula.range_with(&|symbol: &Symbol| {
            if calendar.is_series(symbol) {
                symbol.range
            } else {
                (symbol.typical, symbol.typical)
            }
        });
        Terms::of_continuous(least.abs().max(greatest.abs()))
    }

    fn rate_terms(&self, storage: &Storage) -> Terms {
        let of_device = |device: &Device| {
            let powers = device.steps().map(|step| self.terms_of(&step.power));
            powers.fold(Terms::NONE, Terms::or)
        };
        let powers = self.devices.iter().map(of_device);
        let mut power = powers.fold(Terms::of_size(storage.leak()), Terms::plus);

        // Losses shrink a power that charges, and enlarge one that drains.
        power.noise_limit *= storage.charge_efficiency;
        power.total /= storage.discharge_efficiency;

        match storage.kind {
            StorageKind::Linear { .. } | StorageKind::Kibam { .. } => power,
            StorageKind::Custom => flow_terms(storage, power),
        }
    }
}

/// The terms in the flows of a custom storage's bounded variables.
fn flow_terms(storage: &Storage, power: Terms) -> Terms {
    let variables = &storage.variables;
    let mut all = Terms::NONE;
    for variable in variables.iter().filter(|one| one.bounds.is_some()) {
        let flow = &variable.flow;
        let mut terms = power.times(flow.power).plus(Terms::of_size(flow.constant));
        for (coefficient, other) in flow.coefficients.iter().zip(variables) {
            let [low, high] = other.bounds.unwrap_or([other.initial, storage.capacity]);
            let size = low.abs().max(high.abs());
            terms = terms.plus(Terms::of_size(coefficient * size));
        }
        all = all.or(terms);
    }
    all
}

impl Terms {
    const NONE: Self = Self {
        noise_limit: f64::INFINITY,
        total: 0.0,
    };

    fn of_size(value: f64) -> Self {
        let unit = Self {
            noise_limit: STATED_SHARE,
            total: 1.0,
        };
        unit.times(value)
    }

    fn of_continuous(size: f64) -> Self {
        let unit = Self {
            noise_limit: CONTINUOUS_SHARE,
            total: 1.0,
        };
        unit.times(size)
    }

    fn of_value(value: &Value) -> Self {
        match value {
            Value::Number(number) => Self::of_size(*number),
            Value::Negated(inner) => Self::of_value(inner),
            Value::Formula(formula) => Self::of_continuous(formula.typical()),
            Value::Sample(Distribution::Empirical(values)) => {
                let each = values.iter().copied().map(Self::of_size);
                each.fold(Self::NONE, Self::or)
            }
            Value::Sample(distribution) => {
                // Unlike the moments, these quantiles are not inflated by a heavy tail.
                let [low, high] = [-1.0, 1.0].map(|z| distribution.of_normal(z).abs());
                Self::of_continuous(low.max(high))
            }
        }
    }

    fn times(self, factor: f64) -> Self {
        if factor == 0.0 {
            return Self::NONE;
        }
        Self {
            noise_limit: self.noise_limit * factor.abs(),
            total: self.total * factor.abs(),
        }
    }

    /// Both apply at once.
    fn plus(self, other: Self) -> Self {
        Self {
            noise_limit: self.noise_limit.min(other.noise_limit),
            total: self.total + other.total,
        }
    }

    /// One applies at a time.
    fn or(self, other: Self) -> Self {
        Self {
            noise_limit: self.noise_limit.min(other.noise_limit),
            total: self.total.max(other.total),
        }
    }
}
