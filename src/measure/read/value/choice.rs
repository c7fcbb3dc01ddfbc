//! Chooses the column that holds the load, and the voltage that goes with it.

use crate::diagnostic::{Diagnostic, Remedy, Setting};
use crate::language::Dimension;
use crate::measure::read::layout::Layout;
use crate::measure::read::request::Request;
use crate::measure::read::sign;
use crate::measure::setting::{COLUMN, DECIMAL, SUBTRACT, TIME_COLUMN, UNIT};
use crate::measure::table::Dialect;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::wording::RowFault;

/// What a load is measured in, best first.
pub const LOADS: [Dimension; 4] = [
    Dimension::POWER,
    Dimension::ENERGY,
    Dimension::CURRENT,
    Dimension::CHARGE,
];

/// A message lists at most this many columns.
const MAX_LISTED: usize = 6;
/// Fewer rows may count up by chance.
const MIN_INDEX_ROWS: usize = 4;
/// A whole number that never changes and is this large identifies a meter or an account.
const MIN_IDENTIFIER: f64 = 1e5;
/// This many columns of numbers may be the intervals of a day.
pub const MIN_DAY_COLUMNS: usize = 12;

pub fn label_intervals() -> Remedy {
    Remedy::new(
        "if the columns are a day's intervals, head them with times like 00:30, give \
         each row a whole date, and leave {} out",
        [COLUMN],
    )
}

fn choose_another() -> Remedy {
    Remedy::new("{} chooses another", [COLUMN])
}

pub struct Choice {
    pub column: usize,
    /// Columns with an equal claim, which are harmless while they are zero or the same.
    pub rivals: Vec<usize>,
    /// What to report if a rival turns out to differ.
    pub ambiguity: Ambiguity,
}

/// A column's claim to hold the load. Claims compare field by field, so earlier fields count more.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    is_named_by_format: bool,
    fits_flags: bool,
    /// It is no rating or extreme.
    is_reading: bool,
    needs_no_voltage: bool,
    has_unit: bool,
    /// Higher for an earlier one of [`LOADS`], and 0 where the heading does not say.
    rank: usize,
    looks_measured: bool,
}

impl Claim {
    /// `None` for a column that surely holds something else.
    fn of(layout: &Layout, column: usize, dialect: &Dialect, request: &Request) -> Option<Self> {
        let heading = layout.heading(column);
        if request.is_bare() {
            // Nothing in a heading tells which plain numbers are meant.
            return Some(Self {
                is_reading: true,
                ..Self::default()
            });
        }
        if heading.is_unrelated() {
            return None;
        }

        let unit = heading.unit.or_else(|| layout.unit_in_first_cell(column));
        let dimension = unit.map(|unit| unit.dimension).or(heading.dimension());
        let rank = match dimension {
            Some(dimension) => LOADS.len() - LOADS.iter().position(|load| *load == dimension)?,
            None => 0,
        };

        Some(Self {
            is_named_by_format: dialect.power_column == Some(heading.text.as_str()),
            fits_flags: implied_dimension(request).is_none_or(|wanted| dimension == Some(wanted)),
            is_reading: !heading.is_summary(),
            needs_no_voltage: dimension.is_some_and(|dimension| dimension.voltage == 0),
            has_unit: unit.is_some(),
            rank,
            // An account's number has a name, and never changes.
            looks_measured: rank > 0 || (!heading.text.is_empty() && layout.varies(column)),
        })
    }
}

/// What the user's flags suggest that the readings are.
fn implied_dimension(request: &Request) -> Option<Dimension> {
    if let Some(unit) = request.unit {
        Some(unit.dimension)
    } else if request.is_counter.is_some() {
        Some(Dimension::ENERGY)
    } else if request.wants_current || request.voltage.is_some() {
        Some(Dimension::CURRENT)
    } else {
        None
    }
}

#[derive(Clone, Copy)]
struct Candidate {
    column: usize,
    claim: Claim,
}

/// The columns that may hold the load.
fn candidates(
    layout: &Layout,
    dialect: &Dialect,
    request: &Request,
    taken: &[usize],
) -> Result<Vec<Candidate>, Diagnostic> {
    let mut taken = taken.to_vec();
    for name in &request.added {
        taken.push(layout.named(COLUMN, name)?);
    }
    for name in &request.subtracted {
        taken.push(layout.named(SUBTRACT, name)?);
    }

    let mut candidates = Vec::new();
    for column in layout.of_kind(Kind::Number) {
        if !taken.contains(&column)
            && let Some(claim) = Claim::of(layout, column, dialect, request)
        {
            candidates.push(Candidate { column, claim });
        }
    }

    // With `--unit`, a table's last and only numbers are the readings, whatever they look like.
    let is_last = |only: &Candidate| only.column + 1 == layout.columns.len();
    let is_vouched_for =
        request.unit.is_some() && matches!(&candidates[..], [only] if is_last(only));
    if !is_vouched_for {
        candidates.retain(|other| other.claim.rank > 0 || !is_index_or_id(layout, other.column));
    }

    // A cycler's totals count up in both modes, so only its current can be given a sign.
    let has_dimension = |candidate: &Candidate, wanted: &[Dimension]| {
        let dimension = layout.heading(candidate.column).dimension();
        dimension.is_some_and(|dimension| wanted.contains(&dimension))
    };
    let gives_power = |candidate: &Candidate| {
        has_dimension(candidate, &[Dimension::CURRENT])
            && candidate.claim.has_unit
            && voltage_column(layout, candidate.column).is_some()
    };
    if implied_dimension(request).is_none()
        && candidates.iter().any(gives_power)
        && (request.charging.is_some() || sign::find_column(layout).is_some())
    {
        candidates.retain(|other| !has_dimension(other, &[Dimension::ENERGY, Dimension::CHARGE]));
    }
    Ok(candidates)
}

/// Whether a column counts the rows, in either direction, or repeats one long number.
fn is_index_or_id(layout: &Layout, column: usize) -> bool {
    let numbers = layout.numbers(column);
    if numbers.len() < MIN_INDEX_ROWS || numbers[0].fract() != 0.0 {
        return false;
    }
    let moves_by = |step: f64| {
        numbers
            .array_windows()
            .all(|[before, after]| after - before == step)
    };
    moves_by(1.0) || moves_by(-1.0) || (moves_by(0.0) && numbers[0] >= MIN_IDENTIFIER)
}

impl Choice {
    /// `taken` columns hold the times.
    pub fn new(
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
        taken: &[usize],
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        if let Some(name) = &request.column {
            let is_subtracted = request.subtracted.contains(name);
            let setting = if is_subtracted { SUBTRACT } else { COLUMN };
            return Self::named(layout, setting, name, taken);
        }

        let candidates = candidates(layout, dialect, request, taken)?;
        let Some(claim) = candidates.iter().map(|candidate| candidate.claim).max() else {
            return Err(no_candidate(request));
        };

        // Of those with the best claim, take the first that is not all zero.
        let equals: Vec<usize> = candidates
            .iter()
            .filter(|candidate| candidate.claim == claim)
            .map(|candidate| candidate.column)
            .collect();
        let first_nonzero = equals.iter().find(|column| has_nonzero(layout, **column));
        let column = *first_nonzero.unwrap_or(&equals[0]);
        let mut rivals = equals.clone();
        rivals.retain(|other| *other != column);

        let chosen = Candidate { column, claim };
        remarks.extend(chosen.warnings(layout, &rivals));
        if !request.wants_current && !claim.is_named_by_format {
            remarks.extend(chosen.compare_with_weaker(layout, &candidates)?);
        }
        Ok(Self {
            column,
            rivals,
            ambiguity: Ambiguity::new(layout, &equals, taken.is_empty()),
        })
    }

    fn named(
        layout: &Layout,
        setting: Setting,
        name: &str,
        taken: &[usize],
    ) -> Result<Self, Diagnostic> {
        let column = layout.named(setting.clone(), name)?;
        let kind = layout.columns[column].kind;
        if taken.contains(&column) || matches!(kind, Kind::Time | Kind::Text) {
            let message = format!("{} holds times or text, not readings", layout.name(column));
            return Err(Diagnostic::error(message)
                .help(Remedy::new("give another {}; they count from 1", [setting])));
        }

        Ok(Self {
            column,
            rivals: Vec::new(),
            ambiguity: Ambiguity::new(layout, &[column], false),
        })
    }
}

impl Candidate {
    fn warnings(self, layout: &Layout, rivals: &[usize]) -> Vec<Diagnostic> {
        let name = layout.name(self.column);
        let mut warnings = Vec::new();

        // A rival that differs is an error later, so one that is not zero is a copy.
        if let Some(copy) = rivals.iter().find(|rival| has_nonzero(layout, **rival)) {
            let message = format!(
                "{} equals {name}, and is not added to it",
                layout.name(*copy)
            );
            let help = Remedy::new("to add them up, give {} for each", [COLUMN]);
            warnings.push(Diagnostic::warning(message).help(help));
        }
        if !self.claim.is_reading {
            let message = format!("{name} sounds like a limit or an extreme, not the load");
            warnings.push(Diagnostic::warning(message).help(choose_another()));
        }
        warnings
    }

    /// A note if a column with a weaker claim holds a load too. Fails if that is another load:
    /// `Power` and `Energy` are one, but `PV power` and `Consumption` are two.
    fn compare_with_weaker(
        self,
        layout: &Layout,
        candidates: &[Self],
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        let others: Vec<&Self> = candidates
            .iter()
            .filter(|other| other.claim != self.claim)
            .filter(|other| other.claim.has_unit && other.claim.is_reading)
            .filter(|other| has_nonzero(layout, other.column))
            .collect();

        let heading = layout.heading(self.column);
        for other in &others {
            let is_same_load = heading.has_no_subject_beyond(layout.heading(other.column));
            if other.claim.fits_flags == self.claim.fits_flags && !is_same_load {
                return Err(Ambiguity::new(layout, &[self.column, other.column], false).error());
            }
        }

        Ok(others.first().map(|other| {
            let chosen = layout.name(self.column);
            let passed_over = layout.name(other.column);
            let message = format!("the load is read from {chosen}, and not from {passed_over}");
            Diagnostic::note(message).help(choose_another())
        }))
    }
}

fn has_nonzero(layout: &Layout, column: usize) -> bool {
    let mut numerals = layout.cells(column).filter_map(Numeral::parse);
    numerals.any(|numeral| numeral.any_value() != Some(0.0))
}

fn no_candidate(request: &Request) -> Diagnostic {
    let wanted = if request.wants_current {
        "a current"
    } else {
        "a power, a current or an energy"
    };
    Diagnostic::error(format!("no column looks like {wanted}"))
        .help(Remedy::new("name it with {}, and give {}", [COLUMN, UNIT]))
}

/// The one column of voltages whose product with the current is surely its power.
pub fn voltage_column(layout: &Layout, current: usize) -> Option<usize> {
    // With alternating current, that product is only the apparent power.
    let mut headings = layout.columns.iter().map(|column| &column.heading);
    if headings.any(|heading| heading.is_of_alternating_current()) {
        return None;
    }

    let belongs = |column: &usize| {
        let heading = layout.heading(*column);
        heading.dimension() == Some(Dimension::VOLTAGE)
            && heading.has_no_subject_beyond(layout.heading(current))
    };
    let columns: Vec<usize> = layout.of_kind(Kind::Number).filter(belongs).collect();
    match columns[..] {
        [only] => Some(only),
        _ => None,
    }
}

/// Several columns could be the load.
pub struct Ambiguity {
    names: String,
    help: Remedy,
}

impl Ambiguity {
    fn new(layout: &Layout, columns: &[usize], lacks_times: bool) -> Self {
        let listed = columns.iter().take(MAX_LISTED);
        let mut names: Vec<String> = listed.map(|column| layout.name(*column)).collect();
        if columns.len() > MAX_LISTED {
            names.push("...".to_owned());
        }

        let example = columns[0] + 1;
        let mut help = Remedy::new(
            "choose one by name or number, like {}",
            [COLUMN.to(example)],
        );
        if layout.header.is_some() {
            help = help.then(Remedy::new(
                "; repeat {} to add columns, and give {} to take one off",
                [COLUMN, SUBTRACT],
            ));
        }
        if columns.len() >= MIN_DAY_COLUMNS {
            help = help.then("; ").then(label_intervals());
        }
        if lacks_times && layout.header.is_none() && columns.len() == 2 {
            help = help.then(Remedy::new(
                "; or give {} if those are times, or {} if each line is one number",
                [TIME_COLUMN.to("1"), DECIMAL.to("comma")],
            ));
        }
        Self {
            names: names.join(", "),
            help,
        }
    }

    fn error(&self) -> Diagnostic {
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
