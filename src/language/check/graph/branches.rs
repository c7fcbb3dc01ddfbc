//! `if` and `choose`.

use super::{DeadEnd, GraphBuilder, Shape};
use crate::diagnostic::Span;
use crate::digits::{short, tidy};
use crate::language::syntax::{self, Expression, Form, Item};
use crate::language::units::Dimension;
use crate::model::{
    Branch, Comparison, Condition, Distribution, Formula, Node, NodeId, Relation, Source, Subject,
};

/// Chances that add up to this near 100 % leave nothing over.
const CHANCE_ROUNDING: f64 = 1e-15;

/// The branches of one `if` or `choose`, while they are built.
struct Fork {
    /// The jumps at the ends of the branches.
    exits: Vec<NodeId>,
    shape: Shape,
    is_valid: bool,
    span: Span,
}

impl Fork {
    fn new(span: Span) -> Self {
        let shape = Shape {
            dead_end: Some(DeadEnd::Jump),
            ..Shape::default()
        };
        Self {
            exits: Vec::new(),
            shape,
            is_valid: true,
            span,
        }
    }
}

impl<'a> GraphBuilder<'_, 'a> {
    pub(super) fn conditional(
        &mut self,
        cases: &'a [(syntax::Condition, Vec<Item>)],
        otherwise: &'a [Item],
        span: Span,
    ) -> Option<Shape> {
        let mut fork = Fork::new(span);
        for (condition, body) in cases {
            let condition = self.scope.condition(condition);
            self.case(&mut fork, condition, body);
        }
        self.branch(&mut fork, otherwise);
        self.join(fork)
    }

    /// A branch that is taken if the condition holds. It is `None` if it has a mistake.
    fn case(&mut self, fork: &mut Fork, condition: Option<Condition>, body: &'a [Item]) {
        fork.is_valid &= condition.is_some();
        let test = condition.map(|condition| {
            self.push(Node::If {
                condition: Box::new(condition),
                otherwise: NodeId(0),
                span: fork.span,
            })
        });

        self.branch(fork, body);
        if let Some(test) = test {
            self.lead(test, self.next_id());
        }
    }

    fn branch(&mut self, fork: &mut Fork, body: &'a [Item]) {
        let Some(shape) = self.block(body) else {
            fork.is_valid = false;
            return;
        };
        fork.shape.can_take_time |= shape.can_take_time;
        fork.shape.can_leave |= shape.can_leave;
        if shape.dead_end.is_none() {
            fork.shape.dead_end = None;
            fork.exits.push(self.push_jump(fork.span));
        }
    }

    /// Leads every branch to what comes next.
    fn join(&mut self, mut fork: Fork) -> Option<Shape> {
        // The last branch gets there without a jump.
        if fork
            .exits
            .pop_if(|exit| exit.next() == self.next_id())
            .is_some()
        {
            self.nodes.pop();
        }
        for exit in fork.exits {
            self.lead(exit, self.next_id());
        }

        fork.is_valid.then_some(fork.shape)
    }

    pub(super) fn choice(
        &mut self,
        branches: &'a [(Expression, Vec<Item>)],
        otherwise: &'a [Item],
        span: Span,
    ) -> Option<Shape> {
        if branches.is_empty() {
            let help = "add one, like `10 % { draw 20 W for 1 h }`";
            return self
                .scope
                .missing(span, "this `choose` has no branch with a chance", help);
        }

        let chances: Vec<Option<Formula>> = branches
            .iter()
            .map(|(chance, _)| self.chance(chance))
            .collect();
        let chances: Vec<Formula> = chances.into_iter().collect::<Option<_>>()?;
        let total: f64 = chances.iter().map(Formula::typical).sum();
        if total > 1.0 + CHANCE_ROUNDING * branches.len() as f64 {
            let message = format!("these chances add up to {} %", short(100.0 * total));
            return self.scope.fail(
                span,
                message,
                "keep their sum at 100 % or less, and give the rest to `else`",
            );
        }

        let bodies = branches.iter().map(|(_, body)| &body[..]);
        if !chances.iter().all(Formula::is_constant) {
            return self.random_choice(chances.into_iter().zip(bodies).collect(), otherwise, span);
        }

        let rest = self.chance_left(&chances, span)?;
        let options = chances.into_iter().zip(bodies).chain([(rest, otherwise)]);
        self.constant_choice(options.collect(), span)
    }

    /// What chances that are the same in every run leave for the `else`.
    fn chance_left(&mut self, chances: &[Formula], span: Span) -> Option<Formula> {
        let mut sum = Formula::default();
        for chance in chances {
            sum = self.scope.keep_small(sum + chance.clone(), span)?;
        }
        if let Some(total) = sum.fixed() {
            let is_spent = total >= 1.0 - CHANCE_ROUNDING * chances.len() as f64;
            return Some(if is_spent { 0.0 } else { tidy(1.0 - total) }.into());
        }

        let sum = self
            .scope
            .at_most(sum, 1.0, "the sum of these chances", span);

        // Rounding may take a sum of several just over 1.
        let rest = Formula::from(1.0) - sum;
        Some(match chances.len() {
            1 => rest,
            _ => rest.max(Formula::default()),
        })
    }

    fn chance(&mut self, expression: &'a Expression) -> Option<Formula> {
        let chance = self.scope.formula(expression, Dimension::NONE)?;
        if !(0.0..=1.0).contains(&chance.typical()) {
            let message = "a chance lies between 0 and 100 %";
            return self
                .scope
                .fail(expression.span, message, "write it like `90 %` or `0.9`");
        }
        if matches!(expression.form, Form::Number(1.0)) {
            let help = "write `1 %` for one in a hundred, or `100 %` if it is certain";
            self.scope
                .warn(expression.span, "a chance of 1 is 100 %", help);
        }
        Some(
            self.scope
                .at_least(chance, 0.0, "this chance", expression.span),
        )
    }

    /// A choice whose chances are numbers, or formulas in parameters.
    fn constant_choice(
        &mut self,
        options: Vec<(Formula, &'a [Item])>,
        span: Span,
    ) -> Option<Shape> {
        // This holds the place of the choice, until its branches are known.
        let choice = self.push_jump(span);

        let mut fork = Fork::new(span);
        let mut branches = Vec::new();
        for (chance, body) in options {
            if chance.fixed() != Some(0.0) {
                branches.push(Branch {
                    chance,
                    target: self.next_id(),
                });
            } else if body.is_empty() {
                continue;
            }
            // A branch that has no chance is still checked, since `--set` may give it one.
            self.branch(&mut fork, body);
        }

        self.nodes[choice.0] = match &branches[..] {
            [only] => Node::Jump {
                target: only.target,
                span,
            },
            _ => Node::Choose { branches, span },
        };
        self.join(fork)
    }

    /// Compares one uniform sample with the running sum of the chances.
    fn random_choice(
        &mut self,
        options: Vec<(Formula, &'a [Item])>,
        otherwise: &'a [Item],
        span: Span,
    ) -> Option<Shape> {
        let sample = self
            .scope
            .bind(Source::Sample(Distribution::UNIT), None, span)?;

        let mut fork = Fork::new(span);
        let mut sum = Formula::default();
        for (chance, body) in options {
            sum = self.scope.keep_small(sum + chance, span)?;
            let comparison = Comparison {
                subject: Subject::Value(sample.clone()),
                relation: Relation::Below,
                threshold: sum.clone(),
                span,
            };
            self.case(&mut fork, Some(Condition::Compare(comparison)), body);
        }

        // A sum over 1 needs no cut, since the sample is below it anyway. This only warns of it.
        self.scope
            .at_most(sum, 1.0, "the sum of these chances", span);
        self.branch(&mut fork, otherwise);
        self.join(fork)
    }
}
