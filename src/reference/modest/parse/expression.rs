//! Parses expressions into postfix order. The grammar leaves them flat, so precedence applies here.

use super::node::{Node, Rule};
use crate::diagnostic::Span;
use crate::reference::distribution::Distribution;
use crate::reference::modest::error::{Read, SEE_MANUAL, fail};
use crate::reference::modest::syntax::{Expression, Token};
use crate::reference::operator::Operator;
use crate::reference::term::{Function, Relation};
use crate::reference::types::Type;

type Tokens<'a> = Vec<(Token<'a>, Span)>;

/// How tightly an operator binds, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Implication,
    Disjunction,
    Conjunction,
    Equality,
    Order,
    Sum,
    Product,
    Prefix,
}

/// An operator whose right operand is not complete yet.
struct WaitingOperator {
    operator: Operator,
    precedence: Precedence,
    span: Span,
}

pub fn expression(node: Node<'_>) -> Read<Expression<'_>> {
    let mut tokens = Vec::new();
    push_conditional(node, &mut tokens)?;
    tokens.shrink_to_fit();
    Ok(Expression { tokens })
}

/// The token that applies an operator to its usual number of operands.
pub fn applying(operator: Operator) -> Token<'static> {
    Token::Apply(operator, operator.arity())
}

/// `a ? b : c ? d : e` groups to the right, so it becomes `a b c d e if if`.
fn push_conditional<'a>(node: Node<'a>, tokens: &mut Tokens<'a>) -> Read<()> {
    let span = node.span();
    let chains = node.children();
    let conditional_count = chains.len() / 2;

    for chain in chains {
        push_chain(chain, tokens)?;
    }
    for _ in 0..conditional_count {
        tokens.push((applying(Operator::If), span));
    }
    Ok(())
}

/// Operands with operators between them, by Dijkstra's shunting-yard algorithm. An operator's token
/// has the span of its symbol.
fn push_chain<'a>(node: Node<'a>, tokens: &mut Tokens<'a>) -> Read<()> {
    let mut waiting: Vec<WaitingOperator> = Vec::new();

    for part in node.children() {
        match part.rule() {
            Rule::prefix => waiting.push(prefix(&part)),
            Rule::infix => {
                let next = infix(&part);
                while let Some(earlier) = waiting.pop_if(|earlier| earlier.applies_before(&next)) {
                    tokens.push((applying(earlier.operator), earlier.span));
                }
                waiting.push(next);
            }
            Rule::expression => push_conditional(part, tokens)?,
            Rule::number => tokens.push((number(part.text()), part.span())),
            _ => push_reference(part, tokens)?,
        }
    }

    for last in waiting.into_iter().rev() {
        tokens.push((applying(last.operator), last.span));
    }
    Ok(())
}

/// A name, with or without arguments.
fn push_reference<'a>(node: Node<'a>, tokens: &mut Tokens<'a>) -> Read<()> {
    let span = node.span();
    let mut children = node.children();
    let name = children.required().text();

    let token = match (name, children.next()) {
        ("true", None) => Token::Literal(1.0, Type::Bool),
        ("false", None) => Token::Literal(0.0, Type::Bool),
        (_, None) => Token::Name(name),
        ("der", Some(arguments)) => {
            Token::Derivative(arguments.text().trim_matches(['(', ')', ' ']))
        }
        (_, Some(arguments)) => {
            let Some(operator) = function(name) else {
                let message = format!("the function or distribution `{name}` is not supported");
                return fail(span, message, SEE_MANUAL);
            };

            let arguments = arguments.children();
            let count = arguments.len();
            for argument in arguments {
                push_conditional(argument, tokens)?;
            }
            Token::Apply(operator, count)
        }
    };
    tokens.push((token, span));
    Ok(())
}

impl WaitingOperator {
    /// Whether it takes the operand that stands between it and `next`. Of equals the left one does,
    /// except that `=>` groups to the right.
    fn applies_before(&self, next: &Self) -> bool {
        if next.operator == Operator::Implies {
            self.precedence > next.precedence
        } else {
            self.precedence >= next.precedence
        }
    }
}

fn prefix(symbol: &Node) -> WaitingOperator {
    let operator = match symbol.text() {
        "!" => Operator::Not,
        _ => Operator::Negate,
    };
    WaitingOperator {
        operator,
        precedence: Precedence::Prefix,
        span: symbol.span(),
    }
}

fn infix(symbol: &Node) -> WaitingOperator {
    let (operator, precedence) = match symbol.text() {
        "=>" => (Operator::Implies, Precedence::Implication),
        "||" => (Operator::Or, Precedence::Disjunction),
        "&&" => (Operator::And, Precedence::Conjunction),
        "==" => (Operator::Compare(Relation::Equal), Precedence::Equality),
        "!=" => (Operator::Compare(Relation::Unequal), Precedence::Equality),
        "<" => (Operator::Compare(Relation::Below), Precedence::Order),
        "<=" => (Operator::Compare(Relation::AtMost), Precedence::Order),
        ">" => (Operator::Compare(Relation::Above), Precedence::Order),
        ">=" => (Operator::Compare(Relation::AtLeast), Precedence::Order),
        "+" => (Operator::Add, Precedence::Sum),
        "-" => (Operator::Subtract, Precedence::Sum),
        "*" => (Operator::Multiply, Precedence::Product),
        "/" => (Operator::Divide, Precedence::Product),
        // The grammar leaves only `%`.
        _ => (Operator::Call(Function::Remainder), Precedence::Product),
    };
    WaitingOperator {
        operator,
        precedence,
        span: symbol.span(),
    }
}

fn number(text: &str) -> Token<'static> {
    let is_int = text.bytes().all(|byte| byte.is_ascii_digit());
    let of_type = if is_int { Type::Int } else { Type::Real };
    Token::Literal(text.parse().unwrap_or(f64::NAN), of_type)
}

/// The function or distribution of this name.
fn function(name: &str) -> Option<Operator> {
    Some(match name {
        "min" => Operator::Call(Function::Min),
        "max" => Operator::Call(Function::Max),
        "abs" => Operator::Call(Function::Abs),
        "floor" => Operator::Call(Function::Floor),
        "ceil" => Operator::Call(Function::Ceil),
        "pow" => Operator::Call(Function::Power),
        "exp" => Operator::Call(Function::Exp),
        "sqrt" => Operator::Call(Function::Sqrt),
        "Exp" => Operator::Sample(Distribution::Exponential),
        _ => Operator::Sample(Distribution::named(name)?),
    })
}
