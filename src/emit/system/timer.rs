//! A device's clock and sampled delay, and the assignments that start one of its steps.

use super::{Kind, System};
use crate::automaton::Component;
use crate::automaton::expression::{Assignment, Expression, Identifier, Law, assign};
use crate::model::Distribution;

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

    /// The equally likely ways to start a step, each after `before`. With `fold`, a normal duration
    /// is folded at once; otherwise the caller negates a negative delay.
    pub fn start(
        &self,
        component: &Component,
        step: usize,
        fold: bool,
        before: &[Assignment],
    ) -> Vec<Vec<Assignment>> {
        let step = &component.program.steps[step];
        let powers: Vec<Option<Expression>> = match step.power.fixed() {
            Some(_) => vec![None],
            None => values(&step.power.distribution, true)
                .into_iter()
                .map(|value| Some(if step.power.negated { -value } else { value }))
                .collect(),
        };
        let mut outcomes = Vec::new();
        for delay in values(&step.duration, fold) {
            for power in &powers {
                let power = power
                    .clone()
                    .map(|power| assign(&component.power_variable, power));
                let timing = [assign(&self.clock, 0.0), assign(&self.delay, delay.clone())];
                outcomes.push(before.iter().cloned().chain(power).chain(timing).collect());
            }
        }
        outcomes
    }
}

/// Equally likely expressions for a sample: one for each empirical value, and otherwise just one.
fn values(distribution: &Distribution, fold: bool) -> Vec<Expression> {
    let sample = |law, arguments: &[f64]| Expression::Sample(law, arguments.into());
    vec![match *distribution {
        Distribution::Empirical(ref values) => {
            return values.iter().map(|value| (*value).into()).collect();
        }
        Distribution::Fixed(value) => value.into(),
        Distribution::Exponential { rate } => sample(Law::Exponential, &[rate]),
        Distribution::Uniform { low, high } => sample(Law::Uniform, &[low, high]),
        Distribution::FoldedNormal { mean, sd } if fold => sample(Law::Normal, &[mean, sd]).abs(),
        Distribution::Normal { mean, sd } | Distribution::FoldedNormal { mean, sd } => {
            sample(Law::Normal, &[mean, sd])
        }
        Distribution::Lognormal { median, sigma } => sample(Law::LogNormal, &[median.ln(), sigma]),
        Distribution::Weibull { shape, scale } => sample(Law::Weibull, &[shape, scale]),
        Distribution::Gamma { shape, scale } => sample(Law::Gamma, &[shape, 1.0 / scale]),
        Distribution::Triangular { low, mode, high } => sample(Law::Triangular, &[low, high, mode]),
    }]
}
