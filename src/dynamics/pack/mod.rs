//! Several storages as one motion, between the decisions that connect them.
//!
//! A connected storage that reaches a limit ends the stretch, and that is no failure: only a
//! [decision](decision) that finds none left is one. The pack's charge is the sum of its units'.

mod crossing;
mod decision;
mod unit;

use self::unit::{Role, Unit, UnitState};
use super::{Direction, Failure, Motion, Passage, Window};
use crate::model::{Bank, Storage};

/// The lowest sum within a stretch is looked for at this many points. It only affects what is shown.
const SEARCH_POINTS: u32 = 8;

pub struct Pack {
    units: Vec<Unit>,
    /// A smaller net power is rounding noise.
    still: f64,
    /// The shifts that break ties, all together.
    tie: f64,
}

pub struct PackState {
    slots: Vec<Slot>,
    /// All units that are left are connected together.
    is_parallel: bool,
    /// The net power at the last instant, if that was positive, and otherwise 0.
    surplus: f64,
}

/// What changes of one unit.
#[derive(Clone)]
struct Slot {
    state: UnitState,
    role: Role,
    /// Its share of the net power. A resting unit has one only to make up its leak.
    share: f64,
    /// It is not left for draining.
    is_empty: bool,
    /// It is not left for charging.
    is_full: bool,
    /// The limit that it has just reached, until a decision has heard of it.
    limit: Option<Failure>,
    /// A step waits for its own charge to leave this.
    window: Window,
}

impl Clone for PackState {
    fn clone(&self) -> Self {
        Self {
            slots: self.slots.clone(),
            ..*self
        }
    }

    /// Unlike the derived one, this keeps its memory.
    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.slots.clone_from(&source.slots);
        self.is_parallel = source.is_parallel;
        self.surplus = source.surplus;
    }
}

impl PackState {
    /// Lets each unit's own charge end a stretch.
    pub fn watch(&mut self, windows: &[Window]) {
        for (slot, window) in self.slots.iter_mut().zip(windows) {
            slot.window = *window;
        }
    }
}

impl Slot {
    #[inline]
    fn power(&self, unit: &Unit, net_power: f64) -> f64 {
        (self.share * net_power).min(unit.max_charge)
    }
}

impl Pack {
    pub fn new<'a>(storages: impl Iterator<Item = &'a Storage> + Clone) -> Self {
        Self {
            units: storages.clone().map(Unit::new).collect(),
            still: storages
                .clone()
                .map(Storage::still)
                .fold(f64::INFINITY, f64::min),
            tie: storages.map(Storage::tie).sum(),
        }
    }

    pub fn len(&self) -> usize {
        self.units.len()
    }

    /// A unit's charge, and how near a threshold it counts as equal.
    #[inline]
    pub fn reading(&self, state: &PackState, unit: usize) -> (f64, f64) {
        let own = &self.units[unit];
        (
            own.charge(&state.slots[unit].state),
            Bank::EQUAL_TIES * own.tie,
        )
    }

    /// At least the energy that the devices can get within `hours`, beside what they feed. Without
    /// any charging, a unit that has run empty stays out of use.
    pub fn most_energy(&self, state: &PackState, hours: f64, may_charge: bool) -> f64 {
        let usable = self
            .each(state)
            .filter(|(_, slot)| may_charge || !slot.is_empty);
        usable
            .map(|(unit, slot)| unit.most_energy(&slot.state, hours))
            .sum()
    }

    /// Whether connecting either of two units comes to the same.
    pub fn are_alike(&self, state: &PackState, one: usize, other: usize) -> bool {
        let [own, others] = [one, other].map(|unit| &state.slots[unit]);
        own.state == others.state
            && (own.is_empty, own.is_full) == (others.is_empty, others.is_full)
            && self.units[one].is_like(&self.units[other])
    }

    fn each<'a>(&'a self, state: &'a PackState) -> impl Iterator<Item = (&'a Unit, &'a Slot)> {
        self.units.iter().zip(&state.slots)
    }

    fn is_overloaded(&self, state: &PackState, power: f64) -> bool {
        self.each(state)
            .any(|(unit, slot)| slot.share * power < unit.least_power)
    }

    /// Moves every unit on, and says whether a connected one has a limit on the way.
    #[inline]
    fn move_on(&self, state: &mut PackState, power: f64, hours: f64) -> bool {
        let mut has_met_limit = false;
        for (unit, slot) in self.units.iter().zip(&mut state.slots) {
            let power = slot.power(unit, power);
            has_met_limit |= unit.advance(&mut slot.state, slot.role, power, hours);
        }
        has_met_limit
    }

    /// Marks each further connected unit that only rounding keeps from a limit.
    fn find_limits_reached_too(&self, state: &mut PackState, power: f64) {
        for (unit, slot) in self.units.iter().zip(&mut state.slots) {
            if slot.role == Role::Resting || slot.limit.is_some() {
                continue;
            }

            let power = slot.power(unit, power);
            let speed = unit.rate(&slot.state, slot.role, power).abs();
            if speed > self.still {
                let hours = Bank::TOGETHER_TIES * unit.tie / speed;
                let limit = unit.first_limit(&slot.state, slot.role, power, hours);
                slot.limit = limit.map(|(_, failure)| failure);
            }
        }
    }

    /// When the first connected unit reaches a limit, which unit that is, and which limit.
    fn first_limit(
        &self,
        state: &PackState,
        power: f64,
        hours: f64,
    ) -> Option<(f64, usize, Failure)> {
        let connected = self
            .each(state)
            .enumerate()
            .filter(|(_, (_, slot))| slot.role != Role::Resting);
        let limits = connected.filter_map(|(index, (unit, slot))| {
            let (time, failure) =
                unit.first_limit(&slot.state, slot.role, slot.power(unit, power), hours)?;
            Some((time, index, failure))
        });
        limits.min_by(|one, other| one.0.total_cmp(&other.0))
    }
}

impl Motion for Pack {
    type State = PackState;

    const EQUAL_TIES: f64 = Bank::EQUAL_TIES;

    /// The first unit is connected.
    fn initial(&self) -> PackState {
        let slot = |unit: &Unit| Slot {
            state: unit.initial(),
            role: Role::Resting,
            share: 0.0,
            is_empty: false,
            is_full: false,
            limit: None,
            window: Window::OPEN,
        };
        let mut state = PackState {
            slots: self.units.iter().map(slot).collect(),
            is_parallel: false,
            surplus: 0.0,
        };
        self.connect(&mut state, 0, Direction::Falling);
        state
    }

    #[inline]
    fn charge(&self, state: &PackState) -> f64 {
        self.each(state)
            .map(|(unit, slot)| unit.charge(&slot.state))
            .sum()
    }

    fn member_charges(&self, state: &PackState) -> Vec<f64> {
        self.each(state)
            .map(|(unit, slot)| unit.charge(&slot.state))
            .collect()
    }

    fn advance(&self, state: &mut PackState, power: f64, hours: f64) -> Option<Failure> {
        self.move_on(state, power, hours);
        None
    }

    fn pass(
        &self,
        mut state: PackState,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> Passage<PackState> {
        if self.is_overloaded(&state, power) {
            return Passage {
                end: state,
                hours: 0.0,
                failure: Some(Failure::Overloaded),
            };
        }

        let limit = self.first_limit(&state, power, hours);
        let up_to_limit = limit.map_or(hours, |(time, ..)| time);
        let hours = self.up_to_a_threshold(&state, power, up_to_limit, window);

        self.move_on(&mut state, power, hours);
        if let Some((_, unit, failure)) = limit.filter(|_| hours >= up_to_limit) {
            state.slots[unit].limit = Some(failure);
            self.find_limits_reached_too(&mut state, power);
        }
        Passage {
            end: state,
            hours,
            failure: None,
        }
    }

    #[inline]
    fn advance_if_uneventful(
        &self,
        state: &mut PackState,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> bool {
        let is_watched = !window.is_open() || state.slots.iter().any(|slot| !slot.window.is_open());
        !is_watched && !self.is_overloaded(state, power) && !self.move_on(state, power, hours)
    }

    /// Which unit will move is decided only after the devices have acted, so a strict comparison
    /// cannot go by the rate. It holds once the charge has left its threshold.
    fn rate(&self, _: &PackState, _: f64) -> f64 {
        0.0
    }

    fn longest_wait(&self) -> f64 {
        let of_unit = self.units.iter().map(Unit::longest_wait);
        of_unit.fold(f64::INFINITY, f64::min)
    }

    fn first_crossing(
        &self,
        start: &PackState,
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64> {
        self.sum_crossing(start, power, hours, level, direction)
    }

    fn lowest_before_end(&self, start: &PackState, power: f64, hours: f64) -> f64 {
        let mut lowest = self.charge(start);
        if power <= 0.0 {
            return lowest;
        }

        let mut state = start.clone();
        for _ in 1..SEARCH_POINTS {
            self.move_on(&mut state, power, hours / f64::from(SEARCH_POINTS));
            lowest = lowest.min(self.charge(&state));
        }
        lowest
    }

    /// What the units that are left have at hand.
    fn distance(&self, toward: Failure, end: &PackState, power: f64) -> f64 {
        let direction = match toward {
            Failure::Depleted if power <= 0.0 => Direction::Falling,
            Failure::Overcharged if power > 0.0 => Direction::Rising,
            _ => return f64::INFINITY,
        };
        let left = self.left(end, direction);
        left.map(|unit| self.margin(end, unit, direction).max(0.0))
            .sum()
    }
}
