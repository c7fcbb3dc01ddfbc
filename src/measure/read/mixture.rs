//! Notices a table that mixes several series, such as two meters, which must not be read as one.

use super::layout::Layout;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::WHERE;
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;
use crate::measure::wording::quoted;

/// Only this many texts of a column are followed, so that a set of them fits the bits of a `u64`.
const MAX_GROUPS: usize = 64;
/// A column with more texts than this holds remarks, and does not give the direction of a flow.
const MAX_DIRECTIONS: usize = 8;

/// Words for energy that flows into the battery or the grid.
const INFLOWS: &str =
    "export exported injectie injection einspeisung production generation charge chg";

pub struct Series {
    keys: Vec<Key>,
    last_time: f64,
}

/// A column that may tell series apart.
struct Key {
    column: usize,
    name: String,
    /// Its heading says that it names a meter or the like.
    is_identifier: bool,
    /// It has given the readings their sign.
    is_mode: bool,
    groups: Vec<Group>,
    /// The group of the last row.
    current: usize,
    /// How often the text differed from that in the row before.
    changes: usize,
    /// The groups seen at the current time, as bits.
    present: u64,
}

/// The rows with one text in a key's column.
struct Group {
    text: String,
    rows: usize,
    earliest: f64,
    latest: f64,
    has_nonzero: bool,
    has_negative: bool,
    /// How often it came after each group at one time.
    meetings: [usize; MAX_GROUPS],
}

impl Series {
    /// `taken` columns hold the times and the values, and that of the `mode` gives their sign.
    pub fn new(layout: &Layout, taken: &[usize], mode: Option<usize>) -> Self {
        let keys = (0..layout.columns.len())
            .filter(|column| !taken.contains(column))
            .filter_map(|column| Key::new(layout, column, mode == Some(column)))
            .collect();
        Self {
            keys,
            last_time: f64::NAN,
        }
    }

    pub fn add(&mut self, row: &Row, time: f64, value: f64) {
        let is_new_time = time != self.last_time;
        self.last_time = time;

        for key in &mut self.keys {
            if is_new_time {
                key.present = 0;
            }
            key.add(row.cell(key.column), time, value);
        }
    }

    /// Where rows add up, as energies do, a series that is all zero does no harm.
    pub fn check(&self, rows_add_up: bool) -> Result<(), Diagnostic> {
        for key in &self.keys {
            let mixed = key.opposite_flows().or_else(|| key.concurrent(rows_add_up));
            if let Some([one, other]) = mixed {
                let message = format!(
                    "the rows mix several series: {} is {} in some and {} in others",
                    quoted(&key.name),
                    quoted(&one.text),
                    quoted(&other.text)
                );
                let filter = format!("{}={}", key.name, one.text);
                let help = Remedy::new("keep one, like {}", [WHERE.to(filter)]);
                return Err(Diagnostic::error(message).help(help));
            }
        }
        Ok(())
    }
}

impl Key {
    fn new(layout: &Layout, column: usize, is_mode: bool) -> Option<Self> {
        let heading = layout.heading(column);
        let is_identifier = heading.is_identifier() && heading.unit.is_none() && !is_mode;
        if layout.columns[column].kind != Kind::Text && !is_identifier {
            return None;
        }

        let name = if heading.text.is_empty() {
            (column + 1).to_string()
        } else {
            heading.text.clone()
        };
        Some(Self {
            column,
            name,
            is_identifier,
            is_mode,
            groups: Vec::new(),
            current: 0,
            changes: 0,
            present: 0,
        })
    }

    fn add(&mut self, text: &str, time: f64, value: f64) {
        let has_text = |group: &Group| group.text == text;
        if !self.groups.get(self.current).is_some_and(has_text) {
            self.changes += usize::from(!self.groups.is_empty());
            let known = self.groups.iter().position(has_text);
            self.current = known.unwrap_or(self.groups.len());
            if self.current == MAX_GROUPS {
                return;
            }
            if known.is_none() {
                self.groups.push(Group::new(text, time));
            }
        }

        self.groups[self.current].add(time, value, self.present);
        self.present |= 1 << self.current;
    }

    /// An outflow and an inflow, where these texts give the sign that the readings lack.
    fn opposite_flows(&self) -> Option<[&Group; 2]> {
        let is_signed = self.groups.iter().any(|group| group.has_negative);
        if is_signed || self.is_mode || self.groups.len() > MAX_DIRECTIONS {
            return None;
        }

        let flowing = self.groups.iter().filter(|group| group.has_nonzero);
        let outflow = flowing.clone().find(|group| !group.is_inflow())?;
        let inflow = flowing.clone().find(|group| group.is_inflow())?;
        Some([outflow, inflow])
    }

    /// Two groups that keep sharing their times, or that name different things over one span.
    fn concurrent(&self, rows_add_up: bool) -> Option<[&Group; 2]> {
        let matters = |group: &Group| group.rows > 1 && (group.has_nonzero || !rows_add_up);
        let groups = self.groups.iter().enumerate();
        let groups: Vec<_> = groups.filter(|(_, group)| matters(group)).collect();
        // A state comes and goes, while the name of a series may head one block of rows.
        let is_in_blocks = self.changes < self.groups.len();
        let names_things = self.is_identifier || is_in_blocks;

        for (position, &(index, one)) in groups.iter().enumerate() {
            for &(other_index, other) in &groups[position + 1..] {
                let meetings = one.meetings[other_index] + other.meetings[index];
                let share_most_times = meetings > 1 && meetings * 2 > one.rows.min(other.rows);
                if share_most_times || (names_things && one.overlaps(other)) {
                    return Some([one, other]);
                }
            }
        }
        None
    }
}

impl Group {
    fn new(text: &str, time: f64) -> Self {
        Self {
            text: text.to_owned(),
            rows: 0,
            earliest: time,
            latest: time,
            has_nonzero: false,
            has_negative: false,
            meetings: [0; MAX_GROUPS],
        }
    }

    /// `present` has a bit for each group that already has a row at this time.
    fn add(&mut self, time: f64, value: f64, present: u64) {
        self.rows += 1;
        self.earliest = self.earliest.min(time);
        self.latest = self.latest.max(time);
        self.has_nonzero |= value != 0.0;
        self.has_negative |= value < 0.0;

        if present != 0 {
            for (other, count) in self.meetings.iter_mut().enumerate() {
                *count += usize::from(present & (1 << other) != 0);
            }
        }
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.earliest.max(other.earliest) < self.latest.min(other.latest)
    }

    fn is_inflow(&self) -> bool {
        let text = self.text.to_lowercase();
        let mut words = text.split(|c: char| !c.is_alphabetic());
        words.any(|word| INFLOWS.split(' ').any(|inflow| inflow == word))
    }
}
