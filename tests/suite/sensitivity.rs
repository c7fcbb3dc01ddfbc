//! `sensitivity`, against closed forms.

use serde_json::Value;
use wattle::{Format, Model, SensitivityOptions};

use crate::support::*;

const RUNS: f64 = 20_000.0;

fn ranked(model: &str, flags: &[&str]) -> Value {
    let flags = [&["--json", "--runs", "2e4"], flags].concat();
    on(model, "sensitivity", &flags).json()
}

fn names(answer: &Value) -> Vec<&str> {
    let effects = answer["effects"].as_array().unwrap().iter();
    effects.map(|one| one["name"].as_str().unwrap()).collect()
}

#[track_caller]
fn effect<'a>(answer: &'a Value, name: &str) -> &'a Value {
    let index = names(answer).iter().position(|own| *own == name);
    &answer["effects"][index.unwrap_or_else(|| panic!("no `{name}` in {answer}"))]
}

/// `risk` is the exact probability with the input multiplied by a factor.
#[track_caller]
fn assert_effect(answer: &Value, name: &str, risk: impl Fn(f64) -> f64) {
    let step = number(answer, "step");
    for (side, factor) in [("minus", 1.0 - step), ("plus", 1.0 + step)] {
        let found = number(effect(answer, name), side);
        assert_sampled(found, risk(factor), RUNS, 0.0, &format!("{name} {side}"));
    }
}

#[test]
fn every_input_moves_the_risk_as_the_closed_form_says() {
    // It fails with probability exp(-usable / (load * mean)).
    let model = "param load = 40 W
        param hours = exp(0.5)
        param unused = 3
        storage linear { capacity = 100 Wh; reserve = 20 % }
        device lamp { draw load for hours }";
    let answer = ranked(model, &["--step", "20%"]);
    assert_estimates(&answer, (-1.0_f64).exp());

    for name in ["load", "hours", "lamp.power", "lamp.duration"] {
        assert_effect(&answer, name, |factor| (-1.0 / factor).exp());
    }
    assert_effect(&answer, "capacity", |factor| (-factor).exp());
    assert_effect(&answer, "reserve", |factor| {
        (-(100.0 - 20.0 * factor) / 80.0).exp()
    });
    assert_eq!(names(&answer)[5..], ["reserve", "unused"]);
}

#[test]
fn a_paired_test_tells_a_tiny_effect_from_none() {
    // The trickle moves the risk by 0.002, which is under the sampling error of 0.0034.
    let model = "param unused = 1
        storage linear { capacity = 100 Wh }
        device lamp { draw 100 W for exp(1) }
        device trickle { draw 5 W for 1 h }";
    let answer = ranked(model, &[]);
    assert_eq!(effect(&answer, "trickle.power")["within_noise"], false);

    let unused = effect(&answer, "unused");
    assert_eq!(unused["within_noise"], true);
    assert_eq!(unused["minus"], answer["probability"]);
    assert_eq!(unused["plus"], answer["probability"]);
}

#[test]
fn every_distribution_scales_as_a_parameter_and_as_a_duration() {
    // Longer by a factor is the same as more power by that factor, in every run.
    for law in [
        "exp(mean = 2 h)",
        "uniform(high = 3 h, low = 1 h)",
        "normal(2 h, 0.5 h)",
        "lognormal(2 h, 0.5)",
        "weibull(scale = 2 h, shape = 2)",
        "gamma(2, 1 h)",
        "triangular(1 h, 2 h, 3 h)",
        "empirical(1 h, 1.9 h, 2.1 h)",
        "max(1 h, exp(mean = 2 h))",
    ] {
        let model = format!("param hours = {law}\n{}", profile("draw 50 W for hours"));
        let answer = on(&model, "sensitivity", &["--json", "--runs", "2000"]).json();
        let power = effect(&answer, "profile.power");
        assert!(number(power, "minus") < number(power, "plus"), "{law}");
        for name in ["hours", "profile.duration"] {
            for side in ["minus", "plus"] {
                let gap = number(effect(&answer, name), side) - number(power, side);
                assert!(gap.abs() < 1e-3, "{law}: {name} {side} is off by {gap}");
            }
        }
    }
}

#[test]
fn a_move_is_cut_to_its_range_and_says_so() {
    let model = "param count = 2
        storage linear {
          capacity = 100 Wh; initial = 100 Wh; discharge_efficiency = 95 %; health = 100 %
        }
        profile { repeat count { draw 47.5 W for exp(1) } }";
    let outcome = on(model, "sensitivity", &["--json", "--runs", "2e4"]);
    for words in [
        "`discharge_efficiency` moves by +5.26 %",
        "`health` cannot be raised",
        "`count` moves by -50 %",
        "`initial` is cut to the smaller capacity",
    ] {
        assert!(outcome.stderr.contains(words), "{}", outcome.stderr);
    }

    let answer = outcome.json();
    assert_effect(&answer, "discharge_efficiency", |factor| {
        erlang_tail(2, 100.0 * (0.95 * factor).min(1.0) / 47.5)
    });
    assert_effect(&answer, "capacity", |factor| {
        erlang_tail(2, 2.0 * factor.min(1.0))
    });
    assert_effect(&answer, "count", |factor| {
        erlang_tail(if factor < 1.0 { 1 } else { 3 }, 2.0)
    });
    assert_eq!(effect(&answer, "health")["raised"]["change"], 0.0);
}

#[test]
fn drawn_values_custom_storages_and_settings_move_too() {
    // It fails if wind * 10 W * horizon reaches the capacity.
    let model = "let wind = uniform(0, 2)
        param capacity = 10 Wh
        storage custom { capacity = capacity; var x = 100 % in [0, capacity]; der(x) = power }
        horizon 10 h
        device fan { draw wind * 10 W until time >= 100 h }";
    let answer = ranked(model, &["--set", "capacity=100Wh"]);
    for name in ["wind", "horizon", "fan.power"] {
        assert_effect(&answer, name, |factor| 1.0 - 0.5 / factor);
    }
    for name in ["capacity", "storage.capacity"] {
        assert_effect(&answer, name, |factor| 1.0 - 0.5 * factor);
    }
    assert_eq!(names(&answer).len(), 5);
}

#[test]
fn a_rare_failure_is_still_ranked() {
    let model = "storage linear { capacity = 230 Wh; reserve = 10 % }
        profile { draw 10 W for exp(1) }";
    let folder = Folder::with("m.watt", model);
    let command = ["sensitivity", "m.watt", "--json", "--runs", "1e4"];
    let answer = folder
        .run(&[&command[..], &["--plot", "t.svg"]].concat())
        .json();

    for (name, side, exponent) in [
        ("capacity", "minus", 20.7 * 0.9),
        ("capacity", "plus", 20.7 * 1.1),
        ("profile.power", "plus", 20.7 / 1.1),
        ("reserve", "minus", 23.0 - 2.3 * 0.9),
    ] {
        let ratio = number(effect(&answer, name), side) / f64::exp(-exponent);
        assert!((0.85..1.15).contains(&ratio), "{name} {side}: {ratio}");
    }
    assert_eq!(names(&answer).last(), Some(&"reserve"));
    assert!(folder.read("t.svg").contains(">1e-9</text>"));
}

#[test]
fn a_model_that_never_or_always_fails_is_ranked_at_another_capacity() {
    for (size, cause) in [("1 kWh", "no run fails"), ("50 Wh", "every run fails")] {
        let model = format!(
            "param unused = 1
             param size = {size}
             storage linear {{ capacity = size }}
             profile {{ draw uniform(100 W, 200 W) for 1 h }}"
        );
        let outcome = on(&model, "sensitivity", &["--runs", "6e4", "--json"]);
        assert!(outcome.stderr.contains(cause), "{outcome:?}");

        let answer = outcome.json();
        let stand_in = &answer["stand_in"];
        let capacity = number(stand_in, "capacity_wh");
        let risk = number(effect(stand_in, "size"), "minus");
        assert_sampled(risk, 2.0 - 0.9 * capacity / 100.0, RUNS, 0.0, "size");
        assert_eq!(names(&answer).last(), Some(&"unused"));
    }
}

#[test]
fn a_series_is_ranked_exactly() {
    // An hour's mission starts in each row, and fails if the row's load reaches the capacity.
    let rows: String = (0..20)
        .map(|hour| format!("2025-01-01 {hour:02}:00,{}\n", 61 + 4 * hour))
        .collect();
    let folder = Folder::with("load.csv", format!("time,load (W)\n{rows}"));
    folder.write(
        "m.watt",
        "series load = \"load.csv\"
         param base = 0 W
         param demand = load + base
         storage linear { capacity = 100 Wh }
         start every 1 h
         horizon 1 h
         device town { draw demand }",
    );

    let answer = folder.run(&["sensitivity", "m.watt", "--json"]).json();
    assert_eq!(number(&answer, "probability"), 0.5);
    for (name, minus, plus) in [
        ("capacity", 0.6, 0.35),
        ("demand", 0.35, 0.6),
        ("town.power", 0.35, 0.6),
    ] {
        let found = ["minus", "plus"].map(|side| number(effect(&answer, name), side));
        assert_eq!(found, [minus, plus], "{name}");
    }
    assert_eq!(effect(&answer, "base")["within_noise"], true);
}

#[test]
fn bad_flags_are_refused() {
    let model = profile("draw 100 W for exp(1)");
    on(&model, "sensitivity", &["--step", "10"]).refused("between 0 and 1");
    on(&model, "sensitivity", &["--plot", "t.png"]).refused("t.svg");
}

#[test]
fn the_library_gives_what_the_command_prints() {
    let text = profile("draw 100 W for exp(1)");
    let model = Model::parse(&text, Format::Watt).unwrap();
    let mut options = SensitivityOptions::default();
    options.runs = Some(20_000);
    let answer = model.sensitivity(&options, &()).unwrap();
    assert_eq!(
        serde_json::json!(answer),
        ranked(&text, &["--threads", "1"])
    );

    options.step = f64::NAN;
    assert!(model.sensitivity(&options, &()).is_err());
}

fn heater(temperature: &str) -> String {
    format!(
        "{temperature}\nstorage linear {{ capacity = 10 kWh }}\n\
         device heater {{ draw 100 W * (18 - temp) for uniform(4 h, 6 h) }}"
    )
}

/// The risk of [`heater`] at a fixed temperature.
fn heater_risk(temperature: f64, capacity: f64) -> f64 {
    ((6.0 - capacity / (100.0 * (18.0 - temperature))) / 2.0).clamp(0.0, 1.0)
}

#[test]
fn an_input_near_zero_gets_a_note_or_moves_by_its_spread() {
    let ranked = |temperature| {
        on(
            &heater(temperature),
            "sensitivity",
            &["--runs", "1e4", "--json"],
        )
    };
    for near in ["param temp = -1", "param temp = 0", "param temp = 2"] {
        assert!(ranked(near).stderr.contains("`temp` is near 0"), "{near}");
    }
    assert!(!ranked("param temp = -15").stderr.contains("near 0"));

    let random = ranked("let temp = normal(0, 3)");
    assert!(
        random.stderr.contains("moves by its spread of 3"),
        "{random:?}"
    );
    let answer = random.json();
    let effect = effect(&answer, "temp");
    assert_eq!(effect["lowered"]["shift"], -3.0);
    assert!(
        number(effect, "minus") > number(effect, "plus") + 0.3,
        "{effect}"
    );
}

#[test]
fn an_input_moves_by_its_own_step() {
    let model = heater("param temp = -1");
    let steps = [
        "--step",
        "temp=2",
        "--step",
        "capacity=0.5kWh",
        "--step",
        "heater.power=5%",
    ];
    let outcome = on(
        &model,
        "sensitivity",
        &[&steps[..], &["--runs", "1e5", "--json"]].concat(),
    );
    assert!(!outcome.stderr.contains("near 0"));

    let answer = outcome.json();
    let expected = [
        ("temp", heater_risk(-3.0, 1e4), heater_risk(1.0, 1e4)),
        (
            "capacity",
            heater_risk(-1.0, 9500.0),
            heater_risk(-1.0, 10_500.0),
        ),
        (
            "heater.power",
            heater_risk(-1.0, 1e4 / 0.95),
            heater_risk(-1.0, 1e4 / 1.05),
        ),
        (
            "heater.duration",
            heater_risk(-1.0, 1e4 / 0.9),
            heater_risk(-1.0, 1e4 / 1.1),
        ),
    ];
    for (name, minus, plus) in expected {
        let effect = effect(&answer, name);
        assert_sampled(number(effect, "minus"), minus, 1e5, 0.0, name);
        assert_sampled(number(effect, "plus"), plus, 1e5, 0.0, name);
    }

    for (step, cause) in [
        ("tmp=5", "did you mean `temp`"),
        ("temp=0", "above 0"),
        ("capacity=5W", "is an energy, and this is a power"),
        ("capacity=20kWh", "lowered to 0 or less"),
        ("heater.power=10W", "give it a share"),
    ] {
        on(&model, "sensitivity", &["--step", step]).refused(cause);
    }
}
