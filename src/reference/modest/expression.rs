//! Resolves the names in Modest's expressions and assignments, and turns them into terms.

use std::collections::HashSet;

use super::error::{Read, fail};
use super::names::{Meaning, Names, ScopeId};
use super::syntax::{self, Expression, Name, Token};
use crate::diagnostic::Span;
use crate::reference::network::{Assignment, Flow, Layer};
use crate::reference::operator::Operator;
use crate::reference::term::{Relation, Term};
use crate::reference::typed::Typed;
use crate::reference::types::Kind;

/// A value, and the equations `der(x) == e` among its conjuncts. In the value, each counts as true.
struct WithFlows {
    value: Typed,
    flows: Vec<Flow>,
}

/// An entry on the stack while a postfix expression is put together.
enum Operand {
    Value(WithFlows),
    /// `der(x)`, which can only become one side of an equation.
    Derivative {
        variable: usize,
        kind: Kind,
        span: Span,
    },
}

impl Names<'_> {
    /// An expression without derivatives.
    pub fn expression(&self, expression: &Expression, scope: ScopeId) -> Read<Typed> {
        let found = self.with_flows(expression, scope)?;
        found.check_no_flows()?;
        Ok(found.value)
    }

    /// A guard or a goal.
    pub fn condition(&self, expression: &Expression, scope: ScopeId) -> Read<Term> {
        self.expression(expression, scope)?.into_condition()
    }

    /// Splits an invariant into its condition and its equations for derivatives.
    pub fn invariant(&self, expression: &Expression, scope: ScopeId) -> Read<(Term, Vec<Flow>)> {
        let found = self.with_flows(expression, scope)?;
        Ok((found.value.into_condition()?, found.flows))
    }

    /// The assignments of one block `{= ... =}`.
    pub fn layer(&self, assignments: &[syntax::Assignment], scope: ScopeId) -> Read<Layer> {
        let mut assigned = HashSet::new();
        let mut layer = Layer::with_capacity(assignments.len());

        for assignment in assignments {
            let name = assignment.variable;
            let (variable, kind) = self.variable(name, scope)?;
            let is_first = assigned.insert(variable);
            if !is_first {
                return fail(
                    name.span,
                    format!("`{}` is assigned twice", name.text),
                    "the assignments of a step happen at once: keep one",
                );
            }

            let value = self.expression(&assignment.value, scope)?;
            layer.push(Assignment {
                variable,
                value: value.into_value_for(kind)?,
                span: name.span,
            });
        }
        Ok(layer)
    }

    fn with_flows(&self, expression: &Expression, scope: ScopeId) -> Read<WithFlows> {
        let mut stack = Vec::new();
        for &(token, span) in &expression.tokens {
            let operand = match token {
                Token::Literal(value, of_type) => {
                    Operand::plain(Typed::constant(value, of_type, span))
                }
                Token::Name(text) => Operand::plain(self.value_of(Name { text, span }, scope)?),
                Token::Derivative(text) => {
                    let (variable, kind) = self.variable(Name { text, span }, scope)?;
                    Operand::Derivative {
                        variable,
                        kind,
                        span,
                    }
                }
                Token::Apply(operator, count) => {
                    let operands = stack.split_off(stack.len() - count);
                    Operand::Value(apply(operator, operands, span)?)
                }
            };
            stack.push(operand);
        }

        let whole = stack.pop().expect("an expression has a value");
        whole.into_value()
    }

    fn value_of(&self, name: Name, scope: ScopeId) -> Read<Typed> {
        match self.meaning(name, scope)? {
            Meaning::Constant(value, of_type) => Ok(Typed::constant(value, of_type, name.span)),
            Meaning::Variable(index, kind) => Ok(Typed::variable(index, kind, name.span)),
            Meaning::Action { .. } | Meaning::Process(_) => fail(
                name.span,
                format!("`{}` has no value", name.text),
                "name a constant or a variable here",
            ),
        }
    }
}

impl WithFlows {
    fn check_no_flows(&self) -> Read<()> {
        match self.flows.first() {
            Some(flow) => misplaced_derivative(flow.span),
            None => Ok(()),
        }
    }
}

impl Operand {
    fn plain(value: Typed) -> Self {
        Self::Value(WithFlows {
            value,
            flows: Vec::new(),
        })
    }

    fn into_value(self) -> Read<WithFlows> {
        match self {
            Self::Value(value) => Ok(value),
            Self::Derivative { span, .. } => misplaced_derivative(span),
        }
    }
}

/// Applies the operator whose symbol stands at `span`. Only `&&` passes its operands' flows on.
fn apply(operator: Operator, mut operands: Vec<Operand>, mut span: Span) -> Read<WithFlows> {
    if operator == Operator::Compare(Relation::Equal) {
        // `e == der(x)` is `der(x) == e`.
        if matches!(operands[1], Operand::Derivative { .. }) {
            operands.swap(0, 1);
        }
        if let Operand::Derivative { variable, kind, .. } = operands[0]
            && let Operand::Value(rate) = &operands[1]
        {
            rate.check_no_flows()?;
            let flow = rate.value.clone().into_flow(variable, kind)?;
            return Ok(WithFlows {
                value: Typed::boolean(true, span),
                flows: vec![flow],
            });
        }
    }

    let mut values = Vec::new();
    let mut flows = Vec::new();
    for operand in operands {
        let operand = operand.into_value()?;
        if operator != Operator::And {
            operand.check_no_flows()?;
        }

        // The result's place covers all its operands.
        span.start = span.start.min(operand.value.span.start);
        span.end = span.end.max(operand.value.span.end);
        values.push(operand.value);

        // Taking over the first list keeps a long conjunction from being copied at each `&&`.
        if flows.is_empty() {
            flows = operand.flows;
        } else {
            flows.extend(operand.flows);
        }
    }

    let value = Typed::apply(operator, values, span)?;
    Ok(WithFlows { value, flows })
}

fn misplaced_derivative<T>(span: Span) -> Read<T> {
    fail(
        span,
        "a derivative cannot stand here",
        "write `der(x) == ...` as one of an invariant's conjuncts, or declare `der(x) = ...;`",
    )
}
