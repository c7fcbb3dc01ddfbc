//! The paper's two construction rules: the automaton with all its locations and edges.

use std::collections::BTreeMap;

use serde::Serialize;

use super::component::{Component, Level, Unrolled};
use super::expression::{Assignment, Expression, Identifier, assign, name};
use super::storage::{Behaviour, NetPower, Saturation};
use super::{Automaton, HORIZON, TIME};
use crate::model::Scheduling;

/// Invariants: the last two locations are `error` and `done`; every location has a flow for each of
/// the storage's variables; no two forced edges of a location are enabled together, except that the
/// horizon's comes first.
///
/// A reactive model has several automata in it, side by side. A device's locations have no flows.
#[derive(Serialize)]
pub struct Product {
    pub initial: LocationId,
    /// Where each device of a reactive model begins.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub also_initial: Vec<LocationId>,
    pub locations: Vec<Location>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct LocationId(pub usize);

#[derive(Serialize)]
pub struct Location {
    pub name: Identifier,
    pub description: String,
    pub flows: Vec<Expression>,
    pub invariant: Expression,
    pub edges: Vec<Edge>,
}

#[derive(Serialize)]
pub struct Edge {
    pub label: Identifier,
    pub trigger: Trigger,
    pub guard: Expression,
    /// Its chance, if it is one of several branches of a probabilistic edge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resets: Vec<Assignment>,
    pub target: LocationId,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Trigger {
    /// The device's delay expires in one of these positions of its unrolled steps.
    Delay {
        device: usize,
        positions: Vec<usize>,
    },
    /// The delay expires with no edge enabled, and is drawn anew. Forced edges leave no such state
    /// before `error` or `done`, so emitted files omit these.
    Resample,
    /// A reactive model draws a value, or one of its devices moves on.
    Reaction,
    Depleted,
    Overcharged,
    Overloaded,
    Saturated,
    Finished,
    Horizon,
}

impl Automaton {
    /// Builds every location. The caller has made sure that [`Self::product_cost`] is affordable.
    pub fn product(&self) -> Product {
        if let Some(network) = self.network() {
            return network.overview();
        }

        let count = self.working_locations() as usize;
        let builder = Builder {
            automaton: self,
            sequences: self.components.iter().map(Component::unrolled).collect(),
            error: LocationId(count),
            done: LocationId(count + 1),
        };
        let mut product = match self.scheduling {
            Scheduling::Composed => builder.composed(),
            Scheduling::Decomposed => builder.decomposed(count),
        };

        let locations = &mut product.locations;
        locations.extend(Location::final_ones(self.storage.variables.len()));

        // Every location has a resampling loop for each device.
        let labels: Vec<Identifier> = self
            .components
            .iter()
            .map(|component| self.step_label(component))
            .collect();
        for (index, location) in locations.iter_mut().enumerate() {
            for label in &labels {
                let resampling =
                    Edge::new(label, Trigger::Resample, true.into(), LocationId(index));
                location.edges.push(resampling);
            }
            location.edges.shrink_to_fit();
        }
        product
    }

    fn step_label(&self, component: &Component) -> Identifier {
        match self.scheduling {
            Scheduling::Composed => "next".into(),
            Scheduling::Decomposed => format!("a_{}", component.stem).into(),
        }
    }
}

impl Location {
    /// `error` and `done`, for a storage with so many variables.
    pub fn final_ones(variables: usize) -> [Self; 2] {
        let location = |name: &str, description: &str| Self {
            name: name.into(),
            description: description.to_owned(),
            flows: vec![0.0.into(); variables],
            invariant: true.into(),
            edges: Vec::new(),
        };
        [
            location("error", "the battery has failed"),
            location("done", "the mission is over"),
        ]
    }
}

impl Edge {
    pub fn new(label: &str, trigger: Trigger, guard: Expression, target: LocationId) -> Self {
        Self {
            label: label.into(),
            trigger,
            guard,
            probability: None,
            resets: Vec::new(),
            target,
        }
    }
}

/// The levels that can follow one level of a device, each with the positions from which it does.
type Switches = BTreeMap<usize, Vec<usize>>;

/// Numbers the combinations of levels in a mixed radix, with the first device as the lowest digit.
struct Numbering {
    /// How many levels each device has.
    radices: Vec<usize>,
    /// What one level of each device adds to the number.
    strides: Vec<usize>,
}

impl Numbering {
    fn new(components: &[Component]) -> Self {
        let radices: Vec<usize> = components
            .iter()
            .map(|component| component.levels.len())
            .collect();

        let mut strides = Vec::with_capacity(radices.len());
        let mut stride = 1;
        for radix in &radices {
            strides.push(stride);
            stride *= radix;
        }
        Self { radices, strides }
    }

    fn level(&self, location: LocationId, device: usize) -> usize {
        location.0 / self.strides[device] % self.radices[device]
    }

    /// The location that differs from `location` only in that `device` is at `level`.
    fn with_level(&self, location: LocationId, device: usize, level: usize) -> LocationId {
        let stride = self.strides[device];
        LocationId(location.0 - self.level(location, device) * stride + level * stride)
    }
}

/// The decomposed location in which every device is idle.
const ALL_IDLE: LocationId = LocationId(0);

struct Builder<'a> {
    automaton: &'a Automaton,
    /// Each device's unrolled steps.
    sequences: Vec<Unrolled>,
    error: LocationId,
    done: LocationId,
}

impl Builder<'_> {
    /// The rule for a composed profile: a location per step.
    fn composed(&self) -> Product {
        let profile = &self.automaton.components[0];
        let sequence = &self.sequences[0];

        let location = |(position, &step): (usize, &usize)| {
            let after = sequence.after(position);
            let target = if after == sequence.steps.len() {
                self.done
            } else {
                LocationId(after)
            };
            let trigger = Trigger::Delay {
                device: 0,
                positions: vec![position],
            };
            let next = Edge::new("next", trigger, true.into(), target);

            let levels = [profile.level_of_step(step)];
            self.location(
                LocationId(position),
                profile.describe(step),
                &levels,
                vec![next],
            )
        };
        Product {
            initial: LocationId(0),
            also_initial: Vec::new(),
            locations: sequence.steps.iter().enumerate().map(location).collect(),
        }
    }

    /// The rule for decomposed devices: a location for each of the `count` combinations of levels.
    fn decomposed(&self, count: usize) -> Product {
        let components = &self.automaton.components;
        let numbering = Numbering::new(components);
        let switches: Vec<Vec<Switches>> = (0..components.len())
            .map(|device| self.switches(device))
            .collect();

        let mut initial = ALL_IDLE;
        for (device, component) in components.iter().enumerate() {
            initial = numbering.with_level(initial, device, component.level_of[0]);
        }

        let locations = (0..count)
            .map(|index| self.combination(LocationId(index), &numbering, &switches))
            .collect();
        Product {
            initial,
            also_initial: Vec::new(),
            locations,
        }
    }

    /// The location of one combination of levels.
    fn combination(
        &self,
        id: LocationId,
        numbering: &Numbering,
        switches: &[Vec<Switches>],
    ) -> Location {
        let mut levels = Vec::new();
        let mut descriptions = Vec::new();
        let mut edges = Vec::new();
        for (device, component) in self.automaton.components.iter().enumerate() {
            let current = numbering.level(id, device);
            let level = &component.levels[current];
            levels.push(level);
            descriptions.push(format!("{}: {}", component.name, level.describe()));

            for (next, positions) in &switches[device][current] {
                let target = numbering.with_level(id, device, *next);
                edges.push(self.switch_edge(device, positions, target));
            }
        }

        // A finished device is idle, so the mission can only be finished here.
        if id == ALL_IDLE {
            edges.extend(self.finishing_edge());
        }
        self.location(id, descriptions.join(", "), &levels, edges)
    }

    /// The edge on which `device` ends the step at one of `positions`, and counts it as served.
    fn switch_edge(&self, device: usize, positions: &[usize], target: LocationId) -> Edge {
        let component = &self.automaton.components[device];
        let sequence = &self.sequences[device];
        let is_at = |position: usize| Expression::from(&component.counter).equals(position);

        let last = sequence.steps.len() - 1;
        let mut advanced = Expression::from(&component.counter) + 1.0.into();
        if component.is_endless && positions.contains(&last) {
            advanced = is_at(last).then_else(sequence.after(last), advanced);
        }

        Edge {
            label: self.automaton.step_label(component),
            trigger: Trigger::Delay {
                device,
                positions: positions.to_vec(),
            },
            guard: Expression::any(positions.iter().copied().map(is_at)),
            probability: None,
            resets: vec![assign(&component.counter, advanced)],
            target,
        }
    }

    /// The edge to `done` once every device has served every step, unless one never does.
    fn finishing_edge(&self) -> Option<Edge> {
        let components = &self.automaton.components;
        if components.iter().any(|component| component.is_endless) {
            return None;
        }

        let served = components
            .iter()
            .zip(&self.sequences)
            .map(|(component, sequence)| {
                Expression::from(&component.counter).equals(sequence.steps.len())
            });
        let guard = Expression::all(served);
        Some(Edge::new("fin", Trigger::Finished, guard, self.done))
    }

    /// The switches from each level of a device.
    fn switches(&self, device: usize) -> Vec<Switches> {
        let component = &self.automaton.components[device];
        let sequence = &self.sequences[device];
        let level_at = |position: usize| match sequence.steps.get(position) {
            Some(step) => component.level_of[*step],
            None => Component::IDLE,
        };

        let mut switches = vec![Switches::new(); component.levels.len()];
        for position in 0..sequence.steps.len() {
            let from = level_at(position);
            let to = level_at(sequence.after(position));
            switches[from].entry(to).or_default().push(position);
        }
        switches
    }

    /// Adds what both rules share to the devices' `edges`: the storage's flows, limits and forced
    /// edges, and the horizon.
    fn location(
        &self,
        id: LocationId,
        description: String,
        levels: &[&Level],
        mut edges: Vec<Edge>,
    ) -> Location {
        let storage = &self.automaton.storage;
        let Behaviour {
            flows,
            mut invariant,
            depleted,
            overcharged,
            saturation,
        } = storage.under(&net_power(levels));

        // Clamping ends whenever a device switches, and starts again if the battery still rises.
        if let Some(Saturation { guard, resets }) = saturation
            && let Some(flag) = &storage.clamp_flag
        {
            for edge in &mut edges {
                edge.resets.push(assign(flag, false));
            }
            let mut clamp = Edge::new("clamp", Trigger::Saturated, guard, id);
            clamp.resets = resets;
            edges.push(clamp);
        }

        for (trigger, guard) in [
            (Trigger::Depleted, depleted),
            (Trigger::Overcharged, overcharged),
        ] {
            if guard != Expression::Bool(false) {
                edges.push(Edge::new("err", trigger, guard, self.error));
            }
        }

        if self.automaton.horizon.is_some() {
            invariant = Expression::all([invariant, name(TIME).at_most(name(HORIZON))]);
            let guard = name(TIME).at_least(name(HORIZON));
            edges.push(Edge::new("fin", Trigger::Horizon, guard, self.done));
        }

        Location {
            name: format!("l{}", id.0).into(),
            description,
            flows,
            invariant,
            edges,
        }
    }
}

fn net_power(levels: &[&Level]) -> NetPower {
    let mut least = 0.0;
    let mut greatest = 0.0;
    for level in levels {
        let (low, high) = level.range();
        least += low;
        greatest += high;
    }

    NetPower {
        value: Expression::sum(levels.iter().map(|level| level.value.clone())),
        range: (least, greatest),
    }
}
