//! Writes an automaton for other tools. It reads the automaton, never the profile.
//!
//! Each target takes a restricted type, made by naming every field of the automaton:
//! `system::Input` for Modest and JANI, `realyst::Input`, and `figure::Drawable` for Graphviz.
//!
//! May import `automaton`, `model` and the base.

mod dot;
mod figure;
mod header;
mod jani;
mod layout;
mod modest;
mod picture;
mod realyst;
mod system;
mod wrap;

use std::fmt;

pub use modest::modes_flags;
pub use system::{BOUNDED_FAILURE, FAILURE, OVERCHARGED, OVERLOADED};

use self::figure::{Drawable, Figure};
use self::header::Header;
use self::modest::Analysis;
use self::system::{Parameters, System};
use crate::automaton::Automaton;
use crate::diagnostic::Diagnostic;

/// Ten on/off devices. Above this many locations the network encoding is the default.
const MAX_DEFAULT_LOCATIONS: f64 = 1026.0;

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
    /// The parameters that Modest and JANI declare without a value.
    pub left_open: &'a [String],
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

        if self == Self::Dot && automaton.all_locations() > MAX_DEFAULT_LOCATIONS {
            return Err(Diagnostic::error(format!(
                "nobody can read a drawing of over 1,026 locations; `--target {self}` writes it \
                 anyway"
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
        match self {
            Self::Modest | Self::Jani => system_input(automaton, encoding).map(drop),
            Self::Realyst => realyst::Input::new(automaton).map(drop),
            Self::Dot => Drawable::new(automaton).map(drop),
            Self::Svg => picture::Input::new(automaton).map(drop),
        }
    }

    pub(crate) fn emit(
        self,
        automaton: &Automaton,
        options: &Options,
    ) -> Result<String, Diagnostic> {
        let header = Header::new(automaton, options.source, options.file);
        let system = || -> Result<System, Diagnostic> {
            let input = system_input(automaton, options.encoding)?;
            let parameters = Parameters::new(input.parametric, input.encoding, options.left_open)?;
            Ok(System::new(&input, parameters))
        };
        let figure = || Drawable::new(automaton).map(|drawable| Figure::new(&drawable));

        let text = match self {
            Self::Modest => modest::render(&system()?, &Analysis::new(automaton), &header),
            Self::Realyst => realyst::render(realyst::Input::new(automaton)?, &header),
            Self::Jani => jani::render(&system()?, &header).map_err(askama::Error::custom),
            Self::Dot => dot::render(&figure()?, &header),
            Self::Svg => picture::render(&picture::Input::new(automaton)?, &header),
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
        if let Some(encoding) = requested {
            return (encoding, None);
        }

        let automaton = automaton.with_named_parameters();
        // A reactive model's timed locations, with `error` and `done`.
        let locations = match automaton.network() {
            Some(network) => network.combinations() + 2.0,
            None => automaton.all_locations(),
        };
        let cause = if locations > MAX_DEFAULT_LOCATIONS {
            "more than 1,026 locations"
        } else if system::check_size(automaton, Self::Locations).is_err() {
            "too many edges"
        } else {
            return (Self::Locations, None);
        };

        let message = format!("using the network encoding, since the automaton has {cause}");
        let help = "`--encoding locations` asks for the paper's automaton";
        (Self::Network, Some(Diagnostic::note(message).help(help)))
    }
}

fn system_input(
    automaton: &Automaton,
    requested: Option<Encoding>,
) -> Result<system::Input<'_>, Diagnostic> {
    let (encoding, _note) = Encoding::choose(automaton, requested);
    system::Input::new(automaton, encoding)
}
