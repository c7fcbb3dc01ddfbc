//! The emitted files of models with several storages mean what the models mean.

use proptest::prelude::any;
use serde_json::Value;

use crate::generated::{Dice, for_all};
use crate::support::*;

const POLICIES: [&str; 6] = [
    "sequential",
    "round_robin",
    "fullest",
    "random",
    "parallel",
    "open",
];
const POLICIES_OF_REALYST: [&str; 4] = ["sequential", "round_robin", "parallel", "open"];
const ENCODINGS: [&str; 2] = ["locations", "network"];

/// The results of a crosscheck in which all agree, and at least this many files were run.
#[track_caller]
pub fn agreeing(text: &str, encoding: &str, runs: u64, files: usize) -> Vec<Value> {
    let runs = runs.to_string();
    let flags = ["--runs", &runs, "--encoding", encoding, "--json"];
    let outcome = on(text, "crosscheck", &flags);
    let report = format!("{encoding}\n{text}{}{}", outcome.stdout, outcome.stderr);
    assert_eq!(outcome.code, 0, "{report}");

    let results = outcome.json()["results"].as_array().unwrap().clone();
    assert!(results.len() > files, "{report}");
    results
}

/// The direct answer and each file, in both encodings, fail with this probability.
#[track_caller]
pub fn assert_all_give(text: &str, expected: f64, files: usize) {
    let is_sure = expected == 0.0 || expected == 1.0;
    for encoding in ENCODINGS {
        for result in agreeing(text, encoding, if is_sure { 20 } else { 1000 }, files) {
            let what = format!("{}, {encoding}:\n{text}", result["source"]);
            let found = number(&result, "probability");
            assert_sampled(found, expected, number(&result, "runs"), 0.0, &what);
        }
    }
}

fn files_under(policy: &str) -> usize {
    2 + usize::from(POLICIES_OF_REALYST.contains(&policy))
}

pub fn two_linear(fields: [&str; 2], policy: &str, steps: &str) -> String {
    let [one, other] = fields;
    format!(
        "storage linear a {{ {one} }}\nstorage linear b {{ {other} }}\npolicy {policy}\n\
         profile {{ {steps} }}\n"
    )
}

#[test]
fn the_files_give_the_independent_values_under_each_policy() {
    let read = |name: &str| std::fs::read_to_string(root().join("tests/data/batteries").join(name));
    let table = read("expected.tsv").unwrap();

    let mut checked = 0;
    for (index, line) in table.lines().enumerate().skip(1) {
        let [case, policy, probability, error] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}");
        };
        let policies = match policy {
            "clairvoyant" => continue,
            "random" => vec![policy, "open"],
            _ => vec![policy],
        };

        let stated = read(&format!("{case}.watt")).unwrap();
        let rest: Vec<&str> = stated
            .lines()
            .filter(|line| !line.starts_with("policy"))
            .collect();
        for policy in policies {
            let text = format!("policy {policy}\n{}\n", rest.join("\n"));
            for result in agreeing(&text, ENCODINGS[index % 2], scaled(1000, 20_000), 2) {
                let found = number(&result, "probability");
                let runs = number(&result, "runs");
                let [expected, error] = [probability, error].map(|text| text.parse().unwrap());
                assert_sampled(found, expected, runs, error, &format!("{case}, {policy}"));
            }
            checked += 1;
        }
    }
    assert_eq!(checked, 2 * POLICIES.len());
}

#[test]
fn ending_exactly_empty_fails_and_ending_exactly_full_does_not() {
    let empty = ["capacity = 60; initial = 0", "capacity = 40; initial = 0"];
    let clamping = [
        "capacity = 60; when_full = clamp",
        "capacity = 40; when_full = clamp",
    ];
    for policy in POLICIES {
        for (fields, steps, expected) in [
            (empty, "feed 20 for 3; feed 40 for 1", 0.0),
            (empty, "feed 20 for 5.001", 1.0),
            (clamping, "feed 10 for 1; draw 20 for 3; draw 40 for 1", 1.0),
            (clamping, "feed 10 for 1; draw 20 for 4.999", 0.0),
            (clamping, "draw 20 until charge <= 0; idle for 1", 0.0),
        ] {
            assert_all_give(
                &two_linear(fields, policy, steps),
                expected,
                files_under(policy),
            );
        }
    }
}

/// Only `b` can give 30 W, and its turn comes just as `a` is used up.
#[test]
fn round_robin_keeps_a_storage_that_has_only_just_taken_over() {
    for pause in ["", "idle for 1;"] {
        let text = format!(
            "storage linear a {{ capacity = 10 }}
            storage linear b {{ capacity = 100 }}
            storage linear c {{ capacity = 100; max_discharge = 20 }}
            policy round_robin
            profile {{ draw 10 for 1; {pause} draw 30 for 1 }}"
        );
        assert_all_give(&text, 0.0, 3);

        let leaking = text.replace("100 }", "100; self_discharge = 0.01 / h }");
        assert_all_give(&leaking, 0.0, 2);
        assert_all_give(&text.replace("10 for 1", "10 for 1.01"), 1.0, 3);
    }
}

/// The run fails if either of two decisions connects `b`.
#[test]
fn an_open_choice_is_resolved_uniformly_and_only_on_request() {
    let fields = ["capacity = 100", "capacity = 100; max_discharge = 5"];
    let text = two_linear(fields, "open", "draw 10 for 1; idle for 1; draw 10 for 1");
    assert_all_give(&text, 0.75, 3);

    for target in ["modest", "jani"] {
        let file = format!("open.{target}");
        let emitted = on(&text, "compile", &["--target", target]).ok();
        assert!(emitted.contains("Pmin") && emitted.contains("--resolve uniform"));

        let folder = Folder::with(&file, emitted);
        let command = ["simulate", &file, "--runs", "1000", "--json"];
        folder.run(&command).refused("unresolved choice of edge");
        let resolving = [&command[..], &["--resolve", "uniform"]].concat();
        assert_estimates(&folder.run(&resolving).json(), 0.75);
    }
}

#[test]
fn nothing_is_open_once_one_storage_is_left() {
    let text = "storage linear a { capacity = 100; initial = 0; self_discharge = 0.01 / h }
        storage linear b { capacity = 100 }
        policy open
        profile { idle for 1; draw 10 for 1; draw 90 for uniform(0, 4) }";
    let folder = Folder::with(
        "one.modest",
        on(text, "compile", &["--target", "modest"]).ok(),
    );
    let answer = folder.run(&["simulate", "one.modest", "--runs", "1000", "--json"]);
    assert_estimates(&answer.json(), 0.75);
}

/// Each has recovered by the last step, but both are out of use.
#[test]
fn storages_in_parallel_run_empty_together() {
    let text = "storage kibam a { capacity = 70; c = 0.3; k_prime = 0.5 }
        storage kibam b { capacity = 30; c = 0.3; k_prime = 0.5 }
        policy parallel
        profile { draw 50 until charge <= 0; idle for 5; draw 1 for 1 }";
    assert_all_give(text, 1.0, 2);
}

#[test]
fn the_last_to_fill_up_says_what_becomes_of_the_surplus() {
    let clamping = "capacity = 70; initial = 30 %; when_full = clamp";
    let strict = "capacity = 30; initial = 30 %";
    for policy in ["sequential", "parallel"] {
        assert_all_give(
            &two_linear([clamping, strict], policy, "feed 7 for 11"),
            1.0,
            3,
        );
        assert_all_give(
            &two_linear([strict, clamping], policy, "feed 7 for 11"),
            0.0,
            3,
        );
    }
}

#[test]
fn a_storage_that_leaks_more_than_it_is_fed_is_passed_over() {
    let fields = [
        "capacity = 100; initial = 0; self_discharge = 0.1 / h",
        "capacity = 10; initial = 5; when_full = clamp",
    ];
    for policy in POLICIES {
        assert_all_give(&two_linear(fields, policy, "feed 5 for 4"), 0.0, 2);
    }
}

#[test]
fn what_a_target_cannot_take_is_refused_at_its_line() {
    let plain = "linear b { capacity = 9 }";
    for (storage, policy, cause, line) in [
        (
            "kibam b { capacity = 9; c = 0.5; k = 1 }",
            "open",
            "a KiBaM's flows",
            2,
        ),
        (
            "linear b { capacity = uniform(8, 9) }",
            "open",
            "a random storage field",
            2,
        ),
        (
            "linear b { capacity = 9; self_discharge = 0.1 / h }",
            "open",
            "`self_discharge`",
            2,
        ),
        (plain, "fullest", "`policy fullest`", 3),
        (plain, "random", "`policy random`", 3),
    ] {
        let text = format!(
            "storage linear a {{ capacity = 9 }}\nstorage {storage}\npolicy {policy}\n\
             profile {{ draw 1 for 1 }}"
        );
        let message = on(&text, "compile", &["--target", "realyst"]).refused(cause);
        assert!(message.contains(&format!(":{line}:")), "{message}");
    }
}

/// Five could be tried in 120 orders at every decision, and twenty would never be written out.
#[test]
fn realyst_refuses_an_open_choice_among_many_empty_storages() {
    let storage = |number| format!("storage linear p{number} {{ capacity = 9; initial = 0 }}\n");
    let storages: String = (0..20).map(storage).collect();
    let text = format!("{storages}policy open\nprofile {{ draw 1 for 1 }}");
    on(&text, "compile", &["--target", "realyst"]).refused("storages that start empty");
}

#[test]
fn a_series_beside_a_bank_is_refused() {
    let folder = Folder::new();
    folder.copy_from("tests/snapshots/series", ".");
    let single =
        std::fs::read_to_string(root().join("tests/snapshots/models/series.watt")).unwrap();
    let second = "storage linear spare { capacity = 9 }\nstorage linear main {";
    folder.write("bank.watt", single.replace("storage linear {", second));

    let outcome = folder.run(&["compile", "bank.watt", "--target", "modest"]);
    outcome.refused("a recorded series beside several storages");
}

#[test]
fn check_describes_each_storage_and_takes_the_class_from_them() {
    let path = root().join("tests/data/batteries/unlike.watt");
    let overview = wattle(&["check", path.to_str().unwrap(), "--json"]).json();
    assert_eq!(overview["class"], "lha2");
    assert_eq!(overview["policy"], "sequential");
    assert_eq!(overview["storages"][1]["name"], "spare");
    assert_eq!(number(&overview["storages"][0], "c"), 0.4);
    assert_eq!(number(&overview, "capacity_wh"), 180.0);

    // Two wells, one charge, and one for each of the two devices.
    assert_eq!(number(&overview, "variables"), 5.0);
}

/// The values that a random bank is made of.
struct Palette {
    policies: &'static [&'static str],
    /// `@` stands for the name.
    storages: &'static [&'static str],
    fields: &'static [&'static str],
    powers: &'static [&'static str],
    durations: &'static [&'static str],
    /// How many files must be run.
    files: usize,
}

/// Round numbers, so that steps end together, and exactly at thresholds and limits.
const RECTANGULAR: Palette = Palette {
    policies: &POLICIES_OF_REALYST,
    storages: &[
        "linear @ { capacity = 40; when_full = clamp;",
        "linear @ { capacity = 40; initial = 20; when_full = clamp;",
        "linear @ { capacity = 20; initial = 0; when_full = clamp;",
        "linear @ { capacity = 40; initial = 30; reserve = 10;",
        "linear @ { capacity = 20;",
    ],
    fields: &[
        "",
        "",
        "",
        "max_discharge = 25",
        "max_charge = 10",
        "discharge_efficiency = 0.5",
    ],
    powers: &[
        "draw 10", "draw 10", "draw 20", "feed 10", "feed 20", "idle",
    ],
    durations: &["1", "1", "2", "0.5", "uniform(0.5, 3)"],
    files: 3,
};

const GRID: Palette = Palette {
    policies: &POLICIES,
    fields: &[
        "",
        "max_discharge = 25",
        "max_charge = 10",
        "charge_efficiency = 0.5",
        "self_discharge = 0.125 / h",
    ],
    durations: &["1", "2", "empirical(1, 2)", "empirical(0.5, 1, 3)"],
    files: 2,
    ..RECTANGULAR
};

const CONTINUOUS: Palette = Palette {
    policies: &POLICIES,
    storages: &[
        "linear @ { capacity = uniform(35, 50); initial = 70 %; when_full = clamp;",
        "linear @ { capacity = 40; initial = 5; when_full = clamp; self_discharge = 0.15 / h;",
        "kibam @ { capacity = 50; reserve = 10; c = 0.6; k = 0.3; when_full = clamp;",
        "kibam @ { capacity = 60; initial = 40; c = uniform(0.3, 0.9); k = 0.2;",
        "kibam @ { capacity = 40; c = 0.4; k = 0.1; when_full = clamp; self_discharge = 0.1 / h;",
        "custom @ { capacity = 50; var e = 30 in [10, 50]; var f = 20
          der(e) = power + (f - e) / 4; der(f) = (e - f) / 4;",
    ],
    fields: &[
        "",
        "max_discharge = uniform(20, 60)",
        "max_charge = 8; charge_efficiency = 0.9",
        "discharge_efficiency = uniform(0.7, 1)",
    ],
    powers: &[
        "draw uniform(5, 25)",
        "draw 12",
        "feed exp(mean = 12)",
        "feed 14",
        "idle",
    ],
    durations: &["uniform(0.5, 2)", "exp(1)", "1"],
    files: 2,
};

fn condition(dice: &mut Dice) -> String {
    let subject = dice.pick(&["charge", "a.charge", "b.charge"]);
    let level = dice.pick(&["25 %", "50 %", "75 %", "20"]);
    let relation = dice.pick(&["<", "<=", ">=", ">"]);
    match dice.below(8) {
        0 => format!("({} and {})", condition(dice), condition(dice)),
        1 => format!("time {relation} 2"),
        2 => format!("{subject} {}", dice.pick(&["<= 0", "<= 10", ">= 100 %"])),
        _ => format!("{subject} {relation} {level}"),
    }
}

fn timed_step(dice: &mut Dice, palette: &Palette) -> String {
    format!(
        "{} for {}",
        dice.pick(palette.powers),
        dice.pick(palette.durations)
    )
}

fn item(dice: &mut Dice, palette: &Palette) -> String {
    let step = timed_step(dice, palette);
    match dice.below(5) {
        0 => format!("{step} until {}", condition(dice)),
        1 => format!(
            "{} until {} or time >= 5",
            dice.pick(palette.powers),
            condition(dice)
        ),
        2 => format!("if {} {{ {step} }}", condition(dice)),
        _ => step,
    }
}

fn random_bank(dice: &mut Dice, palette: &Palette) -> String {
    let mut text = format!("policy {}\nhorizon 8\n", dice.pick(palette.policies));
    for name in &["a", "b", "c"][..2 + dice.below(2)] {
        let storage = dice.pick(palette.storages).replace('@', name);
        text += &format!("storage {storage} {} }}\n", dice.pick(palette.fields));
    }

    let first = format!("{}; {}", item(dice, palette), timed_step(dice, palette));
    let mut second = timed_step(dice, palette);

    // RealySt's tables grow with every combination of two devices' thresholds.
    if palette.files == 2 {
        second += &format!("; {}", item(dice, palette));
    }
    text + &format!("device one {{ repeat 2 {{ {first} }} }}\ndevice two {{ {second} }}\n")
}

fn assert_random_banks_agree(palette: &Palette) {
    for_all(12, any::<u64>(), |seed| {
        let mut dice = Dice(seed);
        let text = random_bank(&mut dice, palette);
        agreeing(&text, dice.pick(&ENCODINGS), 300, palette.files);
    });
}

#[test]
fn random_rectangular_banks_agree() {
    assert_random_banks_agree(&RECTANGULAR);
}

#[test]
fn random_banks_with_ties_agree() {
    assert_random_banks_agree(&GRID);
}

#[test]
fn random_continuous_banks_agree() {
    assert_random_banks_agree(&CONTINUOUS);
}
