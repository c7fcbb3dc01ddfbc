//! Makes a pack's decisions by a policy.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::devices::Devices;
use super::steering::Steering;
use crate::dynamics::{Direction, Failure, Motion, Pack, PackState};
use crate::model::Policy;
use crate::simulate::draws::Draws;

pub struct Switchboard<'a> {
    pack: &'a Pack,
    policy: Policy,
    /// The first unit whose turn it may be.
    next_in_turn: usize,
    /// The unit that has taken over at a limit since the last step started, and its charge then.
    handover: Option<(usize, f64)>,
    generator: Xoshiro256PlusPlus,
}

impl<'a> Switchboard<'a> {
    pub fn new(pack: &'a Pack, policy: Policy, seed: u64) -> Self {
        Self {
            pack,
            policy,
            next_in_turn: 0,
            handover: None,
            generator: Xoshiro256PlusPlus::seed_from_u64(seed),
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

    fn decide(&mut self, state: &mut PackState, direction: Direction, has_switched: bool) {
        let Some(chosen) = self.choose(state, direction) else {
            return self.pack.connect_all(state, direction);
        };
        self.pack.connect(state, chosen, direction);
        self.next_in_turn = chosen + 1;
        self.handover = (!has_switched).then(|| (chosen, self.pack.reading(state, chosen).0));
    }

    /// `None` stands for all that are left.
    fn choose(&mut self, state: &PackState, direction: Direction) -> Option<usize> {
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
                left.nth(self.generator.random_range(0..count))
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
            Ok(Some(direction)) => self.decide(state, direction, has_switched),
            Ok(None) => {}
            Err(failure) => return Some(failure),
        }
        None
    }
}
