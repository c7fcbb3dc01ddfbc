//! Follows a YAML or JSON parser through its text, to find the places that it does not report.
//!
//! The parser judges the syntax. If the cursor loses its way, only places are wrong, and the next
//! string that the parser lends from the text puts it right.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::Range;

/// What a value is to its parent, which decides the punctuation before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Document,
    Item,
    Key,
    Value,
}

pub struct Cursor<'a> {
    text: &'a str,
    at: Cell<usize>,
    /// Each anchor's name, and where its value starts. A name may be used again.
    anchors: RefCell<BTreeSet<(&'a str, usize)>>,
}

/// A `*name`, for which the parser reads the anchor's value again.
pub struct Alias {
    pub place: Range<usize>,
    /// Where that value starts.
    pub target: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text,
            at: Cell::new(0),
            anchors: RefCell::default(),
        }
    }

    pub fn position(&self) -> usize {
        self.at.get()
    }

    pub fn move_to(&self, at: usize) {
        self.at.set(at);
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position()..]
    }

    /// Moves on, and returns what it passed.
    fn advance(&self, bytes: usize) -> Range<usize> {
        let start = self.position();
        self.move_to(start + bytes);
        start..start + bytes
    }

    /// Moves to the first character for which `is_end` holds.
    fn advance_until(&self, is_end: impl Fn(char) -> bool) -> Range<usize> {
        let rest = self.rest();
        self.advance(rest.find(is_end).unwrap_or(rest.len()))
    }

    /// Passes a name, a number or a boolean.
    pub fn pass_word(&self) -> Range<usize> {
        self.advance_until(|c| c.is_whitespace() || ",:[]{}".contains(c))
    }

    /// Passes white space, comments and any of the `punctuation`.
    fn skip(&self, punctuation: &str) {
        loop {
            self.advance_until(|c| !c.is_whitespace() && !punctuation.contains(c));
            if !self.rest().starts_with('#') {
                return;
            }
            self.advance_until(|c| c == '\n');
        }
    }

    /// Passes `mark` if it comes next.
    pub fn pass(&self, mark: &str) {
        if self.rest().starts_with(mark) {
            self.advance(mark.len());
        }
    }

    /// Passes `mark` if it comes next, and is not just the start of a word.
    fn pass_alone(&self, mark: &str) {
        let after = self.rest().strip_prefix(mark);
        if after.is_some_and(|after| after.starts_with(char::is_whitespace)) {
            self.advance(mark.len());
        }
    }

    /// Moves to the start of the next value, past its punctuation, anchor and tag.
    pub fn enter(&self, role: Role) {
        match role {
            Role::Document => {
                self.skip("\u{feff}");
                while self.rest().starts_with('%') {
                    self.advance_until(|c| c == '\n');
                    self.skip("");
                }
                self.pass_alone("---");
            }
            Role::Item => {
                self.skip(",]}");
                self.pass_alone("-");
            }
            Role::Key => {
                self.skip(",]}");
                self.pass_alone("?");
            }
            Role::Value => {
                self.skip("");
                self.pass(":");
            }
        }
        self.pass_properties();
    }

    /// Passes anchors and tags, and notes the anchors.
    pub fn pass_properties(&self) {
        loop {
            self.skip("");
            if self.rest().starts_with('&') {
                self.pass("&");
                let name = &self.text[self.pass_word()];
                self.anchors.borrow_mut().insert((name, self.position()));
            } else if self.rest().starts_with('!') {
                self.advance_until(char::is_whitespace);
            } else {
                return;
            }
        }
    }

    /// The alias that stands for the value here, if one does. The cursor stays.
    pub fn alias(&self, role: Role) -> Option<Alias> {
        self.rest().strip_prefix('*')?;
        let place = self.pass_word();
        self.move_to(place.start);

        // In `*name : 1` the alias is only the first key of the value.
        let after = self.text[place.end..].trim_start_matches(' ');
        if role != Role::Key && after.starts_with(':') {
            return None;
        }

        let name = &self.text[place.start + 1..place.end];
        let anchors = self.anchors.borrow();
        let &(_, target) = anchors.range((name, 0)..=(name, place.start)).next_back()?;
        Some(Alias { place, target })
    }

    /// Passes a null, which may be written as nothing at all.
    pub fn pass_null(&self) {
        let word = self.pass_word();
        let is_null = ["~", "null", "Null", "NULL"].contains(&&self.text[word.clone()]);
        if !is_null {
            self.move_to(word.start);
        }
    }

    /// Passes a string that stands in the text just as it reads.
    pub fn pass_verbatim(&self, place: &Range<usize>) {
        self.move_to(place.end);
        for quote in ["\"", "'"] {
            if self.text[..place.start].ends_with(quote) {
                self.pass(quote);
            }
        }
    }

    /// Passes a string that has escapes or several lines, and returns the place of its first line.
    pub fn pass_string(&self, value: &str) -> Range<usize> {
        let place = match self.rest().chars().next() {
            Some(quote @ ('"' | '\'')) => self.pass_quoted(quote),
            _ => self.pass_words(value),
        };
        let first_line = self.text[place.clone()].lines().next().unwrap_or("");
        place.start..place.start + first_line.len()
    }

    /// Returns what is between the quotes.
    fn pass_quoted(&self, quote: char) -> Range<usize> {
        self.advance(1);
        let rest = self.rest();
        let mut characters = rest.char_indices();
        while let Some((at, character)) = characters.next() {
            let is_escape = match quote {
                '"' => character == '\\',
                _ => rest[at..].starts_with("''"),
            };
            if is_escape {
                characters.next();
            } else if character == quote {
                let inside = self.advance(at);
                self.advance(1);
                return inside;
            }
        }
        self.advance(0)
    }

    /// Passes an unquoted string, whose words stand in the text with other space between them.
    fn pass_words(&self, value: &str) -> Range<usize> {
        if self.rest().starts_with(['|', '>']) {
            self.advance_until(|c| c == '\n');
        }
        self.advance_until(|c| !c.is_whitespace());

        let start = self.position();
        for word in value.split_whitespace() {
            self.advance_until(|c| !c.is_whitespace());
            self.pass(word);
        }
        start..self.position()
    }
}
