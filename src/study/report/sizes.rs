//! The capacities that the page recommends.
//!
//! Each is the least of three significant digits at which the upper end of the 95 % interval meets
//! the risk, found by bisection on common random numbers. So it errs on the large side, the more so
//! the fewer runs a model affords. `size` spends more for a closer answer.

use super::wording;
use crate::diagnostic::Diagnostic;
use crate::digits::{round_up, rounded, short};
use crate::progress::{Cancelled, Progress};
use crate::sampling::Effort;
use crate::simulate::{Simulation, Simulator};
use crate::study::allowance::Allowance;
use crate::study::family::Family;

const RISKS: [f64; 3] = [0.1, 0.01, 0.001];
const DIGITS: usize = 3;
/// The processor time for all runs at one capacity. Most capacities are decided by a part of them.
const SECONDS: f64 = 0.1;
/// It takes so many expected failures to show a risk at all, and more than so many add little.
const MIN_FAILURES: f64 = 4.0;
const MAX_FAILURES: f64 = 5000.0;
/// With fewer runs, even the answer for 1 % would be needlessly large.
const FAIR_RUNS: f64 = 2000.0;
const MAX_RUNS: f64 = 1e6;
/// A risk is left out if even the fewest runs that could show it take more processor time.
const MAX_SECONDS: f64 = 1.2;
/// The runs at a capacity are looked at after one part in this many, in turn.
const EARLY_LOOKS: [u64; 2] = [32, 6];
/// The multiples of the starting capacity, or their inverses, that may bracket the answer.
const STRIDES: [f64; 8] = [1.1, 1.3, 2.0, 4.0, 8.0, 32.0, 128.0, 1000.0];

/// A row of the page's table.
pub struct Size {
    pub risk: f64,
    /// `None` if there is nothing to recommend.
    pub capacity_wh: Option<f64>,
    pub capacity: String,
    /// How it compares with the model's battery, or why there is none.
    pub remark: String,
}

struct Search<'a> {
    family: &'a Family,
    /// More capacity may raise the risk.
    may_harm: bool,
    risk: f64,
    seed: u64,
    progress: &'a dyn Progress,
}

/// Why a search ends without a result.
enum Interruption {
    Cancelled,
    /// The runs that could show the risk would take too long.
    TooLong,
}

enum Found {
    Capacity(f64),
    /// Even this, the smallest that was tried, meets the risk.
    Any(f64),
    /// Not even the largest does. These are its runs, if it gave a model.
    None(Option<Simulation>),
}

pub fn sizes(family: &Family, seed: u64, progress: &dyn Progress) -> Result<Vec<Size>, Diagnostic> {
    if family.check_resizable().is_err() {
        let remark = "other values are tied to the capacity; try wattle size --vary";
        let missing = |risk| Size::missing(risk, "not searched", remark.to_owned());
        return Ok(RISKS.map(missing).into());
    }

    let may_harm = family.capacity_may_harm().is_some();
    let mut sizes = Vec::new();
    let mut start = family.rated_capacity();
    for risk in RISKS {
        let search = Search {
            family,
            may_harm,
            risk,
            seed,
            progress,
        };
        let size = match search.least_from(start) {
            Ok(found) => Size::new(family, risk, found),
            Err(Interruption::Cancelled) => return Err(Cancelled.into()),
            Err(Interruption::TooLong) => {
                let remark = "it takes too many runs for this page; try wattle size";
                Size::missing(risk, "not found", remark.to_owned())
            }
        };
        start = size.capacity_wh.unwrap_or(start);
        sizes.push(size);
    }
    Ok(sizes)
}

impl Size {
    fn new(family: &Family, risk: f64, found: Found) -> Self {
        match found {
            Found::Capacity(capacity) => {
                let mut remark = comparison(capacity / family.rated_capacity());
                for moved in family.capacity_parameters(capacity) {
                    remark += &format!(", with {} = {}", moved.name, moved.value.show(DIGITS + 1));
                }
                Self {
                    risk,
                    capacity_wh: Some(capacity),
                    capacity: family.show_capacity(capacity),
                    remark,
                }
            }
            Found::Any(least) => {
                let remark = format!("even {} is enough", family.show_capacity(least));
                Self::missing(risk, "almost any", remark)
            }
            Found::None(simulation) => {
                let how = simulation.and_then(|simulation| wording::ways(&simulation));
                let remark = how.map_or("wattle size can say why".to_owned(), |how| {
                    format!("even a far larger battery {how} too often")
                });
                Self::missing(risk, "none", remark)
            }
        }
    }

    fn missing(risk: f64, capacity: &str, remark: String) -> Self {
        Self {
            risk,
            capacity_wh: None,
            capacity: capacity.to_owned(),
            remark,
        }
    }

    pub fn percent(&self) -> String {
        short(100.0 * self.risk)
    }
}

fn comparison(ratio: f64) -> String {
    let percent = (100.0 * (ratio - 1.0)).round();
    match percent {
        0.0 => "about the same".to_owned(),
        ..0.0 => format!("{} % less", (-percent).min(99.0)),
        ..100.0 => format!("{percent} % more"),
        _ => format!("{} times as much", short(rounded(ratio, 2))),
    }
}

impl Search<'_> {
    fn least_from(&self, start: f64) -> Result<Found, Interruption> {
        let start = round_up(start, DIGITS);
        let (start_meets, mut simulation) = self.test(start)?;

        // Stride away from the start until the verdict changes.
        let mut near = start;
        for stride in STRIDES {
            let multiple = if start_meets { 1.0 / stride } else { stride };
            let far = rounded(start * multiple, DIGITS);
            let (meets, latest) = self.test(far)?;
            if meets != start_meets {
                let least = self.bisect(near.min(far), near.max(far))?;
                return Ok(Found::Capacity(least));
            }
            near = far;
            simulation = latest;
        }

        if start_meets {
            return Ok(Found::Any(near));
        }

        // No larger battery meets the risk, but a smaller one may where capacity can do harm.
        for stride in STRIDES.into_iter().filter(|_| self.may_harm) {
            let smaller = rounded(start / stride, DIGITS);
            if self.test(smaller)?.0 {
                return self.least_from(smaller);
            }
        }
        Ok(Found::None(simulation))
    }

    fn bisect(&self, mut missing: f64, mut meeting: f64) -> Result<f64, Interruption> {
        loop {
            let middle = rounded((missing + meeting) / 2.0, DIGITS);
            if middle <= missing || middle >= meeting {
                return Ok(meeting);
            }
            match self.test(middle)? {
                (true, _) => meeting = middle,
                (false, _) => missing = middle,
            }
        }
    }

    /// Whether the capacity is shown to meet the risk. One that gives no model, or whose runs do
    /// not end, is not.
    fn test(&self, capacity: f64) -> Result<(bool, Option<Simulation>), Interruption> {
        let model = self.family.member([(&self.family.capacity(), capacity)]);
        let Some(simulator) = model
            .as_ref()
            .ok()
            .and_then(|model| Simulator::new(model).ok())
        else {
            return Ok((false, None));
        };

        let seconds_per_run = simulator.seconds_per_run(false);
        let fair_runs = FAIR_RUNS.min(MAX_SECONDS / seconds_per_run);
        let allowance = Allowance {
            seconds: SECONDS,
            min_runs: fair_runs.max(MIN_FAILURES / self.risk),
            max_runs: MAX_RUNS.min(MAX_FAILURES / self.risk),
        };
        let runs = allowance.runs_of(&simulator, false);
        if runs as f64 > MAX_SECONDS / seconds_per_run {
            return Err(Interruption::TooLong);
        }

        let simulation = self.simulate(&simulator, runs).ok();
        if self.progress.is_cancelled() {
            return Err(Interruption::Cancelled);
        }
        let meets = simulation.is_some_and(|found| found.estimate.high <= self.risk);
        Ok((meets, simulation))
    }

    /// Makes `all` runs, unless a part of them lies clearly on one side of the risk.
    fn simulate(&self, simulator: &Simulator, all: u64) -> Result<Simulation, Diagnostic> {
        let effort = Effort::of(all, self.seed);
        let simulate = |runs| simulator.estimate(&Effort { runs, ..effort }, self.progress);
        if simulator.case_count() == Some(all) {
            return simulate(all);
        }

        for part in EARLY_LOOKS {
            let simulation = simulate(all.div_ceil(part))?;
            let estimate = simulation.estimate;

            // Further runs could only add to these failures.
            let failures = (estimate.probability * estimate.runs as f64).round() as u64;
            let at_best = effort.estimate(failures.min(all), all).high;
            if estimate.low.max(at_best) > self.risk || estimate.high <= self.risk {
                return Ok(simulation);
            }
        }
        simulate(all)
    }
}
