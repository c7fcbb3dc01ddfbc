//! Doubts readings without a sign beside a column of modes that cannot be told, like `1` and `2`.

use super::flow::{has_word, is_rest, names_flow};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Dimension;
use crate::measure::read::layout::Layout;
use crate::measure::read::point::Point;
use crate::measure::setting::CHARGING;
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;
use crate::measure::vocabulary::modes;
use crate::measure::wording::quoted;

/// A column with more texts than this holds measurements or remarks.
const MAX_CODES: usize = 8;

/// A column that may say when a battery charges.
pub struct Codes {
    column: usize,
    name: String,
    /// The column as `--charging` takes it.
    flag_name: String,
    /// Words may be modes too. Away from a battery, only numbers and letters are suspect.
    doubts_words: bool,
    /// The texts of the rows in which something flows, up to one too many.
    flowing: Vec<String>,
    /// For each judged reading, the place of its text among those, if it has one.
    places: Vec<Option<u8>>,
}

impl Codes {
    /// `taken` columns hold the times and the readings.
    pub fn find_all(layout: &Layout, taken: &[usize]) -> Vec<Self> {
        let headings = || layout.columns.iter().map(|column| &column.heading);
        let has = |wanted| headings().any(|heading| heading.dimension() == Some(wanted));
        let is_alternating = headings().any(|heading| heading.is_of_alternating_current());
        let is_of_battery = headings().any(|heading| heading.is_of_battery())
            || (has(Dimension::CURRENT) && has(Dimension::VOLTAGE) && !is_alternating);

        let mut all = Vec::new();
        for (column, heading) in headings().enumerate() {
            let is_text = layout.columns[column].kind == Kind::Text;
            let is_about_flow = names_flow(&heading.text);
            let may_be_mode = is_about_flow
                || has_word(&heading.text, modes::DIRECTIONS)
                || (heading.is_state() && (is_of_battery || has(Dimension::CURRENT)))
                || (is_text && is_of_battery && !heading.is_identifier());
            let has_fractions = || layout.numbers(column).iter().any(|it| it.fract() != 0.0);
            let is_measured = heading.dimension().is_some() || heading.is_unrelated();
            if may_be_mode
                && !is_measured
                && !has_fractions()
                && !has_word(&heading.text, "wind")
                && !taken.contains(&column)
            {
                all.push(Self {
                    column,
                    name: layout.name(column),
                    flag_name: match heading.text.as_str() {
                        text if text.is_empty() || text.contains('=') => (column + 1).to_string(),
                        text => text.to_owned(),
                    },
                    doubts_words: is_of_battery || is_about_flow,
                    flowing: Vec::new(),
                    places: Vec::new(),
                });
            }
        }
        all
    }

    pub fn add(&mut self, row: &Row, value: f64, is_judged: bool) {
        let cell = row.cell(self.column);
        let mut place = self.flowing.iter().position(|known| known == cell);
        if place.is_none() && value.abs() > 0.0 && self.flowing.len() <= MAX_CODES {
            place = Some(self.flowing.len());
            self.flowing.push(cell.to_owned());
        }
        if is_judged {
            self.places.push(place.map(|place| place as u8));
        }
    }

    /// Whether readings that all have one sign may flow both ways.
    pub fn are_suspect(&self) -> bool {
        self.suspect_pair().is_some()
    }

    /// A text of unknown meaning in which something flows, and another.
    fn suspect_pair(&self) -> Option<[&str; 2]> {
        let is_suspect = |text: &str| {
            let is_code = text.chars().filter(|c| c.is_alphabetic()).count() <= 1;
            let is_known =
                names_flow(text) || is_rest(text) || has_word(text, modes::DEVICE_STATES);
            !text.is_empty() && !is_known && (is_code || self.doubts_words)
        };
        let suspect = self.flowing.iter().find(|text| is_suspect(text))?;
        let is_other = |text: &&String| *text != suspect && !text.is_empty() && !is_rest(text);
        let other = self.flowing.iter().find(is_other)?;
        (self.flowing.len() <= MAX_CODES).then_some([suspect, other])
    }

    /// Tries each text as the one that means charging, and returns the only one for which the
    /// judged `points` then get a sign that `is_borne_out`.
    pub fn charging_text(
        &self,
        points: &[Point],
        is_borne_out: impl Fn(&[Point]) -> bool,
    ) -> Option<&str> {
        let works = |charging: &usize| {
            let signed = |(point, place): (&Point, &Option<u8>)| {
                let sign = if *place == Some(*charging as u8) {
                    -1.0
                } else {
                    1.0
                };
                Point {
                    value: sign * point.value.abs(),
                    ..*point
                }
            };
            is_borne_out(
                &points
                    .iter()
                    .zip(&self.places)
                    .map(signed)
                    .collect::<Vec<_>>(),
            )
        };
        let mut working = (0..self.flowing.len()).filter(works);
        let only = working.next().filter(|_| working.next().is_none())?;
        Some(&self.flowing[only])
    }

    /// It has an example only if the text that means `charging` is known.
    pub fn warning(&self, charging: Option<&str>) -> Option<Diagnostic> {
        let [suspect, other] = self.suspect_pair()?.map(quoted);
        let message = format!(
            "{} is {suspect} in some rows and {other} in others, but the readings all count with \
             one sign",
            self.name
        );
        let help = match charging {
            Some(text) => Remedy::new(
                "the other columns show which rows charge: give {}",
                [CHARGING.to(format!("{}={text}", self.flag_name))],
            ),
            None => Remedy::new(
                "if one means that the battery charges, say which with {}",
                [CHARGING.to("COLUMN=TEXT")],
            ),
        };
        Some(Diagnostic::warning(message).help(help))
    }
}
