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

/// Runs a command on a model, with at most 1 GB of memory.
#[cfg(target_os = "linux")]
fn within_a_gigabyte(model: &str, command: &str, flags: &[&str]) -> std::process::Output {
    let folder = Folder::with("model.watt", model);
    std::process::Command::new("sh")
        .args(["-c", "ulimit -d 1048576; exec \"$@\"", "sh"])
        .args([env!("CARGO_BIN_EXE_wattle"), command])
        .arg(folder.path("model.watt"))
        .args(flags)
        .output()
        .unwrap()
}

#[test]
#[cfg(target_os = "linux")]
fn hundreds_of_reacting_devices_are_checked_within_a_gigabyte() {
    let devices = |count: usize, name: &str, steps: &str| -> String {
        let device = |number: usize| {
            let steps = steps.replace("LEVEL", &format!("{} %", 1.0 + number as f64 / 6.0));
            format!("device {name}{number} {{ {steps} }}\n")
        };
        (0..count).map(device).collect()
    };
    let random = "idle for exp(1); draw 5 W for exp(1) until charge <= LEVEL";
    let waiting = "draw 1 W until charge <= LEVEL";

    // The first is refused without a search, and the second by the memory that its search takes.
    for (devices, reason) in [
        (devices(300, "d", random), "over 200000"),
        (devices(300, "d", waiting) + &devices(8, "e", random), " MB"),
    ] {
        let model = format!("storage linear {{ capacity = 1 kWh }}\nhorizon 5 h\n{devices}");
        let output = within_a_gigabyte(&model, "check", &["--json"]);
        assert!(output.status.success(), "{output:?}");

        let answer: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        let targets = &answer["targets"];
        let refusal = targets["realyst"]["reason"].as_str().unwrap();
        assert!(refusal.contains(reason), "{refusal}");
        assert_eq!(targets["modest"]["supported"], true);
    }
}

#[test]
fn many_delays_that_end_in_one_order_still_suit_realyst() {
    let device =
        |hour: usize| format!("device d{hour} {{ draw 1 for uniform({hour}, {hour}.5) }}\n");
    let devices: String = (0..20).map(device).collect();
    let model = format!("storage linear {{ capacity = 200; max_discharge = 50 }}\n{devices}");

    let answer = on(&model, "check", &["--json"]).json();
    assert_eq!(answer["targets"]["realyst"]["supported"], true, "{answer}");
}
