//! One device's part of the automaton: its power levels and its delay kernel.

use std::collections::HashMap;

use num_bigint::BigUint;

use super::expression::{Expression, Identifier};
use crate::diagnostic::Span;
use crate::digits::short;
use crate::model::plain::{Device, Item, Power, Program, Repeat, Step};
use crate::model::{Count, Distribution, Scheduling};

/// Invariants: `levels[0]` is idle, where a finished device stays; levels differ.
#[derive(Clone, Debug)]
pub struct Component {
    pub name: String,
    /// Stands for the device in identifiers.
    pub stem: String,
    pub span: Span,
    pub levels: Vec<Level>,
    /// The steps as written. Each one's duration is the delay kernel while it is served.
    pub program: Program,
    /// The index into `levels` of each step.
    pub level_of: Vec<usize>,
    /// How often each step runs, with a `repeat forever` counted once.
    pub weights: Vec<f64>,
    pub is_endless: bool,
    /// Holds the sampled power of a random level.
    pub power_variable: Identifier,
    /// The paper's `q`: how many steps have been served.
    pub counter: Identifier,
    /// The sum of the weights, without rounding.
    pub exact_length: BigUint,
}

/// A power that one or more of a device's steps have.
#[derive(Clone, Debug)]
pub struct Level {
    pub power: Power,
    /// The power in a flow: a number, a named constant or the power variable.
    pub value: Expression,
}

/// A component's steps with every `repeat N` written out.
pub struct Unrolled {
    /// Indices into the program's steps.
    pub steps: Vec<usize>,
    /// Where a `repeat forever` starts again.
    restart: Option<usize>,
}

impl Unrolled {
    /// The position after `position`, which is `steps.len()` once the device has finished.
    pub fn after(&self, position: usize) -> usize {
        let is_last = position + 1 == self.steps.len();
        match self.restart {
            Some(restart) if is_last => restart,
            _ => position + 1,
        }
    }
}

impl Component {
    /// The index of the idle level.
    pub const IDLE: usize = 0;

    pub fn new(device: &Device, stem: String, scheduling: Scheduling) -> Self {
        // `Automaton::omission` records a random start, for the targets to refuse.
        let Device {
            name,
            items,
            random_start: _,
            span,
        } = device;

        let program = Program::new(device);
        let (powers, level_of) = distinct_powers(&program.steps);

        // A decomposed level recurs in many locations, so a fixed one becomes a named constant.
        let power_variable: Identifier = format!("power_{stem}").into();
        let is_on_off = powers.len() == 2;
        let level = |(index, power): (usize, Power)| {
            let value = match power.fixed() {
                None => (&power_variable).into(),
                Some(watts) if index == Self::IDLE => watts.into(),
                Some(watts) if scheduling == Scheduling::Composed => watts.into(),
                Some(_) if is_on_off => Expression::Name(format!("POWER_{stem}").into()),
                Some(_) => Expression::Name(format!("POWER{index}_{stem}").into()),
            };
            Level { power, value }
        };
        let levels = powers.into_iter().enumerate().map(level).collect();

        let weighted_steps = device.weighted_steps();
        Self {
            name: name.clone(),
            span: *span,
            levels,
            level_of,
            weights: weighted_steps.iter().map(|(_, times)| *times).collect(),
            is_endless: device.endless_repeat().is_some(),
            power_variable,
            counter: format!("q_{stem}").into(),
            exact_length: exact_length(items),
            program,
            stem,
        }
    }

    /// The length of [`Self::unrolled`], without unrolling.
    pub fn length(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub fn level_of_step(&self, step: usize) -> &Level {
        &self.levels[self.level_of[step]]
    }

    /// The caller has made sure that [`Self::length`] is small enough to hold in memory.
    pub fn unrolled(&self) -> Unrolled {
        let length = self.length() as usize;
        let steps: Vec<usize> = self.program.unrolled().take(length).collect();

        let restart = match self.program.loops.last() {
            Some(last) if last.count == Count::Forever => {
                steps.iter().position(|step| *step == last.first)
            }
            _ => None,
        };
        Unrolled { steps, restart }
    }

    pub fn has_random_power(&self) -> bool {
        self.levels
            .iter()
            .any(|level| level.power.fixed().is_none())
    }

    /// A step in the words of the language.
    pub fn describe(&self, step: usize) -> String {
        let Step {
            power,
            duration,
            span: _,
        } = &self.program.steps[step];
        format!("{} for {duration} h", describe_power(power))
    }
}

/// The distinct powers of `steps` with idle first, and the index among them of each step's.
fn distinct_powers(steps: &[Step]) -> (Vec<Power>, Vec<usize>) {
    let identity = |power: &Power| {
        let Power {
            distribution,
            negated,
        } = power;
        (*negated, distribution.identity())
    };
    let idle = Power::new(Distribution::Fixed(0.0), false);
    let mut indices = HashMap::from([(identity(&idle), Component::IDLE)]);
    let mut powers = vec![idle];

    let mut level_of = Vec::with_capacity(steps.len());
    for step in steps {
        // The duration stays in the program, as the step's delay kernel.
        let Step {
            power,
            duration: _,
            span: _,
        } = step;

        let index = *indices.entry(identity(power)).or_insert(powers.len());
        if index == powers.len() {
            powers.push(power.clone());
        }
        level_of.push(index);
    }
    (powers, level_of)
}

/// How many steps `items` have with every `repeat N` written out.
fn exact_length(items: &[Item]) -> BigUint {
    let mut length = BigUint::ZERO;
    for item in items {
        match item {
            Item::Step(_) => length += 1_u8,
            Item::Repeat(Repeat { count, body }) => match count {
                Count::Times(times) => length += exact_length(body) * times,
                Count::Forever => length += exact_length(body),
            },
        }
    }
    length
}

pub fn describe_power(power: &Power) -> String {
    match power.fixed() {
        Some(0.0) => "idle".to_owned(),
        Some(watts) if watts < 0.0 => format!("draw {} W", short(-watts)),
        _ if power.negated => format!("draw {} W", power.distribution),
        _ if power.range().0 >= 0.0 => format!("feed {} W", power.distribution),
        _ => format!("power {} W", power.distribution),
    }
}
