//! The note that says how much of a probability is due only to ending exactly empty.

use super::job::Job;
use crate::diagnostic::Diagnostic;
use crate::digits::{exact, rounded};
use crate::model::Model;
use crate::sampling::Estimate;
use crate::simulate::{Simulation, Simulator, lenient};
use crate::solve::Solution;

const TIE_DIGITS: usize = 3;
const NEGLIGIBLE_SHARE: f64 = 1e-9;
/// Where plain runs would have this many failures, they show a tie far quicker than a second search.
const ENOUGH_PLAIN_FAILURES: f64 = 100.0;

/// For the plain runs that the `simulator` has made.
pub(super) fn note_for_runs(
    model: &Model,
    simulator: &Simulator,
    found: &Simulation,
    job: &mut Job,
) {
    let Estimate {
        probability,
        runs,
        seed,
        ..
    } = found.estimate;
    if found.depleted == 0.0 || !simulator.may_have_ties(runs) {
        return;
    }

    // A run that goes on past its tie may meet a fault, which does not concern the result.
    if let Ok(share) = simulator.share_of_ties(runs, seed, job.progress)
        && share > 0.0
    {
        job.remark(&note(model, share * probability, probability));
    }
}

/// For the importance sampling that the `simulator` has done. `estimate` does the same for another
/// model. The two estimates are not paired, so only a tie that exceeds their errors is told of.
pub(super) fn note_for_rare_runs(
    model: &Model,
    simulator: &Simulator,
    found: &Simulation,
    job: &mut Job,
    estimate: impl FnOnce(Model) -> Option<Estimate>,
) {
    let with_ties = found.estimate;
    if with_ties.probability * with_ties.runs as f64 >= ENOUGH_PLAIN_FAILURES {
        return note_for_runs(model, simulator, found, job);
    }
    if found.depleted == 0.0 || !simulator.may_have_ties(with_ties.runs) {
        return;
    }

    if let Some(without_ties) = estimate(lenient(model))
        && without_ties.high < with_ties.low
    {
        let tie = with_ties.probability - without_ties.probability;
        job.remark(&note(model, tie, with_ties.probability));
    }
}

/// For bounds that have converged. `simulator` has followed the cases, if that is how they were
/// found, and `solve` bounds another model.
pub(super) fn note_for_bounds(
    model: &Model,
    simulator: Option<&Simulator>,
    found: &Solution,
    job: &mut Job,
    solve: impl FnOnce(&Model) -> Option<Solution>,
) {
    if !found.converged || found.low == 0.0 {
        return;
    }
    let may_have_ties = |simulator: &Simulator| simulator.may_have_ties(u64::MAX);
    let is_suspect = match simulator {
        Some(simulator) => may_have_ties(simulator),
        None => Simulator::new(model).is_ok_and(|simulator| may_have_ties(&simulator)),
    };

    if is_suspect
        && let Some(without_ties) = solve(&lenient(model))
        && without_ties.converged
        && without_ties.high < found.low
    {
        let tie = found.probability - without_ties.probability;
        job.remark(&note(model, tie, found.probability));
    }
}

fn note(model: &Model, tie: f64, probability: f64) -> Diagnostic {
    // Bounds on a probability of 0 leave their round-off.
    let rest = probability - tie;
    let rest = if rest < NEGLIGIBLE_SHARE * probability {
        0.0
    } else {
        rest
    };

    let show = |value: f64| exact(rounded(value, TIE_DIGITS));
    let message = format!(
        "{} of this probability is a tie: those runs get exactly to empty and no further, which \
         counts as depleted",
        show(tie)
    );
    let help = format!(
        "without them it is {}; if they should pass, give the storage slightly more usable charge, \
         such as 0.001 % more",
        show(rest)
    );
    Diagnostic::note(message).at(model.storage.span).help(help)
}
