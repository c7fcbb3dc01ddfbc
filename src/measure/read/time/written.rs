//! The times as a file has them, before they are placed.

use super::offsets::Offset;
use super::stamp::Stamp;
use super::zone::Zone;

/// What the times count from.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Clock {
    /// Some moment.
    #[default]
    Elapsed,
    /// Some midnight.
    TimeOfDay,
    /// The start of a year that has no number, but may have a 29 February.
    Yearless { is_leap: bool },
    /// 1970.
    Dated,
}

/// The times as the file has them.
#[derive(Default)]
pub struct Written {
    pub clock: Clock,
    /// Those that the times have themselves, and that are already taken from them.
    pub offsets: Vec<Offset>,
    /// The zone that the file names elsewhere.
    pub zone: Option<Zone>,
    pub stamp: Stamp,
    pub is_stamp_stated: bool,
    /// The rows follow each other, and their times only put them in order.
    pub has_step: bool,
}
