//! A column's dates as seconds. Whether the day or the month comes first may stay open until the
//! last row.

use jiff::civil::Time;
use jiff::fmt::strtime;

use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::read::point::Point;
use crate::measure::setting::DATE_FORMAT;
use crate::measure::table::clock::{DAY, Day, Order, since_1970};

/// Rows either side of midnight that are at most this far apart show a clock that runs on.
const MAX_MIDNIGHT_STEP: f64 = DAY / 4.0;
/// A time of day that falls by this much has passed midnight.
const MIDNIGHT_FALL: std::ops::Range<f64> = DAY / 2.0..DAY;
/// One that rises by this much has passed midnight backward. A smaller rise may be a gap.
const MIDNIGHT_RISE: std::ops::Range<f64> = 0.9 * DAY..DAY;

const NO_DATE: &str = "is no date, in the order of day and month that the file has so far";

/// How dates are written. It parses from `dmy`, `mdy`, `ymd`, or a `strptime` pattern like
/// `%d/%m/%Y %H:%M`.
#[derive(Clone, Debug)]
pub struct DateFormat {
    order: Order,
    /// Tried where a cell is in no usual form.
    pattern: Option<String>,
}

impl DateFormat {
    /// The order that a heading like `DD.MM.YYYY hh:mm` spells out.
    pub(crate) fn in_heading(heading: &str) -> Option<Self> {
        let letters = heading.to_lowercase().replace(['.', '/', '-'], "");
        let orders = [
            ("ddmmyy", Order::Dmy),
            ("ttmmjj", Order::Dmy),
            ("mmddyy", Order::Mdy),
            ("yymmdd", Order::Ymd),
        ];
        let (_, order) = orders
            .into_iter()
            .find(|(fields, _)| letters.contains(fields))?;
        Some(Self {
            order,
            pattern: None,
        })
    }
}

impl std::str::FromStr for DateFormat {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_pattern = text.contains('%');
        let first_field = if is_pattern {
            text.split('%')
                .skip(1)
                .filter_map(|field| field.chars().find(char::is_ascii_alphabetic))
                .find(|letter| "demybBYFD".contains(*letter))
        } else {
            text.to_lowercase().chars().next()
        };

        let order = match first_field {
            Some('d' | 'e') => Order::Dmy,
            Some('m' | 'b' | 'B' | 'D') => Order::Mdy,
            // The `i` is that of `iso`.
            Some('y' | 'Y' | 'F' | 'i') => Order::Ymd,
            _ => return Err("write dmy, mdy, ymd, or a pattern like %d/%m/%Y"),
        };
        let pattern = is_pattern.then(|| text.to_owned());
        Ok(Self { order, pattern })
    }
}

#[derive(Default)]
pub struct Calendar {
    /// By the user, or by a date that exists in only one order.
    order: Option<Order>,
    pattern: Option<String>,
    /// Some date was read by that pattern.
    pub has_matched_pattern: bool,
    /// The last date, and its seconds.
    last_day: Option<(Day, f64)>,
    /// While the order is open, dates are read day first. These would correct them to month first.
    shifts: Vec<Shift>,
    /// For times of day without a date: the last one, and the midnights passed.
    last_clock: f64,
    midnights: f64,
}

/// Holds from one reading up to the next shift's.
struct Shift {
    first_reading: usize,
    seconds: f64,
}

impl Calendar {
    pub fn new(format: Option<&DateFormat>) -> Self {
        Self {
            order: format.map(|format| format.order),
            pattern: format.and_then(|format| format.pattern.clone()),
            ..Self::default()
        }
    }

    /// The order of day and month, once it is known.
    pub fn order(&self) -> Option<Order> {
        self.order
    }

    pub fn last_day(&self) -> Option<Day> {
        self.last_day.map(|(day, _)| day)
    }

    pub fn has_dates(&self) -> bool {
        self.last_day.is_some()
    }

    /// The seconds from 1970 to the date of reading number `index`, or a complaint about it.
    pub fn start_of(&mut self, day: Day, index: usize) -> Result<f64, &'static str> {
        if let Some((last, seconds)) = self.last_day
            && last == day
        {
            return Ok(seconds);
        }
        if self.may_begin_with_year(day) {
            return Err("may begin or end with its year");
        }

        let seconds = match day.order.or(self.order) {
            Some(order) => day.seconds(order).ok_or(NO_DATE)?,
            None => self.start_in_open_order(day, index)?,
        };
        self.last_day = Some((day, seconds));
        Ok(seconds)
    }

    /// From `24-01-30` to `24-01-31`, what would be the year changes while the day stays.
    fn may_begin_with_year(&self, day: Day) -> bool {
        let is_read_day_first = matches!(self.order, None | Some(Order::Dmy));
        let is_open = day.order.is_none() && self.pattern.is_none() && is_read_day_first;

        let [first, _, last] = day.fields;
        let only_year_moves =
            |previous: Day| previous.fields[0] == first && previous.fields[2] != last;
        is_open && last < 100 && self.last_day().is_some_and(only_year_moves)
    }

    fn start_in_open_order(&mut self, day: Day, index: usize) -> Result<f64, &'static str> {
        let day_first = day.seconds(Order::Dmy);
        let month_first = day.seconds(Order::Mdy);

        let mut shift = 0.0;
        match (day_first, month_first) {
            (Some(day_first), Some(month_first)) => shift = month_first - day_first,
            (Some(_), None) => self.order = Some(Order::Dmy),
            (None, _) => self.order = Some(Order::Mdy),
        }
        self.shifts.push(Shift {
            first_reading: index,
            seconds: shift,
        });
        day_first.or(month_first).ok_or(NO_DATE)
    }

    /// Decides between day first and month first once every date is known, and corrects the
    /// points. Returns a note if it had to infer the order. `name` names the column.
    pub fn settle(
        &self,
        name: &str,
        points: &mut [Point],
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        let Some(day) = self.last_day() else {
            return Ok(None);
        };
        let order = match self.order {
            Some(order) => order,
            // Within one day, the order changes no duration.
            None if self.shifts.len() < 2 => return Ok(None),
            None => self.infer_order(name, points, day.has_dots)?,
        };

        if order == Order::Mdy {
            self.shift_to_month_first(points);
        }
        let is_inferred = self.order.is_none();
        Ok(is_inferred.then(|| inference_note(order, day.has_dots)))
    }

    /// In the right order a clock that passes midnight runs on; in the wrong one it jumps a month.
    fn infer_order(
        &self,
        name: &str,
        points: &[Point],
        has_dots: bool,
    ) -> Result<Order, Diagnostic> {
        let mut runs_on_day_first = false;
        let mut runs_on_month_first = false;
        for [before, after] in self.shifts.array_windows() {
            let index = after.first_reading;
            if (1..points.len()).contains(&index) {
                let step = points[index].seconds - points[index - 1].seconds;
                let shifted_step = step + (after.seconds - before.seconds);
                runs_on_day_first |= step.abs() <= MAX_MIDNIGHT_STEP;
                runs_on_month_first |= shifted_step.abs() <= MAX_MIDNIGHT_STEP;
            }
        }

        match (runs_on_day_first, runs_on_month_first) {
            (true, false) => Ok(Order::Dmy),
            (false, true) => Ok(Order::Mdy),
            _ if has_dots => Ok(Order::Dmy),
            _ => {
                let message = format!(
                    "the dates in {name} are ambiguous: either the day or the month may come first"
                );
                Err(Diagnostic::error(message).help(Remedy::new(
                    "give {} or {}",
                    [DATE_FORMAT.to("dmy"), DATE_FORMAT.to("mdy")],
                )))
            }
        }
    }

    fn shift_to_month_first(&self, points: &mut [Point]) {
        let mut end = points.len();
        for shift in self.shifts.iter().rev() {
            for point in &mut points[shift.first_reading..end] {
                point.seconds += shift.seconds;
            }
            end = shift.first_reading;
        }
    }

    /// The time of day of reading number `index`, plus a day for each midnight passed.
    pub fn unwrap_clock(&mut self, clock: f64, index: usize) -> f64 {
        let rise = clock - self.last_clock;
        self.last_clock = clock;

        if MIDNIGHT_FALL.contains(&-rise) {
            self.midnights += 1.0;
        } else if index > 0 && MIDNIGHT_RISE.contains(&rise) {
            self.midnights -= 1.0;
        }
        clock + self.midnights * DAY
    }

    /// The seconds of a cell that has the user's pattern, and its offset from UTC.
    pub fn by_pattern(&self, cell: &str) -> Option<(f64, Option<f64>)> {
        let parsed = strtime::parse(self.pattern.as_ref()?, cell).ok()?;
        let midnight = since_1970(parsed.to_date().ok()?);
        let time = parsed.to_time().unwrap_or_default();
        let clock = time.duration_since(Time::midnight()).as_secs_f64();
        let offset = parsed.offset().map(|offset| f64::from(offset.seconds()));
        Some((midnight + clock - offset.unwrap_or(0.0), offset))
    }
}

fn inference_note(order: Order, has_dots: bool) -> Diagnostic {
    let (first, other) = match order {
        Order::Dmy => ("day", "mdy"),
        Order::Mdy | Order::Ymd => ("month", "dmy"),
    };
    let reason = if has_dots {
        "they are written with dots"
    } else {
        "only then the clock runs on through midnight"
    };
    Diagnostic::note(format!("the dates are read {first} first, since {reason}")).help(Remedy::new(
        "if that is wrong, give {}",
        [DATE_FORMAT.to(other)],
    ))
}
