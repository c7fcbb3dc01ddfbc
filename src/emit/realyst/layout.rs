//! Breaks the lines of a C++ file that are too long.

/// The most characters in a line. Only a longer identifier or number exceeds it.
const WIDTH: usize = 119;
const COMMENT: &str = "// ";
/// Deeper than the start of any row.
const CONTINUATION: &str = "    ";

/// No string in the file holds a space or `//`, so the code can be broken at any space.
pub fn wrapped(text: &str) -> String {
    let mut lines = String::with_capacity(text.len());
    for line in text.lines() {
        if line.chars().count() <= WIDTH {
            lines.extend([line, "\n"]);
            continue;
        }

        // A comment at the end of a line moves above it.
        let (code, comment) = line.split_once(COMMENT).unwrap_or((line, ""));
        let indent = &code[..code.len() - code.trim_start().len()];
        add_comment(&mut lines, indent, comment);
        add_code(&mut lines, code.trim_end());
    }
    lines
}

fn add_comment(lines: &mut String, indent: &str, mut rest: &str) {
    let room = WIDTH - indent.len() - COMMENT.len();
    while !rest.is_empty() {
        let end = match rest.char_indices().nth(room) {
            Some((end, _)) => rest[..end].rfind(' ').unwrap_or(end),
            None => rest.len(),
        };
        lines.extend([indent, COMMENT, &rest[..end], "\n"]);
        rest = rest[end..].trim_start();
    }
}

/// Breaks between the entries of a list where it can.
fn add_code(lines: &mut String, mut rest: &str) {
    let mut indent = "";
    while !rest.is_empty() {
        let end = match rest.char_indices().nth(WIDTH - indent.len()) {
            Some((end, _)) => {
                let between_entries = rest[..end].rfind("}, ").map(|at| at + "},".len());
                let comma = || rest[..end].rfind(", ").or_else(|| rest.find(", "));
                let between_cells = || comma().map(|at| at + ",".len());
                between_entries.or_else(between_cells).unwrap_or(rest.len())
            }
            None => rest.len(),
        };
        lines.extend([indent, &rest[..end], "\n"]);
        rest = rest[end..].trim_start();
        indent = CONTINUATION;
    }
}
