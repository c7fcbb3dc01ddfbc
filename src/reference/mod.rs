//! The reference simulator: reads a Modest, JANI or RealySt file and executes it.
//!
//! It knows nothing of batteries, and shares no code with what wrote the file, so that its agreement
//! with the fast simulator is evidence. May import only the base.

mod jani;
mod modest;
mod network;
mod realyst;
mod run;
mod settings;
mod term;
mod typed;

pub use network::Network;
pub use run::Policy;
pub use settings::Settings;

use self::network::Property;
use self::run::Interpreter;
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span, suggest};
use crate::progress::Progress;
use crate::sampling::{Counts, Effort, Estimate, split};

pub const MAX_FILE_BYTES: usize = 128 << 20;
pub const DEFAULT_RUN_LENGTH: u64 = 10_000_000;
/// About a millisecond of steps, which is what a thread takes at a time.
const STEPS_PER_PIECE: u64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Modest,
    Jani,
    Realyst,
}

impl Notation {
    pub fn of_name(name: &str) -> Option<Self> {
        match name.rsplit_once('.')?.1.to_lowercase().as_str() {
            "modest" => Some(Self::Modest),
            "jani" => Some(Self::Jani),
            "cpp" => Some(Self::Realyst),
            _ => None,
        }
    }

    /// For text without a telling name, as on standard input.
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

    pub fn read(
        self,
        sources: &Sources,
        source: SourceId,
        settings: &Settings,
    ) -> Result<Network, Diagnostic> {
        let mut network = match self {
            Self::Modest => modest::read(sources.text(source), source, settings),
            Self::Jani => jani::read(sources.text(source), source, settings),
            Self::Realyst => realyst::read(sources.text(source), source, settings),
        }?;
        network.unlabel_lone_edges();
        Ok(network)
    }
}

/// Where a pest parser got stuck, as a message about `text`.
fn syntax_error(
    text: &str,
    source: SourceId,
    location: pest::error::InputLocation,
    help: &str,
) -> Diagnostic {
    let (pest::error::InputLocation::Pos(at) | pest::error::InputLocation::Span((at, _))) =
        location;
    let rest = &text[at..];
    let length = rest
        .find(|c: char| !c.is_alphanumeric() && c != '_')
        .unwrap_or(rest.len())
        .max(rest.ceil_char_boundary(1));
    let found = &rest[..rest.floor_char_boundary(length.min(30))];
    let message = if found.is_empty() {
        "the file ends too early".to_owned()
    } else {
        format!("did not expect `{}` here", found.escape_debug())
    };
    Diagnostic::error(message)
        .at(Span::new(source, at, at + found.len()))
        .help(help)
}

impl Network {
    /// The property of this name, or else the first.
    pub fn property(&self, name: Option<&str>) -> Result<&Property, Diagnostic> {
        let found = self
            .properties
            .iter()
            .find(|property| name.is_none_or(|name| property.name == name));
        found.ok_or_else(|| match (name, self.skipped.iter().find(|(skipped, _)| Some(skipped.as_str()) == name)) {
            (Some(name), Some((_, note))) => {
                Diagnostic { span: note.span, ..Diagnostic::error(format!("property `{name}` is of another kind")) }
                    .help("the reference simulator estimates Pmax and Pmin reachability, with at most a time bound")
            }
            (Some(name), None) if !self.properties.is_empty() => {
                let names: Vec<&str> = self.properties.iter().map(|property| property.name.as_str()).collect();
                Diagnostic::error(format!("the file has no property `{name}`")).help(suggest(name, &names, "it has"))
            }
            _ => Diagnostic::error("the file has no reachability property")
                .help("add one: in Modest like `property P = Pmax(<> failed);`, in JANI a `filter` of `Pmax` of `F`"),
        })
    }

    /// Counts the runs on which each property holds. The estimate is of the first.
    pub fn estimate<const N: usize>(
        &self,
        properties: [&Property; N],
        policy: Policy,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<(Estimate, Counts<N>), Diagnostic> {
        let seed = split(effort.seed, 2);
        let mut pilot = Interpreter::new(self, policy);
        pilot.run(split(seed, 0), properties)?;
        effort.spend(
            STEPS_PER_PIECE.div_ceil(pilot.steps),
            progress,
            |mut runs| {
                let mut interpreter = Interpreter::new(self, policy);
                runs.try_fold(Counts::default(), |counts, run| {
                    Ok(counts
                        + Counts(
                            interpreter
                                .run(split(seed, run), properties)?
                                .map(u64::from),
                        ))
                })
            },
        )
    }
}
