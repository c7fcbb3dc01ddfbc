//! Texts as the caller hands them in. The library opens no files.

use std::path::Path;

use super::error::Error;
use super::reading::about;
use super::series::Series;
use crate::diagnostic::{Diagnostic, Problems, Sources};
use crate::language::{self, GivenSeries, Included, MAX_TEXT_BYTES, Recording, SeriesFile};
use crate::measure::series::{Fields, record};
use crate::reference::{MAX_FILE_BYTES, Notation};
use crate::text::decode;

/// A file's text, with the name by which messages call it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceText {
    pub(super) name: String,
    pub(super) text: String,
}

impl SourceText {
    /// The name of a text that was read from standard input.
    pub const STANDARD_INPUT: &str = "<stdin>";

    /// Decodes UTF-8, UTF-16 or Windows-1252, with any line ends. The name is usually a path: its
    /// ending tells the format, and includes are relative to it.
    pub fn new(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        let name = name.into();
        match decode(bytes.as_ref()) {
            Ok(text) => Ok(Self { name, text }),
            Err(cause) => {
                let problem = Diagnostic::error(format!("cannot read {name}: {cause}"));
                Err(Error::unplaced(problem))
            }
        }
    }

    /// The most bytes that are worth reading from a model or an emitted file of this name.
    pub fn max_bytes(name: &str) -> usize {
        match Notation::of_name(name) {
            Some(_) => MAX_FILE_BYTES,
            None => MAX_TEXT_BYTES,
        }
    }
}

/// A name without its folder, so that what is written about it is the same from anywhere.
pub(super) fn without_folder(name: &str) -> &str {
    let last = Path::new(name).file_name();
    last.and_then(|last| last.to_str()).unwrap_or(name)
}

/// Reads the files that a model names. `()` has none.
pub trait Loader {
    /// Reads `path`, as it is written in the file called `from`. The error is a cause for the user.
    fn load(&mut self, from: &str, path: &str) -> Result<LoadedFile, String>;

    /// As [`Self::load`], for the file of a `series`, which may be far larger than a model.
    fn load_series(&mut self, from: &str, path: &str) -> Result<LoadedFile, String> {
        self.load(from, path)
    }

    /// A text that is the same for every name of one file, by which cycles are found.
    fn identity(&self, name: &str) -> String {
        name.to_owned()
    }
}

/// What a [`Loader`] has read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoadedFile {
    /// Shown in messages, and passed back as `from` when this file names another.
    pub name: String,
    /// The content, not yet decoded.
    pub bytes: Vec<u8>,
}

impl Loader for () {
    fn load(&mut self, _from: &str, _path: &str) -> Result<LoadedFile, String> {
        Err("no loader was given for included files".to_owned())
    }
}

/// Hands the language what a [`Loader`] reads, decoded as a text or as a series.
pub(super) struct Decoding<'a> {
    loader: &'a mut dyn Loader,
    given: &'a [Series],
    /// The file of the last series, which often holds the next too, after its `from` and `path`.
    last: Option<([String; 2], LoadedFile)>,
}

impl<'a> Decoding<'a> {
    pub fn new(loader: &'a mut dyn Loader, given: &'a [Series]) -> Self {
        Self {
            loader,
            given,
            last: None,
        }
    }

    fn series_file(&mut self, from: &str, path: &str) -> Result<&LoadedFile, String> {
        let key = [from, path].map(str::to_owned);
        let kept = self.last.take().filter(|(last, _)| *last == key);
        let file = match kept {
            Some((_, file)) => file,
            None => self.loader.load_series(from, path)?,
        };
        Ok(&self.last.insert((key, file)).1)
    }
}

impl language::Loader for Decoding<'_> {
    fn load(&mut self, from: &str, path: &str) -> Result<Included, String> {
        let LoadedFile { name, bytes } = self.loader.load(from, path)?;
        let text = decode(&bytes)?;
        Ok(Included { name, text })
    }

    fn record(&mut self, file: &SeriesFile, problems: &mut Problems) -> Option<Recording> {
        let fields = Fields::new(file.settings)
            .map_err(|errors| errors.into_iter().for_each(|error| problems.push(error)))
            .ok()?;
        let loaded = self.series_file(file.from, file.path);
        let loaded = problems.keep(loaded.map_err(|cause| file.unreadable(&cause)))?;

        let placed = |remark| about(&loaded.name, remark).with_fields().at(file.span);
        let (recording, remarks) = problems.keep(record(&loaded.bytes, &fields).map_err(placed))?;
        for remark in remarks {
            problems.push(placed(remark));
        }
        Some(recording)
    }

    fn is_given(&self, series: &str) -> bool {
        self.given.iter().any(|given| given.name == series)
    }

    fn given(&self, sources: &mut Sources, problems: &mut Problems) -> Vec<GivenSeries> {
        self.given
            .iter()
            .map(|series| series.read(sources, problems))
            .collect()
    }

    fn identity(&self, name: &str) -> String {
        self.loader.identity(name)
    }
}

/// A loader made from a function that takes paths relative to the model's folder.
pub(super) struct RelativeLoader<F>(pub F);

impl<F: FnMut(&str) -> Result<String, String>> Loader for RelativeLoader<F> {
    fn load(&mut self, from: &str, path: &str) -> Result<LoadedFile, String> {
        let name = resolve(from, path);
        let bytes = self.0(&name)?.into_bytes();
        Ok(LoadedFile { name, bytes })
    }
}

/// Joins `path` to the folder of `from`, without `.` and `..` where they can go. One file must get
/// one name, or a cycle would go unnoticed.
fn resolve(from: &str, path: &str) -> String {
    let mut parts: Vec<&str> = Vec::new();
    if !path.starts_with('/') {
        parts.extend(from.split('/'));
        parts.pop();
    }

    for part in path.split('/').filter(|part| *part != ".") {
        let can_go_up = parts.last().is_some_and(|last| *last != "..");
        if part == ".." && can_go_up {
            parts.pop();
        } else {
            parts.push(part);
        }
    }
    parts.join("/")
}
