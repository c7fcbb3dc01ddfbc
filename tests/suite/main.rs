//! Tests of the `wattle` binary, in one program so that they link once.

mod commands;
mod corpus;
mod crosscheck;
mod docs;
mod generated;
mod language;
mod reference;
mod solve;
mod storage;
mod studies;
mod support;
mod targets;
