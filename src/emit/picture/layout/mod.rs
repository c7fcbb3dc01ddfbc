//! A layered graph layout, after Sugiyama, Tagawa and Toda (1981).
//!
//! Boxes stand in the even layers and labels in the odd ones, as in Graphviz's `dot`. A wire has a
//! slot of its own in every layer that it crosses, runs straight through it, and bends only between
//! layers. So no wire can touch a box or a label, and no two share a stretch.
//!
//! The phases are written for layers from the top down, and the result is transposed for a layout
//! from left to right. They are meant for a few dozen boxes.

mod geometry;
mod layers;
mod order;
mod position;
mod route;

pub use geometry::{Point, Rectangle, Size, Wire};

use self::layers::{Layers, Search};

/// A crossing, and an edge that points backward, are as bad as these shares of a layout's size.
const CROSSING_COST: f64 = 0.03;
const REVERSAL_COST: f64 = 0.15;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Rightward,
    Downward,
}

impl Direction {
    pub const ALL: [Self; 2] = [Self::Rightward, Self::Downward];
}

/// An edge between two boxes, which may be the same.
#[derive(Clone, Copy)]
pub struct Link {
    pub source: usize,
    pub target: usize,
    pub label: Size,
    /// Its wire bends so that others can be straight.
    pub is_minor: bool,
}

#[derive(Default)]
pub struct Layout {
    pub size: Size,
    /// A box grows if its wires need more room.
    pub boxes: Vec<Rectangle>,
    /// Each link's wire, and the top left corner of its label.
    pub routes: Vec<(Wire, Point)>,
}

/// Lays out boxes of these sizes, with `start` in the first layer.
pub fn arrange(sizes: &[Size], links: &[Link], start: usize, direction: Direction) -> Layout {
    if direction == Direction::Downward {
        return downward(sizes, links, start);
    }

    let sizes: Vec<Size> = sizes.iter().map(|size| size.transposed()).collect();
    let mut links = links.to_vec();
    for link in &mut links {
        link.label = link.label.transposed();
    }

    let mut layout = downward(&sizes, &links, start);
    layout.size = layout.size.transposed();
    for rectangle in &mut layout.boxes {
        *rectangle = Rectangle::new(rectangle.corner.transposed(), rectangle.size.transposed());
    }
    for (wire, corner) in &mut layout.routes {
        *wire = wire.map(Point::transposed);
        *corner = corner.transposed();
    }
    layout
}

/// Depth first suits a program's loops, and breadth first a product's cube. The tidier one wins.
fn downward(sizes: &[Size], links: &[Link], start: usize) -> Layout {
    let candidates = [Search::DepthFirst, Search::BreadthFirst].map(|search| {
        let mut layers = Layers::new(sizes, links, start, search);
        let crossings = order::untangle(&mut layers);
        position::straighten(&mut layers);

        let layout = route::finish(&layers, links);
        let layer = |node: usize| layers.slots[node].layer;
        let is_reversed = |link: &&Link| layer(link.target) < layer(link.source);
        let reversals = links.iter().filter(is_reversed).count();
        let penalty = CROSSING_COST * crossings as f64 + REVERSAL_COST * reversals as f64;
        (
            (layout.size.width + layout.size.height) * (1.0 + penalty),
            layout,
        )
    });
    let best = (candidates.into_iter()).min_by(|one, other| one.0.total_cmp(&other.0));
    best.map(|(_, layout)| layout).unwrap_or_default()
}
