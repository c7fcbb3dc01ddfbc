//! What a column's name says about it.

mod unit;
pub mod words;

use self::unit::{Ratio, has_unit_with_time, ratio, stated_unit};
pub use self::words::unit_of;
use self::words::{parts, quantity_of};
use crate::language::{Dimension, Unit};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::table::characters::to_ascii_forms;
use crate::measure::vocabulary::headings;
use crate::measure::vocabulary::is_listed;

#[derive(Clone, Default)]
pub struct Heading {
    pub text: String,
    /// In lower case.
    words: Vec<String>,
    /// What its words call it.
    named: Option<Dimension>,
    pub unit: Option<Unit>,
    ratio: Option<Ratio>,
    /// It stands below a heading for several columns that speaks of production.
    is_in_production_group: bool,
    /// A legend gives it a unit that is none of a load, like `m/s`.
    has_foreign_unit: bool,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let ascii = to_ascii_forms(text);
        let parts = parts(&ascii);
        let words: Vec<String> = parts.iter().map(|part| part.to_lowercase()).collect();

        // Of several quantities, the first in the table counts.
        let quantities: Vec<Dimension> =
            words.iter().filter_map(|word| quantity_of(word)).collect();
        let named = headings::QUANTITIES
            .iter()
            .map(|(dimension, _)| *dimension)
            .find(|dimension| quantities.contains(dimension));

        let ratio = ratio(&ascii, &parts);
        let is_plain = ratio.is_none() && !has_unit_with_time(&ascii, &parts, named);
        Self {
            text: text.to_owned(),
            words,
            named,
            unit: stated_unit(&ascii, &parts, named).filter(|_| is_plain),
            ratio,
            is_in_production_group: false,
            has_foreign_unit: false,
        }
    }

    /// Takes in what a legend says of the column.
    pub fn explain(&mut self, description: &str) {
        let explained = Self::new(&format!("{} {description}", self.text));
        *self = Self {
            text: std::mem::take(&mut self.text),
            ..explained
        };
    }

    pub fn mark_foreign_unit(&mut self) {
        self.has_foreign_unit = !self.is_consumption() && self.dimension().is_none();
    }

    /// Takes in the heading of a `group` of columns, and the `unit` that it states.
    pub fn join_group(&mut self, group: &Self, unit: Option<Unit>) {
        let fits = |unit: &Unit| {
            self.named.is_none_or(|named| named == unit.dimension) && !self.is_unrelated()
        };
        self.unit = self.unit.or(unit.filter(fits));
        self.is_in_production_group = group.is_production();
    }

    /// Whether it has one of the words in `list`.
    fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| is_listed(word, list))
    }

    fn has_ending(&self, list: &str) -> bool {
        let ends = |word: &String| list.split(' ').any(|ending| word.ends_with(ending));
        self.words.iter().any(ends)
    }

    fn has_stem(&self, list: &str) -> bool {
        let contains = |word: &String| list.split(' ').any(|stem| word.contains(stem));
        self.words.iter().any(contains)
    }

    /// What its words alone call it.
    pub fn named(&self) -> Option<Dimension> {
        self.named
    }

    /// What it measures, by its unit or else by its words.
    pub fn dimension(&self) -> Option<Dimension> {
        self.unit
            .map(|unit| unit.dimension)
            .or(self.named)
            .or(self.has("load demand").then_some(Dimension::POWER))
    }

    /// Whether it is surely no load.
    pub fn is_unrelated(&self) -> bool {
        let is_label = self.has(headings::LABELS)
            || self.text.ends_with('#')
            || is_listed(&self.text.to_lowercase(), headings::LONE_LABELS);
        self.has(headings::UNRELATED)
            || self.other_quantity().is_some()
            || self.ratio.is_some()
            || self.has_foreign_unit
            || (is_label && self.dimension().is_none())
            || self.is_of_alternating_current()
            || (self.has(headings::NUMBERING) && self.unit.is_none())
            || self.text.contains(['%', '°'])
    }

    /// What it measures, if that is easily taken for a load.
    pub fn other_quantity(&self) -> Option<&'static str> {
        let has_currency =
            self.has(headings::CURRENCIES) || self.text.contains(['€', '$', '£', '¢', '¥']);
        if self.has(headings::IRRADIANCES)
            || self.has_ending(headings::IRRADIANCE_ENDINGS)
            || self.ratio == Some(Ratio::PerSize)
        {
            Some("an irradiance")
        } else if has_currency
            || self.has_ending(headings::PRICE_ENDINGS)
            || self.ratio == Some(Ratio::PerEnergy)
        {
            Some("a price")
        } else {
            self.has(headings::TEMPERATURES).then_some("a temperature")
        }
    }

    pub fn is_of_alternating_current(&self) -> bool {
        self.has(headings::ALTERNATING)
    }

    /// Whether it names no subject, like `PV` or `L1`, that `other` lacks.
    pub fn has_no_subject_beyond(&self, other: &Self) -> bool {
        // In lower case, `mw` could be either of two units, so `unit_of` does not take it.
        let is_generic = |word: &str| {
            quantity_of(word).is_some()
                || unit_of(word).is_some()
                || is_listed(word, "mw mwh")
                || is_listed(word, headings::GENERIC)
        };
        self.words
            .iter()
            .all(|word| is_generic(word) || other.words.contains(word))
    }

    /// Whether it is one of `names`, as `Day`, `Day (1-31)` and `Day of month` are `day`.
    pub fn is_field(&self, names: &str) -> bool {
        let Some((first, later)) = self.words.split_first() else {
            return false;
        };
        let is_filler = |word: &String| {
            word.starts_with(|c: char| c.is_ascii_digit())
                || is_listed(word, headings::FIELD_FILLERS)
                || unit_of(word).is_some_and(|unit| unit.dimension == Dimension::TIME)
        };
        is_listed(first, names) && later.iter().all(is_filler)
    }

    /// Like `Hour` or `Hour ending`, but not `Kilowatt hours`.
    pub fn is_hour_of_day(&self) -> bool {
        let may_be_time = matches!(self.dimension(), None | Some(Dimension::TIME));
        self.has(headings::HOURS) && self.words.len() <= 2 && may_be_time
    }

    /// A time since some start, which is no time of day.
    pub fn is_elapsed(&self) -> bool {
        self.has(headings::ELAPSED)
    }

    /// It may give each row's own length.
    pub fn is_duration(&self) -> bool {
        self.has(headings::DURATIONS)
    }

    /// A rating or an extreme, which may stand beside the load.
    pub fn is_summary(&self) -> bool {
        // In `15 min mean`, that is minutes.
        let is_minutes =
            |[count, word]: &[String; 2]| word == "min" && count.parse::<u16>().is_ok();
        let has_minutes = self.words.array_windows().any(is_minutes);
        let is_summary =
            |word: &String| is_listed(word, headings::SUMMARIES) && !(has_minutes && word == "min");
        self.words.iter().any(is_summary)
    }

    pub fn is_total(&self) -> bool {
        self.has(headings::TOTALS)
    }

    /// It speaks of energy that is made or fed in, and not of any that is used.
    pub fn is_production(&self) -> bool {
        let is_fed_in = self.has("feed fed") && self.has("in");
        let charges = self.is_of_battery()
            && self.has("charge charging")
            && !self.has("discharge discharging")
            && self.dimension() != Some(Dimension::CHARGE);
        let produces = self.has(headings::PRODUCTION)
            || self.has_stem(headings::PRODUCTION_STEMS)
            || self.is_export()
            || is_fed_in
            || charges;
        (produces && !self.is_consumption()) || self.is_in_production_group
    }

    /// Like `Export (kWh)`, and unlike `Exported Data`.
    fn is_export(&self) -> bool {
        let is_about_file = |[one, next]: &[String; 2]| {
            let pairs = [(one, next), (next, one)];
            pairs.iter().any(|(export, file)| {
                is_listed(export, headings::EXPORTS) && is_listed(file, headings::FILES)
            })
        };
        self.has(headings::EXPORTS) && !self.words.array_windows().any(is_about_file)
    }

    /// It says how full a battery is.
    pub fn is_level(&self) -> bool {
        self.has(headings::LEVELS) || self.text.to_lowercase().contains("state of charge")
    }

    pub fn is_consumption(&self) -> bool {
        self.has(headings::CONSUMPTION) || self.has_ending("verbrauch verbruik")
    }

    pub fn is_start(&self) -> bool {
        self.has(headings::STARTS) && !self.has(headings::ENDS)
    }

    pub fn is_end(&self) -> bool {
        self.has(headings::ENDS) && !self.has(headings::STARTS)
    }

    pub fn is_of_interval(&self) -> bool {
        self.has(headings::INTERVALS)
    }

    pub fn is_mean(&self) -> bool {
        self.has(headings::MEANS)
    }

    /// It belongs to one step of a test, as a clock that starts over does.
    pub fn is_of_step(&self) -> bool {
        self.has(headings::STEPS)
    }

    /// It may say whether a battery charges.
    pub fn is_mode(&self) -> bool {
        self.has(headings::MODES)
    }

    /// Like `Status`, which is more often about something else than a `Mode` is.
    pub fn is_state(&self) -> bool {
        self.has(headings::STATES)
    }

    pub fn is_of_battery(&self) -> bool {
        self.has(headings::BATTERIES)
    }

    pub fn is_identifier(&self) -> bool {
        self.has(headings::IDENTIFIERS)
    }

    pub fn is_date(&self) -> bool {
        self.has(headings::DATES)
    }

    /// Seconds in a count of a column of times. The language has no nanoseconds.
    pub fn seconds_per_count(&self) -> Option<f64> {
        match self.unit {
            Some(unit) if unit.dimension == Dimension::TIME => Some(unit.to_base(SECONDS_PER_HOUR)),
            _ => self.has("ns nanoseconds").then_some(1e-9),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_told_from_phases_and_words() {
        for (text, symbol) in [
            ("Active energy Wh (A)", Some("Wh")),
            ("Current(µA)", Some("uA")),
            ("I[A]", Some("A")),
            ("current_power_w", Some("W")),
            ("activePowerkW", Some("kW")),
            ("Kilowatt hours", Some("kWh")),
            ("Load current (A)", Some("A")),
            ("kWatts", Some("kW")),
            ("Power (A)", None),
            ("Phase A", None),
            ("power_mw", None),
            ("POWER (MW)", None),
            ("Power (0.1 W)", None),
            ("Energy (k Wh)", Some("kWh")),
            ("Energy [kW·h]", Some("kWh")),
            ("kW-hr", Some("kWh")),
            ("Q discharge/mA.h", Some("mAh")),
            ("Load (kW) hour ending", Some("kW")),
            ("PeakW", Some("W")),
            ("GridkW", None),
            ("milliamps", Some("mA")),
            ("rx timestamp (us)", Some("us")),
            ("board timestamps", None),
        ] {
            assert_eq!(
                Heading::new(text).unit.map(|unit| unit.symbol),
                symbol,
                "{text}"
            );
        }
    }
}
