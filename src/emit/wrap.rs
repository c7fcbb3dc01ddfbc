//! Breaks long lines of code and of comments.

/// No line is longer, unless a single name or string is.
pub const MAX_WIDTH: usize = 119;
/// What a continued line is indented by, beyond the line that it continues.
const CONTINUATION: &str = "    ";
const COMMENT: &str = "// ";

/// A language whose lines may be broken at any space outside a string.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    /// It has line comments, and no strings.
    Modest,
    Json,
}

/// A space at which a line may be broken. Lower costs read better.
struct Gap {
    position: usize,
    cost: usize,
}

pub fn wrapped(text: String, syntax: Syntax) -> String {
    if !text.lines().any(is_too_long) {
        return text;
    }

    let mut out = String::with_capacity(text.len() + text.len() / 8);
    for line in text.lines() {
        let code = line.trim_start();
        let indent = &line[..line.len() - code.len()];
        match code.split_once(COMMENT) {
            _ if !is_too_long(line) => push_line(&mut out, &[line]),
            Some((code, comment)) if syntax == Syntax::Modest => {
                push_comment(&mut out, indent, comment);
                push_code(&mut out, indent, code.trim_end());
            }
            _ => push_code(&mut out, indent, code),
        }
    }
    out
}

fn is_too_long(line: &str) -> bool {
    line.len() > MAX_WIDTH && line.chars().count() > MAX_WIDTH
}

fn push_line(out: &mut String, parts: &[&str]) {
    out.extend(parts.iter().copied());
    out.push('\n');
}

/// The words of `text` in lines of at most `width` characters.
pub fn paragraph(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + 1 + word.chars().count() <= width => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

fn push_comment(out: &mut String, indent: &str, comment: &str) {
    let text = comment.trim_start();
    let hanging = &comment[..comment.len() - text.len()];
    let width = MAX_WIDTH.saturating_sub(indent.len() + COMMENT.len() + hanging.len());
    for line in paragraph(text, width) {
        push_line(out, &[indent, COMMENT, hanging, &line]);
    }
}

/// Fills each line up to the cheapest gap in its second half, or else up to the last that fits.
fn push_code(out: &mut String, indent: &str, code: &str) {
    let gaps = gaps(code);
    let mut gaps = &gaps[..];
    let mut start = 0;
    let mut continuation = "";

    while start < code.len() {
        let room = MAX_WIDTH.saturating_sub(indent.len() + continuation.len());
        let fitting = gaps.partition_point(|gap| gap.position <= start + room);
        let early = gaps.partition_point(|gap| gap.position < start + room / 2);
        let candidates = if early < fitting {
            early..fitting
        } else {
            fitting.saturating_sub(1)..fitting.max(1).min(gaps.len())
        };
        let cheapest = candidates.rev().min_by_key(|index| gaps[*index].cost);

        let mut end = code.len();
        if let Some(index) = cheapest.filter(|_| code.len() - start > room) {
            end = gaps[index].position;
            gaps = &gaps[index + 1..];
        }
        push_line(out, &[indent, continuation, &code[start..end]]);
        start = end + 1;
        continuation = CONTINUATION;
    }
}

/// A gap costs more the deeper in brackets it lies, and the more tightly its neighbours bind.
fn gaps(code: &str) -> Vec<Gap> {
    const COST_OF_DEPTH: usize = 3;
    const COST_WITHIN_A_TERM: usize = 12;

    let bytes = code.as_bytes();
    let mut gaps = Vec::new();
    let mut depth: usize = 0;
    let mut is_in_string = false;
    let mut is_escaped = false;
    for (position, byte) in bytes.iter().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' if is_in_string => is_escaped = true,
            b'"' => is_in_string = !is_in_string,
            _ if is_in_string => {}
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b' ' if position > 0 => {
                let binding = match (bytes[position - 1], &bytes[position + 1..]) {
                    (b',' | b';', _) | (_, [b'|', b'|', ..] | [b'?' | b':', b' ', ..]) => 0,
                    (_, [b'&', b'&', ..]) => 1,
                    (_, [b'+' | b'-', b' ', ..]) => 2,
                    _ => COST_WITHIN_A_TERM,
                };
                let cost = COST_OF_DEPTH * depth + binding;
                gaps.push(Gap { position, cost });
            }
            _ => {}
        }
    }
    gaps
}
