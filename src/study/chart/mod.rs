//! Line and band charts in SVG.
//!
//! Positions are percentages of the plot, so that on a page it can stretch while its text keeps its
//! size.

mod picture;
mod scale;

pub use self::picture::{Key, Picture};
pub use self::scale::Scale;

use askama::Template;

/// How many line styles `templates/chart.css` defines.
const COLOURS: usize = 6;
const DASH_PATTERNS: usize = 3;

/// The height of a chart in a file of its own, in pixels.
const FILE_HEIGHT: usize = 300;
/// No scale shows this point, so a line breaks there.
const GAP: [f64; 2] = [f64::NAN; 2];

/// A line, or the outline of a band.
pub struct Series {
    /// Its entry in the legend. It has none if this is empty.
    pub label: String,
    /// Names its look in the style sheet.
    pub class: String,
    points: Vec<[f64; 2]>,
    is_band: bool,
}

/// The inside of an `svg` element, for a page or a file to frame.
#[derive(Template)]
#[template(path = "chart.svg", escape = "html")]
pub struct Chart {
    x: Scale,
    y: Scale,
    pub series: Vec<Series>,
    /// Leaves out the labels of the x axis, for a chart above another that has them.
    pub shares_x: bool,
}

impl Series {
    /// The line with this index. Lines differ in their dashes as well as their colours.
    pub fn line(label: impl Into<String>, index: usize, points: Vec<[f64; 2]>) -> Self {
        // Each time that a colour comes round again, it gets other dashes.
        let colour = index % COLOURS;
        let dashes = (index + index / COLOURS) % DASH_PATTERNS;
        let class = format!("line colour{colour} dashes{dashes}");
        Self::styled(label, &class, points)
    }

    /// A dot at each point, in the colour of the line with this index.
    pub fn dots(index: usize, points: &[[f64; 2]]) -> Self {
        let class = format!("line dots colour{}", index % COLOURS);
        let apart = points.iter().flat_map(|point| [*point, GAP]);
        Self::styled("", &class, apart.collect())
    }

    /// An upright stroke for each position with its lower and upper end, in the same colour.
    pub fn whiskers(index: usize, intervals: impl Iterator<Item = [f64; 3]>) -> Self {
        let class = format!("line whiskers colour{}", index % COLOURS);
        let strokes = intervals.flat_map(|[x, low, high]| [[x, low], [x, high], GAP]);
        Self::styled("", &class, strokes.collect())
    }

    /// A line with the given classes of the style sheet.
    pub fn styled(label: impl Into<String>, class: &str, points: Vec<[f64; 2]>) -> Self {
        Self {
            label: label.into(),
            class: class.to_owned(),
            points,
            is_band: false,
        }
    }

    /// The area between two curves.
    pub fn band(
        label: impl Into<String>,
        class: &str,
        lower: Vec<[f64; 2]>,
        upper: Vec<[f64; 2]>,
    ) -> Self {
        let outline = lower.into_iter().chain(upper.into_iter().rev()).collect();
        Self {
            is_band: true,
            ..Self::styled(label, class, outline)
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

    /// The SVG path through those points of a series that the scales can show, with a gap at
    /// the others.
    fn path(&self, series: &Series) -> String {
        let mut path = String::new();
        let mut is_in_gap = true;
        for &[x, y] in &series.points {
            let from_left = self.x.position(x);
            let from_top = 100.0 - self.y.position(y);
            if !from_left.is_finite() || !from_top.is_finite() {
                is_in_gap = true;
                continue;
            }

            // The first point gets a line too, of no length, so that a lone point shows as a dot.
            if is_in_gap {
                path += &format!("M{from_left:.2},{from_top:.2}");
            }
            is_in_gap = false;
            path += &format!("L{from_left:.2},{from_top:.2}");
        }
        path
    }

    /// The legend.
    pub fn keys(&self) -> Vec<Key> {
        let key = |series: &Series| {
            if series.is_band {
                Key::area(&series.label, &series.class)
            } else {
                Key::line(&series.label, &series.class)
            }
        };
        let labelled = self.series.iter().filter(|series| !series.label.is_empty());
        labelled.map(key).collect()
    }

    /// A file of its own, with a title, a legend and some lines of notes.
    pub fn to_file(&self, title: &str, notes: &[String]) -> askama::Result<String> {
        let picture = Picture {
            title,
            body: self.render()?,
            body_height: FILE_HEIGHT,
            keys: &self.keys(),
            notes,
        };
        picture.render()
    }
}
