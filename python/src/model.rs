//! A checked model, with the files that it was read from.

use std::collections::HashMap;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use wattle::front_end::Files;
use wattle::{LoadOptions, LoadedFile, Loader, Series, SourceText, Times};

use crate::flags::Flags;
use crate::jobs;
use crate::reply::{Failure, Reply, as_json};
use crate::running::Caller;

/// The name and content of each file, by the file that names it and the path that stands there.
type Archive = HashMap<(String, String), (String, Vec<u8>)>;

#[pyclass(frozen, module = "wattle._native")]
pub struct Model {
    model: Arc<wattle::Model>,
    archive: Arc<Archive>,
    /// Why only a lifetime can be asked of it, if it lacks the horizon that it needs.
    lack_of_horizon: Option<wattle::Error>,
}

/// A series as Python hands it over. Its numbers are in the machine's byte order.
#[derive(FromPyObject)]
pub struct PackedSeries {
    values: PyBackedBytes,
    /// Microseconds. Absent if the field `step` spaces the rows.
    times: Option<PyBackedBytes>,
    is_dated: bool,
    /// Each time from which the clock has another offset from UTC, with that offset.
    offsets: Vec<(i64, i64)>,
    fields: Vec<(String, String)>,
    /// The names of the values and of the times.
    heading: String,
    time_heading: String,
}

/// Reads each file once, and keeps it, so that a pickled model needs none of them.
struct Archivist {
    files: Files,
    archive: Archive,
}

#[pymethods]
impl Model {
    /// Without a `text`, it reads the file `name`. The `archive` comes from another model.
    #[new]
    fn new(
        python: Python<'_>,
        name: String,
        text: Option<String>,
        settings: Vec<String>,
        series: Vec<(String, PackedSeries)>,
        archive: Archive,
    ) -> PyResult<Self> {
        let mut options = LoadOptions::default();
        options.settings = settings;
        options.series = series
            .into_iter()
            .map(|(name, one)| one.unpack(name))
            .collect();

        Caller::default().run(python, move |_| {
            let files = Files::default();
            let mut archivist = Archivist { files, archive };
            let source = match text {
                Some(text) => SourceText::new(name, text)?,
                None => archivist.main_file(&name)?,
            };
            Self::load(source, options, archivist)
        })
    }

    fn with_settings(&self, python: Python<'_>, settings: Vec<String>) -> PyResult<Self> {
        let model = self.model.clone();
        let model = Caller::default().run(python, move |_| Ok(model.with_settings(&settings)?))?;
        Ok(Self {
            lack_of_horizon: self
                .lack_of_horizon
                .clone()
                .filter(|_| model.is_open_ended()),
            model: Arc::new(model),
            archive: self.archive.clone(),
        })
    }

    /// The model's warnings and notes, in JSON.
    fn messages(&self) -> String {
        as_json(self.model.messages())
    }

    fn archive(&self) -> Archive {
        Archive::clone(&self.archive)
    }

    fn run(
        &self,
        python: Python<'_>,
        job: String,
        flags: Flags,
        caller: Caller,
    ) -> PyResult<Reply> {
        if let Some(error) = self
            .lack_of_horizon
            .as_ref()
            .filter(|_| !flags.is_on("lifetime"))
        {
            return Err(Failure::from(error.clone()).into());
        }
        let model = self.model.clone();
        caller.run(python, move |watcher| {
            jobs::run(&model, &job, &flags, watcher)
        })
    }
}

impl Model {
    fn load(
        source: SourceText,
        mut options: LoadOptions,
        mut archivist: Archivist,
    ) -> Result<Self, Failure> {
        let mut lack_of_horizon = None;
        let model = match wattle::Model::load(source.clone(), &options, &mut archivist) {
            Ok(model) => model,
            Err(error) => {
                options.until_failure = true;
                let open_ended = wattle::Model::load(source, &options, &mut archivist);
                lack_of_horizon = Some(error.clone());
                open_ended.or(Err(error))?
            }
        };

        Ok(Self {
            model: Arc::new(model),
            archive: Arc::new(archivist.archive),
            lack_of_horizon,
        })
    }
}

impl PackedSeries {
    fn unpack(self, name: String) -> Series {
        let times = self.times.map(|bytes| numbers(&bytes, i64::from_ne_bytes));
        let times = match times {
            None => Times::Even,
            Some(times) if !self.is_dated => Times::Elapsed(times),
            Some(times) if self.offsets.is_empty() => Times::Local(times),
            Some(times) => Times::Zoned(times, self.offsets),
        };

        let mut series = Series::new(name, numbers(&self.values, f64::from_ne_bytes), times);
        series.fields = self.fields;
        series.heading = self.heading;
        series.time_heading = self.time_heading;
        series
    }
}

fn numbers<T>(bytes: &[u8], read: impl Fn([u8; 8]) -> T) -> Vec<T> {
    bytes.as_chunks().0.iter().copied().map(read).collect()
}

impl Archivist {
    fn main_file(&mut self, path: &str) -> Result<SourceText, Failure> {
        let file = self.load("", path);
        let file = file.map_err(|cause| Failure::Own(format!("cannot read {path}: {cause}")))?;
        Ok(SourceText::new(file.name, file.bytes)?)
    }

    fn remembered(
        &mut self,
        from: &str,
        path: &str,
        read: fn(&mut Files, &str, &str) -> Result<LoadedFile, String>,
    ) -> Result<LoadedFile, String> {
        let key = (from.to_owned(), path.to_owned());
        if let Some((name, bytes)) = self.archive.get(&key).cloned() {
            return Ok(LoadedFile { name, bytes });
        }

        let file = read(&mut self.files, from, path)?;
        self.archive
            .insert(key, (file.name.clone(), file.bytes.clone()));
        Ok(file)
    }
}

impl Loader for Archivist {
    fn load(&mut self, from: &str, path: &str) -> Result<LoadedFile, String> {
        self.remembered(from, path, Files::load)
    }

    fn load_series(&mut self, from: &str, path: &str) -> Result<LoadedFile, String> {
        self.remembered(from, path, Files::load_series)
    }

    fn identity(&self, name: &str) -> String {
        lexical_path(name)
    }
}

/// The path without `.` and `..`. It does not ask the disk, which an unpickled model may not have.
fn lexical_path(name: &str) -> String {
    use std::path::{Component, Path, PathBuf};

    let mut path = PathBuf::new();
    for part in Path::new(name).components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if path.file_name().is_some() => _ = path.pop(),
            _ => path.push(part),
        }
    }
    path.display().to_string()
}
