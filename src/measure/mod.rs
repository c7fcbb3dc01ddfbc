//! From measurements to models: a trace to a device, and discharge data to a KiBaM.
//!
//! | stage | from | to |
//! |---|---|---|
//! | `table` | bytes in any of the file formats | rows of text |
//! | `read` | rows | readings: a time and a value each |
//! | `trace` | readings | power over time |
//! | `series` | power over time | a record on a calendar |
//! | `learn` | power over time | a cycle of random steps |
//! | `discharge`, `kibam` | currents over time | a KiBaM's parameters |
//! | `block` | what was learned or fitted | text of the language |
//!
//! `vocabulary` holds the words that files use, `setting` what remedies name, and `mean_day` the
//! shape of a day by which people can check a reading.
//!
//! May import `language`, `model` and the base.

pub mod block;
pub mod discharge;
pub mod kibam;
pub mod learn;
pub mod mean_day;
pub mod read;
pub mod series;
mod setting;
pub mod stretch;
mod table;
pub mod trace;
mod vocabulary;
pub mod wording;

/// Files and readings count in seconds, and models in hours.
pub const SECONDS_PER_HOUR: f64 = 3600.0;
