//! `wattle._native`: the library's jobs for the Python package, which gives them their signatures.
//!
//! A job gets its flags as the texts that the command would take, and replies with the command's
//! JSON. So both give the same digits and the same messages.

mod flags;
mod jobs;
mod measurements;
mod model;
mod reply;
mod running;

use std::ffi::OsString;

use pyo3::prelude::*;
use wattle::front_end::values;

use self::flags::Flags;
use self::reply::{Failure, Reply};
use self::running::Caller;

/// Runs a job that needs no model.
#[pyfunction]
fn run(python: Python<'_>, job: String, flags: Flags, caller: Caller) -> PyResult<Reply> {
    caller.run(python, move |watcher| match job.as_str() {
        "import" => measurements::import(&flags, watcher),
        "fit" => measurements::fit(&flags, watcher),
        "simulate" => jobs::simulate_file(&flags, watcher),
        _ => Err(Failure::unknown_job(&job)),
    })
}

/// The value of a flag like `5%`.
#[pyfunction]
fn probability(name: &str, text: &str) -> PyResult<f64> {
    Ok(flags::parse(name, text, values::probability)?)
}

/// Runs the `wattle` command, and returns its exit code.
#[pyfunction]
fn command_line(python: Python<'_>, arguments: Vec<OsString>) -> u8 {
    python.detach(|| wattle::front_end::run_command(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::Model>()?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(probability, module)?)?;
    module.add_function(wrap_pyfunction!(command_line, module)?)
}
