//! A ranking at another capacity, for a model that fails too seldom, or too surely, to have one.

use std::ops::RangeInclusive;

use serde::Serialize;

use super::{Effect, SHOWN_DIGITS, Study};
use crate::diagnostic::Diagnostic;
use crate::digits::rounded;
use crate::language::Override;
use crate::progress::Cancelled;
use crate::sampling::Effort;
use crate::simulate::Simulator;
use crate::study::family::Family;

/// A risk that few runs resolve, and that is still in the tail.
const WANTED_RISKS: RangeInclusive<f64> = 0.05..=0.2;
/// The search goes this factor to either side of the model's capacity, in so many halvings.
const REACH: f64 = 64.0;
const HALVINGS: u32 = 16;
const PROBING_RUNS: u64 = 300;
/// The ranking gets one part in this many of the study's runs.
const PARTS: u64 = 3;

/// The effects on a battery of another capacity, which fails often enough to show them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StandIn {
    /// Before ageing.
    pub capacity_wh: f64,
    /// Its probability of failure.
    pub probability: f64,
    /// The largest first.
    pub effects: Vec<Effect>,
    /// Its capacity, as people read it.
    #[serde(skip)]
    pub(crate) capacity: String,
}

impl Study<'_> {
    /// `None` if no capacity has a suitable risk.
    pub(super) fn stand_in(&self) -> Result<Option<StandIn>, Diagnostic> {
        let Some(family) = self.resized() else {
            Cancelled::check(self.progress)?;
            return Ok(None);
        };

        let simulator = Simulator::new(&family.model)?;
        let cases = simulator.case_count().filter(|cases| *cases <= self.runs);
        let study = Study {
            family: &family,
            runs: cases.unwrap_or(self.runs.div_ceil(PARTS)),
            rare_seconds: 0.0,
            ..*self
        };
        let findings = study.own_findings(&simulator)?;

        let capacity_wh = family.rated_capacity();
        Ok(Some(StandIn {
            capacity_wh,
            probability: findings.estimate.probability,
            effects: findings.effects,
            capacity: family.show_capacity(rounded(capacity_wh, SHOWN_DIGITS)),
        }))
    }

    /// Bisects the capacity's logarithm. The parameters that the capacity is written with keep their
    /// effect: it multiplies the one that ties other values to it, or else the whole expression.
    fn resized(&self) -> Option<Family> {
        let family = self.family;
        let settings = family.document.settings(&family.overrides);
        let tied = family.capacity_parameters(family.rated_capacity());
        let name = tied.first().map_or("capacity", |moved| &moved.name);
        let capacity = settings.iter().find(|setting| setting.name == name)?;

        let mut small = 1.0 / REACH;
        let mut large = REACH;
        for _ in 0..HALVINGS {
            let factor = (small * large).sqrt();
            match self.probe(capacity.times(factor)) {
                Some((family, risk)) if WANTED_RISKS.contains(&risk) => return Some(family),
                Some((_, risk)) if risk < *WANTED_RISKS.start() => large = factor,
                _ => small = factor,
            }
        }
        None
    }

    /// The model under one more override and about its risk, if it can be run.
    fn probe(&self, setting: Override) -> Option<(Family, f64)> {
        let family = self.family.with(vec![setting]).ok()?;
        let effort = Effort::of(PROBING_RUNS.min(self.runs), self.seed);
        let simulation = Simulator::new(&family.model)
            .ok()?
            .estimate(&effort, self.progress)
            .ok()?;
        Some((family, simulation.estimate.probability))
    }
}
