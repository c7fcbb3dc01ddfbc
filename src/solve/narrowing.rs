//! Narrows bounds by the two slow methods, a grid and boxes, beginning with the one that does better.

use super::bounds::Bounds;
use super::boxes::Boxes;
use super::budget::Budget;
use super::kibam::OnGrid;
use super::obstacle::Obstacle;
use super::solution::Method;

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
        let tried_boxes = self.by_boxes(boxes, &budget.probe());
        if budget.is_met(tried_boxes.bounds) {
            return tried_boxes;
        }
        let tried_grid = self.on_grid(grid, &budget.probe());

        let bounds = tried_boxes.bounds.intersection(tried_grid.bounds);
        let obstacle = self.obstacle;
        if tried_boxes.bounds.width() <= tried_grid.bounds.width() {
            let known = Self {
                bounds,
                obstacle,
                ..tried_boxes
            };
            known.by_boxes(boxes, budget)
        } else {
            let known = Self {
                bounds,
                obstacle,
                ..tried_grid
            };
            known.on_grid(grid, budget).by_boxes(boxes, budget)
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
