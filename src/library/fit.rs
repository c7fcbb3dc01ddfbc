//! `fit`: a KiBaM from a datasheet's capacities, or from measured discharges.

use std::collections::HashSet;
use std::io::Read;

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::reading::{ReadOptions, about, check_positive};
use crate::diagnostic::{Diagnostic, Severity, Sources};
use crate::measure::block::storage;
use crate::measure::discharge::curve;
use crate::measure::kibam;
use crate::progress::Progress;

/// One discharge at a constant current, from full to empty. [`CurveReader`] reads one from a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Discharge {
    name: String,
    delivered: Delivered,
    hours: f64,
    /// The mean voltage, where it was measured.
    voltage: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Delivered {
    AmpereHours(f64),
    WattHours(f64),
}

impl Delivered {
    /// In Ah at this voltage. Without one it is in Wh, which a charge cannot be.
    fn amount(self, volts: Option<f64>) -> Result<f64, Diagnostic> {
        match (self, volts) {
            (Self::AmpereHours(charge), Some(_)) => Ok(charge),
            (Self::WattHours(energy), Some(volts)) => Ok(energy / volts),
            (Self::WattHours(energy), None) => Ok(energy),
            (Self::AmpereHours(_), None) => {
                let problem = Diagnostic::error("the battery's voltage is not known");
                Err(problem.help("give --voltage, like 12V, or state everything in W and Wh"))
            }
        }
    }
}

impl Discharge {
    /// It delivers this charge in this time. `name` stands for it in the result and in messages.
    pub fn of_charge(name: &str, ampere_hours: f64, hours: f64) -> Self {
        Self::new(name, Delivered::AmpereHours(ampere_hours), hours)
    }

    /// It delivers this energy in this time.
    pub fn of_energy(name: &str, watt_hours: f64, hours: f64) -> Self {
        Self::new(name, Delivered::WattHours(watt_hours), hours)
    }

    fn new(name: &str, delivered: Delivered, hours: f64) -> Self {
        Self {
            name: name.to_owned(),
            delivered,
            hours,
            voltage: None,
        }
    }

    fn at_voltage(&self, volts: Option<f64>) -> Result<kibam::Discharge, Diagnostic> {
        let charge = self.delivered.amount(volts)?;
        check_positive("charge", Some(charge))
            .and(check_positive("time", Some(self.hours)))
            .map_err(|problem| about(&self.name, problem))?;

        Ok(kibam::Discharge {
            name: self.name.clone(),
            charge,
            hours: self.hours,
        })
    }
}

/// Reads measured discharges, one from each file. A note that holds for several is given once.
#[derive(Clone, Debug, Default)]
pub struct CurveReader {
    options: ReadOptions,
    notes_given: HashSet<String>,
}

impl CurveReader {
    /// For files that are all read with these options.
    pub fn new(options: ReadOptions) -> Self {
        Self {
            options,
            notes_given: HashSet::new(),
        }
    }

    /// Reads a table of currents, which may have either sign, and rests at both ends. `file` names
    /// it. `progress` hears of no runs, but is asked at each row whether to stop.
    pub fn read(
        &mut self,
        file: &str,
        mut input: impl Read,
        progress: &dyn Progress,
    ) -> Result<Answer<Discharge>, Error> {
        Job::run(&Sources::default(), progress, |job| {
            let request = self.options.request()?;
            let curve = curve(file, &mut input, &request, job.progress)
                .map_err(|problem| about(file, problem))?;

            for remark in curve.remarks {
                let is_new = self.notes_given.insert(remark.message.clone());
                if is_new || remark.severity != Severity::Note {
                    job.remark(&about(file, remark));
                }
            }
            Ok(Discharge {
                voltage: curve.voltage,
                ..Discharge::of_charge(file, curve.discharge.charge, curve.discharge.hours)
            })
        })
    }
}

/// What [`fit`] needs besides the discharges.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FitOptions {
    /// The battery's voltage. By default the mean of those that were measured. Energies need none.
    pub voltage: Option<f64>,
    /// The capacity as an energy, if it is known. One discharge fewer is then enough.
    pub capacity_wh: Option<f64>,
    /// The same as a charge. Give at most one of the two.
    pub capacity_ah: Option<f64>,
    /// The available well's share, if it is known. One discharge fewer is then enough.
    pub c: Option<f64>,
}

impl FitOptions {
    fn known(&self, volts: Option<f64>) -> Result<kibam::Known, Diagnostic> {
        check_positive("capacity", self.capacity_wh.or(self.capacity_ah))?;
        let capacity = match (self.capacity_wh, self.capacity_ah) {
            (None, None) => None,
            (Some(energy), None) => Some(Delivered::WattHours(energy).amount(volts)?),
            (None, Some(charge)) => Some(Delivered::AmpereHours(charge).amount(volts)?),
            (Some(_), Some(_)) => {
                let problem = Diagnostic::error("the capacity is given twice");
                return Err(problem.help("give it as an energy or as a charge"));
            }
        };
        Ok(kibam::Known {
            capacity,
            c: self.c,
            volts,
        })
    }
}

/// The KiBaM that explains some discharges best.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fitted {
    /// The capacity as an energy.
    pub capacity_wh: f64,
    /// The capacity as a charge. NaN if no voltage is known.
    pub capacity_ah: f64,
    /// The voltage that relates the two. NaN if none is known.
    pub voltage: f64,
    /// The available well's share of the capacity.
    pub c: f64,
    /// The rate of flow between the wells, per hour.
    pub k: f64,
    /// `k / (c (1 - c))`.
    pub k_prime: f64,
    /// The size of the residual that is furthest from 0.
    pub worst_residual: f64,
    /// The discharges, in the order given.
    pub points: Vec<FittedPoint>,
    /// The storage, in the `.watt` language.
    pub model: String,
}

/// A discharge, and how well the fit explains it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FittedPoint {
    /// The discharge's name, or its file's.
    pub name: String,
    /// The charge that it delivered. NaN if no voltage is known.
    pub charge_ah: f64,
    /// The energy that it delivered.
    pub energy_wh: f64,
    /// How long it lasted.
    pub duration_h: f64,
    /// What the KiBaM delivers in that time, over what the discharge did, less 1.
    pub residual: f64,
}

/// Fits a KiBaM to discharges at three or more different currents, or fewer if the options state
/// the capacity or `c`.
///
/// ```
/// use wattle::{Discharge, FitOptions, fit};
///
/// let datasheet = [
///     Discharge::of_charge("C20", 100.0, 20.0),
///     Discharge::of_charge("C10", 93.0, 10.0),
///     Discharge::of_charge("C1", 60.0, 1.0),
/// ];
/// let mut options = FitOptions::default();
/// options.voltage = Some(12.0);
///
/// let battery = fit(&datasheet, &options)?;
/// assert!(battery.capacity_ah > 100.0 && battery.worst_residual < 0.01);
/// # Ok::<(), wattle::Error>(())
/// ```
pub fn fit(discharges: &[Discharge], options: &FitOptions) -> Result<Answer<Fitted>, Error> {
    Job::run(&Sources::default(), &(), |job| {
        check_positive("voltage", options.voltage)?;
        let volts = options.voltage.or(mean_voltage(discharges));

        let discharges = discharges.iter().map(|one| one.at_voltage(volts));
        let discharges = discharges.collect::<Result<Vec<_>, _>>()?;
        let (fit, warnings) = kibam::fit(&discharges, options.known(volts)?)?;
        for warning in &warnings {
            job.remark(warning);
        }

        // The fit is in Ah if there is a voltage, and otherwise in Wh.
        let in_wh = |amount: f64| amount * volts.unwrap_or(1.0);
        let in_ah = |amount: f64| volts.map_or(f64::NAN, |_| amount);

        let point = |(discharge, residual): (kibam::Discharge, &f64)| FittedPoint {
            name: discharge.name,
            charge_ah: in_ah(discharge.charge),
            energy_wh: in_wh(discharge.charge),
            duration_h: discharge.hours,
            residual: *residual,
        };
        let points = discharges.into_iter().zip(&fit.residuals).map(point);
        Ok(Fitted {
            capacity_wh: in_wh(fit.capacity),
            capacity_ah: in_ah(fit.capacity),
            voltage: volts.unwrap_or(f64::NAN),
            c: fit.c,
            k: fit.k(),
            k_prime: fit.k_prime,
            worst_residual: fit.worst_residual(),
            points: points.collect(),
            model: storage(&fit, volts),
        })
    })
}

fn mean_voltage(discharges: &[Discharge]) -> Option<f64> {
    let measured: Vec<f64> = discharges.iter().filter_map(|one| one.voltage).collect();
    let mean = measured.iter().sum::<f64>() / measured.len() as f64;
    (mean > 0.0).then_some(mean)
}
