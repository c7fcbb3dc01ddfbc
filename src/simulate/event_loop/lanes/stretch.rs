//! Moves every lane to its next switch, in vector registers, where nothing happens on the way.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::column::{Column, LANES, LaneSet, VECTORS, load, set_of, store};
use super::tape::Row;
use crate::dynamics::{Battery, Wells};
use crate::simulate::vector::{Mask, Vector, exp, settled};

/// A KiBaM's height is at its clamp within this share of the shift that breaks ties.
const AT_THE_CLAMP_TIES: f64 = 1e-3;

/// What is the same in all lanes.
#[derive(Clone, Copy)]
pub struct Rules {
    pub battery: Battery,
    /// The least and greatest net power that the storage takes.
    pub power_limits: [f64; 2],
    /// A stretch shorter than this share of the time so far is a rounding error.
    pub instant_share: f64,
    /// Times keep what rounding drops from them.
    pub is_compensated: bool,
}

/// Where each lane's run has got to.
#[repr(C, align(64))]
pub struct Front {
    /// The two parts of a compensated sum.
    pub now: Column,
    pub now_error: Column,
    /// The battery's total charge, and for a KiBaM the gap between its wells.
    pub total: Column,
    pub gap: Column,
    /// The net power of the taped devices.
    pub taped_power: Column,
}

/// What the devices without a tape mean for each lane.
#[repr(C, align(64))]
pub struct Outlook {
    pub power: Column,
    /// The horizon, a time that a step waits for, or when such a device is due.
    pub limit: Column,
    /// Nothing happens while the charge is strictly between these.
    pub low: Column,
    pub high: Column,
}

#[derive(Clone, Copy)]
pub struct Moved {
    /// The lanes in which nothing happens before the switch or the limit, whichever comes first.
    pub uneventful: LaneSet,
    /// Those in which the switch comes first.
    pub switching: LaneSet,
}

/// One stretch of all lanes, up to the switches of a row.
pub struct Stretch<'a> {
    pub rules: &'a Rules,
    pub outlook: &'a Outlook,
    pub start: &'a Front,
    pub row: &'a Row,
}

impl Front {
    pub const ZERO: Self = Self {
        now: [0.0; LANES],
        now_error: [0.0; LANES],
        total: [0.0; LANES],
        gap: [0.0; LANES],
        taped_power: [0.0; LANES],
    };

    pub fn copy_lane(&mut self, other: &Self, lane: usize) {
        self.now[lane] = other.now[lane];
        self.now_error[lane] = other.now_error[lane];
        self.total[lane] = other.total[lane];
        self.gap[lane] = other.gap[lane];
        self.taped_power[lane] = other.taped_power[lane];
    }
}

impl Outlook {
    pub const ZERO: Self = Self {
        power: [0.0; LANES],
        limit: [0.0; LANES],
        low: [0.0; LANES],
        high: [0.0; LANES],
    };
}

impl Stretch<'_> {
    /// Fills in the `end`, which is right for the lanes that are uneventful and switching. Writing
    /// it in all lanes is much quicker than waiting to see in which.
    pub fn pass(&self, level: Level, end: &mut Front) -> Moved {
        let rules = self.rules;
        dispatch!(level, simd => match (rules.battery.wells, rules.is_compensated) {
            (None, false) => self.pass_with(simd, None, false, end),
            (None, true) => self.pass_with(simd, None, true, end),
            (Some(wells), is_compensated) => self.pass_with(simd, Some(wells), is_compensated, end),
        })
    }

    #[inline(always)]
    fn pass_with<S: Simd>(
        &self,
        simd: S,
        wells: Option<Wells>,
        is_compensated: bool,
        end: &mut Front,
    ) -> Moved {
        let Self {
            rules,
            outlook,
            start,
            row,
        } = *self;
        let battery = rules.battery;
        let [least, greatest] = rules.power_limits;
        let instant_share = rules.instant_share;
        let zero = Vector::splat(simd, 0.0);
        let mut uneventful = 0;
        let mut switching = 0;

        for at in 0..VECTORS {
            let now = load(simd, &start.now, at);
            let time = load(simd, &row.time, at);
            let limit = load(simd, &outlook.limit, at);
            let is_switching = time.simd_lt(limit);

            let mut length = time.min(limit) - now;
            let mut errors = [zero; 2];
            if is_compensated {
                let end_error = is_switching.select(load(simd, &row.time_error, at), zero);
                errors = [load(simd, &start.now_error, at), end_error];
                length += errors[1] - errors[0];
            }

            // Steps that end together leave no stretch between them.
            let takes_time = length.simd_gt(now * instant_share);
            let hours = takes_time.select(length, zero);

            let taped_power = load(simd, &start.taped_power, at);
            let power = (taped_power + load(simd, &outlook.power, at)).min(greatest);
            let inflow = (power * battery.losses.charging).min(power * battery.losses.draining);
            let inflow = inflow - battery.leak;

            let state = [load(simd, &start.total, at), load(simd, &start.gap, at)];
            let range = [load(simd, &outlook.low, at), load(simd, &outlook.high, at)];
            let ([total, gap], stays_clear) = match &wells {
                None => move_linear(&battery, state, inflow, hours, range),
                Some(wells) => move_wells(&battery, wells, state, inflow, hours, range),
            };
            uneventful |= set_of(power.simd_ge(least) & stays_clear, at);
            switching |= set_of(is_switching, at);

            let change = load(simd, &row.change, at);
            store(taped_power + change, &mut end.taped_power, at);
            store(takes_time.select(time, now), &mut end.now, at);
            store(total, &mut end.total, at);
            if is_compensated {
                let error = takes_time.select(errors[1], errors[0]);
                store(error, &mut end.now_error, at);
            }
            if wells.is_some() {
                store(gap, &mut end.gap, at);
            }
        }

        Moved {
            uneventful,
            switching,
        }
    }
}

/// The state after `hours`, and whether the charge has stayed inside the `range`.
#[inline(always)]
fn move_linear<S: Simd>(
    battery: &Battery,
    [total, gap]: [Vector<S>; 2],
    inflow: Vector<S>,
    hours: Vector<S>,
    range: [Vector<S>; 2],
) -> ([Vector<S>; 2], Mask<S>) {
    let top = if battery.clamps {
        battery.high
    } else {
        f64::INFINITY
    };
    let total = (total + inflow * hours).min(top);
    ([total, gap], is_inside(total, range))
}

/// The same for a KiBaM. A stretch in which the clamp begins to hold does not count as inside.
#[inline(always)]
fn move_wells<S: Simd>(
    battery: &Battery,
    wells: &Wells,
    start: [Vector<S>; 2],
    inflow: Vector<S>,
    hours: Vector<S>,
    range: [Vector<S>; 2],
) -> ([Vector<S>; 2], Mask<S>) {
    let mut end = wells.after(start, inflow, hours, settled(wells.k_prime, hours));
    let mut height = wells.height(end);
    let rise = wells.rise(start[1], inflow);

    if battery.clamps {
        let least_top = battery.high - AT_THE_CLAMP_TIES * battery.tie;
        let is_rising = rise.simd_gt(0.0) & inflow.simd_gt(0.0);
        let is_held = wells.height(start).simd_ge(least_top) & is_rising;
        if is_held.any_true() {
            let top = Vector::splat(hours.simd, battery.high);
            let held = wells.held(start, top, exp(hours * -(wells.c * wells.k_prime)));
            end = [
                is_held.select(held[0], end[0]),
                is_held.select(held[1], end[1]),
            ];
            height = is_held.select(top, height);
        }
    }

    // A height that first goes against the power gets no further than the bound well's.
    let may_turn = (rise * inflow).simd_lt(0.0);
    let turns_inside = !may_turn | is_inside(wells.bound_height(start), range);
    (end, is_inside(height, range) & turns_inside)
}

#[inline(always)]
fn is_inside<S: Simd>(charge: Vector<S>, [low, high]: [Vector<S>; 2]) -> Mask<S> {
    charge.simd_gt(low) & charge.simd_lt(high)
}
