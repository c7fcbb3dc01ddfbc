//! Tests of the `wattle` binary, in one program so that they link once.

mod commands;
mod corpus;
mod crosscheck;
mod docs;
mod fit;
mod generated;
mod import;
mod language;
mod layers;
mod learning;
mod library;
mod limits;
mod measurements;
mod misreads;
mod mutants;
mod package;
mod reference;
mod released;
mod saved;
mod setup;
mod snapshots;
mod solve;
mod storage;
mod studies;
mod support;
mod targets;
