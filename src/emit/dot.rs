//! The Graphviz target, laid out like the paper's figures.

use askama::Template;

use super::figure::Figure;
use super::header::{Header, comment};

#[derive(Template)]
#[template(path = "dot.txt", escape = "none")]
struct File<'a> {
    header: &'a Header,
    legend: String,
    initial: &'a str,
    initial_label: String,
    nodes: Vec<(&'a str, String)>,
    arrows: Vec<ArrowView<'a>>,
    /// The locations that share the top row: a composed profile's steps, then `done`.
    row: Vec<&'a str>,
}

struct ArrowView<'a> {
    source: &'a str,
    target: &'a str,
    label: String,
    is_dashed: bool,
}

/// The inside of a quoted DOT string, with `end` after each line.
fn label(lines: &[String], end: &str) -> String {
    lines
        .iter()
        .map(|line| comment(line).replace('"', "\\\"").replace('&', "&amp;") + end)
        .collect()
}

pub fn render(figure: &Figure, header: &Header) -> askama::Result<String> {
    let name = |node: usize| figure.nodes[node].lines[0].as_str();
    let error = figure.nodes.len() - 2;
    let arrows = figure.arrows.iter().map(|arrow| ArrowView {
        source: name(arrow.source),
        target: name(arrow.target),
        label: label(&arrow.lines, "\\n"),
        is_dashed: arrow.is_resampling,
    });

    File {
        header,
        legend: label(&figure.legend, "\\l"),
        initial: name(figure.initial),
        initial_label: label(&figure.initial_lines, "\\n"),
        nodes: figure
            .nodes
            .iter()
            .map(|node| (node.lines[0].as_str(), label(&node.lines, "\\n")))
            .collect(),
        arrows: arrows.collect(),
        row: (0..figure.nodes.len())
            .filter(|node| figure.is_composed && *node != error)
            .map(name)
            .collect(),
    }
    .render()
}
