//! Compares the policies of a bank on common random numbers, and bounds the best of all.

use serde::Serialize;

use super::allowance::Allowance;
use super::chart::{Chart, Scale, Series};
use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Unit};
use crate::model::{Bank, Model, Policy};
use crate::progress::Progress;
use crate::sampling::{Effort, Estimate};
use crate::simulate::{BestSchedule, Simulator};

pub const CLAIRVOYANT: &str = "clairvoyant";
pub const DEFAULT_RUNS: u64 = 100_000;

/// For all rows together.
const ALLOWANCE: Allowance = Allowance {
    seconds: 12.0,
    min_runs: 10.0,
    max_runs: DEFAULT_RUNS as f64,
};
/// Where only the policy `random` is random, its row is not worth more runs than this.
const RANDOM_POLICY_RUNS: u64 = 10_000;

/// How one way of deciding fares.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PolicyRow {
    /// That of a policy, or `clairvoyant`.
    pub name: &'static str,
    /// Its probability of failure.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// When it fails, if nothing is random and it does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lifetime_h: Option<f64>,
    /// The search for the best decisions was cut short. The probability is then only a lower bound
    /// on theirs, and the lifetime an upper one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub cut_short: bool,
}

/// The policies' rows, and that of the clairvoyant bound unless it is refused.
pub struct Comparison {
    pub rows: Vec<PolicyRow>,
    pub refusal: Option<Diagnostic>,
    /// The runs whose search was cut short.
    pub undecided: u64,
    pub best: Option<BestSchedule>,
    /// Fewer runs were made than by default, if none were asked for.
    pub fewer_runs: Option<u64>,
}

impl Comparison {
    /// The model has a bank.
    pub fn new(
        model: &Model,
        runs: Option<u64>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let policies = Policy::ALL
            .into_iter()
            .filter(|policy| *policy != Policy::Open);
        let models: Vec<(Policy, Model)> =
            policies.map(|own| (own, model.with_policy(own))).collect();

        let searcher = Simulator::new(&models[0].1)?;
        let refusal = searcher.check_searchable().err();
        let is_fixed = searcher.case_count() == Some(1);

        let mut seconds = models.len() as f64 * searcher.seconds_per_run(true);
        if refusal.is_none() && !is_fixed {
            seconds += searcher.seconds_per_search()?;
        }
        let usual = if is_fixed {
            RANDOM_POLICY_RUNS
        } else {
            DEFAULT_RUNS
        };
        let affordable = ALLOWANCE.runs(seconds).min(usual);
        let effort = Effort::of(runs.unwrap_or(affordable), seed);

        let mut comparison = Self {
            rows: Vec::new(),
            undecided: 0,
            best: None,
            fewer_runs: (runs.is_none() && affordable < usual).then_some(affordable),
            refusal,
        };
        for (policy, model) in &models {
            comparison
                .rows
                .push(policy_row(*policy, model, &effort, progress)?);
        }
        if comparison.refusal.is_none() {
            comparison.add_bound(&searcher, &effort, progress)?;
        }
        Ok(comparison)
    }

    fn add_bound(
        &mut self,
        searcher: &Simulator,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<(), Diagnostic> {
        let (estimate, lifetime_h) = if searcher.case_count() == Some(1) {
            let best = self.best.insert(searcher.best_schedule(progress)?);
            self.undecided = u64::from(best.is_cut_short);
            let estimate = effort.estimate(u64::from(best.bound.is_some()), 1);
            (estimate.made_exact(), best.bound)
        } else {
            let found = searcher.clairvoyance(effort, progress)?;
            self.undecided = found.undecided;
            (found.simulation.estimate, None)
        };

        self.rows.push(PolicyRow {
            name: CLAIRVOYANT,
            estimate,
            lifetime_h,
            cut_short: self.undecided > 0,
        });
        Ok(())
    }
}

fn policy_row(
    policy: Policy,
    model: &Model,
    effort: &Effort,
    progress: &dyn Progress,
) -> Result<PolicyRow, Diagnostic> {
    let simulator = Simulator::new(model)?;
    let lifetime_h = match simulator.case_count() {
        Some(1) => simulator.failure_times(effort, progress)?.pop(),
        _ => None,
    };
    Ok(PolicyRow {
        name: policy.name(),
        estimate: simulator.estimate(effort, progress)?.estimate,
        lifetime_h,
        cut_short: false,
    })
}

/// Each storage's charge under a schedule, as an SVG file.
pub fn plot(bank: &Bank, best: &BestSchedule) -> askama::Result<String> {
    let end = best.curve.last().map_or(0.0, |(time, _)| *time);
    let charges = || best.curve.iter().flat_map(|(_, charges)| charges).copied();
    let time = Unit::fitting(end, Dimension::TIME);
    let energy = Unit::fitting(charges().fold(0.0, f64::max), Dimension::ENERGY);

    let mut lines = Vec::new();
    for (index, member) in bank.members.iter().enumerate() {
        let point = |(hours, all): &(f64, Vec<f64>)| [time.count(*hours), energy.count(all[index])];
        lines.push(Series::line(
            &member.name,
            index,
            best.curve.iter().map(point).collect(),
        ));
    }

    let x = Scale::spanning(&time.label("time"), [0.0, time.count(end)].into_iter());
    let heights = charges().chain([0.0]).map(|charge| energy.count(charge));
    let y = Scale::covering(&energy.label("charge"), heights);
    let outcome = match best.lifetime {
        Some(hours) => format!("It fails after {}.", Unit::show_time(hours)),
        None => "It does not fail.".to_owned(),
    };
    let title = if best.is_cut_short {
        "The charges under the best schedule that was found"
    } else {
        "The charges under the best schedule"
    };
    Chart::new(x, y, lines).to_file(title, &[outcome])
}
