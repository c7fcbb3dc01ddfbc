//! JSON values that know their place in the file, so that an error can point at one.
//!
//! A value stays a slice of the text, and is parsed one level at a time when it is looked into.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::diagnostic::{Diagnostic, SourceId, Span, suggest};

pub type Read<T> = Result<T, Diagnostic>;

const SEE_MANUAL: &str =
    "the manual's page on the reference simulator lists the part of JANI that it reads";

#[derive(Clone, Copy)]
pub struct Json<'a> {
    /// The value as written. A string includes its quotes.
    pub text: &'a str,
    pub span: Span,
}

pub struct Object<'a> {
    whole: Json<'a>,
    members: BTreeMap<String, &'a RawValue>,
}

/// Reads an object's members as a list. A map would silently drop one of two with the same key.
struct MemberList;

impl<'a> Visitor<'a> for MemberList {
    type Value = Vec<(String, &'a RawValue)>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some(member) = map.next_entry()? {
            members.push(member);
        }
        Ok(members)
    }
}

impl<'a> Json<'a> {
    /// Checks that all of `text` is JSON.
    pub fn parse(text: &'a str, source: SourceId) -> Read<Self> {
        let file = Self {
            text,
            span: Span::new(source, 0, text.len()),
        };
        match serde_json::from_str(text) {
            Ok(raw) => Ok(file.part(raw)),
            Err(error) => Err(not_json(text, source, &error)),
        }
    }

    pub fn fail<T>(self, message: impl Into<String>) -> Read<T> {
        Err(Diagnostic::error(message).at(self.span).help(SEE_MANUAL))
    }

    /// Whether this is the string `word`, written without escapes.
    pub fn is_word(self, word: &str) -> bool {
        let after_quote = self.text.strip_prefix('"');
        after_quote.and_then(|rest| rest.strip_suffix('"')) == Some(word)
    }

    /// `expected` describes a `T` for the error message.
    pub fn deserialize<T: Deserialize<'a>>(self, expected: &str) -> Read<T> {
        serde_json::from_str(self.text).or_else(|_| self.fail(format!("expected {expected}")))
    }

    pub fn string(self) -> Read<String> {
        self.deserialize("a string")
    }

    pub fn list(self) -> Read<Vec<Self>> {
        let items: Vec<&RawValue> = self.deserialize("a list")?;
        Ok(items.into_iter().map(|raw| self.part(raw)).collect())
    }

    pub fn object(self) -> Read<Object<'a>> {
        let mut deserializer = serde_json::Deserializer::from_str(self.text);
        let Ok(written) = deserializer.deserialize_map(MemberList) else {
            return self.fail("expected an object");
        };

        let mut members = BTreeMap::new();
        for (key, raw) in written {
            if members.contains_key(&key) {
                let error = Diagnostic::error(format!("the member `{key}` is given twice"));
                return Err(error.at(self.part(raw).span).help("keep one of the two"));
            }
            members.insert(key, raw);
        }
        Ok(Object {
            whole: self,
            members,
        })
    }

    /// An object whose members are all `known`, so that none with a meaning is ignored. Comments
    /// and extensions, whose keys start with `x-`, are allowed too.
    pub fn object_of(self, known: &[&str]) -> Read<Object<'a>> {
        let object = self.object()?;

        for (key, raw) in &object.members {
            let is_annotation = key == "comment" || key.starts_with("x-");
            if !is_annotation && !known.contains(&key.as_str()) {
                let error = Diagnostic::error(format!("the member `{key}` is not supported here"));
                let help = suggest(key, known, "the supported ones are");
                return Err(error.at(self.part(raw).span).help(help));
            }
        }
        Ok(object)
    }

    /// A value that was parsed out of this one. It borrows the same text, so its address gives its
    /// place.
    fn part(self, raw: &'a RawValue) -> Self {
        let text = raw.get();
        let offset = text.as_ptr().addr() - self.text.as_ptr().addr();
        let start = self.span.start + offset;
        Self {
            text,
            span: Span::new(self.span.source, start, start + text.len()),
        }
    }
}

impl<'a> Object<'a> {
    pub fn optional(&self, key: &str) -> Option<Json<'a>> {
        self.members.get(key).map(|raw| self.whole.part(raw))
    }

    pub fn get(&self, key: &str) -> Read<Json<'a>> {
        match self.optional(key) {
            Some(member) => Ok(member),
            None => self.whole.fail(format!("`{key}` is missing")),
        }
    }

    /// An absent list is empty.
    pub fn list(&self, key: &str) -> Read<Vec<Json<'a>>> {
        self.optional(key).map_or(Ok(Vec::new()), Json::list)
    }

    /// Whether a member is present, with any value but `false`.
    pub fn has_flag(&self, key: &str) -> bool {
        self.optional(key).is_some_and(|flag| flag.text != "false")
    }

    /// The expression in an optional member like `"guard": {"exp": ...}`.
    pub fn wrapped(&self, key: &str) -> Read<Option<Json<'a>>> {
        self.optional(key)
            .map(|member| member.object_of(&["exp"])?.get("exp"))
            .transpose()
    }

    /// The `op` of an expression. Empty if it has none.
    pub fn operator(&self) -> String {
        self.optional("op")
            .and_then(|op| op.string().ok())
            .unwrap_or_default()
    }
}

fn not_json(text: &str, source: SourceId, error: &serde_json::Error) -> Diagnostic {
    // serde_json counts lines and columns from 1.
    let line_start: usize = text
        .split_inclusive('\n')
        .take(error.line().saturating_sub(1))
        .map(str::len)
        .sum();
    let start = line_start + error.column().saturating_sub(1);

    Diagnostic::error(format!("this is not JSON: {error}"))
        .at(Span::new(source, start, start + 1))
        .help("check the commas and brackets here")
}
