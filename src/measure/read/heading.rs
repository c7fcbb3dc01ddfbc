//! What a column's name says about it.

use crate::language::{Dimension, Unit};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::table::characters::to_ascii_forms;

/// A shorter name of a quantity would be found at the end of a word, or at its start, by chance.
const MIN_SUFFIX_BYTES: usize = 4;
const MIN_PREFIX_BYTES: usize = 5;

/// Words in English, German, Dutch, French, Spanish and Italian. A long one may also end or begin a
/// compound.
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
        "time t ts timestamp date epoch unix elapsed duration zeit dauer \
         datum tijd temps tiempo tempo fecha",
    ),
];

/// Each unit's symbol, with its names.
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

/// Each prefix's name, with its symbol.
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
/// Words that occur only with alternating current.
const ALTERNATING: &str =
    "reactive apparent imag factor pf cos va kva var kvar varh kvarh hz frequency";
const NUMBERING: &str = "no nr id index idx ean";
const SUMMARIES: &str = "min max minimum maximum peak std nominal rated limit setpoint";
const TOTALS: &str = "total cumulative counter reading lifetime zählerstand meterstand";
const IDENTIFIERS: &str =
    "id entity sensor device meter channel series name field measurement appliance phase";
/// Words that do not say whose load it is.
const GENERIC: &str = "in active real true avg average mean rms instant instantaneous now today \
                       total cumulative load demand consumption usage value measured bus battery \
                       cell dc ac";
const HOURS: &str = "hour hr hora heure uur stunde ora";
const ELAPSED: &str = "elapsed runtime test duration dauer";
const DURATIONS: &str = "duration dauer dt delta";
const DATES: &str = "date datetime datum fecha";

#[derive(Clone, Default)]
pub struct Heading {
    pub text: String,
    /// In lower case.
    words: Vec<String>,
    /// What its words call it.
    named: Option<Dimension>,
    pub unit: Option<Unit>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let ascii = to_ascii_forms(text);
        let parts = parts(&ascii);
        let words: Vec<String> = parts.iter().map(|part| part.to_lowercase()).collect();

        // Of several quantities, the first in the table counts.
        let quantities: Vec<Dimension> =
            words.iter().filter_map(|word| quantity_of(word)).collect();
        let named = QUANTITIES
            .iter()
            .map(|(dimension, _)| *dimension)
            .find(|dimension| quantities.contains(dimension));

        Self {
            text: text.to_owned(),
            words,
            named,
            unit: stated_unit(&ascii, &parts, named),
        }
    }

    /// Whether it has one of the words in `list`.
    fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| is_listed(word, list))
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
    pub fn has_no_subject_beyond(&self, other: &Self) -> bool {
        // In lower case, `mw` could be either of two units, so `unit_of` does not take it.
        let is_generic = |word: &str| {
            quantity_of(word).is_some()
                || unit_of(word).is_some()
                || is_listed(word, "mw mwh")
                || is_listed(word, GENERIC)
        };
        self.words
            .iter()
            .all(|word| is_generic(word) || other.words.contains(word))
    }

    /// Like `Hour` or `Hour ending`, but not `Kilowatt hours`.
    pub fn is_hour_of_day(&self) -> bool {
        let may_be_time = matches!(self.dimension(), None | Some(Dimension::TIME));
        self.has(HOURS) && self.words.len() <= 2 && may_be_time
    }

    /// A time since some start, which is no time of day.
    pub fn is_elapsed(&self) -> bool {
        self.has(ELAPSED)
    }

    /// It may give each row's own length.
    pub fn is_duration(&self) -> bool {
        self.has(DURATIONS)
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
        self.has(DATES)
    }

    /// Seconds in a count of a column of times. The language has no nanoseconds.
    pub fn seconds_per_count(&self) -> Option<f64> {
        match self.unit {
            Some(unit) if unit.dimension == Dimension::TIME => Some(unit.to_base(SECONDS_PER_HOUR)),
            _ => self.has("ns nanoseconds").then_some(1e-9),
        }
    }
}

fn is_listed(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// A unit by its symbol in any case that leaves no doubt, or by its name.
pub fn unit_of(word: &str) -> Option<Unit> {
    Unit::unmistakable(word).or_else(|| spelled_unit(&word.to_lowercase()))
}

/// Reads a word like `kilowatthours` as a prefix, a name and hours, of which it needs the name.
fn spelled_unit(word: &str) -> Option<Unit> {
    // `millis` is a name, and no prefix before `s`.
    if let Some(symbol) = symbol_of(word) {
        return Unit::exactly(symbol);
    }

    let (prefix, rest) = PREFIXES
        .iter()
        .find_map(|(name, symbol)| Some((*symbol, word.strip_prefix(name)?)))
        .unwrap_or(("", word));
    let (name, hour) = match rest.strip_suffix("hours").or(rest.strip_suffix("hour")) {
        Some(name) if !name.is_empty() => (name, "h"),
        _ => (rest, ""),
    };
    Unit::exactly(&format!("{prefix}{}{hour}", symbol_of(name)?))
}

fn symbol_of(name: &str) -> Option<&'static str> {
    let (symbol, _) = SPELLED.iter().find(|(_, names)| names.contains(&name))?;
    Some(symbol)
}

fn quantity_of(word: &str) -> Option<Dimension> {
    let is_in_word = |name: &str| {
        word == name
            || (name.len() >= MIN_SUFFIX_BYTES && word.ends_with(name))
            || (name.len() >= MIN_PREFIX_BYTES && word.starts_with(name))
    };
    QUANTITIES
        .iter()
        .find(|(_, names)| names.split(' ').any(is_in_word))
        .map(|(dimension, _)| *dimension)
}

/// The unit among a heading's `parts`, whose words call it `named`.
fn stated_unit(text: &str, parts: &[String], named: Option<Dimension>) -> Option<Unit> {
    let stands_alone = parts.len() == 1;
    let is_bracketed = |part: &str| {
        let follows = |mark: &&str| text.contains(&format!("{mark}{part}"));
        ["(", "[", "/"].iter().any(follows)
    };
    // A lone letter may be a phase, and a short word just a word.
    let is_meant = |part: &str, unit: &Unit| match (unit.dimension, named) {
        (Dimension::POWER | Dimension::ENERGY, _) => true,
        (Dimension::CURRENT, Some(Dimension::POWER | Dimension::ENERGY)) => part.len() > 1,
        (dimension, Some(named)) => dimension == named,
        (_, None) => is_bracketed(part) || stands_alone || part.len() > 1,
    };
    let precedence = |unit: &Unit| match unit.dimension {
        Dimension::ENERGY => 3,
        Dimension::POWER => 2,
        Dimension::CURRENT => 1,
        _ => 0,
    };
    let unit = parts
        .iter()
        .filter_map(|part| unit_of(part).filter(|unit| is_meant(part, unit)))
        .max_by_key(precedence)?;

    // In a heading of capitals `MW` may have been `mW`, and `(0.1 W)` is not in W.
    let is_in_capitals = !text.contains(char::is_lowercase) && !stands_alone;
    let may_be_milli = unit.symbol.starts_with('M') && is_in_capitals;
    (!may_be_milli && !has_factor(text)).then_some(unit)
}

/// Whether a power of ten scales the unit, as in `(0.1 W)` or `W x10`.
fn has_factor(text: &str) -> bool {
    const LEADING: [&str; 7] = ["0.1", "0,1", "0.01", "10 ", "100 ", "1000 ", "1/10"];
    const ANYWHERE: [&str; 5] = ["x10", "x 10", "*10", "×10", "/10)"];

    // `(10 min)` gives the spacing of the rows.
    let is_factor = |bracket: &str| {
        let is_time = bracket.contains("min") || bracket.contains(" s");
        !is_time && LEADING.iter().any(|factor| bracket.starts_with(factor))
    };
    let mut brackets = text.split(['(', '[']).skip(1);
    brackets.any(is_factor) || ANYWHERE.iter().any(|factor| text.contains(factor))
}

/// The words of a heading, with a unit that is written in pieces, like `kW h`, as one.
fn parts(text: &str) -> Vec<String> {
    let pieces = text
        .split(|c: char| !c.is_alphanumeric())
        .flat_map(split_compound)
        .filter(|piece| !piece.is_empty());
    // `kW/h` is no `kWh`.
    let may_join_hours = !text.contains('/');

    let mut parts: Vec<String> = Vec::new();
    for piece in pieces {
        let lower = piece.to_lowercase();
        let is_hours = may_join_hours && is_listed(&lower, "h hour hours");
        match parts.last_mut() {
            Some(last) if is_prefix(last) && unit_of(piece).is_some() => {
                *last = last.to_lowercase() + &lower;
            }
            Some(last) if is_hours && unit_of(&format!("{last}{piece}")).is_some() => {
                *last += piece;
            }
            _ => parts.push(piece.to_owned()),
        }
    }
    parts
}

fn is_prefix(word: &str) -> bool {
    let word = word.to_lowercase();
    is_listed(&word, "m µ") || PREFIXES.iter().any(|(name, _)| *name == word)
}

/// Parts `powerkW` into its quantity and its unit. Any other word is followed by an empty one.
fn split_compound(word: &str) -> [&str; 2] {
    let whole = [word, ""];
    if !word.contains(char::is_lowercase) {
        return whole;
    }

    let lower = word.to_ascii_lowercase();
    let split_after = |name: &str| {
        let (quantity, unit) = word.split_at_checked(lower.rfind(name)? + name.len())?;
        let is_unit = unit.contains(char::is_uppercase) && unit_of(unit).is_some();
        is_unit.then_some([quantity, unit])
    };
    QUANTITIES
        .iter()
        .flat_map(|(_, names)| names.split(' '))
        .filter(|name| name.len() >= MIN_SUFFIX_BYTES)
        .rev()
        .find_map(split_after)
        .unwrap_or(whole)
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
