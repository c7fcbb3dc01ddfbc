//! Spreads runs over the cores.

use std::ops::Range;

use rayon::prelude::*;

use crate::progress::{Cancelled, Progress};

/// Pieces for each thread in the first batch. It is small, so that an error in every run is found
/// at once.
const FIRST_BATCH: u64 = 2;
/// Pieces for each thread in the largest batch, which bounds the memory that results take.
const LARGEST_BATCH: u64 = 128;
const BATCH_GROWTH: u64 = 4;

/// Calls `work` on pieces of `runs`, of `piece_size` runs each, and folds the results in their
/// order.
pub fn in_pieces<T: Send, E: Send + From<Cancelled>>(
    runs: Range<u64>,
    piece_size: u64,
    progress: &dyn Progress,
    work: impl Fn(Range<u64>) -> Result<T, E> + Sync,
    mut fold: impl FnMut(T),
) -> Result<(), E> {
    progress.plan(runs.end - runs.start);

    let work_on_piece = |piece: u64| {
        Cancelled::check(progress)?;
        let start = (piece * piece_size).max(runs.start);
        let end = ((piece + 1) * piece_size).min(runs.end);
        let result = work(start..end);
        progress.advance(end - start);
        result
    };

    let threads = rayon::current_num_threads() as u64;
    let pieces = runs.end.div_ceil(piece_size);
    let mut next = runs.start / piece_size;
    let mut batch_size = FIRST_BATCH * threads;
    while next < pieces {
        let batch = next..pieces.min(next + batch_size);
        next = batch.end;
        batch_size = (BATCH_GROWTH * batch_size).min(LARGEST_BATCH * threads);

        let results: Vec<_> = batch.into_par_iter().map(work_on_piece).collect();
        for result in results {
            fold(result?);
        }
    }
    Ok(())
}
