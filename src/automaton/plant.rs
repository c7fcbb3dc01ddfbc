//! The storage's part of the automaton: what flows, holds and fails under a given power.

use serde::Serialize;

use super::expression::{Assignment, Expression, Identifier, assign, name};
use super::names::Stems;
use crate::model::{Storage, StorageKind, Variable, WhenFull};

#[derive(Clone, Debug, Serialize)]
pub struct Constant {
    pub name: Identifier,
    pub value: Expression,
    pub comment: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct PlantVariable {
    pub name: Identifier,
    pub initial: Expression,
    pub comment: String,
    /// The constants that hold the shifted lower and upper limit.
    #[serde(skip)]
    limits: Option<[Expression; 2]>,
}

#[derive(Clone, Debug)]
pub struct Plant {
    pub storage: Storage,
    pub constants: Vec<Constant>,
    /// In the order of the storage's variables.
    pub variables: Vec<PlantVariable>,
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
    /// The guard and resets with which clamping starts.
    pub saturation: Option<(Expression, Vec<Assignment>)>,
}

impl Plant {
    pub fn new(storage: &Storage, can_feed: bool) -> Self {
        let clamps = storage.when_full == WhenFull::Clamp;
        let clamp_flag = (clamps && can_feed).then(|| "is_clamped".into());
        let mut plant = Self {
            storage: storage.clone(),
            constants: Vec::new(),
            variables: Vec::new(),
            clamp_flag,
        };
        let capacity = plant.define("CAPACITY", storage.capacity, "Wh");
        let tie = Expression::from(Storage::TIE_SHARE) * capacity.clone();
        plant.define(
            "TIE",
            tie,
            "lifts the limits: ending exactly empty fails, ending exactly full does not",
        );
        match storage.kind {
            StorageKind::Linear { initial, reserve } => {
                plant.define_battery(initial, reserve, None)
            }
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => plant.define_battery(initial, reserve, Some((c, k))),
            StorageKind::Custom => plant.define_custom(),
        }
        if plant.clamp_flag.is_some()
            || storage
                .variables
                .iter()
                .any(|variable| plant.starts_empty(variable))
        {
            plant.define(
                "STILL",
                Expression::from(Storage::STILL_SHARE) * capacity,
                "W; a slower change is rounding noise",
            );
        }
        for (constant, share) in [
            ("CHARGE_EFFICIENCY", storage.charge_efficiency),
            ("DISCHARGE_EFFICIENCY", storage.discharge_efficiency),
        ] {
            if plant.has_losses() {
                plant.define(constant, share, "a share");
            }
        }
        plant
    }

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

    fn define_battery(&mut self, initial: f64, reserve: f64, wells: Option<(f64, f64)>) {
        let stated = |value: f64, share: Option<f64>| match share {
            Some(share) if share > 0.0 => Expression::from(share) * name("CAPACITY"),
            _ => self.capacity_or(value),
        };
        let [initial, reserve] = [
            stated(initial, self.storage.shares[0]),
            stated(reserve, self.storage.shares[1]),
        ];
        let initial = self.define("INITIAL", initial, "Wh");
        let reserve = self.define("RESERVE", reserve, "Wh; the charge that counts as empty");
        let share = wells.map_or(1.0.into(), |(c, k)| {
            self.define("KIBAM_K", k, "1/h; the conductance between the wells");
            self.define("KIBAM_C", c, "the available well's share of the capacity")
        });
        let empty = self.define(
            "EMPTY",
            share.clone() * (reserve + name("TIE")),
            "lower limit",
        );
        // Clamping is no failure, so it has no tie to break; a lifted limit would make one at the bottom.
        let top = if self.storage.when_full == WhenFull::Clamp {
            name("CAPACITY")
        } else {
            name("CAPACITY") + name("TIE")
        };
        let full = self.define("FULL", share.clone() * top, "upper limit");
        let variable = |name: &str, initial, comment: &str, limits| PlantVariable {
            name: name.into(),
            initial,
            comment: comment.to_owned(),
            limits,
        };
        self.variables = match wells {
            None => vec![variable(
                "soc",
                initial,
                "Wh; the state of charge",
                Some([empty, full]),
            )],
            Some(_) => vec![
                variable(
                    "a",
                    share.clone() * initial.clone(),
                    "Wh; the available well",
                    Some([empty, full]),
                ),
                variable(
                    "b",
                    (Expression::from(1.0) - share) * initial,
                    "Wh; the bound well",
                    None,
                ),
            ],
        };
    }

    fn define_custom(&mut self) {
        let mut stems = Stems::default();
        for variable in self.storage.variables.clone() {
            let stem = stems.claim(&variable.name);
            let limits = variable.bounds.map(|[low, high]| {
                [("EMPTY", low, "lower limit"), ("FULL", high, "upper limit")].map(
                    |(prefix, bound, comment)| {
                        self.define(
                            &format!("{prefix}_{stem}"),
                            self.capacity_or(bound) + name("TIE"),
                            comment,
                        )
                    },
                )
            });
            let initial = self.capacity_or(variable.initial);
            self.variables.push(PlantVariable {
                name: format!("s_{stem}").into(),
                initial,
                comment: variable.name,
                limits,
            });
        }
    }

    fn capacity_or(&self, value: f64) -> Expression {
        if value == self.storage.capacity {
            name("CAPACITY")
        } else {
            value.into()
        }
    }

    fn has_losses(&self) -> bool {
        self.storage.charge_efficiency < 1.0 || self.storage.discharge_efficiency < 1.0
    }

    /// Only such a variable can be under its lifted lower limit without having fallen there.
    pub fn starts_empty(&self, variable: &Variable) -> bool {
        variable
            .bounds
            .is_some_and(|[low, _]| variable.initial <= low + self.storage.tie())
    }

    fn after_losses(&self, power: &NetPower) -> Expression {
        let charging = || power.value.clone() * name("CHARGE_EFFICIENCY");
        let draining = || power.value.clone() / name("DISCHARGE_EFFICIENCY");
        match power.range {
            _ if !self.has_losses() => power.value.clone(),
            (_, high) if high <= 0.0 => draining(),
            (low, _) if low >= 0.0 => charging(),
            _ => power
                .value
                .clone()
                .at_least(0.0)
                .then_else(charging(), draining()),
        }
    }

    fn flows(&self, power: Expression) -> Vec<Expression> {
        if let StorageKind::Kibam { .. } = self.storage.kind {
            let [available, bound] = [
                name("a") / name("KIBAM_C"),
                name("b") / (Expression::from(1.0) - name("KIBAM_C")),
            ];
            let inflow = name("KIBAM_K") * (bound.clone() - available.clone());
            return vec![power + inflow, name("KIBAM_K") * (available - bound)];
        }
        let flow = |Variable { flow, .. }: &Variable| {
            let values = self
                .variables
                .iter()
                .map(|variable| Expression::from(&variable.name));
            let terms = [(flow.power, power.clone()), (flow.constant, 1.0.into())].into_iter();
            terms
                .chain(flow.coefficients.iter().copied().zip(values))
                .fold(0.0.into(), |sum: Expression, (factor, value)| {
                    let term = Expression::from(factor.abs()) * value;
                    if factor < 0.0 { sum - term } else { sum + term }
                })
        };
        self.storage.variables.iter().map(flow).collect()
    }

    /// The range of a rate whose sign says which limit `variable` can reach.
    fn drive(&self, variable: &Variable, (low, high): (f64, f64)) -> (f64, f64) {
        let flow = &variable.flow;
        if self.storage.kind != StorageKind::Custom {
            (low, high)
        } else if flow.coefficients.iter().any(|factor| *factor != 0.0) {
            (f64::NEG_INFINITY, f64::INFINITY)
        } else if flow.power == 0.0 {
            (flow.constant, flow.constant)
        } else {
            let [one, other] = [low, high]
                .map(|power| flow.constant + flow.power * self.storage.after_losses(power));
            (one.min(other), one.max(other))
        }
    }

    pub fn under(&self, power: &NetPower) -> Behaviour {
        let mut flows = self.flows(self.after_losses(power));
        let (mut invariant, mut depleted, mut overcharged, mut saturation) =
            (Vec::new(), Vec::new(), Vec::new(), None);
        let still = self.storage.still();
        for ((variable, stated), flow) in self
            .variables
            .iter()
            .zip(&self.storage.variables)
            .zip(&mut flows)
        {
            let Some([empty, full]) = variable.limits.clone() else {
                continue;
            };
            let value = || Expression::from(&variable.name);
            let (least, greatest) = self.drive(stated, power.range);
            if least < -still {
                let (mut holds, mut fails) =
                    (value().at_least(empty.clone()), value().at_most(empty));
                if self.starts_empty(stated) && greatest >= -still {
                    let rate = if self.storage.kind == StorageKind::Custom {
                        &*flow
                    } else {
                        &power.value
                    };
                    holds = Expression::any([holds, rate.clone().at_least(-name("STILL"))]);
                    fails = Expression::all([fails, rate.clone().at_most(-name("STILL"))]);
                }
                invariant.push(holds);
                depleted.push(fails);
            }
            if greatest > still {
                let Some(flag) = &self.clamp_flag else {
                    invariant.push(value().at_most(full.clone()));
                    overcharged.push(value().at_least(full));
                    continue;
                };
                let (mut holds, mut rises) = (value().at_most(full.clone()), true.into());
                if least <= still || !self.storage.has_constant_rates() {
                    holds = Expression::any([holds, flow.clone().at_most(name("STILL"))]);
                    rises = flow.clone().at_least(name("STILL"));
                }
                invariant.push(holds);
                let guard = Expression::all([
                    !Expression::from(flag),
                    value().at_least(full.clone()),
                    rises,
                ]);
                saturation = Some((
                    guard,
                    vec![assign(flag, true), assign(&variable.name, full)],
                ));
                *flow = Expression::from(flag).then_else(0.0, flow.clone());
            }
        }
        let depleted = Expression::any(depleted);
        let bounded = self
            .variables
            .iter()
            .filter(|variable| variable.limits.is_some())
            .count();
        let not_depleted = if bounded > 1 {
            !depleted.clone()
        } else {
            true.into()
        };
        let overcharged = Expression::all([Expression::any(overcharged), not_depleted]);
        Behaviour {
            flows,
            invariant: Expression::all(invariant),
            depleted,
            overcharged,
            saturation,
        }
    }
}
