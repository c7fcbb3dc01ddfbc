//! The simulator. It works on the model IR, and builds no locations.
//!
//! One [event loop](event_loop) runs any model. Where only failures are counted, and a
//! [vector plan](vector) takes the model, blocks of runs go through vector registers instead. For
//! many other models, the event loop itself makes blocks of runs in lanes.
//! May import `dynamics`, `model` and the base.

mod batches;
mod cold_start;
mod cost;
mod draws;
mod event_loop;
mod history;
mod lifetime;
mod open_ended;
mod pilot;
mod rare;
mod schedule;
mod shares;
mod starts;
mod ties;
mod unserved;
mod vector;
mod workload;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use fearless_simd::Level;
use serde::Serialize;

pub use self::cold_start::cold_start_warning;
pub use self::event_loop::Ending;
pub use self::history::Summary;
pub use self::lifetime::Spread;
pub use self::open_ended::CutOff;
pub use self::rare::{DEFAULT_RELATIVE_WIDTH, Doubt, LastProposal, RareEffort};
pub use self::schedule::BestSchedule;
pub use self::shares::{Failures, mismatched_reply};
pub use self::starts::{HOURS_OF_A_DAY, MONTHS, StartCount, StartGrid, dated_starts};
pub use self::ties::lenient;
pub use self::unserved::{DeviceUse, Unserved};
pub use self::workload::typical_energy;

use self::draws::{Draws, Streams};
use self::event_loop::{Code, EventLoop, LanePlan, MAX_STEPS_PER_RUN};
use self::vector::{LANES, VectorPlan};
use self::workload::Workload;
use crate::diagnostic::Diagnostic;
use crate::digits::short;
use crate::dynamics::{Dynamics, Failure};
use crate::model::plain::PlainModel;
use crate::model::{Model, Policy};
use crate::progress::Progress;
use crate::sampling::{Counts, Effort, Estimate};

/// About a millisecond of vector steps, which is what a thread takes at a time.
const STEPS_PER_PIECE: f64 = 4e5;
/// What a step of the event loop and the start of its run cost, in vector steps.
const SCALAR_STEP_COST: f64 = 10.0;
const SCALAR_RUN_COST: f64 = 20.0;
/// Of lives with this many steps, too few can be followed to leave their quantiles to chance.
const LONG_LIFE_STEPS: f64 = 1e4;

/// Failed runs, and the overcharged and the overloaded ones among them.
type Tally = Counts<3>;

/// The probability of failure, and its parts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The probability of any failure, with its interval.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// The part of the probability in which the battery runs empty.
    pub depleted: f64,
    /// The part in which it would rise above full.
    pub overcharged: f64,
    /// The part in which the demand exceeds `max_discharge`.
    pub overloaded: f64,
}

impl Simulation {
    fn new(estimate: Estimate, Counts([failed, overcharged, overloaded]): Tally) -> Self {
        let share = |count: u64| count as f64 / estimate.runs as f64;
        Self {
            estimate,
            depleted: share(failed - overcharged - overloaded),
            overcharged: share(overcharged),
            overloaded: share(overloaded),
        }
    }
}

fn tally_of(failure: Option<Failure>) -> Tally {
    Counts(
        [
            failure.is_some(),
            failure == Some(Failure::Overcharged),
            failure == Some(Failure::Overloaded),
        ]
        .map(u64::from),
    )
}

pub struct Simulator<'a> {
    model: &'a Model,
    code: Code,
    dynamics: Dynamics,
    plan: Option<VectorPlan>,
    /// Only where there is no vector plan.
    lanes: Option<LanePlan>,
    workload: Workload,
    /// About how many steps a run has.
    pub steps: f64,
    /// See [`Streams::spreads_evenly`].
    spreads_evenly: bool,
    /// Some run of its event loops was a [close call](Ending::is_close_call).
    has_close_call: AtomicBool,
}

impl<'a> Simulator<'a> {
    pub fn new(model: &'a Model) -> Result<Self, Diagnostic> {
        refuse_open_policy(model)?;
        let plain = PlainModel::new(model).ok();
        let code = Code::new(model, plain.is_some());
        let dynamics = Dynamics::of_model(model);
        let workload = match &plain {
            Some(plain) => Workload::of_plain(model, plain, &code),
            None => pilot::workload(model, &code, &dynamics)?,
        };

        let plan = match &plain {
            Some(plain) => VectorPlan::new(model, plain),
            None => VectorPlan::with_noise(model),
        };
        let lanes = LanePlan::new(model, &code, workload.steps).filter(|_| plan.is_none());

        let simulator = Self {
            model,
            code,
            dynamics,
            plan,
            lanes,
            steps: workload.steps,
            workload,
            spreads_evenly: false,
            has_close_call: AtomicBool::new(false),
        };

        simulator.check_length(simulator.steps_for_tally())?;
        Ok(simulator)
    }

    /// For a model whose runs mostly fail long before its horizon.
    pub fn of_cut_off(cut_off: &'a CutOff) -> Result<Self, Diagnostic> {
        let simulator = Self::new(&cut_off.model)?.with_steps(cut_off.steps);
        Ok(Self {
            spreads_evenly: cut_off.steps >= LONG_LIFE_STEPS,
            ..simulator
        })
    }

    /// The same simulator, which expects runs of another length.
    fn with_steps(mut self, steps: f64) -> Self {
        self.workload.gamma_samples *= steps / self.steps;
        Self { steps, ..self }
    }

    /// The steps of a run in which only failure counts, where a vector plan may skip some.
    fn steps_for_tally(&self) -> f64 {
        let shortened = self.plan.as_ref().and_then(VectorPlan::shortened_steps);
        shortened.unwrap_or(self.steps)
    }

    fn check_length(&self, steps: f64) -> Result<(), Diagnostic> {
        if steps <= MAX_STEPS_PER_RUN {
            return Ok(());
        }

        let message = format!(
            "a run has about {} steps, and the limit is {MAX_STEPS_PER_RUN:e}",
            short(steps)
        );
        Err(Diagnostic::error(message)
            .at(self.workload.longest_device)
            .help(
                "replace the fastest cycle by one step of its mean power, or shorten the mission",
            ))
    }

    /// Refuses a model whose runs are too long to follow step by step.
    pub fn check_followable(&self) -> Result<(), Diagnostic> {
        self.check_length(self.steps)
    }

    /// How many runs of the event loop to give a thread at a time, when each has so many steps.
    fn piece_size(steps: f64) -> u64 {
        (STEPS_PER_PIECE / (SCALAR_STEP_COST * steps + SCALAR_RUN_COST)).ceil() as u64
    }

    /// Estimates the probability of failure by counting. It is exact if `effort` allows a run for
    /// every case that there is.
    pub fn estimate(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<Simulation, Diagnostic> {
        let tally = |runs| Ok((self.tally(effort, runs)?, ()));
        self.spend(
            effort,
            self.piece_size_for_tally(),
            progress,
            tally,
            |()| {},
        )
    }

    fn piece_size_for_tally(&self) -> u64 {
        let block = match (self.useful_lanes(), &self.plan) {
            (Some(_), _) => LanePlan::BLOCK,
            (None, Some(_)) => LANES as u64,
            (None, None) => return Self::piece_size(self.steps),
        };
        let blocks = STEPS_PER_PIECE / (self.steps_for_tally() + 1.0) / block as f64;
        blocks.ceil() as u64 * block
    }

    /// The lanes, if they count failures quicker than the event loop alone.
    fn useful_lanes(&self) -> Option<&LanePlan> {
        let is_useful =
            |lanes: &&LanePlan| lanes.is_worthwhile(self.model, &self.code, &self.dynamics);
        self.lanes.as_ref().filter(is_useful)
    }

    /// Counts the failures among some of the runs of `effort`.
    fn tally(&self, effort: &Effort, runs: Range<u64>) -> Result<Tally, Diagnostic> {
        self.tally_by(effort.seed, runs, || self.loop_for(effort))
    }

    /// The same for the runs of a `seed`, which is also that of the `event_loop`.
    fn tally_by<'s>(
        &'s self,
        seed: u64,
        runs: Range<u64>,
        event_loop: impl FnOnce() -> EventLoop<'s, Streams>,
    ) -> Result<Tally, Diagnostic> {
        match (self.useful_lanes(), &self.plan) {
            (Some(lanes), _) => lanes.tally(event_loop(), runs),
            (None, Some(plan)) => Ok(plan.tally(Level::new(), seed, runs)),
            (None, None) => scalar_tally(event_loop(), runs),
        }
    }

    /// Makes the runs of `effort`, or one for each case if there are no more than that. `work` must
    /// make them by [`Self::loop_for`].
    fn spend<T: Send>(
        &self,
        effort: &Effort,
        piece_size: u64,
        progress: &dyn Progress,
        work: impl Fn(Range<u64>) -> Result<(Tally, T), Diagnostic> + Sync,
        gather: impl FnMut(T),
    ) -> Result<Simulation, Diagnostic> {
        let cases = self.cases_within(effort);
        let effort = cases.map_or(*effort, |runs| Effort {
            runs,
            width: None,
            ..*effort
        });

        let (mut estimate, tally) = effort.spend_gathering(piece_size, progress, work, gather)?;
        if cases.is_some() {
            estimate = estimate.made_exact();
        }
        Ok(Simulation::new(estimate, tally))
    }

    fn event_loop<D: Draws>(&self, draws: D) -> EventLoop<'_, D> {
        EventLoop::new(self.model, &self.code, &self.dynamics, draws)
            .noting_close_calls(&self.has_close_call)
    }

    /// The event loop, with samples from the model's own distributions.
    fn seeded_loop(&self, seed: u64) -> EventLoop<'_, Streams> {
        self.event_loop(Streams::new(seed, self.model))
    }

    /// The same, but that it takes the starts in order if `effort` allows a run for every case.
    fn loop_for(&self, effort: &Effort) -> EventLoop<'_, Streams> {
        let mut streams = Streams::new(effort.seed, self.model);
        streams.takes_starts_in_order = self.cases_within(effort).is_some();
        streams.spreads_evenly = self.spreads_evenly;
        self.event_loop(streams)
    }
}

fn refuse_open_policy(model: &Model) -> Result<(), Diagnostic> {
    let Some(bank) = model
        .bank
        .as_ref()
        .filter(|bank| bank.policy.value == Policy::Open)
    else {
        return Ok(());
    };
    let problem =
        Diagnostic::error("`policy open` leaves a choice open, so there is no one probability");
    Err(problem.at(bank.policy.span).help(
        "`wattle schedule` compares the policies and bounds the best; `--set policy=fullest` picks one",
    ))
}

/// The general case, and the yardstick for the vector plans.
fn scalar_tally(mut event_loop: EventLoop<Streams>, runs: Range<u64>) -> Result<Tally, Diagnostic> {
    let mut tally = Tally::default();
    for run in runs {
        tally = tally + tally_of(event_loop.run(run, &mut ())?.failure);
    }
    Ok(tally)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::model_of;

    #[test]
    fn vector_plans_agree_with_the_event_loop_on_the_corpus() {
        let runs = 40_000;
        let mut compared = 0;
        for entry in
            std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus")).unwrap()
        {
            let path = entry.unwrap().path();
            if path.extension().is_none_or(|ending| ending != "watt") {
                continue;
            }
            let model = model_of(&std::fs::read_to_string(&path).unwrap());
            let simulator = Simulator::new(&model).unwrap();
            let Some(plan) = &simulator.plan else {
                continue;
            };
            compared += 1;

            let scalar = scalar_tally(simulator.seeded_loop(3), 0..runs).unwrap();
            let vector = plan.tally(Level::new(), 3, 0..runs);
            for (scalar, vector) in scalar.0.into_iter().zip(vector.0) {
                let share = (scalar + vector) as f64 / (2 * runs) as f64;
                let spread = (2.0 * runs as f64 * share * (1.0 - share)).sqrt();
                assert!(
                    scalar.abs_diff(vector) as f64 <= 4.5 * spread,
                    "{path:?}: {scalar} against {vector}"
                );
            }

            let portable = plan.tally(Level::baseline(), 3, 0..runs);
            assert_eq!(portable, vector, "the portable path on {path:?}");
            let split =
                plan.tally(Level::new(), 3, 0..777) + plan.tally(Level::new(), 3, 777..runs);
            assert_eq!(split, vector, "split runs of {path:?}");
        }
        assert!(
            compared >= 51,
            "the paper's cases and their kin have vector plans"
        );
    }
}
