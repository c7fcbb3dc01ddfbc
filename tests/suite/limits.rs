//! Each limit refuses by name, with a way out.

use crate::support::*;

#[test]
fn deep_nesting_is_refused() {
    let deep = |open: &str, middle: &str, close: &str| {
        open.repeat(100_000) + middle + &close.repeat(100_000)
    };
    on(
        &profile(&deep("repeat 2 {", "idle for 1", "}")),
        "check",
        &[],
    )
    .refused("nested");
    on(
        &profile(&format!("idle for {}", deep("(", "1", ")"))),
        "check",
        &[],
    )
    .refused("nested");
    on(&format!("profile: {}", deep("[", "", "]")), "check", &[]).refused("nested");
    on(&deep("{\"a\":", "1", "}"), "check", &[]).refused("nested");
}

#[test]
fn a_chain_of_aliases_cannot_fill_the_memory() {
    let level = |at: usize| {
        format!(
            "  - &a{at} {{repeat: 1, steps: [{}]}}\n",
            format!("*a{},", at - 1).repeat(9)
        )
    };
    let text = format!(
        "profile:\n  - &a0 {{idle: 1}}\n{}",
        (1..12).map(level).collect::<String>()
    );
    on(&text, "check", &[]).refused("use `repeat`");
}

#[test]
fn too_much_text_too_many_includes_and_too_many_steps_are_refused() {
    Folder::with("big.watt", vec![b'\n'; 33 << 20])
        .run(&["check", "big.watt"])
        .refused("32 MB");
    let folder = Folder::new();
    (0..40).for_each(|at| {
        folder.write(
            &format!("{at}.watt"),
            format!("include \"{}.watt\"", at + 1),
        )
    });
    folder
        .run(&["check", "0.watt"])
        .refused("too many includes");
    let long = profile("repeat 1e12 { draw 1 W for weibull(2, 1); idle for 1 }");
    on(&long, "simulate", &[]).refused("the limit is");
    on(&long, "compile", &["--target", "dot"]).refused("help:");
    on(
        &format!("horizon 1\n{}", profile("repeat forever { idle for 0 }")),
        "check",
        &[],
    )
    .refused("no time");
    Folder::with("one.csv", vec![b'1'; 17 << 20])
        .run(&["import", "one.csv"])
        .refused("16 MB");
}
