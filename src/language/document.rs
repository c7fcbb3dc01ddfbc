//! A model's text with everything that it includes.

use std::collections::HashSet;

use super::data;
use super::parse::Reader;
use super::series::{Aligned, Recording, SeriesField, align};
use super::syntax::{Name, SeriesBlock, Statement};
use crate::diagnostic::{Diagnostic, Fact, Problems, Sources, Span};

/// The most text that a model and its includes may have together.
pub const MAX_TEXT_BYTES: usize = 32 << 20;
/// These two end a chain of includes whose cycle the loader cannot recognise.
const MAX_INCLUDE_DEPTH: usize = 32;
const MAX_INCLUDED_FILES: usize = 10_000;
/// Each takes a pass over its file.
const MAX_SERIES: usize = 1000;

/// The notation of a model's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The `.watt` language.
    Watt,
    /// The same model as YAML.
    Yaml,
    /// The same model as JSON.
    Json,
}

impl Format {
    /// By the name's ending, or by the first line where that says nothing, as on standard input.
    pub(crate) fn of(name: &str, text: &str) -> Self {
        let ending = name
            .rsplit_once('.')
            .map(|(_, ending)| ending.to_lowercase());
        let first = text
            .lines()
            .map(str::trim)
            .find(|line| !line.is_empty() && !line.starts_with('#'))
            .unwrap_or("");
        let has_key = first
            .split_once(':')
            .is_some_and(|(key, _)| key.chars().all(char::is_alphabetic));

        match ending.as_deref() {
            Some("watt") => Self::Watt,
            Some("yaml" | "yml") => Self::Yaml,
            Some("json") => Self::Json,
            _ if first.starts_with('{') => Self::Json,
            _ if first.starts_with("---") || has_key => Self::Yaml,
            _ => Self::Watt,
        }
    }
}

pub struct Included {
    /// Shown in messages, and passed back when this file includes another.
    pub name: String,
    pub text: String,
}

/// Where a series is to be read from.
pub struct SeriesFile<'a> {
    /// The name of the file that declares it.
    pub from: &'a str,
    pub path: &'a str,
    pub settings: &'a [SeriesField],
    /// Where messages about the file point.
    pub span: Span,
}

impl SeriesFile<'_> {
    pub fn unreadable(&self, cause: &str) -> Diagnostic {
        Diagnostic::error(format!("cannot read `{}`: {cause}", self.path))
            .at(self.span)
            .help("the path is relative to the file that names it")
    }
}

/// A series that the caller hands in beside the text.
pub struct GivenSeries {
    pub name: Name,
    /// `None` if it has a mistake.
    pub recording: Option<Recording>,
}

/// Opens included files and series, which the library never does by itself.
pub trait Loader {
    /// Reads `path`, as written in the file called `from`. The error is a cause for the user.
    fn load(&mut self, from: &str, path: &str) -> Result<Included, String>;

    /// Reads a series, and adds what there is to say about it. Without one, that has an error.
    fn record(&mut self, file: &SeriesFile, problems: &mut Problems) -> Option<Recording>;

    /// Whether the caller hands in a series of this name, which replaces a declared one.
    fn is_given(&self, _series: &str) -> bool {
        false
    }

    /// Those series, with texts for messages to point at.
    fn given(&self, _sources: &mut Sources, _problems: &mut Problems) -> Vec<GivenSeries> {
        Vec::new()
    }

    /// The same for every name of one file.
    fn identity(&self, name: &str) -> String {
        name.to_owned()
    }
}

/// A parsed model. Its syntax errors are reported by `check`, together with all others.
#[derive(Clone, Debug)]
pub struct Document {
    pub(super) statements: Vec<Statement>,
    /// The recorded series, if there are any and all could be read.
    pub(super) series: Option<Aligned>,
    pub(super) problems: Problems,
    /// The start of the main file, for what is missing from it.
    pub(super) start: Span,
}

impl Document {
    /// What was understood about the file of a series.
    pub fn facts_of(&self, series: &str) -> &[Fact] {
        let mut all = self.series.iter().flat_map(|aligned| &aligned.series);
        all.find(|one| one.name.text == series)
            .map_or(&[], |one| &one.facts)
    }

    pub fn parse(
        sources: &mut Sources,
        name: &str,
        text: String,
        format: Format,
        loader: &mut dyn Loader,
    ) -> Self {
        let mut gatherer = Gatherer {
            open: vec![loader.identity(name)],
            seen: HashSet::new(),
            bytes: 0,
            statements: Vec::new(),
            series: Vec::new(),
            problems: Problems::default(),
            sources,
            loader,
        };
        let start = gatherer.read(name, text, format);
        gatherer.add_given();
        let series: Option<Vec<_>> = gatherer.series.into_iter().collect();
        Self {
            statements: gatherer.statements,
            series: series.and_then(|series| align(&series, &mut gatherer.problems)),
            problems: gatherer.problems,
            start,
        }
    }
}

/// Reads a file and, depth first, those that it includes, into one list of statements.
struct Gatherer<'a> {
    sources: &'a mut Sources,
    loader: &'a mut dyn Loader,
    /// The files being read, outermost first.
    open: Vec<String>,
    seen: HashSet<String>,
    bytes: usize,
    statements: Vec<Statement>,
    /// `None` for one that could not be read.
    series: Vec<Option<(Name, Recording)>>,
    problems: Problems,
}

impl Gatherer<'_> {
    /// Adds a file's statements, and returns the place of its start.
    fn read(&mut self, name: &str, text: String, format: Format) -> Span {
        self.bytes += text.len();
        let text = if format == Format::Watt {
            text
        } else {
            data::plain(text, format == Format::Json)
        };
        let source = self.sources.add(name, text);
        let text = self.sources.text(source);
        let start = Span::new(source, 0, 0);

        if self.bytes > MAX_TEXT_BYTES {
            self.problems.push(
                Diagnostic::error(format!(
                    "with {name}, the model has more than {} MB of text",
                    MAX_TEXT_BYTES >> 20
                ))
                .help("use `repeat`, or import a trace with a larger --tolerance"),
            );
            return start;
        }

        let origin = Span::new(source, 0, text.len());
        let statements = match format {
            Format::Watt => Reader {
                text,
                origin,
                problems: &mut self.problems,
            }
            .statements(),
            Format::Yaml | Format::Json => {
                data::statements(text, source, format == Format::Json, &mut self.problems)
            }
        };

        for statement in statements {
            match statement {
                Statement::Include(path) if !self.problems.is_full() => {
                    let included = self
                        .include(name, &path)
                        .map_err(|problem| problem.at(path.span));
                    self.problems.keep(included);
                }
                Statement::Series(block) if self.loader.is_given(&block.name.text) => {}
                Statement::Series(block) => {
                    let recording = self.record(name, &block);
                    let named = recording.map(|recording| (block.name.clone(), recording));
                    self.series.push(named);
                    self.statements.push(Statement::Series(block));
                }
                statement => self.statements.push(statement),
            }
        }
        start
    }

    fn add_given(&mut self) {
        for GivenSeries { name, recording } in self.loader.given(self.sources, &mut self.problems) {
            self.series
                .push(recording.map(|recording| (name.clone(), recording)));
            self.statements.push(Statement::Series(SeriesBlock {
                path: name.clone(),
                name,
                settings: Vec::new(),
                is_complete: true,
            }));
        }
    }

    fn record(&mut self, from: &str, block: &SeriesBlock) -> Option<Recording> {
        if !block.is_complete || self.problems.is_full() {
            return None;
        }
        if self.series.len() >= MAX_SERIES {
            let problem = Diagnostic::error(format!("the model has more than {MAX_SERIES} series"));
            let help = "add columns up in one series, by repeating `column`";
            self.problems.push(problem.at(block.name.span).help(help));
            return None;
        }

        let file = SeriesFile {
            from,
            path: &block.path.text,
            settings: &block.settings,
            span: block.path.span,
        };
        self.loader.record(&file, &mut self.problems)
    }

    fn include(&mut self, from: &str, path: &Name) -> Result<(), Diagnostic> {
        if self.open.len() > MAX_INCLUDE_DEPTH
            || self.seen.len() >= MAX_INCLUDED_FILES
            || self.bytes > MAX_TEXT_BYTES
        {
            return Err(Diagnostic::error(format!(
                "too many includes: the limits are {MAX_INCLUDE_DEPTH} levels, \
                 {MAX_INCLUDED_FILES} files and {} MB",
                MAX_TEXT_BYTES >> 20
            ))
            .help("include the files from the main model, or merge them"));
        }

        let file = self.loader.load(from, &path.text).map_err(|cause| {
            Diagnostic::error(format!("cannot include `{}`: {cause}", path.text))
                .help("the path is relative to the file that includes it")
        })?;
        let identity = self.loader.identity(&file.name);
        if self.open.contains(&identity) {
            return Err(
                Diagnostic::error(format!("`{}` is included in a cycle", path.text)).help(
                    "a file cannot include itself, directly or through others: remove this line",
                ),
            );
        }

        // Two files may share a third, which then counts once.
        let is_new = self.seen.insert(identity.clone());
        if is_new {
            self.open.push(identity);
            let format = Format::of(&file.name, &file.text);
            self.read(&file.name, file.text, format);
            self.open.pop();
        }
        Ok(())
    }
}
