//! Fits a KiBaM (Manwell and McGowan, 1993) to discharges at constant currents.
//!
//! A discharge that lasts `T` delivers the charge `Q` with
//!
//! ```text
//! 1/Q = 1/C + (1 - c) / (c C) * g(k' T),   where g(x) = (1 - e^-x) / x.
//! ```
//!
//! For a given `k'` that is a straight line in `g`, so weighted linear least squares gives `C` and
//! `c`, and only `k'` is searched, on ever finer logarithmic grids (separable least squares). The
//! weights `Q²` make the errors relative ones. A `C` or `c` that is known is held fixed.
//! Charges are in Ah, or in Wh where no voltage is known, and times in h.

use std::ops::Range;

use crate::diagnostic::{Diagnostic, Remedy};
use crate::digits::{rounded, short};
use crate::measure::setting::{C, CAPACITY, POINT};

/// Capacities are seldom known better than this share.
const ACCURACY: f64 = 0.005;
/// A fit that misses a discharge by more than this share gets a warning.
const DOUBTFUL_RESIDUAL: f64 = 0.02;
/// A fit that misses a discharge by more than this share is refused.
const MAX_RESIDUAL: f64 = 0.1;
/// `C`, `c` and `k'`.
const PARAMETERS: usize = 3;
/// Currents closer than this ratio are one current, measured twice.
const DISTINCT_CURRENT_RATIO: f64 = 1.05;
/// Outside this range of `c`, one of the two wells holds next to nothing.
const PLAUSIBLE_C: Range<f64> = 1e-3..0.9999;
/// Outside this range of `k' T`, a discharge cannot tell one rate from another.
const TELLING_RATE_TIMES: Range<f64> = 0.01..8.0;
/// Each grid spans two cells of the one before, so the last is fine to about 1e-9 of the range.
const GRID_CELLS: u32 = 400;
const GRIDS: usize = 4;
/// A second solution is sought from this many cells away, which is clear of the first one.
const TWIN_CELLS: f64 = 8.0;

const UNEXPLAINED: &str = "no KiBaM can explain these discharges";

/// Two fits whose squared errors differ by less than this are equally good.
const EQUAL_ERROR: f64 = 1e-10;

/// What is known besides the discharges.
#[derive(Clone, Copy)]
pub struct Known {
    /// In the unit of the charges.
    pub capacity: Option<f64>,
    pub c: Option<f64>,
    /// Without it, every charge is an energy and every current a power.
    pub volts: Option<f64>,
}

impl Known {
    fn free_parameters(self) -> usize {
        PARAMETERS - usize::from(self.capacity.is_some()) - usize::from(self.c.is_some())
    }

    /// The units of a charge and of a current.
    fn units(self) -> [&'static str; 2] {
        match self.volts {
            Some(_) => ["Ah", "A"],
            None => ["Wh", "W"],
        }
    }
}

/// From full to empty, at a constant current.
#[derive(Clone)]
pub struct Discharge {
    pub name: String,
    pub charge: f64,
    pub hours: f64,
}

impl Discharge {
    pub fn amperes(&self) -> f64 {
        self.charge / self.hours
    }

    fn describe(&self, known: Known) -> String {
        let [charge_unit, current_unit] = known.units();
        let charge = three_digits(self.charge);
        let current = three_digits(self.amperes());
        format!(
            "{charge} {charge_unit} at {current} {current_unit} ({})",
            self.name
        )
    }
}

pub struct Fit {
    /// In the unit of the charges.
    pub capacity: f64,
    pub c: f64,
    pub k_prime: f64,
    /// For each discharge, the fitted charge over the given one, less 1.
    pub residuals: Vec<f64>,
}

impl Fit {
    /// The best `C` and `c` for this `k'`, if they are a KiBaM's.
    fn with_rate(discharges: &[Discharge], known: Known, k_prime: f64) -> Option<Self> {
        // The line `y = intercept + slope * x`, with `x = g(k' T)` and `y = 1/Q`.
        let x = |one: &Discharge| -(-k_prime * one.hours).exp_m1() / (k_prime * one.hours);
        let y = |one: &Discharge| 1.0 / one.charge;
        let (intercept, slope) = best_line(discharges, known, x, y);

        let c = known.c.unwrap_or(intercept / (intercept + slope));
        let residual = |one: &Discharge| 1.0 / ((intercept + slope * x(one)) * one.charge) - 1.0;
        (intercept > 0.0 && PLAUSIBLE_C.contains(&c)).then(|| Self {
            capacity: 1.0 / intercept,
            c,
            k_prime,
            residuals: discharges.iter().map(residual).collect(),
        })
    }

    fn squared_error(&self) -> f64 {
        let squares = self.residuals.iter().map(|residual| residual * residual);
        squares.sum()
    }

    pub fn worst_residual(&self) -> f64 {
        let sizes = self.residuals.iter().map(|residual| residual.abs());
        sizes.fold(0.0, f64::max)
    }

    pub fn k(&self) -> f64 {
        self.k_prime * self.c * (1.0 - self.c)
    }
}

/// The intercept `1/C` and the slope `(1 - c) / (c C)`, by least squares in those that are free.
fn best_line(
    discharges: &[Discharge],
    known: Known,
    x: impl Fn(&Discharge) -> f64,
    y: impl Fn(&Discharge) -> f64,
) -> (f64, f64) {
    let mean = |value: &dyn Fn(&Discharge) -> f64| weighted_mean(discharges, value);
    let known_intercept = known.capacity.map(f64::recip);
    let known_ratio = known.c.map(|c| (1.0 - c) / c);

    match (known_intercept, known_ratio) {
        (Some(intercept), Some(ratio)) => (intercept, ratio * intercept),
        (Some(intercept), None) => {
            let slope = mean(&|one| x(one) * (y(one) - intercept)) / mean(&|one| x(one).powi(2));
            (intercept, slope)
        }
        (None, Some(ratio)) => {
            let shape = |one: &Discharge| 1.0 + ratio * x(one);
            let intercept = mean(&|one| shape(one) * y(one)) / mean(&|one| shape(one).powi(2));
            (intercept, ratio * intercept)
        }
        (None, None) => {
            let mean_x = mean(&x);
            let mean_y = mean(&y);
            let covariance = mean(&|one| (x(one) - mean_x) * (y(one) - mean_y));
            let slope = covariance / mean(&|one| (x(one) - mean_x).powi(2));
            (mean_y - slope * mean_x, slope)
        }
    }
}

fn weighted_mean(discharges: &[Discharge], value: impl Fn(&Discharge) -> f64) -> f64 {
    let weight = |one: &Discharge| one.charge.powi(2);
    let weights: f64 = discharges.iter().map(weight).sum();
    let sum: f64 = discharges.iter().map(|one| weight(one) * value(one)).sum();
    sum / weights
}

/// The fit, and warnings about it.
pub fn fit(discharges: &[Discharge], known: Known) -> Result<(Fit, Vec<Diagnostic>), Diagnostic> {
    check_known(discharges, known)?;
    check(discharges, known)?;

    let hours = discharges.iter().map(|discharge| discharge.hours);
    let longest = hours.clone().fold(0.0, f64::max);
    let shortest = hours.fold(f64::MAX, f64::min);
    let slowest_rate = TELLING_RATE_TIMES.start / longest;
    let fastest_rate = TELLING_RATE_TIMES.end / shortest;
    let log_rates = slowest_rate.ln()..fastest_rate.ln();
    let Some(best) = search(discharges, known, log_rates.clone()) else {
        let detail = "the charge does not grow with the time as any KiBaM's does";
        return Err(unexplained(detail));
    };

    let mut alternatives = fits_on_grid(discharges, known, &log_rates);
    let best = match faster_twin(discharges, known, &best, &log_rates) {
        Some(twin) => {
            alternatives.push(best);
            twin
        }
        None => best,
    };

    let mut warnings = Vec::new();
    let worst = best.worst_residual();
    let missed = format!("the best fit misses one by {:.1} %", 100.0 * worst);
    if worst > MAX_RESIDUAL {
        return Err(unexplained(&missed));
    }
    if worst > DOUBTFUL_RESIDUAL {
        warnings.push(Diagnostic::warning(missed).help("a narrower range of currents fits better"));
    }

    warnings.extend(undetermined_parameters(&best, &alternatives, known));
    Ok((best, warnings))
}

/// Given only `c`, two rates can explain the discharges equally well. The faster one comes with the
/// smaller capacity, so it is the one to take.
fn faster_twin(
    discharges: &[Discharge],
    known: Known,
    best: &Fit,
    log_rates: &Range<f64>,
) -> Option<Fit> {
    let cell = (log_rates.end - log_rates.start) / f64::from(GRID_CELLS);
    let faster = best.k_prime.ln() + TWIN_CELLS * cell..log_rates.end;
    if known.c.is_none() || known.capacity.is_some() || faster.is_empty() {
        return None;
    }

    let twin = search(discharges, known, faster)?;
    (twin.squared_error() <= best.squared_error() + EQUAL_ERROR).then_some(twin)
}

fn unexplained(detail: &str) -> Diagnostic {
    Diagnostic::error(format!("{UNEXPLAINED}: {detail}"))
        .help("check each one, and fit only the range of currents that the model will draw")
}

/// The fit with the least error whose `ln k'` lies in this range.
fn search(discharges: &[Discharge], known: Known, mut log_rates: Range<f64>) -> Option<Fit> {
    let mut best = None;
    for _ in 0..GRIDS {
        best = fits_on_grid(discharges, known, &log_rates)
            .into_iter()
            .min_by(|one, other| one.squared_error().total_cmp(&other.squared_error()))
            .or(best);

        // Narrow the range to one cell either side of the best.
        let Range { start, end } = log_rates;
        let centre = best.as_ref().map_or(start, |fit| fit.k_prime.ln());
        let cell = (end - start) / f64::from(GRID_CELLS);
        log_rates = start.max(centre - cell)..end.min(centre + cell);
    }
    best
}

fn fits_on_grid(discharges: &[Discharge], known: Known, log_rates: &Range<f64>) -> Vec<Fit> {
    let width = log_rates.end - log_rates.start;
    (0..=GRID_CELLS)
        .map(|index| log_rates.start + width * f64::from(index) / f64::from(GRID_CELLS))
        .filter_map(|log_rate| Fit::with_rate(discharges, known, log_rate.exp()))
        .collect()
}

struct Parameter {
    name: &'static str,
    unit: fn(Known) -> String,
    value: fn(&Fit) -> f64,
    /// It counts as determined while its plausible values lie within this ratio. The less a
    /// parameter moves a result, the wider that is.
    max_ratio: f64,
}

const CHECKED_PARAMETERS: [Parameter; PARAMETERS] = [
    Parameter {
        name: "the capacity",
        unit: |known| format!(" {}", known.units()[0]),
        value: |fit| fit.capacity,
        max_ratio: 1.2,
    },
    Parameter {
        name: "c",
        unit: |_| String::new(),
        value: |fit| fit.c,
        max_ratio: 1.5,
    },
    Parameter {
        name: "k_prime",
        unit: |_| " / h".to_owned(),
        value: |fit| fit.k_prime,
        max_ratio: 5.0,
    },
];

/// Warns of each parameter that differs widely among the fits whose error is within one variance
/// of the best (a profile-likelihood interval along `k'`).
fn undetermined_parameters(best: &Fit, alternatives: &[Fit], known: Known) -> Vec<Diagnostic> {
    let degrees_of_freedom =
        (best.residuals.len() as f64 - known.free_parameters() as f64).max(1.0);
    let variance = (best.squared_error() / degrees_of_freedom).max(ACCURACY * ACCURACY);
    let plausible: Vec<&Fit> = alternatives
        .iter()
        .filter(|fit| fit.squared_error() <= best.squared_error() + variance)
        .chain([best])
        .collect();

    let mut warnings = Vec::new();
    for parameter in CHECKED_PARAMETERS {
        let values = plausible.iter().map(|fit| (parameter.value)(fit));
        let low = values.clone().fold(f64::MAX, f64::min);
        let high = values.fold(0.0, f64::max);
        if high > parameter.max_ratio * low {
            let message = format!(
                "the data cannot determine {}: anything from {} to {}{} fits about as well",
                parameter.name,
                three_digits(low),
                three_digits(high),
                (parameter.unit)(known)
            );
            let help = "add a much shorter and a much longer discharge";
            warnings.push(Diagnostic::warning(message).help(help));
        }
    }
    warnings
}

/// Two discharges at distinct currents.
struct Pair<'a> {
    fast: &'a Discharge,
    slow: &'a Discharge,
}

impl Pair<'_> {
    /// The share by which the slow one delivers less. For a KiBaM it is negative.
    fn shortfall(&self) -> f64 {
        1.0 - self.slow.charge / self.fast.charge
    }
}

fn pairs<'a>(fastest_first: &'a [&Discharge]) -> impl Iterator<Item = Pair<'a>> {
    let pairs_from = move |index: usize| {
        let fast = fastest_first[index];
        let slower = fastest_first[index..].iter();
        slower.map(move |slow| Pair { fast, slow })
    };
    (0..fastest_first.len())
        .flat_map(pairs_from)
        .filter(|pair| pair.fast.amperes() > DISTINCT_CURRENT_RATIO * pair.slow.amperes())
}

/// Refuses a stated `c` or capacity that no fit could have.
fn check_known(discharges: &[Discharge], known: Known) -> Result<(), Diagnostic> {
    if known.c.is_some_and(|c| !PLAUSIBLE_C.contains(&c)) {
        let Range { start, end } = PLAUSIBLE_C;
        let message = format!("c must be at least {start}, and under {end}");
        return Err(Diagnostic::error(message).help("for a single well, use `storage linear`"));
    }

    let capacity = known.capacity.unwrap_or(f64::INFINITY);
    let most = (1.0 + ACCURACY) * capacity;
    if let Some(discharge) = discharges.iter().find(|one| one.charge > most) {
        let message = format!(
            "a discharge delivers more than the capacity: {}",
            discharge.describe(known)
        );
        let help = Remedy::new(
            "{} is what a very slow discharge delivers, which is more than a rating",
            [CAPACITY],
        );
        return Err(Diagnostic::error(message).help(help));
    }
    Ok(())
}

/// Refuses data that no fit could make sense of, with a more exact reason than a fit could give.
fn check(discharges: &[Discharge], known: Known) -> Result<(), Diagnostic> {
    let mut sorted: Vec<&Discharge> = discharges.iter().collect();
    sorted.sort_by(|one, other| other.amperes().total_cmp(&one.amperes()));

    // Each of two charges may be off by the accuracy.
    let worst = pairs(&sorted).max_by(|one, other| one.shortfall().total_cmp(&other.shortfall()));
    if let Some(pair) = worst.filter(|pair| pair.shortfall() > 2.0 * ACCURACY) {
        let message = format!(
            "{UNEXPLAINED}: a lower current must deliver more, but here it delivers less: \
             {}, against {}",
            pair.slow.describe(known),
            pair.fast.describe(known)
        );
        let help = "check that each began full and ran to the same cut-off, \
                    and that the battery did not age between them";
        return Err(Diagnostic::error(message).help(help));
    }

    let mut currents: Vec<f64> = sorted.iter().map(|discharge| discharge.amperes()).collect();
    currents.dedup_by(|lower, higher| *higher < DISTINCT_CURRENT_RATIO * *lower);
    if currents.len() < known.free_parameters() {
        let needed = match known.free_parameters() {
            1 => "one parameter is left to fit, so it takes one or more",
            2 => "two parameters are left to fit, so it takes two or more",
            _ => "a KiBaM has three parameters, so it takes three or more",
        };
        let message = format!("{needed} different currents, not {}", currents.len());
        let help = Remedy::new(
            "add a {} or a curve; each of {} and {} stands in for one",
            [POINT, CAPACITY, C],
        );
        return Err(Diagnostic::error(message).help(help));
    }

    let negligible = 0.2 * ACCURACY;
    if currents.len() > 1 && pairs(&sorted).all(|pair| pair.shortfall().abs() < negligible) {
        let message = "every current delivers the same charge, so the data cannot determine c or k";
        return Err(Diagnostic::error(message).help("use `storage linear`"));
    }
    Ok(())
}

fn three_digits(value: f64) -> String {
    short(rounded(value, 3))
}
