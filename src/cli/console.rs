//! Standard output, standard error and the progress bar.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde::Serialize;

use crate::progress::Progress;

/// A reader that has gone, as `head` does, is no failure and does not change the exit code.
pub fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    match output
        .write_all(text.as_bytes())
        .and_then(|()| output.flush())
    {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    print(&(serde_json::to_string_pretty(value)? + "\n"))
}

pub fn remark(text: &str) {
    // There is nowhere left to report a failure of standard error.
    _ = writeln!(io::stderr(), "{text}");
}

pub fn wants_colour() -> bool {
    io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// Lines with their columns aligned.
pub fn table<Row: AsRef<[String]>>(rows: &[Row]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.as_ref().split_last()?.1.get(column))
            .map(|cell| cell.chars().count())
            .max()
    };
    let columns = rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns)
        .map(|column| width(column).unwrap_or(0))
        .collect();
    let line = |row: &Row| {
        let cells: String = row
            .as_ref()
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect();
        cells.trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Appears on a terminal once the work has taken half a second, and vanishes when dropped.
pub struct Bar {
    bar: ProgressBar,
    started: Instant,
}

impl Bar {
    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    pub fn new() -> Self {
        let style =
            ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len} runs, {eta} left");
        let bar = ProgressBar::with_draw_target(Some(0), ProgressDrawTarget::hidden());
        Self {
            bar: bar.with_style(style.expect("the template is valid")),
            started: Instant::now(),
        }
    }
}

impl Progress for Bar {
    fn plan(&self, runs: u64) {
        self.bar.inc_length(runs);
    }

    fn advance(&self, runs: u64) {
        if self.bar.is_hidden()
            && self.started.elapsed() > Duration::from_millis(500)
            && io::stderr().is_terminal()
        {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.inc(runs);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.clear();
    }
}
