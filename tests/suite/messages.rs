//! Messages point at the right place, and give advice that works.

use crate::support::*;

#[test]
fn an_error_in_yaml_keeps_its_line_among_aliases() {
    // Each profile starts on line 3.
    for (steps, line) in [
        ("- draw: &p 5 W\n  for: 1 h\n- [*p, -3]", 5),
        ("- [&p -5, 1]\n- [*p, 1]\n- [*p, -3]", 5),
        (
            "- &s {draw: 5 W, for: 1}\n- *s\n- *s # again\n\n- [1, -3]",
            7,
        ),
        (
            "- &s\n  draw: 5 W\n  for: 1\n- repeat: 2\n  steps: [*s, *s]\n- - 1\n  - -3",
            9,
        ),
        (
            "- &a [&p -5, 1]\n- &b {repeat: 2, steps: [*a, [*p, 2]]}\n- *b\n- [1, -3]",
            6,
        ),
        (
            "- {&k draw: 5 W, for: 1}\n- *k : 5 W\n  for: 1\n- [1, -3]",
            6,
        ),
        (
            "- draw: &p \"5\\x20W\"\n  for: >-\n    1\n    h\n- [*p,\n   -3]",
            8,
        ),
        (
            "- [-1, &d\n    2]\n- [-1, &d 3]\n- [-1, *d]\n- [1,\n   &e -3]",
            8,
        ),
        ("- draw: &p 5 W\n  for: 1 h\n- draw: 1 W\n  for: *p", 6),
        ("- &s {draw: 5 W, for: 1}\n- *s\n- <<: *s", 5),
    ] {
        let text = format!("storage: {{type: linear, capacity: 100 Wh}}\nprofile:\n{steps}\n");
        Folder::with("m.yaml", text)
            .run(&["check", "m.yaml"])
            .refused(&format!("m.yaml:{line}:"));
    }
}

#[test]
fn vary_keeps_the_commas_inside_brackets() {
    let model = profile("draw 1 W for 1 h");
    let sweep = |values| on(&model, "sweep", &["--vary", values, "--runs", "10"]);
    assert_eq!(
        sweep("capacity=(2Wh),3Wh").ok(),
        sweep("capacity=2Wh,3Wh").ok()
    );

    // The whole call is one value, and is refused for what it is.
    let message = sweep("capacity=uniform(1Wh, 2Wh),3Wh").refused("distribution");
    assert!(!message.contains("closed"), "{message}");
}

#[test]
fn the_report_recommends_compile_only_if_that_takes_the_model() {
    let steps = "draw 1 W for 1 h; idle for 1 h; ".repeat(40);
    for (start, compiles) in [("", true), ("start = random; ", false)] {
        let model = format!(
            "storage linear {{ capacity = 5 Wh }}\ndevice d {{ {start}{steps} }}\nhorizon 2 h"
        );
        let page = on(&model, "report", &["--runs", "100", "-o", "-"]).ok();
        let compiled = on(&model, "compile", &["--target", "modest", "-o", "-"]);
        assert_eq!(compiled.code == 0, compiles, "{}", compiled.stderr);
        assert_eq!(page.contains("wattle compile"), compiles);
    }
}
