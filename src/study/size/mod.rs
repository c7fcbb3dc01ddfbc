//! The least capacity, or the range of a parameter, that meets a risk.
//!
//! A search tests one value after another against the risk. It uses guaranteed bounds where `solve`
//! gives them quickly, and otherwise runs, whose answer it then confirms by fresh runs.

mod capacity;
mod reading;
mod risk_test;
mod search;
mod shortfall;
mod unserved_test;

pub use self::capacity::{LeastCapacity, Neighbour};
pub use self::reading::{Point, Reading};
pub use self::shortfall::Shortfall;
pub use super::rare::Evidence;

use std::cell::RefCell;

use self::risk_test::{Basis, Interruption, RiskTest, confident};
use self::search::Search;
use super::family::{Family, Parameter};
use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::progress::Progress;
use crate::simulate::{Simulator, Unserved};

/// A model, and the probability of failure that it may have at most.
pub struct Question<'a> {
    pub family: &'a Family,
    pub risk: f64,
    /// The risk is not a probability, but the share of the demand that may go unserved.
    pub is_unserved: bool,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

impl Question<'_> {
    /// The least capacity that meets the risk.
    pub fn capacity(&self) -> Result<Result<LeastCapacity, Shortfall>, Diagnostic> {
        self.family.check_resizable()?;
        self.search(&self.family.capacity(), false, |search| {
            search.least_capacity()
        })
    }

    /// The parts of `low..=high` that meet the risk. Their insides are checked only at the points
    /// of a scan.
    pub fn ranges(
        &self,
        parameter: &Parameter,
        low: f64,
        high: f64,
    ) -> Result<Result<Vec<[Point; 2]>, Shortfall>, Diagnostic> {
        let model_at = |value| self.family.member([(parameter, value)]);
        let middle = ((low + high) / 2.0).floor();

        // If none of three values gives a model, the fault is in the question and not in a value.
        model_at(low)
            .or_else(|_| model_at(high))
            .or_else(|_| model_at(middle))?;

        // Only a trial shows whether the parameter must be whole, as a repeat's count must.
        let has_whole_ends = low.fract() == 0.0 && high.fract() == 0.0;
        let is_whole =
            has_whole_ends && model_at(middle).is_ok() && model_at(middle + 0.5).is_err();

        self.search(parameter, is_whole, |search| search.ranges(low, high))
    }

    /// All that the runs behind a reading of the unserved share have found in `model`.
    pub fn unserved(
        &self,
        model: &Model,
        reading: &Reading,
    ) -> Result<Option<Unserved>, Diagnostic> {
        let Some((runs, seed)) = reading.unserved_runs else {
            return Ok(None);
        };
        let simulator = Simulator::enduring(model)?;
        let (_, unserved) = simulator.unserved_precisely(&confident(runs, seed), self.progress)?;
        Ok(Some(unserved))
    }

    /// Runs `find` with bounds, and again from the start with runs if bounds cannot be had.
    fn search<T>(
        &self,
        parameter: &Parameter,
        is_whole: bool,
        find: impl Fn(&Search) -> Result<T, Interruption>,
    ) -> Result<T, Diagnostic> {
        let mut search = Search {
            family: self.family,
            parameter,
            is_whole,
            tested: RefCell::default(),
            test: RiskTest {
                risk: self.risk,
                seed: self.seed,
                basis: if self.is_unserved {
                    Basis::Unserved
                } else {
                    Basis::Bounds
                },
                last_proposal: RefCell::default(),
                progress: self.progress,
            },
        };

        loop {
            match find(&search) {
                Ok(found) => return Ok(found),
                Err(Interruption::Error(error)) => return Err(error),
                Err(Interruption::NeedsRuns) => search.test.basis = Basis::Runs,
            }
        }
    }
}
