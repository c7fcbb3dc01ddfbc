//! Names the formats that are not read, so that a refusal can say what the file is.

use serde::de::IgnoredAny;

use crate::diagnostic::Diagnostic;

const CONVERT: &str = "convert it to CSV, with a row for each reading";
const SAVE: &str = "save it as .xlsx or CSV";
const UNPACK: &str = "unpack it first";

/// How each kind of file starts, what it is, and the remedy.
const SIGNATURES: [(&[u8], &str, &str); 12] = [
    (
        b"\xd0\xcf\x11\xe0",
        "an .xls workbook, or another Office file that is old or has a password",
        SAVE,
    ),
    (b"\x1f\x8b", "a gzip archive", UNPACK),
    (b"\xfd7zXZ", "an xz archive", UNPACK),
    (b"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"%PDF-", "a PDF document", "export the readings as CSV"),
    (b"PAR1\x15", "a Parquet file", CONVERT),
    (b"\x89HDF", "an HDF5 file", CONVERT),
    (b"\x93NUMPY", "a NumPy array", CONVERT),
    (b"MATLAB 5.0 MAT", "a MATLAB file", CONVERT),
    (b"MATLAB 7.3 MAT", "a MATLAB file", CONVERT),
    (b"SQLite format 3", "an SQLite database", CONVERT),
];
/// The first member of an OpenDocument archive, which is stored unpacked.
const OPEN_DOCUMENT: &[u8] = b"mimetypeapplication/vnd.oasis.opendocument";
/// The name of a zip archive's first member starts here.
const FIRST_MEMBER_OFFSET: usize = 30;

fn not_read(format: &str, help: &str) -> Diagnostic {
    Diagnostic::error(format!("it is {format}, which is not read")).help(help)
}

/// Fails for a file whose first bytes are those of another format.
pub fn check_signature(start: &[u8]) -> Result<(), Diagnostic> {
    let first_member = start.get(FIRST_MEMBER_OFFSET..).unwrap_or_default();
    if first_member.starts_with(OPEN_DOCUMENT) {
        return Err(not_read("an OpenDocument file (.ods)", SAVE));
    }
    match SIGNATURES.iter().find(|(mark, ..)| start.starts_with(mark)) {
        Some((_, format, help)) => Err(not_read(format, help)),
        None => Ok(()),
    }
}

/// Fails for text that is no table. `lines` are those of `start`, without blank ones.
pub fn check_text(start: &str, lines: &[&str]) -> Result<(), Diagnostic> {
    // An instrument may leave control bytes in a title, but not all over a table.
    let has_control = |line: &&&str| line.bytes().any(|byte| byte < b'\t');
    if lines.iter().filter(has_control).count() * 2 > lines.len() {
        let help = "unpack it if it is compressed, or save it as CSV or .xlsx";
        return Err(Diagnostic::error("it is neither text nor an .xlsx workbook").help(help));
    }

    let start = start.trim_start();
    if is_json(start) {
        return Err(not_read("JSON", CONVERT));
    }
    if is_markup(start, lines) {
        let lower = start.to_lowercase();
        return Err(if lower.contains("<html") || lower.contains("<table") {
            not_read("a page of HTML or XML, as some .xls files are", SAVE)
        } else {
            not_read("XML other than Green Button's", CONVERT)
        });
    }
    if start.starts_with("100,NEM13") {
        let help = "ask for the meter's interval data, in NEM12";
        return Err(not_read("NEM13, with a meter's totals for billing", help));
    }
    Ok(())
}

/// One value or several, of which the last may be cut off. A table below them makes it no JSON.
fn is_json(start: &str) -> bool {
    if !start.starts_with(['{', '[']) {
        return false;
    }
    let mut values = serde_json::Deserializer::from_str(start).into_iter::<IgnoredAny>();
    values.find_map(Result::err).is_none_or(|it| it.is_eof())
}

/// A table may have tags above it, or headings like `<DATE>`, but not in most of its lines.
fn is_markup(start: &str, lines: &[&str]) -> bool {
    let tagged = lines.iter().filter(|line| line.contains('<'));
    start.starts_with('<') && tagged.count() * 2 > lines.len()
}
