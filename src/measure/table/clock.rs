//! Dates and times of day, in the ways that people write them.

use jiff::SignedDuration;
use jiff::civil::{Date, date};

use super::cell::plain;

pub const DAY: f64 = 86_400.0;

/// How the names of each month begin in English, German, Dutch, French, Spanish and Italian.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "maa", "mrt"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mei", "mag"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// Hours east of Greenwich. Another abbreviation counts as local time.
const ZONES: [(&str, f64); 16] = [
    ("z", 0.0),
    ("utc", 0.0),
    ("gmt", 0.0),
    ("bst", 1.0),
    ("cet", 1.0),
    ("cest", 2.0),
    ("eet", 2.0),
    ("eest", 3.0),
    ("est", -5.0),
    ("edt", -4.0),
    ("cst", -6.0),
    ("cdt", -5.0),
    ("mst", -7.0),
    ("mdt", -6.0),
    ("pst", -8.0),
    ("pdt", -7.0),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Dmy,
    Mdy,
    Ymd,
}

/// A date as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Day {
    pub fields: [u16; 3],
    /// Known where a long year comes first, or the month has a name.
    pub order: Option<Order>,
    pub has_dots: bool,
}

impl Day {
    /// The seconds from 1970 to its start, if it exists when read in this order.
    pub fn seconds(self, order: Order) -> Option<f64> {
        let [a, b, c] = self.fields;
        let (year, month, day) = match self.order.unwrap_or(order) {
            Order::Dmy => (c, b, a),
            Order::Mdy => (c, a, b),
            Order::Ymd => (a, b, c),
        };
        let year = year
            + if year < 70 {
                2000
            } else if year < 100 {
                1900
            } else {
                0
            };
        Some(since_1970(
            Date::new(
                year.try_into().ok()?,
                month.try_into().ok()?,
                day.try_into().ok()?,
            )
            .ok()?,
        ))
    }
}

pub fn since_1970(day: Date) -> f64 {
    day.duration_since(date(1970, 1, 1)).as_secs_f64()
}

/// To the second, as in `2024-01-31 10:15:00`.
pub fn show(seconds: f64) -> String {
    let start = date(1970, 1, 1).at(0, 0, 0, 0);
    start
        .saturating_add(SignedDuration::from_secs(seconds as i64))
        .strftime("%Y-%m-%d %H:%M:%S")
        .to_string()
}

/// The unit in which `count` is a moment between 1995 and 2100.
pub fn epoch_seconds_per_count(count: f64) -> Option<f64> {
    [1.0, 1e-3, 1e-6, 1e-9]
        .into_iter()
        .find(|unit| (8e8..4.1e9).contains(&(count * unit)))
}

/// Whether `AM`, `p.m.` or the like means the afternoon.
pub fn meridiem(text: &str) -> Option<bool> {
    let mut letters = text
        .chars()
        .filter(|c| !". ".contains(*c))
        .map(|c| c.to_ascii_lowercase());
    match [letters.next(), letters.next(), letters.next()] {
        [Some(half @ ('a' | 'p')), Some('m'), None] => Some(half == 'p'),
        _ => None,
    }
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub day: Option<Day>,
    /// Seconds after the day's start in UTC, or in local time where no offset is given.
    pub clock: Option<f64>,
}

impl Moment {
    pub fn parse(cell: &str) -> Option<Self> {
        let text = plain(cell);
        let mut scanner = Scanner(&text);
        let day = scanner.attempt(Scanner::day);
        let is_iso = day.is_some() && scanner.skip(" ,Tt_-") == "T";
        let days = if day.is_none() {
            scanner.attempt(Scanner::elapsed_days)
        } else {
            None
        };
        let clock = scanner
            .attempt(|scanner| scanner.clock(day.is_some(), is_iso))
            .map(|clock| clock + days.unwrap_or(0.0) * DAY);
        // Of a range such as `10:00 - 10:15`, the start counts.
        let end = scanner
            .0
            .trim_start()
            .strip_prefix('-')
            .filter(|end| clock.is_some() && end.matches('-').count() < 4);
        let is_whole =
            scanner.0.is_empty() || end.is_some_and(|end| Self::parse(end.trim()).is_some());
        (is_whole && (day.is_some() || clock.is_some())).then_some(Self { day, clock })
    }

    /// Reads `20240131`, `2024013110`, `202401311015` and `20240131101500`, which are numbers too.
    pub fn compact(cell: &str) -> Option<Self> {
        let (day, clock) = cell
            .split_at_checked(8)
            .filter(|_| cell.starts_with("19") || cell.starts_with("20"))?;
        Self::parse(&format!("{day}T{clock:0<4}")).filter(|_| clock.len().is_multiple_of(2))
    }
}

#[derive(Clone, Copy)]
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    /// Moves on only if `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut copy = *self;
        read(&mut copy).inspect(|_| *self = copy)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.0) = self.0.split_at(length);
        taken
    }

    fn skip(&mut self, marks: &str) -> &'a str {
        self.take(
            self.0
                .bytes()
                .take_while(|byte| marks.bytes().any(|mark| mark == *byte))
                .count(),
        )
    }

    fn eat(&mut self, mark: char) -> bool {
        self.0
            .strip_prefix(mark)
            .map(|rest| self.0 = rest)
            .is_some()
    }

    /// The value of up to nine digits, and their number.
    fn digits(&mut self) -> (u32, usize) {
        let digits = self.take(self.0.bytes().take_while(u8::is_ascii_digit).count());
        (
            digits
                .bytes()
                .take(9)
                .fold(0, |value, digit| value * 10 + u32::from(digit - b'0')),
            digits.len(),
        )
    }

    fn word(&mut self) -> String {
        self.take(
            self.0
                .find(|c: char| !c.is_alphabetic())
                .unwrap_or(self.0.len()),
        )
        .to_lowercase()
    }

    /// One part of a date and its digits, which are 0 for a month's name.
    fn field(&mut self) -> Option<(u32, usize)> {
        let number = self.digits();
        if number.1 > 0 {
            return Some(number);
        }
        let word = self.word();
        let month = MONTHS
            .iter()
            .position(|names| names.iter().any(|name| word.starts_with(name)))?;
        Some((month as u32 + 1, 0))
    }

    fn day(&mut self) -> Option<Day> {
        if self.0.starts_with(char::is_alphabetic) {
            self.attempt(|rest| {
                let word = rest.word();
                rest.skip(", ");
                WEEKDAYS.iter().find(|name| word.starts_with(**name))
            });
        }
        let first = self.field()?;
        if first.1 == 8 && self.0.starts_with(['T', '_', '-', ' ']) {
            let fields =
                [first.0 / 10_000, first.0 / 100 % 100, first.0 % 100].map(|field| field as u16);
            let day = Day {
                fields,
                order: Some(Order::Ymd),
                has_dots: false,
            };
            return day.seconds(Order::Ymd).map(|_| day);
        }
        let (mark, second) = (self.skip("-/., "), self.field()?);
        let (other_mark, third) = (self.skip("-/., "), self.field()?);
        let is_regular = mark == other_mark && matches!(mark, "-" | "/" | "." | ". ");
        let order = match (first.1, second.1, third.1) {
            (4, 0..=2, 1..=2) if is_regular => Some(Order::Ymd),
            (1..=2, 0, 2 | 4) => Some(Order::Dmy),
            (0, 1..=2, 2 | 4) => Some(Order::Mdy),
            (1..=2, 1..=2, 2 | 4) if is_regular => None,
            _ => return None,
        };
        Some(Day {
            fields: [first.0, second.0, third.0].map(|field| field as u16),
            order,
            has_dots: mark.starts_with('.'),
        })
    }

    /// The start of `2d 01:30:00` or `2 days 01:30:00`.
    fn elapsed_days(&mut self) -> Option<f64> {
        let (days, _) = Some(self.digits()).filter(|(_, count)| *count > 0)?;
        self.skip(" ");
        let is_unit = self.0.starts_with('d') && "days".starts_with(&self.word());
        self.skip(", ");
        is_unit.then_some(days.into())
    }

    /// Without a date the hours may pass 24, as in an elapsed time.
    fn clock(&mut self, has_day: bool, is_iso: bool) -> Option<f64> {
        // In `10:00-11:00` the second time ends a range, unless a `T` before them makes it an offset.
        let is_range = !is_iso
            && self.0.find('-').is_some_and(|dash| {
                self.0[..dash].matches(':').count() == self.0[dash..].matches(':').count()
            });
        let (mut hours, minutes, seconds) = match self.digits() {
            (packed, 4) if has_day => (packed / 100, packed % 100, 0),
            (packed, 6) if has_day => (packed / 10_000, packed / 100 % 100, packed % 100),
            (hours, 1..=5) => {
                let mark = if has_day && self.0.starts_with('.') {
                    '.'
                } else {
                    ':'
                };
                let mut part = || {
                    self.attempt(|rest| {
                        rest.eat(mark)
                            .then(|| rest.digits())
                            .filter(|(_, count)| (1..=2).contains(count))
                    })
                };
                let minutes = part()?.0;
                // `01:30.5` has minutes and seconds.
                match part() {
                    Some((seconds, _)) => (hours, minutes, seconds),
                    None if !has_day && self.0.starts_with('.') => {
                        (hours / 60, hours % 60, minutes)
                    }
                    None => (hours, minutes, 0),
                }
            }
            _ => return None,
        };
        let fraction = self.attempt(|rest| {
            let (value, count) = (rest.eat('.') || rest.eat(','))
                .then(|| rest.digits())
                .filter(|(_, count)| *count > 0)?;
            Some(f64::from(value) / f64::from(10_u32.pow(count.min(9) as u32)))
        });
        let mut offset = 0.0;
        if self.0 == "Z" {
            self.0 = "";
        } else if !self.0.is_empty() {
            if let Some(afternoon) = self.attempt(|rest| {
                rest.skip(" ");
                let length = ["a. m.", "a.m.", "am"]
                    .into_iter()
                    .map(str::len)
                    .find(|length| rest.0.get(..*length).and_then(meridiem).is_some())?;
                meridiem(rest.take(length)).filter(|_| hours <= 12)
            }) {
                hours = hours % 12 + 12 * u32::from(afternoon);
            }
            offset = self.zone(has_day && !is_range);
        }
        let whole = f64::from(hours) * 3600.0 + f64::from(minutes * 60 + seconds);
        (minutes < 60 && seconds <= 60 && (!has_day || hours <= 24))
            .then_some(whole + fraction.unwrap_or(0.0) - offset)
    }

    /// Seconds east of Greenwich.
    fn zone(&mut self, has_day: bool) -> f64 {
        let name = |rest: &mut Self| {
            rest.skip(" ");
            let word = rest.word();
            let known = ZONES
                .iter()
                .find(|(name, _)| *name == word)
                .map(|(_, hours)| hours * 3600.0);
            known.or((has_day && (3..=4).contains(&word.len())).then_some(0.0))
        };
        let named = self.attempt(name);
        let offset = self.attempt(|rest| {
            rest.skip(" ");
            let sign = if rest.eat('+') {
                1.0
            } else {
                (has_day && rest.eat('-')).then_some(-1.0)?
            };
            let minutes = match rest.digits() {
                (packed, 4) => packed / 100 * 60 + packed % 100,
                (hours, 1..=2) => hours * 60 + if rest.eat(':') { rest.digits().0 } else { 0 },
                _ => return None,
            };
            rest.attempt(name);
            (minutes <= 14 * 60).then_some(sign * f64::from(minutes) * 60.0)
        });
        offset.or(named).unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_moment_in_many_spellings() {
        for cell in [
            "2024-01-31T13:05:00Z",
            "2024-01-31 14:05:00.000+01:00",
            "2024/01/31 08:05 -0500",
            "2024-01-31 14:05:00 +0100 CET",
            "31.01.2024 13:05",
            "31/1/24, 1:05 PM",
            "Wed, 31 Jan 2024 13:05:00 GMT",
            "January 31, 2024 1:05:00 pm",
            "20240131T130500",
            "2024-01-31 13:05-14:05",
            "2024-01-31T08:05-05:00",
            "31/01/2024 1:05:00 p. m.",
            "31.01.2024 13:05 - 31.01.2024 13:20",
        ] {
            let moment = Moment::parse(cell).expect(cell);
            let seconds = moment.day.unwrap().seconds(Order::Dmy).unwrap() + moment.clock.unwrap();
            assert_eq!(seconds, 1_706_706_300.0, "{cell}");
        }
        assert_eq!(
            ["12.5", "1.234.567", "10:75", "2024", "1 2 2024"].map(Moment::parse),
            [None; 5]
        );
    }
}
