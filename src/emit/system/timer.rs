//! A device's clock and sampled delay, and the assignments that start one of its steps.

use super::{Kind, Outcome, System};
use crate::automaton::Component;
use crate::automaton::expression::{Assignment, Expression, Identifier, Unary, assign};

/// How a sample of a folded normal loses its sign.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Folding {
    /// By `abs`, in the transition that starts its step.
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
        let power_resets = power_resets(component, step);

        let mut outcomes = Vec::new();
        for delay in component.delays(step) {
            let delay = match &delay {
                Expression::Unary(Unary::Abs, sample) if folding == Folding::Later => {
                    (**sample).clone()
                }
                _ => delay,
            };
            let timing = [assign(&self.clock, 0.0), assign(&self.delay, delay)];
            for power_reset in &power_resets {
                outcomes.push([before, power_reset.as_slice(), &timing].concat());
            }
        }
        outcomes
    }
}

/// The equally likely ways to sample a power. A fixed one needs no assignment.
fn power_resets(component: &Component, step: usize) -> Vec<Option<Assignment>> {
    let level = component.level_of_step(step);
    if level.fixed().is_some() {
        return vec![None];
    }

    let reset = |value| Some(assign(&component.power_variable, value));
    level.samples().into_iter().map(reset).collect()
}

/// Whether a step's duration is a folded normal.
pub fn is_folded(component: &Component, step: usize) -> bool {
    matches!(
        component.delays(step)[..],
        [Expression::Unary(Unary::Abs, _)]
    )
}
