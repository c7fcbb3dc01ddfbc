//! Turns a device's graph of steps into an automaton.
//!
//! A step is a place in which the device rests. A test is a place with guarded edges, a choice one
//! with probabilistic branches, and a `let` one with a stochastic reset. Jumps and modes need no
//! place, since an edge can lead past them. Only what can be reached is built.

use std::collections::{BTreeMap, HashMap};

use super::place::{Branch, Guard, Move, Place, Rest, Timing};
use super::reading::Reading;
use crate::automaton::expression::{Assignment, Expression, Identifier, assign, name};
use crate::digits::{rounded, short};
use crate::model::{Binding, Count, Device, Formula, Node, NodeId, Rounds, Step, Value};

/// The constant that stands for an infinite time or charge.
pub const NEVER: &str = "NEVER";

/// Enough for any chance that is meant, and few enough to write `1 - 0.9` as 0.1.
const CHANCE_DIGITS: usize = 15;

pub struct Controller {
    pub name: String,
    pub stem: String,
    /// Holds the power of the current step.
    pub power: Identifier,
    /// Absent if no step has a duration.
    pub timer: Option<Timer>,
    /// The flag that is set at the device's end. Absent if it cannot get there.
    pub finished: Option<Identifier>,
    /// The counter of each loop that has one, by the node that opens the loop.
    pub counters: BTreeMap<NodeId, Counter>,
    /// The distinct powers in which it can rest.
    pub levels: Vec<Level>,
    /// It begins in the first.
    pub places: Vec<Place>,
}

pub struct Timer {
    pub clock: Identifier,
    pub delay: Identifier,
}

/// Holds how many rounds a loop has left, the current one included.
pub struct Counter {
    pub variable: Identifier,
    /// Absent if the count is random.
    pub most: Option<u64>,
}

/// All the random powers of a device share one level.
pub struct Level {
    /// Absent if it is random.
    pub power: Option<Formula>,
    pub range: (f64, f64),
}

/// What a place stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Point {
    Start,
    /// At a node, which for a step means before it has begun.
    At(NodeId),
    /// In a step that has its duration, and picks its power next.
    Picking(NodeId),
    Serving(NodeId),
    Finished,
}

struct Builder<'a> {
    device: &'a Device,
    /// The variable for this device's mode.
    mode: &'a Identifier,
    reading: &'a Reading<'a>,
    controller: Controller,
    /// The point of each place, including those that are still to be built.
    points: Vec<Point>,
    place_of: HashMap<Point, usize>,
    /// The index of each level, by the text of its fixed power.
    level_of: HashMap<Option<String>, usize>,
}

impl Controller {
    /// `index` is the device's position in the model. The `reading` serves for descriptions.
    pub fn new(device: &Device, stem: &str, index: usize, reading: &Reading) -> Self {
        let Device {
            name,
            nodes: _,
            // The network declares the variable that holds the mode.
            modes: _,
            // `Automaton::omission` records it, for the targets to refuse.
            random_start: _,
            span: _,
        } = device;
        let variable = |prefix: &str| Identifier::from(format!("{prefix}_{stem}"));

        let is_timed = device.steps().any(|step| step.duration.is_some());
        let controller = Self {
            name: name.clone(),
            stem: stem.to_owned(),
            power: variable("power"),
            timer: is_timed.then(|| Timer {
                clock: variable("clock"),
                delay: variable("delay"),
            }),
            finished: None,
            counters: BTreeMap::new(),
            levels: Vec::new(),
            places: Vec::new(),
        };
        let mut builder = Builder {
            device,
            mode: &reading.modes[index],
            reading,
            controller,
            points: vec![Point::Start],
            place_of: HashMap::new(),
            level_of: HashMap::new(),
        };

        // Building a place finds the points that its edges lead to.
        while let Some(&point) = builder.points.get(builder.controller.places.len()) {
            let place = builder.place(point);
            builder.controller.places.push(place);
        }
        builder.controller
    }

    /// Whether a rest is over, for a delay that counts as expired `slack` before it does.
    pub fn is_over(&self, rest: &Rest, reading: &Reading, slack: Expression) -> Expression {
        let is_due = match (rest.timing, &self.timer) {
            (Timing::Delayed, Some(Timer { clock, delay })) => {
                Expression::from(clock).at_least(Expression::from(delay) - slack)
            }
            (timing, _) => (timing == Timing::AtOnce).into(),
        };
        let is_met = rest.until.iter().map(|condition| reading.holds(condition));
        Expression::any([is_due].into_iter().chain(is_met))
    }
}

impl Builder<'_> {
    fn place(&mut self, point: Point) -> Place {
        match point {
            Point::Start => {
                let first = self.lead_to(NodeId(0), Vec::new());
                let mut place = self.passage("Start", String::new(), vec![always(vec![first])]);
                place.rest = Some(Rest {
                    level: None,
                    timing: Timing::AtOnce,
                    until: None,
                });
                place
            }
            Point::Finished => {
                let mut place = self.passage("Finished", String::new(), Vec::new());
                place.rest = Some(Rest {
                    level: Some(self.level(&Value::Number(0.0))),
                    timing: Timing::Unlimited,
                    until: None,
                });
                place
            }
            Point::At(node) => self.place_at(node),
            Point::Picking(node) => {
                let branches = self.pick_power(node, Vec::new());
                let description = "picks the next step's power".to_owned();
                self.passage(&label("Pick", node), description, vec![always(branches)])
            }
            Point::Serving(node) => self.serving(node),
        }
    }

    /// A place that is left at once.
    fn passage(&self, label: &str, description: String, moves: Vec<Move>) -> Place {
        Place {
            name: format!("{label}_{}", self.controller.stem).into(),
            description,
            rest: None,
            moves,
        }
    }

    fn serving(&mut self, node: NodeId) -> Place {
        let step = step_at(self.device, node);
        let Step {
            power,
            // `Automaton::omission` records it, for the targets to refuse.
            noises: _,
            duration,
            until,
            span: _,
        } = step;

        let mut description = describe_power(power);
        if let Some(duration) = duration {
            description += &format!(" for {duration} h");
        }
        if let Some(condition) = until {
            description += &format!(" until {}", self.reading.holds(condition));
        }

        let mut moves = Vec::new();
        if !step.lasts_to_the_end() {
            moves.push(always(vec![self.lead_to(node.next(), Vec::new())]));
        }

        let mut place = self.passage(&label("Step", node), description, moves);
        place.rest = Some(Rest {
            level: Some(self.level(power)),
            timing: match duration {
                Some(_) => Timing::Delayed,
                None => Timing::Unlimited,
            },
            until: until.as_deref().cloned(),
        });
        place
    }

    fn place_at(&mut self, node: NodeId) -> Place {
        let device = self.device;
        let (kind, description, moves) = match &device.nodes[node.0] {
            Node::Step(_) => (
                "Begin",
                "begins the next step".to_owned(),
                vec![always(self.begin(node, Vec::new()))],
            ),
            Node::Let(binding) => ("Let", binding.to_string(), self.bind(binding, node)),
            Node::If {
                condition,
                otherwise,
                span: _,
            } => {
                let holds = Guard::Holds((**condition).clone());
                let fails = Guard::Fails((**condition).clone());
                let moves = vec![
                    self.guarded(holds, node.next(), Vec::new()),
                    self.guarded(fails, *otherwise, Vec::new()),
                ];
                ("If", format!("if {}", self.reading.holds(condition)), moves)
            }
            Node::Choose { branches, span: _ } => {
                let mut outcomes = Vec::with_capacity(branches.len());
                for branch in branches {
                    let chance = match branch.chance.fixed() {
                        Some(number) => rounded(number, CHANCE_DIGITS).into(),
                        None => self.reading.symbols.formula(&branch.chance),
                    };
                    outcomes.push(Branch {
                        chance: Some(chance),
                        ..self.lead_to(branch.target, Vec::new())
                    });
                }
                ("Choose", "choose".to_owned(), vec![always(outcomes)])
            }
            Node::Repeat {
                rounds: Rounds::Drawn(count),
                end,
                span: _,
            } => {
                let rounds = self.reading.symbols.formula(count);
                let moves = self.count_rounds(node, rounds, *end);
                ("Repeat", format!("repeat {count}"), moves)
            }
            Node::EndRepeat { start } => {
                let left = Expression::from(&self.counter(*start)) - 1.0.into();
                let moves = self.count_rounds(*start, left, node);
                ("Round", "ends a round".to_owned(), moves)
            }
            Node::Repeat { .. } | Node::Jump { .. } | Node::Mode { .. } => {
                unreachable!("edges lead past these")
            }
        };
        self.passage(&label(kind, node), description, moves)
    }

    fn bind(&mut self, binding: &Binding, node: NodeId) -> Vec<Move> {
        let symbols = self.reading.symbols;
        let variable = symbols.variable(&binding.symbol);

        let mut branches = Vec::new();
        for value in symbols.source(&binding.source) {
            branches.push(self.lead_to(node.next(), vec![assign(variable, value)]));
        }
        vec![always(branches)]
    }

    /// Begins a round of the loop from `start` to `end` if it has rounds `left`, or leaves it.
    fn count_rounds(&mut self, start: NodeId, left: Expression, end: NodeId) -> Vec<Move> {
        let counting = assign(&self.counter(start), left.clone());
        let has_some = Guard::Expression(left.clone().at_least(1.0));
        let has_none = Guard::Expression(left.below(1.0));
        vec![
            self.guarded(has_some, start.next(), vec![counting]),
            self.guarded(has_none, end.next(), Vec::new()),
        ]
    }

    fn guarded(&mut self, guard: Guard, node: NodeId, assignments: Vec<Assignment>) -> Move {
        Move {
            guard,
            branches: vec![self.lead_to(node, assignments)],
        }
    }

    /// The branch that makes `assignments` and goes to `node`, and from there on as far as one edge
    /// can.
    fn lead_to(&mut self, mut node: NodeId, mut assignments: Vec<Assignment>) -> Branch {
        let nodes = &self.device.nodes;
        loop {
            node = match nodes.get(node.0) {
                None => return self.finish(assignments),
                Some(Node::Jump { target, .. }) => *target,
                Some(Node::Mode { mode, .. }) => {
                    overwrite(&mut assignments, assign(self.mode, mode + 1));
                    node.next()
                }
                Some(Node::Repeat {
                    rounds: Rounds::Fixed(count),
                    ..
                }) => {
                    if let Count::Times(times) = count {
                        overwrite(&mut assignments, assign(&self.counter(node), *times as f64));
                    }
                    node.next()
                }
                Some(Node::EndRepeat { start }) if is_endless(&nodes[start.0]) => start.next(),
                Some(Node::Step(step)) if self.can_begin_with(step, &assignments) => {
                    return self.begin(node, assignments).remove(0);
                }
                Some(_) => return self.branch(assignments, Point::At(node)),
            };
        }
    }

    /// An edge can begin a step that has no empirical value, and reads nothing that the edge sets.
    fn can_begin_with(&self, step: &Step, assignments: &[Assignment]) -> bool {
        let is_assigned = |name: &str| assignments.iter().any(|one| *one.variable == *name);
        let is_simple = |value: &Value| match &self.reading.symbols.value(value)[..] {
            [only] => !only.mentions(&is_assigned),
            _ => false,
        };
        step.duration.iter().chain([&step.power]).all(is_simple)
    }

    /// The equally likely ways to begin a step.
    fn begin(&mut self, node: NodeId, before: Vec<Assignment>) -> Vec<Branch> {
        let step = step_at(self.device, node);
        let symbols = self.reading.symbols;
        let delays = match &step.duration {
            Some(duration) => symbols.value(duration),
            None => vec![name(NEVER)],
        };

        // Two empirical values are picked one after the other, so that they do not multiply.
        let picks_twice = delays.len() > 1 && symbols.value(&step.power).len() > 1;
        let mut branches = Vec::new();
        for delay in delays {
            let mut assignments = before.clone();
            assignments.extend(self.start_timer(delay));
            if picks_twice {
                branches.push(self.branch(assignments, Point::Picking(node)));
            } else {
                branches.extend(self.pick_power(node, assignments));
            }
        }
        branches
    }

    fn pick_power(&mut self, node: NodeId, before: Vec<Assignment>) -> Vec<Branch> {
        let step = step_at(self.device, node);
        let mut branches = Vec::new();
        for power in self.reading.symbols.value(&step.power) {
            let mut assignments = before.clone();
            assignments.push(assign(&self.controller.power, power));
            branches.push(self.branch(assignments, Point::Serving(node)));
        }
        branches
    }

    fn start_timer(&self, delay: Expression) -> Vec<Assignment> {
        match &self.controller.timer {
            Some(timer) => vec![assign(&timer.clock, 0.0), assign(&timer.delay, delay)],
            None => Vec::new(),
        }
    }

    fn finish(&mut self, mut assignments: Vec<Assignment>) -> Branch {
        let flag = Identifier::from(format!("finished_{}", self.controller.stem));
        assignments.extend(self.start_timer(name(NEVER)));
        assignments.push(assign(&self.controller.power, 0.0));
        assignments.push(assign(&flag, true));

        self.controller.finished = Some(flag);
        self.branch(assignments, Point::Finished)
    }

    fn branch(&mut self, assignments: Vec<Assignment>, point: Point) -> Branch {
        let target = *self.place_of.entry(point).or_insert(self.points.len());
        if target == self.points.len() {
            self.points.push(point);
        }
        Branch::new(assignments, target)
    }

    /// The counter of the loop that opens at `start`.
    fn counter(&mut self, start: NodeId) -> Identifier {
        let most = match self.device.nodes[start.0] {
            Node::Repeat {
                rounds: Rounds::Fixed(Count::Times(times)),
                ..
            } => Some(times),
            _ => None,
        };
        let variable = format!("{}_{}", label("rounds", start), self.controller.stem).into();

        let counters = &mut self.controller.counters;
        let counter = counters.entry(start).or_insert(Counter { variable, most });
        counter.variable.clone()
    }

    fn level(&mut self, power: &Value) -> usize {
        let levels = &mut self.controller.levels;
        let range = power.range();
        let power = match power {
            Value::Number(watts) => Some(Formula::Number(*watts)),
            Value::Formula(formula) if formula.is_constant() => Some(formula.clone()),
            _ => None,
        };

        let symbols = self.reading.symbols;
        let key = power
            .as_ref()
            .map(|power| symbols.formula(power).to_string());
        let index = *self.level_of.entry(key).or_insert(levels.len());
        match levels.get_mut(index) {
            Some(level) => level.range = (level.range.0.min(range.0), level.range.1.max(range.1)),
            None => levels.push(Level { power, range }),
        }
        index
    }
}

fn always(branches: Vec<Branch>) -> Move {
    Move {
        guard: Guard::ALWAYS,
        branches,
    }
}

fn label(kind: &str, node: NodeId) -> String {
    format!("{kind}{}", node.0 + 1)
}

/// An edge assigns each variable once, so a later assignment replaces an earlier one.
fn overwrite(assignments: &mut Vec<Assignment>, later: Assignment) {
    assignments.retain(|earlier| earlier.variable != later.variable);
    assignments.push(later);
}

fn is_endless(node: &Node) -> bool {
    matches!(
        node,
        Node::Repeat {
            rounds: Rounds::Fixed(Count::Forever),
            ..
        }
    )
}

fn step_at(device: &Device, node: NodeId) -> &Step {
    match &device.nodes[node.0] {
        Node::Step(step) => step,
        _ => unreachable!("only a step begins or is served"),
    }
}

/// In the words of the language.
pub fn describe_power(power: &Value) -> String {
    let (least, greatest) = power.range();
    match power.fixed() {
        Some(0.0) => "idle".to_owned(),
        Some(watts) if watts < 0.0 => format!("draw {} W", short(-watts)),
        _ if greatest <= 0.0 => format!("draw {} W", -power.clone()),
        _ if least >= 0.0 => format!("feed {power} W"),
        _ => format!("power {power} W"),
    }
}
