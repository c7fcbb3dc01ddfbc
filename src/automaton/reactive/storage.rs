//! The storage of a reactive model, whose fields may be random, and which may leak or limit the
//! power. Its names and lifted limits are those of a plain model's storage.

use super::symbols::Symbols;
use crate::automaton::definitions::{Constant, Definitions, StorageVariable, flows, has_losses};
use crate::automaton::expression::{Expression, Identifier, assign, name};
use crate::automaton::storage::{Behaviour, Limit, NetPower, Saturation};
use crate::model::{Field, Formula, Storage, StorageKind};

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

fn definitions(fields: &Storage<Expression>) -> Definitions {
    let Storage {
        capacity,
        noise_limit,
        max_discharge,
        max_charge,
        self_discharge,
        // `Definitions` takes these.
        kind: _,
        variables: _,
        when_full: _,
        charge_efficiency: _,
        discharge_efficiency: _,
        // The capacity is that after ageing.
        health: _,
        // Only for showing results.
        voltage: _,
        span: _,
    } = fields;
    let mut all = Definitions::default();

    // The capacity, and the tolerances that follow it.
    let named = all.define_field(Field::Capacity, capacity);
    let tie = Expression::from(Storage::TIE_SHARE) * named.clone();
    let comment = "Wh; lifts the limits, and a charge this near a threshold equals it";
    all.define("TIE", tie, comment);
    let comment = "W; a slower change is rounding noise";
    all.define("STILL", still(capacity, *noise_limit), comment);
    all.add_variables(fields);

    // What stands between the devices and the storage.
    all.define_losses(fields);
    if let Some(limit) = max_charge {
        all.define(
            "MAX_CHARGE",
            limit.value.clone(),
            "W; more surplus is discarded",
        );
    }
    if let Some(limit) = max_discharge {
        let most = all.define("MAX_DISCHARGE", limit.value.clone(), "W");
        let lifted = most * (1.0 + Storage::TIE_SHARE).into() + name("STILL");
        all.define("OVERLOAD", lifted, "W; a greater demand fails");
    }
    if let Some(share) = self_discharge {
        all.define("LEAK", share.value.clone() * named, "W; self-discharge");
    }
    all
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
        let Definitions {
            constants,
            variables,
        } = definitions(&fields);
        Self {
            definitions: constants,
            variables,
            clamp_flag: can_clamp.then(|| "is_clamped".into()),
            capacity: stated.capacity.clone(),
            reserve,
            shown,
            fields,
        }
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

    /// The rates that must all have a sign for a variable with this `flow` to count as moving toward
    /// a limit. Without an inflow, only rounding errors move a KiBaM's well that is at one.
    pub(super) fn signs_of_motion<'a>(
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
        if has_losses(&self.fields) {
            charging = charging * name("CHARGE_EFFICIENCY");
            draining = draining / name("DISCHARGE_EFFICIENCY");
        }

        let arriving = if greatest <= 0.0 {
            draining
        } else if least >= 0.0 || !has_losses(&self.fields) {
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

    /// The power that makes up the leak, before losses. `None` if there is no leak.
    pub(super) fn upkeep(&self) -> Option<Expression> {
        self.fields.self_discharge.as_ref()?;
        Some(match has_losses(&self.fields) {
            true => name("LEAK") / name("CHARGE_EFFICIENCY"),
            false => name("LEAK"),
        })
    }

    /// Each variable's derivative, while no clamp holds it.
    pub(super) fn flows(&self, inflow: &Expression) -> Vec<Expression> {
        flows(&self.fields, &self.variables, inflow)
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
                for rate in self.signs_of_motion(flow, inflow) {
                    limit = limit.only_while_falling(rate);
                }
                invariant.push(limit.invariant);
                depleted.push(limit.guard);
            }

            if self.can_rise(power.range) {
                let mut limit = Limit::upper(&variable.name, full);
                if let Some(flag) = &self.clamp_flag {
                    for rate in self.signs_of_motion(flow, inflow) {
                        limit = limit.only_while_rising(rate);
                    }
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
