//! Tests of the `wattle` binary, in one program so that they link once.

mod commands;
mod corpus;
mod docs;
mod language;
mod support;
mod targets;
