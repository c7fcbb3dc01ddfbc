//! Floating-point numbers as the exact fractions that they stand for.

/// A fraction in GMP's notation: a simple one such as `1/3` where that equals `value` up to rounding,
/// and otherwise the shortest decimal that reads back as `value`.
pub fn fraction(value: f64) -> String {
    let sign = if value < 0.0 { "-" } else { "" };
    let size = value.abs();
    // Convergents of the continued fraction.
    let (mut previous, mut current, mut rest) = ((1.0, 0.0), (size.floor(), 1.0), size);
    while current.0 * current.1 < 1e12 && current.1 < 1e12 {
        if (current.0 / current.1 - size).abs() <= 4.0 * f64::EPSILON * size {
            return if current.1 == 1.0 {
                format!("{sign}{}", current.0)
            } else {
                format!("{sign}{}/{}", current.0, current.1)
            };
        }
        rest = 1.0 / (rest - rest.floor());
        let term = rest.floor();
        (previous, current) = (
            current,
            (term * current.0 + previous.0, term * current.1 + previous.1),
        );
    }
    let decimal = size.to_string();
    match decimal.split_once('.') {
        // GMP would read a leading zero as octal.
        Some((whole, part)) => {
            format!(
                "{sign}{}/1{}",
                format!("{whole}{part}").trim_start_matches('0'),
                "0".repeat(part.len())
            )
        }
        None => format!("{sign}{decimal}"),
    }
}

#[cfg(test)]
mod tests {
    use super::fraction;

    #[test]
    fn recovers_what_the_user_wrote() {
        for (value, text) in [
            (0.0, "0"),
            (-30.0, "-30"),
            (2.14, "107/50"),
            (20.0 / 60.0, "1/3"),
            (-30.0 / 0.95, "-600/19"),
            (1.0 / 3.6e9, "1/3600000000"),
            (3e-15, "3/1000000000000000"),
            (std::f64::consts::PI, "3141592653589793/1000000000000000"),
        ] {
            assert_eq!(fraction(value), text);
        }
    }
}
