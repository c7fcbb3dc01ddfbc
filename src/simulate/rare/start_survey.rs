//! Spreads runs evenly over the mission's starts, to put the starts [in order](super::start_order).
//!
//! One *scenario* is a run from every stratum of the calendar, all with the same random numbers, so
//! that only the start tells them apart. Every other scenario is an unusual one, since a start may
//! do harm only together with a long duration or a rare branch.

use std::ops::Range;

use super::defensive;
use super::proposal::{Proposal, ProposalDraws};
use super::sampler::{STEPS_PER_START, Sampler};
use super::start_order::{RankFusion, StartOrder};
use crate::diagnostic::Diagnostic;
use crate::model::Calendar;
use crate::model::calendar::hours_of;
use crate::sampling::in_pieces;
use crate::simulate::event_loop::EventLoop;

/// A survey takes up to so many steps, or about 3 s of one core, to see every part of the calendar.
pub const MAX_SURVEY_STEPS: f64 = 3e7;
const MIN_SCENARIOS: f64 = 2.0;
const MAX_SCENARIOS: f64 = 16.0;
/// More strata would take longer to sort than to run.
const MAX_STRATA: f64 = 1.1e6;
/// With this many strata in the length of a run, or of a row, some run sees every row.
const STRATA_PER_LENGTH: f64 = 2.0;

/// Makes the run of this number, and tells how bad it is, on a scale that only suits comparisons.
pub type Harm<'a> = dyn Fn(&mut EventLoop<ProposalDraws>, u64) -> f64 + Sync + 'a;

pub struct StartSurvey {
    pub order: StartOrder,
    /// No part of the calendar lay between the survey's runs.
    pub is_complete: bool,
}

impl Sampler<'_> {
    /// Ranks the starts by each of the `harms`, in about so many `steps` if those suffice.
    pub fn survey_starts(
        &self,
        harms: &[&Harm],
        steps: f64,
        seed: u64,
    ) -> Result<StartSurvey, Diagnostic> {
        let calendar = self.simulator.model.calendar.as_ref();
        let Some(calendar) = calendar.filter(|own| own.start_count() != Some(1)) else {
            return Ok(StartSurvey {
                order: StartOrder::default(),
                is_complete: true,
            });
        };

        let [needed, useful] = self.strata_of(calendar);
        let steps_per_stratum = harms.len() as f64 * (self.work_per_run() + STEPS_PER_START);
        let affordable = steps / steps_per_stratum;
        let least = needed.min(MAX_SURVEY_STEPS / steps_per_stratum);
        let strata = useful.min(affordable / MIN_SCENARIOS).max(least);
        let strata = strata.clamp(1.0, MAX_STRATA).floor();
        let scenarios = (affordable / strata).clamp(1.0, MAX_SCENARIOS) as u64;

        let unusual = self.defensive(&self.favouring_odds());
        let proposals = [defensive::plain(&self.groups), unusual];
        let mut fusion = RankFusion::new(strata as usize);
        for (scenario, proposal) in (0..scenarios).zip(proposals.iter().cycle()) {
            for harm in harms {
                fusion.add(&self.harms(proposal, seed, scenario, strata, harm)?);
            }
        }
        Ok(StartSurvey {
            order: fusion.order(),
            is_complete: strata >= needed,
        })
    }

    /// How many strata it takes for the runs to see every row, and how many could still differ.
    fn strata_of(&self, calendar: &Calendar) -> [f64; 2] {
        let activity = self.simulator.workload.activity.as_ref();
        let run_hours = activity.map_or(0.0, |activity| activity.hours);
        let runs_per_calendar = hours_of(calendar.length) / run_hours;
        let series = calendar.series.iter();
        let rows = series.map(|own| own.record.values.len()).max().unwrap_or(1) as f64;

        let starts = calendar.start_count().map_or(f64::INFINITY, |n| n as f64);
        [runs_per_calendar.min(rows), runs_per_calendar.max(rows)]
            .map(|lengths| (STRATA_PER_LENGTH * lengths).ceil().min(starts))
    }

    /// The harm of one scenario, from the middle of each stratum.
    fn harms(
        &self,
        proposal: &Proposal,
        seed: u64,
        scenario: u64,
        strata: f64,
        harm: &Harm,
    ) -> Result<Vec<f64>, Diagnostic> {
        let work = |some: Range<u64>| {
            let draws = ProposalDraws::new(proposal, &self.groups, seed);
            let mut event_loop = self.simulator.event_loop(draws);
            let harm_of = |stratum| {
                event_loop.draws().fixed_start = Some((stratum as f64 + 0.5) / strata);
                harm(&mut event_loop, scenario)
            };
            Ok::<Vec<f64>, Diagnostic>(some.map(harm_of).collect())
        };

        let mut harms = Vec::new();
        let all = 0..strata as u64;
        in_pieces(all, self.piece_size(), self.progress, work, |more| {
            harms.extend(more)
        })?;
        Ok(harms)
    }
}
