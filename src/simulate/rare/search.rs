//! Puts a proposal together: what several searches learn, and a part that rests on none of them.
//!
//! The latter makes it a *defensive mixture* (Hesterberg, "Weighted Average Importance Sampling and
//! Defensive Mixture Distributions", 1995). The searches run apart, so that the way of failing that
//! is found first cannot crowd out the others.

use std::ops::RangeInclusive;

use super::cross_entropy::{Climb, Learned, MIN_WEIGHT};
use super::jumps::Jumps;
use super::odds::Odds;
use super::proposal::{Component, KEPT_SHARE, Proposal, ProposalDraws};
use super::sampler::{Outcome, Sampler, Source};
use super::tilt::Tilt;
use super::weights::total_weight;
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::model::{StorageKind, WhenFull};
use crate::sampling::split;

/// A batch of runs has about this many steps, which is under 0.1 s, within limits on its runs. The
/// least leave an elite of 30, and more than the most would hardly improve a fit.
const STEPS_PER_BATCH: f64 = 1e6;
const MIN_BATCH: f64 = 300.0;
const MAX_BATCH: f64 = 5000.0;

/// The least share of the final runs that is defensive.
const DEFENSIVE_SHARE: f64 = 0.2;
/// How that is divided. The plain runs, at least one in 100, keep every weight at most 100.
const PLAIN_SHARE: f64 = 0.1;
const WIDE_SHARE: f64 = 0.2;
const JUMP_SHARE: f64 = 0.7;
/// The wide tilt moves a run about this far, in standard deviations and in any direction.
const WIDE_DISTANCE: f64 = 6.0;

/// A fifth of a slot's jumps go beyond 6 standard deviations on a given side, so this many runs for
/// each slot are unlikely to miss one that fails alone.
const RUNS_PER_SLOT: f64 = 40.0;
/// The steps that trying every slot may take, which is about ten seconds' worth.
const MAX_EXPLORING_STEPS: f64 = 2e8;
/// The searches from one set of odds take about this many batches. At least so many sets are tried.
const BATCHES_PER_START: f64 = 25.0;
const MIN_STARTS: usize = 4;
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

impl Sampler<'_> {
    /// The runs that one fit rests on.
    pub fn batch(&self) -> u64 {
        let usual = (STEPS_PER_BATCH / self.work_per_run()).min(MAX_BATCH);
        (self.batch_share * usual).max(MIN_BATCH) as u64
    }

    /// Whether the search can afford to try jumps in every slot, and each rare branch.
    pub fn can_explore_every_slot(&self) -> bool {
        self.runs_for_every_slot() <= self.exploring_runs()
            && Odds::starting_points(&self.groups).len() <= self.affordable_starts()
    }

    fn affordable_starts(&self) -> usize {
        let steps_per_start = BATCHES_PER_START * self.batch() as f64 * self.work_per_run();
        ((MAX_EXPLORING_STEPS / steps_per_start) as usize).max(MIN_STARTS)
    }

    fn runs_for_every_slot(&self) -> u64 {
        (RUNS_PER_SLOT * self.groups.of_slot.len() as f64) as u64
    }

    fn exploring_runs(&self) -> u64 {
        let affordable = (MAX_EXPLORING_STEPS / self.work_per_run()) as u64;
        self.runs_for_every_slot().min(affordable).max(self.batch())
    }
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

        let mut starts = Odds::starting_points(&self.sampler.groups);
        starts.truncate(self.sampler.affordable_starts());

        let mut learned = Vec::new();
        for toward in self.possible_failures() {
            learned.extend(self.learn(toward, &Odds::default())?);
            for odds in &starts {
                learned.extend(self.learn(toward, odds)?);
            }
        }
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
            (defensive_share, self.defensive(&starts)),
        ]);

        let ratios = |draws: &ProposalDraws| draws.ratios().collect();
        let failing = self.failing_runs(&proposal, self.sampler.batch(), None, ratios)?;
        if !failing.is_empty() {
            proposal.fit_shares(&failing);
        }
        Ok(Some(proposal))
    }

    fn possible_failures(&self) -> Vec<Failure> {
        let model = self.sampler.simulator.model;
        let can_overcharge = model.storages().any(|own| own.kind == StorageKind::Custom)
            || (model.can_feed() && model.storage.when_full == WhenFull::Error);

        let mut failures = vec![Failure::Depleted];
        failures.extend(can_overcharge.then_some(Failure::Overcharged));
        failures.extend(model.storage.max_discharge.map(|_| Failure::Overloaded));
        failures
    }

    /// Half of it has the odds of `starts`, if there are any.
    fn defensive(&self, starts: &[Odds]) -> Proposal {
        let groups = &self.sampler.groups;
        let slots = &self.sampler.simulator.workload.slots;
        let wide_spread = (1.0 + WIDE_DISTANCE * WIDE_DISTANCE / groups.samples.max(1.0)).sqrt();
        let tilt = |spread| Component::Tilt(Tilt::centred(groups, spread));

        let unbiased = Proposal::new([
            (PLAIN_SHARE, tilt(1.0)),
            (WIDE_SHARE, tilt(wide_spread)),
            (JUMP_SHARE, Component::Jumps(Jumps::defensive(slots))),
        ]);

        let share = 1.0 / starts.len() as f64;
        let biased = starts
            .iter()
            .map(|odds| (share, unbiased.clone().with_odds(odds)));
        Proposal::mix(biased.chain([(1.0, unbiased.clone())]))
    }

    /// Proposals under which this failure is common, from searches that start with these odds.
    fn learn(&mut self, toward: Failure, odds: &Odds) -> Result<Vec<Learned>, Diagnostic> {
        let plain = Component::Tilt(Tilt::centred(&self.sampler.groups, 1.0));
        let plain = Proposal::only(plain).with_odds(odds);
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
        let mut runs = self.sampler.exploring_runs();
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
