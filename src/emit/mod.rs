//! Writes an automaton for other tools. It reads the automaton, never the profile.
//!
//! May import `automaton`, `model` and the base.

mod dot;
mod figure;
mod header;
mod jani;
mod layout;
mod modest;
mod realyst;
mod svg;
mod system;

use std::fmt;

pub use modest::modes_flags;
pub use system::{BOUNDED_FAILURE, FAILURE, OVERCHARGED};

use self::header::Header;
use self::system::System;
use crate::automaton::Automaton;
use crate::diagnostic::Diagnostic;
use crate::model::{Count, Distribution};

/// Ten on/off devices. Above this many locations the network encoding is the default.
const MAX_DEFAULT_LOCATIONS: f64 = 1026.0;
/// The most branches for the empirical values of all steps together.
const MAX_BRANCHES: f64 = 1e6;
/// Modest's integers have 32 bits.
const MAX_ROUNDS: u64 = 1_000_000_000;

/// A kind of file to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Target {
    /// Modest, for modes and prohver
    Modest,
    /// C++ tables and a HyPro builder, for RealySt
    Realyst,
    /// A JANI model of type sha
    Jani,
    /// A Graphviz drawing
    Dot,
    /// A drawing that needs no Graphviz
    Svg,
}

/// How Modest and JANI files hold the devices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Encoding {
    /// The paper's automaton, with every location
    Locations,
    /// One process per device, linear in size
    Network,
}

pub struct Options<'a> {
    /// Chosen by size if absent.
    pub encoding: Option<Encoding>,
    /// The names of the model and of the new file, for its header.
    pub source: &'a str,
    pub file: &'a str,
}

impl Target {
    pub(crate) const ALL: [Self; 5] = [
        Self::Modest,
        Self::Realyst,
        Self::Jani,
        Self::Dot,
        Self::Svg,
    ];

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Modest => "modest",
            Self::Realyst => "cpp",
            Self::Jani => "jani",
            Self::Dot => "dot",
            Self::Svg => "svg",
        }
    }

    pub(crate) fn has_encodings(self) -> bool {
        matches!(self, Self::Modest | Self::Jani)
    }

    /// Why `compile` leaves this target out unless it is named.
    pub(crate) fn suits(
        self,
        automaton: &Automaton,
        encoding: Option<Encoding>,
    ) -> Result<(), Diagnostic> {
        self.accepts(automaton, encoding)?;
        if matches!(self, Self::Dot | Self::Svg)
            && automaton.working_locations() + 2.0 > MAX_DEFAULT_LOCATIONS
        {
            return Err(Diagnostic::error(format!(
                "nobody can read a drawing of over 1,026 locations; `--target {self}` writes it anyway"
            )));
        }
        Ok(())
    }

    /// Why this target cannot take the automaton, found without building it.
    pub(crate) fn accepts(
        self,
        automaton: &Automaton,
        encoding: Option<Encoding>,
    ) -> Result<(), Diagnostic> {
        automaton.check_complete()?;
        match self {
            Self::Modest | Self::Jani => {
                check_system(automaton, Encoding::choose(automaton, encoding).0)
            }
            Self::Realyst => realyst::accept(automaton).map(drop),
            Self::Dot | Self::Svg => automaton.check_product_size(),
        }
    }

    pub(crate) fn emit(
        self,
        automaton: &Automaton,
        options: &Options,
    ) -> Result<String, Diagnostic> {
        self.accepts(automaton, options.encoding)?;
        let header = Header::new(automaton, options.source, options.file);
        let system = || System::new(automaton, Encoding::choose(automaton, options.encoding).0);
        let text = match self {
            Self::Modest => modest::render(automaton, &system(), &header),
            Self::Realyst => realyst::render(automaton, &realyst::accept(automaton)?, &header),
            Self::Jani => jani::render(&system(), &header).map_err(askama::Error::custom),
            Self::Dot => dot::render(automaton, &header),
            Self::Svg => svg::render(automaton, &header),
        };
        text.map_err(|error| Diagnostic::error(format!("cannot write the {self} file: {error}")))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl Encoding {
    /// The requested encoding or the default, with a note if that is the network.
    pub(crate) fn choose(
        automaton: &Automaton,
        requested: Option<Self>,
    ) -> (Self, Option<Diagnostic>) {
        let cause = match requested {
            Some(encoding) => return (encoding, None),
            None if automaton.working_locations() + 2.0 > MAX_DEFAULT_LOCATIONS => {
                "more than 1,026 locations"
            }
            None if automaton
                .check_product_size()
                .and_then(|()| check_system(automaton, Self::Locations))
                .is_err() =>
            {
                "too many edges"
            }
            None => return (Self::Locations, None),
        };
        let note = Diagnostic::note(format!(
            "using the network encoding, since the automaton has {cause}"
        ));
        (
            Self::Network,
            Some(note.help("`--encoding locations` asks for the paper's automaton")),
        )
    }
}

fn check_system(automaton: &Automaton, encoding: Encoding) -> Result<(), Diagnostic> {
    if encoding == Encoding::Locations {
        automaton.check_product_size()?;
    }
    let choices = |distribution: &Distribution| {
        if let Distribution::Empirical(values) = distribution {
            values.len() as f64
        } else {
            1.0
        }
    };
    let mut branches = 0.0;
    for component in &automaton.components {
        let others = automaton.working_locations() / component.levels.len() as f64;
        let copies = if automaton.components.len() == 1 {
            1.0
        } else {
            others
        };
        for (step, times) in component.program.steps.iter().zip(&component.weights) {
            let extra = choices(&step.duration) * choices(&step.power.distribution) - 1.0;
            branches += if encoding == Encoding::Locations {
                extra * times * copies
            } else {
                extra
            };
            if branches > MAX_BRANCHES {
                return Err(Diagnostic::error(format!(
                    "the empirical values need more than {MAX_BRANCHES} branches"
                ))
                .at(step.span)
                .help("use fewer values, or `--encoding network`; `simulate` has no such limit"));
            }
        }
        if component
            .program
            .loops
            .iter()
            .any(|repeat| matches!(repeat.count, Count::Times(times) if times > MAX_ROUNDS))
        {
            return Err(Diagnostic::error(format!(
                "a repeat here has more than {MAX_ROUNDS} rounds, too many for a counter"
            ))
            .at(component.span)
            .help("write it as one repeat inside another"));
        }
    }
    Ok(())
}
