//! The little linear algebra that a custom storage needs.

/// Terms of a Taylor series, which reach the last bit where the argument's norm is at most 1/2.
const SERIES_TERMS: u32 = 18;

/// A square matrix.
#[derive(Clone)]
pub struct Matrix {
    size: usize,
    /// Row by row.
    entries: Vec<f64>,
}

pub fn dot(row: &[f64], vector: &[f64]) -> f64 {
    row.iter()
        .zip(vector)
        .map(|(left, right)| left * right)
        .sum()
}

impl Matrix {
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let entries = (0..size * size).map(|index| entry(index / size, index % size));
        Self {
            size,
            entries: entries.collect(),
        }
    }

    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.size..][..self.size]
    }

    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        self.combine(self, |entry, _| change(entry))
    }

    /// Entry by entry.
    pub fn combine(&self, other: &Self, entry: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(self.size, |row, column| {
            entry(self.row(row)[column], other.row(row)[column])
        })
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_fn(self.size, |row, column| {
            (0..self.size)
                .map(|inner| self.row(row)[inner] * other.row(inner)[column])
                .sum()
        })
    }

    /// Writes the product with `vector` to `result`.
    pub fn apply(&self, vector: &[f64], result: &mut [f64]) {
        for (row, entry) in self.entries.chunks_exact(self.size).zip(result) {
            *entry = dot(row, vector);
        }
    }

    /// The product with `vector`.
    pub fn applied(&self, vector: &[f64]) -> Vec<f64> {
        let mut result = vec![0.0; self.size];
        self.apply(vector, &mut result);
        result
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.size, |row, column| self.row(column)[row])
    }

    /// The greatest sum of a row's magnitudes.
    pub fn infinity_norm(&self) -> f64 {
        let row_sum = |row: &[f64]| row.iter().map(|entry| entry.abs()).sum();
        self.entries
            .chunks(self.size)
            .map(row_sum)
            .fold(0.0, f64::max)
    }

    /// `exp(self * hours)`, where that product's norm is at most 1/2.
    pub fn exponential(&self, hours: f64) -> Self {
        self.series(hours, 0)
    }

    /// The integral of `exp(self * t)` up to `hours`, in the same range.
    pub fn exponential_integral(&self, hours: f64) -> Self {
        self.series(hours, 1).map(|entry| entry * hours)
    }

    /// The sum of `(self * hours)^i / (i + skipped)!` by Horner's rule, for `skipped` 0 or 1.
    fn series(&self, hours: f64, skipped: u32) -> Self {
        let identity = Self::from_fn(self.size, |row, column| f64::from(row == column));
        (1..=SERIES_TERMS).rfold(identity.clone(), |sum, order| {
            let divisor = f64::from(order + skipped);
            identity.combine(&self.times(&sum), |one, term| one + term * hours / divisor)
        })
    }
}
