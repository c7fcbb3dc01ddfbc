//! Sizes of batteries whose capacity is written with a parameter, and what a size's gap says.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::support::*;

/// A larger pack is heavier, and so draws more.
const HEAVIER_PACK: &str = "param pack = 300 Wh
storage linear { capacity = pack; reserve = 20 % }
profile { draw 400 W + pack * 1 / h for uniform(15 min, 25 min) }";
const C_RATE: &str = "param batt = 4 kWh
storage linear { capacity = batt; max_discharge = 0.5 * batt / 1 h }
profile { draw uniform(1 kW, 2 kW) for 30 min }";
const CELLS: &str = "param cells = 30
param cell = 10 Wh
storage linear { capacity = cells * cell; reserve = 20 % }
profile { draw 400 W + cells * 10 W for uniform(15 min, 25 min) }";

/// The risk of [`HEAVIER_PACK`] at a capacity, if its draw follows.
fn risk_of_pack(capacity: f64) -> f64 {
    let minutes = 60.0 * 0.8 * capacity / (400.0 + capacity);
    ((25.0 - minutes) / 10.0).clamp(0.0, 1.0)
}

/// The capacity at which that risk is 1 %.
const LEAST_PACK: f64 = 400.0 * 24.9 / (48.0 - 24.9);

fn size(model: &str, goal: &[&str]) -> Value {
    on(model, "size", &[goal, &["--json"]].concat()).json()
}

#[track_caller]
fn assert_brackets(found: &Value, least: f64, width: f64) {
    let (low, high) = (
        number(found, "capacity_low_wh"),
        number(found, "capacity_wh"),
    );
    assert!(
        low < least && least <= high,
        "{least} is not within {found}"
    );
    assert!(high - low <= width * least, "{found}");
}

fn risk_with(model: &str, setting: &str) -> f64 {
    let flags = ["--set", setting, "--runs", "200000", "--json"];
    number(&on(model, "simulate", &flags).json(), "probability")
}

#[test]
fn all_that_is_written_with_the_capacitys_parameter_follows_a_size() {
    let ways = [
        ("pack", "param pack = 300 Wh", "pack", "pack / 1 h"),
        ("pack", "let pack = 300 Wh", "pack", "pack / 1 h"),
        (
            "capacity",
            "param capacity = 0.3 kWh",
            "capacity",
            "capacity / 1 h",
        ),
        ("cells", "param cells = 30", "cells * 10 Wh", "cells * 10 W"),
        (
            "cells",
            "param cells = 30\nparam pack = cells * 10 Wh",
            "pack",
            "cells * 10 W",
        ),
        (
            "pack",
            "param pack = 300 Wh\nparam mass = pack / 150 Wh",
            "pack",
            "mass * 150 W",
        ),
        (
            "extra",
            "param extra = 100 Wh",
            "200 Wh + extra",
            "200 W + extra / 1 h",
        ),
        (
            "side",
            "param side = 2",
            "side * side * 75 Wh",
            "side * side * 75 W",
        ),
        (
            "pack",
            "param pack = 600 Wh\nparam used = 50 %",
            "used * pack",
            "pack / 2 h",
        ),
    ];
    for (name, parameters, capacity, draw) in ways {
        let model = format!(
            "{parameters}\nstorage linear {{ capacity = {capacity}; reserve = 20 % }}\n\
             profile {{ draw 400 W + {draw} for uniform(15 min, 25 min) }}"
        );
        let found = size(&model, &["--risk", "1%"]);
        assert_brackets(&found, LEAST_PACK, 0.002);

        // A user sets the parameter that the answer names, or the capacity.
        let parameter = &found["capacity_parameters"][0];
        assert_eq!(parameter["name"], name, "{model}");
        let (value, unit) = (&parameter["value"], parameter["unit"].as_str().unwrap());
        let capacity = number(&found, "capacity_wh");
        for setting in [
            format!("{name}={value} {unit}"),
            format!("capacity={capacity} Wh"),
        ] {
            let risk = risk_with(&model, &setting);
            assert_sampled(risk, risk_of_pack(capacity), 2e5, 0.0, &model);
        }
    }
}

#[test]
fn a_power_limit_follows_the_capacitys_parameter() {
    assert_brackets(&size(C_RATE, &["--risk", "1%"]), 3980.0, 0.003);

    let twins = "param cell = 1 kWh
        storage linear a { capacity = cell; max_discharge = cell / 2 h }
        storage linear b { capacity = cell; max_discharge = cell / 2 h }
        profile { draw 1.5 kW for 30 min }";
    assert_brackets(&size(twins, &["--risk", "1%"]), 6000.0, 0.003);
    on(twins, "size", &["--risk", "1%", "--storage", "a"]).refused("--vary cell=");
}

#[test]
fn a_size_stops_where_no_single_parameter_gives_the_capacity() {
    on(CELLS, "size", &["--risk", "1%"]).refused("--vary cells=");

    let cold = "param temp = 5
        storage linear { capacity = 300 Wh * (1 + (temp - 25) / 200) }
        profile { draw 10 W * (25 - temp) for uniform(1 h, 2 h) }";
    on(cold, "size", &["--risk", "1%"]).refused("--vary temp=");

    let counted = "param cells = 3\nstorage linear { capacity = cells * 10 Wh }
        profile { repeat cells { draw 1 W for 1 h }; draw 10 W for exp(1) }";
    on(counted, "size", &["--risk", "1%"]).refused("--vary cells=");

    let set = on(
        CELLS,
        "simulate",
        &["--set", "capacity=400Wh", "--runs", "10"],
    );
    assert!(
        set.stderr.contains("this moves the capacity alone"),
        "{set:?}"
    );
    let ranked = on(CELLS, "sensitivity", &["--runs", "1000"]);
    assert!(
        ranked.stderr.contains("`capacity` moves alone"),
        "{ranked:?}"
    );
}

#[test]
fn a_parameter_that_nothing_else_needs_or_a_voltage_is_no_obstacle() {
    let free = CELLS.replace("cells * 10 W", "300 W");
    let volts = "param volts = 10 V\nstorage linear { capacity = 30 Ah * volts; reserve = 20 % }
        profile { draw 70 A * volts for uniform(15 min, 25 min) }";
    for model in [&free, volts] {
        let found = size(model, &["--risk", "1%"]);
        assert_brackets(&found, 700.0 * 24.9 / 48.0, 0.002);
        assert!(found.get("capacity_parameters").is_none());
    }
}

#[test]
fn sweeps_rankings_and_reports_move_the_capacitys_parameter_too() {
    let flags = ["--vary", "capacity=250Wh,400Wh", "--runs", "1e5", "--json"];
    let sweep = on(HEAVIER_PACK, "sweep", &flags).json();
    for (row, capacity) in [(0, 250.0), (1, 400.0)] {
        assert_estimates(&sweep["rows"][row], risk_of_pack(capacity));
    }

    let ranking = on(HEAVIER_PACK, "sensitivity", &["--runs", "1e5", "--json"]).json();
    let mut effects = ranking["effects"].as_array().unwrap().iter();
    let capacity = effects.find(|effect| effect["name"] == "capacity").unwrap();
    assert_sampled(
        number(capacity, "plus"),
        risk_of_pack(330.0),
        1e5,
        0.0,
        "raised",
    );

    let report = on(HEAVIER_PACK, "report", &["--runs", "1000", "--json"]).json();
    let recommended = number(&report["capacities"][1], "capacity_wh");
    assert!(
        (LEAST_PACK..1.01 * LEAST_PACK).contains(&recommended),
        "{report}"
    );

    // Whoever sets both gets both.
    let both = [
        "--set",
        "capacity=400Wh",
        "--set",
        "pack=500Wh",
        "--runs",
        "1e5",
        "--json",
    ];
    let minutes = 60.0 * 320.0 / 900.0;
    assert_estimates(
        &on(HEAVIER_PACK, "simulate", &both).json(),
        (25.0 - minutes) / 10.0,
    );
}

#[test]
fn a_reserve_in_percent_beside_a_fixed_charge_makes_capacity_do_harm() {
    let model = "storage linear { capacity = 200 Wh; initial = 100 Wh; reserve = 20 % }
        profile { draw 10 W for exp(mean = 1.5 h) }";
    let outcome = on(model, "size", &["--risk", "1%", "--json"]);
    assert!(
        outcome
            .stderr
            .contains("`reserve` grows faster than `initial`")
    );
    assert_eq!(outcome.json()["capacity_wh"], 100.0);
}

#[test]
fn a_size_for_an_unserved_share_allows_for_a_rare_branch() {
    let model =
        profile("draw 10 W for exp(mean = 2 h); choose { 0.002 % { draw 10 kW for 10 h } }");
    // Of the 22 Wh that a run asks for, the branch's 2 Wh go unserved but for the battery's part.
    let least = 100_020.0 - 0.22 / 2e-5;
    assert_brackets(&size(&model, &["--unserved", "1%"]), least, 0.5);
}

#[test]
fn a_size_from_runs_has_only_the_digits_that_its_gap_supports() {
    let model = profile("draw 10 W for exp(mean = 2 h)");
    let found = size(&model, &["--unserved", "1%"]);
    assert_brackets(&found, 20.0 * 100_f64.ln(), 0.1);
    assert_eq!(
        (10.0 * number(&found, "capacity_wh")).fract(),
        0.0,
        "{found}"
    );
}

#[test]
fn a_bare_number_takes_the_kind_of_its_parameter() {
    let model = "param panels = 2 kW\nparam low = 20 %\nparam wait = 30 min
        storage linear { capacity = 100 Wh; reserve = low }
        profile { draw 10 W * panels / 1 kW for wait + uniform(0 h, 10 h) }";
    let cases = [
        ("panels=4000", "panels=4kW"),
        ("panels=uniform(1000,3000)", "panels=uniform(1kW,3kW)"),
        ("low=0.5", "low=50%"),
        ("wait=2", "wait=2h"),
        ("wait=poisson(2)", "wait=poisson(2) * 1 h"),
    ];
    for (bare, with_unit) in cases {
        assert_eq!(
            risk_with(model, bare),
            risk_with(model, with_unit),
            "{bare}"
        );
    }

    let warnings = |setting| on(model, "check", &["--set", setting]).stderr;
    assert_eq!(warnings("panels=4000"), "");
    assert!(warnings("panels=4").contains("a bare number is in W"));

    // 80 Wh last for 2 h at 40 W.
    let flags = ["--vary", "panels=2000,4000", "--runs", "1e5", "--json"];
    assert_estimates(&on(model, "sweep", &flags).json()["rows"][1], 0.85);
}

#[test]
fn a_heavy_tail_does_not_make_a_size_needlessly_large() {
    // The mean excess of a lognormal with a median of 1 Wh and a sigma of 2, over its own mean.
    let tail = |z: f64| 0.5 * libm::erfc(z / 2_f64.sqrt());
    let capacity = 20_000_f64;
    let limit = capacity.ln() / 2.0;
    let share = tail(limit - 2.0) - capacity * tail(limit) / 2_f64.exp();

    let model = profile("draw 1 W for lognormal(1 h, 2)");
    assert_brackets(
        &size(&model, &["--unserved", &share.to_string()]),
        capacity,
        0.3,
    );
}

/// A model in which `size` is tied to the capacity in several ways at once.
fn random_tied_model(generator: &mut Xoshiro256PlusPlus) -> String {
    let mut pick = |choices: &[&'static str]| choices[generator.random_range(0..choices.len())];
    let kind = pick(&["linear {", "kibam { c = 0.6; k = 2 / h;"]);
    let capacity = pick(&["size", "2 * size", "size + 20 Wh", "size * normal(1, 0.02)"]);
    let field = pick(&[
        "reserve = 10 %",
        "reserve = size / 8",
        "initial = 0.8 * size",
        "max_discharge = size / 3 h",
        "health = 80 %",
    ]);
    let draw = pick(&[
        "30 W",
        "30 W + size / 20 h",
        "uniform(10 W, 30 W + size / 40 h)",
    ]);
    let duration = pick(&[
        "uniform(1 h, 3 h)",
        "exp(mean = 40 min)",
        "size / 900 W + exp(mean = 30 min)",
    ]);
    format!(
        "param size = {}\nstorage {kind} capacity = {capacity}; {field} }}\n\
         profile {{ draw {draw} for {duration}; draw size / 50 h for 1 h }}",
        pick(&["40 Wh", "0.3 kWh"])
    )
}

#[test]
fn the_size_of_a_random_model_holds_when_a_user_sets_it() {
    const RISK: f64 = 0.1;
    const RUNS: f64 = 2e5;
    let error = (RISK * (1.0 - RISK) / RUNS).sqrt();

    let mut generator = Xoshiro256PlusPlus::seed_from_u64(22);
    for _ in 0..scaled(4, 20) {
        let model = random_tied_model(&mut generator);
        let found = size(&model, &["--risk", "10%"]);
        let value = number(&found["capacity_parameters"][0], "value");

        let risk = |factor: f64| risk_with(&model, &format!("size={} Wh", factor * value));
        assert!(risk(1.0) < RISK + 4.5 * error, "{model}\n{found}");
        assert!(risk(0.9) > RISK, "{model}\n{found}");
    }
}

#[test]
fn an_efficiency_a_temperature_or_a_load_is_no_size() {
    let cases = [
        ("param x = 90 %", "1 kWh * x", "900 W / x"),
        ("param x = 0.9", "1 kWh * x", "900 W / x"),
        (
            "param x = 25",
            "1 kWh * (0.4 + 0.024 * x)",
            "40 W * (50 - x)",
        ),
        ("param x = 1 kW", "x * 1 h", "x"),
    ];
    for (parameter, capacity, draw) in cases {
        let model = format!(
            "{parameter}\nstorage linear {{ capacity = {capacity} }}\n\
             profile {{ draw {draw} for uniform(1 h, 3 h) }}"
        );
        on(&model, "size", &["--risk", "1%"]).refused("--vary x=");
        assert_sampled(risk_with(&model, "capacity=2kWh"), 0.5, 2e5, 0.0, &model);
    }
}

#[test]
fn a_capacity_that_is_set_stays_while_its_parameter_varies() {
    let flags = [
        "--set",
        "capacity=450Wh",
        "--vary",
        "pack=300Wh,900Wh",
        "--runs",
        "1e5",
        "--json",
    ];
    let minutes = 60.0 * 360.0 / 1300.0;
    assert_estimates(
        &on(HEAVIER_PACK, "sweep", &flags).json()["rows"][1],
        (25.0 - minutes) / 10.0,
    );
}

#[test]
fn a_random_number_of_cells_and_another_storages_field_are_tied_too() {
    let cells = "let n = uniform(2.99, 3.01)
        storage linear { capacity = n * 100 Wh; reserve = 20 % }
        profile { draw 400 W + n * 100 W for uniform(15 min, 25 min) }";
    let found = number(&size(cells, &["--risk", "1%"]), "capacity_wh");
    assert!((found / LEAST_PACK - 1.0).abs() < 0.01, "{found}");

    // The two give 0.9 pack + 90 Wh - 0.2 pack, and 298 Wh are enough in 99 runs of 100.
    let bank = "param pack = 100 Wh\nparam usable = 90 %
        storage linear a { capacity = pack * usable }
        storage linear b { capacity = 100 Wh * usable; reserve = 0.2 * pack }
        profile { draw 100 W for uniform(1 h, 3 h) }";
    assert_brackets(
        &size(bank, &["--risk", "1%", "--storage", "a"]),
        0.9 * 208.0 / 0.7,
        0.01,
    );
}
