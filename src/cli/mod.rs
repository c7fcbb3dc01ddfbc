//! The command line: one file per command, and all file, terminal and process I/O.
//!
//! Every job goes through `library`. It may import `language` too, for the units of flags and
//! of printed values.

mod check;
mod compile;
mod console;
mod crosscheck;
mod files;
mod fit;
pub mod front_end;
mod import;
mod init;
mod interrupts;
mod reading;
mod report;
mod schedule;
mod sensitivity;
mod session;
mod setup;
mod simulate;
mod simulation_text;
mod size;
mod solve;
mod sweep;
mod toolset;
mod values;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser};

use self::session::Session;

/// How likely is this battery to fail under these uncertain loads?
#[derive(Parser)]
#[command(name = "wattle", version, max_term_width = 110)]
#[command(after_help = "\
Example:
  wattle init
  wattle crosscheck model.watt

Exit codes: 0 success, 1 a check failed, 2 bad input or usage.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object instead of text
    #[arg(long, global = true, display_order = 100)]
    json: bool,
    /// The number of threads [default: one per core]
    #[arg(long, global = true, display_order = 101, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(clap::Subcommand)]
enum Command {
    Init(init::Arguments),
    Check(check::Arguments),
    Compile(compile::Arguments),
    Simulate(simulate::Arguments),
    Crosscheck(crosscheck::Arguments),
    Solve(solve::Arguments),
    Size(size::Arguments),
    Sweep(sweep::Arguments),
    Sensitivity(sensitivity::Arguments),
    Schedule(schedule::Arguments),
    Report(report::Arguments),
    Import(import::Arguments),
    Fit(fit::Arguments),
    Completions(setup::Completions),
    Man(setup::Man),
    Schema(setup::Schema),
}

/// How a command that did its work ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Passed,
    Failed,
}

impl Verdict {
    fn of(has_passed: bool) -> Self {
        if has_passed {
            Self::Passed
        } else {
            Self::Failed
        }
    }
}

/// Runs the `wattle` command with the process's arguments.
pub fn main() -> ExitCode {
    run_command(std::env::args_os().collect()).into()
}

/// Runs the command whose name is the first of the `arguments`, and returns its exit code.
pub fn run_command(arguments: Vec<OsString>) -> u8 {
    interrupts::own_the_process();
    let cli = Cli::parse_from(arguments);
    let mut session = Session {
        json: cli.json,
        ..Session::default()
    };
    match run(&cli, &mut session) {
        Ok(Verdict::Passed) => 0,
        Ok(Verdict::Failed) => 1,
        Err(error) => {
            session.report_failure(&error);
            2
        }
    }
}

fn run(cli: &Cli, session: &mut Session) -> Result<Verdict> {
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .build_global()
            .context("cannot start that many --threads")?;
    }

    match &cli.command {
        Command::Init(arguments) => init::run(arguments, session),
        Command::Check(arguments) => check::run(arguments, session),
        Command::Compile(arguments) => compile::run(arguments, session),
        Command::Simulate(arguments) => simulate::run(arguments, session),
        Command::Crosscheck(arguments) => crosscheck::run(arguments, session),
        Command::Solve(arguments) => solve::run(arguments, session),
        Command::Size(arguments) => size::run(arguments, session),
        Command::Sweep(arguments) => sweep::run(arguments, session),
        Command::Sensitivity(arguments) => sensitivity::run(arguments, session),
        Command::Schedule(arguments) => schedule::run(arguments, session),
        Command::Report(arguments) => report::run(arguments, session),
        Command::Import(arguments) => import::run(arguments, session),
        Command::Fit(arguments) => fit::run(arguments, session),
        Command::Completions(arguments) => setup::completions(arguments, Cli::command(), session),
        Command::Man(arguments) => setup::man(arguments, Cli::command(), session),
        Command::Schema(_) => setup::schema(),
    }
}
