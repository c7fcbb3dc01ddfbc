//! Columns of powers that are blank in turn, as import and export, or two tariffs, may be.
//!
//! Such a blank means no power. It does not where several sensors share a log, and each row has
//! the news of one: there the columns alternate quickly.

use crate::diagnostic::Diagnostic;
use crate::measure::read::Readings;

/// Added columns take turns if each keeps its turn for this many rows on average.
const MIN_TURN_ROWS: usize = 2;

/// Makes a blank zero where a column that takes turns with its own has a value. The first `added`
/// of the `columns` are added, and the others subtracted.
pub fn fill_blanks(columns: &mut [&mut Readings], added: usize) {
    let mut zeros = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        for (other_index, other) in columns.iter().enumerate() {
            let are_opposed = (index < added) != (other_index < added);
            if index != other_index && take_turns(column, other, are_opposed) {
                let filled: Vec<bool> = has_values(other).collect();
                zeros.push((index, filled));
            }
        }
    }

    for (index, filled) in zeros {
        let column = &mut columns[index];
        for (point, is_filled) in column.points.iter_mut().zip(filled) {
            if is_filled && point.value.is_nan() {
                point.value = 0.0;
            }
        }
        let message = "the columns are blank in turn, so a blank counts as no power";
        let help = "if it means that the reading before holds, fill it in";
        let remark = Diagnostic::warning(message).help(help);
        if column.remarks.iter().all(|given| given.message != message) {
            column.remarks.push(remark);
        }
    }
}

fn take_turns(one: &Readings, other: &Readings, are_opposed: bool) -> bool {
    let is_gappy_power =
        |column: &Readings| column.dimension.time == 0 && has_values(column).any(|has| !has);
    if !is_gappy_power(one) || !is_gappy_power(other) || one.points.len() != other.points.len() {
        return false;
    }

    let flows = |value: f64| value.abs() > 0.0;
    let mut rows = one.points.iter().zip(&other.points);
    let never_flow_at_once = rows.all(|(one, other)| {
        one.seconds == other.seconds && !(flows(one.value) && flows(other.value))
    });
    never_flow_at_once && (are_opposed || (has_long_turns(one) && has_long_turns(other)))
}

fn has_long_turns(column: &Readings) -> bool {
    let runs = column
        .points
        .chunk_by(|before, after| before.value.is_nan() == after.value.is_nan());
    let turns = runs.filter(|run| !run[0].value.is_nan()).count();
    has_values(column).filter(|has| *has).count() >= MIN_TURN_ROWS * turns
}

fn has_values(column: &Readings) -> impl Iterator<Item = bool> {
    column.points.iter().map(|point| !point.value.is_nan())
}
