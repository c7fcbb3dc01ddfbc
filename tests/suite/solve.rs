//! Guaranteed bounds.

use serde_json::Value;

use crate::corpus::sample_of_corpus;
use crate::generated::{FIXED_POWERS, PAPER_DURATIONS, for_all, models, models_of};
use crate::support::*;

#[track_caller]
fn assert_contains(answer: &Value, value: f64, slack: f64, what: &str) {
    assert!(
        number(answer, "low") - slack <= value && value <= number(answer, "high") + slack,
        "{what}: {value} is not in {answer}"
    );
}

fn width(answer: &Value) -> f64 {
    number(answer, "high") - number(answer, "low")
}

#[test]
fn bounds_contain_every_case_and_are_as_narrow_as_promised() {
    for expected in sample_of_corpus() {
        let name = &expected.name;
        let Some(promised) = expected.solve_width else {
            wattle(&["solve", &case(name)]).refused("wattle simulate");
            continue;
        };

        let tolerance = promised.to_string();
        let answer = wattle(&["solve", &case(name), "--tolerance", &tolerance, "--json"]).json();
        assert_contains(&answer, expected.probability, expected.error, name);
        assert_eq!(answer["converged"], true, "{name}: {answer}");
        assert!(width(&answer) <= promised, "{name}: {answer}");
    }
}

/// The bounds that a fixed amount of work gives, or `None` if no method takes the model.
///
/// `solve` itself would need a time limit to stop on some models. `crosscheck` counts work instead.
fn quick_bounds(model: &str) -> Option<Value> {
    let answer = on(model, "crosscheck", &["--runs", "1", "--json"]).json();
    let rows = answer["results"].as_array().unwrap();
    rows.iter().find(|row| row["source"] == "solve").cloned()
}

#[test]
fn bounds_contain_the_estimate_on_random_models() {
    // Convolution and the linear sandwich take only models that never charge.
    let mut draining = FIXED_POWERS.to_vec();
    draining.retain(|power| power.starts_with(['-', '0']));
    let samples = proptest::prop_oneof![models(), models_of(draining, PAPER_DURATIONS.to_vec())];

    let informative = std::cell::Cell::new(0);
    for_all(40, samples, |model| {
        let text = model.text();
        let Some(bounds) = quick_bounds(&text) else {
            on(&text, "solve", &[]).refused("wattle simulate");
            return;
        };

        let flags = ["--json", "--runs", "1e5", "--confidence", "0.999999"];
        let estimate = on(&text, "simulate", &flags).json();
        let low = number(&bounds, "low").max(number(&estimate, "low"));
        let high = number(&bounds, "high").min(number(&estimate, "high"));
        assert!(low <= high, "{text}{bounds}{estimate}");

        // Wide bounds, or a model that always or never fails, would pass too easily.
        let is_uncertain = number(&estimate, "probability").fract() > 0.0;
        if width(&bounds) < 0.05 && is_uncertain {
            informative.set(informative.get() + 1);
        }
    });
    assert!(informative.get() >= 5, "{informative:?}");
}

#[test]
fn long_repeats_and_far_tails_meet_the_erlang_law() {
    for (count, capacity, tolerance) in [
        (3, 5.0, "1e-5"),
        (10, 40.0, "1e-10"),
        scaled((10_000, 10_100.0, "0.01"), (100_000, 100_300.0, "0.01")),
    ] {
        let model = format!(
            "storage linear {{ capacity = {capacity} }}\nprofile {{ repeat {count} {{ draw 1 for exp(1) }} }}"
        );
        let answer = on(&model, "solve", &["--json", "--tolerance", tolerance]).json();
        assert_contains(
            &answer,
            erlang_tail(count, capacity * (1.0 - 1e-9)),
            0.0,
            &model,
        );
        assert!(width(&answer) <= tolerance.parse().unwrap(), "{answer}");
    }
}

#[test]
fn empirical_sums_are_exact_even_at_a_tie() {
    // At least 20 of 40 coins, of which exactly 20 has the probability C(40, 20) / 2^40.
    let answer = on(
        &profile("repeat 40 { draw 10 for empirical(0.1, 0.4) }"),
        "solve",
        &["--json", "--tolerance", "1e-9"],
    )
    .json();
    assert_contains(
        &answer,
        0.5 + 137_846_528_820.0 / 2_f64.powi(41),
        0.0,
        "coins",
    );
    assert_eq!(answer["converged"], true);
}

#[test]
fn running_out_of_time_is_no_error_and_a_refusal_points_to_simulate() {
    // No machine reaches this tolerance, so the limit strikes at any speed.
    let outcome = wattle(&[
        "solve",
        &case("charging-error-kibam"),
        "--tolerance",
        "1e-12",
        "--time-limit",
        "50ms",
        "--json",
    ]);
    assert!(outcome.stderr.contains("not converged"));
    assert_eq!(outcome.json()["converged"], false);
    on(
        "storage custom { capacity = 1; var x = 1 in [0, 1]; der(x) = power - x }\nprofile { idle for exp(1) }",
        "solve",
        &[],
    )
    .refused("wattle simulate");
}

#[test]
fn a_refusal_names_its_cause() {
    let kibam = "storage kibam { capacity = 100 Wh; c = 0.5; k_prime = 1 / h; when_full = clamp }";
    let cycle = "draw 1 W for exp(mean = 1 h); feed 1 W for 1 h";
    let second = "device second { draw 1 W for 1 h }";
    let too_many = format!("{kibam}\n{second}\ndevice first {{ repeat 25 {{ {cycle} }} }}");
    on(&too_many, "solve", &[]).refused("at most 24 random values and 100,000 steps");

    let cycle = "draw 1 W for 1 s; feed 1 W for 1 s";
    let too_long = format!(
        "{kibam}\n{second}\ndevice first {{ idle for exp(1); repeat 50001 {{ {cycle} }} }}"
    );
    on(&too_long, "solve", &[]).refused("too large for guaranteed bounds");
}
