//! What one cell holds, and numbers as people write them.

use std::borrow::Cow;

use super::clock::Moment;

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
        if is_missing(cell) {
            Self::Missing
        } else if Moment::parse(cell).is_some() {
            Self::Time
        } else if Numeral::parse(cell).is_some_and(|numeral| numeral.is_quantity()) {
            Self::Number
        } else {
            Self::Text
        }
    }

    pub fn is_typed(self) -> bool {
        matches!(self, Self::Number | Self::Time)
    }
}

/// Without spaces, a stray byte-order mark, and the quotes that a CSV reader leaves after a space or `=`.
pub fn trimmed(cell: &str) -> &str {
    let cell =
        cell.trim_matches(|c: char| c.is_whitespace() || ['\u{feff}', '\u{1a}'].contains(&c));
    let quoted = |quote| {
        cell.strip_prefix('=')
            .unwrap_or(cell)
            .strip_prefix(quote)?
            .strip_suffix(quote)
    };
    quoted('"').or_else(|| quoted('\'')).map_or(cell, str::trim)
}

pub fn is_missing(cell: &str) -> bool {
    cell.bytes().all(|byte| byte == b'-')
        || MISSING
            .iter()
            .any(|marker| cell.eq_ignore_ascii_case(marker))
}

/// With full-width characters and other minus signs as their ASCII forms.
pub fn plain(text: &str) -> Cow<'_, str> {
    let narrow = |c: char| match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        '−' | '–' => '-',
        '’' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    if text.is_ascii() {
        text.into()
    } else {
        text.chars().map(narrow).collect()
    }
}

/// A number whose decimal mark may be open, and the word after it.
#[derive(Debug, PartialEq)]
pub struct Numeral {
    pub with_point: Option<f64>,
    pub with_comma: Option<f64>,
    pub suffix: String,
}

impl Numeral {
    pub fn parse(cell: &str) -> Option<Self> {
        let cell = plain(cell);
        let negative = cell
            .strip_prefix('(')
            .and_then(|rest| rest.strip_suffix(')'))
            .or_else(|| cell.strip_suffix('-'));
        let (sign, text) = match negative.or_else(|| cell.strip_prefix('-')) {
            Some(text) => (-1.0, text),
            None => (1.0, cell.strip_prefix('+').unwrap_or(&cell)),
        };
        let (digits, suffix) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
        let (digits, exponent) = digits.split_at(digits.find(['e', 'E']).unwrap_or(digits.len()));
        let value = |mark| Some(sign * (ungrouped(digits, mark)? + exponent).parse::<f64>().ok()?);
        // Thousands are never grouped before an exponent.
        let is_possible = |other: char| exponent.is_empty() || !digits.contains(other);
        let numeral = Self {
            with_point: value('.').filter(|_| is_possible(',')),
            with_comma: value(',').filter(|_| is_possible('.')),
            suffix: suffix.trim_start_matches('.').trim().to_owned(),
        };
        numeral.with_point.or(numeral.with_comma).map(|_| numeral)
    }

    /// Whether what follows the number could be a unit.
    fn is_quantity(&self) -> bool {
        self.suffix.chars().count() <= 5
            && self
                .suffix
                .chars()
                .all(|c| c.is_alphabetic() || "%°".contains(c))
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

/// `digits` with `mark` as a point and no thousands marks, if those stand where they may.
fn ungrouped(digits: &str, mark: char) -> Option<String> {
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split(['.', ',', ' ', '\'']).collect();
    let is_grouped = groups.len() == 1
        || ((1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3));
    let are_digits = groups
        .iter()
        .chain([&fraction])
        .all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    (is_grouped && are_digits).then(|| format!("{}.{fraction}", groups.concat()))
}

/// The common case, without allocating: a bare number with this decimal mark, or with none.
pub fn bare_number(cell: &str, mark: Option<u8>) -> Option<f64> {
    let bytes = cell.as_bytes();
    if !bytes.last()?.is_ascii_digit() || (mark != Some(b'.') && bytes.contains(&b'.')) {
        return None;
    }
    if mark != Some(b',') {
        return cell.parse().ok();
    }
    let mut buffer = [0; 32];
    let copy = buffer.get_mut(..bytes.len())?;
    copy.iter_mut()
        .zip(bytes)
        .for_each(|(to, from)| *to = if *from == b',' { b'.' } else { *from });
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
