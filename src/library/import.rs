//! `import`: a measured trace as a device.

use std::io::Read;
use std::path::Path;

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::reading::{ReadOptions, about};
use crate::diagnostic::{Diagnostic, Fact, Sources};
use crate::measure::block::Origin;
use crate::measure::learn::{Learned, learn};
use crate::measure::read::{Request, read};
use crate::measure::stretch::merge;
use crate::measure::trace::{Summary, Trace};

use crate::progress::{Cancelled, Progress};

/// The device's name where neither the options nor the file give one.
const DEFAULT_NAME: &str = "load";

/// How [`import`] reads a trace, and what it makes of it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The device's name. By default the file's, without its folder and ending.
    pub name: Option<String>,
    /// Write the trace itself as fixed steps, and learn nothing.
    pub replay: Option<ReplayOptions>,
    /// What the file does not say itself.
    pub reading: ReadOptions,
    /// What the readings mean, if they are energies. By default it is told from their trend.
    pub energies: Option<Energies>,
    /// The file has consumption negative.
    pub invert: bool,
    /// The file has consumption positive, whatever its modes, voltage and totals suggest.
    pub keep_sign: bool,
    /// A column of modes, by name or by number from 1, and its texts that mean charging. In any
    /// other row the battery discharges. By default only the usual words are understood.
    pub charging: Option<(String, Vec<String>)>,
}

/// What a column of energies holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Energies {
    /// A running total.
    Counter,
    /// The energy of each row's own interval.
    PerInterval,
}

/// How a trace is written as fixed steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReplayOptions {
    /// Readings that lie this close to their mean become one step. By default 1 % of the peak.
    pub tolerance: ReplayTolerance,
    /// Repeat the steps from a random moment.
    pub random_start: bool,
}

/// How far a step's power may lie from the readings that it stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ReplayTolerance {
    /// A power.
    Watts(f64),
    /// A share of the trace's peak.
    OfPeak(f64),
}

impl Default for ReplayTolerance {
    fn default() -> Self {
        Self::OfPeak(0.01)
    }
}

impl ReplayTolerance {
    fn check(self) -> Result<(), Diagnostic> {
        let (Self::Watts(size) | Self::OfPeak(size)) = self;
        if size >= 0.0 {
            Ok(())
        } else {
            Err(Diagnostic::error("the tolerance must be at least 0"))
        }
    }

    fn in_watts(self, peak_w: f64) -> f64 {
        match self {
            Self::Watts(watts) => watts,
            Self::OfPeak(share) => share * peak_w.abs(),
        }
    }
}

/// A device, and the trace that it comes from.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The trace in a few figures.
    #[serde(flatten)]
    pub summary: Summary,
    /// The mean power in each hour of the day that has readings, from 00:00. `None` where the times
    /// are no times of day, or cover under six hours.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_day_w: Option<Vec<Option<f64>>>,
    /// How many steps the device has.
    pub steps: usize,
    /// The steps and their laws. `None` for a replay.
    pub learned: Option<Learned>,
    /// The device, in the `.watt` language.
    pub model: String,
    /// How far a replay's steps may lie from the readings, in W.
    #[serde(skip)]
    pub tolerance_w: Option<f64>,
    /// How the file was understood: its format, its columns, each guess about its zone, unit, sign
    /// and stamps, its span and so on.
    #[serde(skip)]
    pub facts: Vec<Fact>,
}

/// Turns a measured trace into a device. `input` holds CSV or other text, an `.xlsx` workbook,
/// NEM12, Green Button XML or InfluxDB line protocol, and `file` names it in messages. `progress`
/// hears of no runs, but is asked at each row whether to stop.
///
/// ```
/// use wattle::{ImportOptions, ReplayOptions, import};
///
/// let table = "time (h),power (W)\n0,10\n2,40\n3,0\n";
/// let mut options = ImportOptions::default();
/// options.replay = Some(ReplayOptions::default());
///
/// let lamp = import("lamp.csv", table.as_bytes(), &options, &())?;
/// assert_eq!(lamp.summary.energy_wh, 60.0);
/// assert!(lamp.model.contains("draw 40 W for 1 h"));
/// # Ok::<(), wattle::Error>(())
/// ```
pub fn import(
    file: &str,
    mut input: impl Read,
    options: &ImportOptions,
    progress: &dyn Progress,
) -> Result<Answer<Imported>, Error> {
    Job::run(&Sources::default(), progress, |job| {
        if let Some(replay) = options.replay {
            replay.tolerance.check()?;
        }
        if options.invert && options.keep_sign {
            return Err(Diagnostic::error(
                "the sign cannot be both inverted and kept",
            ));
        }
        let request = Request {
            is_counter: options.energies.map(|kind| kind == Energies::Counter),
            invert: options.invert,
            keeps_sign: options.keep_sign,
            charging: options.charging.clone(),
            is_replay: options.replay.is_some(),
            is_cycle: options.replay.is_some_and(|replay| replay.random_start),
            ..options.reading.request()?
        };

        let trace = read(&mut input, &request, job.progress)
            .and_then(|readings| Trace::new(readings, &request))
            .map_err(|problem| about(file, problem))?;
        Cancelled::check(job.progress)?;
        device(trace, Path::new(file), options, job)
    })
}

fn own_start_note(file: &str) -> Diagnostic {
    let help = format!(
        "to keep a load and the sun in step, import neither: write `series load = \"{file}\"` and \
         `start random` in the model"
    );
    Diagnostic::note("this device starts at a random moment of its own, whatever others do")
        .help(help)
}

fn device(
    trace: Trace,
    file: &Path,
    options: &ImportOptions,
    job: &mut Job,
) -> Result<Imported, Diagnostic> {
    let Trace {
        mut stretches,
        summary,
        facts,
        figures,
        mean_day,
        remarks,
        ..
    } = trace;
    let facts = [facts, figures].concat();
    for remark in &remarks {
        job.remark(remark);
    }

    let stem = file.file_stem().and_then(|stem| stem.to_str());
    let origin = Origin {
        name: options.name.as_deref().or(stem).unwrap_or(DEFAULT_NAME),
        file: &file.file_name().unwrap_or(file.as_ref()).to_string_lossy(),
        summary: &summary,
    };

    if let Some(replay) = options.replay {
        if replay.random_start {
            job.remark(&own_start_note(origin.file));
        }
        let tolerance = replay.tolerance.in_watts(summary.peak_w);
        merge(&mut stretches, tolerance);
        return Ok(Imported {
            summary,
            steps: stretches.len(),
            mean_day_w: mean_day,
            learned: None,
            model: origin.replay(&stretches, tolerance, replay.random_start)?,
            tolerance_w: Some(tolerance),
            facts,
        });
    }

    let (learned, doubts) = learn(stretches, &summary);
    for doubt in &doubts {
        job.remark(doubt);
    }
    Ok(Imported {
        summary,
        steps: learned.steps.len(),
        model: origin.learned(&learned),
        mean_day_w: mean_day,
        learned: Some(learned),
        tolerance_w: None,
        facts,
    })
}
