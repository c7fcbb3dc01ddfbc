//! Dates and times of day, in the ways that people write them: a backtracking parser.

use super::characters::to_ascii_forms;
use super::clock::{DAY, Day, LEAP_YEAR, Order};
use super::iso;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::vocabulary::times;

/// No time zone lies further from Greenwich.
const MAX_OFFSET_MINUTES: u32 = 14 * 60;
/// More digits may not fit a `u32`.
const MAX_DIGITS: usize = 9;

/// A longer cell is no period, which bounds the search for its middle.
const MAX_PERIOD_BYTES: usize = 100;

/// Whether `AM`, `p.m.` or the like means the afternoon.
pub fn is_afternoon(text: &str) -> Option<bool> {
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
    /// The seconds east of Greenwich that the text gives.
    pub offset: Option<f64>,
}

impl Moment {
    pub fn parse(cell: &str) -> Option<Self> {
        if let Some(moment) = iso::read(cell) {
            return Some(moment);
        }

        let text = to_ascii_forms(cell);
        let text = without_suffix(&text);
        match Self::period(text) {
            Some([start, _]) => Some(start),
            None => Self::single(text),
        }
    }

    /// The start and the end of a period like `2024-01-31 10:00 to 2024-01-31 10:15`.
    fn period(text: &str) -> Option<[Self; 2]> {
        // Most cells are a plain date and time, and need no search.
        let spaces = text.bytes().filter(|byte| *byte == b' ').count();
        if text.len() > MAX_PERIOD_BYTES || (spaces < 2 && !text.contains(['/', '~'])) {
            return None;
        }

        // A zone in brackets holds for both ends.
        let text = text.split_once(" (").map_or(text, |(period, _)| period);
        times::PERIOD_MARKS.iter().find_map(|mark| {
            text.match_indices(mark).find_map(|(at, _)| {
                let start = Self::single(text[..at].trim_end())?;
                let end = Self::single(text[at + mark.len()..].trim_start())?;
                // In `2024-01-31 - 10:00` the dash only sets the time apart from its date.
                (start.clock.is_some() || end.day.is_some()).then_some([start, end])
            })
        })
    }

    /// Whether it gives both ends of a period, of which [`Self::parse`] returns the start.
    pub fn is_period(cell: &str) -> bool {
        let text = to_ascii_forms(cell);
        let text = without_suffix(&text);
        let mut scanner = Scanner::new(text);
        scanner.moment();
        Self::period(text).is_some() || ends_range(scanner.rest)
    }

    /// Reads a cell like `1/31`, `31.01.` or `Jan 31 10:00`, as a moment in the [`LEAP_YEAR`].
    pub fn without_year(cell: &str) -> Option<Self> {
        let date_end = match cell.find(':') {
            Some(colon) => cell[..colon].rfind(' ')?,
            None => cell.len(),
        };
        let (date, clock) = cell.split_at(date_end);
        let date = date.trim_end_matches([' ', '.', ',']);
        let mark = date.chars().rfind(|c| !c.is_alphanumeric())?;

        let with_year = format!("{date}{mark}{LEAP_YEAR} {}", clock.trim());
        Self::parse(with_year.trim()).filter(|moment| moment.day.is_some())
    }

    /// The day of a cell that has no time of day but midnight.
    pub fn date(cell: &str) -> Option<Day> {
        // An offset moves a local midnight by some hours.
        let local = cell.split_once("T00:00:00").map_or(cell, |(date, _)| date);
        let moment = Self::parse(local).or_else(|| Self::compact(local))?;
        moment.day.filter(|_| moment.clock.unwrap_or(0.0) == 0.0)
    }

    fn single(text: &str) -> Option<Self> {
        let mut scanner = Scanner::new(text);
        let moment = scanner.moment();
        let Self { day, clock, .. } = moment;

        // Of a range such as `10:00 - 10:15`, the start counts.
        let is_whole = scanner.rest.is_empty() || (clock.is_some() && ends_range(scanner.rest));
        (is_whole && (day.is_some() || clock.is_some())).then_some(moment)
    }

    /// Reads `20240131`, `2024013110`, `202401311015` and `20240131101500`, which are numbers too.
    pub fn compact(cell: &str) -> Option<Self> {
        let (day, clock) = cell.split_at_checked("YYYYMMDD".len())?;
        let has_century = day.starts_with("19") || day.starts_with("20");
        if !has_century || !clock.len().is_multiple_of(2) {
            return None;
        }
        Self::parse(&format!("{day}T{clock:0<4}"))
    }

    /// The seconds of `hhmm` or `hhmmss`, which has that many `digits` with its leading zeros.
    pub fn compact_clock(cell: &str, digits: usize) -> Option<f64> {
        let padded = format!("{cell:0>digits$}");
        if padded.len() > digits || cell.parse::<u32>().is_err() {
            return None;
        }
        Scanner::new(&padded).clock(true, false)
    }
}

/// Without `Uhr`, or a zone's name like `[Europe/Berlin]`.
fn without_suffix(text: &str) -> &str {
    match text.split_once('[') {
        Some((time, zone)) if zone.contains('/') && zone.ends_with(']') => time.trim_end(),
        _ => text.strip_suffix(" Uhr").unwrap_or(text),
    }
}

/// Whether `text` is a dash and a moment.
fn ends_range(text: &str) -> bool {
    // A date and an offset have three dashes. The limit bounds the recursion.
    const MAX_DASHES: usize = 3;
    let Some(end) = text.trim_start().strip_prefix('-') else {
        return false;
    };
    end.matches('-').count() <= MAX_DASHES && Moment::single(end.trim()).is_some()
}

/// A run of digits, which may be empty.
#[derive(Clone, Copy)]
struct Digits {
    /// That of the first [`MAX_DIGITS`].
    value: u32,
    length: usize,
}

#[derive(Clone, Copy)]
struct Scanner<'a> {
    rest: &'a str,
    /// That of the time of day that was read last.
    offset: Option<f64>,
}

impl<'a> Scanner<'a> {
    fn new(rest: &'a str) -> Self {
        Self { rest, offset: None }
    }

    /// Moves on only if `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut copy = *self;
        let result = read(&mut copy)?;
        *self = copy;
        Some(result)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// Takes any number of these ASCII marks.
    fn skip(&mut self, marks: &str) -> &'a str {
        let is_mark = |byte: &u8| marks.bytes().any(|mark| mark == *byte);
        let length = self.rest.bytes().take_while(is_mark).count();
        self.take(length)
    }

    /// Takes this mark, or fails.
    fn mark(&mut self, mark: char) -> Option<()> {
        self.rest = self.rest.strip_prefix(mark)?;
        Some(())
    }

    fn digits(&mut self) -> Digits {
        let length = self.rest.bytes().take_while(u8::is_ascii_digit).count();
        let mut value = 0;
        for digit in self.take(length).bytes().take(MAX_DIGITS) {
            value = value * 10 + u32::from(digit - b'0');
        }
        Digits { value, length }
    }

    /// In lower case.
    fn word(&mut self) -> String {
        let end = self.rest.find(|c: char| !c.is_alphabetic());
        self.take(end.unwrap_or(self.rest.len())).to_lowercase()
    }

    /// As much of a date and a time of day as there is.
    fn moment(&mut self) -> Moment {
        let day = self.attempt(Self::day);
        let clock = if day.is_some() {
            let marks = self.skip(" ,Tt_-:");
            // `20240131-07` is more likely a serial number than an hour.
            if self.rest.len() <= "hh".len() && marks.contains([',', '_', '-']) {
                return Moment {
                    day,
                    clock: None,
                    offset: None,
                };
            }
            self.attempt(|scanner| scanner.clock(true, marks == "T"))
        } else {
            self.attempt(Self::duration)
        };
        Moment {
            day,
            clock,
            offset: self.offset,
        }
    }

    fn day(&mut self) -> Option<Day> {
        if self.rest.starts_with(char::is_alphabetic) {
            self.attempt(Self::weekday);
        }

        // ISO 8601's basic format, as in `20240131T1015`.
        let first = self.date_field()?;
        if first.length == 8 && self.rest.starts_with(['T', '_', '-', ' ', ':']) {
            let day = Day::year_first(unpack(first.value).map(|field| field as u16));
            return day.seconds(Order::Ymd).map(|_| day);
        }

        let mark = self.skip("-/., ");
        let second = self.date_field()?;
        let other_mark = self.skip("-/., ");
        let third = self.date_field()?;

        // In `Jan 31 23:00` the third number is an hour, and no year.
        if third.length <= 2 && other_mark.ends_with(' ') && self.rest.starts_with(':') {
            return None;
        }

        // Without a month's name, the marks must be those of a date.
        let is_regular = mark == other_mark && matches!(mark, "-" | "/" | "." | ". ");
        let order = match (first.length, second.length, third.length) {
            (4, 0..=2, 1..=2) if is_regular => Some(Order::Ymd),
            (1..=2, 0, 2 | 4) => Some(Order::Dmy),
            (0, 1..=2, 2 | 4) => Some(Order::Mdy),
            (1..=2, 1..=2, 2 | 4) if is_regular => None,
            _ => return None,
        };
        Some(Day {
            fields: [first, second, third].map(|field| field.value as u16),
            order,
            has_dots: mark.starts_with('.'),
        })
    }

    fn weekday(&mut self) -> Option<()> {
        let word = self.word();
        self.skip("., ");
        let is_weekday = times::SHORT_WEEKDAYS.contains(&word.as_str())
            || times::WEEKDAYS.iter().any(|name| word.starts_with(name));
        is_weekday.then_some(())
    }

    /// A number, or a month's name as its number with a length of 0.
    fn date_field(&mut self) -> Option<Digits> {
        let number = self.digits();
        if number.length > 0 {
            return Some(number);
        }

        let word = self.word();
        let index = times::MONTHS
            .iter()
            .position(|names| names.iter().any(|name| word.starts_with(name)))?;
        let value = index as u32 + 1;
        Some(Digits { value, length: 0 })
    }

    /// The seconds of a time without a date, which may be negative.
    fn duration(&mut self) -> Option<f64> {
        // Without seconds, `-05:00` is an offset from UTC.
        let is_negative = self.rest.matches(':').count() == 2 && self.mark('-').is_some();
        let sign = if is_negative { -1.0 } else { 1.0 };
        let days = self.attempt(Self::elapsed_days).unwrap_or(0.0);

        // In pandas, `-1 days +23:50:00` is ten minutes before zero.
        let clock_sign = if days > 0.0 && self.mark('+').is_some() {
            1.0
        } else {
            sign
        };
        Some(sign * days * DAY + clock_sign * self.clock(false, false)?)
    }

    /// The start of `2d 01:30:00` or `2 days 01:30:00`.
    fn elapsed_days(&mut self) -> Option<f64> {
        let days = self.digits();
        self.skip(" ");
        if days.length == 0 || !self.rest.starts_with('d') {
            return None;
        }

        let unit = self.word();
        self.skip(", ");
        "days".starts_with(&unit).then_some(days.value.into())
    }

    /// In seconds. Without a date the hours may pass 24, as in an elapsed time.
    fn clock(&mut self, has_day: bool, is_iso: bool) -> Option<f64> {
        // In `10:00-11:00` the second time ends a range, unless a `T` makes it an offset.
        let colons = |text: &str| text.matches(':').count();
        let are_alike = |(start, end)| colons(start) == colons(end);
        let is_range = !is_iso && self.rest.split_once('-').is_some_and(are_alike);

        let [mut hours, minutes, seconds] = self.clock_fields(has_day)?;
        let fraction = self.attempt(Self::fraction).unwrap_or(0.0);

        // Most times end here, or in `Z`, and need no search for a zone.
        match self.rest {
            "" => {}
            "Z" => {
                self.rest = "";
                self.offset = Some(0.0);
            }
            _ => {
                if hours <= 12
                    && let Some(is_afternoon) = self.attempt(Self::meridiem)
                {
                    hours = hours % 12 + 12 * u32::from(is_afternoon);
                }
                self.offset = self.zone(has_day && !is_range);
            }
        }

        // A leap second is number 60, and a day may end at 24:00.
        let exists = minutes < 60 && seconds <= 60 && (!has_day || hours <= 24);
        let whole = f64::from(hours) * SECONDS_PER_HOUR + f64::from(minutes * 60 + seconds);
        exists.then_some(whole + fraction - self.offset.unwrap_or(0.0))
    }

    /// Hours, minutes and seconds.
    fn clock_fields(&mut self, has_day: bool) -> Option<[u32; 3]> {
        let first = self.digits();
        match first.length {
            4 if has_day => return Some(unpack(first.value * 100)),
            6 if has_day => return Some(unpack(first.value)),
            1..=5 => {}
            _ => return None,
        }

        // After a date the hour may stand alone, as in `20240131:23` or `1/31/2024 1 PM`.
        let is_two_digit_hour = first.length == 2 && matches!(self.rest, "" | "Z");
        if has_day && (is_two_digit_hour || is_afternoon(self.rest).is_some()) {
            return Some([first.value, 0, 0]);
        }

        let has_dots = has_day && self.rest.starts_with('.');
        let mark = if has_dots { '.' } else { ':' };
        let second = self.clock_field(mark)?;
        let third = self.attempt(|scanner| scanner.clock_field(mark));
        Some(match third {
            Some(third) => [first.value, second, third],
            // `01:30.5` has minutes and seconds.
            None if !has_day && self.rest.starts_with('.') => {
                [first.value / 60, first.value % 60, second]
            }
            None => [first.value, second, 0],
        })
    }

    fn clock_field(&mut self, mark: char) -> Option<u32> {
        self.mark(mark)?;
        let digits = self.digits();
        (1..=2).contains(&digits.length).then_some(digits.value)
    }

    fn fraction(&mut self) -> Option<f64> {
        self.rest = self.rest.strip_prefix(['.', ','])?;
        let digits = self.digits();
        let scale = 10_u32.pow(digits.length.min(MAX_DIGITS) as u32);
        (digits.length > 0).then(|| f64::from(digits.value) / f64::from(scale))
    }

    /// Takes `AM`, `p.m.` or the like, and says whether it means the afternoon.
    fn meridiem(&mut self) -> Option<bool> {
        self.skip(" ");
        for length in ["a. m.", "a.m.", "am"].map(str::len) {
            if let Some(is_afternoon) = self.rest.get(..length).and_then(is_afternoon) {
                self.take(length);
                return Some(is_afternoon);
            }
        }
        None
    }

    /// Seconds east of Greenwich, by an offset or else by a name. Only a `lenient` search takes a
    /// negative offset or an unknown name, which could be something else.
    fn zone(&mut self, lenient: bool) -> Option<f64> {
        let named = self.attempt(|scanner| scanner.zone_name(lenient));
        let offset = self.attempt(|scanner| scanner.zone_offset(lenient));
        offset.or(named.flatten())
    }

    /// The inner value is `None` for an unknown name.
    fn zone_name(&mut self, lenient: bool) -> Option<Option<f64>> {
        self.skip(" ");
        let word = self.word();
        match times::ZONES.iter().find(|(name, _)| *name == word) {
            Some((_, hours)) => Some(Some(hours * SECONDS_PER_HOUR)),
            None => (lenient && (3..=4).contains(&word.len())).then_some(None),
        }
    }

    /// Like `+01:00`, `+0100` or `+1`, with any name after it.
    fn zone_offset(&mut self, lenient: bool) -> Option<f64> {
        self.skip(" ");
        let sign = match self.rest.chars().next()? {
            '+' => 1.0,
            '-' if lenient => -1.0,
            _ => return None,
        };
        self.take(1);

        let Digits { value, length } = self.digits();
        let minutes = match length {
            4 => value / 100 * 60 + value % 100,
            1..=2 => match self.mark(':') {
                Some(()) => value * 60 + self.digits().value,
                None => value * 60,
            },
            _ => return None,
        };
        self.attempt(|scanner| scanner.zone_name(lenient));
        (minutes <= MAX_OFFSET_MINUTES).then_some(sign * f64::from(minutes) * 60.0)
    }
}

/// The three fields of `YYYYMMDD` or `hhmmss`.
fn unpack(packed: u32) -> [u32; 3] {
    [packed / 10_000, packed / 100 % 100, packed % 100]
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
