//! What a newcomer meets first: help, the starter model, shell and editor support, and the
//! terminal.

use std::process::{Command, Stdio};

use crate::support::*;

fn commands() -> Vec<String> {
    let help = wattle(&["--help"]).ok();
    let listing = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .split("\n\n")
        .next()
        .unwrap();
    let names = listing
        .lines()
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    names
        .filter(|name| *name != "help")
        .map(str::to_owned)
        .collect()
}

#[test]
fn every_command_has_an_example_a_man_page_completions_and_a_row_in_the_manual() {
    let folder = Folder::new();
    folder.run(&["man", "-o", "pages"]).ok();
    let manual = std::fs::read_to_string(root().join("docs/commands.md")).unwrap();
    let completions = wattle(&["completions", "fish"]).ok();
    assert!(commands().len() > 10 && wattle(&["man"]).ok().contains(".TH wattle 1"));
    for command in commands() {
        assert!(
            wattle(&[&command, "--help"])
                .ok()
                .contains(&format!("\n  wattle {command} ")),
            "{command}"
        );
        assert!(
            folder
                .read(&format!("pages/wattle-{command}.1"))
                .contains("Example"),
            "{command}"
        );
        assert!(
            completions.contains(&format!("-a \"{command}\""))
                && manual.contains(&format!("`{command}")),
            "{command}"
        );
    }
}

#[test]
fn the_starter_model_runs_its_own_suggestions_and_is_not_overwritten() {
    let folder = Folder::new();
    folder.run(&["init"]).ok();
    let model = folder.read("model.watt");
    let suggestions: Vec<&str> = model
        .lines()
        .filter_map(|line| line.strip_prefix("#   wattle ")?.split("  ").next())
        .collect();
    assert_eq!(suggestions.len(), 4);
    for suggestion in suggestions {
        let outcome = folder.run(&suggestion.split(' ').collect::<Vec<_>>());
        assert!(
            outcome.code == 0 && !outcome.stderr.contains("warning"),
            "{suggestion}: {outcome:?}"
        );
    }
    folder.write("model.watt", "mine");
    folder.run(&["init"]).refused("--force");
    assert_eq!(folder.read("model.watt"), "mine");
    assert_eq!(wattle(&["init", "-"]).ok(), model);
}

#[test]
fn editors_know_every_field_and_distribution() {
    let listed = |model: &str, introduction: &str| -> Vec<String> {
        let message = on(model, "check", &[]).refused(introduction);
        message
            .split(introduction)
            .nth(1)
            .unwrap()
            .lines()
            .next()
            .unwrap()
            .split(',')
            .map(|word| word.trim().to_owned())
            .collect()
    };
    let fields = listed(
        "storage linear { capacity = 1; xxxxx = 1 }",
        "the fields are",
    );
    let distributions = listed(&profile("idle for xxxxx(1)"), "the distributions are");
    let file = |name: &str| std::fs::read_to_string(root().join("editors").join(name)).unwrap();
    for text in [
        wattle(&["schema"]).ok(),
        file("watt.vim"),
        file("vscode/watt.tmLanguage.json"),
    ] {
        let words: Vec<&str> = text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .collect();
        for word in fields.iter().chain(&distributions) {
            assert!(
                words.contains(&word.as_str()),
                "no `{word}` in {}",
                &text[..80]
            );
        }
    }
}

#[test]
fn a_closed_pipe_is_no_failure_and_a_pipe_gets_no_colour() {
    let model = case("composed-len3-linear");
    for arguments in [
        &["compile", &model, "-t", "jani"][..],
        &["simulate", &model],
        &["completions", "zsh"],
        &["man"],
        &["--help"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = Command::new(env!("CARGO_BIN_EXE_wattle"))
            .args(arguments)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{arguments:?}: {output:?}"
        );
    }
    assert!(
        !on("storage", "check", &[])
            .refused("error")
            .contains('\u{1b}')
    );
}
