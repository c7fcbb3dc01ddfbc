//! The last draw: the solver for a KiBaM that several devices drain.
//!
//! The battery fails if the energy of all steps, plus the greatest sum of the devices' excesses at
//! any time, reaches the usable charge. That sum peaks about when the last draw ends: it is that
//! device's lag, plus what is left of the others'. Given which device ends last and when, the
//! devices are independent, so convolution adds them up.

use super::bands::{Load, Side};
use super::ending::{Drawer, Ending, Lattice};
use super::grid::{Row, hull};
use super::rounds::in_rounds;
use crate::dynamics::{Battery, Wells};
use crate::model::plain::{Device, PlainModel, Program, Step};
use crate::solve::bounds::{Bounds, charge_margin};
use crate::solve::budget::Budget;
use crate::solve::{horizon, lattice};

/// Each step adds to the error of the time, so a longer run would gain nothing on the sandwich.
const MAX_STEPS: usize = 400;
/// The resolution of the first round, as a share of the usable charge.
const FIRST_SHARE: f64 = 1.0 / 32.0;
/// As a device's lag has mostly decayed when another ends, an error of the time costs only about
/// one part in this many of what it could.
const DECAYED_PARTS: f64 = 12.0;
/// A row lasts at most this many time constants of the lag.
const MAX_ROW_DECAY: f64 = 1.0;
const MAX_LEVELS: f64 = 12.0;
/// A lag of at most this many cells is no longer followed as it decays.
const SETTLED_CELLS: f64 = 2.0;
/// So many cells are added up in the time of one cell of the budget's work.
const SUMS_PER_WORK: usize = 128;
/// The same for the cells of a convolution.
const CONVOLVED_PER_WORK: usize = 2;

/// What this solver needs of a model.
pub struct Devices<'a> {
    battery: Battery,
    wells: Wells,
    margin: f64,
    /// The steps of each device that draws, up to its last draw.
    loads: Vec<Vec<Load<'a>>>,
}

/// Goes through the times at which the last draw may end, on one side.
struct Sweep<'a> {
    lattice: &'a Lattice,
    side: Side,
    k_prime: f64,
    /// The most by which any device's true time is later than its row.
    late_hours: f64,
    /// The greatest excess of any one device.
    greatest_excess: f64,
    /// For how many rows a lag is followed. It then stays as it is, or on the optimistic side is 0.
    memory: i64,
    budget: &'a Budget<'a>,
}

/// The law of a sum of energies, as far as a run may survive it, with a bound on its error.
#[derive(Default)]
struct Sum {
    row: Row,
    error: f64,
}

impl<'a> Devices<'a> {
    /// `None` for a model that this solver does not take.
    pub fn new(model: &'a PlainModel) -> Option<Self> {
        let PlainModel {
            storage,
            // Energies and lags add up in the same way under either scheduling.
            scheduling: _,
            devices,
            horizon,
        } = model;

        // Only a battery that starts above its limit has failed whenever it is at it.
        let battery = Battery::new(storage).filter(|battery| battery.initial > battery.low)?;
        if model.can_feed() || horizon::can_cut_short(*horizon, devices) {
            return None;
        }

        let mut loads = Vec::new();
        let mut room = MAX_STEPS;
        for device in devices {
            let Device {
                name: _,
                items: _,
                random_start: None,
                span: _,
            } = device
            else {
                return None;
            };
            let written: Vec<&Step> = device.steps().collect();
            let mut steps: Vec<&Step> = Program::new(device)
                .unrolled()
                .take(room + 1)
                .map(|index| written[index])
                .collect();
            room = room.checked_sub(steps.len())?;

            while steps
                .pop_if(|step| {
                    step.power.fixed() == Some(0.0) || step.duration.fixed() == Some(0.0)
                })
                .is_some()
            {}
            loads.push(
                steps
                    .into_iter()
                    .map(|step| Load::new(step, battery.losses))
                    .collect(),
            );
        }
        loads.retain(|own: &Vec<Load>| !own.is_empty());

        (!loads.is_empty()).then_some(Self {
            battery,
            wells: battery.wells?,
            margin: charge_margin(storage),
            loads,
        })
    }

    pub fn bounds(&self, budget: &Budget) -> Bounds {
        let usable = self.battery.initial - self.battery.low;
        let steps = self.loads.iter().map(Vec::len).sum::<usize>() as f64;

        in_rounds(
            FIRST_SHARE * usable,
            steps,
            budget,
            |resolution, accuracy| {
                let drawer = |loads: &Vec<Load<'a>>| {
                    Drawer::new(self.wells, loads.clone(), accuracy.tail_cut)
                };
                let drawers: Vec<Drawer> = self.loads.iter().map(drawer).collect();
                let lattice = self.lattice(&drawers, resolution, accuracy.tail_cut);

                let survival = |side| self.survival(&drawers, &lattice, side, budget);
                let (certain, possible) = rayon::join(
                    || survival(Side::Pessimistic),
                    || survival(Side::Optimistic),
                );
                Some([certain?, possible?])
            },
        )
    }

    /// The energy, the time and the levels each cause an error of about the `resolution`.
    fn lattice(&self, drawers: &[Drawer], resolution: f64, tail_cut: f64) -> Lattice {
        let draws = self
            .loads
            .iter()
            .flatten()
            .filter(|load| load.watts(0.0) != [0.0; 2]);
        let roundings = draws.count() + self.loads.len();

        let is_timed = |load: &&Load| load.duration.fixed().is_none();
        let timed = self
            .loads
            .iter()
            .map(|own| own.iter().filter(is_timed).count())
            .max();
        let excesses: f64 = drawers.iter().map(|drawer| drawer.greatest_excess).sum();
        let row_decay = DECAYED_PARTS * resolution / excesses / (1 + 2 * timed.unwrap_or(0)) as f64;

        // Each device's doubt may take a little from a sum again.
        let greatest_excess = drawers
            .iter()
            .map(|drawer| drawer.greatest_excess)
            .fold(0.0, f64::max);
        let room = 2.0 * self.margin + greatest_excess * drawers.len() as f64;
        Lattice {
            cell: resolution / roundings as f64,
            row_hours: row_decay.min(MAX_ROW_DECAY) / self.wells.k_prime,
            levels: (excesses / drawers.len() as f64 / resolution)
                .ceil()
                .clamp(1.0, MAX_LEVELS) as usize,
            usable: self.battery.initial - self.battery.low + room,
            tail_cut,
        }
    }

    /// A bound on the probability of surviving. `None` if it takes too much memory or work.
    fn survival(
        &self,
        drawers: &[Drawer],
        lattice: &Lattice,
        side: Side,
        budget: &Budget,
    ) -> Option<f64> {
        let excesses = || drawers.iter().map(|drawer| drawer.greatest_excess);
        let all: f64 = excesses().sum();
        let ending = |drawer: &Drawer| {
            drawer.ending(
                lattice,
                side,
                (all - drawer.greatest_excess).max(0.0),
                budget,
            )
        };
        let endings: Vec<Ending> = drawers.iter().map(ending).collect::<Option<_>>()?;

        let late_hours = endings
            .iter()
            .map(|ending| ending.late_hours)
            .fold(0.0, f64::max);
        let greatest_excess = excesses().fold(0.0, f64::max);
        let decay = (greatest_excess / (SETTLED_CELLS * lattice.cell))
            .ln()
            .max(0.0);
        let followed_hours = decay / self.wells.k_prime + late_hours;
        let sweep = Sweep {
            lattice,
            side,
            k_prime: self.wells.k_prime,
            late_hours,
            greatest_excess,
            memory: Side::Optimistic.round(followed_hours / lattice.row_hours) + 1,
            budget,
        };
        let usable = self.battery.initial - self.battery.low + side.sign() * self.margin;
        let first_survivor = Side::Pessimistic.round(-usable / lattice.cell) + 1;
        let mut sum = sweep.sum(&endings)?;
        sum.row.keep(first_survivor..i64::MAX);

        let error = sum.error + endings.iter().map(|ending| ending.error).sum::<f64>();
        Some(sum.row.masses.iter().sum::<f64>() + side.sign() * error)
    }
}

impl Sweep<'_> {
    /// The law of all energies and lags together.
    fn sum(&self, endings: &[Ending]) -> Option<Sum> {
        let times_of = |ending: &Ending| {
            ending
                .by_level
                .iter()
                .map(|(_, grid)| grid.row_numbers())
                .fold(0..0, hull)
        };
        let times = endings.iter().map(times_of).fold(0..0, hull);
        let memory = self.memory.min(times.end - times.start);

        // For each device, the runs in which it has ended too long ago for its lag to be followed.
        let mut settled = vec![Row::default(); endings.len()];
        let mut total = Sum::default();
        for time in times {
            for (ending, settled) in endings.iter().zip(&mut settled) {
                self.add_ended(ending, time - memory, memory, settled)?;
            }

            // Of devices that end in one row, the one that is written first counts as the last.
            let mut without_last = Sum::certain();
            let mut with_last = Sum::default();
            for (ending, settled) in endings.iter().zip(&settled) {
                let mut earlier = settled.clone();
                for age in 1..memory {
                    self.add_ended(ending, time - age, age, &mut earlier)?;
                }
                let mut by_now = earlier.clone();
                self.add_ended(ending, time, 0, &mut by_now)?;

                with_last = self.plus(&with_last, &by_now)?;
                if let Some(last) = ending.as_last.row(time) {
                    with_last.include(&self.plus(&without_last, last)?);
                }
                without_last = self.plus(&without_last, &earlier)?;
            }
            total.include(&with_last);
        }
        Some(total)
    }

    /// Adds the runs in which a device ends at `time`, with its lag as it is `age` rows later.
    fn add_ended(&self, ending: &Ending, time: i64, age: i64, sum: &mut Row) -> Option<()> {
        let hours = age as f64 * self.lattice.row_hours;
        let is_followed = age < self.memory;

        let mut cells = 0;
        for (lag, grid) in &ending.by_level {
            let Some(row) = grid.row(time) else {
                continue;
            };
            let left = match self.side {
                Side::Pessimistic => {
                    lag * (-self.k_prime * (hours - self.late_hours).max(0.0)).exp()
                }
                Side::Optimistic if is_followed => {
                    lag * (-self.k_prime * (hours + self.late_hours)).exp() - self.doubt(hours)
                }
                Side::Optimistic => 0.0,
            };
            sum.add(row, self.side.round(-left / self.lattice.cell));
            cells += row.masses.len();
        }
        self.budget.spend(cells / SUMS_PER_WORK)
    }

    /// A device that seems to end so many hours before the last may truly end after it. This is how
    /// much of that one's lag may have decayed by then.
    fn doubt(&self, hours: f64) -> f64 {
        if hours > self.late_hours {
            return 0.0;
        }
        -self.greatest_excess * (-self.k_prime * self.late_hours).exp_m1()
    }

    /// The sum with an independent term.
    fn plus(&self, sum: &Sum, term: &Row) -> Option<Sum> {
        if sum.row.masses.is_empty() || term.masses.is_empty() {
            return Some(Sum {
                row: Row::default(),
                error: sum.error,
            });
        }
        self.budget
            .spend((sum.row.masses.len() + term.masses.len()) / CONVOLVED_PER_WORK)?;

        let (masses, round_off) = lattice::convolve(&sum.row.masses, &term.masses);
        let mut row = Row {
            start: sum.row.start + term.start,
            masses,
        };
        row.keep(self.lattice.survivable(0));
        Some(Sum {
            row,
            error: sum.error + round_off,
        })
    }
}

impl Sum {
    fn certain() -> Self {
        let masses = vec![1.0];
        Self {
            row: Row { start: 0, masses },
            error: 0.0,
        }
    }

    /// Adds runs that it does not have yet.
    fn include(&mut self, other: &Self) {
        self.row.add(&other.row, 0);
        self.error += other.error;
    }
}
