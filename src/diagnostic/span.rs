//! Places in source text.

/// Names one text among the [`Sources`](super::Sources).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SourceId(pub(super) u32);

/// A range of bytes in one source, for messages to point at.
///
/// A span is never an identity, and so cannot be compared or hashed. Different parts of a model
/// share one in a YAML block, in a string with escapes, and behind an alias.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub source: SourceId,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(source: SourceId, start: usize, end: usize) -> Self {
        Self { source, start, end }
    }

    /// What tells where two messages point. It does not tell what they are about.
    pub(super) fn place(self) -> (SourceId, usize, usize) {
        (self.source, self.start, self.end)
    }
}
