//! The commonest form of a time, which is read several times as fast without backtracking.

use super::clock::Day;
use super::moment::Moment;

/// Reads `2024-01-31 10:15` and `2024-01-31T10:15:00Z`, with or without the seconds and the `Z`.
/// Any other cell, and any that is in doubt, is left to the full parser.
pub fn read(cell: &str) -> Option<Moment> {
    let local = cell.strip_suffix('Z');
    let (date, clock) = local.unwrap_or(cell).as_bytes().split_first_chunk()?;
    let [c1, c2, y1, y2, b'-', m1, m2, b'-', d1, d2, b' ' | b'T'] = *date else {
        return None;
    };
    let (hours, minutes, seconds) = match *clock {
        [h1, h2, b':', m1, m2] => (pair(h1, h2)?, pair(m1, m2)?, 0),
        [h1, h2, b':', m1, m2, b':', s1, s2] => (pair(h1, h2)?, pair(m1, m2)?, pair(s1, s2)?),
        _ => return None,
    };

    let year = 100 * pair(c1, c2)? + pair(y1, y2)?;
    let day = Day::year_first([year, pair(m1, m2)?, pair(d1, d2)?]);
    (hours < 24 && minutes < 60 && seconds < 60).then(|| Moment {
        day: Some(day),
        clock: Some(60.0 * f64::from(60 * hours + minutes) + f64::from(seconds)),
        offset: local.map(|_| 0.0),
    })
}

/// The number of two digits.
fn pair(tens: u8, ones: u8) -> Option<u16> {
    let are_digits = tens.is_ascii_digit() && ones.is_ascii_digit();
    are_digits.then(|| u16::from(10 * (tens - b'0') + (ones - b'0')))
}
