//! The solver for a linear battery that only drains, with chance, `let`s or a horizon.
//!
//! The charge only falls, so the battery fails exactly when the energy drawn by the end reaches its
//! usable charge. The stages are:
//!
//! - `script` reads the model into trees of steps, repeats and choices, or declines it;
//! - `instance` gives the values that are drawn once, which leaves a `mission` of independent samples;
//! - `demand` bounds a mission's energy, on a lattice (`mixed`) or by a Fourier series (`spectrum`);
//! - `separate` and `affine` integrate over drawn values that only scale energies, and `monotone`
//!   over any others.

mod affine;
mod atoms;
mod demand;
mod form;
mod instance;
mod mission;
mod mixed;
mod monotone;
mod reader;
mod script;
mod separate;
mod spectrum;
mod table;
mod tails;
mod window;

use self::monotone::Monotone;
use self::script::Script;
use self::separate::Separated;
use super::bounds::Bounds;
use super::budget::Budget;
use super::solution::Method;
use crate::model::Model;

/// A model that this solver takes, in the form that suits it best.
pub enum Drain {
    Separated(Box<Separated>),
    Monotone(Box<Monotone>),
}

impl Drain {
    /// `None` for a model that this solver does not take.
    pub fn new(model: &Model) -> Option<Self> {
        let script = Script::new(model)?;

        // A sample that is drawn once in a device may as well be drawn before the run. That costs
        // a dimension, so it is the second choice.
        Self::of_script(script.clone()).or_else(|| Self::of_script(script.hoisted()))
    }

    fn of_script(script: Script) -> Option<Self> {
        if let Some(separated) = Separated::new(&script) {
            return Some(Self::Separated(Box::new(separated)));
        }

        let as_load = script.with_storage_as_load().and_then(Monotone::new);
        let monotone = as_load.or_else(|| Monotone::new(script))?;
        Some(Self::Monotone(Box::new(monotone)))
    }

    pub(super) fn bounds(&self, budget: &Budget) -> (Bounds, Method) {
        match self {
            Self::Separated(separated) => (separated.bounds(budget), Method::DrawnOnce),
            Self::Monotone(monotone) => monotone.bounds(budget),
        }
    }
}
