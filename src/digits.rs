//! Numbers as text.
//!
//! Imports nothing else from the crate.

use std::ops::Range;

/// The sizes at which a number is easier to read without an exponent.
const PLAIN_SIZES: Range<f64> = 1e-4..1e9;
/// An interval that lies below this is written with exponents.
const MIN_PLAIN_INTERVAL: f64 = 1e-3;
/// The digits that people are shown.
const SHORT_DIGITS: usize = 6;
/// The digits that a few operations leave untouched by round-off.
const TIDY_DIGITS: usize = 12;
/// The digits that an `f64` is sure to hold.
const MAX_DIGITS: i32 = 15;
/// A little more than the relative round-off of a division.
const DIVISION_ROUND_OFF: f64 = 4e-16;

/// The shortest text that reads back as `value`, with an exponent only where it is far from 1.
pub fn exact(value: f64) -> String {
    if value == 0.0 {
        "0".to_owned()
    } else if PLAIN_SIZES.contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// `value` rounded to `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    // Most values are short already, and formatting to a fixed precision is slow.
    let thousandths = value * 1e3;
    if thousandths.fract() == 0.0 && thousandths.abs() < 10_f64.powi(digits as i32) {
        return thousandths / 1e3;
    }

    let decimals = digits.saturating_sub(1);
    format!("{value:.decimals$e}").parse().unwrap_or(value)
}

/// Drops the round-off that a product leaves in the last bits, as in 399.59999999999997.
pub fn tidy(value: f64) -> f64 {
    let near = rounded(value, TIDY_DIGITS);
    let is_round_off = (near - value).abs() <= 2.0 * f64::EPSILON * value.abs();
    if is_round_off { near } else { value }
}

/// `value` to six significant digits, for people to read.
pub fn short(value: f64) -> String {
    exact(rounded(value, SHORT_DIGITS))
}

/// The least number of `digits` significant digits that is at least `value`, for `value >= 0`.
pub fn round_up(value: f64, digits: usize) -> f64 {
    let nearest = rounded(value, digits);
    if nearest >= value {
        nearest
    } else {
        rounded(nearest + last_place(nearest, digits), digits)
    }
}

/// The greatest such number that is at most `value`.
pub fn round_down(value: f64, digits: usize) -> f64 {
    let nearest = rounded(value, digits);
    if nearest <= value {
        nearest
    } else {
        rounded(nearest - last_place(value, digits), digits)
    }
}

/// The place value of the last of `digits` significant digits of `value`.
pub fn last_place(value: f64, digits: usize) -> f64 {
    10_f64.powi(exponent(value.abs()).saturating_sub(digits as i32 - 1))
}

/// The power of ten of the first digit of a positive number.
fn exponent(value: f64) -> i32 {
    value.log10().floor() as i32
}

/// An estimate and the ends of its interval, with only the digits that the interval supports: up to
/// the second digit of its width. The ends are rounded outward.
pub fn supported(value: f64, low: f64, high: f64) -> [String; 3] {
    if high <= low {
        return [value, low, high].map(exact);
    }

    let finest_place = exponent(high) - (MAX_DIGITS - 1);
    let place = (exponent(high - low) - 1).max(finest_place);
    let unit = 10_f64.powi(place);

    // Allowing for round-off keeps an end that is a whole number of units from moving by one.
    let counts = [
        (value / unit).round(),
        (low / unit * (1.0 + DIVISION_ROUND_OFF)).floor(),
        (high / unit * (1.0 - DIVISION_ROUND_OFF)).ceil(),
    ];

    counts.map(|count| {
        let number = count * unit;
        if number == 0.0 {
            "0".to_owned()
        } else if high < MIN_PLAIN_INTERVAL {
            let decimals = exponent(count).max(0) as usize;
            format!("{number:.decimals$e}")
        } else {
            let decimals = (-place).max(0) as usize;
            format!("{number:.decimals$}")
        }
    })
}

/// A count with its thousands set apart.
pub fn grouped(count: impl ToString) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_follow_the_width_and_ends_round_outward() {
        assert_eq!(
            supported(0.335_221, 0.334_296, 0.336_147),
            ["0.3352", "0.3342", "0.3362"]
        );
        assert_eq!(supported(0.34, 0.248, 0.4415), ["0.34", "0.24", "0.45"]);
        assert_eq!(supported(0.0, 0.0, 3.689e-6), ["0", "0", "3.7e-6"]);
        assert_eq!(
            supported(1.259e-12, 1.2011e-12, 1.3169e-12),
            ["1.26e-12", "1.20e-12", "1.32e-12"]
        );
    }

    #[test]
    fn rounding_up_never_lowers() {
        assert_eq!(
            [round_up(12.01, 3), round_up(9.991, 3), round_up(7.0, 3)],
            [12.1, 10.0, 7.0]
        );
    }
}
