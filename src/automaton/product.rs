//! The paper's two construction rules: the automaton with all its locations and edges.

use serde::Serialize;

use super::component::{Component, Unrolled, describe_power};
use super::expression::{Assignment, Expression, Identifier, assign, name};
use super::plant::NetPower;
use super::{Automaton, Level, TIME};
use crate::model::Scheduling;

/// Invariants: the last two locations are `error` and `done`; every location has a flow for each of
/// the plant's variables; no two forced edges of a location are enabled together, except that the
/// horizon's comes first.
#[derive(Serialize)]
pub struct Product {
    pub initial: LocationId,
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
    Depleted,
    Overcharged,
    Saturated,
    Finished,
    Horizon,
}

impl Automaton {
    /// Builds every location. The caller has made sure that [`Self::product_cost`] is affordable.
    pub fn product(&self) -> Product {
        let count = self.working_locations() as usize;
        let builder = Builder {
            automaton: self,
            sequences: self.components.iter().map(Component::unrolled).collect(),
            error: LocationId(count),
            done: LocationId(count + 1),
        };
        let (initial, mut locations) = match self.scheduling {
            Scheduling::Composed => builder.composed(),
            Scheduling::Decomposed => builder.decomposed(count),
        };
        for (name, description) in [
            ("error", "the battery has failed"),
            ("done", "the mission is over"),
        ] {
            let flows = vec![0.0.into(); self.plant.variables.len()];
            locations.push(Location {
                name: name.into(),
                description: description.to_owned(),
                flows,
                invariant: true.into(),
                edges: Vec::new(),
            });
        }
        let labels: Vec<Identifier> = self
            .components
            .iter()
            .map(|component| self.step_label(component))
            .collect();
        for (index, location) in locations.iter_mut().enumerate() {
            let resampling = labels
                .iter()
                .map(|label| edge(label, Trigger::Resample, true.into(), LocationId(index)));
            location.edges.extend(resampling);
            location.edges.shrink_to_fit();
        }
        Product { initial, locations }
    }

    fn step_label(&self, component: &Component) -> Identifier {
        match self.scheduling {
            Scheduling::Composed => "next".into(),
            Scheduling::Decomposed => format!("a_{}", component.stem).into(),
        }
    }
}

fn edge(label: &str, trigger: Trigger, guard: Expression, target: LocationId) -> Edge {
    Edge {
        label: label.into(),
        trigger,
        guard,
        resets: Vec::new(),
        target,
    }
}

struct Builder<'a> {
    automaton: &'a Automaton,
    sequences: Vec<Unrolled>,
    error: LocationId,
    done: LocationId,
}

impl Builder<'_> {
    /// A location per step.
    fn composed(&self) -> (LocationId, Vec<Location>) {
        let (profile, sequence) = (&self.automaton.components[0], &self.sequences[0]);
        let location = |(position, &step): (usize, &usize)| {
            let after = sequence.after(position);
            let target = if after == sequence.steps.len() {
                self.done
            } else {
                LocationId(after)
            };
            let next = edge(
                "next",
                Trigger::Delay {
                    device: 0,
                    positions: vec![position],
                },
                true.into(),
                target,
            );
            self.location(
                position,
                profile.describe(step),
                &[&profile.levels[profile.level_of[step]]],
                vec![next],
            )
        };
        (
            LocationId(0),
            sequence.steps.iter().enumerate().map(location).collect(),
        )
    }

    /// A location per combination of levels, numbered with the first device as the lowest digit.
    fn decomposed(&self, count: usize) -> (LocationId, Vec<Location>) {
        let components = &self.automaton.components;
        let strides: Vec<usize> = components
            .iter()
            .scan(1, |next, part| {
                Some(std::mem::replace(next, *next * part.levels.len()))
            })
            .collect();
        let switches: Vec<_> = (0..components.len())
            .map(|device| self.switches(device))
            .collect();
        let location =
            |index: usize| {
                let chosen: Vec<usize> = components
                    .iter()
                    .zip(&strides)
                    .map(|(part, stride)| index / stride % part.levels.len())
                    .collect();
                let mut edges = Vec::new();
                for (device, component) in components.iter().enumerate() {
                    let counter = || Expression::from(&component.counter);
                    for (level, positions) in &switches[device][chosen[device]] {
                        let target = LocationId(
                            index + level * strides[device] - chosen[device] * strides[device],
                        );
                        let guard = Expression::any(
                            positions.iter().map(|position| counter().equals(*position)),
                        );
                        let (last, mut advanced) = (
                            self.sequences[device].steps.len() - 1,
                            counter() + 1.0.into(),
                        );
                        if component.is_endless && positions.contains(&last) {
                            advanced = counter()
                                .equals(last)
                                .then_else(self.sequences[device].after(last), advanced);
                        }
                        let trigger = Trigger::Delay {
                            device,
                            positions: positions.clone(),
                        };
                        let resets = vec![assign(&component.counter, advanced)];
                        edges.push(Edge {
                            resets,
                            ..edge(
                                &self.automaton.step_label(component),
                                trigger,
                                guard,
                                target,
                            )
                        });
                    }
                }
                if index == 0 && components.iter().all(|component| !component.is_endless) {
                    let served = components.iter().zip(&self.sequences).map(|(part, steps)| {
                        Expression::from(&part.counter).equals(steps.steps.len())
                    });
                    edges.push(edge(
                        "fin",
                        Trigger::Finished,
                        Expression::all(served),
                        self.done,
                    ));
                }
                let levels: Vec<&Level> = components
                    .iter()
                    .zip(&chosen)
                    .map(|(part, level)| &part.levels[*level])
                    .collect();
                let states = components.iter().zip(&levels).map(|(part, level)| {
                    format!("{}: {}", part.name, describe_power(&level.power))
                });
                self.location(index, states.collect::<Vec<_>>().join(", "), &levels, edges)
            };
        let initial = components
            .iter()
            .zip(&strides)
            .map(|(part, stride)| part.level_of[0] * stride)
            .sum();
        (LocationId(initial), (0..count).map(location).collect())
    }

    /// For each level of a device, the levels that can follow it, and from which positions.
    fn switches(&self, device: usize) -> Vec<std::collections::BTreeMap<usize, Vec<usize>>> {
        let (component, sequence) = (&self.automaton.components[device], &self.sequences[device]);
        let level_at = |position: usize| {
            sequence
                .steps
                .get(position)
                .map_or(0, |step| component.level_of[*step])
        };
        let mut switches =
            vec![std::collections::BTreeMap::<usize, Vec<usize>>::new(); component.levels.len()];
        for position in 0..sequence.steps.len() {
            switches[level_at(position)]
                .entry(level_at(sequence.after(position)))
                .or_default()
                .push(position);
        }
        switches
    }

    /// Adds what both rules share: the storage's flows, limits and forced edges, and the horizon.
    fn location(
        &self,
        index: usize,
        description: String,
        levels: &[&Level],
        mut edges: Vec<Edge>,
    ) -> Location {
        let plant = &self.automaton.plant;
        let range = levels
            .iter()
            .map(|level| level.power.range())
            .fold((0.0, 0.0), |sum, range| (sum.0 + range.0, sum.1 + range.1));
        let behaviour = plant.under(&NetPower {
            value: Expression::sum(levels.iter().map(|level| level.value.clone())),
            range,
        });
        if let Some((guard, resets)) = behaviour.saturation {
            let released = plant.clamp_flag.iter().map(|flag| assign(flag, false));
            edges
                .iter_mut()
                .for_each(|edge| edge.resets.extend(released.clone()));
            edges.push(Edge {
                resets,
                ..edge("clamp", Trigger::Saturated, guard, LocationId(index))
            });
        }
        for (trigger, guard) in [
            (Trigger::Depleted, behaviour.depleted),
            (Trigger::Overcharged, behaviour.overcharged),
        ] {
            if guard != Expression::Bool(false) {
                edges.push(edge("err", trigger, guard, self.error));
            }
        }
        let mut invariant = behaviour.invariant;
        if self.automaton.horizon.is_some() {
            invariant = Expression::all([invariant, name(TIME).at_most(name("HORIZON"))]);
            edges.push(edge(
                "fin",
                Trigger::Horizon,
                name(TIME).at_least(name("HORIZON")),
                self.done,
            ));
        }
        Location {
            name: format!("l{index}").into(),
            description,
            flows: behaviour.flows,
            invariant,
            edges,
        }
    }
}
