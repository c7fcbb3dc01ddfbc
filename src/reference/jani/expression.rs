//! JANI's expressions.

use std::collections::HashMap;

use super::json::{Json, Read};
use crate::reference::network::{Flow, Kind};
use crate::reference::term::{Function, Law, Relation, Term};
use crate::reference::typed::{MAX_DEPTH, Operator, Type, Typed, too_deep};

#[derive(Clone, Copy)]
pub enum Meaning {
    Constant(f64, Type),
    Variable(usize, Kind),
}

#[derive(Default)]
pub struct Scope {
    pub names: HashMap<String, Meaning>,
}

fn operator(symbol: &str) -> Option<Operator> {
    Some(match symbol {
        "¬" => Operator::Not,
        "∧" => Operator::And,
        "∨" => Operator::Or,
        "⇒" => Operator::Implies,
        "=" => Operator::Compare(Relation::Equal),
        "≠" => Operator::Compare(Relation::Unequal),
        "<" => Operator::Compare(Relation::Below),
        "≤" => Operator::Compare(Relation::AtMost),
        ">" => Operator::Compare(Relation::Above),
        "≥" => Operator::Compare(Relation::AtLeast),
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "*" => Operator::Multiply,
        "/" => Operator::Divide,
        "ite" => Operator::If,
        "%" => Operator::Call(Function::Remainder),
        "pow" => Operator::Call(Function::Power),
        "min" => Operator::Call(Function::Min),
        "max" => Operator::Call(Function::Max),
        "abs" => Operator::Call(Function::Abs),
        "floor" => Operator::Call(Function::Floor),
        "ceil" => Operator::Call(Function::Ceil),
        _ => return None,
    })
}

impl Scope {
    fn meaning(&self, name: Json) -> Read<Meaning> {
        self.names
            .get(&name.string()?)
            .copied()
            .map_or_else(|| name.fail(format!("unknown name {}", name.text)), Ok)
    }

    pub fn variable(&self, name: Json) -> Read<(usize, Kind)> {
        match self.meaning(name)? {
            Meaning::Variable(index, kind) => Ok((index, kind)),
            Meaning::Constant(..) => name.fail("expected a variable, found a constant"),
        }
    }

    pub fn expression(&self, json: Json) -> Read<Typed> {
        self.nested(json, 0)
    }

    fn nested(&self, json: Json, depth: usize) -> Read<Typed> {
        let span = json.span;
        match json.text.as_bytes()[0] {
            _ if depth > MAX_DEPTH => return Err(too_deep(span)),
            b'{' => {}
            b't' | b'f' => {
                return Ok(Typed::constant(
                    f64::from(json.text == "true"),
                    Type::Bool,
                    span,
                ));
            }
            b'"' => {
                return Ok(match self.meaning(json)? {
                    Meaning::Constant(value, of_type) => Typed::constant(value, of_type, span),
                    Meaning::Variable(index, kind) => Typed::variable(index, kind, span),
                });
            }
            _ => {
                let value: f64 = json.to("an expression")?;
                return Ok(Typed::constant(
                    value,
                    if value.fract() == 0.0 {
                        Type::Int
                    } else {
                        Type::Real
                    },
                    span,
                ));
            }
        }
        let object = json.object()?;
        let (operator, operands) = if let Some(name) = object.optional("distribution") {
            let law = Law::named(&name.string()?).map_or_else(
                || name.fail(format!("the distribution {} is not supported", name.text)),
                Ok,
            )?;
            (Operator::Sample(law), object.list("args")?)
        } else if let Some(name) = object.optional("constant") {
            let value = match name.string()?.as_str() {
                "e" => std::f64::consts::E,
                "π" => std::f64::consts::PI,
                _ => return name.fail("expected e or π"),
            };
            return Ok(Typed::constant(value, Type::Real, span));
        } else {
            let symbol = object.get("op")?;
            let operator = operator(&symbol.string()?).map_or_else(
                || {
                    symbol.fail(format!(
                        "the operator {} is not supported here",
                        symbol.text
                    ))
                },
                Ok,
            )?;
            let keys =
                [&["exp"][..], &["left", "right"], &["if", "then", "else"]][operator.arity() - 1];
            (
                operator,
                keys.iter()
                    .map(|key| object.get(key))
                    .collect::<Read<_>>()?,
            )
        };
        Typed::apply(
            operator,
            operands
                .into_iter()
                .map(|operand| self.nested(operand, depth + 1))
                .collect::<Read<_>>()?,
            span,
        )
    }

    /// Splits a time-progress condition into its invariant and its equations for derivatives.
    pub fn time_progress(&self, condition: Option<Json>) -> Read<(Term, Vec<Flow>)> {
        let (mut pending, mut conditions, mut flows) = (
            Vec::from_iter(condition.map(|json| (json, 0))),
            Vec::new(),
            Vec::new(),
        );
        'conjuncts: while let Some((json, depth)) = pending.pop() {
            if let Ok(object) = json.object() {
                let (symbol, sides) = (
                    object.operator(),
                    object.optional("left").zip(object.optional("right")),
                );
                if let Some((left, right)) = sides.filter(|_| symbol == "∧" && depth < MAX_DEPTH)
                {
                    pending.extend([(right, depth + 1), (left, depth + 1)]);
                    continue;
                }
                for (side, rate) in sides
                    .filter(|_| symbol == "=")
                    .into_iter()
                    .flat_map(|(left, right)| [(left, right), (right, left)])
                {
                    if let Some(derivative) =
                        side.object().ok().filter(|side| side.operator() == "der")
                    {
                        let (variable, kind) = self.variable(derivative.get("var")?)?;
                        flows.push(self.expression(rate)?.rate_of(variable, kind)?);
                        continue 'conjuncts;
                    }
                }
            }
            conditions.push(self.expression(json)?.affine(Type::Bool)?);
        }
        Ok((Term::all(conditions), flows))
    }
}
