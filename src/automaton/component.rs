//! One device's part of the automaton: its power levels and its delay kernel.

use std::collections::{BTreeMap, HashMap, HashSet};

use num_bigint::BigUint;

use super::expression::{Expression, Identifier};
use super::sample::samples;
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
    pub written: Written,
}

/// What parameters decide of a device, whose program then has their present values.
#[derive(Clone, Debug, Default)]
pub struct Written {
    /// By the index of the step.
    pub powers: BTreeMap<usize, WrittenValue>,
    pub durations: BTreeMap<usize, WrittenValue>,
    /// By the index of the loop.
    pub counts: BTreeMap<usize, Expression>,
}

#[derive(Clone, Debug)]
pub struct WrittenValue {
    /// Equally likely expressions for it.
    pub samples: Vec<Expression>,
    /// It has one expression, which samples nothing.
    pub is_fixed: bool,
    pub range: (f64, f64),
    /// In the words of the language.
    pub text: String,
}

/// A power that one or more of a device's steps have.
#[derive(Clone, Debug)]
pub struct Level {
    pub power: Power,
    /// The power in a flow: a number, a named constant or the power variable.
    pub value: Expression,
    /// Present if parameters decide the power.
    pub written: Option<WrittenValue>,
}

impl Level {
    /// The number or the expression in parameters that it is, unless it is random.
    pub fn fixed(&self) -> Option<Expression> {
        match &self.written {
            Some(written) => written.is_fixed.then(|| written.samples[0].clone()),
            None => self.power.fixed().map(Expression::from),
        }
    }

    /// Equally likely expressions for it.
    pub fn samples(&self) -> Vec<Expression> {
        if let Some(written) = &self.written {
            return written.samples.clone();
        }
        let Power {
            distribution,
            negated,
        } = &self.power;
        let signed = |value: Expression| if *negated { -value } else { value };
        samples(distribution).into_iter().map(signed).collect()
    }

    pub fn range(&self) -> (f64, f64) {
        let written = self.written.as_ref();
        written.map_or_else(|| self.power.range(), |written| written.range)
    }

    pub fn describe(&self) -> String {
        let written = self.written.as_ref();
        written.map_or_else(
            || describe_power(&self.power),
            |written| written.text.clone(),
        )
    }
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

    pub fn new(device: &Device, stem: String, scheduling: Scheduling, written: Written) -> Self {
        // `Automaton::omission` records a random start, for the targets to refuse.
        let Device {
            name,
            items,
            random_start: _,
            span,
        } = device;

        let program = Program::new(device);
        let (mut levels, level_of) = distinct_levels(&program.steps, &written);
        let power_variable: Identifier = format!("power_{stem}").into();
        let constants = power_constants(&levels, &stem);

        // A decomposed level recurs in many locations, so a fixed one becomes a named constant.
        for (level, constant) in levels.iter_mut().zip(constants).skip(Self::IDLE + 1) {
            level.value = match level.fixed() {
                None => (&power_variable).into(),
                Some(value) if scheduling == Scheduling::Composed => value,
                Some(_) => Expression::Name(constant),
            };
        }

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
            written,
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
        self.levels.iter().any(|level| level.fixed().is_none())
    }

    /// Equally likely expressions for a step's duration.
    pub fn delays(&self, step: usize) -> Vec<Expression> {
        match self.written.durations.get(&step) {
            Some(written) => written.samples.clone(),
            None => samples(&self.program.steps[step].duration),
        }
    }

    /// A step in the words of the language.
    pub fn describe(&self, step: usize) -> String {
        let power = self.level_of_step(step).describe();
        match self.written.durations.get(&step) {
            Some(written) => format!("{power} for {} h", written.text),
            None => format!("{power} for {} h", self.program.steps[step].duration),
        }
    }
}

/// Equal for powers that have the same numbers.
fn identity(power: &Power) -> impl Eq + std::hash::Hash + Clone + use<> {
    let Power {
        distribution,
        negated,
    } = power;
    (*negated, distribution.identity())
}

/// The distinct powers of `steps` with idle first, and the index among them of each step's. Powers
/// that are written differently differ, since their parameters may.
fn distinct_levels(steps: &[Step], written: &Written) -> (Vec<Level>, Vec<usize>) {
    let level = |power: &Power, written: Option<&WrittenValue>| Level {
        power: power.clone(),
        value: 0.0.into(),
        written: written.cloned(),
    };
    let idle = Power::new(Distribution::Fixed(0.0), false);
    let mut indices = HashMap::from([((identity(&idle), None), Component::IDLE)]);
    let mut levels = vec![level(&idle, None)];

    let mut level_of = Vec::with_capacity(steps.len());
    for (number, step) in steps.iter().enumerate() {
        // The duration stays in the program, as the step's delay kernel.
        let Step {
            power,
            duration: _,
            span: _,
        } = step;
        let written = written.powers.get(&number);
        let text = written.map(|written| format!("{:?}", written.samples));

        let index = *indices
            .entry((identity(power), text))
            .or_insert(levels.len());
        if index == levels.len() {
            levels.push(level(power, written));
        }
        level_of.push(index);
    }
    (levels, level_of)
}

/// A name for each level. Those that differ in their numbers are counted first, so that their names
/// do not depend on how the powers are written.
fn power_constants(levels: &[Level], stem: &str) -> Vec<Identifier> {
    let mut seen = HashSet::new();
    let is_first: Vec<bool> = (levels.iter())
        .map(|level| seen.insert(identity(&level.power)))
        .collect();
    let is_on_off = seen.len() == 2;

    let mut first_numbers = 0..;
    let mut later_numbers = seen.len()..;
    let constant = |is_first: bool| {
        let numbers = if is_first {
            &mut first_numbers
        } else {
            &mut later_numbers
        };
        match numbers.next().unwrap_or_default() {
            1 if is_on_off => format!("POWER_{stem}").into(),
            number => format!("POWER{number}_{stem}").into(),
        }
    };
    is_first.into_iter().map(constant).collect()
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
