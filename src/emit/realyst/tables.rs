//! Unrolls a plain model into the reachable combinations of step numbers, by breadth-first search.
//! Each random delay gets a stopwatch: a clock that runs only during its step.

use std::collections::{HashMap, VecDeque};

use super::delay::Delay;
use super::footprint::{self, Footprint, MAX_BYTES};
use super::input::Input;
use super::rational::simple_sum;
use super::rows::{
    Bound, ClockRow, DEPLETED, DONE, JumpRow, LocationRow, OVERCHARGED, TIME, Tables, quoted,
};
use super::schedule::{SLACK, Slot};
use crate::diagnostic::{Diagnostic, Span};
use crate::emit::header::comment;
use crate::model::StorageKind;

/// A random delay is shorter than this share of its mean about once in a million runs.
const RARE_SHARE: f64 = 1e-6;
/// The relative error of a sum of durations.
const ROUNDING_SHARE: f64 = 1e-14;
/// In one location, a device or a variable takes about this much: a rate, a bound and a jump.
const BYTES_PER_PART: usize = 600;
const BYTES_IN_A_NAME_PER_DEVICE: usize = 3;

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    /// Each device's position in its schedule.
    slots: Vec<usize>,
    /// A bit for each storage variable that started at its lower bound and has not left it. It lies
    /// under the lifted limit, where no invariant would let it in, so it has locations of its own.
    empty: u64,
    is_clamped: bool,
}

impl State {
    fn id(&self) -> String {
        let mut id = "l".to_owned();
        for slot in &self.slots {
            id += &format!("_{slot}");
        }
        if self.empty != 0 {
            id += &format!("_empty{}", self.empty);
        }
        if self.is_clamped {
            id += "_full";
        }
        id
    }
}

struct Unroller<'a> {
    input: &'a Input<'a>,
    /// The names of each storage variable's stated bounds.
    limits: Vec<Option<[String; 2]>>,
    /// The identifier of each state that has been reached.
    known: HashMap<State, String>,
    /// The states that have been reached, and have no row yet.
    queue: VecDeque<State>,
    tables: Tables,
    footprint: Footprint,
    may_miss_a_draw: bool,
}

/// Whether a variable that starts empty can be drained by less than the `TIE` that it must lose
/// before it fails in these tables. It refuses tables that are too large, pointing at `span`. Only
/// where either is in doubt does it make them.
pub fn needs_finer_tables(input: &Input, span: Span) -> Result<bool, Diagnostic> {
    let starts_empty = input.variables.iter().any(|variable| variable.starts_empty);
    if !starts_empty && most_bytes(input) <= MAX_BYTES as f64 {
        return Ok(false);
    }

    let unroller = Unroller::run(input, MAX_BYTES);
    if !unroller.queue.is_empty() {
        return Err(footprint::too_large(span));
    }
    Ok(unroller.may_miss_a_draw)
}

/// About the memory that the tables take if each combination of steps can be reached.
fn most_bytes(input: &Input) -> f64 {
    let lengths = input.schedules.iter().map(|slots| slots.len() as f64);
    let locations = lengths.product::<f64>() * if input.can_clamp { 2.0 } else { 1.0 };

    // A jump holds the names of two locations, each of which has a number for each device.
    let names = 2 * BYTES_IN_A_NAME_PER_DEVICE * input.devices.len();
    let parts = input.devices.len() + input.variables.len();
    locations * (parts * (BYTES_PER_PART + names)) as f64
}

impl Tables {
    /// With the model's own margins.
    pub fn new(input: &Input) -> Self {
        let mut tables = Unroller::run(input, usize::MAX).tables;
        tables.goals = vec![DEPLETED, OVERCHARGED];
        for end in [DEPLETED, OVERCHARGED, DONE] {
            tables.locations.push(LocationRow::timed(end.to_owned()));
        }
        tables.start = tables.locations[0].id.clone();

        // A run jumps at each step's end, at most once a step to clamp, once for each variable that
        // leaves its lower bound, and once to fail.
        let slots = input.schedules.iter().flatten();
        let steps = slots.filter(|slot| slot.step.is_some()).count();
        let clampings = if input.can_clamp { steps } else { 0 };
        let empty = input.variables.iter().filter(|one| one.starts_empty);
        tables.jump_depth = steps + clampings + empty.count() + 1;

        tables.tie = input.storage.tie();
        tables
    }
}

impl<'a> Unroller<'a> {
    /// Makes the rows of every state that can be reached, or leaves some in the queue once the rows
    /// take more than `max_bytes`.
    fn run(input: &'a Input<'a>, max_bytes: usize) -> Self {
        let mut unroller = Self {
            input,
            limits: Vec::new(),
            known: HashMap::new(),
            queue: VecDeque::new(),
            tables: Tables::default(),
            footprint: Footprint::default(),
            may_miss_a_draw: false,
        };
        unroller.declare_storage();
        for device in 0..input.devices.len() {
            unroller.declare_clocks(device);
        }

        let mut empty = 0;
        for (index, variable) in input.variables.iter().enumerate() {
            empty |= u64::from(variable.starts_empty) << index;
        }
        unroller.reach(State {
            slots: vec![0; input.devices.len()],
            empty,
            is_clamped: false,
        });
        while unroller.footprint.with_new_rows(&unroller.tables) <= max_bytes
            && let Some(state) = unroller.queue.pop_front()
        {
            unroller.expand(&state);
        }
        unroller
    }

    fn declare_storage(&mut self) {
        self.tables.variables.push((TIME.to_owned(), quoted(0.0)));
        for variable in &self.input.variables {
            let mut limits = None;
            if let Some([low, high]) = variable.bounds {
                let reserve = self.define("RESERVE", variable.name, low);
                let capacity = self.define("CAPACITY", variable.name, high);
                limits = Some([reserve, capacity]);
            }
            self.limits.push(limits);

            let initial = self.define("INITIAL", variable.name, variable.initial);
            let name = format!("v_{}", variable.name);
            self.tables.energies.push(name.clone());
            self.tables.variables.push((name, initial));
        }
    }

    /// Adds a constant of a storage variable, and returns its name.
    fn define(&mut self, role: &str, variable: &str, value: f64) -> String {
        let name = match self.input.storage.kind {
            StorageKind::Custom => format!("{role}_{variable}"),
            _ => role.to_owned(),
        };
        self.tables.constants.push((name.clone(), quoted(value)));
        name
    }

    fn declare_clocks(&mut self, index: usize) {
        let device = &self.input.devices[index];
        let steps = self.input.schedules[index]
            .iter()
            .filter_map(|slot| slot.step);

        let mut has_timer = false;
        for (position, step) in steps.enumerate() {
            let variable = self.clock(index, position, step);
            match &device.steps[step].delay {
                Delay::Fixed(_) if has_timer => continue,
                Delay::Fixed(_) => has_timer = true,
                Delay::Random {
                    family,
                    parameters,
                    description,
                } => self.tables.clocks.push(ClockRow {
                    variable: variable.clone(),
                    family,
                    parameters: parameters.iter().copied().map(quoted).collect(),
                    comment: comment(&format!("{}: {description}", device.name)),
                }),
            }
            self.tables.variables.push((variable, quoted(0.0)));
        }
    }

    /// A device's fixed steps share one timer; each random one has its own stopwatch.
    fn clock(&self, device: usize, position: usize, step: usize) -> String {
        let device = &self.input.devices[device];
        match device.steps[step].delay {
            Delay::Fixed(_) => format!("timer_{}", device.stem),
            Delay::Random { .. } => format!("x{position}_{}", device.stem),
        }
    }

    /// The location of `state`, which is queued if it is new, or `None` if its steps can never be
    /// under way together.
    fn reach(&mut self, state: State) -> Option<String> {
        let schedules = self.input.schedules.iter();
        let slots: Vec<&Slot> = schedules
            .zip(&state.slots)
            .map(|(schedule, slot)| &schedule[*slot])
            .collect();

        let start = slots
            .iter()
            .map(|slot| slot.earliest_start)
            .fold(0.0, f64::max);
        let is_over = |slot: &&Slot| slot.latest_end * (1.0 + SLACK) < start;
        if slots.iter().any(is_over) {
            return None;
        }
        if slots.iter().all(|slot| slot.step.is_none()) {
            return Some(DONE.to_owned());
        }
        if let Some(id) = self.known.get(&state) {
            return Some(id.clone());
        }

        let id = state.id();
        self.footprint
            .add(2 * size_of_val(&state.slots[..]) + footprint::of_text(&id));
        self.queue.push_back(state.clone());
        self.known.insert(state, id.clone());
        Some(id)
    }

    /// The location after a device's step has ended, which also stops the clamping.
    fn after_step(&mut self, state: &State, device: usize) -> Option<String> {
        let position = state.slots[device] + 1;
        if position == self.input.schedules[device].len() {
            return None;
        }

        let mut next = state.clone();
        next.slots[device] = position;
        next.is_clamped = false;
        self.reach(next)
    }

    /// Adds the row of `state`, and the jumps out of it.
    fn expand(&mut self, state: &State) {
        let input = self.input;
        let mut row = LocationRow::timed(self.known[state].clone());
        let mut powers = Vec::new();
        for (device, &position) in state.slots.iter().enumerate() {
            let Some(index) = input.schedules[device][position].step else {
                continue;
            };
            let step = &input.devices[device].steps[index];
            let clock = self.clock(device, position, index);
            powers.push(step.watts);
            row.rates.push((clock.clone(), quoted(1.0)));

            let target = self.after_step(state, device);
            if let Delay::Fixed(hours) = step.delay {
                let bound = Bound::at_most(&clock, &quoted(hours), 0);
                self.force(&mut row, bound, target, Some(clock));
            } else if let Some(target) = target {
                self.tables.jumps.push(JumpRow {
                    source: row.id.clone(),
                    target,
                    clock: Some(clock),
                    guard: Vec::new(),
                    reset: None,
                });
            }
        }

        if !state.is_clamped {
            self.add_storage_rates(state, &mut row, simple_sum(powers));
        }
        self.tables.locations.push(row);
    }

    /// Adds each storage variable's rate under `power`, and the limit that it moves toward.
    fn add_storage_rates(&mut self, state: &State, row: &mut LocationRow, net_power: f64) {
        let input = self.input;
        let power = input.storage.after_losses(net_power);
        for (index, variable) in input.variables.iter().enumerate() {
            let rate = variable.constant_rate + variable.power_factor * power;
            let is_custom = input.storage.kind == StorageKind::Custom;
            let judged = if is_custom { rate } else { net_power };
            if judged.abs() <= input.storage.still() {
                continue;
            }
            let name = format!("v_{}", variable.name);
            row.rates.push((name.clone(), quoted(rate)));
            let Some([low, high]) = &self.limits[index] else {
                continue;
            };

            let bit = 1 << index;
            let is_empty = state.empty & bit != 0;
            let mut next = state.clone();
            let (bound, target) = if rate < 0.0 {
                // A variable that is still empty lies under the lifted limit, and fails lower down.
                let ties = if is_empty { -1 } else { 1 };
                if is_empty && rate.abs() * self.least_stay(state) <= 2.0 * input.storage.tie() {
                    self.may_miss_a_draw = true;
                }
                (Bound::at_least(&name, low, ties), Some(DEPLETED.to_owned()))
            } else if is_empty {
                // It counts as empty until it is clear of the lifted limit.
                next.empty &= !bit;
                (Bound::at_most(&name, low, 2), self.reach(next))
            } else if input.can_clamp {
                next.is_clamped = true;
                (Bound::at_most(&name, high, 0), self.reach(next))
            } else {
                (Bound::at_most(&name, high, 1), Some(OVERCHARGED.to_owned()))
            };
            self.force(row, bound, target, None);
        }
    }

    /// About the fewest hours that a run stays in `state`, if it stays at all.
    fn least_stay(&self, state: &State) -> f64 {
        let input = self.input;
        let mut least = f64::INFINITY;
        let mut start = 0.0_f64;
        let mut end = input.time_bound;
        for (device, &position) in state.slots.iter().enumerate() {
            let slot = &input.schedules[device][position];
            start = start.max(slot.earliest_start);
            end = end.min(slot.latest_end);

            let Some(step) = slot.step.map(|step| &input.devices[device].steps[step]) else {
                continue;
            };
            least = least.min(match step.delay {
                Delay::Fixed(hours) => hours,
                Delay::Random { .. } => RARE_SHARE * step.mean,
            });
        }

        // Steps that only touch leave no stretch, and neither does one of no length.
        let overlap = end - start;
        let is_passed_at_once = least == 0.0 || overlap <= ROUNDING_SHARE * end;
        if is_passed_at_once {
            f64::INFINITY
        } else {
            least.min(overlap)
        }
    }

    /// Adds `bound` to the invariant, and a jump on its boundary.
    fn force(
        &mut self,
        row: &mut LocationRow,
        bound: Bound,
        target: Option<String>,
        reset: Option<String>,
    ) {
        if let Some(target) = target {
            self.tables.jumps.push(JumpRow {
                source: row.id.clone(),
                target,
                clock: None,
                guard: vec![bound.flipped()],
                reset,
            });
        }
        row.invariant.push(bound);
    }
}
