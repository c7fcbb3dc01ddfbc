//! The whole output of every stage, for each model in `tests/snapshots/models`.
//!
//! These models are few and small, so that a change can be read, and together they use every
//! feature. A snapshot only notices change: `corpus` and `crosscheck` test what the files mean.

use std::fs;

use crate::support::*;

const STAGES: [&str; 10] = [
    "check",
    "check --dump model",
    "check --dump automaton",
    "compile --target modest",
    "compile --target modest --encoding network",
    "compile --target jani",
    "compile --target jani --encoding network",
    "compile --target realyst",
    "compile --target dot",
    "compile --target svg",
];

/// The model's text, then what each stage prints of it, refusals and warnings included.
fn through_every_stage(file: &str, source: &str) -> String {
    let folder = Folder::with(file, source);
    folder.copy_from("tests/snapshots/series", ".");
    folder.run(&["check", file]).ok();

    let mut snapshot = source.to_owned();
    for stage in STAGES {
        let arguments: Vec<&str> = stage.split(' ').chain([file]).collect();
        let Outcome { stdout, stderr, .. } = folder.run(&arguments);
        snapshot += &format!("\n======== {stage}\n\n{stdout}{stderr}");
    }
    snapshot
}

#[test]
fn every_stage_prints_what_it_did_before() {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path("../snapshots");
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let _bound = settings.bind_to_scope();

    for path in files_in("tests/snapshots/models") {
        let file = path.file_name().unwrap().to_str().unwrap();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let source = fs::read_to_string(&path).unwrap();
        insta::assert_snapshot!(name, through_every_stage(file, &source));
    }
}
