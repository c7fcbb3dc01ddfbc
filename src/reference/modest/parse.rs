//! Modest text to its syntax tree.

use pest::Parser as _;
use pest::iterators::{Pair, Pairs};

use super::subset;
use super::syntax::{
    Behaviour, Declaration, Direction, Expression, File, Form, Kind, Label, Name, Outcome, Process,
    Query, Token,
};
use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::reference::syntax_error;
use crate::reference::term::{Function, Law, Relation};
use crate::reference::typed::{Operator, Type};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/modest.pest"]
struct Grammar;

type Node<'a> = Pair<'a, Rule>;
type Read<T> = Result<T, Diagnostic>;

struct Parser<'a> {
    source: SourceId,
    file: File<'a>,
}

pub fn parse(text: &str, source: SourceId) -> Read<File<'_>> {
    subset::check(text, source)?;
    let help = format!(
        "no `;` stands before `}}` or `::`, and `if` needs braces and an `else`; {}",
        subset::HELP
    );
    let mut nodes = Grammar::parse(Rule::file, text)
        .map_err(|error| syntax_error(text, source, error.location, &help))?;
    let mut parser = Parser {
        source,
        file: File {
            processes: Vec::new(),
            behaviours: Vec::new(),
        },
    };
    parser.process(
        Name {
            text: "",
            span: Span::new(source, 0, 0),
        },
        child(&mut nodes).into_inner(),
    )?;
    Ok(parser.file)
}

fn child<'a>(children: &mut Pairs<'a, Rule>) -> Node<'a> {
    children.next().expect("the grammar requires this child")
}

fn child_if<'a>(children: &mut Pairs<'a, Rule>, rule: Rule) -> Option<Node<'a>> {
    children
        .peek()
        .filter(|next| next.as_rule() == rule)
        .and_then(|_| children.next())
}

/// An operator, and how tightly it binds.
fn infix(symbol: &str) -> (Operator, u8) {
    match symbol {
        "=>" => (Operator::Implies, 0),
        "||" => (Operator::Or, 1),
        "&&" => (Operator::And, 2),
        "==" => (Operator::Compare(Relation::Equal), 3),
        "!=" => (Operator::Compare(Relation::Unequal), 3),
        "<" => (Operator::Compare(Relation::Below), 4),
        "<=" => (Operator::Compare(Relation::AtMost), 4),
        ">" => (Operator::Compare(Relation::Above), 4),
        ">=" => (Operator::Compare(Relation::AtLeast), 4),
        "+" | "++" | "+=" => (Operator::Add, 5),
        "-" | "--" | "-=" => (Operator::Subtract, 5),
        "*" => (Operator::Multiply, 6),
        "/" => (Operator::Divide, 6),
        _ => (Operator::Call(Function::Remainder), 6),
    }
}

fn function(name: &str) -> Option<Operator> {
    Some(Operator::Call(match name {
        "min" => Function::Min,
        "max" => Function::Max,
        "abs" => Function::Abs,
        "floor" => Function::Floor,
        "ceil" => Function::Ceil,
        "pow" => Function::Power,
        "exp" => Function::Exp,
        "sqrt" => Function::Sqrt,
        "Exp" => return Some(Operator::Sample(Law::Exponential)),
        _ => return Law::named(name).map(Operator::Sample),
    }))
}

impl<'a> Parser<'a> {
    fn span(&self, node: &Node) -> Span {
        let start = node.as_span().start();
        Span::new(self.source, start, start + node.as_str().trim_end().len())
    }

    fn name(&self, node: Node<'a>) -> Name<'a> {
        Name {
            text: node.as_str(),
            span: self.span(&node),
        }
    }

    fn process(&mut self, name: Name<'a>, children: Pairs<'a, Rule>) -> Read<usize> {
        let mut process = Process {
            name,
            parameters: 0,
            declarations: Vec::new(),
            body: 0,
        };
        for node in children {
            match node.as_rule() {
                Rule::sequence => process.body = self.sequence(node)?,
                Rule::EOI => {}
                rule => {
                    process.parameters += usize::from(rule == Rule::parameter);
                    self.declaration(node, &mut process.declarations)?;
                }
            }
        }
        self.file.processes.push(process);
        Ok(self.file.processes.len() - 1)
    }

    fn declaration(&mut self, node: Node<'a>, list: &mut Vec<Declaration<'a>>) -> Read<()> {
        let (rule, mut children) = (node.as_rule(), node.into_inner());
        match rule {
            Rule::process => list.push(Declaration::Process(
                self.process(self.name(child(&mut children)), children)?,
            )),
            Rule::actions => {
                let is_broadcast = child_if(&mut children, Rule::broadcast).is_some();
                list.extend(children.map(|name| Declaration::Action {
                    name: self.name(name),
                    is_broadcast,
                }));
            }
            Rule::derivative => list.push(Declaration::Derivative(
                self.name(child(&mut children)),
                self.expression(child(&mut children))?,
            )),
            Rule::property => {
                let name = self.name(child(&mut children));
                list.push(Declaration::Property(
                    name,
                    child_if(&mut children, Rule::reachability)
                        .map(|query| self.query(query))
                        .transpose()?,
                ));
            }
            _ => {
                let mut parts = child(&mut children).into_inner();
                let mut kind = Kind {
                    name: self.name(child(&mut parts)),
                    range: None,
                };
                if let Some(low) = parts.next() {
                    kind.range = Some(Box::new([
                        self.expression(low)?,
                        self.expression(child(&mut parts))?,
                    ]));
                }
                for binding in children {
                    let mut parts = binding.clone().into_inner();
                    let name = self.name(parts.next().unwrap_or(binding));
                    let value = parts
                        .next()
                        .map(|value| self.expression(value))
                        .transpose()?;
                    list.push(Declaration::Value {
                        name,
                        kind: kind.clone(),
                        value,
                        is_constant: rule == Rule::constants,
                    });
                }
            }
        }
        Ok(())
    }

    fn query(&self, node: Node<'a>) -> Read<Box<Query<'a>>> {
        let mut children = node.into_inner();
        let mut part = |rule| {
            child_if(&mut children, rule)
                .map(|part| self.expression(child(&mut part.into_inner())))
                .transpose()
        };
        let (meanwhile, bound) = (part(Rule::meanwhile)?, part(Rule::time_bound)?);
        Ok(Box::new(Query {
            meanwhile,
            bound,
            goal: self.expression(child(&mut children))?,
        }))
    }

    fn add(&mut self, form: Form<'a>, span: Span) -> usize {
        self.file.behaviours.push(Behaviour { form, span });
        self.file.behaviours.len() - 1
    }

    fn sequence(&mut self, node: Node<'a>) -> Read<usize> {
        let mut parts = node
            .into_inner()
            .map(|part| self.prefixed(part))
            .collect::<Read<Vec<_>>>()?;
        let last = parts.pop().expect("a sequence is not empty");
        Ok(parts.into_iter().rfold(last, |rest, first| {
            self.add(Form::Then(first, rest), self.file.behaviours[first].span)
        }))
    }

    fn prefixed(&mut self, node: Node<'a>) -> Read<usize> {
        let mut nodes = node.into_inner().rev();
        let primary = nodes.next().expect("the grammar requires a behaviour");
        let mut is_block = primary.as_rule() == Rule::block;
        let mut inner = self.primary(primary)?;
        for prefix in nodes {
            let (rule, span, mut parts) =
                (prefix.as_rule(), self.span(&prefix), prefix.into_inner());
            let form = match rule {
                Rule::restrict => {
                    Form::Restrict(parts.map(|label| self.label(label)).collect(), inner)
                }
                Rule::when => Form::When(self.expression(child(&mut parts))?, inner),
                _ if is_block => Form::Throughout(self.expression(child(&mut parts))?, inner),
                _ => Form::Invariant(self.expression(child(&mut parts))?, inner),
            };
            (inner, is_block) = (self.add(form, span), false);
        }
        Ok(inner)
    }

    fn primary(&mut self, node: Node<'a>) -> Read<usize> {
        let (rule, span, mut children) = (node.as_rule(), self.span(&node), node.into_inner());
        let form = match rule {
            Rule::block => return self.sequence(child(&mut children)),
            Rule::if_else => return self.if_else(children, span),
            Rule::stop => Form::Stop,
            Rule::break_step => Form::Break(self.assignments(&mut children)?),
            Rule::call => {
                let name = self.name(child(&mut children));
                Form::Call(
                    name,
                    child(&mut children)
                        .into_inner()
                        .map(|argument| self.expression(argument))
                        .collect::<Read<_>>()?,
                )
            }
            Rule::step => {
                let label = child_if(&mut children, Rule::label).map(|label| self.label(label));
                let outcomes = match children.peek().map(|next| next.as_rule()) {
                    Some(Rule::outcome) => children
                        .map(|outcome| self.outcome(outcome.into_inner()))
                        .collect::<Read<_>>()?,
                    _ => vec![self.outcome(children)?],
                };
                Form::Step { label, outcomes }
            }
            _ => {
                let choices = children
                    .map(|choice| self.sequence(choice))
                    .collect::<Read<_>>()?;
                match rule {
                    Rule::par => Form::Par(choices),
                    Rule::alt => Form::Alt(choices),
                    _ => Form::Loop(self.add(Form::Alt(choices), span)),
                }
            }
        };
        Ok(self.add(form, span))
    }

    /// An `if` is an `alt` of two guards.
    fn if_else(&mut self, children: Pairs<'a, Rule>, span: Span) -> Read<usize> {
        let mut nodes = children.rev();
        let mut rest = self.primary(nodes.next().expect("the grammar requires an else"))?;
        while let Some((block, condition)) = nodes.next().zip(nodes.next()) {
            let (then, condition) = (self.primary(block)?, self.expression(condition)?);
            let negated =
                Expression([&condition.0[..], &[(Token::Apply(Operator::Not, 1), span)]].concat());
            let choices = vec![
                self.add(Form::When(condition, then), span),
                self.add(Form::When(negated, rest), span),
            ];
            rest = self.add(Form::Alt(choices), span);
        }
        Ok(rest)
    }

    fn label(&self, node: Node<'a>) -> Label<'a> {
        let mut parts = node.into_inner();
        let name = self.name(child(&mut parts));
        let direction = parts.next().map_or(Direction::Shared, |mark| {
            if mark.as_str() == "!" {
                Direction::Send
            } else {
                Direction::Receive
            }
        });
        Label { name, direction }
    }

    fn outcome(&mut self, mut parts: Pairs<'a, Rule>) -> Read<Outcome<'a>> {
        let weight = child_if(&mut parts, Rule::expression)
            .map(|weight| self.expression(weight))
            .transpose()?;
        Ok(Outcome {
            weight,
            assignments: self.assignments(&mut parts)?,
            then: parts.next().map(|rest| self.sequence(rest)).transpose()?,
        })
    }

    fn assignments(&self, parts: &mut Pairs<'a, Rule>) -> Read<Vec<(Name<'a>, Expression<'a>)>> {
        let assignment = |node: Node<'a>| {
            let (span, mut parts) = (self.span(&node), node.into_inner());
            let (name, symbol) = (self.name(child(&mut parts)), child(&mut parts).as_str());
            let mut value = parts.next().map_or(
                Ok(Expression(vec![(Token::Literal(1.0, Type::Int), span)])),
                |value| self.expression(value),
            )?;
            if symbol != "=" {
                value.0.insert(0, (Token::Name(name.text), name.span));
                value.0.push((Token::Apply(infix(symbol).0, 2), span));
            }
            Ok((name, value))
        };
        child_if(parts, Rule::assignments)
            .into_iter()
            .flat_map(Node::into_inner)
            .map(assignment)
            .collect()
    }

    fn expression(&self, node: Node<'a>) -> Read<Expression<'a>> {
        let mut tokens = Vec::new();
        self.emit(node, &mut tokens)?;
        tokens.shrink_to_fit();
        Ok(Expression(tokens))
    }

    fn emit(&self, node: Node<'a>, tokens: &mut Vec<(Token<'a>, Span)>) -> Read<()> {
        let (rule, span, text, mut children) = (
            node.as_rule(),
            self.span(&node),
            node.as_str(),
            node.into_inner(),
        );
        match rule {
            Rule::expression => {
                let conditionals = children.len() / 2;
                children.try_for_each(|chain| self.chain(chain, tokens))?;
                tokens.extend(std::iter::repeat_n(
                    (Token::Apply(Operator::If, 3), span),
                    conditionals,
                ));
            }
            Rule::number => {
                let of_type = if text.bytes().all(|byte| byte.is_ascii_digit()) {
                    Type::Int
                } else {
                    Type::Real
                };
                tokens.push((
                    Token::Literal(text.parse().unwrap_or(f64::NAN), of_type),
                    span,
                ));
            }
            _ => {
                let token = match (child(&mut children).as_str(), children.next()) {
                    (truth @ ("true" | "false"), None) => {
                        Token::Literal(f64::from(truth == "true"), Type::Bool)
                    }
                    (name, None) => Token::Name(name),
                    ("der", Some(arguments)) => {
                        Token::Derivative(arguments.as_str().trim_matches(['(', ')', ' ']))
                    }
                    (name, Some(arguments)) => {
                        let unknown = || {
                            Diagnostic::error(format!(
                                "the function or distribution `{name}` is not supported"
                            ))
                            .at(span)
                            .help(subset::HELP)
                        };
                        let (operator, mut arguments) =
                            (function(name).ok_or_else(unknown)?, arguments.into_inner());
                        let count = arguments.len();
                        arguments.try_for_each(|argument| self.emit(argument, tokens))?;
                        Token::Apply(operator, count)
                    }
                };
                tokens.push((token, span));
            }
        }
        Ok(())
    }

    /// Dijkstra's shunting yard. An operator's token has the span of its symbol.
    fn chain(&self, node: Node<'a>, tokens: &mut Vec<(Token<'a>, Span)>) -> Read<()> {
        let mut waiting: Vec<(Operator, u8, Span)> = Vec::new();
        let token = |(operator, _, span): (Operator, u8, Span)| {
            (Token::Apply(operator, operator.arity()), span)
        };
        for part in node.into_inner() {
            match part.as_rule() {
                Rule::prefix => waiting.push((
                    if part.as_str() == "!" {
                        Operator::Not
                    } else {
                        Operator::Negate
                    },
                    7,
                    self.span(&part),
                )),
                Rule::infix => {
                    let (operator, binding) = infix(part.as_str());
                    let least = binding + u8::from(operator == Operator::Implies);
                    tokens.extend(
                        std::iter::from_fn(|| waiting.pop_if(|earlier| earlier.1 >= least))
                            .map(token),
                    );
                    waiting.push((operator, binding, self.span(&part)));
                }
                _ => self.emit(part, tokens)?,
            }
        }
        tokens.extend(waiting.into_iter().rev().map(token));
        Ok(())
    }
}
