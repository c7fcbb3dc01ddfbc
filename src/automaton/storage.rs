//! The storage's part of the automaton: its constants and variables, and under a given power its
//! flows, its invariant and the guards of its failures.
//!
//! Both limits are *lifted* by `TIE`, so that rounding never decides a run that ends exactly empty
//! or exactly full. A rate under `STILL` is rounding noise, and counts as no movement.

use serde::Serialize;

use super::expression::{Assignment, Expression, Identifier, assign, name};
use super::names::Stems;
use crate::model::{Flow, Storage, StorageKind, Variable, WhenFull};

#[derive(Clone, Debug, Serialize)]
pub struct Constant {
    pub name: Identifier,
    pub value: Expression,
    pub comment: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct StorageVariable {
    pub name: Identifier,
    pub initial: Expression,
    pub comment: String,
    /// The constants that hold the lifted lower and upper limit.
    #[serde(skip)]
    pub limits: Option<[Expression; 2]>,
}

#[derive(Clone, Debug)]
pub struct StorageDynamics {
    /// The storage as the model states it, in numbers.
    pub stated: Storage,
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
        let Storage {
            kind,
            capacity,
            // The capacity is that after ageing.
            health: _,
            variables,
            when_full,
            charge_efficiency,
            discharge_efficiency,
            // This is in `Storage::still`.
            noise_limit: _,
            // A model that has these is reactive, and has a storage of its own in its network.
            max_discharge: _,
            max_charge: _,
            self_discharge: _,
            shares: [initial_share, reserve_share],
            // Only for showing results.
            voltage: _,
            span: _,
        } = storage;

        let can_clamp = match when_full {
            WhenFull::Clamp => can_feed,
            WhenFull::Error => false,
        };
        let mut dynamics = Self {
            stated: storage.clone(),
            constants: Vec::new(),
            variables: Vec::new(),
            clamp_flag: can_clamp.then(|| "is_clamped".into()),
        };

        let capacity = dynamics.define("CAPACITY", *capacity, "Wh");
        let tie = Expression::from(Storage::TIE_SHARE) * capacity.clone();
        dynamics.define(
            "TIE",
            tie,
            "lifts the limits: ending exactly empty fails, ending exactly full does not",
        );

        match *kind {
            StorageKind::Linear { initial, reserve } => {
                dynamics.define_charges((initial, *initial_share), (reserve, *reserve_share));
                dynamics.define_linear();
            }
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => {
                dynamics.define_charges((initial, *initial_share), (reserve, *reserve_share));
                dynamics.define_kibam(c, k);
            }
            StorageKind::Custom => dynamics.define_custom(variables),
        }

        // The remaining constants are defined only where an expression may name them.
        let starts_empty = variables
            .iter()
            .any(|variable| dynamics.starts_empty(variable));
        if can_clamp || starts_empty {
            let still = if storage.still() == Storage::STILL_SHARE * storage.capacity {
                Expression::from(Storage::STILL_SHARE) * capacity
            } else {
                storage.still().into()
            };
            dynamics.define("STILL", still, "W; a slower change is rounding noise");
        }
        if dynamics.has_losses() {
            dynamics.define("CHARGE_EFFICIENCY", *charge_efficiency, "a share");
            dynamics.define("DISCHARGE_EFFICIENCY", *discharge_efficiency, "a share");
        }
        dynamics
    }

    /// Adds a constant, and returns its name.
    fn define(
        &mut self,
        constant: &str,
        value: impl Into<Expression>,
        comment: &str,
    ) -> Expression {
        self.constants.push(Constant {
            name: constant.into(),
            value: value.into(),
            comment: comment.to_owned(),
        });
        name(constant)
    }

    fn add_variable(
        &mut self,
        name: &str,
        initial: Expression,
        comment: &str,
        limits: Option<[Expression; 2]>,
    ) {
        self.variables.push(StorageVariable {
            name: name.into(),
            initial,
            comment: comment.to_owned(),
            limits,
        });
    }

    /// Each charge comes with its share of the capacity, if it was stated as one. It then follows
    /// `CAPACITY` when someone edits the emitted file.
    fn define_charges(&mut self, initial: (f64, Option<f64>), reserve: (f64, Option<f64>)) {
        let [initial, reserve] = [initial, reserve].map(|(charge, share)| match share {
            Some(share) if share > 0.0 => Expression::from(share) * name("CAPACITY"),
            _ => self.capacity_or(charge),
        });
        self.define("INITIAL", initial, "Wh");
        self.define("RESERVE", reserve, "Wh; the charge that counts as empty");
    }

    /// The lifted limits of a well that holds `share` of a battery's charge.
    fn define_limits(&mut self, share: Expression) -> [Expression; 2] {
        let bottom = name("RESERVE") + name("TIE");
        let top = match self.stated.when_full {
            WhenFull::Error => name("CAPACITY") + name("TIE"),
            // Clamping is no failure, so there is no tie to break. A lifted top would also cancel
            // the lifted bottom, for a battery that is then drained by exactly its capacity.
            WhenFull::Clamp => name("CAPACITY"),
        };

        let empty = self.define("EMPTY", share.clone() * bottom, "lower limit");
        let full = self.define("FULL", share * top, "upper limit");
        [empty, full]
    }

    fn define_linear(&mut self) {
        let limits = self.define_limits(1.0.into());
        self.add_variable(
            "soc",
            name("INITIAL"),
            "Wh; the state of charge",
            Some(limits),
        );
    }

    /// The two wells of the kinetic battery model (Manwell and McGowan, 1993).
    fn define_kibam(&mut self, c: f64, k: f64) {
        self.define("KIBAM_K", k, "1/h; the conductance between the wells");
        let share = self.define("KIBAM_C", c, "the available well's share of the capacity");
        let limits = self.define_limits(share.clone());

        let available = share.clone() * name("INITIAL");
        let bound = (Expression::from(1.0) - share) * name("INITIAL");
        self.add_variable("a", available, "Wh; the available well", Some(limits));
        self.add_variable("b", bound, "Wh; the bound well", None);
    }

    fn define_custom(&mut self, variables: &[Variable]) {
        let mut stems = Stems::default();
        for variable in variables {
            // The flow depends on the location's power: see `affine_flow`.
            let Variable {
                name: stated_name,
                initial,
                bounds,
                flow: _,
            } = variable;
            let stem = stems.claim(stated_name);

            let mut limits = None;
            if let Some(bounds) = bounds {
                let [low, high] = bounds.map(|bound| self.capacity_or(bound) + name("TIE"));
                let empty = self.define(&format!("EMPTY_{stem}"), low, "lower limit");
                let full = self.define(&format!("FULL_{stem}"), high, "upper limit");
                limits = Some([empty, full]);
            }

            let initial = self.capacity_or(*initial);
            self.add_variable(&format!("s_{stem}"), initial, stated_name, limits);
        }
    }

    /// The name `CAPACITY` if `value` equals the capacity, and otherwise the number.
    fn capacity_or(&self, value: f64) -> Expression {
        if value == self.stated.capacity {
            name("CAPACITY")
        } else {
            value.into()
        }
    }

    fn has_losses(&self) -> bool {
        self.stated.charge_efficiency < 1.0 || self.stated.discharge_efficiency < 1.0
    }

    /// Only such a variable can be under its lifted lower limit without having fallen there.
    pub fn starts_empty(&self, variable: &Variable) -> bool {
        variable
            .bounds
            .is_some_and(|[low, _]| variable.initial <= low + self.stated.tie())
    }

    /// [`Storage::after_losses`] as an expression, which tests the sign only if it can vary.
    fn after_losses(&self, power: &NetPower) -> Expression {
        let value = || power.value.clone();
        if !self.has_losses() {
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

    /// Each variable's derivative, for a power after losses.
    fn flows(&self, power: Expression) -> Vec<Expression> {
        match self.stated.kind {
            StorageKind::Kibam { .. } => kibam_flows(power),
            StorageKind::Linear { .. } | StorageKind::Custom => self
                .stated
                .variables
                .iter()
                .map(|variable| self.affine_flow(&variable.flow, &power))
                .collect(),
        }
    }

    fn affine_flow(&self, flow: &Flow, net_power: &Expression) -> Expression {
        let Flow {
            coefficients,
            power,
            constant,
        } = flow;
        let mut terms = vec![(*power, net_power.clone()), (*constant, 1.0.into())];
        for (coefficient, variable) in coefficients.iter().zip(&self.variables) {
            terms.push((*coefficient, Expression::from(&variable.name)));
        }

        // A negative term is subtracted, which reads better than `+ -2 * x`.
        let mut sum = Expression::from(0.0);
        for (factor, value) in terms {
            let term = Expression::from(factor.abs()) * value;
            sum = if factor < 0.0 { sum - term } else { sum + term };
        }
        sum
    }

    /// The range of a rate whose sign says which limit a variable with this `flow` can reach.
    fn rate_range(&self, flow: &Flow, power: &NetPower) -> (f64, f64) {
        // A built-in battery runs empty only while drained, and full only while fed.
        if self.stated.kind != StorageKind::Custom {
            return power.range;
        }
        if flow.coefficients.iter().any(|factor| *factor != 0.0) {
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
        let mut flows = self.flows(self.after_losses(power));
        let mut invariant = Vec::new();
        let mut depleted = Vec::new();
        let mut overcharged = Vec::new();
        let mut saturation = None;

        for (index, variable) in self.variables.iter().enumerate() {
            let Some([empty, full]) = &variable.limits else {
                continue;
            };
            let stated = &self.stated.variables[index];
            let flow = &mut flows[index];
            let (least, greatest) = self.rate_range(&stated.flow, power);

            if least < -still {
                let mut limit = Limit::lower(&variable.name, empty);
                // A variable that starts under its limit fails only if it is falling.
                if self.starts_empty(stated) && greatest >= -still {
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

/// Charge flows between the wells in proportion to the difference of their heights.
pub fn kibam_flows(power: Expression) -> Vec<Expression> {
    let available = name("a") / name("KIBAM_C");
    let bound = name("b") / (Expression::from(1.0) - name("KIBAM_C"));
    let into_available = name("KIBAM_K") * (bound.clone() - available.clone());
    let into_bound = name("KIBAM_K") * (available - bound);
    vec![power + into_available, into_bound]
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
