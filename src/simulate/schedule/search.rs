//! The best decisions for one run whose demands are known: a depth-first branch and bound.
//!
//! It tries the fullest storage first, and only one of those that are alike. A branch is dropped if
//! the energy that its storages could give at the very most does not outlast the best run so far.

use super::Load;
use crate::dynamics::{Direction, Motion, Pack, PackState, Window};
use crate::model::Comparison;
use crate::progress::Progress;

/// A branch must promise to last longer by this share, or ties would all be followed.
const MIN_GAIN: f64 = 1e-8;
/// About how many stretches lie between two looks for a cancellation.
const WORK_PER_LOOK: u64 = 1021;

/// What a search is to find out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// Whether some decisions avoid a failure.
    Survival,
    /// Also, if none do, those that put it off the longest.
    Lifetime,
}

/// What a search has found.
pub struct Best {
    /// When the best decisions that were found fail, or `None` if they do not.
    pub failure_time: Option<f64>,
    /// The storage that each of them connects. It is empty unless the aim was the lifetime.
    pub choices: Vec<usize>,
    /// Better decisions may exist.
    pub is_cut_short: bool,
    /// How many stretches it has followed.
    pub work: u64,
}

/// A run on its way.
#[derive(Clone)]
pub struct Position {
    pub state: PackState,
    pub time: f64,
    /// The demand that it is in, and whether the decision at that one's start is still to come.
    demand: usize,
    is_at_switch: bool,
}

/// What a run comes to next.
pub enum Event {
    Choice(Direction),
    Failure,
    End,
}

/// A decision, with the storages that have not been tried at it, as bits.
struct Branch {
    position: Position,
    direction: Direction,
    untried: u64,
    chosen: usize,
}

impl Position {
    pub fn start(pack: &Pack) -> Self {
        Self {
            state: pack.initial(),
            time: 0.0,
            demand: 0,
            is_at_switch: true,
        }
    }

    fn copy_from(&mut self, other: &Self) {
        self.state.clone_from(&other.state);
        self.time = other.time;
        self.demand = other.demand;
        self.is_at_switch = other.is_at_switch;
    }

    /// Goes on to the next choice or the end. `visit` sees the position, the power and the length of
    /// each stretch. `spare` is any state of the pack.
    pub fn go_on(
        &mut self,
        pack: &Pack,
        load: &Load,
        spare: &mut PackState,
        mut visit: impl FnMut(&PackState, [f64; 3]),
    ) -> Event {
        while let Some(demand) = load.demands.get(self.demand) {
            let has_switched = std::mem::take(&mut self.is_at_switch);
            match pack.decision(&mut self.state, demand.power, has_switched) {
                Ok(Some(direction)) => return Event::Choice(direction),
                Ok(None) => {}
                Err(_) => return Event::Failure,
            }

            let end = load.end_of(self.demand);
            let left = end - self.time;
            let rounding = Comparison::EQUAL_SHARE * end;
            if left > rounding {
                spare.clone_from(&self.state);
                let (hours, has_failed) = self.pass(pack, spare, demand.power, left);
                visit(spare, [self.time, demand.power, hours]);
                self.time += hours;
                if has_failed {
                    return Event::Failure;
                }
                if left - hours > rounding {
                    continue;
                }
            }

            self.time = end;
            self.demand += 1;
            self.is_at_switch = true;
        }
        Event::End
    }

    /// Moves on from the state `before`, until a limit at most. Returns the time that has passed,
    /// and whether a storage is overloaded.
    fn pass(&mut self, pack: &Pack, before: &PackState, power: f64, hours: f64) -> (f64, bool) {
        if pack.advance_if_uneventful(&mut self.state, power, hours, &Window::OPEN) {
            return (hours, false);
        }
        let passage = pack.pass(before.clone(), power, hours, &Window::OPEN);
        self.state = passage.end;
        (passage.hours, passage.failure.is_some())
    }
}

/// Searches until it has followed `most_work` stretches, or is cancelled.
pub fn search(pack: &Pack, load: &Load, aim: Aim, most_work: u64, progress: &dyn Progress) -> Best {
    let mut best = Best {
        failure_time: Some(0.0),
        choices: Vec::new(),
        is_cut_short: false,
        work: 0,
    };
    let mut position = Position::start(pack);
    let mut spare = pack.initial();

    // Those from `depth` on are only kept for their memory.
    let mut branches: Vec<Branch> = Vec::new();
    let mut depth = 0;
    loop {
        let event = position.go_on(pack, load, &mut spare, |_, _| best.work += 1);
        let longest = best.failure_time.unwrap_or(load.end);
        let choices = || {
            branches[..depth]
                .iter()
                .map(|branch| branch.chosen)
                .collect()
        };
        match event {
            Event::End => {
                best.failure_time = None;
                best.choices = if aim == Aim::Lifetime {
                    choices()
                } else {
                    Vec::new()
                };
                return best;
            }
            Event::Failure if aim == Aim::Lifetime && position.time >= longest => {
                best.failure_time = Some(position.time);
                best.choices = choices();
            }
            Event::Failure => {}
            Event::Choice(direction) => {
                let goal = match aim {
                    Aim::Survival => load.end,
                    Aim::Lifetime => load.end.min(longest * (1.0 + MIN_GAIN)),
                };
                if load.may_last(pack, &position, goal) {
                    open_branch(&mut branches, depth, pack, &position, direction);
                    depth += 1;
                }
            }
        }

        // Back to the latest decision that has a storage left to try.
        while depth > 0 && branches[depth - 1].untried == 0 {
            depth -= 1;
        }
        let is_cancelled = best.work.is_multiple_of(WORK_PER_LOOK) && progress.is_cancelled();
        best.is_cut_short = depth > 0 && (best.work >= most_work || is_cancelled);
        if depth == 0 || best.is_cut_short {
            return best;
        }
        branches[depth - 1].try_next(pack, &mut position);
    }
}

fn open_branch(
    branches: &mut Vec<Branch>,
    depth: usize,
    pack: &Pack,
    position: &Position,
    direction: Direction,
) {
    let state = &position.state;
    let left = pack.left(state, direction);
    let is_new = |unit: &usize| !(0..*unit).any(|earlier| pack.are_alike(state, earlier, *unit));
    let untried = left.filter(is_new).fold(0, |bits, unit| bits | 1 << unit);

    match branches.get_mut(depth) {
        Some(branch) => {
            branch.position.copy_from(position);
            branch.direction = direction;
            branch.untried = untried;
        }
        None => branches.push(Branch {
            position: position.clone(),
            direction,
            untried,
            chosen: 0,
        }),
    }
}

impl Branch {
    /// Puts `position` just after this decision, with the fullest untried storage connected.
    fn try_next(&mut self, pack: &Pack, position: &mut Position) {
        let untried = (0..pack.len()).filter(|unit| self.untried >> unit & 1 == 1);
        let fullest = pack.fullest(&self.position.state, untried, self.direction);
        self.chosen = fullest.expect("a storage is left to try");
        self.untried &= !(1 << self.chosen);

        position.copy_from(&self.position);
        pack.connect(&mut position.state, self.chosen, self.direction);
    }
}
