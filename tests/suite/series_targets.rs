//! The targets take a series with a fixed start as fixed steps.

use crate::support::*;

/// The load's energy from the beginning is 10, 40, 20 and 60 Wh after each hour.
const TABLE: &str = "time (h),Load (W),Price\n0,10,1\n1,30,5\n2,-20,5\n3,40,1\n";
const RUNS: &str = "1500";

fn folder(capacity: f64, rest: &str) -> Folder {
    let model = format!(
        "storage linear {{ capacity = {capacity} Wh; when_full = clamp }}\n\
         series load = \"a.csv\"\n\
         series price = \"a.csv\" {{ column = Price; unit = 1 }}\n\
         {rest}"
    );
    let folder = Folder::with("m.watt", model);
    folder.write("a.csv", TABLE);
    folder
}

/// Every file and engine finds the `expected` probability. Returns their names.
#[track_caller]
fn assert_all_find(expected: f64, capacity: f64, rest: &str) -> String {
    let answer = folder(capacity, rest).run(&["crosscheck", "m.watt", "--runs", RUNS, "--json"]);
    let answer = answer.json();

    let results = answer["results"].as_array().unwrap();
    assert!(results.len() >= 3, "{answer}");
    for result in results {
        let found = number(result, "probability");
        assert_sampled(
            found,
            expected,
            RUNS.parse().unwrap(),
            0.0,
            &result.to_string(),
        );
    }
    answer["results"].to_string()
}

#[test]
fn steps_at_known_times_mix_with_a_random_device() {
    // From 3.5 h the load takes 20 + 10 + 15 Wh, across the wrap, and leaves 5 Wh for the lamp.
    let model = "start 3.5 h; horizon 2 h\n\
                 device house { draw load }\n\
                 device lamp { draw 10 W for uniform(0 h, 2 h) }";
    assert!(assert_all_find(0.75, 50.0, model).contains("realyst"));

    // The first halves of four hours take 30 Wh.
    let model = "device house { repeat 4 { draw load for 30 min; idle for 30 min } }\n\
                 device lamp { draw 10 W for uniform(0 h, 2 h) }";
    assert_all_find(0.5, 40.0, model);
}

#[test]
fn a_step_may_begin_at_any_time_and_wait_for_a_series() {
    // From t < 1 until the price rises it takes 10 (1 - t) Wh. A later step ends at once.
    let model = "horizon 4 h\nprofile { idle for uniform(0 h, 2 h); draw load until price > 2 }";
    assert!(assert_all_find(0.3, 4.0, model).contains("realyst"));
}

#[test]
fn a_test_sees_the_series_at_its_time() {
    // The price is high in 2 of the first 5 hours.
    let model = "horizon 6 h\n\
                 profile { idle for uniform(0 h, 5 h); if price >= 5 { draw 100 W for 1 h } }";
    assert_all_find(0.4, 50.0, model);

    // The threshold is 20 Wh in the first hour and 60 Wh in the second, when the step ends.
    let model = "horizon 4 h\nprofile {\n\
                 draw 10 W for uniform(0 h, 4 h) until charge <= load * 2 h\n\
                 if time >= 1 h { draw 100 W for 1 h } }";
    assert_all_find(0.75, 50.0, model);
}

#[test]
fn a_step_with_a_duration_may_begin_at_any_time() {
    // An hour from t < 1 takes 10 + 20 t Wh.
    let model = "horizon 4 h\nprofile { idle for uniform(0 h, 1 h); draw load for 1 h }";
    assert_all_find(0.25, 25.0, model);

    // Each round draws its own factor, and only two of 1 take 10 + 30 Wh.
    let model = "horizon 4 h\nprofile { repeat 2 { draw load * empirical(0.1, 1) for 1 h } }";
    assert_all_find(0.25, 39.0, model);
}

#[test]
fn modes_and_the_end_of_the_mission_stay_as_they_are() {
    // The watcher drains the battery if it wakes in the first hour. After 2 h all have finished,
    // so the leak takes 20 Wh at most, and the house 25 Wh.
    let devices = "device house {\n\
                   mode on { draw load for 1 h; goto off }\n\
                   mode off { if price > 2 { draw load for 30 min; stop }; draw 1 kW for 1 h } }\n\
                   device watcher {\n\
                   idle for uniform(0 h, 2 h)\n\
                   if house is on or house is not off { draw 1 kW for 1 h } }";
    let folder = folder(50.0, &format!("horizon 8 h\n{devices}"));
    let leak = "self_discharge=20%/h";
    let file = folder.run(&["compile", "m.watt", "--set", leak, "-t", "modest"]);
    folder.write("m.modest", file.ok());

    let answer = folder.run(&["simulate", "m.modest", "--runs", RUNS, "--json"]);
    assert_estimates(&answer.json(), 0.5);
}

#[test]
fn what_cannot_be_fixed_steps_is_refused_at_its_line() {
    for (rest, feature) in [
        ("horizon 1 h; start random", "a series with `start random`"),
        ("horizon 1 h; start every 1 h", "`start every`"),
        ("horizon 10 year", "over 50,000 steps"),
        ("horizon exp(mean = 1 h)", "that has an upper limit"),
    ] {
        let folder = folder(50.0, &format!("{rest}; profile {{ draw load }}"));
        let targets = folder.run(&["check", "m.watt"]).ok();
        assert_eq!(targets.matches(feature).count(), 5, "{targets}");

        let refusal = folder.run(&["compile", "m.watt", "-t", "realyst"]);
        assert!(refusal.refused(feature).contains("m.watt:4:"));
    }
}
