//! Makes many random runs: their seeds, their threads, and how many are enough.
//!
//! A run's outcome depends on the seed and its number alone, so threads cannot change a result.
//! May import `stats` and `progress`.

mod effort;
mod seeds;
mod threads;

pub use effort::{
    Counts, DEFAULT_CONFIDENCE, DEFAULT_RUNS, DEFAULT_SEED, Effort, Estimate, MAX_RUNS,
};
pub use seeds::split;
pub use threads::in_pieces;
