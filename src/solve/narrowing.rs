//! Narrows bounds by the two slow methods, a grid and boxes, beginning with the one that does better.

use super::bounds::Bounds;
use super::boxes::Boxes;
use super::budget::Budget;
use super::kibam::OnGrid;
use super::obstacle::Obstacle;
use super::solution::Method;

/// Boxes slow down sooner than a grid, so their probe must be this many times as narrow.
const LEAD_OF_BOXES: f64 = 3.0;

/// Bounds, with the method that gave them and what stopped it.
#[derive(Clone, Copy)]
pub struct Finding {
    pub bounds: Bounds,
    pub method: Method,
    pub obstacle: Option<Obstacle>,
}

impl Finding {
    pub fn narrowed(self, grid: Option<&OnGrid>, boxes: Option<&Boxes>, budget: &Budget) -> Self {
        // Trying every combination of a few empirical values is exact, and a grid is not.
        let grid = grid.filter(|_| !boxes.is_some_and(Boxes::can_try_every_case));
        if grid.is_none() || boxes.is_none() || budget.is_met(self.bounds) {
            return self.on_grid(grid, budget).by_boxes(boxes, budget);
        }

        // Boxes are better for a few random values, but how few depends on the model.
        let unknown = Self {
            bounds: Bounds::UNKNOWN,
            method: Method::Boxes,
            obstacle: None,
        };
        let tried_boxes = unknown.by_boxes(boxes, &budget.probe());
        let known = self.or_narrower(tried_boxes);
        if budget.is_met(known.bounds) {
            return known;
        }
        let tried_grid = unknown.on_grid(grid, &budget.probe());
        let known = known.or_narrower(tried_grid);

        if LEAD_OF_BOXES * tried_boxes.bounds.width() < tried_grid.bounds.width() {
            known.by_boxes(boxes, budget)
        } else {
            known.on_grid(grid, budget).by_boxes(boxes, budget)
        }
    }

    /// What both say together, under the name of the narrower. A probe's obstacle says nothing.
    fn or_narrower(self, probe: Self) -> Self {
        let is_narrower = probe.bounds.width() < self.bounds.width();
        Self {
            bounds: self.bounds.intersection(probe.bounds),
            method: if is_narrower {
                probe.method
            } else {
                self.method
            },
            obstacle: self.obstacle,
        }
    }

    fn on_grid(self, grid: Option<&OnGrid>, budget: &Budget) -> Self {
        let Some(grid) = grid.filter(|_| !budget.is_met(self.bounds)) else {
            return self;
        };

        let bounds = self.bounds.intersection(grid.bounds(budget));
        if bounds.width() >= self.bounds.width() && self.obstacle.is_some() {
            return self;
        }
        Self {
            bounds,
            method: grid.method(),
            obstacle: budget.obstacle(),
        }
    }

    fn by_boxes(self, boxes: Option<&Boxes>, budget: &Budget) -> Self {
        let Some(boxes) = boxes.filter(|_| !budget.is_met(self.bounds)) else {
            return self;
        };

        // Where boxes ran to their end, more time for a lattice would add nothing.
        let (bounds, of_boxes) = boxes.narrow(self.bounds, budget);
        let obstacle = match of_boxes {
            Obstacle::RoundOff | Obstacle::NearLimit => Some(of_boxes),
            _ => self.obstacle.max(Some(of_boxes)),
        };
        Self {
            bounds,
            method: self.method.after_boxes(self.bounds, bounds),
            obstacle,
        }
    }
}
