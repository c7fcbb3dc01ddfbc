//! Streams, exit codes and flags of `check`, `compile` and `simulate`.

use serde_json::json;

use crate::support::*;

fn devices(count: usize) -> String {
    let devices: String = (0..count)
        .map(|index| format!("device d{index} {{ draw 1 W for exp(1); idle for 1 h }}\n"))
        .collect();
    format!("storage linear {{ capacity = 100 Wh }}\n{devices}")
}

#[test]
fn sizes_follow_the_papers_table() {
    let sizes = |model: &str| {
        let answer = on(model, "check", &["--json"]).json();
        json!(
            [
                "scheduling",
                "class",
                "locations",
                "variables",
                "labels",
                "edges"
            ]
            .map(|key| &answer[key])
        )
    };
    assert_eq!(
        sizes(&profile("idle for 1; repeat 3 { (-1, 1); (-2, 1) }")),
        json!(["composed", "singular", 9, 1, 2, 23])
    );
    assert_eq!(
        sizes(&devices(3)),
        json!(["decomposed", "singular", 10, 4, 5, 70])
    );
    let huge = [(1_u128 << 100) + 2, 202 * (1 << 100) + 200].map(|count| count.to_string());
    assert_eq!(
        sizes(&devices(100)),
        json!(["decomposed", "singular", huge[0], 101, 102, huge[1]])
    );
    assert_eq!(
        wattle(&["check", &case("composed-len3-kibam"), "--json"]).json()["class"],
        "lha2"
    );
}

#[test]
fn compile_writes_every_target_that_can_take_the_model() {
    let folder = Folder::new();
    let outcome = folder.run(&["compile", &case("composed-len3-kibam")]);
    assert!(outcome.stderr.contains("skipping realyst"));
    assert!(outcome.ok().contains("composed-len3-kibam.modest"));
    assert_eq!(
        folder.read("out/composed-len3-kibam.dot"),
        folder
            .run(&["compile", &case("composed-len3-kibam"), "-t", "dot"])
            .ok()
    );
    assert!(!folder.path("out/composed-len3-kibam.cpp").exists());
}

#[test]
fn a_failed_compile_keeps_the_old_file_and_the_input() {
    let folder = Folder::with("old.cpp", "old");
    folder
        .run(&[
            "compile",
            &case("composed-len3-kibam"),
            "--target",
            "realyst",
            "-o",
            "old.cpp",
        ])
        .refused("--target modest");
    assert_eq!(folder.read("old.cpp"), "old");
    folder.write("model.watt", profile("idle for 1"));
    folder
        .run(&[
            "compile",
            "model.watt",
            "--target",
            "dot",
            "-o",
            "./model.watt",
        ])
        .refused("is an input");
    assert_eq!(folder.read("model.watt"), profile("idle for 1"));
}

#[test]
fn the_network_encoding_takes_over_above_1026_locations() {
    let compile = |count| on(&devices(count), "compile", &["--target", "modest"]);
    let ten = compile(10);
    let eleven = compile(11);
    assert!(ten.stderr.is_empty() && ten.ok().contains("process Loc_l1023()"));
    assert!(
        eleven.stderr.contains("network encoding") && eleven.ok().contains("process Device_d10()")
    );
    assert!(compile(1000).ok().len() < 11 * compile(100).ok().len());
    on(
        &devices(40),
        "compile",
        &["--target", "modest", "--encoding", "locations"],
    )
    .refused("--encoding network");
}

#[test]
fn one_seed_gives_one_result_on_any_number_of_threads() {
    let simulate = |flags: &[&str]| {
        wattle(
            &[
                &["simulate", &case("decomposed-rv12-kibam"), "--json"],
                flags,
            ]
            .concat(),
        )
        .json()
    };
    for amount in [["--runs", "200001"], ["--width", "0.005"]] {
        let [one, three] =
            ["1", "3"].map(|threads| simulate(&[amount[0], amount[1], "--threads", threads]));
        assert_eq!(one, three);
        assert_ne!(
            one["probability"],
            simulate(&[amount[0], amount[1], "--seed", "2"])["probability"]
        );
    }
}

#[test]
fn width_runs_until_the_interval_is_that_narrow() {
    for name in ["composed-len3-linear", "rare-linear"] {
        let answer = wattle(&["simulate", &case(name), "--width", "1e-3", "--json"]).json();
        assert!(
            (0.7e-3..=1e-3).contains(&(number(&answer, "high") - number(&answer, "low"))),
            "{answer}"
        );
    }
}

#[test]
fn max_risk_decides_the_exit_code() {
    let code = |risk| {
        wattle(&[
            "simulate",
            &case("composed-len3-linear"),
            "--max-risk",
            risk,
        ])
        .code
    };
    assert_eq!([code("34%"), code("0.33")], [0, 1]);
    // No failure in 100 runs does not show a risk under 1 %.
    assert_eq!(
        wattle(&[
            "simulate",
            &case("rare-linear"),
            "--runs",
            "100",
            "--max-risk",
            "0.01"
        ])
        .code,
        1
    );
}

#[test]
fn bad_usage_exits_with_2() {
    wattle(&["check", "missing.watt"]).refused("no such file");
    for (flag, value) in [
        ("--runs", "0"),
        ("--confidence", "95"),
        ("--width", "nan"),
        ("--threads", "0"),
    ] {
        wattle(&["simulate", &case("composed-len3-linear"), flag, value]).refused(flag);
    }
}
