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

/// Why an operation on quantities failed. It has no place yet.
pub enum Mistake {
    /// A current or a charge had to be converted, and the storage has no voltage to do it with.
    NoVoltage(Diagnostic),
    Other(Diagnostic),
}

impl From<Diagnostic> for Mistake {
    fn from(problem: Diagnostic) -> Self {
        Self::Other(problem)
    }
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
    pub fn convert(self, wanted: Dimension, voltage: Option<f64>) -> Result<Self, Mistake> {
        let found = self.dimension;
        if found == wanted || !self.has_unit {
            return Ok(Self {
                dimension: wanted,
                ..self
            });
        }

        // Only one factor of a voltage may be missing or left over, as between A and W.
        let volts = wanted.voltage - found.voltage;
        if !differ_only_in_voltage(found, wanted) || found.power != 1 || volts.abs() != 1 {
            return Err(self.wrong_dimension(wanted).into());
        }
        let Some(voltage) = voltage else {
            let message = format!("converting {found} to {wanted} needs the storage's voltage");
            let help = "add it to the storage, like `voltage = 3.7 V`";
            return Err(Mistake::NoVoltage(Diagnostic::error(message).help(help)));
        };

        let converted = match volts {
            1 => self.map(|value| value * voltage),
            _ => self.map(|value| value / voltage),
        };
        Ok(Self {
            dimension: wanted,
            ..converted
        })
    }

    fn wrong_dimension(&self, wanted: Dimension) -> Diagnostic {
        let help = match (wanted, self.dimension) {
            (Dimension::TIME, Dimension::RATE) => {
                "a unit binds to its number: write `(1/2) h` or `0.5 h`".to_owned()
            }
            (Dimension::NONE, _) => "leave out the unit".to_owned(),
            _ => format!("write it like `2 {}`", wanted.base_unit().unwrap_or("")),
        };
        let found = if self.is_share() {
            "a share".to_owned()
        } else {
            self.dimension.to_string()
        };
        Diagnostic::error(format!("expected {wanted}, found {found}")).help(help)
    }

    pub fn apply(
        self,
        operator: Operator,
        other: Self,
        voltage: Option<f64>,
    ) -> Result<Self, Mistake> {
        let has_unit = self.has_unit || other.has_unit;
        let result = match operator {
            Operator::Add => self.add(other, voltage)?,
            Operator::Subtract => self.add(other.map(|value| -value), voltage)?,
            Operator::Multiply => self.multiply(other)?,
            Operator::Divide => self.divide(other)?,
        };
        Ok(Self { has_unit, ..result })
    }

    fn is_constant(&self) -> bool {
        self.slopes.is_empty()
    }

    fn multiply(self, other: Self) -> Result<Self, Diagnostic> {
        let dimension = self.dimension.times(other.dimension, 1);
        let product = if other.is_constant() {
            self.map(|value| value * other.value)
        } else if self.is_constant() {
            other.map(|value| value * self.value)
        } else {
            return Err(not_affine("multiplies two changing values"));
        };
        Ok(Self {
            dimension,
            ..product
        })
    }

    fn divide(self, divisor: Self) -> Result<Self, Diagnostic> {
        if !divisor.is_constant() {
            return Err(not_affine("divides by a changing value"));
        }
        if divisor.value == 0.0 {
            let help = "check the divisor and the parameters in it";
            return Err(Diagnostic::error("division by zero").help_for_models(help));
        }

        Ok(Self {
            dimension: self.dimension.times(divisor.dimension, -1),
            ..self.map(|value| value / divisor.value)
        })
    }

    fn add(self, other: Self, voltage: Option<f64>) -> Result<Self, Mistake> {
        // The sum takes the dimension of the term that says more about it, and W rather than A.
        let rank = |term: &Self| {
            let has_dimension = term.dimension != Dimension::NONE;
            (term.has_unit, has_dimension, term.dimension.voltage)
        };
        let (mut sum, term) = if rank(&self) >= rank(&other) {
            (self, other)
        } else {
            (other, self)
        };
        let wanted = sum.dimension;
        let found = term.dimension;
        let mismatch = || {
            let message = format!("cannot add {wanted} and {found}");
            Mistake::Other(
                Diagnostic::error(message).help("give both terms units of the same kind"),
            )
        };

        // `2 h + 30` could mean minutes. In a flow, a bare term has only one reading.
        let is_bare = !term.has_unit && found == Dimension::NONE && term.value != 0.0;
        if sum.is_constant() && term.is_constant() && is_bare && sum.has_unit && wanted != found {
            return Err(mismatch());
        }
        let term = match term.convert(wanted, voltage) {
            Err(_) if !differ_only_in_voltage(wanted, found) => return Err(mismatch()),
            converted => converted?,
        };

        sum.value += term.value;
        sum.slopes
            .resize(sum.slopes.len().max(term.slopes.len()), 0.0);
        for (slope, added) in sum.slopes.iter_mut().zip(term.slopes) {
            *slope += added;
        }
        Ok(sum)
    }
}

fn differ_only_in_voltage(one: Dimension, other: Dimension) -> bool {
    one.power == other.power && one.time == other.time
}

fn not_affine(cause: &str) -> Diagnostic {
    let help = "a flow is a sum of constants times a variable or `power`";
    Diagnostic::error(format!("this flow is not affine: it {cause}")).help(help)
}
