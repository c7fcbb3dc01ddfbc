//! The devices that RealySt takes: fixed powers, and conditions with fixed thresholds.
//!
//! [`Program::new`] names every field of a device and its parts, with no `..`. So a new field does
//! not compile until it is taken or refused.

use std::cmp::Ordering;

use crate::diagnostic::{Diagnostic, Span};
use crate::emit::realyst::delay::{Delay, refusal};
use crate::model::{
    self, Comparison, Condition, Count, Distribution, Node, Relation, Rounds, Subject, Value,
};

/// A device's graph. Its nodes have the indices of the model's.
pub struct Program<'a> {
    pub device: &'a model::Device,
    /// Stands for the device in identifiers.
    pub stem: &'a str,
    pub nodes: Vec<Instruction>,
}

pub enum Instruction {
    Step(Step),
    Repeat { count: Count, end: usize },
    EndRepeat { start: usize },
    If { test: Test, otherwise: usize },
    Jump { target: usize },
    Mode(usize),
}

pub struct Step {
    /// Among the device's steps as written, counted from 0.
    pub number: usize,
    pub watts: f64,
    pub delay: Option<Delay>,
    pub until: Option<Test>,
    /// The least and the most time that it can last, in hours.
    pub shortest: f64,
    pub longest: f64,
    /// About the length of its delay, in hours. Infinite if it has none.
    pub typical: f64,
}

pub enum Test {
    /// Of the member of a bank with this index, or else of the only charge or the sum.
    Charge(Option<usize>, Threshold),
    Time(Threshold),
    Constant(bool),
    InMode {
        device: usize,
        mode: usize,
        is_negated: bool,
    },
    All(Vec<Test>),
    Any(Vec<Test>),
}

#[derive(Clone, Copy)]
pub struct Threshold {
    pub relation: Relation,
    pub value: f64,
    pub span: Span,
}

pub fn cannot_take<T>(feature: &str, span: Span) -> Result<T, Diagnostic> {
    Err(refusal(format!("RealySt cannot take {feature}"), span))
}

impl<'a> Program<'a> {
    pub fn new(device: &'a model::Device, stem: &'a str) -> Result<Self, Diagnostic> {
        let model::Device {
            name: _,
            nodes,
            // Tests name a mode by its index.
            modes: _,
            // `Automaton::omission` has refused it.
            random_start: _,
            span: _,
        } = device;

        let mut instructions = Vec::new();
        let mut steps = 0;
        for node in nodes {
            instructions.push(Instruction::new(node, steps)?);
            if matches!(node, Node::Step(_)) {
                steps += 1;
            }
        }
        Ok(Self {
            device,
            stem,
            nodes: instructions,
        })
    }

    /// The step at a node, or `None` at any other node and at the device's end.
    pub fn step(&self, node: usize) -> Option<&Step> {
        match self.nodes.get(node) {
            Some(Instruction::Step(step)) => Some(step),
            _ => None,
        }
    }

    /// Each step with its node.
    pub fn steps(&self) -> impl Iterator<Item = (usize, &Step)> {
        (0..self.nodes.len()).filter_map(|node| Some((node, self.step(node)?)))
    }

    pub fn tests(&self) -> impl Iterator<Item = &Test> {
        self.nodes.iter().filter_map(Instruction::test)
    }

    pub fn span_of(&self, node: usize) -> Span {
        self.device.span_of(model::NodeId(node))
    }
}

impl Instruction {
    pub fn test(&self) -> Option<&Test> {
        match self {
            Self::Step(step) => step.until.as_ref(),
            Self::If { test, .. } => Some(test),
            _ => None,
        }
    }

    fn new(node: &Node, step_number: usize) -> Result<Self, Diagnostic> {
        Ok(match node {
            Node::Step(step) => Self::Step(Step::new(step, step_number)?),
            Node::Let(binding) if binding.symbol.name.is_some() => {
                return cannot_take("`let`", binding.span);
            }
            Node::Let(binding) => {
                let feature = "a distribution inside an expression, a count or a condition";
                return cannot_take(feature, binding.span);
            }
            Node::Repeat { rounds, end, span } => match rounds {
                Rounds::Fixed(count) => Self::Repeat {
                    count: *count,
                    end: end.0,
                },
                Rounds::Drawn(_) => return cannot_take("a random count", *span),
            },
            Node::EndRepeat { start } => Self::EndRepeat { start: start.0 },
            Node::If {
                condition,
                otherwise,
                span: _,
            } => Self::If {
                test: Test::new(condition)?,
                otherwise: otherwise.0,
            },
            Node::Choose { branches: _, span } => return cannot_take("`choose`", *span),
            Node::Jump { target, span: _ } => Self::Jump { target: target.0 },
            Node::Mode { mode, span: _ } => Self::Mode(*mode),
        })
    }
}

impl Step {
    fn new(step: &model::Step, number: usize) -> Result<Self, Diagnostic> {
        let model::Step {
            power,
            // `Automaton::omission` has refused it.
            noises: _,
            duration,
            until,
            span,
        } = step;

        let Some(watts) = power.fixed() else {
            let message = "RealySt takes only constant rates, and this power is random";
            return Err(refusal(message, *span));
        };
        let distribution = match duration {
            None => None,
            Some(Value::Number(hours)) => Some(Distribution::Fixed(*hours)),
            Some(Value::Sample(distribution)) => Some(distribution.clone()),
            Some(Value::Negated(_) | Value::Formula(_)) => {
                return cannot_take("arithmetic on a random value", *span);
            }
        };

        let mut result = Self {
            number,
            watts,
            delay: None,
            until: until.as_deref().map(Test::new).transpose()?,
            shortest: f64::INFINITY,
            longest: f64::INFINITY,
            typical: f64::INFINITY,
        };
        if let Some(distribution) = distribution {
            let description = format!("step {number}, for {distribution} h");
            result.delay = Some(Delay::new(&distribution, description, *span)?);
            result.shortest = distribution.support().0;
            result.longest = distribution.support().1;
            result.typical = distribution.mean();
        }
        if until.is_some() {
            result.shortest = 0.0;
        }
        Ok(result)
    }

    /// Its duration in hours, if that is fixed.
    pub fn fixed_hours(&self) -> Option<f64> {
        match self.delay {
            Some(Delay::Fixed(hours)) => Some(hours),
            Some(Delay::Random { .. }) | None => None,
        }
    }

    pub fn is_random(&self) -> bool {
        matches!(self.delay, Some(Delay::Random { .. }))
    }
}

impl Test {
    fn new(condition: &Condition) -> Result<Self, Diagnostic> {
        let each = |parts: &[Condition]| parts.iter().map(Self::new).collect::<Result<_, _>>();
        Ok(match condition {
            Condition::Compare(comparison) => Self::of_comparison(comparison)?,
            &Condition::InMode {
                device,
                mode,
                is_negated,
            } => Self::InMode {
                device,
                mode,
                is_negated,
            },
            Condition::All(parts) => Self::All(each(parts)?),
            Condition::Any(parts) => Self::Any(each(parts)?),
        })
    }

    fn of_comparison(comparison: &Comparison) -> Result<Self, Diagnostic> {
        let Comparison {
            subject,
            relation,
            threshold,
            span,
        } = comparison;
        let Some(value) = threshold.fixed() else {
            return cannot_take("a random threshold", *span);
        };
        let threshold = Threshold {
            relation: *relation,
            value,
            span: *span,
        };

        match subject {
            Subject::ChargeOf(member) => Ok(Self::Charge(Some(*member), threshold)),
            Subject::Charge => Ok(Self::Charge(None, threshold)),
            Subject::Time => Ok(Self::Time(threshold)),
            Subject::Value(formula) => match formula.fixed() {
                Some(number) => Ok(Self::Constant(relation.holds(compare(number, value)))),
                None => cannot_take("a condition on a random value", *span),
            },
        }
    }

    /// Adds its thresholds to those of the charge and of the time.
    pub fn collect(
        &self,
        charges: &mut Vec<(Option<usize>, Threshold)>,
        times: &mut Vec<Threshold>,
    ) {
        match self {
            Self::Charge(member, threshold) => charges.push((*member, *threshold)),
            Self::Time(threshold) => times.push(*threshold),
            Self::Constant(_) | Self::InMode { .. } => {}
            Self::All(parts) | Self::Any(parts) => {
                for part in parts {
                    part.collect(charges, times);
                }
            }
        }
    }
}

/// Compares two numbers that count as equal if only rounding parts them.
pub fn compare(value: f64, threshold: f64) -> Ordering {
    if (value - threshold).abs() <= Comparison::EQUAL_SHARE * threshold.abs() {
        Ordering::Equal
    } else {
        value.total_cmp(&threshold)
    }
}
