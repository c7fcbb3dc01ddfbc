//! Affine arithmetic: a value as a linear function of independent uniform numbers, within a radius.
//!
//! The radius shrinks with the square of the ranges, where that of an interval shrinks in
//! proportion (de Figueiredo and Stolfi, "Affine Arithmetic: Concepts and Applications", 2004).

use crate::model::{Formula, Operator, Symbol};

/// The most variables of a form.
pub const MAX_VARIABLES: usize = 6;

/// The round-off of one operation, as a share of the sizes in it.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;
/// The sum over a box's corners cancels. It may magnify round-off by at most this.
const MAX_CANCELLATION: f64 = 1e5;

/// Within `radius` of `centre` plus each slope times its number, which is uniform on `-1..=1`.
#[derive(Clone, Copy)]
pub struct Form {
    pub centre: f64,
    pub slopes: [f64; MAX_VARIABLES],
    pub radius: f64,
}

impl Form {
    pub fn between(low: f64, high: f64) -> Self {
        Self {
            centre: low.midpoint(high),
            slopes: [0.0; MAX_VARIABLES],
            radius: (high - low) / 2.0,
        }
    }

    /// `None` if a divisor may be 0.
    pub fn of(formula: &Formula, of_symbol: &impl Fn(&Symbol) -> Option<Self>) -> Option<Self> {
        let (operator, left, right) = match formula {
            Formula::Number(number) => return Some(Self::between(*number, *number)),
            Formula::Symbol(symbol) => return of_symbol(symbol),
            Formula::Negated(inner) => return Some(Self::of(inner, of_symbol)?.scaled(-1.0)),
            Formula::Binary(operator, operands) => (
                operator,
                Self::of(&operands[0], of_symbol)?,
                Self::of(&operands[1], of_symbol)?,
            ),
        };

        Some(match operator {
            Operator::Add => left.plus(right),
            Operator::Subtract => left.minus(right),
            Operator::Multiply => left.times(right),
            Operator::Divide => left.times(right.reciprocal()?),
            Operator::Max => left.max(right),
            Operator::Min => left.scaled(-1.0).max(right.scaled(-1.0)).scaled(-1.0),
        })
    }

    /// How far it can be from its centre.
    fn reach(&self) -> f64 {
        self.slopes.iter().map(|slope| slope.abs()).sum::<f64>() + self.radius
    }

    fn size(&self) -> f64 {
        self.centre.abs() + self.reach()
    }

    pub fn range(&self) -> (f64, f64) {
        (self.centre - self.reach(), self.centre + self.reach())
    }

    fn scaled(self, factor: f64) -> Self {
        Self {
            centre: self.centre * factor,
            slopes: self.slopes.map(|slope| slope * factor),
            radius: self.radius * factor.abs(),
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            centre: self.centre + other.centre,
            slopes: std::array::from_fn(|index| self.slopes[index] + other.slopes[index]),
            radius: self.radius + other.radius + ROUND_OFF * (self.size() + other.size()),
        }
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(other.scaled(-1.0))
    }

    fn times(self, other: Self) -> Self {
        let mut product = self.scaled(other.centre).plus(other.scaled(self.centre));
        product.centre = self.centre * other.centre;
        product.radius += self.reach() * other.reach();
        product
    }

    /// The tangent at the centre, and the most that the hyperbola leaves it.
    fn reciprocal(self) -> Option<Self> {
        let reach = self.reach();
        let nearest = self.centre.abs() - reach;
        if nearest.is_nan() || nearest <= 0.0 {
            return None;
        }

        let square = self.centre * self.centre;
        let mut result = self.scaled(-1.0 / square);
        result.centre = 1.0 / self.centre;
        result.radius += (reach * reach / square + ROUND_OFF) / nearest;
        Some(result)
    }

    fn max(self, other: Self) -> Self {
        let (least, greatest) = self.minus(other).range();
        if least >= 0.0 {
            self
        } else if greatest <= 0.0 {
            other
        } else {
            let [one, other] = [self.range(), other.range()];
            Self::between(one.0.max(other.0), one.1.max(other.1))
        }
    }

    /// Bounds on the probability that it is at least `level`.
    pub fn share_above(&self, level: f64) -> (f64, f64) {
        let reach = self.reach();
        let excess = self.centre - level;
        if excess >= reach {
            return (1.0, 1.0);
        }
        if excess < -reach {
            return (0.0, 0.0);
        }

        // Slopes that are too small for the sum over corners join the radius.
        let mut slopes = self.slopes.map(f64::abs);
        slopes.sort_by(|one, other| other.total_cmp(one));
        let mut cancellation = 1.0;
        let is_large = |slope: &&f64| {
            cancellation *= reach / **slope;
            cancellation <= MAX_CANCELLATION
        };
        let (large, small) = slopes.split_at(slopes.iter().take_while(is_large).count());
        let radius = self.radius + small.iter().sum::<f64>() + ROUND_OFF * self.size();
        if large.is_empty() || !excess.is_finite() {
            return (0.0, 1.0);
        }

        let error = MAX_CANCELLATION * ROUND_OFF * f64::from(1 << large.len());
        let low = share_below(large, excess - radius) - error;
        let high = share_below(large, excess + radius) + error;
        (low.max(0.0), high.min(1.0))
    }
}

/// The distribution function of a sum of uniform numbers with these half widths, by inclusion and
/// exclusion over the corners of their box.
fn share_below(slopes: &[f64], value: f64) -> f64 {
    let total: f64 = slopes.iter().sum();
    if value > 0.0 {
        return 1.0 - share_below(slopes, -value);
    }

    let mut volume = 0.0;
    for corner in 0_u32..1 << slopes.len() {
        let chosen = slopes.iter().enumerate();
        let chosen = chosen.filter(|(index, _)| corner >> index & 1 == 1);
        let depth = value + total - 2.0 * chosen.map(|(_, slope)| slope).sum::<f64>();
        let sign = if corner.count_ones() % 2 == 0 {
            1.0
        } else {
            -1.0
        };
        volume += sign * depth.max(0.0).powi(slopes.len() as i32);
    }

    let sides = slopes.iter().zip(1..);
    volume
        / sides
            .map(|(slope, order)| 2.0 * slope * f64::from(order))
            .product::<f64>()
}
