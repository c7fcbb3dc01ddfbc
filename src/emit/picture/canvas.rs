//! Boxes, wires and text at their places, and the SVG that shows them.

use askama::Template;

use super::layout::{Point, Rectangle, Size, Wire};
use super::text::{Line, ROW_HEIGHT, Row, Style, extent};

/// How far a row's baseline is under its top.
const BASELINE: f64 = 12.0;
const CORNER_RADIUS: f64 = 7.0;

/// Invariants: `size` reaches from the origin to beyond every box and text.
#[derive(Clone, Default)]
pub struct Canvas {
    pub size: Size,
    /// Each with its class.
    boxes: Vec<(Rectangle, &'static str)>,
    wires: Vec<(Wire, &'static str)>,
    /// Each with its top left corner.
    rows: Vec<(Point, Row)>,
}

#[derive(Template)]
#[template(path = "automaton.svg", escape = "html")]
struct File<'a> {
    title: &'a str,
    size: Size,
    boxes: Vec<(Rectangle, &'static str)>,
    paths: Vec<(String, &'static str)>,
    /// Each with the start of its baseline.
    rows: Vec<(Point, &'a Row)>,
}

impl Canvas {
    fn cover(&mut self, corner: Point, size: Size) {
        self.size.width = self.size.width.max(corner.x + size.width);
        self.size.height = self.size.height.max(corner.y + size.height);
    }

    pub fn add_box(&mut self, rectangle: Rectangle, class: &'static str) {
        self.cover(rectangle.corner, rectangle.size);
        self.boxes.push((rectangle, class));
    }

    pub fn add_wire(&mut self, wire: Wire, class: &'static str) {
        self.wires.push((wire, class));
    }

    fn add_row(&mut self, row: &Row, corner: Point) {
        self.cover(corner, Size::new(row.width, ROW_HEIGHT));
        self.rows.push((corner, row.clone()));
    }

    /// Writes the rows flush left.
    pub fn write(&mut self, rows: &[Row], corner: Point) {
        for (index, row) in rows.iter().enumerate() {
            let offset = Point::new(row.indent(), index as f64 * ROW_HEIGHT);
            self.add_row(row, corner + offset);
        }
    }

    /// Wrapped formulas are set flush left, where their indents show which rows belong together.
    pub fn write_centred(&mut self, rows: &[Row], within: Rectangle) {
        let is_wrapped = rows.iter().any(|row| row.is_continuation);
        let margin = (within.size.width - extent(rows).width) / 2.0;
        let top = (within.size.height - rows.len() as f64 * ROW_HEIGHT) / 2.0;
        for (index, row) in rows.iter().enumerate() {
            let left = if is_wrapped && row.line.style != Style::Name {
                margin + row.indent()
            } else {
                (within.size.width - row.width) / 2.0
            };
            let offset = Point::new(left, top + index as f64 * ROW_HEIGHT);
            self.add_row(row, within.corner + offset);
        }
    }

    pub fn paste(&mut self, other: &Self, corner: Point) {
        self.cover(corner, other.size);
        for (rectangle, class) in &other.boxes {
            let moved = Rectangle::new(rectangle.corner + corner, rectangle.size);
            self.boxes.push((moved, class));
        }
        for (wire, class) in &other.wires {
            self.wires.push((wire.map(|point| point + corner), class));
        }
        for (point, row) in &other.rows {
            self.rows.push((*point + corner, row.clone()));
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.rows.iter().map(|(_, row)| &row.line)
    }

    pub fn has_box(&self, class: &str) -> bool {
        self.boxes.iter().any(|(_, own)| *own == class)
    }

    /// Every coordinate is rounded to a whole pixel.
    pub fn svg(&self, title: &str) -> askama::Result<String> {
        let whole = |size: Size| Size::new(size.width.round(), size.height.round());
        let boxes = self.boxes.iter().map(|(one, class)| {
            let rounded = Rectangle::new(one.corner.rounded(), whole(one.size));
            (rounded, *class)
        });
        let paths = self.wires.iter().map(|(wire, class)| (path(wire), *class));
        let baseline = |corner: Point| (corner + Point::new(0.0, BASELINE)).rounded();

        File {
            title,
            size: whole(self.size),
            boxes: boxes.collect(),
            paths: paths.collect(),
            rows: (self.rows.iter().map(|(at, row)| (baseline(*at), row))).collect(),
        }
        .render()
    }
}

fn path(wire: &Wire) -> String {
    let text = |point: Point| format!("{},{}", point.x, point.y);
    let wire = wire.map(Point::rounded);

    let mut path = format!("M{}", text(wire.start));
    let mut last = wire.start;
    let mut curves = wire.curves.iter().peekable();
    while let Some(curve) = curves.next() {
        let is_straight = |curve: &[Point; 3]| {
            curve.iter().all(|point| point.x == last.x)
                || curve.iter().all(|point| point.y == last.y)
        };
        if !is_straight(curve) {
            path += &format!("C{}", curve.map(text).join(" "));
        } else if curves.peek().is_some_and(|next| is_straight(next)) {
            // The next piece continues this line.
            continue;
        } else {
            path += &format!("L{}", text(curve[2]));
        }
        last = curve[2];
    }
    path
}
