//! `.watt` text to the syntax tree. Pest's types stay in this module.

mod expression;
mod series;
mod steps;

use std::ops::Range;

use pest::Parser as _;
use pest::error::InputLocation;
use pest::iterators::{Pair, Pairs};

use super::brackets;
use super::syntax::{
    Condition, Expression, Field, Item, Name, Statement, StorageBlock, VariableDeclaration,
};
use super::syntax_error::{self, Context};
use crate::diagnostic::{Diagnostic, Problems, Span};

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

/// The line from its `if` on, if it starts with `else if`.
fn after_else(line: &str) -> Option<&str> {
    let (first, rest) = line.split_once(' ')?;
    let rest = rest.trim_start();
    let is_chained =
        first.eq_ignore_ascii_case("else") && rest.get(..2)?.eq_ignore_ascii_case("if");
    is_chained.then_some(rest)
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

    pub fn lone_condition(&mut self) -> Option<Condition> {
        self.fragment(Rule::lone_condition, Context::Condition)
            .map(|node| self.condition(node))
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
            let stuck_in = |line| Grammar::parse(rule, line).err().map(|error| error.location);

            // The mistake of an `else if` is in its `if`, unless that has none.
            let line = after_else(node.as_str())
                .filter(|rest| stuck_in(rest).is_some())
                .unwrap_or(node.as_str());
            let location = stuck_in(line).unwrap_or(InputLocation::Pos(0));
            let end = node.as_span().end();
            let problem = self.explain(context, end - line.len()..end, location);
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
            Rule::binding => Statement::Let(self.field(node)),
            Rule::horizon => Statement::Horizon(self.expression(child(&mut children))),
            Rule::include => Statement::Include(self.name(&child(&mut children))),
            Rule::series => Statement::Series(self.series(children)),
            Rule::mission => Statement::Start(self.mission_start(child(&mut children))),
            Rule::storage => Statement::Storage(self.storage(children)),
            Rule::policy => Statement::Policy(self.name(&child(&mut children))),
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
            name: None,
            fields: Vec::new(),
            variables: Vec::new(),
            derivatives: Vec::new(),
        };
        for member in children {
            match member.as_rule() {
                Rule::name => block.name = Some(self.name(&member)),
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
}
