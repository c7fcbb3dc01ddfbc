//! Expressions and conditions.

use pest::iterators::Pairs;

use super::{Node, Reader, Rule, child};
use crate::diagnostic::Span;
use crate::language::syntax::{Call, Condition, Expression, Form, Operator};
use crate::model::Relation;

impl Reader<'_> {
    pub(super) fn condition(&self, node: Node) -> Condition {
        let rule = node.as_rule();
        let mut children = node.into_inner();

        // Each `not` undoes the one before.
        let is_negated = children
            .clone()
            .filter(|part| part.as_rule() == Rule::not)
            .count()
            % 2
            == 1;
        let mut parts = children.clone().filter(|part| part.as_rule() != Rule::not);
        let mut part = || parts.next().expect("the grammar requires this child");

        let condition = match rule {
            Rule::comparison => Condition::Compare {
                left: self.expression(part()),
                relation: match part().as_rule() {
                    Rule::below => Relation::Below,
                    Rule::at_most => Relation::AtMost,
                    Rule::at_least => Relation::AtLeast,
                    _ => Relation::Above,
                },
                right: self.expression(part()),
            },
            Rule::mode_test => Condition::InMode {
                device: self.name(&part()),
                mode: self.name(&part()),
            },
            Rule::test => self.condition(part()),
            _ if children.len() == 1 => self.condition(child(&mut children)),
            Rule::conjunction => {
                Condition::All(children.map(|part| self.condition(part)).collect())
            }
            _ => Condition::Any(children.map(|part| self.condition(part)).collect()),
        };
        if is_negated {
            Condition::Not(Box::new(condition))
        } else {
            condition
        }
    }

    pub(super) fn expression(&self, node: Node) -> Expression {
        let span = self.span_of(&node);
        let mut children = node.into_inner();

        let first = self.operand(&mut children);
        if children.peek().is_none() {
            return Expression { span, ..first };
        }

        // The grammar gives a flat list. Factors are gathered until a `+` or `-` ends their term.
        let mut terms = Vec::new();
        let mut sign = Operator::Add;
        let mut factors = vec![(Operator::Multiply, first)];
        while let Some(symbol) = children.next() {
            let operand = self.operand(&mut children);
            match symbol.as_rule() {
                Rule::times => factors.push((Operator::Multiply, operand)),
                Rule::over => factors.push((Operator::Divide, operand)),
                rule => {
                    terms.push((sign, chain(factors)));
                    factors = vec![(Operator::Multiply, operand)];
                    sign = if rule == Rule::plus {
                        Operator::Add
                    } else {
                        Operator::Subtract
                    };
                }
            }
        }
        terms.push((sign, chain(factors)));

        Expression {
            span,
            ..chain(terms)
        }
    }

    fn operand(&self, children: &mut Pairs<Rule>) -> Expression {
        let mut node = child(children);
        let start = self.span_of(&node).start;

        let mut negated = false;
        while node.as_rule() == Rule::minus {
            negated = !negated;
            node = child(children);
        }

        let span = self.span_of(&node);
        let mut value = match node.as_rule() {
            Rule::number => {
                let digits = node.as_str().replace('_', "").replace('−', "-");
                Expression {
                    form: Form::Number(digits.parse().unwrap_or(f64::NAN)),
                    span,
                }
            }
            Rule::reference => Expression {
                form: self.reference(node),
                span,
            },
            _ => self.expression(node),
        };

        // Units bind more tightly than the sign.
        let mut units = Vec::new();
        while children
            .peek()
            .is_some_and(|next| next.as_rule() == Rule::unit)
        {
            units.push(self.name(&child(children)));
        }
        if let Some(last) = units.last() {
            let span = Span {
                end: last.span.end,
                ..span
            };
            units.shrink_to_fit();
            value = Expression {
                form: Form::WithUnits(Box::new(value), units),
                span,
            };
        }

        if negated {
            value = Expression {
                span: Span {
                    start,
                    ..value.span
                },
                form: Form::Negated(Box::new(value)),
            };
        }
        value
    }

    fn reference(&self, node: Node) -> Form {
        let mut children = node.into_inner();
        let name = self.name(&child(&mut children));
        let Some(list) = children.next() else {
            return Form::Name(name.text);
        };

        // A name labels the expression that follows it.
        let parts = list.into_inner();
        let mut arguments = Vec::with_capacity(parts.len());
        let mut label = None;
        for part in parts {
            match part.as_rule() {
                Rule::name => label = Some(self.name(&part)),
                _ => arguments.push((label.take(), self.expression(part))),
            }
        }
        Form::Call(Box::new(Call { name, arguments }))
    }
}

/// Joins operands, ignoring the operator of the first.
fn chain(mut operands: Vec<(Operator, Expression)>) -> Expression {
    let (_, first) = operands.remove(0);
    match operands.last() {
        None => first,
        Some((_, last)) => Expression {
            span: Span {
                end: last.span.end,
                ..first.span
            },
            form: Form::Chain(Box::new(first), operands),
        },
    }
}
