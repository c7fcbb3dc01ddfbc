//! The emitted files mean what the model means, and a file that does not is caught.

use serde_json::Value;

use crate::corpus::{Case, corpus, sample_of_corpus};
use crate::generated::{for_all, models};
use crate::support::*;

fn sources(answer: &Value) -> Vec<&str> {
    answer["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["source"].as_str().unwrap())
        .collect()
}

fn row<'a>(answer: &'a Value, source: &str) -> &'a Value {
    &answer["results"][sources(answer)
        .iter()
        .position(|other| *other == source)
        .unwrap()]
}

/// Checks a file's estimate of a probability against the value that the corpus expects.
#[track_caller]
fn assert_gives(answer: &Value, key: &str, value: f64, expected: &Case, what: &str) {
    let what = format!("{key} of {}, {what}", expected.name);
    let runs = number(answer, "runs");
    assert_sampled(number(answer, key), value, runs, expected.error, &what);
}

#[test]
fn every_file_of_every_case_gives_the_expected_value() {
    let files: [&[&str]; 5] = [
        &["--target", "modest", "--encoding", "locations"],
        &["--target", "modest", "--encoding", "network"],
        &["--target", "jani", "--encoding", "locations"],
        &["--target", "jani", "--encoding", "network"],
        &["--target", "realyst"],
    ];
    for expected in sample_of_corpus() {
        let runs = &(scaled(3e3, 8e3) * expected.share_of_runs())
            .round()
            .to_string();
        for flags in files.iter().filter(|flags| expected.suits(flags[1])) {
            let text = wattle(&[&["compile", &case(&expected.name)], *flags].concat()).ok();
            let what = flags.join(" ");
            let answer = on(&text, "simulate", &["--runs", runs, "--json"]).json();
            assert_gives(
                &answer,
                "probability",
                expected.probability,
                &expected,
                &what,
            );

            for (part, property, goal) in [
                (
                    expected.overcharged.unwrap_or(0.0),
                    "POvercharged",
                    "l_overcharged",
                ),
                (expected.overloaded, "POverloaded", "l_overloaded"),
            ] {
                if part > 0.0 {
                    let property = if flags[1] == "realyst" {
                        goal
                    } else {
                        property
                    };
                    let flags = ["--runs", runs, "--property", property, "--json"];
                    let answer = on(&text, "simulate", &flags).json();
                    assert_gives(&answer, "probability", part, &expected, property);
                }
            }
        }
    }
}

#[test]
fn crosscheck_runs_each_target_that_takes_the_model() {
    let cases = corpus();
    for name in ["charging-error-linear", "charging-error-kibam"] {
        let expected = cases.iter().find(|case| case.name == name).unwrap();
        let answer = wattle(&["crosscheck", &case(name), "--runs", "2000", "--json"]).json();
        assert_eq!(answer["agree"], true, "{name}");

        for target in ["modest", "jani", "realyst"] {
            assert_eq!(sources(&answer).contains(&target), expected.suits(target));
            if expected.suits(target) {
                let row = row(&answer, target);
                assert_gives(row, "probability", expected.probability, expected, target);
                assert_gives(
                    row,
                    "overcharged",
                    expected.overcharged.unwrap(),
                    expected,
                    target,
                );
            }
        }
    }
}

#[test]
fn random_models_agree() {
    let encodings = proptest::sample::select(&["locations", "network"][..]);
    for_all(50, (models(), encodings), |(model, encoding)| {
        let text = model.text();
        let outcome = on(
            &text,
            "crosscheck",
            &["--runs", "2000", "--encoding", encoding],
        );
        assert_eq!(
            outcome.code, 0,
            "{text}{}{}",
            outcome.stdout, outcome.stderr
        );
    });
}

#[test]
fn many_devices_and_nested_repeats_agree() {
    let devices: String = (0..20)
        .map(|index| {
            format!("device d{index} {{ repeat 2 {{ repeat 3 {{ (-1, exp(2)) }} (0, 1) }} }}\n")
        })
        .collect();
    let answer = on(
        &format!("storage linear {{ capacity = 60 }}\n{devices}"),
        "crosscheck",
        &["--runs", "500", "--json"],
    )
    .json();
    // 120 exponentials of mean 1/2 pass 60 as often as 120 of mean 1 pass 120.
    assert_estimates(row(&answer, "jani"), erlang_tail(120, 120.0));
}

#[test]
fn locations_with_many_edges_and_outcomes_are_read_back() {
    let values = ["0.5", "1.5"].repeat(10).join(", ");
    let model = format!(
        "storage linear {{ capacity = 300.25 }}\ndevice d {{ repeat 300 {{ (-1, empirical({values})); (0, 1) }} }}"
    );
    let answer = on(
        &model,
        "crosscheck",
        &["--runs", "50", "--encoding", "locations", "--json"],
    )
    .json();
    // More than half of 300 coins show heads: (1 - C(300, 150) / 2^300) / 2.
    assert_estimates(row(&answer, "modest"), 0.476_986);
}

/// Each change must make the file disagree with the exact value, or fail to run.
#[test]
fn a_changed_file_is_caught() {
    let name = "composed-len3-linear";
    let exact = corpus()
        .into_iter()
        .find(|case| case.name == name)
        .unwrap()
        .probability;
    let changes = [
        ("modest", "der(soc) == -20", "der(soc) == -22"),
        ("modest", "when(soc <= EMPTY", "when(soc <= EMPTY + 5"),
        ("modest", "Uniform(2, 5)", "Uniform(2, 5.1)"),
        (
            "modest",
            "Normal(1, 0.5) =}; Loc_l1()",
            "Normal(1, 0.5) =}; Loc_l2()",
        ),
        ("jani", r#""right": -20"#, r#""right": -22"#),
        (
            "jani",
            r#""op": "≤", "left": "soc", "right": "EMPTY""#,
            r#""op": "≤", "left": "soc", "right": -5"#,
        ),
        ("jani", "[2.0, 5.0]", "[2.0, 5.1]"),
        (
            "jani",
            r#"[{"location": "Loc_l1", "assignments": [{"ref": "clock"#,
            r#"[{"location": "Loc_l2", "assignments": [{"ref": "clock"#,
        ),
        ("realyst", r#"{v_soc, "-20"}"#, r#"{v_soc, "-22"}"#),
        (
            "realyst",
            "{v_soc, AT_MOST, RESERVE, 1}",
            r#"{v_soc, AT_MOST, "5", 1}"#,
        ),
        ("realyst", r#"{"2", "5"}"#, r#"{"2", "51/10"}"#),
        ("realyst", "{l_0, l_1,", "{l_0, l_2,"),
    ];
    let is_right = |text: &str| {
        let outcome = on(
            text,
            "simulate",
            &["--runs", "100000", "--confidence", "0.99999", "--json"],
        );
        assert!([0, 2].contains(&outcome.code), "{}", outcome.stderr);
        outcome.code == 0 && {
            let answer = outcome.json();
            (number(&answer, "low")..number(&answer, "high")).contains(&exact)
        }
    };
    for target in ["modest", "jani", "realyst"] {
        let text = wattle(&["compile", &case(name), "--target", target]).ok();
        assert!(is_right(&text), "{target}");
        for (_, old, new) in changes.iter().filter(|change| change.0 == target) {
            assert!(text.contains(old), "{target}: {old}");
            assert!(!is_right(&text.replace(old, new)), "{target}: {new}");
        }
    }
}

#[test]
fn the_files_can_be_kept_and_run_again() {
    let folder = Folder::new();
    folder
        .run(&[
            "crosscheck",
            &case("tie-ends-empty-linear"),
            "--runs",
            "10",
            "-o",
            "kept",
        ])
        .ok();
    for ending in ["modest", "jani", "cpp"] {
        let run = |flags: &[&str]| {
            folder
                .run(
                    &[
                        &[
                            "simulate",
                            &format!("kept/tie-ends-empty-linear.{ending}"),
                            "--runs",
                            "10",
                            "--json",
                        ],
                        flags,
                    ]
                    .concat(),
                )
                .json()
        };
        assert_estimates(&run(&[]), 1.0);
        assert_estimates(&run(&["--set", "CAPACITY=4", "--set", "INITIAL=4"]), 0.0);
    }
}

#[cfg(unix)]
mod with_a_stand_in_for_the_toolset {
    use super::*;

    const VERSION_3_0: &str = r#"printf '\357\273\277+ Property "PFailure"\n  Confidence interval: [0.3343, 0.3361]\n  Runs used: 1000000\n+ Property "POvercharged"\n  Confidence interval: [0, 0]\n'"#;
    const VERSION_3_1: &str = r"printf '+ Property PFailureBounded\n  Estimated probability: 0.9\n+ Property PFailure\n  Estimated probability: 0.3352\n  Confidence interval: [0.33, 0.34]\n  Runs used: 9702\n'";
    const VERSION_3_1_41: &str = r#"printf '+ Property Property "PFailureBounded"\r\n  Estimated probability: 0.9\r\n+ Property Property "PFailure"\r\n  Estimated probability: 0.3352\r\n  Confidence interval: [0.33, 0.34]\r\n  Runs used: 9702\r\n'"#;
    const PROHVER: &str = r"printf '+ Property PFailureBounded\n  Probability: 0.3625\n'";

    /// A folder with a script `modest`, which runs these shell commands and records its calls.
    fn stand_in(modes: &str, prohver: &str) -> Folder {
        let folder = Folder::new();
        let script = format!(
            "#!/bin/sh\necho \"$@\" >> calls\ntest -s \"$2\" || exit 3\nif [ $1 = modes ]; then {modes}; else {prohver}; fi\n"
        );
        // A child writes the script: no thread could run a file that this process has open.
        let install = std::process::Command::new("sh")
            .args(["-c", r#"printf %s "$1" > "$0"; chmod +x "$0""#])
            .arg(folder.path("modest"))
            .arg(script)
            .status();
        assert!(install.unwrap().success());
        folder
    }

    /// The exit code, the answer, and the calls that the stand-in received.
    fn crosscheck(name: &str, modes: &str, prohver: &str) -> (i32, Value, String) {
        let folder = stand_in(modes, prohver);
        let outcome = folder.run(&[
            "crosscheck",
            &case(name),
            "--runs",
            "2000",
            "--modest",
            "./modest",
            "--json",
        ]);
        (
            outcome.code,
            serde_json::from_str(&outcome.stdout).unwrap(),
            folder.read("calls"),
        )
    }

    #[test]
    fn every_result_format_gives_rows() {
        for modes in [VERSION_3_0, VERSION_3_1, VERSION_3_1_41] {
            let (code, answer, calls) = crosscheck("composed-len3-linear", modes, PROHVER);
            assert_eq!(code, 0);
            assert!((number(row(&answer, "modes"), "probability") - 0.3352).abs() < 1e-9);
            assert!((0.3625..0.3626).contains(&number(row(&answer, "prohver"), "high")));
            assert!(
                calls.contains("-N 2000 --seed 1 --max-run-length 0\n")
                    && calls.contains("--interval-probability 0.1"),
                "{calls}"
            );
        }
    }

    #[test]
    fn a_wrong_estimate_a_low_bound_and_a_silent_error_fail() {
        let (code, answer, calls) = crosscheck("composed-len3-kibam", VERSION_3_1, PROHVER);
        assert_eq!(
            (code, &row(&answer, "modes")["agrees"]),
            (1, &Value::Bool(false))
        );
        assert!(
            calls.contains("-M NonlinearSHA") && !calls.contains("prohver"),
            "{calls}"
        );
        assert_eq!(
            crosscheck(
                "composed-len3-linear",
                VERSION_3_1,
                &PROHVER.replace("0.3625", "0.3")
            )
            .0,
            1
        );
        assert_eq!(
            crosscheck(
                "composed-len3-linear",
                &format!("echo 'm.modest:(3,1): error: no'; {VERSION_3_1}"),
                PROHVER
            )
            .0,
            1
        );
    }

    #[test]
    fn a_slow_tool_is_stopped_and_a_missing_one_is_bad_usage() {
        // Neither tool ever answers, so the limit strikes on a machine of any speed.
        let never = "exec /bin/sleep 1000000";
        let model = case("composed-len3-linear");
        let command = ["crosscheck", &model, "--runs", "10", "--json"];
        let flags = ["--modest", "./modest", "--time-limit", "50ms"];
        let answer = stand_in(never, never)
            .run(&[command.as_slice(), &flags].concat())
            .json();
        assert_eq!(answer["skipped"][0]["source"], "modes");
        assert_eq!(answer["skipped"][1]["source"], "prohver");

        wattle(&[
            "crosscheck",
            &case("tie-ends-full-linear"),
            "--runs",
            "10",
            "--modest",
            "./absent",
        ])
        .refused("check --modest");
    }
}
