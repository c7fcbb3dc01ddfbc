//! A column holds one number for each run of a block.

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

/// Enough to hide a step's dispatch, and few enough for the first-level cache.
pub const LANES: usize = 128;
/// One width for every processor, so that a seed gives the same samples on all of them.
pub const WIDTH: usize = 8;
pub const VECTORS: usize = LANES / WIDTH;

pub type Vector<S> = f64x8<S>;
pub type Mask<S> = mask64x8<S>;
pub type Column<S> = [Vector<S>; VECTORS];

#[inline(always)]
pub fn filled<S: Simd>(simd: S, value: f64) -> Column<S> {
    [Vector::splat(simd, value); VECTORS]
}

#[inline(always)]
pub fn add<S: Simd>(sum: &mut Column<S>, term: &Column<S>) {
    for at in 0..VECTORS {
        sum[at] += term[at];
    }
}

#[inline(always)]
pub fn add_product<S: Simd>(sum: &mut Column<S>, factor: &Column<S>, other: &Column<S>) {
    for at in 0..VECTORS {
        sum[at] = factor[at].mul_add(other[at], sum[at]);
    }
}

#[inline(always)]
pub fn add_multiple<S: Simd>(sum: &mut Column<S>, factor: f64, other: &Column<S>) {
    for at in 0..VECTORS {
        sum[at] = other[at].mul_add(factor, sum[at]);
    }
}

/// Whether every lane has `failed` or has no time `left`.
#[inline(always)]
pub fn have_ended<S: Simd>(failed: &[Mask<S>; VECTORS], left: &Column<S>) -> bool {
    for at in 0..VECTORS {
        if (failed[at] | left[at].simd_le(0.0)).any_false() {
            return false;
        }
    }
    true
}

/// A bit for each lane.
#[inline(always)]
pub fn lane_bits<S: Simd>(masks: &[Mask<S>; VECTORS]) -> u128 {
    let mut bytes = [0; VECTORS];
    for at in 0..VECTORS {
        bytes[at] = masks[at].to_bitmask() as u8;
    }
    u128::from_le_bytes(bytes)
}
