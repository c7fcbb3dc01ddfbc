//! Characters that stand for ASCII ones in numbers, times and headings.

use std::borrow::Cow;

/// Unicode's full-width forms lie this far above the ASCII characters, in the same order.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;

/// With full-width characters, other minus signs and other spaces as their ASCII forms.
pub fn to_ascii_forms(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }

    let ascii_form = |c: char| match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - FULL_WIDTH_OFFSET).unwrap_or(c),
        '−' | '–' | '‐' | '‑' => '-',
        '’' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    text.chars().map(ascii_form).collect()
}
