//! The results of runs, as the commands print them.

use super::console::{row, table};
use crate::digits::{exact, grouped, rounded, short, supported};
use crate::language::{Dimension, Unit};
use crate::library::{
    DeviceUse, Estimate, Evidence, Group, Lifetime, Mean, RareDetails, SimulationDetails, Spread,
    Unserved,
};

/// Significant digits of a mean that has no interval.
const MEAN_DIGITS: usize = 4;
/// The same of a result that is exact.
const EXACT_DIGITS: usize = 7;

pub fn describe(details: &SimulationDetails) -> String {
    let simulation = &details.simulation;
    let mut parts = Vec::new();
    for (name, share) in [
        ("overcharged", simulation.overcharged),
        ("overloaded", simulation.overloaded),
    ] {
        if share > 0.0 {
            parts.push((name, share));
        }
    }
    if !parts.is_empty() {
        parts.insert(0, ("depleted", simulation.depleted));
    }

    let mut paragraphs = vec![describe_estimate("failure", &simulation.estimate, &parts)];
    paragraphs.extend(details.lifetime.as_ref().map(describe_lifetime));
    paragraphs.extend(details.unserved.as_ref().map(describe_unserved));
    paragraphs.extend(details.groups.as_deref().map(describe_groups));

    let is_exact = simulation.estimate.is_exact();
    paragraphs.extend(
        details
            .rare
            .as_ref()
            .filter(|_| !is_exact)
            .map(describe_method),
    );
    paragraphs.join("\n")
}

fn describe_method(rare: &RareDetails) -> String {
    let method = match rare.evidence {
        Evidence::Asymptotic if rare.trusted => {
            "By importance sampling; the interval is asymptotic."
        }
        Evidence::Asymptotic => {
            "By importance sampling; the interval is asymptotic, and cannot be trusted."
        }
        Evidence::Confidence => "By plain runs; the interval is exact.",
        Evidence::Bounds => "By `solve`, as the runs fell short; the interval is guaranteed.",
    };
    format!("{method}\n")
}

/// The probability of `event`, with its named `parts` under it.
pub fn describe_estimate(event: &str, estimate: &Estimate, parts: &[(&str, f64)]) -> String {
    let digits = |value: f64| probability_digits(value, estimate.low, estimate.high);
    let [probability, low, high] = digits(estimate.probability);

    let mut rows = vec![row(format!("probability of {event}"), probability)];
    for (name, share) in parts {
        rows.push(row(format!("  {name}"), &digits(*share)[0]));
    }

    let runs = grouped(estimate.runs);
    if estimate.is_exact() {
        let why = match estimate.runs {
            1 => "nothing is random",
            _ => "they cover every case",
        };
        rows.push(row("runs", format!("{runs} ({why}, so this is exact)")));
        return table(&rows);
    }

    let percent = short(100.0 * estimate.confidence);
    rows.push(row(
        format!("{percent} % interval"),
        format!("{low} to {high}"),
    ));
    rows.push(row("runs", format!("{runs} (seed {})", estimate.seed)));
    table(&rows)
}

fn describe_lifetime(lifetime: &Lifetime) -> String {
    let line = |name: &str, spread: Spread, show: fn(f64) -> String| {
        let cell = |quantile: Option<f64>| quantile.map_or("no failure".to_owned(), show);
        [
            name.to_owned(),
            cell(spread.p05),
            cell(spread.p50),
            cell(spread.p95),
        ]
    };
    table(&[
        ["quantile", "5 %", "50 %", "95 %"].map(str::to_owned),
        line("time to failure", lifetime.lifetime_h, Unit::show_lifetime),
        line(
            "lowest charge",
            lifetime.lowest_charge_wh,
            Unit::show_energy,
        ),
    ])
}

/// The digits that an interval supports, or a handy number of them if it has no width.
pub fn probability_digits(value: f64, low: f64, high: f64) -> [String; 3] {
    if low < high {
        return supported(value, low, high);
    }
    [value, low, high].map(|number| exact(rounded(number, EXACT_DIGITS)))
}

pub fn describe_groups(groups: &[Group]) -> String {
    let has_intervals = groups.iter().any(|group| group.low < group.high);
    let interval_heading = if has_intervals { "interval" } else { "" };

    let mut rows = vec![["start", "probability", "runs", interval_heading].map(str::to_owned)];
    for group in groups {
        let [probability, low, high] = probability_digits(group.probability, group.low, group.high);
        let (probability, interval) = if has_intervals {
            (probability, format!("{low} to {high}"))
        } else {
            (
                exact(rounded(group.probability, MEAN_DIGITS)),
                String::new(),
            )
        };
        rows.push([
            group.label.clone(),
            probability,
            grouped(group.runs),
            interval,
        ]);
    }
    table(&rows)
}

pub fn describe_unserved(unserved: &Unserved) -> String {
    let line = |name: &str, mean: Mean, dimension| row(name, describe_mean(mean, dimension));
    let means = table(&[
        line("unserved energy", unserved.unserved_wh, Dimension::ENERGY),
        line("  of the demand", unserved.unserved_share, Dimension::NONE),
        line("unserved time", unserved.unserved_h, Dimension::TIME),
        line("discarded energy", unserved.discarded_wh, Dimension::ENERGY),
    ]);
    format!(
        "Means for a mission that goes on to its end:\n{means}\n{}",
        describe_devices(&unserved.devices)
    )
}

fn describe_mean(Mean { mean, low, high }: Mean, dimension: Dimension) -> String {
    let unit = Unit::fitting(high, dimension);
    if low == high {
        return unit.show(mean, EXACT_DIGITS);
    }

    let [mean, low, high] = supported(unit.count(mean), unit.count(low), unit.count(high));
    format!("{mean} {} ({low} to {high})", unit.symbol)
}

fn describe_devices(devices: &[DeviceUse]) -> String {
    let mut rows = vec![["device", "draws", "feeds", "active"].map(str::to_owned)];
    for device in devices {
        rows.push([
            device.name.clone(),
            Unit::show_energy(device.drawn_wh),
            Unit::show_energy(device.fed_wh),
            Unit::show_time(device.active_h),
        ]);
        for (mode, hours) in &device.modes {
            let name = format!("  in {mode}");
            rows.push([name, String::new(), String::new(), Unit::show_time(*hours)]);
        }
    }
    table(&rows)
}
