//! One automaton as boxes and arrows with their text, and how a large one is shortened.

use std::collections::{HashMap, HashSet};

use super::text::{Line, Style};
use crate::digits::grouped;

/// So many of the last locations survive shortening, so that the end of a list shows.
const KEPT_AT_END: usize = 2;

/// Invariants: `initial` and the ends of every arrow are indices into `nodes`.
#[derive(Clone, Default)]
pub struct Graph {
    pub heading: Vec<Line>,
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
    pub initial: usize,
    /// The label of the arrow into the initial location.
    pub initial_lines: Vec<Line>,
}

#[derive(Clone)]
pub struct Node {
    pub kind: Kind,
    pub lines: Vec<Line>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Timed,
    /// No time passes in it.
    Urgent,
    Error,
    Done,
    /// Stands for the locations that are left out.
    Gap,
}

#[derive(Clone)]
pub struct Arrow {
    pub source: usize,
    pub target: usize,
    pub lines: Vec<Line>,
}

/// How much of an automaton is shown.
#[derive(Clone, Copy)]
pub struct Detail {
    pub locations: usize,
    pub edges: usize,
    /// The lines of one location or label.
    pub lines: usize,
    /// The rows over which one line may be wrapped.
    pub rows: usize,
}

impl Detail {
    pub const FULL: Self = Self::new(16, 36, 10, 4);
    /// From the most to the least. The last bounds a panel well within the picture.
    pub const LEVELS: [Self; 4] = [
        Self::FULL,
        Self::new(11, 20, 7, 3),
        Self::new(8, 14, 5, 2),
        Self::new(5, 8, 4, 2),
    ];

    const fn new(locations: usize, edges: usize, lines: usize, rows: usize) -> Self {
        Self {
            locations,
            edges,
            lines,
            rows,
        }
    }
}

impl Kind {
    pub fn is_final(self) -> bool {
        matches!(self, Self::Error | Self::Done)
    }
}

impl Graph {
    /// A copy within the limits of `detail`, which says how much it leaves out.
    pub fn shortened(&self, detail: Detail) -> Self {
        let (nodes, index_of) = self.kept_nodes(detail.locations);
        let is_gap = |node: usize| nodes[node].kind == Kind::Gap;

        // One arrow stands for all that join a location to the gap in the same direction.
        let mut joined = HashSet::new();
        let mut arrows = Vec::new();
        for arrow in &self.arrows {
            let source = index_of[arrow.source];
            let target = index_of[arrow.target];
            let mut lines = Vec::new();
            if !is_gap(source) && !is_gap(target) {
                lines.clone_from(&arrow.lines);
            } else if source == target || !joined.insert((source, target)) {
                continue;
            }
            arrows.push(Arrow {
                source,
                target,
                lines,
            });
        }

        let mut heading = self.heading.clone();
        if arrows.len() > detail.edges {
            let count = grouped(arrows.len() - detail.edges);
            heading.push(Style::Note.line(format!("… edges left out: {count}")));
            arrows = evenly_thinned(arrows, nodes.len(), detail.edges);
        }
        Self {
            heading,
            nodes,
            arrows,
            initial: index_of[self.initial],
            initial_lines: self.initial_lines.clone(),
        }
    }

    /// At most `most` nodes, with a gap for the middle of the list, and each old node's new index.
    fn kept_nodes(&self, most: usize) -> (Vec<Node>, Vec<usize>) {
        let count = self.nodes.len();
        if count <= most {
            return (self.nodes.clone(), (0..count).collect());
        }

        // Flows are what a picture is for, so the first location that has some is never left out.
        let has_flows = |node: &Node| {
            node.kind == Kind::Timed && node.lines.iter().any(|line| line.style == Style::Flow)
        };
        let flowing = self.nodes.iter().position(has_flows);
        let middle = most - KEPT_AT_END - 1..count - KEPT_AT_END;
        let is_left_out = |index: &usize| middle.contains(index) && Some(*index) != flowing;
        let left_out = grouped((0..count).filter(is_left_out).count());

        let mut nodes = Vec::new();
        let mut gap = None;
        let mut index_of = Vec::with_capacity(count);
        for (index, node) in self.nodes.iter().enumerate() {
            if is_left_out(&index) {
                index_of.push(*gap.get_or_insert_with(|| {
                    nodes.push(Node {
                        kind: Kind::Gap,
                        lines: vec![Style::Note.line(format!("… locations left out: {left_out}"))],
                    });
                    nodes.len() - 1
                }));
            } else {
                index_of.push(nodes.len());
                nodes.push(node.clone());
            }
        }
        (nodes, index_of)
    }
}

/// Keeps an arrow to each target before any parallel one, and takes the sources in turn.
fn evenly_thinned(arrows: Vec<Arrow>, nodes: usize, most: usize) -> Vec<Arrow> {
    let mut seen = vec![0_usize; nodes];
    let mut parallel: HashMap<_, usize> = HashMap::new();
    let mut numbered = Vec::with_capacity(arrows.len());
    for arrow in arrows {
        seen[arrow.source] += 1;
        let copies = parallel.entry((arrow.source, arrow.target)).or_default();
        *copies += 1;
        numbered.push(((*copies, seen[arrow.source]), arrow));
    }

    numbered.sort_by_key(|(number, _)| *number);
    numbered.truncate(most);
    numbered.into_iter().map(|(_, arrow)| arrow).collect()
}
