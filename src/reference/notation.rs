//! The file formats: how each is recognised, and which reader takes it.

use super::network::Network;
use super::settings::Settings;
use super::{jani, modest, realyst};
use crate::diagnostic::{Diagnostic, SourceId, Sources};

/// The largest file that is read, 128 MiB. It bounds the memory that a reader needs.
pub const MAX_FILE_BYTES: usize = 128 << 20;
/// Enough for 100,000 steps with every location written out.
const MAX_AFFORDABLE_MODEST_BYTES: usize = 36 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Modest,
    Jani,
    Realyst,
}

impl Notation {
    /// The notation that a file name's extension stands for.
    pub fn of_name(name: &str) -> Option<Self> {
        let (_, extension) = name.rsplit_once('.')?;
        match extension.to_lowercase().as_str() {
            "modest" => Some(Self::Modest),
            "jani" => Some(Self::Jani),
            "cpp" => Some(Self::Realyst),
            _ => None,
        }
    }

    /// Guesses the notation of text that has no file name, as on standard input.
    pub fn of_text(text: &str) -> Option<Self> {
        let starts_a_line = |start: &str| {
            text.lines()
                .any(|line| line.trim_start().starts_with(start))
        };

        if text.trim_start().starts_with('{') {
            text.contains("\"jani-version\"").then_some(Self::Jani)
        } else if starts_a_line("#include <") {
            Some(Self::Realyst)
        } else {
            starts_a_line("property ").then_some(Self::Modest)
        }
    }

    /// Refuses a file that would take over about 2 GB to read. A reader needs about 55 bytes for each
    /// byte of Modest, 20 for RealySt and 3 for JANI.
    pub fn check_memory(self, text: &str) -> Result<(), Diagnostic> {
        let max_bytes = match self {
            Self::Modest => MAX_AFFORDABLE_MODEST_BYTES,
            Self::Jani | Self::Realyst => MAX_FILE_BYTES,
        };
        if text.len() <= max_bytes {
            return Ok(());
        }

        let message = format!(
            "the file has over {} MB, and reading it would take too much memory",
            max_bytes >> 20
        );
        let help = "`--encoding network` makes the smallest files, and `simulate` needs none";
        Err(Diagnostic::error(message).help(help))
    }

    /// Reads a file in this notation, with `settings` in place of its own constants.
    pub fn read(
        self,
        sources: &Sources,
        source: SourceId,
        settings: &Settings,
    ) -> Result<Network, Diagnostic> {
        let text = sources.text(source);

        let mut network = match self {
            Self::Modest => modest::read(text, source, settings)?,
            Self::Jani => jani::read(text, source, settings)?,
            Self::Realyst => realyst::read(text, source, settings)?,
        };

        network.unlabel_lone_edges();
        Ok(network)
    }
}
