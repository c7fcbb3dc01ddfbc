//! Draws the automaton without Graphviz.
//!
//! Locations stand in a column. Each edge leaves on a row of its own, under its label, and runs
//! along a vertical lane to its target's heading. So no label can touch another, however many edges
//! there are. Lengths are in pixels.

use std::collections::BTreeMap;

use askama::Template;

use super::figure::{Arrow, Figure};
use super::header::{Header, comment};

/// The width of a character of the 12 px monospace font.
const CHARACTER: f64 = 7.3;
/// The height of a line of text.
const LINE: usize = 16;
/// The distance between lanes.
const LANE: usize = 12;
const MARGIN: usize = 12;
/// How far under a box's top its arrows arrive, level with its name.
const ENTRY: usize = 10;
/// Lines are wrapped after this many characters.
const WRAP: usize = 44;
/// Characters from here on, those of East Asian scripts, are twice as wide.
const FIRST_WIDE: char = '\u{2e80}';

#[derive(Template)]
#[template(path = "automaton.svg", escape = "html")]
struct Drawing {
    title: String,
    width: usize,
    height: usize,
    box_width: usize,
    /// The top and the height of each box.
    boxes: Vec<(usize, usize)>,
    texts: Vec<Text>,
    /// Each path, and whether it is dashed.
    arrows: Vec<(String, bool)>,
}

struct Text {
    x: usize,
    y: usize,
    class: &'static str,
    content: String,
}

/// Breaks lines between words, and indents their continuations.
fn wrapped(lines: &[String]) -> Vec<String> {
    let mut rows = Vec::new();
    for line in lines {
        let mut row = String::new();
        for word in comment(line).split_inclusive(' ') {
            let length = row.chars().count() + word.trim_end().chars().count();
            if !row.is_empty() && length > WRAP {
                rows.push(row);
                row = "\u{a0}\u{a0}".to_owned();
            }
            row.push_str(word);
        }
        rows.push(row);
    }
    rows
}

/// The width of the longest line, with margins.
fn width<'a>(lines: impl Iterator<Item = &'a String>) -> usize {
    let columns =
        |line: &String| line.chars().count() + line.chars().filter(|c| *c >= FIRST_WIDE).count();
    let longest = lines.map(columns).max().unwrap_or(0);
    (longest as f64 * CHARACTER) as usize + 2 * MARGIN
}

/// The edge's label and target, and under them its guard and resets.
fn arrow_label(arrow: &Arrow, target: &str) -> Vec<String> {
    let mut lines = vec![format!("{} → {target}", arrow.lines[0])];
    if arrow.lines.len() > 1 {
        lines.push(arrow.lines[1..].join(", "));
    }
    wrapped(&lines)
}

pub fn render(figure: &Figure, header: &Header) -> askama::Result<String> {
    let nodes: Vec<Vec<String>> = figure
        .nodes
        .iter()
        .map(|node| wrapped(&node.lines))
        .collect();
    let labels: Vec<Vec<String>> = figure
        .arrows
        .iter()
        .map(|arrow| arrow_label(arrow, &nodes[arrow.target][0]))
        .collect();
    let start = wrapped(&[format!("start: {}", figure.initial_lines.join(", "))]);
    let legend = wrapped(&figure.legend);

    let mut drawing = Drawing {
        title: format!(
            "{} as a stochastic hybrid automaton ({})",
            header.source, header.class
        ),
        width: 0,
        height: MARGIN,
        box_width: width(nodes.iter().flatten().chain(&start)),
        boxes: Vec::new(),
        texts: Vec::new(),
        arrows: Vec::new(),
    };

    // The column of locations, from the top down.
    let mut exits = Vec::with_capacity(labels.len());
    for (index, lines) in nodes.iter().enumerate() {
        if index == figure.initial {
            drawing.add_start(&start);
        }
        let end = figure.arrows.partition_point(|arrow| arrow.source <= index);
        let own_labels = &labels[exits.len()..end];
        exits.extend(drawing.add_location(lines, own_labels));
    }

    // The lanes lie to the right of the labels, and the legend under everything.
    let first_lane = drawing.box_right() + width(labels.iter().flatten());
    drawing.add_arrows(&figure.arrows, &exits, first_lane);
    drawing.add_legend(&legend);
    drawing.render()
}

/// The `add_` methods extend the drawing downward or to the right, and keep its size up to date.
impl Drawing {
    fn box_right(&self) -> usize {
        MARGIN + self.box_width
    }

    fn write(&mut self, x: usize, top: usize, class: &'static str, lines: &[String]) {
        for (row, line) in lines.iter().enumerate() {
            self.texts.push(Text {
                x,
                y: top + (row + 1) * LINE,
                class,
                content: line.trim_end().to_owned(),
            });
        }
    }

    /// The arrow into the initial location, beside the initial values.
    fn add_start(&mut self, lines: &[String]) {
        let top = self.height;
        let length = lines.len() * LINE + 2;
        self.write(2 * MARGIN + 6, top - 8, "label", lines);

        let path = format!("M{},{}v{}", 2 * MARGIN - 4, top - 4, length + 2);
        self.arrows.push((path, false));
        self.height += length;
    }

    /// A box with its edges' labels beside it. Returns the height at which each edge leaves.
    fn add_location(&mut self, lines: &[String], labels: &[Vec<String>]) -> Vec<usize> {
        let top = self.height;
        self.write(2 * MARGIN, top + 2, "name", &lines[..1]);
        self.write(2 * MARGIN, top + 2 + LINE, "", &lines[1..]);

        let mut exits = Vec::with_capacity(labels.len());
        let mut bottom = top + LINE;
        for label in labels {
            self.write(self.box_right() + 8, bottom, "label", label);
            bottom += label.len() * LINE + 6;
            exits.push(bottom);
        }

        let height = (bottom - top).max(lines.len() * LINE) + MARGIN;
        self.boxes.push((top, height));
        self.height += height + LINE;
        exits
    }

    fn add_arrows(&mut self, arrows: &[Arrow], exits: &[usize], first_lane: usize) {
        // All edges to one location share a lane, which spans their exits and its entry.
        let entries: Vec<usize> = self.boxes.iter().map(|(top, _)| top + ENTRY).collect();
        let mut spans: Vec<[usize; 2]> = entries.iter().map(|entry| [*entry; 2]).collect();
        for (arrow, &exit) in arrows.iter().zip(exits) {
            let [top, bottom] = spans[arrow.target];
            spans[arrow.target] = [top.min(exit), bottom.max(exit)];
        }
        let lanes = assign_lanes(&spans);

        let right = self.box_right();
        for (arrow, exit) in arrows.iter().zip(exits) {
            let lane = first_lane + LANE * lanes[arrow.target];
            let entry = entries[arrow.target];
            let path = format!("M{right},{exit}H{lane}V{entry}H{}", right + 2);
            self.arrows.push((path, arrow.is_resampling));
        }
        self.width = first_lane + LANE * lanes.iter().max().unwrap_or(&0) + MARGIN;
    }

    fn add_legend(&mut self, lines: &[String]) {
        self.write(MARGIN, self.height - LINE / 2, "label", lines);
        self.width = self.width.max(width(lines.iter()));
        self.height += lines.len() * LINE + MARGIN;
    }
}

/// A lane for each vertical span, such that those in one lane do not overlap. This is first-fit
/// colouring of an interval graph, shortest first, so that short spans get the inner lanes.
fn assign_lanes(spans: &[[usize; 2]]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..spans.len()).collect();
    order.sort_by_key(|index| spans[*index][1] - spans[*index][0]);

    // For each lane, the bottom of each of its spans by the top.
    let mut occupied: Vec<BTreeMap<usize, usize>> = Vec::new();
    let mut lanes = vec![0; spans.len()];
    for index in order {
        let [top, bottom] = spans[index];
        let is_free = |lane: &BTreeMap<usize, usize>| {
            let nearest = lane.range(..=bottom).next_back();
            nearest.is_none_or(|(_, end)| *end < top)
        };

        let lane = occupied.iter().position(is_free).unwrap_or(occupied.len());
        if lane == occupied.len() {
            occupied.push(BTreeMap::new());
        }
        occupied[lane].insert(top, bottom);
        lanes[index] = lane;
    }
    lanes
}
