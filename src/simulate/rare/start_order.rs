//! The mission's starts, from the worst to the mildest.
//!
//! Neighbouring starts need not be alike, so no shift of the start's sample could favour the bad
//! ones. The calendar is therefore cut into equal *strata*, which are ranked by how near their runs
//! come to failing. The sample picks a rank. It then acts like any other: the smaller, the worse.
//! A ranking only permutes equally likely parts, so a poor one costs precision and adds no bias.

/// The strata, worst first. With none, the starts keep the calendar's order.
#[derive(Clone, Default)]
pub struct StartOrder(Vec<usize>);

/// Merges several rankings of the strata by reciprocal rank fusion: each scores the sum of the
/// inverses of its ranks. So one that is the worst in a single ranking still comes early.
pub struct RankFusion(Vec<f64>);

impl StartOrder {
    /// Turns a place in the order, from 0 for the worst start to 1, into a share of the calendar.
    pub fn calendar_share(&self, worse_share: f64) -> f64 {
        let Some(last) = self.0.len().checked_sub(1) else {
            return worse_share;
        };

        let strata = self.0.len() as f64;
        let position = worse_share * strata;
        let rank = (position as usize).min(last);
        (self.0[rank] as f64 + (position - rank as f64)) / strata
    }
}

impl RankFusion {
    pub fn new(strata: usize) -> Self {
        Self(vec![0.0; strata])
    }

    /// Adds a ranking by each stratum's harm. Equal ones share the last of their ranks.
    pub fn add(&mut self, harms: &[f64]) {
        let worst_first = descending(harms);

        let mut rank = 0;
        for equals in worst_first.chunk_by(|one, other| harms[*one] == harms[*other]) {
            rank += equals.len();
            for stratum in equals {
                self.0[*stratum] += 1.0 / rank as f64;
            }
        }
    }

    pub fn order(&self) -> StartOrder {
        StartOrder(descending(&self.0))
    }
}

/// The indices of the values, from the greatest down.
fn descending(values: &[f64]) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..values.len()).collect();
    indices.sort_by(|one, other| values[*other].total_cmp(&values[*one]));
    indices
}
