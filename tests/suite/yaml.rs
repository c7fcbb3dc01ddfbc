//! The reacting forms in YAML and JSON.

use crate::support::*;

fn dump(model: &str) -> String {
    on(model, "check", &["--dump", "model"]).ok()
}

/// A model whose steps start on line 4.
fn with_steps(steps: &str) -> String {
    format!("storage: {{type: linear, capacity: 100 Wh}}\nhorizon: 9 h\nprofile:\n{steps}\n")
}

#[test]
fn each_reacting_model_is_the_same_in_yaml() {
    let mut paths = files_in("tests/data/reacting");
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "yaml"));
    assert!(paths.len() >= 8);

    for path in paths {
        let read = |ending| std::fs::read_to_string(path.with_extension(ending)).unwrap();
        assert_eq!(dump(&read("yaml")), dump(&read("watt")), "{path:?}");
    }
}

#[test]
fn every_spelling_of_a_step_means_what_the_language_says() {
    for (yaml, watt) in [
        ("{idle: {until: time > 1 h}}", "idle until time > 1 h"),
        ("{idle: null, until: time > 1 h}", "idle until time > 1 h"),
        (
            "{idle: 2 h, until: time > 1 h}",
            "idle for 2 h until time > 1 h",
        ),
        (
            "{idle: {for: 2 h, until: time > 1 h}}",
            "idle for 2 h until time > 1 h",
        ),
        (
            "{power: -5, for: 2, until: time > 1}",
            "(-5, 2) until time > 1",
        ),
        (
            "{draw: {max: [1 W, {exp: {mean: 2 W}}]}}",
            "draw max(1 W, exp(mean = 2 W))",
        ),
        (
            "{repeat: {poisson: 2}, steps: [idle: 1]}",
            "repeat poisson(2) { idle for 1 }",
        ),
        (
            "{let: {a: exp(1), b: 2 * a}}\n- idle: b",
            "let a = exp(1); let b = 2 * a; idle for b",
        ),
        (
            "{if: time > 1, steps: [idle: 1],
                else: [{if: time > 2, then: [stop: true], else: [idle: 2]}]}",
            "if time > 1 { idle for 1 } else if time > 2 { stop } else { idle for 2 }",
        ),
        ("'if time > 1 { stop }'", "if time > 1 { stop }"),
    ] {
        let expected = dump(&format!("horizon 9 h\n{}", profile(watt)));
        assert_eq!(dump(&with_steps(&format!("- {yaml}"))), expected, "{yaml}");
    }
}

#[test]
fn json_has_the_same_forms() {
    let json = r#"{"let": {"w": {"uniform": [1, 2]}},
        "storage": {"type": "linear", "capacity": 100},
        "profile": [{"mode": "a", "steps": [{"draw": "w", "until": "charge < 50 %"},
            {"choose": [{"chance": 0.5, "then": [{"goto": "a"}]},
                {"else": [{"stop": true}]}]}]}]}"#;
    let steps = "mode a { draw w until charge < 50 %; choose { 0.5 { goto a } else { stop } } }";
    assert_eq!(
        dump(json),
        dump(&format!("let w = uniform(1, 2)\n{}", profile(steps)))
    );
}

#[test]
fn mistakes_are_refused_at_their_line() {
    for (step, cause) in [
        ("{until: time > 1 h}", "remove the `-`"),
        ("{draw: 1 W, until: charge == 5 %}", "compares by"),
        ("{draw: 1 W, until: 5}", "expected a condition"),
        ("{draw: 1 W, for: null}", "expected a value"),
        ("{idle: null}", "expected a value"),
        ("{if: time > 1 h}", "`then` is missing"),
        (
            "{if: time > 1 h, then: [stop], steps: [stop]}",
            "does not go with",
        ),
        ("{if: time > 1 h, draw: 1 W, then: []}", "does not go with"),
        (
            "{repeat: 2, until: time > 1 h, steps: [idle: 1]}",
            "does not go with",
        ),
        ("{let: {a: 1}, idle: a}", "does not go with"),
        ("{choose: {chance: 1 %}}", "a list of branches"),
        ("{choose: [then: [stop]]}", "`chance` is missing"),
        (
            "{choose: [else: [], {chance: 1 %, then: []}]}",
            "after the `else`",
        ),
        (
            "{choose: [{chance: 1 %, then: []}], else: []}",
            "the last item",
        ),
        ("{goto: safe}", "has no mode `safe`"),
        ("{mode: '', steps: []}", "a mode's name"),
        ("{stop: false}", "takes no value"),
    ] {
        let message = on(&with_steps(&format!("- {step}")), "check", &[]).refused(cause);
        assert!(
            message.contains("<stdin>:4:") && message.contains("help:"),
            "{message}"
        );
    }
}
