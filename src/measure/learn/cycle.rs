//! Finds the order in which a trace's levels keep coming back.

use std::collections::BTreeMap;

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
    let [first, whole @ .., last] = segments else { return None };
    let levels: Vec<u8> = whole.iter().map(|segment| segment.level).collect();
    let lowest = *levels.iter().min()?;
    let hours = |segments: &[Segment]| segments.iter().map(|segment| segment.hours).sum::<f64>();
    (2..=MAX_STEPS).find_map(|steps| {
        let mut counts: BTreeMap<&[u8], usize> = BTreeMap::new();
        for window in
            levels.windows(steps).take(SAMPLE).filter(|window| window[steps - 1] == lowest && window[0] != lowest)
        {
            *counts.entry(window).or_default() += 1;
        }
        let most = *counts.values().max()?;
        // Of the rotations of one cycle, the first to occur.
        let pattern = levels.windows(steps).find(|window| counts.get(window).is_some_and(|count| count + 1 >= most))?;
        if !segments.iter().all(|segment| pattern.contains(&segment.level)) {
            return None;
        }
        let (mut rounds, mut at) = (Vec::new(), 0);
        while let Some(skipped) = levels[at..].windows(steps).position(|window| window == pattern) {
            rounds.push(&whole[at + skipped..][..steps]);
            at += skipped + steps;
        }
        // Up to a round's worth at each end is left over by any cycle.
        let leading = levels.windows(steps).position(|window| window == pattern)?.min(steps - 1);
        let inner = &whole[leading..whole.len() - (whole.len() - at).min(steps - 1)];
        let lengths = || rounds.iter().map(|round| hours(round));
        let is_regular = rounds.len() >= MIN_ROUNDS
            && (rounds.len() * steps) as f64 >= COVERAGE * inner.len() as f64
            && lengths().sum::<f64>() >= COVERAGE * hours(inner)
            && first.hours.max(last.hours) <= 3.0 * lengths().fold(0.0, f64::max);
        is_regular.then_some(rounds)
    })
}
