//! The interpreter: one run of a network, from each instant where something can change to the next.

mod motion;
mod moves;
mod polynomial;
mod watch;

use rand::SeedableRng;

use self::motion::Motion;
use self::moves::{Enabled, Move};
use self::watch::{Arrival, Watcher};
use super::network::{Branch, Kind, Layer, Location, Network, Property};
use super::term::Generator;
use crate::diagnostic::{Diagnostic, Span};
use crate::digits::short;

/// Arrivals within this share of the times that they were computed from are simultaneous.
const SIMULTANEOUS: f64 = 1e-14;

/// What to do about choices that a model leaves open.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Pick among simultaneous edges at random.
    pub uniform: bool,
    /// Take an edge as soon as it is enabled, although time could pass.
    pub earliest: bool,
    /// The most steps, of edges and of time, in one run.
    pub max_run_length: u64,
}

pub struct Interpreter<'a> {
    network: &'a Network,
    policy: Policy,
    generator: Generator,
    state: Vec<f64>,
    locations: Vec<&'a Location>,
    time: f64,
    /// The steps of the latest run.
    pub steps: u64,
    motion: Motion<'a>,
    arrivals: Vec<Arrival>,
    /// The edges whose guards hold now, and those whose guards hold just after.
    enabled: [Vec<Enabled<'a>>; 2],
    moves: Vec<Move<'a>>,
    edges: Vec<Enabled<'a>>,
    branches: Vec<&'a Branch>,
    updates: Vec<(usize, f64, Span)>,
}

/// What the current instant offers.
struct Outlook<'a> {
    /// A location whose invariant stops time.
    blocker: Option<&'a Location>,
    /// Nothing that matters changes for this long.
    until: f64,
}

type Step<T = ()> = Result<T, Diagnostic>;

impl<'a> Interpreter<'a> {
    pub fn new(network: &'a Network, policy: Policy) -> Self {
        Self {
            network,
            policy,
            generator: Generator::seed_from_u64(0),
            state: vec![0.0; network.variables.len()],
            locations: Vec::new(),
            time: 0.0,
            steps: 0,
            motion: Motion::new(network),
            arrivals: Vec::new(),
            enabled: Default::default(),
            moves: Vec::new(),
            edges: Vec::new(),
            branches: Vec::new(),
            updates: Vec::new(),
        }
    }

    fn fault(&self, cause: &str, span: Span, help: &str) -> Diagnostic {
        Diagnostic::error(format!("{cause}, at time {}", short(self.time)))
            .at(span)
            .help(help)
    }

    /// Whether each property holds on the run with this seed.
    pub fn run<const N: usize>(
        &mut self,
        seed: u64,
        properties: [&Property; N],
    ) -> Step<[bool; N]> {
        self.start(seed)?;
        let mut verdicts = [None; N];
        while self.steps < self.policy.max_run_length {
            self.steps += 1;
            let flows = self
                .network
                .flows
                .iter()
                .chain(self.locations.iter().flat_map(|location| &location.flows));
            self.motion.follow(flows, &self.state)?;
            self.arrivals.clear();
            let mut watcher = Watcher {
                state: &self.state,
                motion: &self.motion,
                arrivals: &mut self.arrivals,
            };
            // A verdict that needs time to pass waits until it is known that time does.
            let (mut pending, mut until) = ([None; N], f64::INFINITY);
            for (index, property) in properties.iter().enumerate() {
                if verdicts[index].is_some() {
                    continue;
                }
                let (goal, meanwhile) = (
                    watcher.watch(&property.goal),
                    watcher.watch(&property.meanwhile),
                );
                verdicts[index] = (goal.now || !meanwhile.now).then_some(goal.now);
                let is_late = self.time >= property.bound * (1.0 - 100.0 * SIMULTANEOUS);
                pending[index] =
                    (is_late || goal.after || !meanwhile.after).then_some(goal.after && !is_late);
                until = until.min(goal.until).min(meanwhile.until).min(if is_late {
                    until
                } else {
                    property.bound - self.time
                });
            }
            let is_decided = |verdicts: &[Option<bool>; N]| verdicts.iter().all(Option::is_some);
            if is_decided(&verdicts) {
                return Ok(verdicts.map(|verdict| verdict == Some(true)));
            }
            let outlook = self.look()?;
            if self.take_edge(&outlook)? {
                continue;
            }
            for (verdict, pending) in verdicts.iter_mut().zip(pending) {
                *verdict = verdict.or(pending.filter(|holds| !holds || outlook.blocker.is_none()));
            }
            if is_decided(&verdicts)
                || !self.wait(&Outlook {
                    until: until.min(outlook.until),
                    ..outlook
                })?
            {
                return Ok(verdicts.map(|verdict| verdict == Some(true)));
            }
        }
        let cause = format!(
            "a run has not ended after {} steps",
            self.policy.max_run_length
        );
        Err(self.fault(
            &cause,
            self.locations[0].span,
            "use a time-bounded property, look for a loop that takes no time, or raise --max-run-length",
        ))
    }

    fn start(&mut self, seed: u64) -> Step {
        let network = self.network;
        (self.generator, self.time, self.steps) = (Generator::seed_from_u64(seed), 0.0, 0);
        self.locations.clear();
        self.locations.extend(
            network
                .automata
                .iter()
                .map(|automaton| &automaton.locations[automaton.initial]),
        );
        for (index, variable) in network.variables.iter().enumerate() {
            let value = variable
                .initial
                .sampled(&self.state, &mut Some(&mut self.generator));
            self.store(index, value, variable.span)?;
        }
        network.setup.iter().try_for_each(|layer| {
            self.evaluate(layer);
            self.commit(false)
        })
    }

    fn look(&mut self) -> Step<Outlook<'a>> {
        let mut watcher = Watcher {
            state: &self.state,
            motion: &self.motion,
            arrivals: &mut self.arrivals,
        };
        let mut outlook = Outlook {
            blocker: None,
            until: f64::INFINITY,
        };
        self.enabled.iter_mut().for_each(Vec::clear);
        for (automaton, &location) in self.locations.iter().enumerate() {
            let invariant = watcher.watch(&location.invariant);
            if self.network.is_tabular && !invariant.now {
                return Err(self.fault(
                    "this location is entered with its invariant false",
                    location.span,
                    "RealySt would block the jump into it",
                ));
            }
            if !(invariant.now && invariant.after) {
                outlook.blocker = Some(location);
            }
            outlook.until = outlook.until.min(invariant.until);
            for edge in &location.edges {
                let guard = watcher.watch(&edge.guard);
                outlook.until = outlook.until.min(guard.until);
                if guard.now {
                    self.enabled[0].push(Enabled { automaton, edge });
                }
                if guard.after {
                    self.enabled[1].push(Enabled { automaton, edge });
                }
            }
        }
        Ok(outlook)
    }

    fn open_delay(&self, span: Span) -> Diagnostic {
        let help = "add an invariant that stops time where the guard starts to hold, or use `--schedule asap`";
        self.fault(
            "unresolved choice of delay: this edge may be taken, but time may also pass",
            span,
            help,
        )
    }

    /// Whether there was an edge to take.
    fn take_edge(&mut self, outlook: &Outlook) -> Step<bool> {
        moves::collect(self.network, &self.enabled[0], &mut self.moves);
        let Some(&first) = self.moves.first() else {
            return Ok(false);
        };
        if outlook.blocker.is_none() && !self.policy.earliest && !self.motion.is_timeless() {
            return Err(self.open_delay(first.leader.edge.span));
        }
        let chosen = if (self.moves.len() == 1 && first.ways == 1.0) || self.network.is_tabular {
            first
        } else if self.policy.uniform {
            self.moves[moves::pick(
                self.moves.iter().map(|option| option.ways),
                &mut self.generator,
            )]
        } else {
            let help = "make their guards exclude each other, or use `--resolve uniform`";
            return Err(self.fault(
                "unresolved choice of edge: this one and another are enabled together",
                first.leader.edge.span,
                help,
            ));
        };
        chosen.edges(&self.enabled[0], &mut self.generator, &mut self.edges);
        self.branches.clear();
        for &Enabled { automaton, edge } in &self.edges {
            let weights = edge
                .branches
                .iter()
                .map(|branch| branch.weight.value(&self.state));
            let total: f64 = weights
                .clone()
                .map(|weight| if weight >= 0.0 { weight } else { f64::NAN })
                .sum();
            if !(total > 0.0 && total.is_finite()) {
                return Err(self.fault(
                    "these weights are no distribution",
                    edge.span,
                    "none may be negative, and one must be positive",
                ));
            }
            if self.network.has_probabilities && (total - 1.0).abs() > 1e-6 {
                let cause = format!("these probabilities add up to {}", short(total));
                return Err(self.fault(
                    &cause,
                    edge.span,
                    "those of an edge's destinations must add up to 1",
                ));
            }
            let branch = &edge.branches[if edge.branches.len() == 1 {
                0
            } else {
                moves::pick(weights, &mut self.generator)
            }];
            self.locations[automaton] = &self.network.automata[automaton].locations[branch.target];
            self.branches.push(branch);
        }
        for layer in 0..self
            .branches
            .iter()
            .map(|branch| branch.layers.len())
            .max()
            .unwrap_or(0)
        {
            for index in 0..self.branches.len() {
                self.branches[index]
                    .layers
                    .get(layer)
                    .into_iter()
                    .for_each(|layer| self.evaluate(layer));
            }
            self.commit(self.branches.len() > 1)?;
        }
        Ok(true)
    }

    /// Lets time pass. Returns whether anything is left to happen.
    fn wait(&mut self, outlook: &Outlook) -> Step<bool> {
        if let Some(location) = outlook.blocker {
            let help = "add an edge whose guard holds where this invariant ends";
            return Err(self.fault(
                "timelock: time cannot pass here, and no edge is enabled",
                location.span,
                help,
            ));
        }
        moves::collect(self.network, &self.enabled[1], &mut self.moves);
        if let Some(open) = self.moves.first() {
            let problem = self.open_delay(open.leader.edge.span);
            return Err(
                problem.help("its guard has no first moment: use `>=` for `>`, and an invariant that stops time there")
            );
        }
        if let Some(variable) = self
            .motion
            .undefined()
            .map(|index| &self.network.variables[index])
        {
            let cause = format!(
                "the continuous variable `{}` has no derivative",
                variable.name
            );
            let span = if let [only] = self.locations[..] {
                only.span
            } else {
                variable.span
            };
            return Err(self.fault(
                &cause,
                span,
                "state one in every location, or one for all of them",
            ));
        }
        if outlook.until == f64::INFINITY {
            return Ok(false);
        }
        self.pass(outlook.until.min(self.motion.step));
        Ok(true)
    }

    /// Moves on by at most `delay`, and puts each variable that arrives then exactly on its value.
    fn pass(&mut self, mut delay: f64) {
        let rates = &self.motion.rates;
        let is_timer = |arrival: &Arrival| rates[arrival.variable] == 1.0;
        let only_timers = self
            .arrivals
            .iter()
            .all(|arrival| arrival.time > delay || is_timer(arrival));
        if !only_timers {
            delay = self.motion.approach(delay);
        }
        self.motion.advance(&mut self.state, delay);
        self.time += delay;
        for arrival in self
            .arrivals
            .iter()
            .filter(|arrival| (arrival.time - delay).abs() <= SIMULTANEOUS * self.time)
        {
            // Timers drift apart over a whole run. For another variable, that much time may be a real distance.
            let own_scale = delay.max((arrival.value / rates[arrival.variable]).abs());
            if (only_timers && is_timer(arrival))
                || (arrival.time - delay).abs() <= SIMULTANEOUS * own_scale
            {
                self.state[arrival.variable] = arrival.value;
            }
        }
    }

    fn evaluate(&mut self, layer: &Layer) {
        for assignment in layer {
            let value = assignment
                .value
                .sampled(&self.state, &mut Some(&mut self.generator));
            self.updates
                .push((assignment.variable, value, assignment.span));
        }
    }

    /// Stores what was evaluated. With `is_joint`, several edges may have assigned one variable.
    fn commit(&mut self, is_joint: bool) -> Step {
        for index in 0..self.updates.len() {
            let (variable, value, span) = self.updates[index];
            self.store(variable, value, span)?;
        }
        let conflict = self
            .updates
            .iter()
            .filter(|_| is_joint)
            .find(|(variable, value, _)| self.state[*variable] != *value)
            .copied();
        self.updates.clear();
        conflict.map_or(Ok(()), |(_, _, span)| {
            Err(self.fault(
                "edges that synchronise assign different values here",
                span,
                "let only one assign it",
            ))
        })
    }

    #[inline]
    fn store(&mut self, index: usize, value: f64, span: Span) -> Step {
        let variable = &self.network.variables[index];
        self.state[index] = value;
        let (cause, help) = match variable.kind {
            _ if !value.is_finite() => (
                "is not a finite number",
                "check the divisors, and the arguments of any distribution",
            ),
            Kind::Int { low, high } if value < low || value > high => (
                "leaves its range",
                "widen the range, or guard the assignment",
            ),
            _ => return Ok(()),
        };
        Err(self.fault(
            &format!(
                "`{}` {cause} with the value {}",
                variable.name,
                short(value)
            ),
            span,
            help,
        ))
    }
}
