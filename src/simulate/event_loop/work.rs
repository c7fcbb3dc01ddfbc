//! Counts what a run does while no time passes, so that budgets can allow for it.

/// What the parts of that work cost, in *operations* of about 4 ns.
pub mod operations {
    /// A jump, the end of a round, or a look at whether a device follows a series.
    pub const JUMP: usize = 1;
    /// A choice, a `let` or an `if`.
    pub const EVALUATION: usize = 4;
    /// A Poisson sample, or one whose arguments are random.
    pub const COMPOUND_SAMPLE: usize = 20;
    /// A device starts a step while the devices are settled.
    pub const TURN: usize = 3;
    /// One of many devices is woken, tested and put back to sleep.
    pub const WAKING: usize = 40;
    /// A part of an awaited condition beyond the first is tested and watched.
    pub const FURTHER_TEST: usize = 4;
    /// One stretch takes about as long as this many operations.
    pub const STEP: usize = 10;
}

#[derive(Clone, Copy, Default)]
pub struct UntimedWork {
    operations: u64,
}

impl UntimedWork {
    #[inline(always)]
    pub fn add(&mut self, operations: usize) {
        self.operations += operations as u64;
    }

    /// The steps that a run counts as, if it has done this work beside so many stretches. The cost
    /// of a stretch allows for the usual work, so only an excess makes them more.
    pub fn steps_beside(self, stretches: u64) -> u64 {
        stretches.max(self.operations / operations::STEP as u64)
    }
}
