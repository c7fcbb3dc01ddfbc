//! The storage of a reactive model, whose fields may be random, and which may leak or limit the
//! power. Its names and lifted limits are those of a plain model's storage.

use super::symbols::Symbols;
use crate::automaton::expression::{Expression, Identifier, assign, name};
use crate::automaton::names::Stems;
use crate::automaton::storage::{
    Behaviour, Constant, Limit, NetPower, Saturation, StorageVariable, kibam_flows,
};
use crate::model::{Flow, Formula, Storage, StorageKind, Variable, WhenFull};

pub struct ReactiveStorage {
    /// Each comes after those that it uses. Some may depend on drawn values.
    pub definitions: Vec<Constant>,
    pub variables: Vec<StorageVariable>,
    /// Set while a clamping battery sits at its upper limit. Absent where that cannot happen.
    pub clamp_flag: Option<Identifier>,
    pub capacity: Formula,
    /// The stated lower limit of the charge.
    pub reserve: Formula,
    /// The index of the variable that holds the charge.
    shown: usize,
    fields: Storage<Expression>,
}

/// [`Storage::still`], where the constant `CAPACITY` has the value `capacity`.
pub(super) fn still(capacity: &Expression, noise_limit: f64) -> Expression {
    let share = Expression::from(Storage::STILL_SHARE) * name("CAPACITY");
    let is_under_limit = |capacity: f64| Storage::STILL_SHARE * capacity <= noise_limit;
    let is_enough = matches!(capacity, Expression::Number(number) if is_under_limit(*number));
    if noise_limit.is_finite() && !is_enough {
        share.min(noise_limit.into())
    } else {
        share
    }
}

impl ReactiveStorage {
    /// `stated` lists no variables of a built-in battery, or they are ignored.
    pub fn new(stated: &Storage<Formula>, symbols: &Symbols, can_clamp: bool) -> Self {
        let (shown, reserve) = match &stated.kind {
            StorageKind::Linear { reserve, .. } | StorageKind::Kibam { reserve, .. } => {
                (0, reserve.clone())
            }
            StorageKind::Custom => (stated.variables.iter().enumerate())
                .find_map(|(index, variable)| Some((index, variable.bounds.clone()?[0].clone())))
                .expect("a variable is bounded"),
        };

        let fields = stated.map(&|field| symbols.formula(field));
        let mut storage = Self {
            definitions: Vec::new(),
            variables: Vec::new(),
            clamp_flag: can_clamp.then(|| "is_clamped".into()),
            capacity: stated.capacity.clone(),
            reserve,
            shown,
            fields: fields.clone(),
        };
        storage.define_fields(fields);
        storage
    }

    fn define_fields(&mut self, fields: Storage<Expression>) {
        let Storage {
            kind,
            capacity,
            // The capacity is that after ageing.
            health: _,
            variables,
            when_full,
            noise_limit,
            charge_efficiency,
            discharge_efficiency,
            max_discharge,
            max_charge,
            self_discharge,
            shares,
            // Only for showing results.
            voltage: _,
            span: _,
        } = fields;
        let of_capacity = |share: f64| Expression::from(share) * name("CAPACITY");

        // The capacity, and the tolerances that follow it.
        let still = still(&capacity, noise_limit);
        self.define("CAPACITY", capacity, "Wh");
        let comment = "Wh; lifts the limits, and a charge this near a threshold equals it";
        self.define("TIE", of_capacity(Storage::TIE_SHARE), comment);
        self.define("STILL", still, "W; a slower change is rounding noise");

        // The variables and their limits.
        let charge = |stated, share: Option<f64>| share.map_or(stated, of_capacity);
        match kind {
            StorageKind::Linear { initial, reserve } => {
                self.define_charges(charge(initial, shares[0]), charge(reserve, shares[1]));
                let limits = self.define_limits(when_full);
                self.add_variable("soc", name("INITIAL"), "Wh; the state of charge", limits);
            }
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => {
                self.define_charges(charge(initial, shares[0]), charge(reserve, shares[1]));
                self.define_kibam(c, k, when_full);
            }
            StorageKind::Custom => self.define_custom(variables),
        }

        // What stands between the devices and the storage.
        if self.has_losses() {
            self.define("CHARGE_EFFICIENCY", charge_efficiency, "a share");
            self.define("DISCHARGE_EFFICIENCY", discharge_efficiency, "a share");
        }
        if let Some(limit) = max_charge {
            self.define("MAX_CHARGE", limit.value, "W; more surplus is discarded");
        }
        if let Some(limit) = max_discharge {
            self.define("MAX_DISCHARGE", limit.value, "W");
            let lifted = name("MAX_DISCHARGE") * (1.0 + Storage::TIE_SHARE).into() + name("STILL");
            self.define("OVERLOAD", lifted, "W; a greater demand fails");
        }
        if let Some(share) = self_discharge {
            self.define("LEAK", share.value * name("CAPACITY"), "W; self-discharge");
        }
    }

    fn define(&mut self, constant: &str, value: Expression, comment: &str) {
        self.definitions.push(Constant {
            name: constant.into(),
            value,
            comment: comment.to_owned(),
        });
    }

    fn add_variable(
        &mut self,
        name: &str,
        initial: Expression,
        comment: &str,
        limits: impl Into<Option<[Expression; 2]>>,
    ) {
        self.variables.push(StorageVariable {
            name: name.into(),
            initial,
            comment: comment.to_owned(),
            limits: limits.into(),
        });
    }

    fn define_charges(&mut self, initial: Expression, reserve: Expression) {
        self.define("INITIAL", initial, "Wh");
        self.define("RESERVE", reserve, "Wh; the charge that counts as empty");
    }

    fn define_limits(&mut self, when_full: WhenFull) -> [Expression; 2] {
        let bottom = name("RESERVE") + name("TIE");
        let top = match when_full {
            WhenFull::Error => name("CAPACITY") + name("TIE"),
            WhenFull::Clamp => name("CAPACITY"),
        };
        self.define("EMPTY", self.content_at(bottom), "lower limit");
        self.define("FULL", self.content_at(top), "upper limit");
        [name("EMPTY"), name("FULL")]
    }

    fn define_kibam(&mut self, c: Expression, k: Expression, when_full: WhenFull) {
        self.define("KIBAM_K", k, "1/h; the conductance between the wells");
        self.define("KIBAM_C", c, "the available well's share of the capacity");
        let limits = self.define_limits(when_full);

        let available = self.content_at(name("INITIAL"));
        let bound = (Expression::from(1.0) - name("KIBAM_C")) * name("INITIAL");
        self.add_variable("a", available, "Wh; the available well", limits);
        self.add_variable("b", bound, "Wh; the bound well", None);
    }

    fn define_custom(&mut self, variables: Vec<Variable<Expression>>) {
        let mut stems = Stems::default();
        for variable in variables {
            // The flow depends on the power: see `flows`.
            let Variable {
                name: stated_name,
                initial,
                bounds,
                flow: _,
            } = variable;
            let stem = stems.claim(&stated_name);

            let mut limits = None;
            if let Some([low, high]) = bounds {
                let [empty, full] = ["EMPTY", "FULL"].map(|limit| format!("{limit}_{stem}"));
                self.define(&empty, low + name("TIE"), "lower limit");
                self.define(&full, high + name("TIE"), "upper limit");
                limits = Some([name(&empty), name(&full)]);
            }
            self.add_variable(&format!("s_{stem}"), initial, &stated_name, limits);
        }
    }

    fn has_losses(&self) -> bool {
        let lossless = Expression::from(1.0);
        self.fields.charge_efficiency != lossless || self.fields.discharge_efficiency != lossless
    }

    /// The share of the capacity that the shown variable holds when full.
    fn share(&self) -> Expression {
        match self.fields.kind {
            StorageKind::Kibam { .. } => name("KIBAM_C"),
            StorageKind::Linear { .. } | StorageKind::Custom => 1.0.into(),
        }
    }

    /// The variable that the charge is read from.
    pub fn shown(&self) -> &StorageVariable {
        &self.variables[self.shown]
    }

    /// What conditions and results call the charge.
    pub fn charge(&self) -> Expression {
        Expression::from(&self.shown().name) / self.share()
    }

    /// The value of the shown variable at this charge.
    pub fn content_at(&self, charge: Expression) -> Expression {
        self.share() * charge
    }

    /// The values of the shown variable at the stated limits.
    pub(super) fn stated_limits(&self) -> [Expression; 2] {
        if self.is_custom()
            && let Some(bounds) = &self.fields.variables[self.shown].bounds
        {
            return bounds.clone();
        }
        ["RESERVE", "CAPACITY"].map(|limit| self.content_at(name(limit)))
    }

    /// A built-in battery runs empty only while it is drained or leaks.
    pub(super) fn can_fall(&self, (least, _): (f64, f64)) -> bool {
        self.is_custom() || least < 0.0 || self.fields.self_discharge.is_some()
    }

    /// It runs full only while it is fed.
    pub(super) fn can_rise(&self, (_, greatest): (f64, f64)) -> bool {
        self.is_custom() || greatest > 0.0
    }

    fn is_custom(&self) -> bool {
        self.fields.kind == StorageKind::Custom
    }

    /// The rates that are negative while a variable with this `flow` counts as falling.
    pub(super) fn signs_of_a_fall<'a>(
        &self,
        flow: &'a Expression,
        inflow: &'a Expression,
    ) -> Vec<&'a Expression> {
        match self.fields.kind {
            StorageKind::Kibam { .. } => vec![flow, inflow],
            StorageKind::Linear { .. } | StorageKind::Custom => vec![flow],
        }
    }

    pub fn can_overload(&self) -> bool {
        self.fields.max_discharge.is_some()
    }

    pub fn is_overloaded(&self, power: &NetPower) -> Expression {
        if self.can_overload() {
            power.value.clone().below(-name("OVERLOAD"))
        } else {
            false.into()
        }
    }

    /// What reaches the storage of the devices' net power: after the cap, the losses and the leak.
    pub fn inflow(&self, power: &NetPower) -> Expression {
        let (least, greatest) = power.range;
        let mut charging = power.value.clone();
        let mut draining = power.value.clone();
        if self.fields.max_charge.is_some() {
            charging = charging.min(name("MAX_CHARGE"));
        }
        if self.has_losses() {
            charging = charging * name("CHARGE_EFFICIENCY");
            draining = draining / name("DISCHARGE_EFFICIENCY");
        }

        let arriving = if greatest <= 0.0 {
            draining
        } else if least >= 0.0 || !self.has_losses() {
            charging
        } else {
            let is_surplus = power.value.clone().at_least(0.0);
            is_surplus.then_else(charging, draining)
        };
        match self.fields.self_discharge {
            Some(_) => arriving - name("LEAK"),
            None => arriving,
        }
    }

    /// Each variable's derivative, while no clamp holds it.
    pub(super) fn flows(&self, inflow: &Expression) -> Vec<Expression> {
        match self.fields.kind {
            StorageKind::Linear { .. } => vec![inflow.clone()],
            StorageKind::Kibam { .. } => kibam_flows(inflow.clone()),
            StorageKind::Custom => (self.fields.variables.iter())
                .map(|variable| self.affine_flow(&variable.flow, inflow))
                .collect(),
        }
    }

    fn affine_flow(&self, flow: &Flow<Expression>, inflow: &Expression) -> Expression {
        let Flow {
            coefficients,
            power,
            constant,
        } = flow;
        let mut terms = vec![power.clone() * inflow.clone(), constant.clone()];
        for (coefficient, variable) in coefficients.iter().zip(&self.variables) {
            terms.push(coefficient.clone() * (&variable.name).into());
        }
        Expression::sum(terms)
    }

    /// 1 if the charge rises, -1 if it falls, and 0 if it rests or a clamp holds it.
    pub fn trend(&self, inflow: &Expression) -> Expression {
        let rate = self.flows(inflow).swap_remove(self.shown) / self.share();
        let mut rises = rate.clone().above(name("STILL"));
        if self.clamp_flag.is_some() {
            let has_room = self.charge().below(name("CAPACITY") - name("TIE"));
            rises = Expression::all([rises, has_room]);
        }
        rises.then_else(1.0, rate.below(-name("STILL")).then_else(-1.0, 0.0))
    }

    /// The flows, invariant and guards under the devices' net `power`. Guards take its
    /// [`Self::inflow`] from `inflow`, and flows from `rate`. A `floor` replaces the lower limit of
    /// the shown variable.
    pub fn under(
        &self,
        power: &NetPower,
        inflow: &Expression,
        rate: &Expression,
        floor: Option<&Expression>,
    ) -> Behaviour {
        let guarded_flows = self.flows(inflow);
        let mut flows = self.flows(rate);
        let mut invariant = Vec::new();
        let mut depleted = Vec::new();
        let mut overcharged = Vec::new();
        let mut saturation = None;
        for (index, variable) in self.variables.iter().enumerate() {
            let Some([empty, full]) = &variable.limits else {
                continue;
            };
            let flow = &guarded_flows[index];

            // A device may have acted at the reserve, which lies under the lifted limit.
            if self.can_fall(power.range) {
                let empty = floor.filter(|_| index == self.shown).unwrap_or(empty);
                let mut limit = Limit::lower(&variable.name, empty);
                for rate in self.signs_of_a_fall(flow, inflow) {
                    limit = limit.only_while_falling(rate);
                }
                invariant.push(limit.invariant);
                depleted.push(limit.guard);
            }

            if self.can_rise(power.range) {
                let mut limit = Limit::upper(&variable.name, full);
                if let Some(flag) = &self.clamp_flag {
                    limit = limit.only_while_rising(flow);
                    saturation = Some(Saturation {
                        guard: Expression::all([!Expression::from(flag), limit.guard]),
                        resets: vec![assign(flag, true), assign(&variable.name, full.clone())],
                    });
                    flows[index] = Expression::from(flag).then_else(0.0, flows[index].clone());
                } else {
                    overcharged.push(limit.guard);
                }
                invariant.push(limit.invariant);
            }
        }

        // If one variable runs empty just as another runs full, the run counts as depleted.
        let depleted = Expression::any(depleted);
        let mut overcharged = Expression::any(overcharged);
        if self.is_custom() {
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
