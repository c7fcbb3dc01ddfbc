//! A natural model that means something else gets a warning, and no other model does.

use std::path::{Path, PathBuf};

use crate::support::*;

const EXP: &str = "`exp` is the exponential distribution";
const DAY: &str = "not whole days apart";
const WEEK: &str = "not whole weeks apart";
const RANDOM_DAY: &str = "starts its day at random";
const REPEATS: &str = "the record repeats";
const COLD: &str = "depletes it at time 0";
const ALL: [&str; 6] = [EXP, DAY, WEEK, RANDOM_DAY, REPEATS, COLD];

/// Runs a command on a model, beside `sun.csv`: 28 days from a Monday, with 1 W from 06:00 to 18:00.
fn run(name: &str, model: &str, command: &[&str]) -> Outcome {
    let mut sun = "time,sun (W)\n".to_owned();
    for day in 1..=28 {
        for hour in 0..24 {
            let watts = u8::from((6..18).contains(&hour));
            sun += &format!("2024-01-{day:02} {hour:02}:00,{watts}\n");
        }
    }
    let folder = Folder::with("sun.csv", sun);
    folder.write(name, model);
    folder.run(&[command, &[name]].concat())
}

/// Checks that a `.watt` model gets the `expected` warning, with its place, and no other of them.
#[track_caller]
fn assert_warns(model: &str, expected: Option<&str>) {
    let outcome = run("m.watt", model, &["check", "--dump", "model"]);
    assert_eq!(outcome.code, 0, "{model}\n{}", outcome.stderr);

    let found: Vec<&str> = ALL
        .into_iter()
        .filter(|text| outcome.stderr.contains(text))
        .collect();
    assert_eq!(
        found,
        Vec::from_iter(expected),
        "{model}\n{}",
        outcome.stderr
    );
    assert!(expected.is_none() || outcome.stderr.contains("--> m.watt:"));
}

fn with_sun(rest: &str) -> String {
    format!(
        "series sun = \"sun.csv\"\nstorage linear {{ capacity = 3 kWh; when_full = clamp }}\n\
         device solar {{ feed 500 * sun }}\n{rest}"
    )
}

#[test]
fn exp_as_a_factor_is_warned_of() {
    for (definitions, step, expected) in [
        (
            "",
            "draw 100 W * exp(0.02 * (20 - temp)) for 1 h",
            Some(EXP),
        ),
        ("", "draw 100 * exp(0.5) for 1", Some(EXP)),
        ("param load = 100 * exp(0.5)", "draw load for 1", Some(EXP)),
        ("let load = 100 / exp(0.5)", "draw load for 1", Some(EXP)),
        ("param rest = 2 * exp(0.5)", "draw 1 W for rest", None),
        (
            "",
            "choose { min(1, 0.1 * exp(0.5)) { draw 1 W for 1 h } }",
            Some(EXP),
        ),
        ("", "draw 100 W / EXP(0.5) for 1 h", Some(EXP)),
        ("", "draw 1 W for 2 * exp(temp / -10)", Some(EXP)),
        ("", "let f = exp(0.5); draw f * 1 W for 1 h", Some(EXP)),
        ("param f = exp(0.5)", "draw 1 W for f * 1 h", Some(EXP)),
        (
            "let f = 1 + exp(0.5)",
            "draw 1 W * min(f, 3) for 1 h",
            Some(EXP),
        ),
        (
            "let x = uniform(1, 2)",
            "draw 1 W * exp(x) for 1 h",
            Some(EXP),
        ),
        ("", "draw 100 W * exp(rate = 0.5) for 1 h", None),
        ("", "draw 100 W * exp(mean = 2) for 1 h", None),
        ("", "draw exp(0.1) for exp(-temp / 10)", None),
        ("", "draw 1 W for 2 * exp(1/2) + 1", None),
        ("", "draw 1 W for 2 * exp(0.5 / h)", None),
        ("let d = exp(0.5)", "draw 1 W for d / 2", None),
    ] {
        let model = format!("param temp = -5\n{definitions}\n{}", profile(step));
        assert_warns(&model, expected);
    }
}

#[test]
fn the_remedy_for_exp_gives_the_function() {
    let model = |factor: &str| profile(&format!("draw 50 W * {factor} for 1 h"));
    let warned = on(&model("exp(0.5)"), "simulate", &["--runs", "10"]);
    assert!(
        warned.stderr.contains("write its value, 1.64872;"),
        "{}",
        warned.stderr
    );
    assert_eq!(
        on(&model("1.64872"), "simulate", &["--json"]).json()["high"],
        0.0
    );

    on(&model("exp(-0.5)"), "check", &[]).refused("write its value, 0.606531");
    on(&model("exp(normal(0, 1))"), "check", &[]).refused("`lognormal`");
}

#[test]
fn a_day_or_a_week_beside_other_starts_is_warned_of() {
    let day = "draw 100 W for 18 h; draw 900 W for 5 h; draw 100 W for 1 h";
    let daily = format!("repeat forever {{ {day} }}");
    let weekly = format!("repeat forever {{ repeat 5 {{ {day} }}; draw 50 W for 2 d }}");
    let by_modes = "mode day { draw 9 W for 16 h; goto night }\n\
                    mode night { idle for 8 h; choose { 90 % { goto day } } }";
    let as_a_clock =
        "mode day { idle for 12 h; goto night }; mode night { idle for 12 h; goto day }";
    let shifting = "repeat 3 { idle for uniform(17 h, 19 h); draw 9 W for 360 min }";
    let at_random = format!("start = random; {day}");

    for (start, steps, expected) in [
        ("every 1 h", daily.as_str(), Some(DAY)),
        ("every 36 h", &daily, Some(DAY)),
        ("random", day, Some(DAY)),
        ("random", by_modes, Some(DAY)),
        ("random", as_a_clock, Some(DAY)),
        ("random", shifting, Some(DAY)),
        (
            "random",
            "repeat 2 { draw 1 W for 18 h; choose { 30 % { draw 1 W for 5 h } else { draw 9 W for 5 h } }; draw 1 W for 1 h }",
            Some(DAY),
        ),
        (
            "random",
            "repeat 2 { draw 1 W for 18 h; draw 9 W for uniform(2 h, 6 h); draw 1 W for 1 h }",
            Some(DAY),
        ),
        ("every 1 d", &weekly, Some(WEEK)),
        ("every 1 d", &at_random, Some(RANDOM_DAY)),
        ("every 1 d", &daily, None),
        ("every 2 d", &daily, None),
        ("every 1 week", &weekly, None),
        ("2024-01-03 18:00", &daily, None),
        (
            "every 1 d",
            &format!("repeat forever {{ repeat 7 {{ {day} }} }}"),
            None,
        ),
        (
            "random",
            "repeat forever { draw uniform(1 W, 9 W) for 1 d }",
            None,
        ),
        (
            "random",
            "repeat 24 { draw 90 W for 20 min; idle for 40 min }",
            None,
        ),
        ("random", "idle for 2 h; feed 1 kW for 22 h", None),
        (
            "random",
            "repeat forever { idle for exp(mean = 23 h); draw 1 W for 1 h }",
            None,
        ),
        ("random", &format!("idle until sun > 0 W; {daily}"), None),
    ] {
        let rest = format!("start {start}\nhorizon 12 h\ndevice house {{ {steps} }}");
        assert_warns(&with_sun(&rest), expected);
    }
}

#[test]
fn a_mission_that_outlasts_its_record_is_warned_of() {
    for (horizon, expected) in [
        ("1 year", Some(REPEATS)),
        ("29 d", Some(REPEATS)),
        ("uniform(1 d, 40 d)", Some(REPEATS)),
        ("28 d", None),
        ("exp(mean = 1 d)", None),
        ("2 d\nstart 2024-01-28 12:00", None),
    ] {
        assert_warns(&with_sun(&format!("horizon {horizon}")), expected);
    }

    let head = "series sun = \"sun.csv\"\nstorage linear { capacity = 500 Wh }\n";
    for (rest, expected) in [
        (
            "profile { repeat 5 { draw sun for 1 week } }",
            Some(REPEATS),
        ),
        ("profile { repeat 4 { draw sun for 1 week } }", None),
        (
            "profile { choose { 50 % { draw sun for 20 d } else { idle for 20 d } } }",
            None,
        ),
        (
            "horizon 1 year\ndevice a { draw sun for 1 d }\ndevice b { draw 0 W }",
            None,
        ),
    ] {
        assert_warns(&format!("{head}{rest}"), expected);
    }

    // At 12 Wh a day, 500 Wh last 42 days and 200 Wh last 17.
    for (step, flags) in [
        ("draw sun", &["--lifetime"][..]),
        ("draw sun until charge <= 0 %", &[]),
    ] {
        for (capacity, times) in [("capacity=500Wh", 1), ("capacity=200Wh", 0)] {
            let command = [&["simulate", "--set", capacity], flags].concat();
            let outcome = run("m.watt", &format!("{head}profile {{ {step} }}"), &command);
            assert_eq!(outcome.code, 0, "{}", outcome.stderr);
            assert_eq!(
                outcome.stderr.matches(REPEATS).count(),
                times,
                "{}",
                outcome.stderr
            );
        }
    }
}

#[test]
fn a_leak_that_fails_an_empty_storage_at_once_is_warned_of() {
    let leaky = "capacity = 4 Wh; when_full = clamp; self_discharge = 5 % / d";
    let empty = format!("storage linear {{ {leaky}; initial = 0 % }}");
    let bank = |second: &str| {
        format!(
            "storage linear a {{ {leaky}; initial = 0 % }}\n\
             storage linear b {{ {leaky}; initial = {second} }}"
        )
    };
    let dark = "idle for 1 h; feed 1 W for 10 h";

    for (storage, steps, expected) in [
        (empty.clone(), dark, Some(COLD)),
        (empty.clone(), "feed 1 mW for 10 h", Some(COLD)),
        (
            empty.clone(),
            "choose { 50 % { idle for 1 h } }; feed 1 W for 1 h",
            Some(COLD),
        ),
        (
            format!("series sun = \"sun.csv\"\nstart random\n{empty}"),
            "feed sun for 1 h",
            Some(COLD),
        ),
        (
            format!("storage linear {{ {leaky}; initial = 10 %; reserve = 0.4 Wh }}"),
            dark,
            Some(COLD),
        ),
        (
            format!("storage linear {{ {leaky}; initial = empirical(0 %, 50 %) }}"),
            dark,
            Some(COLD),
        ),
        (
            format!("storage kibam {{ {leaky}; initial = 0 %; c = 0.5; k = 1 }}"),
            dark,
            Some(COLD),
        ),
        (bank("0 %"), dark, Some(COLD)),
        (
            "storage custom { capacity = 40; var s = 0 in [0, 40]; der(s) = power - 0.01 }"
                .to_owned(),
            dark,
            Some(COLD),
        ),
        (empty.clone(), "feed 1 W for 10 h", None),
        (
            empty.clone(),
            "idle until charge <= 20 %; feed 1 W for 1 h",
            None,
        ),
        (
            format!("storage linear {{ {leaky}; initial = 1 % }}"),
            dark,
            None,
        ),
        (
            "storage linear { capacity = 40 Wh; initial = 0 % }".to_owned(),
            dark,
            None,
        ),
        (bank("50 %"), dark, None),
    ] {
        assert_warns(&format!("{storage}\nprofile {{ {steps} }}"), expected);
    }

    let model = format!("{empty}\nprofile {{ {dark} }}");
    for (initial, probability) in [("initial=0%", 1.0), ("initial=1%", 0.0)] {
        let answer = on(&model, "simulate", &["--json", "--set", initial]).json();
        assert_eq!(answer["probability"], probability);
    }
}

#[test]
fn yaml_the_library_and_other_commands_get_the_warnings() {
    let model = "\
series:
  sun: sun.csv
start: every 12 h
horizon: 30 d
storage: {type: linear, capacity: 9 Wh, initial: 0 %, self_discharge: 1 % / d, when_full: clamp}
devices:
  solar:
    - feed: sun
  house:
    - repeat: forever
      steps:
        - {idle: 18 h}
        - {draw: 1 W * exp(0.5), for: 6 h}
";
    for command in [
        &["simulate", "--runs", "10"][..],
        &["sweep", "--vary", "capacity=5,9", "--runs", "10"],
    ] {
        let outcome = run("m.yaml", model, command);
        for warning in [EXP, DAY, REPEATS, COLD] {
            assert_eq!(
                outcome.stderr.matches(warning).count(),
                1,
                "{}",
                outcome.stderr
            );
        }
    }

    let text = "storage linear { capacity = 9; self_discharge = 0.1 }\nprofile { idle for 1 }";
    let full = wattle::Model::parse(text, wattle::Format::Watt).unwrap();
    assert!(full.warnings().is_empty());
    assert!(full.with("initial", "0").unwrap().warnings()[0].contains(COLD));
}

fn models_below(folder: &Path) -> Vec<PathBuf> {
    let mut models = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            models.extend(models_below(&path));
        } else if path
            .extension()
            .is_some_and(|ending| ending == "watt" || ending == "yaml")
        {
            models.push(path);
        }
    }
    models
}

#[track_caller]
pub fn assert_no_false_warning(messages: &str) {
    assert!(
        !ALL.iter().any(|text| messages.contains(text)),
        "{messages}"
    );
}

fn assert_none_warned_of(folder: &Path) {
    let models = models_below(folder);
    assert!(!models.is_empty());
    for model in models {
        let outcome = wattle(&["check", "--dump", "model", model.to_str().unwrap()]);
        assert_no_false_warning(&outcome.stderr);
    }
}

#[test]
fn no_example_is_warned_of() {
    for folder in ["examples", "tests/corpus", "tests/released", "tests/data"] {
        assert_none_warned_of(&root().join(folder));
    }
}

#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn no_reference_case_is_warned_of() {
    assert_none_warned_of(Path::new(&shared("cases")));
}
