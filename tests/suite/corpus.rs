//! The reference cases of `tests/corpus`, and what is expected of each.
//!
//! A new case is a `.watt` file and a row of `expected.tsv`. Only `simulate` must take every case.

use std::collections::HashMap;
use std::fs;

use crate::support::*;

/// A row of `tests/corpus/expected.tsv`.
pub struct Case {
    pub name: String,
    /// The probability of failure, computed without Wattle.
    pub probability: f64,
    /// How far `probability` may be from the truth.
    pub error: f64,
    /// The part of the probability in which the battery is overcharged.
    pub overcharged: f64,
    /// The part in which it is overloaded.
    pub overloaded: f64,
    /// A width that `solve`'s bounds must reach. `None`, an empty cell, if it must refuse the case.
    pub solve_width: Option<f64>,
    /// The targets that must refuse the case. All others must take it.
    refused_by: Vec<String>,
}

impl Case {
    pub fn is_from_paper(&self) -> bool {
        self.name.starts_with("composed-") || self.name.starts_with("decomposed-")
    }

    /// The cases that `solve` refuses have long runs, so they get fewer.
    pub fn share_of_runs(&self) -> f64 {
        if self.solve_width.is_some() { 1.0 } else { 0.1 }
    }

    pub fn suits(&self, target: &str) -> bool {
        !self.refused_by.iter().any(|name| name == target)
    }
}

pub fn corpus() -> Vec<Case> {
    let table = fs::read_to_string(root().join("tests/corpus/expected.tsv")).unwrap();
    let (headings, rows) = table.split_once('\n').unwrap();
    let read_row = |row: &str| {
        let cells: HashMap<&str, &str> = headings.split('\t').zip(row.split('\t')).collect();
        let number = |heading: &str| cells[heading].parse().unwrap();
        let refused_by = cells["refused_by"].split_whitespace();
        Case {
            name: cells["case"].to_owned(),
            probability: number("probability"),
            error: number("error"),
            overcharged: number("overcharged"),
            overloaded: number("overloaded"),
            solve_width: (!cells["solve_width"].is_empty()).then(|| number("solve_width")),
            refused_by: refused_by.map(str::to_owned).collect(),
        }
    };
    rows.lines().map(read_row).collect()
}

/// The cases for a costly test. The paper's differ only in their length, so all but every third
/// are left to a thorough run. Each other case has a feature of its own.
pub fn sample_of_corpus() -> Vec<Case> {
    let (paper, others): (Vec<Case>, Vec<Case>) =
        corpus().into_iter().partition(Case::is_from_paper);
    paper
        .into_iter()
        .step_by(scaled(3, 1))
        .chain(others)
        .collect()
}

#[test]
fn every_model_has_its_row() {
    let cases = corpus();
    for path in files_in("tests/corpus") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let is_model = path.extension().is_some_and(|ending| ending == "watt");
        assert!(
            !is_model || cases.iter().any(|case| case.name == name),
            "add {name} to expected.tsv"
        );
    }
}

#[test]
fn simulation_agrees_with_the_expected_values() {
    for expected in corpus() {
        let runs = (scaled(3e5, 3e6) * expected.share_of_runs())
            .round()
            .to_string();
        let answer = wattle(&["simulate", &case(&expected.name), "--runs", &runs, "--json"]).json();
        for (key, value) in [
            ("probability", expected.probability),
            ("overcharged", expected.overcharged),
            ("overloaded", expected.overloaded),
            (
                "depleted",
                expected.probability - expected.overcharged - expected.overloaded,
            ),
        ] {
            assert_sampled(
                number(&answer, key),
                value,
                number(&answer, "runs"),
                expected.error,
                &format!("{key} of {}", expected.name),
            );
        }
    }
}

#[test]
fn each_target_takes_or_refuses_a_case_as_its_row_says() {
    for expected in corpus() {
        let name = &expected.name;
        let answer = wattle(&["check", &case(name), "--json"]).json();
        for (target, verdict) in answer["targets"].as_object().unwrap() {
            let suits = expected.suits(target);
            assert_eq!(verdict["supported"], suits, "{name}, {target}");

            let outcome = wattle(&["compile", &case(name), "--target", target]);
            if suits {
                assert!(!outcome.ok().is_empty(), "{name}, {target}");
            } else {
                // A refusal points at the line responsible.
                outcome.refused(&format!("{name}.watt:"));
            }
        }
    }
}
