//! A device whose every step begins at a known time, as a flat list of steps.

use super::timetable::Timetable;
use super::{formula_of, power_with};
use crate::model::calendar::{hours_of, ticks_of};
use crate::model::{Count, Device, Node, Rounds, Step, Unsupported, Value};

/// The last step goes on this many hours past the horizon, so that rounding cannot end it early.
const OVERRUN: f64 = 1.0;

/// `None` if the device has no such schedule, or one that is too long to write out.
pub fn unroll(
    device: &Device,
    timetable: &mut Timetable,
) -> Result<Option<Vec<Node>>, Unsupported> {
    let Some(schedule) = schedule(device, timetable) else {
        return Ok(None);
    };

    let mut nodes = Vec::new();
    for (begin, node) in schedule {
        match node {
            Node::Step(step) => {
                nodes.extend(split(step, begin, timetable)?.into_iter().map(Node::Step))
            }
            _ => nodes.push(node.clone()),
        }
    }
    Ok(Some(nodes))
}

/// The steps and `let`s that a run passes before the horizon, each after its time.
fn schedule<'d>(device: &'d Device, timetable: &Timetable) -> Option<Vec<(f64, &'d Node)>> {
    if device.random_start.is_some() {
        return None;
    }

    let mut schedule = Vec::new();
    let mut rounds_left: Vec<u64> = Vec::new();
    let mut time = 0.0;
    let mut index = 0;
    while let Some(node) = device.nodes.get(index).filter(|_| time <= timetable.end) {
        index += 1;
        match node {
            Node::Step(step) if step.until.is_none() => {
                schedule.push((time, node));
                time += hours(step)?;
            }
            // In a loop it would bind one symbol in many places.
            Node::Let(_) if rounds_left.is_empty() => schedule.push((time, node)),
            Node::Repeat {
                rounds: Rounds::Fixed(count),
                ..
            } => rounds_left.push(match count {
                Count::Times(times) => *times,
                Count::Forever => u64::MAX,
            }),
            Node::EndRepeat { start } => {
                let left = rounds_left.pop()? - 1;
                if left > 0 {
                    rounds_left.push(left);
                    index = start.next().0;
                }
            }
            _ => return None,
        }
        if schedule.len() > timetable.room() {
            return None;
        }
    }
    Some(schedule)
}

/// `None` if it is random.
fn hours(step: &Step) -> Option<f64> {
    step.duration
        .as_ref()
        .map_or(Some(f64::INFINITY), Value::fixed)
}

/// One step for each piece of a step that begins at this hour.
fn split(step: &Step, begin: f64, timetable: &mut Timetable) -> Result<Vec<Step>, Unsupported> {
    let own_hours = hours(step).unwrap_or(f64::INFINITY);
    let total = own_hours.min(timetable.end - begin + OVERRUN);
    let power = formula_of(&step.power).filter(|power| timetable.calendar.is_in(power));
    let part = |power: Value, hours: f64| Step {
        power,
        noises: Vec::new(),
        duration: Some(Value::Number(hours)),
        until: None,
        span: step.span,
    };
    let Some(power) = power else {
        let whole = if total.is_finite() {
            part(step.power.clone(), total)
        } else {
            step.clone()
        };
        return Ok(vec![whole]);
    };

    let pieces = timetable.pieces(&[power], [begin, begin + own_hours], step.span)?;
    let mut steps = Vec::with_capacity(pieces.len());
    let mut passed = 0;
    for (index, piece) in pieces.iter().enumerate() {
        let end = piece.end - ticks_of(begin);
        let hours = if index + 1 == pieces.len() {
            (total - hours_of(passed)).max(0.0)
        } else {
            hours_of(end - passed)
        };
        let power = power_with(&step.power, &|symbol| piece.value_of(symbol));
        steps.push(part(power, hours));
        passed = end;
    }
    Ok(steps)
}
