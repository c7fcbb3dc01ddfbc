//! The emitted files mean what the model means, and a file that does not is caught.

use serde_json::Value;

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

#[test]
fn every_file_of_every_case_gives_the_expected_value() {
    for (expected, encoding) in corpus()
        .iter()
        .flat_map(|case| [(case, "locations"), (case, "network")])
    {
        let name = &expected.name;
        let answer = wattle(&[
            "crosscheck",
            &case(name),
            "--runs",
            "5000",
            "--encoding",
            encoding,
            "--json",
        ])
        .json();
        assert_eq!(answer["agree"], true, "{name}");
        let suits_realyst =
            name.ends_with("linear") && !name.starts_with("more") && !name.starts_with("random");
        assert_eq!(
            sources(&answer).contains(&"realyst"),
            suits_realyst,
            "{name}"
        );
        for source in &["modest", "jani", "realyst"][..2 + usize::from(suits_realyst)] {
            for (key, value) in [
                ("probability", expected.probability),
                ("overcharged", expected.overcharged),
            ] {
                assert_sampled(
                    number(row(&answer, source), key),
                    value,
                    5e3,
                    expected.error,
                    &format!("{key} of {name}, {source}, {encoding}"),
                );
            }
        }
    }
}

#[test]
fn random_models_agree() {
    for_all(100, models(), |model| {
        for encoding in ["locations", "network"] {
            let outcome = on(
                &model.text(),
                "crosscheck",
                &["--runs", "3000", "--encoding", encoding],
            );
            assert_eq!(
                outcome.code,
                0,
                "{}{}{}",
                model.text(),
                outcome.stdout,
                outcome.stderr
            );
        }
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
    // The sum of 120 exponentials of mean 1/2 passes 60 as often as a Poisson count of mean 120 stays under 120.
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
    for (target, old, new) in changes {
        let text = wattle(&["compile", &case(name), "--target", target]).ok();
        assert!(is_right(&text) && text.contains(old), "{target}: {old}");
        assert!(!is_right(&text.replace(old, new)), "{target}: {new}");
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
    const PROHVER: &str = r"printf '+ Property PFailureBounded\n  Probability: 0.3625\n'";

    fn crosscheck(name: &str, modes: &str, prohver: &str) -> (i32, Value, String) {
        let folder = Folder::new();
        let script = format!(
            "#!/bin/sh\necho \"$@\" >> calls\ntest -s \"$2\" || exit 3\nif [ $1 = modes ]; then {modes}; else {prohver}; fi\n"
        );
        // A child writes the script: a file open for writing in this process could not be run by any thread.
        let install = std::process::Command::new("sh")
            .args(["-c", r#"printf %s "$1" > "$0"; chmod +x "$0""#])
            .arg(folder.path("modest"))
            .arg(script)
            .status();
        assert!(install.unwrap().success());
        let outcome = folder.run(&[
            "crosscheck",
            &case(name),
            "--runs",
            "2000",
            "--modest",
            "./modest",
            "--time-limit",
            "2s",
            "--json",
        ]);
        (
            outcome.code,
            serde_json::from_str(&outcome.stdout).unwrap(),
            folder.read("calls"),
        )
    }

    #[test]
    fn both_result_formats_give_rows() {
        for modes in [VERSION_3_0, VERSION_3_1] {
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
        let (code, answer, _) =
            crosscheck("composed-len3-linear", VERSION_3_1, "exec /bin/sleep 600");
        assert_eq!(
            (code, &answer["skipped"][0]["source"]),
            (0, &Value::from("prohver"))
        );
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
