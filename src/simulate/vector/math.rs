//! Elementary functions on vectors, without branches or tables. Relative errors stay under 1e-10.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E};

use fearless_simd::prelude::*;

use super::column::Vector;

/// Adding this leaves a small number's nearest integer in the low bits.
const ROUNDER: f64 = 1.5 * (1_u64 << MANTISSA_BITS) as f64;
const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;
/// `exp` of this is still a normal number.
const LEAST_EXPONENT: f64 = -700.0;
/// `exp` of this leaves room to multiply two results.
const GREATEST_EXPONENT: f64 = 300.0;

/// The polynomial with these coefficients, lowest first, by the second-order Horner rule: even and
/// odd terms form two short chains that the processor works on together.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: Vector<S>, coefficients: [f64; N]) -> Vector<S> {
    let square = x * x;
    let mut sums = [Vector::splat(x.simd, 0.0); 2];
    for index in (0..N).rev() {
        let coefficient = Vector::splat(x.simd, coefficients[index]);
        sums[index % 2] = if index + 2 >= N {
            coefficient
        } else {
            sums[index % 2].mul_add(square, coefficient)
        };
    }
    sums[1].mul_add(x, sums[0])
}

/// `sign^i / (first + i * stride)!` for each `i`.
const fn taylor<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let mut coefficients = [0.0; N];
    let mut index = 0;
    let mut order = 0;
    let mut value = 1.0;

    while index < N {
        while order < first + index * stride {
            order += 1;
            value /= order as f64;
        }
        coefficients[index] = value;
        value *= sign;
        index += 1;
    }
    coefficients
}

/// For positive normal numbers: the exponent, plus the series of `2 atanh((m - 1) / (m + 1))`.
#[inline(always)]
pub fn ln<S: Simd>(x: Vector<S>) -> Vector<S> {
    // Split the number so that its mantissa `m` lies between sqrt(1/2) and sqrt(2).
    let shifted = x.to_bits() + (1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = Vector::from_bits((shifted >> MANTISSA_BITS) | ROUNDER.to_bits())
        - (ROUNDER + EXPONENT_BIAS);
    let mantissa =
        Vector::from_bits((shifted & ((1_u64 << MANTISSA_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());

    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial(
        ratio * ratio,
        [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0],
    );
    exponent.mul_add(LN_2, ratio * series)
}

/// `(2^n, exp(r) - 1)` for `x = n ln 2 + r`, with `|x| <= 700`.
#[inline(always)]
fn split_exp<S: Simd>(x: Vector<S>) -> (Vector<S>, Vector<S>) {
    let rounded = x.mul_add(LOG2_E, ROUNDER + EXPONENT_BIAS);
    let rest = (rounded - (ROUNDER + EXPONENT_BIAS)).mul_add(-LN_2, x);
    (
        Vector::from_bits(rounded.to_bits() << MANTISSA_BITS),
        rest * polynomial(rest, const { taylor::<9>(1, 1, 1.0) }),
    )
}

#[inline(always)]
pub fn exp<S: Simd>(x: Vector<S>) -> Vector<S> {
    let (power, excess) = split_exp(x.max(LEAST_EXPONENT).min(GREATEST_EXPONENT));
    power.mul_add(excess, power)
}

/// `1 - exp(-rate * hours)` for a product that is not negative, accurate also where it is tiny.
#[inline(always)]
pub fn settled<S: Simd>(rate: f64, hours: Vector<S>) -> Vector<S> {
    let (power, excess) = split_exp((hours * -rate).max(LEAST_EXPONENT));
    (-power).mul_add(excess, 1.0 - power)
}

/// A point on the unit circle, uniform if `share` is uniform on (0, 1). The series are short for a
/// quarter of the angle, which is then doubled twice.
#[inline(always)]
pub fn circle<S: Simd>(share: Vector<S>) -> (Vector<S>, Vector<S>) {
    let angle = (share - 0.5) * FRAC_PI_2;
    let sine = angle * polynomial(angle * angle, const { taylor::<6>(1, 2, -1.0) });
    let cosine = polynomial(angle * angle, const { taylor::<7>(0, 2, -1.0) });
    double_angle(double_angle((sine, cosine)))
}

#[inline(always)]
fn double_angle<S: Simd>((sine, cosine): (Vector<S>, Vector<S>)) -> (Vector<S>, Vector<S>) {
    ((sine + sine) * cosine, (sine * -2.0).mul_add(sine, 1.0))
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    fn check<S: Simd>(simd: S) {
        let close = |found: Vector<S>, expected: f64| {
            assert!(
                (found[0] / expected - 1.0).abs() < 1e-10,
                "{found:?} for {expected}"
            )
        };
        let all = |x| Vector::splat(simd, x);
        for step in 1..20_000 {
            let x = 1e-17 * 1.0022_f64.powi(step);
            close(ln(all(x)), x.ln());
            close(exp(all(x)), x.exp());
            close(exp(all(-x)), (-x).exp());
            close(settled(1.0, all(x)), -(-x).exp_m1());
            let share = f64::from(step) / 20_000.0;
            let (found, expected) = (
                circle(all(share)),
                ((share - 0.5) * 4.0 * FRAC_PI_2).sin_cos(),
            );
            assert!(
                (found.0[0] - expected.0)
                    .abs()
                    .max((found.1[0] - expected.1).abs())
                    < 1e-10
            );
        }
        assert_eq!(
            [settled(1.0, all(0.0))[0], settled(1.0, all(1e300))[0]],
            [0.0, 1.0]
        );
    }

    #[test]
    fn agrees_with_the_standard_library() {
        for level in [Level::baseline(), Level::new()] {
            dispatch!(level, simd => check(simd));
        }
    }
}
