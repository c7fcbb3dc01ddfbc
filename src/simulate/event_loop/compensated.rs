//! Compensated (Kahan) summation, so that a millisecond keeps its digits after a year.

/// A running sum, with what rounding has dropped from it.
#[derive(Clone, Copy, Default)]
pub struct CompensatedSum {
    /// The sum, rounded.
    pub value: f64,
    /// What rounding has dropped.
    pub error: f64,
}

impl CompensatedSum {
    pub fn new(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        let corrected = term + self.error;
        let sum = self.value + corrected;
        self.error = corrected - (sum - self.value);
        self.value = sum;
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> f64 {
        (self.value - other.value) + (self.error - other.error)
    }
}
