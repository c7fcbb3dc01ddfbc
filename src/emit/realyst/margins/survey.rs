//! Follows every run of the tables symbolically, and notes how near it comes to each margin.
//!
//! Rates are constant, so along one path each variable is an affine function of the random delays,
//! and so is the time until each event. Two events come together with positive probability only if
//! the difference of their times has no random part. A path is dropped only if the delays' ranges
//! rule it out, so the survey may find a tie that no run has, but misses none.

use std::collections::HashSet;

use super::affine::{Affine, Range};
use super::graph::{Graph, Jump, Limit, Location};
use crate::emit::realyst::rows::Relation;

/// The survey gives up after about this many operations, a fraction of a second.
const MAX_WORK: usize = 5_000_000;
/// Events that are under this many margins apart count as tied.
const NEAR_MARGINS: f64 = 1e3;
/// So do those that are under this share of the time bound apart.
const NEAR_SHARE: f64 = 1e-9;
/// A difference is continuous if it is spread over this many times what counts as tied. It then
/// falls into a margin with a probability under 1e-6.
const CONTINUOUS_SPREAD: f64 = 1e3;
/// A difference under this share of a margin is rounding, and the tie is exact.
const EXACT_SHARE: f64 = 1e-2;

/// What the runs do around a level.
#[derive(Clone, Copy)]
pub struct Finding {
    /// Whether its margins may decide a run with positive probability.
    pub is_tied: bool,
    /// Wherever a margin is tested, the variable is exactly at the level or at least this far away.
    pub clearance: f64,
}

/// A variable reaching a level, or a stopwatch expiring.
struct Event {
    /// From the entry into the location.
    hours: Affine,
    /// Another event within these hours is tied with it.
    slack: f64,
    variable: usize,
    rate: f64,
    /// `None` for a stopwatch.
    limit: Option<Limit>,
}

/// How many hours one event comes after another.
#[derive(Clone, Copy)]
struct Gap {
    range: Range,
    slack: f64,
}

struct Survey<'a> {
    graph: &'a Graph,
    least_slack: f64,
    findings: Vec<Finding>,
    /// Locations with the variables' values on entry.
    pending: Vec<(usize, Vec<Affine>)>,
    seen: HashSet<Vec<u64>>,
    work: usize,
}

/// A finding for each level, or `None` if there are too many paths to follow.
pub fn survey(graph: &Graph, time_bound: f64) -> Option<Vec<Finding>> {
    let untouched = Finding {
        is_tied: false,
        clearance: f64::INFINITY,
    };
    let initial = graph.initial.iter().copied().map(Affine::constant);
    let mut survey = Survey {
        graph,
        least_slack: NEAR_SHARE * time_bound,
        findings: vec![untouched; graph.levels.len()],
        pending: vec![(graph.start, initial.collect())],
        seen: HashSet::new(),
        work: 0,
    };

    survey.note_neighbours();
    while let Some((location, values)) = survey.pending.pop() {
        survey.visit(&graph.locations[location], &values)?;
    }
    Some(survey.findings)
}

impl Event {
    fn is_shifted(&self) -> bool {
        self.limit.is_some_and(|limit| limit.shift != 0.0)
    }
}

impl Gap {
    fn is_continuous(self) -> bool {
        self.range.spread > CONTINUOUS_SPREAD * self.slack
    }

    /// The least size that it can have.
    fn least(self) -> f64 {
        self.range.low.max(-self.range.high).max(0.0)
    }

    fn is_tie(self) -> bool {
        !self.is_continuous() && self.least() <= self.slack
    }

    /// With probability 1, and by more than any margin could undo.
    fn is_positive(self) -> bool {
        self.range.low >= 0.0 && !self.is_tie()
    }
}

impl Survey<'_> {
    /// A margin must reach neither the variable's initial value nor its next level.
    fn note_neighbours(&mut self) {
        let levels = &self.graph.levels;
        let mut order: Vec<usize> = (0..levels.len()).collect();
        order.sort_by(|one, other| levels[*one].value.total_cmp(&levels[*other].value));
        order.sort_by_key(|index| levels[*index].variable);

        let mut distances = Vec::new();
        for (index, level) in levels.iter().enumerate() {
            distances.push((index, level.value - self.graph.initial[level.variable]));
        }
        for own in order.chunk_by(|one, other| levels[*one].variable == levels[*other].variable) {
            for (lower, upper) in own.iter().zip(&own[1..]) {
                let distance = levels[*upper].value - levels[*lower].value;
                distances.extend([(*lower, distance), (*upper, distance)]);
            }
        }

        for (index, distance) in distances.into_iter().filter(|one| one.1 != 0.0) {
            let finding = &mut self.findings[index];
            finding.is_tied |= distance.abs() <= NEAR_MARGINS * levels[index].margin;
            finding.clearance = finding.clearance.min(distance.abs());
        }
    }

    /// Notes what can happen in a location, and queues where it leads. `None` to give up.
    fn visit(&mut self, location: &Location, values: &[Affine]) -> Option<()> {
        let events = self.events(location, values)?;
        self.spend(events.len().pow(2) + location.jumps.len())?;
        if events.iter().any(|event| self.is_past(event)) {
            return Some(());
        }

        for event in events.iter().filter(|event| event.is_shifted()) {
            self.note_shifted(event, &events);
        }

        let can_be_first = |event: &&Event| {
            let mut gaps = events.iter().map(|other| self.gap(event, other));
            !gaps.any(Gap::is_positive)
        };
        let leaders: Vec<&Event> = events.iter().filter(can_be_first).collect();
        for jump in &location.jumps {
            let level = jump.guard.first().map(|limit| limit.level);
            let fires = |event: &&&Event| match jump.clock {
                Some(clock) => event.variable == clock,
                None => event.limit.map(|limit| limit.level) == level,
            };
            if let Some(leader) = leaders.iter().find(fires)
                && self.may_pass(jump, leader, location, values)?
            {
                self.take(jump, leader, location, values)?;
            }
        }
        Some(())
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        (self.work <= MAX_WORK).then_some(())
    }

    /// Everything that can end the stay in a location.
    fn events(&self, location: &Location, values: &[Affine]) -> Option<Vec<Event>> {
        let mut events = Vec::new();
        for limit in &location.invariant {
            events.push(self.arrival(*limit, location, values)?);
        }
        for &(variable, rate) in &location.rates {
            if let Some(&law) = self.graph.stopwatches.get(&variable) {
                events.push(Event {
                    hours: Affine::delay(law).plus(-1.0, &values[variable]),
                    slack: self.least_slack,
                    variable,
                    rate,
                    limit: None,
                });
            }
        }
        Some(events)
    }

    /// When a variable reaches the level of `limit`. `None` if that is no finite time.
    fn arrival(&self, limit: Limit, location: &Location, values: &[Affine]) -> Option<Event> {
        let level = self.graph.levels[limit.level];
        let mut rates = location.rates.iter();
        let &(variable, rate) = rates.find(|(variable, _)| *variable == level.variable)?;

        let distance = Affine::constant(level.value).plus(-1.0, &values[variable]);
        let hours = Affine::default().plus(1.0 / rate, &distance);
        let slack = NEAR_MARGINS * level.margin / rate.abs();
        hours.is_finite().then_some(Event {
            hours,
            slack: slack.max(self.least_slack),
            variable,
            rate,
            limit: Some(limit),
        })
    }

    fn gap(&self, later: &Event, earlier: &Event) -> Gap {
        let hours = later.hours.plus(-1.0, &earlier.hours);
        Gap {
            range: hours.range(&self.graph.laws),
            slack: later.slack.max(earlier.slack),
        }
    }

    fn gap_from_entry(&self, event: &Event) -> Gap {
        Gap {
            range: event.hours.range(&self.graph.laws),
            slack: event.slack,
        }
    }

    /// Whether the event is over on entry, so that no run takes this path.
    fn is_past(&self, event: &Event) -> bool {
        let gap = self.gap_from_entry(event);
        gap.range.high <= 0.0 && !gap.is_tie()
    }

    /// A margin moves this event, so it may change places with any that can come first.
    fn note_shifted(&mut self, event: &Event, events: &[Event]) {
        let fixed = || events.iter().filter(|other| !other.is_shifted());
        let gaps = fixed().map(|other| self.gap(event, other));
        let widest = gaps.max_by(|one, other| one.range.low.total_cmp(&other.range.low));
        if let Some(gap) = widest.filter(|gap| gap.range.low > gap.slack) {
            self.note(event, gap);
        } else {
            for other in events.iter().filter(|other| !std::ptr::eq(*other, event)) {
                let is_too_late = fixed().any(|first| self.gap(other, first).is_positive());
                if !is_too_late {
                    self.note(event, self.gap(event, other));
                }
            }
        }

        // A margin that tightens the invariant must not shut out a run that enters.
        if let Some(limit) = event.limit.filter(|limit| limit.shift * event.rate < 0.0) {
            let distance = self.gap_from_entry(event).least() * event.rate.abs();
            let is_at_level = distance == 0.0 && self.gap_from_entry(event).range.spread == 0.0;
            if !is_at_level {
                let clearance = &mut self.findings[limit.level].clearance;
                *clearance = clearance.min(distance);
            }
        }
    }

    /// Notes that the margin of `event` is tested across `gap`. Returns whether it ties exactly.
    fn note(&mut self, event: &Event, gap: Gap) -> bool {
        let Some(Limit { level, .. }) = event.limit else {
            return false;
        };
        let distance = gap.least() * event.rate.abs();
        let rounding = EXACT_SHARE * self.graph.levels[level].margin;
        let is_exact = gap.range.spread == 0.0 && distance <= rounding;

        let finding = &mut self.findings[level];
        finding.is_tied |= gap.is_tie();
        if !is_exact {
            finding.clearance = finding.clearance.min(distance);
        }
        is_exact
    }

    /// Whether the rest of a guard may hold when `leader` comes. Each of its bounds says that
    /// another event has come too, within a margin, or that it has not.
    fn may_pass(
        &mut self,
        jump: &Jump,
        leader: &Event,
        location: &Location,
        values: &[Affine],
    ) -> Option<bool> {
        self.spend(jump.guard.len())?;
        let mut may_pass = true;
        for limit in jump.guard.iter().skip(1) {
            let other = self.arrival(*limit, location, values)?;
            let gap = self.gap(&other, leader);
            let is_exact = self.note(&other, gap);

            let must_have_come = (limit.relation == Relation::AtLeast) == (other.rate > 0.0);
            may_pass &= if must_have_come {
                gap.is_tie()
            } else {
                !is_exact
            };
        }
        Some(may_pass)
    }

    /// Lets time pass until `leader` comes, and queues the jump's target.
    fn take(
        &mut self,
        jump: &Jump,
        leader: &Event,
        location: &Location,
        values: &[Affine],
    ) -> Option<()> {
        let mut values = values.to_vec();
        for &(variable, rate) in &location.rates {
            values[variable] = values[variable].plus(rate, &leader.hours);
        }
        values[leader.variable] = match leader.limit {
            Some(limit) => Affine::constant(self.graph.levels[limit.level].value),
            // No location reads a stopwatch that has expired.
            None => Affine::default(),
        };
        if let Some(variable) = jump.reset {
            values[variable] = Affine::default();
        }

        let mut key = vec![jump.target as u64];
        for value in &values {
            value.add_to_key(&mut key);
        }
        self.spend(key.len())?;
        if self.seen.insert(key) {
            self.pending.push((jump.target, values));
        }
        Some(())
    }
}
