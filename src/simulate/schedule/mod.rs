//! The clairvoyant schedule: the best decisions for each run, made in knowledge of its future.
//!
//! The devices do not react to the charge, so a run's demands are recorded first, and a
//! [search](search) then tries the decisions. A run whose search is cut short counts as not
//! failing, so the probability stays a lower bound.

mod load;
mod search;

use std::ops::Range;

use self::load::Load;
use self::search::{Aim, Event, Position, search};
use super::event_loop::Recording;
use super::{Simulation, Simulator, Tally, tally_of};
use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::dynamics::{Failure, Motion, Pack};
use crate::model::{Model, Unsupported};
use crate::progress::Progress;
use crate::sampling::Effort;

/// The stretches that the search of one run among many may follow, beside some for each step.
const WORK_PER_RUN: u64 = 20_000;
const WORK_PER_STEP: u64 = 4;
/// The search of the only run that there is may take this long for moving the storages. Finding
/// their limits and bounding the branches makes it about twice that.
const SECONDS_FOR_ONE_RUN: f64 = 3.0;
/// The runs by which the cost of all is judged.
const TRIAL_RUNS: u64 = 100;
/// A curve of a schedule has about this many points.
const CURVE_POINTS: f64 = 400.0;

/// How often even the best decisions fail.
pub struct Clairvoyance {
    pub simulation: Simulation,
    /// The runs whose search was cut short.
    pub undecided: u64,
}

/// The best decisions that were found for a model in which nothing is random.
pub struct BestSchedule {
    /// When they fail, if they do.
    pub lifetime: Option<f64>,
    /// No decisions last longer than this, or `None` if some may not fail. It is later than the
    /// lifetime only if the search was cut short.
    pub bound: Option<f64>,
    pub is_cut_short: bool,
    /// Each time at which another storage is connected, with that one's index.
    pub turns: Vec<(f64, usize)>,
    /// Times, each with every storage's charge.
    pub curve: Vec<(f64, Vec<f64>)>,
}

/// Refuses a model whose demands depend on the decisions.
fn check_foreseeable(model: &Model) -> Result<(), Diagnostic> {
    let Some(span) = model.reaction_to_charge() else {
        return Ok(());
    };
    let reaction = Unsupported {
        feature: "loads that react to the charge",
        span,
    };
    let help = "their future depends on the decisions; `policy open` leaves those to another tool";
    Err(reaction
        .refusal("there is no clairvoyant bound for")
        .help(help))
}

impl Simulator<'_> {
    /// Refuses a model with a bank whose best decisions cannot be searched for.
    pub fn check_searchable(&self) -> Result<(), Diagnostic> {
        check_foreseeable(self.model)?;

        let mut recording = Recording::default();
        self.seeded_loop(0)
            .with_demands(0, &mut recording, |_, _, _| ())?;
        if !recording.is_cut_short() {
            return Ok(());
        }
        let message = format!(
            "there is no clairvoyant bound for runs of more than {} steps",
            grouped(Recording::MAX_DEMANDS)
        );
        let problem = Diagnostic::error(message).at(self.workload.longest_device);
        Err(problem.help("shorten the mission, like `--set horizon=7d`"))
    }

    /// About how many seconds of one core the search of a run takes.
    pub fn seconds_per_search(&self) -> Result<f64, Diagnostic> {
        let mut runs = 0;
        let mut work = 0;
        while runs < TRIAL_RUNS && work < TRIAL_RUNS * WORK_PER_RUN {
            let (_, [_, more]) = self.search_runs(&Effort::of(0, 0), runs..runs + 1)?;
            work += more;
            runs += 1;
        }

        let stretches = work as f64 / runs as f64;
        Ok(self.seconds_per_run(true) + stretches * self.seconds_per_pack_move())
    }

    pub fn clairvoyance(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<Clairvoyance, Diagnostic> {
        let mut undecided = 0;
        let work = |runs| self.search_runs(effort, runs);
        let piece_size = Self::piece_size(WORK_PER_STEP as f64 * self.steps).min(TRIAL_RUNS);
        let simulation = self.spend(effort, piece_size, progress, work, |[cut_short, _]| {
            undecided += cut_short;
        })?;
        Ok(Clairvoyance {
            simulation,
            undecided,
        })
    }

    /// The failures, and then the searches that were cut short and the work of all.
    fn search_runs(
        &self,
        effort: &Effort,
        runs: Range<u64>,
    ) -> Result<(Tally, [u64; 2]), Diagnostic> {
        let mut event_loop = self.loop_for(effort);
        let mut recording = Recording::default();
        let mut tally = Tally::default();
        let mut undecided = 0;
        let mut work = 0;

        for run in runs {
            let best = event_loop.with_demands(run, &mut recording, |pack, demands, end| {
                let most_work = WORK_PER_RUN + WORK_PER_STEP * demands.len() as u64;
                let load = Load::new(demands, end);
                let mut best = search(pack, &load, Aim::Survival, most_work, &());
                best.is_cut_short = best.is_cut_short && load.latest_failure(pack).is_none();
                best
            })?;

            let surely_fails = best.failure_time.is_some() && !best.is_cut_short;
            tally = tally + tally_of(surely_fails.then_some(Failure::Depleted));
            let is_open_ended = best.failure_time.is_none() && recording.is_cut_short();
            undecided += u64::from(best.is_cut_short || is_open_ended);
            work += best.work;
        }
        Ok((tally, [undecided, work]))
    }

    /// For a model in which nothing is random.
    pub fn best_schedule(&self, progress: &dyn Progress) -> Result<BestSchedule, Diagnostic> {
        let most_work = (SECONDS_FOR_ONE_RUN / self.seconds_per_pack_move()) as u64;
        let mut event_loop = self.seeded_loop(0);
        event_loop.with_demands(0, &mut Recording::default(), |pack, demands, end| {
            let load = Load::new(demands, end);
            let best = search(pack, &load, Aim::Lifetime, most_work, progress);

            let mut schedule = BestSchedule {
                lifetime: best.failure_time,
                bound: if best.is_cut_short {
                    load.latest_failure(pack)
                } else {
                    best.failure_time
                },
                is_cut_short: best.is_cut_short,
                turns: Vec::new(),
                curve: Vec::new(),
            };
            schedule.replay(pack, &load, &best.choices);
            schedule
        })
    }
}

impl BestSchedule {
    /// Makes the `choices` again, for the turns and the curve.
    fn replay(&mut self, pack: &Pack, load: &Load, choices: &[usize]) {
        let spacing = self.lifetime.unwrap_or(load.end) / CURVE_POINTS;
        let mut position = Position::start(pack);
        let mut spare = pack.initial();
        let mut choices = choices.iter();

        loop {
            let event = position.go_on(pack, load, &mut spare, |before, [start, power, hours]| {
                let pieces = (hours / spacing).ceil().clamp(1.0, CURVE_POINTS);
                let mut state = before.clone();
                for piece in 0..pieces as u32 {
                    let time = start + f64::from(piece) * hours / pieces;
                    self.curve.push((time, pack.member_charges(&state)));
                    pack.advance(&mut state, power, hours / pieces);
                }
            });
            let (Event::Choice(direction), Some(&chosen)) = (event, choices.next()) else {
                break;
            };

            pack.connect(&mut position.state, chosen, direction);
            self.note_turn(position.time, chosen);
        }
        self.curve
            .push((position.time, pack.member_charges(&position.state)));
    }

    fn note_turn(&mut self, time: f64, storage: usize) {
        // One that was at its limit already has had no turn.
        self.turns.pop_if(|(since, _)| *since >= time);
        if self
            .turns
            .last()
            .is_none_or(|(_, connected)| *connected != storage)
        {
            self.turns.push((time, storage));
        }
    }
}
