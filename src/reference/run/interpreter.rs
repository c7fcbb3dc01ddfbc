//! The main loop of a run: take a transition if there is one, and otherwise let time pass.

use super::forecast::{Crossing, Forecaster, SIMULTANEOUS};
use super::state::{Run, State};
use super::trajectory::Trajectory;
use super::transition::{self, EnabledEdge, Transition};
use super::verdicts::Verdicts;
use crate::diagnostic::{Diagnostic, Span};
use crate::digits::short;
use crate::reference::network::{Branch, Edge, Location, Network, Property};

/// How far an edge's probabilities may add up from 1, since a file has them in rounded decimals.
const PROBABILITY_TOLERANCE: f64 = 1e-6;

/// What to do about choices that a model leaves open (nondeterminism).
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Pick among simultaneous edges at random.
    pub uniform: bool,
    /// Take an edge as soon as it is enabled, although time could pass.
    pub earliest: bool,
    /// The most steps in one run. A step is a transition or a delay.
    pub max_run_length: u64,
}

/// Runs a network any number of times. Its lists are refilled in each step, and are kept here only
/// so that a step need not allocate.
pub struct Interpreter<'a> {
    network: &'a Network,
    policy: Policy,
    state: State<'a>,
    /// The current location of each automaton.
    locations: Vec<&'a Location>,
    steps: u64,
    trajectory: Trajectory<'a>,

    /// The crossings that this step's forecasts foresee.
    crossings: Vec<Crossing>,
    /// The edges whose guards hold at this instant.
    enabled_now: Vec<EnabledEdge<'a>>,
    /// The edges whose guards hold just after it.
    enabled_after: Vec<EnabledEdge<'a>>,
    /// The transitions to choose from.
    transitions: Vec<Transition<'a>>,
    /// The edges of the chosen transition.
    firing_edges: Vec<EnabledEdge<'a>>,
    /// The branch that each of those edges takes.
    firing_branches: Vec<&'a Branch>,
}

/// What the current locations say about the passing of time.
struct TimeProgress<'a> {
    /// A location whose invariant keeps time from passing.
    blocked_by: Option<&'a Location>,
    /// No guard or invariant changes its truth within this delay.
    max_delay: f64,
}

impl<'a> Interpreter<'a> {
    pub fn new(network: &'a Network, policy: Policy) -> Self {
        Self {
            network,
            policy,
            state: State::new(network),
            locations: Vec::new(),
            steps: 0,
            trajectory: Trajectory::new(network),
            crossings: Vec::new(),
            enabled_now: Vec::new(),
            enabled_after: Vec::new(),
            transitions: Vec::new(),
            firing_edges: Vec::new(),
            firing_branches: Vec::new(),
        }
    }

    /// The number of steps in the latest run.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Whether each property holds on the run with this seed.
    pub fn run<const N: usize>(&mut self, seed: u64, properties: [&Property; N]) -> Run<[bool; N]> {
        self.start(seed)?;
        let mut verdicts = Verdicts::new(properties);

        while self.steps < self.policy.max_run_length {
            self.steps += 1;
            self.trajectory
                .follow(&self.locations, &self.state.values)?;

            // The properties see every state, also one that is left at once.
            self.crossings.clear();
            let mut forecaster =
                Forecaster::new(&self.state.values, &self.trajectory, &mut self.crossings);
            let property_delay = verdicts.observe(&mut forecaster, self.state.time);
            if verdicts.are_all_decided() {
                return Ok(verdicts.results());
            }

            // A transition comes before any delay.
            let progress = self.forecast_locations()?;
            let can_time_pass = progress.blocked_by.is_none();
            if let Some(transition) = self.choose_transition(can_time_pass)? {
                self.fire(transition)?;
                continue;
            }

            verdicts.end_instant(can_time_pass);
            if verdicts.are_all_decided() {
                return Ok(verdicts.results());
            }

            // Wait for the next instant at which something can change, if there is one.
            self.check_delay_is_allowed(&progress)?;
            let delay = property_delay.min(progress.max_delay);
            if delay == f64::INFINITY {
                return Ok(verdicts.results());
            }
            self.let_time_pass(delay.min(self.trajectory.valid_for));
        }

        Err(self.run_too_long())
    }

    fn start(&mut self, seed: u64) -> Run {
        self.steps = 0;

        self.locations.clear();
        for automaton in &self.network.automata {
            self.locations.push(&automaton.locations[automaton.initial]);
        }

        self.state.reset(seed)
    }

    /// Forecasts the current invariants and guards, and lists the enabled edges.
    fn forecast_locations(&mut self) -> Run<TimeProgress<'a>> {
        let mut forecaster =
            Forecaster::new(&self.state.values, &self.trajectory, &mut self.crossings);
        let mut progress = TimeProgress {
            blocked_by: None,
            max_delay: f64::INFINITY,
        };
        self.enabled_now.clear();
        self.enabled_after.clear();

        for (automaton, &location) in self.locations.iter().enumerate() {
            let invariant = forecaster.forecast(&location.invariant);
            if self.network.has_realyst_rules && !invariant.now {
                return Err(self.state.fault(
                    "this location is entered with its invariant false",
                    location.span,
                    "RealySt would block the jump into it",
                ));
            }
            if !(invariant.now && invariant.after) {
                progress.blocked_by = Some(location);
            }
            progress.max_delay = progress.max_delay.min(invariant.lasts);

            for edge in &location.edges {
                let guard = forecaster.forecast(&edge.guard);
                progress.max_delay = progress.max_delay.min(guard.lasts);
                if guard.now {
                    self.enabled_now.push(EnabledEdge { automaton, edge });
                }
                if guard.after {
                    self.enabled_after.push(EnabledEdge { automaton, edge });
                }
            }
        }
        Ok(progress)
    }

    /// The transition to take now, if any is enabled. A choice that the model leaves open is an
    /// error, unless the policy settles it.
    fn choose_transition(&mut self, can_time_pass: bool) -> Run<Option<Transition<'a>>> {
        transition::collect(self.network, &self.enabled_now, &mut self.transitions);
        let Some(&first) = self.transitions.first() else {
            return Ok(None);
        };

        if can_time_pass && !self.policy.earliest && !self.trajectory.is_untimed() {
            return Err(self.unresolved_delay(
                first.span(),
                "add an invariant that stops time where the guard starts to hold, or use \
                 `--schedule asap`",
            ));
        }

        let is_only_choice = self.transitions.len() == 1 && first.combinations == 1.0;
        let takes_first = self.network.has_realyst_rules && !self.policy.uniform;
        if is_only_choice || takes_first {
            return Ok(Some(first));
        }
        if !self.policy.uniform {
            return Err(self.state.fault(
                "unresolved choice of edge: this one and another are enabled together",
                first.span(),
                "make their guards exclude each other, or use `--resolve uniform`",
            ));
        }

        let weights = self.transitions.iter().map(|option| option.combinations);
        let chosen = transition::pick_weighted(weights, &mut self.state.generator);
        Ok(Some(self.transitions[chosen]))
    }

    /// Moves each automaton that takes part to its next location, and makes the assignments.
    fn fire(&mut self, transition: Transition<'a>) -> Run {
        transition.choose_edges(
            &self.enabled_now,
            &mut self.state.generator,
            &mut self.firing_edges,
        );

        self.firing_branches.clear();
        for &EnabledEdge { automaton, edge } in &self.firing_edges {
            let branch = choose_branch(self.network, edge, &mut self.state)?;
            self.locations[automaton] = &self.network.automata[automaton].locations[branch.target];
            self.firing_branches.push(branch);
        }

        self.state.assign(&self.firing_branches)
    }

    /// With no transition enabled, time must be able to pass, and in only one way.
    fn check_delay_is_allowed(&mut self, progress: &TimeProgress) -> Run {
        if let Some(location) = progress.blocked_by {
            return Err(self.state.fault(
                "timelock: time cannot pass here, and no edge is enabled",
                location.span,
                "add an edge whose guard holds where this invariant ends",
            ));
        }

        // A guard such as `x > 1` holds after this instant, but at no earliest time.
        transition::collect(self.network, &self.enabled_after, &mut self.transitions);
        if let Some(transition) = self.transitions.first() {
            return Err(self.unresolved_delay(
                transition.span(),
                "its guard has no first moment: use `>=` for `>`, and an invariant that stops \
                 time there",
            ));
        }

        match self.trajectory.variable_without_flow() {
            Some(variable) => Err(self.missing_derivative(variable)),
            None => Ok(()),
        }
    }

    /// Advances by at most `delay`. Each variable whose crossing falls at the new time is set to
    /// exactly its threshold, so that rounding cannot make a comparison miss it.
    fn let_time_pass(&mut self, mut delay: f64) {
        // A timer is a variable of rate 1. Its crossings are foreseen exactly, however far off.
        let rates = &self.trajectory.rates;
        let is_timer = |crossing: &Crossing| rates[crossing.variable] == 1.0;
        let only_timers_cross = self
            .crossings
            .iter()
            .all(|crossing| crossing.delay > delay || is_timer(crossing));
        if !only_timers_cross {
            delay = self.trajectory.safe_delay(delay);
        }

        self.trajectory.advance(&mut self.state.values, delay);
        self.state.time += delay;

        for crossing in &self.crossings {
            // Timers collect rounding errors over the whole run, so their tolerance grows with the
            // time since its start.
            let gap = (crossing.delay - delay).abs();
            if gap <= SIMULTANEOUS * self.state.time {
                // Another variable may cover a real distance within that tolerance, so it must
                // also be close on its own time scale.
                let own_scale = delay.max((crossing.threshold / rates[crossing.variable]).abs());
                let is_due_timer = only_timers_cross && is_timer(crossing);
                if is_due_timer || gap <= SIMULTANEOUS * own_scale {
                    self.state.values[crossing.variable] = crossing.threshold;
                }
            }
        }
    }

    fn unresolved_delay(&self, edge: Span, help: &str) -> Diagnostic {
        let cause = "unresolved choice of delay: this edge may be taken, but time may also pass";
        self.state.fault(cause, edge, help)
    }

    fn missing_derivative(&self, variable: usize) -> Diagnostic {
        let variable = &self.network.variables[variable];
        let name = &variable.name;
        // With several automata, no one location is to blame.
        let span = match self.locations[..] {
            [only] => only.span,
            _ => variable.span,
        };
        self.state.fault(
            &format!("the continuous variable `{name}` has no derivative"),
            span,
            "state one in every location, or one for all of them",
        )
    }

    fn run_too_long(&self) -> Diagnostic {
        let limit = self.policy.max_run_length;
        self.state.fault(
            &format!("a run has not ended after {limit} steps"),
            self.locations[0].span,
            "use a time-bounded property, look for a loop that takes no time, or raise \
             --max-run-length",
        )
    }
}

/// Checks the weights of an edge's branches, and draws one.
#[inline]
fn choose_branch<'a>(network: &Network, edge: &'a Edge, state: &mut State) -> Run<&'a Branch> {
    let weights = edge
        .branches
        .iter()
        .map(|branch| branch.weight.value(&state.values));

    // A negative weight makes the total NaN, so that one test finds every fault.
    let total: f64 = weights
        .clone()
        .map(|weight| if weight >= 0.0 { weight } else { f64::NAN })
        .sum();
    if !(total > 0.0 && total.is_finite()) {
        return Err(state.fault(
            "these weights are no distribution",
            edge.span,
            "none may be negative, and one must be positive",
        ));
    }
    if network.has_probabilities && (total - 1.0).abs() > PROBABILITY_TOLERANCE {
        return Err(state.fault(
            &format!("these probabilities add up to {}", short(total)),
            edge.span,
            "those of an edge's destinations must add up to 1",
        ));
    }

    if let [only] = &edge.branches[..] {
        return Ok(only);
    }
    let chosen = transition::pick_weighted(weights, &mut state.generator);
    Ok(&edge.branches[chosen])
}
