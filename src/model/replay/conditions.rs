//! Conditions with the values of series put in.

use std::cmp::Ordering;

use super::timetable::Timetable;
use crate::diagnostic::Span;
use crate::model::calendar::{Ticks, hours_of};
use crate::model::{Comparison, Condition, Formula, Node, Relation, Subject, Symbol, Unsupported};

/// Each is a term of one guard, which other tools read recursively.
const MAX_PERIODS: usize = 100;
const TOO_MANY: &str = "a test of a series that changes over 100 times in the mission, in an `if` \
                        or beside a `for`";

pub fn of_node(node: &mut Node) -> Option<&mut Condition> {
    match node {
        Node::Step(step) => step.until.as_deref_mut(),
        Node::If { condition, .. } => Some(condition),
        _ => None,
    }
}

pub fn sides(comparison: &Comparison) -> Vec<&Formula> {
    match &comparison.subject {
        Subject::Value(value) => vec![value, &comparison.threshold],
        Subject::Charge | Subject::ChargeOf(_) | Subject::Time => vec![&comparison.threshold],
    }
}

/// Calls `change` for each comparison and each test of a mode.
pub fn change_tests(condition: &mut Condition, change: &mut impl FnMut(&mut Condition)) {
    match condition {
        Condition::Compare(_) | Condition::InMode { .. } => change(condition),
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter_mut().for_each(|part| change_tests(part, change));
        }
    }
}

pub fn with_values(condition: &Condition, value_of: &impl Fn(&Symbol) -> Option<f64>) -> Condition {
    let mut condition = condition.clone();
    change_tests(&mut condition, &mut |test| {
        if let Condition::Compare(comparison) = test {
            put_in(comparison, value_of);
        }
    });
    condition
}

fn put_in(comparison: &mut Comparison, value_of: &impl Fn(&Symbol) -> Option<f64>) {
    comparison.threshold = comparison.threshold.with_values(value_of);
    if let Subject::Value(value) = &mut comparison.subject {
        *value = value.with_values(value_of);
    }
}

pub fn compare(subject: Subject, relation: Relation, threshold: Formula, span: Span) -> Condition {
    Condition::Compare(Comparison {
        subject,
        relation,
        threshold,
        span,
    })
}

pub fn time_is(relation: Relation, time: Ticks, span: Span) -> Condition {
    compare(Subject::Time, relation, hours_of(time).into(), span)
}

/// `join` of the parts, or the only one. `None` if there are none.
pub fn joined(
    join: fn(Vec<Condition>) -> Condition,
    mut parts: Vec<Condition>,
) -> Option<Condition> {
    match parts.len() {
        0 | 1 => parts.pop(),
        _ => Some(join(parts)),
    }
}

/// Replaces each comparison of a series by one that holds at the same times of the mission.
pub fn spell_out(condition: &mut Condition, timetable: &mut Timetable) -> Result<(), Unsupported> {
    match condition {
        Condition::Compare(comparison) => {
            let has_series = |side: &&Formula| timetable.calendar.is_in(side);
            if sides(comparison).iter().any(has_series) {
                *condition = by_periods(comparison, timetable)?;
            }
            Ok(())
        }
        Condition::InMode { .. } => Ok(()),
        Condition::All(parts) | Condition::Any(parts) => parts
            .iter_mut()
            .try_for_each(|part| spell_out(part, timetable)),
    }
}

/// A time in which a comparison holds, or in which it holds if what is left of it does.
struct Period {
    begin: Ticks,
    end: Ticks,
    rest: Option<Comparison>,
}

fn by_periods(
    comparison: &Comparison,
    timetable: &mut Timetable,
) -> Result<Condition, Unsupported> {
    let span = comparison.span;
    let pieces = timetable.pieces(&sides(comparison), [0.0, f64::INFINITY], span)?;

    let mut periods: Vec<Period> = Vec::new();
    let mut begin = 0;
    for piece in &pieces {
        let mut rest = comparison.clone();
        put_in(&mut rest, &|symbol| piece.value_of(symbol));
        match (verdict(&rest), periods.last_mut()) {
            (Some(false), _) => {}
            (Some(true), Some(last)) if last.end == begin && last.rest.is_none() => {
                last.end = piece.end;
            }
            (verdict, _) => periods.push(Period {
                begin,
                end: piece.end,
                rest: verdict.is_none().then_some(rest),
            }),
        }
        begin = piece.end;
    }
    if periods.len() > MAX_PERIODS {
        return Err(Unsupported {
            feature: TOO_MANY,
            span,
        });
    }

    let during = |period: Period| {
        let mut parts = vec![
            time_is(Relation::AtLeast, period.begin, span),
            time_is(Relation::Below, period.end, span),
        ];
        parts.extend(period.rest.map(Condition::Compare));
        Condition::All(parts)
    };
    let any = joined(Condition::Any, periods.into_iter().map(during).collect());
    Ok(any.unwrap_or_else(|| time_is(Relation::Below, 0, span)))
}

/// Whether a comparison of two numbers holds. `None` for any other.
fn verdict(comparison: &Comparison) -> Option<bool> {
    let Subject::Value(value) = &comparison.subject else {
        return None;
    };
    let value = value.fixed()?;
    let threshold = comparison.threshold.fixed()?;

    let order = if (value - threshold).abs() <= Comparison::EQUAL_SHARE * threshold.abs() {
        Ordering::Equal
    } else {
        value.total_cmp(&threshold)
    };
    Some(comparison.relation.holds(order))
}
