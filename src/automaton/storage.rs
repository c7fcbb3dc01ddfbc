//! The storage's part of the automaton: its constants and variables, and under a given power its
//! flows, its invariant and the guards of its failures.
//!
//! Both limits are *lifted* by `TIE`, so that rounding never decides a run that ends exactly empty
//! or exactly full. A rate under `STILL` is rounding noise, and counts as no movement.

use super::definitions::{Constant, Definitions, StorageVariable, flows, has_losses};
use super::expression::{Assignment, Expression, Identifier, assign, name};
use crate::model::{Field, Storage, StorageKind, Variable, WhenFull};

#[derive(Clone, Debug)]
pub struct StorageDynamics {
    /// The storage as the model states it, in numbers.
    pub stated: Storage,
    /// The same as expressions, which may name parameters.
    pub fields: Storage<Expression>,
    pub constants: Vec<Constant>,
    /// In the order of the storage's variables.
    pub variables: Vec<StorageVariable>,
    /// Set while a clamping battery sits at its upper limit. Absent where that cannot happen.
    pub clamp_flag: Option<Identifier>,
}

/// The devices' net power, with the least and greatest value that it can take.
pub struct NetPower {
    pub value: Expression,
    pub range: (f64, f64),
}

/// The storage under one net power. A guard is `false` where the charge cannot move to its limit.
pub struct Behaviour {
    pub flows: Vec<Expression>,
    pub invariant: Expression,
    pub depleted: Expression,
    pub overcharged: Expression,
    pub saturation: Option<Saturation>,
}

/// The jump with which a full battery starts to discard the surplus.
pub struct Saturation {
    pub guard: Expression,
    pub resets: Vec<Assignment>,
}

/// A limit as a condition under which time may pass, and one under which the limit is hit.
pub struct Limit {
    pub invariant: Expression,
    pub guard: Expression,
}

impl StorageDynamics {
    pub fn new(storage: &Storage, can_feed: bool) -> Self {
        let fields = storage.map(&|number| Expression::from(*number));
        Self::with_fields(storage, fields, can_feed)
    }

    /// `storage` has the present values of the `fields`.
    pub fn with_fields(storage: &Storage, fields: Storage<Expression>, can_feed: bool) -> Self {
        let Storage {
            capacity,
            when_full,
            // `Definitions` takes these.
            kind: _,
            variables: _,
            charge_efficiency: _,
            discharge_efficiency: _,
            // The capacity is that after ageing.
            health: _,
            // This is in `Storage::still`.
            noise_limit: _,
            // A model that has these is reactive, and has a storage of its own in its network.
            max_discharge: _,
            max_charge: _,
            self_discharge: _,
            // Only for showing results.
            voltage: _,
            span: _,
        } = &fields;

        let can_clamp = match when_full {
            WhenFull::Clamp => can_feed,
            WhenFull::Error => false,
        };

        let mut definitions = Definitions::default();
        let capacity = definitions.define_field(Field::Capacity, capacity);
        let tie = Expression::from(Storage::TIE_SHARE) * capacity.clone();
        let comment = "lifts the limits: ending exactly empty fails, ending exactly full does not";
        definitions.define("TIE", tie, comment);
        definitions.add_variables(&fields);

        let mut dynamics = Self {
            stated: storage.clone(),
            fields,
            constants: Vec::new(),
            variables: Vec::new(),
            clamp_flag: can_clamp.then(|| "is_clamped".into()),
        };

        // The remaining constants are defined only where an expression may name them.
        let mut indices = 0..storage.variables.len();
        if can_clamp || indices.any(|index| dynamics.may_start_empty(index)) {
            let still = if storage.still() == Storage::STILL_SHARE * storage.capacity {
                Expression::from(Storage::STILL_SHARE) * capacity
            } else {
                storage.still().into()
            };
            definitions.define("STILL", still, "W; a slower change is rounding noise");
        }
        definitions.define_losses(&dynamics.fields);

        dynamics.constants = definitions.constants;
        dynamics.variables = definitions.variables;
        dynamics
    }

    /// Only such a variable can be under its lifted lower limit without having fallen there.
    pub fn starts_empty(&self, variable: &Variable) -> bool {
        variable
            .bounds
            .is_some_and(|[low, _]| variable.initial <= low + self.stated.tie())
    }

    /// The same for the variable with this index, under any values of the constants.
    fn may_start_empty(&self, index: usize) -> bool {
        let stated = &self.stated.variables[index];
        if stated.bounds.is_none() {
            return false;
        }

        let fields = &self.fields;
        let (initial, lowest) = match &fields.kind {
            StorageKind::Linear { initial, reserve }
            | StorageKind::Kibam {
                initial, reserve, ..
            } => (initial, reserve),
            StorageKind::Custom => {
                let Variable {
                    initial, bounds, ..
                } = &fields.variables[index];
                (initial, bounds.as_ref().map_or(initial, |[low, _]| low))
            }
        };

        let keeps_order = initial.is_number() && lowest.is_number();
        !keeps_order || self.starts_empty(stated)
    }

    /// [`Storage::after_losses`] as an expression, which tests the sign only if it can vary.
    fn after_losses(&self, power: &NetPower) -> Expression {
        let value = || power.value.clone();
        if !has_losses(&self.fields) {
            return value();
        }

        let charging = value() * name("CHARGE_EFFICIENCY");
        let draining = value() / name("DISCHARGE_EFFICIENCY");
        let (least, greatest) = power.range;
        if greatest <= 0.0 {
            draining
        } else if least >= 0.0 {
            charging
        } else {
            value().at_least(0.0).then_else(charging, draining)
        }
    }

    /// The range of a rate whose sign says which limit a variable with this index can reach.
    fn rate_range(&self, index: usize, power: &NetPower) -> (f64, f64) {
        // A built-in battery runs empty only while drained, and full only while fed.
        if self.stated.kind != StorageKind::Custom {
            return power.range;
        }

        let flow = &self.stated.variables[index].flow;
        let written = &self.fields.variables[index].flow;
        let losses = [
            &self.fields.charge_efficiency,
            &self.fields.discharge_efficiency,
        ];
        let mut factors = [&written.power, &written.constant]
            .into_iter()
            .chain(losses);
        let has_numbers = factors.all(Expression::is_number);
        if !has_numbers
            || written
                .coefficients
                .iter()
                .any(|factor| *factor != 0.0.into())
        {
            return (f64::NEG_INFINITY, f64::INFINITY);
        }
        if flow.power == 0.0 {
            return (flow.constant, flow.constant);
        }

        let rate = |power| flow.constant + flow.power * self.stated.after_losses(power);
        let one = rate(power.range.0);
        let other = rate(power.range.1);
        (one.min(other), one.max(other))
    }

    /// The flows, invariant and guards while the devices' net power is `power`.
    pub fn under(&self, power: &NetPower) -> Behaviour {
        let still = self.stated.still();
        let mut flows = flows(&self.fields, &self.variables, &self.after_losses(power));
        let mut invariant = Vec::new();
        let mut depleted = Vec::new();
        let mut overcharged = Vec::new();
        let mut saturation = None;

        for (index, variable) in self.variables.iter().enumerate() {
            let Some([empty, full]) = &variable.limits else {
                continue;
            };
            let flow = &mut flows[index];
            let (least, greatest) = self.rate_range(index, power);

            if least < -still {
                let mut limit = Limit::lower(&variable.name, empty);
                // A variable that starts under its limit fails only if it is falling.
                if self.may_start_empty(index) && greatest >= -still {
                    let is_custom = self.stated.kind == StorageKind::Custom;
                    limit = limit.only_while_falling(if is_custom { flow } else { &power.value });
                }
                invariant.push(limit.invariant);
                depleted.push(limit.guard);
            }

            if greatest > still {
                let mut limit = Limit::upper(&variable.name, full);
                if let Some(flag) = &self.clamp_flag {
                    // A battery at the top is clamped only if it is rising.
                    if least <= still || !self.stated.has_constant_rates() {
                        limit = limit.only_while_rising(flow);
                    }
                    // Without a surplus, a full KiBaM's wells level out by rounding errors alone.
                    if least <= still && !self.stated.has_constant_rates() {
                        limit = limit.only_while_rising(&power.value);
                    }
                    saturation = Some(Saturation {
                        guard: Expression::all([!Expression::from(flag), limit.guard]),
                        resets: vec![assign(flag, true), assign(&variable.name, full.clone())],
                    });
                    *flow = Expression::from(flag).then_else(0.0, flow.clone());
                } else {
                    overcharged.push(limit.guard);
                }
                invariant.push(limit.invariant);
            }
        }

        // If one variable runs empty just as another runs full, the run counts as depleted.
        let depleted = Expression::any(depleted);
        let mut overcharged = Expression::any(overcharged);
        let bounded = self
            .variables
            .iter()
            .filter(|variable| variable.limits.is_some());
        if bounded.count() > 1 {
            overcharged = Expression::all([overcharged, !depleted.clone()]);
        }

        Behaviour {
            flows,
            invariant: Expression::all(invariant),
            depleted,
            overcharged,
            saturation,
        }
    }
}

impl Limit {
    pub fn lower(variable: &Identifier, empty: &Expression) -> Self {
        Self {
            invariant: Expression::from(variable).at_least(empty.clone()),
            guard: Expression::from(variable).at_most(empty.clone()),
        }
    }

    pub fn upper(variable: &Identifier, full: &Expression) -> Self {
        Self {
            invariant: Expression::from(variable).at_most(full.clone()),
            guard: Expression::from(variable).at_least(full.clone()),
        }
    }

    pub fn only_while_falling(self, rate: &Expression) -> Self {
        Self {
            invariant: Expression::any([self.invariant, rate.clone().at_least(-name("STILL"))]),
            guard: Expression::all([self.guard, rate.clone().at_most(-name("STILL"))]),
        }
    }

    pub fn only_while_rising(self, rate: &Expression) -> Self {
        Self {
            invariant: Expression::any([self.invariant, rate.clone().at_most(name("STILL"))]),
            guard: Expression::all([self.guard, rate.clone().at_least(name("STILL"))]),
        }
    }
}
