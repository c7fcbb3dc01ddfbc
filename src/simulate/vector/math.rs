//! Elementary functions without branches or tables, which the compiler turns into vector code.
//!
//! Relative errors stay under 1e-10. With `FMA`, a multiplication and an addition are fused.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E};

/// Adding this leaves a small number's nearest integer in the low bits.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

#[inline(always)]
pub fn mul_add<const FMA: bool>(factor: f64, other: f64, term: f64) -> f64 {
    if FMA { factor.mul_add(other, term) } else { factor * other + term }
}

/// The polynomial with these coefficients, lowest first.
#[inline(always)]
fn polynomial<const FMA: bool, const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = coefficients[N - 1];
    for index in (0..N - 1).rev() {
        sum = mul_add::<FMA>(sum, x, coefficients[index]);
    }
    sum
}

/// `sign^i / (first + i * stride)!` for each `i`.
const fn taylor<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let (mut coefficients, mut index, mut order, mut value) = ([0.0; N], 0, 0, 1.0);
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
pub fn ln<const FMA: bool>(x: f64) -> f64 {
    let shifted = x.to_bits().wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52)) - (ROUNDER + 1023.0);
    let mantissa = f64::from_bits((shifted & ((1 << 52) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits()));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial::<FMA, 6>(ratio * ratio, [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0]);
    mul_add::<FMA>(exponent, LN_2, ratio * series)
}

/// `(2^n, exp(r) - 1)` for `x = n ln 2 + r`, with `|x| <= 700`.
#[inline(always)]
fn split_exp<const FMA: bool>(x: f64) -> (f64, f64) {
    let rounded = mul_add::<FMA>(x, LOG2_E, ROUNDER);
    let rest = mul_add::<FMA>(rounded - ROUNDER, -LN_2, x);
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    (power, rest * polynomial::<FMA, 9>(rest, const { taylor(1, 1, 1.0) }))
}

#[inline(always)]
pub fn exp<const FMA: bool>(x: f64) -> f64 {
    let (power, excess) = split_exp::<FMA>(x.clamp(-700.0, 300.0));
    mul_add::<FMA>(power, excess, power)
}

/// `1 - exp(-x)` for `x >= 0`, accurate also where `x` is tiny.
#[inline(always)]
pub fn settled<const FMA: bool>(x: f64) -> f64 {
    let (power, excess) = split_exp::<FMA>(if x < 700.0 { -x } else { -700.0 });
    mul_add::<FMA>(-power, excess, 1.0 - power)
}

/// A point on the unit circle, uniform if `share` is uniform on (0, 1). Doubles a small angle twice.
#[inline(always)]
pub fn circle<const FMA: bool>(share: f64) -> (f64, f64) {
    let angle = (share - 0.5) * FRAC_PI_2;
    let sine = angle * polynomial::<FMA, 6>(angle * angle, const { taylor(1, 2, -1.0) });
    let cosine = polynomial::<FMA, 7>(angle * angle, const { taylor(0, 2, -1.0) });
    let (sine, cosine) = (2.0 * sine * cosine, mul_add::<FMA>(-2.0 * sine, sine, 1.0));
    (2.0 * sine * cosine, mul_add::<FMA>(-2.0 * sine, sine, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<const FMA: bool>() {
        let close =
            |found: f64, expected: f64| assert!((found / expected - 1.0).abs() < 1e-10, "{found} for {expected}");
        for step in 1..20_000 {
            let x = 1e-17 * 1.0022_f64.powi(step);
            close(ln::<FMA>(x), x.ln());
            close(exp::<FMA>(x), x.exp());
            close(exp::<FMA>(-x), (-x).exp());
            close(settled::<FMA>(x), -(-x).exp_m1());
            let share = f64::from(step) / 20_000.0;
            let (found, expected) = (circle::<FMA>(share), ((share - 0.5) * 4.0 * FRAC_PI_2).sin_cos());
            assert!((found.0 - expected.0).abs().max((found.1 - expected.1).abs()) < 1e-10);
        }
        assert_eq!([settled::<FMA>(0.0), settled::<FMA>(1e300)], [0.0, 1.0]);
    }

    #[test]
    fn agrees_with_the_standard_library() {
        check::<false>();
        check::<true>();
    }
}
