//! `simulate` for a Modest, JANI or RealySt file, by the reference simulator.

use std::path::Path;

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::sampling::Sampling;
use super::source::SourceText;
use crate::automaton::CAPACITY;
use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::emit::BOUNDED_FAILURE;
use crate::progress::Progress;
use crate::reference::{DEFAULT_RUN_LENGTH, Notation, Policy, Settings};
use crate::sampling::Estimate;

/// Nobody reads more notes than this on properties that were left out.
const MAX_NOTES: usize = 20;

/// A Modest or JANI file, or a RealySt file that Wattle has emitted.
#[derive(Clone, Debug)]
pub struct EmittedFile {
    notation: Notation,
    sources: Sources,
    source: SourceId,
}

/// What [`EmittedFile::simulate`] estimates, and how it settles what the file leaves open.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EmittedOptions {
    /// The runs, the interval and the seed.
    pub sampling: Sampling,
    /// Values for the file's constants, each like `N=3`.
    pub settings: Vec<String>,
    /// The property to estimate. By default the first.
    pub property: Option<String>,
    /// Settle a choice between edges by chance. It is otherwise an error.
    pub resolve_uniformly: bool,
    /// Settle a choice of delay by taking the shortest. It is otherwise an error.
    pub schedule_earliest: bool,
    /// The most steps in one run. By default ten million.
    pub max_run_length: Option<u64>,
}

/// The probability of one of a file's properties.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PropertyEstimate {
    /// The probability, with its interval.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// The property's name.
    pub property: String,
}

impl EmittedFile {
    /// Whether a text is such a file and no model, by its name's ending or else by its content.
    pub fn recognises(source: &SourceText) -> bool {
        notation_of(source).is_some()
    }

    /// Takes a text that it [recognises](Self::recognises). Mistakes in the text are found when it
    /// is simulated, since its constants may get their values only then.
    pub fn new(source: SourceText) -> Result<Self, Error> {
        let Some(notation) = notation_of(&source) else {
            let problem = format!("{} is not a Modest, JANI or RealySt file", source.name);
            let help = "end its name with .modest, .jani or .cpp";
            return Err(Error::unplaced(Diagnostic::error(problem).help(help)));
        };

        let mut sources = Sources::default();
        let source = sources.add(source.name, source.text);
        Ok(Self {
            notation,
            sources,
            source,
        })
    }

    /// Estimates the probability of a property by running the file.
    pub fn simulate(
        &self,
        options: &EmittedOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<PropertyEstimate>, Error> {
        Job::run(&self.sources, progress, |job| {
            let effort = options.sampling.effort()?;
            let settings = Settings::parse(&mut job.sources, &options.settings)?;
            let network = self.notation.read(&job.sources, self.source, &settings)?;
            for (_, note) in network.skipped.iter().take(MAX_NOTES) {
                job.announce(note);
            }

            let property = network.property(options.property.as_deref())?;
            if property.name == BOUNDED_FAILURE && settings.sets_others_than("TIME_BOUND") {
                let warning = Diagnostic::warning(
                    "under these settings, more runs may outlast the time bound",
                );
                job.remark(&warning.help("set `TIME_BOUND` too, or use the property `PFailure`"));
            }
            if self.notation == Notation::Realyst && settings.sets(CAPACITY) {
                let warning = Diagnostic::warning(
                    "in a RealySt file, only a full start follows `CAPACITY`: other shares of it, \
                     and the margins, keep their values",
                );
                job.remark(&warning.help("compile the model with `--set capacity=...` instead"));
            }
            let policy = Policy {
                uniform: options.resolve_uniformly,
                earliest: options.schedule_earliest,
                max_run_length: options.max_run_length.unwrap_or(DEFAULT_RUN_LENGTH),
            };
            let (estimate, _) = network.estimate([property], policy, &effort, job.progress)?;
            if let Some(warning) = options.sampling.missed_width(&estimate) {
                job.remark(&warning);
            }

            Ok(PropertyEstimate {
                estimate,
                property: property.name.clone(),
            })
        })
    }
}

fn notation_of(SourceText { name, text }: &SourceText) -> Option<Notation> {
    let ending = Path::new(name).extension();
    if ending.is_some_and(|ending| ending == "watt") {
        return None;
    }
    Notation::of_name(name).or_else(|| Notation::of_text(text))
}
