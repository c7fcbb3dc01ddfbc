//! `wattle compile`

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rayon::prelude::*;
use serde_json::json;

use super::Verdict;
use super::files::{display_name, is_standard_stream};
use super::session::{ModelArguments, Session};
use super::values;
use crate::library::{CompileOptions, Compiler, Encoding, Target};

const DEFAULT_FOLDER: &str = "out";

/// Write the model's automaton for other tools
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wattle compile evening.watt
  wattle compile evening.watt --target modest -o evening.modest")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The one file to write [default: every target that can take the model]
    #[arg(long, short, ignore_case = true)]
    target: Option<Target>,
    /// The file for --target [default: standard output], or else the folder [default: out]
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,
    /// How Modest and JANI hold the devices [default: locations, up to 1,026 of them]
    #[arg(long)]
    encoding: Option<Encoding>,
    /// The time bound for prohver and RealySt [default: one that a run outlasts with probability
    /// under 1e-9]
    #[arg(long, value_name = "TIME", value_parser = values::hours)]
    time_bound: Option<f64>,
    /// Declare this parameter without a value in Modest and JANI, so that -E can set it
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    leave_open: Vec<String>,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;
    let compiler = model.compiler(&CompileOptions {
        target: arguments.target,
        encoding: arguments.encoding,
        time_bound_h: arguments.time_bound,
        leave_open: arguments.leave_open.clone(),
    })?;
    session.show(&compiler.messages);

    let output = arguments.output.as_deref();
    match (arguments.target, output) {
        (Some(target), _) if output.is_none_or(is_standard_stream) => {
            let file = compiler.emit(target, None)?;
            session.answer(&file, || file.text.clone())?;
        }
        (None, Some(path)) if is_standard_stream(path) => {
            bail!("standard output takes one file; choose it with --target")
        }
        (None, Some(path)) if path.is_file() => {
            bail!(
                "{} is a file; name a folder, or choose one --target",
                path.display()
            )
        }
        _ => write_files(arguments, &compiler, session)?,
    }
    Ok(Verdict::Passed)
}

fn write_files(arguments: &Arguments, compiler: &Compiler, session: &Session) -> Result<()> {
    let selection = compiler.select()?;
    session.show(&selection.messages);

    let output = arguments
        .output
        .as_deref()
        .unwrap_or(Path::new(DEFAULT_FOLDER));
    let is_folder = arguments.target.is_none() || output.is_dir();
    let mut plan = Vec::new();
    for &target in &selection.targets {
        let path = if is_folder {
            output.join(compiler.file_name(target))
        } else {
            output.to_owned()
        };
        session.files.check_output(&path)?;
        plan.push((target, path));
    }

    // No file is written until all have been made.
    let files = plan
        .par_iter()
        .map(|(target, path)| compiler.emit(*target, Some(&display_name(path))))
        .collect::<Result<Vec<_>, _>>()?;
    let mut written = Vec::new();
    let mut listing = String::new();
    for ((target, path), file) in plan.iter().zip(&files) {
        session.files.write(path, &file.text)?;
        written.push(json!({"target": target.to_string(), "path": display_name(path)}));
        if arguments.target.is_none() {
            listing += &format!("{}\n", path.display());
        }
    }
    session.answer(
        &json!({"files": written, "skipped": selection.skipped}),
        || listing,
    )
}
