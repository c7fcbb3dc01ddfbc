//! Draws the automaton without Graphviz.
//!
//! Locations stand in a column. Each edge leaves on a row of its own, under its label, and runs along a
//! lane to its target's heading. So no label can touch another, however many edges there are.

use askama::Template;

use super::figure::Figure;
use super::header::{Header, comment};
use crate::automaton::Automaton;

/// Of the 12 px monospace font.
const CHARACTER: f64 = 7.3;
const LINE: usize = 16;
const LANE: usize = 12;
const MARGIN: usize = 12;
const WRAP: usize = 44;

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

fn wrapped(lines: &[String]) -> Vec<String> {
    let mut rows: Vec<String> = Vec::new();
    for line in lines {
        rows.push(String::new());
        for word in comment(line).split_inclusive(' ') {
            match rows.last_mut() {
                Some(row)
                    if row.is_empty()
                        || row.chars().count() + word.trim_end().chars().count() <= WRAP =>
                {
                    row.push_str(word)
                }
                _ => rows.push(format!("\u{a0}\u{a0}{word}")),
            }
        }
    }
    rows
}

/// Characters of East Asian scripts are twice as wide.
fn width<'a>(lines: impl Iterator<Item = &'a String>) -> usize {
    let columns = |line: &String| {
        line.chars()
            .map(|c| 1 + usize::from(c >= '\u{2e80}'))
            .sum::<usize>()
    };
    (lines.map(columns).max().unwrap_or(0) as f64 * CHARACTER) as usize + 2 * MARGIN
}

impl Drawing {
    fn write(&mut self, x: usize, top: usize, class: &'static str, lines: &[String]) {
        self.texts
            .extend(lines.iter().enumerate().map(|(row, line)| Text {
                x,
                y: top + (row + 1) * LINE,
                class,
                content: line.trim_end().to_owned(),
            }));
    }
}

pub fn render(automaton: &Automaton, header: &Header) -> askama::Result<String> {
    let figure = Figure::new(automaton);
    let nodes: Vec<Vec<String>> = figure
        .nodes
        .iter()
        .map(|node| wrapped(&node.lines))
        .collect();
    let label = |arrow: &super::figure::Arrow| {
        let heading = format!("{} → {}", arrow.lines[0], nodes[arrow.target][0]);
        wrapped(&[heading, arrow.lines[1..].join(", ")][..arrow.lines.len().min(2)])
    };
    let labels: Vec<Vec<String>> = figure.arrows.iter().map(label).collect();
    let (start, legend) = (
        wrapped(&[format!("start: {}", figure.initial_lines.join(", "))]),
        wrapped(&figure.legend),
    );
    let box_width = width(nodes.iter().flatten().chain(&start));
    let (right, title) = (
        MARGIN + box_width,
        format!(
            "{} as a stochastic hybrid automaton ({})",
            header.source, header.class
        ),
    );
    let mut drawing = Drawing {
        title,
        width: 0,
        height: 0,
        box_width,
        boxes: Vec::new(),
        texts: Vec::new(),
        arrows: Vec::new(),
    };

    let (mut top, mut exits) = (MARGIN, Vec::new());
    for (index, lines) in nodes.iter().enumerate() {
        if index == figure.initial {
            drawing.write(2 * MARGIN + 6, top - 8, "label", &start);
            let length = start.len() * LINE + 2;
            drawing.arrows.push((
                format!("M{},{}v{}", 2 * MARGIN - 4, top - 4, length + 2),
                false,
            ));
            top += length;
        }
        drawing.write(2 * MARGIN, top + 2, "name", &lines[..1]);
        drawing.write(2 * MARGIN, top + 2 + LINE, "", &lines[1..]);
        let mut bottom = top + LINE;
        while let Some(label) = labels
            .get(exits.len())
            .filter(|_| figure.arrows[exits.len()].source == index)
        {
            drawing.write(right + 8, bottom, "label", label);
            bottom += label.len() * LINE + 6;
            exits.push(bottom);
        }
        let height = (bottom - top).max(lines.len() * LINE) + MARGIN;
        drawing.boxes.push((top, height));
        top += height + LINE;
    }

    // Edges to one location share a lane; short spans get the inner lanes.
    let entry = |target: usize| drawing.boxes[target].0 + 10;
    let mut spans: Vec<[usize; 2]> = (0..nodes.len()).map(|target| [entry(target); 2]).collect();
    for (arrow, exit) in figure.arrows.iter().zip(&exits) {
        spans[arrow.target] = [
            spans[arrow.target][0].min(*exit),
            spans[arrow.target][1].max(*exit),
        ];
    }
    let lanes = assign_lanes(&spans);
    let first_lane = right + width(labels.iter().flatten());
    let paths = figure.arrows.iter().zip(&exits).map(|(arrow, exit)| {
        (
            format!(
                "M{right},{exit}H{}V{}H{}",
                first_lane + LANE * lanes[arrow.target],
                entry(arrow.target),
                right + 2
            ),
            arrow.is_resampling,
        )
    });
    let paths: Vec<(String, bool)> = paths.collect();
    drawing.arrows.extend(paths);
    drawing.write(MARGIN, top - LINE / 2, "label", &legend);
    drawing.width =
        (first_lane + LANE * lanes.iter().max().unwrap_or(&0) + MARGIN).max(width(legend.iter()));
    drawing.height = top + legend.len() * LINE + MARGIN;
    drawing.render()
}

/// A lane for each vertical span, such that those in one lane do not overlap.
fn assign_lanes(spans: &[[usize; 2]]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..spans.len()).collect();
    order.sort_by_key(|index| spans[*index][1] - spans[*index][0]);
    let (mut lanes, mut taken) = (
        vec![0; spans.len()],
        Vec::<std::collections::BTreeMap<usize, usize>>::new(),
    );
    for index in order {
        let [top, bottom] = spans[index];
        let is_free = |lane: &std::collections::BTreeMap<usize, usize>| {
            lane.range(..=bottom)
                .next_back()
                .is_none_or(|(_, end)| *end < top)
        };
        lanes[index] = taken.iter().position(is_free).unwrap_or(taken.len());
        taken.resize_with(taken.len().max(lanes[index] + 1), Default::default);
        taken[lanes[index]].insert(top, bottom);
    }
    lanes
}
