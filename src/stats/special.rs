//! Special functions, each with a small relative error in its tail.

use std::f64::consts::FRAC_1_SQRT_2;

/// `P(Z <= z)` for a standard normal `Z`.
pub fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// The regularised incomplete gamma functions `(P, Q)`, which add up to 1.
///
/// A power series below `shape + 1` and Lentz's continued fraction above. The relative error is
/// about `1e-15 * shape * ln(shape)`, from the prefactor.
pub fn incomplete_gamma(shape: f64, x: f64) -> (f64, f64) {
    if x <= 0.0 {
        return (0.0, 1.0);
    }
    if x == f64::INFINITY {
        return (1.0, 0.0);
    }
    let prefactor = (shape * x.ln() - x - libm::lgamma(shape)).exp();
    if x < shape + 1.0 {
        let (mut term, mut sum, mut denominator) = (1.0 / shape, 1.0 / shape, shape);
        while term > sum * 1e-17 {
            denominator += 1.0;
            term *= x / denominator;
            sum += term;
        }
        let lower = (prefactor * sum).min(1.0);
        (lower, 1.0 - lower)
    } else {
        let first = x + 1.0 - shape;
        let fraction = continued_fraction(first, |index| {
            (index * (shape - index), first + 2.0 * index)
        });
        let upper = (prefactor / fraction).min(1.0);
        (1.0 - upper, upper)
    }
}

/// `first + a1 / (b1 + a2 / (b2 + ...))` for `term(i) = (ai, bi)`, by Lentz's method.
pub fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    const TINY: f64 = 1e-300;
    let nonzero = |value: f64| if value.abs() < TINY { TINY } else { value };
    let mut value = nonzero(first);
    let (mut upper, mut lower) = (value, 0.0);
    for index in 1..10_000_000 {
        let (a, b) = term(f64::from(index));
        lower = 1.0 / nonzero(b + a * lower);
        upper = nonzero(b + a / upper);
        value *= upper * lower;
        if (upper * lower - 1.0).abs() < 4e-16 || !value.is_finite() {
            break;
        }
    }
    value
}

/// The least number in `[low, high]` that satisfies `holds`, or `high` if none does.
///
/// `holds` must be false up to some point and true from there on. The search halves the range of
/// bit patterns, so it is exact in 64 steps whatever the scale, infinite ends included.
pub fn least_where(low: f64, high: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    let flip = |bits: i64| bits ^ (((bits >> 63) as u64) >> 1) as i64;
    let (mut low, mut high) = (flip(low.to_bits() as i64), flip(high.to_bits() as i64));
    while low < high {
        let middle = ((i128::from(low) + i128::from(high)) >> 1) as i64;
        if holds(f64::from_bits(flip(middle) as u64)) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    f64::from_bits(flip(high) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn incomplete_gamma_matches_the_erlang_sum() {
        for x in [0.1_f64, 2.0, 3.9, 4.1, 50.0] {
            let tail = (-x).exp() * (1.0 + x + x * x / 2.0);
            assert!(
                (incomplete_gamma(3.0, x).1 / tail - 1.0).abs() < 1e-13,
                "at {x}"
            );
        }
    }

    #[test]
    fn least_where_is_exact_on_both_sides_of_zero() {
        for target in [-3.5, 1e-200, 7e9] {
            assert_eq!(
                least_where(f64::NEG_INFINITY, f64::INFINITY, |x| x >= target),
                target
            );
        }
    }
}
