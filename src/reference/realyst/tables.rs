//! The constants and tables of an emitted RealySt file. All its other C++ is passed over.

use std::collections::HashMap;

use pest::Parser as _;
use pest::iterators::{Pair, Pairs};

use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::reference::settings::Settings;
use crate::reference::syntax_error::syntax_error;
use crate::reference::typed::Typed;
use crate::reference::types::Type;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/realyst.pest"]
struct Grammar;

/// A name, a number, or a list of cells in braces.
pub type Cell<'a> = Pair<'a, Rule>;
pub type Read<T> = Result<T, Diagnostic>;

const HELP: &str =
    "the reference simulator reads the tables as `wattle compile --target realyst` writes them";

pub struct Tables<'a> {
    source: SourceId,
    settings: &'a Settings,
    /// The value of each constant and table, by its name.
    definitions: HashMap<&'a str, Cell<'a>>,
}

impl<'a> Tables<'a> {
    pub fn parse(text: &'a str, source: SourceId, settings: &'a Settings) -> Read<Self> {
        let nodes = Grammar::parse(Rule::file, text)
            .map_err(|error| syntax_error(text, source, error.location, HELP))?;

        // A definition has a type, a name and a value. The end of the input has none of them.
        let mut definitions = HashMap::new();
        for node in nodes {
            let parts: Vec<Cell> = node.into_inner().collect();
            if let [_type, name, value] = &parts[..] {
                definitions.insert(name.as_str(), value.clone());
            }
        }

        let mut constants: Vec<&str> = definitions
            .iter()
            .filter(|(_, value)| value.as_rule() != Rule::rows)
            .map(|(name, _)| *name)
            .collect();
        constants.sort_unstable();
        settings.check_known(&constants)?;

        Ok(Self {
            source,
            settings,
            definitions,
        })
    }

    pub fn span(&self, cell: &Cell) -> Span {
        Span::new(self.source, cell.as_span().start(), cell.as_span().end())
    }

    pub fn fail<T>(&self, cell: &Cell, message: impl Into<String>) -> Read<T> {
        Err(Diagnostic::error(message).at(self.span(cell)).help(HELP))
    }

    pub fn definition(&self, name: &str) -> Read<Cell<'a>> {
        self.definitions.get(name).cloned().ok_or_else(|| {
            Diagnostic::error(format!("the file does not define `{name}`"))
                .at(Span::new(self.source, 0, 0))
                .help(HELP)
        })
    }

    /// The rows of a table that has `N` columns.
    pub fn table<const N: usize>(&self, name: &str) -> Read<Vec<[Cell<'a>; N]>> {
        let rows = self.list(self.definition(name)?)?;
        rows.map(|row| self.row(row)).collect()
    }

    pub fn list(&self, cell: Cell<'a>) -> Read<Pairs<'a, Rule>> {
        if !cell.as_str().starts_with('{') {
            return self.fail(&cell, "expected a list in braces");
        }
        Ok(cell.into_inner())
    }

    /// A list of exactly `N` cells.
    pub fn row<const N: usize>(&self, row: Cell<'a>) -> Read<[Cell<'a>; N]> {
        let cells: Vec<Cell> = self.list(row.clone())?.collect();
        cells
            .try_into()
            .or_else(|_| self.fail(&row, format!("expected {N} entries in this row")))
    }

    /// The value of a constant, or the setting that replaces it. It is a fraction, or the name of
    /// a constant that is one.
    pub fn constant(&self, name: &str) -> Read<f64> {
        let cell = self.definition(name)?;
        let declared = match self.definitions.get(cell.as_str()) {
            Some(other) => self.as_set(cell.as_str(), self.fraction(other)?, other)?,
            None => self.fraction(&cell)?,
        };
        self.as_set(name, declared, &cell)
    }

    /// The setting of a constant, or else the value that is `declared` in this cell.
    fn as_set(&self, name: &str, declared: f64, cell: &Cell) -> Read<f64> {
        let span = self.span(cell);
        let declared = Typed::constant(declared, Type::Real, span);
        self.settings.value(name, Type::Real, Some(declared), span)
    }

    /// A fraction, or the name of a constant.
    pub fn number(&self, cell: &Cell) -> Read<f64> {
        let text = cell.as_str();
        match cell.as_rule() {
            Rule::name if self.definitions.contains_key(text) => self.constant(text),
            Rule::name => self.fail(cell, format!("unknown constant `{text}`")),
            _ => self.fraction(cell),
        }
    }

    fn fraction(&self, cell: &Cell) -> Read<f64> {
        match parse_fraction(cell.as_str().trim_matches('"')) {
            Some(value) if value.is_finite() => Ok(value),
            _ => self.fail(cell, "expected a fraction of whole numbers, like \"5/2\""),
        }
    }
}

fn parse_fraction(text: &str) -> Option<f64> {
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    Some(parse_whole(numerator)? / parse_whole(denominator)?)
}

/// RealySt parses its numbers with the GMP library, which takes whole numbers only and reads a
/// leading zero as octal. So anything but plain decimal digits is refused.
fn parse_whole(text: &str) -> Option<f64> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let has_only_digits = digits.bytes().all(|byte| byte.is_ascii_digit());
    let has_leading_zero = digits.starts_with('0') && digits != "0";
    if !has_only_digits || has_leading_zero {
        return None;
    }
    text.parse().ok()
}
