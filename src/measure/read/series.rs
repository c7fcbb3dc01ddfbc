//! Notices a table that mixes several series, such as two meters, which must not be read as one.

use super::layout::Layout;
use crate::diagnostic::Diagnostic;
use crate::measure::quoted;
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;
use crate::text::shell_word;

/// A column with more texts than this does not name series, unless its heading says so.
const MAX_SERIES: usize = 64;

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
    is_identifier: bool,
    groups: Vec<Group>,
    current: usize,
    changes: usize,
    /// The groups seen at the current time, as bits.
    present: u64,
}

/// The rows with one text in that column.
struct Group {
    text: String,
    rows: usize,
    times: (f64, f64),
    is_live: bool,
    has_negative: bool,
    /// How often it shared its time with each group.
    meetings: [usize; MAX_SERIES],
}

impl Series {
    pub fn new(layout: &Layout, taken: &[usize]) -> Self {
        let key = |(column, own): (usize, &super::layout::Column)| {
            let is_identifier = own.heading.is_identifier() && own.heading.unit.is_none();
            let name = if own.heading.text.is_empty() {
                (column + 1).to_string()
            } else {
                own.heading.text.clone()
            };
            ((own.kind == Kind::Text || is_identifier) && !taken.contains(&column)).then(|| Key {
                column,
                name,
                is_identifier,
                groups: Vec::new(),
                current: 0,
                changes: 0,
                present: 0,
            })
        };
        Self {
            keys: layout.columns.iter().enumerate().filter_map(key).collect(),
            last_time: f64::NAN,
        }
    }

    pub fn add(&mut self, row: &Row, time: f64, value: f64) {
        let is_new_time = std::mem::replace(&mut self.last_time, time) != time;
        for key in &mut self.keys {
            key.add(row.cell(key.column), time, is_new_time, value);
        }
    }

    /// Where rows add up, as energies do, a series that is all zero does no harm.
    pub fn check(&self, rows_add_up: bool) -> Result<(), Diagnostic> {
        let Some((key, [one, other])) = self
            .keys
            .iter()
            .find_map(|key| Some((key, key.mixed(rows_add_up)?)))
        else {
            return Ok(());
        };
        let message = format!(
            "the rows mix several series: {} is {} in some and {} in others",
            quoted(&key.name),
            quoted(one),
            quoted(other)
        );
        Err(Diagnostic::error(message).help(format!(
            "keep one, like --where {}",
            shell_word(&format!("{}={one}", key.name))
        )))
    }
}

impl Key {
    fn add(&mut self, text: &str, time: f64, is_new_time: bool, value: f64) {
        if is_new_time {
            self.present = 0;
        }
        if self
            .groups
            .get(self.current)
            .is_none_or(|group| group.text != text)
        {
            self.changes += usize::from(!self.groups.is_empty());
            self.current = self
                .groups
                .iter()
                .position(|group| group.text == text)
                .unwrap_or(self.groups.len());
            if self.current == MAX_SERIES {
                return;
            } else if self.current == self.groups.len() {
                self.groups.push(Group {
                    text: text.to_owned(),
                    rows: 0,
                    times: (time, time),
                    is_live: false,
                    has_negative: false,
                    meetings: [0; MAX_SERIES],
                });
            }
        }
        let group = &mut self.groups[self.current];
        group.rows += 1;
        group.times = (group.times.0.min(time), group.times.1.max(time));
        group.is_live |= value != 0.0;
        group.has_negative |= value < 0.0;
        if self.present != 0 {
            group
                .meetings
                .iter_mut()
                .enumerate()
                .for_each(|(other, count)| *count += (self.present >> other & 1) as usize);
        }
        self.present |= 1 << self.current;
    }

    /// Two texts that keep sharing their times, name different things over the same span, or give the readings' sign.
    fn mixed(&self, rows_add_up: bool) -> Option<[&str; 2]> {
        let live = |is_inflow: bool| {
            self.groups
                .iter()
                .find(|group| group.is_live && group.is_inflow() == is_inflow)
        };
        if let (Some(outflow), Some(inflow)) = (live(false), live(true))
            && self.groups.len() <= 8
            && self.groups.iter().all(|group| !group.has_negative)
        {
            return Some([&outflow.text, &inflow.text]);
        }
        let counted = || {
            self.groups
                .iter()
                .enumerate()
                .filter(|(_, group)| group.rows > 1 && (group.is_live || !rows_add_up))
        };
        let is_in_blocks = self.changes < self.groups.len();
        let mut pairs = counted().flat_map(|one| {
            counted()
                .filter(move |other| other.0 > one.0)
                .map(move |other| (one, other))
        });
        let ((_, one), (_, other)) = pairs.find(|((at, one), (other_at, other))| {
            let meetings = one.meetings[*other_at] + other.meetings[*at];
            let overlaps = one.times.0.max(other.times.0) < one.times.1.min(other.times.1);
            (meetings > 1 && meetings * 2 > one.rows.min(other.rows))
                || (overlaps && (self.is_identifier || is_in_blocks))
        })?;
        Some([&one.text, &other.text])
    }
}

impl Group {
    /// Whether its text says that energy flows into the battery or the grid.
    fn is_inflow(&self) -> bool {
        let text = self.text.to_lowercase();
        let mut words = text.split(|c: char| !c.is_alphabetic());
        words.any(|word| INFLOWS.split(' ').any(|inflow| inflow == word))
    }
}
