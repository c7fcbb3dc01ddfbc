//! Finds the levels among a trace's values by k-means clustering.
//!
//! In one dimension, dynamic programming finds the best clusters exactly (Fisher, 1958, "On
//! grouping for maximum homogeneity"). It runs on a histogram, so a long trace costs little.

/// At most 8, since the segmentation keeps a set of levels as the bits of a byte.
const MAX_LEVELS: usize = 8;
/// The time taken grows with the square of this.
const BINS: usize = 256;
/// Two clusters closer than this many of their standard deviations are one level. The halves of a
/// uniform distribution lie 3.5 apart.
const MIN_SEPARATION: f64 = 4.5;

/// Some values, as the sums that give their mean and variance.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Cluster {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Cluster {
    fn of(value: f64) -> Self {
        Self {
            count: 1.0,
            sum: value,
            squares: value * value,
        }
    }

    fn with(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
        }
    }

    fn without(self, part: Self) -> Self {
        Self {
            count: self.count - part.count,
            sum: self.sum - part.sum,
            squares: self.squares - part.squares,
        }
    }

    pub fn mean(self) -> f64 {
        self.sum / self.count
    }

    /// The sum of the squared distances from the mean.
    pub fn squared_error(self) -> f64 {
        (self.squares - self.sum * self.mean()).max(0.0)
    }

    fn variance(self) -> f64 {
        self.squared_error() / self.count
    }

    /// The distance of the means in standard deviations (Ashman's D).
    fn separation(self, above: Self) -> f64 {
        let variance = (self.variance() + above.variance()) / 2.0;
        (above.mean() - self.mean()) / variance.sqrt()
    }
}

/// Each plausible set of levels once, with its levels in ascending order.
pub fn level_sets(values: &[f64]) -> Vec<Vec<Cluster>> {
    let mut sets = Vec::new();
    for clusters in best_clusterings(&histogram(values)) {
        let levels = join_overlapping(clusters);
        if !sets.contains(&levels) {
            sets.push(levels);
        }
    }
    sets
}

/// The bins that hold a value.
fn histogram(values: &[f64]) -> Vec<Cluster> {
    let low = values.iter().copied().fold(f64::MAX, f64::min);
    let high = values.iter().copied().fold(f64::MIN, f64::max);

    let mut bins = vec![Cluster::default(); BINS];
    for &value in values.iter().filter(|value| value.is_finite()) {
        let position = (value - low) / (high - low) * BINS as f64;
        let index = (position as usize).min(BINS - 1);
        bins[index] = bins[index].with(Cluster::of(value));
    }
    bins.retain(|bin| bin.count > 0.0);
    bins
}

/// A division of the first few bins into clusters.
struct Clustering {
    squared_error: f64,
    clusters: Vec<Cluster>,
}

/// The best clusters for each count from 2 up.
fn best_clusterings(bins: &[Cluster]) -> Vec<Vec<Cluster>> {
    let mut prefix_sums = vec![Cluster::default()];
    for (index, bin) in bins.iter().enumerate() {
        prefix_sums.push(prefix_sums[index].with(*bin));
    }
    let cluster = |start: usize, end: usize| prefix_sums[end].without(prefix_sums[start]);

    // `best[end]` divides the first `end` bins. It starts with one cluster, and gains one a turn.
    let undivided = |end: usize| Clustering {
        squared_error: cluster(0, end).squared_error(),
        clusters: vec![cluster(0, end)],
    };
    let mut best: Vec<Clustering> = (0..=bins.len()).map(undivided).collect();

    let mut found = Vec::new();
    for count in 2..=MAX_LEVELS.min(bins.len()) {
        let with_one_more = |end: usize| {
            let error =
                |start: usize| best[start].squared_error + cluster(start, end).squared_error();
            let last_start = (count - 1..end).min_by(|a, b| error(*a).total_cmp(&error(*b)));
            match last_start {
                Some(start) => Clustering {
                    squared_error: error(start),
                    clusters: [&best[start].clusters[..], &[cluster(start, end)]].concat(),
                },
                // There are fewer bins than clusters.
                None => Clustering {
                    squared_error: f64::INFINITY,
                    clusters: Vec::new(),
                },
            }
        };
        best = (0..=bins.len()).map(with_one_more).collect();
        found.push(best[bins.len()].clusters.clone());
    }
    found
}

/// Joins the closest neighbours until all are well apart, or two are left.
fn join_overlapping(mut clusters: Vec<Cluster>) -> Vec<Cluster> {
    while clusters.len() > 2 {
        let closest = clusters
            .array_windows()
            .map(|[below, above]| below.separation(*above))
            .enumerate()
            .filter(|(_, separation)| *separation < MIN_SEPARATION)
            .min_by(|(_, one), (_, other)| one.total_cmp(other));
        let Some((index, _)) = closest else {
            break;
        };

        let above = clusters.remove(index + 1);
        clusters[index] = clusters[index].with(above);
    }
    clusters
}
