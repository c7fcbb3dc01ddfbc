//! Finds the order in which a trace's levels keep coming back.

use std::collections::BTreeMap;

use super::law::Moments;
use super::segments::{Segment, totals};

/// A pattern that comes back less often is no cycle.
pub const MIN_ROUNDS: usize = 3;
/// Below this many rounds the laws are rough.
pub const FEW_ROUNDS: usize = 10;
/// A longer cycle would be no easier to read than a replay.
const MAX_STEPS: usize = 24;
/// The share of the segments, and of the time, that must follow the cycle.
const COVERAGE: f64 = 0.85;
/// Patterns are counted among this many segments at the start, to bound the time taken.
const SAMPLE: usize = 3000;
/// A trace that starts or ends with a segment of over this many rounds has a state outside them.
const MAX_END_ROUNDS: f64 = 3.0;
/// An analysis of variance on fewer joined rounds shows too little.
const MIN_JOINED_ROUNDS: usize = 8;
/// Its F statistic must exceed this, which is strict since many groupings are tried.
const CRITICAL_F: f64 = 20.0;
/// The variance of the mean log-durations must exceed this too: a spread of 10 %.
const MIN_LOG_VARIANCE: f64 = 0.01;

/// One pass through a cycle: a segment for each step.
pub type Round = Vec<Segment>;

/// The rounds of the shortest cycle that visits every level, each beginning after its lowest one.
pub fn rounds(segments: &[Segment]) -> Option<Vec<Round>> {
    // The first and the last segment are cut off, so their lengths say nothing.
    let [first, whole @ .., last] = segments else {
        return None;
    };
    let longer_end = first.hours.max(last.hours);
    let levels: Vec<u8> = whole.iter().map(|segment| segment.level).collect();

    for steps in 2..=MAX_STEPS {
        let Some(pattern) = commonest_pattern(&levels, steps) else {
            continue;
        };
        let is_visited = |segment: &Segment| pattern.contains(&segment.level);
        if !segments.iter().all(is_visited) {
            continue;
        }

        let occurrences = Occurrences {
            segments: whole,
            starts: starts_of(pattern, &levels),
            steps,
        };
        if occurrences.are_regular(longer_end) {
            return Some(occurrences.joined_rounds().unwrap_or(occurrences.rounds()));
        }
    }
    None
}

/// The commonest sequence of this many levels that ends at the lowest, and starts at another.
fn commonest_pattern(levels: &[u8], steps: usize) -> Option<&[u8]> {
    let lowest = *levels.iter().min()?;
    let mut counts: BTreeMap<&[u8], usize> = BTreeMap::new();
    for window in levels.windows(steps).take(SAMPLE) {
        if window[steps - 1] == lowest && window[0] != lowest {
            *counts.entry(window).or_default() += 1;
        }
    }

    // The rotations of one cycle have counts within 1 of each other. Take the first to occur.
    let most = *counts.values().max()?;
    levels
        .windows(steps)
        .find(|window| counts.get(window).is_some_and(|count| count + 1 >= most))
}

/// Where the pattern occurs, without overlaps.
fn starts_of(pattern: &[u8], levels: &[u8]) -> Vec<usize> {
    let mut starts = Vec::new();
    let mut index = 0;
    while index < levels.len() {
        if levels[index..].starts_with(pattern) {
            starts.push(index);
            index += pattern.len();
        } else {
            index += 1;
        }
    }
    starts
}

/// The places of a pattern of `steps` levels among `segments`.
struct Occurrences<'a> {
    segments: &'a [Segment],
    /// Not empty.
    starts: Vec<usize>,
    steps: usize,
}

impl Occurrences<'_> {
    fn slices(&self) -> impl Iterator<Item = &[Segment]> {
        let round = |start: &usize| &self.segments[*start..][..self.steps];
        self.starts.iter().map(round)
    }

    fn rounds(&self) -> Vec<Round> {
        self.slices().map(<[Segment]>::to_vec).collect()
    }

    /// The index after the last round.
    fn end(&self) -> usize {
        self.starts[self.starts.len() - 1] + self.steps
    }

    /// Whether the rounds make up most of the trace, whose longer cut-off end has these hours.
    fn are_regular(&self, longer_end: f64) -> bool {
        // Any cycle leaves up to a round over at each end, which does not count against it.
        let leading = self.starts[0].min(self.steps - 1);
        let trailing = (self.segments.len() - self.end()).min(self.steps - 1);
        let inner = &self.segments[leading..self.segments.len() - trailing];

        let lengths: Vec<f64> = self.slices().map(|round| totals(round).hours).collect();
        let covered_segments = self.starts.len() * self.steps;
        let covered_hours: f64 = lengths.iter().sum();
        let longest_round = lengths.iter().copied().fold(0.0, f64::max);

        self.starts.len() >= MIN_ROUNDS
            && covered_segments as f64 >= COVERAGE * inner.len() as f64
            && covered_hours >= COVERAGE * totals(inner).hours
            && longer_end <= MAX_END_ROUNDS * longest_round
    }

    /// Joins every few rounds into one, if a duration depends on the place among them, as where a
    /// short rest and a long one take turns.
    fn joined_rounds(&self) -> Option<Vec<Round>> {
        let run = &self.segments[self.starts[0]..self.end()];
        let is_unbroken = run.len() == self.starts.len() * self.steps;
        if !is_unbroken {
            return None;
        }

        for joined in 2..=MAX_STEPS / self.steps {
            let rounds: Vec<&[Segment]> = run.chunks_exact(self.steps * joined).collect();
            let depends = |step| duration_depends_on_place(&rounds, step, self.steps);
            if rounds.len() >= MIN_JOINED_ROUNDS && (0..self.steps).any(depends) {
                return Some(rounds.into_iter().map(<[Segment]>::to_vec).collect());
            }
        }
        None
    }
}

/// A one-way analysis of variance of the logarithms of one step's durations. The groups are its
/// places in the joined `rounds`: `step`, `step + period` and so on.
fn duration_depends_on_place(rounds: &[&[Segment]], step: usize, period: usize) -> bool {
    let mut means = Vec::new();
    let mut variances = Vec::new();
    let mut mean_rows = Vec::new();
    for place in (step..rounds[0].len()).step_by(period) {
        let group = rounds.iter().map(|round| round[place]);
        let logarithms: Vec<f64> = group.clone().map(|segment| segment.hours.ln()).collect();
        let rows: Vec<f64> = group.map(|segment| segment.rows as f64).collect();

        let Moments { mean, sd } = Moments::of(&logarithms);
        means.push(mean);
        variances.push(sd * sd);
        mean_rows.push(Moments::of(&rows).mean);
    }
    let between = Moments::of(&means).sd.powi(2);
    let within = Moments::of(&variances).mean;

    // A fixed duration that is no whole number of readings alternates too, but by only one row.
    // That cannot happen in a log with one row for each change.
    let is_real = Moments::of(&mean_rows).sd > 1.0 || mean_rows.iter().all(|rows| *rows == 1.0);
    is_real && between > MIN_LOG_VARIANCE && between * rounds.len() as f64 > CRITICAL_F * within
}
