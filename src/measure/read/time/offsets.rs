//! Remembers the offsets from UTC that a file's times have, which change with summer time.

use crate::measure::read::point::Point;

/// How far the times are ahead of UTC, from one of them on.
#[derive(Clone, Copy)]
pub struct Offset {
    pub from: f64,
    /// `None` where they do not say.
    pub seconds: Option<f64>,
}

/// Each run of readings with one offset, by the number of its first.
#[derive(Default)]
pub struct Zones(Vec<(usize, Option<f64>)>);

impl Zones {
    pub fn note(&mut self, index: usize, offset: Option<f64>) {
        if self.0.last().is_none_or(|(_, last)| *last != offset) {
            self.0.push((index, offset));
        }
    }

    /// In the order of time, whichever way the file runs.
    pub fn offsets(&self, points: &[Point]) -> Vec<Offset> {
        let ends = self.0.iter().skip(1).map(|(index, _)| *index);
        let mut offsets = Vec::new();
        for (&(first, seconds), end) in self.0.iter().zip(ends.chain([points.len()])) {
            let times = points[first..end].iter().map(|point| point.seconds);
            offsets.extend(times.reduce(f64::min).map(|from| Offset { from, seconds }));
        }

        offsets.sort_by(|one, other| one.from.total_cmp(&other.from));
        offsets.dedup_by_key(|offset| offset.seconds);
        offsets
    }
}

/// How far the clock is ahead of a time. The `offsets` are in order.
pub fn offset_at(offsets: &[Offset], time: f64) -> f64 {
    let later = offsets.partition_point(|offset| offset.from <= time);
    let in_force = offsets.get(later.saturating_sub(1));
    in_force.and_then(|offset| offset.seconds).unwrap_or(0.0)
}
