//! The RealySt target: tables in C++, and a function that fills a HyPro automaton from them.

mod input;
mod rational;
mod schedule;
mod tables;

use askama::Template;
pub use input::Input;

use self::tables::{Tables, quoted};
use super::header::{Header, comment};

#[derive(Template)]
#[template(path = "realyst.txt", escape = "none")]
struct File<'a> {
    header: &'a Header,
    devices: String,
    tie: String,
    time_bound: String,
    tables: Tables,
}

pub fn render(input: &Input, header: &Header) -> askama::Result<String> {
    let devices: Vec<String> = input
        .devices
        .iter()
        .map(|device| comment(device.name))
        .collect();
    let file = File {
        header,
        devices: devices.join(", "),
        tie: quoted(input.storage.tie()),
        time_bound: quoted(input.time_bound),
        tables: Tables::new(input),
    };
    file.render()
}
