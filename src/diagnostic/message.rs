//! A message that needs no sources, and how it is shown.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::Serialize;

use super::remedy::{Remedy, Spelling};

/// How serious a [`Message`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    /// Something cannot be done, or a check has failed.
    Error,
    /// There is a result, but it may not be what was meant.
    Warning,
    /// A fact that is good to know.
    Note,
}

/// An error, a warning or a note. It displays as the command prints it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// How serious it is.
    pub severity: Severity,
    /// What is the matter.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// The text that it is about.
    pub place: Option<Place>,
    #[serde(skip)]
    pub(super) remedy: Option<Box<Remedy>>,
}

/// A stretch of a file's text. In a file of measurements only the line is known, so `column` is 1
/// and `bytes` is `0..0`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The file's name, or `--set` or `--vary` for a value that was given beside the files.
    pub file: String,
    /// The line on which it starts, counted from 1.
    pub line: usize,
    /// The character of that line at which it starts, counted from 1.
    pub column: usize,
    /// Its bytes in the decoded text, which is UTF-8 with `\n` line ends.
    pub bytes: Range<usize>,
    #[serde(skip)]
    pub(super) excerpt: Option<Excerpt>,
}

/// The part of a line that is shown under a message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Excerpt {
    pub text: String,
    pub underlined: Range<usize>,
}

impl Message {
    /// For the Python package, whose settings are keywords. It is no part of the public API.
    #[doc(hidden)]
    pub fn with_keywords(&self) -> Self {
        let mut message = self.clone();
        if let Some(remedy) = &self.remedy {
            message.help = Some(remedy.spelled(Spelling::Keyword));
        }
        message
    }

    /// Whether [`Self::render`] shows the text that the message is about.
    pub fn has_excerpt(&self) -> bool {
        matches!(&self.place, Some(place) if place.excerpt.is_some())
    }

    /// The message as a compiler prints it, without a final line end. `colour` adds a terminal's
    /// escape codes.
    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let excerpt = self.place.as_ref().and_then(|place| place.excerpt.as_ref());
        if let Some((place, excerpt)) = self.place.as_ref().zip(excerpt) {
            let underline = AnnotationKind::Primary.span(excerpt.underlined.clone());
            let snippet = Snippet::source(&excerpt.text)
                .line_start(place.line)
                .path(&place.file)
                .annotation(underline);
            group = group.element(snippet);
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }

        let renderer = if colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let text = renderer.render(&[group]);

        // Without an excerpt, the bar that would stand beside it is an empty line after the title.
        let mut lines: Vec<&str> = text.lines().collect();
        let title_lines = self.message.lines().count();
        if excerpt.is_none() && title_lines < lines.len() {
            lines.remove(title_lines);
        }
        lines.join("\n")
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}
