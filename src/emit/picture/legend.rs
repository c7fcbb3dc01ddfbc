//! The key under a picture: its notation, the constants that it names, and what it leaves out.

use std::collections::HashSet;

use super::canvas::Canvas;
use super::layout::{Point, Rectangle, Size};
use super::notation::Notation;
use super::text::{ELLIPSIS, Line, Style, extent};
use crate::automaton::{Automaton, Constant, TIME};
use crate::digits::grouped;

/// The legend is as wide as the picture, within these bounds.
const MIN_WIDTH: f64 = 560.0;
const MAX_WIDTH: f64 = 1400.0;
const MAX_CONSTANTS: usize = 24;
/// The rows of one entry.
const MAX_ROWS: usize = 3;
const ENTRY_GAP: f64 = 20.0;
const PARAGRAPH_GAP: f64 = 5.0;
/// A sample of each style. It is shown if the picture has that style.
const KEY: [(Style, &str); 6] = [
    (Style::Flow, "x′ = flow"),
    (Style::Invariant, "invariant"),
    (Style::Action, "action"),
    (Style::Guard, "[guard]"),
    (Style::Chance, "p = probability"),
    (Style::Assignment, "x := assignment"),
];

#[derive(Clone)]
pub struct Legend {
    /// Each after those that it uses.
    constants: Vec<Constant>,
    notation: Notation,
    paragraphs: Vec<Vec<Line>>,
    notes: Vec<Line>,
}

impl Legend {
    pub fn new(automaton: &Automaton, notation: &Notation) -> Self {
        Self {
            constants: automaton.constants(),
            notation: notation.clone(),
            paragraphs: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn add_paragraph(&mut self, entries: Vec<Line>) {
        self.paragraphs.push(entries);
    }

    pub fn note(&mut self, sentence: impl Into<String>) {
        self.notes.push(Style::Note.line(sentence));
    }

    pub fn note_devices_left_out(&mut self, count: usize) {
        let text = format!("{ELLIPSIS} devices left out: {}", grouped(count));
        self.paragraphs.insert(0, vec![Style::Heading.line(text)]);
    }

    pub fn draw(&self, body: &Canvas) -> Canvas {
        let width = body.size.width.clamp(MIN_WIDTH, MAX_WIDTH);
        let mut canvas = Canvas::default();
        let rule = Rectangle::new(Point::default(), Size::new(width, 1.0));
        canvas.add_box(rule, "rule");

        let mut notes = self.notes.clone();
        if body.lines().any(|line| line.text.contains(ELLIPSIS)) {
            let hint = "The Modest and JANI files have in full what is cut short here.";
            notes.push(Style::Note.line(hint));
        }

        add_entries(&mut canvas, &key(body), width);
        for paragraph in &self.paragraphs {
            add_entries(&mut canvas, paragraph, width);
        }
        add_entries(&mut canvas, &self.named_constants(body), width);
        add_entries(&mut canvas, &notes, width);
        canvas
    }

    /// The constants that the picture names, and those that they name in turn.
    fn named_constants(&self, body: &Canvas) -> Vec<Line> {
        let mut named: HashSet<String> = body.lines().flat_map(|line| words(&line.text)).collect();
        let mut lines = Vec::new();
        for constant in self.constants.iter().rev() {
            let symbol = self.notation.symbol(&constant.name);
            if named.contains(&symbol) {
                let value = self.notation.formula(&constant.value);
                named.extend(words(&value));
                lines.push(Style::Plain.line(format!("{symbol} = {value}")));
            }
        }
        lines.reverse();

        if lines.len() > MAX_CONSTANTS {
            let count = grouped(lines.len() - MAX_CONSTANTS);
            lines.truncate(MAX_CONSTANTS);
            lines.push(Style::Note.line(format!("{ELLIPSIS} {count} more")));
        }
        lines
    }
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|character: char| !character.is_alphanumeric() && character != '_')
        .map(str::to_owned)
}

fn key(body: &Canvas) -> Vec<Line> {
    let mut entries = Vec::new();
    for (style, sample) in KEY {
        if body.lines().any(|line| line.style == style) {
            entries.push(style.line(sample));
        }
    }
    if body.has_box("urgent") {
        entries.push(Style::Note.line("dashed box: no time passes"));
    }
    if body.lines().any(|line| line.text.contains(TIME)) {
        entries.push(Style::Note.line(format!("{TIME} is a clock")));
    }
    entries.push(Style::Note.line("units: W, Wh, h"));
    entries
}

/// Sets the entries like the words of a paragraph, under all that the canvas has.
fn add_entries(canvas: &mut Canvas, entries: &[Line], width: f64) {
    let mut corner = Point::new(0.0, canvas.size.height + PARAGRAPH_GAP);
    for entry in entries {
        let rows = entry.wrapped(width - 2.0 * ENTRY_GAP, MAX_ROWS);
        let size = extent(&rows);
        if corner.x > 0.0 && corner.x + size.width > width {
            corner = Point::new(0.0, canvas.size.height);
        }
        canvas.write(&rows, corner);
        corner.x += size.width + ENTRY_GAP;
    }
}
