//! RealySt files: closed forms, ties, refusals, and seeded random models.

mod margins;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::generated::for_all;
use crate::support::*;

const RUNS: f64 = 4000.0;
/// Begins a row of a table, which may have several lines.
const ROW: &str = "\n  {";
const COMPILE: [&str; 2] = ["--target", "realyst"];

/// A 100 Wh linear battery with these further fields.
fn battery(fields: &str, rest: &str) -> String {
    format!("storage linear {{ capacity = 100 Wh; {fields} }}\n{rest}\n")
}

/// The probability of a property of a RealySt file, by the reference simulator.
#[track_caller]
fn in_file(file: &str, property: &str, runs: f64) -> f64 {
    let runs = runs.to_string();
    let flags = ["--property", property, "--runs", &runs, "--json"];
    let arguments = [&["simulate", "model.cpp"], &flags[..]].concat();
    let answer = Folder::with("model.cpp", file).run(&arguments).json();
    number(&answer, "probability")
}

/// Both the model and its file fail with this probability. Returns the file.
#[track_caller]
fn assert_both_give(expected: f64, model: &str) -> String {
    let direct = on(model, "simulate", &["--runs", &RUNS.to_string(), "--json"]).json();
    assert_sampled(number(&direct, "probability"), expected, RUNS, 0.0, model);

    let file = on(model, "compile", &COMPILE).ok();
    for file in [&file, &with_jumps_reversed(&file)] {
        assert_sampled(in_file(file, "GOAL", RUNS), expected, RUNS, 0.0, model);
    }
    assert!(file.lines().all(|line| line.len() < 120), "{file}");
    file
}

#[test]
fn a_generator_with_two_thresholds() {
    // From 4 h on, the charge swings between 20 and 60 Wh every 4 h. The pulse takes 30 Wh at once,
    // so it fails in the quarter of the time in which less is left. What the others do during the
    // pulse moves that by under 1e-3.
    let model = battery(
        "",
        "horizon 30 h
        device load { draw 20 W }
        device generator {
          repeat forever { idle until charge <= 20 %; feed 40 W until charge >= 60 % }
        }
        device pulse { idle for uniform(4 h, 20 h); draw 30 kW for 0.001 h }",
    );
    assert_both_give(0.25, &model);
}

#[test]
fn a_safe_mode_that_another_device_respects() {
    // The bus turns safe at 6 h, and then needs only 14 of its 40 Wh. The payload runs only if it
    // comes earlier, and then always empties the battery.
    let model = battery(
        "",
        "horizon 20 h
        device bus {
          mode nominal { draw 10 W until charge <= 40 %; goto safe }
          mode safe { draw 1 W }
        }
        device payload { idle for exp(mean = 6 h); if bus is nominal { draw 90 W for 1 h } }",
    );
    assert_both_give(1.0 - (-1.0_f64).exp(), &model);
}

#[test]
fn an_overload_is_a_goal_of_its_own() {
    let model = battery(
        "max_discharge = 30 W",
        "device a { draw 20 W for 1 h }
        device b { idle for uniform(0 h, 4 h); draw 20 W for 1 h }",
    );
    let file = assert_both_give(0.25, &model);
    assert_sampled(
        in_file(&file, "l_overloaded", RUNS),
        0.25,
        RUNS,
        0.0,
        "overloaded",
    );
    assert_eq!(in_file(&file, "l_depleted", RUNS), 0.0);
}

#[test]
fn a_capped_charger_and_a_leak() {
    // 10 W arrive of the 100 W, so the 30 Wh that follow need 3 h of them.
    let steps = "profile { feed 100 W for uniform(0 h, 4 h); draw 30 W for 1 h }";
    assert_both_give(0.75, &battery("initial = 0 Wh; max_charge = 10 W", steps));

    // The leak of 5 W is not subject to losses, so 10 W leave in all.
    let fields = "self_discharge = 5 % / h; discharge_efficiency = 80 %";
    let steps = "profile { draw 4 W for exp(mean = 10 h) }";
    assert_both_give((-1.0_f64).exp(), &battery(fields, steps));
}

#[test]
fn a_loop_of_a_least_length_gets_a_stopwatch_for_each_round() {
    // The third pulse empties it, and comes within 5 h if the sum of three U(0, 1) is under 2.
    let model = battery(
        "",
        "horizon 5 h
        profile { repeat forever {
          idle for uniform(1 h, 2 h)
          if charge > 0 % { draw 34e6 W for 1e-6 h }
        } }",
    );
    assert_both_give(5.0 / 6.0, &model);
}

#[test]
fn long_repeats_have_locations_only_for_steps_that_can_overlap() {
    // The draws meet only in the last of a million combinations, if `b` is over half an hour late.
    let model = battery(
        "max_discharge = 0.15 W",
        "device a { repeat 500 { draw 0.1 W for 1 h; idle for 1 h }; draw 0.1 W for 1 h }
        device b {
          repeat 499 { idle for 1 h; draw 0.01 W for 1 h }
          idle for uniform(1 h, 2 h); draw 0.1 W for 0.5 h
        }",
    );
    let file = on(&model, "compile", &COMPILE).ok();
    assert_sampled(in_file(&file, "GOAL", 100.0), 0.5, 100.0, 0.0, &model);
}

#[test]
fn ties_are_decided_as_in_the_model() {
    for (expected, fields, rest) in [
        // A wait acts before a limit, but a duration does not.
        (
            0.0,
            "",
            "profile { draw 10 W until charge <= 0 %; idle for 1 h }",
        ),
        (0.0, "", "profile { draw 10 W for 10 h until charge < 0 % }"),
        (1.0, "", "profile { draw 10 W until time >= 10 h }"),
        (
            0.0,
            "initial = 0 Wh; when_full = error",
            "profile { feed 10 W until charge > 100 % }",
        ),
        // The condition that ended a step holds while the charge rests.
        (
            1.0,
            "",
            "profile { draw 10 W until charge < 50 %; idle for 1 h
            if charge < 50 % { draw 1 kW for 1 h } }",
        ),
        (
            0.0,
            "",
            "profile { draw 10 W for 5 h; if charge < 50 % { draw 1 kW for 1 h } }",
        ),
        // A stretch of no length does not overload, and the horizon comes first.
        (
            0.0,
            "max_discharge = 30 W",
            "device a { idle until charge <= 80 %; draw 20 W for 1 h }
            device b { draw 20 W for 1 h }",
        ),
        (
            0.0,
            "max_discharge = 30 W",
            "horizon 0.3 h
            profile { idle for 0.1 h; idle for 0.2 h; draw 1 kW for 1 h }",
        ),
        // The devices act in their written order.
        (
            1.0,
            "",
            "device a { idle for 1 h; if b is x { draw 1 kW for 1 h } }
            device b { mode x { idle for 1 h; goto y }; mode y { idle for 1 h } }",
        ),
        (
            0.0,
            "",
            "device b { mode x { idle for 1 h; goto y }; mode y { idle for 1 h } }
            device a { idle for 1 h; if b is x { draw 1 kW for 1 h } }",
        ),
        // A leak that has taken less than TIE leaves the battery full.
        (
            1.0,
            "self_discharge = 1 % / year",
            "profile { idle for 1 s
            if charge >= 100 % { draw 1 kW for 1 h } }",
        ),
        (
            0.0,
            "self_discharge = 1 % / year",
            "profile { idle for 10 s
            if charge >= 100 % { draw 1 kW for 1 h } }",
        ),
    ] {
        assert_both_give(expected, &battery(fields, rest));
    }
}

#[test]
fn an_empty_battery_fails_under_the_least_draw() {
    for devices in [
        "profile { draw 1e-3 W for 1e-6 h }",
        "profile { repeat 2 { repeat 2 { idle for 1 h }; draw 1e-9 W for exp(mean = 1 h) } }",
        "device a { draw 1 W for 1.00000001 h }; device b { feed 1 W for 1 h }",
    ] {
        assert_both_give(1.0, &battery("initial = 0 Wh", devices));
    }
}

#[test]
fn what_is_not_rectangular_is_refused_at_its_line() {
    for (cause, fields, line) in [
        (
            "`choose`",
            "",
            "profile { choose { 50 % { draw 1 W for 1 h } } }",
        ),
        (
            "`let`",
            "",
            "profile { let p = uniform(1, 2); draw p * 1 W for 1 h }",
        ),
        (
            "`let`",
            "",
            "let p = uniform(1, 2); profile { draw p * 1 W for 1 h }",
        ),
        (
            "inside an expression",
            "",
            "profile { idle for exp(1) + exp(1) }",
        ),
        (
            "a count",
            "",
            "profile { repeat poisson(2) { idle for 1 h } }",
        ),
        (
            "a random horizon",
            "",
            "horizon uniform(1 h, 2 h); profile { draw 1 W }",
        ),
        (
            "power is random",
            "",
            "profile { draw uniform(1, 2) until time >= 1 h }",
        ),
        (
            "but not gamma",
            "max_charge = 1 W",
            "profile { idle for gamma(2, 1) }",
        ),
        (
            "a stopwatch of its own",
            "max_charge = 1 W",
            "horizon 9 h; profile { repeat forever { draw 1 W for exp(1) } }",
        ),
        (
            "almost equal",
            "",
            "horizon 9 h; profile { draw 1 W until charge <= 99.9999998 % }",
        ),
        (
            "again and again",
            "",
            "horizon 9 h; profile { repeat forever { \
            draw 20 W until charge <= 50 %; feed 1 W until charge > 50 % } }",
        ),
    ] {
        let message = on(&battery(fields, line), "compile", &COMPILE).refused(cause);
        assert!(
            message.contains("<stdin>:2:") && message.contains("help"),
            "{message}"
        );
    }

    let model = battery(
        "health = uniform(90 %, 100 %)",
        "profile { draw 1 W for 1 h }",
    );
    let message = on(&model, "compile", &COMPILE).refused("a random storage field");
    assert!(message.contains("<stdin>:1:"), "{message}");
}

const STORAGES: &[&str] = &[
    "linear { capacity = 100; when_full = clamp }",
    "linear { capacity = 100; initial = 60; when_full = clamp; max_discharge = 30 }",
    "linear { capacity = 100; initial = 60; when_full = error; max_charge = 10 }",
    "linear { capacity = 100; initial = 80; reserve = 20; when_full = error }",
    "linear { capacity = 100; initial = 20; reserve = 20; when_full = clamp }",
    "linear { capacity = 100; initial = 40; when_full = clamp; self_discharge = 10 % / h }",
    "linear { capacity = 100; initial = 60; when_full = error; discharge_efficiency = 50 % }",
    "custom { capacity = 100; var x = 60 in [20, 100]; der(x) = power }",
    "custom { capacity = 100; var x = 60 in [0, 100]; var y = 20 in [0, 60]; \
     der(x) = power - 10; der(y) = -0.5 * power }",
];
const POWERS: &[&str] = &[
    "draw 0", "draw 0", "draw 10", "draw 20", "draw 20", "feed 10", "feed 20",
];
const FIXED: &[&str] = &["0", "1", "1", "2", "0.1 + 0.2 + 0.7", "1 / 3"];
const RANDOM: &[&str] = &["1", "2", "uniform(0, 2)", "uniform(2, 3)", "exp(1)"];

/// The first device has the modes `x` and `y`.
fn condition() -> impl Strategy<Value = String> {
    let relation = || select(&["<", "<=", ">=", ">"][..]);
    let charge = (relation(), select(&[0, 20, 40, 60, 80, 100][..]));
    let test = prop_oneof![
        4 => charge.prop_map(|(relation, level)| format!("charge {relation} {level}")),
        1 => (relation(), 0..5).prop_map(|(relation, hour)| format!("time {relation} {hour}")),
        1 => select(&["d0 is x", "d0 is y"][..]).prop_map(str::to_owned),
    ];
    let joint = select(&["and", "or", "and not", "or not"][..]);
    prop_oneof![
        2 => test.clone(),
        1 => (test.clone(), joint, test).prop_map(|(one, by, other)| format!("{one} {by} {other}")),
    ]
}

fn block(durations: &'static [&'static str]) -> impl Strategy<Value = String> {
    let parts = (select(POWERS), select(durations), condition(), 0..10);
    let item = parts.prop_map(|(power, hours, test, form)| match form {
        0..=2 => format!("{power} for {hours}"),
        3..=4 => format!("{power} until {test}"),
        5..=6 => format!("{power} for {hours} until {test}"),
        7 => format!("if {test} {{ {power} for {hours} }} else {{ draw 10 for 1 }}"),
        8 => format!("repeat 2 {{ {power} for {hours}; if {test} {{ stop }} }}"),
        _ => format!("if {test} {{ {power} }}"),
    });
    vec(item, 1..3).prop_map(|items| items.join("; "))
}

/// Round numbers make ties common. A loop has a step that takes time, so that it cannot chatter.
fn model(durations: &'static [&'static str]) -> impl Strategy<Value = String> {
    let modes = (block(durations), block(durations), any::<bool>());
    let others = vec((block(durations), any::<bool>()), 0..3);
    let parts = (select(STORAGES), 2..9, modes, others);
    parts.prop_map(|(storage, horizon, (x, y, is_cyclic), others)| {
        let back = if is_cyclic {
            "; idle for 2; goto x"
        } else {
            ""
        };
        let mut text = format!(
            "storage {storage}\nhorizon {horizon}\n\
             device d0 {{ mode x {{ {x}; goto y }}; mode y {{ {y}{back} }} }}\n"
        );
        for (index, (mut steps, is_cyclic)) in others.into_iter().enumerate() {
            if is_cyclic {
                steps = format!("repeat forever {{ {steps}; draw 10 for 2 }}");
            }
            text += &format!("device d{} {{ {steps} }}\n", index + 1);
        }
        text
    })
}

/// A model of the paper's class, in which round numbers make ties common.
fn plain_model() -> impl Strategy<Value = String> {
    let step = (select(POWERS), select(RANDOM));
    let step = step.prop_map(|(power, hours)| format!("{power} for {hours}"));
    let storages = [0, 3, 4, 6, 7, 8].map(|index| STORAGES[index]).to_vec();
    (select(storages), vec(vec(step, 1..5), 1..3)).prop_map(|(storage, devices)| {
        let mut text = format!("storage {storage}\n");
        for (index, steps) in devices.iter().enumerate() {
            text += &format!("device d{index} {{ {} }}\n", steps.join("; "));
        }
        text
    })
}

/// The reference simulator takes the first of the jumps that are enabled, and RealySt any.
fn with_jumps_reversed(file: &str) -> String {
    let (head, rest) = file.split_once("JUMPS = {").unwrap();
    let (rows, tail) = rest.split_once("\n};").unwrap();
    let rows: Vec<&str> = rows.rsplit(ROW).filter(|row| !row.is_empty()).collect();
    let rows: String = rows.iter().flat_map(|row| [ROW, row]).collect();
    format!("{head}JUMPS = {{{rows}\n}};{tail}")
}

/// The model and its file fail in each way equally often, within `allowed`.
fn assert_file_agrees(model: &str, runs: f64, allowed: impl Fn(f64) -> f64) {
    let compiled = on(model, "compile", &COMPILE);
    if compiled.code != 0 {
        // Several loops with random delays unroll into too much.
        compiled.refused("RealySt needs jumps");
        return;
    }

    assert!(compiled.stdout.lines().all(|line| line.len() < 120));
    let direct = on(model, "simulate", &["--runs", &runs.to_string(), "--json"]).json();
    for (key, property) in [
        ("probability", "GOAL"),
        ("overcharged", "l_overcharged"),
        ("overloaded", "l_overloaded"),
    ] {
        let expected = number(&direct, key);
        // The file of a plain model has no location for an overload.
        let is_absent = !compiled.stdout.contains(property) && expected == 0.0;
        if is_absent || (property != "GOAL" && number(&direct, "probability") == 0.0) {
            break;
        }
        for file in [&compiled.stdout, &with_jumps_reversed(&compiled.stdout)] {
            let found = in_file(file, property, runs);
            let is_near = (found - expected).abs() <= allowed((found + expected) / 2.0);
            assert!(
                is_near,
                "{key}: {found} in the file, {expected} in\n{model}"
            );
        }
    }
}

#[test]
fn random_models_on_a_grid_agree_exactly() {
    for_all(30, model(FIXED), |model| {
        assert_file_agrees(&model, 1.0, |_| 0.0)
    });
}

#[test]
fn random_models_with_random_delays_agree() {
    let runs = 1000.0;
    let allowed = |mean: f64| 4.5 * (2.0 * mean * (1.0 - mean) / runs).sqrt();
    for_all(10, model(RANDOM), |model| {
        assert_file_agrees(&model, runs, allowed)
    });
    for_all(20, plain_model(), |model| {
        assert_file_agrees(&model, runs, allowed)
    });
}
