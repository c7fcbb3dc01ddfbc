//! Line and band charts in SVG.
//!
//! Positions are percentages of the plot, so that on a page it can stretch while its text keeps its size.

use std::fmt::Write;

use askama::Template;

use crate::digits::{exact, rounded};

/// So few labels never touch, even on a telephone.
const MAX_INTERVALS: f64 = 5.0;
const COLOURS: usize = 6;

#[derive(Clone)]
pub struct Scale {
    title: String,
    /// Logarithms, on a logarithmic scale.
    ends: [f64; 2],
    is_logarithmic: bool,
    ticks: Vec<f64>,
}

pub struct Series {
    pub label: String,
    /// Names its look in the style sheet.
    pub class: String,
    points: Vec<[f64; 2]>,
    pub is_band: bool,
}

#[derive(Template)]
#[template(path = "chart.svg", escape = "html")]
pub struct Chart {
    x: Scale,
    y: Scale,
    pub series: Vec<Series>,
    /// Leaves out the labels of the x axis, for a chart above another that has them.
    pub shares_x: bool,
}

#[derive(Template)]
#[template(path = "plot.svg", escape = "html")]
struct Plot<'a> {
    chart: &'a Chart,
    title: &'a str,
    width: usize,
}

/// The least of 1, 2 and 5 times a power of ten that cuts `length` into at most `intervals`.
fn round_step(length: f64, intervals: f64) -> f64 {
    let power = 10_f64.powf((length / intervals).log10().floor());
    [1.0, 2.0, 5.0]
        .map(|factor| factor * power)
        .into_iter()
        .find(|step| step * intervals * (1.0 + 1e-9) >= length)
        .unwrap_or(10.0 * power)
}

fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    match values
        .filter(|value| value.is_finite())
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
            [low.min(value), high.max(value)]
        }) {
        [low, high] if low > high => [0.0, 1.0],
        [low, high] if high - low <= 1e-9 * high.abs() => {
            [low, low + if low == 0.0 { 1.0 } else { low.abs() }]
        }
        ends => ends,
    }
}

impl Scale {
    fn new(title: &str, ends: [f64; 2], step: f64, is_logarithmic: bool) -> Self {
        let ticks = ((ends[0] / step - 1e-9).ceil() as i64
            ..=(ends[1] / step + 1e-9).floor() as i64)
            .map(|index| index as f64 * step)
            .collect();
        Self {
            title: title.to_owned(),
            ends,
            is_logarithmic,
            ticks,
        }
    }

    fn rounded_out(title: &str, [low, high]: [f64; 2], step: f64, is_logarithmic: bool) -> Self {
        Self::new(
            title,
            [
                (low / step + 1e-6).floor() * step,
                (high / step - 1e-6).ceil() * step,
            ],
            step,
            is_logarithmic,
        )
    }

    /// From the least value to the greatest.
    pub fn spanning(title: &str, values: impl Iterator<Item = f64>) -> Self {
        let ends = extent(values);
        Self::new(
            title,
            ends,
            round_step(ends[1] - ends[0], MAX_INTERVALS + 1.0),
            false,
        )
    }

    /// Out to round numbers.
    pub fn covering(title: &str, values: impl Iterator<Item = f64>) -> Self {
        Self::coarse(title, values, MAX_INTERVALS)
    }

    pub fn coarse(title: &str, values: impl Iterator<Item = f64>, intervals: f64) -> Self {
        let ends = extent(values);
        Self::rounded_out(title, ends, round_step(ends[1] - ends[0], intervals), false)
    }

    /// For probabilities. Zeros are not drawn.
    pub fn logarithmic(title: &str, values: impl Iterator<Item = f64>) -> Self {
        let ends = extent(values.map(f64::log10).chain([0.0, -1.0]));
        Self::rounded_out(
            title,
            ends,
            round_step(ends[1] - ends[0], MAX_INTERVALS + 1.0).max(1.0),
            true,
        )
    }

    pub fn ends(&self) -> [f64; 2] {
        self.ends.map(|end| {
            if self.is_logarithmic {
                10_f64.powf(end)
            } else {
                end
            }
        })
    }

    /// From 0 to 100.
    fn place(&self, scaled: f64) -> f64 {
        100.0 * (scaled - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    fn position(&self, value: f64) -> f64 {
        self.place(if self.is_logarithmic {
            value.log10()
        } else {
            value
        })
    }

    /// Each tick's position and text. `downward` is for the y axis.
    fn labels(&self, downward: bool) -> Vec<(String, String)> {
        let label = |tick: &f64| {
            let text = exact(rounded(
                if self.is_logarithmic {
                    10_f64.powf(*tick)
                } else {
                    *tick
                },
                9,
            ))
            .replacen('-', "−", usize::from(*tick < 0.0 && !self.is_logarithmic));
            (
                format!(
                    "{:.2}%",
                    if downward {
                        100.0 - self.place(*tick)
                    } else {
                        self.place(*tick)
                    }
                ),
                text,
            )
        };
        self.ticks.iter().map(label).collect()
    }
}

impl Series {
    /// Curves differ in their dashes as well as their colours.
    pub fn line(label: impl Into<String>, index: usize, points: Vec<[f64; 2]>) -> Self {
        Self::styled(
            label,
            &format!(
                "line colour{} dashes{}",
                index % COLOURS,
                (index + index / COLOURS) % 3
            ),
            points,
        )
    }

    pub fn styled(label: impl Into<String>, class: &str, points: Vec<[f64; 2]>) -> Self {
        Self {
            label: label.into(),
            class: class.to_owned(),
            points,
            is_band: false,
        }
    }

    pub fn band(
        label: impl Into<String>,
        class: &str,
        mut lower: Vec<[f64; 2]>,
        upper: Vec<[f64; 2]>,
    ) -> Self {
        lower.extend(upper.into_iter().rev());
        Self {
            is_band: true,
            ..Self::styled(label, class, lower)
        }
    }
}

impl Chart {
    pub fn new(x: Scale, y: Scale, series: Vec<Series>) -> Self {
        Self {
            x,
            y,
            series,
            shares_x: false,
        }
    }

    fn path(&self, series: &Series) -> String {
        let places = series
            .points
            .iter()
            .map(|[x, y]| [self.x.position(*x), 100.0 - self.y.position(*y)]);
        let places: Vec<[f64; 2]> = places
            .filter(|place| place.iter().all(|part| part.is_finite()))
            .collect();
        // A line of no length shows a lone point as a dot.
        let mut path = places
            .first()
            .map_or(String::new(), |[x, y]| format!("M{x:.2},{y:.2}"));
        places
            .iter()
            .for_each(|[x, y]| _ = write!(path, "L{x:.2},{y:.2}"));
        path
    }

    pub fn labelled(&self) -> impl Iterator<Item = &Series> {
        self.series.iter().filter(|series| !series.label.is_empty())
    }

    /// A file of its own, with a title and a legend.
    pub fn to_file(&self, title: &str) -> askama::Result<String> {
        let legend = self
            .labelled()
            .map(|series| 60 + 7 * series.label.chars().count())
            .max()
            .unwrap_or(0);
        Plot {
            chart: self,
            title,
            width: (670 + legend).max(100 + 9 * title.chars().count()),
        }
        .render()
    }
}
