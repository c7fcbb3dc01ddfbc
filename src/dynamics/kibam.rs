//! The KiBaM between its limits. A state is `[total, gap]`, as in [`Wells`].

use super::{Battery, Direction, Failure, Holding, Motion, Passage, Wells, Window};

/// A crossing is timed to this share of its stretch. Newton's method has then long converged.
const CROSSING_TOLERANCE: f64 = 1e-12;
/// Rounding moves the height of an empty well by less than this share of the shift that breaks ties.
const ROUNDING_TIES: f64 = 1e-3;

/// A [`Battery`] with its wells.
#[derive(Clone, Copy)]
pub struct Kibam {
    pub(super) battery: Battery,
    pub(super) wells: Wells,
}

impl Motion for Kibam {
    type State = [f64; 2];

    #[inline(always)]
    fn initial(&self) -> [f64; 2] {
        [self.battery.initial, 0.0]
    }

    #[inline(always)]
    fn charge(&self, state: &[f64; 2]) -> f64 {
        self.wells.height(*state)
    }

    #[inline(always)]
    fn advance(&self, state: &mut [f64; 2], power: f64, hours: f64) -> Option<Failure> {
        let Self { battery, wells } = self;
        let power = battery.after_losses(power);
        let start = *state;
        *state = wells.at(start, power, hours);

        let failure = battery.failure(wells.height(*state), power);
        if failure == Some(Failure::Overcharged) && battery.clamps {
            *state = wells.clamped(start, power, hours, battery.high);
            return None;
        }
        failure
    }

    #[inline(always)]
    fn pass(&self, start: [f64; 2], power: f64, hours: f64, window: &Window) -> Passage<[f64; 2]> {
        self.battery.pass(self, start, power, hours, window)
    }

    #[inline(always)]
    fn advance_if_uneventful(
        &self,
        state: &mut [f64; 2],
        power: f64,
        hours: f64,
        window: &Window,
    ) -> bool {
        // A height that first goes against the power gets no further than the bound well's.
        let inflow = self.battery.after_losses(power);
        let may_turn = self.wells.rise(state[1], inflow) * inflow < 0.0;
        let may_touch_an_edge = may_turn && window.is_near_an_edge(self.wells.bound_height(*state));

        !may_touch_an_edge
            && self.advance(state, power, hours).is_none()
            && !window.is_near_an_edge(self.charge(state))
    }

    fn rate(&self, state: &[f64; 2], power: f64) -> f64 {
        let rise = self.wells.rise(state[1], self.battery.after_losses(power));
        self.battery.rate(self.charge(state), rise)
    }

    fn first_crossing(
        &self,
        start: &[f64; 2],
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64> {
        let Self { battery, wells } = self;
        let level = battery.reachable(level)?;
        let power = battery.after_losses(power);
        let sign = direction.sign();

        // Find the moment at which the height has gone furthest in that direction.
        let is_heading_there = sign * wells.rise(start[1], power) > 0.0;
        let furthest = match wells.turn(start[1], power) {
            Some(turn) if is_heading_there => turn.min(hours),
            None if !is_heading_there && sign * power <= 0.0 => return None,
            _ => hours,
        };

        let height = wells.height(wells.at(*start, power, furthest));
        let is_reached = sign * (height - level) >= 0.0;
        is_reached.then(|| {
            wells.passage(
                *start,
                power,
                furthest,
                level,
                sign,
                CROSSING_TOLERANCE * furthest,
            )
        })
    }

    #[inline(always)]
    fn lowest_before_end(&self, start: &[f64; 2], power: f64, hours: f64) -> f64 {
        let Self { battery, wells } = self;
        let power = battery.after_losses(power);
        let dip = (power > 0.0).then(|| wells.turn(start[1], power)).flatten();
        match dip {
            Some(dip) => wells.height(wells.at(*start, power, dip.min(hours))),
            None => wells.height(*start),
        }
    }

    #[inline(always)]
    fn distance(&self, toward: Failure, end: &[f64; 2], power: f64) -> f64 {
        self.battery.distance(toward, self.charge(end), power)
    }
}

impl Holding for Kibam {
    fn clamping(&self) -> Self {
        Self {
            battery: self.battery.clamping(),
            wells: self.wells,
        }
    }

    #[inline(always)]
    fn spilled(&self, before: &[f64; 2], after: &[f64; 2], power: f64, hours: f64) -> f64 {
        let gain = after[0] - before[0];
        self.battery.spilled(self.charge(after), gain, power, hours)
    }

    fn stays_empty(&self, state: &[f64; 2], power: f64) -> bool {
        let battery = &self.battery;
        let is_empty = self.charge(state) <= battery.low + ROUNDING_TIES * battery.tie;
        is_empty && self.rate(state, power) < 0.0
    }

    /// The bound well drains into the empty one at the rate `c k'`, and a leak is served first.
    fn hold_empty(&self, state: &mut [f64; 2], hours: f64) -> f64 {
        let Self { battery, wells } = self;
        let rate = wells.c * wells.k_prime;
        let bound = (1.0 - wells.c) * (wells.bound_height(*state) - battery.low).max(0.0);
        *state = wells.held(*state, battery.low, (-rate * hours).exp());

        let inflow = rate * bound;
        if inflow <= battery.leak {
            return 0.0;
        }
        let serving = hours.min((inflow / battery.leak).ln() / rate);
        let given = -bound * (-rate * serving).exp_m1() - battery.leak * serving;
        given / battery.losses.draining
    }
}
