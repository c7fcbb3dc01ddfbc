//! About how much memory the tables and their search take, so that a limit can refuse in time.
//!
//! A count of rows would not do: with hundreds of devices, one row or state takes many kilobytes.

use super::delay::refusal;
use super::rows::{Bound, JumpRow, LocationRow, Tables};
use crate::diagnostic::{Diagnostic, Span};

pub const MAX_BYTES: usize = 320 << 20;
/// What the allocator adds to a short string or list.
const OVERHEAD: usize = 16;

#[derive(Default)]
pub struct Footprint {
    bytes: usize,
    /// How many rows of each table are in `bytes`.
    counted_locations: usize,
    counted_jumps: usize,
}

impl Footprint {
    /// Counts something that the search keeps beside the tables.
    pub fn add(&mut self, bytes: usize) {
        self.bytes += bytes;
    }

    /// Counts the rows that are new since the last call, and returns all bytes so far.
    pub fn with_new_rows(&mut self, tables: &Tables) -> usize {
        let locations = &tables.locations[self.counted_locations..];
        let jumps = &tables.jumps[self.counted_jumps..];
        self.bytes += locations.iter().map(of_location).sum::<usize>();
        self.bytes += jumps.iter().map(of_jump).sum::<usize>();

        self.counted_locations = tables.locations.len();
        self.counted_jumps = tables.jumps.len();
        self.bytes
    }
}

/// The refusal of tables that need more than [`MAX_BYTES`].
pub fn too_large(span: Span) -> Diagnostic {
    let message = format!(
        "RealySt needs a location for each combination of the devices' steps, and here these take \
         over {} MB",
        MAX_BYTES >> 20
    );
    refusal(message, span)
}

fn of_location(row: &LocationRow) -> usize {
    let of_rate = |(variable, rate): &(String, String)| {
        size_of::<(String, String)>() + of_text(variable) + of_text(rate)
    };
    let rates: usize = row.rates.iter().map(of_rate).sum();
    size_of::<LocationRow>() + of_text(&row.id) + rates + of_bounds(&row.invariant)
}

fn of_jump(row: &JumpRow) -> usize {
    let texts = [&row.source, &row.target].into_iter();
    let texts = texts.chain(&row.clock).chain(&row.reset);
    let texts: usize = texts.map(|text| of_text(text)).sum();
    size_of::<JumpRow>() + texts + of_bounds(&row.guard)
}

fn of_bounds(bounds: &[Bound]) -> usize {
    let of_bound =
        |bound: &Bound| size_of::<Bound>() + of_text(&bound.variable) + of_text(&bound.value);
    bounds.iter().map(of_bound).sum()
}

/// What a string takes on the heap.
pub fn of_text(text: &str) -> usize {
    text.len() + OVERHEAD
}
