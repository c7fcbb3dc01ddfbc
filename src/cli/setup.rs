//! `wattle completions`, `wattle man` and `wattle schema`: what shells and editors need to know
//! about Wattle.

use std::path::PathBuf;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;
use serde_json::json;

use super::session::Session;
use super::{Verdict, console};

/// Print the completions for a shell
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  wattle completions bash > ~/.local/share/bash-completion/completions/wattle")]
pub struct Completions {
    shell: Shell,
}

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wattle man | man -l -
  wattle man -o ~/.local/share/man/man1")]
pub struct Man {
    /// Write it into this folder instead, with a page for each command
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

/// Print the JSON Schema of YAML and JSON models
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wattle schema > wattle.schema.json")]
pub struct Schema {}

pub fn completions(
    arguments: &Completions,
    mut command: Command,
    session: &Session,
) -> Result<Verdict> {
    let mut bytes = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "wattle", &mut bytes);
    print(&String::from_utf8(bytes)?, session)
}

pub fn man(arguments: &Man, command: Command, session: &Session) -> Result<Verdict> {
    let page = |command: &Command| -> Result<String> {
        let mut bytes = Vec::new();
        clap_mangen::Man::new(command.clone()).render(&mut bytes)?;
        Ok(String::from_utf8(bytes)?)
    };

    let mut command = command.disable_help_subcommand(true);
    command.build();
    let Some(folder) = &arguments.output else {
        return print(&page(&command)?, session);
    };

    let mut paths = Vec::new();
    for command in std::iter::once(&command).chain(command.get_subcommands()) {
        let name = command.get_display_name().unwrap_or(command.get_name());
        let path = folder.join(format!("{name}.1"));
        session.files.write(&path, &page(command)?)?;
        paths.push(path.display().to_string());
    }
    session.answer(&json!({"files": paths}), || paths.join("\n") + "\n")?;
    Ok(Verdict::Passed)
}

pub fn schema() -> Result<Verdict> {
    console::print(include_str!("../../editors/wattle.schema.json"))?;
    Ok(Verdict::Passed)
}

fn print(text: &str, session: &Session) -> Result<Verdict> {
    session.answer(&json!({"text": text}), || text.to_owned())?;
    Ok(Verdict::Passed)
}
