//! What a run costs, so that studies can budget theirs. Work is counted and never timed, so that a seed
//! gives the same result on every machine.

use super::Simulator;
use crate::dynamics::{Affine, Dynamics};
use crate::model::Distribution;
use crate::model::plain::Step;

const SECONDS_PER_VECTOR_STEP: f64 = 4e-9;
const SECONDS_PER_SCALAR_STEP: f64 = 4e-8;
/// Gamma samples are made by rejection, one at a time.
const SECONDS_PER_GAMMA: f64 = 4e-8;
const PILOT_STRETCHES: usize = 64;

impl Simulator<'_> {
    /// About how many seconds of one core a run takes, one at a time or as `estimate` makes it.
    pub fn seconds_per_run(&self, one_at_a_time: bool) -> f64 {
        let (per_step, steps) = match &self.dynamics {
            Dynamics::Affine(affine) => (
                self.moves_per_stretch(affine) * affine.seconds_per_move(),
                self.steps,
            ),
            _ if self.blocks.is_some() && !one_at_a_time => {
                (SECONDS_PER_VECTOR_STEP, self.steps_for_tally())
            }
            Dynamics::Battery(_) => (SECONDS_PER_SCALAR_STEP, self.steps),
        };
        (per_step + SECONDS_PER_GAMMA * self.gammas_per_step()) * (steps + 1.0)
    }

    fn gammas_per_step(&self) -> f64 {
        let gammas = |step: &Step| {
            let laws = [&step.duration, &step.power.distribution];
            laws.iter()
                .filter(|law| matches!(law, Distribution::Gamma { .. }))
                .count() as f64
        };
        self.plain.expected_total(gammas) / self.steps
    }

    /// Stiff or swinging flows take many moves, which only a trial shows.
    fn moves_per_stretch(&self, affine: &Affine) -> f64 {
        let (mut schedule, mut moves) = (self.plain_schedule(0), Vec::new());
        for run in 0..PILOT_STRETCHES as u64 {
            schedule.start(run);
            let mut state = affine.initial();
            while moves.len() < PILOT_STRETCHES
                && let Some(stretch) = schedule.next()
            {
                let passage = affine.run(&mut state, stretch.power, stretch.hours);
                moves.push(passage.moves);
                if passage.failure.is_some() {
                    break;
                }
            }
        }
        1.0 + moves.iter().sum::<u64>() as f64 / moves.len().max(1) as f64
    }
}
