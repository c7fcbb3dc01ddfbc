//! Which margins a RealySt file keeps, and how long its numbers are.

use super::{COMPILE, assert_both_give, battery};
use crate::support::*;

#[test]
fn a_limit_is_shifted_only_for_a_tie_and_as_far_as_no_run_notices() {
    let fine = "1/10000000";
    for (expected, tie, rest) in [
        // No sum of fixed steps comes to the capacity.
        (
            0.5,
            "0",
            "profile { draw 20 W for 2 h; draw 10 W for uniform(4 h, 8 h) }",
        ),
        (0.0, "0", "profile { draw 99.9 W for 1 h }"),
        (
            0.75,
            "0",
            "profile { draw 20 W until charge <= 40 %; draw 10 W for uniform(3 h, 7 h) }",
        ),
        // Every other event is far from the level of the tie.
        (1.0, "1", "profile { draw 10 W for 4 h; draw 20 W for 3 h }"),
        (
            0.5,
            "1",
            "device a { draw 20 W for 2 h; draw 10 W for uniform(5 h, 15 h) }
            device b { feed 20 W for 2 h }",
        ),
        (
            0.75,
            "1",
            "profile { draw 10 W for 5 h; if charge < 50 % { draw 1 kW for 1 h }
            draw 10 W for uniform(4 h, 8 h) }",
        ),
        // Coming within 0.1 Wh of the reserve does not narrow the margin of the capacity.
        (
            0.0,
            "1",
            "profile { draw 99.9 W for 1 h; feed 99.9 W for 1 h }",
        ),
        // It ties at the capacity, and then stops 0.1 Wh short of it.
        (
            0.0,
            "1/100",
            "profile { draw 10 W for 1 h; feed 10 W for 1 h
            draw 10 W for 1 h; feed 9.9 W for 1 h }",
        ),
        // It ties at the capacity, and may then end arbitrarily near it.
        (
            0.5,
            fine,
            "profile { draw 10 W for 1 h; feed 10 W for 1 h
            draw 10 W for 1 h; feed 10 W for uniform(0 h, 2 h) }",
        ),
        // The model's own margin decides these.
        (1.0, fine, "profile { draw 99.99999995 W for 1 h }"),
        (
            1.0,
            fine,
            "profile { draw 99.99999995 W for 1 h; draw 1e-9 W for uniform(1 h, 2 h) }",
        ),
    ] {
        let file = assert_both_give(expected, &battery("when_full = error", rest));
        assert!(file.contains(&format!(" TIE = \"{tie}\";")), "{file}");
        assert_eq!(
            file.contains("Do not analyse it with VPolytope"),
            tie == fine
        );
    }
}

#[test]
fn a_random_delay_that_cancels_out_leaves_a_tie() {
    // Whenever `b` starts, it takes 20 Wh while `a` takes 80 Wh.
    let devices = "device a { draw 10 W for 8 h }
        device b { idle for uniform(0 h, 4 h); draw 20 W for 1 h }";
    let file = assert_both_give(1.0, &battery("", devices));
    assert!(!file.contains(" TIE = \"0\";"), "{file}");
}

#[test]
fn clocks_and_banks_have_margins_only_for_ties() {
    for (expected, is_fine, model) in [
        // The steps end together, so the draws never overlap.
        (
            0.0,
            false,
            "storage linear { capacity = 100 Wh; max_discharge = 30 W }
            device a { idle for 1 h; draw 20 W for 1 h }; device b { draw 20 W for 1 h }",
        ),
        (
            0.25,
            false,
            "storage linear a { capacity = 60 Wh }; storage linear b { capacity = 40 Wh }
            policy round_robin; profile { draw 20 W for uniform(2 h, 6 h) }",
        ),
        (
            1.0,
            true,
            "storage linear a { capacity = 60 Wh }; storage linear b { capacity = 40 Wh }
            policy sequential; profile { draw 20 W for 5 h }",
        ),
    ] {
        let file = assert_both_give(expected, model);
        assert_eq!(file.contains("000000"), is_fine, "{file}");
    }
}

#[test]
fn decimal_inputs_stay_short_fractions() {
    let model = "storage linear { capacity = 250.37 Wh }
        device a { draw 20.3 W for uniform(1 h, 2 h) }; device b { feed 20.1 W for 0.5 h }";
    let file = on(model, "compile", &COMPILE).ok();
    for text in [
        r#"CAPACITY = "25037/100""#,
        r#"{v_soc, "-1/5"}"#,
        r#"ENERGY_SCALE = "100""#,
    ] {
        assert!(file.contains(text), "no {text} in {file}");
    }
}
