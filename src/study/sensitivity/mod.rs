//! Which inputs matter: a one-at-a-time sensitivity analysis of the probability of failure.
//!
//! Each input moves down and up by the same share while the others stay. Every variant has the same
//! seed (common random numbers), so most of the noise cancels in their differences.

mod inputs;
mod outcome;
mod rare;
mod stand_in;
mod steps;
mod tornado;

use serde::Serialize;

pub use self::inputs::InputKind;
pub use self::stand_in::StandIn;
pub use self::steps::OwnStep;
pub use self::tornado::Tornado;

use self::inputs::{Handle, Input};
use self::outcome::Outcome;
use self::rare::Refiner;
use super::allowance::Allowance;
use super::family::Family;
use super::rare::Evidence;
use crate::diagnostic::Diagnostic;
use crate::digits::{exact, rounded};
use crate::model::Model;
use crate::progress::{Cancelled, Progress};
use crate::sampling::{Effort, Estimate};
use crate::simulate::Simulator;

pub const DEFAULT_STEP: f64 = 0.1;
/// For each variant, unless the model is too long for that.
pub const DEFAULT_RUNS: u64 = 1_000_000;
/// With fewer, the paired test could not find even a large effect.
const MIN_RUNS: f64 = 20.0;
/// Where failure is rare, plain runs get one part in this many of their usual number.
const PLAIN_PARTS_IF_RARE: u64 = 8;
/// Significant digits of a change, and those that hide its round-off.
const SHOWN_DIGITS: usize = 3;
const CHANGE_DIGITS: usize = 6;

/// A model, and how to move its inputs.
pub struct Study<'a> {
    pub family: &'a Family,
    /// The share by which each input moves, between 0 and 1.
    pub step: f64,
    /// The inputs that move by another share, or by an amount.
    pub own_steps: &'a [OwnStep],
    /// For each variant.
    pub runs: u64,
    /// The processor time for importance sampling, if failure is rare.
    pub rare_seconds: f64,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

pub struct Findings {
    /// Of the model as it stands.
    pub estimate: Estimate,
    pub evidence: Evidence,
    /// The largest first.
    pub effects: Vec<Effect>,
    /// What a reader should know of some inputs.
    pub notes: Vec<Diagnostic>,
    /// The model as it stands fails too seldom for its count, and nothing better was found.
    pub is_coarse: bool,
    /// Where `effects` give no full ranking.
    pub stand_in: Option<StandIn>,
}

/// What moving one input does to the probability of failure.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Effect {
    /// Like `capacity`, `pump.power` or `pump.duration`.
    pub name: String,
    /// The part of the model that it belongs to.
    pub kind: InputKind,
    /// The probability with the input lowered.
    pub minus: f64,
    /// The probability with the input raised.
    pub plus: f64,
    /// The distance between the least and the greatest of these two and the model's own.
    pub swing: f64,
    /// Neither differs from the model's own probability by more than chance explains.
    pub within_noise: bool,
    /// How far the input was to move, like `5` or `20 %`, if not by the common step.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub own_step: Option<String>,
    /// Why this effect may not compare with the others, as for an input that is near 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// More about `minus`.
    pub lowered: Variant,
    /// More about `plus`.
    pub raised: Variant,
}

/// The model with one input moved.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Variant {
    /// The share by which the input did move, like -0.1. It is 0 if it could not, or was 0.
    pub change: f64,
    /// The amount that was added to it, in W, Wh and h, if it moved by an amount.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shift: Option<f64>,
    /// The lower end of the probability's interval.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// What kind of interval it is.
    pub evidence: Evidence,
    /// Why the move is not the plain step, if it is not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

/// As many runs for each variant as fit into this much processor time.
pub fn affordable_runs(family: &Family, simulator: &Simulator, seconds: f64) -> u64 {
    let variants = 2 * inputs::inputs(family, DEFAULT_STEP).len() + 1;
    let allowance = Allowance {
        seconds: seconds / variants as f64,
        min_runs: MIN_RUNS,
        max_runs: DEFAULT_RUNS as f64,
    };
    allowance.runs_of(simulator, false)
}

/// A share as a percentage with its sign, like `+10 %`.
pub fn signed_percent(change: f64) -> String {
    let sign = if change < 0.0 { '-' } else { '+' };
    let size = exact(rounded(100.0 * change.abs(), SHOWN_DIGITS));
    format!("{sign}{size} %")
}

fn sort_largest_first(effects: &mut [Effect]) {
    effects.sort_by(|one, other| other.swing.total_cmp(&one.swing));
}

impl Findings {
    /// No move changes the probability at all.
    pub fn is_flat(&self) -> bool {
        self.effects.iter().all(|effect| effect.swing == 0.0)
    }

    /// If importance sampling served the model but not all its variants, how high the risk of
    /// those may be.
    pub fn unresolved_risk(&self) -> Option<f64> {
        if self.evidence == Evidence::Confidence {
            return None;
        }

        let effects = self.effects.iter();
        let variants = effects.flat_map(|effect| [&effect.lowered, &effect.raised]);
        let unresolved = variants.filter(|variant| {
            variant.evidence == Evidence::Confidence && variant.low <= self.estimate.probability
        });
        unresolved.map(|variant| variant.high).reduce(f64::max)
    }
}

/// What the variants are measured with, and against.
struct Bench<'a> {
    study: &'a Study<'a>,
    effort: Effort,
    base: Outcome,
    refiner: Option<Refiner<'a>>,
}

impl Study<'_> {
    pub fn findings(&self, simulator: &Simulator) -> Result<Findings, Diagnostic> {
        let mut findings = self.own_findings(simulator)?;
        if findings.is_coarse || findings.is_flat() || findings.unresolved_risk().is_some() {
            findings.stand_in = self.stand_in()?;
        }

        // The stand-in decides between effects that seem equal.
        if let Some(stand_in) = &findings.stand_in {
            let rank = |own: &Effect| stand_in.effects.iter().position(|one| one.name == own.name);
            findings.effects.sort_by_cached_key(rank);
            sort_largest_first(&mut findings.effects);
        }
        Ok(findings)
    }

    fn own_findings(&self, simulator: &Simulator) -> Result<Findings, Diagnostic> {
        let mut inputs = inputs::inputs(self.family, self.step);
        steps::adjust(&mut inputs, self.family, self.own_steps)?;
        let mut bench = Bench::new(self, simulator, 2 * inputs.len() + 1)?;

        let mut effects = Vec::new();
        for input in &inputs {
            effects.push(bench.effect(input)?);
        }
        sort_largest_first(&mut effects);

        Ok(Findings {
            estimate: bench.base.estimate,
            evidence: bench.base.evidence,
            effects,
            notes: inputs.into_iter().filter_map(|input| input.note).collect(),
            is_coarse: bench.base.is_coarse(),
            stand_in: None,
        })
    }
}

impl<'a> Bench<'a> {
    fn new(study: &'a Study, simulator: &Simulator, variants: usize) -> Result<Self, Diagnostic> {
        let progress = study.progress;
        let mut effort = Effort::of(study.runs, study.seed);
        let mut base = Outcome::counted(simulator, &effort, progress)?;

        let mut refiner = None;
        if base.is_coarse() && simulator.check_followable().is_ok() {
            let mut own = Refiner::new(simulator, variants, study.rare_seconds, &effort, progress);
            own.refine(&study.family.model, simulator, &mut base)?;

            // If the model itself is beyond importance sampling, so are its variants.
            if !base.is_coarse() {
                effort.runs = effort.runs.div_ceil(PLAIN_PARTS_IF_RARE);
                refiner = Some(own);
            }
        }

        Ok(Self {
            study,
            effort,
            base,
            refiner,
        })
    }

    fn effect(&mut self, input: &Input) -> Result<Effect, Diagnostic> {
        let (lowered, below) = self.variant(input, -input.step)?;
        let (raised, above) = self.variant(input, input.step)?;

        let own = self.base.estimate.probability;
        let minus = below.estimate.probability;
        let plus = above.estimate.probability;
        Ok(Effect {
            name: input.name.clone(),
            kind: input.kind,
            minus,
            plus,
            swing: minus.max(plus).max(own) - minus.min(plus).min(own),
            within_noise: !below.differs_from(&self.base) && !above.differs_from(&self.base),
            own_step: input.own_step.clone(),
            note: input.note.as_ref().map(|note| note.message.clone()),
            lowered,
            raised,
        })
    }

    /// A move that gives no model, or one that cannot be run, is left unmade.
    fn variant(&mut self, input: &Input, change: f64) -> Result<(Variant, Outcome), Diagnostic> {
        let measured = input.moved(self.study.family, change).and_then(|moved| {
            let outcome = self.measure(&moved.model);
            let outcome = outcome.map_err(|problem| problem.message)?;
            Ok((moved.factor, moved.note, outcome))
        });
        Cancelled::check(self.study.progress)?;

        let (factor, note, outcome) =
            measured.unwrap_or_else(|cause| (1.0, Some(cause), self.base.clone()));
        let (change, shift) = match &input.handle {
            Handle::Shift(setting, amount) => {
                let shift = (factor - 1.0) * amount;
                let share = setting.typical.map(|own| shift / own.value.abs());
                (
                    share.filter(|share| share.is_finite()).unwrap_or(0.0),
                    Some(shift),
                )
            }
            _ => (factor - 1.0, None),
        };
        let variant = Variant {
            change: rounded(change, CHANGE_DIGITS),
            shift: shift.map(|shift| rounded(shift, CHANGE_DIGITS)),
            low: outcome.estimate.low,
            high: outcome.estimate.high,
            evidence: outcome.evidence,
            note,
        };
        Ok((variant, outcome))
    }

    fn measure(&mut self, model: &Model) -> Result<Outcome, Diagnostic> {
        let simulator = Simulator::new(model)?;
        let mut outcome = Outcome::counted(&simulator, &self.effort, self.study.progress)?;
        if let Some(refiner) = &mut self.refiner {
            refiner.refine(model, &simulator, &mut outcome)?;
        }
        Ok(outcome)
    }
}
