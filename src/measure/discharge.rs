//! A measured curve as one discharge at a constant current.

use super::kibam::Discharge;
use super::read::{Request, read};
use super::trace::{Stretch, Trace, totals};
use crate::diagnostic::Diagnostic;
use crate::language::Dimension;

/// Below this share of the discharge current, the battery rests.
const RESTING: f64 = 0.1;

pub struct Curve {
    pub discharge: Discharge,
    pub voltage: Option<f64>,
    pub remarks: Vec<Diagnostic>,
}

/// The discharge may have either sign, and rests before and after it.
pub fn curve(
    name: &str,
    input: &mut dyn std::io::Read,
    request: &Request,
) -> Result<Curve, Diagnostic> {
    let request = Request {
        wants_current: true,
        ..request.clone()
    };
    let mut readings = read(input, &request)?;
    if readings.dimension != Dimension::CURRENT {
        return Err(Diagnostic::error("it has no column of currents")
            .help("name it with --column, and give --unit"));
    }
    // Rests and cells left blank for other sensors are usual here, so the trace's remarks on them are dropped.
    let (voltage, mut remarks) = (readings.voltage, std::mem::take(&mut readings.remarks));
    let Trace {
        mut stretches,
        summary,
        ..
    } = Trace::new(readings, &request)?;
    stretches
        .iter_mut()
        .for_each(|[_, amperes]| *amperes *= summary.energy_wh.signum());
    // Weighted by charge, the mean current ignores the rests.
    let flowing = || stretches.iter().filter(|[_, amperes]| *amperes > 0.0);
    let delivered: f64 = flowing().map(|[hours, amperes]| hours * amperes).sum();
    let current = flowing()
        .map(|[hours, amperes]| hours * amperes * amperes)
        .sum::<f64>()
        / delivered;
    let is_active = |[_, amperes]: &Stretch| *amperes > RESTING * current;
    let (Some(first), Some(last)) = (
        stretches.iter().position(is_active),
        stretches.iter().rposition(is_active),
    ) else {
        return Err(Diagnostic::error("no current flows in it").help("check --column"));
    };
    if summary.energy_wh.abs() < 0.9 * delivered {
        return Err(
            Diagnostic::error("it both charges and discharges the battery")
                .help("keep the discharge alone, with --where COLUMN=TEXT or in a file of its own"),
        );
    }
    let active = &stretches[first..=last];
    let [hours, charge] = totals(active);
    let deviation = active
        .iter()
        .map(|[own, amperes]| own * (amperes - charge / hours).abs())
        .sum::<f64>()
        / charge;
    if deviation > 0.1 {
        let message = format!(
            "the current is not constant: it strays from its mean by {:.0} % on average",
            100.0 * deviation
        );
        remarks.push(Diagnostic::warning(message).help("the fit takes the mean, so it is rough"));
    }
    Ok(Curve {
        discharge: Discharge {
            name: name.to_owned(),
            charge,
            hours,
        },
        voltage,
        remarks,
    })
}
