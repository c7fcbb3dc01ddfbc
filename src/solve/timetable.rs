//! Where all durations are fixed, it is known which step the horizon cuts. The model can then end
//! there by itself, which the solvers that keep no track of time need.

use super::horizon;
use crate::dynamics::INSTANT_SHARE;
use crate::model::plain::{Device, Item, PlainModel, Repeat, Step};
use crate::model::{Count, Distribution};

/// Beyond this, the rounding of the time that is left could move a charge by more than its margin.
const MAX_ROUNDS: f64 = 1e6;

/// The same model, in which each device that has only fixed durations ends by the horizon. It has
/// no horizon if no other device can reach it. `None` if that changes nothing.
pub fn ending_by_itself(model: &PlainModel) -> Option<PlainModel> {
    let end = model.horizon?.hours;
    if model.random_start().is_some() || !horizon::can_cut_short(model.horizon, &model.devices) {
        return None;
    }

    let mut devices = model.devices.clone();
    for device in &mut devices {
        if device.steps().all(|step| step.duration.fixed().is_some()) {
            let mut left = end;
            device.items = within(&device.items, &mut left, INSTANT_SHARE * end)?;
        } else if horizon::can_cut_short(model.horizon, std::slice::from_ref(device)) {
            return None;
        }
    }

    let has_steps = |device: &Device| !device.items.is_empty();
    devices.iter().all(has_steps).then(|| PlainModel {
        devices,
        horizon: None,
        ..model.clone()
    })
}

/// What runs of `items` in the hours that are `left`, from which it is taken. A remainder of at most
/// an `instant` is rounding.
fn within(items: &[Item], left: &mut f64, instant: f64) -> Option<Vec<Item>> {
    let mut kept = Vec::new();
    for item in items {
        if *left <= instant {
            break;
        }
        match item {
            Item::Step(step) => {
                let hours = step.duration.mean().min(*left);
                *left -= hours;
                kept.push(Item::Step(Step {
                    duration: Distribution::Fixed(hours),
                    ..step.clone()
                }));
            }
            Item::Repeat(repeat) => kept.extend(rounds_within(repeat, left, instant)?),
        }
    }
    Some(kept)
}

/// The whole rounds, and then the part of one that the horizon cuts.
fn rounds_within(repeat: &Repeat, left: &mut f64, instant: f64) -> Option<Vec<Item>> {
    let round = hours_of(&repeat.body);
    let wanted = rounds_of(repeat);
    let whole = (*left / round).floor().min(wanted);
    if whole > MAX_ROUNDS {
        return None;
    }

    let mut kept = Vec::new();
    if whole > 0.0 {
        *left -= whole * round;
        kept.push(Item::Repeat(Repeat {
            count: Count::Times(whole as u64),
            body: repeat.body.clone(),
        }));
    }
    if whole < wanted {
        kept.extend(within(&repeat.body, left, instant)?);
        *left = 0.0;
    }
    Some(kept)
}

fn rounds_of(repeat: &Repeat) -> f64 {
    match repeat.count {
        Count::Times(times) => times as f64,
        Count::Forever => f64::INFINITY,
    }
}

fn hours_of(items: &[Item]) -> f64 {
    let hours = |item: &Item| match item {
        Item::Step(step) => step.duration.mean(),
        Item::Repeat(repeat) => rounds_of(repeat) * hours_of(&repeat.body),
    };
    items.iter().map(hours).sum()
}
