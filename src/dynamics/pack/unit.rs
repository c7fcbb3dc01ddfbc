//! One storage of a pack, of any kind.

use crate::dynamics::{Affine, Battery, Direction, Failure, Kibam, Linear, Motion, Window};
use crate::model::{Storage, WhenFull};

/// Stands in for the bounds of a custom storage that nothing stops.
const NO_BOUND: f64 = 1e90;

pub struct Unit {
    flows: Flows,
    pub capacity: f64,
    pub tie: f64,
    /// Its surplus is discarded if it is the last to fill up.
    pub clamps: bool,
    /// A lower power overloads it.
    pub least_power: f64,
    pub max_charge: f64,
    /// The power that makes up its leak, before losses.
    pub upkeep: f64,
    /// The stated limits of its charge.
    limits: [f64; 2],
    /// The energy that is at hand for each Wh of its charge.
    available_share: f64,
    discharge_efficiency: f64,
}

enum Flows {
    /// The first stops when it is full, and the second discards its surplus.
    Battery([Battery; 2]),
    /// The first stops at its bounds, and the second has none.
    Custom(Box<[Affine; 2]>),
}

/// A battery's total and gap, or a custom storage's variables.
#[derive(Clone, PartialEq)]
pub enum UnitState {
    Battery([f64; 2]),
    Custom(Vec<f64>),
}

/// How a unit takes part in a stretch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It is connected, and a limit ends the stretch.
    Stopping,
    /// It is connected, and discards its surplus.
    Clamped,
    Resting,
}

/// Evaluates `$body` with the motion and the state that suit a unit.
macro_rules! with_motion {
    ($unit:expr, $state:expr, $role:expr, |$motion:ident, $own:ident| $body:expr) => {
        match (&$unit.flows, $state) {
            (Flows::Battery(batteries), UnitState::Battery(pair)) => {
                let battery = batteries[usize::from($role == Role::Clamped)];
                match battery.wells {
                    Some(wells) => {
                        let $motion = &Kibam { battery, wells };
                        let $own = pair;
                        $body
                    }
                    None => {
                        let $motion = &Linear::new(battery);
                        let [$own, _] = pair;
                        $body
                    }
                }
            }
            (Flows::Custom(flows), UnitState::Custom($own)) => {
                let $motion = &flows[usize::from($role == Role::Resting)];
                $body
            }
            _ => unreachable!("a unit makes its own states"),
        }
    };
}

impl Unit {
    pub fn new(storage: &Storage) -> Self {
        let stopping = Storage {
            when_full: WhenFull::Error,
            ..storage.clone()
        };
        let battery = Battery::new(&stopping);
        let flows = match battery {
            Some(battery) => Flows::Battery([battery, battery.clamping()]),
            None => Flows::Custom(Box::new([Affine::new(storage), unbounded(stopping)])),
        };

        let max_discharge = storage
            .max_discharge
            .map_or(f64::INFINITY, |limit| limit.value);
        Self {
            flows,
            capacity: storage.capacity,
            tie: storage.tie(),
            clamps: storage.when_full == WhenFull::Clamp,
            least_power: -storage.overload_threshold(max_discharge),
            max_charge: storage
                .max_charge
                .map_or(f64::INFINITY, |limit| limit.value),
            upkeep: storage.leak() / storage.charge_efficiency,
            limits: storage.charge_limits(),
            available_share: battery
                .and_then(|own| own.wells)
                .map_or(1.0, |wells| wells.c),
            discharge_efficiency: storage.discharge_efficiency,
        }
    }

    pub fn initial(&self) -> UnitState {
        match &self.flows {
            Flows::Battery([battery, _]) => UnitState::Battery([battery.initial, 0.0]),
            Flows::Custom(flows) => UnitState::Custom(flows[0].initial()),
        }
    }

    /// Whether the two are batteries that nothing tells apart.
    pub fn is_like(&self, other: &Self) -> bool {
        let (Flows::Battery(own), Flows::Battery(others)) = (&self.flows, &other.flows) else {
            return false;
        };
        let limits = |unit: &Self| (unit.clamps, unit.least_power, unit.max_charge);
        own == others && limits(self) == limits(other)
    }

    #[inline]
    pub fn charge(&self, state: &UnitState) -> f64 {
        with_motion!(self, state, Role::Resting, |motion, own| motion.charge(own))
    }

    /// The energy at hand above its reserve, or the room under its capacity.
    pub fn margin(&self, state: &UnitState, direction: Direction) -> f64 {
        let [low, high] = self.limits;
        let height = match direction {
            Direction::Falling => self.charge(state) - low,
            Direction::Rising => high - self.charge(state),
        };
        self.available_share * height
    }

    /// Moves on, and says whether a limit lies on the way.
    #[inline]
    pub fn advance(&self, state: &mut UnitState, role: Role, power: f64, hours: f64) -> bool {
        let failure = with_motion!(self, state, role, |motion, own| motion
            .advance(own, power, hours));
        failure.is_some() && role != Role::Resting
    }

    /// When a connected unit first reaches a limit, and which.
    pub fn first_limit(
        &self,
        state: &UnitState,
        role: Role,
        power: f64,
        hours: f64,
    ) -> Option<(f64, Failure)> {
        with_motion!(self, state, role, |motion, own| {
            let passage = motion.pass(own.to_owned(), power, hours, &Window::OPEN);
            passage.failure.map(|failure| (passage.hours, failure))
        })
    }

    pub fn first_crossing(
        &self,
        state: &UnitState,
        role: Role,
        power: f64,
        hours: f64,
        (level, direction): (f64, Direction),
    ) -> Option<f64> {
        with_motion!(self, state, role, |motion, own| {
            motion.first_crossing(own, power, hours, level, direction)
        })
    }

    pub fn longest_wait(&self) -> f64 {
        with_motion!(self, &self.initial(), Role::Stopping, |motion, _state| {
            motion.longest_wait()
        })
    }

    pub fn rate(&self, state: &UnitState, role: Role, power: f64) -> f64 {
        with_motion!(self, state, role, |motion, own| motion.rate(own, power))
    }

    /// A custom storage at its lifted upper bound would count as full even while it drains.
    pub fn leave_upper_limit(&self, state: &mut UnitState) {
        if let (Flows::Custom(flows), UnitState::Custom(variables)) = (&self.flows, state) {
            flows[0].lower_from_limits(variables, self.tie);
        }
    }

    /// At least the energy that it can give to the devices within `hours`, if it is not charged.
    /// A KiBaM gives the most if its available well is emptied at once, and then kept empty.
    pub fn most_energy(&self, state: &UnitState, hours: f64) -> f64 {
        let (Flows::Battery([battery, _]), UnitState::Battery(pair)) = (&self.flows, state) else {
            return f64::INFINITY;
        };

        let at_hand = self.available_share * (battery.height(*pair) - battery.low).max(0.0);
        let flowing_in = battery.wells.map_or(0.0, |wells| {
            let bound = (1.0 - wells.c) * (wells.bound_height(*pair) - battery.low).max(0.0);

            // A leak may take a resting well under its limit, which draws the bound one faster.
            let hours = if battery.leak > 0.0 {
                f64::INFINITY
            } else {
                hours
            };
            -bound * (-wells.c * wells.k_prime * hours).exp_m1()
        });
        self.discharge_efficiency * (at_hand + flowing_in)
    }
}

fn unbounded(mut storage: Storage) -> Affine {
    for variable in &mut storage.variables {
        variable.bounds = variable.bounds.map(|_| [-NO_BOUND, NO_BOUND]);
    }
    Affine::new(&storage)
}
