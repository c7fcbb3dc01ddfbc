//! Reading and writing the user's files.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::interrupts::Postponement;
use crate::language::MAX_TEXT_BYTES;
use crate::library::{LoadedFile, Loader, SourceText};

/// The file of a series is held in memory while it is read.
const MAX_SERIES_BYTES: usize = 512 << 20;
const SHORTEN_MODEL: &str = "shorten it with `repeat`, or merge steps";

/// Remembers what was read, so that no output replaces an input.
#[derive(Default)]
pub struct Files {
    inputs: Vec<PathBuf>,
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// How messages call a file.
pub fn display_name(path: &Path) -> String {
    if is_standard_stream(path) {
        SourceText::STANDARD_INPUT.to_owned()
    } else {
        path.display().to_string()
    }
}

/// The name without folder and ending, for naming outputs.
pub fn stem(path: &Path) -> String {
    path.file_stem()
        .filter(|_| !is_standard_stream(path))
        .map_or("model".into(), |stem| stem.to_string_lossy().into_owned())
}

impl Files {
    pub fn open(&mut self, path: &Path) -> Result<Box<dyn Read>> {
        if is_standard_stream(path) {
            return Ok(Box::new(io::stdin()));
        }
        if path.is_dir() {
            bail!("it is a folder; name a file in it");
        }

        let file = File::open(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => anyhow::anyhow!("there is no such file; check the path"),
            _ => error.into(),
        })?;
        self.inputs.extend(fs::canonicalize(path));
        Ok(Box::new(file))
    }

    /// Reads a model or an emitted file.
    pub fn read_text(&mut self, path: &Path) -> Result<SourceText> {
        let name = display_name(path);
        let bytes = self
            .read(path, SourceText::max_bytes(&name), SHORTEN_MODEL)
            .with_context(|| format!("cannot read {name}"))?;
        Ok(SourceText::new(name, bytes)?)
    }

    fn read(&mut self, path: &Path, limit: usize, remedy: &str) -> Result<Vec<u8>> {
        // Growing by doubling would hold a large file twice.
        let size = fs::metadata(path).map_or(0, |file| file.len().min(limit as u64));
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(size as usize + 1)?;

        self.open(path)?
            .take(limit as u64 + 1)
            .read_to_end(&mut bytes)?;
        if bytes.len() > limit {
            bail!("it is over the limit of {} MB; {remedy}", limit >> 20);
        }
        Ok(bytes)
    }

    /// Reads a file that the one called `from` names.
    fn read_named(
        &mut self,
        from: &str,
        path: &str,
        limit: usize,
        remedy: &str,
    ) -> Result<LoadedFile, String> {
        let path = Path::new(from).parent().unwrap_or(Path::new("")).join(path);
        // Reading a pipe or a terminal could wait for ever.
        if is_standard_stream(&path) || (path.exists() && !path.is_file()) {
            return Err("it is not an ordinary file".to_owned());
        }

        let name = path.display().to_string();
        match self.read(&path, limit, remedy) {
            Ok(bytes) => Ok(LoadedFile { name, bytes }),
            Err(error) => Err(format!("{error:#}")),
        }
    }

    /// Fails unless writing to `path` is harmless, so that a command can ask before it works.
    pub fn check_output(&self, path: &Path) -> Result<()> {
        if fs::canonicalize(path).is_ok_and(|path| self.inputs.contains(&path)) {
            bail!(
                "{} is an input of this command; choose another output",
                path.display()
            );
        }
        if path.is_dir() {
            bail!("{} is a folder; name a file to write", path.display());
        }
        Ok(())
    }

    /// Replaces the file in one step, so that a failure leaves the old one whole.
    pub fn write(&self, path: &Path, content: &str) -> Result<()> {
        if is_standard_stream(path) {
            return super::console::print(content);
        }
        self.check_output(path)?;
        replace(path, content).with_context(|| format!("cannot write {}", path.display()))
    }
}

fn replace(path: &Path, content: &str) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe cannot be replaced, only written to.
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file())
    {
        return fs::write(path, content);
    }

    // The draft lies beside the file that a link leads to, so that a rename can replace it.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;

    let _postponement = Postponement::begin();
    let mut draft = tempfile::Builder::new()
        .prefix(".wattle")
        .make_in(folder, |path| File::create_new(path))?;
    draft.write_all(content.as_bytes())?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.persist(path).map_err(|error| error.error)?;
    Ok(())
}

impl Loader for Files {
    fn load(&mut self, from: &str, path: &str) -> Result<LoadedFile, String> {
        self.read_named(from, path, MAX_TEXT_BYTES, SHORTEN_MODEL)
    }

    fn load_series(&mut self, from: &str, path: &str) -> Result<LoadedFile, String> {
        let remedy = "keep only the columns and the span that you need";
        self.read_named(from, path, MAX_SERIES_BYTES, remedy)
    }

    fn identity(&self, name: &str) -> String {
        fs::canonicalize(name).map_or_else(|_| name.to_owned(), |path| path.display().to_string())
    }
}

/// Refuses a name that does not suit an SVG plot, or that the `other` output has too.
pub fn check_plot_name(plot: &Path, other: Option<&Path>) -> Result<()> {
    let ending = plot.extension();
    if ending.is_some_and(|ending| !ending.eq_ignore_ascii_case("svg")) {
        let better = plot.with_extension("svg");
        bail!("the plot is an SVG file; name it like {}", better.display());
    }
    if is_standard_stream(plot) || Some(plot) == other {
        bail!("the plot needs a file of its own; name one, like --plot risk.svg");
    }
    Ok(())
}
