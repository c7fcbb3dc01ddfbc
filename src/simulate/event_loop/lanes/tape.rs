//! The switches of all taped devices, in the order of time in every lane.
//!
//! They are sampled some at a time, and go through a merging network with those that are left from
//! before. A row is then ready if no device can still have an earlier switch in any lane.

use std::collections::VecDeque;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::LanePlan;
use super::column::{Column, LANES, LaneSet, VECTORS, load, set_of, store};
use super::writer::Writer;
use crate::simulate::draws::Streams;
use crate::simulate::event_loop::Code;
use crate::simulate::event_loop::compensated::CompensatedSum;
use crate::simulate::vector::{Comparisons, Mask, Place, Vector, needs_comparing};

/// The fewest rows that are sampled at a time.
const WINDOW: usize = 64;
/// Lanes that drift further apart than this many rows, which come to 9 MB, are given up.
const MAX_ROWS: usize = 6000;

/// A switch in each lane: when it happens, and how it changes the net power.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Row {
    pub time: Column,
    pub change: Column,
    /// What rounding has dropped from the time, or 0 if that does not matter.
    pub time_error: Column,
    /// The lanes that have made this switch together with an earlier one.
    pub made: LaneSet,
}

impl Row {
    const NEVER: Self = Self {
        time: [f64::INFINITY; LANES],
        change: [0.0; LANES],
        time_error: [0.0; LANES],
        made: 0,
    };

    #[inline(always)]
    pub fn time_in(&self, lane: usize) -> CompensatedSum {
        CompensatedSum {
            value: self.time[lane],
            error: self.time_error[lane],
        }
    }
}

pub struct Tape<'a> {
    plan: &'a LanePlan,
    code: &'a Code,
    level: Level,
    writers: Vec<Writer>,
    /// No lane needs a switch after this.
    horizon: f64,

    /// Each has its own memory, so that more of them need no copying and no fresh pages.
    #[allow(clippy::vec_box)]
    rows: Vec<Box<Row>>,
    /// Indices of rows: those that are ready in their order, and those that are not in use.
    ready: VecDeque<usize>,
    free: Vec<usize>,
    /// Lists of rows, each in the order of time: one for each writer, and last those from before.
    lists: Vec<Vec<Place>>,
    /// How many comparisons of two rows have been made.
    pub comparisons: u64,
    /// The most rows that have been left over.
    pub drift: usize,
}

impl<'a> Tape<'a> {
    pub fn new(plan: &'a LanePlan, code: &'a Code) -> Self {
        let writer = |device: &usize| Writer::new(code, *device);
        Self {
            plan,
            code,
            level: Level::new(),
            writers: plan.taped.iter().map(writer).collect(),
            horizon: 0.0,
            rows: Vec::new(),
            ready: VecDeque::new(),
            free: Vec::new(),
            lists: vec![Vec::new(); plan.taped.len() + 1],
            comparisons: 0,
            drift: 0,
        }
    }

    /// Begins the runs from number `first` on, of which none lasts beyond `horizon`. The devices
    /// are then in their first steps, whose net power is put into `power`.
    pub fn start(
        &mut self,
        streams: &Streams,
        first: u64,
        horizon: f64,
        live: LaneSet,
        power: &mut Column,
    ) {
        self.horizon = horizon;
        self.ready.clear();
        self.lists.iter_mut().for_each(Vec::clear);
        if self.rows.is_empty() {
            self.rows.push(Box::new(Row::NEVER));
        }
        self.free.clear();
        self.free.extend((0..self.rows.len()).rev());

        *power = [0.0; LANES];
        let (code, precision) = (self.code, self.plan.precision);
        for writer in &mut self.writers {
            dispatch!(self.level, _simd => writer.rewind(code, streams, first));
            let row = &mut self.rows[0];
            dispatch!(self.level, simd => writer.write(simd, code, precision, live, row));
            for lane in 0..LANES {
                power[lane] += writer.power[lane];
            }
        }
    }

    /// The row that comes so many after the current one. Past the last switch, its times are
    /// infinite. `None` if the `live` lanes cannot be served any longer.
    #[inline(always)]
    pub fn ahead(&mut self, count: usize, live: LaneSet) -> Option<&mut Row> {
        while self.ready.len() <= count {
            self.extend(live)?;
        }
        Some(&mut self.rows[self.ready[count]])
    }

    /// Makes the next row the current one.
    #[inline(always)]
    pub fn move_on(&mut self) {
        self.free.extend(self.ready.pop_front());
    }

    #[inline(never)]
    fn extend(&mut self, live: LaneSet) -> Option<()> {
        let left = self.lists[self.writers.len()].len();
        let has_more = self
            .writers
            .iter()
            .any(|writer| writer.reached < self.horizon);
        if left == 0 && !has_more {
            let index = self.free_row()?;
            *self.rows[index] = Row::NEVER;
            self.ready.push_back(index);
            return Some(());
        }

        // Merging again what is left should cost less than merging what is new.
        self.drift = self.drift.max(left);
        self.sample(WINDOW.max(2 * left), live)?;
        dispatch!(self.level, simd => self.merge(simd));
        dispatch!(self.level, simd => self.release(simd, live));
        Some(())
    }

    /// Samples up to `count` switches, each of the device that lags most.
    fn sample(&mut self, count: usize, live: LaneSet) -> Option<()> {
        let (code, precision) = (self.code, self.plan.precision);
        for _ in 0..count {
            let reached = self.writers.iter().map(|writer| writer.reached).enumerate();
            let lagging = reached.min_by(|one, other| one.1.total_cmp(&other.1));
            let Some((device, _)) = lagging.filter(|(_, time)| *time < self.horizon) else {
                break;
            };

            let index = self.free_row()?;
            let (writer, row) = (&mut self.writers[device], &mut self.rows[index]);
            let extent =
                dispatch!(self.level, simd => writer.write(simd, code, precision, live, row));
            row.made = 0;

            // An infinite time would be taken for the end of the tape.
            if !extent.last.is_finite() {
                return None;
            }
            self.lists[device].push(Place { row: index, extent });
        }
        Some(())
    }

    fn free_row(&mut self) -> Option<usize> {
        if self.free.is_empty() && self.rows.len() < MAX_ROWS {
            self.free.push(self.rows.len());
            self.rows.push(Box::new(Row::NEVER));
        }
        self.free.pop()
    }

    /// Merges all lists into the last, the shortest first.
    #[inline(always)]
    fn merge<S: Simd>(&mut self, simd: S) {
        let is_compensated = self.plan.precision.is_compensated;
        loop {
            self.lists.sort_by_key(Vec::len);
            let shortest = self.lists.partition_point(Vec::is_empty);
            let [left, right, ..] = &mut self.lists[shortest..] else {
                return;
            };

            let comparisons = Comparisons::new(left.len(), right.len());
            left.append(right);
            for pair in comparisons {
                if let Some(pair) = needs_comparing(left, pair) {
                    compare(simd, &mut self.rows, pair, is_compensated);
                    self.comparisons += 1;
                }
            }
        }
    }

    /// Makes the merged rows ready that no switch to come can go before.
    #[inline(always)]
    fn release<S: Simd>(&mut self, simd: S, live: LaneSet) {
        let mut known = [Vector::splat(simd, f64::INFINITY); VECTORS];
        for writer in &self.writers {
            if writer.reached < self.horizon {
                for at in 0..VECTORS {
                    known[at] = known[at].min(load(simd, &writer.end, at));
                }
            }
        }

        let merged = &mut self.lists[self.writers.len()];
        let mut count = merged.len();
        while let Some(last) = merged[..count].last() {
            let mut too_late = 0;
            for at in 0..VECTORS {
                let time = load(simd, &self.rows[last.row].time, at);
                too_late |= set_of(time.simd_gt(known[at]), at);
            }
            if too_late & live == 0 {
                break;
            }
            count -= 1;
        }
        self.ready
            .extend(merged.drain(..count).map(|place| place.row));
    }
}

/// Leaves the earlier switch of each lane in the first of two rows.
#[inline(always)]
fn compare<S: Simd>(simd: S, rows: &mut [Box<Row>], pair: [usize; 2], is_compensated: bool) {
    let [early, late] = rows
        .get_disjoint_mut(pair)
        .expect("a comparison has two rows");
    let [early, late] = [&mut **early, &mut **late];

    for at in 0..VECTORS {
        let times = [load(simd, &early.time, at), load(simd, &late.time, at)];
        let swap = times[1].simd_lt(times[0]);
        store(times[0].min(times[1]), &mut early.time, at);
        store(times[0].max(times[1]), &mut late.time, at);

        exchange(simd, swap, [&mut early.change, &mut late.change], at);
        if is_compensated {
            exchange(
                simd,
                swap,
                [&mut early.time_error, &mut late.time_error],
                at,
            );
        }
    }
}

#[inline(always)]
fn exchange<S: Simd>(simd: S, lanes: Mask<S>, [one, other]: [&mut Column; 2], at: usize) {
    let values = [load(simd, one, at), load(simd, other, at)];
    store(lanes.select(values[1], values[0]), one, at);
    store(lanes.select(values[0], values[1]), other, at);
}
