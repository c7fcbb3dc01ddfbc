//! Explains why no value meets the risk.

use super::reading::{Point, Reading};
use super::risk_test::{Basis, RiskTest};
use crate::diagnostic::Diagnostic;
use crate::digits::{round_up, rounded, short};
use crate::model::{Model, Storage, StorageKind};
use crate::sampling::Effort;
use crate::simulate::{RareEffort, Simulation, Simulator};
use crate::study::family::{Family, Parameter};
use crate::study::rare::RareAnswer;

/// An explanation needs only a rough estimate. It gets this much processor time, within a least and
/// a greatest number of runs.
const SECONDS: f64 = 0.3;
const MIN_RUNS: f64 = 100.0;
const MAX_RUNS: f64 = 1e6;
/// The width of importance sampling's interval, as a share of its estimate.
const RARE_WIDTH: f64 = 0.2;

const RAISE_THE_LIMIT: &str = "raise `max_discharge`, or keep the largest loads apart; \
                               `--vary max_discharge=LOW..HIGH` finds the limit that is needed";

/// No value meets the risk.
pub struct Shortfall {
    /// The value that came nearest.
    pub nearest: Point,
    /// Why it misses the risk.
    pub reason: String,
    /// What the user might change.
    pub remedy: &'static str,
    /// Overloads alone exceed the risk.
    pub(super) is_overload: bool,
    /// The search accepted the value, and fresh runs did not.
    pub(super) is_unconfirmed: bool,
}

impl Shortfall {
    /// Simulates `model`, in which `parameter` has `value`, to see how it fails.
    pub(super) fn explain(
        family: &Family,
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
        if test.basis == Basis::Unserved {
            reading = test.unserved().confirm(model, test.seed)?;
            // Surplus is discarded, so it is no cause of unserved demand.
            simulation.overcharged = 0.0;
        } else if simulation.estimate.probability == 0.0 {
            let effort = RareEffort::new(&effort, Some(runs), RARE_WIDTH);
            let answer = RareAnswer::checked(model, &simulator, &effort, test.progress)?;
            simulation = answer.simulation;
            reading = Reading::rare(&answer);
        }

        let is_overload = simulation.overloaded > test.risk && test.basis != Basis::Unserved;
        let is_mostly_overload =
            simulation.overloaded > simulation.depleted.max(simulation.overcharged);
        let (mut reason, mut remedy) = if is_overload || is_mostly_overload {
            (overload_reason(&simulation, is_overload), RAISE_THE_LIMIT)
        } else {
            let (reason, remedy) =
                reason_and_remedy(family, &model.storage, &simulation, parameter);
            (reason.to_owned(), remedy)
        };
        if parameter.is_field
            && let Some(moved) = family.capacity_parameters(value).first()
        {
            reason += &format!(", as all that is written with `{}` follows it", moved.name);
            remedy = "lighten what grows with the battery; to size the battery alone, write its \
                      capacity as a number";
        }

        Ok(Self {
            nearest: Point { value, reading },
            reason,
            remedy,
            is_overload,
            is_unconfirmed: false,
        })
    }

    /// For a value that the search accepted, and that fresh runs then did not.
    pub(super) fn unconfirmed(nearest: Point) -> Self {
        let reason = if nearest.reading.rules_nothing_out() {
            "fresh runs do not confirm it: their interval cannot be trusted".to_owned()
        } else {
            let high = short(round_up(nearest.reading.judged().high, 2));
            format!("fresh runs do not confirm it: the risk may be as high as {high}")
        };

        Self {
            nearest,
            reason,
            remedy: "the failures are too rare or too irregular to sample: ask for a larger --risk",
            is_overload: false,
            is_unconfirmed: true,
        }
    }
}

fn overload_reason(simulation: &Simulation, exceeds_risk: bool) -> String {
    let chance = short(rounded(simulation.overloaded, 2));
    let opening = if exceeds_risk {
        "overloads alone exceed it"
    } else {
        "most failures are overloads"
    };
    format!("{opening}, as the demand passes `max_discharge` with probability {chance}")
}

fn reason_and_remedy(
    family: &Family,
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
    } else if searches_capacity && family.capacity_may_harm().is_some() {
        (
            "the storage runs empty at every capacity that was tried",
            "see `wattle sweep --vary capacity=LOW..HIGH`, and change the loads, or what grows with \
             the capacity",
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
