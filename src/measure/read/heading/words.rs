//! Cuts a heading into words, and reads units however they are spelled.

use crate::language::{Dimension, Unit};
use crate::measure::vocabulary::headings;
use crate::measure::vocabulary::is_listed;
use crate::measure::vocabulary::units;

/// A shorter name of a quantity would be found at the end of a word, or at its start, by chance.
const MIN_SUFFIX_BYTES: usize = 4;
const MIN_PREFIX_BYTES: usize = 5;

/// A unit by its symbol in any case that leaves no doubt, or by its name.
pub fn unit_of(word: &str) -> Option<Unit> {
    Unit::unmistakable(word)
        .or_else(|| spelled_unit(&word.to_lowercase()))
        .or_else(|| unit_times_hours(word))
        .or_else(|| plural_unit(word))
}

/// Like `kWhs`. In `kWs` or `As`, the `s` may be seconds.
fn plural_unit(word: &str) -> Option<Unit> {
    let unit = Unit::unmistakable(word.strip_suffix(['s', 'S'])?)?;
    [Dimension::ENERGY, Dimension::CHARGE]
        .contains(&unit.dimension)
        .then_some(unit)
}

/// Reads a word like `kilowatts` as a name, which may have a prefix.
fn spelled_unit(word: &str) -> Option<Unit> {
    // `millis` is a name, and no prefix before `s`.
    if let Some(symbol) = symbol_of(word) {
        return Unit::exactly(symbol);
    }

    let (prefix, rest) = units::PREFIXES
        .iter()
        .find_map(|(name, symbol)| Some((*symbol, word.strip_prefix(name)?)))
        .unwrap_or(("", word));
    Unit::exactly(&format!("{prefix}{}", symbol_of(rest)?))
}

/// A power or a current with hours spelled after it, like `kWhr` or `Wattstunden`.
fn unit_times_hours(word: &str) -> Option<Unit> {
    let rate = units::HOURS.split(' ').find_map(|hours| {
        let start = word.len().checked_sub(hours.len())?;
        let (rate, ending) = word.split_at_checked(start)?;
        ending.eq_ignore_ascii_case(hours).then_some(rate)
    })?;
    let rate = Unit::unmistakable(rate).or_else(|| spelled_unit(&rate.to_lowercase()))?;
    Unit::exactly(&format!("{}h", rate.symbol))
}

fn symbol_of(name: &str) -> Option<&'static str> {
    let (symbol, _) = units::SPELLED
        .iter()
        .find(|(_, names)| names.contains(&name))?;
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
        may_be_factor &= chunk.len() == word.len() || chunk.ends_with(units::PRODUCT_MARKS);
    }
    parts
}

fn append(parts: &mut Vec<String>, piece: &str, may_be_factor: bool) {
    let lower = piece.to_lowercase();
    let is_hours = may_be_factor && is_listed(&lower, units::HOURS);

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
    is_listed(&word, "m µ") || units::PREFIXES.iter().any(|(name, _)| *name == word)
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
    let is_one_word =
        unit_of(text).is_some() || is_listed(&text.to_lowercase(), units::WHOLE_WORDS);
    if is_one_word || !text.starts_with(char::is_alphabetic) {
        return text.len();
    }
    let ends_in_stem = |word: &str| {
        let word = word.to_lowercase();
        units::STEMS.split(' ').any(|stem| word.ends_with(stem))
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

/// The quantity that a word in lower case names.
pub fn quantity_of(word: &str) -> Option<Dimension> {
    let is_in_word = |name: &str| {
        word == name
            || (name.len() >= MIN_SUFFIX_BYTES && word.ends_with(name))
            || (name.len() >= MIN_PREFIX_BYTES && word.starts_with(name))
    };
    headings::QUANTITIES
        .iter()
        .find(|(_, names)| names.split(' ').any(is_in_word))
        .map(|(dimension, _)| *dimension)
}
