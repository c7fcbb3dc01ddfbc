//! `compile`: a model's automaton as text for other tools.

use serde::{Serialize, Serializer};

use super::error::Error;
use super::job::Answer;
use super::model::Model;
use super::source::without_folder;
use crate::automaton::Automaton;
use crate::diagnostic::{Diagnostic, Message};
use crate::emit::{Encoding, Options, Target};

/// What to compile, and how.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CompileOptions {
    /// The one file to make. By default there is one for each target that suits the model.
    pub target: Option<Target>,
    /// How Modest and JANI hold the devices. By default it is chosen by size.
    pub encoding: Option<Encoding>,
    /// The time bound for prohver and RealySt. By default a run outlasts it with probability under
    /// 1e-9.
    pub time_bound_h: Option<f64>,
    /// The parameters that Modest and JANI declare without a value, for a tool's flags to set.
    pub leave_open: Vec<String>,
}

/// The files that [`Model::compile_with`] has made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Compilation {
    /// At least one.
    pub files: Vec<CompiledFile>,
    /// The targets that were left out.
    pub skipped: Vec<SkippedTarget>,
}

/// One target's file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CompiledFile {
    /// Its kind.
    #[serde(serialize_with = "as_word")]
    pub target: Target,
    /// The name by which its header calls it.
    #[serde(skip)]
    pub name: String,
    /// Its content.
    pub text: String,
}

/// A target that does not suit a model.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SkippedTarget {
    /// The target.
    #[serde(serialize_with = "as_word")]
    pub target: Target,
    /// Why it was left out.
    pub reason: String,
}

/// A compilation in steps, for a caller that names the files or looks at the targets first.
#[derive(Clone, Debug)]
pub struct Compiler<'a> {
    model: &'a Model,
    automaton: Automaton,
    options: CompileOptions,
}

/// The targets that a [`Compiler`] would make files for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// At least one.
    pub targets: Vec<Target>,
    /// The others, unless one target was asked for.
    pub skipped: Vec<SkippedTarget>,
}

impl Model {
    /// The text of the model's automaton for a target. Fails if the target cannot express the
    /// model.
    pub fn compile(&self, target: Target) -> Result<String, Error> {
        let compiler = self.compiler(&CompileOptions::default())?;
        Ok(compiler.value.emit(target, None)?.text)
    }

    /// The files for one target or for all. Fails if there would be none.
    pub fn compile_with(&self, options: &CompileOptions) -> Result<Answer<Compilation>, Error> {
        let compiler = self.compiler(options)?;
        let selection = compiler.select()?;
        let Selection { targets, skipped } = selection.value;

        let files = targets
            .into_iter()
            .map(|target| compiler.emit(target, None))
            .collect::<Result<_, _>>()?;
        Ok(Answer {
            value: Compilation { files, skipped },
            messages: [compiler.messages, selection.messages].concat(),
        })
    }

    /// Builds the automaton, with a note if its size decides the encoding.
    pub fn compiler(&self, options: &CompileOptions) -> Result<Answer<Compiler<'_>>, Error> {
        let is_valid = |hours: f64| hours > 0.0 && hours.is_finite();
        if !options.time_bound_h.is_none_or(is_valid) {
            let problem = Diagnostic::error("the time bound must be above 0, and finite");
            return Err(self.error(problem));
        }

        let has_constants = options.target.is_none_or(Target::has_encodings);
        if !has_constants && !options.leave_open.is_empty() {
            let problem =
                Diagnostic::error("only a Modest or JANI file can leave a parameter open");
            return Err(self.error(problem.help("choose `--target modest` or `--target jani`")));
        }

        let mut automaton = self.automaton(options.time_bound_h)?;
        let mut messages = Vec::new();
        if !matches!(options.target, Some(Target::Dot | Target::Svg)) {
            self.family.name_parameters(&mut automaton);
        }
        if has_constants {
            let (_, note) = Encoding::choose(&automaton, options.encoding);
            messages.extend(note.map(|note| self.origin.sources.message(&note)));
        }

        let note = automaton.time_bound_note();
        messages.extend(note.map(|note| self.origin.sources.message(&note)));

        let compiler = Compiler {
            model: self,
            automaton,
            options: options.clone(),
        };
        Ok(Answer {
            value: compiler,
            messages,
        })
    }
}

impl Compiler<'_> {
    /// The target that was asked for, or else each that suits the model, with a note on the others.
    pub fn select(&self) -> Result<Answer<Selection>, Error> {
        let mut targets = Vec::new();
        let mut refusals = Vec::new();
        if let Some(target) = self.options.target {
            targets.push(target);
        } else {
            for target in Target::ALL {
                match target.suits(&self.automaton, self.options.encoding) {
                    Ok(()) => targets.push(target),
                    Err(refusal) => refusals.push((target, refusal)),
                }
            }
        }
        if targets.is_empty() {
            let (_, first) = refusals.remove(0);
            return Err(self.model.error(first));
        }

        let mut skipped = Vec::new();
        let mut messages: Vec<Message> = Vec::new();
        for (target, refusal) in refusals {
            let reason = refusal.message;
            let note = skipping(target, &reason);
            messages.push(self.model.origin.sources.message(&note));
            skipped.push(SkippedTarget { target, reason });
        }
        Ok(Answer {
            value: Selection { targets, skipped },
            messages,
        })
    }

    /// The name that a target's file has by default.
    pub fn file_name(&self, target: Target) -> String {
        self.model.file_name(target.extension())
    }

    /// Makes one file. Its header shows commands with the last part of `path`, or else with
    /// [`Self::file_name`].
    pub fn emit(&self, target: Target, path: Option<&str>) -> Result<CompiledFile, Error> {
        let name = match path {
            Some(path) => without_folder(path).to_owned(),
            None => self.file_name(target),
        };
        emit(self.model, &self.automaton, target, &self.options, name)
            .map_err(|problem| self.model.error(problem))
    }
}

pub(super) fn emit(
    model: &Model,
    automaton: &Automaton,
    target: Target,
    options: &CompileOptions,
    name: String,
) -> Result<CompiledFile, Diagnostic> {
    let options = Options {
        encoding: options.encoding,
        left_open: &options.leave_open,
        source: model.title(),
        file: &name,
    };
    let text = target.emit(automaton, &options)?;
    Ok(CompiledFile { target, name, text })
}

/// The note of a job that carries on without something.
pub(super) fn skipping(what: impl std::fmt::Display, reason: &str) -> Diagnostic {
    Diagnostic::note(format!("skipping {what}: {reason}"))
}

fn as_word<S: Serializer>(target: &Target, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(target)
}
