//! Checks that the learned steps are no milder than the trace that they come from.
//!
//! A battery fails by the energy of a whole window of time, so upper quantiles of that energy are
//! compared, for windows from about one round to a quarter of the trace. The test is a parametric
//! bootstrap (Efron and Tibshirani, 1993): the steps generate replicas as long as the trace, and a
//! quantile of the trace that lies far above those of all replicas is no chance.

use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::law::Moments;
use super::step::Step;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Unit;
use crate::measure::setting::{RANDOM_START, REPLAY};
use crate::measure::stretch::{Stretch, Totals};
use crate::model::Distribution;

/// Fixed, so that a file always gets the same verdict.
const SEED: u64 = 1;
/// Enough to know a quantile's standard deviation to about a tenth.
const REPLICAS: usize = 60;
/// The quantiles that are compared. The last is the heaviest window.
const SHARES: [f64; 3] = [0.9, 0.99, 1.0];
/// The energy is noted after each cell of this many rounds. By the golden ratio, the cells do not
/// fall into step with a regular cycle.
const CELL_ROUNDS: f64 = 0.381_966;
/// A long trace gets longer cells, to bound the time taken.
const MAX_CELLS: f64 = 20_000.0;
/// The shortest window has this many cells, and each further one is this many times longer.
const WINDOW_GROWTH: usize = 3;
/// The longest window fits into the trace this many times.
const MIN_WINDOWS: usize = 4;
/// Windows overlap: about this many start within the length of one.
const STARTS_PER_WINDOW: usize = 9;
/// The trace must lie this many standard deviations above the replicas' mean, which is strict
/// since many quantiles are compared.
const CRITICAL_DEVIATIONS: f64 = 3.5;
/// An excess under this share of a window's usual turnover of energy moves no answer.
const NEGLIGIBLE_EXCESS: f64 = 0.005;

/// One quantile of the energy in windows of one length.
#[derive(Clone, Copy)]
struct Quantile {
    cells: usize,
    share: f64,
    /// In Wh.
    energy: f64,
}

/// A warning, if the trace's heavy windows take more energy than the steps account for. The trace
/// shows each change of power only to within `row_hours`.
pub fn compare(trace: &[Stretch], steps: &[Step], row_hours: f64) -> Option<Diagnostic> {
    let hours = Totals::of(trace).hours;
    let round_hours: f64 = steps.iter().map(Step::mean_hours).sum();
    let round_turnover: f64 = steps.iter().map(|step| step.mean_energy().abs()).sum();
    let cell_hours = (CELL_ROUNDS * round_hours).max(hours / MAX_CELLS);
    let cells = (hours / cell_hours) as usize;

    let measured = quantiles(&running_energy(trace.iter().copied(), cell_hours, cells));
    let mut generator = Generator::seed_from_u64(SEED);
    let mut replicas = Vec::new();
    for _ in 0..REPLICAS {
        // The trace starts anywhere in a round, so a replica drops up to a round at its start.
        let dropped = generator.random_range(0..WINDOW_GROWTH);
        let stretches = steps.iter().cycle().map(|step| pass(step, &mut generator));
        let energies = running_energy(stretches, cell_hours, dropped + cells);
        replicas.push(quantiles(&energies[dropped..]));
    }

    // The rows alone make some runs of a strict timer a row longer than the others.
    let powers = || steps.iter().map(Step::mean_watts);
    let swing = powers().fold(f64::MIN, f64::max) - powers().fold(f64::MAX, f64::min);
    let rounding = row_hours * swing;

    // Of the quantiles that chance cannot explain, report the one that lies furthest out.
    let mut worst = None;
    let mut worst_deviations = CRITICAL_DEVIATIONS;
    for (index, quantile) in measured.iter().enumerate() {
        let energies: Vec<f64> = replicas.iter().map(|all| all[index].energy).collect();
        let Moments { mean, sd } = Moments::of(&energies);
        let excess = quantile.energy - mean;
        let turnover = round_turnover * quantile.cells as f64 * cell_hours / round_hours;

        let exceeds_all = energies.iter().all(|energy| quantile.energy > *energy);
        let matters = excess > rounding.max(NEGLIGIBLE_EXCESS * turnover);
        if exceeds_all && matters && excess / sd > worst_deviations {
            worst = Some((*quantile, mean));
            worst_deviations = excess / sd;
        }
    }
    worst.map(|(quantile, learned_energy)| warning(quantile, learned_energy, cell_hours))
}

fn warning(measured: Quantile, learned_energy: f64, cell_hours: f64) -> Diagnostic {
    let length = Unit::show_time(measured.cells as f64 * cell_hours);
    let windows = if measured.share < 1.0 {
        let percent = 100.0 * (1.0 - measured.share);
        format!("the heaviest {percent:.0} % of the windows of {length} take at least")
    } else {
        format!("the heaviest window of {length} takes")
    };
    let in_trace = Unit::show_energy(measured.energy);
    let in_profile = Unit::show_energy(learned_energy);

    let message = format!(
        "the profile is milder than the trace, so it understates the risk: \
         {windows} {in_trace} in the trace, and {in_profile} in the profile"
    );
    Diagnostic::warning(message).help(Remedy::new(
        "use {} {}, or import the heaviest part",
        [REPLAY, RANDOM_START],
    ))
}

/// One random pass through a step.
fn pass(step: &Step, generator: &mut Generator) -> Stretch {
    Stretch {
        hours: sample(&step.hours.distribution, generator),
        watts: step.sign * sample(&step.watts.distribution, generator),
    }
}

fn sample(distribution: &Distribution, generator: &mut Generator) -> f64 {
    // Inverting a gamma's distribution function is slow.
    if let Distribution::Gamma { shape, scale } = *distribution
        && let Ok(gamma) = Gamma::new(shape, scale)
    {
        return generator.sample(gamma);
    }
    distribution.of_normal(generator.sample(StandardNormal))
}

/// The energy so far, at the start and after each of `cells` cells.
fn running_energy(
    stretches: impl Iterator<Item = Stretch>,
    cell_hours: f64,
    cells: usize,
) -> Vec<f64> {
    let mut energies = Vec::with_capacity(cells + 1);
    let mut elapsed = 0.0;
    let mut energy = 0.0;
    for stretch in stretches {
        elapsed += stretch.hours;
        energy += stretch.hours * stretch.watts;

        while energies.len() as f64 * cell_hours <= elapsed {
            let overshoot = elapsed - energies.len() as f64 * cell_hours;
            energies.push(energy - overshoot * stretch.watts);
        }
        if energies.len() > cells {
            break;
        }
    }

    // Rounding may leave a trace just short of its last cell's end.
    energies.resize(cells + 1, energy);
    energies
}

/// Each of the [`SHARES`] for each length of window, in an order that only the cells' count sets.
fn quantiles(running_energy: &[f64]) -> Vec<Quantile> {
    let mut quantiles = Vec::new();
    let mut cells = WINDOW_GROWTH;
    while cells * MIN_WINDOWS < running_energy.len() {
        let mut energies: Vec<f64> = running_energy
            .windows(cells + 1)
            .step_by(cells.div_ceil(STARTS_PER_WINDOW))
            .map(|window| window[cells] - window[0])
            .collect();

        for share in SHARES {
            let rank = (share * (energies.len() - 1) as f64) as usize;
            let (_, &mut energy, _) = energies.select_nth_unstable_by(rank, f64::total_cmp);
            quantiles.push(Quantile {
                cells,
                share,
                energy,
            });
        }
        cells *= WINDOW_GROWTH;
    }
    quantiles
}
