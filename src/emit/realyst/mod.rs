//! The RealySt target: tables in C++, and a function that fills a HyPro automaton from them.

mod delay;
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

use self::rows::{Tables, quoted};
use super::header::{Header, comment};
use crate::automaton::Automaton;
use crate::diagnostic::Diagnostic;

/// An automaton that RealySt takes.
pub struct Input<'a> {
    automaton: &'a Automaton,
    form: Form<'a>,
}

enum Form<'a> {
    /// Its size is known without its tables.
    Plain(input::Input<'a>),
    Reactive(Tables),
}

#[derive(Template)]
#[template(path = "realyst.txt", escape = "none")]
struct File<'a> {
    header: &'a Header,
    is_plain: bool,
    is_open: bool,
    devices: String,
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
        let form = if tables::may_miss_a_draw(&plain) {
            Form::Reactive(reactive::tables_of_plain(automaton)?)
        } else {
            Form::Plain(plain)
        };
        Ok(Self { automaton, form })
    }
}

pub fn render(input: &Input, header: &Header) -> askama::Result<String> {
    let automaton = input.automaton;
    let tables = match &input.form {
        Form::Plain(plain) => &Tables::new(plain),
        Form::Reactive(tables) => tables,
    };
    let graphs = automaton.reactive.iter().flat_map(|part| &part.graphs);
    let names = automaton.components.iter().map(|component| &component.name);
    let devices: Vec<String> = names
        .chain(graphs.map(|graph| &graph.device.name))
        .map(|name| comment(name))
        .collect();

    let tie = quoted(tables.tie);
    let file = File {
        header,
        is_plain: matches!(input.form, Form::Plain(_)),
        is_open: automaton.is_open(),
        devices: devices.join(", "),
        energy_scale: quoted(scale::energy_scale(tables, &tie)),
        tie,
        time_bound: quoted(automaton.time_bound.hours),
        tables,
    };
    Ok(layout::wrapped(&file.render()?))
}
