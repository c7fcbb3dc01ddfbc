//! Derives independent seeds from one.

/// The odd number nearest to 2^64 over the golden ratio, by which SplitMix64 steps.
const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// Number `index` of the SplitMix64 stream that starts at `seed` (Steele, Lea and Flood, "Fast
/// Splittable Pseudorandom Number Generators", 2014). It seeds an independent generator.
#[inline(always)]
pub fn split(seed: u64, index: u64) -> u64 {
    let mut bits = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(GOLDEN_GAMMA));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
