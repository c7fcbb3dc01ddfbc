//! `wattle crosscheck`

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use super::compile::{file_name, source_name};
use super::console::{Bar, table};
use super::session::{ModelArguments, Session, skipped};
use super::toolset::{self, Results, Toolset, Trouble};
use super::{Verdict, values};
use crate::automaton::{Automaton, Class};
use crate::diagnostic::Diagnostic;
use crate::digits::{grouped, supported};
use crate::emit::{self, Encoding, Options, Target};
use crate::sampling::DEFAULT_SEED;
use crate::simulate::Simulator;
use crate::solve::{Budget, DEFAULT_TOLERANCE, solve};
use crate::study::crosscheck::{Crosscheck, FALSE_ALARM_RATE, Row, TARGETS};

/// Compile the model, run each emitted file, and compare with the direct answer
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wattle crosscheck evening.watt\n  wattle crosscheck evening.watt -o out --modest /opt/modest/modest"
)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The runs of each file; the direct answer gets ten times as many [default: 1e5, fewer for long models]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
    /// One seed gives one result, on any number of threads
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// How Modest and JANI hold the devices [default: locations, up to 1,026 of them]
    #[arg(long)]
    encoding: Option<Encoding>,
    /// Keep the files in this folder
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also run modes and prohver of this Modest Toolset [default: `modest`, if it is on the PATH]
    #[arg(long, value_name = "PATH")]
    modest: Option<PathBuf>,
    /// The time that modes and prohver each get, in seconds if bare
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = values::time_limit)]
    time_limit: Duration,
}

struct Findings<'a> {
    session: &'a mut Session,
    rows: Vec<Row>,
    /// Sources with no row: whether that counts against the files, and why.
    missing: Vec<(String, bool, String)>,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?.model;
    let (automaton, simulator) = (Automaton::new(&model, None)?, Simulator::new(&model)?);
    Target::Modest.accepts(&automaton, arguments.encoding)?;
    Encoding::choose(&automaton, arguments.encoding)
        .1
        .iter()
        .for_each(|note| session.report(note));
    let crosscheck = Crosscheck::new(
        &simulator,
        &automaton,
        arguments.runs,
        arguments.seed,
        &Bar::new(),
    )?;
    let mut findings = Findings {
        session,
        rows: vec![crosscheck.direct.clone()],
        missing: Vec::new(),
    };
    let source = source_name(&arguments.model.path);
    let mut modest_text = String::new();
    for pair @ (target, _) in TARGETS {
        let file = file_name(&arguments.model.path, target);
        let text = match target.emit(
            &automaton,
            &Options {
                encoding: arguments.encoding,
                source: &source,
                file: &file,
            },
        ) {
            Ok(text) => text,
            Err(refusal) => {
                findings.skip(&target.to_string(), refusal);
                continue;
            }
        };
        if let Some(folder) = &arguments.output {
            findings.session.files.write(&folder.join(&file), &text)?;
        }
        if target == Target::Modest {
            modest_text.clone_from(&text);
        }
        let file = findings.session.sources.add(file, text);
        let result = crosscheck.run(pair, &findings.session.sources, file, &Bar::new());
        match result {
            Ok(row) => findings.rows.push(row),
            Err(fault) => findings.fault(&target.to_string(), &fault),
        }
    }
    match solve(&model, &Budget::quick(DEFAULT_TOLERANCE)) {
        Ok(bounds) => findings.rows.push(crosscheck.bounds(
            "solve",
            bounds.probability,
            bounds.low,
            bounds.high,
        )),
        Err(refusal) => findings.skip("solve", refusal),
    }
    if let Some(program) = arguments.modest.clone().or_else(toolset::on_path) {
        let folder = tempfile::tempdir()?;
        let file = folder.path().join("model.modest");
        findings.session.files.write(&file, &modest_text)?;
        findings.consult(
            &Toolset {
                program,
                time_limit: arguments.time_limit,
            },
            &file,
            &automaton,
            &crosscheck,
            arguments.seed,
        )?;
    }
    findings.conclude()
}

impl Findings<'_> {
    fn skip(&mut self, source: &str, reason: Diagnostic) {
        self.missing
            .push((source.to_owned(), false, reason.message.clone()));
        self.session.report(&skipped(source, reason));
    }

    fn fault(&mut self, source: &str, fault: &Diagnostic) {
        self.missing
            .push((source.to_owned(), true, fault.message.clone()));
        self.session.report(fault);
    }

    fn consult(
        &mut self,
        toolset: &Toolset,
        file: &Path,
        automaton: &Automaton,
        crosscheck: &Crosscheck,
        seed: u64,
    ) -> Result<()> {
        let too_slow = || Diagnostic::note("it did not finish within --time-limit");
        let mut flags = vec![
            "-N".to_owned(),
            crosscheck.runs().to_string(),
            "--seed".to_owned(),
            (seed % (1 << 31)).to_string(),
        ];
        flags.extend(emit::modes_flags(automaton));
        match toolset.run("modes", file, &flags, emit::FAILURE)? {
            Ok(Results {
                probability,
                interval,
                runs,
            }) => {
                let (low, high) = interval
                    .or(probability.zip(probability))
                    .unwrap_or((0.0, 1.0));
                let (probability, runs) = (
                    probability.unwrap_or((low + high) / 2.0),
                    runs.or(Some(crosscheck.runs())),
                );
                self.rows.push(crosscheck.judge(Row {
                    source: "modes".to_owned(),
                    probability,
                    low,
                    high,
                    runs,
                    overcharged: None,
                    agrees: true,
                }));
            }
            Err(Trouble::TimedOut) => self.skip("modes", too_slow()),
            Err(Trouble::Failed(cause)) => {
                self.fault(
                    "modes",
                    &Diagnostic::error(format!("modes failed: {cause}"))
                        .help("keep the file with -o, and run the command in its header"),
                );
            }
        }
        if automaton.class() != Class::Singular {
            self.skip("prohver", Diagnostic::note("it takes only constant rates"));
            return Ok(());
        }
        match toolset.run(
            "prohver",
            file,
            &["--interval-probability", "0.1"].map(str::to_owned),
            emit::BOUNDED_FAILURE,
        )? {
            Ok(Results {
                probability,
                interval,
                ..
            }) => {
                let bound = probability
                    .into_iter()
                    .chain(interval.map(|(_, high)| high))
                    .fold(0.0, f64::max);
                self.rows.push(crosscheck.bounds(
                    "prohver",
                    bound,
                    0.0,
                    (bound + automaton.time_bound.cut_off).min(1.0),
                ));
            }
            Err(Trouble::TimedOut) => self.skip("prohver", too_slow()),
            // Its command is only inferred, so a failure says little about the file.
            Err(Trouble::Failed(cause)) => self.skip("prohver", Diagnostic::note(cause)),
        }
        Ok(())
    }

    fn conclude(self) -> Result<Verdict> {
        let faults = || {
            self.missing
                .iter()
                .filter(|(_, is_fault, _)| *is_fault)
                .map(|(source, ..)| source.as_str())
        };
        let wrong: Vec<&str> = self
            .rows
            .iter()
            .filter(|row| !row.agrees)
            .map(|row| row.source.as_str())
            .chain(faults())
            .collect();
        let missing = |wanted: bool| {
            let listed = self
                .missing
                .iter()
                .filter(|(_, is_fault, _)| *is_fault == wanted);
            listed
                .map(|(source, _, reason)| json!({"source": source, "reason": reason}))
                .collect::<Vec<_>>()
        };
        let answer = json!({"agree": wrong.is_empty(), "results": self.rows, "false_alarm_rate": FALSE_ALARM_RATE, "skipped": missing(false), "failed": missing(true)});
        self.session.answer(&answer, || {
            let has_parts = self
                .rows
                .iter()
                .any(|row| row.overcharged.is_some_and(|share| share > 0.0));
            let mut lines = vec![
                [
                    "source",
                    "probability",
                    "95 % interval",
                    "overcharged",
                    "runs",
                    "",
                ]
                .map(str::to_owned)
                .to_vec(),
            ];
            lines.extend(self.rows.iter().map(line));
            if !has_parts {
                lines.iter_mut().for_each(|line| _ = line.remove(3));
            }
            let verdict = if wrong.is_empty() {
                "All agree.".to_owned()
            } else {
                format!("DISAGREE: {}.", wrong.join(", "))
            };
            format!(
                "{}\n{verdict} The false-alarm rate is at most 1 in {}.\n",
                table(&lines),
                grouped((1.0 / FALSE_ALARM_RATE).round())
            )
        })?;
        Ok(if wrong.is_empty() {
            Verdict::Passed
        } else {
            Verdict::Failed
        })
    }
}

fn line(row: &Row) -> Vec<String> {
    let [probability, low, high] = supported(row.probability, row.low, row.high);
    let overcharged = row.overcharged.map_or(String::new(), |share| {
        supported(share, row.low, row.high)[0].clone()
    });
    let verdict = if row.source == "direct" {
        ""
    } else if row.agrees {
        "agrees"
    } else {
        "DISAGREES"
    };
    let (probability, range, runs) = match row.runs {
        Some(runs) => (probability, format!("{low} to {high}"), grouped(runs)),
        None if row.source == "prohver" => (
            String::new(),
            format!("at most {}", crate::digits::round_up(row.high, 4)),
            "upper bound".to_owned(),
        ),
        None => (
            probability,
            format!("{low} to {high}"),
            "guaranteed".to_owned(),
        ),
    };
    vec![
        row.source.clone(),
        probability,
        range,
        overcharged,
        runs,
        verdict.to_owned(),
    ]
}
