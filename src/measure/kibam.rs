//! Fits a KiBaM to discharges at constant currents.
//!
//! One that lasts `T` delivers `Q` with `1/Q = 1/C + (1-c)/(c C) g(k' T)`, where `g(x) = (1 - e^-x) / x`. For a given
//! `k'` that is a straight line, so only `k'` is searched. The errors are weighted to be relative ones.

use crate::diagnostic::Diagnostic;
use crate::digits::short;

/// Capacities are seldom known better than this share.
const ACCURACY: f64 = 0.005;
const DOUBTFUL_RESIDUAL: f64 = 0.02;
const MAX_RESIDUAL: f64 = 0.1;

#[derive(Clone)]
pub struct Discharge {
    pub name: String,
    /// In Ah.
    pub charge: f64,
    pub hours: f64,
}

impl Discharge {
    pub fn amperes(&self) -> f64 {
        self.charge / self.hours
    }
}

pub struct Fit {
    /// In Ah.
    pub capacity: f64,
    pub c: f64,
    pub k_prime: f64,
    /// For each discharge, the fitted charge over the given one, less 1.
    pub residuals: Vec<f64>,
}

impl Fit {
    /// The best `C` and `c` for this `k'`, if they are a KiBaM's.
    fn with_rate(discharges: &[Discharge], k_prime: f64) -> Option<Self> {
        let lag = |discharge: &Discharge| {
            -(-k_prime * discharge.hours).exp_m1() / (k_prime * discharge.hours)
        };
        let mean = |of: &dyn Fn(&Discharge) -> f64| {
            let sum = |of: &dyn Fn(&Discharge) -> f64| {
                discharges
                    .iter()
                    .map(|one| one.charge.powi(2) * of(one))
                    .sum::<f64>()
            };
            sum(of) / sum(&|_| 1.0)
        };
        let (mean_lag, mean_inverse) = (mean(&lag), mean(&|one| 1.0 / one.charge));
        let slope = mean(&|one| (lag(one) - mean_lag) * (1.0 / one.charge - mean_inverse))
            / mean(&|one| (lag(one) - mean_lag).powi(2));
        let inverse = mean_inverse - slope * mean_lag;
        let c = inverse / (inverse + slope);
        let residuals = discharges
            .iter()
            .map(|one| 1.0 / ((inverse + slope * lag(one)) * one.charge) - 1.0)
            .collect();
        (inverse > 0.0 && (1e-3..0.9999).contains(&c)).then_some(Self {
            capacity: 1.0 / inverse,
            c,
            k_prime,
            residuals,
        })
    }

    fn error(&self) -> f64 {
        self.residuals
            .iter()
            .map(|residual| residual * residual)
            .sum()
    }

    pub fn worst_residual(&self) -> f64 {
        self.residuals
            .iter()
            .fold(0.0, |worst, residual| residual.abs().max(worst))
    }

    pub fn k(&self) -> f64 {
        self.k_prime * self.c * (1.0 - self.c)
    }
}

/// The fit, and warnings about it.
pub fn fit(discharges: &[Discharge]) -> Result<(Fit, Vec<Diagnostic>), Diagnostic> {
    check(discharges)?;
    let hours = || discharges.iter().map(|discharge| discharge.hours);
    // Outside this range the discharges cannot tell one rate from another.
    let (mut low, mut high) = (
        (0.01 / hours().fold(0.0, f64::max)).ln(),
        (8.0 / hours().fold(f64::MAX, f64::min)).ln(),
    );
    let on_grid = |low: f64, high: f64| -> Vec<Fit> {
        (0..=400)
            .filter_map(|at| {
                Fit::with_rate(
                    discharges,
                    (low + (high - low) * f64::from(at) / 400.0).exp(),
                )
            })
            .collect()
    };
    let (all, mut best) = (on_grid(low, high), None);
    for _ in 0..4 {
        best = on_grid(low, high)
            .into_iter()
            .min_by(|one, other| one.error().total_cmp(&other.error()))
            .or(best);
        let (middle, cell) = (
            best.as_ref().map_or(low, |fit| fit.k_prime.ln()),
            (high - low) / 400.0,
        );
        (low, high) = (low.max(middle - cell), high.min(middle + cell));
    }
    let unexplained = |detail: String| {
        Diagnostic::error(format!("no KiBaM can explain these discharges: {detail}"))
            .help("check each one, and fit only the range of currents that the model will draw")
    };
    let best = best.ok_or_else(|| {
        unexplained("the charge does not grow with the time as any KiBaM's does".to_owned())
    })?;
    let missed = format!(
        "the best fit misses one by {:.1} %",
        100.0 * best.worst_residual()
    );
    if best.worst_residual() > MAX_RESIDUAL {
        return Err(unexplained(missed));
    }
    let mut warnings = Vec::new();
    if best.worst_residual() > DOUBTFUL_RESIDUAL {
        warnings.push(Diagnostic::warning(missed).help("a narrower range of currents fits better"));
    }
    let noise = (best.error() / (discharges.len() as f64 - 3.0).max(1.0)).max(ACCURACY * ACCURACY);
    let plausible: Vec<&Fit> = all
        .iter()
        .filter(|fit| fit.error() <= best.error() + noise)
        .chain([&best])
        .collect();
    type Parameter = (&'static str, fn(&Fit) -> f64, f64, &'static str);
    let parameters: [Parameter; 3] = [
        ("the capacity", |fit| fit.capacity, 1.2, " Ah"),
        ("c", |fit| fit.c, 1.5, ""),
        ("k_prime", |fit| fit.k_prime, 5.0, " / h"),
    ];
    for (name, of, allowed_ratio, unit) in parameters {
        let (low, high) = plausible
            .iter()
            .fold((f64::MAX, 0.0_f64), |(low, high), fit| {
                (low.min(of(fit)), high.max(of(fit)))
            });
        if high > allowed_ratio * low {
            let [low, high] = [low, high].map(|end| short(crate::digits::rounded(end, 3)));
            let message = format!(
                "the data cannot determine {name}: anything from {low} to {high}{unit} fits about as well"
            );
            warnings.push(
                Diagnostic::warning(message).help("add a much shorter and a much longer discharge"),
            );
        }
    }
    Ok((best, warnings))
}

fn check(discharges: &[Discharge]) -> Result<(), Diagnostic> {
    let mut sorted: Vec<&Discharge> = discharges.iter().collect();
    sorted.sort_by(|one, other| other.amperes().total_cmp(&one.amperes()));
    let pairs = sorted
        .iter()
        .enumerate()
        .flat_map(|(at, fast)| sorted[at..].iter().map(move |slow| (*fast, *slow)));
    let pairs = || {
        pairs
            .clone()
            .filter(|(fast, slow)| fast.amperes() > 1.05 * slow.amperes())
    };
    let loss = |(fast, slow): &(&Discharge, &Discharge)| 1.0 - slow.charge / fast.charge;
    if let Some((fast, slow)) = pairs()
        .max_by(|one, other| loss(one).total_cmp(&loss(other)))
        .filter(|pair| loss(pair) > 2.0 * ACCURACY)
    {
        let show = |one: &Discharge| {
            let [charge, current] =
                [one.charge, one.amperes()].map(|value| short(crate::digits::rounded(value, 3)));
            format!("{charge} Ah at {current} A ({})", one.name)
        };
        let message = format!(
            "no KiBaM can explain these discharges: a lower current must deliver more, but here it delivers less: {}, against {}",
            show(slow),
            show(fast)
        );
        return Err(Diagnostic::error(message).help(
            "check that each began full and ran to the same cut-off, and that the battery did not age between them",
        ));
    }
    let mut currents: Vec<f64> = sorted.iter().map(|discharge| discharge.amperes()).collect();
    currents.dedup_by(|lower, higher| *higher < 1.05 * *lower);
    if currents.len() < 3 {
        let message = format!(
            "a KiBaM has three parameters, so it takes three or more different currents, not {}",
            currents.len()
        );
        return Err(Diagnostic::error(message).help("add a --point or a curve"));
    }
    if pairs().all(|pair| loss(&pair).abs() < 0.2 * ACCURACY) {
        return Err(Diagnostic::error(
            "every current delivers the same charge, so the data cannot determine c or k",
        )
        .help("use `storage linear`"));
    }
    Ok(())
}
