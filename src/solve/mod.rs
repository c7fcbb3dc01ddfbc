//! Bounds that always contain the probability of failure. `docs/methods.md` says why each holds.
//!
//! May import `dynamics`, `model` and the base.

mod boxes;
mod chain;
mod lattice;
mod sandwich;
mod sum;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use serde::Serialize;

use self::boxes::{Boxes, MAX_RANDOM_VALUES, MAX_STEPS};
use self::chain::Chain;
use self::lattice::Scaled;
use self::sum::Drain;
use crate::diagnostic::Diagnostic;
use crate::dynamics::Battery;
use crate::model::plain::{PlainModel, Step};
use crate::model::{Model, Storage, Unsupported};
use crate::progress::{Cancelled, Progress};

pub const DEFAULT_TOLERANCE: f64 = 1e-4;
/// Covers the summing of masses.
const ROUND_OFF: f64 = 1e-12;
/// A charge is in doubt by this share of the capacity: far more than its round-off, far less than a tie.
const MARGIN_SHARE: f64 = 2e-11;

/// Guaranteed bounds on the probability of failure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The middle of the bounds.
    pub probability: f64,
    /// The true probability is at least this.
    pub low: f64,
    /// The true probability is at most this.
    pub high: f64,
    /// Whether the bounds are as close as was asked.
    pub converged: bool,
    /// The name of the method that gave them.
    pub method: &'static str,
}

/// When to stop refining: at a width, and at a time or an amount of work.
pub struct Budget<'a> {
    tolerance: f64,
    /// It is enough to know on which side of this the probability lies.
    threshold: Option<f64>,
    deadline: Option<Instant>,
    /// In lattice cells, which take roughly 50 ns each.
    work_left: AtomicUsize,
    progress: &'a dyn Progress,
}

#[derive(Clone, Copy, Debug)]
struct Bounds {
    low: f64,
    high: f64,
}

impl<'a> Budget<'a> {
    pub fn timed(tolerance: f64, limit: Duration) -> Self {
        Self {
            tolerance,
            threshold: None,
            deadline: Instant::now().checked_add(limit),
            work_left: usize::MAX.into(),
            progress: &(),
        }
    }

    /// A fraction of a second, with the same result on any machine.
    pub fn quick(tolerance: f64) -> Self {
        Self {
            tolerance,
            threshold: None,
            deadline: None,
            work_left: 3_000_000.into(),
            progress: &(),
        }
    }

    /// Like [`Self::quick`], but content as soon as the bounds lie on one side of `threshold`.
    pub fn deciding(threshold: f64, tolerance: f64) -> Self {
        Self {
            threshold: Some(threshold),
            work_left: 1_500_000.into(),
            ..Self::quick(tolerance)
        }
    }

    /// Lets `progress` cancel the work, which then fails with [`Cancelled`].
    pub fn with_progress(self, progress: &'a dyn Progress) -> Self {
        Self { progress, ..self }
    }

    fn is_met(&self, bounds: Bounds) -> bool {
        bounds.width() <= self.tolerance
            || self
                .threshold
                .is_some_and(|threshold| bounds.low > threshold || bounds.high <= threshold)
    }

    fn is_late(&self) -> bool {
        self.progress.is_cancelled()
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether this much more work may be done.
    fn spend(&self, work: usize) -> bool {
        !self.is_late()
            && self
                .work_left
                .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| {
                    left.checked_sub(work)
                })
                .is_ok()
    }

    /// For a first stage: another tolerance, and an eighth of the time or work.
    fn opening(&self, tolerance: f64) -> Self {
        let deadline = self.deadline.map(|deadline| {
            Instant::now() + deadline.saturating_duration_since(Instant::now()) / 8
        });
        Self {
            tolerance,
            threshold: self.threshold,
            deadline,
            work_left: (self.work_left.load(Ordering::Relaxed) / 8).into(),
            progress: self.progress,
        }
    }
}

impl Bounds {
    const UNKNOWN: Self = Self {
        low: 0.0,
        high: 1.0,
    };

    fn around(value: f64, error: f64) -> Self {
        Self {
            low: value,
            high: value,
        }
        .widened(error)
    }

    fn widened(self, error: f64) -> Self {
        Self::UNKNOWN.meet(Self {
            low: self.low - error,
            high: self.high + error,
        })
    }

    fn meet(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }

    fn width(self) -> f64 {
        self.high - self.low
    }
}

/// Runs `round` on ever finer lattices. The bounds' width is about proportional to the cells'.
fn refine(mut width: f64, budget: &Budget, round: impl Fn(f64) -> Option<Bounds>) -> Bounds {
    let (mut bounds, mut most) = (
        Bounds::UNKNOWN,
        if budget.threshold.is_some() {
            4.0_f64
        } else {
            32.0
        },
    );
    let mut last: Option<f64> = None;
    while !budget.is_met(bounds) && most > 1.2 && !budget.is_late() {
        let started = Instant::now();
        let found = round(width);
        lattice::forget_plans();
        let Some(found) = found else {
            // Too large for the memory or the work that is left: try a smaller step from the last round.
            most = last.map_or(most * 0.8, |last| (last / width).sqrt());
            width = last.map_or(width * 8.0, |last| last / most);
            continue;
        };
        (bounds, last) = (bounds.meet(found), Some(width));
        let time_left = budget.deadline.map_or(f64::INFINITY, |deadline| {
            deadline
                .saturating_duration_since(Instant::now())
                .as_secs_f64()
        });
        let affordable = 0.6 * time_left / started.elapsed().as_secs_f64();
        let wanted = (1.15 * bounds.width() / budget.tolerance).max(1.3);
        // The last round is the dearest, so the one before it stays well short of it.
        let factor = if wanted <= most {
            wanted
        } else {
            (wanted / 16.0).clamp(most.min(4.0), most)
        };
        if affordable < 1.2 || width < 1e-200 {
            break;
        }
        width /= factor.min(affordable);
    }
    bounds
}

/// The energy that a step adds to the storage, if that is a multiple of one sample.
fn energy<'a>(step: &'a Step, storage: &Storage) -> Option<Scaled<'a>> {
    if let Some(watts) = step.power.fixed() {
        return Some(Scaled {
            factor: storage.after_losses(watts),
            law: &step.duration,
        });
    }
    let (least, greatest) = step.power.range();
    let [draining, charging] = [-storage.after_losses(-1.0), storage.after_losses(1.0)];
    let share = if greatest <= 0.0 {
        draining
    } else if least >= 0.0 || draining == charging {
        charging
    } else {
        return None;
    };
    Some(Scaled {
        factor: step.power.sign() * share * step.duration.fixed()?,
        law: &step.power.distribution,
    })
}

/// Whether some run can last until the horizon.
fn meets_horizon(model: &PlainModel) -> bool {
    model.devices.iter().any(|device| {
        let longest: f64 = device
            .weighted_steps()
            .iter()
            .map(|(step, times)| step.duration.support().1 * times)
            .sum();
        device.endless_repeat().is_some() || longest > model.end()
    })
}

pub fn solve(model: &Model, budget: &Budget) -> Result<Solution, Diagnostic> {
    let refusal = |cause: String, span| {
        Diagnostic::error(cause)
            .at(span)
            .help("use `wattle simulate`, with --rare for a small probability")
    };
    let unsupported =
        |cause: Unsupported| refusal(cause.refusal("no method here bounds").message, cause.span);
    let model = &PlainModel::new(model).map_err(unsupported)?;
    let battery = Battery::new(&model.storage).ok_or_else(|| {
        refusal(
            "no method here bounds a custom storage".to_owned(),
            model.storage.span,
        )
    })?;
    if let Some(span) = model.random_start() {
        return Err(refusal(
            "no method here bounds a random start".to_owned(),
            span,
        ));
    }
    let margin = MARGIN_SHARE * model.storage.capacity;
    let is_endless = model
        .devices
        .iter()
        .any(|device| device.endless_repeat().is_some());
    let drain = Drain::new(model).filter(|_| !is_endless);
    let is_plain = battery.wells.is_none() && !meets_horizon(model);
    let boxes = Boxes::new(model, battery, margin);
    let (mut bounds, mut method) = match (&drain, Chain::new(model, battery).filter(|_| is_plain)) {
        (Some(drain), _) if is_plain => (
            drain.reaches(battery.initial - battery.low, margin, budget),
            "convolution",
        ),
        (_, Some(chain)) if !boxes.as_ref().is_some_and(Boxes::is_discrete) => {
            (chain.bounds(margin, budget), "propagation")
        }
        (Some(drain), _)
            if let Some(wells) = battery.wells
                && (boxes.is_some() || !meets_horizon(model)) =>
        {
            (
                sandwich::bounds(model, &battery, &wells, drain, margin, budget),
                "linear sandwich",
            )
        }
        _ if boxes.is_some() => (Bounds::UNKNOWN, "boxes"),
        _ => {
            let cause = format!(
                "this model needs boxes, which take at most {MAX_RANDOM_VALUES} random values and {MAX_STEPS} steps in a run"
            );
            return Err(refusal(cause, model.longest_device().span));
        }
    };
    if let Some(boxes) = boxes.filter(|_| !budget.is_met(bounds)) {
        let narrowed = boxes.narrow(bounds, budget);
        method = match (narrowed.low > bounds.low, narrowed.high < bounds.high) {
            (false, false) => method,
            (true, false) | (false, true) if method == "linear sandwich" => {
                "linear sandwich and boxes"
            }
            _ => "boxes",
        };
        bounds = narrowed;
    }
    Cancelled::check(budget.progress)?;
    let Bounds { low, high } = bounds;
    Ok(Solution {
        probability: (low + high) / 2.0,
        low,
        high,
        converged: budget.is_met(bounds),
        method,
    })
}
