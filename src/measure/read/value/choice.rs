//! Chooses the column that holds the load.

use super::ambiguity::Ambiguity;
use super::unit::LOADS;
use super::voltage;
use crate::diagnostic::{Diagnostic, Remedy, Setting};
use crate::language::Dimension;
use crate::measure::read::layout::Layout;
use crate::measure::read::request::Request;
use crate::measure::read::sign;
use crate::measure::setting::{COLUMN, SUBTRACT, UNIT};
use crate::measure::table::Dialect;
use crate::measure::table::cell::Kind;

/// Fewer rows may count up by chance.
const MIN_INDEX_ROWS: usize = 4;
/// A whole number that never changes and is this large identifies a meter or an account.
const MIN_IDENTIFIER: f64 = 1e5;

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

    drop_totals_beside_current(layout, request, &mut candidates);
    Ok(candidates)
}

/// A battery's log has totals that count up in each mode, and capacities that stay or fall. Only
/// its current shows the flow.
fn drop_totals_beside_current(layout: &Layout, request: &Request, candidates: &mut Vec<Candidate>) {
    let dimension = |candidate: &Candidate| layout.heading(candidate.column).dimension();
    let gives_power = |candidate: &Candidate| {
        dimension(candidate) == Some(Dimension::CURRENT)
            && candidate.claim.has_unit
            && layout.has_nonzero(candidate.column)
            && voltage::column_for(layout, candidate.column).is_some()
    };
    if implied_dimension(request).is_some() || !candidates.iter().any(gives_power) {
        return;
    }

    let has_modes = request.charging.is_some()
        || sign::find_column(layout).is_some()
        || sign::has_totals(layout);
    candidates.retain(|candidate| {
        let is_total = matches!(
            dimension(candidate),
            Some(Dimension::ENERGY | Dimension::CHARGE)
        );
        let numbers = layout.numbers(candidate.column);
        let never_rises =
            numbers.len() >= MIN_INDEX_ROWS && numbers[0] > 0.0 && numbers.iter().rev().is_sorted();
        !is_total || !(has_modes || never_rises)
    });
}

/// Takes out the candidates that are all zero or only count, if another shows a load. Returns those
/// that are zero, since they may still begin to flow.
fn drop_idle(layout: &Layout, candidates: &mut Vec<Candidate>) -> Vec<Candidate> {
    let is_count = |candidate: &Candidate| {
        !candidate.claim.has_unit && counts_events(layout, candidate.column)
    };
    let shows_load = |candidate: &Candidate| {
        let is_production = layout.heading(candidate.column).is_production();
        candidate.claim.fits_flags
            && candidate.claim.is_reading
            && layout.varies(candidate.column)
            && !is_count(candidate)
            && !is_production
    };
    let Some(best) = candidates
        .iter()
        .filter(|it| shows_load(it))
        .map(|it| it.claim)
        .max()
    else {
        return Vec::new();
    };

    // A meter's total may move by ones too, so a count that starts high needs a load with a unit.
    let starts_low = |candidate: &Candidate| layout.numbers(candidate.column)[0] <= 1.0;
    let gives_way = |count: &Candidate| {
        best.has_unit || (starts_low(count) && (count.claim.rank == 0 || best.rank > 0))
    };
    candidates.retain(|candidate| !(is_count(candidate) && gives_way(candidate)));

    let is_empty = |candidate: &mut Candidate| {
        best.rank > 0
            && candidate.claim > best
            && !candidate.claim.is_named_by_format
            && !layout.has_nonzero(candidate.column)
    };
    candidates.extract_if(.., is_empty).collect()
}

/// Whether a column counts up a step at a time, as one of cycles does, or has stayed at 1.
fn counts_events(layout: &Layout, column: usize) -> bool {
    let numbers = layout.numbers(column);
    let mut steps = numbers
        .array_windows()
        .map(|[before, after]| after - before);
    let is_whole = numbers
        .first()
        .is_some_and(|first| first.fract() == 0.0 && *first >= 0.0);
    let has_moved = numbers.first() != numbers.last();
    numbers.len() >= MIN_INDEX_ROWS
        && is_whole
        && (has_moved || numbers[0] == 1.0)
        && steps.all(|step| step == 0.0 || step == 1.0)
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
    /// `taken` columns hold the times, and `other_clocks` hold them once more.
    pub fn new(
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
        taken: &[usize],
        other_clocks: &[usize],
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        if let Some(name) = &request.column {
            let is_subtracted = request.subtracted.contains(name);
            let setting = if is_subtracted { SUBTRACT } else { COLUMN };
            return Self::named(layout, request, setting, name, taken);
        }

        let mut candidates = candidates(layout, dialect, request, &[taken, other_clocks].concat())?;
        let empty = drop_idle(layout, &mut candidates);
        let Some(claim) = candidates.iter().map(|candidate| candidate.claim).max() else {
            return Err(no_candidate(layout, request));
        };

        // Of those with the best claim, take the first that is not all zero.
        let mut equals: Vec<usize> = candidates
            .iter()
            .filter(|candidate| candidate.claim == claim)
            .map(|candidate| candidate.column)
            .collect();
        let first_nonzero = equals.iter().find(|column| layout.has_nonzero(**column));
        let column = *first_nonzero.unwrap_or(&equals[0]);
        equals.extend(empty.iter().map(|candidate| candidate.column));
        let mut rivals = equals.clone();
        rivals.retain(|other| *other != column);

        let chosen = Candidate { column, claim };
        remarks.extend(chosen.warnings(layout, &rivals));
        if let Some(passed_over) = empty.first() {
            let [empty, chosen] = [passed_over.column, column].map(|at| layout.name(at));
            let message = format!("{empty} is all zero, so the load is read from {chosen}");
            remarks.push(Diagnostic::note(message).help(choose_another()));
        }
        if !request.wants_current && !claim.is_named_by_format {
            remarks.extend(chosen.compare_with_weaker(layout, request, &candidates)?);
        }
        Ok(Self {
            column,
            rivals,
            ambiguity: Ambiguity::new(layout, &equals, request, taken.is_empty()),
        })
    }

    fn named(
        layout: &Layout,
        request: &Request,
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
            ambiguity: Ambiguity::new(layout, &[column], request, false),
        })
    }
}

impl Candidate {
    fn warnings(self, layout: &Layout, rivals: &[usize]) -> Vec<Diagnostic> {
        let name = layout.name(self.column);
        let mut warnings = Vec::new();

        // A rival that differs is an error later, so one that is not zero is a copy.
        if let Some(copy) = rivals.iter().find(|rival| layout.has_nonzero(**rival)) {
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
        request: &Request,
        candidates: &[Self],
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        let others: Vec<&Self> = candidates
            .iter()
            .filter(|other| other.claim != self.claim)
            .filter(|other| other.claim.has_unit && other.claim.is_reading)
            .filter(|other| layout.has_nonzero(other.column))
            .collect();

        let heading = layout.heading(self.column);
        for other in &others {
            let is_same_load = heading.has_no_subject_beyond(layout.heading(other.column));
            if other.claim.fits_flags == self.claim.fits_flags && !is_same_load {
                return Err(
                    Ambiguity::new(layout, &[self.column, other.column], request, false).error(),
                );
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

/// Says what the columns hold, where that is easily taken for a load.
fn no_candidate(layout: &Layout, request: &Request) -> Diagnostic {
    let wanted = if request.wants_current {
        "a current"
    } else {
        "a power, a current or an energy"
    };
    let mut message = format!("no column looks like {wanted}");
    let mut numbers = layout.of_kind(Kind::Number);
    if let Some((column, quantity)) =
        numbers.find_map(|at| Some((at, layout.heading(at).other_quantity()?)))
    {
        message += &format!("; {} is {quantity}", layout.name(column));
        let help = "export a column that holds the load; a `series` with `unit = 1` reads this \
                    one as a bare number";
        return Diagnostic::error(message).help(help);
    }
    Diagnostic::error(message).help(Remedy::new("name it with {}, and give {}", [COLUMN, UNIT]))
}
