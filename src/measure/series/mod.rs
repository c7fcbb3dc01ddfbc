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
pub use self::given::{Times, record_given};

use super::read::read;
use super::trace::Trace;
use crate::diagnostic::Diagnostic;
use crate::language::Recording;

/// The series in a file, and what the user should know about it. No message has a place in the
/// model.
pub fn record(
    mut bytes: &[u8],
    fields: &Fields,
) -> Result<(Recording, Vec<Diagnostic>), Diagnostic> {
    let request = &fields.request;
    let mut readings = read(&mut bytes, request, &())?;
    let offsets = std::mem::take(&mut readings.offsets);
    let is_dated = readings.is_dated;
    let is_production = readings.clues.is_production;

    let mut trace = Trace::new(readings, request)?;
    let mut remarks = std::mem::take(&mut trace.remarks);
    let packed = rows::pack(&trace, fields.gaps)?;
    let mut recording = Recording {
        record: Arc::new(packed.record),
        is_power: !request.is_bare(),
        is_production: is_production && !request.is_sum() && !request.invert,
        begin: packed.begin,
        timing: placing::timing(is_dated, &offsets, packed.begin, &mut remarks),
    };

    if fields.gaps.is_none() {
        remarks.extend(packed.gaps.warning(&recording, trace.row_ends));
    }
    remarks.extend(rows::closed_gaps_warning(&trace));
    placing::apply(&mut recording, fields, &mut remarks)?;
    Ok((recording, remarks))
}
