//! Measures and wraps text.
//!
//! Widths are those of Helvetica, which Arial and Liberation Sans share, and estimates outside
//! ASCII. The SVG states each row's width, so that another font cannot make it overlap anything.

use super::layout::Size;
use crate::digits::grouped;
use crate::emit::header::comment;

/// The distance between rows.
pub const ROW_HEIGHT: f64 = 16.0;
/// Ends whatever is cut short.
pub const ELLIPSIS: char = '…';

const FONT_SIZE: f64 = 12.0;
/// About how much wider bold type is.
const BOLD_FACTOR: f64 = 1.08;
/// The advance widths of the characters from space to tilde, in thousandths of the font size.
const ASCII_WIDTHS: [u16; 95] = [
    278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278, 556, 556, 556,
    556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667,
    611, 778, 722, 278, 500, 667, 556, 833, 722, 778, 667, 778, 722, 667, 611, 722, 667, 944, 667,
    667, 611, 278, 278, 278, 469, 556, 333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500,
    222, 833, 556, 556, 556, 556, 333, 500, 278, 556, 500, 722, 500, 500, 500, 334, 260, 334, 584,
];

/// What a line says, which decides its type and colour.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Style {
    Heading,
    Name,
    Note,
    Plain,
    Flow,
    Invariant,
    Action,
    Guard,
    Chance,
    Assignment,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Line {
    pub style: Style,
    pub text: String,
}

/// One row of a wrapped line.
#[derive(Clone)]
pub struct Row {
    pub line: Line,
    pub width: f64,
    pub is_continuation: bool,
}

impl Style {
    pub fn line(self, text: impl Into<String>) -> Line {
        Line {
            style: self,
            text: text.into(),
        }
    }

    pub fn class(self) -> &'static str {
        match self {
            Self::Heading => "heading",
            Self::Name => "name",
            Self::Note => "note",
            Self::Plain => "plain",
            Self::Flow => "flow",
            Self::Invariant => "invariant",
            Self::Action => "action",
            Self::Guard => "guard",
            Self::Chance => "chance",
            Self::Assignment => "assignment",
        }
    }

    fn advance(self, character: char) -> f64 {
        let thousandths = match character {
            ' '..='~' => ASCII_WIDTHS[character as usize - ' ' as usize],
            '′' | '·' => 260,
            'ℓ' | '₀'..='₉' => 400,
            '∧' | '∨' | '∈' => 720,
            // Combining accents, joiners and variation selectors.
            '\u{300}'..='\u{36f}' | '\u{200b}'..='\u{200f}' | '\u{fe00}'..='\u{fe0f}' => 0,
            // East Asian scripts and emoji.
            ELLIPSIS | '\u{2600}'.. => 1000,
            _ => 584,
        };
        let is_bold = matches!(self, Self::Heading | Self::Name);
        let factor = if is_bold { BOLD_FACTOR } else { 1.0 };
        f64::from(thousandths) / 1000.0 * FONT_SIZE * factor
    }

    fn width(self, text: &str) -> f64 {
        text.chars().map(|character| self.advance(character)).sum()
    }
}

impl Row {
    /// How far a continuation is set in.
    const INDENT: f64 = 10.0;

    pub fn indent(&self) -> f64 {
        if self.is_continuation {
            Self::INDENT
        } else {
            0.0
        }
    }
}

impl Line {
    /// At most `most` rows of about `width`. The last ends in an ellipsis if more would follow.
    pub fn wrapped(&self, width: f64, most: usize) -> Vec<Row> {
        let harmless = comment(&self.text);
        let mut rest = harmless.trim();
        let mut rows: Vec<Row> = Vec::new();
        while !rest.is_empty() && rows.len() < most {
            let (start, after) = rest.split_at(self.first_break(rest, width));
            rest = after.trim_start();

            let mut text = start.trim_end().to_owned();
            if !rest.is_empty() && rows.len() + 1 == most {
                text.extend([' ', ELLIPSIS]);
            }
            rows.push(Row {
                width: self.style.width(&text).ceil(),
                line: self.style.line(text),
                is_continuation: !rows.is_empty(),
            });
        }
        rows
    }

    /// Breaks before a connective if that fills half the row, or else between words, or anywhere.
    fn first_break(&self, text: &str, width: f64) -> usize {
        let mut used = 0.0;
        let overflow = text.char_indices().find(|(index, character)| {
            used += self.style.advance(*character);
            used > width && *index > 0
        });
        let Some((end, _)) = overflow else {
            return text.len();
        };

        let fitting = &text[..end];
        let connective = fitting.rfind(['∧', '∨']).filter(|index| *index > end / 2);
        let space = fitting.rfind(' ').filter(|index| *index > end / 4);
        connective.or(space).unwrap_or(end)
    }
}

/// The rows of at most `most_lines` lines, of which the last counts any that are left out.
pub fn block(lines: &[Line], width: f64, most_lines: usize, most_rows: usize) -> Vec<Row> {
    let mut shown = lines;
    let mut count = None;
    if lines.len() > most_lines {
        shown = &lines[..most_lines - 1];
        let left_out = grouped(lines.len() - shown.len());
        count = Some(Style::Note.line(format!("{ELLIPSIS} {left_out} more")));
    }

    let all = shown.iter().chain(&count);
    all.flat_map(|line| line.wrapped(width, most_rows))
        .collect()
}

pub fn extent(rows: &[Row]) -> Size {
    let widths = rows.iter().map(|row| row.indent() + row.width);
    Size::new(widths.fold(0.0, f64::max), rows.len() as f64 * ROW_HEIGHT)
}
