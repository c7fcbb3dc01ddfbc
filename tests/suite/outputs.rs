//! What a command shows and writes does not mislead, and is well formed.

use crate::support::*;

#[test]
fn wide_bounds_are_shown_without_their_middle() {
    let first_line = |model: &str, flags: &[&str]| {
        let text = on(model, "solve", flags).ok();
        text.lines().next().unwrap().to_owned()
    };
    let likely = profile("draw 20 W for uniform(2 h, 6 h)");
    assert!(!first_line(&likely, &[]).contains(" to "));

    // It has not converged.
    let line = first_line(&likely, &["--tolerance", "1e-15", "--time-limit", "1s"]);
    assert!(
        line.contains(" to ") && line.contains("guaranteed bounds"),
        "{line}"
    );
    let answer = on(
        &likely,
        "solve",
        &["--json", "--tolerance", "1e-15", "--time-limit", "1s"],
    )
    .json();
    assert_eq!(answer["converged"], false);
    assert!((number(&answer, "probability") - 0.25).abs() < 0.25);

    // It has converged, but says little of so small a probability.
    let unlikely = "storage kibam { capacity = 100 Wh; c = 0.5; k = 0.1 }
        profile { repeat 3 { draw 10 W for exp(3); idle for exp(1) } }";
    let line = first_line(unlikely, &["--tolerance", "0.1"]);
    assert!(line.contains(" to "), "{line}");
}

#[test]
fn crosscheck_shows_no_middle_of_wide_bounds() {
    let model = std::fs::read_to_string(case("decomposed-rv4-kibam")).unwrap();
    let table = on(&model, "crosscheck", &["--runs", "10"]).ok();
    let row = table
        .lines()
        .find(|line| line.starts_with("solve"))
        .unwrap();
    assert_eq!(row.split_whitespace().nth(2), Some("to"), "{row}");
}

#[test]
#[cfg(unix)]
fn control_characters_in_a_name_stay_out_of_pictures_and_pages() {
    let name = "a\u{1}b\u{1b}\u{ffff}<&.watt";
    let folder = Folder::with(
        name,
        format!(
            "param p = 20 W\n{}",
            profile("draw p for uniform(2 h, 6 h)")
        ),
    );
    let bank = "storage linear a { capacity = 5 }\nstorage linear b { capacity = 5 }\nprofile { draw 1 for 20 }";
    let bank_name = format!("bank{name}");
    folder.write(&bank_name, bank);

    for (command, output) in [
        (
            &["sweep", name, "--runs=99", "--vary=p=9,30", "--plot"][..],
            "sweep.svg",
        ),
        (&["sensitivity", name, "--runs=99", "--plot"], "tornado.svg"),
        (&["schedule", &bank_name, "--plot"], "schedule.svg"),
        (&["compile", name, "--target=svg", "-o"], "automaton.svg"),
        (&["report", name, "--runs=99", "-o"], "report.html"),
    ] {
        folder.run(&[command, &[output]].concat()).ok();
        let text = folder.read(output);
        let is_unfit = |c: char| (c.is_control() && c != '\n') || c == '\u{ffff}';
        assert!(!text.contains(is_unfit) && !text.contains("<&"), "{output}");
    }
    assert!(folder.read("sweep.svg").contains("a\u{fffd}b"));
}

/// The stand-in for the Modest Toolset presses Ctrl-C while the command has a temporary folder.
#[test]
#[cfg(unix)]
fn an_interrupt_leaves_no_temporary_file() {
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::ExitStatusExt;
    const SIGINT: i32 = 2;

    let folder = Folder::with("m.watt", profile("draw 20 W for uniform(2 h, 6 h)"));
    folder.write("modest", "#!/bin/sh\nkill -INT $PPID\n");
    std::fs::set_permissions(folder.path("modest"), PermissionsExt::from_mode(0o755)).unwrap();
    std::fs::create_dir(folder.path("temporary")).unwrap();

    let output = std::process::Command::new(env!("CARGO_BIN_EXE_wattle"))
        .current_dir(folder.path(""))
        .env("TMPDIR", folder.path("temporary"))
        .args(["crosscheck", "m.watt", "--runs=10", "--modest=./modest"])
        .output()
        .unwrap();
    assert_eq!(output.status.signal(), Some(SIGINT), "{output:?}");
    assert_eq!(
        std::fs::read_dir(folder.path("temporary")).unwrap().count(),
        0
    );
}
