//! `.watt`, YAML and JSON text to a checked [`Model`](crate::model::Model).
//!
//! [`Document::parse`] reads the text and its includes; [`Document::check`] evaluates it, and can
//! do so many times under different overrides. May import `model` and the base.

mod brackets;
mod check;
mod data;
mod document;
mod habits;
mod mentions;
mod open_end;
mod parse;
mod series;
mod syntax;
mod syntax_error;
mod units;

pub use check::{
    ALL_FIELDS, Interpretation, Measure, MovedParameter, Override, Setting, outlasted_record,
};
pub use document::{Document, Format, GivenSeries, Included, Loader, MAX_TEXT_BYTES, SeriesFile};
pub use series::{
    Recording, SERIES_FIELDS, SeriesField, Timing, WrittenDate, civil, show_date, show_length,
};
pub use syntax::Name;
pub use units::{Dimension, Unit};

use crate::diagnostic::Problems;

pub struct NoIncludes;

impl Loader for NoIncludes {
    fn load(&mut self, _: &str, _: &str) -> Result<Included, String> {
        Err("there is no such file".to_owned())
    }

    fn record(&mut self, file: &SeriesFile, problems: &mut Problems) -> Option<Recording> {
        problems.keep(Err(file.unreadable("there is no such file")))
    }
}

pub fn model_of(text: &str) -> crate::model::Model {
    let mut sources = crate::diagnostic::Sources::default();
    let document = Document::parse(
        &mut sources,
        "test.watt",
        text.to_owned(),
        Format::Watt,
        &mut NoIncludes,
    );
    document
        .check(&[])
        .unwrap_or_else(|errors| panic!("{}", sources.render(&errors[0], false)))
        .model
}
