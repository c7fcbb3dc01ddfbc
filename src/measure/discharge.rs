//! A measured curve as one discharge at a constant current.
//!
//! The curve is read as a trace in which amperes stand for watts, and so Ah for Wh.

use std::io::Read;
use std::iter::once;

use super::kibam::Discharge;
use super::read::{Request, read};
use super::stretch::{Stretch, Totals};
use super::trace::Trace;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Dimension;
use crate::measure::setting::{COLUMN, UNIT, WHERE};
use crate::progress::Progress;

/// Below this share of the discharge current, the battery rests.
const RESTING_SHARE: f64 = 0.1;
/// If the net charge is less than this share of what was delivered, the battery was also charged.
const MIN_NET_SHARE: f64 = 0.9;
/// The current counts as constant while its mean absolute deviation is at most this share of it.
const MAX_DEVIATION: f64 = 0.1;

pub struct Curve {
    pub discharge: Discharge,
    /// The mean voltage, where the file has one.
    pub voltage: Option<f64>,
    pub remarks: Vec<Diagnostic>,
}

/// The discharge may have either sign, and rests before and after it.
pub fn curve(
    name: &str,
    input: &mut dyn Read,
    request: &Request,
    progress: &dyn Progress,
) -> Result<Curve, Diagnostic> {
    let request = Request {
        wants_current: true,
        ..request.clone()
    };
    let mut readings = read(input, &request, progress)?;
    let mut columns = readings
        .added
        .iter()
        .chain(&readings.subtracted)
        .chain(once(&readings));
    if columns.any(|column| column.dimension != Dimension::CURRENT) {
        let help = Remedy::new("name it with {}, and give {}", [COLUMN, UNIT]);
        return Err(Diagnostic::error("it has no column of currents").help(help));
    }

    // Only the reader's remarks are kept. The trace's are about rests, and about cells left blank
    // for other sensors, which are usual here.
    let voltage = readings.voltage;
    let mut remarks = std::mem::take(&mut readings.remarks);
    let mut trace = Trace::new(readings, &request)?;

    // Make the discharge positive.
    let net_charge = trace.summary.energy_wh;
    for stretch in &mut trace.stretches {
        stretch.watts *= net_charge.signum();
    }

    let active = without_rests(&trace.stretches, net_charge.abs())?;
    let totals = Totals::of(active);
    remarks.extend(unsteadiness_warning(active, totals));
    let discharge = Discharge {
        name: name.to_owned(),
        charge: totals.energy,
        hours: totals.hours,
    };
    Ok(Curve {
        discharge,
        voltage,
        remarks,
    })
}

/// Cuts off the rests at both ends. Fails unless the rest is one discharge.
fn without_rests(stretches: &[Stretch], net_charge: f64) -> Result<&[Stretch], Diagnostic> {
    // Weighted by charge, the mean current ignores the rests.
    let mut delivered = 0.0;
    let mut weighted_sum = 0.0;
    for stretch in stretches.iter().filter(|stretch| stretch.watts > 0.0) {
        let charge = stretch.hours * stretch.watts;
        delivered += charge;
        weighted_sum += charge * stretch.watts;
    }
    let current = weighted_sum / delivered;

    let is_active = |stretch: &Stretch| stretch.watts > RESTING_SHARE * current;
    let first = stretches.iter().position(is_active);
    let last = stretches.iter().rposition(is_active);
    let Some((first, last)) = first.zip(last) else {
        return Err(
            Diagnostic::error("no current flows in it").help(Remedy::new("check {}", [COLUMN]))
        );
    };

    if net_charge < MIN_NET_SHARE * delivered {
        let help = Remedy::new(
            "keep the discharge alone, with {} or in a file of its own",
            [WHERE.to("COLUMN=TEXT")],
        );
        return Err(Diagnostic::error("it both charges and discharges the battery").help(help));
    }
    Ok(&stretches[first..=last])
}

fn unsteadiness_warning(stretches: &[Stretch], totals: Totals) -> Option<Diagnostic> {
    let mean = totals.mean_watts();
    let deviating_charge: f64 = stretches
        .iter()
        .map(|stretch| stretch.hours * (stretch.watts - mean).abs())
        .sum();
    let deviation = deviating_charge / totals.energy;

    (deviation > MAX_DEVIATION).then(|| {
        let percent = 100.0 * deviation;
        let message = format!(
            "the current is not constant: it strays from its mean by {percent:.0} % on average"
        );
        Diagnostic::warning(message).help("the fit takes the mean, so it is rough")
    })
}
