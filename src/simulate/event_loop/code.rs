//! The devices' graphs, compiled for the event loop: one list of instructions, in which every
//! loop has a counter and every sample a slot.

use super::cycle::Cycle;
use super::work::operations;
use crate::diagnostic::Span;
use crate::dynamics::INSTANT_SHARE;
use crate::model::{
    Binding, Branch, Comparison, Condition, Count, Device, Distribution, Formula, Model, Node,
    NodeId, Policy, Rounds, Source, Step, Subject, Value,
};

/// A loop that surely reaches the horizon in about this many rounds needs no watching.
const MAX_UNCOUNTED_ROUNDS: f64 = 1e8;
/// The cost of a step allows for so many further tests in the conditions that devices wait for.
const USUAL_FURTHER_TESTS: usize = 4;

pub struct Code {
    /// Each device's nodes in their order, and then its `Finish`.
    pub(super) instructions: Vec<Instruction>,
    /// Where each instruction is written.
    pub(super) spans: Vec<Span>,
    /// That of each instruction's white noise. Empty if the model has none.
    pub(super) intensities: Vec<Operand>,
    pub(super) devices: Vec<DeviceCode>,
    pub(super) drawn_once: Vec<Sampling>,
    pub(super) counters: usize,
    pub(super) symbols: usize,
    /// The model is a [`PlainModel`](crate::model::plain::PlainModel).
    pub(super) is_plain: bool,
    /// Some condition names a mode, so the order in which devices act at one instant matters.
    pub(super) tests_modes: bool,
    /// Some condition names a series, which must have changed before a device acts at that instant.
    pub(super) tests_series: bool,
    /// How many storages there are, if some condition names one of several, and otherwise 0.
    pub(super) tested_members: usize,
    /// The slot of the mission's start, if there are several starts.
    pub(super) start_slot: Option<usize>,
    /// Under `policy random`, the slots of a lot among two storages, among three, and so on.
    pub(super) lot_slots: Vec<usize>,
    /// The indices of the symbols that stand for series.
    series: Vec<usize>,
    /// Some comparison is strict, so a condition may hold only just after an instant.
    pub(super) has_strict_comparisons: bool,
    /// The devices' further tests together, beyond those that are usual.
    pub(super) unusual_tests: usize,
    /// Every place at which a run may draw a sample, as written.
    pub slots: Vec<Slot>,
}

pub(super) struct DeviceCode {
    /// The indices of its first and its last instruction.
    pub entry: usize,
    pub finish: usize,
    pub initial_mode: Option<usize>,
    pub random_start: Option<RandomStart>,
    /// The devices with a step that waits for a mode of this one.
    pub mode_watchers: Vec<usize>,
    /// The tests beyond the first in the longest condition that it waits for.
    pub further_tests: usize,
}

pub(super) struct RandomStart {
    pub cycle: Cycle,
    /// The moment of the cycle at which the run begins.
    pub moment: Operand,
}

/// Each leads to the next, unless it says otherwise. A plain tag is quicker to test than a niche.
#[repr(u8)]
pub(super) enum Instruction {
    /// A step that only its duration ends.
    Step {
        duration: Operand,
        power: Operand,
        next: usize,
    },
    /// A step that a condition ends, or nothing, or whose power follows a series.
    Wait(Box<Wait>),
    /// Sets how many rounds a loop has left.
    Repeat {
        counter: usize,
        rounds: u64,
    },
    /// The same, or goes to `exit` if there are none.
    DrawnRepeat {
        counter: usize,
        rounds: Formula,
        exit: usize,
    },
    /// Counts a round, and goes back to `body` if any is left.
    EndRepeat {
        counter: usize,
        body: usize,
    },
    Let(Sampling),
    If {
        condition: Box<Condition>,
        otherwise: usize,
    },
    /// Each branch's target, after the chance of it and of those before it. The rarest come first,
    /// where a uniform sample has the most digits.
    Choose {
        branches: Vec<(f64, usize)>,
        slot: usize,
    },
    Mode(usize),
    Jump(usize),
    Finish,
}

impl Instruction {
    /// What it costs, if it is no step.
    #[inline(always)]
    pub fn operations(&self) -> usize {
        match self {
            Self::Let(own) if matches!(own.binding.source, Source::Compound(..)) => {
                operations::COMPOUND_SAMPLE
            }
            Self::Let(_) | Self::If { .. } | Self::Choose { .. } => operations::EVALUATION,
            _ => operations::JUMP,
        }
    }
}

pub(super) struct Wait {
    pub duration: Option<Operand>,
    pub power: Operand,
    pub until: Option<Condition>,
    /// Its power is evaluated again whenever a series changes.
    pub follows_series: bool,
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
    Formula(Box<(Formula, Span)>),
}

/// A binding, with the slot of its sample if it draws one.
pub(super) struct Sampling {
    pub binding: Binding,
    pub slot: usize,
}

/// A place at which a sample is drawn.
pub struct Slot {
    /// That after the last, for a sample that belongs to no device.
    pub device: usize,
    pub purpose: Purpose,
}

/// What a sample decides.
#[derive(Clone, Copy)]
pub enum Purpose {
    Start,
    Duration(NodeId),
    Power(NodeId),
    /// A symbol's value.
    Binding,
    /// Which branch is taken. The smaller the sample, the rarer the branch.
    Choice,
    /// When on the calendar the mission starts.
    MissionStart,
    /// Which of so many storages `policy random` connects.
    Lot(usize),
}

impl Code {
    pub fn new(model: &Model, is_plain: bool) -> Self {
        let Model {
            drawn_once,
            devices,
            calendar,
            bank,
            // The event loop reads these from the model.
            storage: _,
            drawn_storage: _,
            horizon: _,
            drawn_horizon: _,
            // Only the automaton tells a profile from a device.
            scheduling: _,
        } = model;

        let mut tests_modes = false;
        let mut tests_members = false;
        let mut has_strict_comparisons = false;
        for condition in model.conditions() {
            condition.for_each_comparison(&mut |comparison| {
                has_strict_comparisons |= comparison.relation.is_strict();
                tests_members |= matches!(comparison.subject, Subject::ChargeOf(_));
            });
            condition
                .for_each_test(&mut |test| tests_modes |= matches!(test, Condition::InMode { .. }));
        }
        let all_series = calendar.iter().flat_map(|calendar| &calendar.series);
        let series: Vec<usize> = all_series.map(|series| series.symbol.index).collect();
        let bound = model.bindings().map(|binding| binding.symbol.index);
        let symbols = bound.chain(series.iter().copied()).max();

        let mut code = Self {
            instructions: Vec::new(),
            spans: Vec::new(),
            intensities: intensities(model),
            devices: Vec::new(),
            drawn_once: Vec::new(),
            counters: 0,
            symbols: symbols.map_or(0, |last| last + 1),
            is_plain,
            tests_modes,
            tests_series: false,
            tested_members: if tests_members {
                model.storages().count()
            } else {
                0
            },
            start_slot: None,
            lot_slots: Vec::new(),
            series,
            has_strict_comparisons,
            unusual_tests: 0,
            slots: Vec::new(),
        };
        code.tests_series = model
            .conditions()
            .any(|condition| code.tests_series_in(condition));
        for device in devices {
            code.add_device(device);
        }
        code.survey_waits(devices);
        code.drawn_once = drawn_once
            .iter()
            .map(|binding| code.sampling(binding))
            .collect();

        let has_several_starts = calendar.iter().any(|own| own.start_count() != Some(1));
        code.start_slot = has_several_starts.then(|| code.new_slot(Purpose::MissionStart));
        if let Some(bank) = bank
            .as_ref()
            .filter(|own| own.policy.value == Policy::Random)
        {
            let lots = (2..=bank.members.len()).map(Purpose::Lot);
            code.lot_slots = lots.map(|lot| code.new_slot(lot)).collect();
        }

        code.thread_jumps(model.end());
        code
    }

    /// A stretch shorter than this share of the time so far is a rounding error. The time of a
    /// crossing has more of that than a sum of durations has.
    #[inline(always)]
    pub(super) fn instant_share(&self) -> f64 {
        if self.is_plain {
            INSTANT_SHARE
        } else {
            Comparison::EQUAL_SHARE
        }
    }

    /// Whether anything but the start is random.
    pub fn draws_anything(&self) -> bool {
        self.slots.len() > usize::from(self.start_slot.is_some()) || self.has_noise()
    }

    #[inline(always)]
    pub fn has_noise(&self) -> bool {
        !self.intensities.is_empty()
    }

    fn has_series(&self, formula: &Formula) -> bool {
        let mut has_series = false;
        formula.for_each_symbol(&mut |symbol| has_series |= self.series.contains(&symbol.index));
        has_series
    }

    fn tests_series_in(&self, condition: &Condition) -> bool {
        let mut has_series = false;
        condition.for_each_comparison(&mut |comparison| {
            has_series |= self.has_series(&comparison.threshold);
            if let Subject::Value(value) = &comparison.subject {
                has_series |= self.has_series(value);
            }
        });
        has_series
    }

    /// Leads a step that is followed by a jump straight to that jump's target. A jump back stays
    /// where its loop could stall, so that its rounds are counted.
    fn thread_jumps(&mut self, horizon: f64) {
        for index in 1..self.instructions.len() {
            let [
                Instruction::Step { duration, next, .. },
                Instruction::Jump(target),
            ] = &mut self.instructions[index - 1..=index]
            else {
                continue;
            };

            let median = match duration {
                Operand::Number(hours) => *hours,
                Operand::Sample { distribution, .. } => distribution.of_normal(0.0),
                Operand::Formula(_) => 0.0,
            };
            if self.is_plain || *target > index || median * MAX_UNCOUNTED_ROUNDS >= horizon {
                *next = *target;
            }
        }
    }

    fn add_device(&mut self, device: &Device) {
        let Device {
            nodes,
            name: _,
            modes: _,
            random_start: _,
            span,
        } = device;
        let entry = self.instructions.len();
        let random_start = Cycle::new(device).map(|cycle| {
            let moments = Distribution::Uniform {
                low: 0.0,
                high: cycle.hours(),
            };
            let moment = self.operand(&Value::Sample(moments), Purpose::Start, *span);
            RandomStart { cycle, moment }
        });

        for (index, node) in nodes.iter().enumerate() {
            let instruction = self.instruction(node, NodeId(index), entry);
            self.instructions.push(instruction);
            self.spans.push(device.span_of(NodeId(index)));
        }
        self.instructions.push(Instruction::Finish);
        self.spans.push(*span);

        self.devices.push(DeviceCode {
            entry,
            finish: entry + nodes.len(),
            initial_mode: device.initial_mode(),
            random_start,
            mode_watchers: Vec::new(),
            further_tests: 0,
        });
    }

    fn survey_waits(&mut self, devices: &[Device]) {
        for (index, device) in devices.iter().enumerate() {
            for condition in device.steps().filter_map(|step| step.until.as_deref()) {
                self.survey_wait(index, condition);
            }
        }
        let further_tests: usize = self.devices.iter().map(|own| own.further_tests).sum();
        self.unusual_tests = further_tests.saturating_sub(USUAL_FURTHER_TESTS);
    }

    /// Notes whose modes a device's condition tests, and how long that is.
    fn survey_wait(&mut self, watcher: usize, condition: &Condition) {
        let mut tests = 0;
        condition.for_each_test(&mut |test| {
            tests += 1;
            if let Condition::InMode { device, .. } = test {
                let watchers = &mut self.devices[*device].mode_watchers;
                if watchers.last() != Some(&watcher) {
                    watchers.push(watcher);
                }
            }
        });

        let own = &mut self.devices[watcher];
        own.further_tests = own.further_tests.max(tests - 1);
    }

    fn instruction(&mut self, node: &Node, id: NodeId, entry: usize) -> Instruction {
        let address = |node: NodeId| entry + node.0;
        match node {
            Node::Step(Step {
                power,
                noises,
                duration,
                until,
                span,
            }) => {
                let duration = duration
                    .as_ref()
                    .map(|duration| self.operand(duration, Purpose::Duration(id), *span));
                let follows_series = matches!(power, Value::Formula(formula) if self.has_series(formula))
                    || noises.iter().any(|noise| self.has_series(&noise.sd));
                let power = self.operand(power, Purpose::Power(id), *span);
                match (duration, until.as_deref().cloned()) {
                    (Some(duration), None) if !follows_series => Instruction::Step {
                        duration,
                        power,
                        next: address(id.next()),
                    },
                    (duration, until) => Instruction::Wait(Box::new(Wait {
                        duration,
                        power,
                        until,
                        follows_series,
                    })),
                }
            }
            Node::Repeat {
                rounds,
                end,
                span: _,
            } => match rounds {
                Rounds::Fixed(Count::Forever) => Instruction::Jump(address(id.next())),
                Rounds::Fixed(Count::Times(rounds)) => Instruction::Repeat {
                    counter: self.new_counter(),
                    rounds: *rounds,
                },
                Rounds::Drawn(rounds) => Instruction::DrawnRepeat {
                    counter: self.new_counter(),
                    rounds: rounds.clone(),
                    exit: address(end.next()),
                },
            },
            Node::EndRepeat { start } => {
                let body = address(start.next());
                match self.instructions[address(*start)] {
                    Instruction::Repeat { counter, .. }
                    | Instruction::DrawnRepeat { counter, .. } => {
                        Instruction::EndRepeat { counter, body }
                    }
                    _ => Instruction::Jump(body),
                }
            }
            Node::Let(binding) => Instruction::Let(self.sampling(binding)),
            Node::If {
                condition,
                otherwise,
                span: _,
            } => Instruction::If {
                condition: condition.clone(),
                otherwise: address(*otherwise),
            },
            Node::Choose { branches, span: _ } => Instruction::Choose {
                branches: cumulative(branches, entry),
                slot: self.new_slot(Purpose::Choice),
            },
            Node::Jump { target, span: _ } => Instruction::Jump(address(*target)),
            Node::Mode { mode, span: _ } => Instruction::Mode(*mode),
        }
    }

    fn new_counter(&mut self) -> usize {
        self.counters += 1;
        self.counters - 1
    }

    fn new_slot(&mut self, purpose: Purpose) -> usize {
        self.slots.push(Slot {
            device: self.devices.len(),
            purpose,
        });
        self.slots.len() - 1
    }

    fn sampling(&mut self, binding: &Binding) -> Sampling {
        let slot = match binding.source {
            Source::Formula(_) => 0,
            Source::Sample(_) | Source::Compound(..) => self.new_slot(Purpose::Binding),
        };
        Sampling {
            binding: binding.clone(),
            slot,
        }
    }

    fn operand(&mut self, value: &Value, purpose: Purpose, span: Span) -> Operand {
        match value {
            Value::Number(number) => Operand::Number(*number),
            Value::Formula(formula) => Operand::Formula(Box::new((formula.clone(), span))),
            Value::Sample(distribution) => Operand::Sample {
                distribution: distribution.clone(),
                slot: self.new_slot(purpose),
                sign: 1.0,
            },
            Value::Negated(inner) => match self.operand(inner, purpose, span) {
                Operand::Sample {
                    distribution,
                    slot,
                    sign,
                } => Operand::Sample {
                    distribution,
                    slot,
                    sign: -sign,
                },
                Operand::Number(_) | Operand::Formula(_) => {
                    unreachable!("only a sample is negated")
                }
            },
        }
    }
}

/// The value for [`Code::intensities`].
fn intensities(model: &Model) -> Vec<Operand> {
    if model.first_noise().is_none() {
        return Vec::new();
    }

    let of_node = |node: Option<&Node>| {
        let Some(Node::Step(step)) = node else {
            return Operand::Number(0.0);
        };
        match step.intensity().unwrap_or_default() {
            Formula::Number(intensity) => Operand::Number(intensity),
            formula => Operand::Formula(Box::new((formula, step.span))),
        }
    };
    let devices = model.devices.iter();
    let nodes_and_ends = devices.flat_map(|device| device.nodes.iter().map(Some).chain([None]));
    nodes_and_ends.map(of_node).collect()
}

/// The branches from the rarest on, each as the chance so far and the address of its target.
fn cumulative(branches: &[Branch], entry: usize) -> Vec<(f64, usize)> {
    let mut sorted = branches.to_vec();
    sorted.sort_by(|one, other| one.chance.typical().total_cmp(&other.chance.typical()));

    let mut so_far = 0.0;
    let add = |branch: Branch| {
        so_far += branch.chance.typical();
        (so_far, entry + branch.target.0)
    };
    sorted.into_iter().map(add).collect()
}
