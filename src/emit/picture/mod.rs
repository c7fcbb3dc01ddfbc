//! The automaton as an SVG picture, in the manner of the paper's figures.
//!
//! A small plain model is drawn as the paper's automaton. Any other is drawn as a network, with as
//! much detail as fits in [`MAX_SIDE`]. Lengths are in pixels.
//!
//! | file | job |
//! |---|---|
//! | `product`, `network` | what to draw, as graphs with text |
//! | `notation` | expressions as mathematics |
//! | `graph` | those graphs, and how a large one is shortened |
//! | `text` | measuring and wrapping |
//! | `layout` | where the boxes, labels and wires go |
//! | `panel`, `legend` | one automaton, and the key, as shapes |
//! | `canvas` | shapes, and their SVG |

mod canvas;
mod graph;
mod layout;
mod legend;
mod network;
mod notation;
mod panel;
mod product;
mod text;

use self::canvas::Canvas;
use self::graph::{Detail, Graph};
use self::layout::{Direction, Point, Rectangle, Size};
use self::legend::Legend;
use super::header::Header;
use crate::automaton::{Automaton, Component, refuse_omission};
use crate::diagnostic::Diagnostic;

/// No picture is wider or higher.
const MAX_SIDE: f64 = 3000.0;
/// The paper's automaton is drawn up to so many locations, with `error` and `done`.
const MAX_PRODUCT_LOCATIONS: f64 = 16.0;
/// Its legend numbers every step with the repeats written out, so those must be few too.
const MAX_PRODUCT_STEPS: f64 = 60.0;
/// Beyond this its wires are too long to follow, and the network says more.
const MAX_PRODUCT_SIDE: f64 = 2400.0;
/// A network shows at most so many devices.
const MAX_DEVICES: usize = 48;
/// An arrangement is better the larger it can be shown on a screen of this shape, and the less
/// area it takes.
const ASPECT_RATIO: f64 = 1.4;
/// The widths at which a row of panels may be broken.
const ROW_WIDTHS: [f64; 8] = [700.0, 900.0, 1100.0, 1300.0, 1600.0, 2000.0, 2400.0, 2900.0];
const MARGIN: f64 = 16.0;
const PANEL_GAP: f64 = 14.0;

/// An automaton that a picture can show, whatever its size.
pub struct Input<'a>(&'a Automaton);

impl<'a> Input<'a> {
    pub fn new(automaton: &'a Automaton) -> Result<Self, Diagnostic> {
        let Automaton {
            omission,
            // The panels and the legend show these.
            scheduling: _,
            storage: _,
            components: _,
            reactive: _,
            horizon: _,
            // Only a tool needs it.
            time_bound: _,
            // A picture shows numbers.
            parametric: _,
        } = automaton;
        refuse_omission(omission)?;
        Ok(Self(automaton))
    }
}

pub fn render(&Input(automaton): &Input, header: &Header) -> askama::Result<String> {
    let title = format!(
        "{} as a stochastic hybrid automaton ({})",
        header.source, header.class
    );
    let canvas = product_picture(automaton).unwrap_or_else(|| network_picture(automaton));
    canvas.svg(&title)
}

/// The paper's automaton, if the model has one that is small enough to read.
fn product_picture(automaton: &Automaton) -> Option<Canvas> {
    let steps: f64 = automaton.components.iter().map(Component::length).sum();
    if automaton.reactive.is_some()
        || automaton.all_locations() > MAX_PRODUCT_LOCATIONS
        || steps > MAX_PRODUCT_STEPS
    {
        return None;
    }

    let (graph, legend) = product::describe(automaton);
    let drawn = Direction::ALL.map(|direction| panel::draw(&graph, Detail::FULL, direction));
    let picture = finish(most_compact(drawn), &legend);
    picture.size.fits(MAX_PRODUCT_SIDE).then_some(picture)
}

/// Gives up detail until the picture fits, and then devices.
fn network_picture(automaton: &Automaton) -> Canvas {
    let network::Graphs {
        storage,
        devices,
        count,
        legend,
    } = network::describe(automaton, MAX_DEVICES);

    let mut shown = devices.len();
    let mut level = 0;
    loop {
        let mut legend = legend.clone();
        if shown < count {
            legend.note_devices_left_out(count - shown);
        }
        let body = arrange(&storage, &devices[..shown], &Detail::LEVELS[level..]);
        let picture = finish(body, &legend);
        if picture.size.fits(MAX_SIDE) || shown == 0 {
            return picture;
        }

        if level + 1 < Detail::LEVELS.len() {
            level += 1;
        } else {
            shown = shown * 3 / 4;
        }
    }
}

/// The panels in rows. All the devices run the same way, and the storage may run the other.
fn arrange(storage: &Graph, devices: &[Graph], levels: &[Detail]) -> Canvas {
    let storages = Direction::ALL.map(|direction| fitting_panel(storage, levels, direction));

    let mut candidates = Vec::new();
    for direction in Direction::ALL {
        let draw = |device| fitting_panel(device, levels, direction);
        let panels: Vec<(usize, Canvas)> = devices.iter().map(draw).collect();
        for storage in &storages {
            let all = || std::iter::once(storage).chain(&panels);
            let loss: usize = all().map(|(level, _)| level).sum();
            for width in ROW_WIDTHS {
                candidates.push((loss, in_rows(all().map(|(_, panel)| panel), width)));
            }
        }
    }

    // An arrangement must not win by showing less.
    let least = candidates.iter().map(|(loss, _)| *loss).min();
    candidates.retain(|(loss, _)| Some(*loss) == least);
    most_compact(candidates.into_iter().map(|(_, canvas)| canvas))
}

/// The graph at the first of these levels at which it fits, and that level's index.
fn fitting_panel(graph: &Graph, levels: &[Detail], direction: Direction) -> (usize, Canvas) {
    let mut drawn = (0, Canvas::default());
    for (index, detail) in levels.iter().enumerate() {
        drawn = (index, panel::titled(graph, *detail, direction));
        if drawn.1.size.fits(MAX_SIDE - 2.0 * MARGIN) {
            break;
        }
    }
    drawn
}

/// Next-fit shelf packing, which keeps the panels in their order. Their frames fill each row.
fn in_rows<'a>(panels: impl Iterator<Item = &'a Canvas>, width: f64) -> Canvas {
    let length = |row: &[&Canvas]| {
        row.iter()
            .map(|one| one.size.width + PANEL_GAP)
            .sum::<f64>()
    };
    let mut rows: Vec<Vec<&Canvas>> = Vec::new();
    for panel in panels {
        match rows.last_mut() {
            Some(row) if length(row) + panel.size.width <= width => row.push(panel),
            _ => rows.push(vec![panel]),
        }
    }
    let longest = rows.iter().map(|row| length(row)).fold(0.0, f64::max);

    let mut canvas = Canvas::default();
    let mut corner = Point::default();
    for row in &rows {
        let height = row.iter().map(|one| one.size.height).fold(0.0, f64::max);
        let spare = (longest - length(row)) / row.len() as f64;
        for panel in row {
            let frame = Size::new(panel.size.width + spare, height);
            canvas.add_box(Rectangle::new(corner, frame), "panel");
            canvas.paste(panel, corner);
            corner.x += frame.width + PANEL_GAP;
        }
        corner = Point::new(0.0, corner.y + height + PANEL_GAP);
    }
    canvas
}

fn most_compact(candidates: impl IntoIterator<Item = Canvas>) -> Canvas {
    let cost = |canvas: &Canvas| {
        let Size { width, height } = canvas.size;
        let is_too_large = !canvas.size.fits(MAX_SIDE - 2.0 * MARGIN);
        let screen_width = width.max(ASPECT_RATIO * height);
        (
            is_too_large,
            (screen_width + (width * height).sqrt()) as u64,
        )
    };
    candidates.into_iter().min_by_key(cost).unwrap_or_default()
}

/// Adds the legend and the margins.
fn finish(body: Canvas, legend: &Legend) -> Canvas {
    let mut picture = Canvas::default();
    picture.paste(&body, Point::new(MARGIN, MARGIN));

    let corner = Point::new(MARGIN, picture.size.height + MARGIN);
    picture.paste(&legend.draw(&body), corner);
    picture.size = picture.size.padded(MARGIN, MARGIN);
    picture
}
