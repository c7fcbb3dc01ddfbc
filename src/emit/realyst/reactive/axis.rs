//! Cuts the range of a variable into regions, in each of which every test has one result.

use std::cmp::Ordering;

use super::program::{Threshold, compare};
use crate::diagnostic::Diagnostic;
use crate::emit::realyst::delay::refusal;

/// The time, or a bounded variable of the storage.
pub struct Axis {
    /// Rising: its lower limit, the thresholds between the limits, and its upper limit.
    pub levels: Vec<f64>,
}

/// By the index of a level.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Region {
    /// At the level, within the margin that decides ties.
    At(usize),
    /// Between the level and the next.
    Above(usize),
}

impl Axis {
    /// Levels that differ must be `clearance` apart, so that their margins cannot overlap.
    pub fn new(
        [low, high]: [f64; 2],
        thresholds: &[Threshold],
        clearance: f64,
    ) -> Result<Self, Diagnostic> {
        let mut levels = vec![low, high];
        for threshold in thresholds {
            let value = threshold.value;
            let index = levels.partition_point(|level| *level < value);
            let neighbours = &levels[index.saturating_sub(1)..levels.len().min(index + 1)];
            if neighbours
                .iter()
                .any(|level| compare(*level, value).is_eq())
            {
                continue;
            }

            let is_near = |level: &f64| (level - value).abs() < clearance;
            if neighbours.iter().any(is_near) {
                let message = "RealySt cannot tell this threshold from another threshold or a \
                               limit that is almost equal to it";
                return Err(refusal(message, threshold.span));
            }
            if low < value && value < high {
                levels.insert(index, value);
            }
        }
        Ok(Self { levels })
    }

    /// The index of the upper limit.
    pub fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// The region of a value between the limits, which is at a level if it is within `margin`.
    pub fn region_of(&self, value: f64, margin: f64) -> Region {
        let is_near = |level: &f64| (level - value).abs() <= margin;
        match self.levels.iter().position(is_near) {
            Some(level) => Region::At(level),
            None => Region::Above(self.levels.partition_point(|level| *level < value) - 1),
        }
    }

    /// Whether a threshold holds in a region. A value that equals it counts as lying on `side`.
    pub fn holds(&self, threshold: &Threshold, region: Region, side: Ordering) -> bool {
        let order = match region {
            Region::At(level) => compare(self.levels[level], threshold.value).then(side),
            Region::Above(level) => {
                compare(self.levels[level], threshold.value).then(Ordering::Greater)
            }
        };
        threshold.relation.holds(order)
    }

    pub fn narrowest_gap(&self) -> f64 {
        let gaps = self.levels.windows(2).map(|pair| pair[1] - pair[0]);
        gaps.fold(f64::INFINITY, f64::min)
    }
}
