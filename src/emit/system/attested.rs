//! Rewrites a system so that it needs only constructs that public Modest files have.

use std::collections::BTreeSet;

use super::{Kind, Location, Process, System, Transition};
use crate::automaton::expression::{Assignment, Expression, Identifier, Unary, assign};
use crate::automaton::reactive::Branch;

impl System {
    /// Gives the first process the storage's `flows`, which hold while it is in the location
    /// `running`. Elsewhere the `resting` rates hold. `global` makes one rate for both cases.
    ///
    /// A global derivative is attested only if it is constant between two steps. Any other is
    /// stated in each location.
    pub(super) fn set_flows(
        &mut self,
        flows: Vec<Assignment>,
        resting: &[Expression],
        running: usize,
        global: impl Fn(Expression) -> Expression,
    ) {
        let is_continuous = |name: &str| flows.iter().any(|flow| *flow.variable == *name);
        let pairs = || flows.iter().zip(resting);

        if !flows.iter().any(|flow| flow.value.mentions(&is_continuous)) {
            for (flow, at_rest) in pairs() {
                let value = flow.value.clone();
                let value = if value == *at_rest {
                    value
                } else {
                    global(value)
                };
                self.flows.push(assign(&flow.variable, value));
            }
            return;
        }

        let at_rest = pairs().map(|(flow, rate)| assign(&flow.variable, rate.clone()));
        let at_rest: Vec<Assignment> = at_rest.collect();
        for (index, location) in self.processes[0].locations.iter_mut().enumerate() {
            location
                .flows
                .clone_from(if index == running { &flows } else { &at_rest });
        }
    }

    /// Draws each sample that `abs` folds in a step of its own, just before the one that uses it.
    pub(super) fn draw_before_folding(&mut self) {
        let mut holders = BTreeSet::new();
        for process in &mut self.processes {
            draw_before_folding(process, &mut holders);
        }
        for holder in holders {
            self.declare(&holder, Kind::Real, 0.0, "a sample, before it is folded");
        }
    }
}

fn draw_before_folding(process: &mut Process, holders: &mut BTreeSet<Identifier>) {
    let count = process.locations.len();
    let mut added = Vec::new();
    for location in &mut process.locations {
        let transitions = location.transitions.iter_mut();
        for branch in transitions.flat_map(|transition| &mut transition.branches) {
            let draws = take_folded_samples(&mut branch.assignments);
            if draws.is_empty() {
                continue;
            }
            holders.extend(draws.iter().map(|draw| draw.variable.clone()));

            // No other process can act between the two steps, since the first changes no guard.
            let assignments = std::mem::replace(&mut branch.assignments, draws);
            let target = std::mem::replace(&mut branch.target, count + added.len());
            let rest = Transition {
                guard: true.into(),
                action: None,
                branches: vec![Branch::new(assignments, target)],
            };
            let name = format!("Fold{}_{}", added.len() + 1, process.name);
            let comment = "folds a normal sample, in no time";
            let at_rest = |flow: &Assignment| assign(&flow.variable, 0.0);
            added.push(Location {
                flows: location.flows.iter().map(at_rest).collect(),
                ..Location::new(name, comment, false.into(), vec![rest])
            });
        }
    }
    process.locations.extend(added);
}

/// Puts a variable in place of each sample under `abs`, and returns the assignments that draw them.
fn take_folded_samples(assignments: &mut [Assignment]) -> Vec<Assignment> {
    let mut draws = Vec::new();
    for Assignment { variable, value } in assignments {
        if !has_part(value, &is_folded_sample) {
            continue;
        }

        // A value has at most one sample.
        let holder = Identifier::from(format!("normal_{variable}"));
        *value = value.replaced(&mut |part| {
            is_sample(part).then(|| {
                draws.push(assign(&holder, part.clone()));
                Expression::from(&holder)
            })
        });
    }
    draws
}

fn is_sample(expression: &Expression) -> bool {
    matches!(expression, Expression::Sample(..))
}

fn is_folded_sample(expression: &Expression) -> bool {
    matches!(expression, Expression::Unary(Unary::Abs, inner) if has_part(inner, &is_sample))
}

fn has_part(expression: &Expression, is_sought: &impl Fn(&Expression) -> bool) -> bool {
    is_sought(expression)
        || expression
            .parts()
            .iter()
            .any(|part| has_part(part, is_sought))
}
