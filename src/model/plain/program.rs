//! A device's steps as a flat list with loops, to walk through without unrolling them.

use super::{Device, Item, Repeat, Step};
use crate::model::Count;

#[derive(Clone, Debug)]
pub struct Program {
    /// The steps as written.
    pub steps: Vec<Step>,
    /// Ordered by their last step, and inner before outer. Loops of one round are left out.
    pub loops: Vec<Loop>,
    /// `loops[closing[i]..closing[i + 1]]` end with step `i`.
    closing: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Loop {
    pub first: usize,
    pub count: Count,
}

impl Program {
    pub fn new(device: &Device) -> Self {
        let mut program = Self {
            steps: Vec::new(),
            loops: Vec::new(),
            closing: Vec::new(),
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
                Item::Repeat(Repeat { count, body }) => {
                    let first = self.steps.len();
                    self.append(body);
                    if *count != Count::Times(1) {
                        self.loops.push(Loop {
                            first,
                            count: *count,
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

    /// The indices of the steps in the order in which they run. It may never end.
    pub fn unrolled(&self) -> impl Iterator<Item = usize> {
        let mut finished_rounds = vec![0; self.loops.len()];
        std::iter::successors(Some(0), move |step| self.after(*step, &mut finished_rounds))
    }

    /// The step that follows `step`, or `None` at the end.
    #[inline]
    fn after(&self, step: usize, finished_rounds: &mut [u64]) -> Option<usize> {
        for index in self.loops_ending_at(step) {
            let Loop { first, count } = self.loops[index];
            finished_rounds[index] += 1;
            if count != Count::Times(finished_rounds[index]) {
                return Some(first);
            }
            finished_rounds[index] = 0;
        }
        Some(step + 1).filter(|next| *next < self.steps.len())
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
