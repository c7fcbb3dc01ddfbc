//! The intervals of `--rare` and of `--unserved` cover closed forms, whatever it is that is random.

use serde_json::Value;

use crate::support::*;

/// A second way to fail, which is far rarer than the first, and which every search is drawn to.
const DECOY: &str = "draw 1 W for exp(mean = 4 h)";
const HOURS: usize = 2000;

fn normal_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / 2_f64.sqrt())
}

/// A record of hourly rows at 10 W, of which one has this power.
fn one_peak(watts: f64) -> Folder {
    let rows =
        (0..HOURS).map(|hour| format!("{hour},{}\n", if hour == 1234 { watts } else { 10.0 }));
    Folder::with(
        "peak.csv",
        format!("time (h),power (W)\n{}", rows.collect::<String>()),
    )
}

fn beside_the_peak(start: &str, devices: &str) -> String {
    format!(
        "series load = \"peak.csv\"\nstart {start}\nhorizon 1 h\n\
         storage linear {{ capacity = 100 Wh }}\ndevice house {{ draw load }}\n{devices}"
    )
}

/// At 99.9 %, a right interval hardly ever misses.
#[track_caller]
fn assert_covered(folder: &Folder, model: &str, runs: &str, expected: f64) -> Value {
    let mut answer = Value::Null;
    for seed in 1..=scaled(1, 2) {
        let seed = seed.to_string();
        let flags = [
            "simulate",
            "-",
            "--rare",
            "--runs",
            runs,
            "--json",
            "--confidence",
            "99.9%",
            "--seed",
            &seed,
        ];
        answer = folder.pipe(model, &flags).json();
        let interval = number(&answer, "low")..=number(&answer, "high");
        assert!(
            interval.contains(&expected),
            "{model}\nshould give {expected:e}: {answer}"
        );
        assert_eq!(answer["trusted"], true, "{answer}");
    }
    answer
}

#[track_caller]
fn assert_found_by_importance(folder: &Folder, model: &str, expected: f64) {
    // Runs of several storages are dear.
    let runs = if model.contains("policy") {
        "3e4"
    } else {
        "2e5"
    };
    let answer = assert_covered(folder, model, runs, expected);
    assert_eq!(answer["evidence"], "asymptotic", "{answer}");
    assert!(number(&answer, "high") < 1.2 * expected, "{answer}");
}

#[test]
fn one_bad_start_among_thousands_is_favoured() {
    let pump = "device pump { draw normal(30 W, 10 W) for 1 h }";
    let hours = HOURS as f64;
    for peak in [60.0, 25.0] {
        let expected =
            (normal_tail((70.0 - peak) / 10.0) + (hours - 1.0) * normal_tail(6.0)) / hours;
        assert_found_by_importance(
            &one_peak(peak),
            &beside_the_peak("every 1 h", pump),
            expected,
        );
    }
}

#[test]
fn a_start_at_any_moment_is_favoured_too() {
    // A run has the peak for a uniform share of its hour, with probability 2 / HOURS.
    let overlaps = (0..10_000).map(|step| (f64::from(step) + 0.5) / 1e4);
    let near_peak = overlaps
        .map(|share| normal_tail(6.0 - 2.0 * share))
        .sum::<f64>()
        / 1e4;
    let hours = HOURS as f64;
    let expected = (2.0 * near_peak + (hours - 2.0) * normal_tail(6.0)) / hours;

    let model = beside_the_peak("random", "device pump { draw normal(30 W, 10 W) for 1 h }");
    assert_found_by_importance(&one_peak(30.0), &model, expected);
}

#[test]
fn a_start_that_does_harm_only_with_a_rare_branch_is_found() {
    let model = beside_the_peak(
        "every 1 h",
        "device pump { choose { 1e-6 { draw 50 W for 1 h } } }",
    );
    assert_found_by_importance(&one_peak(60.0), &model, 1e-6 / HOURS as f64);
}

#[test]
fn a_policys_lots_are_favoured() {
    for (storages, lots) in [(2, 17), (2, 26), (3, 14)] {
        let bank: String = ["a", "b", "c"][..storages]
            .iter()
            .map(|name| format!("storage linear {name} {{ capacity = 100 Wh }}\n"))
            .collect();
        let model = format!(
            "{bank}policy random\nprofile {{ repeat {lots} {{ draw 1 W for 1 h }}\n\
             if a.charge < {} Wh {{ draw 500 W for 1 h }}\n{DECOY} }}",
            100.5 - f64::from(lots)
        );
        assert_found_by_importance(&Folder::new(), &model, (storages as f64).powi(-lots));
    }
}

#[test]
fn a_streak_that_a_threshold_hides_is_found() {
    let hidden = |round: &str, threshold: f64| {
        format!(
            "storage linear {{ capacity = 200 Wh }}\nprofile {{ {round}\n\
             if charge > {threshold} Wh {{ draw 500 W for 1 h }}\n{DECOY} }}"
        )
    };

    let coins = hidden("repeat 28 { choose { 1/2 { draw 1 W for 1 h } } }", 199.5);
    assert_found_by_importance(&Folder::new(), &coins, 0.5_f64.powi(28));

    // Twelve uniform numbers add up to less than 1 with probability 1 / 12!.
    let short_steps = hidden("repeat 12 { draw 1 W for uniform(0, 1 h) }", 199.0);
    assert_found_by_importance(&Folder::new(), &short_steps, 1.0 / 479_001_600.0);
}

#[test]
fn a_devices_random_start_and_a_drawn_field_are_covered() {
    let phase = "storage linear { capacity = 100 Wh }\nhorizon 1 h\n\
         device fridge { start = random; repeat forever { draw 60 W for 1 h; idle for 999 h } }\n\
         device pump { draw normal(30 W, 10 W) for 1 h }";
    let overlaps = (0..10_000).map(|step| (f64::from(step) + 0.5) / 1e4);
    let near = overlaps
        .map(|share| normal_tail(7.0 - 6.0 * share))
        .sum::<f64>()
        / 1e4;
    assert_covered(
        &Folder::new(),
        phase,
        "1e5",
        0.002 * near + 0.998 * normal_tail(7.0),
    );

    let field = "storage linear { capacity = normal(100 Wh, 5 Wh) }\n\
         profile { draw 70 W for 1 h until charge < 0 Wh }";
    assert_covered(&Folder::new(), field, "3e4", normal_tail(6.0));
}

#[test]
fn plain_runs_overrule_a_proposal_that_misses_a_failure() {
    // No extreme sample and no leaning leads to so narrow a range in the middle.
    let model = format!(
        "storage linear {{ capacity = 100 Wh }}\nprofile {{ let u = uniform(0, 1)\n\
         if u > 0.5 and u < 0.50001 {{ draw 500 W for 1 h }}\n{DECOY}\nidle until time > 1 h }}"
    );
    let answer = assert_covered(&Folder::new(), &model, "2e5", 1e-5);
    assert!(number(&answer, "low") > 1e-6, "{answer}");
}

#[track_caller]
fn assert_holds(answer: &Value, figure: &str, expected: f64) {
    let interval = number(&answer[figure], "low")..=number(&answer[figure], "high");
    assert!(
        interval.contains(&expected),
        "{figure} should be {expected}: {answer}"
    );
}

fn unserved(folder: &Folder, model: &str, runs: &str, seed: u32) -> Outcome {
    let seed = seed.to_string();
    let flags = [
        "--unserved",
        "--json",
        "--confidence",
        "99.9%",
        "--runs",
        runs,
        "--seed",
        &seed,
    ];
    folder.pipe(model, &[&["simulate", "-"], &flags[..]].concat())
}

#[test]
fn unserved_means_allow_for_a_rare_large_branch() {
    // Of the exponential's mean of 20 Wh, the part beyond the battery goes unserved.
    let model = profile("draw 10 W for exp(mean = 2 h); choose { 0.01 % { draw 1 kW for 10 h } }");
    let usual = 20.0 * (-5.0_f64).exp();
    let mean = (1.0 - 1e-4) * usual + 1e-4 * (10_020.0 - 100.0);
    for seed in 1..=scaled(10, 40) {
        let answer = unserved(&Folder::new(), &model, "1000", seed).json();
        assert_holds(&answer, "unserved_wh", mean);
        assert_holds(&answer, "unserved_share", mean / 21.0);
    }

    let nothing_else = profile("idle for 1 h; choose { 0.000001 { draw 1 kW for 10 h } }");
    let outcome = unserved(&Folder::new(), &nothing_else, "1000", 1);
    assert!(outcome.stderr.contains("too rare to be among these 1,000"));
    let answer = outcome.json();
    assert_holds(&answer, "unserved_share", 0.99);
    assert_holds(&answer, "unserved_h", 9.9e-6);
    assert!(number(&answer["unserved_share"], "low") > 0.5, "{answer}");
}

#[test]
fn unserved_means_allow_for_nested_branches_heavy_tails_and_rare_starts() {
    let nested = profile(
        "draw 1 W for 1 h; choose { 1 % { choose { 1 % { choose { 1 % { draw 1 MW for 10 h } } } } } }",
    );
    let answer = unserved(&Folder::new(), &nested, "1000", 1).json();
    assert_holds(&answer, "unserved_wh", 1e-6 * (1e7 - 99.0));

    // The mean excess of a lognormal over 100, with a median of 1.
    let sigma = 4.0_f64;
    let limit = 100_f64.ln() / sigma;
    let excess =
        (sigma * sigma / 2.0).exp() * normal_tail(limit - sigma) - 100.0 * normal_tail(limit);
    let heavy = profile("draw 1 W for lognormal(1 h, 4)");
    for seed in 1..=5 {
        let answer = unserved(&Folder::new(), &heavy, "300", seed).json();
        assert_holds(&answer, "unserved_wh", excess);
    }

    let model = beside_the_peak(
        "every 1 h",
        "device pump { draw uniform(0 W, 2 W) for 1 h }",
    );
    let answer = unserved(&one_peak(1e6), &model, "100", 1).json();
    assert_holds(&answer, "unserved_wh", (1e6 - 99.0) / HOURS as f64);
}

#[test]
fn an_ordinary_model_gets_no_warning_of_unseen_runs() {
    let model = profile(
        "repeat 3 { draw 10 W for lognormal(2 h, 0.5); choose { 5 % { draw 20 W for 1 h } } }",
    );
    for seed in 1..=5 {
        let outcome = unserved(&Folder::new(), &model, "10000", seed);
        assert_eq!(outcome.stderr, "");
        assert_eq!(outcome.json()["unserved_trusted"], true);
    }
}

#[test]
fn a_heavy_step_that_no_run_gets_to_is_a_reason_for_doubt() {
    let behind_a_test = |step: &str| {
        let model = profile(&format!(
            "let u = uniform(0, 1)\nif u > 0.5 and u < 0.500000001 {{ {step} }}\n{DECOY}"
        ));
        on(&model, "simulate", &["--rare", "--runs", "3e4", "--json"])
    };

    let heavy = behind_a_test("draw 500 W for 1 h");
    assert!(
        heavy.stderr.contains("no run got past the test"),
        "{heavy:?}"
    );
    assert_eq!(heavy.json()["trusted"], false);
    assert_eq!(behind_a_test("draw 0.5 W for 1 h").json()["trusted"], true);
}

#[test]
fn a_rare_branch_that_is_too_long_to_follow_is_a_reason_for_doubt() {
    let model = profile(
        "draw 10 W for 2 h; choose { 0.0002 % { repeat 1000000 { draw 1 kW for 1 min } } }",
    );
    let outcome = unserved(&Folder::new(), &model, "1000", 1);
    assert!(outcome.stderr.contains("too long to follow"), "{outcome:?}");
    assert_eq!(outcome.json()["unserved_trusted"], false);
}
