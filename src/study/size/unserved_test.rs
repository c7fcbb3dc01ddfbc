//! Tests whether one model keeps its unserved energy within a share of the demand.

use super::reading::Reading;
use super::risk_test::{Decision, confident};
use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::progress::Progress;
use crate::simulate::Simulator;

/// The processor time that one decision may take, and the most runs that are worth making.
const SECONDS_PER_DECISION: f64 = 1.0;
const AMPLE_RUNS: f64 = 3e5;
/// An interval allows for about seven unseen runs in which nothing is served. With this many runs
/// for the share's inverse, they use up a tenth of it.
const RUNS_PER_INVERSE_SHARE: f64 = 70.0;
/// Even those are made only as far as they fit into this much processor time.
const MAX_SECONDS_PER_DECISION: f64 = 2.5;
/// The allowance may then exceed the share where hardly any run fails. So a mean under this part of
/// the share meets it all the same, and the confirmation has the last word.
const CLEARLY_UNDER: f64 = 0.25;
/// The search keeps this many times the interval's upper half under the share, so that fresh runs
/// usually confirm it.
const SAFETY_REACHES: f64 = 1.5;
/// It ends once it is this near to its aim, in the same unit.
const RESOLUTION: f64 = 0.2;
/// The shares of the full effort at which a decision looks, until it is clear.
const LOOKS: [f64; 3] = [1.0 / 64.0, 1.0 / 8.0, 1.0];
/// Fewer runs are too few for an interval that rests on the central limit theorem.
const MIN_RUNS: u64 = 128;

pub struct UnservedTest<'a> {
    pub share: f64,
    pub progress: &'a dyn Progress,
}

impl UnservedTest<'_> {
    pub fn decide(&self, model: &Model, seed: u64) -> Result<Decision, Diagnostic> {
        let simulator = Simulator::enduring(model)?;
        let runs = self.full_runs(&simulator);

        let mut looks = LOOKS.into_iter().peekable();
        loop {
            let effort = looks.next().expect("the last look decides");
            let is_last = looks.peek().is_none();
            let (reading, is_exact) = self.sample(&simulator, effort * runs, seed)?;

            let found = reading.judged();
            let reach = found.high - found.mean;
            let cautious = found.mean + SAFETY_REACHES * reach;
            let is_clearly_under = is_last && found.mean < CLEARLY_UNDER * self.share;
            let meets_risk = cautious <= self.share || is_clearly_under;
            let surely_misses = found.low > self.share;
            if is_last || is_exact || meets_risk || surely_misses {
                return Ok(Decision {
                    meets_risk,
                    surely_misses,
                    is_on_target: is_last && (cautious - self.share).abs() < RESOLUTION * reach,
                    probability: found.mean,
                    log_excess: (!is_exact && !is_clearly_under)
                        .then(|| (cautious / self.share).ln()),
                });
            }
        }
    }

    pub fn confirm(&self, model: &Model, seed: u64) -> Result<Reading, Diagnostic> {
        let simulator = Simulator::enduring(model)?;
        let runs = self.full_runs(&simulator);
        Ok(self.sample(&simulator, runs, seed)?.0)
    }

    /// Also says whether the reading is exact.
    fn sample(
        &self,
        simulator: &Simulator,
        runs: f64,
        seed: u64,
    ) -> Result<(Reading, bool), Diagnostic> {
        let effort = confident((runs as u64).max(MIN_RUNS), seed);
        let (simulation, unserved) = simulator.unserved_precisely(&effort, self.progress)?;
        let reading = Reading::unserved(&simulation, &unserved);
        Ok((reading, simulation.estimate.is_exact()))
    }

    fn full_runs(&self, simulator: &Simulator) -> f64 {
        let seconds = simulator.seconds_per_enduring_run();
        let usual = (SECONDS_PER_DECISION / seconds).min(AMPLE_RUNS);
        let needed = (RUNS_PER_INVERSE_SHARE / self.share).min(MAX_SECONDS_PER_DECISION / seconds);
        usual.max(needed)
    }
}
