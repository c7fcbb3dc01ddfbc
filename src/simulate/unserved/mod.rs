//! Runs that go on past their first failure: what goes unserved, and what each device does.

mod figures;
mod ledger;
mod weighted;

use std::ops::Range;

use serde::Serialize;

pub use self::ledger::DeviceUse;

use self::figures::Figures;
use self::ledger::Ledger;
use self::weighted::Unseen;
use super::pilot::steps_to_the_end;
use super::{Simulation, Simulator, Tally, tally_of};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Shortage;
use crate::model::{Model, StorageKind, Unsupported};
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::stats::mean::{Mean, ShareSums, Sums, z_score};

/// Importance sampling is not tried for an interval that is narrower than this share of its mean.
const PRECISE_WIDTH: f64 = 0.3;

/// What goes unserved when every run goes on to its end. Each figure is a mean over the runs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Unserved {
    /// The energy that the devices ask for, and do not get.
    pub unserved_wh: Mean,
    /// The time during which they get less than they ask for.
    pub unserved_h: Mean,
    /// The mean unserved energy over the mean energy that the devices ask for.
    pub unserved_share: Mean,
    /// The surplus that the storage does not take, before losses.
    pub discarded_wh: Mean,
    /// In the model's order.
    pub devices: Vec<DeviceUse>,
    /// No reason was found to doubt the intervals. If this is false, the model has rare runs that
    /// could not all be tried or followed, and the means may lie far above them.
    pub unserved_trusted: bool,
    /// Runs too rare to be among those made matter, so part of a mean rests on importance sampling.
    #[serde(skip)]
    pub(crate) rests_on_unseen: bool,
}

/// What is kept of some runs.
struct Totals {
    /// The unserved energy, of that asked for.
    energy: ShareSums,
    unserved_hours: Sums,
    discarded: Sums,
    hours: f64,
    ledger: Ledger,
}

impl Totals {
    fn new(model: &Model) -> Self {
        Self {
            energy: ShareSums::default(),
            unserved_hours: Sums::default(),
            discarded: Sums::default(),
            hours: 0.0,
            ledger: Ledger::new(model),
        }
    }

    fn add_run(&mut self, shortage: &Shortage, hours: f64, ledger: &mut Ledger) {
        let [asked, _] = ledger.energies();
        self.energy.add(shortage.unserved_wh, asked);
        self.unserved_hours.add(shortage.unserved_h);
        self.discarded.add(shortage.discarded_wh);
        self.hours += hours;
        self.ledger.absorb(ledger);
    }

    fn absorb(&mut self, mut other: Self) {
        self.energy += other.energy;
        self.unserved_hours += other.unserved_hours;
        self.discarded += other.discarded;
        self.hours += other.hours;
        self.ledger.absorb(&mut other.ledger);
    }

    fn greatest(&self) -> Figures<f64> {
        Figures {
            unserved_wh: self.energy.part.greatest(),
            asked_wh: self.energy.whole.greatest(),
            unserved_h: self.unserved_hours.greatest(),
            discarded_wh: self.discarded.greatest(),
        }
    }

    /// For when the runs are all that there are.
    fn exact_means(&self, model: &Model, runs: u64) -> Unserved {
        Unserved {
            unserved_wh: Mean::exactly(self.energy.part.mean()),
            unserved_h: Mean::exactly(self.unserved_hours.mean()),
            unserved_share: Mean::exactly(self.energy.share()),
            discarded_wh: Mean::exactly(self.discarded.mean()),
            devices: self.ledger.means(model, runs as f64),
            unserved_trusted: true,
            rests_on_unseen: false,
        }
    }

    fn means(&self, model: &Model, effort: &Effort, unseen: &Unseen) -> Unserved {
        let runs = effort.runs as f64;
        let z = z_score(effort.confidence);
        let [asked, offered] = self.ledger.energies().map(|total| total / runs);

        let seen = Figures {
            unserved_wh: self.energy.part.interval(z, asked),
            asked_wh: self.energy.whole.interval(z, 0.0),
            unserved_h: self.unserved_hours.interval(z, self.hours / runs),
            discarded_wh: self.discarded.interval(z, offered),
        };

        // An excess that is small beside the intervals only raises their upper ends.
        let pairs = seen.zip(unseen.excess.map(|sums| sums.interval(z, 0.0)));
        let is_large = |(seen, excess): (Mean, Mean)| seen.would_miss(excess);
        let rests_on_unseen = pairs.into_array().into_iter().any(is_large);
        let Figures {
            unserved_wh,
            asked_wh,
            unserved_h,
            discarded_wh,
        } = pairs.map(|(seen, excess)| {
            let both = seen.plus(excess);
            if rests_on_unseen {
                both
            } else {
                Mean {
                    high: both.high,
                    ..seen
                }
            }
        });

        Unserved {
            unserved_wh,
            unserved_h,
            unserved_share: self.energy.interval(z, unserved_wh, asked_wh),
            discarded_wh,
            devices: self.ledger.means(model, runs),
            unserved_trusted: unseen.is_complete,
            rests_on_unseen,
        }
    }
}

impl<'a> Simulator<'a> {
    /// A simulator for [`Self::unserved`], which knows how long a run is that no failure ends.
    pub fn enduring(model: &'a Model) -> Result<Self, Diagnostic> {
        check_enduring(model)?;
        let simulator = Self::new(model)?;
        if simulator.is_plain() {
            return Ok(simulator);
        }

        let to_the_end = steps_to_the_end(model, &simulator.code, &simulator.dynamics)?;
        let steps = to_the_end.max(simulator.steps);
        Ok(simulator.with_steps(steps))
    }

    /// Lets each run go on to its end. The probability is still that of failing at all.
    pub fn unserved(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<(Simulation, Unserved), Diagnostic> {
        let (simulation, unserved, _) = self.endure(effort, progress)?;
        Ok((simulation, unserved))
    }

    /// The same, for a search. Where a few runs carry the unserved energy, it also tries importance
    /// sampling, and takes that energy and its share from it if they are then more precise.
    pub fn unserved_precisely(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<(Simulation, Unserved), Diagnostic> {
        let (simulation, mut unserved, greatest_wh) = self.endure(effort, progress)?;
        let counted = unserved.unserved_share;
        if counted.mean == 0.0 || counted.width() <= PRECISE_WIDTH * counted.mean {
            return Ok((simulation, unserved));
        }

        if let Some(energy) = self.weighted_energy(greatest_wh, effort, progress)? {
            let z = z_score(effort.confidence);
            let asked_wh = energy.whole.interval(z, 0.0);
            let unserved_wh = energy.part.interval(z, asked_wh.mean);
            let share = energy.interval(z, unserved_wh, asked_wh);
            if share.width() < counted.width() {
                unserved.unserved_wh = unserved_wh;
                unserved.unserved_share = share;
            }
        }
        Ok((simulation, unserved))
    }

    /// Also gives the most energy that went unserved in one run.
    fn endure(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<(Simulation, Unserved, f64), Diagnostic> {
        check_enduring(self.model)?;
        self.check_followable()?;

        let work = |runs: Range<u64>| {
            let mut event_loop = self.loop_for(effort);
            let mut ledger = Ledger::new(self.model);
            let mut totals = Totals::new(self.model);
            let mut tally = Tally::default();
            for run in runs {
                let (shortage, hours) = event_loop.run_to_the_end(run, &mut ledger)?;
                totals.add_run(&shortage, hours, &mut ledger);
                tally = tally + tally_of(shortage.first_failure);
            }
            Ok((tally, totals))
        };

        let mut totals = Totals::new(self.model);
        let piece_size = Self::piece_size(self.steps);
        let simulation = self.spend(effort, piece_size, progress, work, |more| {
            totals.absorb(more)
        })?;

        let estimate = simulation.estimate;
        let greatest = totals.greatest();
        let means = if estimate.is_exact() {
            totals.exact_means(self.model, estimate.runs)
        } else {
            let made = Effort {
                runs: estimate.runs,
                ..*effort
            };
            totals.means(self.model, &made, &self.beyond(greatest, &made, progress)?)
        };
        Ok((simulation, means, greatest.unserved_wh))
    }
}

/// Refuses a model whose runs cannot go on past a failure.
fn check_enduring(model: &Model) -> Result<(), Diagnostic> {
    if let Some(noise) = model.first_noise() {
        return Err(noise.refusal("unserved energy cannot be computed for"));
    }
    if let Some(bank) = &model.bank {
        let several = Unsupported {
            feature: "several storages",
            span: bank.members[1].storage.span,
        };
        let remedy =
            "no policy says which gives what once all are empty; use one storage of their sum";
        return Err(several
            .refusal("unserved energy cannot be computed for")
            .help(remedy));
    }
    if model.storage.kind != StorageKind::Custom {
        return Ok(());
    }

    let custom = Unsupported {
        feature: "a custom storage",
        span: model.storage.span,
    };
    let remedy = "its flows do not say what it gives when empty; use a `linear` or `kibam` storage";
    Err(custom
        .refusal("unserved energy cannot be computed for")
        .help(remedy))
}
