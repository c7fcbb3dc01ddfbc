//! What the emitted files promise in their text.

use crate::support::*;

/// The time bound and the probability cut off that a header states.
fn stated_bound(steps: &str, flags: &[&str]) -> (f64, f64) {
    let text = on(
        &profile(steps),
        "compile",
        &[&["--target", "modest"], flags].concat(),
    )
    .ok();
    let after = |words: &str| {
        text.split(words)
            .nth(1)
            .unwrap()
            .split([' ', ':'])
            .next()
            .unwrap()
            .parse()
            .unwrap()
    };
    (after("no further than "), after("is at most "))
}

#[test]
fn the_default_time_bound_is_safe_and_not_wasteful() {
    for count in [1, 10, 5000] {
        let (hours, cut_off) = stated_bound(&format!("repeat {count} {{ idle for exp(1) }}"), &[]);
        assert!(erlang_tail(count, hours) <= cut_off && cut_off < 1e-9);
        assert!(
            erlang_tail(count, 0.8 * hours) > 1e-9,
            "{hours} h for {count}"
        );
    }
    assert_eq!(
        stated_bound("idle for 2; idle for uniform(1, 3)", &[]),
        (5.0, 0.0)
    );
}

#[test]
fn a_chosen_time_bound_states_what_it_cuts_off() {
    let (hours, cut_off) = stated_bound(
        "idle for 1; repeat 3 { idle for exp(1) }",
        &["--time-bound", "300min"],
    );
    assert_eq!(hours, 5.0);
    assert!((1.0..1.1).contains(&(cut_off / erlang_tail(3, 4.0))));
    assert_eq!(stated_bound("idle for 2", &["--time-bound", "1"]).1, 1.0);
}

#[test]
fn realyst_refuses_at_the_line_responsible() {
    for step in [
        "idle for gamma(2, 1)",
        "idle for empirical(1, 2)",
        "draw uniform(1, 2) for 1",
    ] {
        let message =
            on(&profile(step), "compile", &["--target", "realyst"]).refused("--target modest");
        assert!(message.contains("<stdin>:3:1"), "{message}");
    }
}
