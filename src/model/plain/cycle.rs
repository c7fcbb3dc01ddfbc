//! Finds the step that runs at any moment of a cycle of fixed steps, in logarithmic time.

use super::{Cursor, Item};
use crate::model::Count;

/// One round of a list of items.
#[derive(Clone, Debug)]
pub struct Cycle {
    /// When each part ends, in hours from the round's start.
    ends: Vec<f64>,
    parts: Vec<Part>,
}

#[derive(Clone, Debug)]
enum Part {
    Step(usize),
    /// The index of its loop in the program, its rounds, and one of them.
    Repeat(Box<(Option<usize>, u64, Cycle)>),
}

impl Cycle {
    /// Steps and loops are numbered as in a [`Program`](super::Program) of these items.
    pub fn new(items: &[Item]) -> Self {
        Self::numbered(items, &mut 0, &mut 0)
    }

    fn numbered(items: &[Item], steps: &mut usize, loops: &mut usize) -> Self {
        let next = |counter: &mut usize| std::mem::replace(counter, *counter + 1);
        let mut cycle = Self {
            ends: Vec::with_capacity(items.len()),
            parts: Vec::with_capacity(items.len()),
        };
        for item in items {
            let (hours, part) = match item {
                Item::Step(step) => (step.duration.mean(), Part::Step(next(steps))),
                Item::Repeat(repeat) => {
                    let round = Self::numbered(&repeat.body, steps, loops);
                    let index = (repeat.count != Count::Times(1)).then(|| next(loops));
                    let rounds = if let Count::Times(times) = repeat.count {
                        times
                    } else {
                        1
                    };
                    (
                        round.hours() * rounds as f64,
                        Part::Repeat(Box::new((index, rounds, round))),
                    )
                }
            };
            cycle.ends.push(cycle.hours() + hours);
            cycle.parts.push(part);
        }
        cycle
    }

    pub fn hours(&self) -> f64 {
        self.ends.last().copied().unwrap_or(0.0)
    }

    /// Moves a rewound `cursor` to the step that runs at `moment`, and returns how long it has run by then.
    pub fn seek(&self, moment: f64, cursor: &mut Cursor) -> f64 {
        let index = self
            .ends
            .partition_point(|end| *end <= moment)
            .min(self.ends.len() - 1);
        let within = moment - index.checked_sub(1).map_or(0.0, |before| self.ends[before]);
        match &self.parts[index] {
            Part::Step(step) => {
                cursor.step = *step;
                within.max(0.0)
            }
            Part::Repeat(repeat) => {
                let (own_loop, rounds, round) = &**repeat;
                let done = ((within / round.hours()) as u64).min(rounds - 1);
                if let Some(own_loop) = own_loop {
                    cursor.rounds[*own_loop] = done;
                }
                round.seek(within - done as f64 * round.hours(), cursor)
            }
        }
    }
}
