//! A file as a recorded series: read as `import` reads it, but with each row kept at its time.
//!
//! `fields` turns the series' fields into a request, `rows` packs the trace into a record,
//! and `placing` puts that in time. `given` takes numbers in memory in place of a file.

mod fields;
mod given;
mod placing;

mod rows;

use std::sync::Arc;

pub use self::fields::Fields;
pub use self::given::{Given, Times, record_given};

use super::read::{Request, read};
use super::trace::{RowEnds, Trace};
use crate::diagnostic::Diagnostic;
use crate::language::Recording;

/// The series in a file, and what the user should know about it. No message has a place in the
/// model.
pub fn record(bytes: &[u8], fields: &Fields) -> Result<(Recording, Vec<Diagnostic>), Diagnostic> {
    placing::with_fallback(fields, |request| record_as(bytes, request, fields))
}

fn record_as(
    mut bytes: &[u8],
    request: &Request,
    fields: &Fields,
) -> Result<placing::Placed, Diagnostic> {
    let readings = read(&mut bytes, request, &())?;
    let placement = readings.placement.clone();
    let is_production = readings.clues.is_production;

    let mut trace = Trace::new(readings, request)?;
    let mut remarks = std::mem::take(&mut trace.remarks);
    let packed = rows::pack(&trace, fields.gaps)?;
    let mut recording = placing::recording(&placement, packed.begin, request);
    recording.record = Arc::new(packed.record);
    recording.is_production = is_production && !request.is_sum() && !request.invert;

    if fields.gaps.is_none() {
        remarks.extend(packed.gaps.warning(&recording, trace.row_ends));
    }
    if trace.row_ends == RowEnds::Step {
        remarks.extend(rows::closed_gaps_warning(
            trace.summary.gaps,
            trace.summary.gaps_h,
        ));
    }
    recording.facts = trace.facts;
    placing::apply(&mut recording, fields, &mut remarks)?;
    Ok(placing::Placed {
        recording,
        remarks,
        is_zone_stated: placement.is_zone_stated,
    })
}
