//! Where the horizon cuts a device: the steps that surely end before it, and those that it may meet.
//!
//! Places in a device are counted in *units*: steps, choices and repeats of a random count.

use super::mission::{Amount, Draw, Mission, Part};
use super::tails::Tails;
use crate::solve::budget::Budget;

/// A `repeat forever` gets at most 2 to this power rounds.
const MAX_DOUBLINGS: u32 = 50;
/// Trying all exponents on one operation takes about as long as this many lattice cells.
const WORK_PER_OPERATION: usize = 4;

/// The times between which the horizon is looked at.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub from: f64,
    pub to: f64,
}

/// A device, up to the end of a stretch. Each statement fails with at most a given probability.
pub struct Cut {
    /// Ends before the stretch.
    pub before: Part,
    /// `None` if that is the whole device.
    pub window: Option<Window>,
}

pub struct Window {
    /// Follows, and ends after the stretch.
    pub part: Part,
    /// It starts after this time.
    pub earliest: f64,
    /// It ends before this time.
    pub latest: f64,
}

impl Cut {
    /// `idle` is a step that draws nothing for as long as the whole mission. `None` if the device
    /// does not get to the end of the stretch, or the budget runs out.
    pub fn new(
        device: &Part,
        idle: &Part,
        stretch: Stretch,
        times: &Tails,
        exception: f64,
        budget: &Budget,
    ) -> Option<Self> {
        let upper = |part: &Part| {
            budget.spend(WORK_PER_OPERATION * part.operations())?;
            times.upper(part, exception)
        };
        let lower = |part: &Part| {
            budget.spend(WORK_PER_OPERATION * part.operations())?;
            times.lower(part, exception)
        };

        if !is_endless(device) && upper(device)? <= stretch.from {
            return Some(Self {
                before: device.clone(),
                window: None,
            });
        }
        let whole = if is_endless(device) {
            long_enough(device, |part| Some(lower(part)? >= stretch.to))?
        } else {
            Part::Sequence(vec![device.clone(), idle.clone()])
        };

        let start = |units: u128| slice(&whole, 0, units);
        let all = units(&whole)?;
        let is_late = |units| Some(upper(&start(units)?)? > stretch.from);
        let first = first_where(all, is_late)? - 1;
        let last = first_where(all, |units| Some(lower(&start(units)?)? >= stretch.to))?;

        let before = start(first)?;
        let through = start(last)?;
        let window = Window {
            part: slice(&whole, first, last)?,
            earliest: lower(&before)?,
            latest: upper(&through)?,
        };
        (lower(&through)? >= stretch.to && first < last).then_some(Self {
            before,
            window: Some(window),
        })
    }

    /// All steps that can start before the stretch ends.
    pub fn through(&self) -> Part {
        let window = self.window.iter().map(|window| window.part.clone());
        Part::Sequence([self.before.clone()].into_iter().chain(window).collect())
    }
}

/// By bisection, a number in `1..=last` for which `holds` but not for the one before, taking it to
/// hold for `last` and not for 0.
fn first_where(mut last: u128, holds: impl Fn(u128) -> Option<bool>) -> Option<u128> {
    let mut failed = 0;
    while last - failed > 1 {
        let middle = failed.midpoint(last);
        if holds(middle)? {
            last = middle;
        } else {
            failed = middle;
        }
    }
    Some(last)
}

pub fn is_endless(part: &Part) -> bool {
    match part {
        Part::Forever(_) => true,
        Part::Draw(_) => false,
        Part::Sequence(parts) => parts.iter().any(is_endless),
        Part::Choice(branches) => branches.iter().any(|(_, branch)| is_endless(branch)),
        Part::Repeat(_, body) => is_endless(body),
    }
}

/// Whether a `repeat forever` is inside a unit, where no window could single out its rounds.
pub fn hides_endless(part: &Part) -> bool {
    match part {
        Part::Sequence(parts) => parts.iter().any(hides_endless),
        Part::Forever(body) => is_endless(body),
        Part::Draw(_) | Part::Choice(_) | Part::Repeat(..) => is_endless(part),
    }
}

/// The device with a count for its `repeat forever`, doubled until it `is_enough`.
pub fn long_enough(device: &Part, is_enough: impl Fn(&Part) -> Option<bool>) -> Option<Part> {
    for doublings in 0..=MAX_DOUBLINGS {
        let part = with_rounds(device, 1 << doublings);
        if !is_endless(device) || is_enough(&part)? {
            return Some(part);
        }
    }
    None
}

fn with_rounds(part: &Part, rounds: u64) -> Part {
    match part {
        Part::Forever(body) => (**body).clone().times(rounds),
        Part::Sequence(parts) => {
            Part::Sequence(parts.iter().map(|part| with_rounds(part, rounds)).collect())
        }
        Part::Draw(_) | Part::Choice(_) | Part::Repeat(..) => part.clone(),
    }
}

/// `None` if there are too many to count.
fn units(part: &Part) -> Option<u128> {
    match part {
        Part::Sequence(parts) => parts
            .iter()
            .try_fold(0_u128, |sum, part| sum.checked_add(units(part)?)),
        Part::Repeat(counts, body) if counts.len() == 1 => {
            units(body)?.checked_mul(counts[0].1.into())
        }
        Part::Draw(_) | Part::Choice(_) | Part::Repeat(..) => Some(1),
        Part::Forever(_) => None,
    }
}

/// The units `from..to` of the part.
fn slice(part: &Part, from: u128, to: u128) -> Option<Part> {
    let all = units(part)?;
    let to = to.min(all);
    if from >= to {
        return Some(Part::NOTHING);
    }
    if from == 0 && to == all {
        return Some(part.clone());
    }

    let mut pieces = Vec::new();
    match part {
        Part::Sequence(parts) => {
            let mut passed = 0;
            for part in parts {
                let own = units(part)?;
                if passed < to && passed + own > from {
                    pieces.push(slice(part, from.saturating_sub(passed), to - passed)?);
                }
                passed += own;
            }
        }
        Part::Repeat(_, body) => {
            let each = units(body)?;
            let first = from / each;
            let last = to / each;
            pieces.push(slice(body, from % each, to - first * each)?);
            if last > first {
                pieces.push((**body).clone().times((last - first - 1) as u64));
                pieces.push(slice(body, 0, to % each)?);
            }
        }
        Part::Draw(_) | Part::Choice(_) | Part::Forever(_) => return None,
    }
    Some(Part::Sequence(pieces))
}

/// The first `hours` of a part, if the times of its steps are the same in every run.
pub fn clip(mission: &mut Mission, part: &Part, hours: f64) -> Option<Part> {
    let (count, body) = match part {
        Part::Draw(index) => {
            let draw = &mission.draws[*index];
            let draw = Draw {
                watts: draw.watts.clone(),
                hours: Amount::of(draw.hours.fixed()?.min(hours)),
            };
            return Some(mission.add(draw));
        }
        Part::Sequence(parts) => return clip_sequence(mission, parts, hours),
        Part::Choice(branches) => {
            let clipped = branches
                .iter()
                .map(|(chance, branch)| Some((*chance, clip(mission, branch, hours)?)));
            return Some(Part::Choice(clipped.collect::<Option<_>>()?));
        }
        Part::Repeat(counts, body) if counts.len() == 1 => (counts[0].1 as f64, body),
        Part::Repeat(..) => return None,
        Part::Forever(body) => (f64::INFINITY, body),
    };

    let length = mission.fixed_length(body)?;
    if count * length <= hours {
        return Some(part.clone());
    }
    let rounds = (hours / length).floor();
    if rounds.is_nan() || rounds > (1_u64 << MAX_DOUBLINGS) as f64 {
        return None;
    }
    let last = clip(mission, body, (hours - rounds * length).max(0.0))?;
    Some(Part::Sequence(vec![
        (**body).clone().times(rounds as u64),
        last,
    ]))
}

fn clip_sequence(mission: &mut Mission, parts: &[Part], mut hours: f64) -> Option<Part> {
    let mut kept = Vec::new();
    for (position, part) in parts.iter().enumerate() {
        match mission.fixed_length(part) {
            Some(length) if length <= hours => {
                kept.push(part.clone());
                hours -= length;
            }
            None if position + 1 < parts.len() => return None,
            _ => {
                kept.push(clip(mission, part, hours)?);
                break;
            }
        }
    }
    Some(Part::Sequence(kept))
}
