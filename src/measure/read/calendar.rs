//! A column's dates as seconds. Whether the day or the month comes first may stay open until the last row.

use jiff::fmt::strtime;

use crate::diagnostic::Diagnostic;
use crate::measure::table::clock::{DAY, Day, Order, since_1970};

/// The value of `--date-format`.
#[derive(Clone)]
pub struct DateFormat {
    order: Order,
    /// For `strptime`, tried where a cell is in no usual form.
    pattern: Option<String>,
}

impl std::str::FromStr for DateFormat {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let pattern = text.contains('%').then(|| text.to_owned());
        let letters: String = match pattern {
            Some(_) => text
                .split('%')
                .skip(1)
                .filter_map(|field| field.chars().find(char::is_ascii_alphabetic))
                .filter(|letter| "demybBYFD".contains(*letter))
                .collect(),
            None => text.to_lowercase(),
        };
        let order = match letters.chars().next() {
            Some('d' | 'e') => Order::Dmy,
            Some('m' | 'b' | 'B' | 'D') => Order::Mdy,
            Some('y' | 'Y' | 'F' | 'i') => Order::Ymd,
            _ => return Err("write dmy, mdy, ymd, or a pattern like %d/%m/%Y"),
        };
        Ok(Self { order, pattern })
    }
}

#[derive(Default)]
pub struct Calendar {
    order: Option<Order>,
    pattern: Option<String>,
    /// The last date, and its seconds.
    last_day: Option<(Day, f64)>,
    /// While the order is open, dates are read day first. From each of these readings on, month first would add this.
    shifts: Vec<(usize, f64)>,
    last_clock: f64,
    midnights: f64,
}

impl Calendar {
    pub fn new(format: Option<&DateFormat>) -> Self {
        Self {
            order: format.map(|format| format.order),
            pattern: format.and_then(|format| format.pattern.clone()),
            ..Self::default()
        }
    }

    pub fn last_day(&self) -> Option<Day> {
        self.last_day.map(|(day, _)| day)
    }

    pub fn has_dates(&self) -> bool {
        self.last_day.is_some()
    }

    /// Decides between day first and month first, now that every date is known. Returns a note if it had to infer.
    pub fn settle(
        &self,
        name: &str,
        readings: &mut [[f64; 2]],
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        let Self {
            order,
            shifts,
            last_day: Some((day, _)),
            ..
        } = self
        else {
            return Ok(None);
        };
        // Under the right order a clock that passes midnight runs on; under the wrong one it jumps by a month.
        let midnights = |weight: f64| {
            let changes = shifts
                .windows(2)
                .filter(|pair| (1..readings.len()).contains(&pair[1].0));
            let jump = |pair: &[(usize, f64)]| {
                readings[pair[1].0][0] - readings[pair[1].0 - 1][0]
                    + weight * (pair[1].1 - pair[0].1)
            };
            changes.filter(|pair| jump(pair).abs() <= DAY / 4.0).count()
        };
        let inferred = match (order, midnights(0.0), midnights(1.0)) {
            (Some(order), ..) => *order,
            _ if shifts.len() < 2 => return Ok(None),
            (_, 1.., 0) => Order::Dmy,
            (_, 0, 1..) => Order::Mdy,
            _ if day.has_dots => Order::Dmy,
            _ => {
                return Err(Diagnostic::error(format!(
                    "the dates in {} are ambiguous: either the day or the month may come first",
                    name
                ))
                .help("give --date-format dmy or --date-format mdy"));
            }
        };
        if inferred == Order::Mdy {
            for (at, (start, shift)) in shifts.iter().enumerate() {
                let end = shifts.get(at + 1).map_or(readings.len(), |(end, _)| *end);
                readings[*start..end]
                    .iter_mut()
                    .for_each(|[seconds, _]| *seconds += shift);
            }
        }
        let (first, other) = if inferred == Order::Dmy {
            ("day", "mdy")
        } else {
            ("month", "dmy")
        };
        let reason = if day.has_dots {
            "they are written with dots"
        } else {
            "only then the clock runs on through midnight"
        };
        let note = Diagnostic::note(format!("the dates are read {first} first, since {reason}"));
        Ok(order
            .is_none()
            .then(|| note.help(format!("if that is wrong, give --date-format {other}"))))
    }

    pub fn start_of(&mut self, day: Day, index: usize) -> Result<f64, &'static str> {
        const NO_DATE: &str = "is no date, in the order of day and month that the file has so far";
        let last = self.last_day.map(|(last, _)| last.fields);
        if let Some((_, seconds)) = self.last_day.filter(|(last, _)| *last == day) {
            return Ok(seconds);
        }
        let [first, _, year] = day.fields;
        let seconds = match (
            day.order.or(self.order),
            day.seconds(Order::Dmy),
            day.seconds(Order::Mdy),
        ) {
            (None, ..) | (Some(Order::Dmy), ..)
                if self.pattern.is_none()
                    && day.order.is_none()
                    && year < 100
                    && last.is_some_and(|last| last[0] == first && last[2] != year) =>
            {
                return Err("may begin or end with its year");
            }
            (Some(order), ..) => day.seconds(order).ok_or(NO_DATE)?,
            (None, Some(day_first), Some(month_first)) => {
                self.shifts.push((index, month_first - day_first));
                day_first
            }
            (None, day_first, month_first) => {
                self.order = Some(if day_first.is_some() {
                    Order::Dmy
                } else {
                    Order::Mdy
                });
                self.shifts.push((index, 0.0));
                day_first.or(month_first).ok_or(NO_DATE)?
            }
        };
        self.last_day = Some((day, seconds));
        Ok(seconds)
    }

    /// A time of day that falls back by over half a day has passed midnight, as has one that leaps nearly a day ahead.
    pub fn unwrapped(&mut self, clock: f64, index: usize) -> f64 {
        let fall = std::mem::replace(&mut self.last_clock, clock) - clock;
        self.midnights += f64::from((DAY / 2.0..DAY).contains(&fall))
            - f64::from((0.9 * DAY..DAY).contains(&-fall) && index > 0);
        clock + self.midnights * DAY
    }

    /// The seconds of a cell that has the user's pattern.
    pub fn by_pattern(&self, cell: &str) -> Option<f64> {
        let parsed = strtime::parse(self.pattern.as_ref()?, cell).ok()?;
        let clock = parsed
            .to_time()
            .unwrap_or_default()
            .duration_since(jiff::civil::Time::midnight());
        Some(
            since_1970(parsed.to_date().ok()?) + clock.as_secs_f64()
                - parsed
                    .offset()
                    .map_or(0.0, |offset| offset.seconds().into()),
        )
    }
}
