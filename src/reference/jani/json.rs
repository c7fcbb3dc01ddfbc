//! JSON values that know their place. A value is parsed one level at a time, when it is looked into.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::diagnostic::{Diagnostic, SourceId, Span, suggest};

pub type Read<T> = Result<T, Diagnostic>;

#[derive(Clone, Copy)]
pub struct Json<'a> {
    pub text: &'a str,
    pub span: Span,
}

pub struct Object<'a> {
    whole: Json<'a>,
    members: BTreeMap<String, &'a RawValue>,
}

/// Keeps a repeated key, which a map would drop.
struct Members;

impl<'a> Visitor<'a> for Members {
    type Value = Vec<(String, &'a RawValue)>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str, source: SourceId) -> Read<Self> {
        let whole = Self {
            text,
            span: Span::new(source, 0, text.len()),
        };
        serde_json::from_str(text)
            .map(|raw| whole.part(raw))
            .map_err(|error| {
                let line: usize = text
                    .split_inclusive('\n')
                    .take(error.line().saturating_sub(1))
                    .map(str::len)
                    .sum();
                let at = line + error.column().saturating_sub(1);
                Diagnostic::error(format!("this is not JSON: {error}"))
                    .at(Span::new(source, at, at + 1))
                    .help("check the commas and brackets here")
            })
    }

    fn part(self, raw: &'a RawValue) -> Self {
        let start = self.span.start + (raw.get().as_ptr() as usize - self.text.as_ptr() as usize);
        Self {
            text: raw.get(),
            span: Span {
                start,
                end: start + raw.get().len(),
                ..self.span
            },
        }
    }

    pub fn fail<T>(self, message: impl Into<String>) -> Read<T> {
        Err(Diagnostic::error(message).at(self.span).help(
            "the manual's page on the reference simulator lists the part of JANI that it reads",
        ))
    }

    pub fn to<T: Deserialize<'a>>(self, what: &str) -> Read<T> {
        serde_json::from_str(self.text).or_else(|_| self.fail(format!("expected {what}")))
    }

    pub fn string(self) -> Read<String> {
        self.to("a string")
    }

    pub fn list(self) -> Read<Vec<Self>> {
        Ok(self
            .to::<Vec<&RawValue>>("a list")?
            .into_iter()
            .map(|raw| self.part(raw))
            .collect())
    }

    pub fn object(self) -> Read<Object<'a>> {
        let written = serde_json::Deserializer::from_str(self.text).deserialize_map(Members);
        let mut members = BTreeMap::new();
        for (key, raw) in written.or_else(|_| self.fail("expected an object"))? {
            if members.contains_key(&key) {
                let problem = Diagnostic::error(format!("the member `{key}` is given twice"));
                return Err(problem.at(self.part(raw).span).help("keep one of the two"));
            }
            members.insert(key, raw);
        }
        Ok(Object {
            whole: self,
            members,
        })
    }

    /// An object with no other members than `known`, comments and extensions, so that none is ignored.
    pub fn object_of(self, known: &[&str]) -> Read<Object<'a>> {
        let object = self.object()?;
        match object.members.iter().find(|(key, _)| {
            !known.contains(&key.as_str()) && *key != "comment" && !key.starts_with("x-")
        }) {
            Some((key, raw)) => Err(Diagnostic::error(format!(
                "the member `{key}` is not supported here"
            ))
            .at(self.part(raw).span)
            .help(suggest(key, known, "the supported ones are"))),
            None => Ok(object),
        }
    }
}

impl<'a> Object<'a> {
    pub fn optional(&self, key: &str) -> Option<Json<'a>> {
        self.members.get(key).map(|raw| self.whole.part(raw))
    }

    pub fn get(&self, key: &str) -> Read<Json<'a>> {
        self.optional(key)
            .map_or_else(|| self.whole.fail(format!("`{key}` is missing")), Ok)
    }

    /// An absent list is empty.
    pub fn list(&self, key: &str) -> Read<Vec<Json<'a>>> {
        self.optional(key).map_or(Ok(Vec::new()), Json::list)
    }

    /// The expression in a member like `"guard": {"exp": ...}`.
    pub fn wrapped(&self, key: &str) -> Read<Option<Json<'a>>> {
        self.optional(key)
            .map(|member| member.object_of(&["exp"])?.get("exp"))
            .transpose()
    }

    /// The `op` of an expression, or nothing.
    pub fn operator(&self) -> String {
        self.optional("op")
            .and_then(|op| op.string().ok())
            .unwrap_or_default()
    }
}
