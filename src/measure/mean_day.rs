//! The mean of a load in each hour of the day. Its shape shows a wrong zone, sign or column at
//! once.

use super::SECONDS_PER_HOUR;

const HOURS: usize = 24;
/// Fewer hours make no shape.
const MIN_HOURS: usize = 6;
/// The line names every so many hours.
const HOURS_PER_LABEL: usize = 6;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const NO_READING: char = '·';

#[derive(Clone, Default)]
pub struct MeanDay {
    /// For each hour, the integral of the values, and the seconds that they cover.
    sums: [f64; HOURS],
    seconds: [f64; HOURS],
}

impl MeanDay {
    /// Adds a value that holds for `length` seconds from `start`, which counts from a midnight.
    pub fn add(&mut self, start: f64, length: f64, value: f64) {
        // Most rows lie within one hour.
        let hour = (start / SECONDS_PER_HOUR).floor() as i64;
        let into_hour = start - hour as f64 * SECONDS_PER_HOUR;
        let first = hour.rem_euclid(HOURS as i64) as usize;
        if into_hour + length <= SECONDS_PER_HOUR {
            return self.add_to(first, length, value);
        }

        let day = HOURS as f64 * SECONDS_PER_HOUR;
        let whole_days = (length / day).floor();
        let rest = into_hour + length - whole_days * day;
        for later in 0..=HOURS {
            let begin = (later as f64 * SECONDS_PER_HOUR).max(into_hour);
            let end = ((later + 1) as f64 * SECONDS_PER_HOUR).min(rest);
            let in_whole_days = if later < HOURS {
                whole_days * SECONDS_PER_HOUR
            } else {
                0.0
            };
            self.add_to(
                (first + later) % HOURS,
                (end - begin).max(0.0) + in_whole_days,
                value,
            );
        }
    }

    fn add_to(&mut self, hour: usize, seconds: f64, value: f64) {
        self.sums[hour] += seconds * value;
        self.seconds[hour] += seconds;
    }

    /// The mean in each hour that has readings, if there are enough to make a shape.
    pub fn means(&self) -> Option<Vec<Option<f64>>> {
        let mean = |(sum, seconds): (&f64, &f64)| (*seconds >= 1.0).then(|| sum / seconds);
        let means: Vec<Option<f64>> = self.sums.iter().zip(&self.seconds).map(mean).collect();
        (means.iter().flatten().count() >= MIN_HOURS).then_some(means)
    }
}

/// The `means` of the hours as one line of bars, which rise from zero or from the least.
pub fn show(means: &[Option<f64>], show_value: impl Fn(f64) -> String) -> String {
    let least = means
        .iter()
        .flatten()
        .copied()
        .fold(f64::INFINITY, f64::min);
    let greatest = means
        .iter()
        .flatten()
        .copied()
        .fold(f64::NEG_INFINITY, f64::max);
    let bottom = least.min(0.0);
    let height = greatest.max(0.0) - bottom;
    let bar = |mean: &Option<f64>| match mean {
        Some(mean) => {
            let level = (mean - bottom) / height * (BARS.len() - 1) as f64;
            BARS[(level.round() as usize).min(BARS.len() - 1)]
        }
        None => NO_READING,
    };

    let mut line = String::new();
    for (index, hours) in means.chunks(HOURS_PER_LABEL).enumerate() {
        let bars: String = hours.iter().map(bar).collect();
        line += &format!("{:02} {bars} ", index * HOURS_PER_LABEL);
    }
    format!(
        "{line}{HOURS} h, from {} to {}",
        show_value(least),
        show_value(greatest)
    )
}
