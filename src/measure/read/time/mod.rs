//! When each reading was taken.
//!
//! `survey` finds the columns of the time, and `parts` reads them in each row, with the help of
//! `calendar`, `yearless` and `offsets`. That, and what `stated` finds in the headings, is the time
//! as `written`. Once all rows are read, `placement` puts them on one time line:
//! `stitched` mends a typical year, `stamp` tells which end of a row its time marks, and
//! `zone` and `summer` allow for the clock.

pub mod calendar;
pub mod offsets;
pub mod parts;
pub mod placement;
pub mod stamp;
mod stated;
mod stitched;
mod summer;
pub mod survey;
pub mod written;
mod yearless;
pub mod zone;
