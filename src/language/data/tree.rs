//! YAML and JSON text to a tree with places. The only file that uses `serde_yaml`.
//!
//! Serde reports no places, but both parsers lend strings straight from the input, which gives their
//! offsets. Any other scalar is the next token after the last known place.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::language::brackets::{MAX_NESTING, too_deep};
use crate::language::syntax::Name;

/// Aliases may expand a file to this many values and bytes of strings beyond its own length.
const MAX_ALIAS_GROWTH: usize = 2_000_000;

pub struct Node {
    pub value: Value,
    pub span: Span,
}

pub enum Value {
    Nothing,
    Number(f64),
    Text(String),
    List(Vec<Node>),
    /// In the order written, with any repeated keys.
    Map(Vec<(Name, Node)>),
}

pub fn read(text: &str, source: SourceId, json: bool) -> Result<Node, Diagnostic> {
    let (cursor, budget) = (Cell::new(0), Cell::new(text.len() + MAX_ALIAS_GROWTH));
    let place = |at: usize| Span::new(source, at, at + 1);
    if json {
        let mut parser = serde_json::Deserializer::from_str(text);
        let seed = Seed {
            text,
            source,
            cursor: &cursor,
            budget: &budget,
            depth: 0,
        };
        return seed
            .deserialize(&mut parser)
            .and_then(|node| parser.end().map(|()| node))
            .map_err(|error| {
                let line: usize = text
                    .split_inclusive('\n')
                    .take(error.line().saturating_sub(1))
                    .map(str::len)
                    .sum();
                malformed(
                    "JSON",
                    &error.to_string(),
                    place(line + error.column().saturating_sub(1)),
                )
            });
    }
    check_flow_depth(text).map_err(|at| too_deep(place(at)))?;
    if let Some(at) = text.find('\t') {
        return Err(Diagnostic::error("the tabs leave the indentation unclear")
            .at(place(at))
            .help("indent with spaces"));
    }
    let seed = Seed {
        text,
        source,
        cursor: &cursor,
        budget: &budget,
        depth: 0,
    };
    seed.deserialize(serde_yaml::Deserializer::from_str(text))
        .map_err(|error| {
            malformed(
                "YAML",
                &error.to_string(),
                place(error.location().map_or(0, |location| location.index())),
            )
        })
}

fn malformed(format: &str, cause: &str, span: Span) -> Diagnostic {
    let help = if cause.contains("repetition limit") || cause.contains("aliases") {
        "use `repeat` in place of nested aliases"
    } else if cause.contains("levels deep") {
        "flatten it: merge repeats by multiplying their counts"
    } else if format == "YAML" {
        "check the indentation here, and quote a value that contains `:`, `#` or starts with `*`, `[` or `{`"
    } else {
        "check the commas, quotes and brackets here; JSON has no comments, no NaN and no comma before a closing bracket"
    };
    let cause = cause.split(" at line ").next().unwrap_or(cause);
    Diagnostic::error(format!("cannot read this {format}: {cause}"))
        .at(span)
        .help(help)
}

/// Replaces what editors put into a file, but YAML or JSON do not take: non-breaking spaces, tabs and the Unicode minus.
///
/// How wide a tab is can decide what belongs to what. They stay, as an error, if two widths give different trees.
pub fn plain(text: String, json: bool) -> String {
    let replace = |text: String, odd: &[char], by| {
        if text.contains(odd) {
            text.replace(odd, by)
        } else {
            text
        }
    };
    let text = replace(
        replace(text, &['\u{a0}', '\u{2007}', '\u{202f}'], " "),
        &['−'],
        "-",
    );
    if json
        || !text
            .lines()
            .any(|line| line.trim_start_matches(' ').starts_with('\t'))
    {
        return replace(text, &['\t'], " ");
    }
    let expanded = |width: usize| -> String {
        let line = |line: &str| {
            let (indent, rest) =
                line.split_at(line.len() - line.trim_start_matches([' ', '\t']).len());
            let column = indent.chars().fold(0, |column, c| {
                if c == ' ' {
                    column + 1
                } else {
                    (column / width + 1) * width
                }
            });
            " ".repeat(column) + &rest.replace('\t', " ")
        };
        text.split_inclusive('\n').map(line).collect()
    };
    let mut readable = [2, 4, 8]
        .into_iter()
        .map(expanded)
        .filter_map(|text| Some((read(&text, SourceId::default(), false).ok()?, text)));
    match readable.next() {
        Some((tree, plain)) if readable.all(|(other, _)| tree.is_like(&other)) => plain,
        Some(_) => text.clone(),
        None => expanded(2),
    }
}

impl Node {
    /// Equal but for places.
    fn is_like(&self, other: &Self) -> bool {
        match (&self.value, &other.value) {
            (Value::Nothing, Value::Nothing) | (Value::Number(_), Value::Number(_)) => true,
            (Value::Text(one), Value::Text(other)) => one == other,
            (Value::List(one), Value::List(other)) => {
                one.len() == other.len()
                    && one.iter().zip(other).all(|(one, other)| one.is_like(other))
            }
            (Value::Map(one), Value::Map(other)) => {
                one.len() == other.len()
                    && one
                        .iter()
                        .zip(other)
                        .all(|(one, other)| one.1.is_like(&other.1))
            }
            _ => false,
        }
    }
}

/// The YAML scanner takes quadratic time on open brackets, before any limit of ours applies.
fn check_flow_depth(text: &str) -> Result<(), usize> {
    let mut depth = 0_usize;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'[' | b'{' if depth == 4 * MAX_NESTING => return Err(at),
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Seed<'a> {
    text: &'a str,
    source: SourceId,
    /// The end of the last scalar.
    cursor: &'a Cell<usize>,
    budget: &'a Cell<usize>,
    depth: usize,
}

impl Seed<'_> {
    fn spend<E: de::Error>(self, amount: usize) -> Result<(), E> {
        let left = self.budget.get().checked_sub(amount);
        self.budget.set(left.ok_or_else(|| {
            E::custom(format!("aliases add more than {MAX_ALIAS_GROWTH} values"))
        })?);
        Ok(())
    }

    fn node(self, value: Value, start: usize, end: usize) -> Node {
        self.cursor.set(end);
        Node {
            value,
            span: Span::new(self.source, start, end),
        }
    }

    fn next_token(self, value: Value) -> Node {
        let mut rest = &self.text[self.cursor.get()..];
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || ":,[]{}\"'".contains(c));
            if let Some(item) = rest.strip_prefix("- ") {
                rest = item;
            } else if rest.starts_with('#') {
                rest = rest.split_once('\n').map_or("", |(_, after)| after);
            } else {
                break;
            }
        }
        let start = self.text.len() - rest.len();
        let length = rest
            .find(|c: char| ",]}\n\"#".contains(c))
            .unwrap_or(rest.len());
        self.node(value, start, start + rest[..length].trim_end().len())
    }

    fn inner<E: de::Error>(self) -> Result<Self, E> {
        if self.depth >= MAX_NESTING {
            return Err(E::custom(format!(
                "it is nested more than {MAX_NESTING} levels deep"
            )));
        }
        Ok(Self {
            depth: self.depth + 1,
            ..self
        })
    }

    fn here(self) -> Span {
        Span::new(self.source, self.cursor.get(), self.cursor.get())
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'de> {
    type Value = Node;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Node, D::Error> {
        self.spend(1)?;
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Seed<'de> {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, a string, a list or a map")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node {
            value: Value::Nothing,
            span: self.here(),
        })
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.visit_unit()
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node, E> {
        Ok(self.next_token(Value::Text(value.to_string())))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Node, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Node, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node, E> {
        Ok(self.next_token(Value::Number(value)))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Node, E> {
        self.spend(value.len().saturating_sub(1))?;
        let text = Value::Text(value.to_owned());
        Ok(
            match (value.as_ptr() as usize).checked_sub(self.text.as_ptr() as usize) {
                Some(start) if start + value.len() <= self.text.len() => {
                    self.node(text, start, start + value.len())
                }
                _ => self.next_token(text),
            },
        )
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        let mut list: Vec<Node> = Vec::new();
        while let Some(item) = items.next_element_seed(self.inner()?)? {
            list.push(item);
        }
        Ok(Node {
            span: list.first().map_or(self.here(), |first| first.span),
            value: Value::List(list),
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Node, A::Error> {
        let mut map: Vec<(Name, Node)> = Vec::new();
        while let Some((key, value)) = entries.next_entry_seed(self.inner()?, self.inner()?)? {
            let text = match key.value {
                Value::Text(text) => text,
                Value::Number(number) => number.to_string(),
                _ => return Err(de::Error::custom("a key must be a name")),
            };
            map.push((
                Name {
                    text,
                    span: key.span,
                },
                value,
            ));
        }
        Ok(Node {
            span: map.first().map_or(self.here(), |(key, _)| key.span),
            value: Value::Map(map),
        })
    }
}
