//! Bounds for a KiBaM with many random values, against closed forms.

use crate::support::*;

const WELLS: &str = "c = 0.5; k_prime = 2 / h";
/// The lag that 1 W tends to, in Wh: `(1 - c) / (c k')`.
const LAG_PER_WATT: f64 = 0.5;
const K_PRIME: f64 = 2.0;

/// The lag after 1 W for so many hours, from rest.
fn lag_after(hours: f64) -> f64 {
    -LAG_PER_WATT * (-K_PRIME * hours).exp_m1()
}

/// When a rising function reaches `value`, by bisection.
fn hours_until(value: f64, function: impl Fn(f64) -> f64) -> f64 {
    let (mut before, mut after) = (0.0, 1000.0);
    for _ in 0..100 {
        let middle = (before + after) / 2.0;
        if function(middle) < value {
            before = middle;
        } else {
            after = middle;
        }
    }
    after
}

#[track_caller]
fn assert_bounded(model: &str, method: &str, tolerance: f64, expected: f64) {
    let flags = ["--json", "--tolerance", &tolerance.to_string()];
    let answer = on(model, "solve", &flags).json();
    let (low, high) = (number(&answer, "low"), number(&answer, "high"));

    assert!(low <= expected && expected <= high, "{expected}: {answer}");
    assert!(high - low <= tolerance, "{answer}");
    assert_eq!(answer["method"], method);
}

#[test]
fn steps_of_one_power_reach_either_limit_by_the_erlang_law() {
    let expected = erlang_tail(30, hours_until(32.0, |hours| hours + lag_after(hours)));
    for step in ["draw", "feed"] {
        let model = format!(
            "storage kibam {{ capacity = 64 Wh; initial = 50 %; {WELLS} }}
            profile {{ repeat 30 {{ {step} 1 W for exp(mean = 1 h) }} }}"
        );
        let tolerance = if step == "draw" { 0.005 } else { 0.05 };
        assert_bounded(&model, "joint law", tolerance, expected);
    }
}

#[test]
fn the_lag_of_a_device_that_has_ended_decays() {
    // The second device has drawn its 27 Wh at 9 h, shortly before the battery is empty.
    let drawn_and_lag = |hours: f64| {
        let since_end = (hours - 9.0).max(0.0);
        let second_lag = lag_after(hours.min(9.0)) * (-K_PRIME * since_end).exp();
        4.0 * (hours + lag_after(hours)) + 3.0 * (hours.min(9.0) + second_lag)
    };
    let model = format!(
        "storage kibam {{ capacity = 73 Wh; {WELLS} }}
        device first {{ repeat 8 {{ draw 4 W for exp(mean = 1 h) }}; draw 4 W for 3 h }}
        device second {{ draw 3 W for 9 h }}"
    );

    let expected = erlang_tail(8, hours_until(73.0, drawn_and_lag) - 3.0);
    assert_bounded(&model, "last draw", 0.045, expected);
}

#[test]
fn orbits_that_refill_the_battery_fail_independently() {
    let orbit = "feed 3 W for 30 h; draw uniform(1 W, 7 W) for 1 h";
    let failing_watts = 10.0 / (1.0 + lag_after(1.0));
    let of_orbit = (7.0 - failing_watts) / 6.0;

    let storage = format!("storage kibam {{ capacity = 10 Wh; when_full = clamp; {WELLS} }}");
    for (mission, orbits) in [
        (format!("profile {{ repeat 100 {{ {orbit} }} }}"), 100),
        // The horizon cuts the last orbit before its draw.
        (
            format!("horizon 1570 h\nprofile {{ repeat forever {{ {orbit} }} }}"),
            50,
        ),
    ] {
        let expected = 1.0 - (1.0 - of_orbit).powi(orbits);
        assert_bounded(&format!("{storage}\n{mission}"), "joint law", 0.1, expected);
    }
}
