//! The rates of a bank's location, and what it waits for.

use super::wiring::{Clamp, Limit, Reading, Wiring};
use super::{Bank, Gauge};
use crate::emit::header::comment;
use crate::emit::realyst::reactive::axis::Region;
use crate::emit::realyst::reactive::explore::Explorer;
use crate::emit::realyst::reactive::instant::{Instant, Outcome, State};
use crate::emit::realyst::reactive::signal::{Cause, Signal};
use crate::emit::realyst::rows::{Bound, LocationRow, quoted};
use crate::model;

/// Under `round_robin`, how far the connected storage has moved since it took over at a limit.
pub const TAKEOVER: &str = "moved_since_takeover";
/// A charge that leaves a threshold ends a wait this many half widths of its band beyond it.
const LEAVING_BANDS: f64 = 2.0;

#[derive(Clone, Copy)]
pub enum Event {
    /// The member with this index reaches a limit.
    Limit(usize, Limit),
    /// The gauge with this index enters a region.
    Region {
        gauge: usize,
        region: Region,
        /// It has come all the way from another level.
        has_crossed: bool,
    },
}

/// A gauge on its way to another region.
struct Move {
    member: Option<usize>,
    /// The charge at which its signal comes at the latest.
    end: f64,
    signal: Signal,
}

impl Event {
    pub fn apply(self, instant: &mut Instant) {
        match self {
            Self::Limit(member, limit) => instant.reached.push((member, limit)),
            Self::Region { gauge, region, .. } => {
                let mut wiring = instant.state.wiring().clone();
                let came_from = match wiring.readings[gauge].region {
                    Region::At(level) => Some(level),
                    Region::Above(_) => None,
                };
                wiring.readings[gauge] = Reading { region, came_from };
                instant.state = instant.state.with_wiring(wiring);
            }
        }
    }
}

/// The invariant that ends where a variable at this rate reaches `value`.
fn up_to(variable: &str, rate: f64, value: f64) -> Bound {
    if rate > 0.0 {
        Bound::at_most(variable, &quoted(value), 0)
    } else {
        Bound::at_least(variable, &quoted(value), 0)
    }
}

impl Explorer<'_> {
    /// Gives the row its rates, and the jumps that no device can notice. Returns its signals.
    pub fn add_bank(&mut self, bank: &Bank, state: &State, row: &mut LocationRow) -> Vec<Signal> {
        let wiring = state.wiring();
        let power = state.net_power(self.system);
        let rate_of = |member| wiring.rate(bank, member, power);
        row.comment = Some(describe(bank, wiring));

        for member in bank.charges().filter(|member| rate_of(*member) != 0.0) {
            let rate = rate_of(member);
            row.rates.push((bank.name(member).to_owned(), quoted(rate)));
            self.found.fastest = self.found.fastest.max(rate.abs());
        }

        let mut moves = Vec::new();
        for (index, gauge) in bank.gauges.iter().enumerate() {
            if gauge.is_needed_in(state) {
                let rate = rate_of(gauge.member);
                moves.extend(next_region(
                    bank,
                    (index, gauge),
                    wiring.readings[index],
                    rate,
                ));
            }
        }

        let mut signals = Vec::new();
        for member in wiring.connected() {
            let rate = rate_of(Some(member));
            if rate == 0.0 {
                continue;
            }
            self.add_bookkeeping(bank, state, (member, rate), row);

            let own = moves.iter().find(|one| one.member == Some(member));
            if wiring.clamp == Clamp::Off {
                signals.extend(next_limit(bank, (member, rate), own.map(|one| one.end)));
            }
        }
        signals.extend(moves.into_iter().map(|one| one.signal));
        signals
    }

    /// The jumps that only take note of how far a connected member has moved at its rate.
    fn add_bookkeeping(
        &mut self,
        bank: &Bank,
        state: &State,
        (member, rate): (usize, f64),
        row: &mut LocationRow,
    ) {
        let wiring = state.wiring();
        let name = bank.name(Some(member));
        let is_settling = wiring.clamp == Clamp::Settling;
        if wiring.is_unused {
            let onward = if is_settling { rate } else { rate.abs() };
            self.declare_energy(TAKEOVER, 0.0);
            row.rates.push((TAKEOVER.to_owned(), quoted(onward)));
        }

        let mut note = |limit: Bound, change: &dyn Fn(&mut Wiring)| {
            let mut next = wiring.clone();
            change(&mut next);
            if let Some(target) = self.location_of(Outcome::Running(state.with_wiring(next))) {
                self.force(row, limit, target);
            }
        };
        if is_settling {
            let capacity = bank.storage(Some(member)).capacity;
            return note(up_to(name, rate, capacity), &|next| {
                next.clamp = Clamp::Holding
            });
        }
        if wiring.slots[member].is_under {
            let storage = bank.storage(Some(member));
            let [reserve, _] = storage.charge_limits();
            note(up_to(name, rate, reserve).shifted(storage.tie()), &|next| {
                next.slots[member].is_under = false
            });
        }
        if wiring.is_unused {
            let distance = model::Bank::EQUAL_TIES * bank.total.tie();
            note(up_to(TAKEOVER, 1.0, 0.0).shifted(distance), &|next| {
                next.is_unused = false
            });
        }
    }
}

fn describe(bank: &Bank, wiring: &Wiring) -> String {
    let names = wiring
        .connected()
        .map(|member| comment(&bank.members[member].name));
    match names.collect::<Vec<_>>().join(", ") {
        names if names.is_empty() => "all storages rest".to_owned(),
        names => format!("connected: {names}"),
    }
}

/// `None` if the member's charge must `first` come to a value that lies before its limit.
fn next_limit(bank: &Bank, (member, rate): (usize, f64), first: Option<f64>) -> Option<Signal> {
    let storage = bank.storage(Some(member));
    let [empty, full] = storage.charge_limits();
    let (limit, value) = match rate > 0.0 {
        true => (Limit::Full, full),
        false => (Limit::Empty, empty),
    };

    let name = bank.name(Some(member));
    let lift = storage.tie();
    let edge = lift - rate.signum() * model::Bank::TOGETHER_TIES * lift;
    let is_next = first.is_none_or(|first| rate * (value + edge - first) <= 0.0);
    is_next.then(|| Signal {
        cause: Cause::Bank(Event::Limit(member, limit)),
        limit: up_to(name, rate, value).shifted(lift),
        near: up_to(name, rate, value).shifted(edge).flipped(),
    })
}

/// A charge comes to a threshold from its band's edge on, and has left it from the other edge on.
fn next_region(
    bank: &Bank,
    (index, gauge): (usize, &Gauge),
    reading: Reading,
    rate: f64,
) -> Option<Move> {
    let levels = &gauge.axis.levels;
    let onward = rate.signum() * gauge.band;

    // The edge and the end are given by their distance from the level.
    let (region, level, edge, end) = match reading.region {
        _ if rate == 0.0 => return None,
        Region::Above(under) => {
            let level = under + usize::from(rate > 0.0);
            (Region::At(level), levels[level], -onward, 0.0)
        }
        Region::At(level) => {
            let region = Region::Above(level - usize::from(rate < 0.0));
            (region, levels[level], onward, LEAVING_BANDS * onward)
        }
    };

    let [reserve, _] = bank.storage(gauge.member).charge_limits();
    let [_, full] = bank.limits(gauge.member);
    let name = bank.name(gauge.member);
    let has_crossed =
        matches!((reading.came_from, region), (Some(from), Region::At(to)) if from != to);
    let signal = Signal {
        cause: Cause::Bank(Event::Region {
            gauge: index,
            region,
            has_crossed,
        }),
        limit: up_to(name, rate, level).shifted(end),
        near: up_to(name, rate, level).shifted(edge).flipped(),
    };
    (reserve..=full).contains(&(level + edge)).then_some(Move {
        member: gauge.member,
        end: level + end,
        signal,
    })
}
