//! `simulate` without importance sampling. Each variant makes the same runs, and watches them in
//! its own way.

use super::job::Job;
use super::model::Model;
use super::simulate::{Lifetime, SimulateOptions, SimulationDetails};
use super::ties;
use super::workers::{Batch, Workers};
use crate::diagnostic::Diagnostic;
use crate::digits::{grouped, round_down, rounded};
use crate::language::{Unit, outlasted_record};
use crate::model;
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::{CutOff, Failures, Simulation, Simulator, Unserved, dated_starts};
use crate::study::groups::{Group, Grouping};

/// The processor time that the default number of runs may take, as the simulator counts it.
const DEFAULT_SECONDS: f64 = 12.0;
/// Fewer runs say next to nothing, so this many are made however long they take.
const MIN_DEFAULT_RUNS: f64 = 10.0;

pub(super) fn sample_plainly(
    model: &Model,
    options: &SimulateOptions,
    mut effort: Effort,
    workers: Option<&dyn Workers>,
    job: &mut Job,
) -> Result<SimulationDetails, Diagnostic> {
    let checked = &model.family.model;
    if model.is_open_ended && (options.unserved || options.by.is_some()) {
        let problem = Diagnostic::error("--unserved and --by need a mission that ends");
        return Err(problem.help("say when it does, like `horizon 72 h`"));
    }
    if options.by.is_some() {
        dated_starts(checked.calendar.as_ref())?;
    }

    let is_open_ended = model.is_open_ended && options.lifetime;
    let cut_off = is_open_ended.then(|| CutOff::new(checked)).transpose()?;
    let simulator = match &cut_off {
        Some(cut_off) => Simulator::of_cut_off(cut_off)?,
        None if options.unserved => Simulator::enduring(checked)?,
        None => Simulator::new(checked)?,
    };
    fit_runs_to_work(&simulator, options, &mut effort, job);

    let mut simulation = None;
    let mut unserved = None;
    let mut groups = None;
    let mut lifetime = None;
    if options.unserved {
        let (counted, means) = simulator.unserved(&effort, job.progress)?;
        if let Some(warning) = unserved_warning(&means, counted.estimate.runs) {
            job.remark(&warning);
        }
        (simulation, unserved) = (Some(counted), Some(means));
    }
    if let Some(grouping) = options.by {
        let found = by_start(checked, &simulator, grouping, &effort, job.progress)?;
        (simulation, groups) = Some(found).unzip();
    }
    if options.lifetime {
        let followed_h = cut_off.as_ref().map(|cut_off| cut_off.model.end());
        (simulation, lifetime) = Some(lifetimes(&simulator, followed_h, &effort, job)?).unzip();
    }

    let simulation = match simulation {
        Some(simulation) => simulation,
        None => count_failures(&simulator, &effort, workers, job)?,
    };
    // The pilot of an open-ended mission may have been cut short, so the lifetimes tell its length.
    let hours = match &lifetime {
        Some(found) if is_open_ended => found.lifetime_h.p95.or(found.followed_h),
        _ => simulator.trial_hours(),
    };
    if let Some(warning) = hours.and_then(|hours| outlasted_record(checked, hours)) {
        job.remark(&warning);
    }
    ties::note_for_runs(checked, &simulator, &simulation, job);
    Ok(SimulationDetails {
        lifetime,
        unserved,
        groups,
        ..SimulationDetails::of(simulation)
    })
}

/// Makes some of the runs that [`sample_plainly`] would count.
pub(super) fn count_batches(
    model: &Model,
    options: &SimulateOptions,
    batches: &[Batch],
    job: &mut Job,
) -> Result<Vec<Failures>, Diagnostic> {
    let simulator = Simulator::new(&model.family.model)?;
    let mut effort = options.sampling.effort()?;
    fit_runs_to_work(&simulator, options, &mut effort, job);

    let count = |batch: &Batch| simulator.count(&effort, batch.runs.clone(), job.progress);
    batches.iter().map(count).collect()
}

/// Lowers the default number of runs where they are long, and says so.
fn fit_runs_to_work(
    simulator: &Simulator,
    options: &SimulateOptions,
    effort: &mut Effort,
    job: &mut Job,
) {
    if options.sampling.runs.is_some() || options.sampling.width.is_some() {
        return;
    }

    let mut seconds = 0.0;
    if options.lifetime {
        seconds += simulator.seconds_per_lifetime();
    }
    if options.by.is_some() {
        seconds += simulator.seconds_per_run(true);
    }
    if options.unserved {
        seconds += simulator.seconds_per_enduring_run();
    } else if seconds == 0.0 {
        seconds = simulator.seconds_per_run(false);
    }

    let affordable = round_down(DEFAULT_SECONDS / seconds, 2).max(MIN_DEFAULT_RUNS) as u64;
    let wanted = simulator.case_count().unwrap_or(u64::MAX).min(effort.runs);
    if affordable >= wanted {
        return;
    }

    effort.runs = affordable;
    let steps = grouped(rounded(simulator.steps, 2).ceil());
    let length = if simulator.is_mostly_untimed() {
        format!("a run's rounds and waits cost as much as {steps} steps")
    } else {
        format!("a run has about {steps} steps")
    };
    let note = format!("{length}, so only {} are made", grouped(affordable));
    job.announce(&Diagnostic::note(note).help("ask for more with --runs or --width"));
}

fn count_failures(
    simulator: &Simulator,
    effort: &Effort,
    workers: Option<&dyn Workers>,
    job: &mut Job,
) -> Result<Simulation, Diagnostic> {
    let simulation = match workers {
        None => simulator.estimate(effort, job.progress)?,
        Some(workers) => simulator.estimate_in_shares(effort, job.progress, |shares| {
            let batch = |runs| Batch { point: 0, runs };
            let batches: Vec<Batch> = shares.iter().cloned().map(batch).collect();
            workers.count(&batches).map_err(Diagnostic::error)
        })?,
    };
    if simulation.estimate.probability == 0.0 && !simulation.estimate.is_exact() {
        let note = Diagnostic::note("no run failed");
        job.remark(&note.help("--rare estimates how small the probability is"));
    }
    Ok(simulation)
}

/// What the means of so many `runs` fall short in, if anything.
fn unserved_warning(means: &Unserved, runs: u64) -> Option<Diagnostic> {
    if !means.unserved_trusted {
        let warning = Diagnostic::warning(
            "the model has rare runs that are too many to try, or too long to follow, \
             so do not trust the intervals of the means",
        );
        return Some(
            warning.help(
                "write steps that are alike as one `repeat`, and a rare long loop as one step",
            ),
        );
    }

    means.rests_on_unseen.then(|| {
        let runs = grouped(runs);
        Diagnostic::warning(format!(
            "the means depend on runs that are too rare to be among these {runs}"
        ))
        .help(
            "the means with intervals allow for them by importance sampling, and the devices' \
             figures do not; more --runs would show them",
        )
    })
}

fn by_start(
    model: &model::Model,
    simulator: &Simulator,
    grouping: Grouping,
    effort: &Effort,
    progress: &dyn Progress,
) -> Result<(Simulation, Vec<Group>), Diagnostic> {
    let (_, clock) = dated_starts(model.calendar.as_ref())?;
    let (simulation, grid) = simulator.by_start(effort, progress)?;

    let mut groups = Vec::new();
    for (label, count) in grouping.counts(&grid, clock) {
        if count.runs == 0 {
            continue;
        }
        let mut estimate = effort.estimate(count.failed, count.runs);
        if simulation.estimate.is_exact() {
            estimate = estimate.made_exact();
        }
        groups.push(Group {
            label,
            probability: estimate.probability,
            low: estimate.low,
            high: estimate.high,
            runs: count.runs,
        });
    }
    Ok((simulation, groups))
}

/// `followed_h` is the time at which a mission is cut off that has no end of its own.
fn lifetimes(
    simulator: &Simulator,
    followed_h: Option<f64>,
    effort: &Effort,
    job: &mut Job,
) -> Result<(Simulation, Lifetime), Diagnostic> {
    let mut found = simulator.lifetimes(effort, job.progress)?;

    if let Some(hours) = followed_h.filter(|_| found.at_horizon > 0) {
        let estimate = &mut found.simulation.estimate;
        let failed = (estimate.probability * estimate.runs as f64).round() as u64;
        let at_worst = effort.estimate(failed + found.at_horizon, estimate.runs);
        estimate.high = at_worst.high;

        let warning = format!(
            "the battery may never fail: {} of {} runs were still going after {}, and were cut off",
            grouped(found.at_horizon),
            grouped(estimate.runs),
            Unit::show_lifetime(hours),
        );
        job.remark(&Diagnostic::warning(warning).help(
            "the probability is that of failing by then, and the interval allows for later \
             failures; a `horizon` sets another time",
        ));
    }

    let lifetime = Lifetime {
        lifetime_h: found.lifetime_h,
        lowest_charge_wh: found.lowest_charge_wh,
        followed_h,
    };
    Ok((found.simulation, lifetime))
}
