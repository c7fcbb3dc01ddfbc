//! How a storage moves under constant power, in Wh, W and h.
//!
//! May import `model` and the base.

mod affine;
mod battery;
mod enduring;
mod kibam;
mod linear;
mod matrix;
mod noise;
mod pack;
mod strides;
mod wells;
mod window;

pub use affine::{Affine, LARGEST_VALUE, Planar, Spectrum};
pub use battery::Battery;
pub use enduring::{Enduring, Holding, Shortage};
pub use kibam::Kibam;
pub use linear::Linear;
pub use noise::{Curved, DRAWDOWN_EXPONENT, Diffusion, FURTHEST_EXCURSION, Flows, Noisy, REACH};
pub use pack::{Pack, PackState};
pub use wells::Wells;
pub use window::Window;

use crate::model::{Model, Storage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Depleted,
    Overcharged,
    /// The demand exceeds `max_discharge`, which the event loop finds.
    Overloaded,
}

/// The way in which the charge passes a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Falling,
    Rising,
}

/// A stretch shorter than this share of the time so far is a rounding error between two steps that
/// end together.
pub const INSTANT_SHARE: f64 = 1e-14;

/// In hours. Far beyond any life, and short enough that rounding noise does not add up.
const LONGEST_WAIT: f64 = 1e12;

/// The equations of motion of one kind of storage. A `power` is the devices' net power, before
/// losses and any leak, and stays constant for `hours`.
pub trait Motion {
    type State: Clone;

    /// The charge equals a threshold within this many times the shift that breaks ties.
    const EQUAL_TIES: f64 = 1.0;

    fn initial(&self) -> Self::State;

    /// What results show: a linear battery's charge, the height of a KiBaM's available well, or a
    /// custom storage's first bounded variable.
    fn charge(&self, state: &Self::State) -> f64;

    /// That of each storage, if there are several.
    fn member_charges(&self, _state: &Self::State) -> Vec<f64> {
        Vec::new()
    }

    /// Gives the next stretch its white noise, which adds this variance to the energy in an hour.
    #[inline(always)]
    fn begin_stretch(&self, _state: &mut Self::State, _intensity: f64) {}

    /// Into how many pieces the latest stretch was cut, each about as dear as a step.
    fn latest_pieces(&self) -> u64 {
        1
    }

    /// Moves the state on by a positive time. After a failure it lies at or beyond the limit.
    fn advance(&self, state: &mut Self::State, power: f64, hours: f64) -> Option<Failure>;

    /// Moves on until the stretch ends, fails, or first reaches an edge of the window.
    fn pass(
        &self,
        start: Self::State,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> Passage<Self::State>;

    /// A quick way through most stretches. It returns true, with the state moved on, only if the
    /// stretch does not fail and stays clear of the window's edges. Otherwise the state is of no use.
    fn advance_if_uneventful(
        &self,
        state: &mut Self::State,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> bool;

    /// How fast the charge changes, or 0 if that is rounding noise or a clamp holds it.
    fn rate(&self, state: &Self::State, power: f64) -> f64;

    /// A charge that has not reached a level after this many hours is taken never to reach it.
    fn longest_wait(&self) -> f64 {
        LONGEST_WAIT
    }

    /// When the charge first passes `level` in this direction, even if it comes back before the
    /// stretch ends. It starts on the near side of the level, or on it. A crossing that comes after
    /// a failure may or may not be found.
    fn first_crossing(
        &self,
        start: &Self::State,
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64>;

    /// The least charge at the start of a stretch and at any dip within it.
    fn lowest_before_end(&self, start: &Self::State, power: f64, hours: f64) -> f64;

    /// How far a stretch under this power has ended from a failure. It only steers a search.
    fn distance(&self, toward: Failure, end: &Self::State, power: f64) -> f64;

    fn charge_after(&self, start: &Self::State, power: f64, hours: f64) -> f64 {
        let mut state = start.clone();
        self.advance(&mut state, power, hours);
        self.charge(&state)
    }
}

/// How far a stretch has got.
pub struct Passage<State> {
    pub end: State,
    pub hours: f64,
    pub failure: Option<Failure>,
}

/// The [`Motion`] that suits a storage.
pub enum Dynamics {
    Linear(Linear),
    Kibam(Kibam),
    Affine(Box<Affine>),
    Pack(Pack),
}

impl Dynamics {
    /// Those of a typical run.
    pub fn of_model(model: &Model) -> Self {
        match model.bank {
            Some(_) => Self::Pack(Pack::new(model.storages())),
            None => Self::new(&model.storage),
        }
    }

    /// Those of a run that has drawn these `values`, and with them this `storage`.
    #[inline(always)]
    pub fn of_run(model: &Model, storage: &Storage, values: &[f64]) -> Self {
        let Some(bank) = &model.bank else {
            return Self::new(storage);
        };

        let mut members = Vec::new();
        for member in &bank.members {
            members.push(match &member.drawn_storage {
                Some(drawn) => drawn.value.map(&|field| field.evaluate(values)),
                None => member.storage.clone(),
            });
        }
        Self::Pack(Pack::new(members.iter()))
    }

    pub fn new(storage: &Storage) -> Self {
        let Some(battery) = Battery::new(storage) else {
            return Self::Affine(Box::new(Affine::new(storage)));
        };
        match battery.wells {
            Some(wells) => Self::Kibam(Kibam { battery, wells }),
            None => Self::Linear(Linear::new(battery)),
        }
    }
}

impl Battery {
    /// The end of a stretch, and whether it fails, for code that treats both batteries alike. A
    /// linear battery's gap is 0.
    #[inline]
    pub fn advance(&self, start: [f64; 2], power: f64, hours: f64) -> ([f64; 2], Option<Failure>) {
        let mut state = start;
        let failure = match self.wells {
            Some(wells) => Kibam {
                battery: *self,
                wells,
            }
            .advance(&mut state, power, hours),
            None => Linear::new(*self).advance(&mut state[0], power, hours),
        };
        (state, failure)
    }
}

impl Direction {
    pub fn sign(self) -> f64 {
        match self {
            Self::Falling => -1.0,
            Self::Rising => 1.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Direction::{Falling, Rising};
    use super::*;
    use crate::language::model_of;

    fn storage(text: &str) -> Storage {
        model_of(&format!("{text}\nprofile {{ idle for 1 h }}")).storage
    }

    #[test]
    fn a_linear_battery_crosses_where_its_line_does() {
        let text = "storage linear { capacity = 100; initial = 60; discharge_efficiency = 0.5; when_full = clamp }";
        let Dynamics::Linear(battery) = Dynamics::new(&storage(text)) else {
            panic!("it is linear")
        };
        let crossing = |power, level, direction| {
            battery.first_crossing(&battery.initial(), power, 10.0, level, direction)
        };

        assert_eq!(crossing(-5.0, 40.0, Falling), Some(2.0));
        assert_eq!(crossing(5.0, 80.0, Rising), Some(4.0));
        assert_eq!(crossing(5.0, 40.0, Falling), None);
        assert_eq!(crossing(1.0, 80.0, Rising), None);
        assert_eq!(crossing(50.0, 101.0, Rising), None, "the clamp holds it");
    }

    /// With c = 1/2 and k' = 1, a gap of -40 Wh at a total of 50 Wh under -2 W gives the height
    /// `48 - 2 t - 18 exp(-t)`. It recovers until `ln 9` hours, and then falls again.
    #[test]
    fn a_crossing_that_is_undone_within_the_stretch_is_found() {
        let height = |time: f64| 48.0 - 2.0 * time - 18.0 * (-time).exp();
        let kibam = storage("storage kibam { capacity = 100; c = 0.5; k_prime = 1 }");
        let custom = storage(
            "storage custom { capacity = 100; var a = 30 in [0, 100]; var b = 70
             der(a) = 2 * power + (b - a) / 2; der(b) = (a - b) / 2 }",
        );
        let Dynamics::Kibam(battery) = Dynamics::new(&kibam) else {
            panic!("it is a KiBaM")
        };
        let affine = Affine::new(&custom);

        let peak = height(9_f64.ln());
        for (level, direction, expected) in [
            (height(1.0), Rising, Some(1.0)),
            (height(2.19), Rising, Some(2.19)),
            (peak + 1e-6, Rising, None),
            (height(11.0), Falling, Some(11.0)),
            (height(12.5), Falling, None),
        ] {
            for found in [
                battery.first_crossing(&[50.0, -40.0], -2.0, 12.0, level, direction),
                affine.first_crossing(&affine.initial(), -2.0, 12.0, level, direction),
            ] {
                assert_eq!(found.is_some(), expected.is_some(), "{level}");
                assert!(
                    (found.unwrap_or(0.0) - expected.unwrap_or(0.0)).abs() < 1e-9,
                    "{found:?}"
                );
            }
        }
    }
}
