//! What to tell the user where several columns could be the load.

use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::read::layout::Layout;
use crate::measure::read::request::Request;
use crate::measure::setting::{COLUMN, DECIMAL, SUBTRACT, TIME_COLUMN};
use crate::measure::wording::RowFault;

/// This many columns of numbers may be the intervals of a day.
pub const MIN_DAY_COLUMNS: usize = 12;
/// A message lists at most this many columns, and a total is sought among no more.
const MAX_LISTED: usize = 6;
/// A total may differ from the sum of its parts by this share, through rounding.
const SUM_TOLERANCE: f64 = 0.01;

pub fn label_intervals() -> Remedy {
    Remedy::new(
        "if the columns are a day's intervals, head them with times like 00:30, give \
         each row a whole date, and leave {} out",
        [COLUMN],
    )
}

pub struct Ambiguity {
    names: String,
    help: Remedy,
}

impl Ambiguity {
    pub fn new(layout: &Layout, columns: &[usize], request: &Request, lacks_times: bool) -> Self {
        let listed = columns.iter().take(MAX_LISTED);
        let mut names: Vec<String> = listed.map(|column| layout.name(*column)).collect();
        if columns.len() > MAX_LISTED {
            names.push("...".to_owned());
        }

        let mut help = match whole_load(layout, columns, request) {
            Some(column) => Remedy::new(
                "choose one by name or number, like {}",
                [COLUMN.to(column + 1)],
            ),
            None => Remedy::new("choose with {}, by name or number", [COLUMN]),
        };
        if layout.header.is_some() {
            help = help.then(Remedy::new(
                "; repeat {} to add columns, such as tariffs or phases, and give {} to take \
                 one off",
                [COLUMN, SUBTRACT],
            ));
        }
        if columns.len() >= MIN_DAY_COLUMNS {
            help = help.then("; ").then(label_intervals());
        }
        if lacks_times && layout.header.is_none() && columns.len() == 2 {
            help = help.then(Remedy::new(
                "; or give {} if one holds times, or {} if each line is one number",
                [TIME_COLUMN, DECIMAL.to("comma")],
            ));
        }
        Self {
            names: names.join(", "),
            help,
        }
    }

    pub fn error(&self) -> Diagnostic {
        let message = format!("several columns could be the load: {}", self.names);
        Diagnostic::error(message).help(self.help.clone())
    }

    /// For the row in which the columns differ.
    pub fn fault(&self, line: u64) -> RowFault {
        RowFault {
            line,
            cause: self.names.clone(),
            error: Box::new(self.error()),
        }
    }
}

/// A column that is fit for an example: it is not empty, and no mere part of the load, as a tariff
/// or a phase is. So it is the only one that is no production, or the total of the others.
fn whole_load(layout: &Layout, columns: &[usize], request: &Request) -> Option<usize> {
    if request.is_bare() {
        return columns.iter().copied().find(|at| layout.varies(*at));
    }

    let mut loads = columns.to_vec();
    loads.retain(|column| !layout.heading(*column).is_production());
    let whole = match loads[..] {
        [only] => Some(only),
        _ if (3..=MAX_LISTED).contains(&loads.len()) => total_among(layout, &loads),
        _ => None,
    };
    whole.filter(|column| layout.has_nonzero(*column))
}

/// The column that is the sum of the others in every row.
fn total_among(layout: &Layout, columns: &[usize]) -> Option<usize> {
    let numbers: Vec<Vec<f64>> = columns.iter().map(|at| layout.numbers(*at)).collect();
    let rows = numbers[0].len();
    if numbers.iter().any(|column| column.len() != rows) {
        return None;
    }

    let is_total = |candidate: &Vec<f64>| {
        (0..rows).all(|row| {
            let others = numbers.iter().map(|column| column[row]).sum::<f64>() - candidate[row];
            (others - candidate[row]).abs() <= SUM_TOLERANCE * candidate[row].abs()
        })
    };
    numbers
        .iter()
        .position(is_total)
        .map(|index| columns[index])
}
