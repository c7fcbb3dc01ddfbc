//! The blocks of a device.

use std::ops::Range;

use pest::Parser as _;
use pest::iterators::Pairs;

use super::{Grammar, Node, Reader, Rule, child};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::syntax::{Demand, Item, Name, StepsBlock};
use crate::language::syntax_error::Context;

/// About this much of a long list of steps is parsed at a time.
const BATCH_BYTES: usize = 16 << 10;

impl Reader<'_> {
    pub(super) fn steps_block(&mut self, name: Name, steps: Node) -> StepsBlock {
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

    /// Adds to `items`. `starts` is `None` in an inner block, which allows none.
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

    fn inner_block(&mut self, steps: Node) -> Vec<Item> {
        let mut items = Vec::new();
        self.add_entries(steps.into_inner(), &mut items, None);
        items
    }

    pub(super) fn item(&mut self, node: Node) -> Option<Item> {
        let mut children = node.clone().into_inner();
        Some(match node.as_rule() {
            Rule::draw | Rule::feed | Rule::pair | Rule::idle => self.step(node),
            Rule::repeat => {
                let count = child(&mut children);
                Item::Repeat {
                    span: self.span_up_to(&node, &count),
                    count: (count.as_rule() != Rule::forever).then(|| self.expression(count)),
                    body: self.inner_block(child(&mut children)),
                }
            }
            Rule::binding => Item::Let(self.field(node)),
            Rule::conditional => self.conditional(node),
            Rule::choice => self.choice(node),
            Rule::mode => Item::Mode {
                name: self.name(&child(&mut children)),
                body: self.inner_block(child(&mut children)),
            },
            Rule::goto => Item::Goto(self.name(&child(&mut children))),
            Rule::stop => Item::Stop(self.span_of(&node)),
            Rule::start => {
                let problem = Diagnostic::error(
                    "`start` cannot stand inside a `repeat` or another inner block",
                )
                .at(self.span_of(&node))
                .help("move it to the top of the device or profile");
                return self.problems.keep(Err(problem));
            }
            _ => return self.unreadable(&node, Rule::lone_item, Context::Steps),
        })
    }

    /// From the start of `node` to the end of its `part`.
    fn span_up_to(&self, node: &Node, part: &Node) -> Span {
        Span {
            end: self.span_of(part).end,
            ..self.span(node.as_span().start(), 0)
        }
    }

    fn step(&mut self, node: Node) -> Item {
        let span = self.span_of(&node);
        let rule = node.as_rule();
        let mut children = node.into_inner();
        let demand = match rule {
            Rule::draw => Demand::Draw(self.expression(child(&mut children))),
            Rule::feed => Demand::Feed(self.expression(child(&mut children))),
            Rule::pair => Demand::Signed(self.expression(child(&mut children))),
            _ => Demand::Idle,
        };

        let mut duration = None;
        let mut until = None;
        for part in children {
            match part.as_rule() {
                Rule::condition => until = Some(Box::new(self.condition(part))),
                _ => duration = Some(self.expression(part)),
            }
        }
        Item::Step {
            demand,
            duration,
            until,
            span,
        }
    }

    fn conditional(&mut self, node: Node) -> Item {
        let mut children = node.clone().into_inner();
        let span = self.span_up_to(&node, &child(&mut children.clone()));

        let mut cases = Vec::new();
        let mut otherwise = Vec::new();
        while let Some(part) = children.next() {
            match part.as_rule() {
                Rule::otherwise => otherwise = self.inner_block(child(&mut part.into_inner())),
                _ => cases.push((self.condition(part), self.inner_block(child(&mut children)))),
            }
        }
        Item::If {
            cases,
            otherwise,
            span,
        }
    }

    fn choice(&mut self, node: Node) -> Item {
        let start = node.as_span().start();
        let span = self.span(start, start + "choose".len());

        let mut branches = Vec::new();
        let mut otherwise = Vec::new();
        for part in node.into_inner() {
            let rule = part.as_rule();
            let mut children = part.into_inner();
            match rule {
                Rule::otherwise => otherwise = self.inner_block(child(&mut children)),
                _ => branches.push((
                    self.expression(child(&mut children)),
                    self.inner_block(child(&mut children)),
                )),
            }
        }
        Item::Choose {
            branches,
            otherwise,
            span,
        }
    }
}
