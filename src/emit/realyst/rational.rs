//! Floating-point numbers as the exact fractions that they stand for.

/// A fraction with a greater product of numerator and denominator could match by mere chance.
const MAX_COMPLEXITY: f64 = 1e12;
/// The relative error that a few operations, such as converting a unit, leave in a value.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A fraction in GMP's notation: a simple one such as `1/3` where that equals `value` up to
/// rounding, and otherwise the shortest decimal that reads back as `value`.
pub fn fraction(value: f64) -> String {
    let sign = if value < 0.0 { "-" } else { "" };
    let size = value.abs();
    match simple_fraction(size, ROUNDING * size) {
        Some((numerator, 1.0)) => format!("{sign}{numerator}"),
        Some((numerator, denominator)) => format!("{sign}{numerator}/{denominator}"),
        None => format!("{sign}{}", decimal_fraction(size)),
    }
}

/// The numerator and the denominator of a fraction in the tables, with or without its quotes.
pub fn parts_of(text: &str) -> (f64, f64) {
    let text = text.trim_matches('"');
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    let whole = |digits: &str| digits.parse().unwrap_or(f64::NAN);
    (whole(numerator), whole(denominator))
}

pub fn value_of(text: &str) -> f64 {
    let (numerator, denominator) = parts_of(text);
    numerator / denominator
}

/// A sum that stays a simple fraction where its terms cancel: in floats, `20.3 - 20.1` is
/// 0.1999999999999993.
pub fn simple_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut gross = 0.0;
    for term in terms {
        sum += term;
        gross += term.abs();
    }
    if sum.abs() == gross {
        return sum;
    }

    match simple_fraction(sum.abs(), f64::EPSILON * gross) {
        Some((numerator, denominator)) if numerator != 0.0 => {
            (numerator / denominator).copysign(sum)
        }
        // `Storage::still` decides whether a sum near 0 is noise.
        _ => sum,
    }
}

/// The first convergent of the continued fraction of `size` that is within `error` of it.
fn simple_fraction(size: f64, error: f64) -> Option<(f64, f64)> {
    let mut previous = (1.0, 0.0);
    let mut current = (size.floor(), 1.0);
    let mut rest = size;
    loop {
        let (numerator, denominator) = current;
        let is_simple = numerator * denominator < MAX_COMPLEXITY && denominator < MAX_COMPLEXITY;
        if !is_simple {
            return None;
        }
        if (numerator / denominator - size).abs() <= error {
            return Some(current);
        }

        rest = 1.0 / (rest - rest.floor());
        let term = rest.floor();
        current = (
            term * numerator + previous.0,
            term * denominator + previous.1,
        );
        previous = (numerator, denominator);
    }
}

/// The decimal digits of `size` over a power of ten.
fn decimal_fraction(size: f64) -> String {
    let decimal = size.to_string();
    let Some((whole, part)) = decimal.split_once('.') else {
        return decimal;
    };

    // GMP would read a leading zero as octal.
    let digits = format!("{whole}{part}");
    format!(
        "{}/1{}",
        digits.trim_start_matches('0'),
        "0".repeat(part.len())
    )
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
