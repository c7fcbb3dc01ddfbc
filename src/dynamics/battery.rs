//! What the linear battery and the KiBaM have in common: their limits and their losses.
//!
//! Under constant power neither comes back across a limit, so the end of a stretch decides whether
//! it fails.

use super::{Direction, Failure, Motion, Passage, Wells, Window};
use crate::model::{Losses, Storage, StorageKind, WhenFull};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Battery {
    pub initial: f64,
    /// The limits on the available well's height, lifted to break ties. A clamp is not lifted.
    pub low: f64,
    pub high: f64,
    pub clamps: bool,
    pub wells: Option<Wells>,
    /// What a draw of [`Storage::still`] comes to after losses, to compare with powers after them.
    pub still: f64,
    pub losses: Losses,
    /// A power that leaves all the time, beside what the devices draw.
    pub leak: f64,
    /// A level this near a clamp is at it.
    pub tie: f64,
}

impl Battery {
    /// `None` for a custom storage.
    pub fn new(storage: &Storage) -> Option<Self> {
        let Storage {
            kind,
            capacity,
            when_full,
            charge_efficiency,
            discharge_efficiency,
            // This is in `Storage::leak`.
            self_discharge: _,
            // The event loop applies these, and no plain model has them.
            max_discharge: _,
            max_charge: _,
            // The kind and the capacity say the same.
            health: _,
            variables: _,
            // This is in `Storage::still`.
            noise_limit: _,
            // Only for messages.
            voltage: _,
            span: _,
        } = *storage;

        let (initial, reserve, wells) = match kind {
            StorageKind::Linear { initial, reserve } => (initial, reserve, None),
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => (initial, reserve, Some(Wells::new(c, k))),
            StorageKind::Custom => return None,
        };
        let high = match when_full {
            WhenFull::Clamp => capacity,
            WhenFull::Error => capacity + storage.tie(),
        };

        Some(Self {
            initial,
            low: reserve + storage.tie(),
            high,
            clamps: when_full == WhenFull::Clamp,
            wells,
            still: -storage.after_losses(-storage.still()),
            leak: storage.leak(),
            tie: storage.tie(),
            losses: Losses::new(charge_efficiency, discharge_efficiency),
        })
    }

    /// What reaches the battery of the devices' net power, less the leak.
    #[inline(always)]
    pub fn after_losses(&self, power: f64) -> f64 {
        self.losses.apply(power) - self.leak
    }

    #[inline(always)]
    pub fn height(&self, state: [f64; 2]) -> f64 {
        match &self.wells {
            Some(wells) => wells.height(state),
            None => state[0],
        }
    }

    /// The limit that a stretch has passed, if it ends at this height under a power after losses.
    #[inline(always)]
    pub(super) fn failure(&self, height: f64, power: f64) -> Option<Failure> {
        if height > self.low && height <= self.high {
            return None;
        }

        // The sign of the power is hard to predict, so it is looked at only here.
        std::hint::cold_path();
        if height <= self.low && power < -self.still {
            Some(Failure::Depleted)
        } else if height > self.high && power > 0.0 {
            Some(Failure::Overcharged)
        } else {
            None
        }
    }

    /// The same battery, but that it discards its surplus.
    pub(super) fn clamping(self) -> Self {
        let high = if self.clamps {
            self.high
        } else {
            self.high - self.tie
        };
        Self {
            high,
            clamps: true,
            ..self
        }
    }

    /// What a clamp has turned away, before losses, in a stretch that has ended at this `height`
    /// and has raised the total charge by `gain`.
    #[inline(always)]
    pub(super) fn spilled(&self, height: f64, gain: f64, power: f64, hours: f64) -> f64 {
        let surplus = self.after_losses(power) * hours - gain;
        let is_held = self.clamps && height >= self.high - self.tie && surplus > self.tie;
        if is_held {
            surplus / self.losses.charging
        } else {
            0.0
        }
    }

    /// The level as the height can reach it, or `None` if it lies above a clamp.
    #[inline(always)]
    pub(super) fn reachable(&self, level: f64) -> Option<f64> {
        if self.clamps {
            (level <= self.high + self.tie).then(|| level.min(self.high))
        } else {
            Some(level)
        }
    }

    /// The `rise` of the height, or 0 if that is rounding noise or a clamp holds it.
    pub(super) fn rate(&self, height: f64, rise: f64) -> f64 {
        let is_held = self.clamps && rise > 0.0 && height >= self.high - self.tie;
        if is_held || rise.abs() <= self.still {
            0.0
        } else {
            rise
        }
    }

    /// [`Motion::pass`] for this battery's `motion`, by its first crossings.
    #[inline(never)]
    pub(super) fn pass<M: Motion>(
        &self,
        motion: &M,
        start: M::State,
        power: f64,
        mut hours: f64,
        window: &Window,
    ) -> Passage<M::State> {
        let up_to = |hours: f64, level: f64, direction| {
            motion
                .first_crossing(&start, power, hours, level, direction)
                .unwrap_or(hours)
        };
        for (level, direction) in window.edges() {
            hours = up_to(hours, level, direction);
        }

        let mut end = start.clone();
        let mut failure = motion.advance(&mut end, power, hours);
        let is_guarded = window.guards_reserve && motion.charge(&end) > self.low - window.margin;
        if failure == Some(Failure::Depleted) && is_guarded {
            failure = None;
        }

        // Go back to the moment of the failure.
        if let Some(failure) = failure {
            hours = match failure {
                Failure::Depleted => up_to(hours, self.low, Direction::Falling),
                _ => up_to(hours, self.high, Direction::Rising),
            };
            end = start.clone();
            motion.advance(&mut end, power, hours);
        }
        Passage {
            end,
            hours,
            failure,
        }
    }

    #[inline(always)]
    pub(super) fn distance(&self, toward: Failure, height: f64, power: f64) -> f64 {
        let power = self.after_losses(power);
        match toward {
            Failure::Depleted if power < 0.0 => height - self.low,
            Failure::Overcharged if power > 0.0 => self.high - height,
            _ => f64::INFINITY,
        }
    }
}
