//! The closed form of a custom storage with one or two variables, in vectors and in the event loop.

use std::f64::consts::PI;

use serde_json::Value;

use crate::generated::Dice;
use crate::support::*;

/// A third variable changes nothing, but leaves the storage to the general method.
const THIRD_VARIABLE: &str = "var spare = 0; der(spare) = 0";

fn simulate(fields: &str, devices: &str, flags: &[&str]) -> Value {
    let model = format!("storage custom {{ capacity = 100; {fields} }}\n{devices}");
    on(&model, "simulate", &[&["--json"], flags].concat()).json()
}

/// The time between `early` and `late` at which a monotone `course` is at `level`, by bisection.
fn time_at(course: impl Fn(f64) -> f64, level: f64, mut early: f64, mut late: f64) -> f64 {
    let starts_below = course(early) < level;
    for _ in 0..60 {
        let middle = (early + late) / 2.0;
        if (course(middle) < level) == starts_below {
            early = middle;
        } else {
            late = middle;
        }
    }
    late
}

/// A storage at rest fails at this time, and so does every run that is longer.
#[track_caller]
fn assert_fails_at(time: f64, kind: &str, fields: &str) {
    let one = "profile { idle for uniform(0, 60) }";
    let two = "device a { idle for uniform(0, 60) }\ndevice b { idle for uniform(0, 60) }";
    let shorter = time / 60.0;
    for (devices, expected) in [(one, 1.0 - shorter), (two, 1.0 - shorter * shorter)] {
        let answer = simulate(fields, devices, &["--runs", "20000"]);
        assert_estimates(&answer, expected);
        assert_eq!(answer[kind], answer["probability"], "{fields}");
    }

    let answer = simulate(fields, one, &["--runs", "100", "--lifetime"]);
    let found = number(&answer["lifetime_h"], "p50");
    assert!((found - time).abs() < 1e-4, "{found} for {time}: {fields}");
}

/// The limit is just within the course's `turn`, and then just beyond it.
#[track_caller]
fn assert_dip_is_seen(course: impl Fn(f64) -> f64, [since, turn]: [f64; 2], flows: &str) {
    let fields = |low: f64| format!("var x = {} in [{low}, 1e6]; {flows}", course(0.0));
    let within = course(turn) + 1e-3;
    let time = time_at(&course, within, since, turn);
    assert_fails_at(time, "depleted", &fields(within));

    let beyond = fields(course(turn) - 1e-5);
    let answer = simulate(
        &beyond,
        "profile { idle for exp(mean = 20) }",
        &["--runs", "2000"],
    );
    assert_eq!(answer["probability"], 0.0, "{beyond}");
}

#[test]
fn a_dip_that_heals_is_seen_with_any_eigenvalues() {
    assert_dip_is_seen(
        |time| 100.0 * ((-2.0 * time).exp() - (-time).exp()),
        [0.0, 2_f64.ln()],
        "var y = -100; der(x) = y - x; der(y) = -2 * y",
    );
    for rate in ["1", "1.000000000001"] {
        assert_dip_is_seen(
            |time| -100.0 * time * (-time).exp(),
            [0.0, 1.0],
            &format!("var y = -100; der(x) = y - x; der(y) = -{rate} * y"),
        );
    }
    assert_dip_is_seen(
        |time| time * time - 10.0 * time,
        [0.0, 5.0],
        "var y = -10; der(x) = y; der(y) = 2",
    );

    // This one rises first, so its dip is its second turn.
    let peak = 10_f64.atan();
    assert_dip_is_seen(
        |time| 100.0 * (-time / 10.0).exp() * time.sin(),
        [peak, peak + PI],
        "var y = 100; der(x) = y - x / 10; der(y) = -x - y / 10",
    );
}

#[test]
fn a_growing_swing_fails_at_a_late_turn() {
    let course = |time: f64| (time / 10.0).exp() * time.sin();
    let time = time_at(course, 7.0, 6.0 * PI, 6.5 * PI);
    let flows = "var y = 1; der(x) = y + x / 10; der(y) = y / 10 - x";
    assert_fails_at(
        time,
        "overcharged",
        &format!("var x = 0 in [-50, 7]; {flows}"),
    );
}

#[test]
fn the_first_of_two_limits_names_the_failure() {
    let flows = "var y = 10; der(x) = y; der(y) = -x";
    let time = 0.5_f64.asin();
    assert_fails_at(
        time,
        "overcharged",
        &format!("var x = 0 in [-5, 5]; {flows}"),
    );
}

#[test]
fn a_leak_empties_a_storage_at_rest() {
    let fields = "var x = 100 in [20, 100]; der(x) = power - x / 10";
    assert_fails_at(10.0 * 5_f64.ln(), "depleted", fields);
}

/// With c = 1/2 and k' = 1, a draw of 40 W leaves the height `100 - 40 t - 40 (1 - exp(-t))`. It has
/// recovered when the rest ends.
#[test]
fn a_kibam_and_its_copy_fail_before_their_charge_is_used() {
    let height = |time: f64| 100.0 - 40.0 * time + 40.0 * (-time).exp_m1();
    let expected = 1.0 - time_at(height, 0.0, 0.0, 3.0) / 3.0;
    let copy = "custom { capacity = 100; var a = 100 in [0, 100]; var b = 100 in [0, 100]
                der(a) = 2 * power + (b - a) / 2; der(b) = (a - b) / 2 }";

    for storage in ["kibam { capacity = 100; c = 0.5; k_prime = 1 }", copy] {
        for power in ["40", "uniform(40, 40.0001)"] {
            let steps = format!("draw {power} for uniform(0, 3); idle for 20");
            let model = format!("storage {storage}\nprofile {{ {steps} }}");
            let answer = on(&model, "simulate", &["--json", "--runs", "50000"]).json();
            assert_estimates(&answer, expected);
        }
    }
}

/// Flows about the middle of the range, with eigenvalues of every kind.
fn random_storage(dice: &mut Dice) -> String {
    const RATES: &[&str] = &["0", "-0.05", "-0.3", "-0.3", "-2", "-400", "0.02"];
    const COUPLINGS: &[&str] = &["0", "0.3", "-0.3", "1.1", "-1.7"];

    let start = dice.pick(&["0", "37", "50", "50", "100"]);
    let first = format!(
        "charge_efficiency = 0.9; var x = {start} in [0, 100]; der(x) = power + {} * (x - 50)",
        dice.pick(RATES)
    );
    if dice.below(5) == 0 {
        return first;
    }
    format!(
        "{first} + {} * (y - 50); var y = 55 {}; der(y) = {} * power + {} * (x - 50) + {} * (y - 50)",
        dice.pick(COUPLINGS),
        dice.pick(&["", "in [15, 85]"]),
        dice.pick(&["0", "1", "-0.5"]),
        dice.pick(COUPLINGS),
        dice.pick(RATES),
    )
}

/// Durations are all but fixed, so that every engine must give all runs the same outcome.
fn random_devices(dice: &mut Dice) -> String {
    let mut text = String::from("horizon 17\n");
    for device in 0..=dice.below(2) {
        text += &format!("device d{device} {{\n");
        for _ in 0..=dice.below(4) {
            let power = dice.pick(&["0", "0", "-3.1", "-23", "-41", "7.3", "29"]);
            let hours = dice.pick(&["0.13", "0.71", "1.93", "7.77"]);
            text += &format!("({power}, uniform({hours}, {hours}0000001))\n");
        }
        text += "}\n";
    }
    if dice.below(4) == 0 {
        text += "device pump { repeat forever { idle until charge <= 41; feed 31 until charge >= 59 } }";
    }
    text
}

#[test]
fn random_storages_agree_with_the_general_method() {
    let storages = scaled(80, 500);
    let mut failures = 0;
    for seed in 0..storages {
        let mut dice = Dice(seed);
        let fields = random_storage(&mut dice);
        let devices = random_devices(&mut dice);
        let what = format!("{fields}\n{devices}");

        let flags = ["--runs", "2", "--lifetime"];
        let general = simulate(&format!("{fields}; {THIRD_VARIABLE}"), &devices, &flags);
        let scalar = simulate(&fields, &devices, &flags);
        let vector = simulate(&fields, &devices, &flags[..2]);
        for kind in ["depleted", "overcharged"] {
            assert_eq!(scalar[kind], general[kind], "{what}");
            assert_eq!(vector[kind], general[kind], "{what}");
        }

        if let Some(time) = general["lifetime_h"]["p50"].as_f64() {
            let found = number(&scalar["lifetime_h"], "p50");
            assert!((found - time).abs() < 1e-7, "{found} for {time}: {what}");
            failures += 1;
        }
    }
    assert!((storages / 5..4 * storages / 5).contains(&failures));
}
