//! What the language accepts, and how it refuses the rest.

use crate::support::*;

fn dump(model: &str, flags: &[&str]) -> String {
    on(model, "check", &[&["--dump", "model"], flags].concat()).ok()
}

const PLAIN: &str = "
storage kibam { capacity = 200, c = 0.8, k = 0.2 }
device tv { (-20, exp(0.25)); (0, 1.5); repeat 2 { (-30, uniform(0.5, 3)); (5, folded_normal(2, 0.25)) } }
";

#[test]
fn units_expressions_and_named_arguments_change_nothing() {
    let dressed = "
        // Order is free.
        device tv {
          draw 2 * half for exp(mean = 4 h)   # a comment
          idle for 90min
          repeat 1 h / 30 min {
            draw 2500 mA for uniform(high = 0.125 d, low = 1800 s)
            feed 0.005 kW for folded_normal(2 h,
                                            sd = 15 min)
          }
        }
        param half = (4 + 6) W
        storage kibam { capacity = 720 kJ; voltage = 12 V; c = 80 %; k_prime = 1.25 / h }
    ";
    assert_eq!(dump(dressed, &[]), dump(PLAIN, &[]));
}

#[test]
fn yaml_and_json_give_the_same_model() {
    let yaml = "
storage: {type: kibam, capacity: 200 Wh, c: 0.8, k: 0.2 / h}
params: {tv: 20 W}
devices:
  tv:
    - {draw: tv, for: {exp: {mean: 4 h}}}
    - idle: 90 min
    - repeat: 2
      steps:
        - [-30, 'uniform(0.5, 3)']
        - feed 5 W for folded_normal(2, 0.25)
";
    let json = r#"{"storage": {"type": "kibam", "capacity": 200, "c": 0.8, "k": 0.2}, "devices": {"tv": [
        {"power": -20, "for": "exp(1\/4)"}, [0, 1.5],
        {"repeat": 2, "steps": [{"draw": 30, "for": {"uniform": [0.5, 3]}}, {"feed": 5, "for": "folded_normal(2, 0.25)"}]}]}}"#;
    assert_eq!(dump(yaml, &[]), dump(PLAIN, &[]));
    assert_eq!(dump(json, &[]), dump(PLAIN, &[]));
}

#[test]
fn set_overrides_parameters_and_fields() {
    let model = "param load = 1 W\nstorage kibam { capacity = 1, c = 0.5, k = 1 }\nprofile { draw load for 1 }";
    let flags = [
        "--set",
        "load=20W",
        "--set",
        "capacity=0.2 kWh",
        "--set",
        "k_prime=2",
        "--set",
        "initial=50%",
    ];
    let expected =
        "storage kibam { capacity = 200, c = 0.5, k = 0.5, initial = 100 }\nprofile { (-20, 1) }";
    assert_eq!(dump(model, &flags), dump(expected, &[]));
    on(model, "check", &["--set", "laod=2"]).refused("did you mean `load`?");
    on(model, "check", &["--set", "load=2h"]).refused("expected a power, found a time");
    on(model, "check", &["--set", "load"]).refused("expected NAME=VALUE");
}

#[test]
fn independent_mistakes_are_reported_together() {
    let model = "param load = 20 W\nstorage linear {\n  capacty = 200 Wh\n}\ndevice tv {\n  drw 20 W for 1 h\n  draw 20 W for 2 hours\n  draw -5 W for unifrom(1, 2)\n}\n";
    insta::with_settings!({ snapshot_path => "../snapshots", omit_expression => true }, {
        insta::assert_snapshot!(format!("{model}\n{}", on(model, "check", &[]).refused("did you mean")));
    });
}

#[test]
fn bad_steps_are_refused_at_their_line() {
    for (step, cause) in [
        ("draw -5 W for 1 h", "use `feed`"),
        ("feed normal(-5, 1) for 1 h", "use `draw`"),
        ("draw 5 W for -1 h", "cannot be negative"),
        ("draw 5 W for uniform(-1, 1)", "cannot be negative"),
        ("draw 5 W for exp(4 h)", "mean ="),
        ("draw 5 W for exp(0)", "must be above 0"),
        ("draw 5 W for uniform(5, 2)", "low <= high"),
        ("draw 5 W for triangular(1, 5, 2)", "low <= mode <= high"),
        (
            "draw 5 W for normal(30 min, 5)",
            "mixes bare numbers with units",
        ),
        (
            "draw 5 W for empirical(1,5 h)",
            "mixes bare numbers with units",
        ),
        ("draw 5 W for normal(3, -1)", "must not be negative"),
        ("draw 5 W for gamma(2)", "lacks its `scale`"),
        ("draw 5 W for uniform(1, low = 2)", "given twice"),
        ("draw 5 W for lognormal(2, 50)", "out of range"),
        ("draw 5 W for -2 * exp(1)", "cannot be negative"),
        ("draw 5 W for 1,5 h", "decimal comma"),
        ("draw 1,5 W for 1 h", "decimal comma"),
        ("draw 1 500 W for 1 h", "thousands separator"),
        ("draw 5 W for 1/2 h", "(1/2) h"),
        ("draw 5 W for 2 h + 30", "cannot add"),
        ("draw 5 Wh for 1 h", "expected a power, found an energy"),
        ("draw 5 mw for 1 h", "`mW` for milli or `MW` for mega"),
        ("draw 5 mA for 1 h", "needs the storage's voltage"),
        ("draw 5 W for 1 / 0", "division by zero"),
        ("draw 1e999 W for 1 h", "not a finite number"),
        ("draw nan for 1 h", "must be finite"),
        ("draw 5 W 1 h", "needs `for`"),
        ("draw 5 W for uniform(1, 2", "never closed"),
        ("(folded_normal(-30, 5), 1)", "would feed"),
        ("repeat 2.5 { idle for 1 }", "whole number"),
        ("repeat 2 { }", "no steps"),
        ("repeat forever { idle for 1 }", "needs a horizon"),
    ] {
        let message = on(&profile(step), "check", &[]).refused(cause);
        assert!(
            message.contains("<stdin>:3:") && message.contains("help:"),
            "{message}"
        );
    }
}

#[test]
fn bad_models_are_refused_with_a_place() {
    for (start, cause) in [
        ("", "no storage"),
        ("storage linaer { capacity = 1 }", "did you mean `linear`?"),
        ("storage linear { }", "needs `capacity`"),
        ("storage linear { capacity = 0 }", "must be above 0"),
        (
            "storage linear { capacity = 1, capacity = 2 }",
            "duplicate field",
        ),
        (
            "storage linear { capacity = 1, c = 0.5 }",
            "belongs to `storage kibam`",
        ),
        (
            "storage linear { capacity = 1, initial = 120 % }",
            "above the capacity",
        ),
        (
            "storage linear { capacity = 1, reserve = 100 % }",
            "below the capacity",
        ),
        (
            "storage linear { capacity = 1, initial = 5 %, reserve = 10 % }",
            "below what counts as empty",
        ),
        (
            "storage linear { capacity = 1, health = 90 }",
            "at most 100 %",
        ),
        (
            "storage kibam { capacity = 1, c = 1, k = 1 }",
            "between 0 and 1",
        ),
        (
            "storage kibam { capacity = 1, c = 0.5, k = 1, k_prime = 1 }",
            "not both",
        ),
        ("storage linear { capacity = 1", "never closed"),
        (
            "param a = b\nparam b = a\nstorage linear { capacity = a }",
            "in terms of itself",
        ),
        (
            "param h = 2\nstorage kibam { capacity = 1, c = 0.5, k = 1 / h }",
            "both a unit and a name",
        ),
        (
            "storage linear { capacity = 1 }\ndevice tv { idle for 1 }",
            "not both",
        ),
    ] {
        let message =
            on(&format!("{start}\nprofile {{ idle for 1 }}"), "check", &[]).refused(cause);
        assert!(message.contains("<stdin>:"), "{message}");
    }
}

#[test]
fn bad_yaml_is_refused_at_its_line() {
    for (line, cause) in [
        ("  - {draw: 5 W, for: .nan}", "not a finite number"),
        ("  - {draw: 5 W, for: -2}", "cannot be negative"),
        ("  - {draw: 5 W, fro: 2}", "did you mean `for`?"),
        ("  - {draw: 5 W, for: 2, for: 3}", "duplicate key `for`"),
        ("  - {draw: 5 W, feed: 5 W, for: 2}", "does not go with"),
        ("  - {draw: 5 W, for: uniform(1, 2)}", "quote a value"),
        ("  - idle: 1,5 h", "decimal comma"),
        ("  - idle: 2 huors", "did you mean `h`?"),
        (
            "storage: {type: linear, capacity: 5}",
            "duplicate key `storage`",
        ),
        ("  - idle: a: b", "cannot read this YAML"),
    ] {
        let message = on(
            &format!("storage: {{type: linear, capacity: 9}}\nprofile:\n  - idle: 1\n{line}\n"),
            "check",
            &[],
        )
        .refused(cause);
        assert!(message.contains("<stdin>:4:"), "{message}");
    }
}

#[test]
fn warnings_name_what_may_surprise() {
    let warnings = |steps: &str| on(&profile(steps), "check", &[]).stderr;
    // Phi(-2) is 2.3 %, and Phi(-3) is 0.13 %.
    assert!(warnings("idle for normal(2, 1)").contains("2.3 % of this normal"));
    assert_eq!(warnings("idle for normal(3, 1)"), "");
    assert!(warnings("feed 1 W for 1 h").contains("when_full"));
}

#[test]
fn a_long_list_of_steps_keeps_every_step_and_every_place() {
    let steps: Vec<String> = (1..=3000)
        .map(|watts| format!("draw {watts} W for 1 h"))
        .collect();
    assert_eq!(
        dump(&profile(&steps.join("\n  ")), &[]),
        dump(&profile(&steps.join("; ")), &[])
    );
    let message = on(
        &profile(&steps.join("\n").replace("2500 W", "2,5 W")),
        "check",
        &[],
    )
    .refused("decimal comma");
    assert!(message.contains("<stdin>:2502:"), "{message}");
}

#[test]
fn a_bare_number_that_replaces_a_unit_gets_a_warning() {
    let model = "param t = 30 min\nparam p = 5 W\nstorage linear { capacity = 1 kWh }\nprofile { draw p for t }";
    let warning = |command, flags: &[&str]| on(model, command, flags).stderr;
    assert!(warning("check", &["--set", "t=45"]).contains("is in h, but the model has `t` in min"));
    assert!(warning("check", &["--set", "capacity=2"]).contains("is in Wh"));
    assert!(warning("sweep", &["--vary", "t=30..90:3", "--runs", "10"]).contains("is in h"));
    assert!(warning("size", &["--vary", "t=10..900", "--risk", "0.1"]).contains("is in h"));
    assert_eq!(warning("check", &["--set", "p=7", "--set", "t=2h"]), "");
}
