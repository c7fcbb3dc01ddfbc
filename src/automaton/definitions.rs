//! A storage's constants, variables and flows, which plain and reactive models name alike.

use serde::Serialize;

use super::expression::{Expression, Identifier, name};
use super::names::{CAPACITY, Stems, constant_of};
use crate::model::{Field, Flow, Storage, StorageKind, Variable, WhenFull};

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

/// Each constant comes after those that it uses.
#[derive(Default)]
pub struct Definitions {
    pub constants: Vec<Constant>,
    pub variables: Vec<StorageVariable>,
}

impl Definitions {
    /// Adds a constant, and returns its name.
    pub fn define(&mut self, constant: &str, value: Expression, comment: &str) -> Expression {
        self.constants.push(Constant {
            name: constant.into(),
            value,
            comment: comment.to_owned(),
        });
        name(constant)
    }

    pub fn define_field(&mut self, field: Field, value: &Expression) -> Expression {
        self.define(constant_of(field), value.clone(), field.comment())
    }

    /// Adds the storage's variables, with their limits. `CAPACITY` and `TIE` are defined already.
    pub fn add_variables(&mut self, fields: &Storage<Expression>) {
        match &fields.kind {
            StorageKind::Linear { initial, reserve } => {
                self.define_charges(initial, reserve);
                let limits = self.define_limits(fields.when_full, 1.0.into());
                let comment = "Wh; the state of charge";
                self.add_variable("soc", name("INITIAL"), comment, Some(limits));
            }
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => {
                self.define_charges(initial, reserve);
                self.define_kibam(c, k, fields.when_full);
            }
            StorageKind::Custom => self.define_custom(fields),
        }
    }

    pub fn define_losses(&mut self, fields: &Storage<Expression>) {
        if has_losses(fields) {
            let charging = fields.charge_efficiency.clone();
            let draining = fields.discharge_efficiency.clone();
            self.define("CHARGE_EFFICIENCY", charging, "a share");
            self.define("DISCHARGE_EFFICIENCY", draining, "a share");
        }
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

    fn define_charges(&mut self, initial: &Expression, reserve: &Expression) {
        self.define_field(Field::Initial, initial);
        self.define_field(Field::Reserve, reserve);
    }

    /// The lifted limits of a well that holds `share` of a battery's charge.
    fn define_limits(&mut self, when_full: WhenFull, share: Expression) -> [Expression; 2] {
        let bottom = name("RESERVE") + name("TIE");
        let top = match when_full {
            WhenFull::Error => name(CAPACITY) + name("TIE"),
            // Clamping is no failure, so there is no tie to break. A lifted top would also cancel
            // the lifted bottom, for a battery that is then drained by exactly its capacity.
            WhenFull::Clamp => name(CAPACITY),
        };

        let empty = self.define("EMPTY", share.clone() * bottom, "lower limit");
        let full = self.define("FULL", share * top, "upper limit");
        [empty, full]
    }

    /// The two wells of the kinetic battery model (Manwell and McGowan, 1993).
    fn define_kibam(&mut self, c: &Expression, k: &Expression, when_full: WhenFull) {
        self.define(
            "KIBAM_K",
            k.clone(),
            "1/h; the conductance between the wells",
        );
        let share = self.define_field(Field::AvailableShare, c);
        let limits = self.define_limits(when_full, share.clone());

        let available = share.clone() * name("INITIAL");
        let bound = (Expression::from(1.0) - share) * name("INITIAL");
        self.add_variable("a", available, "Wh; the available well", Some(limits));
        self.add_variable("b", bound, "Wh; the bound well", None);
    }

    fn define_custom(&mut self, fields: &Storage<Expression>) {
        let mut stems = Stems::default();
        for variable in &fields.variables {
            // The flow depends on the power: see `flows`.
            let Variable {
                name: stated_name,
                initial,
                bounds,
                flow: _,
            } = variable;
            let stem = stems.claim(stated_name);

            let lifted = |bound: &Expression| bound.clone() + name("TIE");
            let mut limits = None;
            if let Some([low, high]) = bounds {
                let empty = self.define(&format!("EMPTY_{stem}"), lifted(low), "lower limit");
                let full = self.define(&format!("FULL_{stem}"), lifted(high), "upper limit");
                limits = Some([empty, full]);
            }

            let initial = initial.clone();
            self.add_variable(&format!("s_{stem}"), initial, stated_name, limits);
        }
    }
}

pub fn has_losses(fields: &Storage<Expression>) -> bool {
    let lossless = Expression::from(1.0);
    fields.charge_efficiency != lossless || fields.discharge_efficiency != lossless
}

/// Each variable's derivative, for the power that reaches the storage, while no clamp holds it.
pub fn flows(
    fields: &Storage<Expression>,
    variables: &[StorageVariable],
    inflow: &Expression,
) -> Vec<Expression> {
    match fields.kind {
        StorageKind::Linear { .. } => vec![inflow.clone()],
        StorageKind::Kibam { .. } => kibam_flows(inflow.clone()),
        StorageKind::Custom => (fields.variables.iter())
            .map(|variable| affine_flow(&variable.flow, variables, inflow))
            .collect(),
    }
}

/// Charge flows between the wells in proportion to the difference of their heights.
fn kibam_flows(power: Expression) -> Vec<Expression> {
    let available = name("a") / name("KIBAM_C");
    let bound = name("b") / (Expression::from(1.0) - name("KIBAM_C"));
    let into_available = name("KIBAM_K") * (bound.clone() - available.clone());
    let into_bound = name("KIBAM_K") * (available - bound);
    vec![power + into_available, into_bound]
}

fn affine_flow(
    flow: &Flow<Expression>,
    variables: &[StorageVariable],
    inflow: &Expression,
) -> Expression {
    let Flow {
        coefficients,
        power,
        constant,
    } = flow;
    let mut terms = vec![(power, inflow.clone()), (constant, 1.0.into())];
    for (coefficient, variable) in coefficients.iter().zip(variables) {
        terms.push((coefficient, Expression::from(&variable.name)));
    }

    // A negative term is subtracted, which reads better than `+ -2 * x`.
    let mut sum = Expression::from(0.0);
    for (factor, value) in terms {
        sum = match factor {
            Expression::Number(number) if *number < 0.0 => sum - Expression::from(-number) * value,
            _ => sum + factor.clone() * value,
        };
    }
    sum
}
