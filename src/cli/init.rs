//! `wattle init`

use std::path::PathBuf;

use anyhow::{Result, bail};
use askama::Template;
use serde_json::json;

use super::Verdict;
use super::files::{display_name, is_standard_stream};
use super::session::Session;
use crate::text::shell_word;

const DEFAULT_FILE: &str = "model.watt";

/// Write a commented model to start from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wattle init camper.watt")]
pub struct Arguments {
    /// The new file, or - for standard output
    #[arg(value_name = "FILE", default_value = DEFAULT_FILE)]
    path: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

#[derive(Template)]
#[template(path = "starter.watt", escape = "none")]
struct Starter {
    file: String,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let path = if arguments.path.is_dir() {
        arguments.path.join(DEFAULT_FILE)
    } else {
        arguments.path.clone()
    };
    let name = display_name(&path);
    let is_printed = is_standard_stream(&path);
    if path.exists() && !arguments.force && !is_printed {
        bail!("{name} exists; name another file, or replace it with --force");
    }

    // The model's comments show commands with its own name, which must not end such a comment.
    let file =
        shell_word(if is_printed { DEFAULT_FILE } else { &name }).replace(char::is_control, " ");
    let model = Starter { file: file.clone() }.render()?;

    let summary = if is_printed {
        String::new()
    } else {
        format!("wrote {name}; now try `wattle simulate {file}`\n")
    };
    session.deliver(
        Some(&path),
        &model,
        &json!({"path": path.display().to_string(), "model": model}),
        &summary,
    )?;
    Ok(Verdict::Passed)
}
