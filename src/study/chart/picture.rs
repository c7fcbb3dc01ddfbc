//! A chart as an SVG file of its own, with a title, a legend and notes.

use askama::Template;

/// The layout of `templates/plot.svg`, in pixels. A character's width is an estimate.
const PLOT_WIDTH: usize = 670;
const LEGEND_MARGIN: usize = 60;
const CHAR_WIDTH: usize = 7;
const TITLE_MARGIN: usize = 100;
const TITLE_CHAR_WIDTH: usize = 9;
const MARGINS_HEIGHT: usize = 136;
const NOTE_HEIGHT: usize = 18;
const KEY_HEIGHT: usize = 22;

/// An entry of a legend.
pub struct Key {
    pub label: String,
    /// Names its look in the style sheet.
    pub class: String,
    /// An SVG path within 26 by 12 pixels.
    pub outline: &'static str,
}

#[derive(Template)]
#[template(path = "plot.svg", escape = "html")]
pub struct Picture<'a> {
    pub title: &'a str,
    /// The inside of an `svg` element.
    pub body: String,
    pub body_height: usize,
    pub keys: &'a [Key],
    /// Lines below the chart.
    pub notes: &'a [String],
}

impl Key {
    pub fn area(label: impl Into<String>, class: &str) -> Self {
        Self {
            label: label.into(),
            class: class.to_owned(),
            outline: "M0,0h26v12h-26z",
        }
    }

    pub fn line(label: impl Into<String>, class: &str) -> Self {
        Self {
            outline: "M1,6h24",
            ..Self::area(label, class)
        }
    }
}

impl Picture<'_> {
    fn width(&self) -> usize {
        let width_of = |text: &String| LEGEND_MARGIN + CHAR_WIDTH * text.chars().count();
        let legend = self.keys.iter().map(|key| width_of(&key.label)).max();
        let notes = self.notes.iter().map(width_of).max();
        let title = TITLE_MARGIN + TITLE_CHAR_WIDTH * self.title.chars().count();

        let body = PLOT_WIDTH + legend.unwrap_or(0);
        body.max(title).max(notes.unwrap_or(0))
    }

    fn height(&self) -> usize {
        let with_notes = self.body_height + NOTE_HEIGHT * self.notes.len();
        MARGINS_HEIGHT + with_notes.max(KEY_HEIGHT * self.keys.len())
    }
}
