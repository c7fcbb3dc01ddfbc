//! An upper bound on the number of jumps that a run makes within the time bound.

use std::collections::HashMap;

use super::bank::Bank;
use super::cycles::{Loops, time_to_return};
use super::explore::Exploration;
use super::program::Program;
use super::system::System;
use crate::diagnostic::Diagnostic;
use crate::emit::realyst::delay::refusal;
use crate::emit::realyst::rows::JumpRow;
use crate::emit::realyst::schedule::SLACK;

/// Fits the `int` that holds it.
const MAX_DEPTH: f64 = 2e9;
/// A search from each step takes quadratic time, so longer devices get a rougher bound.
const MAX_SEARCHED_NODES: usize = 1000;
/// An instant may come this share of a delay or of a gap between levels early, by its margins.
const MARGIN_SHARE: f64 = 0.01;

pub fn jump_depth(system: &System, found: &Exploration) -> Result<usize, Diagnostic> {
    let counted = match &system.bank {
        Some(bank) => count_jumps_of_bank(system, bank, found),
        None => count_jumps(system, found),
    };
    let longest = longest_path(found.tables.jumps.iter());
    let depth = longest.map_or(counted, |path| counted.min(path as f64));
    if depth <= MAX_DEPTH {
        return Ok(depth as usize);
    }

    let message = "RealySt needs a bound on the number of jumps, and here it is over 2e9";
    let help = "shorten the horizon, or use `--target modest` or `wattle simulate`";
    Err(refusal(message, system.storage.span).help(help))
}

/// The most jumps on any path, by Kahn's topological sort, or `None` if the jumps form a cycle.
fn longest_path<'a>(jumps: impl Iterator<Item = &'a JumpRow>) -> Option<usize> {
    let mut targets: HashMap<&str, Vec<&str>> = HashMap::new();
    let mut entries: HashMap<&str, usize> = HashMap::new();
    for jump in jumps {
        targets.entry(&jump.source).or_default().push(&jump.target);
        *entries.entry(&jump.target).or_default() += 1;
    }

    // A location joins a layer once all its sources are in earlier ones.
    let sources = targets.keys().copied();
    let mut layer: Vec<&str> = sources.filter(|id| !entries.contains_key(id)).collect();
    let mut layers = 0_usize;
    while !layer.is_empty() {
        let mut next = Vec::new();
        for &target in layer.iter().filter_map(|id| targets.get(id)).flatten() {
            let left = entries.get_mut(target)?;
            *left -= 1;
            if *left == 0 {
                next.push(target);
            }
        }
        layer = next;
        layers += 1;
    }

    let is_acyclic = entries.values().all(|left| *left == 0);
    is_acyclic.then_some(layers.saturating_sub(1))
}

/// Counts the instants that time allows, and the jumps that each can take.
fn count_jumps(system: &System, found: &Exploration) -> f64 {
    let hours = system.time_bound * (1.0 + SLACK);
    let timed = timed_instants(system, found, hours);

    // Between two arrivals at a level, the charge has crossed a region or a timed instant has
    // turned it round. Another variable must have been turned round to come to its top again.
    let gap = system.charge().narrowest_gap();
    let crossed = gap - 2.0 * system.storage.tie();
    let crossings = (hours * found.fastest / crossed.max(MARGIN_SHARE * gap)).floor();
    let acting = timed + (timed + 1.0 + crossings);
    let axes = system.axes.len() as f64;
    let instants = 1.0 + acting + (axes - 1.0) * (acting + 1.0);

    // The last jump may be a failure.
    let departures = if found.has_departures { axes } else { 0.0 };
    instants * (1.0 + found.longest_chain as f64 + departures) + 1.0
}

/// Counts the jumps that take time, and lets the longest chain of other jumps follow each. It is
/// infinite if those can form a cycle.
fn count_jumps_of_bank(system: &System, bank: &Bank, found: &Exploration) -> f64 {
    let hours = system.time_bound * (1.0 + SLACK);
    let mut slow = timed_instants(system, found, hours);
    for gauge in &bank.gauges {
        // Thresholds are so far apart that their bands cover under half of the gap.
        slow += (hours * found.fastest / (gauge.axis.narrowest_gap() / 2.0)).floor();
    }

    let jumps = found.tables.jumps.iter().enumerate();
    let quick =
        jumps.filter(|(index, jump)| jump.clock.is_none() && !found.slow_jumps.contains(index));
    let chain = longest_path(quick.map(|(_, jump)| jump));
    chain.map_or(f64::INFINITY, |chain| (slow + 1.0) * (chain as f64 + 1.0))
}

/// The most instants that delays and thresholds of the time can cause in so many hours.
fn timed_instants(system: &System, found: &Exploration, hours: f64) -> f64 {
    let programs = system.programs.iter();
    let fixed: f64 = programs.map(|program| fixed_delays(program, hours)).sum();
    fixed + (found.tables.clocks.len() + system.time.top() - 1) as f64
}

/// The most fixed delays that a device can serve to their ends in so many hours.
fn fixed_delays(program: &Program, hours: f64) -> f64 {
    let mut shortest = f64::INFINITY;
    let mut by_steps = 0.0;
    for (node, step) in program.steps() {
        let Some(delay) = step.fixed_hours().filter(|delay| *delay > 0.0) else {
            continue;
        };
        shortest = shortest.min(delay);

        let way_back = if program.nodes.len() <= MAX_SEARCHED_NODES {
            time_to_return(program, node, Loops::Any).unwrap_or(f64::INFINITY)
        } else {
            0.0
        };
        by_steps += 1.0 + (hours / ((delay + way_back) * (1.0 - MARGIN_SHARE))).floor();
    }
    f64::min(
        by_steps,
        (hours / (shortest * (1.0 - MARGIN_SHARE))).floor(),
    )
}
