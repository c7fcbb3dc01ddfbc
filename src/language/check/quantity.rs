//! Values with dimensions, and their arithmetic.

use crate::diagnostic::Diagnostic;
use crate::language::syntax::Operator;
use crate::language::units::{Dimension, Unit};
use crate::model::Formula;

/// A value in base units. In a custom flow or a comparison it is an affine form,
/// `value + slopes · unknowns`.
#[derive(Clone, Debug, Default)]
pub struct Quantity {
    pub value: Formula,
    /// Empty for a constant, which may still differ from run to run.
    pub slopes: Vec<Formula>,
    pub dimension: Dimension,
    /// Some unit was written. Without one, a value takes the dimension that its place demands.
    pub has_unit: bool,
}

/// Why an operation on quantities failed. It has no place yet.
pub enum Mistake {
    /// A current or a charge had to be converted, and the storage has no voltage to do it with.
    NoVoltage(Diagnostic),
    /// It multiplies or divides by an unknown, as the text says.
    NotAffine(&'static str),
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
            value: value.into(),
            ..Self::default()
        }
    }

    /// A value that was written with a unit.
    pub fn of(value: Formula, dimension: Dimension) -> Self {
        Self {
            value,
            slopes: Vec::new(),
            dimension,
            has_unit: true,
        }
    }

    /// Number `index` of `count` unknowns.
    pub fn unknown(index: usize, count: usize, dimension: Dimension) -> Self {
        let slopes = (0..count)
            .map(|other| f64::from(other == index).into())
            .collect();
        Self {
            slopes,
            dimension,
            ..Self::default()
        }
    }

    /// Of values that must have one dimension, that of the highest rank gives it to the others:
    /// the one that says most about it, and W rather than A.
    pub fn rank(&self) -> (bool, bool, i32) {
        (
            self.has_unit,
            self.dimension != Dimension::NONE,
            self.dimension.voltage,
        )
    }

    /// A number other than 0 that has no unit, and so could be meant in any.
    pub fn is_bare(&self) -> bool {
        let is_zero = self.value.is_constant() && self.value.typical() == 0.0;
        !self.has_unit && !is_zero
    }

    /// A percentage or a ratio, as opposed to a bare number.
    pub fn is_share(&self) -> bool {
        self.has_unit && self.dimension == Dimension::NONE
    }

    pub fn map(mut self, change: impl Fn(Formula) -> Formula) -> Self {
        self.value = change(self.value);
        for slope in &mut self.slopes {
            *slope = change(std::mem::take(slope));
        }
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
        self.parts().filter_map(Formula::fixed).all(f64::is_finite)
    }

    /// The slopes, and then the value.
    pub fn parts(&self) -> impl Iterator<Item = &Formula> {
        self.slopes.iter().chain([&self.value])
    }

    /// The same value in `wanted`, through the storage's voltage where currents meet powers.
    pub fn convert(self, wanted: Dimension, voltage: Option<&Formula>) -> Result<Self, Mistake> {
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
            1 => self.map(|value| value * voltage.clone()),
            _ => self.map(|value| value / voltage.clone()),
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
        voltage: Option<&Formula>,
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

    pub fn is_constant(&self) -> bool {
        self.slopes.is_empty()
    }

    fn multiply(self, other: Self) -> Result<Self, Mistake> {
        let dimension = self.dimension.times(other.dimension, 1);
        let product = if other.is_constant() {
            self.map(|value| value * other.value.clone())
        } else if self.is_constant() {
            other.map(|value| self.value.clone() * value)
        } else {
            return Err(Mistake::NotAffine("multiplies two changing values"));
        };
        Ok(Self {
            dimension,
            ..product
        })
    }

    fn divide(self, divisor: Self) -> Result<Self, Mistake> {
        if !divisor.is_constant() {
            return Err(Mistake::NotAffine("divides by a changing value"));
        }
        if divisor.value.fixed() == Some(0.0) {
            let help = "check the divisor and the parameters in it";
            return Err(Diagnostic::error("division by zero")
                .help_for_models(help)
                .into());
        }

        Ok(Self {
            dimension: self.dimension.times(divisor.dimension, -1),
            ..self.map(|value| value / divisor.value.clone())
        })
    }

    fn add(self, other: Self, voltage: Option<&Formula>) -> Result<Self, Mistake> {
        let (mut sum, term) = if self.rank() >= other.rank() {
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
        let is_bare = term.is_bare() && found == Dimension::NONE;
        if sum.is_constant() && term.is_constant() && is_bare && sum.has_unit && wanted != found {
            return Err(mismatch());
        }
        let term = match term.convert(wanted, voltage) {
            Err(_) if !differ_only_in_voltage(wanted, found) => return Err(mismatch()),
            converted => converted?,
        };

        sum.value = sum.value + term.value;
        sum.slopes
            .resize(sum.slopes.len().max(term.slopes.len()), Formula::default());
        for (slope, added) in sum.slopes.iter_mut().zip(term.slopes) {
            *slope = slope.clone() + added;
        }
        Ok(sum)
    }
}

fn differ_only_in_voltage(one: Dimension, other: Dimension) -> bool {
    one.power == other.power && one.time == other.time
}
