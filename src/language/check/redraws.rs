//! Notices a parameter whose distribution one run can draw more than once.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::diagnostic::{Diagnostic, Span};
use crate::language::syntax::Call;
use crate::model::{Count, Device, Node, NodeId, Rounds};

/// After this many searches of a graph, each further doubtful parameter is warned of unsearched.
const MAX_SEARCHES: usize = 100;

/// A distribution in a parameter: that parameter's name, and the distribution's syntax node.
type Origin<'a> = (&'a str, *const Call);

/// When a run draws a value.
#[derive(Clone, Copy)]
pub enum Site {
    BeforeRun,
    At { device: usize, node: NodeId },
}

/// A use of a parameter that draws from one of its distributions.
pub struct Use<'a> {
    pub origin: Origin<'a>,
    pub span: Span,
}

#[derive(Default)]
pub struct ParamDraws<'a> {
    /// Those of the item that is being checked, whose site is not yet known.
    pub unplaced: Vec<Use<'a>>,
    placed: BTreeMap<Origin<'a>, Vec<(Site, Span)>>,
}

impl ParamDraws<'_> {
    pub fn place(&mut self, site: Site) {
        for Use { origin, span } in self.unplaced.drain(..) {
            self.placed.entry(origin).or_default().push((site, span));
        }
    }

    pub fn warnings(&self, devices: &[Device]) -> Vec<Diagnostic> {
        if self.placed.is_empty() {
            return Vec::new();
        }

        let mut paths = Paths {
            devices,
            may_repeat: devices.iter().map(may_repeat).collect(),
            searches: 0,
        };
        let mut warnings = Vec::new();
        for ((name, _), uses) in &self.placed {
            if let Some(span) = paths.second_draw(uses) {
                let message = format!("`{name}` is a `param`, so it is drawn anew at each use");
                let help = format!(
                    "for one value in the whole run, write `let {name} = ...`; if new values are \
                     meant, write the distribution where it is used"
                );
                warnings.push(Diagnostic::warning(message).at(span).help(help));
            }
        }
        warnings
    }
}

struct Paths<'m> {
    devices: &'m [Device],
    /// For each node of each device.
    may_repeat: Vec<Vec<bool>>,
    searches: usize,
}

impl Paths<'_> {
    /// One of the uses that a run can come to after it has drawn already.
    fn second_draw(&mut self, uses: &[(Site, Span)]) -> Option<Span> {
        let (first, first_span) = uses[0];
        let Site::At { device: own, node } = first else {
            return uses.get(1).map(|(_, span)| *span);
        };

        // Two uses exclude each other only if they are in different nodes of one device.
        let mut spans = HashMap::new();
        for &(site, span) in uses {
            match site {
                Site::At { device, node } if device == own && !spans.contains_key(&node) => {
                    spans.insert(node, span);
                }
                _ => return Some(span),
            }
        }

        let device = &self.devices[own];
        if device.random_start.is_some() {
            return Some(first_span);
        }
        if uses.len() == 1 && !self.may_repeat[own][node.0] {
            return None;
        }

        self.searches += 1;
        if self.searches > MAX_SEARCHES {
            return Some(first_span);
        }
        first_following(device, &spans)
    }
}

/// The place of the first of these nodes that a path leads to from one of them.
fn first_following(device: &Device, spans: &HashMap<NodeId, Span>) -> Option<Span> {
    let mut open: Vec<NodeId> = spans.keys().flat_map(|node| next(device, *node)).collect();
    let mut reached = HashSet::new();
    while let Some(node) = open.pop() {
        let is_new = reached.insert(node);
        if is_new && node != device.end() {
            open.extend(next(device, node));
        }
    }

    let first = spans.keys().filter(|node| reached.contains(node)).min()?;
    Some(spans[first])
}

/// A node's successors, without the way back in a loop of one round at most.
fn next(device: &Device, node: NodeId) -> Vec<NodeId> {
    if let Node::EndRepeat { start } = device.nodes[node.0]
        && let Node::Repeat { rounds, .. } = &device.nodes[start.0]
    {
        let is_single = match rounds {
            Rounds::Fixed(count) => *count == Count::Times(1),
            Rounds::Drawn(count) => count.range().1 <= 1.0,
        };
        if is_single {
            return vec![node.next()];
        }
    }
    device.successors(node)
}

/// For each node, whether an edge leads back over it. No run passes any other node twice.
fn may_repeat(device: &Device) -> Vec<bool> {
    let mut is_spanned = vec![false; device.nodes.len()];
    let mut earliest = device.end();
    for (index, node) in device.nodes.iter().enumerate().rev() {
        if !matches!(node, Node::Step(_)) {
            earliest = next(device, NodeId(index))
                .into_iter()
                .fold(earliest, NodeId::min);
        }
        is_spanned[index] = earliest.0 <= index;
    }
    is_spanned
}
