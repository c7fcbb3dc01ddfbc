//! Values for a file's constants, from `--set`.

use super::typed::Typed;
use super::types::Type;
use crate::diagnostic::{Diagnostic, Sources, Span, suggest};

/// A setting may leave this out of a constant's name, as it marks the parameters of a model.
const PARAMETER_PREFIX: &str = "PARAM_";
/// A file says by this constant whether it is valid under the values of its others.
const VALIDITY: &str = "PARAMS_FIT";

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

        let Some(value) = set.or(declared) else {
            let problem = Diagnostic::error(format!("the constant `{name}` has no value"));
            return Err(problem
                .at(span)
                .help(format!("give it one with `--set {name}=...`")));
        };

        let value = value.into_constant(of_type)?;
        if name == VALIDITY && of_type == Type::Bool && value == 0.0 {
            let problem =
                Diagnostic::error("these values break what this file's automaton assumes");
            let help = "compile the model with them, like `wattle compile MODEL --set NAME=VALUE`";
            return Err(problem.at(span).help(help));
        }
        Ok(value)
    }

    /// The same settings by the full names of the file's `constants`, which must have them all.
    pub fn for_constants(&self, constants: &[&str]) -> Result<Self, Diagnostic> {
        let mut values = self.values.clone();
        for (name, _) in &mut values {
            let prefixed = format!("{PARAMETER_PREFIX}{name}");
            if !constants.contains(&name.as_str()) && constants.contains(&prefixed.as_str()) {
                *name = prefixed;
            }
        }

        let settings = Self { values };
        settings.check_known(constants)?;
        Ok(settings)
    }

    pub fn sets(&self, name: &str) -> bool {
        self.values.iter().any(|(other, _)| other == name)
    }

    /// Whether it sets anything, and not `name`.
    pub fn sets_others_than(&self, name: &str) -> bool {
        !self.values.is_empty() && !self.sets(name)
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
