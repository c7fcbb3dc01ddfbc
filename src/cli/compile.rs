//! `wattle compile`

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rayon::prelude::*;
use serde_json::json;

use super::Verdict;
use super::files::{display_name, is_standard_stream, stem};
use super::session::{ModelArguments, Session, skipped};
use super::values;
use crate::automaton::Automaton;
use crate::emit::{Encoding, Options, Target};

/// Write the model's automaton for other tools
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wattle compile evening.watt\n  wattle compile evening.watt --target modest -o evening.modest"
)]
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
    /// The time bound for prohver and RealySt [default: one that a run outlasts with probability under 1e-9]
    #[arg(long, value_name = "TIME", value_parser = values::hours)]
    time_bound: Option<f64>,
}

/// The name of the file that `model` compiles to for `target`.
pub fn file_name(model: &Path, target: Target) -> String {
    format!("{}.{}", stem(model), target.extension())
}

/// The model's name in a header, without its folder, so that output is the same from anywhere.
pub fn source_name(model: &Path) -> String {
    display_name(model.file_name().map_or(model, Path::new))
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?.model;
    let automaton = Automaton::new(&model, arguments.time_bound)?;
    let output = arguments
        .output
        .as_deref()
        .filter(|path| !is_standard_stream(path));
    if arguments.target.is_none_or(Target::has_encodings) {
        Encoding::choose(&automaton, arguments.encoding)
            .1
            .iter()
            .for_each(|note| session.report(note));
    }
    let source = source_name(&arguments.model.path);
    let emit = |target: Target, path: &Path| {
        target.emit(
            &automaton,
            &Options {
                encoding: arguments.encoding,
                source: &source,
                file: &source_name(path),
            },
        )
    };
    let own_name = |target| PathBuf::from(file_name(&arguments.model.path, target));
    let mut plan = Vec::new();
    let mut refused = Vec::new();
    match (arguments.target, output) {
        (Some(target), None) => {
            let text = emit(target, &own_name(target))?;
            session.answer(&json!({"target": target.to_string(), "text": text}), || {
                text.clone()
            })?;
            return Ok(Verdict::Passed);
        }
        (Some(target), Some(path)) => plan.push((
            target,
            if path.is_dir() {
                path.join(own_name(target))
            } else {
                path.to_owned()
            },
        )),
        (None, None) if arguments.output.is_some() => {
            bail!("standard output takes one file; choose it with --target")
        }
        (None, Some(folder)) if folder.is_file() => {
            bail!(
                "{} is a file; name a folder, or choose one --target",
                folder.display()
            )
        }
        (None, folder) => {
            for target in Target::ALL {
                match target.suits(&automaton, arguments.encoding) {
                    Ok(()) => plan.push((
                        target,
                        folder.unwrap_or(Path::new("out")).join(own_name(target)),
                    )),
                    Err(refusal) => refused.push((target, refusal)),
                }
            }
        }
    }
    if plan.is_empty() {
        return Err(refused.remove(0).1.into());
    }
    refused
        .iter()
        .for_each(|(target, refusal)| session.report(&skipped(target, refusal.clone())));
    plan.iter()
        .try_for_each(|(_, path)| session.files.check_output(path))?;
    let texts = plan
        .par_iter()
        .map(|(target, path)| emit(*target, path))
        .collect::<Result<Vec<_>, _>>()?;
    plan.iter()
        .zip(&texts)
        .try_for_each(|((_, path), text)| session.files.write(path, text))?;
    let files: Vec<_> = plan
        .iter()
        .map(|(target, path)| json!({"target": target.to_string(), "path": display_name(path)}))
        .collect();
    let refused: Vec<_> = refused
        .iter()
        .map(|(target, refusal)| json!({"target": target.to_string(), "reason": refusal.message}))
        .collect();
    let listing = || {
        plan.iter()
            .filter(|_| arguments.target.is_none())
            .map(|(_, path)| format!("{}\n", path.display()))
            .collect()
    };
    session.answer(&json!({"files": files, "skipped": refused}), listing)?;
    Ok(Verdict::Passed)
}
