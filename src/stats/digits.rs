//! Numbers as text.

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
    format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value)
}

/// `value` to six significant digits, for people to read.
pub fn short(value: f64) -> String {
    exact(rounded(value, 6))
}
