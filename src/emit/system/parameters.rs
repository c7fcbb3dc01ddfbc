//! The constants by which a user varies a file, and what the file says of them.

use crate::automaton::expression::Expression;
use crate::automaton::{Constant, NamedParameter, Parametric};
use crate::diagnostic::{Diagnostic, suggest};
use crate::digits::exact;
use crate::emit::Encoding;

/// The constant that says whether the automaton is the model's, at the parameters' values.
pub const PARAMS_FIT: &str = "PARAMS_FIT";

#[derive(Default)]
pub struct Parameters {
    /// Each after those that it uses.
    pub constants: Vec<ParameterConstant>,
    /// The value of [`PARAMS_FIT`], unless the automaton serves all values.
    pub condition: Option<Expression>,
    /// Sentences on how to vary them.
    pub notes: Vec<String>,
}

pub struct ParameterConstant {
    pub constant: Constant,
    pub is_whole: bool,
    /// Its value in the model, if the file leaves it without one.
    pub left_open: Option<f64>,
}

impl Parameters {
    /// The parameters with the names `left_open` get no value.
    pub fn new(
        parametric: Option<&Parametric>,
        encoding: Encoding,
        left_open: &[String],
    ) -> Result<Self, Diagnostic> {
        let named = parametric.map_or(&[][..], |one| &one.parameters);
        check_names(named, left_open)?;
        let Some(parametric) = parametric else {
            return Ok(Self::default());
        };

        let constant = |parameter: &NamedParameter| {
            let is_open = |name: &String| left_open.contains(name);
            let is_open = parameter.written_name.as_ref().is_some_and(is_open);
            ParameterConstant {
                constant: parameter.constant.clone(),
                is_whole: parameter.is_count,
                left_open: is_open.then_some(parameter.value),
            }
        };
        let is_unrolled = encoding == Encoding::Locations;
        let conditions = parametric.conditions(is_unrolled);
        let condition = (!conditions.is_empty()).then(|| Expression::all(conditions));
        Ok(Self {
            constants: named.iter().map(constant).collect(),
            notes: notes(parametric, condition.is_some(), is_unrolled),
            condition,
        })
    }

    /// Values for the constants that have none, as `-E` and `--set` take them.
    pub fn open_values(&self) -> Option<String> {
        let mut values = Vec::new();
        for one in &self.constants {
            let setting = |value| format!("{}={}", one.constant.name, exact(value));
            values.extend(one.left_open.map(setting));
        }
        (!values.is_empty()).then(|| values.join(","))
    }
}

fn check_names(named: &[NamedParameter], left_open: &[String]) -> Result<(), Diagnostic> {
    let known = named.iter().filter_map(|one| one.written_name.as_deref());
    let known: Vec<&str> = known.collect();
    let Some(unknown) = left_open
        .iter()
        .find(|name| !known.contains(&name.as_str()))
    else {
        return Ok(());
    };

    let help = if known.is_empty() {
        "only a `param` that holds no distribution or series becomes a constant".to_owned()
    } else {
        suggest(unknown, &known, "you can leave open")
    };
    Err(Diagnostic::error(format!(
        "the file has no parameter `{unknown}` to leave open"
    ))
    .help(help))
}

fn notes(parametric: &Parametric, has_condition: bool, is_unrolled: bool) -> Vec<String> {
    let mut notes = vec![
        "To vary a value, edit its constant, or run `wattle simulate FILE --set NAME=VALUE`.",
        "The probability that TIME_BOUND cuts off is known only for the values that were compiled.",
    ];
    if (parametric.parameters.iter()).any(|one| one.written_name.is_some()) {
        notes.push(
            "For -E, a constant must have no value: `wattle compile --leave-open NAME` writes it so.",
        );
    }
    if has_condition {
        notes.push(
            "Another sign or order needs another automaton: recompile if PARAMS_FIT is false.",
        );
    }
    if is_unrolled && parametric.has_counts_to_unroll() {
        notes.push("Every round of a repeat is written out here. With `--encoding network`, a count can vary.");
    }

    let mut notes: Vec<String> = notes.into_iter().map(str::to_owned).collect();
    for name in &parametric.written_out {
        notes.push(format!(
            "The parameter {name} is no single number, so it is written out at each use."
        ));
    }
    notes
}
