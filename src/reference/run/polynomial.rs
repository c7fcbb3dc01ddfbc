//! The first zero of a polynomial on (0, 1]. Coefficients are listed from the constant term up.
//!
//! The zero is isolated by bisection, with a bound on the second derivative to rule intervals out.
//! It is then refined by Newton's method, safeguarded by bisection (as `rtsafe` in Press et al.,
//! Numerical Recipes, section 9.4).

/// Narrower intervals are not split. Within one, the polynomial leaves its chord by about the
/// square of this, which is the size of rounding errors.
const MIN_WIDTH: f64 = 1e-7;
/// More than bisection alone needs to reach the precision of an `f64`.
const MAX_REFINEMENTS: usize = 100;
/// Newton's method stops at a relative step this small: a few units in the last place.
const CONVERGED: f64 = 4.0 * f64::EPSILON;

/// The constant term must not be zero. A dip through zero that is as shallow as rounding errors may
/// be missed.
pub fn first_zero(coefficients: &[f64]) -> Option<f64> {
    // On (0, 1], no term is larger than its coefficient.
    let max_change: f64 = coefficients[1..].iter().copied().map(f64::abs).sum();
    if coefficients[0].abs() > max_change {
        return None;
    }

    let max_curvature: f64 = coefficients
        .iter()
        .enumerate()
        .map(|(power, coefficient)| (power * power.saturating_sub(1)) as f64 * coefficient.abs())
        .sum();
    if !max_curvature.is_finite() {
        return None;
    }
    isolate(coefficients, max_curvature, 0.0, 1.0)
}

/// Halves the interval until the polynomial is monotone on it, or clear of zero. `max_curvature`
/// bounds the size of the second derivative.
fn isolate(coefficients: &[f64], max_curvature: f64, from: f64, to: f64) -> Option<f64> {
    let (start, slope) = value_and_slope(coefficients, from);
    let (end, _) = value_and_slope(coefficients, to);
    let width = to - from;
    let changes_sign = end == 0.0 || (start > 0.0) != (end > 0.0);

    let is_monotone = slope.abs() > max_curvature * width;
    if is_monotone || width < MIN_WIDTH {
        return changes_sign.then(|| refine(coefficients, start > 0.0, from, to));
    }

    // This is the error bound of linear interpolation.
    let max_distance_from_chord = max_curvature * width * width / 8.0;
    if !changes_sign && start.abs().min(end.abs()) > max_distance_from_chord {
        return None;
    }

    let middle = from + width / 2.0;
    isolate(coefficients, max_curvature, from, middle)
        .or_else(|| isolate(coefficients, max_curvature, middle, to))
}

/// The zero between `from` and `to`, where the polynomial changes its sign.
fn refine(coefficients: &[f64], starts_positive: bool, mut from: f64, mut to: f64) -> f64 {
    let mut x = from;
    for _ in 0..MAX_REFINEMENTS {
        let (value, slope) = value_and_slope(coefficients, x);

        // Narrow the bracket.
        let is_before_zero = value != 0.0 && (value > 0.0) == starts_positive;
        if is_before_zero {
            from = x;
        } else {
            to = x;
        }

        // Take Newton's step if it stays in the bracket, and otherwise bisect.
        let newton = x - value / slope;
        let next = if (from..=to).contains(&newton) {
            newton
        } else {
            (from + to) / 2.0
        };
        if (next - x).abs() <= CONVERGED * next {
            return next;
        }
        x = next;
    }
    x
}

/// The polynomial and its derivative at `x`, by Horner's method.
fn value_and_slope(coefficients: &[f64], x: f64) -> (f64, f64) {
    let mut value = 0.0;
    let mut slope = 0.0;
    for coefficient in coefficients.iter().rev() {
        slope = slope * x + value;
        value = value * x + coefficient;
    }
    (value, slope)
}

#[cfg(test)]
mod tests {
    use super::first_zero;

    #[test]
    fn finds_the_first_of_two_close_zeros() {
        let first = 0.3;
        let second = 0.3001;
        let found = first_zero(&[first * second, -first - second, 1.0]).unwrap();
        assert!((found - first).abs() < 1e-11);

        assert_eq!(first_zero(&[0.09 + 1e-9, -0.6, 1.0]), None);
    }
}
