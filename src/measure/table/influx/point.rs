//! One line of line protocol: `measurement,tag=text field=value time`.
//!
//! A backslash escapes a comma, a space, an equals sign or another backslash in a name, and stands
//! for itself before anything else. Quotes mean something only around a field's value.

use std::borrow::Cow;

const NAME_ESCAPES: &[u8] = b", =\\";
const STRING_ESCAPES: &[u8] = b"\"\\";

/// A key with its value.
pub type Pair<'a> = (Cow<'a, str>, Cow<'a, str>);

pub struct Point<'a> {
    pub measurement: Cow<'a, str>,
    /// Sorted, since their order means nothing.
    pub tags: Vec<Pair<'a>>,
    /// A string is without its quotes, and an integer without its `i` or `u`.
    pub fields: Vec<Pair<'a>>,
    pub time: Option<i64>,
}

impl<'a> Point<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        let mut scanner = Scanner { rest: line };
        let measurement = scanner.until(b", ", NAME_ESCAPES);

        let mut tags = Vec::new();
        while scanner.mark(',').is_some() {
            let key = scanner.key()?;
            tags.push((key, scanner.until(b", ", NAME_ESCAPES)));
        }
        tags.sort();

        scanner.mark(' ')?;
        scanner.rest = scanner.rest.trim_start();
        let mut fields = vec![scanner.field()?];
        while scanner.mark(',').is_some() {
            fields.push(scanner.field()?);
        }

        let time = match scanner.rest {
            "" => None,
            rest => Some(rest.strip_prefix(' ')?.trim().parse().ok()?),
        };
        Some(Self {
            measurement,
            tags,
            fields,
            time,
        })
    }
}

struct Scanner<'a> {
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    /// Takes this mark, or fails.
    fn mark(&mut self, mark: char) -> Option<()> {
        self.rest = self.rest.strip_prefix(mark)?;
        Some(())
    }

    /// The text up to the first of `ends` that is not escaped. All marks are ASCII.
    fn until(&mut self, ends: &[u8], escapes: &[u8]) -> Cow<'a, str> {
        let bytes = self.rest.as_bytes();
        let mut unescaped = String::new();
        let mut copied = 0;
        let mut at = 0;
        while at < bytes.len() && !ends.contains(&bytes[at]) {
            if bytes[at] == b'\\' && bytes.get(at + 1).is_some_and(|next| escapes.contains(next)) {
                unescaped += &self.rest[copied..at];
                at += 1;
                copied = at;
            }
            at += 1;
        }

        let last_piece = &self.rest[copied..at];
        self.rest = &self.rest[at..];
        match copied {
            0 => last_piece.into(),
            _ => (unescaped + last_piece).into(),
        }
    }

    /// Takes a key and the `=` after it.
    fn key(&mut self) -> Option<Cow<'a, str>> {
        let key = self.until(b", =", NAME_ESCAPES);
        self.mark('=')?;
        Some(key)
    }

    fn field(&mut self) -> Option<Pair<'a>> {
        let key = self.key()?;
        if self.mark('"').is_some() {
            let text = self.until(b"\"", STRING_ESCAPES);
            self.mark('"')?;
            return Some((key, text));
        }

        let end = self.rest.find([',', ' ']).unwrap_or(self.rest.len());
        let (value, rest) = self.rest.split_at(end);
        self.rest = rest;
        let value = match value.strip_suffix(['i', 'u']) {
            Some(digits) if digits.parse::<i128>().is_ok() => digits,
            _ => value,
        };
        Some((key, value.into()))
    }
}
