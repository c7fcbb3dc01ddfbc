//! The page's tornado chart: a quicker `sensitivity`.

use super::{Request, Section};
use crate::diagnostic::Diagnostic;
use crate::simulate::Simulator;
use crate::study::sensitivity::{DEFAULT_STEP, Study, Tornado, affordable_runs};

/// The processor time for plain runs, and that for importance sampling.
const SECONDS: f64 = 1.0;
const RARE_SECONDS: f64 = 2.0;
/// With fewer runs for each move the chart would show mostly noise, and more would not change it.
const MIN_RUNS: u64 = 100;
const MAX_RUNS: u64 = 100_000;
const MAX_ROWS: usize = 10;

/// The chart, or why there is none.
pub fn tornado(request: &Request, simulator: &Simulator) -> Result<Section<Tornado>, Diagnostic> {
    let affordable = affordable_runs(request.family, simulator, SECONDS);
    if affordable < MIN_RUNS && simulator.case_count() != Some(affordable) {
        return Ok(Err(
            "The model is too large to rank its inputs on this page.".to_owned(),
        ));
    }

    let study = Study {
        family: request.family,
        step: DEFAULT_STEP,
        own_steps: &[],
        runs: affordable.min(request.runs.unwrap_or(MAX_RUNS)),
        rare_seconds: RARE_SECONDS,
        seed: request.seed,
        progress: request.progress,
    };
    let findings = study.findings(simulator)?;
    if let Some(stand_in) = &findings.stand_in {
        return Ok(Ok(Tornado::of_stand_in(stand_in, study.step, MAX_ROWS)));
    }
    if findings.effects.iter().all(|effect| effect.within_noise) {
        return Ok(Err(
            "Moving one input by 10 % made no difference that these runs could show.".to_owned(),
        ));
    }

    let own = findings.estimate.probability;
    Ok(Ok(Tornado::new(
        &findings.effects,
        own,
        study.step,
        MAX_ROWS,
    )))
}
