//! What the lines above and below a table say about its readings.

use super::Layout;
use super::names;
use crate::language::{Dimension, Unit};
use crate::measure::read::heading::Heading;
use crate::measure::read::heading::words::{parts, unit_of};
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;
use crate::measure::vocabulary::is_listed;
use crate::measure::vocabulary::times::MAKING_OF_A_FILE;
use crate::measure::vocabulary::units;

/// Lines further from the table than this are not searched.
const MAX_LINES: usize = 100;

/// Adds to the headings what a legend says of each, and what stands above each group of columns.
pub fn explain_columns(layout: &mut Layout) {
    let numbers: Vec<usize> = layout.of_kind(Kind::Number).collect();
    for row in rows(layout) {
        if is_part_of_header(layout, row) {
            continue;
        }

        let line = text_of(row);
        let is_below = layout
            .data
            .first()
            .is_some_and(|first| row.line > first.line);
        for &column in &numbers {
            let heading = &mut layout.columns[column].heading;
            let Some(description) = description_of(&heading.text, &line) else {
                continue;
            };
            layout.legend.push(row.line);

            if heading.unit.is_some() {
                continue;
            }

            // Other words, like those in `Usage: meter no. 5`, would only mislead.
            let described = Heading::new(description);
            let states_unit = unit_of(description).is_some() || !stated_units(&line).is_empty();
            if states_unit || described.other_quantity().is_some() {
                heading.explain(description);
            } else if is_below && description.ends_with(')') && described.named().is_none() {
                heading.mark_foreign_unit();
            }
        }
    }

    let upper_rows = layout
        .header
        .map_or(&[][..], |header| names::upper_rows(layout.preamble, header));
    if let Some(row) = upper_rows.iter().rfind(|row| names::heads_groups(row)) {
        let groups = names::spread(row, layout.columns.len());
        for column in numbers {
            let unit = stated_units(groups[column]).first().copied();
            layout.columns[column]
                .heading
                .join_group(&Heading::new(groups[column]), unit);
        }
        layout.legend.push(row.line);
    }
}

/// Whether a row names columns, as one above a row of units does, and so describes none.
fn is_part_of_header(layout: &Layout, row: &Row) -> bool {
    let mut cells = row.texts().zip(&layout.columns).skip(1);
    cells.any(|(cell, column)| !cell.is_empty() && column.heading.text.starts_with(cell))
}

/// The rest of a line like `P: PV system power (W)`, if it starts with this `name`.
fn description_of<'a>(name: &str, line: &'a str) -> Option<&'a str> {
    let after_name = names::uncommented(line)
        .strip_prefix(name)
        .filter(|_| !name.is_empty())?;
    let marks = [":", "=", "- ", ","];
    let rest = marks
        .iter()
        .find_map(|mark| after_name.trim_start().strip_prefix(mark))?;
    Some(rest.trim_matches([' ', ',', ':', '=']))
}

/// The unit of a column, if the margins state exactly one that is `wanted` and fits its name.
pub fn unit(layout: &Layout, column: usize, wanted: &[Dimension]) -> Option<Unit> {
    let heading = layout.heading(column);
    let fits = |unit: &Unit| {
        wanted.contains(&unit.dimension)
            && heading.named().is_none_or(|named| named == unit.dimension)
    };
    let in_lines = lines(layout).flat_map(|line| stated_units(&line));
    let mut units = in_lines.chain(units_in_records(layout)).filter(fits);

    let first = units.next()?;
    units
        .all(|unit| unit.symbol == first.symbol)
        .then_some(first)
}

/// The units that fill a cell of a record, below that record's own header. One that follows a
/// number is that number's, unless its heading calls it the unit and the number is no quantity.
fn units_in_records(layout: &Layout) -> Vec<Unit> {
    let mut units = Vec::new();
    let pairs = layout
        .preamble
        .array_windows()
        .chain(layout.footer.array_windows());
    for [header, record] in pairs.filter(|[header, _]| header.is_all_words()) {
        for (column, cell) in record.texts().enumerate() {
            let is_called_unit = parts(header.cell(column))
                .iter()
                .any(|word| is_listed(&word.to_lowercase(), units::NAMES));
            let follows_number = column > 0 && Kind::of(record.cell(column - 1)) == Kind::Number;
            let is_record = record.width() == header.width() && record.width() > 2;
            let is_of_a_rating =
                follows_number && Heading::new(header.cell(column - 1)).dimension().is_some();
            if (is_called_unit && !is_of_a_rating)
                || (is_record && !follows_number && cell.len() > 1)
            {
                units.extend(unit_of(cell));
            }
        }
    }
    units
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
    let names_unit = |word: &String| is_listed(&word.to_lowercase(), units::NAMES);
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

/// Whether a title speaks of production, and neither of consumption nor of one of the columns.
pub fn speaks_of_production(layout: &Layout) -> bool {
    if layout
        .columns
        .iter()
        .any(|column| column.heading.is_production())
    {
        return false;
    }

    let title = |row| {
        let text = text_of(row).to_lowercase();
        Heading::new(
            &MAKING_OF_A_FILE
                .iter()
                .fold(text, |text, words| text.replace(words, "")),
        )
    };
    let above = layout.preamble.iter().rev().take(MAX_LINES);
    let titles: Vec<Heading> = above
        .filter(|row| !layout.legend.contains(&row.line))
        .map(title)
        .collect();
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

/// The lines that are about the whole table, and not about one column.
pub fn lines(layout: &Layout) -> impl Iterator<Item = String> {
    let is_general = |row: &&Row| !layout.legend.contains(&row.line) || names::heads_groups(row);
    rows(layout).filter(is_general).map(text_of)
}

fn rows<'a>(layout: &Layout<'a>) -> impl Iterator<Item = &'a Row> + use<'a> {
    let above = layout.preamble.iter().rev().take(MAX_LINES);
    above.chain(layout.footer.iter().take(MAX_LINES))
}

fn text_of(row: &Row) -> String {
    row.texts().take(row.width()).collect::<Vec<_>>().join(", ")
}
