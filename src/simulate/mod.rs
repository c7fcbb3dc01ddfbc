//! The fast simulator. It works on the profile IR, and builds no locations.
//!
//! Runs go in vector blocks where they can proceed in step, and one at a time otherwise.
//! May import `dynamics`, `model` and the base.

mod cost;
mod course;
mod draws;
mod lifetime;
mod rare;
mod schedule;
mod vector;

use std::ops::Range;

use fearless_simd::Level;
use serde::Serialize;

pub use self::course::Summary;
pub use self::lifetime::{Ending, Spread};
pub use self::rare::DEFAULT_RELATIVE_WIDTH;

use self::draws::{Draws, Streams};
use self::schedule::Schedule;
use self::vector::{Blocks, LANES};
use crate::diagnostic::Diagnostic;
use crate::digits::short;
use crate::dynamics::{Dynamics, Failure};
use crate::model::Model;
use crate::model::plain::{PlainModel, Program};
use crate::progress::{Cancelled, Progress};
use crate::sampling::{Counts, Effort, Estimate};

/// A century of ten steps a second would take minutes for a single run.
const MAX_STEPS_PER_RUN: f64 = 1e10;
/// About a millisecond of steps, which is what a thread takes at a time.
const STEPS_PER_PIECE: f64 = 4e5;

/// Failed runs, and the overcharged ones among them.
type Tally = Counts<2>;

/// The probability of failure, and its two parts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The probability of either failure, with its interval.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// The part of the probability in which the battery runs empty.
    pub depleted: f64,
    /// The part in which it would rise above full.
    pub overcharged: f64,
}

impl Simulation {
    fn new(estimate: Estimate, Counts([failed, overcharged]): Tally) -> Self {
        let share = |count: u64| count as f64 / estimate.runs as f64;
        Self {
            estimate,
            depleted: share(failed - overcharged),
            overcharged: share(overcharged),
        }
    }
}

fn tally_of(failure: Option<Failure>) -> Tally {
    Counts([failure.is_some(), failure == Some(Failure::Overcharged)].map(u64::from))
}

/// About how much energy the devices move in a run.
pub fn typical_energy(model: &Model) -> f64 {
    PlainModel::new(model).map_or(0.0, |plain| {
        plain.expected_total(|step| step.power.distribution.typical_size() * step.duration.mean())
    })
}

pub struct Simulator<'a> {
    model: &'a Model,
    plain: PlainModel,
    programs: Vec<Program>,
    dynamics: Dynamics,
    blocks: Option<Blocks>,
    /// About how many steps a run has.
    pub steps: f64,
}

impl<'a> Simulator<'a> {
    pub fn new(model: &'a Model) -> Result<Self, Diagnostic> {
        let plain =
            PlainModel::new(model).map_err(|cause| cause.refusal("the simulator cannot run"))?;
        let programs: Vec<Program> = plain.devices.iter().map(Program::new).collect();
        let blocks = Blocks::new(&plain, &programs);
        let steps = plain
            .devices
            .iter()
            .map(|device| device.expected_steps(model.end()))
            .sum();
        let simulator = Self {
            model,
            plain,
            programs,
            dynamics: Dynamics::new(&model.storage),
            blocks,
            steps,
        };
        simulator.check_length(simulator.steps_for_tally())?;
        Ok(simulator)
    }

    fn steps_for_tally(&self) -> f64 {
        self.blocks
            .as_ref()
            .and_then(Blocks::shortened_steps)
            .unwrap_or(self.steps)
    }

    fn check_length(&self, steps: f64) -> Result<(), Diagnostic> {
        if steps <= MAX_STEPS_PER_RUN {
            return Ok(());
        }
        Err(Diagnostic::error(format!(
            "a run has about {} steps, and the limit is {MAX_STEPS_PER_RUN:e}",
            short(steps)
        ))
        .at(self.plain.longest_device().span)
        .help("replace the fastest cycle by one step of its mean power, or shorten the mission"))
    }

    /// How many runs to give a thread at a time, when each takes `steps` one by one.
    fn grain(steps: f64) -> u64 {
        (STEPS_PER_PIECE / (10.0 * steps + 20.0)).ceil() as u64
    }

    pub fn estimate(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<Simulation, Cancelled> {
        let grain = match self.blocks {
            Some(_) => {
                (STEPS_PER_PIECE / (self.steps_for_tally() + 1.0) / LANES as f64).ceil() as u64
                    * LANES as u64
            }
            None => Self::grain(self.steps),
        };
        let tally = |runs| match &self.blocks {
            Some(blocks) => Ok::<_, Cancelled>(blocks.tally(Level::new(), effort.seed, runs)),
            None => Ok(self.scalar_tally(effort.seed, runs)),
        };
        let (estimate, tally) = effort.spend(grain, progress, tally)?;
        Ok(Simulation::new(estimate, tally))
    }

    fn schedule<D: Draws>(&self, draws: D) -> Schedule<'_, D> {
        Schedule::new(&self.programs, self.model.end(), draws)
    }

    fn plain_schedule(&self, seed: u64) -> Schedule<'_, Streams> {
        self.schedule(Streams::new(seed, self.programs.len()))
    }

    /// One run at a time, with no shortcut: the general case, and the yardstick for the blocks.
    fn scalar_tally(&self, seed: u64, runs: Range<u64>) -> Tally {
        let mut schedule = self.plain_schedule(seed);
        let initial = self.dynamics.initial();
        let (mut state, mut tally) = (initial.clone(), Tally::default());
        for run in runs {
            schedule.start(run);
            state.copy_from_slice(&initial);
            let failure = std::iter::from_fn(|| schedule.next()).find_map(|stretch| {
                self.dynamics
                    .advance(&mut state, stretch.power, stretch.hours)
            });
            tally = tally + tally_of(failure);
        }
        tally
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::model_of;

    #[test]
    fn blocks_agree_with_the_scalar_yardstick_on_the_corpus() {
        let runs = 40_000;
        let corpus =
            std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus")).unwrap();
        for path in corpus
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension().is_some_and(|end| end == "watt"))
        {
            let model = model_of(&std::fs::read_to_string(&path).unwrap());
            let simulator = Simulator::new(&model).unwrap();
            let blocks = simulator.blocks.as_ref().unwrap();
            let (scalar, vector) = (
                simulator.scalar_tally(3, 0..runs),
                blocks.tally(Level::new(), 3, 0..runs),
            );
            for (scalar, vector) in scalar.0.into_iter().zip(vector.0) {
                let share = (scalar + vector) as f64 / (2 * runs) as f64;
                let spread = (2.0 * runs as f64 * share * (1.0 - share)).sqrt();
                assert!(
                    scalar.abs_diff(vector) as f64 <= 4.5 * spread,
                    "{path:?}: {scalar} against {vector}"
                );
            }
            assert_eq!(
                blocks.tally(Level::baseline(), 3, 0..runs),
                vector,
                "the portable path on {path:?}"
            );
            assert_eq!(
                blocks.tally(Level::new(), 3, 0..777) + blocks.tally(Level::new(), 3, 777..runs),
                vector,
                "split runs of {path:?}"
            );
        }
    }
}
