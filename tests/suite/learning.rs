//! Learning a profile from a trace whose model is known.

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp, LogNormal, Normal};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use serde_json::Value;

use crate::support::*;

/// A reading every 10 s of rounds of (watts, minutes), with this much noise.
fn learn(
    rounds: usize,
    noise: f64,
    mut round: impl FnMut(&mut Generator, usize) -> Vec<(f64, f64)>,
) -> (Value, String) {
    let mut generator = Generator::seed_from_u64(5);
    let mut text = "power (W)\n".to_owned();
    // The readings still due. Its fraction carries over from step to step.
    let mut left = 0.0;
    for index in 0..rounds {
        for (watts, minutes) in round(&mut generator, index) {
            left += 6.0 * minutes;
            while left > 0.0 {
                text += &format!(
                    "{:.4}\n",
                    watts + generator.sample(Normal::new(0.0, noise).unwrap())
                );
                left -= 1.0;
            }
        }
    }
    let outcome = Folder::new().pipe(&text, &["import", "-", "--step", "10s", "--json"]);
    let remarks = outcome.stderr.clone();
    (outcome.json(), remarks)
}

#[track_caller]
fn assert_near(answer: &Value, pointer: &str, expected: f64, share: f64) {
    let found = answer
        .pointer(&format!("/learned/steps/{pointer}"))
        .and_then(Value::as_f64);
    assert!(
        found.is_some_and(|found| (found / expected - 1.0).abs() < share),
        "{pointer}: {}",
        answer["model"]
    );
}

#[test]
fn a_known_model_comes_back() {
    let (answer, remarks) = learn(600, 2.0, |generator, _| {
        vec![
            (900.0, generator.sample(Normal::new(6.0, 1.0).unwrap())),
            (150.0, generator.random_range(5.0..15.0)),
            (10.0, 0.2 + generator.sample(Exp::new(1.0 / 30.0).unwrap())),
        ]
    });
    assert_eq!(remarks, "");
    for (pointer, expected, share) in [
        ("0/watts/distribution/fixed", 900.0, 0.01),
        ("0/hours/distribution/folded_normal/mean", 0.1, 0.03),
        ("0/hours/distribution/folded_normal/sd", 1.0 / 60.0, 0.1),
        ("1/watts/distribution/fixed", 150.0, 0.01),
        ("1/hours/distribution/uniform/low", 5.0 / 60.0, 0.05),
        ("1/hours/distribution/uniform/high", 0.25, 0.03),
        ("2/watts/distribution/fixed", 10.0, 0.01),
        ("2/hours/distribution/exponential/rate", 2.0, 0.17),
    ] {
        assert_near(&answer, pointer, expected, share);
    }
}

#[test]
fn a_level_may_come_twice_in_a_cycle_and_a_power_may_be_random() {
    let (answer, _) = learn(300, 0.0, |generator, _| {
        let long = generator.sample(LogNormal::new(20.0_f64.ln(), 0.8).unwrap());
        vec![
            (generator.random_range(1800.0..2400.0), 3.0),
            (0.0, 2.0),
            (100.0, 5.0),
            (0.0, long),
        ]
    });
    assert_eq!(answer["steps"], 4, "{}", answer["model"]);
    let model = answer["model"].as_str().unwrap();
    for step in [
        "draw uniform(1.",
        "idle for 2 min",
        "draw 100 W for 5 min",
        "idle for lognormal(",
    ] {
        assert!(model.contains(step), "{model}");
    }
}

#[test]
fn durations_that_no_family_fits_stay_empirical() {
    let (answer, _) = learn(200, 0.5, |generator, _| {
        vec![
            (50.0, 2.0),
            (5.0, if generator.random() { 3.0 } else { 30.0 }),
        ]
    });
    assert_near(&answer, "1/hours/distribution/empirical/0", 0.05, 0.01);
    assert_near(&answer, "1/hours/distribution/empirical/23", 0.5, 0.01);
}

#[test]
fn a_drift_and_too_few_cycles_are_reported() {
    let drifting = |generator: &mut Generator, index| {
        vec![
            (100.0, 10.0 + index as f64 / 10.0),
            (0.0, generator.random_range(18.0..22.0)),
        ]
    };
    assert!(
        learn(60, 1.0, drifting)
            .1
            .contains("the trace is not steady")
    );
    for rounds in [1, 6] {
        let (answer, remarks) = learn(rounds, 1.0, drifting);
        assert!(remarks.contains("too few cycles"), "{remarks}");
        assert!(
            (number(&answer["learned"], "mean_w") / number(&answer, "mean_w") - 1.0).abs() < 0.03
        );
    }
}

#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn half_of_a_real_fridge_warns_that_it_may_not_be_steady() {
    let text = std::fs::read_to_string(shared("traces/tracebase_fridge.csv")).unwrap();
    let half = text
        .lines()
        .take(text.lines().count() / 2)
        .collect::<Vec<_>>()
        .join("\n");
    assert!(
        Folder::new()
            .pipe(&half, &["import", "-", "--unit", "W", "--column", "2"])
            .stderr
            .contains("not steady")
    );
}

#[test]
fn a_rare_high_level_does_not_hide_the_everyday_cycle() {
    let (answer, _) = learn(300, 0.2, |generator, _| {
        let watts = if generator.random_bool(0.08) {
            400.0
        } else {
            90.0
        };
        vec![
            (watts, generator.random_range(10.0..14.0)),
            (2.0, generator.random_range(20.0..30.0)),
        ]
    });
    assert_near(&answer, "1/watts/distribution/fixed", 2.0, 0.01);
    assert_near(&answer, "0/watts/distribution/empirical/23", 400.0, 0.01);
}

#[test]
fn a_short_rest_and_a_long_one_that_take_turns_are_two_steps() {
    let (answer, _) = learn(50, 0.0, |generator, _| {
        vec![
            (80.0, 1.0),
            (0.0, 2.0),
            (80.0, 1.0),
            (0.0, generator.random_range(40.0..60.0)),
        ]
    });
    assert!(
        answer["steps"] == 4 && answer["model"].as_str().unwrap().contains("idle for 2 min"),
        "{}",
        answer["model"]
    );
}
