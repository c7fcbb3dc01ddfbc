//! Places in source text, messages about them, and the one renderer of both.
//!
//! Imports nothing else from the crate.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// Names one text among the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SourceId(u32);

/// A range of bytes in one source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub source: SourceId,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(source: SourceId, start: usize, end: usize) -> Self {
        Self { source, start, end }
    }
}

/// Every text that a diagnostic may point into: the model, its includes and the overrides.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Source>,
}

#[derive(Clone, Debug)]
struct Source {
    name: String,
    text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

/// A cause, with its place and a remedy where they are known.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
}

impl Diagnostic {
    fn new(severity: Severity, message: String) -> Self {
        Self {
            severity,
            message,
            span: None,
            help: None,
        }
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    pub fn at(mut self, span: Span) -> Self {
        self.span = Some(span);
        self
    }

    pub fn help(mut self, remedy: impl Into<String>) -> Self {
        self.help = Some(remedy.into());
        self
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    // Any one letter is a single edit from any other.
    let allowed = (word.chars().count() / 3).clamp(usize::from(word.chars().count() > 1), 3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 4 * allowed && word.len() < 200)
        .map(|candidate| {
            (
                strsim::osa_distance(&word, &candidate.to_lowercase()),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// Bytes shown either side of a span's start, so that a one-line file does not flood the terminal.
const EXCERPT_REACH: usize = 400;

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> SourceId {
        self.files.push(Source {
            name: name.into(),
            text: text.into(),
        });
        SourceId(self.files.len() as u32 - 1)
    }

    pub fn name(&self, source: SourceId) -> &str {
        &self.files[source.0 as usize].name
    }

    pub fn text(&self, source: SourceId) -> &str {
        &self.files[source.0 as usize].text
    }

    /// The name and text of each source.
    pub fn texts(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files
            .iter()
            .map(|file| (file.name.as_str(), file.text.as_str()))
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        let text = self.text(span.source).as_bytes();
        1 + text[..span.start.min(text.len())]
            .iter()
            .filter(|byte| **byte == b'\n')
            .count()
    }

    /// The message as a compiler prints it, without a final line end.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let level = match diagnostic.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&diagnostic.message));
        if let Some(span) = diagnostic
            .span
            .filter(|span| (span.source.0 as usize) < self.files.len())
        {
            let text = self.text(span.source);
            let start = text.floor_char_boundary(span.start);
            let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
            let line_end = text[start..]
                .find(['\r', '\n'])
                .map_or(text.len(), |at| start + at);
            let from = text.ceil_char_boundary(line_start.max(start.saturating_sub(EXCERPT_REACH)));
            let to = text.floor_char_boundary(line_end.min(start + EXCERPT_REACH));
            let end = text.floor_char_boundary(span.end).clamp(start, to);
            group = group.element(
                Snippet::source(&text[from..to])
                    .line_start(self.line(span))
                    .path(self.name(span.source))
                    .annotation(AnnotationKind::Primary.span(start - from..end - from)),
            );
        }
        if let Some(help) = &diagnostic.help {
            group = group.element(Level::HELP.message(help));
        }
        let renderer = if colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let text = renderer.render(&[group]);
        // Without an excerpt, the bar that would stand beside it is an empty line.
        let is_kept = |(index, _): &(usize, &str)| {
            diagnostic.span.is_some() || *index != diagnostic.message.lines().count()
        };
        text.lines()
            .enumerate()
            .filter(is_kept)
            .map(|(_, line)| line)
            .collect::<Vec<_>>()
            .join("\n")
    }
}

/// Collects independent mistakes, so that they are reported together.
#[derive(Clone, Debug, Default)]
pub struct Problems {
    list: Vec<Diagnostic>,
    errors: usize,
}

impl Problems {
    /// Further errors, and further warnings, are dropped: nobody reads them.
    const SHOWN: usize = 20;

    pub fn push(&mut self, problem: Diagnostic) {
        let is_error = problem.severity == Severity::Error;
        let shown = if is_error {
            self.errors
        } else {
            self.list.len() - self.errors
        };
        if shown < Self::SHOWN && !self.list.contains(&problem) {
            self.errors += usize::from(is_error);
            self.list.push(problem);
        }
    }

    /// The value, or `None` with the error recorded.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|problem| self.push(problem)).ok()
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn is_full(&self) -> bool {
        self.errors >= Self::SHOWN
    }

    /// In the order of their places.
    pub fn into_sorted(mut self) -> Vec<Diagnostic> {
        self.list.sort_by_key(|problem| {
            problem
                .span
                .map_or((u32::MAX, 0), |span| (span.source.0, span.start))
        });
        self.list
    }
}

/// "did you mean", or else the list of `candidates` after `introduction`.
pub fn suggest(word: &str, candidates: &[&str], introduction: &str) -> String {
    match closest(word, candidates.iter().copied()) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => {
            let more = if candidates.len() > 20 { ", ..." } else { "" };
            format!(
                "{introduction} {}{more}",
                candidates[..candidates.len().min(20)].join(", ")
            )
        }
    }
}
