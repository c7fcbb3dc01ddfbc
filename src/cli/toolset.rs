//! Runs the user's own Modest Toolset.

use std::fs;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::interrupts::Postponement;
use crate::library::{ToolCall, ToolOutcome};

/// A tool's results take a few lines, so more than this is a tool gone wrong.
const MAX_OUTPUT_BYTES: u64 = 16 << 20;
/// How often to look whether the tool has ended.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

pub struct Toolset {
    pub program: PathBuf,
    /// For each call.
    pub time_limit: Duration,
}

pub fn on_path() -> Option<PathBuf> {
    let name = format!("modest{}", std::env::consts::EXE_SUFFIX);
    // An empty or relative entry would run whatever lies in the current folder.
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|folder| folder.join(&name))
        .find(|path| path.is_absolute() && path.is_file())
}

impl Toolset {
    /// An error means that the program could not be run, and says nothing of the model.
    pub fn run(&self, call: &ToolCall) -> Result<ToolOutcome> {
        let postponement = Postponement::begin();
        let folder = tempfile::tempdir()?;
        let file = std::path::absolute(folder.path().join("model.modest"))?;
        fs::write(&file, call.text).with_context(|| format!("cannot write {}", file.display()))?;

        // A pipe would have to be emptied while waiting, and a file need not.
        let mut log = tempfile::tempfile()?;
        let child = Command::new(&self.program)
            .arg(call.tool)
            .arg(&file)
            .args(call.flags)
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log.try_clone()?)
            .spawn()
            .with_context(|| format!("cannot run {}; check --modest", self.program.display()))?;
        let Some(status) = self.wait(child, &postponement)? else {
            return Ok(ToolOutcome::TimedOut);
        };

        let mut output = Vec::new();
        log.rewind()?;
        log.take(MAX_OUTPUT_BYTES).read_to_end(&mut output)?;
        let failure = (!status.success()).then(|| status.to_string());
        Ok(ToolOutcome::Finished { output, failure })
    }

    /// How the child has ended, or `None` if it had to be stopped at the time limit or for Ctrl-C.
    fn wait(
        &self,
        mut child: Child,
        postponement: &Postponement,
    ) -> io::Result<Option<ExitStatus>> {
        let started = Instant::now();
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(Some(status));
            }
            if started.elapsed() > self.time_limit || postponement.is_interrupted() {
                child.kill()?;
                child.wait()?;
                return Ok(None);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
