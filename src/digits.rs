//! Numbers as text.
//!
//! Imports nothing else from the crate.

/// The shortest text that reads back as `value`, with an exponent only where it is far from 1.
pub fn exact(value: f64) -> String {
    if value == 0.0 {
        "0".to_owned()
    } else if (1e-4..1e9).contains(&value.abs()) {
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
    format!("{value:.*e}", digits.max(1) - 1)
        .parse()
        .unwrap_or(value)
}

/// Drops the noise that a product leaves in the last bits, as in 399.59999999999997.
pub fn tidy(value: f64) -> f64 {
    Some(rounded(value, 12))
        .filter(|near| (near - value).abs() <= 2.0 * f64::EPSILON * value.abs())
        .unwrap_or(value)
}

/// `value` to six significant digits, for people to read.
pub fn short(value: f64) -> String {
    exact(rounded(value, 6))
}

/// The least number of `digits` significant digits that is at least `value`, which is not negative.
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

/// The worth of the last of `digits` significant digits of `value`.
fn last_place(value: f64, digits: usize) -> f64 {
    10_f64.powi(value.abs().log10().floor() as i32 + 1 - digits as i32)
}

/// An estimate and the ends of its interval, with only the digits that the interval supports: up to
/// the second digit of its width. The ends are rounded outward.
pub fn supported(value: f64, low: f64, high: f64) -> [String; 3] {
    if high <= low {
        return [value, low, high].map(exact);
    }
    let place = ((high - low).log10().floor() as i32 - 1).max(high.log10().floor() as i32 - 14);
    let unit = 10_f64.powi(place);
    // The nudge keeps an end that is a whole number of units from moving by one.
    let units = [
        (value / unit).round(),
        (low / unit * (1.0 + 4e-16)).floor(),
        (high / unit * (1.0 - 4e-16)).ceil(),
    ];
    units.map(|count| match count * unit {
        0.0 => "0".to_owned(),
        number if high < 1e-3 => format!("{number:.*e}", count.log10().floor() as usize),
        number => format!("{number:.*}", (-place).max(0) as usize),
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
