//! Special functions, each with a small relative error in its tail.

use std::f64::consts::FRAC_1_SQRT_2;

/// A term under this share of a sum does not change it.
pub(super) const NEGLIGIBLE_TERM: f64 = 1e-17;

/// Lentz's method puts this in place of a denominator of zero.
const TINY: f64 = 1e-300;
/// A continued fraction has converged when a term changes it by under two units of round-off.
const FRACTION_TOLERANCE: f64 = 4e-16;
/// Only a guard against an endless loop: the terms needed grow with the square root of the shape.
const MAX_FRACTION_TERMS: u32 = 10_000_000;

/// `P(Z <= z)` for a standard normal `Z`.
pub fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// The regularised incomplete gamma functions `(P, Q)`, which add up to 1.
///
/// `P` comes from its power series below `shape + 1`, and `Q` from its continued fraction above
/// (Press and others, "Numerical Recipes", 6.2). The relative error is about
/// `1e-15 * shape * ln(shape)`, from the prefactor.
pub fn incomplete_gamma(shape: f64, x: f64) -> (f64, f64) {
    if x <= 0.0 {
        return (0.0, 1.0);
    }
    if x == f64::INFINITY {
        return (1.0, 0.0);
    }

    let prefactor = (shape * x.ln() - x - libm::lgamma(shape)).exp();
    if x < shape + 1.0 {
        let lower = (prefactor * gamma_series(shape, x)).min(1.0);
        (lower, 1.0 - lower)
    } else {
        let first = x + 1.0 - shape;
        let term = |index: f64| (index * (shape - index), first + 2.0 * index);
        let upper = (prefactor / continued_fraction(first, term)).min(1.0);
        (1.0 - upper, upper)
    }
}

/// The sum over all `n >= 0` of `x^n / (shape (shape + 1) ... (shape + n))`.
fn gamma_series(shape: f64, x: f64) -> f64 {
    let mut denominator = shape;
    let mut term = 1.0 / shape;
    let mut sum = term;
    while term > sum * NEGLIGIBLE_TERM {
        denominator += 1.0;
        term *= x / denominator;
        sum += term;
    }
    sum
}

/// `first + a1 / (b1 + a2 / (b2 + ...))` for `term(i) = (ai, bi)`, by the modified Lentz method
/// ("Numerical Recipes", 5.2).
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let nonzero = |value: f64| if value.abs() < TINY { TINY } else { value };

    // The ratios are those of one convergent to the next: new over old, and old over new.
    let mut value = nonzero(first);
    let mut numerator_ratio = value;
    let mut denominator_ratio = 0.0;
    for index in 1..MAX_FRACTION_TERMS {
        let (a, b) = term(f64::from(index));
        numerator_ratio = nonzero(b + a / numerator_ratio);
        denominator_ratio = 1.0 / nonzero(b + a * denominator_ratio);

        let change = numerator_ratio * denominator_ratio;
        value *= change;
        if (change - 1.0).abs() < FRACTION_TOLERANCE || !value.is_finite() {
            break;
        }
    }
    value
}

/// The least number in `[low, high]` that satisfies `holds`, or `high` if none does.
///
/// `holds` must be false up to some point and true from there on. This is bisection on the numbers'
/// bit patterns, so it is exact in 64 steps whatever the scale, infinite ends included.
pub fn least_where(low: f64, high: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    let rank_of = |value: f64| reverse_negatives(value.to_bits() as i64);
    let value_of = |rank: i64| f64::from_bits(reverse_negatives(rank) as u64);

    let mut low = rank_of(low);
    let mut high = rank_of(high);
    while low < high {
        let middle = (i128::from(low) + i128::from(high)).div_euclid(2) as i64;
        if holds(value_of(middle)) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    value_of(high)
}

/// Read as integers, the bits of negative floating-point numbers are in reverse order. This puts
/// them in order, and is its own inverse.
fn reverse_negatives(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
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
