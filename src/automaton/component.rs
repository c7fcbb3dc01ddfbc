//! One device's part of the automaton: its power levels and its delay kernel.

use std::collections::HashMap;

use super::expression::{Expression, Identifier};
use crate::diagnostic::Span;
use crate::digits::short;
use crate::model::plain::{Device, Item, Power, Program, Step};
use crate::model::{Count, Distribution};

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
    items: Vec<Item>,
}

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
        self.restart
            .filter(|_| position + 1 == self.steps.len())
            .unwrap_or(position + 1)
    }
}

impl Component {
    /// With `named`, fixed levels become constants, which suits levels that recur in many locations.
    pub fn new(device: &Device, stem: String, named: bool) -> Self {
        let program = Program::new(device);
        let power_variable: Identifier = format!("power_{stem}").into();
        let identity = |power: &Power| (power.negated, power.distribution.identity());
        let mut powers = vec![Power::new(Distribution::Fixed(0.0), false)];
        let mut indices = HashMap::from([(identity(&powers[0]), 0)]);
        let mut index_of = |step: &Step| {
            *indices.entry(identity(&step.power)).or_insert_with(|| {
                powers.push(step.power.clone());
                powers.len() - 1
            })
        };
        let level_of = program.steps.iter().map(&mut index_of).collect();
        let is_on_off = powers.len() == 2;
        let level = |(index, power): (usize, Power)| {
            let value = match power.fixed() {
                None => (&power_variable).into(),
                Some(watts) if index == 0 || !named => watts.into(),
                Some(_) if is_on_off => Expression::Name(format!("POWER_{stem}").into()),
                Some(_) => Expression::Name(format!("POWER{index}_{stem}").into()),
            };
            Level { power, value }
        };
        Self {
            name: device.name.clone(),
            span: device.span,
            levels: powers.into_iter().enumerate().map(level).collect(),
            level_of,
            weights: device
                .weighted_steps()
                .into_iter()
                .map(|(_, times)| times)
                .collect(),
            is_endless: device.endless_repeat().is_some(),
            power_variable,
            counter: format!("q_{stem}").into(),
            items: device.items.clone(),
            program,
            stem,
        }
    }

    /// The length of [`Self::unrolled`], without unrolling.
    pub fn length(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub fn exact_length(&self) -> num_bigint::BigUint {
        fn length(items: &[Item]) -> num_bigint::BigUint {
            let lengths = items.iter().map(|item| match item {
                Item::Step(_) => 1_u8.into(),
                Item::Repeat(repeat) => match repeat.count {
                    Count::Times(times) => length(&repeat.body) * times,
                    Count::Forever => length(&repeat.body),
                },
            });
            lengths.sum()
        }
        length(&self.items)
    }

    /// The caller has made sure that [`Self::length`] is modest.
    pub fn unrolled(&self) -> Unrolled {
        let steps: Vec<usize> = self
            .program
            .unrolled()
            .take(self.length() as usize)
            .collect();
        let endless = self
            .program
            .loops
            .last()
            .filter(|last| last.count == Count::Forever);
        let restart =
            endless.and_then(|endless| steps.iter().position(|step| *step == endless.first));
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
            power, duration, ..
        } = &self.program.steps[step];
        format!("{} for {duration} h", describe_power(power))
    }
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
