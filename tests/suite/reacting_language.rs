//! What the checker says of values drawn once, chance and conditions.

use crate::support::*;

const DUMP: [&str; 2] = ["--dump", "model"];

/// A model of 10 h, whose `steps` start on line 3. It drains, and has a reserve of 10 %.
fn model(steps: &str, declarations: &str) -> String {
    format!(
        "storage linear {{ capacity = 200 Wh; reserve = 10 %; when_full = clamp }}; horizon 10 h
         device bus {{\n{steps}\n}}
         device lamp {{ draw 1 W for 1 h; feed 1 W for 1 h }}\n{declarations}"
    )
}

fn dump(steps: &str, declarations: &str) -> String {
    on(&model(steps, declarations), "check", &DUMP).ok()
}

#[track_caller]
fn warnings(steps: &str, declarations: &str) -> String {
    let outcome = on(&model(steps, declarations), "check", &DUMP);
    assert_eq!(outcome.code, 0, "{}", outcome.stderr);
    outcome.stderr
}

#[test]
fn a_typical_mistake_gets_one_error_with_its_place_and_remedy() {
    for (steps, remedy) in [
        ("idle until charge == 20 %", "compares by `<`"),
        ("idle until charge =< 20 %", "compares by `<`"),
        ("idle until 20 % < charge < 80 %", "join two by `and`"),
        ("idle until charge < 20 % && time > 1 h", "write `and`"),
        ("idle until empty", "compares nothing"),
        ("idle until soc < 20 %", "is called `charge`"),
        ("idle until charge < 20 W", "expected an energy"),
        ("draw 5 W while charge > 20 %", "say when the step ends"),
        ("draw -300 W * normal(1, 0.15)", "drop the minus sign"),
        ("idle until power > 3 W", "a condition can name"),
        ("draw 5 W forever", "the rest of the mission"),
        ("draw 5 W for 1 h if time > 1 h", "comes before its steps"),
        (
            "if time > 1 h { stop } elif time > 2 h { stop } else { stop }",
            "write `else if`",
        ),
        ("if time == 1 h { stop }\nelse { stop }", "compares by `<`"),
        (
            "if time > 1 h { stop } else if time == 1 h { stop }",
            "compares by `<`",
        ),
        ("if time > 1 h then { stop }", "in braces"),
        ("if time > 1 h: stop", "in braces"),
        ("if time > 1 h { stop } else stop", "in braces"),
        ("while time < 1 h { idle for 1 h }", "repeat forever"),
        ("repeat until time > 1 h { idle for 1 h }", "repeat forever"),
        ("repeat uniform(1, 3) { idle for 1 h }", "poisson"),
        ("idle for 1 h; done", "`stop` finishes"),
        ("choose { 90 { stop } }", "`90 %`"),
        ("choose { 90 % { stop } 20 % { stop } }", "add up to 110 %"),
        ("choose { 90 %: stop }", "in braces"),
        (
            "mode safe { idle for 1 h; goto save }",
            "did you mean `safe`?",
        ),
        ("mode a { idle for 1 h }; mode a { stop }", "duplicate mode"),
        ("mode a { goto a }", "takes no time"),
        ("if time > 1 h { let p = 5 W }; draw p", "move `let p` up"),
        ("let p = 1 W; p = 2 W", "never changes"),
        ("let p ~ exp(1)", "needs a name, `=` and a value"),
        ("draw charge / 1 h", "only stand in the condition"),
        ("draw 5 W / empirical(0, 1)", "0 in some runs"),
        ("draw 5 W / poisson(30)", "0 in some runs"),
        ("draw 5 W / max(0, normal(1, 0.5))", "0 in some runs"),
        ("draw 5 W; idle for 1 h", "never reached"),
        ("idle for 1 h * (1 d / month)", "(30 d)"),
    ] {
        let message = on(&model(steps, ""), "check", &[]).refused(remedy);
        assert!(
            message.contains("<stdin>:3:") && message.contains("help:"),
            "{message}"
        );
        assert_eq!(message.matches("error:").count(), 1, "{message}");
    }
}

#[test]
fn what_may_be_misread_gets_a_warning() {
    for (steps, declarations, warning) in [
        ("idle until charge <= 30", "", "write `30 %`"),
        ("idle until charge >= 0.3", "", "write `30 %`"),
        ("idle until charge / capacity < 30", "", "write `30 %`"),
        ("choose { 1 { stop } }", "", "write `1 %`"),
        (
            "idle until charge <= 20 %",
            "param charge = 50 %",
            "your own `charge`",
        ),
        (
            "idle until 2 * time > 3 h",
            "let time = exp(mean = 1 h)",
            "your own `time`",
        ),
        (
            "if time > 1 h { let p = 5 W }; draw p",
            "let p = 1 W",
            "hides another `p`",
        ),
        ("(5 W / normal(1, 0.5), 1 h)", "", "pass through 0"),
        (
            "mode a { idle for 1 h }; mode b { stop }",
            "",
            "never entered",
        ),
        ("idle until charge <= 5 %", "", "never falls below 20 Wh"),
        ("idle until charge > 100 %", "", "never rises above 200 Wh"),
        ("idle until time > 1 week", "", "ends after 10 h"),
    ] {
        let message = warnings(steps, declarations);
        assert!(
            message.contains(warning) && message.contains("<stdin>:3:"),
            "{message}"
        );
    }

    for steps in [
        "idle until charge <= 30 Wh or charge >= 100 %",
        "draw 5 W / normal(1, 0.1)",
        "draw 5 W / uniform(0, 1)",
        "draw 5 W / (1 + poisson(1))",
        "if time > 1 h { let p = 1 W; draw p }\nelse { let p = 2 W; draw p }",
    ] {
        assert_eq!(warnings(steps, ""), "", "{steps}");
    }
}

#[test]
fn a_parameter_gets_a_warning_exactly_if_a_run_can_draw_it_twice() {
    for (steps, declarations, is_drawn_twice) in [
        ("draw p for 1 h; draw 2 * p", "", true),
        ("draw p + p", "", true),
        ("repeat 2 { draw p for 1 h }", "", true),
        ("start = random; draw p for 1 h", "", true),
        ("mode a { draw p for 1 h; goto a }", "", true),
        ("if time > 1 h { draw p for 1 h }; draw p", "", true),
        ("draw p", "device fan { draw p }", true),
        ("draw p", "let q = p", true),
        ("draw q for 1 h; draw q", "param q = 2 * p", true),
        ("draw p", "param unused = 2 * p", false),
        ("repeat 1 { draw p for 1 h }", "", false),
        ("repeat empirical(0, 1) { draw p for 1 h }", "", false),
        ("repeat 2 { draw q for 1 h }", "let q = p", false),
        ("if time > 1 h { draw p } else { draw 2 * p }", "", false),
        ("if time > 1 h { draw p for 1 h; stop }; draw p", "", false),
        (
            "repeat 2 { idle for 1 h; if time > 1 h { draw p } }",
            "",
            false,
        ),
        (
            "choose { 50 % { goto b } }; mode a { draw p }; mode b { draw p }",
            "",
            false,
        ),
    ] {
        let message = warnings(
            steps,
            &format!("param p = uniform(1 W, 2 W)\n{declarations}"),
        );
        assert_eq!(
            message.contains("`let p = ...`"),
            is_drawn_twice,
            "{steps}: {message}"
        );
    }
}

#[test]
fn a_cut_gets_a_warning_from_one_sample_in_ten_thousand() {
    // Phi(-1 / 0.28) is 1.8e-4, and Phi(-1 / 0.26) is 6.0e-5.
    assert!(warnings("draw 5 W * normal(1, 0.28)", "").contains("in 0.018 % of its samples"));
    assert_eq!(warnings("draw 5 W * normal(1, 0.26)", ""), "");
}

#[test]
fn only_a_whole_normal_is_folded() {
    // With Z standard normal, P(|1 + Z| > 0.2) = Phi(0.8) + Phi(-1.2), while
    // P(1 + Z > 0.2) = Phi(0.8).
    let folded = 0.788_145 + 0.115_070;
    let cut = 0.788_145;
    for (steps, expected) in [
        ("draw 500 W for normal(1 h, 1 h)", folded),
        ("draw normal(500 W, 500 W) for 1 h", folded),
        ("draw 500 W for 1 h * normal(1, 1)", cut),
        ("let t = normal(1 h, 1 h); draw 500 W for t", cut),
    ] {
        let answer = on(&profile(steps), "simulate", &["--runs", "5000", "--json"]).json();
        assert_estimates(&answer, expected);
    }
}

#[test]
fn a_condition_goes_on_after_and_or_or_among_plain_lines() {
    let steps = "idle for 1 h\nidle for 2 h\nidle until bus is a OR \nbus is not a and\ntime > 1 h";
    let one_line = steps.replace("OR \n", "or ").replace("and\n", "and ");
    let in_mode = |steps: &str| dump(&format!("mode a {{\n{steps}\n}}"), "");
    assert_eq!(in_mode(steps), in_mode(&one_line));
}

#[test]
fn set_overrides_a_let() {
    let random = model("draw 5 W * wind", "let wind = normal(1, 0.1)");
    let set = |setting| on(&random, "check", &["--dump", "model", "--set", setting]).ok();
    assert_eq!(set("wind=2"), dump("draw 10 W", ""));
    assert_eq!(
        set("wind=uniform(1,2)"),
        dump("draw 5 W * wind", "let wind = uniform(1, 2)")
    );
}

#[test]
fn new_names_have_their_values_unless_the_model_defines_them() {
    assert_eq!(
        dump("idle for 1 year + 2 week", ""),
        dump("idle for 379 d", "")
    );
    assert_eq!(
        dump("idle for year", "param year = 3 h"),
        dump("idle for 3 h", "")
    );
    assert_eq!(
        dump("idle until charge <= reserve + 0.1 * capacity", ""),
        dump("idle until charge <= 40 Wh", "")
    );
}

#[test]
fn storage_fields_say_what_they_cannot_be() {
    let custom = "custom { var q = 9 in [0, 9]; der(q) = power";
    for (start, field, cause) in [
        (
            "linear {",
            "voltage = uniform(3 V, 4 V)",
            "cannot be random",
        ),
        ("linear {", "self_discharge = 1 %", "`1 % / year`"),
        ("linear {", "self_discharge = 3 mW", "`1 % / year`"),
        ("linear {", "max_charge = -3 W", "without a sign"),
        (
            custom,
            "self_discharge = 1 % / year",
            "in a variable's flow",
        ),
    ] {
        let text = format!("storage {start}; capacity = 9; {field} }}\nprofile {{ idle for 1 }}");
        on(&text, "check", &[]).refused(cause);
    }
}

#[test]
fn a_model_that_may_not_end_needs_a_horizon() {
    for steps in ["draw 1 W", "mode a { idle for 1 h; goto a }"] {
        on(&profile(steps), "check", &[]).refused("needs a horizon");
    }
}

#[test]
fn long_chains_are_read_and_deep_ones_refused() {
    let modes: String = (0..2000)
        .map(|index| {
            format!(
                "mode m{index} {{ idle for 1 h; goto m{} }}\n",
                (index + 1) % 2000
            )
        })
        .collect();
    assert!(dump(&modes, "").contains("m1999"));

    let cases = "if time > 1 h { stop } else ".repeat(2000);
    assert!(
        dump(&format!("{cases}{{ idle for 7 h }}"), "")
            .lines()
            .count()
            > 4000
    );

    let nested = format!("{}stop{}", "if time > 1 h { ".repeat(100), " }".repeat(100));
    on(&model(&nested, ""), "check", &[]).refused("more than 64 levels");

    let lets: String = (0..1001)
        .map(|index| format!("let v{index} = 1\n"))
        .collect();
    on(&model(&lets, ""), "check", &[]).refused("more than 1000 `let`s");
}
