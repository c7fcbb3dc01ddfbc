//! Series, and the mission's start.

use pest::iterators::Pairs;

use super::{Node, Reader, Rule, child};
use crate::language::series::SeriesField;
use crate::language::syntax::{MissionStart, Name, SeriesBlock, StartRule};
use crate::language::syntax_error::Context;

impl Reader<'_> {
    pub fn lone_start(&mut self) -> Option<MissionStart> {
        self.fragment(Rule::lone_start, Context::Start)
            .map(|node| self.mission_start(node))
    }

    pub(super) fn mission_start(&self, node: Node) -> MissionStart {
        let span = self.span_of(&node);
        let rule = match node.as_rule() {
            Rule::any_moment => StartRule::Random,
            Rule::every => StartRule::Every(self.expression(child(&mut node.into_inner()))),
            Rule::expression => StartRule::After(self.expression(node)),
            _ => StartRule::Date(self.name(&node)),
        };
        MissionStart { rule, span }
    }

    pub(super) fn series(&mut self, mut children: Pairs<Rule>) -> SeriesBlock {
        let name = self.name(&child(&mut children));
        let path = self.name(&child(&mut children));

        let count = children.len();
        let settings: Vec<SeriesField> = children.filter_map(|node| self.setting(node)).collect();
        SeriesBlock {
            name,
            path,
            is_complete: settings.len() == count,
            settings,
        }
    }

    fn setting(&mut self, node: Node) -> Option<SeriesField> {
        if node.as_rule() != Rule::setting {
            return self.unreadable(&node, Rule::lone_setting, Context::Series);
        }

        let mut children = node.into_inner();
        let name = self.name(&child(&mut children));
        let value = match children.next() {
            Some(value) => self.name(&value),
            // A switch may stand alone, as its flag does.
            None => Name {
                text: "true".to_owned(),
                span: name.span,
            },
        };
        Some(SeriesField { name, value })
    }
}
