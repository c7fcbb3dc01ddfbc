//! Standard output, standard error and the progress bar.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde::Serialize;

use crate::library::{Answer, Error, Message, Progress};

/// A bar for shorter work would only flicker.
const BAR_DELAY: Duration = Duration::from_millis(500);
const BAR_TEMPLATE: &str = "{wide_bar} {human_pos} of {human_len} runs, {eta} left";

/// A reader that has gone, as `head` does, is no failure and does not change the exit code.
pub fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    let written = output
        .write_all(text.as_bytes())
        .and_then(|()| output.flush());
    match written {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

pub fn as_json(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}

/// Writes a line to standard error.
pub fn remark(text: &str) {
    // There is nowhere left to report a failure of standard error.
    _ = writeln!(io::stderr(), "{text}");
}

/// Writes a message to standard error, with an empty line after an excerpt.
pub fn show(message: &Message) {
    let gap = if message.has_excerpt() { "\n" } else { "" };
    remark(&(message.render(wants_colour()) + gap));
}

fn wants_colour() -> bool {
    io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// A line of a [`table`] with two columns.
pub fn row(name: impl ToString, value: impl ToString) -> [String; 2] {
    [name.to_string(), value.to_string()]
}

/// Lines with their columns aligned.
pub fn table<Row: AsRef<[String]>>(rows: &[Row]) -> String {
    // A row's last cell may stick out, so it widens no column.
    let columns = rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0);
    let mut widths = vec![0; columns];
    for (_, cells) in rows.iter().filter_map(|row| row.as_ref().split_last()) {
        for (width, cell) in widths.iter_mut().zip(cells) {
            *width = cell.chars().count().max(*width);
        }
    }

    let line = |row: &Row| {
        let cells = row.as_ref().iter().zip(&widths);
        let padded: String = cells
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect();
        padded.trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Shows a job's progress on a terminal, and prints what the job announces.
pub struct Bar {
    bar: ProgressBar,
    started: Instant,
    announced: AtomicUsize,
}

impl Bar {
    /// Runs a job under a bar. Its answer keeps only the messages that are still to be printed.
    pub fn during<T>(job: impl FnOnce(&Self) -> Result<Answer<T>, Error>) -> Result<Answer<T>> {
        let style = ProgressStyle::with_template(BAR_TEMPLATE).expect("the template is valid");
        let hidden = ProgressBar::with_draw_target(Some(0), ProgressDrawTarget::hidden());
        let bar = Self {
            bar: hidden.with_style(style),
            started: Instant::now(),
            announced: AtomicUsize::new(0),
        };

        let result = job(&bar);
        bar.clear();

        let mut answer = result?;
        answer.messages.drain(..bar.announced.into_inner());
        Ok(answer)
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}

impl Progress for Bar {
    fn plan(&self, runs: u64) {
        self.bar.inc_length(runs);
    }

    fn advance(&self, runs: u64) {
        if self.bar.is_hidden() && self.started.elapsed() > BAR_DELAY && io::stderr().is_terminal()
        {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.inc(runs);
    }

    fn announce(&self, message: &Message) {
        self.announced.fetch_add(1, Ordering::Relaxed);
        self.bar.suspend(|| show(message));
    }
}
