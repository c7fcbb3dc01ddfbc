//! The probability that the energy which a mission draws, by its horizon, reaches a limit.

use super::mission::{Amount, Draw, Mission, Part};
use super::mixed::Mixer;
use super::spectrum::Series;
use super::tails::{Tails, cut_off, tail_cuts};
use super::window::{Cut, Stretch, clip, long_enough};
use crate::solve::bounds::{Bounds, MARGIN_SHARE, ROUND_OFF};
use crate::solve::budget::Budget;
use crate::solve::obstacle::Obstacle;
use crate::solve::refine::{Orders, refine};
use crate::solve::solution::Method;

/// Over a whole mission, what counts as rounding noise draws at most this share of the capacity.
const NOISE_SHARE: f64 = 1e-6;
/// The cells for each standard deviation in the first round, which only sets the scale.
const FIRST_CELLS: f64 = 32.0;
/// The second round is this much finer.
const SECOND_FACTOR: f64 = 4.0;
/// Energies are kept up to this many times the limit, which leaves room for rounding.
const CEILING_FACTOR: f64 = 1.25;
/// With more samples than this, a Fourier series is usually much cheaper than a lattice.
const MANY_SAMPLES: f64 = 16.0;
/// The first of two methods gets one part in this many of the budget.
const FIRST_PARTS: u32 = 2;
/// Each exception in the enclosure of a window may use up one part in this many of the tolerance.
const EXCEPTION_PARTS: f64 = 100.0;
/// Each end of that enclosure gets at most this much work, and one part in this many of all.
const ENCLOSURE_WORK: usize = 1_000_000;
const ENCLOSURE_PARTS: usize = 4;
/// The round-off in a time, as a share of the horizon.
const TIME_ROUND_OFF: f64 = 8.0 * f64::EPSILON;
/// The tails that are cut to find a mission's greatest power.
const POWER_TAIL_CUT: f64 = 1e-17;
/// A device that has finished idles in this many steps to a horizon, so that a window can end soon
/// after the horizon.
const IDLE_STEPS: f64 = (1_u64 << 30) as f64;

/// A run fails if it draws the greater of these energies, and does not if it draws less than the
/// lesser.
pub type Limits = (f64, f64);

/// The limits for these ranges of the usable charge and the capacity.
pub fn limits(usable: (f64, f64), capacity: f64) -> Limits {
    let margin = MARGIN_SHARE * capacity;
    (usable.0 - margin, surely_empty(usable.1, capacity))
}

/// A battery that starts empty fails only if more is drawn than rounding noise.
pub fn surely_empty(usable: f64, capacity: f64) -> f64 {
    usable.max(NOISE_SHARE * capacity) + MARGIN_SHARE * capacity
}

pub fn reaches(
    mission: Mission,
    horizon: Option<f64>,
    limits: Limits,
    budget: &Budget,
) -> (Bounds, Method) {
    match horizon {
        None => in_all(&mission, limits, budget),
        Some(hours) => by_horizon(mission, hours, limits, budget),
    }
}

/// For a mission whose devices all run to their ends.
fn in_all(mission: &Mission, limits: Limits, budget: &Budget) -> (Bounds, Method) {
    let series = Series::without_horizon(mission, limits);
    if !Mixer::takes(mission) {
        return (series.bounds(budget), Method::Fourier);
    }

    let mut bounds = Bounds::UNKNOWN;
    if mission.samples(&mission.whole()) > MANY_SAMPLES && series.converges(budget) {
        bounds = budget.stage(budget.tolerance(), FIRST_PARTS, |own| series.bounds(own));
        if budget.is_met(bounds) {
            return (bounds, Method::Fourier);
        }
    }

    let on_lattice = on_lattice(mission, limits, budget);
    let method = if on_lattice.width() <= bounds.width() {
        Method::Convolution
    } else {
        Method::Fourier
    };
    (bounds.intersection(on_lattice), method)
}

/// A width of a cell that is small beside the spread of the part's energy.
pub fn coarse_width(mission: &Mission, part: &Part) -> Option<f64> {
    let tails = Tails::of_energies(mission, &vec![0.0; mission.draws.len()]);
    let deviation = tails.summary(part)?.variance.sqrt();
    (deviation > 0.0).then_some(deviation / FIRST_CELLS)
}

fn on_lattice(mission: &Mission, limits: Limits, budget: &Budget) -> Bounds {
    let whole = mission.whole();
    let round = |width: f64| {
        let ceiling = CEILING_FACTOR * limits.1 + FIRST_CELLS * width;
        let law = Mixer::law(mission, &whole, width, ceiling, budget)?;
        let bounds = law.reaches(limits, ceiling, budget.tolerance());
        Some((bounds, law.is_exact()))
    };

    let widest = limits.1 / FIRST_CELLS;
    let width = coarse_width(mission, &whole).map_or(widest, |width| width.min(widest));
    let (first, is_exact) = round(width).unwrap_or((Bounds::UNKNOWN, false));
    if is_exact || budget.is_met(first) {
        budget.record(Obstacle::NearLimit);
        return first;
    }

    let finer = refine(width / SECOND_FACTOR, Orders::LINEAR, budget, |width| {
        Some(round(width)?.0)
    });
    first.intersection(finer)
}

fn by_horizon(
    mut mission: Mission,
    hours: f64,
    limits: Limits,
    budget: &Budget,
) -> (Bounds, Method) {
    if hours <= 0.0 {
        mission.devices.clear();
    }

    // A device with a fixed timetable is simply cut off.
    let mut finished = Vec::new();
    let mut open = Vec::new();
    for device in std::mem::take(&mut mission.devices) {
        match clip(&mut mission, &device, hours) {
            Some(clipped) => finished.push(clipped),
            None => open.push(device),
        }
    }
    let powers = mission.draws.iter();
    let powers = powers.map(|draw| draw.watts.central_range(POWER_TAIL_CUT).1);
    let blur = TIME_ROUND_OFF * hours * powers.fold(0.0, f64::max) * finished.len() as f64;
    let limits = (limits.0 - blur, limits.1 + blur);

    mission.devices = finished;
    if open.is_empty() {
        return in_all(&mission, limits, budget);
    }

    let idle = mission.add(Draw {
        watts: Amount::of(0.0),
        hours: Amount::of(hours / IDLE_STEPS),
    });
    let timed = Timed {
        mission: &mission,
        open: &open,
        idle: idle.times(2 * IDLE_STEPS as u64),
        hours,
    };

    let enclosed = timed.enclose(limits, budget).unwrap_or(Bounds::UNKNOWN);
    if budget.is_met(enclosed) {
        return (enclosed, Method::Convolution);
    }
    let by_series = Series::with_horizon(&timed, limits).bounds(budget);
    (enclosed.intersection(by_series), Method::Fourier)
}

/// A mission whose own devices surely finish, with those that the horizon may cut.
pub struct Timed<'a> {
    pub mission: &'a Mission,
    pub open: &'a [Part],
    /// Draws nothing until long after the horizon.
    pub idle: Part,
    pub hours: f64,
}

impl Timed<'_> {
    /// For each draw, what to cut from its tails so that a run loses about `exception`.
    pub fn tail_cuts(&self, exception: f64) -> Option<Vec<f64>> {
        let times = Tails::of_times(self.mission, &vec![0.0; self.mission.draws.len()]);
        let is_enough = |part: &Part| Some(times.summary(part)?.mean >= 2.0 * self.hours);

        let mut parts = self.mission.devices.clone();
        for device in self.open {
            parts.push(long_enough(device, is_enough)?);
        }
        Some(tail_cuts(self.mission, &Part::Sequence(parts), exception))
    }

    /// Every device, cut within `blur` of the horizon.
    pub fn cuts(
        &self,
        blur: f64,
        tail_cuts: &[f64],
        exception: f64,
        budget: &Budget,
    ) -> Option<Vec<Cut>> {
        let times = Tails::of_times(self.mission, tail_cuts);
        let stretch = Stretch {
            from: self.hours - blur,
            to: self.hours + blur,
        };

        let mut cuts = vec![Cut {
            before: self.mission.whole(),
            window: None,
        }];
        for device in self.open {
            cuts.push(Cut::new(
                device, &self.idle, stretch, &times, exception, budget,
            )?);
        }
        Some(cuts)
    }

    /// The energy lies between that of the steps which surely end before the horizon, and that of
    /// the steps which may start before it.
    fn enclose(&self, limits: Limits, budget: &Budget) -> Option<Bounds> {
        let allowed = budget.tolerance().clamp(ROUND_OFF, 1.0) / EXCEPTION_PARTS;
        let exception = allowed / self.open.len() as f64;
        let tail_cuts = self.tail_cuts(exception)?;
        let cuts = self.cuts(0.0, &tail_cuts, exception, budget)?;

        let mut least = self.mission.clone();
        least.devices = cuts.iter().map(|cut| cut.before.clone()).collect();
        let mut greatest = self.mission.clone();
        greatest.devices = cuts.iter().map(Cut::through).collect();
        let lost = cut_off(&greatest, &greatest.whole(), &tail_cuts);
        let error = lost + self.open.len() as f64 * exception + ROUND_OFF;

        let tolerance = budget.tolerance() / 2.0;
        let bounds = if cuts.iter().all(|cut| cut.window.is_none()) {
            budget.stage(tolerance, 1, |own| in_all(&least, limits, own).0)
        } else {
            let work = ENCLOSURE_WORK.min(budget.work_left() / ENCLOSURE_PARTS);
            let [least, greatest] = [least, greatest].map(|mission| {
                budget.side_stage(tolerance, work, |own| in_all(&mission, limits, own).0)
            });
            Bounds {
                low: least.low,
                high: greatest.high,
            }
        };
        Some(bounds.widened(error))
    }
}
