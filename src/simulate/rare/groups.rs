//! Which of a model's samples share a tilt.

use crate::simulate::workload::{Effect, SlotUse};

/// With at most this many samples in a run, each round of a repeat gets its own tilt.
const MAX_OWN_TILTS: f64 = 100.0;

pub struct Groups {
    /// The first group of each slot, and how many it has. Its later samples share the last.
    pub slots: Vec<(usize, usize)>,
    pub count: usize,
    /// What a greater sample of each slot does.
    pub roles: Vec<Effect>,
    /// About how many samples a run draws.
    pub samples: f64,
}

impl Groups {
    pub fn new(uses: &[SlotUse]) -> Self {
        let samples: Vec<f64> = uses.iter().map(|slot| slot.samples).collect();

        // The least repeated steps get a tilt for each of their rounds first.
        let mut sorted = samples.clone();
        sorted.sort_by(f64::total_cmp);
        let fits = |most: &f64| {
            samples.iter().filter(|count| *count <= most).sum::<f64>() <= MAX_OWN_TILTS
        };
        let most_rounds = sorted[..sorted.partition_point(fits)]
            .last()
            .copied()
            .unwrap_or(0.0);

        let mut slots = Vec::new();
        let mut count = 0;
        for &rounds in &samples {
            let own = if rounds <= most_rounds {
                rounds as usize
            } else {
                1
            };
            slots.push((count, own));
            count += own;
        }

        Self {
            slots,
            count,
            roles: uses.iter().map(|slot| slot.effect).collect(),
            samples: samples.iter().sum(),
        }
    }
}
