//! A remedy that names settings, which each front end spells in its own way.

use serde_json::json;

use crate::text::shell_word;

/// How the user gives a setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// `--time-unit ms`, on the command line.
    Flag,
    /// `time_unit = ms`, in a `series`.
    Field,
    /// `time_unit="ms"`, in Python.
    Keyword,
}

/// Something that the user can set, perhaps with the value to give it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    /// With `_` between its words.
    name: &'static str,
    value: Value,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Value {
    Open,
    On,
    Text(String),
}

impl Setting {
    /// One that takes a value.
    pub const fn named(name: &'static str) -> Self {
        let value = Value::Open;
        Self { name, value }
    }

    /// One that is on or off.
    pub const fn switch(name: &'static str) -> Self {
        let value = Value::On;
        Self { name, value }
    }

    pub fn to(self, value: impl ToString) -> Self {
        let value = Value::Text(value.to_string());
        Self { value, ..self }
    }

    fn spelled(&self, spelling: Spelling) -> String {
        let name = self.name;
        let flag = || format!("--{}", name.replace('_', "-"));
        let is_word = |text: &str| text.chars().all(char::is_alphanumeric);
        match (spelling, &self.value) {
            (Spelling::Flag, Value::Open | Value::On) => flag(),
            (Spelling::Flag, Value::Text(text)) => format!("{} {}", flag(), shell_word(text)),
            (Spelling::Field | Spelling::Keyword, Value::Open) => format!("`{name}`"),
            (Spelling::Field, Value::On) => format!("`{name} = true`"),
            (Spelling::Field, Value::Text(text)) if is_word(text) => format!("`{name} = {text}`"),
            (Spelling::Field, Value::Text(text)) => format!("`{name} = \"{text}\"`"),
            (Spelling::Keyword, Value::On) => format!("`{name}=True`"),
            // A string in JSON is one in Python too.
            (Spelling::Keyword, Value::Text(text)) => format!("`{name}={}`", json!(text)),
        }
    }
}

/// What to do about a problem: words, with settings among them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remedy(Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Piece {
    Words(String),
    Setting(Setting),
}

impl Remedy {
    /// Each `{}` in the `template` stands for the next of the `settings`.
    pub fn new<const N: usize>(template: &'static str, settings: [Setting; N]) -> Self {
        debug_assert_eq!(template.matches("{}").count(), N, "{template}");
        let mut settings = settings.into_iter();
        let mut pieces = Vec::new();
        for words in template.split("{}") {
            pieces.push(Piece::Words(words.to_owned()));
            pieces.extend(settings.next().map(Piece::Setting));
        }
        Self(pieces)
    }

    /// This, and directly after it `more`.
    pub fn then(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    pub fn has_settings(&self) -> bool {
        self.0
            .iter()
            .any(|piece| matches!(piece, Piece::Setting(_)))
    }

    pub fn spelled(&self, spelling: Spelling) -> String {
        let text = |piece: &Piece| match piece {
            Piece::Words(words) => words.clone(),
            Piece::Setting(setting) => setting.spelled(spelling),
        };
        self.0.iter().map(text).collect()
    }
}

impl<T: Into<String>> From<T> for Remedy {
    fn from(words: T) -> Self {
        Self(vec![Piece::Words(words.into())])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_front_end_has_its_spelling() {
        let settings = [
            Setting::switch("per_interval"),
            Setting::named("where").to("A b=--c"),
            Setting::named("column").to(2),
        ];
        let remedy = Remedy::new("{}, {} or {}", settings);
        assert_eq!(
            [Spelling::Flag, Spelling::Field, Spelling::Keyword].map(|it| remedy.spelled(it)),
            [
                "--per-interval, --where 'A b=--c' or --column 2",
                "`per_interval = true`, `where = \"A b=--c\"` or `column = 2`",
                "`per_interval=True`, `where=\"A b=--c\"` or `column=\"2\"`",
            ]
        );
    }
}
