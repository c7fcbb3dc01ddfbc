//! Beyond the first failure, and missions that only a failure ends.

use serde_json::Value;

use crate::support::{number, on, profile, scaled, shared, wattle};

fn unserved(model: &str, flags: &[&str]) -> Value {
    on(
        model,
        "simulate",
        &[&["--unserved", "--json"], flags].concat(),
    )
    .json()
}

#[track_caller]
fn assert_mean(answer: &Value, key: &str, expected: f64) {
    let found = number(&answer[key], "mean");
    assert!(
        (found - expected).abs() < 1e-5,
        "{key}: {found}, expected {expected}"
    );
}

#[test]
fn losses_limits_and_surplus_are_counted() {
    let model = "storage linear {
          capacity = 100 Wh; when_full = error; charge_efficiency = 50 %
          discharge_efficiency = 80 %; max_discharge = 40 W; max_charge = 100 W
        }
        profile { draw 50 W for 3 h; feed 150 W for 3 h; draw 10 W for 1 h }";
    let answer = unserved(model, &[]);

    // It gives 80 of 150 Wh, and then takes 200 of 450 Wh.
    assert_mean(&answer, "unserved_wh", 70.0);
    assert_mean(&answer, "unserved_h", 3.0);
    assert_mean(&answer, "unserved_share", 70.0 / 160.0);
    assert_mean(&answer, "discarded_wh", 250.0);
    assert_eq!(answer["overloaded"], 1.0);
}

#[test]
fn surplus_is_discarded_after_an_overcharge() {
    let model = "storage linear { capacity = 100 Wh; initial = 90 Wh; when_full = error }
        profile { feed 20 W for 2 h; draw 60 W for 2 h }";
    let answer = unserved(model, &[]);
    assert_mean(&answer, "discarded_wh", 30.0);
    assert_mean(&answer, "unserved_wh", 20.0);
    assert_eq!(answer["overcharged"], 1.0);
}

#[test]
fn an_empty_kibam_gives_what_flows_in_from_its_bound_well() {
    let steps = [
        (-60.0, 2.0),
        (-2.0, 1.0),
        (-30.0, 1.0),
        (90.0, 3.0),
        (-80.0, 2.0),
    ];
    let text: String = steps
        .map(|(power, hours)| format!("feed {power} W for {hours} h\n").replace("feed -", "draw "))
        .concat();
    let model = format!(
        "storage kibam {{ capacity = 100; c = 0.4; k = 0.2; reserve = 10; when_full = clamp
           discharge_efficiency = 0.8; self_discharge = 1 % / h }}\nprofile {{\n{text}}}"
    );

    // Euler's method, with the available well cut to its limits after each tick.
    let tick = 2e-6;
    let [mut available, mut bound] = [40.0_f64, 60.0];
    let [mut missed, mut discarded] = [0.0, 0.0];
    for (power, hours) in steps {
        let inflow = if power < 0.0 { power / 0.8 } else { power } - 1.0;
        for _ in 0..(hours / tick) as u32 {
            let exchange = 0.2 * (bound / 0.6 - available / 0.4) * tick;
            let free = available + inflow * tick + exchange;
            bound -= exchange;
            available = free.clamp(4.0, 40.0);
            missed += 0.8 * (available - free).max(0.0);
            discarded += (free - available).max(0.0);
        }
    }

    let answer = unserved(&model, &[]);
    for (key, expected) in [("unserved_wh", missed), ("discarded_wh", discarded)] {
        assert!(
            (number(&answer[key], "mean") - expected).abs() < 1e-3,
            "{expected}: {answer}"
        );
    }
}

#[test]
fn each_device_has_its_energy_hours_and_modes() {
    let model = "storage linear { capacity = 100 Wh; when_full = clamp }
        horizon 10 h
        device bus {
          mode nominal { draw 20 W until charge <= 40 %; goto safe }
          mode safe { draw 5 W }
        }
        device generator { idle for 8 h; feed 10 W for 1 h }";
    let devices = &unserved(model, &[])["devices"];

    let found = [
        number(&devices[0], "drawn_wh"),
        number(&devices[0]["modes"], "nominal"),
        number(&devices[0]["modes"], "safe"),
        number(&devices[1], "fed_wh"),
        number(&devices[1], "active_h"),
    ];
    for (found, expected) in found.into_iter().zip([95.0, 3.0, 7.0, 10.0, 1.0]) {
        assert!((found - expected).abs() < 1e-6, "{devices}");
    }
}

#[test]
fn the_intervals_hold_the_means() {
    let model = profile("draw 10 W for uniform(0 h, 20 h)");
    let answer = unserved(&model, &["--runs", "20000", "--confidence", "0.9999"]);
    for (key, expected) in [
        ("unserved_wh", 25.0),
        ("unserved_h", 2.5),
        ("unserved_share", 0.25),
    ] {
        let [low, high] = ["low", "high"].map(|end| number(&answer[key], end));
        assert!(
            low < expected && expected < high && high < 1.2 * low,
            "{key}: {answer}"
        );
    }

    // One run in 10,000 misses 50 Wh, which a hundred runs will hardly show.
    let seldom = profile("choose { 0.01 % { draw 150 W for 1 h } else { draw 50 W for 1 h } }");
    assert!(
        number(
            &unserved(&seldom, &["--runs", "100"])["unserved_wh"],
            "high"
        ) > 0.005
    );
}

#[test]
fn a_size_keeps_the_unserved_share() {
    // A capacity of C leaves (200 - C)² / 400 of 100 Wh unserved.
    let model = profile("draw 10 W for uniform(0 h, 20 h)");
    let answer = on(&model, "size", &["--unserved", "4%", "--json"]).json();
    assert!(
        (160.0..162.0).contains(&number(&answer, "capacity_wh")),
        "{answer}"
    );
    assert!(number(&answer["unserved_share"], "high") <= 0.04);
    assert!((number(&answer, "probability") - 0.2).abs() < 0.01);
}

#[test]
fn a_custom_storage_is_refused() {
    let model = "storage custom { capacity = 100; var x = 100 in [0, 100]; der(x) = power }
        profile { draw 1 W for 1 h }";
    on(model, "simulate", &["--unserved"]).refused("custom storage");
}

#[test]
fn a_lifetime_needs_no_horizon() {
    let model = "storage linear { capacity = 100 Wh; health = uniform(50 %, 100 %) }
        profile { repeat forever { draw 1 mW for 100 h; draw 3 mW for 100 h } }";
    on(model, "simulate", &[]).refused("--lifetime");

    let answer = on(
        model,
        "simulate",
        &["--lifetime", "--runs", "4000", "--json"],
    )
    .json();
    assert_eq!(answer["probability"], 1.0);
    assert!((number(&answer["lifetime_h"], "p50") / 37_500.0 - 1.0).abs() < 0.03);
    assert!(
        on(model, "simulate", &["--lifetime", "--runs", "99"])
            .ok()
            .contains("years")
    );
}

#[test]
fn a_few_long_lives_give_precise_quantiles() {
    let model = "storage linear { capacity = 100 Wh; health = uniform(50 %, 100 %) }
        profile { repeat forever { draw 1 mW for 2 h; draw 3 mW for 2 h } }";
    let answer = on(
        model,
        "simulate",
        &["--lifetime", "--runs", "200", "--json"],
    )
    .json();
    for (key, hours) in [("p05", 26_250.0), ("p50", 37_500.0), ("p95", 48_750.0)] {
        assert!(
            (number(&answer["lifetime_h"], key) - hours).abs() < 400.0,
            "{answer}"
        );
    }
}

#[test]
fn a_battery_that_may_never_fail_is_said_to() {
    let model = profile("choose { 50 % { draw 1 W } else { draw 0 W } }");
    let outcome = on(
        &model,
        "simulate",
        &["--lifetime", "--runs", "1000", "--json"],
    );
    assert!(
        outcome.stderr.contains("may never fail"),
        "{}",
        outcome.stderr
    );

    let answer = outcome.json();
    assert!((number(&answer, "probability") - 0.5).abs() < 0.08);
    assert_eq!(answer["high"], 1.0);
    assert_eq!(answer["lifetime_h"]["p95"], Value::Null);
}

#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn the_shared_means_agree() {
    let table = std::fs::read_to_string(shared("cases/reactive/expected.tsv")).unwrap();
    let rows = table
        .lines()
        .skip(1)
        .map(|line| line.split('\t').collect::<Vec<_>>());
    let flags = ["--unserved", "--json", "--confidence", "0.99999", "--runs"];

    let mut compared = 0;
    for row in rows.filter(|row| !row[5].is_empty()) {
        let path = shared(&format!("cases/reactive/{}.watt", row[0]));
        let runs = scaled("3000", "40000");
        let answer = wattle(&[&["simulate", &path], &flags[..], &[runs]].concat()).json();
        for (key, column) in [("unserved_wh", 5), ("unserved_h", 7)] {
            let [expected, error] = [0, 1].map(|next| row[column + next].parse::<f64>().unwrap());
            let [low, high] = ["low", "high"].map(|end| number(&answer[key], end));
            assert!(
                low - error <= expected && expected <= high + error,
                "{}: {answer}",
                row[0]
            );
        }
        compared += 1;
    }
    assert!(compared >= 11);
}
