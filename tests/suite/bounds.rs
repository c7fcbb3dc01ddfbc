//! Bounds hold at extreme scales, and `solve` says what kept them apart.

use crate::support::*;

const LONGER: &str = "longer --time-limit";

#[test]
fn bounds_are_in_order_and_hold_at_any_scale() {
    for capacity in [1e-5, 1.0, 4_498_386_393_950.83, 1e17_f64] {
        // The lower limit is lifted by 1e-9 of the capacity.
        let usable = 1.0 - 1e-9_f64;
        for (shape, ratio) in [(0.1, 4_498_386_393_950.83), (1.0, 1.0), (30.0, 1.05_f64)] {
            let watts = capacity / ratio;
            let model = format!(
                "storage linear {{ capacity = {capacity:e} Wh }}
                profile {{ draw {watts:e} W for weibull({shape}, 1 h) }}"
            );
            let expected = (-(ratio * usable).powf(shape)).exp();

            // The bounds hold whenever the solver stops.
            let flags = ["--tolerance", "1e-13", "--time-limit", "100ms", "--json"];
            let answer = on(&model, "solve", &flags).json();
            assert!(number(&answer, "low") <= expected, "{model}: {answer}");
            assert!(expected <= number(&answer, "high"), "{model}: {answer}");
        }
    }
}

#[test]
fn an_empty_battery_under_a_random_power_has_bounds_in_order() {
    let model = "storage linear { capacity = 100 Wh; initial = 0 Wh }
        profile { draw uniform(0 W, 1 W) for 1 h }";
    let answer = on(model, "solve", &["--tolerance", "1e-13", "--json"]).json();

    // It survives a draw under 1e-12 of the capacity per hour.
    let expected = 1.0 - 1e-10;
    assert!(number(&answer, "low") <= expected, "{answer}");
    assert!(expected <= number(&answer, "high"), "{answer}");
}

#[test]
fn more_time_is_advised_only_where_it_would_help() {
    let advice = |steps: &str, flags: &[&str]| {
        let model = format!("storage linear {{ capacity = 1 Wh }}\nprofile {{ {steps} }}");
        on(&model, "solve", flags).stderr
    };

    let rounded = advice(
        "draw 1 W for empirical(0.5 h, 2 h)",
        &["--tolerance", "1e-15"],
    );
    assert!(rounded.contains("allowance for round-off") && !rounded.contains(LONGER));

    let tied = advice("draw 1 W for 0.999999999 h", &[]);
    assert!(tied.contains("near a limit") && !tied.contains(LONGER));

    // No machine reaches this tolerance in this time.
    let flags = ["--tolerance", "1e-9", "--time-limit", "1ms"];
    let hurried = advice("repeat 100 { draw 1 W for exp(mean = 0.01 h) }", &flags);
    assert!(hurried.contains(LONGER), "{hurried}");
}
