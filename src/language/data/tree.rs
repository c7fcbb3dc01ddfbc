//! YAML and JSON text to a tree with places. The only file that uses `serde_yaml`.
//!
//! Serde reports no places, but both parsers lend strings straight from the input, which gives
//! their offsets. A [`Cursor`] finds the rest.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::cursor::{Cursor, Role};
use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::language::brackets::{MAX_NESTING, too_deep};
use crate::language::syntax::Name;

/// Aliases may expand a file to this many values and bytes of strings beyond its own length.
const MAX_ALIAS_GROWTH: usize = 2_000_000;

/// The tab widths that editors commonly use.
const TAB_WIDTHS: [usize; 3] = [2, 4, 8];
/// Brackets in strings count too in [`check_flow_depth`], so its limit is generous.
const MAX_OPEN_BRACKETS: usize = 4 * MAX_NESTING;

const ALIAS_HELP: &str = "use `repeat` in place of nested aliases";
const NESTING_HELP: &str = "flatten it: merge repeats by multiplying their counts";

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

/// What the readers of both formats share while they descend.
struct Progress<'a> {
    cursor: Cursor<'a>,
    /// How many more values and bytes of strings may be read.
    budget: Cell<usize>,
    /// The remedy, if one of this file's limits stopped the parser. Serde's errors hold only text.
    remedy: Cell<Option<&'static str>>,
}

pub fn read(text: &str, source: SourceId, json: bool) -> Result<Node, Diagnostic> {
    let progress = Progress {
        cursor: Cursor::new(text),
        budget: Cell::new(text.len() + MAX_ALIAS_GROWTH),
        remedy: Cell::new(None),
    };
    let seed = Seed {
        text,
        source,
        progress: &progress,
        depth: 0,
        role: Role::Document,
    };
    if json {
        read_json(seed)
    } else {
        read_yaml(seed)
    }
}

fn read_json(seed: Seed) -> Result<Node, Diagnostic> {
    let mut parser = serde_json::Deserializer::from_str(seed.text);
    let result = seed
        .deserialize(&mut parser)
        .and_then(|node| parser.end().map(|()| node));

    result.map_err(|error| {
        let earlier_lines = seed
            .text
            .split_inclusive('\n')
            .take(error.line().saturating_sub(1));
        let line_start: usize = earlier_lines.map(str::len).sum();
        let at = line_start + error.column().saturating_sub(1);
        let help = "check the commas, quotes and brackets here; JSON has no comments, no NaN and \
                    no comma before a closing bracket";
        seed.malformed("JSON", &error.to_string(), at, help)
    })
}

fn read_yaml(seed: Seed) -> Result<Node, Diagnostic> {
    check_flow_depth(seed.text).map_err(|at| too_deep(seed.byte(at)))?;
    if let Some(at) = seed.text.find('\t') {
        let problem = Diagnostic::error("the tabs leave the indentation unclear");
        return Err(problem.at(seed.byte(at)).help("indent with spaces"));
    }

    let parser = serde_yaml::Deserializer::from_str(seed.text);
    seed.deserialize(parser).map_err(|error| {
        let at = error.location().map_or(0, |location| location.index());
        let cause = error.to_string();
        // `serde_yaml` has its own limit on aliases, and offers only the text to tell it by.
        let help = if cause.contains("repetition limit") {
            ALIAS_HELP
        } else {
            "check the indentation here, and quote a value that contains `:`, `#` or starts with \
             `*`, `[` or `{`"
        };
        seed.malformed("YAML", &cause, at, help)
    })
}

/// Replaces what editors put into a file, but YAML or JSON do not take: non-breaking spaces, tabs
/// and the Unicode minus.
///
/// How wide a tab is can decide what belongs to what. Tabs stay, as an error, if two widths give
/// different trees.
pub fn plain(text: String, json: bool) -> String {
    let text = replace(text, &['\u{a0}', '\u{2007}', '\u{202f}'], " ");
    let text = replace(text, &['−'], "-");
    let has_tab_indent = |line: &str| line.trim_start_matches(' ').starts_with('\t');
    if json || !text.lines().any(has_tab_indent) {
        return replace(text, &['\t'], " ");
    }

    let mut readings = TAB_WIDTHS.into_iter().filter_map(|width| {
        let expanded = expand_tabs(&text, width);
        let tree = read(&expanded, SourceId::default(), false).ok()?;
        Some((tree, expanded))
    });
    let Some((tree, expanded)) = readings.next() else {
        // No width helps, so the parser's own error is the one to show.
        return expand_tabs(&text, TAB_WIDTHS[0]);
    };
    let all_agree = readings.all(|(other, _)| tree.is_like(&other));
    if all_agree { expanded } else { text }
}

/// Copies the text only if there is something to replace.
fn replace(text: String, odd: &[char], by: &str) -> String {
    if text.contains(odd) {
        text.replace(odd, by)
    } else {
        text
    }
}

/// Indents with spaces, for tab stops `width` apart. Any other tab becomes one space.
fn expand_tabs(text: &str, width: usize) -> String {
    let mut expanded = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let rest = line.trim_start_matches([' ', '\t']);
        let mut column = 0;
        for character in line[..line.len() - rest.len()].chars() {
            column += if character == ' ' {
                1
            } else {
                width - column % width
            };
        }
        expanded += &" ".repeat(column);
        expanded += &rest.replace('\t', " ");
    }
    expanded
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
            b'[' | b'{' if depth == MAX_OPEN_BRACKETS => return Err(at),
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// Reads one value, and finds its place in the text.
#[derive(Clone, Copy)]
struct Seed<'a, 'text> {
    text: &'text str,
    source: SourceId,
    progress: &'a Progress<'text>,
    depth: usize,
    role: Role,
}

impl Seed<'_, '_> {
    fn byte(self, at: usize) -> Span {
        Span::new(self.source, at, at + 1)
    }

    fn malformed(self, format: &str, cause: &str, at: usize, help: &'static str) -> Diagnostic {
        // The span says where.
        let cause = cause.split(" at line ").next().unwrap_or(cause);
        Diagnostic::error(format!("cannot read this {format}: {cause}"))
            .at(self.byte(at))
            .help(self.progress.remedy.get().unwrap_or(help))
    }

    fn spend<E: de::Error>(self, amount: usize) -> Result<(), E> {
        let Some(left) = self.progress.budget.get().checked_sub(amount) else {
            self.progress.remedy.set(Some(ALIAS_HELP));
            return Err(E::custom(format!(
                "aliases add more than {MAX_ALIAS_GROWTH} values"
            )));
        };
        self.progress.budget.set(left);
        Ok(())
    }

    fn node(self, value: Value, place: Range<usize>) -> Node {
        Node {
            value,
            span: Span::new(self.source, place.start, place.end),
        }
    }

    /// A number or a boolean, at the cursor.
    fn bare(self, value: Value) -> Node {
        self.node(value, self.progress.cursor.pass_word())
    }

    fn inner<E: de::Error>(self, role: Role) -> Result<Self, E> {
        if self.depth >= MAX_NESTING {
            self.progress.remedy.set(Some(NESTING_HELP));
            return Err(E::custom(format!(
                "it is nested more than {MAX_NESTING} levels deep"
            )));
        }
        Ok(Self {
            depth: self.depth + 1,
            role,
            ..self
        })
    }

    fn here(self) -> Span {
        let at = self.progress.cursor.position();
        Span::new(self.source, at, at)
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_, 'de> {
    type Value = Node;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Node, D::Error> {
        self.spend(1)?;
        let cursor = &self.progress.cursor;
        let before = self.here();
        cursor.enter(self.role);

        let Some(alias) = cursor.alias(self.role) else {
            let mut node = parser.deserialize_any(self)?;
            // An omitted value has no place, and the cursor may be on a later line by now.
            if matches!(node.value, Value::Nothing) {
                node.span = before;
            }
            return Ok(node);
        };

        // The value stands at the alias, and its parts where they are written.
        cursor.move_to(alias.target);
        cursor.pass_properties();
        let node = parser.deserialize_any(self)?;
        cursor.move_to(alias.place.end);
        Ok(self.node(node.value, alias.place))
    }
}

impl<'de> Visitor<'de> for Seed<'_, 'de> {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, a string, a list or a map")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        self.progress.cursor.pass_null();
        Ok(Node {
            value: Value::Nothing,
            span: self.here(),
        })
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.visit_unit()
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node, E> {
        Ok(self.bare(Value::Text(value.to_string())))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Node, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Node, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node, E> {
        Ok(self.bare(Value::Number(value)))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Node, E> {
        self.spend(value.len().saturating_sub(1))?;
        let text = Value::Text(value.to_owned());

        // A string that is lent from the input has its address there.
        let offset = (value.as_ptr() as usize).checked_sub(self.text.as_ptr() as usize);
        Ok(match offset {
            Some(start) if start + value.len() <= self.text.len() => {
                let place = start..start + value.len();
                self.progress.cursor.pass_verbatim(&place);
                self.node(text, place)
            }
            _ => self.node(text, self.progress.cursor.pass_string(value)),
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        self.progress.cursor.pass("[");
        let mut list: Vec<Node> = Vec::new();
        while let Some(item) = items.next_element_seed(self.inner(Role::Item)?)? {
            list.push(item);
        }
        Ok(Node {
            span: list.first().map_or(self.here(), |first| first.span),
            value: Value::List(list),
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Node, A::Error> {
        self.progress.cursor.pass("{");
        let mut map: Vec<(Name, Node)> = Vec::new();
        while let Some((key, value)) =
            entries.next_entry_seed(self.inner(Role::Key)?, self.inner(Role::Value)?)?
        {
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
