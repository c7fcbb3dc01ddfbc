//! The RealySt target: tables in C++, and a function that fills a HyPro automaton from them.

mod delay;
mod footprint;
mod input;
mod layout;
mod margins;
mod rational;
mod reactive;
mod rows;
mod scale;
mod schedule;
mod tables;

use askama::Template;

use self::margins::Drift;
use self::rows::{Tables, quoted};
use super::header::{Header, comment};
use crate::automaton::expression::name;
use crate::automaton::{Automaton, CAPACITY, INITIAL};
use crate::diagnostic::Diagnostic;

/// An automaton that RealySt takes.
pub struct Input<'a> {
    automaton: &'a Automaton,
    form: Form<'a>,
}

enum Form<'a> {
    /// Its size is known without its tables.
    Plain(input::Input<'a>),
    Reactive(reactive::Draft),
}

#[derive(Template)]
#[template(path = "realyst.txt", escape = "none")]
struct File<'a> {
    header: &'a Header,
    is_plain: bool,
    is_open: bool,
    devices: String,
    constants: Vec<(&'a str, &'a str)>,
    tie: String,
    energy_scale: String,
    time_bound: String,
    tables: &'a Tables,
}

impl<'a> Input<'a> {
    pub fn new(automaton: &'a Automaton) -> Result<Self, Diagnostic> {
        automaton.check_complete()?;
        if let Some(part) = &automaton.reactive {
            let form = Form::Reactive(reactive::tables(automaton, part)?);
            return Ok(Self { automaton, form });
        }

        let plain = input::Input::new(automaton)?;
        let form = if tables::needs_finer_tables(&plain, automaton.longest_device())? {
            Form::Reactive(reactive::tables_of_plain(automaton)?)
        } else {
            Form::Plain(plain)
        };
        Ok(Self { automaton, form })
    }
}

pub fn render(input: Input, header: &Header) -> askama::Result<String> {
    let automaton = input.automaton;
    let is_plain = matches!(input.form, Form::Plain(_));
    let (mut tables, drift) = match input.form {
        Form::Plain(plain) => (Tables::new(&plain), Drift::None),
        Form::Reactive(draft) => (draft.tables, draft.drift),
    };
    margins::shorten(&mut tables, automaton.time_bound.hours, drift);

    let tables = &tables;
    let graphs = automaton.reactive.iter().flat_map(|part| &part.graphs);
    let names = automaton.components.iter().map(|component| &component.name);
    let devices: Vec<String> = names
        .chain(graphs.map(|graph| &graph.device.name))
        .map(|name| comment(name))
        .collect();

    let tie = quoted(tables.tie);
    let file = File {
        header,
        is_plain,
        is_open: automaton.is_open(),
        devices: devices.join(", "),
        constants: constants(automaton, tables),
        energy_scale: quoted(scale::energy_scale(tables, &tie)),
        tie,
        time_bound: quoted(automaton.time_bound.hours),
        tables,
    };
    Ok(layout::wrapped(&file.render()?))
}

/// Each constant with its value. A value is a string, which C++ cannot multiply, so of all that is
/// written with the capacity only a full start can follow it.
fn constants<'a>(automaton: &Automaton, tables: &'a Tables) -> Vec<(&'a str, &'a str)> {
    let named = automaton.parametric.as_ref();
    let starts_full = named.and_then(|named| named.definition(INITIAL)) == Some(&name(CAPACITY));

    let written = |(constant, value): &'a (String, String)| match constant.as_str() {
        INITIAL if starts_full => (INITIAL, CAPACITY),
        constant => (constant, value.as_str()),
    };
    tables.constants.iter().map(written).collect()
}
