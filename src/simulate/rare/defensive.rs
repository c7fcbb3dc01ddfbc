//! Proposals that rest on nothing that a search has seen.
//!
//! They make a run unusual in each simple way: by one extreme sample, by a rare branch, or by a
//! *leaning*, in which all the samples of one slot tend the same way. A threshold can hide such a
//! failure, so that no run comes nearer to it until one fails.

use super::groups::Groups;
use super::jumps::Jumps;
use super::odds::Odds;
use super::proposal::{Component, Proposal};
use super::sampler::Sampler;
use super::tilt::Tilt;

/// How the runs are divided. The plain ones keep every weight bounded.
const PLAIN_SHARE: f64 = 0.1;
const WIDE_SHARE: f64 = 0.2;
const JUMP_SHARE: f64 = 0.7;
/// The wide tilt moves a run about this far, in standard deviations and in any direction.
const WIDE_DISTANCE: f64 = 6.0;

/// A leaning moves a run about this far, in standard deviations: to tails of 3e-5 and of 3e-10.
const LEANING_DISTANCES: [f64; 2] = [4.0, 6.2];
/// Jumps cover a slot that has fewer samples in a run.
const MIN_LEANING_SAMPLES: f64 = 1.5;
/// Only so many slots lean alone, those with the most samples. Each adds to every weight's cost.
const MAX_LEANING_SLOTS: usize = 16;

/// The model itself.
pub fn plain(groups: &Groups) -> Proposal {
    Proposal::only(Component::Tilt(Tilt::centred(groups, 1.0)))
}

impl Sampler<'_> {
    /// Plain runs, widened ones and jumps. Half of them have the `favouring` odds, if there are any.
    pub fn defensive(&self, favouring: &[Odds]) -> Proposal {
        let groups = &self.groups;
        let slots = &self.simulator.workload.slots;
        let wide_spread = (1.0 + WIDE_DISTANCE * WIDE_DISTANCE / groups.samples.max(1.0)).sqrt();
        let tilt = |spread| Component::Tilt(Tilt::centred(groups, spread));

        let unbiased = Proposal::new([
            (PLAIN_SHARE, tilt(1.0)),
            (WIDE_SHARE, tilt(wide_spread)),
            (JUMP_SHARE, Component::Jumps(Jumps::defensive(slots))),
        ]);

        let share = 1.0 / favouring.len() as f64;
        let biased = favouring
            .iter()
            .map(|odds| (share, unbiased.clone().with_odds(odds)));
        Proposal::mix(biased.chain([(1.0, unbiased.clone())]))
    }

    /// Each way in which one slot may lean, or all the slots that have the same effect.
    pub fn leanings(&self) -> Vec<Proposal> {
        let groups = &self.groups;
        let samples = |slot: &usize| self.simulator.workload.slots[*slot].samples;
        let all = 0..groups.of_slot.len();

        let mut repeated: Vec<usize> = all.clone().collect();
        repeated.retain(|slot| samples(slot) >= MIN_LEANING_SAMPLES);
        repeated.sort_by(|one, other| samples(other).total_cmp(&samples(one)));
        repeated.truncate(MAX_LEANING_SLOTS);

        let mut sets: Vec<Vec<usize>> = repeated.into_iter().map(|slot| vec![slot]).collect();
        for effect in 0..groups.effect_count {
            let mut alike: Vec<usize> = all.clone().collect();
            alike.retain(|slot| groups.effect_of_slot[*slot] == effect);
            sets.extend((alike.len() > 1).then_some(alike));
        }

        let mut leanings = Vec::new();
        for slots in sets {
            let samples = slots.iter().map(samples).sum::<f64>().max(1.0);
            for distance in LEANING_DISTANCES {
                leanings.extend(leanings_of(groups, &slots, distance / samples.sqrt()));
            }
        }
        leanings
    }
}

/// The samples of these slots shifted up and down, or as far toward each of their cells.
fn leanings_of(groups: &Groups, slots: &[usize], shift: f64) -> Vec<Proposal> {
    let has_cells = |slot: &usize| groups.table_of_slot(*slot).is_some();
    let toward_cells = Odds::leanings(groups, slots, shift).into_iter();
    let mut leanings: Vec<Proposal> = toward_cells
        .map(|odds| plain(groups).with_odds(&odds))
        .collect();

    if !slots.iter().all(has_cells) {
        let tilts = [shift, -shift].map(|shift| Tilt::shifted(groups, slots, shift));
        leanings.extend(tilts.map(|tilt| Proposal::only(Component::Tilt(tilt))));
    }
    leanings
}
