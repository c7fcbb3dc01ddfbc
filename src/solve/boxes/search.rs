//! The search through the boxes, by iterative deepening.
//!
//! Each round goes depth first, down to boxes of a smaller probability than the round before. So
//! the memory stays constant, and a round that is cut short loses only its own work.

use rayon::prelude::*;

use super::enclosure::Outcome;
use super::interval::StepRange;
use super::restrict::Boxes;
use super::space::{Side, Split, mass, split};
use super::switches::Switch;
use crate::model::Distribution;
use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;
use crate::solve::obstacle::Obstacle;

/// How many regions the threads share out. It is fixed, so that their number changes no result.
const REGIONS: usize = 256;
/// What one step of one box costs, in the budget's lattice cells.
const WORK_PER_STEP: usize = 4;
/// The most steps, over all combinations of values, that can be tried in under a second.
const MAX_EXHAUSTIVE_STEPS: f64 = 1e7;
/// In the first round, which is cheap, no box of a smaller probability is halved.
const FIRST_MIN_MASS: f64 = 1e-3;
/// Each round divides that probability by this, so that repeating earlier rounds costs little.
const DEEPENING: f64 = 4.0;
/// Boxes this light are lost in round-off. A round that finds no new ones by then is the last.
const NEGLIGIBLE_MASS: f64 = 1e-18;
/// Reading the clock costs about as much as a step, so it is read once in this many.
const STEPS_BETWEEN_CHECKS: usize = 4096;
/// The trend of the bounds is judged over this many rounds, which take about 100 times the work.
const TREND_ROUNDS: usize = 4;
/// More work is worth it if it leaves at most this share of the width.
const WORTHWHILE_SHARE: f64 = 0.95;

/// A box that one thread searches, with the result of the last search that finished.
struct Region {
    sides: Vec<Side>,
    tally: Tally,
}

/// What a search has found.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The probability of the boxes in which every run fails.
    failing: f64,
    /// The probability of the boxes that are left undecided.
    undecided: f64,
    /// How many boxes were examined.
    boxes: usize,
}

/// One round's search of one region.
struct Search<'a> {
    boxes: &'a Boxes<'a>,
    budget: &'a Budget<'a>,
    /// A box of a smaller probability is not halved.
    min_mass: f64,
    /// The steps, with the ranges of the box being examined.
    steps: Vec<StepRange>,
    scratch: Vec<Switch>,
    tally: Tally,
}

impl Boxes<'_> {
    /// Whether all random values are empirical, with few enough combinations to try every one.
    pub fn can_try_every_case(&self) -> bool {
        let choices = self.axes.iter().map(|axis| match axis.distribution {
            Distribution::Empirical(values) => values.len() as f64,
            _ => f64::INFINITY,
        });
        choices.product::<f64>() * self.steps.len() as f64 <= MAX_EXHAUSTIVE_STEPS
    }

    /// Narrows the `known` bounds until they meet the tolerance, or the budget is spent. Also
    /// says what stopped it, in case they do not meet it.
    pub fn narrow(&self, known: Bounds, budget: &Budget) -> (Bounds, Obstacle) {
        // The tails that are cut off lie in no box, and count as runs that may fail.
        let tail_cut = budget.tail_cut(self.axes.len().max(1) as f64);
        let whole: Vec<Side> = self
            .axes
            .iter()
            .map(|axis| axis.whole_side(tail_cut))
            .collect();
        let outside = 1.0 - mass(&whole);

        let mut regions = self.regions(whole);
        let mut min_mass = FIRST_MIN_MASS;
        let mut boxes_before = 0;
        let mut rounds = Vec::new();
        loop {
            let tally = self.search_round(&mut regions, min_mass, budget);
            let error = self.round_off(tally.boxes);
            let found = Bounds {
                low: tally.failing,
                high: tally.failing + tally.undecided + outside,
            };
            let bounds = known.intersection(found.widened(error));

            let cannot_split = tally.boxes == boxes_before && min_mass < NEGLIGIBLE_MASS;
            if budget.is_met(bounds) || tally.undecided <= error {
                return (bounds, Obstacle::RoundOff);
            }
            if cannot_split && !budget.must_stop() {
                return (bounds, Obstacle::NearLimit);
            }

            rounds.push(found);
            let Some(()) = budget.spend(WORK_PER_STEP * tally.boxes * self.steps.len()) else {
                return (bounds, outlook(&rounds, known));
            };

            boxes_before = tally.boxes;
            min_mass /= DEEPENING;
        }
    }

    /// Cuts the whole space into regions, by halving the most probable one until there are enough.
    fn regions(&self, whole: Vec<Side>) -> Vec<Region> {
        let mut regions = vec![whole];
        while regions.len() < REGIONS
            && let Some((index, Split { axis, halves })) = self.heaviest_split(&regions)
        {
            let [lower, upper] = halves;
            let mut upper_region = regions[index].clone();
            upper_region[axis] = upper;
            regions[index][axis] = lower;
            regions.push(upper_region);
        }

        let unsearched = |sides: Vec<Side>| Region {
            tally: Tally {
                undecided: mass(&sides),
                ..Tally::default()
            },
            sides,
        };
        regions.into_iter().map(unsearched).collect()
    }

    /// The index of the most probable box that can be halved, and its halves.
    fn heaviest_split(&self, boxes: &[Vec<Side>]) -> Option<(usize, Split)> {
        boxes
            .iter()
            .enumerate()
            .filter_map(|(index, sides)| Some((index, split(&self.axes, sides)?)))
            .max_by(|(one, _), (other, _)| mass(&boxes[*one]).total_cmp(&mass(&boxes[*other])))
    }

    /// Searches each undecided region anew, and adds up what is then known of all.
    fn search_round(&self, regions: &mut [Region], min_mass: f64, budget: &Budget) -> Tally {
        regions
            .par_iter_mut()
            .filter(|region| region.tally.undecided > 0.0)
            .for_each(|region| {
                let mut search = Search {
                    boxes: self,
                    budget,
                    min_mass,
                    steps: self.steps.clone(),
                    scratch: Vec::new(),
                    tally: Tally::default(),
                };
                let finished = search.explore(&mut region.sides.clone());
                if finished.is_some() {
                    region.tally = search.tally;
                }
            });

        let mut total = Tally::default();
        for Region { tally, .. } in regions {
            total.failing += tally.failing;
            total.undecided += tally.undecided;
            total.boxes += tally.boxes;
        }
        total
    }

    /// A bound on the error in the summed probabilities of so many boxes.
    fn round_off(&self, boxes: usize) -> f64 {
        if self.axes.is_empty() {
            return 0.0;
        }

        // The probability of each side is a difference of two tails.
        let per_box: f64 = self
            .axes
            .iter()
            .map(|axis| 2.0 * axis.distribution.tail_error())
            .sum();
        ROUND_OFF + boxes as f64 * (per_box + f64::EPSILON)
    }
}

/// Whether more work would narrow the bounds, going by those that boxes found in each round.
fn outlook(rounds: &[Bounds], known: Bounds) -> Obstacle {
    let Some(&[earlier, .., last]) = rounds.last_chunk::<{ TREND_ROUNDS + 1 }>() else {
        // It is too early to tell.
        return Obstacle::Budget;
    };

    let width = known.intersection(last).width();
    let is_narrowing = width < WORTHWHILE_SHARE * known.intersection(earlier).width();
    let predicted_width = last.width() * last.width() / earlier.width();
    if is_narrowing || predicted_width < WORTHWHILE_SHARE * width {
        Obstacle::Budget
    } else {
        Obstacle::SlowProgress
    }
}

impl Search<'_> {
    /// Adds a box to the tally. `None` if the search must stop, which leaves `sides` changed.
    fn explore(&mut self, sides: &mut [Side]) -> Option<()> {
        let steps_done = self.tally.boxes * self.steps.len();
        let is_check_due = steps_done % STEPS_BETWEEN_CHECKS < self.steps.len();
        if is_check_due && self.budget.must_stop() {
            return None;
        }

        self.tally.boxes += 1;
        for (axis, side) in self.boxes.axes.iter().zip(&*sides) {
            axis.apply(side, &mut self.steps);
        }

        match self.boxes.enclosure.outcome(&self.steps, &mut self.scratch) {
            Outcome::AllSurvive => {}
            Outcome::AllFail => self.tally.failing += mass(sides),
            Outcome::Undecided => self.explore_halves(sides)?,
        }
        Some(())
    }

    /// Explores both halves of an undecided box, unless it is too small for this round.
    fn explore_halves(&mut self, sides: &mut [Side]) -> Option<()> {
        let probability = mass(sides);
        if probability >= self.min_mass
            && let Some(Split { axis, halves }) = split(&self.boxes.axes, sides)
        {
            let whole = sides[axis];
            for half in halves {
                sides[axis] = half;
                self.explore(sides)?;
            }
            sides[axis] = whole;
        } else {
            self.tally.undecided += probability;
        }
        Some(())
    }
}
