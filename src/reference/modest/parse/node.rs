//! The nodes of pest's parse tree, together with the source that they point into.

use pest::Parser as _;
use pest::iterators::{Pair, Pairs};

use crate::diagnostic::{SourceId, Span};
use crate::reference::modest::error::{Read, SEE_MANUAL};
use crate::reference::modest::syntax::Name;
use crate::reference::syntax_error::syntax_error;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/modest.pest"]
struct Grammar;

pub struct Node<'a> {
    pair: Pair<'a, Rule>,
    source: SourceId,
}

/// The children of a node that have not been taken yet.
pub struct Children<'a> {
    pairs: Pairs<'a, Rule>,
    source: SourceId,
}

impl<'a> Node<'a> {
    pub fn parse_file(text: &'a str, source: SourceId) -> Read<Self> {
        let pairs = Grammar::parse(Rule::file, text).map_err(|error| {
            let help = format!(
                "no `;` stands before `}}` or `::`, and `if` needs braces and an `else`; \
                 {SEE_MANUAL}"
            );
            syntax_error(text, source, error.location, &help)
        })?;
        Ok(Children { pairs, source }.required())
    }

    pub fn rule(&self) -> Rule {
        self.pair.as_rule()
    }

    pub fn text(&self) -> &'a str {
        self.pair.as_str()
    }

    /// Its place, without the white space that pest includes after an absent optional part.
    pub fn span(&self) -> Span {
        let start = self.pair.as_span().start();
        Span::new(self.source, start, start + self.text().trim_end().len())
    }

    pub fn name(&self) -> Name<'a> {
        Name {
            text: self.text(),
            span: self.span(),
        }
    }

    pub fn children(self) -> Children<'a> {
        Children {
            pairs: self.pair.into_inner(),
            source: self.source,
        }
    }
}

impl<'a> Children<'a> {
    /// Takes the next child, which the grammar guarantees.
    pub fn required(&mut self) -> Node<'a> {
        self.next().expect("the grammar requires this child")
    }

    /// Takes the last child, which the grammar guarantees.
    pub fn required_last(&mut self) -> Node<'a> {
        self.next_back().expect("the grammar requires this child")
    }

    /// Takes the next child if it is a `rule`.
    pub fn optional(&mut self, rule: Rule) -> Option<Node<'a>> {
        if self.is_next(rule) {
            self.next()
        } else {
            None
        }
    }

    pub fn is_next(&self, rule: Rule) -> bool {
        self.pairs.peek().is_some_and(|next| next.as_rule() == rule)
    }

    fn node(&self, pair: Pair<'a, Rule>) -> Node<'a> {
        Node {
            pair,
            source: self.source,
        }
    }
}

impl<'a> Iterator for Children<'a> {
    type Item = Node<'a>;

    fn next(&mut self) -> Option<Node<'a>> {
        let pair = self.pairs.next()?;
        Some(self.node(pair))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.pairs.size_hint()
    }
}

impl<'a> DoubleEndedIterator for Children<'a> {
    fn next_back(&mut self) -> Option<Node<'a>> {
        let pair = self.pairs.next_back()?;
        Some(self.node(pair))
    }
}

impl ExactSizeIterator for Children<'_> {}
