//! One device that starts at a random moment: each lane walks the fixed steps from its own place.

use fearless_simd::prelude::*;

use super::column::{Column, LANES, WIDTH, filled};
use super::sampler::Sampler;
use super::sequence::cut_to_horizon;
use super::storage::StorageLanes;
use crate::model::{Count, Device, Distribution, Node, NodeId, Rounds, Step};
use crate::simulate::event_loop::Cycle;

/// How many steps pass between two looks at whether every lane has ended.
const STEPS_PER_LOOK: u64 = 4;

pub struct Replay {
    cycle: Cycle,
    /// One for each of the device's nodes, packed so that a lane reads few cache lines.
    entries: Vec<Entry>,
    loops: usize,
}

#[derive(Clone, Copy)]
enum Entry {
    Step { watts: f64, hours: f64 },
    Repeat { counter: usize, rounds: u64 },
    EndRepeat { counter: usize, body: usize },
}

impl Replay {
    /// `None` unless the device starts at random, and all its values are fixed.
    pub fn new(device: &Device) -> Option<Self> {
        let Device {
            nodes,
            random_start: _,
            modes: _,
            name: _,
            span: _,
        } = device;
        let mut replay = Self {
            cycle: Cycle::new(device)?,
            entries: Vec::with_capacity(nodes.len()),
            loops: 0,
        };

        let mut open_loops = Vec::new();
        for node in nodes {
            replay.entries.push(match node {
                Node::Step(Step {
                    power,
                    noises,
                    duration,
                    until: None,
                    span: _,
                }) if noises.is_empty() => Entry::Step {
                    watts: power.fixed()?,
                    hours: duration.as_ref()?.fixed()?,
                },
                Node::Repeat {
                    rounds: Rounds::Fixed(count),
                    end: _,
                    span: _,
                } => {
                    let counter = replay.loops;
                    replay.loops += 1;
                    open_loops.push(counter);
                    let rounds = match count {
                        Count::Times(rounds) => *rounds,
                        // No run has that many steps.
                        Count::Forever => u64::MAX,
                    };
                    Entry::Repeat { counter, rounds }
                }
                Node::Step(_)
                | Node::Repeat { .. }
                | Node::Let(_)
                | Node::If { .. }
                | Node::Choose { .. }
                | Node::Jump { .. }
                | Node::Mode { .. } => return None,
                Node::EndRepeat { start } => Entry::EndRepeat {
                    counter: open_loops.pop()?,
                    body: start.next().0,
                },
            });
        }
        Some(replay)
    }

    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        horizon: f64,
        sampler: &mut Sampler<S>,
        lanes: &mut StorageLanes<S>,
        [left, hours, power]: &mut [Column<S>; 3],
    ) {
        // Find each lane's place in the cycle.
        sampler.fill(
            &Distribution::Uniform {
                low: 0.0,
                high: self.cycle.hours(),
            },
            hours,
        );
        let mut rounds_left = vec![u64::MAX; LANES * self.loops];
        let mut places = [(NodeId(0), 0.0); LANES];
        for (lane, rounds_left) in rounds_left.chunks_mut(self.loops).enumerate() {
            let mut enter = |start: NodeId, rounds| {
                if let Entry::Repeat { counter, .. } = self.entries[start.0] {
                    rounds_left[counter] = rounds;
                }
            };
            places[lane] = self
                .cycle
                .seek(hours[lane / WIDTH][lane % WIDTH], &mut enter);
        }

        *left = filled(sampler.simd, horizon);
        for count in 1_u64.. {
            for (lane, rounds_left) in rounds_left.chunks_exact_mut(self.loops).enumerate() {
                let (next, elapsed) = &mut places[lane];
                let [watts, length] = self.next_step(&mut next.0, rounds_left);
                power[lane / WIDTH][lane % WIDTH] = watts;
                hours[lane / WIDTH][lane % WIDTH] = (length - *elapsed).max(0.0);
                *elapsed = 0.0;
            }

            cut_to_horizon(sampler.simd, horizon, left, hours);
            lanes.advance(power, hours, false);
            if count % STEPS_PER_LOOK == 0 && lanes.have_ended(left) {
                break;
            }
        }
    }

    /// Moves a lane past its next step, and returns that step's power and duration.
    #[inline(always)]
    fn next_step(&self, next: &mut usize, rounds_left: &mut [u64]) -> [f64; 2] {
        loop {
            let entry = self.entries[*next];
            *next += 1;
            match entry {
                Entry::Step { watts, hours } => return [watts, hours],
                Entry::Repeat { counter, rounds } => rounds_left[counter] = rounds,
                Entry::EndRepeat { counter, body } => {
                    rounds_left[counter] -= 1;
                    if rounds_left[counter] > 0 {
                        *next = body;
                    }
                }
            }
        }
    }
}
