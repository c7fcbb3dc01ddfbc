//! Puts each box in a layer, and gives each wire a slot in the layers between its ends.

use super::{Link, Size};

/// The distance between the wires at one side of a box.
pub const PORT_GAP: f64 = 14.0;
/// The distance of the outer ones from the box's corners.
pub const PORT_MARGIN: f64 = 8.0;
/// The distance of a label from its wire.
pub const LABEL_GAP: f64 = 5.0;
/// The least depth of the slot in which a loop turns.
const LOOP_DEPTH: f64 = 16.0;

/// How much it matters that a piece of wire is straight.
const STRONG_PULL: f64 = 8.0;
const WEAK_PULL: f64 = 1.0;

/// The search whose order decides which edges point backward.
#[derive(Clone, Copy)]
pub enum Search {
    DepthFirst,
    BreadthFirst,
}

/// The room of a box, or of a wire with or without its label.
#[derive(Default)]
pub struct Slot {
    pub layer: usize,
    /// The middle of a box, or where a wire passes.
    pub x: f64,
    /// How far it reaches to each side of `x`.
    pub left: f64,
    pub right: f64,
    pub depth: f64,
    /// The slots that it is joined to in the neighbouring layers, each with its pull.
    pub above: Vec<(usize, f64)>,
    pub below: Vec<(usize, f64)>,
}

/// The slots of one link.
pub struct Chain {
    /// From the top down, with the boxes at its ends. A loop has its box and the slot of its turn.
    pub slots: Vec<usize>,
    pub label: usize,
}

/// Invariants: the first slots are the boxes, in their order; `rows` lists every slot once.
pub struct Layers {
    pub slots: Vec<Slot>,
    pub boxes: usize,
    /// The slots of each layer, from left to right.
    pub rows: Vec<Vec<usize>>,
    pub chains: Vec<Chain>,
}

impl Layers {
    pub fn new(sizes: &[Size], links: &[Link], start: usize, search: Search) -> Self {
        let ranks = ranks(&visiting_order(sizes.len(), links, start, search), links);
        let slot = |(size, rank): (&Size, &usize)| Slot {
            layer: 2 * rank,
            left: size.width / 2.0,
            right: size.width / 2.0,
            depth: size.height,
            ..Slot::default()
        };
        let mut layers = Self {
            slots: sizes.iter().zip(&ranks).map(slot).collect(),
            boxes: sizes.len(),
            rows: Vec::new(),
            chains: Vec::new(),
        };
        for link in links {
            layers.add_chain(link);
        }

        // A box must be wide enough for its wires, of which a loop has two.
        for (index, slot) in layers.slots[..sizes.len()].iter_mut().enumerate() {
            let is_loop = |link: &&Link| link.source == index && link.target == index;
            let below = slot.below.len() + links.iter().filter(is_loop).count();
            let needed =
                below.max(slot.above.len()).saturating_sub(1) as f64 * PORT_GAP + 2.0 * PORT_MARGIN;
            slot.left = slot.left.max(needed / 2.0);
            slot.right = slot.left;
        }

        let last = layers.slots.iter().map(|slot| slot.layer).max();
        layers.rows = vec![Vec::new(); last.map_or(0, |last| last + 1)];
        for (index, slot) in layers.slots.iter().enumerate() {
            layers.rows[slot.layer].push(index);
        }
        layers
    }

    fn add_chain(&mut self, link: &Link) {
        let is_loop = link.source == link.target;
        let mut ends = [link.source, link.target];
        ends.sort_by_key(|end| self.slots[*end].layer);
        let [top, bottom] = ends.map(|end| self.slots[end].layer);

        let mut slots = vec![ends[0]];
        for layer in top + 1..bottom.max(top + 2) {
            slots.push(self.slots.len());
            self.slots.push(Slot {
                layer,
                ..Slot::default()
            });
        }

        // The label stands next to the source, where a reader looks for it.
        let is_forward = ends[0] == link.source;
        let label = slots[if is_forward { 1 } else { slots.len() - 1 }];
        let slot = &mut self.slots[label];
        if link.label.width > 0.0 {
            slot.right = LABEL_GAP + link.label.width;
        }
        slot.depth = link.label.height;
        if is_loop {
            slot.left = PORT_GAP;
            slot.depth = slot.depth.max(LOOP_DEPTH);
        } else {
            slots.push(ends[1]);
        }

        let is_main = is_forward && slots.len() == 3 && !link.is_minor;
        for pair in slots.windows(2) {
            let is_inner = pair.iter().all(|slot| *slot >= self.boxes);
            let is_strong = is_main || is_inner;
            let pull = if is_strong { STRONG_PULL } else { WEAK_PULL };
            self.slots[pair[0]].below.push((pair[1], pull));
            self.slots[pair[1]].above.push((pair[0], pull));
        }
        self.chains.push(Chain { slots, label });
    }
}

/// Every box once. An edge that runs against this order is drawn pointing backward.
fn visiting_order(count: usize, links: &[Link], start: usize, search: Search) -> Vec<usize> {
    let mut successors = vec![Vec::new(); count];
    for link in links {
        successors[link.source].push(link.target);
    }

    let mut is_seen = vec![false; count];
    let mut order = Vec::with_capacity(count);
    for root in std::iter::once(start).chain(0..count) {
        let mut found = Vec::new();
        match search {
            Search::DepthFirst => {
                postorder(root, &successors, &mut is_seen, &mut found);
                found.reverse();
            }
            Search::BreadthFirst => level_order(root, &successors, &mut is_seen, &mut found),
        }
        order.extend(found);
    }

    // Nothing leaves a final location, so no edge into one need point backward.
    order.sort_by_key(|node| successors[*node].is_empty());
    order
}

fn postorder(node: usize, successors: &[Vec<usize>], is_seen: &mut [bool], found: &mut Vec<usize>) {
    if !std::mem::replace(&mut is_seen[node], true) {
        for next in &successors[node] {
            postorder(*next, successors, is_seen, found);
        }
        found.push(node);
    }
}

fn level_order(root: usize, next: &[Vec<usize>], is_seen: &mut [bool], found: &mut Vec<usize>) {
    let mut queue = std::collections::VecDeque::from([root]);
    while let Some(node) = queue.pop_front() {
        if !std::mem::replace(&mut is_seen[node], true) {
            found.push(node);
            queue.extend(&next[node]);
        }
    }
}

/// Longest-path layering: a box comes one rank after the last of its earlier neighbours.
fn ranks(order: &[usize], links: &[Link]) -> Vec<usize> {
    let mut ranks: Vec<Option<usize>> = vec![None; order.len()];
    for &node in order {
        let both_ways = links
            .iter()
            .flat_map(|link| [(link.source, link.target), (link.target, link.source)]);
        let earlier = both_ways.filter_map(|(own, other)| ranks[other].filter(|_| own == node));

        // Rank 0 is kept for the start of the initial arrow.
        let first_free = usize::from(node != order[0]);
        ranks[node] = Some(earlier.max().map_or(first_free, |rank| rank + 1));
    }
    ranks.into_iter().flatten().collect()
}
