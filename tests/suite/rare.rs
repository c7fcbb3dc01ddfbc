//! Rare failures, and sizes for small risks, against closed forms.

use serde_json::Value;

use crate::support::*;

/// Either step may empty the battery. The first comes near more often, and the second fails more.
const TWO_WAYS: &str = "draw 10 W for exp(mean = 1 h); draw 10 W for lognormal(20 s, 1.5)";
/// A linear battery that `solve` refuses, so that no bounds can put the runs right.
const CUSTOM: &str =
    "storage custom { capacity = 180 Wh; var soc = capacity in [0, capacity]; der(soc) = power }";

fn rare(model: &str, seed: u32) -> Value {
    on(
        model,
        "simulate",
        &[
            "--rare",
            "--json",
            "--runs",
            "3e5",
            "--seed",
            &seed.to_string(),
        ],
    )
    .json()
}

#[track_caller]
fn assert_near(answer: &Value, key: &str, expected: f64) {
    assert!(
        (number(answer, key) / expected - 1.0).abs() < 0.1,
        "{key} should be {expected:e}: {answer}"
    );
    assert!(
        answer["asymptotic"] == true
            && answer["degenerate"] == false
            && number(answer, "high") - number(answer, "low")
                <= 0.1 * number(answer, "probability")
    );
}

#[test]
fn rare_failures_meet_their_closed_forms() {
    assert_near(
        &rare(&std::fs::read_to_string(case("rare-linear")).unwrap(), 1),
        "probability",
        erlang_tail(10, 50.0),
    );
    let (count, watts) = scaled((30, 1.4), (400, 0.19));
    assert_near(
        &rare(
            &profile(&format!("repeat {count} {{ draw {watts} for exp(1) }}")),
            1,
        ),
        "probability",
        erlang_tail(count, 100.0 / watts),
    );
    assert_near(
        &rare(&profile("repeat 2 { draw 2 for gamma(5, 1) }"), 1),
        "probability",
        erlang_tail(10, 50.0),
    );
    // Four uniforms come within 0.05 of their greatest sum.
    assert_near(
        &rare(
            &profile("repeat 4 { draw 100 / 3.95 for uniform(0, 1) }"),
            1,
        ),
        "probability",
        0.05_f64.powi(4) / 24.0,
    );
}

#[test]
fn every_cause_of_a_rare_failure_is_found() {
    // Either limit, five standard deviations away.
    let both = rare(
        "storage linear { capacity = 100; initial = 50 }\nprofile { (normal(0, 10), 1) }",
        1,
    );
    let tail = 0.5 * libm::erfc(5.0 / 2_f64.sqrt());
    assert_near(&both, "probability", 2.0 * tail);
    assert!((number(&both, "overcharged") / tail - 1.0).abs() < 0.15);
    // Any one of five draws, each from a full battery.
    let any = rare(
        "storage linear { capacity = 100; when_full = clamp }\n\
         profile { repeat 5 { draw 5 for exp(1); feed 200 for 1 } }",
        1,
    );
    assert_near(&any, "probability", 5.0 * (-20.0_f64).exp());
}

#[test]
fn a_failure_that_may_come_at_any_of_many_moments_is_counted_at_all_of_them() {
    let clamped = |steps: String| {
        format!("storage linear {{ capacity = 100; when_full = clamp }}\nprofile {{ {steps} }}")
    };
    let day = |watts: f64| format!("draw {watts} for exp(1); feed 200 for 1\n");
    let days = scaled(25, 120);
    assert_near(
        &rare(&clamped(format!("repeat {days} {{ {} }}", day(5.0))), 1),
        "probability",
        f64::from(days) * (-20.0_f64).exp(),
    );

    // The same with days that all differ.
    let powers = || (0..days).map(|index| 4.8 + f64::from(index) / 500.0);
    let each = powers().map(|watts| (-100.0 / watts).exp()).sum();
    assert_near(
        &rare(&clamped(powers().map(day).collect()), 1),
        "probability",
        each,
    );

    // Three steps in a row must be long.
    let rounds = scaled(10, 40);
    let triples = clamped(format!(
        "repeat {rounds} {{ repeat 3 {{ draw 4 for exp(1) }} feed 200 for 1 }}"
    ));
    assert_near(
        &rare(&triples, 1),
        "probability",
        f64::from(rounds) * erlang_tail(3, 25.0),
    );
}

#[test]
fn rare_intervals_cover_the_truth_about_as_often_as_they_claim() {
    let model = profile("repeat 3 { draw 5 for exp(1) }");
    let truth = erlang_tail(3, 20.0);
    let covers =
        |answer: Value| (number(&answer, "low")..=number(&answer, "high")).contains(&truth);

    // 95 % of the intervals should cover it. Fewer than `least` do so about once in 5,000 times.
    let (seeds, least) = scaled((40, 32), (200, 178));
    let covering = (0..seeds)
        .filter(|seed| covers(rare(&model, *seed)))
        .count();
    assert!(covering >= least, "{covering} of {seeds}");
    // All of 200 would mean that the intervals are wider than they claim.
    assert!(covering < 200);
}

#[test]
fn rare_says_what_it_could_not_do() {
    let plain = wattle(&["simulate", &case("rare-linear"), "--runs", "1000"]);
    assert!(plain.stderr.contains("--rare"));
    let starved = wattle(&["simulate", &case("rare-linear"), "--rare", "--runs", "50"]);
    assert!(starved.stderr.contains("degenerate") && starved.ok().contains("asymptotic"));
    let impossible = on(
        &profile("draw 10 for uniform(0, 9)"),
        "simulate",
        &["--rare", "--json"],
    );
    assert!(impossible.stderr.contains("no failure"));
    assert_eq!(impossible.json()["probability"], 0.0);
}

fn lognormal_tail(median: f64, sigma: f64, x: f64) -> f64 {
    libm::erfc((x / median).ln() / sigma / 2_f64.sqrt()) / 2.0
}

/// `P(E + L > hours)` for a sum `E` of `count` unit exponentials and the lognormal `L` of
/// [`TWO_WAYS`], by the midpoint rule over the normal number behind `L`.
fn two_ways_tail(count: u32, hours: f64) -> f64 {
    let step = 1e-3;
    let term = |index: i32| {
        let z = (f64::from(index) + 0.5) * step;
        let left = hours - (1.5 * z).exp() / 180.0;
        let tail = if left > 0.0 {
            erlang_tail(count, left)
        } else {
            1.0
        };
        tail * (-z * z / 2.0).exp() * step / std::f64::consts::TAU.sqrt()
    };
    (-8_000..12_000).map(term).sum()
}

/// Models in which a heavy tail hides behind a light one, each with its probability of failure.
fn hidden_heavy_tails() -> Vec<(String, f64)> {
    let two_ways = two_ways_tail(1, 19.5);
    let devices = TWO_WAYS.replace(';', "}\ndevice b {");
    let feeds = TWO_WAYS.replace("draw", "feed");

    // Each of these draws starts from a full battery, so their small probabilities add up.
    let refilled = |rounds: u32, draws: &[&str]| {
        let steps = draws.join("; feed 200 for 1; ");
        format!(
            "storage linear {{ capacity = 100; when_full = clamp }}\n\
             profile {{ repeat {rounds} {{ {steps}; feed 200 for 1 }} }}"
        )
    };
    let light = "draw 4.5 for exp(1)";
    let light_tail = (-100.0 / 4.5_f64).exp();
    let heavy = "draw 1 for lognormal(0.001, 2)";
    let heavy_tail = lognormal_tail(0.001, 2.0, 100.0);
    let weibull = "draw 1 for weibull(0.25, 0.000625)";
    let power = "draw lognormal(0.001, 2) for 1";
    let product = "draw lognormal(0.1, 1.2) for lognormal(0.01, 1.6)";
    let rounds = scaled(20, 200);

    vec![
        (
            format!("{CUSTOM}\nprofile {{ {TWO_WAYS} }}"),
            two_ways_tail(1, 18.0),
        ),
        (
            format!("{CUSTOM}\ndevice a {{ {devices} }}"),
            two_ways_tail(1, 18.0),
        ),
        // Under 10 W, this KiBaM's available charge comes to lag by 10 Wh.
        (
            format!(
                "storage kibam {{ capacity = 205; c = 0.5; k_prime = 1 }}\nprofile {{ {TWO_WAYS} }}"
            ),
            two_ways,
        ),
        (
            format!("storage linear {{ capacity = 200; initial = 5 }}\nprofile {{ {feeds} }}"),
            two_ways,
        ),
        (
            refilled(1, &[light, heavy, weibull, power]),
            light_tail + 2.0 * heavy_tail + (-20.0_f64).exp(),
        ),
        (refilled(1, &[light, product]), light_tail + heavy_tail),
        (
            refilled(rounds, &[light, heavy]),
            f64::from(rounds) * (light_tail + heavy_tail),
        ),
        (
            refilled(rounds, &[light, product]),
            f64::from(rounds) * (light_tail + heavy_tail),
        ),
        (
            "storage linear { capacity = 780 }\n\
             profile { repeat 30 { draw 10 for exp(1) } draw 10 for lognormal(20 s, 1.5) }"
                .to_owned(),
            two_ways_tail(30, 78.0),
        ),
    ]
}

#[test]
fn intervals_cover_a_heavy_tail_that_hides_behind_a_light_one() {
    let mut intervals = 0.0;
    let mut misses = 0.0;
    for (model, truth) in hidden_heavy_tails() {
        for seed in 0..scaled(1, 4) {
            let answer = rare(&model, seed);
            let error = number(&answer, "probability") / truth - 1.0;
            assert!(
                error.abs() < 0.12,
                "{model}\nshould give {truth:e}: {answer}"
            );
            assert_eq!(answer["trusted"], true, "{model}");

            let covers = (number(&answer, "low")..=number(&answer, "high")).contains(&truth);
            intervals += 1.0;
            if !covers || answer["evidence"] != "asymptotic" {
                misses += 1.0;
            }
        }
    }
    assert_sampled(
        misses / intervals,
        0.05,
        intervals,
        0.0,
        "the share of misses",
    );
}

#[test]
fn an_interval_that_cannot_be_trusted_fails_max_risk() {
    let model = format!("{CUSTOM}\nprofile {{ {TWO_WAYS} }}");
    let flags = ["--rare", "--max-risk", "0.01", "--json"];
    assert_eq!(on(&model, "simulate", &flags).json()["trusted"], true);

    let starved = on(
        &model,
        "simulate",
        &[&flags[..], &["--runs", "60"]].concat(),
    );
    let answer: Value = serde_json::from_str(&starved.stdout).unwrap();
    assert!(
        number(&answer, "high") < 0.01 && answer["trusted"] == false,
        "{answer}"
    );
    assert!(
        starved.code == 1 && starved.stderr.contains("cannot be trusted"),
        "{starved:?}"
    );
}

#[test]
fn bounds_stand_in_for_runs_that_cannot_be_trusted() {
    let model = format!("storage linear {{ capacity = 195 }}\nprofile {{ {TWO_WAYS} }}");
    let answer = on(&model, "simulate", &["--rare", "--runs", "60", "--json"]).json();

    let bounds = number(&answer, "low")..=number(&answer, "high");
    assert!(bounds.contains(&two_ways_tail(1, 19.5)), "{answer}");
    assert!(
        answer["evidence"] == "bounds" && answer["asymptotic"] == false,
        "{answer}"
    );
}

/// Checks that the size is safe, and that 3 % less is not.
#[track_caller]
fn assert_sized(model: &str, risk: f64, evidence: &str, risk_at: impl Fn(f64) -> f64) {
    let answer = on(model, "size", &["--risk", &risk.to_string(), "--json"]).json();
    let capacity = number(&answer, "capacity_wh");
    assert!(
        risk_at(capacity) <= risk && risk_at(0.97 * capacity) > risk,
        "{answer}"
    );
    assert_eq!(answer["evidence"], evidence, "{answer}");
}

#[test]
fn a_size_allows_for_a_hidden_heavy_tail() {
    let risk_at = |capacity: f64| two_ways_tail(1, capacity / 10.0);
    assert_sized(&profile(TWO_WAYS), 1e-9, "bounds", risk_at);
    assert_sized(
        &format!("{CUSTOM}\nprofile {{ {TWO_WAYS} }}"),
        1e-8,
        "asymptotic",
        risk_at,
    );
}

#[test]
fn long_sums_are_sized_by_bounds() {
    let sum = profile("repeat 1000 { draw 1 W for exp(1) }");
    assert_sized(&sum, 1e-6, "bounds", |capacity| erlang_tail(1000, capacity));

    let clamped = "storage linear { capacity = 10 Wh; when_full = clamp }\n\
                   profile { repeat 100 { draw 1 W for exp(1); feed 100 W for 1 h } }";
    assert_sized(clamped, 1e-5, "bounds", |capacity| {
        100.0 * (-capacity).exp()
    });
}

#[test]
fn a_long_sum_needs_few_runs() {
    for count in scaled(vec![101], vec![50, 99, 101]) {
        let capacity = f64::from(count) + 7.5 * f64::from(count).sqrt();
        let model = format!(
            "storage linear {{ capacity = {capacity} }}\n\
             profile {{ repeat {count} {{ draw 1 for exp(1) }} }}"
        );
        let answer = rare(&model, 1);
        assert_near(&answer, "probability", erlang_tail(count, capacity));
        assert!(number(&answer, "runs") <= 1e5, "{answer}");
    }
}
