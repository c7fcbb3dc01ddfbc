//! The tables as numbers and indices, with their bounds grouped into levels.

use std::collections::HashMap;

use super::affine::Law;
use crate::emit::realyst::delay::{EXPONENTIAL, UNIFORM};
use crate::emit::realyst::rational::value_of;
use crate::emit::realyst::rows::{Bound, ClockRow, Relation, Tables};

/// A value of a variable that bounds compare it with. The tables rely on the margins around one
/// level fitting together, so all of them change or none.
#[derive(Clone, Copy)]
pub struct Level {
    pub variable: usize,
    pub value: f64,
    /// The widest of its margins as the model defines them, or 0.
    pub margin: f64,
}

#[derive(Clone, Copy)]
pub struct Limit {
    pub level: usize,
    pub relation: Relation,
    /// How far the bound lies above its level.
    pub shift: f64,
}

pub struct Jump {
    pub target: usize,
    /// The variable of the stopwatch that fires it.
    pub clock: Option<usize>,
    pub guard: Vec<Limit>,
    pub reset: Option<usize>,
}

pub struct Location {
    pub rates: Vec<(usize, f64)>,
    pub invariant: Vec<Limit>,
    pub jumps: Vec<Jump>,
}

#[derive(Default)]
pub struct Graph {
    pub initial: Vec<f64>,
    pub levels: Vec<Level>,
    pub locations: Vec<Location>,
    pub start: usize,
    pub laws: Vec<Law>,
    /// The index of each stopwatch's law, by its variable.
    pub stopwatches: HashMap<usize, usize>,
    constants: HashMap<String, f64>,
    variables: HashMap<String, usize>,
    /// By variable and the bits of the value.
    known_levels: HashMap<(usize, u64), usize>,
}

impl Graph {
    pub fn new(tables: &Tables, time_bound: f64) -> Self {
        let mut graph = Self::default();
        graph.constants.insert("TIME_BOUND".to_owned(), time_bound);
        for (name, text) in &tables.constants {
            graph.constants.insert(name.clone(), value_of(text));
        }
        for (index, (name, initial)) in tables.variables.iter().enumerate() {
            graph.variables.insert(name.clone(), index);
            graph.initial.push(graph.number(initial));
        }
        for (index, clock) in tables.clocks.iter().enumerate() {
            let variable = graph.variables[&clock.variable];
            graph.stopwatches.insert(variable, index);
            graph.laws.push(law_of(clock));
        }

        let mut places = HashMap::new();
        for (index, row) in tables.locations.iter().enumerate() {
            let rates = row.rates.iter();
            let rates = rates.map(|(name, rate)| (graph.variables[name], value_of(rate)));
            let location = Location {
                rates: rates.collect(),
                invariant: graph.limits(&row.invariant, tables.tie),
                jumps: Vec::new(),
            };
            graph.locations.push(location);
            places.insert(&row.id, index);
        }
        for row in &tables.jumps {
            let jump = Jump {
                target: places[&row.target],
                clock: row.clock.as_ref().map(|name| graph.variables[name]),
                guard: graph.limits(&row.guard, tables.tie),
                reset: row.reset.as_ref().map(|name| graph.variables[name]),
            };
            graph.locations[places[&row.source]].jumps.push(jump);
        }
        graph.start = places[&tables.start];
        graph
    }

    /// The index of the level of a bound in the tables.
    pub fn level_of(&self, bound: &Bound) -> usize {
        self.known_levels[&self.key_of(bound)]
    }

    fn key_of(&self, bound: &Bound) -> (usize, u64) {
        let value = self.number(&bound.value);
        (self.variables[&bound.variable], value.to_bits())
    }

    fn number(&self, text: &str) -> f64 {
        let constant = self.constants.get(text).copied();
        constant.unwrap_or_else(|| value_of(text))
    }

    fn limits(&mut self, bounds: &[Bound], tie: f64) -> Vec<Limit> {
        bounds.iter().map(|bound| self.limit(bound, tie)).collect()
    }

    fn limit(&mut self, bound: &Bound, tie: f64) -> Limit {
        let (variable, bits) = self.key_of(bound);
        let next = self.levels.len();
        let level = *self.known_levels.entry((variable, bits)).or_insert(next);
        if level == next {
            self.levels.push(Level {
                variable,
                value: f64::from_bits(bits),
                margin: 0.0,
            });
        }

        let shift = f64::from(bound.ties) * tie + bound.margin;
        let widest = &mut self.levels[level].margin;
        *widest = widest.max(shift.abs());
        Limit {
            level,
            relation: bound.relation,
            shift,
        }
    }
}

fn law_of(clock: &ClockRow) -> Law {
    let parameter = |index: usize| value_of(&clock.parameters[index]);
    let unbounded = |spread| Law {
        shortest: 0.0,
        longest: f64::INFINITY,
        spread,
    };
    match clock.family {
        UNIFORM => Law {
            shortest: parameter(0),
            longest: parameter(1),
            spread: parameter(1) - parameter(0),
        },
        EXPONENTIAL => unbounded(1.0 / parameter(0)),
        // A folded normal's density is at most 0.8 over the standard deviation.
        _ => unbounded(parameter(1)),
    }
}
