//! Puts a file's times on one time line, once all are known: their year, the end of a row that they
//! mark, and their zone.

use std::ops::RangeInclusive;

use jiff::civil::date;

use super::offsets::Offset;
use super::stamp::{Days, Stamp};
use super::written::{Clock, Written};
use super::zone::Zone;
use super::{stitched, summer};
use crate::diagnostic::{Diagnostic, Fact, Remedy};
use crate::measure::read::point::{Point, span};
use crate::measure::read::request::Request;
use crate::measure::setting::{SHIFT, ZONE};
use crate::measure::table::clock;

/// The times as they are understood.
#[derive(Clone, Default)]
pub struct Placement {
    pub clock: Clock,
    /// The times are in UTC.
    pub is_zoned: bool,
    /// Only the file's words say so, and not the times themselves or the user.
    pub is_zone_stated: bool,
    /// How far the clock is ahead of the times, in order.
    pub offsets: Vec<Offset>,
    /// The hours in which rows of two passes still share their times.
    pub repeated_hours: Vec<RangeInclusive<f64>>,
    /// For a typical year, the seconds that turn its times into dates of some year.
    pub typical_origin: Option<f64>,
    pub stamp: Stamp,
    /// The times show the stamp, and no heading does.
    pub is_stamp_inferred: bool,
    pub facts: Vec<Fact>,
}

impl Placement {
    pub fn is_dated(&self) -> bool {
        self.clock == Clock::Dated
    }

    /// Corrects the times of the `points`, of which there is at least one.
    pub fn settle(
        points: &mut [Point],
        written: Written,
        request: &Request,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut placement = Self {
            clock: written.clock,
            is_zoned: written
                .offsets
                .iter()
                .any(|offset| offset.seconds.is_some()),
            offsets: written.offsets,
            stamp: written.stamp,
            ..Self::default()
        };
        placement.settle_year(points, remarks);
        if !written.is_stamp_stated && !request.is_shifted && placement.clock != Clock::Elapsed {
            placement.infer_stamp(points, request, remarks);
        }

        if placement.is_dated() {
            let stated = written.zone.filter(|_| !request.ignores_stated_zone);
            let zone = placement.settle_zone(points, stated, written.has_step, request, remarks)?;
            placement.facts.push(Fact::new("zone", zone));
        } else if request.zone.is_some() && !request.is_series {
            let message = "the times have no dates, so they have no zone";
            return Err(Diagnostic::error(message).help(Remedy::new("leave {} out", [ZONE])));
        }
        Ok(placement)
    }

    fn settle_year(&mut self, points: &mut [Point], remarks: &mut Vec<Diagnostic>) {
        if let Clock::Yearless { is_leap } = self.clock {
            let year = if is_leap {
                clock::LEAP_YEAR as i16
            } else {
                stitched::COMMON_YEAR
            };
            self.typical_origin = Some(clock::since_1970(date(year, 1, 1)));
            self.facts.push(Fact::new(
                "year",
                "a typical one, since the dates have none",
            ));
        }

        let offset = self
            .offsets
            .iter()
            .filter_map(|offset| offset.seconds)
            .reduce(f64::min);
        if self.is_dated()
            && let Some(years) = stitched::join_years(points, offset.unwrap_or(0.0))
        {
            self.typical_origin = Some(0.0);
            self.offsets = vec![Offset {
                from: *span(points).start(),
                seconds: offset,
            }];
            let text = format!("a typical one, stitched from {years} years");
            self.facts.push(Fact::new("year", text));
            let message =
                format!("the months come from {years} years, and are read as one typical year");
            remarks.push(Diagnostic::note(message));
        }
    }

    fn infer_stamp(&mut self, points: &[Point], request: &Request, remarks: &mut Vec<Diagnostic>) {
        match Days::of(points, &self.offsets) {
            Days::Neither => {}
            // Every row counts either way, so it matters only where a row stays at its time.
            Days::EndedOrStartedInUtc if request.is_series => {
                let message = "the times are read as the starts of their rows, but they run from \
                               one step after midnight to 00:00, as ends do";
                let help = Remedy::new(
                    "if they are ends, give {} a step back; if not, give {}",
                    [SHIFT, SHIFT.to("0 h")],
                );
                remarks.push(Diagnostic::warning(message).help(help));
            }
            Days::Ended | Days::EndedOrStartedInUtc => {
                self.stamp = Stamp::End;
                self.is_stamp_inferred = true;
            }
        }
    }

    /// Turns the times into UTC if their zone is known, and says how it is known.
    fn settle_zone(
        &mut self,
        points: &mut [Point],
        stated: Option<Zone>,
        has_step: bool,
        request: &Request,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<String, Diagnostic> {
        let stated =
            stated.filter(|zone| !self.is_zoned && fits_stated(points, zone, has_step, remarks));
        let text = if self.is_zoned {
            self.describe_offsets(remarks)
        } else if let Some(zone) = stated {
            self.is_zone_stated = request.zone.is_none();
            format!("{}, as the file states", self.convert(points, &zone))
        } else if let Some(zone) = &request.zone {
            if !has_step && self.typical_origin.is_none() {
                check_given(points, zone, remarks)?;
            }
            return Ok(format!("{}, as given", self.convert(points, zone)));
        } else {
            self.allow_for_repeats(points, request.is_series && !has_step, remarks);
            return Ok("none, so the times count as written".to_owned());
        };

        let Some(shown) = &request.zone else {
            return Ok(text);
        };
        self.offsets = self.zone_of_year(shown).offsets(span(points));
        Ok(format!("{text}; shown in {shown}"))
    }

    /// A typical year has no summer time, since that begins on another date each year.
    fn zone_of_year(&self, zone: &Zone) -> Zone {
        if self.typical_origin.is_some() {
            zone.standard()
        } else {
            zone.clone()
        }
    }

    /// Returns the zone that it has used.
    fn convert(&mut self, points: &mut [Point], zone: &Zone) -> Zone {
        let zone = self.zone_of_year(zone);
        summer::to_utc(points, &zone);
        self.is_zoned = true;
        self.offsets = zone.offsets(span(points));
        zone
    }

    fn describe_offsets(&self, remarks: &mut Vec<Diagnostic>) -> String {
        if self.offsets.iter().any(|offset| offset.seconds.is_none()) {
            let message = "only some times have a time zone, and the others are read as UTC";
            remarks.push(Diagnostic::warning(message).help("write all times alike"));
        }

        let offsets = || {
            self.offsets
                .iter()
                .map(|offset| offset.seconds.unwrap_or(0.0))
        };
        let least = Zone::fixed(offsets().fold(f64::INFINITY, f64::min));
        let greatest = Zone::fixed(offsets().fold(f64::NEG_INFINITY, f64::max));
        if least == greatest {
            format!("{least}, by the times")
        } else {
            format!("{least} to {greatest}, by the times")
        }
    }

    /// Makes two hours of one that comes twice, unless the rows must stay at their times as
    /// written.
    fn allow_for_repeats(
        &mut self,
        points: &mut [Point],
        stay_as_written: bool,
        remarks: &mut Vec<Diagnostic>,
    ) {
        let repeats = summer::repeats(points);
        let Some(first) = repeats.first() else {
            return;
        };
        let cause = format!(
            "the hour from {} comes twice, as summer time ends",
            clock::show(*first.hour().start())
        );

        if stay_as_written {
            self.repeated_hours = repeats.iter().map(summer::Repeat::hour).collect();
            let message = format!("{cause}; its energies add up, and of its powers the last hold");
            let help = Remedy::new(
                "to keep both hours, give its {}, like Europe/Berlin",
                [ZONE],
            );
            remarks.push(Diagnostic::warning(message).help(help));
            return;
        }

        self.offsets = vec![Offset {
            from: *span(points).start(),
            seconds: None,
        }];
        let changes = summer::unfold(points, repeats);
        self.offsets.extend(changes.iter().map(|change| Offset {
            from: change.at,
            seconds: Some(change.after),
        }));
        remarks.push(Diagnostic::note(format!("{cause}, and counts as two")));
    }
}

/// Whether the times bear out the zone that the file states. Warns if they do not.
fn fits_stated(
    points: &[Point],
    zone: &Zone,
    has_step: bool,
    remarks: &mut Vec<Diagnostic>,
) -> bool {
    let misfit = if has_step {
        None
    } else if zone.standard() == *zone {
        let repeats = summer::repeats(points);
        repeats
            .first()
            .map(|_| "they repeat an hour as summer time ends".to_owned())
    } else {
        let skipped = summer::skipped_reading(points, zone);
        skipped.map(|point| format!("its clock skips {}", clock::show(point.seconds)))
    };

    let Some(misfit) = misfit else {
        return true;
    };
    let message = format!("the file names the zone {zone}, but the times are not in it: {misfit}");
    remarks.push(Diagnostic::warning(message).help(Remedy::new(
        "they count as written, unless you give {}",
        [ZONE],
    )));
    false
}

/// Holds the user's zone against the times.
fn check_given(
    points: &[Point],
    zone: &Zone,
    remarks: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    if zone.standard() == *zone && !summer::repeats(points).is_empty() {
        let message = format!("the times repeat an hour as summer time ends, but {zone} has none");
        let help = Remedy::new("give {} a name, like Europe/Berlin", [ZONE]);
        remarks.push(Diagnostic::warning(message).help(help));
    }

    let Some(point) = summer::skipped_reading(points, zone) else {
        return Ok(());
    };
    let message = format!(
        "there is a reading at {}, which the clock skips in {zone}",
        clock::show(point.seconds)
    );
    let help = Remedy::new(
        "if the file's clock has no summer time, give {}",
        [ZONE.to(zone.standard())],
    );
    if point.value != 0.0 {
        return Err(Diagnostic::error(message).help(help));
    }
    remarks.push(Diagnostic::warning(message).help(help));
    Ok(())
}
