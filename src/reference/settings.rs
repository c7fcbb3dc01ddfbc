//! Values for a file's constants, from `--set`.

use super::typed::{Type, Typed};
use crate::diagnostic::{Diagnostic, Sources, Span, suggest};

#[derive(Default)]
pub struct Settings {
    values: Vec<(String, Typed)>,
}

impl Settings {
    /// Each text is `NAME=VALUE`, or several with commas between, as modes takes them.
    pub fn parse(sources: &mut Sources, texts: &[String]) -> Result<Self, Diagnostic> {
        let mut values = Vec::new();
        for setting in texts.iter().flat_map(|text| text.split(',')).map(str::trim) {
            let span = Span::new(sources.add("--set", setting), 0, setting.len());
            let parsed = setting.split_once('=').and_then(|(name, value)| {
                let (value, of_type) = match value.trim() {
                    "true" => (1.0, Type::Bool),
                    "false" => (0.0, Type::Bool),
                    number => number.parse().ok().map(|value: f64| {
                        (
                            value,
                            if value.fract() == 0.0 {
                                Type::Int
                            } else {
                                Type::Real
                            },
                        )
                    })?,
                };
                Some((
                    name.trim().to_owned(),
                    Typed::constant(value, of_type, span),
                ))
            });
            values.push(parsed.ok_or_else(|| {
                Diagnostic::error("expected NAME=VALUE")
                    .at(span)
                    .help("the value is a plain number, true or false")
            })?);
        }
        Ok(Self { values })
    }

    /// The value of a constant: the last one set, or else the one that the file declares.
    pub fn value(
        &self,
        name: &str,
        of_type: Type,
        declared: Option<Typed>,
        span: Span,
    ) -> Result<f64, Diagnostic> {
        let set = self
            .values
            .iter()
            .rfind(|(other, _)| other == name)
            .map(|(_, value)| value.clone());
        let value = set.or(declared).ok_or_else(|| {
            Diagnostic::error(format!("the constant `{name}` has no value"))
                .at(span)
                .help(format!("give it one with `--set {name}=...`"))
        })?;
        value.fixed(of_type)
    }

    pub fn check_known(&self, constants: &[&str]) -> Result<(), Diagnostic> {
        match self
            .values
            .iter()
            .find(|(name, _)| !constants.contains(&name.as_str()))
        {
            Some((name, value)) => Err(Diagnostic::error(format!(
                "the file has no constant `{name}`"
            ))
            .at(value.span)
            .help(suggest(name, constants, "it has"))),
            None => Ok(()),
        }
    }
}
