//! A draining model as trees of steps, repeats and choices, whose values may still name symbols.

use super::reader::Reader;
use crate::model::{
    Binding, Count, Distribution, Formula, Model, Rounds, Source, Storage, StorageKind, Symbol,
};

/// A charge of this share of the capacity is well clear of round-off and of rounding noise.
const CLEAR_SHARE: f64 = 1e-5;
/// The margin for round-off at the greatest capacity must stay under the tie at the least.
const MAX_CAPACITY_RATIO: f64 = 10.0;

/// Every `let` that only computes is written out, so each symbol stands for a sample.
#[derive(Clone)]
pub struct Script {
    /// Those that are drawn once for a run, and are used.
    pub drawn: Vec<Binding>,
    pub devices: Vec<Vec<Item>>,
    /// The energy that the devices may draw before the battery is empty, before losses.
    pub usable: Formula,
    /// The capacity on the same scale.
    pub capacity: Formula,
    /// `None` if it cuts no run short. Then the script has no steps that draw nothing.
    pub horizon: Option<Formula>,
}

#[derive(Clone)]
pub enum Item {
    /// Neither is negative.
    Step {
        watts: Quantity,
        hours: Quantity,
    },
    /// Holds to the end of its block.
    Let(Binding),
    Repeat(Rounds, Vec<Item>),
    /// Each branch with its chance plus those of the branches before it. The last has 1.
    Choice(Vec<(Formula, Vec<Item>)>),
}

/// A formula, times a fresh sample if there is one.
#[derive(Clone)]
pub struct Quantity {
    pub formula: Formula,
    pub sample: Option<Distribution>,
}

impl Script {
    /// `None` if the model has anything else, or nothing that is random.
    pub fn new(model: &Model) -> Option<Self> {
        Self::read(model, Reader::default())
            .or_else(|| Self::read(model, Reader::keeping_tested_samples()))
    }

    fn read(model: &Model, mut reader: Reader) -> Option<Self> {
        let Model {
            drawn_once,
            storage,
            drawn_storage,
            bank: None,
            // Energies add up in the same way under either scheduling.
            scheduling: _,
            devices,
            horizon,
            drawn_horizon,
            calendar: None,
        } = model
        else {
            return None;
        };

        let mut drawn = Vec::new();
        for binding in drawn_once {
            drawn.extend(reader.binding(binding)?);
        }

        let (usable, capacity) = energies(storage.formulas(drawn_storage.as_ref()))?;
        let horizon = match (drawn_horizon, horizon) {
            (Some(drawn), _) => Some(reader.formula(&drawn.value)?),
            (None, horizon) => horizon.map(|horizon| Formula::Number(horizon.hours)),
        };
        let devices = devices.iter().map(|device| reader.device(device));
        let mut script = Self {
            drawn,
            devices: devices.collect::<Option<_>>()?,
            usable: reader.formula(&usable)?,
            capacity: reader.formula(&capacity)?,
            horizon,
        };
        script.simplify();

        // A battery that starts empty survives only if nothing at all is drawn.
        let starts_empty = script.usable.range().1 <= 0.0;
        (reader.is_random && !starts_empty).then_some(script)
    }

    /// Drops a horizon that no run meets, and then whatever does not matter.
    fn simplify(&mut self) {
        let lengths = self.devices.iter().map(|items| longest(items));
        let length = lengths.fold(0.0, f64::max);
        self.horizon
            .take_if(|horizon| length.is_finite() && length <= horizon.range().0);
        if self.horizon.is_none() {
            self.devices.iter_mut().for_each(remove_idling);
        }

        let mut drawn = std::mem::take(&mut self.drawn);
        drawn.retain(|binding| self.uses(&binding.symbol));
        self.drawn = drawn;
    }

    fn uses(&self, symbol: &Symbol) -> bool {
        let mut formulas = [&self.usable, &self.capacity]
            .into_iter()
            .chain(&self.horizon);
        formulas.any(|formula| formula.has(symbol))
            || self.devices.iter().any(|items| uses_in(items, symbol) > 0)
    }

    /// The same, in which a drawn value that only the storage uses is the sample of a further load.
    /// That draws what the usable charge falls short of its greatest. `None` if there is no such
    /// value, or the battery may start empty.
    pub fn with_storage_as_load(&self) -> Option<Self> {
        let hours = match &self.horizon {
            Some(horizon) => horizon.fixed()?,
            None => 1.0,
        };
        let is_unused_by_devices = |binding: &Binding| {
            let mut uses = self
                .devices
                .iter()
                .map(|items| uses_in(items, &binding.symbol));
            uses.all(|count| count == 0)
        };
        let position = self.drawn.iter().position(is_unused_by_devices)?;

        let (least, greatest) = self.usable.range();
        let (least_capacity, capacity) = self.capacity.range();
        let is_bounded = greatest.is_finite() && capacity <= MAX_CAPACITY_RATIO * least_capacity;
        if !is_bounded || least <= CLEAR_SHARE * capacity {
            return None;
        }

        let mut script = self.clone();
        let top = Formula::Number(greatest + CLEAR_SHARE * capacity);
        let fixed = |formula| Quantity {
            formula,
            sample: None,
        };
        let load = Item::Step {
            watts: fixed((top.clone() - self.usable.clone()) / hours),
            hours: fixed(Formula::Number(hours)),
        };
        let binding = script.drawn.remove(position);
        script.devices.push(vec![Item::Let(binding), load]);
        script.usable = top;
        script.capacity = Formula::Number(capacity);
        Some(script)
    }

    /// The same, in which the samples that devices name outside all blocks are drawn before the run.
    pub fn hoisted(mut self) -> Self {
        let is_sample = |item: &mut Item| matches!(item, Item::Let(binding) if matches!(binding.source, Source::Sample(_)));
        for items in &mut self.devices {
            for item in items.extract_if(.., is_sample) {
                if let Item::Let(binding) = item {
                    self.drawn.push(binding);
                }
            }
        }
        self.simplify();
        self
    }
}

/// The usable charge and the capacity, in energy that reaches the devices.
fn energies(storage: Storage<Formula>) -> Option<(Formula, Formula)> {
    let Storage {
        kind: StorageKind::Linear { initial, reserve },
        capacity,
        discharge_efficiency,
        max_discharge: None,
        max_charge: None,
        self_discharge: None,
        // Nothing charges it.
        when_full: _,
        charge_efficiency: _,
        // The kind and the capacity say the same.
        health: _,
        variables: _,
        // Noise matters only to an empty battery: see `demand::limits`.
        noise_limit: _,
        // Only for messages.
        voltage: _,
        span: _,
    } = storage
    else {
        return None;
    };

    let usable = initial - reserve - capacity.clone() * Storage::TIE_SHARE;
    Some((
        usable * discharge_efficiency.clone(),
        capacity * discharge_efficiency,
    ))
}

/// The most hours that the items can take.
fn longest(items: &[Item]) -> f64 {
    let of_item = |item: &Item| match item {
        Item::Step { watts: _, hours } => hours.range().1,
        Item::Let(_) => 0.0,
        Item::Repeat(Rounds::Fixed(Count::Forever), _) => f64::INFINITY,
        Item::Repeat(Rounds::Fixed(Count::Times(count)), body) => *count as f64 * longest(body),
        Item::Repeat(Rounds::Drawn(count), body) => {
            // `max` passes over the product of infinity and 0.
            (count.range().1 * longest(body)).max(0.0)
        }
        Item::Choice(options) => {
            let lengths = options.iter().map(|(_, body)| longest(body));
            lengths.fold(0.0, f64::max)
        }
    };
    items.iter().map(of_item).sum()
}

fn remove_idling(items: &mut Vec<Item>) {
    items.retain_mut(|item| match item {
        Item::Step { watts, hours: _ } => watts.formula.fixed() != Some(0.0),
        Item::Let(_) => true,
        Item::Repeat(_, body) => {
            remove_idling(body);
            !body.is_empty()
        }
        Item::Choice(options) => {
            options.iter_mut().for_each(|(_, body)| remove_idling(body));
            options.iter().any(|(_, body)| !body.is_empty())
        }
    });
}

/// How many of the items' formulas name the symbol.
pub fn uses_in(items: &[Item], symbol: &Symbol) -> usize {
    let count = |formula: &Formula| usize::from(formula.has(symbol));
    let of_item = |item: &Item| match item {
        Item::Step { watts, hours } => count(&watts.formula) + count(&hours.formula),
        Item::Let(binding) => binding.source.formulas().iter().map(count).sum(),
        Item::Repeat(Rounds::Fixed(_), body) => uses_in(body, symbol),
        Item::Repeat(Rounds::Drawn(rounds), body) => count(rounds) + uses_in(body, symbol),
        Item::Choice(options) => options
            .iter()
            .map(|(sum, body)| count(sum) + uses_in(body, symbol))
            .sum(),
    };
    items.iter().map(of_item).sum()
}

impl Quantity {
    pub fn range(&self) -> (f64, f64) {
        let sample = self
            .sample
            .as_ref()
            .map_or((1.0, 1.0), Distribution::support);
        let (least, greatest) = self.formula.range();
        let corners = [
            least * sample.0,
            least * sample.1,
            greatest * sample.0,
            greatest * sample.1,
        ];

        // Zero times an unbounded value is zero.
        let corners = corners.map(|corner| if corner.is_nan() { 0.0 } else { corner });
        let least = corners.into_iter().fold(f64::INFINITY, f64::min);
        (least, corners.into_iter().fold(least, f64::max))
    }
}
