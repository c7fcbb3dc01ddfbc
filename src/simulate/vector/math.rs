//! Elementary functions on vectors, without branches or tables. Relative errors stay under 1e-10.
//!
//! The coefficients are minimax fits, which need a term or two fewer than Taylor series.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E, PI};

use fearless_simd::prelude::*;

use super::column::Vector;

/// Adding this leaves a small number's nearest integer in the low bits.
const ROUNDER: f64 = 1.5 * (1_u64 << MANTISSA_BITS) as f64;
const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;
/// Two to this power is still a normal number.
const LEAST_EXPONENT: f64 = -1010.0;
/// Two to this power leaves room to multiply two results.
const GREATEST_EXPONENT: f64 = 433.0;

/// `2 atanh(r) / r` in powers of `r^2`, for `|r| <= 0.1716`, to 5e-12.
const ATANH: [f64; 5] = [
    2.000_000_000_008_465,
    0.666_666_652_358_970_3,
    0.400_003_866_429_568_5,
    0.285_349_438_657_868_5,
    0.236_181_799_182_241_36,
];
/// `(2^r - 1) / r` for `|r| <= 1/2`, to 5e-12.
const EXP2: [f64; 8] = [
    0.693_147_180_556_876_3,
    0.240_226_506_964_892_48,
    0.055_504_109_060_066_81,
    0.009_618_128_942_507_104,
    0.001_333_347_881_464_774_8,
    1.540_362_961_422_459e-4,
    1.530_360_969_992_372_6e-5,
    1.321_547_099_752_962e-6,
];
/// `sin(pi r) / r` in powers of `r^2`, for `|r| <= 1/2`. The sine is right to 2e-11.
const SINE: [f64; 6] = [
    3.141_592_653_243_753_5,
    -5.167_712_741_221_63,
    2.550_162_794_722_272_3,
    -0.599_247_404_914_905_2,
    0.082_031_230_181_570_44,
    -0.007_000_500_420_247_135_5,
];
/// `cos(pi r)` in the same way, to 1e-12.
const COSINE: [f64; 7] = [
    0.999_999_999_999_251_8,
    -4.934_802_200_250_96,
    4.058_712_107_589_134,
    -1.335_262_316_144_362_4,
    0.235_325_443_398_835_43,
    -0.025_776_340_644_881_657,
    0.001_840_021_727_730_345_4,
];
/// `atan(r) / r` in powers of `r^2`, for `|r| <= 1`, to 2e-8.
const ATAN: [f64; 9] = [
    0.999_999_986_366_758_2,
    -0.333_330_939_577_423_3,
    0.199_930_541_192_935_13,
    -0.142_071_337_632_012_3,
    0.106_546_778_402_335_74,
    -0.075_336_770_464_817_43,
    0.043_039_379_809_237_374,
    -0.016_283_015_487_510_835,
    0.002_903_554_421_093_024,
];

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
    exponent.mul_add(LN_2, ratio * polynomial(ratio * ratio, ATANH))
}

/// `(2^n, 2^r - 1)` for `x = n + r`, with `|x| <= 1010`.
#[inline(always)]
fn split_exp2<S: Simd>(x: Vector<S>) -> (Vector<S>, Vector<S>) {
    let rounded = x + (ROUNDER + EXPONENT_BIAS);
    let rest = x - (rounded - (ROUNDER + EXPONENT_BIAS));
    (
        Vector::from_bits(rounded.to_bits() << MANTISSA_BITS),
        rest * polynomial(rest, EXP2),
    )
}

#[inline(always)]
pub fn exp<S: Simd>(x: Vector<S>) -> Vector<S> {
    let (power, excess) = split_exp2((x * LOG2_E).max(LEAST_EXPONENT).min(GREATEST_EXPONENT));
    power.mul_add(excess, power)
}

/// `1 - exp(-rate * hours)` for a product above -700, accurate also where it is tiny.
#[inline(always)]
pub fn settled<S: Simd>(rate: f64, hours: Vector<S>) -> Vector<S> {
    let (power, excess) = split_exp2((hours * (-rate * LOG2_E)).max(LEAST_EXPONENT));
    (-power).mul_add(excess, 1.0 - power)
}

/// A point on the unit circle, uniform if `share` is uniform on (0, 1). The polynomials are short
/// for half the angle, which is then doubled.
#[inline(always)]
pub fn circle<S: Simd>(share: Vector<S>) -> (Vector<S>, Vector<S>) {
    let turns = share - 0.5;
    let sine = turns * polynomial(turns * turns, SINE);
    let cosine = polynomial(turns * turns, COSINE);
    let twice_sine = sine + sine;
    (twice_sine * cosine, (-twice_sine).mul_add(sine, 1.0))
}

/// `atan2(y, x)` for `y >= 0`, to 2e-8 only.
#[inline(always)]
pub fn angle<S: Simd>(y: Vector<S>, x: Vector<S>) -> Vector<S> {
    let ratio = y.min(x.abs()) / y.max(x.abs()).max(f64::MIN_POSITIVE);
    let eighth = ratio * polynomial(ratio * ratio, ATAN);
    let quarter = y.simd_gt(x.abs()).select(FRAC_PI_2 - eighth, eighth);
    x.simd_lt(0.0).select(PI - quarter, quarter)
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
            let (y, x) = (share * PI).sin_cos();
            assert!((angle(all(y), all(x))[0] - share * PI).abs() < 2e-8);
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
