//! `.watt` text to the syntax tree. Pest's types stay in this file.

use std::ops::Range;

use pest::Parser as _;
use pest::error::InputLocation;
use pest::iterators::{Pair, Pairs};

use super::brackets;
use super::syntax::{
    Call, Demand, Expression, Field, Form, Item, Name, Operator, Statement, StepsBlock,
    StorageBlock, VariableDeclaration,
};
use super::syntax_error::{self, Context};
use crate::diagnostic::{Diagnostic, Problems, Span};

/// About this much of a long list of steps is parsed at a time.
const BATCH_BYTES: usize = 16 << 10;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/watt.pest"]
struct Grammar;

/// Reads `text`, which stands at `origin` in its source.
pub struct Reader<'a> {
    pub text: &'a str,
    pub origin: Span,
    pub problems: &'a mut Problems,
}

type Node<'a> = Pair<'a, Rule>;

fn child<'a>(children: &mut Pairs<'a, Rule>) -> Node<'a> {
    children.next().expect("the grammar requires this child")
}

impl<'a> Reader<'a> {
    pub fn statements(&mut self) -> Vec<Statement> {
        let Some(file) = self.fragment(Rule::file, Context::File) else {
            return Vec::new();
        };
        file.into_inner()
            .filter_map(|node| self.statement(node))
            .collect()
    }

    pub fn lone_expression(&mut self) -> Option<Expression> {
        self.fragment(Rule::lone_expression, Context::Value)
            .map(|node| self.expression(node))
    }

    pub fn lone_item(&mut self) -> Option<Item> {
        self.fragment(Rule::lone_item, Context::Steps)
            .and_then(|node| self.item(node))
    }

    /// Parses the whole text as `rule`.
    fn fragment(&mut self, rule: Rule, context: Context) -> Option<Node<'a>> {
        let parsed = brackets::check(self.text, |at| self.span(at, at + 1)).and_then(|()| {
            Grammar::parse(rule, self.text)
                .map_err(|error| self.explain(context, 0..self.text.len(), error.location))
        });
        self.problems.keep(parsed)?.next()
    }

    /// Offsets are clamped to the origin, since an escaped YAML string is not its source text.
    fn span(&self, start: usize, end: usize) -> Span {
        let place = |offset: usize| (self.origin.start + offset).min(self.origin.end);
        Span::new(self.origin.source, place(start), place(end))
    }

    fn span_of(&self, node: &Node) -> Span {
        let start = node.as_span().start();
        self.span(start, start + node.as_str().trim_end().len())
    }

    fn explain(
        &self,
        context: Context,
        range: Range<usize>,
        location: InputLocation,
    ) -> Diagnostic {
        let (InputLocation::Pos(stuck) | InputLocation::Span((stuck, _))) = location;
        let before = &self.text[..range.start];
        let line = &self.text[range.clone()];
        syntax_error::explain(context, before, line, stuck, |start, end| {
            self.span(range.start + start, range.start + end)
        })
    }

    /// Reports a line that fits no rule. Parsing it again as `rule` finds where it goes wrong.
    fn unreadable<T>(&mut self, node: &Node, rule: Rule, context: Context) -> Option<T> {
        if !self.problems.is_full() {
            let location = Grammar::parse(rule, node.as_str())
                .err()
                .map_or(InputLocation::Pos(0), |e| e.location);
            let problem = self.explain(
                context,
                node.as_span().start()..node.as_span().end(),
                location,
            );
            self.problems.push(problem);
        }
        None
    }

    fn name(&self, node: &Node) -> Name {
        let mut characters = node.as_str().chars();
        if node.as_rule() == Rule::text {
            characters.next();
            characters.next_back();
        }
        Name {
            text: characters.as_str().to_owned(),
            span: self.span_of(node),
        }
    }

    fn statement(&mut self, node: Node) -> Option<Statement> {
        let mut children = node.clone().into_inner();
        Some(match node.as_rule() {
            Rule::param => Statement::Param(self.field(node)),
            Rule::horizon => Statement::Horizon(self.expression(child(&mut children))),
            Rule::include => Statement::Include(self.name(&child(&mut children))),
            Rule::storage => Statement::Storage(self.storage(children)),
            Rule::profile => {
                let start = node.as_span().start();
                let name = Name {
                    text: "profile".to_owned(),
                    span: self.span(start, start + "profile".len()),
                };
                Statement::Profile(self.steps_block(name, child(&mut children)))
            }
            Rule::device => {
                let name = self.name(&child(&mut children));
                Statement::Device(self.steps_block(name, child(&mut children)))
            }
            Rule::unreadable => return self.unreadable(&node, Rule::lone_statement, Context::File),
            _ => return None,
        })
    }

    fn field(&self, node: Node) -> Field {
        let mut children = node.into_inner();
        Field {
            name: self.name(&child(&mut children)),
            value: self.expression(child(&mut children)),
        }
    }

    fn storage(&mut self, mut children: Pairs<Rule>) -> StorageBlock {
        let kind = self.name(&child(&mut children));
        let mut block = StorageBlock {
            kind,
            fields: Vec::new(),
            variables: Vec::new(),
            derivatives: Vec::new(),
        };
        for member in children {
            match member.as_rule() {
                Rule::field => block.fields.push(self.field(member)),
                Rule::derivative => block.derivatives.push(self.field(member)),
                Rule::variable => {
                    let mut parts = member.into_inner();
                    let name = self.name(&child(&mut parts));
                    let initial = self.expression(child(&mut parts));
                    let bounds = parts
                        .next()
                        .map(|low| [self.expression(low), self.expression(child(&mut parts))]);
                    block.variables.push(VariableDeclaration {
                        name,
                        initial,
                        bounds,
                    });
                }
                _ => _ = self.unreadable::<()>(&member, Rule::lone_member, Context::Storage),
            }
        }
        block
    }

    fn steps_block(&mut self, name: Name, steps: Node) -> StepsBlock {
        let mut block = StepsBlock {
            name,
            starts: Vec::new(),
            items: Vec::new(),
        };
        self.add_entries(
            steps.into_inner(),
            &mut block.items,
            Some(&mut block.starts),
        );
        block
    }

    /// Adds steps and repeats to `items`. `starts` is `None` inside a repeat, which allows none.
    fn add_entries(
        &mut self,
        entries: Pairs<Rule>,
        items: &mut Vec<Item>,
        mut starts: Option<&mut Vec<Name>>,
    ) {
        for node in entries {
            match (node.as_rule(), starts.as_deref_mut()) {
                (Rule::EOI, _) => {}
                (Rule::start, Some(starts)) => {
                    starts.push(self.name(&child(&mut node.into_inner())))
                }
                (Rule::lines, _) => self.add_lines(
                    node.as_span().start()..node.as_span().end(),
                    items,
                    &mut starts,
                ),
                _ => items.extend(self.item(node)),
            }
        }
    }

    /// Parses a run of plain steps in batches of whole lines, to bound the parser's memory.
    fn add_lines(
        &mut self,
        mut range: Range<usize>,
        items: &mut Vec<Item>,
        starts: &mut Option<&mut Vec<Name>>,
    ) {
        while !range.is_empty() && !self.problems.is_full() {
            let least = range.end.min(range.start + BATCH_BYTES);
            let end = self.text[least..range.end]
                .find('\n')
                .map_or(range.end, |at| least + at);
            let text = &self.text[range.start..end];

            let mut reader = Reader {
                text,
                origin: self.span(range.start, end),
                problems: self.problems,
            };
            match Grammar::parse(Rule::lone_lines, text) {
                Ok(entries) => reader.add_entries(entries, items, starts.as_deref_mut()),
                Err(error) => reader.problems.push(reader.explain(
                    Context::Steps,
                    0..text.len(),
                    error.location,
                )),
            }
            range.start = end;
        }
    }

    fn item(&mut self, node: Node) -> Option<Item> {
        let mut children = node.clone().into_inner();
        let demand = match node.as_rule() {
            Rule::draw => Demand::Draw(self.expression(child(&mut children))),
            Rule::feed => Demand::Feed(self.expression(child(&mut children))),
            Rule::pair => Demand::Signed(self.expression(child(&mut children))),
            Rule::idle => Demand::Idle,
            Rule::repeat => {
                let count = child(&mut children);
                let span = Span {
                    end: self.span_of(&count).end,
                    ..self.span(node.as_span().start(), 0)
                };
                let count = (count.as_rule() != Rule::forever).then(|| self.expression(count));
                let mut body = Vec::new();
                self.add_entries(child(&mut children).into_inner(), &mut body, None);
                return Some(Item::Repeat { count, body, span });
            }
            Rule::start => {
                let problem = Diagnostic::error("`start` cannot stand inside a `repeat`")
                    .at(self.span_of(&node));
                return self.problems.keep(Err(
                    problem.help("move it to the top of the device or profile")
                ));
            }
            _ => return self.unreadable(&node, Rule::lone_item, Context::Steps),
        };
        Some(Item::Step {
            demand,
            duration: self.expression(child(&mut children)),
            span: self.span_of(&node),
        })
    }

    fn expression(&self, node: Node) -> Expression {
        let span = self.span_of(&node);
        let mut children = node.into_inner();

        // The grammar gives a flat list. Factors are gathered until a `+` or `-` ends their term.
        let mut terms = Vec::new();
        let mut sign = Operator::Add;
        let mut factors = vec![(Operator::Multiply, self.operand(&mut children))];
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
        let mut arguments = Vec::new();
        let mut label = None;
        for part in list.into_inner() {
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
