//! Notices a device whose steps describe a day or a week, beside missions that start at other times
//! of that day or week.
//!
//! A device begins with the mission, wherever on the calendar that starts. A depth-first search
//! follows its steps for as long as their durations are about known, and tests each cycle that it
//! closes.

use crate::diagnostic::{Diagnostic, Span};
use crate::model::calendar::{Start, ticks_of};
use crate::model::{Calendar, Device, Model, Node, NodeId, Step, Value};

const HOURS_OF_A_DAY: f64 = 24.0;
const HOURS_OF_A_WEEK: f64 = 7.0 * HOURS_OF_A_DAY;
/// A length is so many days or weeks if it is within this many hours of them. A random one may also
/// be a standard deviation away.
const FIXED_SLACK_HOURS: f64 = 1.0 / 60.0;
const RANDOM_SLACK_HOURS: f64 = 0.5;
/// A duration with a greater standard deviation, in hours, keeps no time of day.
const MAX_SPREAD_HOURS: f64 = 3.0;
/// What follows a choice is followed again for each branch, up to so many times.
const MAX_VISITS: u8 = 16;

#[derive(Clone, Copy)]
enum Period {
    Day,
    Week,
}

impl Period {
    fn hours(self) -> f64 {
        match self {
            Self::Day => HOURS_OF_A_DAY,
            Self::Week => HOURS_OF_A_WEEK,
        }
    }

    /// Its name, and how the language writes it.
    fn words(self) -> [&'static str; 2] {
        match self {
            Self::Day => ["day", "1 d"],
            Self::Week => ["week", "1 week"],
        }
    }
}

/// A step, or all rounds of a loop.
#[derive(Clone, Copy)]
struct Phase {
    hours: f64,
    is_random: bool,
    /// Of its hours, as far as that is known.
    variance: f64,
    /// A loop has its mean power.
    power: f64,
    mode: Option<usize>,
}

/// A node on the path of the search.
struct Visit {
    node: NodeId,
    mode: Option<usize>,
    phase: Option<Phase>,
    /// The index on the path at which the phase begins. That of a loop hides the loop's own steps.
    first: usize,
}

/// A warning for each device whose day or week is out of step with the series.
pub fn warnings(model: &Model) -> Vec<Diagnostic> {
    let Some(calendar) = &model.calendar else {
        return Vec::new();
    };
    let of_device = |device| warning(device, calendar);
    model.devices.iter().filter_map(of_device).collect()
}

fn warning(device: &Device, calendar: &Calendar) -> Option<Diagnostic> {
    let slips = |period: &Period| device.random_start.is_some() || starts_vary(calendar, *period);
    let periods: Vec<Period> = [Period::Week, Period::Day]
        .into_iter()
        .filter(slips)
        .collect();
    if periods.is_empty() {
        return None;
    }
    let (period, span) = Search::new(device, &periods).first_cycle()?;

    let name = &device.name;
    let [word, written] = period.words();
    let as_series = "give this load as a `series` over the same dates";
    if let Some(span) = device.random_start {
        let message = format!(
            "`{name}` starts its {word} at random, so that does not match the {word} of the series"
        );
        return Some(Diagnostic::warning(message).at(span).help(as_series));
    }

    let message = format!(
        "the {word} of `{name}` begins anew at each start, and the starts are not whole {word}s apart"
    );
    let beginning = match (&calendar.clock, period) {
        (Some(clock), Period::Day) => clock.reading_at(0).strftime("%H:%M").to_string(),
        (Some(clock), Period::Week) => clock.reading_at(0).strftime("%A %H:%M").to_string(),
        (None, _) => format!("the time of the {word} at which the series begin"),
    };
    let help = format!(
        "to keep it in step with the series, {as_series}; or write `start every {written}`, so that \
         every mission begins at {beginning}"
    );
    Some(Diagnostic::warning(message).at(span).help(help))
}

/// Whether missions start at various times of the period.
fn starts_vary(calendar: &Calendar, period: Period) -> bool {
    match calendar.start {
        Start::At(_) => false,
        Start::Random => true,
        Start::Every(step) => step < calendar.length && step % ticks_of(period.hours()) != 0,
    }
}

struct Search<'a> {
    device: &'a Device,
    periods: &'a [Period],
    path: Vec<Visit>,
    /// For each node that has been visited, its index on the path at that time.
    indices: Vec<Option<usize>>,
    visits: Vec<u8>,
}

impl<'a> Search<'a> {
    fn new(device: &'a Device, periods: &'a [Period]) -> Self {
        Self {
            device,
            periods,
            path: Vec::new(),
            indices: vec![None; device.nodes.len()],
            visits: vec![0; device.nodes.len()],
        }
    }

    /// The first cycle that describes one of the periods, with its place.
    fn first_cycle(mut self) -> Option<(Period, Span)> {
        // Each node to visit, with the length of the path that leads to it.
        let mut open = vec![(NodeId(0), 0)];
        while let Some((node, length)) = open.pop() {
            self.path.truncate(length);

            if node == self.device.end() {
                if let Some(period) = self.period_from(0, false) {
                    return Some((period, self.device.span));
                }
            } else if let Some(index) = self.index_on_path(node) {
                if let Some(period) = self.period_from(index, true) {
                    return Some((period, self.device.span_of(node)));
                }
            } else if self.visits[node.0] < MAX_VISITS
                && let Some(visit) = self.visit(node)
            {
                self.visits[node.0] += 1;
                self.indices[node.0] = Some(length);

                // A round is a cycle even if its loop makes no second one.
                if let Node::EndRepeat { start } = self.device.nodes[node.0] {
                    if let Some(period) = self.period_from(visit.first, true) {
                        return Some((period, self.device.span_of(start)));
                    }
                    self.path.push(visit);
                    let exits = self
                        .device
                        .successors(node)
                        .into_iter()
                        .filter(|next| *next > node);
                    open.extend(exits.map(|next| (next, length + 1)));
                } else {
                    self.path.push(visit);
                    let successors = self.device.successors(node).into_iter().rev();
                    open.extend(successors.map(|next| (next, length + 1)));
                }
            }
        }
        None
    }

    fn index_on_path(&self, node: NodeId) -> Option<usize> {
        let is_there = |index: &usize| self.path.get(*index).is_some_and(|own| own.node == node);
        self.indices[node.0].filter(is_there)
    }

    /// `None` if the time after the node is not known.
    fn visit(&self, node: NodeId) -> Option<Visit> {
        let mut visit = Visit {
            node,
            mode: self.path.last().and_then(|before| before.mode),
            phase: None,
            first: self.path.len(),
        };
        match &self.device.nodes[node.0] {
            Node::Mode { mode, .. } => visit.mode = Some(*mode),
            Node::Step(step) => visit.phase = Some(Phase::of_step(step, visit.mode)?),
            Node::EndRepeat { start } => {
                visit.first = self.indices[start.0]?;
                let round = self.phases_from(visit.first);
                visit.phase = Some(Phase::of_loop(&round, self.rounds(*start), visit.mode));
            }
            _ => {}
        }
        Some(visit)
    }

    fn rounds(&self, start: NodeId) -> f64 {
        match &self.device.nodes[start.0] {
            Node::Repeat { rounds, .. } => rounds.typical(),
            _ => unreachable!("a loop starts at a `Repeat`"),
        }
    }

    /// The phases that take time on the path from an index on, the latest first.
    fn phases_from(&self, index: usize) -> Vec<Phase> {
        let mut phases = Vec::new();
        let mut end = self.path.len();
        while end > index {
            let visit = &self.path[end - 1];
            phases.extend(visit.phase.filter(|phase| phase.hours > 0.0));
            end = visit.first;
        }
        phases
    }

    /// The period that the path describes from an index on. It must last a whole number of them,
    /// and switch within each: once if it repeats, and else on and off again, since a single switch
    /// is more likely meant to come so long after the start.
    fn period_from(&self, index: usize, repeats: bool) -> Option<Period> {
        let phases = self.phases_from(index);
        let hours: f64 = phases.iter().map(|phase| phase.hours).sum();
        let is_random = phases.iter().any(|phase| phase.is_random);
        let slack = if is_random {
            let variance: f64 = phases.iter().map(|phase| phase.variance).sum();
            variance.sqrt().clamp(RANDOM_SLACK_HOURS, MAX_SPREAD_HOURS)
        } else {
            FIXED_SLACK_HOURS
        };
        let least_switches = if repeats { 1.0 } else { 2.0 };

        self.periods.iter().copied().find(|period| {
            let count = (hours / period.hours()).round();
            let is_whole = count >= 1.0 && (hours - count * period.hours()).abs() <= slack;
            is_whole && switches_within(&phases, *period) as f64 >= least_switches * count
        })
    }
}

/// How many switches between the phases fall inside a period, and not where two periods meet.
fn switches_within(phases: &[Phase], period: Period) -> usize {
    let mut hours = 0.0;
    let mut switches = 0;
    for pair in phases.windows(2) {
        hours += pair[0].hours;
        let from_boundary = hours - (hours / period.hours()).round() * period.hours();
        let differ = (pair[0].power, pair[0].mode) != (pair[1].power, pair[1].mode);
        switches += usize::from(differ && from_boundary.abs() > FIXED_SLACK_HOURS);
    }
    switches
}

impl Phase {
    /// `None` if its length is not about known.
    fn of_step(step: &Step, mode: Option<usize>) -> Option<Self> {
        let duration = step.duration.as_ref()?;
        let variance = match duration {
            Value::Sample(distribution) => distribution.variance(),
            _ => 0.0,
        };
        if variance.sqrt() > MAX_SPREAD_HOURS {
            return None;
        }
        Some(Self {
            hours: duration.typical(),
            is_random: duration.fixed().is_none(),
            variance,
            power: step.power.typical(),
            mode,
        })
    }

    fn of_loop(round: &[Self], rounds: f64, mode: Option<usize>) -> Self {
        let hours: f64 = round.iter().map(|phase| phase.hours).sum();
        let energy: f64 = round.iter().map(|phase| phase.power * phase.hours).sum();
        Self {
            hours: rounds * hours,
            is_random: round.iter().any(|phase| phase.is_random),
            variance: rounds * round.iter().map(|phase| phase.variance).sum::<f64>(),
            power: energy / hours,
            mode,
        }
    }
}
