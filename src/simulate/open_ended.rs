//! How far to follow a mission that only a failure ends.
//!
//! It may never fail, so every run is cut off at one and the same time: the time that a counted
//! number of steps take. A model that only drains must fail, and is followed much further.

use super::event_loop::Code;
use super::pilot::Pilot;
use super::refuse_open_policy;
use crate::diagnostic::Diagnostic;
use crate::digits::round_down;
use crate::dynamics::Dynamics;
use crate::model::{Horizon, Model};

/// A run that may never fail is cut off after about this many steps, or a third of a second. The
/// event loop takes more rounds that end in a wait for chatter.
const MOST_STEPS: f64 = 1e7;
/// One that only drains may have this many, which takes most of a minute.
const MOST_DRAINING_STEPS: f64 = 2e9;
/// It is followed for this many times as long as its first steps suggest that it lasts.
const DRAINING_MARGIN: f64 = 20.0;
/// The steps after which the first run is cut short, to see how fast time passes.
const GLANCE: u64 = 100_000;
/// The length of a run is measured on this many, or on fewer if they come to [`MOST_STEPS`].
const TRIAL_RUNS: u64 = 64;

/// A model with the horizon at which its runs are cut off.
pub struct CutOff {
    pub model: Model,
    /// About how many steps a run then has.
    pub steps: f64,
}

impl CutOff {
    /// `model` has the latest horizon that is of any interest.
    pub fn new(model: &Model) -> Result<Self, Diagnostic> {
        refuse_open_policy(model)?;
        let code = Code::new(model, false);
        let dynamics = Dynamics::of_model(model);
        let mut pilot = Pilot::new(model, &code, &dynamics);

        // Early failures say little about the pace, so look until enough steps have been seen.
        let mut steps = 0;
        let mut hours = 0.0;
        let mut used = 0.0;
        let mut runs = 0;
        while steps < GLANCE && runs < TRIAL_RUNS {
            let glance = pilot.run(runs, GLANCE)?;
            steps += glance.steps;
            hours += glance.hours;
            used += glance.used_share;
            runs += 1;
        }
        let hours_per_step = hours / steps.max(1) as f64;
        let likely_life = hours / used;

        let mut end = MOST_STEPS * hours_per_step;
        let only_drains = !model.can_feed() && model.conditions().next().is_none() && used > 0.0;
        if only_drains {
            let furthest = MOST_DRAINING_STEPS * hours_per_step;
            end = end.max(furthest.min(DRAINING_MARGIN * likely_life));
        }
        let model = with_horizon(model, if end > 0.0 { end } else { model.end() });

        let likely_steps = likely_life.min(model.end()) / hours_per_step;
        let steps = if only_drains && likely_steps > GLANCE as f64 {
            likely_steps
        } else {
            mean_steps(&model, &dynamics)?
        };
        Ok(Self { model, steps })
    }
}

/// The model with an earlier horizon, which is a round number of years or of hours.
fn with_horizon(model: &Model, hours: f64) -> Model {
    const YEAR: f64 = 365.0 * 24.0;
    let unit = if hours > YEAR { YEAR } else { 1.0 };
    let hours = (unit * round_down(hours / unit, 2)).min(model.end());
    Model {
        horizon: Some(Horizon { hours }),
        ..model.clone()
    }
}

fn mean_steps(model: &Model, dynamics: &Dynamics) -> Result<f64, Diagnostic> {
    let code = Code::new(model, false);
    let mut pilot = Pilot::new(model, &code, dynamics);

    let mut steps = 0.0;
    let mut runs = 0;
    while runs < TRIAL_RUNS && steps < MOST_STEPS {
        steps += pilot.run(runs, u64::MAX)?.steps as f64;
        runs += 1;
    }
    Ok((steps / runs as f64).max(1.0))
}
