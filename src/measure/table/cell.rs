//! What one cell holds, and numbers as people write them.

use super::characters::to_ascii_forms;
use super::moment::Moment;

/// A longer word after a number is no unit, and makes the cell text.
const MAX_UNIT_CHARACTERS: usize = 5;
/// A longer number with a decimal comma takes the slow way, through [`Numeral`].
const MAX_BARE_BYTES: usize = 32;

/// What programs write for no value, besides dashes.
const MISSING: &[&str] = &[
    "–",
    "—",
    "?",
    "nan",
    "-nan",
    "na",
    "n/a",
    "null",
    "nil",
    "none",
    "unavailable",
    "unknown",
    "missing",
    "<na>",
    "#n/a",
    "#nv",
    "#div/0!",
    "#value!",
    "#ref!",
    "#num!",
    "#name?",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Missing,
    Number,
    Time,
    Text,
}

impl Kind {
    pub fn of(cell: &str) -> Self {
        if is_plain_number(cell) {
            Self::Number
        } else if is_missing(cell) {
            Self::Missing
        } else if Moment::parse(cell).is_some() {
            Self::Time
        } else if Numeral::parse(cell).is_some_and(|numeral| numeral.is_quantity()) {
            Self::Number
        } else {
            Self::Text
        }
    }

    /// Whether it is a number or a time.
    pub fn is_typed(self) -> bool {
        matches!(self, Self::Number | Self::Time)
    }
}

/// Like `-12.5`, as most cells are. It is neither a time nor a mark for no value.
fn is_plain_number(cell: &str) -> bool {
    let are_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    let size = cell.strip_prefix('-').unwrap_or(cell);
    match size.bytes().position(|byte| byte == b'.') {
        Some(point) => are_digits(&size[..point]) && are_digits(&size[point + 1..]),
        None => are_digits(size),
    }
}

/// Without spaces, a byte-order mark or DOS's end-of-file mark, and the quotes that a CSV reader
/// leaves after a space or `=`.
pub fn trimmed(cell: &str) -> &str {
    let is_padding = |c: char| c.is_whitespace() || ['\u{feff}', '\u{1a}'].contains(&c);
    let cell = cell.trim_matches(is_padding);

    let formula = cell.strip_prefix('=').unwrap_or(cell);
    let within = |quote| formula.strip_prefix(quote)?.strip_suffix(quote);
    within('"').or_else(|| within('\'')).map_or(cell, str::trim)
}

pub fn is_missing(cell: &str) -> bool {
    cell.bytes().all(|byte| byte == b'-')
        || MISSING
            .iter()
            .any(|marker| cell.eq_ignore_ascii_case(marker))
}

/// A number whose decimal mark may be open, and the word after it.
#[derive(Debug, PartialEq)]
pub struct Numeral {
    /// Its value if the decimal mark is a point, where that is possible.
    pub with_point: Option<f64>,
    pub with_comma: Option<f64>,
    pub suffix: String,
}

impl Numeral {
    pub fn parse(cell: &str) -> Option<Self> {
        // The common case needs no allocation. Only three digits after a point may be thousands.
        let fraction = cell.split_once('.').map(|(_, fraction)| fraction);
        if is_plain_number(cell) && fraction.is_none_or(|digits| digits.len() != 3) {
            let with_point = cell.parse().ok();
            return Some(Self {
                with_point,
                with_comma: with_point.filter(|_| fraction.is_none()),
                suffix: String::new(),
            });
        }

        let cell = to_ascii_forms(cell);
        let (sign, text) = split_sign(&cell);
        let last_digit = text.rfind(|c: char| c.is_ascii_digit())?;
        let (number, suffix) = text.split_at(last_digit + 1);
        let (digits, exponent) = number.split_at(number.find(['e', 'E']).unwrap_or(number.len()));

        let value = |decimal_mark: char, thousands_mark: char| {
            // Thousands are never grouped before an exponent.
            if !exponent.is_empty() && digits.contains(thousands_mark) {
                return None;
            }
            let size: f64 = (ungrouped(digits, decimal_mark)? + exponent).parse().ok()?;
            Some(sign * size)
        };
        let numeral = Self {
            with_point: value('.', ','),
            with_comma: value(',', '.'),
            suffix: suffix.trim_start_matches('.').trim().to_owned(),
        };
        numeral.any_value().is_some().then_some(numeral)
    }

    /// Whether what follows the number could be a unit.
    fn is_quantity(&self) -> bool {
        let fits_a_unit = |c: char| c.is_alphabetic() || "%°".contains(c);
        self.suffix.chars().count() <= MAX_UNIT_CHARACTERS && self.suffix.chars().all(fits_a_unit)
    }

    /// For where a rough value will do, before the decimal mark is known.
    pub fn any_value(&self) -> Option<f64> {
        self.with_point.or(self.with_comma)
    }

    pub fn value(&self, mark: u8) -> Option<f64> {
        if mark == b',' {
            self.with_comma
        } else {
            self.with_point
        }
    }

    /// The decimal mark, if this number can have only one.
    pub fn mark(&self) -> Option<u8> {
        match (self.with_point, self.with_comma) {
            (Some(_), None) => Some(b'.'),
            (None, Some(_)) => Some(b','),
            _ => None,
        }
    }
}

/// The sign as 1 or -1, and the rest. Accountants write -5 as `(5)` or `5-`.
fn split_sign(cell: &str) -> (f64, &str) {
    let in_brackets = cell
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let negative = in_brackets
        .or_else(|| cell.strip_suffix('-'))
        .or_else(|| cell.strip_prefix('-'));
    match negative {
        Some(rest) => (-1.0, rest),
        None => (1.0, cell.strip_prefix('+').unwrap_or(cell)),
    }
}

/// `digits` with `mark` as a point and no thousands marks, if those stand where they may.
fn ungrouped(digits: &str, mark: char) -> Option<String> {
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split(['.', ',', ' ', '\'']).collect();

    let is_well_grouped = match &groups[..] {
        [] | [_] => true,
        [first, later @ ..] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && later.iter().all(|group| group.len() == 3)
        }
    };
    let are_digits = |part: &&str| part.bytes().all(|byte| byte.is_ascii_digit());
    let is_number = is_well_grouped && groups.iter().all(are_digits) && are_digits(&fraction);
    is_number.then(|| format!("{}.{fraction}", groups.concat()))
}

/// The common case, without allocating: a bare number with this decimal mark, or with none.
pub fn bare_number(cell: &str, mark: Option<u8>) -> Option<f64> {
    // Rust would also parse `inf` and `nan`, and take a thousands mark for a decimal point.
    let bytes = cell.as_bytes();
    if !bytes.last()?.is_ascii_digit() || (mark != Some(b'.') && bytes.contains(&b'.')) {
        return None;
    }
    if mark != Some(b',') {
        return cell.parse().ok();
    }

    let mut buffer = [0; MAX_BARE_BYTES];
    let copy = buffer.get_mut(..bytes.len())?;
    for (to, from) in copy.iter_mut().zip(bytes) {
        *to = if *from == b',' { b'.' } else { *from };
    }
    str::from_utf8(copy).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_numeral_keeps_every_reading_that_is_possible() {
        for (cell, with_point, with_comma) in [
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1.234,5", None, Some(1234.5)),
            ("1\u{a0}234.5 W", Some(1234.5), None),
            ("−1.234e2", Some(-123.4), None),
            ("(12)", Some(-12.0), Some(-12.0)),
        ] {
            let numeral = Numeral::parse(cell).unwrap();
            assert_eq!(
                (numeral.with_point, numeral.with_comma),
                (with_point, with_comma),
                "{cell}"
            );
        }
        assert_eq!(
            ["1,2,3", "12 5", "inf", "x1"].map(Numeral::parse),
            [None, None, None, None]
        );
    }
}
