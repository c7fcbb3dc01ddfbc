//! The net power of one run from its start to its end, and what it asks of any schedule.

use super::search::Position;
use crate::dynamics::Pack;
use crate::simulate::event_loop::Demand;
use crate::stats::special::least_where;

/// More than rounding leaves in a sum of energies, as a share of it.
const ROUNDING_SHARE: f64 = 1e-11;

pub struct Load<'a> {
    /// Each lasts until the next begins.
    pub demands: &'a [Demand],
    pub end: f64,
    /// The energy drawn and the energy fed before each demand.
    energies: Vec<[f64; 2]>,
    /// For each demand, the end of the latest one up to it that drains.
    drain_ends: Vec<f64>,
}

impl<'a> Load<'a> {
    pub fn new(demands: &'a [Demand], end: f64) -> Self {
        let mut load = Self {
            demands,
            end,
            energies: Vec::with_capacity(demands.len()),
            drain_ends: Vec::with_capacity(demands.len()),
        };

        let mut so_far = [0.0; 2];
        let mut drain_end = 0.0;
        for (index, demand) in demands.iter().enumerate() {
            let end = load.end_of(index);
            load.energies.push(so_far);
            so_far = with_energy(so_far, demand.power * (end - demand.start));
            if demand.power < 0.0 {
                drain_end = end;
            }
            load.drain_ends.push(drain_end);
        }
        load
    }

    pub fn end_of(&self, demand: usize) -> f64 {
        self.demands
            .get(demand + 1)
            .map_or(self.end, |next| next.start)
    }

    /// False only if no decisions can take a run from this position to the time `goal`.
    pub fn may_last(&self, pack: &Pack, position: &Position, goal: f64) -> bool {
        // What flows in after the last draw comes too late.
        let goal = goal.min(self.drain_ends[self.demand_at(goal)]);
        if goal <= position.time {
            return true;
        }

        let [drawn_before, fed_before] = self.energies_until(position.time);
        let [drawn, fed] = self.energies_until(goal);
        let to_come = fed - fed_before;
        let most = pack.most_energy(&position.state, goal - position.time, to_come > 0.0);
        drawn - drawn_before <= most + to_come + ROUNDING_SHARE * drawn
    }

    /// A time that no decisions outlast, or `None` if some may get to the end.
    pub fn latest_failure(&self, pack: &Pack) -> Option<f64> {
        let start = Position::start(pack);
        let is_too_late = |time: f64| !self.may_last(pack, &start, time);

        let fatal = (0..self.demands.len()).find(|demand| is_too_late(self.end_of(*demand)))?;
        Some(least_where(
            self.demands[fatal].start,
            self.end_of(fatal),
            is_too_late,
        ))
    }

    fn demand_at(&self, time: f64) -> usize {
        let later = self.demands.partition_point(|demand| demand.start < time);
        later.saturating_sub(1)
    }

    fn energies_until(&self, time: f64) -> [f64; 2] {
        let index = self.demand_at(time);
        let demand = self.demands[index];
        with_energy(self.energies[index], demand.power * (time - demand.start))
    }
}

/// Adds a signed energy to what has been drawn or to what has been fed.
fn with_energy([drawn, fed]: [f64; 2], energy: f64) -> [f64; 2] {
    [drawn + (-energy).max(0.0), fed + energy.max(0.0)]
}
