//! A storage under constant power and white noise, whose charge is a diffusion.
//!
//! A stretch is walked in pieces, each an exact Gaussian transition. A piece's length is chosen
//! before its noise is drawn, so that each [`barrier`] is either out of reach, or can be left to
//! the Brownian [`bridge`] between the piece's ends. Each stretch has a seed of its own, so walking
//! it again gives the same path.
//!
//! | file | job |
//! |---|---|
//! | `linear` | the linear battery, for which the bridge is exact |
//! | `halving` | the same battery where only failure counts, for the vector plan |
//! | `curved` | the KiBaM and custom storages |
//! | `walker` | their pieces, which get short near a barrier |
//! | `flows` | their equations, and the transitions over short times |
//! | `leaps` | their transitions over long times |
//!
//! An intensity is the variance that the noise adds to the energy in an hour, in Wh² / h.

mod barrier;
mod bridge;
mod curved;
mod flows;
mod halving;
mod leaps;
mod linear;
mod walker;

use std::cell::{Cell, RefCell};

use rand::SeedableRng;
use rand_xoshiro::SplitMix64;

pub use self::barrier::REACH;
pub use self::curved::Curved;
pub use self::flows::Flows;
pub use self::halving::{DRAWDOWN_EXPONENT, FURTHEST_EXCURSION};

use self::barrier::Effect;
use super::{Direction, Failure, Motion, Passage, Window};
use crate::sampling::split;

/// A stretch is cut short after this many pieces, so that the event loop keeps control.
const MAX_PIECES_IN_A_STRETCH: u64 = 50_000;
/// A wait for the charge is taken to be endless once a run has had this many pieces.
const MAX_PIECES_OF_A_WAIT: u64 = 10_000_000;
/// The stream of a stretch's seed from which the path within its pieces is drawn.
const DETAIL_STREAM: u64 = 1;

/// How one kind of storage moves with noise, and without.
pub trait Diffusion {
    type State: Clone;
    /// What it takes to show the charge within a piece.
    type Shape;

    fn start(&self) -> Self::State;

    /// See [`Motion::charge`].
    fn shown(&self, state: &Self::State) -> f64;

    /// [`Motion::pass`] without noise.
    fn pass_calmly(
        &self,
        start: Self::State,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> Passage<Self::State>;

    /// [`Motion::rate`] without noise.
    fn calm_rate(&self, state: &Self::State, power: f64) -> f64;

    /// [`Motion::lowest_before_end`] without noise.
    fn calm_lowest(&self, start: &Self::State, power: f64, hours: f64) -> f64;

    /// [`Motion::longest_wait`] without noise.
    fn calm_longest_wait(&self) -> f64;

    /// [`Motion::advance_if_uneventful`], which must end where [`Self::walk`] does.
    fn advance_if_clear(&self, _state: &mut Self::State, _course: &Course, _seed: u64) -> bool {
        false
    }

    /// Moves on piece by piece for as long as the walk goes on, and tells `record` when each piece
    /// starts.
    fn walk(&self, state: &mut Self::State, walk: &mut Walk, record: Recorder<Self::Shape>);

    /// The charge so many hours into a piece. One seed gives one continuous path.
    fn shown_within(&self, shape: &Self::Shape, course: &Course, hours: f64, seed: u64) -> f64;
}

/// The pieces of a walk, each with its start.
type Pieces<Shape> = Vec<(f64, Shape)>;
/// Where they are kept, if they are wanted.
pub type Recorder<'a, Shape> = Option<&'a mut Pieces<Shape>>;

/// What stays the same throughout a stretch.
#[derive(Clone, Copy)]
pub struct Course {
    /// The devices' net power.
    power: f64,
    intensity: f64,
    hours: f64,
    window: Window,
}

/// A stretch that is under way.
pub struct Walk {
    course: Course,
    generator: SplitMix64,
    elapsed: f64,
    pieces: u64,
    /// The least charge of the run so far, if that is wanted.
    lowest: Option<f64>,
    /// That of the barrier which has ended the walk.
    ended_by: Option<Effect>,
}

impl Walk {
    #[inline(always)]
    fn new(course: Course, seed: u64, lowest: Option<f64>) -> Self {
        Self {
            course,
            generator: SplitMix64::seed_from_u64(seed),
            elapsed: 0.0,
            pieces: 0,
            lowest,
            ended_by: None,
        }
    }

    #[inline(always)]
    fn goes_on(&self) -> bool {
        self.ended_by.is_none() && self.left() > 0.0 && self.pieces < MAX_PIECES_IN_A_STRETCH
    }

    #[inline(always)]
    fn left(&self) -> f64 {
        self.course.hours - self.elapsed
    }

    /// Counts a piece of this length.
    #[inline(always)]
    fn move_on(&mut self, hours: f64) {
        self.pieces += 1;
        self.elapsed = if hours < self.left() {
            self.elapsed + hours
        } else {
            self.course.hours
        };
    }
}

/// The motion of one run. It can show the inside only of the latest stretch, which is all that an
/// observer asks for.
pub struct Noisy<D: Diffusion> {
    diffusion: D,
    seed: u64,
    tracks_lowest: bool,
    latest: Cell<Latest>,
    /// The pieces of the stretch with this number, once some charge within it has been asked for.
    recorded: RefCell<(u64, Pieces<D::Shape>)>,
    pieces_walked: Cell<u64>,
}

#[derive(Clone, Copy)]
struct Latest {
    /// As asked for, before anything cut the stretch short.
    hours: f64,
    window: Window,
    pieces: u64,
    lowest: f64,
}

#[derive(Clone)]
pub struct NoisyState<State> {
    storage: State,
    intensity: f64,
    /// How many stretches have begun.
    stretches: u64,
    /// The least charge under noise so far.
    lowest: f64,
}

impl<D: Diffusion> Noisy<D> {
    /// Only with `tracks_lowest` does [`Motion::lowest_before_end`] see the dips that noise makes.
    pub fn new(diffusion: D, seed: u64, tracks_lowest: bool) -> Self {
        Self {
            diffusion,
            seed,
            tracks_lowest,
            latest: Cell::new(Latest::in_one_piece(0.0)),
            recorded: RefCell::new((0, Vec::new())),
            pieces_walked: Cell::new(0),
        }
    }

    #[inline(always)]
    fn seed_of(&self, state: &NoisyState<D::State>) -> u64 {
        split(self.seed, state.stretches)
    }

    #[inline(always)]
    fn begin(&self, state: &NoisyState<D::State>, course: Course) -> Walk {
        let lowest = || state.lowest.min(self.charge(state));
        Walk::new(course, self.seed_of(state), self.tracks_lowest.then(lowest))
    }
}

impl Latest {
    #[inline(always)]
    fn in_one_piece(hours: f64) -> Self {
        Self {
            hours,
            window: Window::OPEN,
            pieces: 1,
            lowest: f64::INFINITY,
        }
    }
}

impl<State> NoisyState<State> {
    #[inline(always)]
    fn course(&self, power: f64, hours: f64, window: &Window) -> Course {
        Course {
            power,
            intensity: self.intensity,
            hours,
            window: *window,
        }
    }
}

impl<D: Diffusion> Motion for Noisy<D> {
    type State = NoisyState<D::State>;

    fn initial(&self) -> Self::State {
        NoisyState {
            storage: self.diffusion.start(),
            intensity: 0.0,
            stretches: 0,
            lowest: f64::INFINITY,
        }
    }

    #[inline(always)]
    fn charge(&self, state: &Self::State) -> f64 {
        self.diffusion.shown(&state.storage)
    }

    #[inline(always)]
    fn begin_stretch(&self, state: &mut Self::State, intensity: f64) {
        state.intensity = intensity;
        state.stretches += 1;
    }

    fn latest_pieces(&self) -> u64 {
        self.latest.get().pieces
    }

    fn advance(&self, state: &mut Self::State, power: f64, mut hours: f64) -> Option<Failure> {
        loop {
            let passage = self.pass(state.clone(), power, hours, &Window::OPEN);
            *state = passage.end;
            hours -= passage.hours;
            if passage.failure.is_some() || hours <= 0.0 {
                return passage.failure;
            }
            state.stretches += 1;
        }
    }

    fn pass(
        &self,
        mut state: Self::State,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> Passage<Self::State> {
        if state.intensity == 0.0 {
            self.latest.set(Latest::in_one_piece(hours));
            let calm = self
                .diffusion
                .pass_calmly(state.storage, power, hours, window);
            state.storage = calm.end;
            return Passage {
                end: state,
                hours: calm.hours,
                failure: calm.failure,
            };
        }

        let mut walk = self.begin(&state, state.course(power, hours, window));
        self.diffusion.walk(&mut state.storage, &mut walk, None);

        state.lowest = walk.lowest.unwrap_or(state.lowest);
        self.pieces_walked.update(|pieces| pieces + walk.pieces);
        self.latest.set(Latest {
            hours,
            window: *window,
            pieces: walk.pieces.max(1),
            lowest: state.lowest,
        });
        Passage {
            end: state,
            hours: walk.elapsed,
            failure: walk.ended_by.and_then(Effect::failure),
        }
    }

    #[inline(always)]
    fn advance_if_uneventful(
        &self,
        state: &mut Self::State,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> bool {
        if self.tracks_lowest && state.intensity > 0.0 {
            return false;
        }

        let course = state.course(power, hours, window);
        let seed = self.seed_of(state);
        self.latest.set(Latest {
            window: *window,
            ..Latest::in_one_piece(hours)
        });
        self.diffusion
            .advance_if_clear(&mut state.storage, &course, seed)
    }

    /// That without noise, since a noisy charge has none.
    fn rate(&self, state: &Self::State, power: f64) -> f64 {
        self.diffusion.calm_rate(&state.storage, power)
    }

    fn longest_wait(&self) -> f64 {
        if self.pieces_walked.get() > MAX_PIECES_OF_A_WAIT {
            return 0.0;
        }
        self.diffusion.calm_longest_wait()
    }

    fn first_crossing(
        &self,
        start: &Self::State,
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64> {
        let window = Window::up_to(level, direction);
        let passage = self.pass(start.clone(), power, hours, &window);
        window
            .is_near_an_edge(self.charge(&passage.end))
            .then_some(passage.hours)
    }

    #[inline(always)]
    fn lowest_before_end(&self, start: &Self::State, power: f64, hours: f64) -> f64 {
        if start.intensity == 0.0 {
            self.diffusion.calm_lowest(&start.storage, power, hours)
        } else {
            self.latest.get().lowest.min(self.charge(start))
        }
    }

    /// Noise can fail from any distance, and no search is made under it.
    fn distance(&self, _: Failure, _: &Self::State, _: f64) -> f64 {
        0.0
    }

    fn charge_after(&self, start: &Self::State, power: f64, hours: f64) -> f64 {
        let diffusion = &self.diffusion;
        if start.intensity == 0.0 {
            let calm = diffusion.pass_calmly(start.storage.clone(), power, hours, &Window::OPEN);
            return diffusion.shown(&calm.end);
        }

        let latest = self.latest.get();
        let course = start.course(power, latest.hours, &latest.window);
        let (stretch, pieces) = &mut *self.recorded.borrow_mut();
        if *stretch != start.stretches {
            *stretch = start.stretches;
            pieces.clear();
            let mut walk = self.begin(start, course);
            diffusion.walk(&mut start.storage.clone(), &mut walk, Some(pieces));
        }

        let begun = pieces.partition_point(|(start, _)| *start < hours);
        let Some((piece_start, shape)) = pieces[..begun].last() else {
            return self.charge(start);
        };
        let seed = split(split(!self.seed_of(start), DETAIL_STREAM), begun as u64);
        diffusion.shown_within(shape, &course, hours - piece_start, seed)
    }
}
