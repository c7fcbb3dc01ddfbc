//! A device's steps as a flat list with loops, to walk through without unrolling them.

use super::{Cycle, Device, Item, Step};
use crate::model::Count;

#[derive(Clone, Debug)]
pub struct Program {
    /// The steps as written.
    pub steps: Vec<Step>,
    /// Ordered by their last step, and inner before outer. Loops of one round are left out.
    pub loops: Vec<Loop>,
    /// `loops[closing[i]..closing[i + 1]]` end with step `i`.
    closing: Vec<usize>,
    /// Present where the device starts at a random moment.
    pub cycle: Option<Cycle>,
}

#[derive(Clone, Copy, Debug)]
pub struct Loop {
    pub first: usize,
    pub count: Count,
}

/// A position in a [`Program`].
#[derive(Clone, Debug)]
pub struct Cursor {
    pub(super) step: usize,
    /// Finished rounds of each loop.
    pub(super) rounds: Vec<u64>,
}

impl Program {
    pub fn new(device: &Device) -> Self {
        let cycle = device.random_start.map(|_| Cycle::new(&device.items));
        let mut program = Self {
            steps: Vec::new(),
            loops: Vec::new(),
            closing: Vec::new(),
            cycle,
        };
        program.append(&device.items);
        program.closing.push(program.loops.len());
        program
    }

    fn append(&mut self, items: &[Item]) {
        for item in items {
            match item {
                Item::Step(step) => {
                    self.closing.push(self.loops.len());
                    self.steps.push(step.clone());
                }
                Item::Repeat(repeat) => {
                    let first = self.steps.len();
                    self.append(&repeat.body);
                    if repeat.count != Count::Times(1) {
                        self.loops.push(Loop {
                            first,
                            count: repeat.count,
                        });
                    }
                }
            }
        }
    }

    /// The indices of the loops that end with `step`, inner before outer.
    pub fn loops_ending_at(&self, step: usize) -> std::ops::Range<usize> {
        self.closing[step]..self.closing[step + 1]
    }

    pub fn cursor(&self) -> Cursor {
        Cursor {
            step: 0,
            rounds: vec![0; self.loops.len()],
        }
    }

    /// The indices of the steps in the order in which they run. It may never end.
    pub fn unrolled(&self) -> impl Iterator<Item = usize> {
        let mut cursor = self.cursor();
        std::iter::from_fn(move || cursor.next(self))
    }

    /// The steps that can start by `time`, in order, or `None` if there are more than `most`.
    pub fn starting_by(&self, time: f64, most: usize) -> Option<Vec<&Step>> {
        let mut earliest = 0.0;
        let can_start = |step: &&Step| {
            let start = earliest;
            earliest += step.duration.support().0;
            start <= time
        };
        let steps: Vec<&Step> = self
            .unrolled()
            .map(|index| &self.steps[index])
            .take_while(can_start)
            .take(most + 1)
            .collect();
        (steps.len() <= most).then_some(steps)
    }
}

impl Cursor {
    /// The index of the next step to run, or `None` once the device has finished.
    #[inline]
    pub fn next(&mut self, program: &Program) -> Option<usize> {
        let step = self.step;
        if step == program.steps.len() {
            return None;
        }
        self.step += 1;
        for index in program.loops_ending_at(step) {
            let Loop { first, count } = program.loops[index];
            self.rounds[index] += 1;
            if count != Count::Times(self.rounds[index]) {
                self.step = first;
                break;
            }
            self.rounds[index] = 0;
        }
        Some(step)
    }

    pub fn rewind(&mut self) {
        self.step = 0;
        self.rounds.fill(0);
    }
}
