//! A custom storage as the event loop sees it.

use super::{Advance, Affine, Limits};
use crate::dynamics::{Direction, Failure, LONGEST_WAIT, Motion, Passage, Window};

/// A wait is followed for this many of the shortest strides.
const LONGEST_WAIT_STRIDES: f64 = 3e5;
/// The search for the lowest charge looks at this many points, and zooms in this often.
const SEARCH_POINTS: usize = 8;
const SEARCH_ROUNDS: usize = 6;

impl Motion for Affine {
    type State = Vec<f64>;

    fn initial(&self) -> Vec<f64> {
        self.initial.clone()
    }

    fn charge(&self, state: &Vec<f64>) -> f64 {
        state[self.shown()]
    }

    fn advance(&self, state: &mut Vec<f64>, power: f64, hours: f64) -> Option<Failure> {
        self.run(state, power, hours).failure
    }

    fn pass(
        &self,
        mut state: Vec<f64>,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> Passage<Vec<f64>> {
        let Advance { hours, failure, .. } = self.run_watching(&mut state, power, hours, window);
        Passage {
            end: state,
            hours,
            failure,
        }
    }

    fn advance_if_uneventful(
        &self,
        state: &mut Vec<f64>,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> bool {
        let advance = self.run_watching(state, power, hours, window);
        advance.failure.is_none()
            && !advance.has_crossed
            && !window.is_near_an_edge(self.charge(state))
    }

    fn rate(&self, state: &Vec<f64>, power: f64) -> f64 {
        let rate = self.speed(self.shown(), state, self.losses.apply(power));
        if rate.abs() <= self.still { 0.0 } else { rate }
    }

    /// Flows that oscillate take some moves for each of their periods, however long it gets.
    fn longest_wait(&self) -> f64 {
        (LONGEST_WAIT_STRIDES * self.shortest_stride).min(LONGEST_WAIT)
    }

    fn first_crossing(
        &self,
        start: &Vec<f64>,
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64> {
        let window = Window::up_to(level, direction);
        let advance = self.run_watching(&mut start.clone(), power, hours, &window);
        advance.has_crossed.then_some(advance.hours)
    }

    /// Without a closed form, it is the best of some evenly spaced points, refined around it. A dip
    /// narrower than their spacing may be missed, which only affects what is shown.
    fn lowest_before_end(&self, start: &Vec<f64>, power: f64, hours: f64) -> f64 {
        if let Some(lowest) = self.exact_lowest(start, power, hours) {
            return lowest;
        }

        let mut from = start.clone();
        let mut spacing = hours / SEARCH_POINTS as f64;
        let mut lowest = self.charge(start);

        for _ in 0..SEARCH_ROUNDS {
            let mut points = vec![from];
            for point in 0..SEARCH_POINTS {
                points.push(points[point].clone());
                self.run(&mut points[point + 1], power, spacing);
            }

            let charge = |point: usize| self.charge(&points[point]);
            let best = (0..=SEARCH_POINTS)
                .min_by(|one, other| charge(*one).total_cmp(&charge(*other)))
                .unwrap_or(0);
            lowest = lowest.min(charge(best));

            let speed = self.speed(self.shown(), &points[best], self.losses.apply(power));
            let is_at_an_end =
                (best == 0 && speed >= 0.0) || (best == SEARCH_POINTS && speed <= 0.0);
            if is_at_an_end {
                break;
            }
            from = points.swap_remove(best - usize::from(speed > 0.0));
            spacing /= SEARCH_POINTS as f64;
        }
        lowest
    }

    /// The least share of its range that any variable has left.
    fn distance(&self, toward: Failure, end: &Vec<f64>, _: f64) -> f64 {
        let share_left = |&Limits {
                              variable,
                              low,
                              high,
                          }: &Limits| {
            let margin = match toward {
                Failure::Depleted => end[variable] - low,
                Failure::Overcharged => high - end[variable],
                Failure::Overloaded => f64::INFINITY,
            };
            margin / (high - low)
        };
        self.limits
            .iter()
            .map(share_left)
            .fold(f64::INFINITY, f64::min)
    }
}
