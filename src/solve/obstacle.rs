//! What keeps bounds from getting narrower.

/// Why a solver stopped short of the tolerance. Where solvers stop for different reasons, the one
/// that is listed later says more about the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Obstacle {
    /// Boxes had all but stopped narrowing the bounds when the budget ran out.
    SlowProgress,
    /// The two linear batteries of the sandwich differ by more than the tolerance.
    SandwichGap,
    /// A finer lattice would be too large.
    Memory,
    /// Some runs end so near a limit that round-off could decide them.
    NearLimit,
    /// The allowance for round-off makes up most of the width.
    RoundOff,
    /// The time or the work ran out while the bounds were narrowing.
    Budget,
}
