//! A column holds one number for each lane, and a set one bit.

use fearless_simd::prelude::*;

use crate::simulate::vector::{Extent, Mask, Vector, WIDTH};

/// As many as a [`LaneSet`] has bits.
pub const LANES: usize = 64;
pub const VECTORS: usize = LANES / WIDTH;

pub type LaneSet = u64;
pub type Column = [f64; LANES];

/// The lanes of a set, from the first on.
#[inline(always)]
pub fn members(mut lanes: LaneSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (lanes != 0).then(|| lanes.trailing_zeros() as usize % LANES);
        lanes &= lanes.wrapping_sub(1);
        first
    })
}

/// Vector number `at` of a column.
#[inline(always)]
pub fn load<S: Simd>(simd: S, column: &Column, at: usize) -> Vector<S> {
    Vector::from_slice(simd, &column[at * WIDTH..][..WIDTH])
}

#[inline(always)]
pub fn store<S: Simd>(vector: Vector<S>, column: &mut Column, at: usize) {
    vector.store_slice(&mut column[at * WIDTH..][..WIDTH]);
}

/// The part of a set that lies in vector number `at`.
#[inline(always)]
pub fn mask_of<S: Simd>(simd: S, lanes: LaneSet, at: usize) -> Mask<S> {
    Mask::from_bitmask(simd, lanes >> (at * WIDTH))
}

#[inline(always)]
pub fn set_of<S: Simd>(mask: Mask<S>, at: usize) -> LaneSet {
    mask.to_bitmask() << (at * WIDTH)
}

/// That of the times in these `lanes`.
#[inline(always)]
pub fn extent<S: Simd>(simd: S, times: &Column, lanes: LaneSet) -> Extent {
    let mut first = Vector::splat(simd, f64::INFINITY);
    let mut last = -first;
    for at in 0..VECTORS {
        let counts = mask_of(simd, lanes, at);
        first = counts.select(first.min(load(simd, times, at)), first);
        last = counts.select(last.max(load(simd, times, at)), last);
    }
    Extent {
        first: first.reduce_min(),
        last: last.reduce_max(),
    }
}
