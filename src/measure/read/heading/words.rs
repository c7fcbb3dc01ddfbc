//! Cuts a heading into words, and reads units however they are spelled.

use crate::language::Unit;

/// Each unit's symbol, with its names.
const SPELLED: &[(&str, &[&str])] = &[
    ("W", &["watt", "watts", "вт"]),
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
const PREFIXES: [(&str, &str); 6] = [
    ("kilo", "k"),
    ("k", "k"),
    ("к", "k"),
    ("mega", "M"),
    ("milli", "m"),
    ("micro", "u"),
];

/// What turns a power into an energy when it follows the unit.
const HOURS: &str = "h hr hrs hour hours stunde stunden uur heure heures hora horas ora ч";
/// What may stand between the factors of a unit, as in `kW-hr` or `mA.h`.
const PRODUCT_MARKS: [char; 8] = [' ', '-', '_', '.', '*', '·', '⋅', '×'];
/// Words that have capitals inside, and are not camel case.
const WHOLE_WORDS: &str = "soc soh kva kvar kvarh kvah varh runtime setpoint lifetime kwp";
/// In `PeakW` the `k` ends a word, and in `UsagekW` it starts the unit. These words tell which.
const STEMS: &str = "power energy energie current voltage leistung vermogen puissance potencia \
                     potenza strom stroom time usage load demand consumption import export value \
                     total verbrauch verbruik peak sum maximum minimum system pack bank link";

/// `list` has spaces between its words.
pub fn is_listed(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// A unit by its symbol in any case that leaves no doubt, or by its name.
pub fn unit_of(word: &str) -> Option<Unit> {
    Unit::unmistakable(word)
        .or_else(|| spelled_unit(&word.to_lowercase()))
        .or_else(|| unit_times_hours(word))
}

/// Reads a word like `kilowatts` as a name, which may have a prefix.
fn spelled_unit(word: &str) -> Option<Unit> {
    // `millis` is a name, and no prefix before `s`.
    if let Some(symbol) = symbol_of(word) {
        return Unit::exactly(symbol);
    }

    let (prefix, rest) = PREFIXES
        .iter()
        .find_map(|(name, symbol)| Some((*symbol, word.strip_prefix(name)?)))
        .unwrap_or(("", word));
    Unit::exactly(&format!("{prefix}{}", symbol_of(rest)?))
}

/// A power or a current with hours spelled after it, like `kWhr` or `Wattstunden`.
fn unit_times_hours(word: &str) -> Option<Unit> {
    let rate = HOURS.split(' ').find_map(|hours| {
        let start = word.len().checked_sub(hours.len())?;
        let (rate, ending) = word.split_at_checked(start)?;
        ending.eq_ignore_ascii_case(hours).then_some(rate)
    })?;
    let rate = Unit::unmistakable(rate).or_else(|| spelled_unit(&rate.to_lowercase()))?;
    Unit::exactly(&format!("{}h", rate.symbol))
}

fn symbol_of(name: &str) -> Option<&'static str> {
    let (symbol, _) = SPELLED.iter().find(|(_, names)| names.contains(&name))?;
    Some(symbol)
}

/// The words of a heading, with a unit that is written in pieces, like `kW h`, as one.
pub fn parts(text: &str) -> Vec<String> {
    let mut parts: Vec<String> = Vec::new();
    // In `kW/h` and in `(kW) hour`, the hours are no factor of the unit.
    let mut may_be_factor = false;
    for chunk in text.split_inclusive(|c: char| !c.is_alphanumeric()) {
        let word = chunk.trim_end_matches(|c: char| !c.is_alphanumeric());
        for piece in split_camel_case(word) {
            append(&mut parts, piece, may_be_factor);
            may_be_factor = true;
        }
        may_be_factor &= chunk.len() == word.len() || chunk.ends_with(PRODUCT_MARKS);
    }
    parts
}

fn append(parts: &mut Vec<String>, piece: &str, may_be_factor: bool) {
    let lower = piece.to_lowercase();
    let is_hours = may_be_factor && is_listed(&lower, HOURS);

    // The `x` of `W x h` is a sign of multiplication.
    if let [.., rate, times] = &parts[..]
        && is_hours
        && times == "x"
        && unit_of(rate).is_some()
    {
        parts.pop();
    }
    match parts.last_mut() {
        Some(last) if is_prefix(last) && unit_of(piece).is_some() => {
            *last = last.to_lowercase() + &lower;
        }
        Some(last) if is_hours && unit_of(&format!("{last}{piece}")).is_some() => *last += piece,
        _ => parts.push(piece.to_owned()),
    }
}

fn is_prefix(word: &str) -> bool {
    let word = word.to_lowercase();
    is_listed(&word, "m µ") || PREFIXES.iter().any(|(name, _)| *name == word)
}

/// Parts `HouseUsageKwh`, `PVPower` or `activePowerkW` into its words.
fn split_camel_case(word: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut rest = word;
    while !rest.is_empty() {
        let (piece, later) = rest.split_at(first_word_length(rest));
        pieces.push(piece);
        rest = later;
    }
    pieces
}

/// In bytes, and above 0 for a text that is not empty.
fn first_word_length(text: &str) -> usize {
    let is_one_word = unit_of(text).is_some() || is_listed(&text.to_lowercase(), WHOLE_WORDS);
    if is_one_word || !text.starts_with(char::is_alphabetic) {
        return text.len();
    }
    let ends_in_stem = |word: &str| {
        let word = word.to_lowercase();
        STEMS.split(' ').any(|stem| word.ends_with(stem))
    };

    let Some(capital) = next_word_start(text) else {
        // Without a change of case, as in `USAGEKWH`, only a known word shows where the unit is.
        let start = text.len().saturating_sub("kwh".len());
        return match text.split_at_checked(start) {
            Some((stem, unit)) if unit.eq_ignore_ascii_case("kwh") && ends_in_stem(stem) => start,
            _ => text.len(),
        };
    };

    // The letter before the capital may be a unit's prefix.
    let word = &text[..capital];
    let Some(stem) = word.strip_suffix(['k', 'm', 'u']) else {
        return capital;
    };
    let next_end = next_word_start(&text[capital..]).map_or(text.len(), |end| capital + end);
    if unit_of(&text[stem.len()..next_end]).is_none() || ends_in_stem(word) {
        capital
    } else if stem.is_empty() {
        next_end
    } else if ends_in_stem(stem) || stem.ends_with(|c: char| !c.is_lowercase()) {
        stem.len()
    } else {
        // Either reading may be wrong by a factor of 1000, so the unit stays unknown.
        next_end
    }
}

/// Where a capital follows a small letter or a digit, or starts a word after other capitals.
fn next_word_start(text: &str) -> Option<usize> {
    let before = text.chars();
    let starts_word = |&((index, letter), before): &((usize, char), char)| {
        let small_letters = text[index..].chars().skip(1).take(2);
        let leads_word = small_letters.filter(|c| c.is_lowercase()).count() == 2;
        letter.is_uppercase() && (!before.is_uppercase() || leads_word)
    };
    let ((index, _), _) = text.char_indices().skip(1).zip(before).find(starts_word)?;
    Some(index)
}
