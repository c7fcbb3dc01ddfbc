//! What a stage has to say about its input, one problem at a time or several together.

use super::message::Severity;
use super::remedy::{Remedy, Spelling};
use super::span::Span;

/// A cause, with its place and a remedy where they are known.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    /// The place, where it lies in a file that is not among the sources.
    pub data_line: Option<Box<DataLine>>,
    pub help: Option<String>,
    /// The `help` as data, where it names settings.
    pub remedy: Option<Box<Remedy>>,
    /// The remedy is of no use for a value outside a model, such as a flag's.
    pub is_help_for_models: bool,
}

/// A line in a file of measurements, which is too long to keep as text.
#[derive(Clone, Debug, PartialEq)]
pub struct DataLine {
    /// Empty until a caller that knows the file's name fills it in.
    pub file: String,
    pub line: u64,
}

impl Diagnostic {
    fn new(severity: Severity, message: String) -> Self {
        Self {
            severity,
            message,
            span: None,
            data_line: None,
            help: None,
            remedy: None,
            is_help_for_models: false,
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

    pub fn at_data_line(mut self, line: u64) -> Self {
        let file = String::new();
        self.data_line = Some(Box::new(DataLine { file, line }));
        self
    }

    /// Settings are spelled as flags, until [`Self::spelled`] says otherwise.
    pub fn help(mut self, remedy: impl Into<Remedy>) -> Self {
        let remedy = remedy.into();
        self.help = Some(remedy.spelled(Spelling::Flag));
        self.remedy = remedy.has_settings().then(|| Box::new(remedy));
        self.is_help_for_models = false;
        self
    }

    /// Spells its settings anew. Python still makes them keywords.
    pub fn spelled(mut self, spelling: Spelling) -> Self {
        if let Some(remedy) = &self.remedy {
            self.help = Some(remedy.spelled(spelling));
        }
        self
    }

    /// For settings that stand in a model's text, and so are fields in every front end.
    pub fn with_fields(self) -> Self {
        Self {
            remedy: None,
            ..self.spelled(Spelling::Field)
        }
    }

    /// A remedy that only a model's text can follow, such as declaring a `param`.
    pub fn help_for_models(self, remedy: impl Into<String>) -> Self {
        Self {
            is_help_for_models: true,
            ..self.help(remedy)
        }
    }

    /// Whether it shows the reader this place, which several parts of a model may share.
    pub fn points_at(&self, span: Span) -> bool {
        self.span.map(Span::place) == Some(span.place())
    }

    /// The cause and the remedy in one line, for a value outside a model.
    pub fn one_line(self) -> String {
        match self.help {
            Some(help) if !self.is_help_for_models => format!("{}; {help}", self.message),
            _ => self.message,
        }
    }
}

/// Two diagnostics are equal if a reader cannot tell them apart.
impl PartialEq for Diagnostic {
    fn eq(&self, other: &Self) -> bool {
        self.severity == other.severity
            && self.message == other.message
            && self.span.map(Span::place) == other.span.map(Span::place)
            && self.data_line == other.data_line
            && self.help == other.help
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
