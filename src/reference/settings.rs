//! Values for a file's constants, from `--set`.

use super::typed::Typed;
use super::types::Type;
use crate::diagnostic::{Diagnostic, Sources, Span, suggest};

#[derive(Default)]
pub struct Settings {
    /// Names and values, in the order in which they were given.
    values: Vec<(String, Typed)>,
}

impl Settings {
    /// Each text is `NAME=VALUE`, or several with commas between, as the Modest Toolset's
    /// simulator `modes` takes them.
    pub fn parse(sources: &mut Sources, texts: &[String]) -> Result<Self, Diagnostic> {
        let mut values = Vec::new();
        for setting in texts.iter().flat_map(|text| text.split(',')).map(str::trim) {
            let source = sources.add("--set", setting);
            let span = Span::new(source, 0, setting.len());

            let Some(named_value) = parse_setting(setting, span) else {
                return Err(Diagnostic::error("expected NAME=VALUE")
                    .at(span)
                    .help("the value is a plain number, true or false"));
            };
            values.push(named_value);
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
        let last_set = self.values.iter().rfind(|(other, _)| other == name);
        let set = last_set.map(|(_, value)| value.clone());

        match set.or(declared) {
            Some(value) => value.into_constant(of_type),
            None => Err(
                Diagnostic::error(format!("the constant `{name}` has no value"))
                    .at(span)
                    .help(format!("give it one with `--set {name}=...`")),
            ),
        }
    }

    /// Refuses a setting that names none of the file's `constants`.
    pub fn check_known(&self, constants: &[&str]) -> Result<(), Diagnostic> {
        for (name, value) in &self.values {
            if !constants.contains(&name.as_str()) {
                let message = format!("the file has no constant `{name}`");
                let help = suggest(name, constants, "it has");
                return Err(Diagnostic::error(message).at(value.span).help(help));
            }
        }
        Ok(())
    }
}

fn parse_setting(setting: &str, span: Span) -> Option<(String, Typed)> {
    let (name, value) = setting.split_once('=')?;
    let value = match value.trim() {
        "true" => Typed::boolean(true, span),
        "false" => Typed::boolean(false, span),
        digits => Typed::number(digits.parse().ok()?, span),
    };
    Some((name.trim().to_owned(), value))
}
