//! JANI's expressions, and the names that they can use.

use std::collections::HashMap;
use std::f64::consts;

use super::index::declared_twice;
use super::json::{Json, Object, Read};
use crate::diagnostic::Span;
use crate::reference::distribution::Distribution;
use crate::reference::network::Flow;
use crate::reference::operator::Operator;
use crate::reference::term::{Function, Relation, Term};
use crate::reference::typed::{MAX_DEPTH, Typed, too_deep};
use crate::reference::types::{Kind, Type};

#[derive(Clone, Copy)]
pub enum Meaning {
    Constant(f64, Type),
    Variable(usize, Kind),
}

/// The global names, and those of the automaton that is being read.
#[derive(Default)]
pub struct Scope {
    meanings: HashMap<String, Meaning>,
}

impl Scope {
    pub fn define(&mut self, name: Json, meaning: Meaning) -> Read<()> {
        let earlier = self.meanings.insert(name.string()?, meaning);
        match earlier {
            Some(_) => declared_twice(name),
            None => Ok(()),
        }
    }

    pub fn forget(&mut self, name: &str) {
        self.meanings.remove(name);
    }

    /// The index and kind of a variable.
    pub fn variable(&self, name: Json) -> Read<(usize, Kind)> {
        match self.meaning(name)? {
            Meaning::Variable(index, kind) => Ok((index, kind)),
            Meaning::Constant(..) => name.fail("expected a variable, found a constant"),
        }
    }

    pub fn expression(&self, json: Json) -> Read<Typed> {
        self.nested_expression(json, 0)
    }

    /// The value of a constant expression.
    pub fn constant(&self, json: Json, wanted: Type) -> Read<f64> {
        self.expression(json)?.into_constant(wanted)
    }

    /// A guard, a goal or a conjunct of an invariant.
    pub fn condition(&self, json: Json) -> Read<Term> {
        self.expression(json)?.into_condition()
    }

    /// Splits a time-progress condition into its invariant and its equations for derivatives.
    pub fn time_progress(&self, condition: Json) -> Read<(Term, Vec<Flow>)> {
        let mut conditions = Vec::new();
        let mut flows = Vec::new();

        // Take the conjuncts from left to right, each with the depth at which it is nested.
        let mut pending = vec![(condition, 0)];
        while let Some((json, depth)) = pending.pop() {
            let flow = match Binary::of(json) {
                Some(both) if both.symbol == "∧" && depth < MAX_DEPTH => {
                    pending.push((both.right, depth + 1));
                    pending.push((both.left, depth + 1));
                    continue;
                }
                Some(equation) if equation.symbol == "=" => self.flow(&equation)?,
                _ => None,
            };

            match flow {
                Some(flow) => flows.push(flow),
                None => conditions.push(self.condition(json)?),
            }
        }
        Ok((Term::all(conditions), flows))
    }

    /// The flow that an equation states, if one of its sides is a derivative.
    fn flow(&self, equation: &Binary) -> Read<Option<Flow>> {
        let Binary { left, right, .. } = *equation;
        for (side, rate) in [(left, right), (right, left)] {
            if let Ok(derivative) = side.object()
                && derivative.operator() == "der"
            {
                let (variable, kind) = self.variable(derivative.get("var")?)?;
                let flow = self.expression(rate)?.into_flow(variable, kind)?;
                return Ok(Some(flow));
            }
        }
        Ok(None)
    }

    fn meaning(&self, name: Json) -> Read<Meaning> {
        match self.meanings.get(&name.string()?) {
            Some(&meaning) => Ok(meaning),
            None => name.fail(format!("unknown name {}", name.text)),
        }
    }

    fn nested_expression(&self, json: Json, depth: usize) -> Read<Typed> {
        let span = json.span;
        if depth > MAX_DEPTH {
            return Err(too_deep(span));
        }

        // The text is valid JSON, so its first character tells its kind.
        match json.text.as_bytes()[0] {
            b'{' => self.compound(&json.object()?, span, depth),
            b't' => Ok(Typed::boolean(true, span)),
            b'f' => Ok(Typed::boolean(false, span)),
            b'"' => Ok(match self.meaning(json)? {
                Meaning::Constant(value, of_type) => Typed::constant(value, of_type, span),
                Meaning::Variable(index, kind) => Typed::variable(index, kind, span),
            }),
            _ => Ok(Typed::number(json.deserialize("an expression")?, span)),
        }
    }

    /// An expression that is written as an object: a sample, a named constant or an operation.
    fn compound(&self, object: &Object, span: Span, depth: usize) -> Read<Typed> {
        let (operator, written) = if let Some(name) = object.optional("distribution") {
            (Operator::Sample(distribution(name)?), object.list("args")?)
        } else if let Some(name) = object.optional("constant") {
            return Ok(Typed::constant(named_constant(name)?, Type::Real, span));
        } else {
            let operator = operator(object.get("op")?)?;
            (operator, operands_of(object, operator)?)
        };

        let mut operands = Vec::with_capacity(written.len());
        for operand in written {
            operands.push(self.nested_expression(operand, depth + 1)?);
        }
        Typed::apply(operator, operands, span)
    }
}

/// An operation with a `left` and a `right` operand, which are not read yet.
struct Binary<'a> {
    symbol: String,
    left: Json<'a>,
    right: Json<'a>,
}

impl<'a> Binary<'a> {
    fn of(json: Json<'a>) -> Option<Self> {
        let object = json.object().ok()?;
        Some(Self {
            symbol: object.operator(),
            left: object.optional("left")?,
            right: object.optional("right")?,
        })
    }
}

fn operands_of<'a>(operation: &Object<'a>, operator: Operator) -> Read<Vec<Json<'a>>> {
    let keys: &[&str] = match operator.arity() {
        1 => &["exp"],
        2 => &["left", "right"],
        _ => &["if", "then", "else"],
    };
    keys.iter().map(|key| operation.get(key)).collect()
}

fn distribution(name: Json) -> Read<Distribution> {
    match Distribution::named(&name.string()?) {
        Some(distribution) => Ok(distribution),
        None => name.fail(format!("the distribution {} is not supported", name.text)),
    }
}

fn named_constant(name: Json) -> Read<f64> {
    match name.string()?.as_str() {
        "e" => Ok(consts::E),
        "π" => Ok(consts::PI),
        _ => name.fail("expected e or π"),
    }
}

fn operator(symbol: Json) -> Read<Operator> {
    Ok(match symbol.string()?.as_str() {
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
        _ => {
            let written = symbol.text;
            return symbol.fail(format!("the operator {written} is not supported here"));
        }
    })
}
