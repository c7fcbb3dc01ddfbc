//! Compensated (Kahan-Babuška) summation, so that a millisecond keeps its digits after a year.

/// A running sum, with what rounding has dropped from it.
#[derive(Clone, Copy, Default)]
pub struct CompensatedSum {
    /// The sum, rounded.
    pub value: f64,
    error: f64,
}

/// Knuth's TwoSum: the rounded sum, and its exact error.
#[inline(always)]
fn two_sum(one: f64, other: f64) -> (f64, f64) {
    let sum = one + other;
    let kept = sum - one;
    (sum, (one - (sum - kept)) + (other - kept))
}

impl CompensatedSum {
    pub fn new(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        let (sum, error) = two_sum(self.value, term);
        self.renormalise(sum, self.error + error);
    }

    /// Takes a term out of the sum, and puts another in.
    #[inline(always)]
    pub fn replace(&mut self, old: f64, new: f64) {
        let (change, change_error) = two_sum(new, -old);
        let (sum, error) = two_sum(self.value, change);
        self.renormalise(sum, (self.error + change_error) + error);
    }

    #[inline(always)]
    fn renormalise(&mut self, sum: f64, error: f64) {
        self.value = sum + error;
        self.error = error - (self.value - sum);
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> f64 {
        (self.value - other.value) + (self.error - other.error)
    }
}
