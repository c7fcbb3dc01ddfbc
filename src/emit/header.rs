//! What the opening comment of every emitted file says.

use crate::automaton::Automaton;
use crate::digits::exact;
use crate::text::shell_word;

pub struct Header {
    pub source: String,
    pub file: String,
    /// Such as "composed, singular".
    pub class: String,
    pub time_bound: String,
    pub cut_off: String,
}

impl Header {
    pub fn new(automaton: &Automaton, source: &str, file: &str) -> Self {
        Self {
            source: comment(source),
            file: shell_word(&comment(file)),
            class: format!("{}, {}", automaton.scheduling, automaton.class()),
            time_bound: exact(automaton.time_bound.hours),
            cut_off: exact(automaton.time_bound.cut_off),
        }
    }
}

/// Makes the user's text safe in a line comment: it can neither end the line nor continue it.
pub fn comment(text: &str) -> String {
    let harmless = |character: char| match character {
        _ if character.is_control() => ' ',
        // Line and paragraph separators, marks that change the direction of text, and
        // noncharacters, which XML forbids.
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => ' ',
        // At the end of a line, C++ would join the next one to the comment.
        '\\' => '/',
        _ => character,
    };
    text.chars().map(harmless).collect()
}
