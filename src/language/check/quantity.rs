//! Values with dimensions, and their arithmetic.

use crate::diagnostic::Diagnostic;
use crate::language::syntax::Operator;
use crate::language::units::{Dimension, Unit};

/// A number in base units. In a custom flow it is an affine form, `value + slopes · unknowns`.
#[derive(Clone, Debug, Default)]
pub struct Quantity {
    pub value: f64,
    /// Empty for a constant.
    pub slopes: Vec<f64>,
    pub dimension: Dimension,
    /// Some unit was written. Without one, a value takes the dimension that its place demands.
    pub has_unit: bool,
}

impl Quantity {
    pub fn bare(value: f64) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }

    /// A percentage or a ratio, as opposed to a bare number.
    pub fn is_share(&self) -> bool {
        self.has_unit && self.dimension == Dimension::NONE
    }

    pub fn map(mut self, change: impl Fn(f64) -> f64) -> Self {
        self.value = change(self.value);
        self.slopes
            .iter_mut()
            .for_each(|slope| *slope = change(*slope));
        self
    }

    pub fn with_unit(self, unit: Unit) -> Self {
        let dimension = self.dimension.times(unit.dimension, 1);
        Self {
            dimension,
            has_unit: true,
            ..self.map(|value| unit.to_base(value))
        }
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.slopes.iter().all(|slope| slope.is_finite())
    }

    /// The same value in `wanted`, through the storage's voltage where currents meet powers.
    pub fn convert(self, wanted: Dimension, voltage: Option<f64>) -> Result<Self, Diagnostic> {
        let found = self.dimension;
        if found == wanted || !self.has_unit {
            return Ok(Self {
                dimension: wanted,
                ..self
            });
        }
        let volts = wanted.voltage - found.voltage;
        if (found.power, found.time) != (wanted.power, wanted.time)
            || found.power != 1
            || volts.abs() != 1
        {
            let unit = wanted.base_unit().unwrap_or("");
            let help = match (wanted, found) {
                (Dimension::TIME, Dimension::RATE) => {
                    "a unit binds to its number: write `(1/2) h` or `0.5 h`".to_owned()
                }
                (Dimension::NONE, _) => "leave out the unit".to_owned(),
                _ => format!("write it like `2 {unit}`"),
            };
            let found = if self.is_share() {
                "a share".to_owned()
            } else {
                found.to_string()
            };
            return Err(Diagnostic::error(format!("expected {wanted}, found {found}")).help(help));
        }
        let voltage = voltage.ok_or_else(|| {
            Diagnostic::error(format!(
                "converting {found} to {wanted} needs the storage's voltage"
            ))
            .help("add it to the storage, like `voltage = 3.7 V`")
        })?;
        let converted = self.map(|value| {
            if volts == 1 {
                value * voltage
            } else {
                value / voltage
            }
        });
        Ok(Self {
            dimension: wanted,
            ..converted
        })
    }

    pub fn apply(
        self,
        operator: Operator,
        other: Self,
        voltage: Option<f64>,
    ) -> Result<Self, Diagnostic> {
        let has_unit = self.has_unit || other.has_unit;
        let not_affine = |cause: &str| {
            Diagnostic::error(format!("this flow is not affine: it {cause}"))
                .help("a flow is a sum of constants times a variable or `power`")
        };
        let result = match operator {
            Operator::Add => self.add(other, voltage)?,
            Operator::Subtract => self.add(other.map(|value| -value), voltage)?,
            Operator::Multiply => {
                let dimension = self.dimension.times(other.dimension, 1);
                let (form, factor) = if other.slopes.is_empty() {
                    (self, other)
                } else {
                    (other, self)
                };
                if !factor.slopes.is_empty() {
                    return Err(not_affine("multiplies two changing values"));
                }
                Self {
                    dimension,
                    ..form.map(|value| value * factor.value)
                }
            }
            Operator::Divide if !other.slopes.is_empty() => {
                return Err(not_affine("divides by a changing value"));
            }
            Operator::Divide if other.value == 0.0 => {
                return Err(Diagnostic::error("division by zero")
                    .help_for_models("check the divisor and the parameters in it"));
            }
            Operator::Divide => Self {
                dimension: self.dimension.times(other.dimension, -1),
                ..self.map(|value| value / other.value)
            },
        };
        Ok(Self { has_unit, ..result })
    }

    fn add(self, other: Self, voltage: Option<f64>) -> Result<Self, Diagnostic> {
        let rank = |term: &Self| {
            (
                term.has_unit,
                term.dimension != Dimension::NONE,
                term.dimension.voltage,
            )
        };
        let (mut leader, follower) = if rank(&self) >= rank(&other) {
            (self, other)
        } else {
            (other, self)
        };
        let (wanted, found) = (leader.dimension, follower.dimension);
        // `2 h + 30` could mean minutes. In a flow, a bare term has only one reading.
        let is_constant = leader.slopes.is_empty() && follower.slopes.is_empty();
        let is_bare = !follower.has_unit && found == Dimension::NONE && follower.value != 0.0;
        let mismatch = || {
            Diagnostic::error(format!("cannot add {wanted} and {found}"))
                .help("give both terms units of the same kind")
        };
        if is_constant && is_bare && leader.has_unit && wanted != found {
            return Err(mismatch());
        }
        let same_kind = (wanted.power, wanted.time) == (found.power, found.time);
        let follower = follower
            .convert(wanted, voltage)
            .map_err(|problem| if same_kind { problem } else { mismatch() })?;
        leader.value += follower.value;
        leader
            .slopes
            .resize(leader.slopes.len().max(follower.slopes.len()), 0.0);
        leader
            .slopes
            .iter_mut()
            .zip(follower.slopes)
            .for_each(|(slope, added)| *slope += added);
        Ok(leader)
    }
}
