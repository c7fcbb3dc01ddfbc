//! Finds how much of a probability is due to ties: runs that get exactly to the lower limit and no
//! further, which fail only because that limit is lifted.
//!
//! The same runs are made on a *lenient* model, whose limit is lowered instead. To spare most models
//! that cost, it is done only after a close call, which the event loop notes as it goes. Vector plans
//! and solvers note none, so a short trial looks for one too.

use std::ops::{Mul, Sub};
use std::sync::atomic::Ordering;

use super::Simulator;
use super::draws::{Draws, Streams};
use super::event_loop::{Observer, Stretch};
use super::pilot::pilot_runs;
use crate::diagnostic::Diagnostic;
use crate::dynamics::Motion;
use crate::model::calendar::Ticks;
use crate::model::{Calendar, Distribution, Formula, Model, Stated, Storage, StorageKind};
use crate::progress::Progress;
use crate::sampling::{Effort, split};

/// The trial ends after this many runs or steps, which take about a millisecond.
const TRIAL_RUNS: u64 = 512;
const TRIAL_STEPS: u64 = 20_000;
/// Where runs are long, it takes as many steps as so many of them, or one in 100 of the job's runs.
const WHOLE_RUNS: u64 = 16;
const JOB_RUNS_PER_TRIAL_RUN: u64 = 100;
/// It never takes more than these. A vector plan's only run gets them all, since nothing else can
/// show its tie.
const MAX_TRIAL_STEPS: u64 = 1_000_000;
/// Its runs lean toward a tail by up to so many standard deviations, in so many stages.
const MAX_LEAN: f64 = 6.0;
const LEAN_STAGES: u64 = 31;
/// The processor time for the runs of each of the two models.
const RECOUNT_SECONDS: f64 = 4.0;

/// The model in which a storage that gets exactly to its lower limit does not fail.
pub fn lenient(model: &Model) -> Model {
    let lower_both = |storage: &mut Storage, drawn: &mut Option<Stated<Storage<Formula>>>| {
        lower_limits(storage);
        if let Some(drawn) = drawn {
            lower_limits(&mut drawn.value);
        }
    };

    let mut model = model.clone();
    lower_both(&mut model.storage, &mut model.drawn_storage);
    for member in model.bank.iter_mut().flat_map(|bank| &mut bank.members) {
        lower_both(&mut member.storage, &mut member.drawn_storage);
    }
    model
}

/// Lowers the stated limits by twice the shift that lifts them.
fn lower_limits<T>(storage: &mut Storage<T>)
where
    T: Clone + Sub<Output = T> + Mul<f64, Output = T> + Mul<Output = T>,
{
    let mut drop = storage.capacity.clone() * (2.0 * Storage::TIE_SHARE);
    match &mut storage.kind {
        StorageKind::Linear { reserve, .. } => *reserve = reserve.clone() - drop.clone(),
        StorageKind::Kibam { reserve, c, .. } => {
            *reserve = reserve.clone() - drop.clone();
            // The reserve is a height, and the bounded variable is the available well's charge.
            drop = drop * c.clone();
        }
        StorageKind::Custom => {}
    }

    let variables = storage.variables.iter_mut();
    for [low, _] in variables.filter_map(|variable| variable.bounds.as_mut()) {
        *low = low.clone() - drop.clone();
    }
}

impl Simulator<'_> {
    /// Whether a run that it has made, or one of a trial, was a close call. The trial has no more
    /// runs than the job, which has made so many.
    pub fn may_have_ties(&self, runs: u64) -> bool {
        let has_close_call = || self.has_close_call.load(Ordering::Relaxed);
        let is_only_run = pilot_runs(self.model, &self.code) == 1;
        let whole_runs = WHOLE_RUNS.min(runs / JOB_RUNS_PER_TRIAL_RUN);
        let steps = whole_runs.saturating_mul(self.steps as u64);
        let runs = if is_only_run { 1 } else { runs.min(TRIAL_RUNS) };

        let mut event_loop = self.event_loop(LeaningDraws::new(self.model));
        let mut allowance = Allowance {
            stretches: 0,
            steps: 0,
            steps_left: match self.plan {
                Some(_) if is_only_run => MAX_TRIAL_STEPS,
                _ => steps.clamp(TRIAL_STEPS, MAX_TRIAL_STEPS),
            },
        };
        for run in 0..runs {
            if has_close_call() || allowance.steps_left == 0 {
                break;
            }
            // A fault in so unlikely a run says nothing about the job.
            _ = event_loop.run(run, &mut allowance);
            allowance.end_run(event_loop.untimed_work().steps_beside(allowance.stretches));
        }
        has_close_call()
    }

    /// The share of the failures that are ties, among the first of so many `runs` with this `seed`.
    pub fn share_of_ties(
        &self,
        runs: u64,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<f64, Diagnostic> {
        let effort = Effort::of(runs.min(self.affordable_runs(RECOUNT_SECONDS, false)), seed);
        let with_ties = self.estimate(&effort, progress)?.estimate.probability;
        if with_ties == 0.0 {
            return Ok(0.0);
        }

        let lenient = lenient(self.model);
        let without_ties = Simulator::new(&lenient)?.estimate(&effort, progress)?;
        Ok((1.0 - without_ties.estimate.probability / with_ties).max(0.0))
    }
}

/// Cuts the trial short when its steps are used up.
struct Allowance {
    /// The stretches of the current run so far, and the steps that they count as.
    stretches: u64,
    steps: u64,
    /// The steps that were left when the current run began.
    steps_left: u64,
}

impl Allowance {
    /// Deducts the `steps` that a run has had.
    fn end_run(&mut self, steps: u64) {
        *self = Self {
            stretches: 0,
            steps: 0,
            steps_left: self.steps_left.saturating_sub(steps),
        };
    }
}

impl Observer for Allowance {
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        self.stretches += stretch.pieces();
        self.steps = stretch.untimed_work.steps_beside(self.stretches);
    }

    fn has_seen_enough(&self) -> bool {
        self.steps >= self.steps_left
    }
}

/// Each run leans toward rare branches and extreme samples by another amount, so that a few runs
/// meet even a tie that is very unlikely. In half of the runs all slots lean the same way.
struct LeaningDraws {
    streams: Streams,
    run: u64,
}

impl LeaningDraws {
    fn new(model: &Model) -> Self {
        Self {
            streams: Streams::new(0, model),
            run: 0,
        }
    }

    /// In standard deviations. Slight leans are the most frequent.
    fn lean(&self, slot: usize) -> f64 {
        let stage = (self.run % LEAN_STAGES) as f64 / LEAN_STAGES as f64;
        let size = MAX_LEAN * stage * stage;

        let group = if self.run.is_multiple_of(2) { 0 } else { slot };
        let is_upward = split(self.run, group as u64).is_multiple_of(2);
        if is_upward { size } else { -size }
    }
}

impl Draws for LeaningDraws {
    fn start(&mut self, run: u64) {
        self.run = run;
        self.streams.start(run);
    }

    fn noise_seed(&mut self) -> u64 {
        self.streams.noise_seed()
    }

    fn mission_start(&mut self, slot: usize, calendar: &Calendar) -> Ticks {
        self.streams.mission_start(slot, calendar)
    }

    fn draw(&mut self, device: usize, slot: usize, distribution: &Distribution) -> f64 {
        // Its quantiles are too dear for a trial.
        if let Distribution::Gamma { .. } = distribution {
            return self.streams.draw(device, slot, distribution);
        }
        let z = self
            .streams
            .draw(device, slot, &Distribution::STANDARD_NORMAL);
        distribution.of_normal(z + self.lean(slot))
    }
}
