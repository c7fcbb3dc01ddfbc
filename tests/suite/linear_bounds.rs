//! Bounds for a linear battery that only drains: of second order, with chance, with values that are
//! drawn once, and up to a horizon.

use crate::support::*;

/// Ties are decided by a shift of 1e-9 of the capacity, which the closed forms leave out.
const TIE_SLACK: f64 = 2e-8;

fn battery(fields: &str, rest: &str) -> String {
    format!("storage linear {{ capacity = {fields} }}\n{rest}\n")
}

#[track_caller]
fn assert_bounds(model: &str, tolerance: &str, expected: f64) {
    let answer = on(model, "solve", &["--json", "--tolerance", tolerance]).json();
    let bounds = number(&answer, "low") - TIE_SLACK..=number(&answer, "high") + TIE_SLACK;
    assert!(bounds.contains(&expected), "{model}{expected}: {answer}");
    assert_eq!(answer["converged"], true, "{model}{answer}");
}

fn binomial(trials: u32, successes: u32, chance: f64) -> f64 {
    let log_factorial = |count: u32| libm::lgamma(f64::from(count + 1));
    let failures = trials - successes;
    let ways = log_factorial(trials) - log_factorial(successes) - log_factorial(failures);
    (ways + f64::from(successes) * chance.ln() + f64::from(failures) * (-chance).ln_1p()).exp()
}

#[test]
fn smooth_sums_reach_a_tolerance_that_only_second_order_can() {
    let erlang = battery("12", "profile { repeat 10 { draw 1 for exp(1) } }");
    assert_bounds(&erlang, "1e-7", erlang_tail(10, 12.0));

    // The corner of a cube, whose densities jump.
    let cube = battery("2.3", "profile { repeat 3 { draw 1 for uniform(0, 1) } }");
    assert_bounds(&cube, "1e-7", 0.7_f64.powi(3) / 6.0);
}

#[test]
fn choices_and_counts_decide_their_ties() {
    for (rounds, capacity) in [(20, 6), (20_000, 6_050)] {
        let steps =
            format!("profile {{ repeat {rounds} {{ choose {{ 30 % {{ draw 1 for 1 }} }} }} }}");
        let expected = (capacity..=rounds).map(|count| binomial(rounds, count, 0.3));
        assert_bounds(
            &battery(&capacity.to_string(), &steps),
            "1e-5",
            expected.sum(),
        );
    }

    // At least 5 events of a Poisson process come by the time 3.
    let counted = battery("0.5", "profile { repeat poisson(3) { draw 0.1 for 1 } }");
    assert_bounds(&counted, "1e-8", 1.0 - erlang_tail(5, 3.0));

    let stopped = "profile { choose { 20 % { draw 1 for 1 }; 30 % { stop } }; draw 1 for 1 }";
    assert_bounds(&battery("1", stopped), "1e-8", 0.7);
    assert_bounds(&battery("2", stopped), "1e-8", 0.2);
}

#[test]
fn choices_around_continuous_steps_mix_erlang_laws() {
    for (rounds, capacity) in [(5, 2.0), (200, 65.0)] {
        let steps = format!(
            "profile {{ repeat {rounds} {{ choose {{ 30 % {{ draw 1 for exp(1) }} }} }} }}"
        );
        let of_count = |count| binomial(rounds, count, 0.3) * erlang_tail(count, capacity);
        let model = battery(&capacity.to_string(), &steps);
        assert_bounds(&model, "1e-4", (1..=rounds).map(of_count).sum());
    }
}

#[test]
fn drawn_values_meet_their_closed_forms() {
    // The product of three uniform numbers.
    let lets = "let a = uniform(0, 1)\nlet b = uniform(0, 1)\nlet c = uniform(0, 1)";
    let product = format!("{lets}\nprofile {{ draw 10 * a * b for c }}");
    let log = 0.2_f64.ln();
    let expected = 1.0 - 0.2 * (1.0 - log + log * log / 2.0);
    assert_bounds(&battery("2", &product), "1e-3", expected);

    // The integral of the Erlang tail over the capacity.
    let aged = battery(
        "4; health = uniform(50 %, 100 %)",
        "profile { repeat 2 { draw 1 for exp(1) } }",
    );
    assert_bounds(
        &aged,
        "1e-3",
        (4.0 * (-2.0_f64).exp() - 6.0 * (-4.0_f64).exp()) / 2.0,
    );

    // The mean of `exp(-rate)` for a uniform rate.
    let scaled = "let rate = uniform(1, 2)\nprofile { draw 1 for exp(mean = 1 / rate) }";
    let expected = (-1.0_f64).exp() - (-2.0_f64).exp();
    assert_bounds(&battery("1", scaled), "1e-4", expected);

    // With a uniform chance, each number of successes is as likely.
    let chance = "let p = uniform(0, 1)\nprofile { repeat 4 { choose { p { draw 1 for 1 } } } }";
    assert_bounds(&battery("3", chance), "1e-2", 0.4);

    let tied = "let load = empirical(1, 2, 3, 4)\nprofile { repeat 3 { draw load for 0.1 } }";
    assert_bounds(&battery("0.6", tied), "1e-6", 0.75);
}

#[test]
fn a_horizon_meets_the_law_of_the_time_spent_drawing() {
    // It fails if fewer rests than draws fit, of rests in 48 h and of draws in 52 h.
    let poisson = |count: u32, mean: f64| erlang_tail(count + 1, mean) - erlang_tail(count, mean);
    let of_draws = |draws: u32| poisson(draws, 52.0) * (1.0 - erlang_tail(draws, 48.0));
    let expected: f64 = (0..200).map(of_draws).sum();

    let steps = "horizon 100\nprofile { repeat forever { draw 1 for exp(1); idle for exp(1) } }";
    assert_bounds(&battery("52", steps), "1e-4", expected);

    let with_lamp = "horizon 100\ndevice lamp { repeat forever { draw 0.5 for 7 } }
        device pump { repeat forever { draw 1 for exp(1); idle for exp(1) } }";
    assert_bounds(&battery("102", with_lamp), "1e-3", expected);
}

#[test]
fn bounds_contain_the_estimate_for_mixed_missions() {
    let steps = [
        "draw 2 for lognormal(0.5, 0.6); idle for gamma(0.5, 1)",
        "draw uniform(0, 2) for 1; idle for triangular(0, 0.2, 1)",
        "choose { 40 % { draw 3 for weibull(1.5, 1) } else { idle for exp(1) } }",
        "repeat poisson(2) { draw 1 for uniform(0.25, 0.75) }; idle for uniform(0, 1)",
    ];
    let frames = [
        ("30", "profile { repeat 30 { STEPS } }"),
        (
            "30",
            "let wind = lognormal(1, 0.2)\nprofile { repeat 25 { STEPS }; draw 5 * wind for 1 }",
        ),
        ("150", "horizon 200\nprofile { repeat forever { STEPS } }"),
        (
            "150; health = uniform(90 %, 100 %)",
            "horizon 200\nprofile { repeat 150 { STEPS } }",
        ),
    ];

    for steps in steps {
        for (fields, frame) in frames {
            let model = battery(fields, &frame.replace("STEPS", steps));
            let bounds = on(&model, "solve", &["--json", "--tolerance", "0.02"]).json();
            let runs = scaled("2e4", "2e5");
            let flags = ["--json", "--runs", runs, "--confidence", "0.999999"];
            let estimate = on(&model, "simulate", &flags).json();

            let low = number(&bounds, "low").max(number(&estimate, "low"));
            let high = number(&bounds, "high").min(number(&estimate, "high"));
            assert!(low <= high, "{model}{bounds}{estimate}");
            assert_eq!(bounds["converged"], true, "{model}{bounds}");
        }
    }
}

#[test]
fn what_is_not_taken_is_still_refused() {
    for (fields, rest, name) in [
        (
            "9",
            "profile { let d = exp(1); repeat 2 { draw 1 for d }; feed 1 for d }",
            "`let`",
        ),
        (
            "9; self_discharge = 1 % / h",
            "profile { choose { 0.5 { draw 1 for 1 } } }",
            "`self_discharge`",
        ),
        (
            "9",
            "let w = exp(1)\nprofile { if w < 1 { draw 9 * w for 2 } }",
            "`let`",
        ),
    ] {
        on(&battery(fields, rest), "solve", &[]).refused(name);
    }
}
