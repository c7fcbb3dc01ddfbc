//! The texts that diagnostics point into.

use std::sync::Arc;

use super::message::{Excerpt, Message, Place};
use super::problems::{DataLine, Diagnostic};
use super::span::{SourceId, Span};

/// Bytes shown either side of a span's start, so that a one-line file does not flood the terminal.
const EXCERPT_REACH: usize = 400;

/// Every text that a diagnostic may point into: the model, its includes and the overrides. A clone
/// shares the texts.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Arc<Source>>,
}

#[derive(Debug)]
struct Source {
    name: String,
    text: String,
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> SourceId {
        self.files.push(Arc::new(Source {
            name: name.into(),
            text: text.into(),
        }));
        SourceId(self.files.len() as u32 - 1)
    }

    pub fn text(&self, source: SourceId) -> &str {
        &self.files[source.0 as usize].text
    }

    /// The name and text of each source, in the order in which they were added.
    pub fn texts(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files
            .iter()
            .map(|file| (file.name.as_str(), file.text.as_str()))
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        let text = self.text(span.source).as_bytes();
        let before = &text[..span.start.min(text.len())];
        1 + before.iter().filter(|byte| **byte == b'\n').count()
    }

    /// The diagnostic with its place looked up.
    pub fn message(&self, diagnostic: &Diagnostic) -> Message {
        Message {
            severity: diagnostic.severity,
            message: diagnostic.message.clone(),
            help: diagnostic.help.clone(),
            remedy: diagnostic.remedy.clone(),
            place: match &diagnostic.data_line {
                Some(data_line) => Some(data_place(data_line)),
                None => diagnostic.span.and_then(|span| self.place(span)),
            },
        }
    }

    /// The diagnostic as a compiler prints it, without a final line end.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        self.message(diagnostic).render(colour)
    }

    fn place(&self, span: Span) -> Option<Place> {
        let file = self.files.get(span.source.0 as usize)?;
        let text = file.text.as_str();
        let start = text.floor_char_boundary(span.start);
        let end = text.floor_char_boundary(span.end).max(start);

        // The excerpt is the span's first line, cut short on both sides.
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..]
            .find(['\r', '\n'])
            .map_or(text.len(), |at| start + at);
        let from = text.ceil_char_boundary(line_start.max(start.saturating_sub(EXCERPT_REACH)));
        let to = text.floor_char_boundary(line_end.min(start + EXCERPT_REACH));

        Some(Place {
            file: file.name.clone(),
            line: self.line(span),
            column: 1 + text[line_start..start].chars().count(),
            bytes: start..end,
            excerpt: Some(Excerpt {
                text: text[from..to].to_owned(),
                underlined: start - from..end.min(to) - from,
            }),
        })
    }
}

fn data_place(data_line: &DataLine) -> Place {
    Place {
        file: data_line.file.clone(),
        line: data_line.line as usize,
        column: 1,
        bytes: 0..0,
        excerpt: None,
    }
}
