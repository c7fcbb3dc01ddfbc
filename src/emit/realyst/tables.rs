//! Unrolls the automaton into the reachable combinations of step numbers, with a stopwatch per delay.

use std::collections::HashMap;

use super::rational::fraction;
use super::schedule::{SLACK, Slot};
use crate::automaton::Automaton;
use crate::model::{Distribution, StorageKind};

/// `variable <= value + ties * TIE`, or `>=`. Values are C++ text: a constant's name or a quoted fraction.
#[derive(Clone)]
pub struct Bound {
    pub variable: String,
    pub relation: &'static str,
    pub value: String,
    pub ties: i32,
}

pub struct LocationRow {
    pub id: String,
    pub rates: Vec<(String, String)>,
    pub invariant: Vec<Bound>,
}

pub struct JumpRow {
    pub source: String,
    pub target: String,
    /// The random clock that fires it; otherwise it is forced by `guard`.
    pub clock: Option<String>,
    pub guard: Option<Bound>,
    pub reset: Option<String>,
}

pub struct ClockRow {
    pub variable: String,
    pub law: &'static str,
    pub parameters: Vec<String>,
    pub comment: String,
}

#[derive(Default)]
pub struct Tables {
    pub constants: Vec<(String, String)>,
    /// Identifier and initial value.
    pub variables: Vec<(String, String)>,
    pub clocks: Vec<ClockRow>,
    pub locations: Vec<LocationRow>,
    pub jumps: Vec<JumpRow>,
    pub jump_depth: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    slots: Vec<usize>,
    /// A bit for each storage variable that started at its lower bound and has not left it. It lies
    /// under the lifted limit, where no invariant would let it in, so it has locations of its own.
    empty: u64,
    is_clamped: bool,
}

pub const TIME: &str = "v_time";

pub fn quoted(value: f64) -> String {
    format!("\"{}\"", fraction(value))
}

pub fn law(duration: &Distribution) -> Option<&'static str> {
    match duration {
        Distribution::Uniform { .. } => Some("UNIFORM"),
        Distribution::Exponential { .. } => Some("EXPONENTIAL"),
        Distribution::FoldedNormal { .. } => Some("FOLDED_NORMAL"),
        _ => None,
    }
}

impl Bound {
    fn at_most(variable: &str, value: &str, ties: i32) -> Self {
        Self {
            variable: variable.to_owned(),
            relation: "AT_MOST",
            value: value.to_owned(),
            ties,
        }
    }

    fn flipped(&self) -> Self {
        Self {
            relation: if self.relation == "AT_MOST" {
                "AT_LEAST"
            } else {
                "AT_MOST"
            },
            ..self.clone()
        }
    }
}

struct Unroller<'a> {
    automaton: &'a Automaton,
    schedules: &'a [Vec<Slot>],
    /// The names of each storage variable's stated bounds.
    limits: Vec<Option<[String; 2]>>,
    known: HashMap<State, String>,
    queue: std::collections::VecDeque<State>,
    tables: Tables,
}

impl Tables {
    pub fn new(automaton: &Automaton, schedules: &[Vec<Slot>]) -> Self {
        let mut unroller = Unroller {
            automaton,
            schedules,
            limits: Vec::new(),
            known: HashMap::new(),
            queue: Default::default(),
            tables: Self::default(),
        };
        unroller.declare_storage();
        unroller.declare_clocks();
        let plant = &automaton.plant;
        let empty = plant
            .storage
            .variables
            .iter()
            .enumerate()
            .map(|(index, variable)| u64::from(plant.starts_empty(variable)) << index)
            .sum();
        unroller.reach(State {
            slots: vec![0; schedules.len()],
            empty,
            is_clamped: false,
        });
        while let Some(state) = unroller.queue.pop_front() {
            unroller.expand(&state);
        }
        let mut tables = unroller.tables;
        tables.locations.extend(
            ["depleted", "overcharged", "done"].map(|end| LocationRow::timed(format!("l_{end}"))),
        );
        let steps = schedules
            .iter()
            .flatten()
            .filter(|slot| slot.step.is_some())
            .count();
        tables.jump_depth = steps * (1 + usize::from(plant.clamp_flag.is_some()))
            + u64::count_ones(empty) as usize
            + 1;
        tables
    }
}

impl LocationRow {
    fn timed(id: String) -> Self {
        Self {
            id,
            rates: vec![(TIME.to_owned(), quoted(1.0))],
            invariant: vec![Bound::at_most(TIME, "TIME_BOUND", 0)],
        }
    }
}

impl Unroller<'_> {
    fn declare_storage(&mut self) {
        let (plant, tables) = (&self.automaton.plant, &mut self.tables);
        tables.variables.push((TIME.to_owned(), quoted(0.0)));
        for (variable, stated) in plant.variables.iter().zip(&plant.storage.variables) {
            let mut constant = |name: &str, value: f64| {
                let name = if plant.storage.kind == StorageKind::Custom {
                    format!("{name}_{}", variable.name)
                } else {
                    name.to_owned()
                };
                tables.constants.push((name.clone(), quoted(value)));
                name
            };
            self.limits.push(
                stated
                    .bounds
                    .map(|[low, high]| [constant("RESERVE", low), constant("CAPACITY", high)]),
            );
            let initial = constant("INITIAL", stated.initial);
            tables
                .variables
                .push((format!("v_{}", variable.name), initial));
        }
    }

    fn declare_clocks(&mut self) {
        for (device, component) in self.automaton.components.iter().enumerate() {
            let mut has_timer = false;
            for (position, step) in self.schedules[device]
                .iter()
                .filter_map(|slot| slot.step)
                .enumerate()
            {
                let (duration, variable) = (
                    &component.program.steps[step].duration,
                    self.clock(device, position, step),
                );
                if let Some(law) = law(duration) {
                    let parameters = duration.arguments().into_iter().map(quoted).collect();
                    let comment = format!("{}: {}", component.name, component.describe(step));
                    self.tables.clocks.push(ClockRow {
                        variable: variable.clone(),
                        law,
                        parameters,
                        comment,
                    });
                } else if std::mem::replace(&mut has_timer, true) {
                    continue;
                }
                self.tables.variables.push((variable, quoted(0.0)));
            }
        }
    }

    /// A device's fixed steps share one timer; each random one has its own stopwatch.
    fn clock(&self, device: usize, position: usize, step: usize) -> String {
        let component = &self.automaton.components[device];
        match component.program.steps[step].duration.fixed() {
            Some(_) => format!("timer_{}", component.stem),
            None => format!("x{position}_{}", component.stem),
        }
    }

    /// The location of `state`, or `None` if its steps can never be under way together.
    fn reach(&mut self, state: State) -> Option<String> {
        let slots: Vec<&Slot> = self
            .schedules
            .iter()
            .zip(&state.slots)
            .map(|(schedule, slot)| schedule.get(*slot))
            .collect::<Option<_>>()?;
        let start = slots
            .iter()
            .map(|slot| slot.earliest_start)
            .fold(0.0, f64::max);
        if slots
            .iter()
            .any(|slot| slot.latest_end * (1.0 + SLACK) < start)
        {
            return None;
        }
        if slots.iter().all(|slot| slot.step.is_none()) {
            return Some("l_done".to_owned());
        }
        let id = self.known.entry(state).or_insert_with_key(|state| {
            self.queue.push_back(state.clone());
            let steps: String = state.slots.iter().map(|slot| format!("_{slot}")).collect();
            let empty = if state.empty == 0 {
                String::new()
            } else {
                format!("_empty{}", state.empty)
            };
            format!(
                "l{steps}{empty}{}",
                if state.is_clamped { "_full" } else { "" }
            )
        });
        Some(id.clone())
    }

    fn expand(&mut self, state: &State) {
        let mut row = LocationRow::timed(self.known[state].clone());
        let mut power = 0.0;
        for (device, &position) in state.slots.iter().enumerate() {
            let Some(index) = self.schedules[device][position].step else {
                continue;
            };
            let step = &self.automaton.components[device].program.steps[index];
            power += step.power.distribution.mean();
            let clock = self.clock(device, position, index);
            row.rates.push((clock.clone(), quoted(1.0)));
            let mut next = State {
                is_clamped: false,
                ..state.clone()
            };
            next.slots[device] += 1;
            match (step.duration.fixed(), self.reach(next)) {
                (Some(hours), target) => self.force(
                    &mut row,
                    Bound::at_most(&clock, &quoted(hours), 0),
                    target,
                    Some(clock),
                ),
                (None, Some(target)) => self.tables.jumps.push(JumpRow {
                    source: row.id.clone(),
                    target,
                    clock: Some(clock),
                    guard: None,
                    reset: None,
                }),
                (None, None) => {}
            }
        }
        if !state.is_clamped {
            self.drive_storage(state, &mut row, power);
        }
        self.tables.locations.push(row);
    }

    fn drive_storage(&mut self, state: &State, row: &mut LocationRow, power: f64) {
        let plant = &self.automaton.plant;
        for (index, stated) in plant.storage.variables.iter().enumerate() {
            let rate = stated.flow.constant + stated.flow.power * plant.storage.after_losses(power);
            if rate.abs() <= plant.storage.still() {
                continue;
            }
            let variable = format!("v_{}", plant.variables[index].name);
            row.rates.push((variable.clone(), quoted(rate)));
            let Some([low, high]) = &self.limits[index] else {
                continue;
            };
            let is_empty = state.empty >> index & 1 == 1;
            let (bound, target) = if rate < 0.0 {
                (
                    Bound::at_most(&variable, low, if is_empty { -1 } else { 1 }).flipped(),
                    Some("l_depleted".to_owned()),
                )
            } else if is_empty {
                (
                    Bound::at_most(&variable, low, 2),
                    self.reach(State {
                        empty: state.empty ^ (1 << index),
                        ..state.clone()
                    }),
                )
            } else if plant.clamp_flag.is_some() {
                (
                    Bound::at_most(&variable, high, 0),
                    self.reach(State {
                        is_clamped: true,
                        ..state.clone()
                    }),
                )
            } else {
                (
                    Bound::at_most(&variable, high, 1),
                    Some("l_overcharged".to_owned()),
                )
            };
            self.force(row, bound, target, None);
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
        let jump = |target| JumpRow {
            source: row.id.clone(),
            target,
            clock: None,
            guard: Some(bound.flipped()),
            reset,
        };
        self.tables.jumps.extend(target.map(jump));
        row.invariant.push(bound);
    }
}
