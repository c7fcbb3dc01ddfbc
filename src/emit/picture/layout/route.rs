//! Gives the layers their heights, each wire its own port at a box, and then its curve.

use std::collections::HashMap;

use super::layers::{Chain, LABEL_GAP, Layers, PORT_GAP, PORT_MARGIN, Slot};
use super::position::{Wish, spread};
use super::{Layout, Link, Point, Rectangle, Size, Wire};

/// A wire runs straight for so long at a box, to hold its arrowhead.
const STUB: f64 = 8.0;
/// The space between two layers grows with the root of its widest bend, so that a short one is
/// round, and at least in proportion, so that the wires of a long one stay apart.
const BEND_FACTOR: f64 = 4.0;
const BEND_SHARE: f64 = 0.3;
const MIN_BEND: f64 = 6.0;
const MAX_BEND: f64 = 170.0;
/// How far the control points of a loop's turn lie beyond its ends.
const TURN_DEPTH: f64 = 10.0;

/// The top and the bottom of a layer.
type Band = [f64; 2];
/// Where wires meet boxes: the x of each, by the box and the wire's slot next to it. A loop comes
/// back [`PORT_GAP`] to the left of that.
type Ports = HashMap<(usize, usize), f64>;

pub fn finish(layers: &Layers, links: &[Link]) -> Layout {
    let ports = ports(layers);
    let bands = bands(layers, &ports);
    let router = Router {
        layers,
        ports: &ports,
        bands: &bands,
    };

    let rectangle = |slot: &Slot| {
        let corner = Point::new(slot.x - slot.left, router.span(slot)[0]);
        Rectangle::new(corner, Size::new(slot.left + slot.right, slot.depth))
    };
    let route = |(chain, link): (&Chain, &Link)| {
        let slot = &layers.slots[chain.label];
        let corner = Point::new(slot.x + LABEL_GAP, router.span(slot)[0]);
        (router.wire(chain, link), corner)
    };

    let rights = layers.slots.iter().map(|slot| slot.x + slot.right);
    let height = bands.last().map_or(0.0, |band| band[1]);
    Layout {
        size: Size::new(rights.fold(0.0, f64::max), height),
        boxes: layers.slots[..layers.boxes].iter().map(rectangle).collect(),
        routes: layers.chains.iter().zip(links).map(route).collect(),
    }
}

/// Each port lies as nearly in line with its wire as the box and the other ports allow.
fn ports(layers: &Layers) -> Ports {
    let slots = &layers.slots;
    let mut ports = Ports::new();
    for (index, own) in slots[..layers.boxes].iter().enumerate() {
        for side in [&own.above, &own.below] {
            let mut wires: Vec<usize> = side.iter().map(|(slot, _)| *slot).collect();
            wires.sort_by(|one, other| slots[*one].x.total_cmp(&slots[*other].x));
            let distance = |wire: &usize| PORT_GAP + slots[*wire].left;

            // Bounds that leave room for the ports before and after.
            let mut low = own.x - own.left + PORT_MARGIN - PORT_GAP;
            let mut high =
                own.x + own.right - wires.iter().map(distance).sum::<f64>() - PORT_MARGIN;
            let mut wishes = Vec::with_capacity(wires.len());
            for wire in &wires {
                low += distance(wire);
                high += distance(wire);
                wishes.push(Wish {
                    x: slots[*wire].x.min(high).max(low),
                    weight: 1.0,
                    distance: distance(wire),
                });
            }
            let keys = wires.iter().map(|wire| (index, *wire));
            ports.extend(keys.zip(spread(&wishes)));
        }
    }
    ports
}

/// Where the wire between `slot` and its `neighbour` meets `slot`.
fn meeting(layers: &Layers, ports: &Ports, slot: usize, neighbour: usize) -> f64 {
    let port = ports.get(&(slot, neighbour));
    port.copied().unwrap_or(layers.slots[slot].x)
}

fn bands(layers: &Layers, ports: &Ports) -> Vec<Band> {
    let mut bands = Vec::with_capacity(layers.rows.len());
    let mut top = 0.0;
    for (layer, row) in layers.rows.iter().enumerate() {
        let depths = row.iter().map(|slot| layers.slots[*slot].depth);
        let has_boxes = layer > 0 && layer % 2 == 0;
        let bottom = top + depths.fold(0.0, f64::max) + if has_boxes { 2.0 * STUB } else { 0.0 };
        bands.push([top, bottom]);

        let mut widest: f64 = 0.0;
        for &slot in row {
            for &(next, _) in &layers.slots[slot].below {
                let step = meeting(layers, ports, slot, next) - meeting(layers, ports, next, slot);
                widest = widest.max(step.abs());
            }
        }
        let bend = (BEND_FACTOR * widest.sqrt()).max(BEND_SHARE * widest);
        top = bottom + bend.clamp(MIN_BEND, MAX_BEND).round();
    }
    bands
}

struct Router<'a> {
    layers: &'a Layers,
    ports: &'a Ports,
    bands: &'a [Band],
}

impl Router<'_> {
    /// The top and the bottom of what a slot holds, in the middle of its layer.
    fn span(&self, slot: &Slot) -> Band {
        let [top, bottom] = self.bands[slot.layer];
        [-slot.depth, slot.depth].map(|depth| (top + bottom + depth) / 2.0)
    }

    fn wire(&self, chain: &Chain, link: &Link) -> Wire {
        let slots = &self.layers.slots;
        let first = chain.slots[0];
        let last = chain.slots[chain.slots.len() - 1];
        let x = |slot, neighbour| meeting(self.layers, self.ports, slot, neighbour);

        let exit = Point::new(x(first, chain.slots[1]), self.span(&slots[first])[1]);
        let mut points = vec![exit];
        for pair in chain.slots.windows(2) {
            let [upper, lower] = [pair[0], pair[1]];
            let bottom = self.bands[slots[upper].layer][1];
            let top = self.bands[slots[lower].layer][0];
            points.push(Point::new(x(upper, lower), bottom));
            points.push(Point::new(x(lower, upper), top));
        }

        let [top, bottom] = self.span(&slots[last]);
        if link.source == link.target {
            return hairpin(points, Point::new(slots[last].x, bottom));
        }
        points.push(Point::new(x(last, chain.slots[chain.slots.len() - 2]), top));
        if first != link.source {
            points.reverse();
        }
        Wire::through(&points)
    }
}

/// Follows the points to `end`, turns there, and comes back beside them.
fn hairpin(mut points: Vec<Point>, end: Point) -> Wire {
    let turn = end + Point::new(0.0, -TURN_DEPTH);
    points.push(turn);
    let mut wire = Wire::through(&points);

    let beside = |point: Point| point + Point::new(-PORT_GAP, 0.0);
    wire.curves.push([end, beside(end), beside(turn)]);

    let back: Vec<Point> = points.into_iter().rev().map(beside).collect();
    wire.curves.extend(Wire::through(&back).curves);
    wire
}
