//! Tests whether one model meets a risk, with no more work than the decision needs.

use std::cell::RefCell;

use super::reading::Reading;
use super::unserved_test::UnservedTest;
use crate::diagnostic::Diagnostic;
use crate::digits::{rounded, short};
use crate::model::Model;
use crate::progress::{Cancelled, Progress};
use crate::sampling::{Effort, split};
use crate::simulate::{LastProposal, RareEffort, Simulator};
use crate::solve::{Budget, Solution, solve};
use crate::study::cases::Cases;
use crate::study::rare::RareAnswer;

/// The confidence level of every interval from runs.
const CONFIDENCE: f64 = 0.99;
/// Bounds may overstate the risk by this share of it.
const BOUNDS_SLACK: f64 = 3e-3;
/// The processor time that one decision by runs may take.
const SECONDS_PER_DECISION: f64 = 2.0;
/// The search aims this many standard errors under the risk, so that fresh runs usually confirm it.
const SAFETY_ERRORS: f64 = 4.0;
/// Each look at a model spends this many times the effort of the one before.
const EFFORT_GROWTH: f64 = 8.0;
/// Confirmations use the seed's streams from this one on, apart from those of the search.
const FIRST_CONFIRMING_STREAM: u64 = 100;

/// This many failures give an estimate a standard error of 0.9 %.
const WANTED_FAILURES: f64 = 12_000.0;
/// Where plain runs would give fewer failures than this, importance sampling is more precise.
const ENOUGH_FAILURES: f64 = 4000.0;
/// The same for a model that is not plain, whose proposal is dearer and has no bounds to check it.
const ENOUGH_UNCHECKED_FAILURES: f64 = 400.0;
/// Plain runs go on for about this many failures, a standard error of 10 %, whatever that costs.
const MIN_FAILURES: f64 = 100.0;
/// A run of more steps costs ten times as much under importance sampling, which also works badly
/// on so many samples. So plain runs are kept as long as they can expect one failure.
const LONG_RUN_STEPS: f64 = 1000.0;
/// With white noise they may take this much processor time for one decision, and no more.
const MAX_NOISY_SECONDS: f64 = 60.0;
/// Fewer runs would decide nothing, even at a first look.
const MIN_PLAIN_RUNS: f64 = 128.0;

/// The width of importance sampling's interval at full effort, as a share of its estimate.
const RARE_WIDTH: f64 = 0.08;
/// A 99 % interval is about this many standard errors wide.
const ERRORS_PER_WIDTH: f64 = 5.0;
/// Fewer runs are too few for an interval that rests on the central limit theorem.
const MIN_RARE_RUNS: f64 = 2000.0;
/// The steps that importance sampling may take at full effort, which is a few seconds' worth.
const MAX_RARE_STEPS: f64 = 3e7;
/// Starting a run costs about as much as this many steps.
const STEPS_PER_START: f64 = 10.0;
/// A search by importance sampling ends this many standard errors from its target.
const RARE_RESOLUTION: f64 = 1.5;
/// A confirmation may take this many times the runs of a decision, as the answer rests on it.
const CONFIRMING_RUNS_FACTOR: f64 = 4.0;
/// A decision need not tell probabilities apart that are under this share of the risk.
const NEGLIGIBLE_SHARE: f64 = 1e-4;
/// A model that is not plain needs many searches for a proposal. A decision gives each this share
/// of its usual runs, which the confirmation makes up for.
const DECIDING_SEARCH_SHARE: f64 = 0.2;
/// Bounds as wide as this share of the risk are preferred to importance sampling, as they are
/// guaranteed. So far out, the risk falls steeply, and this costs little capacity.
const RARE_BOUNDS_SLACK: f64 = 0.3;
/// Wider bounds get a second try, with this many times the work, at a third of that width. That is
/// still quicker than importance sampling.
const RETRY_WORK: usize = 10;
const RETRY_SLACK: f64 = RARE_BOUNDS_SLACK / 3.0;
/// Bounds that are wider than this many times the risk are past such help.
const MAX_RETRIED_WIDTH: f64 = 100.0;

pub struct RiskTest<'a> {
    pub risk: f64,
    pub seed: u64,
    pub basis: Basis,
    /// Decisions pass it on to each other. A confirmation learns its own.
    pub last_proposal: RefCell<LastProposal>,
    pub progress: &'a dyn Progress,
}

/// What a test goes by. One search keeps to one, so that its decisions agree with each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Bounds,
    Runs,
    /// The risk is a share of the demand that may go unserved.
    Unserved,
}

pub struct Decision {
    pub meets_risk: bool,
    /// The whole interval lies above the risk. A model near the risk neither meets nor surely misses it.
    pub surely_misses: bool,
    /// The probability is so near to the target that runs could not find a better value.
    pub is_on_target: bool,
    pub probability: f64,
    /// The logarithm of the probability over the target, where interpolating saves dear tests.
    pub log_excess: Option<f64>,
}

/// Why a test gave no decision.
pub enum Interruption {
    /// Bounds are not to be had quickly, so the search must start again with runs.
    NeedsRuns,
    Error(Diagnostic),
}

/// How a model's runs are made.
#[derive(Clone, Copy)]
enum Sampling {
    /// With this many runs at full effort.
    Plain {
        runs: f64,
    },
    Importance,
}

impl From<Diagnostic> for Interruption {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

impl From<Cancelled> for Interruption {
    fn from(cancelled: Cancelled) -> Self {
        Self::Error(cancelled.into())
    }
}

impl RiskTest<'_> {
    pub fn decide(&self, model: &Model) -> Result<Decision, Interruption> {
        match self.basis {
            Basis::Bounds => {
                let reading = self.bounds(model)?;
                Ok(Decision {
                    meets_risk: reading.high <= self.risk,
                    surely_misses: reading.low > self.risk,
                    is_on_target: false,
                    probability: reading.probability,
                    log_excess: None,
                })
            }
            Basis::Runs => {
                let simulator = Simulator::new(model)?;
                self.check_noise(model, &simulator)?;
                self.decide_by_runs(&simulator)
            }
            Basis::Unserved => Ok(self.unserved().decide(model, self.seed)?),
        }
    }

    /// Evidence that is independent of the search: bounds, or runs from a seed for this `attempt`.
    pub fn confirm(&self, model: &Model, attempt: u32) -> Result<Reading, Interruption> {
        let seed = split(self.seed, FIRST_CONFIRMING_STREAM + u64::from(attempt));
        match self.basis {
            Basis::Bounds => self.bounds(model),
            Basis::Runs => self.confirm_by_runs(model, &Simulator::new(model)?, seed),
            Basis::Unserved => Ok(self.unserved().confirm(model, seed)?),
        }
    }

    pub fn unserved(&self) -> UnservedTest<'_> {
        UnservedTest {
            share: self.risk,
            progress: self.progress,
        }
    }

    fn confirm_by_runs(
        &self,
        model: &Model,
        simulator: &Simulator,
        seed: u64,
    ) -> Result<Reading, Interruption> {
        match self.sampling(simulator) {
            plain @ Sampling::Plain { .. } => self.sample(simulator, plain, 1.0, seed),
            Sampling::Importance => {
                let runs = rare_runs(simulator, CONFIRMING_RUNS_FACTOR);
                let effort = RareEffort::new(&confident(runs, seed), Some(runs), RARE_WIDTH);
                let answer = RareAnswer::checked(model, simulator, &effort, self.progress)?;
                Ok(Reading::rare(&answer))
            }
        }
    }

    /// Bounds that leave the decision open count as missing the risk. They are used only if that
    /// costs about as little capacity as the safety margin of runs would.
    fn bounds(&self, model: &Model) -> Result<Reading, Interruption> {
        let tolerance = BOUNDS_SLACK * self.risk.min(1.0 - self.risk);
        let mut solution = self.solve(model, Budget::deciding(self.risk, tolerance))?;
        if solution.converged {
            return Ok(Reading::solved(solution));
        }

        let width = |solution: &Solution| (solution.high - solution.low) / self.risk;
        let slack = match self.sampling(&Simulator::new(model)?) {
            plain @ Sampling::Plain { .. } => SAFETY_ERRORS * plain.relative_error(self.risk),
            Sampling::Importance => {
                if (RARE_BOUNDS_SLACK..MAX_RETRIED_WIDTH).contains(&width(&solution)) {
                    let budget = Budget::deciding(self.risk, RETRY_SLACK * self.risk);
                    solution = self.solve(model, budget.times(RETRY_WORK))?;
                }
                RARE_BOUNDS_SLACK
            }
        };

        if solution.converged || width(&solution) <= slack {
            Ok(Reading::solved(solution))
        } else {
            Err(Interruption::NeedsRuns)
        }
    }

    fn solve(&self, model: &Model, budget: Budget) -> Result<Solution, Interruption> {
        let solution = solve(model, &budget.with_progress(self.progress));
        Cancelled::check(self.progress)?;
        if let Ok(solution) = solution {
            return Ok(solution);
        }

        match Cases::new(model) {
            Ok(Some(cases)) if cases.seconds() <= SECONDS_PER_DECISION => {
                Ok(cases.solve(None, self.progress)?)
            }
            _ => Err(Interruption::NeedsRuns),
        }
    }

    /// Looks with ever more effort, until the interval lies on one side of the target.
    ///
    /// All decisions share a seed (common random numbers), so that a larger battery never looks
    /// worse by luck.
    fn decide_by_runs(&self, simulator: &Simulator) -> Result<Decision, Interruption> {
        let sampling = self.sampling(simulator);
        let relative_error = sampling.relative_error(self.risk);
        let target = self.risk / (1.0 + SAFETY_ERRORS * relative_error);

        let mut effort = sampling.first_effort();
        loop {
            let reading = self.sample(simulator, sampling, effort, self.seed)?;
            let probability = reading.probability;

            let is_full_effort = effort >= 1.0;
            let surely_misses = reading.low > self.risk;
            let is_clear = surely_misses || reading.high < target;
            let is_importance = matches!(sampling, Sampling::Importance);
            let is_negligible = is_importance && probability < NEGLIGIBLE_SHARE * self.risk;
            if is_full_effort || is_clear || is_negligible {
                let miss = (probability / target - 1.0).abs();
                let is_dear = is_importance || !simulator.is_plain();
                let can_interpolate = is_dear && !is_negligible && probability > 0.0;
                return Ok(Decision {
                    meets_risk: probability <= target,
                    surely_misses,
                    is_on_target: is_full_effort && miss < sampling.resolution(self.risk),
                    probability,
                    log_excess: can_interpolate.then(|| (probability / target).ln()),
                });
            }

            effort *= EFFORT_GROWTH;
        }
    }

    /// White noise leaves only plain runs, and too small a risk would need too many of them.
    fn check_noise(&self, model: &Model, simulator: &Simulator) -> Result<(), Diagnostic> {
        let Some(noise) = model.first_noise() else {
            return Ok(());
        };
        let least_risk = MIN_FAILURES * simulator.seconds_per_run(false) / MAX_NOISY_SECONDS;
        if self.risk >= least_risk {
            return Ok(());
        }

        let message = "importance sampling does not take white noise, and this risk is too small \
                       for plain runs";
        let help = format!(
            "ask for a risk of {} or more, or use a power that is drawn anew in short steps",
            short(rounded(2.0 * least_risk, 1).min(0.5))
        );
        Err(Diagnostic::error(message).at(noise.span).help(help))
    }

    /// Chooses plain runs if enough of them would fail at the risk.
    fn sampling(&self, simulator: &Simulator) -> Sampling {
        let affordable = SECONDS_PER_DECISION / simulator.seconds_per_run(false);
        let runs = (WANTED_FAILURES / self.risk).min(affordable);
        let enough_failures = if simulator.steps > LONG_RUN_STEPS {
            1.0
        } else if simulator.is_plain() {
            ENOUGH_FAILURES
        } else {
            ENOUGH_UNCHECKED_FAILURES
        };

        if runs * self.risk >= enough_failures || simulator.has_noise() {
            let runs = runs.max(MIN_FAILURES / self.risk);
            Sampling::Plain { runs }
        } else {
            Sampling::Importance
        }
    }

    /// `effort` is the share of the work that the full precision takes.
    fn sample(
        &self,
        simulator: &Simulator,
        sampling: Sampling,
        effort: f64,
        seed: u64,
    ) -> Result<Reading, Interruption> {
        match sampling {
            Sampling::Plain { runs } => {
                let runs = (runs * effort).max(MIN_PLAIN_RUNS) as u64;
                let simulation = simulator.estimate(&confident(runs, seed), self.progress)?;
                Ok(Reading::counted(simulation.estimate))
            }
            Sampling::Importance => self.sample_rare(simulator, effort, seed),
        }
    }

    fn sample_rare(
        &self,
        simulator: &Simulator,
        effort: f64,
        seed: u64,
    ) -> Result<Reading, Interruption> {
        let runs = rare_runs(simulator, effort);
        let width = RARE_WIDTH / effort.sqrt();
        let effort = RareEffort {
            negligible: NEGLIGIBLE_SHARE * self.risk,
            search_share: if simulator.is_plain() {
                1.0
            } else {
                DECIDING_SEARCH_SHARE
            },
            ..RareEffort::new(&confident(runs, seed), Some(runs), width)
        };

        let last = &mut self.last_proposal.borrow_mut();
        let answer = RareAnswer::unchecked(simulator, &effort, last, self.progress)?;
        Ok(Reading::rare(&answer))
    }
}

/// The most runs of importance sampling, at this share of the full effort.
fn rare_runs(simulator: &Simulator, effort: f64) -> u64 {
    let runs_in_time = SECONDS_PER_DECISION / simulator.seconds_per_run(true);
    let runs_in_steps = MAX_RARE_STEPS / (simulator.steps + STEPS_PER_START);
    (runs_in_time.min(runs_in_steps) * effort).max(MIN_RARE_RUNS) as u64
}

impl Sampling {
    /// The standard error at full effort, as a share of an estimate that is near `risk`.
    fn relative_error(self, risk: f64) -> f64 {
        match self {
            Self::Plain { runs } => ((1.0 - risk) / (runs * risk)).sqrt(),
            Self::Importance => RARE_WIDTH / ERRORS_PER_WIDTH,
        }
    }

    /// How near to the target, as a share of it, the search can usefully get. Plain runs share
    /// their noise from value to value. Importance sampling does so only while it keeps its
    /// proposal.
    fn resolution(self, risk: f64) -> f64 {
        match self {
            Self::Plain { .. } => self.relative_error(risk) / 2.0,
            Self::Importance => RARE_RESOLUTION * self.relative_error(risk),
        }
    }

    /// Plain runs get up to four looks. Importance sampling gets two, as each may have to
    /// learn anew.
    fn first_effort(self) -> f64 {
        match self {
            Self::Plain { .. } => 1.0 / (EFFORT_GROWTH * EFFORT_GROWTH * EFFORT_GROWTH),
            Self::Importance => 1.0 / EFFORT_GROWTH,
        }
    }
}

/// So many runs, with an interval at [`CONFIDENCE`].
pub fn confident(runs: u64, seed: u64) -> Effort {
    Effort {
        confidence: CONFIDENCE,
        ..Effort::of(runs, seed)
    }
}
