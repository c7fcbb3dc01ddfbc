//! What the lines above a table say about its readings.

use super::Layout;
use crate::language::{Dimension, Unit};
use crate::measure::read::heading::Heading;
use crate::measure::read::heading::words::{is_listed, parts, unit_of};
use crate::measure::table::Row;

const UNIT_WORDS: &str = "unit units uom einheit maßeinheit eenheid unité unite unidad unità \
                          unidade enhet enhed yksikkö jednostka";
/// Lines further from the header than this are not searched.
const MAX_LINES: usize = 100;

/// The unit of a column, if the preamble states exactly one that is `wanted` and fits its name.
pub fn unit(layout: &Layout, column: usize, wanted: &[Dimension]) -> Option<Unit> {
    let heading = layout.heading(column);
    let fits = |unit: &Unit| {
        wanted.contains(&unit.dimension)
            && heading.named().is_none_or(|named| named == unit.dimension)
    };
    let mut units = lines(layout)
        .flat_map(|line| stated_units(&line))
        .filter(fits);

    let first = units.next()?;
    units
        .all(|unit| unit.symbol == first.symbol)
        .then_some(first)
}

/// The units in a line like `Unit: kWh`, `All values in W` or `Consumption (kWh)`. A line like
/// `System size: 5 kW` or `Total (kWh): 17` gives the unit of its own number only.
fn stated_units(line: &str) -> Vec<Unit> {
    let heading = Heading::new(line);
    if heading.unit.is_none() || heading.is_unrelated() || heading.is_summary() {
        return Vec::new();
    }

    let words = parts(line);
    let is_number = |word: &String| word.starts_with(|c: char| c.is_ascii_digit());
    let names_unit = |word: &String| is_listed(&word.to_lowercase(), UNIT_WORDS);
    let mut units = Vec::new();
    for (index, word) in words.iter().enumerate().skip(1) {
        let before = &words[index - 1];
        let is_bracketed = ["(", "["]
            .iter()
            .any(|mark| line.contains(&format!("{mark}{word}")));
        let follows_in = is_listed(&before.to_lowercase(), "in en");
        let heads_number = words.get(index + 1).is_some_and(is_number);
        // `Unit A` is more likely a flat or a machine.
        let is_called_unit = words[..index].iter().any(names_unit)
            && (word != "A" || !line.contains(&format!("{before} A")));

        let is_stated = is_called_unit || ((is_bracketed || follows_in) && !heads_number);
        if is_stated && !is_number(before) && word != "a" {
            units.extend(unit_of(word));
        }
    }
    units
}

/// Whether a title speaks of production, and none of consumption.
pub fn speaks_of_production(layout: &Layout) -> bool {
    // Here an export is that of the file.
    let title = |line: String| Heading::new(&line.to_lowercase().replace("export", ""));
    let titles: Vec<Heading> = lines(layout).map(title).collect();
    titles.iter().any(Heading::is_production) && !titles.iter().any(Heading::is_consumption)
}

/// Whether a line says something like `Times mark the end of each interval`.
pub fn says_times_are_ends(layout: &Layout) -> bool {
    // A line with a date, like `Period end: 2024-05-31`, is about the whole file.
    lines(layout)
        .filter(|line| !line.contains(|c: char| c.is_ascii_digit()))
        .map(|line| Heading::new(&line.replace(" to ", " ")))
        .any(|line| line.is_end() && line.is_of_interval())
}

fn lines(layout: &Layout) -> impl Iterator<Item = String> {
    let text = |row: &Row| row.texts().collect::<Vec<_>>().join(", ");
    layout.preamble.iter().rev().take(MAX_LINES).map(text)
}
