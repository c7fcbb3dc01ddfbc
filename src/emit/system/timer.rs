//! A device's clock and sampled delay, and the assignments that start one of its steps.

use super::{Kind, Outcome, System};
use crate::automaton::expression::{Assignment, Expression, Identifier, assign};
use crate::automaton::{Component, samples};
use crate::model::Distribution;
use crate::model::plain::{Power, Step};

/// How a sample of a folded normal loses its sign.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Folding {
    /// By `abs` around the sample.
    AtOnce,
    /// By a transition that the caller adds, which negates a negative delay.
    Later,
}

pub struct Timer {
    clock: Identifier,
    pub delay: Identifier,
    /// Holds once the device has served its last step.
    finished: Expression,
}

impl Timer {
    pub fn declare(system: &mut System, component: &Component, finished: Expression) -> Self {
        let [clock, delay] = ["clock", "delay"]
            .map(|prefix| Identifier::from(format!("{prefix}_{}", component.stem)));
        system.declare(
            &clock,
            Kind::Clock,
            0.0,
            &format!("h; time in the current step of {}", component.name),
        );
        system.declare(&delay, Kind::Real, 0.0, "h; that step's duration");
        Self {
            clock,
            delay,
            finished,
        }
    }

    pub fn invariant(&self) -> Expression {
        Expression::any([
            self.finished.clone(),
            Expression::from(&self.clock).at_most(&self.delay),
        ])
    }

    pub fn expired(&self) -> Expression {
        Expression::from(&self.clock).at_least(&self.delay)
    }

    /// The device has nothing to do at this instant.
    pub fn waiting(&self) -> Expression {
        Expression::any([
            self.finished.clone(),
            Expression::from(&self.clock).below(&self.delay),
        ])
    }

    /// The equally likely ways to start a step, each of which begins with `before`.
    pub fn start(
        &self,
        component: &Component,
        step: usize,
        folding: Folding,
        before: &[Assignment],
    ) -> Vec<Outcome> {
        let Step {
            power,
            duration,
            span: _,
        } = &component.program.steps[step];
        let power_resets = power_resets(power, &component.power_variable);

        let mut outcomes = Vec::new();
        for delay in delays(duration, folding) {
            let timing = [assign(&self.clock, 0.0), assign(&self.delay, delay)];
            for power_reset in &power_resets {
                outcomes.push([before, power_reset.as_slice(), &timing].concat());
            }
        }
        outcomes
    }
}

/// The equally likely ways to sample a power. A fixed one needs no assignment.
fn power_resets(power: &Power, variable: &Identifier) -> Vec<Option<Assignment>> {
    let Power {
        distribution,
        negated,
    } = power;
    if power.fixed().is_some() {
        return vec![None];
    }

    let signed = |value: Expression| if *negated { -value } else { value };
    samples(distribution)
        .into_iter()
        .map(|value| Some(assign(variable, signed(value))))
        .collect()
}

/// Equally likely expressions for a delay.
fn delays(duration: &Distribution, folding: Folding) -> Vec<Expression> {
    match *duration {
        Distribution::FoldedNormal { mean, sd } if folding == Folding::Later => {
            samples(&Distribution::Normal { mean, sd })
        }
        _ => samples(duration),
    }
}
