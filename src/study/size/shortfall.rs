//! Explains why no value meets the risk.

use super::reading::{Point, Reading};
use super::risk_test::RiskTest;
use crate::diagnostic::Diagnostic;
use crate::digits::{round_up, short};
use crate::model::{Model, Storage, StorageKind};
use crate::sampling::Effort;
use crate::simulate::{RareEffort, Simulation, Simulator};
use crate::study::family::Parameter;
use crate::study::rare::RareAnswer;

/// An explanation needs only a rough estimate. It gets this much processor time, within a least and
/// a greatest number of runs.
const SECONDS: f64 = 0.3;
const MIN_RUNS: f64 = 100.0;
const MAX_RUNS: f64 = 1e6;
/// The width of importance sampling's interval, as a share of its estimate.
const RARE_WIDTH: f64 = 0.2;

/// No value meets the risk.
pub struct Shortfall {
    /// The value that came nearest.
    pub nearest: Point,
    /// Why it misses the risk.
    pub reason: String,
    /// What the user might change.
    pub remedy: &'static str,
}

impl Shortfall {
    /// Simulates `model`, in which `parameter` has `value`, to see how it fails.
    pub(super) fn explain(
        model: &Model,
        parameter: &Parameter,
        value: f64,
        test: &RiskTest,
    ) -> Result<Self, Diagnostic> {
        let simulator = Simulator::new(model)?;
        let runs = (SECONDS / simulator.seconds_per_run(false)).clamp(MIN_RUNS, MAX_RUNS) as u64;
        let effort = Effort::of(runs, test.seed);

        let mut simulation = simulator.estimate(&effort, test.progress)?;
        let mut reading = Reading::counted(simulation.estimate);
        if simulation.estimate.probability == 0.0 {
            let effort = RareEffort::new(&effort, Some(runs), RARE_WIDTH);
            let answer = RareAnswer::checked(model, &simulator, &effort, test.progress)?;
            simulation = answer.simulation;
            reading = Reading::rare(&answer);
        }

        let (reason, remedy) = reason_and_remedy(&model.storage, &simulation, parameter);
        Ok(Self {
            nearest: Point { value, reading },
            reason: reason.to_owned(),
            remedy,
        })
    }

    /// For a value that the search accepted, and that fresh runs then did not.
    pub(super) fn unconfirmed(nearest: Point) -> Self {
        let reason = if nearest.reading.rules_nothing_out() {
            "fresh runs do not confirm it: their interval cannot be trusted".to_owned()
        } else {
            let high = short(round_up(nearest.reading.high, 2));
            format!("fresh runs do not confirm it: the risk may be as high as {high}")
        };

        Self {
            nearest,
            reason,
            remedy: "the failures are too rare or too irregular to sample: ask for a larger --risk",
        }
    }
}

fn reason_and_remedy(
    storage: &Storage,
    simulation: &Simulation,
    parameter: &Parameter,
) -> (&'static str, &'static str) {
    const OVERCHARGES: &str = "the storage overcharges";
    const RUNS_EMPTY: &str = "the storage runs empty";

    let overcharges = simulation.overcharged > simulation.depleted;
    let searches_capacity = parameter.is_field;

    // First the causes that lie in how the storage is written.
    match storage.kind {
        StorageKind::Custom if searches_capacity => {
            return (
                if overcharges { OVERCHARGES } else { RUNS_EMPTY },
                "state its variables' values and bounds in terms of `capacity`, \
                 or search a parameter with --vary",
            );
        }
        StorageKind::Custom => {}
        StorageKind::Linear { initial, reserve }
        | StorageKind::Kibam {
            initial, reserve, ..
        } => {
            if overcharges && initial == storage.capacity {
                return (
                    "the battery starts full and overcharges",
                    "set `when_full = clamp`, or a lower `initial`",
                );
            }
            if !overcharges && initial == reserve {
                return (
                    "the battery starts empty and is drawn from",
                    "raise `initial`",
                );
            }
        }
    }

    if overcharges {
        (
            OVERCHARGES,
            "discard the surplus with `when_full = clamp`, or feed less",
        )
    } else if searches_capacity {
        (
            "the storage still runs empty, as its starting charge does not grow enough with it",
            "write `initial` as a share, like `80 %`",
        )
    } else {
        (RUNS_EMPTY, "widen the range, or raise the capacity")
    }
}
