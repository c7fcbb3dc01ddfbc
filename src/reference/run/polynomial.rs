//! The first zero of a polynomial on (0, 1].

fn value_and_slope(coefficients: &[f64], x: f64) -> (f64, f64) {
    coefficients
        .iter()
        .rfold((0.0, 0.0), |(value, slope), coefficient| {
            (value * x + coefficient, slope * x + value)
        })
}

/// The constant coefficient is not zero. A dip of less than rounding may be missed.
pub fn first_zero(coefficients: &[f64]) -> Option<f64> {
    if coefficients[0].abs()
        > coefficients[1..]
            .iter()
            .map(|coefficient| coefficient.abs())
            .sum()
    {
        return None;
    }
    let bend: f64 = coefficients
        .iter()
        .enumerate()
        .map(|(power, coefficient)| (power * power.saturating_sub(1)) as f64 * coefficient.abs())
        .sum();
    bend.is_finite()
        .then(|| search(coefficients, bend, 0.0, 1.0))?
}

/// Halves the interval until the polynomial is monotone on it, or clear of zero. `bend` bounds `|p''|`.
fn search(coefficients: &[f64], bend: f64, from: f64, to: f64) -> Option<f64> {
    let ((start, slope), (end, _)) = (
        value_and_slope(coefficients, from),
        value_and_slope(coefficients, to),
    );
    let (width, crosses) = (to - from, end == 0.0 || (start > 0.0) != (end > 0.0));
    if slope.abs() > bend * width || width < 1e-7 {
        return crosses.then(|| refine(coefficients, start > 0.0, from, to));
    }
    if !crosses && start.abs().min(end.abs()) > bend * width * width / 8.0 {
        return None;
    }
    let middle = from + width / 2.0;
    search(coefficients, bend, from, middle).or_else(|| search(coefficients, bend, middle, to))
}

/// Newton's method, kept inside the bracket by bisection.
fn refine(coefficients: &[f64], starts_positive: bool, mut from: f64, mut to: f64) -> f64 {
    let mut x = from;
    for _ in 0..100 {
        let (value, slope) = value_and_slope(coefficients, x);
        *(if (value > 0.0) == starts_positive && value != 0.0 {
            &mut from
        } else {
            &mut to
        }) = x;
        let newton = x - value / slope;
        let next = if (from..=to).contains(&newton) {
            newton
        } else {
            (from + to) / 2.0
        };
        if (next - std::mem::replace(&mut x, next)).abs() <= 4.0 * f64::EPSILON * next {
            break;
        }
    }
    x
}

#[cfg(test)]
mod tests {
    use super::first_zero;

    #[test]
    fn finds_the_first_of_two_close_zeros() {
        let (first, second) = (0.3, 0.3001);
        assert!(
            (first_zero(&[first * second, -first - second, 1.0]).unwrap() - first).abs() < 1e-11
        );
        assert_eq!(first_zero(&[0.09 + 1e-9, -0.6, 1.0]), None);
    }
}
