//! Draws one automaton: measures its text, has it laid out, and adds the shapes.

use super::canvas::Canvas;
use super::graph::{Detail, Graph, Kind};
use super::layout::{self, Direction, Link, Point, Size};
use super::text::{Row, block, extent};

/// The widths at which text is wrapped.
const LOCATION_WIDTH: f64 = 340.0;
const LABEL_WIDTH: f64 = 270.0;
/// What a box adds to the width and the height of its text.
const BOX_PADDING: [f64; 2] = [20.0, 12.0];
const FRAME_PADDING: f64 = 12.0;

/// The shortened graph under its heading, with room for a frame.
pub fn titled(graph: &Graph, detail: Detail, direction: Direction) -> Canvas {
    let graph = graph.shortened(detail);
    let heading = block(&graph.heading, LABEL_WIDTH, detail.lines, detail.rows);

    let mut content = Canvas::default();
    content.write(&heading, Point::new(FRAME_PADDING, FRAME_PADDING));
    let corner = Point::new(FRAME_PADDING, content.size.height + FRAME_PADDING / 2.0);
    content.paste(&draw(&graph, detail, direction), corner);

    content.size = content.size.padded(FRAME_PADDING, FRAME_PADDING);
    content
}

/// All of the graph's locations and edges, with their text cut to `detail`.
pub fn draw(graph: &Graph, detail: Detail, direction: Direction) -> Canvas {
    let rows = |lines, width| block(lines, width, detail.lines, detail.rows);
    let nodes = graph.nodes.iter();
    let texts: Vec<Vec<Row>> = nodes.map(|one| rows(&one.lines, LOCATION_WIDTH)).collect();
    let box_size = |text: &Vec<Row>| extent(text).padded(BOX_PADDING[0], BOX_PADDING[1]);
    let mut sizes: Vec<Size> = texts.iter().map(box_size).collect();

    // The initial arrow comes from a box of no size, which is not drawn.
    let start = sizes.len();
    sizes.push(Size::default());
    let arrows = (graph.arrows.iter()).map(|arrow| (arrow.source, arrow.target, &arrow.lines));
    let mut labels = Vec::new();
    let mut links = Vec::new();
    for (source, target, lines) in arrows.chain([(start, graph.initial, &graph.initial_lines)]) {
        let label = rows(lines, LABEL_WIDTH);
        links.push(Link {
            source,
            target,
            label: extent(&label),
            is_minor: is_minor(graph, source, target),
        });
        labels.push(label);
    }
    let layout = layout::arrange(&sizes, &links, start, direction);

    let mut canvas = Canvas::default();
    canvas.size = layout.size;
    for ((node, text), rectangle) in graph.nodes.iter().zip(&texts).zip(layout.boxes) {
        canvas.add_box(rectangle, class(node.kind));
        canvas.write_centred(text, rectangle);
    }
    for ((link, label), (wire, corner)) in links.iter().zip(&labels).zip(layout.routes) {
        let is_failure = graph.nodes[link.target].kind == Kind::Error;
        canvas.add_wire(wire, if is_failure { "edge failure" } else { "edge" });
        canvas.write(label, corner);
    }
    canvas
}

/// The way to `done` is the main one only where it continues a row of steps.
fn is_minor(graph: &Graph, source: usize, target: usize) -> bool {
    let exits = graph.arrows.iter().filter(|arrow| arrow.source == source);
    match graph.nodes[target].kind {
        Kind::Error => true,
        Kind::Done => exits.count() > 2,
        Kind::Timed | Kind::Urgent | Kind::Gap => false,
    }
}

fn class(kind: Kind) -> &'static str {
    match kind {
        Kind::Timed => "timed",
        Kind::Urgent => "urgent",
        Kind::Error => "error",
        Kind::Done => "done",
        Kind::Gap => "gap",
    }
}
