//! What a column's name says about it.

use crate::language::{Dimension, Unit};
use crate::measure::table::cell::plain;

/// Words in English, German, Dutch, French, Spanish and Italian. A long one may also end or begin a compound.
const QUANTITIES: [(Dimension, &str); 5] = [
    (
        Dimension::POWER,
        "power p leistung vermogen puissance potencia potenza",
    ),
    (Dimension::ENERGY, "energy energie énergie energía energia"),
    (
        Dimension::CURRENT,
        "current i amperage strom stroom courant corriente corrente",
    ),
    (
        Dimension::VOLTAGE,
        "voltage u spannung spanning tension tensión",
    ),
    (
        Dimension::TIME,
        "time t ts timestamp date epoch unix elapsed duration zeit dauer datum tijd temps tiempo tempo fecha",
    ),
];

const SPELLED: &[(&str, &[&str])] = &[
    ("W", &["watt", "watts"]),
    ("A", &["amp", "amps", "ampere", "amperes"]),
    ("V", &["volt", "volts"]),
    ("J", &["joule", "joules"]),
    ("s", &["sec", "secs", "second", "seconds"]),
    ("ms", &["msec", "millis"]),
    ("us", &["usec", "micros"]),
    ("min", &["mins", "minute", "minutes"]),
    ("h", &["hr", "hrs", "hour", "hours"]),
    ("d", &["day", "days"]),
];

const PREFIXES: [(&str, &str); 5] = [
    ("kilo", "k"),
    ("k", "k"),
    ("mega", "M"),
    ("milli", "m"),
    ("micro", "u"),
];

/// Words for what is neither a load nor its time.
const UNRELATED: &str =
    "temp temperature humidity soc rssi price cost costs eur usd gbp co2 m2 m² row";
const ALTERNATING: &str =
    "reactive apparent imag factor pf cos va kva var kvar varh kvarh hz frequency";
const NUMBERING: &str = "no nr id index idx ean";
const SUMMARIES: &str = "min max minimum maximum peak std nominal rated limit setpoint";
const TOTALS: &str = "total cumulative counter reading lifetime zählerstand meterstand";
const IDENTIFIERS: &str =
    "id entity sensor device meter channel series name field measurement appliance phase";
/// Words that do not say whose load it is.
const GENERIC: &str = "in active real true avg average mean rms instant instantaneous now today total cumulative load \
                       demand consumption usage value measured bus battery cell dc ac";
const HOURS: &str = "hour hr hora heure uur stunde ora";
const ELAPSED: &str = "elapsed runtime test duration dauer";

#[derive(Clone, Default)]
pub struct Heading {
    pub text: String,
    words: Vec<String>,
    /// What its words call it.
    named: Option<Dimension>,
    pub unit: Option<Unit>,
}

/// A unit by its symbol in any case that leaves no doubt, or by its name.
pub fn unit_of(word: &str) -> Option<Unit> {
    Unit::unmistakable(word).or_else(|| {
        let lower = word.to_lowercase();
        let spelled = |name: &str| {
            SPELLED
                .iter()
                .find(|(_, names)| names.contains(&name))
                .map(|(symbol, _)| *symbol)
        };
        let prefixed = PREFIXES
            .iter()
            .find_map(|(name, prefix)| Some((*prefix, lower.strip_prefix(name)?)));
        let (prefix, rest) = prefixed
            .filter(|_| spelled(&lower).is_none())
            .unwrap_or(("", &lower));
        let timed = ["hours", "hour"]
            .iter()
            .find_map(|hour| Some((rest.strip_suffix(hour)?, "h")));
        let (name, hour) = timed
            .filter(|(name, _)| !name.is_empty())
            .unwrap_or((rest, ""));
        Unit::exactly(&format!("{prefix}{}{hour}", spelled(name)?))
    })
}

/// The words of a heading, with a unit that is written in pieces, like `kW h`, as one.
fn parts(text: &str) -> Vec<String> {
    let mut parts: Vec<String> = Vec::new();
    for part in text
        .split(|c: char| !c.is_alphanumeric())
        .flat_map(split_compound)
        .filter(|part| !part.is_empty())
    {
        let last = parts
            .last()
            .map_or(String::new(), |last| last.to_lowercase());
        let is_prefix =
            ["m", "µ"].contains(&last.as_str()) || PREFIXES.iter().any(|(name, _)| *name == last);
        let is_hour =
            ["h", "hour", "hours"].contains(&part.to_lowercase().as_str()) && !text.contains('/');
        match parts.last_mut() {
            Some(own) if is_prefix && unit_of(part).is_some() => *own = last + &part.to_lowercase(),
            Some(own) if is_hour && unit_of(&format!("{own}{part}")).is_some() => *own += part,
            _ => parts.push(part.to_owned()),
        }
    }
    parts
}

/// Whether a power of ten scales the unit, as in `(0.1 W)` or `W x10`.
fn has_factor(text: &str) -> bool {
    let is_scaled = |part: &str| {
        ["0.1", "0,1", "0.01", "10 ", "100 ", "1000 ", "1/10"]
            .iter()
            .any(|factor| part.starts_with(factor))
    };
    let is_time = |part: &str| part.contains("min") || part.contains(" s");
    text.split(['(', '['])
        .skip(1)
        .any(|part| is_scaled(part) && !is_time(part))
        || ["x10", "x 10", "*10", "×10", "/10)"]
            .iter()
            .any(|factor| text.contains(factor))
}

fn quantity_of(word: &str) -> Option<Dimension> {
    let is_in = |name: &str| {
        word == name
            || (name.len() > 3 && word.ends_with(name))
            || (name.len() > 4 && word.starts_with(name))
    };
    QUANTITIES
        .iter()
        .find(|(_, names)| names.split(' ').any(is_in))
        .map(|(dimension, _)| *dimension)
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let narrow = plain(text);
        let parts = parts(&narrow);
        let words: Vec<String> = parts.iter().map(|part| part.to_lowercase()).collect();
        let named = QUANTITIES
            .iter()
            .map(|(dimension, _)| *dimension)
            .find(|dimension| {
                words
                    .iter()
                    .any(|word| quantity_of(word) == Some(*dimension))
            });
        let mut heading = Self {
            text: text.to_owned(),
            words,
            named,
            unit: None,
        };
        let is_bracketed = |part: &str| {
            ["(", "[", "/"]
                .iter()
                .any(|open| narrow.contains(&format!("{open}{part}")))
        };
        let mut units: Vec<Unit> = Vec::new();
        for part in &parts {
            // A lone letter may be a phase, and a short word just a word.
            let is_meant = |unit: &Unit| match (unit.dimension, named) {
                (Dimension::POWER | Dimension::ENERGY, _) => true,
                (Dimension::CURRENT, Some(Dimension::POWER | Dimension::ENERGY)) => part.len() > 1,
                (dimension, Some(named)) => dimension == named,
                (_, None) => is_bracketed(part) || parts.len() == 1 || part.len() > 1,
            };
            units.extend(unit_of(part).filter(is_meant));
        }
        let rank = |unit: &Unit| {
            [Dimension::ENERGY, Dimension::POWER, Dimension::CURRENT]
                .iter()
                .rposition(|own| *own == unit.dimension)
                .map_or(0, |at| 3 - at)
        };
        // In a heading of capitals `MW` may have been `mW`, and `(0.1 W)` is not in W.
        let is_clear = |unit: &Unit| {
            !unit.symbol.starts_with('M') || narrow.contains(char::is_lowercase) || parts.len() == 1
        };
        heading.unit = units
            .into_iter()
            .max_by_key(rank)
            .filter(|unit| is_clear(unit) && !has_factor(&narrow));
        heading
    }

    /// Whether it has one of the words in `list`.
    pub fn has(&self, list: &str) -> bool {
        list.split(' ')
            .any(|listed| self.words.iter().any(|word| word == listed))
    }

    /// What it measures, by its unit or else by its words.
    pub fn dimension(&self) -> Option<Dimension> {
        self.unit
            .map(|unit| unit.dimension)
            .or(self.named)
            .or(self.has("load demand").then_some(Dimension::POWER))
    }

    pub fn is_unrelated(&self) -> bool {
        self.has(UNRELATED)
            || self.is_of_alternating_current()
            || (self.has(NUMBERING) && self.unit.is_none())
            || self.text == "#"
            || self.text.contains(['%', '°', '€', '$', '£'])
    }

    pub fn is_of_alternating_current(&self) -> bool {
        self.has(ALTERNATING)
    }

    /// Whether it names no subject, like `PV` or `L1`, that `other` lacks.
    pub fn is_about_no_more_than(&self, other: &Self) -> bool {
        let is_generic = |word: &str| {
            quantity_of(word).is_some()
                || unit_of(word).is_some()
                || ["mw", "mwh"].contains(&word)
                || GENERIC.split(' ').any(|listed| listed == word)
        };
        self.words
            .iter()
            .all(|word| is_generic(word) || other.words.contains(word))
    }

    /// Like `Hour` or `Hour ending`, but not `Kilowatt hours`.
    pub fn is_hour_of_day(&self) -> bool {
        self.has(HOURS)
            && self.words.len() <= 2
            && self
                .dimension()
                .is_none_or(|dimension| dimension == Dimension::TIME)
    }

    pub fn is_elapsed(&self) -> bool {
        self.has(ELAPSED)
    }

    /// A rating or an extreme, which may stand beside the load.
    pub fn is_summary(&self) -> bool {
        self.has(SUMMARIES)
    }

    pub fn is_total(&self) -> bool {
        self.has(TOTALS)
    }

    pub fn is_identifier(&self) -> bool {
        self.has(IDENTIFIERS)
    }

    pub fn is_date(&self) -> bool {
        self.has("date datetime datum fecha")
    }

    /// Seconds in a count of a column of times. The language has no nanoseconds.
    pub fn seconds_per_count(&self) -> Option<f64> {
        let unit = self
            .unit
            .filter(|unit| unit.dimension == Dimension::TIME)
            .map(|unit| unit.to_base(3600.0));
        unit.or(self.has("ns nanoseconds").then_some(1e-9))
    }
}

/// Parts `powerkW` into its quantity and its unit.
fn split_compound(word: &str) -> [&str; 2] {
    let names = QUANTITIES
        .iter()
        .flat_map(|(_, names)| names.split(' '))
        .filter(|name| name.len() > 3);
    let mut parts = names.filter_map(|name| {
        let (start, rest) =
            word.split_at_checked(word.to_ascii_lowercase().rfind(name)? + name.len())?;
        (rest.contains(char::is_uppercase) && unit_of(rest).is_some()).then_some([start, rest])
    });
    parts
        .next_back()
        .filter(|_| word.contains(char::is_lowercase))
        .unwrap_or([word, ""])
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
