//! One rule says when a charge is not falling, in every engine.

use crate::support::*;

const RUNS: f64 = 2000.0;

const LINEAR: &str = "storage linear { capacity = 2e12 Wh }";
const KIBAM: &str = "storage kibam { capacity = 2e12 Wh; c = 0.5; k_prime = 1 / h }";
const DRAIN: &str = "draw 1 W for exp(mean = 2e12 h)";

/// The simulator, the solver and each emitted file that takes the model all give `expected`.
#[track_caller]
fn assert_all_engines(model: &str, expected: f64) {
    let runs = RUNS.to_string();
    let answer = on(model, "crosscheck", &["--runs", &runs, "--json"]).json();
    let rows = answer["results"].as_array().unwrap();
    assert!(rows.len() >= 3, "{model}: {answer}");

    for row in rows {
        let what = format!("{model}: {row}");
        if row["source"] == "solve" {
            assert!(number(row, "low") <= expected + 1e-8, "{what}");
            assert!(number(row, "high") >= expected - 1e-8, "{what}");
        } else {
            assert_sampled(number(row, "probability"), expected, RUNS, 0.0, &what);
        }
    }
}

#[test]
fn a_slow_drain_empties_the_battery() {
    let custom = |flow: &str| {
        format!("storage custom {{ capacity = 2e12; var x = 2e12 in [0, 2e12]; der(x) = {flow} }}")
    };
    for model in [
        format!("{LINEAR}\nprofile {{ {DRAIN} }}"),
        format!("{LINEAR}\nprofile {{ draw 1 W for 1 h; feed 0.5 W for 1 h; {DRAIN} }}"),
        format!("{LINEAR}\nprofile {{ draw 1e13 W for 1e-9 h; {DRAIN} }}\nhorizon 1e14 h"),
        format!("{LINEAR}\ndevice a {{ {DRAIN} }}\ndevice b {{ idle for 1 h }}\nhorizon 1e14 h"),
        format!("{KIBAM}\nprofile {{ {DRAIN} }}"),
        format!("{}\nprofile {{ {DRAIN} }}", custom("power")),
        format!(
            "{}\nprofile {{ idle for exp(mean = 2e12 h) }}",
            custom("power - 1")
        ),
    ] {
        assert_all_engines(&model, (-1.0_f64).exp());
    }
}

#[test]
fn a_small_difference_of_powers_adds_up() {
    let model = "storage linear { capacity = 1e4 Wh }
        device load { draw 1.000000001 W for 1e15 h }
        device sun { feed 1 W for 1e15 h }
        horizon 2e13 h";
    assert_all_engines(model, 1.0);
}

#[test]
fn an_empty_battery_fails_under_any_stated_draw() {
    let empty =
        "storage linear { capacity = 2e12 Wh; initial = 0 Wh; discharge_efficiency = 50 % }";
    for steps in [
        "draw 1 W for 1e4 h",
        "draw 0.7 W for 1e4 h; feed 1 W for 1 h",
    ] {
        assert_all_engines(&format!("{empty}\nprofile {{ {steps} }}"), 1.0);
    }

    // However little energy that is.
    let brief = format!("{empty}\nprofile {{ draw 1 W for 1e-6 h }}");
    let answer = on(&brief, "simulate", &["--runs", "100", "--json"]).json();
    assert_eq!(number(&answer, "probability"), 1.0);
}

#[test]
fn powers_that_cancel_leave_an_empty_battery_at_rest() {
    for capacity in ["100 Wh", "2e12 Wh"] {
        let model = format!(
            "storage linear {{ capacity = {capacity}; initial = 0 Wh; discharge_efficiency = 80 % }}
            device a {{ draw 0.1 W for 2 h }}
            device b {{ draw 0.2 W for 2 h }}
            device c {{ feed 0.3 W for 3 h }}"
        );
        assert_all_engines(&model, 0.0);
    }
}
