//! The reference cases of `tests/corpus`, and what is expected of each.
//!
//! A new case is a `.watt` file and a row of `expected.tsv`. Only `simulate` must take every case.

use std::collections::HashMap;
use std::fs;

use crate::support::*;

/// Plain runs cannot tell a smaller probability from 0.
const RARE: f64 = 1e-6;

/// A row of `tests/corpus/expected.tsv`.
pub struct Case {
    pub name: String,
    /// The probability of failure, computed without Wattle.
    pub probability: f64,
    /// How far `probability` may be from the truth.
    pub error: f64,
    /// The part of the probability in which the battery is overcharged, if that is known.
    pub overcharged: Option<f64>,
    /// The part in which it is overloaded.
    pub overloaded: f64,
    /// About the width that `solve`'s bounds reach in some seconds, or in a quick run of the tests
    /// in a fraction of one. `None`, an empty cell, if it must refuse the case.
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
        let optional = |heading: &str| (!cells[heading].is_empty()).then(|| number(heading));
        let refused_by = cells["refused_by"].split_whitespace();
        Case {
            name: cells["case"].to_owned(),
            probability: number("probability"),
            error: number("error"),
            overcharged: optional("overcharged"),
            overloaded: number("overloaded"),
            solve_width: scaled(optional("quick_width"), None).or(optional("solve_width")),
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
        let mut parts = vec![
            ("probability", expected.probability),
            ("overloaded", expected.overloaded),
        ];
        if let Some(overcharged) = expected.overcharged {
            let depleted = expected.probability - overcharged - expected.overloaded;
            parts.extend([("overcharged", overcharged), ("depleted", depleted)]);
        }

        for (key, value) in parts {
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
fn importance_sampling_finds_each_rare_value_within_a_tenth() {
    let mut cases = corpus();
    cases.retain(|expected| 0.0 < expected.probability && expected.probability < RARE);
    assert!(!cases.is_empty());

    for expected in cases {
        let answer = wattle(&["simulate", &case(&expected.name), "--rare", "--json"]).json();
        let ratio = number(&answer, "probability") / expected.probability;
        assert!((ratio - 1.0).abs() < 0.1, "{}: {answer}", expected.name);
    }
}

/// The unheated tank of ARCH-COMP 2018. Its row has what modes recorded for 1,000 h.
#[test]
fn the_tank_fails_within_100_hours_as_often_as_modes_recorded() {
    let [low, high] = [0.0822, 0.0838];
    let flags = ["--set", "horizon=100h", "--runs", "5e5", "--json"];
    let answer = wattle(&[&["simulate", &case("tank")], &flags[..]].concat()).json();

    let found = number(&answer, "probability");
    assert_sampled(found, (low + high) / 2.0, 5e5, (high - low) / 2.0, "tank");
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
