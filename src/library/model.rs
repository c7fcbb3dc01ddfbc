//! Reading and checking a model. Each job adds its methods in a file of its own.

use std::path::Path;
use std::sync::Arc;

use super::error::Error;
use super::series::Series;
use super::source::{Decoding, Loader, RelativeLoader, SourceText, without_folder};
use crate::automaton::Automaton;
use crate::diagnostic::{Diagnostic, Message, Sources};
use crate::language::{Document, Format, Override};
use crate::reference::Notation;
use crate::simulate::cold_start_warning;
use crate::study::family::Family;
use crate::text::decode;

/// What a text is called if it has no name of its own.
const DEFAULT_NAME: &str = "model";

/// A battery and its loads, checked and ready to analyse.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) origin: Origin,
    pub(super) family: Family,
    /// Only a failure ends its mission, so it has been given a very late horizon.
    pub(super) is_open_ended: bool,
    messages: Vec<Message>,
    warnings: Vec<String>,
}

/// What a model was read from.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    /// The name of the main text.
    pub name: String,
    /// The main text and its includes, and after them the settings.
    pub sources: Sources,
    /// Each as `NAME=VALUE`.
    pub settings: Vec<String>,
}

impl Origin {
    /// The name and text of the main file and of each that it includes.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let count = self.sources.texts().count() - self.settings.len();
        self.sources.texts().take(count)
    }
}

/// How [`Model::load`] reads a text.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The text's format. By default it is told from the name's ending, or else the first line.
    pub format: Option<Format>,
    /// Other values for parameters, storage fields or the horizon, each like `capacity=250Wh`.
    pub settings: Vec<String>,
    /// Take a model that lacks the horizon which it needs, for
    /// [`SimulateOptions::lifetime`](super::SimulateOptions::lifetime) to follow each run until it
    /// fails. To every other job, its horizon is then 1,000 years.
    pub until_failure: bool,
    /// Series that the text uses without reading a file.
    pub series: Vec<Series>,
}

impl Model {
    /// Reads and checks a model that includes no files.
    pub fn parse(text: &str, format: Format) -> Result<Self, Error> {
        Self::parse_with_includes(text, format, |_| {
            Err("use `Model::parse_with_includes`".to_owned())
        })
    }

    /// Reads and checks a model. `load` gets the path of each included file or series, relative
    /// to the model's folder, and returns its text or the reason why it cannot.
    pub fn parse_with_includes(
        text: &str,
        format: Format,
        load: impl FnMut(&str) -> Result<String, String>,
    ) -> Result<Self, Error> {
        let text =
            decode(text.as_bytes()).map_err(|cause| Error::unplaced(Diagnostic::error(cause)))?;
        let source = SourceText {
            name: DEFAULT_NAME.to_owned(),
            text,
        };
        let options = LoadOptions {
            format: Some(format),
            ..LoadOptions::default()
        };
        Self::load(source, &options, &mut RelativeLoader(load))
    }

    /// Reads and checks a model as the command does. Its settings apply before it is checked, so
    /// the text need not be valid without them.
    pub fn load(
        source: SourceText,
        options: &LoadOptions,
        loader: &mut dyn Loader,
    ) -> Result<Self, Error> {
        let SourceText { name, text } = source;
        if options.format.is_none() && Notation::of_name(&name).is_some() {
            let problem = Diagnostic::error(format!(
                "{name} is a file for another tool, and this command needs a model"
            ));
            return Err(Error::unplaced(problem.help(
                "give the .watt, .yaml or .json model, or run this file with `wattle simulate`",
            )));
        }

        let format = options.format.unwrap_or_else(|| Format::of(&name, &text));
        let mut sources = Sources::default();
        let mut loader = Decoding::new(loader, &options.series);
        let document = Document::parse(&mut sources, &name, text, format, &mut loader);
        let origin = Origin {
            name,
            sources,
            settings: Vec::new(),
        };
        let document = Arc::new(document);
        let evaluate = |overrides| {
            Self::evaluate(
                origin.clone(),
                document.clone(),
                overrides,
                &options.settings,
            )
        };

        match evaluate(Vec::new()) {
            Err(_)
                if options.until_failure
                    && let Some(open_end) = document.open_end() =>
            {
                Ok(Self {
                    is_open_ended: true,
                    ..evaluate(vec![open_end])?
                })
            }
            result => result,
        }
    }

    /// The model with another value for a parameter, a storage field or the horizon, as `--set`
    /// gives it.
    pub fn with(&self, name: &str, value: &str) -> Result<Self, Error> {
        self.with_settings(&[format!("{name}={value}")])
    }

    /// The same for several settings like `capacity=250Wh`, which apply together.
    pub fn with_settings(&self, settings: &[String]) -> Result<Self, Error> {
        let changed = Self::evaluate(
            self.origin.clone(),
            self.family.document.clone(),
            self.family.stated.clone(),
            settings,
        )?;

        let has_same_end = changed.family.model.end() == self.family.model.end();
        Ok(Self {
            is_open_ended: self.is_open_ended && has_same_end,
            ..changed
        })
    }

    /// Checks the document under the `stated` overrides and some further `settings`.
    fn evaluate(
        mut origin: Origin,
        document: Arc<Document>,
        mut stated: Vec<Override>,
        settings: &[String],
    ) -> Result<Self, Error> {
        for setting in settings {
            let parsed = Override::parse(&mut origin.sources, setting);
            stated.push(parsed.map_err(|problem| Error::new(&origin.sources, &[problem]))?);
            origin.settings.push(setting.clone());
        }

        let interpretation = document
            .interpret(&[], stated.clone())
            .map_err(|problem| Error::new(&origin.sources, &[problem]))?;
        let remarks = interpretation.remarks();
        let overrides = interpretation.overrides;

        let checked = document
            .check(&overrides)
            .map_err(|problems| Error::new(&origin.sources, &[&remarks[..], &problems].concat()))?;
        let cold_start = cold_start_warning(&checked.model);
        let warnings = checked.warnings.iter().chain(&cold_start).chain(&remarks);
        let messages: Vec<Message> = warnings
            .map(|warning| origin.sources.message(warning))
            .collect();

        Ok(Self {
            origin,
            family: Family {
                document,
                stated,
                overrides,
                model: checked.model,
                sized_member: None,
            },
            is_open_ended: false,
            warnings: messages.iter().map(Message::to_string).collect(),
            messages,
        })
    }

    /// Whether it lacks a horizon, and was taken only by [`LoadOptions::until_failure`].
    pub fn is_open_ended(&self) -> bool {
        self.is_open_ended
    }

    /// What is valid in the model, but may surprise, as the command prints it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same as [`Self::warnings`], as data.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// The name of a file that is made from this model: its own name, with another ending.
    pub fn file_name(&self, ending: &str) -> String {
        let name = &self.origin.name;
        let stem = match Path::new(name).file_stem() {
            Some(stem) if name != SourceText::STANDARD_INPUT => stem.to_string_lossy(),
            _ => DEFAULT_NAME.into(),
        };
        format!("{stem}.{ending}")
    }

    /// The model's name in headers and titles.
    pub(super) fn title(&self) -> &str {
        without_folder(&self.origin.name)
    }

    pub(super) fn automaton(&self, time_bound_h: Option<f64>) -> Result<Automaton, Error> {
        Automaton::new(&self.family.model, time_bound_h).map_err(|problem| self.error(problem))
    }

    pub(super) fn error(&self, problem: Diagnostic) -> Error {
        Error::new(&self.origin.sources, &[problem])
    }
}
