//! Bounds that always contain the probability of failure. `docs/methods.md` says why each holds.
//!
//! A plain model goes to [`Convolution`], [`Propagation`], [`Sandwich`], [`OnGrid`] or [`Boxes`].
//! The `new` of each names every field of a plain model, with no `..`. So a new field does not
//! compile until each solver has taken it or refused it. Boxes are the most general of them, so
//! theirs is the refusal that the user sees.
//!
//! Before them comes [`Drain`], for a linear battery that only drains. It also takes chance, values
//! that are drawn once and a horizon, and names every field of the full model in the same way.
//!
//! May import `dynamics`, `model` and the base.

mod bounds;
mod boxes;
mod budget;
mod convolution;
mod density;
mod drain;
mod horizon;
mod kibam;
mod lattice;
mod narrowing;
mod obstacle;
mod propagation;
mod refine;
mod sandwich;
mod scaled;
mod solution;
mod still;
mod timetable;

pub use self::budget::Budget;
pub use self::obstacle::Obstacle;
pub use self::solution::Solution;

use self::bounds::{Bounds, ROUND_OFF};
use self::boxes::{Boxes, MAX_RANDOM_VALUES, MAX_STEPS, Refusal};
use self::convolution::Convolution;
use self::drain::Drain;
use self::kibam::OnGrid;
use self::narrowing::Finding;
use self::propagation::Propagation;
use self::sandwich::Sandwich;
use self::solution::Method;
use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::model::plain::PlainModel;
use crate::model::{Model, Unsupported};

/// How far apart the bounds may be, unless the user says otherwise.
pub const DEFAULT_TOLERANCE: f64 = 1e-4;

/// No solver gets much below this width, as each allows for round-off at both ends.
const LEAST_WIDTH: f64 = 10.0 * ROUND_OFF;

/// Where boxes follow, the solver before them gets one part in this many of the budget.
const PARTS_BEFORE_BOXES: u32 = 2;

const USE_SIMULATE: &str = "use `wattle simulate`, with --rare for a small probability";

/// Bounds the probability of failure, as narrowly as the budget allows.
pub fn solve(model: &Model, budget: &Budget) -> Result<Solution, Diagnostic> {
    if let Some(noise) = model.first_noise() {
        return Err(noise.refusal("guaranteed bounds cannot be computed for"));
    }

    let plain = PlainModel::new(model);
    let is_one_sum = plain
        .as_ref()
        .is_ok_and(|plain| Convolution::new(plain).is_some());
    if !is_one_sum && let Some(drain) = Drain::new(model) {
        return solve_drain(&drain, plain.ok().as_ref(), budget);
    }
    solve_plain(plain.map_err(unsupported)?, budget)
}

/// Boxes do better than [`Drain`] on some short plain models, so they get a turn there.
fn solve_drain(
    drain: &Drain,
    plain: Option<&PlainModel>,
    budget: &Budget,
) -> Result<Solution, Diagnostic> {
    let boxes = plain.and_then(|plain| Boxes::new(plain).ok());
    let (mut bounds, mut method) = match &boxes {
        None => drain.bounds(budget),
        Some(boxes) if boxes.can_try_every_case() => (Bounds::UNKNOWN, Method::Boxes),
        Some(_) => budget.stage(budget.tolerance(), PARTS_BEFORE_BOXES, |own| {
            drain.bounds(own)
        }),
    };

    let mut obstacle = budget.obstacle();
    if let Some(boxes) = boxes
        && !budget.is_met(bounds)
    {
        let (narrowed, of_boxes) = boxes.narrow(bounds, budget);
        method = method.after_boxes(bounds, narrowed);
        bounds = narrowed;
        obstacle = Some(of_boxes);
    }
    conclude(bounds, obstacle, method, budget)
}

fn solve_plain(model: PlainModel, budget: &Budget) -> Result<Solution, Diagnostic> {
    let model = timetable::ending_by_itself(&model).unwrap_or(model);
    let boxes = Boxes::new(&model);
    let grid = OnGrid::new(&model);

    // The solvers that work on a lattice are much faster than boxes, so they go first.
    let on_lattice = solve_on_lattice(&model, boxes.as_ref().ok(), budget);
    let (bounds, method) = match (on_lattice, &boxes) {
        (Some((bounds, method)), _) => (still::allow_for_noise(bounds, &model), method),
        (None, Err(Refusal::TooLarge)) if grid.is_some() => (Bounds::UNKNOWN, Method::Boxes),
        (None, Ok(_)) => (Bounds::UNKNOWN, Method::Boxes),
        (None, Err(Refusal::Unsupported(feature))) => return Err(unsupported(*feature)),
        (None, Err(Refusal::TooLarge)) => return Err(too_large(&model)),
    };

    let known = Finding {
        bounds,
        method,
        obstacle: budget.obstacle(),
    };
    let Finding {
        bounds,
        method,
        obstacle,
    } = known.narrowed(grid.as_ref(), boxes.as_ref().ok(), budget);

    conclude(bounds, obstacle, method, budget)
}

fn conclude(
    bounds: Bounds,
    obstacle: Option<Obstacle>,
    method: Method,
    budget: &Budget,
) -> Result<Solution, Diagnostic> {
    budget.check_cancelled()?;
    if bounds.low > bounds.high {
        return Err(contradiction());
    }

    let obstacle = if budget.is_met(bounds) {
        None
    } else if bounds.width() <= LEAST_WIDTH {
        Some(Obstacle::RoundOff)
    } else {
        obstacle.or(Some(Obstacle::NearLimit))
    };
    Ok(Solution::new(bounds, obstacle, method))
}

/// Bounds that hold always overlap. If two do not, neither can be trusted.
fn contradiction() -> Diagnostic {
    let message = "guaranteed bounds cannot be computed for this model: two results contradict \
                   each other, which is a fault in Wattle";
    Diagnostic::error(message).help(USE_SIMULATE)
}

/// Runs the lattice solver that suits the model, if one does.
fn solve_on_lattice(
    model: &PlainModel,
    boxes: Option<&Boxes>,
    budget: &Budget,
) -> Option<(Bounds, Method)> {
    if let Some(convolution) = Convolution::new(model) {
        return Some((convolution.bounds(budget), Method::Convolution));
    }

    // Trying every combination of a few empirical values is exact, and a lattice is not.
    if let Some(propagation) = Propagation::new(model)
        && !boxes.is_some_and(Boxes::can_try_every_case)
    {
        return Some((propagation.bounds(budget), Method::Propagation));
    }

    // An upper bound alone is no answer, unless boxes can add the lower one.
    if let Some(sandwich) = Sandwich::new(model)
        && (sandwich.has_lower_bound() || boxes.is_some())
    {
        return Some((sandwich.bounds(budget), Method::Sandwich));
    }

    None
}

fn unsupported(feature: Unsupported) -> Diagnostic {
    feature
        .refusal("guaranteed bounds cannot be computed for")
        .help(USE_SIMULATE)
}

fn too_large(model: &PlainModel) -> Diagnostic {
    let message = format!(
        "this model is too large for guaranteed bounds: the only method that applies to it takes \
         at most {MAX_RANDOM_VALUES} random values and {} steps in a run",
        grouped(MAX_STEPS)
    );
    Diagnostic::error(message)
        .at(model.longest_device().span)
        .help(USE_SIMULATE)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::Duration;

    use super::*;
    use crate::language::model_of;
    use crate::progress::{Cancelled, Progress};

    /// Cancels once it has been asked a few times, by when a solver is under way.
    #[derive(Default)]
    struct Impatient {
        questions: AtomicUsize,
    }

    impl Progress for Impatient {
        fn is_cancelled(&self) -> bool {
            self.questions.fetch_add(1, Ordering::Relaxed) >= 10
        }
    }

    /// There is no time limit, and the tolerance is out of reach.
    #[test]
    fn every_solver_stops_when_it_is_cancelled() {
        for text in [
            include_str!("../../tests/corpus/composed-rv10-linear.watt"),
            include_str!("../../tests/corpus/charging-clamp-linear.watt"),
            include_str!("../../tests/corpus/composed-rv10-kibam.watt"),
            include_str!("../../tests/corpus/charging-error-kibam.watt"),
        ] {
            let progress = Impatient::default();
            let budget = Budget::timed(1e-15, Duration::MAX).with_progress(&progress);
            assert_eq!(solve(&model_of(text), &budget), Err(Cancelled.into()));
        }
    }
}
