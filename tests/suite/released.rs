//! The promises of version 0.1.0, which every later version keeps.
//!
//! `tests/released` holds that version's examples and a record of what it offered. Never change a
//! file there to make a test pass: a later version may add to the record, but take nothing away.

use std::fs;
use std::time::Duration;

use serde_json::{Value, json};
use wattle::{Error, Estimate, Format, Model, Simulation, Solution, Target};

use crate::support::*;

const PROPERTIES: [&str; 4] = ["PFailure", "PDepleted", "POvercharged", "PFailureBounded"];

/// A folder with a copy of every released file.
fn released() -> Folder {
    let folder = Folder::new();
    folder.copy_from("tests/released", ".");
    folder
}

/// The lines of a file of the record, without its comments and blank lines.
fn record(name: &str) -> Vec<String> {
    let text = fs::read_to_string(root().join("tests/released").join(name)).unwrap();
    text.lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .map(str::to_owned)
        .collect()
}

#[test]
fn released_models_keep_their_probabilities() {
    let folder = released();
    for row in &record("values.tsv")[1..] {
        let cells: Vec<&str> = row.split('\t').collect();
        let model = cells[0];
        let expected = cells[1].parse().unwrap();
        let error = cells[2].parse().unwrap();

        // The sensor has 70,000 steps in a run, and the outage 150.
        let runs = match model {
            "sensor.watt" => "1000",
            "outage.watt" => "50000",
            _ => "1000000",
        };
        let answer = folder.run(&["simulate", model, "--runs", runs, "--json"]);
        let found = number(&answer.json(), "probability");
        assert_sampled(found, expected, runs.parse().unwrap(), error, model);
    }
}

#[test]
fn names_that_became_keywords_keep_their_meaning() {
    let folder = released();
    let solve = |flags: &[&str]| {
        let command = ["solve", "words.watt", "--tolerance", "1e-6", "--json"];
        number(
            &folder.run(&[&command, flags].concat()).json(),
            "probability",
        )
    };
    assert!((solve(&[]) - 0.366_170).abs() < 1e-6);

    // With `year = 1` the steps take at most 60 + 5 + 2 * 4 * 4 of the 200 Wh.
    assert!(solve(&["--set", "year=1"]) < 1e-6);
}

#[test]
fn the_released_trace_keeps_its_energy() {
    let answer = released().run(&["import", "fridge.csv", "--json"]).json();
    assert!((number(&answer, "energy_wh") - 718.9).abs() < 0.05);
}

#[test]
fn every_released_flag_is_still_offered() {
    for line in record("flags.txt") {
        let (command, promised) = line.split_once(' ').unwrap();
        let help = wattle(&[command, "--help"]).ok();
        let words: Vec<&str> = help
            .split(|c: char| !c.is_alphanumeric() && c != '-')
            .collect();
        for word in promised.split(' ') {
            assert!(words.contains(&word), "`{command}` has lost `{word}`");
        }
    }
}

/// The values at a path like `results[].source`, where `[]` stands for every entry of a list.
fn values_at<'a>(answer: &'a Value, path: &str) -> Vec<&'a Value> {
    let mut values = vec![answer];
    for part in path.split('.') {
        let key = part.trim_end_matches("[]");
        values = values.iter().filter_map(|value| value.get(key)).collect();
        if part.ends_with("[]") {
            let lists = values.iter().filter_map(|value| value.as_array());
            values = lists.flatten().collect();
        }
    }
    values
}

fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}

#[test]
fn released_commands_keep_their_exit_codes_and_json_keys() {
    let folder = released();
    let transcript = record("commands.txt").join("\n");
    for exchange in transcript.split("$ ").skip(1) {
        let mut lines = exchange.lines();
        let command = lines.next().unwrap();
        let outcome = folder.run(&command.split(' ').collect::<Vec<_>>());
        let exit = format!("exit {}", outcome.code);
        assert_eq!(lines.next().unwrap(), exit, "{command}: {outcome:?}");

        for line in lines {
            let answer: Value = serde_json::from_str(&outcome.stdout).unwrap();
            let (kind, paths) = line.split_once(' ').unwrap();
            for path in paths.split(' ') {
                let values = values_at(&answer, path);
                assert!(
                    values.iter().any(|value| type_name(value) == kind),
                    "`{command}` has lost the {kind} `{path}`: {answer}"
                );
            }
        }
    }
}

/// The name in each line of a Modest file that reads `KEYWORD ... NAME = ...`.
fn declared_in_modest<'a>(text: &'a str, keyword: &str) -> Vec<&'a str> {
    text.lines()
        .filter(|line| line.starts_with(keyword))
        .filter_map(|line| line.split(" = ").next()?.split(' ').next_back())
        .collect()
}

fn declared_in_jani<'a>(file: &'a Value, list: &str) -> Vec<&'a str> {
    let names = values_at(file, &format!("{list}[].name"));
    names.into_iter().filter_map(Value::as_str).collect()
}

#[test]
fn emitted_files_keep_their_constants_and_properties() {
    let folder = released();
    for line in record("constants.txt") {
        let (model, promised) = line.split_once(' ').unwrap();
        let modest = folder.run(&["compile", model, "-t", "modest"]).ok();
        let jani = folder.run(&["compile", model, "-t", "jani"]).json();

        for constants in [
            declared_in_modest(&modest, "const "),
            declared_in_jani(&jani, "constants"),
        ] {
            for name in promised.split(' ') {
                assert!(constants.contains(&name), "{model} has lost {name}");
            }
        }

        // Tools take the first property by default, so new ones come last.
        for properties in [
            declared_in_modest(&modest, "property "),
            declared_in_jani(&jani, "properties"),
        ] {
            assert!(properties.starts_with(&PROPERTIES), "{properties:?}");
        }
    }
}

#[test]
fn a_realyst_file_keeps_the_names_that_its_users_hand_over() {
    let text = released()
        .run(&["compile", "cabin.watt", "-t", "realyst"])
        .ok();
    let constants = "CAPACITY INITIAL RESERVE TIE TIME_BOUND JUMP_DEPTH VARIABLES RANDOM_CLOCKS LOCATIONS \
         JUMPS START GOAL";
    for name in constants.split(' ') {
        assert!(text.contains(&format!(" {name} = ")), "no {name}");
    }
    assert!(text.contains("namespace wattle_model {"));
    assert!(text.contains("Built build(hypro::HybridAutomaton<Number>& automaton)"));
}

/// The example from the crate's documentation, with no limit on the time.
#[test]
fn the_released_library_example_runs() -> Result<(), Error> {
    let text = "storage linear { capacity = 100 Wh }
                profile { draw 20 W for uniform(2 h, 6 h) }";
    let model = Model::parse(text, Format::Watt)?;

    // It fails when the step lasts 5 h or more.
    let estimate = model.simulate(100_000, 1)?.estimate;
    assert!((estimate.probability - 0.25).abs() < 0.01);

    let larger = model.with("capacity", "110 Wh")?;
    let bounds = larger.solve(1e-4, Duration::MAX)?;
    assert!(bounds.low <= 0.125 && 0.125 <= bounds.high + 1e-8);

    assert!(model.compile(Target::Modest)?.contains("property PFailure"));
    Ok(())
}

/// Fails to compile unless the type has all of these traits.
macro_rules! assert_implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        check::<$type>();
    }};
}

#[test]
fn the_released_library_keeps_its_types() -> Result<(), Error> {
    use serde::Serialize;
    use std::fmt::{Debug, Display};

    assert_implements!(Model: Clone + Debug + Send + Sync);
    assert_implements!(Error: Clone + Eq + std::error::Error + Send + Sync + 'static);
    assert_implements!(Format: Copy + Debug + Eq);
    assert_implements!(Target: Copy + Debug + Display + Eq);
    assert_implements!(Estimate: Copy + Debug + PartialEq + Serialize);
    assert_implements!(Simulation: Copy + Debug + PartialEq + Serialize);
    assert_implements!(Solution: Copy + Debug + PartialEq + Serialize);

    // This model takes 20 of its 10 Wh, so it always fails.
    let load = |_path: &str| -> Result<String, String> {
        Ok("storage linear { capacity = 10 }\nprofile { draw 20 for 1 }".to_owned())
    };
    let model = Model::parse_with_includes(r#"{"include": "a.watt"}"#, Format::Json, load)?;
    let warnings: &[String] = model.warnings();
    assert!(warnings.is_empty());
    assert!(Model::parse("profile: []", Format::Yaml).is_err());

    let simulation: Simulation = model.simulate(10_u64, 7_u64)?;
    let estimate: Estimate = simulation.estimate;
    let counts: [u64; 2] = [estimate.runs, estimate.seed];
    assert_eq!(counts, [10, 7]);
    assert_eq!([simulation.depleted, simulation.overcharged], [1.0, 0.0]);
    assert_eq!([estimate.high, estimate.confidence], [1.0, 0.95]);
    // With no survivor in n runs, the Clopper-Pearson interval starts at 0.025^(1/n).
    assert!((estimate.low - 0.025_f64.powf(0.1)).abs() < 1e-9);
    assert_eq!(json!(simulation)["runs"], 10);

    let solution: Solution = model.solve(1e-4, Duration::MAX)?;
    let method: &'static str = solution.method;
    assert_eq!(method, "convolution");
    assert!(solution.converged && solution.probability > 0.9999);

    for (target, name) in [
        (Target::Modest, "modest"),
        (Target::Realyst, "realyst"),
        (Target::Jani, "jani"),
        (Target::Dot, "dot"),
        (Target::Svg, "svg"),
    ] {
        let text: String = model.compile(target)?;
        assert!(text.contains("soc"));
        assert_eq!(target.to_string(), name);
    }
    Ok(())
}
