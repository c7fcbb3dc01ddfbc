//! The distribution that runs are drawn from: a mixture, of which each run follows one component.
//!
//! Every sample is a function of a standard normal number, and a component changes only how those
//! numbers are distributed. So it holds whatever the distribution that a slot asks for.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::bursts::{Bursts, Forward, Sample};
use super::groups::Groups;
use super::hidden::TestResults;
use super::jumps::{JumpSums, Jumps, Target};
use super::moments::{Moments, WeightedRun};
use super::odds::Odds;
use super::tilt::Tilt;
use super::weights::total_weight;
use crate::model::calendar::Ticks;
use crate::model::{Calendar, Distribution, NodeId};
use crate::sampling::split;
use crate::simulate::draws::Draws;

/// Expectation-maximisation has about settled the shares after this many rounds.
const SHARE_ROUNDS: usize = 12;
/// Every component keeps this part of its share, whatever a fit says. The fit knows only the
/// failures that it has seen.
pub const KEPT_SHARE: f64 = 0.4;

#[derive(Clone)]
pub enum Component {
    Tilt(Tilt),
    Bursts(Bursts),
    Jumps(Jumps),
}

/// A component with its odds. It neither changes nor sees the samples that those govern.
#[derive(Clone)]
struct Part {
    component: Component,
    odds: Odds,
}

#[derive(Clone)]
pub struct Proposal {
    /// Each after its share. The shares add up to 1.
    components: Vec<(f64, Part)>,
}

impl Proposal {
    /// The shares are positive, in any scale.
    pub fn new(components: impl IntoIterator<Item = (f64, Component)>) -> Self {
        Self::of_parts(components.into_iter().map(|(share, component)| {
            let odds = Odds::default();
            (share, Part { component, odds })
        }))
    }

    fn of_parts(parts: impl Iterator<Item = (f64, Part)>) -> Self {
        let mut components: Vec<_> = parts.collect();
        let total = total_weight(&components);
        for (share, _) in &mut components {
            *share /= total;
        }
        Self { components }
    }

    pub fn only(component: Component) -> Self {
        Self::new([(1.0, component)])
    }

    /// The tilts and odds that fit these runs.
    pub fn fit_tilts(groups: &Groups, runs: &[WeightedRun]) -> Self {
        let tilts = Tilt::fit_by_cause(groups, runs).into_iter();
        Self::of_parts(tilts.map(|(share, (tilt, odds))| {
            let component = Component::Tilt(tilt);
            (share, Part { component, odds })
        }))
    }

    /// Gives every component these odds.
    pub fn with_odds(mut self, odds: &Odds) -> Self {
        for (_, part) in &mut self.components {
            part.odds = odds.clone();
        }
        self
    }

    /// The shares are positive, in any scale.
    pub fn mix(proposals: impl IntoIterator<Item = (f64, Self)>) -> Self {
        Self::of_parts(proposals.into_iter().flat_map(|(share, proposal)| {
            let components = proposal.components.into_iter();
            components.map(move |(own, component)| (share * own, component))
        }))
    }

    /// Each of them equally often.
    pub fn even_mix(proposals: Vec<Self>) -> Self {
        Self::mix(proposals.into_iter().map(|proposal| (1.0, proposal)))
    }

    /// Moves the shares toward the components that explain these failing runs, each of which comes
    /// with its weight and its [`ProposalDraws::ratios`]. This is expectation-maximisation, as in
    /// Cappé and others, "Adaptive importance sampling in general mixture classes", 2008.
    pub fn fit_shares(&mut self, runs: &[(f64, Vec<f64>)]) {
        let total = total_weight(runs);
        let kept = self.components.iter().map(|(share, _)| KEPT_SHARE * share);
        let kept: Vec<f64> = kept.collect();

        for _ in 0..SHARE_ROUNDS {
            let mut explained = vec![0.0; kept.len()];
            for (weight, ratios) in runs {
                let mixed = self.mixed_ratio(ratios.iter().copied());
                for (index, (share, _)) in self.components.iter().enumerate() {
                    explained[index] += weight / total * (share * ratios[index] / mixed);
                }
            }

            for (index, (share, _)) in self.components.iter_mut().enumerate() {
                *share = kept[index] + (1.0 - KEPT_SHARE) * explained[index];
            }
        }
    }

    fn mixed_ratio(&self, ratios: impl Iterator<Item = f64>) -> f64 {
        let shares = self.components.iter().map(|(share, _)| share);
        shares.zip(ratios).map(|(share, ratio)| share * ratio).sum()
    }

    /// The component at this uniform number.
    fn pick(&self, mut uniform: f64) -> &Part {
        let mut index = 0;
        while index + 1 < self.components.len() && uniform >= self.components[index].0 {
            uniform -= self.components[index].0;
            index += 1;
        }
        &self.components[index].1
    }
}

/// Draws runs from a proposal, and keeps what the latest one's weight depends on.
pub struct ProposalDraws<'a> {
    proposal: &'a Proposal,
    groups: &'a Groups,
    seed: u64,
    generator: Xoshiro256PlusPlus,

    /// The component that this run follows, and its state.
    part: &'a Part,
    is_in_burst: bool,
    targets: [Option<Target>; 2],

    /// How many samples each slot has drawn.
    rounds: Vec<u64>,
    /// The proposal's components that follow a run sample by sample, in their order.
    bursts: Vec<(&'a Bursts, &'a Odds, Forward)>,
    jumps: Vec<(&'a Jumps, &'a Odds, JumpSums)>,
    /// For each group, and then for each cell.
    pub moments: Vec<Moments>,
    /// The sample furthest from 0, of those that no odds govern.
    pub extreme: Sample,
    /// Collects those samples, if it is set.
    pub samples: Option<Vec<Sample>>,
    /// If it is set, runs start at this share of the calendar, and their weights mean nothing.
    pub fixed_start: Option<f64>,
    /// Collects how the runs' tests come out, if it is set.
    pub tests: Option<&'a TestResults>,
}

impl<'a> ProposalDraws<'a> {
    pub fn new(proposal: &'a Proposal, groups: &'a Groups, seed: u64) -> Self {
        let mut bursts = Vec::new();
        let mut jumps = Vec::new();
        for (_, Part { component, odds }) in &proposal.components {
            match component {
                Component::Tilt(_) => {}
                Component::Bursts(own) => bursts.push((own, odds, Forward::START)),
                Component::Jumps(own) => jumps.push((own, odds, JumpSums::default())),
            }
        }

        Self {
            proposal,
            groups,
            seed,
            generator: Xoshiro256PlusPlus::seed_from_u64(0),
            part: proposal.pick(0.0),
            is_in_burst: false,
            targets: [None; 2],
            rounds: vec![0; groups.of_slot.len()],
            bursts,
            jumps,
            moments: vec![Moments::default(); groups.moment_count],
            extreme: Sample::default(),
            samples: None,
            fixed_start: None,
            tests: None,
        }
    }

    /// The run's density under each component, over that under the model.
    pub fn ratios(&self) -> impl Iterator<Item = f64> {
        let mut bursts = self.bursts.iter().map(|(.., forward)| forward.ratio());
        let mut jumps = self.jumps.iter().map(|(jumps, _, sums)| jumps.ratio(sums));

        let components = self.proposal.components.iter();
        components.filter_map(move |(_, part)| {
            let ratio = match &part.component {
                Component::Tilt(tilt) => tilt.ratio(&self.moments),
                Component::Bursts(_) => bursts.next()?,
                Component::Jumps(_) => jumps.next()?,
            };
            Some(ratio * part.odds.ratio(&self.moments))
        })
    }

    /// The run's density under the model, over that under the whole mixture.
    pub fn weight(&self) -> f64 {
        1.0 / self.proposal.mixed_ratio(self.ratios())
    }

    #[inline(always)]
    fn next_normal(&mut self, target: Target, group: usize, table: Option<usize>) -> f64 {
        let cells = table.map(|table| &self.groups.tables[table].cells);
        if let (Some(shares), Some(cells)) = (self.part.odds.of_table(table), cells) {
            return cells.sample(shares.pick(&mut self.generator), &mut self.generator);
        }

        let slot = target.slot;
        let plain: f64 = self.generator.sample(StandardNormal);

        match &self.part.component {
            Component::Tilt(_) if table.is_some() => plain,
            Component::Tilt(tilt) => tilt.apply(group, plain),
            Component::Bursts(bursts) => {
                let chance = bursts.burst_chance(slot, self.is_in_burst);
                self.is_in_burst = self.generator.random::<f64>() < chance;
                match (bursts.shares(slot), cells) {
                    _ if !self.is_in_burst => plain,
                    (Some(shares), Some(cells)) => {
                        cells.sample(shares.pick(&mut self.generator), &mut self.generator)
                    }
                    _ => plain + bursts.shift(slot),
                }
            }
            Component::Jumps(jumps) if self.targets.contains(&Some(target)) => {
                jumps.sample(slot, &mut self.generator)
            }
            Component::Jumps(_) => plain,
        }
    }
}

impl Draws for ProposalDraws<'_> {
    fn start(&mut self, run: u64) {
        self.generator = Xoshiro256PlusPlus::seed_from_u64(split(self.seed, run));
        self.part = self.proposal.pick(self.generator.random());
        self.is_in_burst = false;
        if let Component::Jumps(jumps) = &self.part.component {
            self.targets = jumps.targets(&mut self.generator);
        }

        self.rounds.fill(0);
        self.moments.fill(Moments::default());
        self.extreme = Sample::default();
        for (.., forward) in &mut self.bursts {
            *forward = Forward::START;
        }
        for (.., sums) in &mut self.jumps {
            *sums = JumpSums::default();
        }
    }

    fn noise_seed(&mut self) -> u64 {
        unreachable!("a model with white noise gets plain runs")
    }

    fn note_test(&mut self, device: usize, node: NodeId, holds: bool) {
        if let Some(tests) = self.tests {
            tests.record(device, node, holds);
        }
    }

    fn mission_start(&mut self, slot: usize, calendar: &Calendar) -> Ticks {
        let worse_share = self.draw(0, slot, &Distribution::UNIT);
        let share = self.groups.start_order.calendar_share(worse_share);
        calendar.start_at_share(self.fixed_start.unwrap_or(share))
    }

    fn draw(&mut self, _: usize, slot: usize, distribution: &Distribution) -> f64 {
        let round = self.rounds[slot];
        self.rounds[slot] += 1;
        let target = Target { slot, round };
        let group = self.groups.of_sample(slot, round);
        let table = self.groups.table_of_sample(slot, round);
        let normal = self.next_normal(target, group, table);

        // The weight needs every component's density, and not only that of the one followed.
        let (index, cell) = match table.map(|table| &self.groups.tables[table]) {
            Some(table) => {
                let cell = table.cells.cell_of(normal);
                (table.first + cell, Some(cell))
            }
            None => (group, None),
        };
        let sample = Sample { slot, normal, cell };
        self.moments[index].add(normal);
        for (bursts, odds, forward) in &mut self.bursts {
            if odds.of_table(table).is_none() {
                bursts.record(forward, sample);
            }
        }
        for (jumps, odds, sums) in &mut self.jumps {
            if odds.of_table(table).is_none() {
                jumps.record(sums, target, normal);
            }
        }

        if self.part.odds.of_table(table).is_none() {
            if normal.abs() > self.extreme.normal.abs() {
                self.extreme = sample;
            }
            if let Some(samples) = &mut self.samples {
                samples.push(sample);
            }
        }
        distribution.of_normal(normal)
    }
}
