//! The least capacity, or the range of a parameter, that meets a risk.

mod gauge;

use serde::Serialize;

use self::gauge::{Decision, Gauge, Obstacle};
pub use self::gauge::{Evidence, Reading};
use super::family::{Family, Parameter};
use crate::diagnostic::Diagnostic;
use crate::digits::{round_down, round_up, short};
use crate::model::StorageKind;
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::{Simulator, typical_energy};

/// An edge is found to this share of its value, and given to five digits.
const PRECISION: f64 = 1e-4;
const DIGITS: usize = 5;
const SCAN_INTERVALS: u32 = 24;
/// Past this many times the energy of a run, only the limits' shift against ties would change anything.
const MAX_OVERSIZE: f64 = 1e6;

/// A value that meets the risk, and the evidence.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Point {
    pub value: f64,
    #[serde(flatten)]
    pub reading: Reading,
}

/// No value meets the risk. This one came nearest.
pub struct Shortfall {
    pub nearest: Point,
    pub reason: String,
    pub remedy: &'static str,
}

pub struct Question<'a> {
    pub family: &'a Family,
    pub risk: f64,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

struct Search<'a> {
    family: &'a Family,
    parameter: &'a Parameter,
    gauge: Gauge<'a>,
    /// The parameter takes only whole numbers, as a repeat's count does.
    is_whole: bool,
}

type Step<T> = Result<T, Obstacle>;

impl Question<'_> {
    /// Searches with bounds, and again with runs if those cannot be had.
    fn search<T>(
        &self,
        parameter: &Parameter,
        is_whole: bool,
        method: impl Fn(&Search) -> Step<T>,
    ) -> Result<T, Diagnostic> {
        let mut gauge = Gauge {
            risk: self.risk,
            seed: self.seed,
            uses_bounds: true,
            progress: self.progress,
        };
        loop {
            match method(&Search {
                family: self.family,
                parameter,
                gauge,
                is_whole,
            }) {
                Ok(found) => return Ok(found),
                Err(Obstacle::Refused(refusal)) => return Err(refusal),
                Err(Obstacle::NeedsRuns) => gauge.uses_bounds = false,
            }
        }
    }

    /// More capacity never raises the probability, so there is one edge.
    pub fn capacity(&self) -> Result<Result<Point, Shortfall>, Diagnostic> {
        let stated = self.family.rated_capacity();
        let (least, most) = (
            (stated * 1e-12).max(1e-15),
            stated
                .max(MAX_OVERSIZE * typical_energy(&self.family.model))
                .min(1e17),
        );
        self.search(&self.family.capacity(), false, |search| {
            let mut value = stated;
            let is_ample = search.decide(value)?.meets;
            loop {
                let next = if is_ample {
                    (value / 2.0).max(least)
                } else {
                    (value * if value < 8.0 * stated { 2.0 } else { 8.0 }).min(most)
                };
                match (next == value, is_ample) {
                    (true, true) => return search.settle(value, 1.0, most),
                    (true, false) => return search.shortfall(value).map(Err),
                    _ if search.decide(next)?.meets == is_ample => value = next,
                    _ => return search.edge(value.max(next), value.min(next), most),
                }
            }
        })
    }

    /// The stretches of `low..=high` that meet the risk. Their insides are checked only at the scan's points.
    pub fn ranges(
        &self,
        parameter: &Parameter,
        low: f64,
        high: f64,
    ) -> Result<Result<Vec<[Point; 2]>, Shortfall>, Diagnostic> {
        let member = |value| self.family.member([(parameter, value)]);
        let middle = ((low + high) / 2.0).floor();
        member(low)
            .or_else(|_| member(high))
            .or_else(|_| member(middle))?;
        let is_whole = low.fract() == 0.0
            && high.fract() == 0.0
            && member(middle).is_ok()
            && member(middle + 0.5).is_err();
        self.search(parameter, is_whole, |search| {
            let scan = search.scan(low, high)?;
            let (mut ranges, mut first) = (Vec::new(), 0_usize);
            for stretch in scan.chunk_by(|one, other| one.1.meets == other.1.meets) {
                let (before, after) = (
                    first.checked_sub(1).map(|index| &scan[index]),
                    scan.get(first + stretch.len()),
                );
                let (start, end) = (stretch[0].0, stretch[stretch.len() - 1].0);
                let edge = |inside: f64, outside: Option<&(f64, Decision)>, far: f64| match outside
                {
                    Some((outside, _)) => search.edge(inside, *outside, far),
                    None => search.settle(inside, (far - inside).signum(), far),
                };
                if stretch[0].1.meets
                    && let (Ok(start), Ok(end)) =
                        (edge(start, before, end)?, edge(end, after, start)?)
                {
                    ranges.push([start, end]);
                }
                first += stretch.len();
            }
            if ranges.is_empty() {
                search.shortfall(scan[lowest(&scan)].0).map(Err)
            } else {
                Ok(Ok(ranges))
            }
        })
    }
}

fn lowest(scan: &[(f64, Decision)]) -> usize {
    (0..scan.len())
        .min_by(|one, other| {
            scan[*one]
                .1
                .probability
                .total_cmp(&scan[*other].1.probability)
        })
        .unwrap_or(0)
}

impl Search<'_> {
    /// A value that makes no model, such as a capacity under a fixed `initial`, does not meet the risk.
    fn decide(&self, value: f64) -> Step<Decision> {
        match self.family.member([(self.parameter, value)]) {
            Ok(model) => self.gauge.decide(&model),
            Err(_) => Ok(Decision {
                meets: false,
                is_close: false,
                probability: f64::INFINITY,
            }),
        }
    }

    /// Decides evenly spaced values. If none meets the risk, looks closer around the best, for a narrow window.
    fn scan(&self, mut low: f64, mut high: f64) -> Step<Vec<(f64, Decision)>> {
        let mut scan: Vec<(f64, Decision)> = Vec::new();
        for intervals in [SCAN_INTERVALS, 8, 8, 8] {
            for share in (0..=intervals).map(|index| f64::from(index) / f64::from(intervals)) {
                let value = if low > 0.0 && high > 100.0 * low {
                    low * (high / low).powf(share)
                } else {
                    low + (high - low) * share
                };
                let value = if self.is_whole {
                    value.round()
                } else {
                    crate::digits::rounded(value, 12)
                };
                if scan.iter().all(|(known, _)| *known != value) {
                    scan.push((value, self.decide(value)?));
                }
            }
            scan.sort_by(|one, other| one.0.total_cmp(&other.0));
            if scan.iter().any(|(_, decision)| decision.meets) {
                break;
            }
            let best = lowest(&scan);
            (low, high) = (
                scan[best.saturating_sub(1)].0,
                scan[(best + 1).min(scan.len() - 1)].0,
            );
        }
        Ok(scan)
    }

    /// The value nearest to `outside` that meets the risk, as `inside` does. It goes no further in than `far`.
    fn edge(&self, mut inside: f64, mut outside: f64, far: f64) -> Step<Result<Point, Shortfall>> {
        let (inward, least_gap) = (
            (inside - outside).signum(),
            if self.is_whole {
                1.0
            } else {
                1e-7 * (inside - outside).abs()
            },
        );
        while (inside - outside).abs() > least_gap.max(PRECISION * inside.abs()) {
            let middle = if self.is_whole {
                ((inside + outside) / 2.0).floor()
            } else {
                (inside + outside) / 2.0
            };
            let decision = self.decide(middle)?;
            *(if decision.meets || decision.is_close {
                &mut inside
            } else {
                &mut outside
            }) = middle;
            if decision.is_close {
                break;
            }
        }
        let rounded = if (inward > 0.0) == (inside > 0.0) {
            round_up(inside.abs(), DIGITS)
        } else {
            round_down(inside.abs(), DIGITS)
        };
        self.settle(rounded.copysign(inside), inward, far)
    }

    /// Confirms a value, and moves it inward while that fails.
    fn settle(&self, mut value: f64, inward: f64, far: f64) -> Step<Result<Point, Shortfall>> {
        for attempt in 0..8 {
            let reading = self
                .gauge
                .confirm(&self.family.member([(self.parameter, value)])?, attempt)?;
            if reading.high <= self.gauge.risk {
                return Ok(Ok(Point { value, reading }));
            }
            let step = if self.is_whole {
                1.0
            } else {
                1e-3 * value
                    .abs()
                    .max(1e-3 * (far - value).abs().min(value.abs() + 1.0))
                    * 2_f64.powi(attempt as i32)
            };
            let next = crate::digits::rounded(
                value + inward * step,
                DIGITS.max(if self.is_whole { 15 } else { 0 }),
            );
            if (far - next) * inward < 0.0 && attempt > 0 {
                break;
            }
            value = if (far - next) * inward < 0.0 {
                value
            } else {
                next
            };
        }
        let shortfall = self.shortfall(value)?;
        let reason = format!(
            "fresh runs do not confirm it: the risk may be as high as {}",
            short(round_up(shortfall.nearest.reading.high, 2))
        );
        Ok(Err(Shortfall {
            reason,
            remedy: "the failures are too rare or too irregular to sample: ask for a larger --risk",
            ..shortfall
        }))
    }

    fn shortfall(&self, value: f64) -> Step<Shortfall> {
        let model = self.family.member([(self.parameter, value)])?;
        let simulator = Simulator::new(&model)?;
        let runs = (0.3 / simulator.seconds_per_run(false)).clamp(100.0, 1e6) as u64;
        let mut parts = simulator
            .estimate(&Effort::of(runs, self.gauge.seed), self.gauge.progress)
            .map_err(Diagnostic::from)?;
        let mut evidence = Evidence::Confidence;
        if parts.estimate.probability == 0.0 {
            let rare = simulator.rare(
                &Effort::of(runs, self.gauge.seed),
                Some(runs),
                0.2,
                self.gauge.progress,
            )?;
            (parts, evidence) = (
                rare.simulation,
                if rare.asymptotic {
                    Evidence::Asymptotic
                } else {
                    evidence
                },
            );
        }
        let (initial, reserve) = match model.storage.kind {
            StorageKind::Linear { initial, reserve }
            | StorageKind::Kibam {
                initial, reserve, ..
            } => (initial, reserve),
            StorageKind::Custom => (f64::NAN, f64::NAN),
        };
        let (reason, remedy) = match (parts.overcharged > parts.depleted, self.parameter.is_field) {
            (overcharges, true) if model.storage.kind == StorageKind::Custom => (
                if overcharges {
                    "the storage overcharges"
                } else {
                    "the storage runs empty"
                },
                "state its variables' values and bounds in terms of `capacity`, or search a parameter with --vary",
            ),
            (true, _) if initial == model.storage.capacity => (
                "the battery starts full and overcharges",
                "set `when_full = clamp`, or a lower `initial`",
            ),
            (true, _) => (
                "the storage overcharges",
                "discard the surplus with `when_full = clamp`, or feed less",
            ),
            (false, _) if initial == reserve => (
                "the battery starts empty and is drawn from",
                "raise `initial`",
            ),
            (false, true) => (
                "the storage still runs empty, as its starting charge does not grow enough with it",
                "write `initial` as a share, like `80 %`",
            ),
            (false, false) => (
                "the storage runs empty",
                "widen the range, or raise the capacity",
            ),
        };
        Ok(Shortfall {
            nearest: Point {
                value,
                reading: Reading::sampled(parts.estimate, evidence),
            },
            reason: reason.to_owned(),
            remedy,
        })
    }
}
