//! Runs a device that goes the same way in every run, in all lanes together.

use fearless_simd::prelude::*;

use super::Precision;
use super::column::{Column, LANES, LaneSet, VECTORS, extent, load, store};
use super::generators::Generators;
use super::tape::Row;
use crate::simulate::draws::Streams;
use crate::simulate::event_loop::code::{Code, DeviceCode, Instruction, Operand};
use crate::simulate::vector::{Extent, Vector};

#[repr(C, align(64))]
pub struct Writer {
    /// When its current step ends, as the two parts of a compensated sum.
    pub end: Column,
    end_error: Column,
    /// That of its current step.
    pub power: Column,
    samples: Column,
    generators: Generators,

    device: usize,
    /// The instruction after its current step.
    next: usize,
    rounds_left: Vec<u64>,
    /// When its latest switch is in the lane where that is earliest. Infinite if no more are needed.
    pub reached: f64,
}

/// An operand's value in each lane.
#[derive(Clone, Copy)]
enum Values {
    Same(f64),
    /// The writer's samples, times this sign.
    Sampled(f64),
}

/// Whether a device has nothing but timed steps, in loops of fixed counts.
pub fn can_tape(code: &Code, device: &DeviceCode) -> bool {
    let DeviceCode {
        entry,
        finish,
        initial_mode: None,
        random_start: None,
        // These come with instructions that no tape takes.
        mode_watchers: _,
        further_tests: _,
    } = *device
    else {
        return false;
    };

    // The event loop watches for a loop that has no step.
    let is_step = |instruction: &Instruction| matches!(instruction, Instruction::Step { .. });
    let gets_on = |at, to| to > at || code.instructions[to..at].iter().any(is_step);
    let is_simple = |operand: &Operand| match operand {
        Operand::Number(_) | Operand::Sample { .. } => true,
        Operand::Formula(_) => false,
    };

    (entry..finish).all(|at| match &code.instructions[at] {
        Instruction::Step {
            duration,
            power,
            next: _,
        } => is_simple(duration) && is_simple(power),
        Instruction::Jump(target) | Instruction::EndRepeat { body: target, .. } => {
            gets_on(at, *target)
        }
        Instruction::Repeat { .. } | Instruction::Finish => true,
        Instruction::Wait(_)
        | Instruction::DrawnRepeat { .. }
        | Instruction::Let(_)
        | Instruction::If { .. }
        | Instruction::Choose { .. }
        | Instruction::Mode(_) => false,
    })
}

impl Writer {
    pub fn new(code: &Code, device: usize) -> Self {
        Self {
            end: [0.0; LANES],
            end_error: [0.0; LANES],
            power: [0.0; LANES],
            samples: [0.0; LANES],
            generators: Generators::UNSEEDED,
            device,
            next: 0,
            rounds_left: vec![0; code.counters],
            reached: 0.0,
        }
    }

    /// Goes back to before the first step, in the runs from number `first` on.
    #[inline(always)]
    pub fn rewind(&mut self, code: &Code, streams: &Streams, first: u64) {
        self.generators.seed(streams, first, self.device);
        self.next = code.devices[self.device].entry;
        self.end = [0.0; LANES];
        self.end_error = [0.0; LANES];
        self.power = [0.0; LANES];
        self.reached = 0.0;
    }

    /// Writes the switch to the next step into `row`, and returns when it is.
    #[inline(always)]
    pub fn write<S: Simd>(
        &mut self,
        simd: S,
        code: &Code,
        precision: Precision,
        live: LaneSet,
        row: &mut Row,
    ) -> Extent {
        for at in 0..VECTORS {
            store(load(simd, &self.end, at), &mut row.time, at);
        }
        if precision.is_compensated {
            row.time_error = self.end_error;
        }
        let extent = extent(simd, &self.end, live);

        if let Some([duration, power]) = self.next_step(code) {
            let hours = self.evaluate(simd, duration, live);
            self.lengthen(simd, hours);
            let watts = self.evaluate(simd, power, live);
            self.change_power(simd, watts, precision, row);
            self.reached = extent.first;
        } else {
            self.change_power(simd, Values::Same(0.0), precision, row);
            self.reached = f64::INFINITY;
        }
        extent
    }

    /// The duration and the power of the next step, unless the device finishes.
    fn next_step<'a>(&mut self, code: &'a Code) -> Option<[&'a Operand; 2]> {
        loop {
            self.next = match code.instructions[self.next] {
                Instruction::Step {
                    ref duration,
                    ref power,
                    next,
                } => {
                    self.next = next;
                    return Some([duration, power]);
                }
                Instruction::Repeat { counter, rounds } => {
                    self.rounds_left[counter] = rounds;
                    self.next + 1
                }
                Instruction::EndRepeat { counter, body } => {
                    self.rounds_left[counter] -= 1;
                    match self.rounds_left[counter] {
                        0 => self.next + 1,
                        _ => body,
                    }
                }
                Instruction::Jump(target) => target,
                Instruction::Finish => return None,
                _ => unreachable!("the device can be taped"),
            }
        }
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&mut self, simd: S, operand: &Operand, live: LaneSet) -> Values {
        match *operand {
            Operand::Number(number) => Values::Same(number),
            Operand::Sample {
                ref distribution,
                slot: _,
                sign,
            } => {
                self.generators
                    .fill(simd, distribution, live, &mut self.samples);
                Values::Sampled(sign)
            }
            Operand::Formula(_) => unreachable!("the device can be taped"),
        }
    }

    #[inline(always)]
    fn vector<S: Simd>(&self, simd: S, values: Values, at: usize) -> Vector<S> {
        match values {
            Values::Same(number) => Vector::splat(simd, number),
            Values::Sampled(sign) => load(simd, &self.samples, at) * sign,
        }
    }

    /// Adds to the step's end, by compensated (Kahan) summation.
    #[inline(always)]
    fn lengthen<S: Simd>(&mut self, simd: S, hours: Values) {
        for at in 0..VECTORS {
            let start = load(simd, &self.end, at);
            let corrected = self.vector(simd, hours, at) + load(simd, &self.end_error, at);
            let end = start + corrected;
            store(end, &mut self.end, at);
            store(corrected - (end - start), &mut self.end_error, at);
        }
    }

    #[inline(always)]
    fn change_power<S: Simd>(
        &mut self,
        simd: S,
        watts: Values,
        precision: Precision,
        row: &mut Row,
    ) {
        for at in 0..VECTORS {
            let exact = self.vector(simd, watts, at);
            let power = (exact + precision.power_rounder) - precision.power_rounder;
            store(power - load(simd, &self.power, at), &mut row.change, at);
            store(power, &mut self.power, at);
        }
    }
}
