//! Which of a model's samples share a tilt.

use std::ops::Range;

use crate::simulate::workload::SlotUse;

/// Rounds of repeats get tilts of their own up to this many samples in a run. More could not be
/// fitted to the few hundred runs of one level.
const MAX_OWN_TILTS: f64 = 100.0;

/// A *group* is the samples of one slot, or only those of one of its rounds.
pub struct Groups {
    /// The groups of each slot, which are at least one. Its later samples share the last.
    pub of_slot: Vec<Range<usize>>,
    pub count: usize,
    /// The index of each slot's effect. Fits pool the slots that have the same.
    pub effect_of_slot: Vec<usize>,
    pub effect_count: usize,
    /// About how many samples a run draws.
    pub samples: f64,
}

impl Groups {
    pub fn new(slots: &[SlotUse]) -> Self {
        // A slot that pilot runs seldom or never reached may still be drawn.
        let rounds: Vec<f64> = slots
            .iter()
            .map(|slot| slot.samples.ceil().max(1.0))
            .collect();
        let most_rounds = most_rounds_with_own_tilts(&rounds);

        let mut of_slot = Vec::new();
        let mut count = 0;
        for rounds in rounds {
            let own = if rounds <= most_rounds { rounds } else { 1.0 } as usize;
            of_slot.push(count..count + own);
            count += own;
        }

        let effect_of_slot: Vec<usize> = slots.iter().map(|slot| slot.effect as usize).collect();
        Self {
            of_slot,
            count,
            effect_count: effect_of_slot.iter().max().map_or(0, |last| last + 1),
            effect_of_slot,
            samples: slots.iter().map(|slot| slot.samples).sum(),
        }
    }

    /// The group of a slot's sample, after `earlier` others of that slot in the same run.
    #[inline(always)]
    pub fn of_sample(&self, slot: usize, earlier: u64) -> usize {
        let groups = &self.of_slot[slot];
        (groups.start + earlier as usize).min(groups.end - 1)
    }
}

/// The least repeated slots get a tilt for each of their rounds first.
fn most_rounds_with_own_tilts(rounds: &[f64]) -> f64 {
    let mut sorted = rounds.to_vec();
    sorted.sort_by(f64::total_cmp);

    let mut most = 0.0;
    let mut tilts = 0.0;
    for equals in sorted.chunk_by(|one, other| one == other) {
        tilts += equals.iter().sum::<f64>();
        if tilts > MAX_OWN_TILTS {
            break;
        }
        most = equals[0];
    }
    most
}
