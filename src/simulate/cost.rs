//! What a run costs, so that studies can budget theirs. Work is counted and never timed, so that
//! the speed of a machine cannot change a result.

use super::Simulator;
use super::event_loop::{Observer, Stretch};
use super::pilot::steps_with_lowest;
use crate::digits::round_down;
use crate::dynamics::{Affine, Dynamics, Motion};
use crate::model::{Condition, Storage, StorageKind};

const SECONDS_PER_VECTOR_STEP: f64 = 4e-9;
const SECONDS_PER_NOISY_VECTOR_STEP: f64 = 1e-8;
const SECONDS_PER_CUSTOM_VECTOR_STEP: f64 = 1.2e-8;
const SECONDS_PER_SCALAR_STEP: f64 = 4e-8;
/// Where a condition names a mode, the devices are settled after every step.
const SECONDS_PER_STEP_WITH_MODES: f64 = 1.5e-7;
/// Each change of a series has the powers evaluated again, and the devices settled.
const SECONDS_PER_STEP_WITH_SERIES: f64 = 7e-8;
/// Gamma samples are made by rejection, one at a time.
const SECONDS_PER_GAMMA: f64 = 4e-8;
/// A run that draws its own custom storage first works out how that moves.
const SECONDS_PER_DRAWN_FLOWS: f64 = 2e-5;
/// How much dearer a step is if what goes unserved is counted.
const ENDURING_COST: f64 = 1.6;
/// Each stretch then also adds to the use of each device, which that factor covers for a few.
const SECONDS_PER_DEVICE_ENTRY: f64 = 2e-9;
const FEW_DEVICES: usize = 8;
/// One move of a custom storage among several, and how much dearer all moves are if a threshold must
/// be searched for.
const SECONDS_PER_CUSTOM_MEMBER: f64 = 1e-6;
const WATCHED_PACK_COST: f64 = 4.0;
/// A piece of a noisy stretch: of a linear battery, and of another storage, for each variable.
const SECONDS_PER_LINEAR_PIECE: f64 = 6e-8;
const SECONDS_PER_CURVED_PIECE: f64 = 1.2e-7;
const PILOT_STRETCHES: usize = 64;

impl Simulator<'_> {
    /// About how many seconds of one core a run takes, one at a time or as `estimate` makes it.
    pub fn seconds_per_run(&self, one_at_a_time: bool) -> f64 {
        let (per_step, steps) = match &self.dynamics {
            _ if self.code.has_noise() => (self.seconds_per_noisy_piece(one_at_a_time), self.steps),
            Dynamics::Affine(_) if self.plan.is_some() && !one_at_a_time => {
                (SECONDS_PER_CUSTOM_VECTOR_STEP, self.steps_for_tally())
            }
            Dynamics::Affine(affine) => (
                self.moves_per_stretch(affine) * affine.seconds_per_move(),
                self.steps,
            ),
            Dynamics::Pack(_) => (self.seconds_per_pack_step(), self.steps),
            Dynamics::Linear(_) | Dynamics::Kibam(_) if self.plan.is_some() && !one_at_a_time => {
                (SECONDS_PER_VECTOR_STEP, self.steps_for_tally())
            }
            Dynamics::Linear(_) | Dynamics::Kibam(_) => {
                (self.seconds_per_scalar_step(), self.steps)
            }
        };

        let stretch_share = self.workload.stretch_share;
        let per_step = stretch_share * per_step + (1.0 - stretch_share) * SECONDS_PER_SCALAR_STEP;

        let gammas_per_step = self.workload.gamma_samples / self.steps;
        let setup = match (&self.dynamics, &self.model.drawn_storage) {
            (Dynamics::Affine(_) | Dynamics::Pack(_), Some(_)) => SECONDS_PER_DRAWN_FLOWS,
            (Dynamics::Kibam(_), Some(_)) if self.code.has_noise() => SECONDS_PER_DRAWN_FLOWS,
            _ => 0.0,
        };
        setup + (per_step + SECONDS_PER_GAMMA * gammas_per_step) * (steps + 1.0)
    }

    /// The same for a run of [`Self::lifetimes`].
    pub fn seconds_per_lifetime(&self) -> f64 {
        let measure = || steps_with_lowest(self.model, &self.code, &self.dynamics);
        let steps = self.code.has_noise().then(measure).flatten();
        let growth = steps.map_or(1.0, |steps| (steps + 1.0) / (self.workload.steps + 1.0));
        growth * self.seconds_per_run(true)
    }

    /// The same for a run of [`Self::unserved`].
    pub fn seconds_per_enduring_run(&self) -> f64 {
        let further_devices = self.model.devices.len().saturating_sub(FEW_DEVICES);
        let entries = further_devices as f64 * self.workload.stretch_share * self.steps;
        ENDURING_COST * self.seconds_per_run(true) + SECONDS_PER_DEVICE_ENTRY * entries
    }

    /// How many runs fit into so many `seconds` of one core, to two digits, and at least one.
    pub fn affordable_runs(&self, seconds: f64, one_at_a_time: bool) -> u64 {
        let runs = seconds / self.seconds_per_run(one_at_a_time);
        round_down(runs, 2).max(1.0) as u64
    }

    /// How long the trial runs were on average. A plain model has none.
    pub fn trial_hours(&self) -> Option<f64> {
        Some(self.workload.activity.as_ref()?.hours)
    }

    /// Whether most of a run's work is done while no time passes.
    pub fn is_mostly_untimed(&self) -> bool {
        self.workload.stretch_share < 0.5
    }

    /// Whether it has no drawn-once values, choices, conditions, series, noise or power limits.
    pub fn is_plain(&self) -> bool {
        self.workload.activity.is_none()
    }

    /// What it costs to move all storages of a bank through one stretch.
    pub(super) fn seconds_per_pack_move(&self) -> f64 {
        let of_storage = |storage: &Storage| match storage.kind {
            StorageKind::Custom => SECONDS_PER_CUSTOM_MEMBER,
            _ => SECONDS_PER_SCALAR_STEP,
        };
        self.model.storages().map(of_storage).sum()
    }

    fn seconds_per_pack_step(&self) -> f64 {
        let moving = self.seconds_per_pack_move();
        let searches = if self.model.reaction_to_charge().is_some() {
            WATCHED_PACK_COST
        } else {
            1.0
        };
        SECONDS_PER_STEP_WITH_MODES + searches * moving
    }

    pub fn has_noise(&self) -> bool {
        self.code.has_noise()
    }

    fn seconds_per_noisy_piece(&self, one_at_a_time: bool) -> f64 {
        if let Some(activity) = &self.workload.activity
            && self.plan.is_some()
            && !one_at_a_time
        {
            // A vector plan halves some of the stretches that must be cut, lane by lane.
            return SECONDS_PER_NOISY_VECTOR_STEP + activity.cut_share * SECONDS_PER_LINEAR_PIECE;
        }

        let variables = self.model.storage.variables.len().max(2) as f64;
        let curved = SECONDS_PER_CURVED_PIECE * variables;
        let own = match &self.dynamics {
            Dynamics::Linear(_) => SECONDS_PER_LINEAR_PIECE,
            Dynamics::Affine(affine) => curved.max(affine.seconds_per_move()),
            Dynamics::Kibam(_) | Dynamics::Pack(_) => curved,
        };
        own.max(self.seconds_per_scalar_step())
    }

    fn seconds_per_scalar_step(&self) -> f64 {
        let mut tests_modes = false;
        for condition in self.model.conditions() {
            condition.for_each_test(&mut |test| {
                tests_modes |= matches!(test, Condition::InMode { .. });
            });
        }
        if tests_modes {
            SECONDS_PER_STEP_WITH_MODES
        } else if self.model.calendar.is_some() {
            SECONDS_PER_STEP_WITH_SERIES
        } else {
            SECONDS_PER_SCALAR_STEP
        }
    }

    /// Stiff or oscillating flows take many moves, which only a trial shows.
    fn moves_per_stretch(&self, affine: &Affine) -> f64 {
        let mut event_loop = self.seeded_loop(0);
        let mut counter = MoveCounter {
            affine,
            state: Vec::new(),
            stretches: 0,
            moves: 0,
        };

        for run in 0..PILOT_STRETCHES as u64 {
            if counter.has_seen_enough() {
                break;
            }
            counter.state = affine.initial();
            // The runs themselves report a fault.
            _ = event_loop.run(run, &mut counter);
        }
        1.0 + counter.moves as f64 / counter.stretches.max(1) as f64
    }
}

/// Goes through each stretch again, to count its moves.
struct MoveCounter<'a> {
    affine: &'a Affine,
    state: Vec<f64>,
    stretches: usize,
    moves: u64,
}

impl Observer for MoveCounter<'_> {
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        self.stretches += 1;
        self.moves += self
            .affine
            .run(&mut self.state, stretch.power, stretch.hours)
            .moves;
    }

    fn has_seen_enough(&self) -> bool {
        self.stretches >= PILOT_STRETCHES
    }
}
