//! Runs of models with recorded series: their starts, and the groups of those.

use serde_json::Value;

use crate::support::{Folder, Outcome, assert_estimates, number, shared, wattle};

/// Four hours of 10, 20, 30 and 40 W, across the turn of a year.
const LOAD: &str = "time,load (W)
2023-12-31 22:00,10
2023-12-31 23:00,20
2024-01-01 00:00,30
2024-01-01 01:00,40
";

fn run(rest: &str, command: &str, flags: &[&str]) -> Outcome {
    let folder = Folder::with("load.csv", LOAD);
    let model = format!(
        "storage linear {{ capacity = 55 Wh; when_full = clamp }}\nseries load = \"load.csv\"\n{rest}"
    );
    folder.write("model.watt", model);
    folder.run(&[&[command, "model.watt", "--json"], flags].concat())
}

fn interval(answer: &Value) -> [f64; 3] {
    ["low", "probability", "high"].map(|key| number(answer, key))
}

fn groups(answer: &Value) -> Vec<(&str, f64)> {
    let groups = answer["groups"].as_array().unwrap().iter();
    groups
        .map(|group| {
            (
                group["label"].as_str().unwrap(),
                number(group, "probability"),
            )
        })
        .collect()
}

/// Two hours need 30, 50, 70 and, around the end, 50 Wh.
const EVERY_HOUR: &str = "start every 1 h\nhorizon 2 h\ndevice house { draw load }";

#[test]
fn every_start_is_followed_once() {
    for command in ["solve", "simulate"] {
        assert_eq!(interval(&run(EVERY_HOUR, command, &[]).json()), [0.25; 3]);
    }
    assert_eq!(run(EVERY_HOUR, "simulate", &[]).json()["runs"], 4);
    assert_eq!(
        interval(&run(EVERY_HOUR, "simulate", &["--rare"]).json()),
        [0.25; 3]
    );
}

#[test]
fn starts_are_grouped_in_the_order_of_the_calendar() {
    for command in ["solve", "simulate"] {
        let by_month = run(EVERY_HOUR, command, &["--by", "month"]).json();
        assert_eq!(groups(&by_month), [("December", 0.0), ("January", 0.5)]);

        let by_hour = run(EVERY_HOUR, command, &["--by", "hour"]).json();
        let expected = [
            ("00:00", 1.0),
            ("01:00", 0.0),
            ("22:00", 0.0),
            ("23:00", 0.0),
        ];
        assert_eq!(groups(&by_hour), expected);
    }

    let fixed = "horizon 2 h\ndevice house { draw load }";
    run(fixed, "simulate", &["--by", "month"]).refused("start every");
}

#[test]
fn a_random_start_falls_between_the_rows_too() {
    // The energy rises and falls by 20 Wh an hour, so it exceeds 55 Wh for 1.5 of the 4 hours.
    let model = "start random\nhorizon 2 h\ndevice house { draw load }";
    assert_estimates(&run(model, "simulate", &["--runs", "20000"]).json(), 0.375);
    run(model, "solve", &[]).refused("start every 1 h");
}

#[test]
fn series_mix_with_random_devices() {
    // The starts leave 25, 5, 0 and 5 Wh for a draw of up to 50 Wh.
    let model = format!("{EVERY_HOUR}\ndevice tv {{ draw uniform(0 W, 50 W) for 1 h }}");
    let expected = (0.5 + 0.9 + 1.0 + 0.9) / 4.0;
    assert_estimates(
        &run(&model, "simulate", &["--runs", "20000"]).json(),
        expected,
    );
    run(&model, "solve", &[]).refused("series");
    run(&model, "solve", &["--by", "hour"]).refused("simulate --by");
}

#[test]
fn a_power_follows_its_series_until_a_threshold() {
    // 15 Wh are left after 7/3 h, and a tenth of the rest of the record is 6 Wh.
    let model = "horizon 4 h\ndevice house { draw load until charge <= 15 Wh; draw load / 10 }";
    let answer = run(model, "simulate", &["--lifetime"]).json();
    assert!((number(&answer["lowest_charge_wh"], "p50") - 9.0).abs() < 1e-6);
    assert_eq!(answer["runs"], 1);
}

#[test]
fn a_series_has_changed_before_a_device_tests_it() {
    // Ten tenths of an hour may add up to just under one.
    let tests = "horizon 4 h
        device pump { repeat 10 { idle for 0.1 h }; if load > 15 W { draw 1 kW for 1 h } }";
    let waits = "horizon 4 h\ndevice pump { idle until load >= 30 W; draw 55 W }";
    for (model, hours) in [(tests, 1.055), (waits, 3.0)] {
        let answer = run(model, "simulate", &["--lifetime"]).json();
        assert!(
            (number(&answer["lifetime_h"], "p50") - hours).abs() < 1e-6,
            "{answer}"
        );
    }
}

#[test]
fn a_size_for_every_start_is_guaranteed() {
    let answer = run(EVERY_HOUR, "size", &["--risk", "30%"]).json();
    assert!(
        (50.0..50.02).contains(&number(&answer, "capacity_wh")),
        "{answer}"
    );
    assert_eq!(answer["evidence"], "bounds");
}

#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn the_island_gives_the_results_of_reopt_and_microgrids() {
    let outage = shared("cases/island/outage.watt");
    for (horizon, failures) in [("6h", 176.0), ("24h", 2853.0), ("72h", 4744.0)] {
        let setting = format!("horizon={horizon}");
        let answer = wattle(&["solve", &outage, "--set", &setting, "--json"]).json();
        assert_eq!(interval(&answer), [failures / 8760.0; 3]);
    }

    let answer = wattle(&["solve", &outage, "--by", "month", "--json"]).json();
    let failures = |group: &Value| (number(group, "probability") * number(group, "runs")).round();
    let by_month: Vec<f64> = answer["groups"]
        .as_array()
        .unwrap()
        .iter()
        .map(failures)
        .collect();
    assert_eq!(
        by_month,
        [621, 609, 471, 151, 0, 0, 0, 0, 0, 94, 354, 553].map(f64::from)
    );

    let year = shared("cases/island/year.watt");
    let answer = wattle(&["simulate", &year, "--unserved", "--json"]).json();
    for (key, expected) in [
        ("unserved_wh", 2_044_311.6e3),
        ("unserved_share", 0.301_744_3),
        ("discarded_wh", 3_312_968.6e3),
    ] {
        assert!(
            (number(&answer[key], "mean") / expected - 1.0).abs() < 1e-6,
            "{key}"
        );
    }
}
