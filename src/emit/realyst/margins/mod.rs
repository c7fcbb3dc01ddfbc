//! Drops the margins that decide nothing, and widens the others to short numbers.
//!
//! The tables are first made with the model's own margins, such as 1e-9 of the capacity. Those are
//! long fractions, which HyPro's `VPolytope` rounds into wrong results. So each level is surveyed:
//!
//! | the runs | its margins |
//! |---|---|
//! | tie there with probability 0 | are 0 |
//! | may tie there, and otherwise keep clear of it | are a power of ten, well inside that room |
//! | may tie there, and may also come arbitrarily near | stay |
//!
//! No run falls into a widened margin that did not fall into the model's, so widening causes no
//! error. For example, a full 100 Wh battery that is fed for no time ties at its capacity. If every
//! later step drains it, that limit can be lifted by 1 Wh.
//!
//! | file | job |
//! |---|---|
//! | `affine` | values as functions of the random delays |
//! | `graph` | the tables as numbers |
//! | `survey` | follows the runs |

mod affine;
mod graph;
mod survey;

use self::graph::Graph;
use self::survey::{Finding, survey};
use super::rows::Tables;

/// A bound lies up to two margins from its level, and two bounds may move toward each other.
const CLEARANCE_IN_MARGINS: f64 = 8.0;
/// In Wh or h. No number is shorter.
const WIDEST_MARGIN: f64 = 1.0;

/// Whether margins only decide between jumps, or also move what comes later.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Drift {
    /// One storage.
    None,
    /// Storages take over from each other at their lifted limits.
    Charges,
    /// Devices also act where such a charge leaves a threshold.
    ChargesAndClocks,
}

pub fn shorten(tables: &mut Tables, time_bound: f64, drift: Drift) {
    tables.has_fine_margins = true;
    let graph = Graph::new(tables, time_bound);
    let Some(mut findings) = survey(&graph, time_bound) else {
        return;
    };

    let mut energy_clearance = None;
    for (level, finding) in graph.levels.iter().zip(&mut findings) {
        finding.is_tied &= level.margin > 0.0;
        if !finding.is_tied {
            continue;
        }

        // Margins that add up along a run decide its ties together, so none of them can change.
        let (name, _) = &tables.variables[level.variable];
        let is_energy = tables.energies.contains(name);
        if drift == Drift::ChargesAndClocks || (drift == Drift::Charges && is_energy) {
            return;
        }
        if is_energy {
            let least = energy_clearance.get_or_insert(finding.clearance);
            *least = finding.clearance.min(*least);
        }
    }

    let tie = energy_clearance.map_or(0.0, |clearance| widened(tables.tie, clearance));
    tables.has_fine_margins = tie == tables.tie;
    tables.tie = tie;
    change_bounds(tables, &graph, &findings);
}

fn change_bounds(tables: &mut Tables, graph: &Graph, findings: &[Finding]) {
    let invariants = tables.locations.iter_mut().map(|row| &mut row.invariant);
    let guards = tables.jumps.iter_mut().map(|row| &mut row.guard);
    for bound in invariants.chain(guards).flatten() {
        let finding = findings[graph.level_of(bound)];
        if !finding.is_tied {
            bound.margin = 0.0;
            // While `TIE` is 0 the multiples stay, so that a user can still set it.
            if tables.tie != 0.0 {
                bound.ties = 0;
            }
        } else if bound.margin != 0.0 {
            let margin = widened(bound.margin.abs(), finding.clearance).copysign(bound.margin);
            tables.has_fine_margins |= margin == bound.margin;
            bound.margin = margin;
        }
    }
}

/// The greatest power of ten that `clearance` has room for, if that is more than `margin`.
fn widened(margin: f64, clearance: f64) -> f64 {
    let room = (clearance / CLEARANCE_IN_MARGINS).min(WIDEST_MARGIN);
    10_f64.powf(room.log10().floor()).max(margin)
}
