//! The Modest Toolset, which the caller runs for `crosscheck`, and what its output means.

use super::compile::CompiledFile;
use crate::text::decode;

/// Does the I/O that [`Model::crosscheck`](super::Model::crosscheck) can make use of. `()` does
/// none. An error ends the job, and is a cause for the user.
pub trait CrosscheckHost {
    /// Gets each emitted file before it is run, and may save it.
    fn keep(&mut self, _file: &CompiledFile) -> Result<(), String> {
        Ok(())
    }

    /// Runs `modest TOOL FILE FLAGS...`, where the file holds the call's text.
    fn run_toolset(&mut self, _call: &ToolCall) -> Result<ToolOutcome, String> {
        Ok(ToolOutcome::NotInstalled)
    }
}

impl CrosscheckHost for () {}

/// One run of a tool of the Modest Toolset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ToolCall<'a> {
    /// `modes` or `prohver`.
    pub tool: &'a str,
    /// The content of the Modest file.
    pub text: &'a str,
    /// The arguments after the file.
    pub flags: &'a [String],
}

/// How a [`ToolCall`] went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ToolOutcome {
    /// There is no Modest Toolset to run.
    NotInstalled,
    /// The tool was stopped for taking too long.
    TimedOut,
    /// The tool has ended by itself.
    Finished {
        /// Its standard output and standard error.
        output: Vec<u8>,
        /// Its exit status in words, unless that means success.
        failure: Option<String>,
    },
}

/// One property's block of results. It has a probability, an interval or both.
#[derive(Debug, Default)]
pub(super) struct ToolResults {
    pub probability: Option<f64>,
    pub interval: Option<(f64, f64)>,
    pub runs: Option<u64>,
}

impl ToolResults {
    /// What a finished tool says of `property`, or else why it has failed.
    pub fn read(output: &[u8], failure: Option<String>, property: &str) -> Result<Self, String> {
        let output = decode(output).unwrap_or_default();

        // Some versions exit with 0 after an error. "Statistical error:" is no failure.
        let is_error = |line: &&str| {
            line.trim_start().to_lowercase().starts_with("error:") || line.contains(": error:")
        };
        if let Some(line) = output.lines().find(is_error) {
            return Err(line.trim().to_owned());
        }
        if let Some(status) = failure {
            return Err(status);
        }

        let results = Self::of_block(&output, property);
        if results.probability.is_none() && results.interval.is_none() {
            return Err(format!("it printed no result for {property}"));
        }
        Ok(results)
    }

    fn of_block(output: &str, property: &str) -> Self {
        let entries = output
            .lines()
            .skip_while(|line| heading(line) != Some(property))
            .skip(1)
            .take_while(|line| heading(line).is_none())
            .filter_map(|line| line.split_once(':'));

        let mut results = Self::default();
        for (key, value) in entries {
            match key.trim().to_lowercase().as_str() {
                "estimated probability" | "probability" => results.probability = probability(value),
                "confidence interval" | "bounds" => results.interval = interval(value),
                "runs used" => results.runs = value.trim().parse().ok(),
                _ => {}
            }
        }
        results
    }
}

/// The name of the property whose block this line opens. Versions of modes write `+ Property NAME`,
/// `+ Property "NAME"` and `+ Property Property "NAME"`.
fn heading(line: &str) -> Option<&str> {
    let name = line.trim().strip_prefix("+ Property ")?.trim_start();
    let name = name.strip_prefix("Property ").unwrap_or(name);
    Some(name.trim().trim_matches('"'))
}

fn probability(text: &str) -> Option<f64> {
    let value = text.trim().parse().ok()?;
    (0.0..=1.0).contains(&value).then_some(value)
}

fn interval(text: &str) -> Option<(f64, f64)> {
    let (low, high) = text.trim().trim_matches(['[', ']']).split_once(',')?;
    probability(low).zip(probability(high))
}
