//! Settles which sign draws, by what else the file says about a battery.
//!
//! `modes` gives each row its sign where a column says whether the battery charges, in the words
//! that `flow` knows. `codes` doubts a column that may say so in others. `witness` holds the sign
//! against the voltage, the totals and the state of charge.

mod codes;
mod flow;
mod modes;
mod witness;

use self::codes::Codes;
pub use self::modes::find_column;
use self::modes::{Key, Modes, negate};
pub use self::witness::has_totals;
use self::witness::{Gauges, JUDGED_READINGS, Weight, Witness, flows_both_ways};
use super::layout::Layout;
use super::point::Point;
use super::readings::Readings;
use super::request::Request;
use crate::diagnostic::{Diagnostic, Fact, Remedy};
use crate::measure::setting::{CHARGING, INVERT, KEEP_SIGN, WHERE};
use crate::measure::table::{Dialect, Row};

/// A code means charging only if the witnesses then agree this much more. Each gives at most 1.
const MIN_GAIN: f64 = 0.5;

/// Follows the columns that bear on the readings' sign.
#[derive(Default)]
pub struct Signs {
    modes: Option<Modes>,
    codes: Vec<Codes>,
    gauges: Gauges,
    has_positive: bool,
    has_negative: bool,
}

impl Signs {
    /// `taken` columns hold the times and the `readings`.
    pub fn find(
        layout: &Layout,
        dialect: &Dialect,
        readings: usize,
        taken: &[usize],
        request: &Request,
    ) -> Result<Self, Diagnostic> {
        let mut signs = Self::default();
        // A house draws while its battery charges.
        let heading = layout.heading(readings);
        let is_other_load =
            !heading.is_of_battery() && (heading.is_consumption() || heading.is_production());
        let is_open = !is_other_load && !request.is_bare() && !request.keeps_sign;

        // In a sum the user says how each column counts, and a discharge curve may have either
        // sign.
        if is_open && !request.is_sum() && !request.wants_current {
            signs.gauges = Gauges::find(layout, dialect, request, readings);
        }

        if let Some((name, texts)) = &request.charging {
            let column = layout.named(CHARGING, name)?;
            signs.modes = Some(Modes::new(layout, column, Key::Given(texts.clone())));
        } else if is_open {
            let found = find_column(layout);
            signs.modes =
                found.map(|(column, letters)| Modes::new(layout, column, Key::Usual(letters)));
            if !request.wants_current {
                signs.codes = Codes::find_all(layout, taken);
            }
        }
        Ok(signs)
    }

    /// The column that gives the sign.
    pub fn column(&self) -> Option<usize> {
        self.modes.as_ref().map(|modes| modes.column)
    }

    /// Notes what the row of reading number `index` says.
    pub fn add(&mut self, row: &Row, index: usize, value: f64) {
        let is_judged = index < JUDGED_READINGS;
        if is_judged {
            self.gauges.add(row);
        }
        for codes in &mut self.codes {
            codes.add(row, value, is_judged);
        }
        if let Some(modes) = self.modes.as_mut().filter(|_| !value.is_nan()) {
            modes.add(row, index, value);
        }
        self.has_positive |= value > 0.0;
        self.has_negative |= value < 0.0;
    }

    /// Gives the readings their sign, or warns that it may be wrong. The user's `invert` is allowed
    /// for, but is applied later.
    pub fn apply(self, readings: &mut Readings, request: &Request) -> Result<(), Diagnostic> {
        let mut signed_by = None;
        if let Some(modes) = &self.modes
            && modes.apply(readings, request)?
        {
            signed_by = Some(&modes.name);
        }

        let mut text = match signed_by {
            Some(name) => format!("by the modes in {name}"),
            None if request.invert => "inverted, as given".to_owned(),
            None => "as in the file".to_owned(),
        };
        if !request.wants_current {
            let is_settled = signed_by.is_some() || self.doubt_codes(readings);
            if let Some(names) = self.hear_witnesses(readings, request, is_settled) {
                text = format!("inverted, by {names}");
            }
        }
        if !request.is_bare() {
            readings.column_facts.push(Fact::new("sign", text));
        }
        Ok(())
    }

    /// Warns of a column whose codes may give the sign that the readings lack. Returns whether the
    /// witnesses show which code means charging.
    fn doubt_codes(&self, readings: &mut Readings) -> bool {
        let is_signed = self.has_positive && self.has_negative;
        if is_signed || self.modes.as_ref().is_some_and(Modes::explain_readings) {
            return false;
        }

        let judged = &readings.points[..readings.points.len().min(JUDGED_READINGS)];
        let support = |points: &[Point]| {
            let witnesses = self.gauges.witnesses(points);
            let are_clear = witnesses.iter().all(Witness::is_clear);
            let sum: f64 = witnesses.iter().map(|witness| witness.agreement).sum();
            if are_clear { sum } else { 0.0 }
        };
        let support_as_is = support(judged).abs();

        let suspects: Vec<&Codes> = self
            .codes
            .iter()
            .filter(|codes| codes.are_suspect())
            .collect();
        let borne_out = suspects.iter().find_map(|codes| {
            let charging =
                codes.charging_text(judged, |signed| support(signed) > support_as_is + MIN_GAIN)?;
            codes.warning(Some(charging))
        });
        let is_borne_out = borne_out.is_some();
        readings
            .remarks
            .extend(borne_out.or_else(|| suspects.first()?.warning(None)));
        is_borne_out
    }

    /// Inverts the readings if the witnesses surely contradict their sign, and then returns the
    /// witnesses' names. It only warns if they are unsure, or the sign `is_settled` otherwise.
    fn hear_witnesses(
        &self,
        readings: &mut Readings,
        request: &Request,
        is_settled: bool,
    ) -> Option<String> {
        let is_energy = readings.dimension.time == 1;
        let mut witnesses = if is_energy {
            Vec::new()
        } else {
            self.gauges.witnesses(&readings.points)
        };
        let is_two_way = flows_both_ways(readings.points.iter().map(|point| point.value));
        let is_torn = |witness: &&Witness| witness.weight == Weight::Stated && !witness.is_clear();
        if let Some(totals) = witnesses
            .iter()
            .find(is_torn)
            .filter(|_| !is_two_way && !is_settled)
        {
            readings.remarks.push(lacking_sign_warning(&totals.name));
            return None;
        }

        if !is_settled {
            witnesses.extend(self.modes.as_ref().and_then(Modes::witness));
        }
        witnesses.retain(Witness::is_clear);
        let contradicts = |witness: &Witness| (witness.agreement > 0.0) == request.invert;
        let weight = witnesses.iter().map(|witness| witness.weight).max()?;
        if !witnesses.iter().all(contradicts) {
            return None;
        }

        // A charger's log has only charging, and that may be its load. So it takes more to turn a
        // draw into a feed.
        let net: f64 = readings
            .points
            .iter()
            .map(|point| point.value)
            .filter(|value| !value.is_nan())
            .sum();
        let only_draws = !is_two_way && (net > 0.0) != request.invert;
        let is_sure = if only_draws {
            weight == Weight::Stated && witnesses.len() > 1
        } else {
            weight > Weight::Weak || witnesses.len() > 1
        };

        let mut names: Vec<&str> = witnesses
            .iter()
            .map(|witness| witness.name.as_str())
            .collect();
        names.dedup();
        let names = names.join(", ");

        // A model says itself whether a series feeds.
        let is_ours =
            !is_settled && !is_energy && !request.invert && !request.is_series && !request.is_sum();
        if is_sure && is_ours {
            negate(&mut readings.points);
            readings.remarks.push(inversion_remark(
                &names,
                net > 0.0 && (only_draws || weight < Weight::Stated),
            ));
            return Some(names);
        }
        if !(request.is_series && only_draws && weight < Weight::Stated) {
            readings
                .remarks
                .push(contradiction_warning(&names, request));
        }
        None
    }
}

/// It is a warning if the file `may_be_a_load`: a charger or a motor, whose draw would become a feed.
fn inversion_remark(witnesses: &str, may_be_a_load: bool) -> Diagnostic {
    let message =
        format!("by {witnesses}, the file has charging positive, so its sign is inverted");
    if may_be_a_load {
        Diagnostic::warning(message).help(Remedy::new(
            "if this is a load, such as a charger or a motor, give {}",
            [KEEP_SIGN],
        ))
    } else {
        Diagnostic::note(message).help(Remedy::new("if that is wrong, give {}", [KEEP_SIGN]))
    }
}

fn contradiction_warning(witnesses: &str, request: &Request) -> Diagnostic {
    let message = format!("by {witnesses}, charging counts as a draw, and discharging as a feed");
    let help = if request.invert {
        Remedy::new(
            "if this is the battery that is modelled, leave {} out",
            [INVERT],
        )
    } else if request.charging.is_some() {
        Remedy::new("check the texts of {}", [CHARGING])
    } else {
        Remedy::new(
            "if this is the battery that is modelled, give {}; if not, give {}",
            [INVERT, KEEP_SIGN],
        )
    };
    Diagnostic::warning(message).help(help)
}

fn lacking_sign_warning(totals: &str) -> Diagnostic {
    let message = format!(
        "by {totals}, the battery both charges and discharges, but the readings have one sign"
    );
    Diagnostic::warning(message).help(Remedy::new(
        "name the rows that charge with {}, or keep one mode with {}",
        [CHARGING, WHERE.to("COLUMN=TEXT")],
    ))
}
