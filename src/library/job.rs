//! What all jobs share: their messages, their progress, and how they end.

use std::ops::Deref;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

use super::error::Error;
use crate::diagnostic::{Diagnostic, Message, Sources};
use crate::progress::Progress;

/// A job's result with its warnings and notes. It dereferences to the result, and serialises as
/// the result alone, which is what the command prints under `--json`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Answer<T> {
    /// The result.
    pub value: T,
    /// What the command prints on standard error. A warning may say not to trust the result. Those
    /// that [`Progress::announce`] has heard come first.
    #[serde(skip)]
    pub messages: Vec<Message>,
}

impl<T> Deref for Answer<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// A job under way.
pub(super) struct Job<'a> {
    /// What its diagnostics point into. It may add texts of its own.
    pub sources: Sources,
    /// For the engines.
    pub progress: &'a dyn Progress,
    announced: Vec<Message>,
    remarks: Vec<Message>,
}

impl Job<'_> {
    /// Does `work`. Once `progress` has cancelled it, the job ends in an error that says so, even
    /// if an engine took the interruption for a refusal and carried on to some result.
    pub fn run<T>(
        sources: &Sources,
        progress: &dyn Progress,
        work: impl FnOnce(&mut Job) -> Result<T, Diagnostic>,
    ) -> Result<Answer<T>, Error> {
        let progress = Latch {
            inner: progress,
            was_cancelled: AtomicBool::new(false),
        };
        if progress.is_cancelled() {
            return Err(Error::cancelled());
        }

        let mut job = Job {
            sources: sources.clone(),
            progress: &progress,
            announced: Vec::new(),
            remarks: Vec::new(),
        };
        let result = work(&mut job);
        if progress.is_cancelled() {
            return Err(Error::cancelled());
        }

        match result {
            Ok(value) => Ok(Answer {
                value,
                messages: [job.announced, job.remarks].concat(),
            }),
            Err(problem) => Err(Error::new(&job.sources, &[problem])),
        }
    }

    /// Adds a message that the caller should hear at once, and not only with the result.
    pub fn announce(&mut self, diagnostic: &Diagnostic) {
        let message = self.sources.message(diagnostic);
        self.progress.announce(&message);
        self.announced.push(message);
    }

    /// Adds a message about the result.
    pub fn remark(&mut self, diagnostic: &Diagnostic) {
        self.remarks.push(self.sources.message(diagnostic));
    }
}

/// Remembers a cancellation, in case the caller's `Progress` tells of it only once.
struct Latch<'a> {
    inner: &'a dyn Progress,
    was_cancelled: AtomicBool,
}

impl Progress for Latch<'_> {
    fn plan(&self, runs: u64) {
        self.inner.plan(runs);
    }

    fn advance(&self, runs: u64) {
        self.inner.advance(runs);
    }

    fn announce(&self, message: &Message) {
        self.inner.announce(message);
    }

    fn is_cancelled(&self) -> bool {
        if self.inner.is_cancelled() {
            self.was_cancelled.store(true, Ordering::Relaxed);
        }
        self.was_cancelled.load(Ordering::Relaxed)
    }
}
