//! Notices a table that mixes several series, such as two meters, which must not be read as one.

use std::iter::once;

use super::filter;
use super::layout::Layout;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::WHERE;
use crate::measure::table::cell::Kind;
use crate::measure::table::{Dialect, Row};
use crate::measure::vocabulary::is_listed;
use crate::measure::vocabulary::modes;
use crate::measure::wording::quoted;

/// Only this many texts of a column are followed, so that a set of them fits the bits of a `u64`.
const MAX_GROUPS: usize = 64;
/// A column with more texts than this holds remarks, and does not give the direction of a flow.
const MAX_DIRECTIONS: usize = 8;

/// A filter is sought among this many words of a text.
const MAX_TRIED_WORDS: usize = 8;

pub struct Mixture {
    keys: Vec<Key>,
    last_time: f64,
}

/// A column that may tell series apart.
struct Key {
    column: usize,
    name: String,
    /// It is a tag, or its heading says that it names a meter or the like.
    is_identifier: bool,
    /// The format says that each of its texts is a series.
    is_tag: bool,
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

impl Mixture {
    /// `taken` columns hold the times and the values, and that of the `mode` gives their sign.
    pub fn new(layout: &Layout, dialect: &Dialect, taken: &[usize], mode: Option<usize>) -> Self {
        let keys = (0..layout.columns.len())
            .filter(|column| !taken.contains(column))
            .filter_map(|column| Key::new(layout, dialect, column, mode == Some(column)))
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
                let help = match key.whole_series(rows_add_up) {
                    Some(text) => Remedy::new(
                        "keep one, like {}",
                        [WHERE.to(format!("{}={text}", key.name))],
                    ),
                    None => Remedy::new(
                        "keep the rows of the load with {}, where TEXT is their cell or a word \
                         of it; to add several up, read each as a `series`",
                        [WHERE.to(format!("{}=TEXT", key.name))],
                    ),
                };
                return Err(Diagnostic::error(message).help(help));
            }
        }
        Ok(())
    }

    /// For series that follow each other, as they do when a meter is replaced.
    pub fn joined_tags_warning(&self) -> Option<Diagnostic> {
        self.keys
            .iter()
            .filter(|key| key.is_tag && !key.is_mode)
            .find_map(|key| {
                let mut texts = key
                    .groups
                    .iter()
                    .filter(|group| group.has_nonzero && !group.text.is_empty())
                    .map(|group| quoted(&group.text));
                let message = format!(
                    "{} is {} in some rows and {} in others, which are read as one series",
                    quoted(&key.name),
                    texts.next()?,
                    texts.next()?
                );
                Some(Diagnostic::warning(message).help(Remedy::new(
                    "to keep one, give {}",
                    [WHERE.to("COLUMN=TEXT")],
                )))
            })
    }
}

impl Key {
    fn new(layout: &Layout, dialect: &Dialect, column: usize, is_mode: bool) -> Option<Self> {
        let heading = layout.heading(column);
        let is_text = layout.columns[column].kind == Kind::Text;
        let is_tag =
            dialect.has_tags && is_text && dialect.first_field.is_none_or(|first| column < first);
        let is_named_so = heading.is_identifier() && heading.unit.is_none();
        let is_identifier = (is_named_so || (is_tag && !heading.is_mode())) && !is_mode;
        if !is_text && !is_identifier {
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
            is_tag,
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

    /// Two groups that must not be read as one.
    fn concurrent(&self, rows_add_up: bool) -> Option<[&Group; 2]> {
        let groups: Vec<usize> = self.groups_that_matter(rows_add_up).collect();
        let [one, other] = self.concurrent_among(&groups)?;
        Some([&self.groups[one], &self.groups[other]])
    }

    fn groups_that_matter(&self, rows_add_up: bool) -> impl Iterator<Item = usize> {
        (0..self.groups.len()).filter(move |index| {
            let group = &self.groups[*index];
            group.rows > 1 && (group.has_nonzero || !rows_add_up)
        })
    }

    /// Two of these groups that keep sharing their times, or name different things over one span.
    fn concurrent_among(&self, groups: &[usize]) -> Option<[usize; 2]> {
        for (position, &one) in groups.iter().enumerate() {
            for &other in &groups[position + 1..] {
                if self.share_most_times(one, other) || self.run_side_by_side(one, other) {
                    return Some([one, other]);
                }
            }
        }
        None
    }

    fn share_most_times(&self, one: usize, other: usize) -> bool {
        let meetings = self.groups[one].meetings[other] + self.groups[other].meetings[one];
        meetings > 1 && meetings * 2 > self.groups[one].rows.min(self.groups[other].rows)
    }

    fn run_side_by_side(&self, one: usize, other: usize) -> bool {
        // A state comes and goes, while the name of a series may head one block of rows.
        let is_in_blocks = self.changes < self.groups.len();
        (self.is_identifier || is_in_blocks) && self.groups[one].overlaps(&self.groups[other])
    }

    /// The text of a filter that keeps all rows that draw, if those are one series. Each word of
    /// such a row's text is tried on the groups.
    fn whole_series(&self, rows_add_up: bool) -> Option<&str> {
        let draws = |group: &&Group| group.has_nonzero && !group.is_inflow();
        let keeps_whole_load = |text: &&str| {
            let is_kept = |group: &Group| filter::matches(&group.text, text);
            let kept: Vec<usize> = self
                .groups_that_matter(rows_add_up)
                .filter(|index| is_kept(&self.groups[*index]))
                .collect();

            let has_inflow = kept.iter().any(|index| self.groups[*index].is_inflow());
            let is_consistent = !has_inflow && self.concurrent_among(&kept).is_none();
            is_consistent && self.groups.iter().filter(draws).all(is_kept)
        };

        let text = self.groups.iter().find(draws)?.text.as_str();
        once(text)
            .chain(text.split(' ').take(MAX_TRIED_WORDS))
            .find(keeps_whole_load)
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
        words.any(|word| is_listed(word, modes::INFLOWS))
    }
}
