//! Runs the user's own Modest Toolset, and reads what it prints.

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::text;

const MAX_OUTPUT_BYTES: u64 = 16 << 20;

pub struct Toolset {
    pub program: PathBuf,
    pub time_limit: Duration,
}

pub enum Trouble {
    TimedOut,
    Failed(String),
}

/// One property's block of results.
#[derive(Debug, Default, PartialEq)]
pub struct Results {
    pub probability: Option<f64>,
    pub interval: Option<(f64, f64)>,
    pub runs: Option<u64>,
}

pub fn on_path() -> Option<PathBuf> {
    let name = format!("modest{}", std::env::consts::EXE_SUFFIX);
    // An empty or relative entry would run whatever lies in the current folder.
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|folder| folder.join(&name))
        .find(|path| path.is_absolute() && path.is_file())
}

impl Toolset {
    /// The outer error is for a program that cannot be started.
    pub fn run(
        &self,
        tool: &str,
        file: &Path,
        flags: &[String],
        property: &str,
    ) -> Result<Result<Results, Trouble>> {
        let mut log = tempfile::tempfile()?;
        let mut command = Command::new(&self.program);
        command
            .arg(tool)
            .arg(std::path::absolute(file)?)
            .args(flags)
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log.try_clone()?);
        let mut child = command
            .spawn()
            .with_context(|| format!("cannot run {}; check --modest", self.program.display()))?;
        let started = Instant::now();
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            }
            if started.elapsed() > self.time_limit {
                child.kill().and_then(|()| child.wait())?;
                return Ok(Err(Trouble::TimedOut));
            }
            std::thread::sleep(Duration::from_millis(10));
        };
        let mut bytes = Vec::new();
        log.rewind()?;
        log.take(MAX_OUTPUT_BYTES).read_to_end(&mut bytes)?;
        let output = text::decode(&bytes).unwrap_or_default();
        // Some versions exit with 0 after an error. "Statistical error:" and the like are no failure.
        let is_error = |line: &&str| {
            line.trim_start().to_lowercase().starts_with("error:") || line.contains(": error:")
        };
        Ok(
            match (output.lines().find(is_error), results(&output, property)) {
                (Some(line), _) => Err(Trouble::Failed(line.trim().to_owned())),
                _ if !status.success() => Err(Trouble::Failed(status.to_string())),
                (
                    None,
                    Results {
                        probability: None,
                        interval: None,
                        ..
                    },
                ) => Err(Trouble::Failed(format!(
                    "it printed no result for {property}"
                ))),
                (None, results) => Ok(results),
            },
        )
    }
}

fn results(output: &str, property: &str) -> Results {
    let heading = |line: &str| {
        line.trim()
            .strip_prefix("+ Property ")
            .map(|name| name.trim().trim_matches('"').to_owned())
    };
    let block = output
        .lines()
        .skip_while(|line| heading(line).as_deref() != Some(property))
        .skip(1);
    let probability = |text: &str| {
        text.trim()
            .parse()
            .ok()
            .filter(|value| (0.0..=1.0).contains(value))
    };
    let mut results = Results::default();
    for (key, value) in block
        .take_while(|line| heading(line).is_none())
        .filter_map(|line| line.split_once(':'))
    {
        match key.trim().to_lowercase().as_str() {
            "estimated probability" | "probability" => results.probability = probability(value),
            "runs used" => results.runs = value.trim().parse().ok(),
            "confidence interval" | "bounds" => {
                let ends = value.trim().trim_matches(['[', ']']).split_once(',');
                results.interval =
                    ends.and_then(|(low, high)| probability(low).zip(probability(high)));
            }
            _ => {}
        }
    }
    results
}
