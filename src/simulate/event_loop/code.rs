//! The devices' graphs, compiled for the event loop: one list of instructions, in which every
//! loop has a counter and every sample a slot.

use super::cycle::Cycle;
use crate::model::{Count, Device, Distribution, Model, Node, NodeId, Step, Value};

pub struct Code {
    /// Each device's nodes in their order, and then its `Finish`.
    pub(super) instructions: Vec<Instruction>,
    pub(super) devices: Vec<DeviceCode>,
    pub(super) counters: usize,
    /// Every place at which a run may draw a sample, as written.
    pub slots: Vec<Slot>,
}

pub(super) struct DeviceCode {
    /// The index of its first instruction.
    pub entry: usize,
    pub random_start: Option<RandomStart>,
}

pub(super) struct RandomStart {
    pub cycle: Cycle,
    /// The moment of the cycle at which the run begins.
    pub moment: Operand,
}

/// Each leads to the next, unless it says otherwise. A plain tag is quicker to test than a niche.
#[repr(u8)]
pub(super) enum Instruction {
    Step {
        duration: Operand,
        power: Operand,
        next: usize,
    },
    /// Sets how many rounds a loop has left.
    Repeat {
        counter: usize,
        rounds: u64,
    },
    /// Counts a round, and goes back to `body` if any is left.
    EndRepeat {
        counter: usize,
        body: usize,
    },
    Jump(usize),
    Finish,
}

/// A value, ready to be evaluated.
#[repr(u8)]
pub(super) enum Operand {
    Number(f64),
    /// A sample times a sign, which is all that most models have.
    Sample {
        distribution: Distribution,
        slot: usize,
        sign: f64,
    },
}

/// A place at which a sample is drawn.
pub struct Slot {
    pub device: usize,
    pub purpose: Purpose,
}

/// What a sample decides.
#[derive(Clone, Copy)]
pub enum Purpose {
    Start,
    Duration(NodeId),
    Power(NodeId),
}

impl Code {
    pub fn new(model: &Model) -> Self {
        let mut code = Self {
            instructions: Vec::new(),
            devices: Vec::new(),
            counters: 0,
            slots: Vec::new(),
        };
        for device in &model.devices {
            code.add_device(device);
        }
        code.thread_jumps();
        code
    }

    /// Leads a step that is followed by a jump straight to that jump's target.
    fn thread_jumps(&mut self) {
        for index in 1..self.instructions.len() {
            if let [Instruction::Step { next, .. }, Instruction::Jump(target)] =
                &mut self.instructions[index - 1..=index]
            {
                *next = *target;
            }
        }
    }

    fn add_device(&mut self, device: &Device) {
        let entry = self.instructions.len();
        let random_start = Cycle::new(device).map(|cycle| {
            let moments = Distribution::Uniform {
                low: 0.0,
                high: cycle.hours(),
            };
            let moment = self.operand(&Value::Sample(moments), Purpose::Start);
            RandomStart { cycle, moment }
        });

        for (index, node) in device.nodes.iter().enumerate() {
            let instruction = self.instruction(node, NodeId(index), entry);
            self.instructions.push(instruction);
        }
        self.instructions.push(Instruction::Finish);
        self.devices.push(DeviceCode {
            entry,
            random_start,
        });
    }

    fn instruction(&mut self, node: &Node, id: NodeId, entry: usize) -> Instruction {
        match node {
            Node::Step(Step {
                power,
                duration,
                span: _,
            }) => Instruction::Step {
                duration: self.operand(duration, Purpose::Duration(id)),
                power: self.operand(power, Purpose::Power(id)),
                next: entry + id.next().0,
            },
            Node::Repeat { count, end: _ } => match *count {
                Count::Times(rounds) => {
                    self.counters += 1;
                    Instruction::Repeat {
                        counter: self.counters - 1,
                        rounds,
                    }
                }
                Count::Forever => Instruction::Jump(entry + id.next().0),
            },
            Node::EndRepeat { start } => {
                let body = entry + start.next().0;
                match self.instructions[entry + start.0] {
                    Instruction::Repeat { counter, .. } => Instruction::EndRepeat { counter, body },
                    _ => Instruction::Jump(body),
                }
            }
        }
    }

    fn operand(&mut self, value: &Value, purpose: Purpose) -> Operand {
        match value {
            Value::Number(number) => Operand::Number(*number),
            Value::Sample(distribution) => {
                self.slots.push(Slot {
                    device: self.devices.len(),
                    purpose,
                });
                Operand::Sample {
                    distribution: distribution.clone(),
                    slot: self.slots.len() - 1,
                    sign: 1.0,
                }
            }
            Value::Negated(inner) => match self.operand(inner, purpose) {
                Operand::Number(number) => Operand::Number(-number),
                Operand::Sample {
                    distribution,
                    slot,
                    sign,
                } => Operand::Sample {
                    distribution,
                    slot,
                    sign: -sign,
                },
            },
        }
    }
}
