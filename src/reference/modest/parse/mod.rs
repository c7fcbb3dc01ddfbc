//! Modest text to its syntax tree. Pest's types stay in this module.

mod behaviour;
mod declaration;
mod expression;
mod node;

use self::declaration::FileBuilder;
use self::node::Node;
use super::error::Read;
use super::syntax::File;
use crate::diagnostic::SourceId;

/// The text must have passed `subset::check`, which bounds its nesting.
pub fn parse(text: &str, source: SourceId) -> Read<File<'_>> {
    let root = Node::parse_file(text, source)?;
    FileBuilder::default().file(root)
}
