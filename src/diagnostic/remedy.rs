//! A remedy that names settings, which each front end spells in its own way.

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
    /// One text, or several for a setting that may be repeated.
    Texts(Vec<String>),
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
        self.to_each([value])
    }

    /// The setting repeated, once for each value.
    pub fn to_each(self, values: impl IntoIterator<Item = impl ToString>) -> Self {
        let texts = values.into_iter().map(|value| value.to_string());
        Self {
            name: self.name,
            value: Value::Texts(texts.collect()),
        }
    }

    fn as_flag(&self) -> String {
        let flag = format!("--{}", self.name.replace('_', "-"));
        let Value::Texts(texts) = &self.value else {
            return flag;
        };
        let with_text = |text: &String| format!("{flag} {}", crate::text::shell_word(text));
        texts.iter().map(with_text).collect::<Vec<_>>().join(" ")
    }

    fn as_field(&self) -> String {
        let name = self.name;
        let with_text = |text: &String| {
            if text.chars().all(|c| c.is_alphanumeric() || c == '.') {
                format!("{name} = {text}")
            } else {
                format!("{name} = \"{text}\"")
            }
        };
        match &self.value {
            Value::Open => format!("`{name}`"),
            Value::On => format!("`{name} = true`"),
            Value::Texts(texts) => {
                let fields: Vec<String> = texts.iter().map(with_text).collect();
                format!("`{}`", fields.join("; "))
            }
        }
    }

    fn as_keyword(&self) -> String {
        let name = self.name;
        // A string or a list in JSON is one in Python too.
        match &self.value {
            Value::Open => format!("`{name}`"),
            Value::On => format!("`{name}=True`"),
            Value::Texts(texts) => match &texts[..] {
                [text] => format!("`{name}={}`", serde_json::json!(text)),
                _ => format!("`{name}={}`", serde_json::json!(texts)),
            },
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
        let text = |piece: &Piece| match (piece, spelling) {
            (Piece::Words(words), _) => words.clone(),
            (Piece::Setting(setting), Spelling::Flag) => setting.as_flag(),
            (Piece::Setting(setting), Spelling::Field) => setting.as_field(),
            (Piece::Setting(setting), Spelling::Keyword) => setting.as_keyword(),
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
            Setting::named("column").to_each([2, 3]),
        ];
        let remedy = Remedy::new("{}, {} or {}", settings);
        assert_eq!(
            [Spelling::Flag, Spelling::Field, Spelling::Keyword].map(|it| remedy.spelled(it)),
            [
                "--per-interval, --where 'A b=--c' or --column 2 --column 3",
                "`per_interval = true`, `where = \"A b=--c\"` or `column = 2; column = 3`",
                "`per_interval=True`, `where=\"A b=--c\"` or `column=[\"2\",\"3\"]`",
            ]
        );
    }
}
