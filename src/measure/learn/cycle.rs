//! Finds the order in which a trace's levels keep coming back.

use std::collections::BTreeMap;

use super::law::mean_and_sd;
use super::levels::Segment;

const MAX_STEPS: usize = 24;
pub const MIN_ROUNDS: usize = 3;
/// The share of the segments, and of the time, that must follow the cycle.
const COVERAGE: f64 = 0.85;
/// Patterns are counted among this many segments at the start.
const SAMPLE: usize = 3000;

/// The rounds of the shortest cycle that visits every level, each beginning after its lowest one.
pub fn rounds(segments: &[Segment]) -> Option<Vec<&[Segment]>> {
    // The first and the last segment are cut off, so their lengths say nothing.
    let [first, whole @ .., last] = segments else {
        return None;
    };
    let levels: Vec<u8> = whole.iter().map(|segment| segment.level).collect();
    let lowest = *levels.iter().min()?;
    let hours = |segments: &[Segment]| segments.iter().map(|segment| segment.hours).sum::<f64>();
    (2..=MAX_STEPS).find_map(|steps| {
        let mut counts: BTreeMap<&[u8], usize> = BTreeMap::new();
        for window in levels
            .windows(steps)
            .take(SAMPLE)
            .filter(|window| window[steps - 1] == lowest && window[0] != lowest)
        {
            *counts.entry(window).or_default() += 1;
        }
        let most = *counts.values().max()?;
        // Of the rotations of one cycle, the first to occur.
        let pattern = levels
            .windows(steps)
            .find(|window| counts.get(window).is_some_and(|count| count + 1 >= most))?;
        if !segments
            .iter()
            .all(|segment| pattern.contains(&segment.level))
        {
            return None;
        }
        let (mut rounds, mut at) = (Vec::new(), 0);
        while let Some(skipped) = levels[at..]
            .windows(steps)
            .position(|window| window == pattern)
        {
            rounds.push(&whole[at + skipped..][..steps]);
            at += skipped + steps;
        }
        // Up to a round's worth at each end is left over by any cycle.
        let leading = levels
            .windows(steps)
            .position(|window| window == pattern)?
            .min(steps - 1);
        let inner = &whole[leading..whole.len() - (whole.len() - at).min(steps - 1)];
        let lengths = || rounds.iter().map(|round| hours(round));
        let is_regular = rounds.len() >= MIN_ROUNDS
            && (rounds.len() * steps) as f64 >= COVERAGE * inner.len() as f64
            && lengths().sum::<f64>() >= COVERAGE * hours(inner)
            && first.hours.max(last.hours) <= 3.0 * lengths().fold(0.0, f64::max);
        let unbroken = Some(&whole[at - rounds.len() * steps..at])
            .filter(|run| std::ptr::eq(&run[0], &rounds[0][0]));
        let longer = |run| (2..=MAX_STEPS / steps).find_map(|times| regrouped(run, steps, times));
        is_regular.then(|| unbroken.and_then(longer).unwrap_or(rounds))
    })
}

/// Joins every `times` rounds of `steps` into one, if a duration depends on the place among them, as where a short rest
/// and a long one take turns. The test is an analysis of variance of the durations' logarithms.
fn regrouped(run: &[Segment], steps: usize, times: usize) -> Option<Vec<&[Segment]>> {
    let rounds: Vec<&[Segment]> = run.chunks_exact(steps * times).collect();
    let depends = |step: usize| {
        let place = |at: usize, of: fn(&Segment) -> f64| {
            mean_and_sd(
                &rounds
                    .iter()
                    .map(|round| of(&round[at * steps + step]))
                    .collect::<Vec<_>>(),
            )
        };
        let (means, spreads): (Vec<f64>, Vec<f64>) = (0..times)
            .map(|at| place(at, |segment| segment.hours.ln()))
            .unzip();
        let rows: Vec<f64> = (0..times)
            .map(|at| place(at, |segment| segment.rows as f64).0)
            .collect();
        let between = mean_and_sd(&means).1.powi(2);
        let within = spreads.iter().map(|spread| spread * spread).sum::<f64>() / times as f64;
        // A fixed duration that is no whole number of readings alternates too.
        let is_real = mean_and_sd(&rows).1 > 1.0 || rows.iter().all(|rows| *rows == 1.0);
        is_real && between > 0.01 && between * rounds.len() as f64 > 20.0 * within
    };
    (rounds.len() >= 8 && (0..steps).any(depends)).then_some(rounds)
}
