//! Puts a proposal together: what several searches learn, and a part that rests on none of them.
//!
//! The latter makes it a *defensive mixture* (Hesterberg, "Weighted Average Importance Sampling and
//! Defensive Mixture Distributions", 1995). The searches run apart, so that the way of failing that
//! is found first cannot crowd out the others.

use std::ops::RangeInclusive;

use super::cross_entropy::{Climb, Learned, MIN_WEIGHT};
use super::defensive;
use super::jumps::Jumps;
use super::odds::Odds;
use super::proposal::{Component, KEPT_SHARE, Proposal, ProposalDraws};
use super::sampler::{Outcome, Sampler, Source};
use super::weights::total_weight;
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::model::{Model, StorageKind, WhenFull};
use crate::sampling::split;

/// The least share of the final runs that is defensive. With it, at least one run in 100 is plain,
/// which keeps every weight at most 100.
const DEFENSIVE_SHARE: f64 = 0.2;

/// The rounds of fitting tilts to the failures that leanings have found.
const LEANING_FITS: usize = 3;
/// The tempering in each round of fitting jumps. At first a slot's weight says little, as the
/// jumps that it was seen to fail by may be far larger than needed.
const JUMP_TEMPERING: [f64; 4] = [0.05, 0.15, 0.3, 0.5];

/// With fewer samples in a run, tilts cover each moment. With more, the runs to which bursts are
/// fitted would not fit in memory.
const SAMPLES_FOR_BURSTS: RangeInclusive<f64> = 13.0..=1e6;
/// The mean lengths, in samples, that the fits of bursts start from: on their own, and from a jump.
const BURST_LENGTHS: [f64; 3] = [2.0, 8.0, 64.0];
const BURST_LENGTHS_FROM_JUMPS: [f64; 1] = [2.0];
/// The levels at the limit itself. A climb from jumps or from other odds needs more, as it has yet
/// to find there which samples and branches matter.
const FINAL_LEVELS: u32 = 2;
const FINAL_LEVELS_FROM_AFAR: u32 = 4;
/// What seems this much less likely than the likeliest find is dropped, which makes runs cheaper.
const MIN_RELATIVE_CHANCE: f64 = 1e-8;

pub struct Search<'a> {
    sampler: &'a Sampler<'a>,
    negligible: f64,
    seed: u64,
    /// How many seeds have been derived from it.
    seeds_used: u64,
}

pub fn possible_failures(model: &Model) -> Vec<Failure> {
    let can_overcharge = model.storages().any(|own| own.kind == StorageKind::Custom)
        || (model.can_feed() && model.storage.when_full == WhenFull::Error);

    let mut failures = vec![Failure::Depleted];
    failures.extend(can_overcharge.then_some(Failure::Overcharged));
    failures.extend(model.storage.max_discharge.map(|_| Failure::Overloaded));
    failures
}

impl<'a> Search<'a> {
    /// Failures less likely than `negligible` need not be found.
    pub fn new(sampler: &'a Sampler<'a>, negligible: f64, seed: u64) -> Self {
        Self {
            sampler,
            negligible,
            seed,
            seeds_used: 0,
        }
    }

    /// `None` if no run was seen to fail.
    pub fn proposal(mut self) -> Result<Option<Proposal>, Diagnostic> {
        if self.sampler.groups.count == 0 {
            return Ok(None);
        }

        let favouring = self.sampler.favouring_odds();
        let mut learned = Vec::new();
        for toward in possible_failures(self.sampler.simulator.model) {
            learned.extend(self.learn(toward, &Odds::default())?);
            for odds in &favouring {
                learned.extend(self.learn(toward, odds)?);
            }
        }
        learned.extend(self.learn_leanings()?);
        if learned.is_empty() {
            return Ok(None);
        }

        // The square root is generous to minor finds, whose chances are the least certain.
        let likeliest = learned.iter().map(|found| found.0).fold(0.0, f64::max);
        learned.retain(|(chance, _)| *chance >= MIN_RELATIVE_CHANCE * likeliest);
        let learned = learned.into_iter();
        let learned = Proposal::mix(learned.map(|(chance, found)| (chance.sqrt(), found)));

        let defensive_share = DEFENSIVE_SHARE / KEPT_SHARE;
        let mut proposal = Proposal::mix([
            (1.0 - defensive_share, learned),
            (defensive_share, self.sampler.defensive(&favouring)),
        ]);

        let ratios = |draws: &ProposalDraws| draws.ratios().collect();
        let failing = self.failing_runs(&proposal, self.sampler.batch(), None, ratios)?;
        if !failing.is_empty() {
            proposal.fit_shares(&failing);
        }
        Ok(Some(proposal))
    }

    /// Tilts that fit the failures which leanings find. No climb could lead to one that a threshold
    /// hides, so they are fitted to failing runs alone.
    fn learn_leanings(&mut self) -> Result<Option<Learned>, Diagnostic> {
        let has_thresholds = self.sampler.simulator.model.conditions().next().is_some();
        let leanings = self.sampler.leanings();
        if !has_thresholds || leanings.is_empty() {
            return Ok(None);
        }

        let mut runs = self.sampler.exploring_runs(leanings.len());
        let mut proposal = Proposal::even_mix(leanings);
        let mut learned = None;
        for _ in 0..LEANING_FITS {
            let failing = self.failing_runs(&proposal, runs, None, |run| run.moments.clone())?;
            if failing.is_empty() {
                break;
            }

            let weighted = failing.iter().map(|(weight, run)| (*weight, &run[..]));
            proposal = Proposal::fit_tilts(&self.sampler.groups, &weighted.collect::<Vec<_>>());
            learned = Some((total_weight(&failing) / runs as f64, proposal.clone()));
            runs = self.sampler.batch();
        }
        Ok(learned)
    }

    /// Proposals under which this failure is common, from searches that start with these odds.
    fn learn(&mut self, toward: Failure, odds: &Odds) -> Result<Vec<Learned>, Diagnostic> {
        let plain = defensive::plain(&self.sampler.groups).with_odds(odds);
        let levels = if odds.is_empty() {
            FINAL_LEVELS
        } else {
            FINAL_LEVELS_FROM_AFAR
        };
        let mut learned = self.climb_from(&plain, odds, toward, levels, &BURST_LENGTHS)?;

        // A jump may only be the sign of a likelier failure, in which other samples play a part.
        if let Some((chance, jumps)) = self.learn_jumps(toward, odds)? {
            let lengths = &BURST_LENGTHS_FROM_JUMPS;
            learned.extend(self.climb_from(
                &jumps,
                odds,
                toward,
                FINAL_LEVELS_FROM_AFAR,
                lengths,
            )?);
            learned.push((chance, jumps));
        }
        Ok(learned)
    }

    /// Climbs once with tilts, and once with bursts if they suit the model.
    fn climb_from(
        &mut self,
        start: &Proposal,
        odds: &Odds,
        toward: Failure,
        final_levels: u32,
        burst_lengths: &[f64],
    ) -> Result<Vec<Learned>, Diagnostic> {
        let climb = Climb {
            sampler: self.sampler,
            toward,
            start,
            odds,
            runs_per_level: self.sampler.batch(),
            final_levels,
            negligible: self.negligible,
            seed: self.next_seed(),
        };

        let mut learned = Vec::from_iter(climb.with_tilts()?);
        if SAMPLES_FOR_BURSTS.contains(&self.sampler.groups.samples) {
            learned.extend(climb.with_bursts(burst_lengths)?);
        }
        Ok(learned)
    }

    /// Tries jumps in every slot, and then closes in on the least that cause this failure.
    fn learn_jumps(&mut self, toward: Failure, odds: &Odds) -> Result<Option<Learned>, Diagnostic> {
        let slots = &self.sampler.simulator.workload.slots;
        let defensive = Component::Jumps(Jumps::defensive(slots));
        let mut proposal = Proposal::only(defensive.clone()).with_odds(odds);
        let mut runs = self.sampler.exploring_runs(slots.len());
        let mut learned = None;

        for tempering in JUMP_TEMPERING {
            let digest = |draws: &ProposalDraws| (odds.ratio(&draws.moments), draws.extreme);
            let failing = self.failing_runs(&proposal, runs, Some(toward), digest)?;

            // As in a climb, the fit takes the odds for the model's own.
            let extremes: Vec<_> = failing
                .iter()
                .map(|(weight, (ratio, extreme))| (weight * ratio, *extreme))
                .collect();
            let Some(fitted) = Jumps::fit(slots, &extremes, tempering) else {
                break;
            };

            let fitted = Component::Jumps(fitted);
            let chance = total_weight(&failing) / runs as f64;
            learned = Some((chance, Proposal::only(fitted.clone()).with_odds(odds)));
            proposal = Proposal::new([
                (1.0 - DEFENSIVE_SHARE, fitted),
                (DEFENSIVE_SHARE, defensive.clone()),
            ])
            .with_odds(odds);
            runs = self.sampler.batch();
        }
        Ok(learned)
    }

    /// The weight and a `digest` of each of so many fresh runs that fails, in this way or in any.
    fn failing_runs<T: Send>(
        &mut self,
        proposal: &Proposal,
        runs: u64,
        wanted: Option<Failure>,
        digest: impl Fn(&ProposalDraws) -> T + Sync,
    ) -> Result<Vec<(f64, T)>, Diagnostic> {
        let seed = self.next_seed();
        let weigh = |outcome: &Outcome| {
            let failure = outcome.failure?;
            let weight = outcome.draws.weight();
            let is_wanted = wanted.is_none_or(|wanted| wanted == failure);
            (is_wanted && weight > MIN_WEIGHT).then(|| (weight, digest(outcome.draws)))
        };

        let mut failing = Vec::new();
        let source = Source { proposal, seed };
        let keep = |run| failing.push(run);
        self.sampler.run(source, 0..runs, None, weigh, keep)?;
        Ok(failing)
    }

    fn next_seed(&mut self) -> u64 {
        self.seeds_used += 1;
        split(self.seed, self.seeds_used)
    }
}
