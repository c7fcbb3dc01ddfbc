//! Recognises a header that has a column for each interval of a day.
//!
//! The columns may be labelled by their start, their end, both, or their number. That makes no
//! difference, since either way they cover the row's day from left to right.

use crate::language::Unit;
use crate::measure::table::characters::to_ascii_forms;
use crate::measure::table::clock::DAY;
use crate::measure::table::row::Row;

/// The words that a label may have besides its number and a unit. With any other, like `Meter 3`,
/// the columns may be different things.
const WORDS: &str = "h he hb hh hr hrs hour hours ending beginning end start from to am pm a b \
                     dst interval int period p q qh t time slot value val v usage consumption \
                     energy uhr stunde bis uur heure hora ora";
/// How many numbered intervals a day may have: from hours down to minutes.
const NUMBERED_COUNTS: [usize; 6] = [24, 48, 96, 144, 288, 1440];
/// Fewer times in a header may be something else.
const MIN_SLOTS: usize = 6;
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
    /// From left to right.
    pub all: Vec<Slot>,
    /// How many of them a day of 24 hours fills.
    pub per_day: usize,
    /// The labels are numbers, and no times.
    pub are_numbered: bool,
}

#[derive(Clone, Copy, PartialEq)]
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

        let per_day = count_by_clock(&distinct).or_else(|| count_by_number(&distinct))?;
        let numbered = all.iter_mut().filter(|slot| !slot.is_spare);
        for slot in numbered.skip(per_day) {
            slot.is_spare = true;
        }

        let slots = Self {
            all,
            per_day,
            are_numbered: matches!(distinct[0], Label::Number(_)),
        };
        let spares = slots.all.len() - per_day;
        (spares == 0 || spares == slots.per_hour()).then_some(slots)
    }

    /// 0 where they are longer than an hour.
    pub fn per_hour(&self) -> usize {
        self.per_day / HOURS_PER_DAY
    }

    pub fn seconds_each(&self) -> f64 {
        DAY / self.per_day as f64
    }

    /// From the first slot's column to the last one's.
    pub fn columns(&self) -> std::ops::Range<usize> {
        self.all[0].column..self.all[self.all.len() - 1].column + 1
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
    let expected = minutes.map(|minute| Label::Clock(minute % MINUTES_PER_DAY));
    expected.take(count).eq(labels.to_vec()).then_some(count)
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
            let mut known = WORDS.split(' ');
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
        Some(Self::Clock((hour * 60 + minute) % MINUTES_PER_DAY))
    }
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let pieces = text.split(|c: char| !c.is_alphabetic());
    pieces.filter(|word| !word.is_empty())
}

fn leading_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}
