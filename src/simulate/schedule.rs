//! Merges the devices' steps of one run into stretches of constant net power.
//!
//! Takes constant memory, and `log(devices)` time per step.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::draws::Draws;
use crate::dynamics::INSTANT_SHARE;
use crate::model::Distribution;
use crate::model::plain::{Cursor, Program};

#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub start: f64,
    pub hours: f64,
    pub power: f64,
}

/// A sum that keeps what rounding drops, so that a millisecond still has its digits after a year.
#[derive(Clone, Copy, Default)]
struct Sum {
    value: f64,
    lost: f64,
}

impl Sum {
    #[inline(always)]
    fn add(&mut self, term: f64) {
        let sum = self.value + term;
        let kept = sum - self.value;
        let lost = self.lost + ((self.value - (sum - kept)) + (term - kept));
        self.value = sum + lost;
        self.lost = lost - (self.value - sum);
    }
}

struct Runner<'a> {
    program: &'a Program,
    /// The slot of its start. Each step's duration and power follow.
    first_slot: usize,
    cursor: Cursor,
    end: Sum,
}

pub struct Schedule<'a, D> {
    pub draws: D,
    runners: Vec<Runner<'a>>,
    /// Each device's power during the latest stretch.
    pub powers: Vec<f64>,
    /// When each running device's step ends. Times are not negative, so their bits are in order.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
    horizon: f64,
    now: Sum,
    power: Sum,
}

impl<'a, D: Draws> Schedule<'a, D> {
    pub fn new(programs: &'a [Program], horizon: f64, draws: D) -> Self {
        let mut slots = 0;
        let runner = |program: &'a Program| {
            let own = 1 + 2 * program.steps.len();
            slots += own;
            Runner {
                program,
                first_slot: slots - own,
                cursor: program.cursor(),
                end: Sum::default(),
            }
        };
        let runners = programs.iter().map(runner).collect();
        Self {
            draws,
            runners,
            powers: vec![0.0; programs.len()],
            queue: BinaryHeap::new(),
            horizon,
            now: Sum::default(),
            power: Sum::default(),
        }
    }

    pub fn start(&mut self, run: u64) {
        self.draws.start(run);
        self.queue.clear();
        self.powers.fill(0.0);
        (self.now, self.power) = Default::default();
        for (device, runner) in self.runners.iter_mut().enumerate() {
            runner.cursor.rewind();
            runner.end = Sum::default();
            if let Some(cycle) = &runner.program.cycle {
                let moments = Distribution::Uniform {
                    low: 0.0,
                    high: cycle.hours(),
                };
                // Its first step began before the run did.
                runner.end.add(-cycle.seek(
                    self.draws.draw(device, runner.first_slot, &moments),
                    &mut runner.cursor,
                ));
            }
            self.queue.push(Reverse((0, device)));
        }
    }

    /// The next stretch of positive length, or `None` once the run is done.
    #[inline]
    pub fn next(&mut self) -> Option<Stretch> {
        while self.now.value < self.horizon {
            let mut first = self.queue.peek_mut()?;
            let device = first.0.1;
            let runner = &mut self.runners[device];
            let end = if runner.end.value < self.horizon {
                runner.end
            } else {
                Sum {
                    value: self.horizon,
                    lost: 0.0,
                }
            };
            let hours = (end.value - self.now.value) + (end.lost - self.now.lost);
            if hours > INSTANT_SHARE * end.value {
                let start = std::mem::replace(&mut self.now, end).value;
                return Some(Stretch {
                    start,
                    hours,
                    power: self.power.value,
                });
            }
            if end.value >= self.horizon {
                break;
            }
            let mut power = 0.0;
            match runner.cursor.next(runner.program) {
                Some(index) => {
                    let (step, slot) = (
                        &runner.program.steps[index],
                        runner.first_slot + 1 + 2 * index,
                    );
                    let mut draw = |slot, distribution: &Distribution| {
                        distribution
                            .fixed()
                            .unwrap_or_else(|| self.draws.draw(device, slot, distribution))
                    };
                    runner.end.add(draw(slot, &step.duration));
                    power = step.power.sign() * draw(slot + 1, &step.power.distribution);
                    first.0.0 = if runner.end.value > 0.0 {
                        runner.end.value.to_bits()
                    } else {
                        0
                    };
                }
                None => _ = PeekMut::pop(first),
            }
            self.power
                .add(-std::mem::replace(&mut self.powers[device], power));
            self.power.add(power);
        }
        None
    }
}
