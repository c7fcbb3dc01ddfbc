//! Recognises a header that has a column for each interval of a day.
//!
//! The columns may be labelled by their start, their end, both, or their number. That makes no
//! difference, since either way they cover the row's day in the order of their labels.

use std::ops::Range;

use crate::language::Unit;
use crate::measure::table::cell::{Kind, is_missing};
use crate::measure::table::characters::to_ascii_forms;
use crate::measure::table::moment::Moment;
use crate::measure::table::row::Row;
use crate::measure::vocabulary::times;

/// How many numbered intervals a day may have: from hours down to minutes.
const NUMBERED_COUNTS: [usize; 6] = [24, 48, 96, 144, 288, 1440];
/// Fewer times in a header may be something else.
const MIN_SLOTS: usize = 6;
/// Times that cover only a part of the day lie between these many minutes apart.
const PART_DAY_STEPS: std::ops::RangeInclusive<usize> = 5..=60;
const HOURS_PER_DAY: usize = 24;
const MINUTES_PER_DAY: usize = 1440;

/// A column for one interval.
#[derive(Clone, Copy)]
pub struct Slot {
    pub column: usize,
    /// It is for the hour that repeats when summer time ends.
    pub is_spare: bool,
}

pub struct Slots {
    /// In the order of time.
    pub all: Vec<Slot>,
    /// How many of them a day of 24 hours fills.
    pub per_day: usize,
    pub evidence: Evidence,
    /// The minutes after midnight that they cover.
    pub minutes: Range<usize>,
}

/// What shows that the columns are intervals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    Times,
    Numbers,
    /// There is no header, and only the number of the columns fits.
    Count,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    /// In minutes after midnight.
    Clock(usize),
    Number(usize),
}

impl Slots {
    pub fn of(header: &Row) -> Option<Self> {
        if !(MIN_SLOTS..2 * MINUTES_PER_DAY).contains(&header.width()) {
            return None;
        }

        // Times around the clock are evidence enough, whatever the words beside them.
        let any_clock = |cell: &str| Label::parse(cell).filter(|it| matches!(it, Label::Clock(_)));
        Self::labelled(header, Label::with_known_words)
            .or_else(|| Self::labelled(header, any_clock))
            .or_else(|| Self::part_of_day(header))
    }

    /// For a table's first row, if that is a date and then a number for each interval of a day.
    pub fn without_header(row: &Row) -> Option<Self> {
        let is_reading = |cell: &str| is_missing(cell) || Kind::of(cell) == Kind::Number;
        let date_column = row.texts().position(|cell| Moment::date(cell).is_some())?;
        let columns = date_column + 1..row.width();
        if !NUMBERED_COUNTS.contains(&columns.len()) {
            return None;
        }

        let are_readings = columns.clone().all(|column| is_reading(row.cell(column)));
        are_readings.then(|| Self {
            per_day: columns.len(),
            all: columns.map(Slot::ordinary).collect(),
            evidence: Evidence::Count,
            minutes: 0..MINUTES_PER_DAY,
        })
    }

    /// Times in equal steps that do not go around the clock, like `06:00` to `18:00`.
    fn part_of_day(header: &Row) -> Option<Self> {
        // Without a colon, `2019` and `2020` would be times too.
        let cells = header.texts().enumerate();
        let mut times = Vec::new();
        for (column, cell) in cells.filter(|(_, cell)| cell.contains(':')) {
            if let Some(Label::Clock(minute)) = Label::with_known_words(cell) {
                times.push((minute, column));
            }
        }
        times.sort_unstable();

        let [(first, _), (second, _), .., (last, _)] = times[..] else {
            return None;
        };
        let step = second - first;
        let is_even = times
            .array_windows()
            .all(|[one, next]| next.0 - one.0 == step);
        let fits = times.len() >= MIN_SLOTS && PART_DAY_STEPS.contains(&step);
        (is_even && fits && last + step <= MINUTES_PER_DAY).then(|| Self {
            all: times.iter().map(|(_, at)| Slot::ordinary(*at)).collect(),
            per_day: times.len(),
            evidence: Evidence::Times,
            minutes: first..last + step,
        })
    }

    fn labelled(header: &Row, label_of: impl Fn(&str) -> Option<Label>) -> Option<Self> {
        let mut all = Vec::new();
        let mut distinct = Vec::new();
        for (column, cell) in header.texts().enumerate() {
            if let Some(label) = label_of(cell) {
                let is_spare = distinct.contains(&label);
                all.push(Slot { column, is_spare });
                if !is_spare {
                    distinct.push(label);
                }
            }
        }

        // A pivot table sorts its labels as text: `1`, `10`, `11` and so on.
        let count = |labels: &[Label]| count_by_clock(labels).or_else(|| count_by_number(labels));
        if count(&distinct).is_none() && distinct.len() == all.len() {
            all.sort_by_key(|slot| label_of(header.cell(slot.column)));
            distinct.sort_unstable();
        }

        let per_day = count(&distinct)?;
        let numbered = all.iter_mut().filter(|slot| !slot.is_spare);
        for slot in numbered.skip(per_day) {
            slot.is_spare = true;
        }

        let slots = Self {
            all,
            per_day,
            evidence: match distinct[0] {
                Label::Clock(_) => Evidence::Times,
                Label::Number(_) => Evidence::Numbers,
            },
            minutes: 0..MINUTES_PER_DAY,
        };
        let spares = slots.all.len() - per_day;
        (spares == 0 || spares == slots.per_hour()).then_some(slots)
    }

    pub fn cover_whole_day(&self) -> bool {
        self.minutes.len() == MINUTES_PER_DAY
    }

    /// How many a change of the clocks adds or takes. That is 0 where they are longer than an hour,
    /// or cover only a part of the day.
    pub fn per_hour(&self) -> usize {
        if self.cover_whole_day() {
            self.per_day / HOURS_PER_DAY
        } else {
            0
        }
    }

    pub fn seconds_each(&self) -> f64 {
        60.0 * self.minutes.len() as f64 / self.per_day as f64
    }

    /// The seconds after midnight at which a reading starts, on a day that has `count`.
    pub fn start_of(&self, index: usize, count: usize) -> usize {
        60 * self.minutes.start + 60 * self.minutes.len() * index / count
    }

    /// From the leftmost slot's column to the rightmost one's.
    pub fn columns(&self) -> Range<usize> {
        let columns = || self.all.iter().map(|slot| slot.column);
        columns().min().unwrap_or(0)..columns().max().map_or(0, |last| last + 1)
    }
}

impl Slot {
    fn ordinary(column: usize) -> Self {
        Self {
            column,
            is_spare: false,
        }
    }
}

/// How many there are, if they go once around the clock in equal steps.
fn count_by_clock(labels: &[Label]) -> Option<usize> {
    let count = labels.len();
    let &Label::Clock(first) = labels.first()? else {
        return None;
    };
    if count < MIN_SLOTS || !MINUTES_PER_DAY.is_multiple_of(count) {
        return None;
    }

    let minutes = (first..).step_by(MINUTES_PER_DAY / count);
    let is_at = |(label, expected): (&Label, usize)| {
        let expected = expected % MINUTES_PER_DAY;
        matches!(label, Label::Clock(minute) if minute % MINUTES_PER_DAY == expected)
    };
    labels.iter().zip(minutes).all(is_at).then_some(count)
}

/// How many make a day, if they count from 0 or 1 through 24 or 25 hours.
fn count_by_number(labels: &[Label]) -> Option<usize> {
    let count = labels.len();
    let &Label::Number(first @ (0 | 1)) = labels.first()? else {
        return None;
    };
    if !(first..first + count)
        .map(Label::Number)
        .eq(labels.to_vec())
    {
        return None;
    }

    let fits = |usual: &usize| count == *usual || count == usual + usual / HOURS_PER_DAY;
    NUMBERED_COUNTS.into_iter().find(fits)
}

impl Label {
    fn with_known_words(cell: &str) -> Option<Self> {
        let is_known = |word: &str| {
            let mut known = times::SLOT_WORDS.split(' ');
            known.any(|it| it.eq_ignore_ascii_case(word)) || Unit::unmistakable(word).is_some()
        };
        Self::parse(cell).filter(|_| words(cell).all(is_known))
    }

    /// Reads `00:30`, `0030`, `0h30`, `1 PM`, `00:00-00:30`, `7`, `HE07` and the like.
    fn parse(cell: &str) -> Option<Self> {
        let text = to_ascii_forms(cell).to_lowercase();
        let (digits, rest) = leading_digits(text.trim_start_matches(|c: char| !c.is_ascii_digit()));
        let number = usize::from(digits.parse::<u16>().ok()?);
        let (minutes, _) = leading_digits(rest.strip_prefix([':', '.', 'h']).unwrap_or(""));
        let meridiem = words(rest).find(|word| matches!(*word, "am" | "pm"));

        let (mut hour, minute) = match minutes.parse::<u8>() {
            Ok(minute) => (number, usize::from(minute)),
            Err(_) if digits.len() == "hhmm".len() => (number / 100, number % 100),
            Err(_) if meridiem.is_some() => (number, 0),
            Err(_) => return Some(Self::Number(number)),
        };
        if let Some(half) = meridiem {
            hour = hour % 12 + if half == "pm" { 12 } else { 0 };
        }
        Some(Self::Clock(hour * 60 + minute))
    }
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let pieces = text.split(|c: char| !c.is_alphabetic());
    pieces.filter(|word| !word.is_empty())
}

fn leading_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}
