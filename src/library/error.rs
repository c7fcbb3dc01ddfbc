//! Why a job has no answer.

use std::fmt;

use crate::diagnostic::{Diagnostic, Message, Sources};
use crate::progress::Cancelled;

/// What went wrong. It displays as the command prints it, with each mistake's line and a remedy.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    messages: Vec<Message>,
    is_cancelled: bool,
}

impl Error {
    /// The independent mistakes, in the order of their places. At least one is an error.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// Whether the job stopped because its [`Progress`](super::Progress) asked it to.
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled
    }

    pub(super) fn new(sources: &Sources, problems: &[Diagnostic]) -> Self {
        let messages = problems.iter().map(|problem| sources.message(problem));
        Self {
            messages: messages.collect(),
            is_cancelled: false,
        }
    }

    /// For a problem that points into no text.
    pub(super) fn unplaced(problem: Diagnostic) -> Self {
        Self::new(&Sources::default(), &[problem])
    }

    pub(super) fn cancelled() -> Self {
        Self {
            is_cancelled: true,
            ..Self::unplaced(Cancelled.into())
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages: Vec<String> = self.messages.iter().map(Message::to_string).collect();
        formatter.write_str(&messages.join("\n\n"))
    }
}

/// As it displays, so that `unwrap` and `main` show something readable.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
