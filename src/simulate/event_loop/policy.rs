//! Makes a pack's decisions by a policy.

use super::devices::Devices;
use super::steering::Steering;
use crate::dynamics::{Direction, Failure, Motion, Pack, PackState};
use crate::model::{Distribution, Policy};
use crate::simulate::draws::Draws;

pub struct Switchboard<'a> {
    pack: &'a Pack,
    policy: Policy,
    /// The first unit whose turn it may be.
    next_in_turn: usize,
    /// The unit that has taken over at a limit since the last step started, and its charge then.
    handover: Option<(usize, f64)>,
}

impl<'a> Switchboard<'a> {
    pub fn new(pack: &'a Pack, policy: Policy) -> Self {
        Self {
            pack,
            policy,
            next_in_turn: 0,
            handover: None,
        }
    }

    /// The state before the first decision.
    pub fn initial(&self) -> PackState {
        let mut state = self.pack.initial();
        if self.policy == Policy::Parallel {
            self.pack.connect_all(&mut state, Direction::Falling);
        }
        state
    }

    fn decide<D: Draws>(
        &mut self,
        state: &mut PackState,
        devices: &mut Devices<D>,
        direction: Direction,
        has_switched: bool,
    ) {
        let Some(chosen) = self.choose(state, devices, direction) else {
            return self.pack.connect_all(state, direction);
        };
        self.pack.connect(state, chosen, direction);
        self.next_in_turn = chosen + 1;
        self.handover = (!has_switched).then(|| (chosen, self.pack.reading(state, chosen).0));
    }

    /// `None` stands for all that are left.
    fn choose<D: Draws>(
        &self,
        state: &PackState,
        devices: &mut Devices<D>,
        direction: Direction,
    ) -> Option<usize> {
        let mut left = self.pack.left(state, direction);
        match self.policy {
            Policy::Sequential => left.next(),
            Policy::RoundRobin => {
                let first = self.next_in_turn;
                left.clone().find(|unit| *unit >= first).or(left.next())
            }
            Policy::Fullest => self.pack.fullest(state, left, direction),
            Policy::Random => {
                let count = left.clone().count();
                left.nth(draw_lot(devices, count))
            }
            Policy::Parallel => None,
            Policy::Open => unreachable!("the simulator refuses an open policy"),
        }
    }

    /// At the end of a step, a unit that has only just taken over keeps its turn, since it is only
    /// the lifted limit that has made two decisions of one.
    fn note_switch(&mut self, state: &PackState) {
        if let Some((unit, before)) = self.handover.take() {
            let (charge, _) = self.pack.reading(state, unit);
            if (charge - before).abs() <= self.pack.equal_charge() {
                self.next_in_turn = unit;
            }
        }
    }
}

/// One of the numbers below `count`, each as likely.
fn draw_lot<D: Draws>(devices: &mut Devices<D>, count: usize) -> usize {
    if count < 2 {
        return 0;
    }
    let slot = devices.code.lot_slots[count - 2];
    let shared_stream = devices.code.devices.len();
    let share = devices.draws.draw(shared_stream, slot, &Distribution::UNIT);
    ((share * count as f64) as usize).min(count - 1)
}

impl Steering<Pack> for Switchboard<'_> {
    fn inform<D: Draws>(&mut self, state: &PackState, devices: &mut Devices<D>) {
        for (unit, reading) in devices.member_readings.iter_mut().enumerate() {
            *reading = self.pack.reading(state, unit);
        }
    }

    fn steer<D: Draws>(
        &mut self,
        state: &mut PackState,
        devices: &mut Devices<D>,
        _: f64,
    ) -> Option<Failure> {
        state.watch(&devices.member_windows);

        let has_switched = devices.take_switch();
        if has_switched {
            self.note_switch(state);
        }
        match self
            .pack
            .decision(state, devices.agenda.all().power, has_switched)
        {
            Ok(Some(direction)) => self.decide(state, devices, direction, has_switched),
            Ok(None) => {}
            Err(failure) => return Some(failure),
        }
        None
    }
}
