//! Series, and the mission's start.

use super::Lowering;
use super::tree::{Node, Value};
use crate::digits::exact;
use crate::language::series::SeriesField;
use crate::language::syntax::{MissionStart, Name, SeriesBlock, StartRule};

pub const EXAMPLE: &str = "series: {load: {file: meter.csv, column: Load, unit: kW}}";

impl Lowering<'_> {
    /// A path, or a map of the `file` and the fields.
    pub(super) fn series(&mut self, name: Name, node: Node) -> Option<SeriesBlock> {
        let mut record = super::Record {
            entries: Vec::new(),
            span: node.span,
        };
        let file = if let Value::Text(_) = node.value {
            node
        } else {
            record.entries = self.map(node, EXAMPLE)?;
            self.require(&mut record, "file", EXAMPLE)?
        };
        let path = self.name(file)?;

        // A list stands for a field that is repeated.
        let mut settings = Vec::new();
        for (key, node) in record.entries {
            let values = match node.value {
                Value::List(values) => values,
                _ => vec![node],
            };
            for value in values {
                settings.push(SeriesField {
                    name: key.clone(),
                    value: self.plain_text(value)?,
                });
            }
        }
        Some(SeriesBlock {
            name,
            path,
            settings,
            is_complete: true,
        })
    }

    fn plain_text(&mut self, node: Node) -> Option<Name> {
        match node.value {
            Value::Number(number) => Some(Name {
                text: exact(number),
                span: node.span,
            }),
            _ => self.name(node),
        }
    }

    /// A string as the language writes it, or `{every: D}`.
    pub(super) fn mission_start(&mut self, node: Node) -> Option<MissionStart> {
        let span = node.span;
        let rule = match &node.value {
            Value::Text(text) => return self.reader(text, span).lone_start(),
            Value::Number(_) => StartRule::After(self.expression(node)?),
            _ => {
                let example = "start: {every: 1 h}";
                let mut record = self.record(node, &["every"], example)?;
                StartRule::Every(self.required_expression(&mut record, "every", example)?)
            }
        };
        Some(MissionStart { rule, span })
    }
}
