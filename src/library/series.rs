//! Recorded series that the caller holds in memory.

use super::reading::about;
use crate::diagnostic::{Diagnostic, Problems, Sources, Span, Spelling};
use crate::digits::grouped;
use crate::language::{GivenSeries, Name, SeriesField};
use crate::measure::series::{Fields, Given, Times, record_given};

/// The fields that make sense where there is no file.
const FIELDS: [&str; 7] = [
    "step",
    "unit",
    "gaps",
    "begins",
    "shift",
    "zone",
    "utc_offset",
];
/// What messages call the text that lists the series.
const LISTING: &str = "<series>";

/// A series that a model uses by its name, with no declaration. It replaces one of that name that
/// the model declares. Each value holds from its own time until the next, and the last lasts a step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// Its name in the model.
    pub name: String,
    /// In W, unless the field `unit` or the `heading` says otherwise. NaN stands for a missing value.
    pub values: Vec<f64>,
    /// When each row begins.
    pub times: Times,
    /// Any of `step`, `unit`, `gaps`, `begins`, `shift`, `zone` and `utc_offset`, each with its
    /// value as a model would write it. Missing values are an error without `gaps`.
    pub fields: Vec<(String, String)>,
    /// What a file would have above the values, like `PV (kW)`. It may be empty.
    pub heading: String,
    /// What a file would have above the times, like `Interval end`. It may be empty.
    pub time_heading: String,
}

impl Series {
    /// A series in W, with no fields.
    pub fn new(name: impl Into<String>, values: Vec<f64>, times: Times) -> Self {
        Self {
            name: name.into(),
            values,
            times,
            fields: Vec::new(),
            heading: String::new(),
            time_heading: String::new(),
        }
    }

    /// Adds a line that stands for it to a text, so that messages have a place.
    fn list(&self, sources: &mut Sources) -> (Name, Vec<SeriesField>) {
        let mut text = format!("series {} {{", self.name);
        let mut ranges = Vec::new();
        for (name, value) in &self.fields {
            let start = text.len() + 1;
            text += &format!(" {name} = {value};");
            ranges.push([
                (start, start + name.len()),
                (text.len() - 1 - value.len(), text.len() - 1),
            ]);
        }
        text += &format!(
            " }} # {} rows, given by the caller",
            grouped(self.values.len())
        );

        let source = sources.add(LISTING, text);
        let named = |text: &str, (start, end)| Name {
            text: text.to_owned(),
            span: Span::new(source, start, end),
        };
        let field =
            |((name, value), [at_name, at_value]): (&(String, String), [_; 2])| SeriesField {
                name: named(name, at_name),
                value: named(value, at_value),
            };
        let start = "series ".len();
        let name = named(&self.name, (start, start + self.name.len()));
        (name, self.fields.iter().zip(ranges).map(field).collect())
    }

    /// Checks it, and adds what there is to say about it.
    pub(super) fn read(&self, sources: &mut Sources, problems: &mut Problems) -> GivenSeries {
        let (name, settings) = self.list(sources);
        let placed = |remark| {
            let remark = about(&format!("the series `{}`", self.name), remark);
            remark.spelled(Spelling::Field).at(name.span)
        };

        let given = Given {
            values: &self.values,
            times: &self.times,
            heading: &self.heading,
            time_heading: &self.time_heading,
        };
        let mut recording = None;
        match self.fields(&name, &settings) {
            Err(errors) => errors.into_iter().for_each(|error| problems.push(error)),
            Ok(fields) => match record_given(&given, &fields) {
                Err(error) => problems.push(placed(error)),
                Ok((found, remarks)) => {
                    remarks
                        .into_iter()
                        .for_each(|remark| problems.push(placed(remark)));
                    recording = Some(found);
                }
            },
        }
        GivenSeries { name, recording }
    }

    fn fields(&self, name: &Name, settings: &[SeriesField]) -> Result<Fields, Vec<Diagnostic>> {
        let is_part = |character: char| character.is_alphanumeric() || character == '_';
        let is_word =
            self.name.chars().all(is_part) && self.name.starts_with(|c: char| !c.is_numeric());
        if !is_word {
            let problem = Diagnostic::error("a model cannot use this name");
            return Err(vec![
                problem.at(name.span).help("use letters, digits and `_`"),
            ]);
        }

        let is_for_files = |field: &&SeriesField| !FIELDS.contains(&field.name.text.as_str());
        if let Some(SeriesField { name, .. }) = settings.iter().find(is_for_files) {
            let problem =
                Diagnostic::error(format!("a series in memory has no field `{}`", name.text));
            return Err(vec![
                problem
                    .at(name.span)
                    .help(format!("it takes {}", FIELDS.join(", "))),
            ]);
        }
        Fields::new(settings)
    }
}
