//! Runs the examples in the README and the manual.
//!
//! A `watt` or `yaml` block must be a valid model, and one that opens with `# NAME` is saved under
//! that name. In a `console` block each `$ wattle` line is run, and must print the lines below it;
//! `...` stands for the rest.

use std::fs;
use std::path::PathBuf;

use crate::support::*;
use crate::warnings::assert_no_false_warning;

fn pages() -> Vec<PathBuf> {
    let mut pages = files_in("docs");
    pages.retain(|path| path.extension().is_some_and(|ending| ending == "md"));
    pages.push(root().join("README.md"));
    pages
}

/// Saves a model whose first line is `# FILE`, and checks any other.
fn save_or_check(folder: &Folder, model: &str) {
    let comment = model.lines().next().unwrap().strip_prefix("# ");
    match comment.filter(|name| name.contains('.') && !name.contains(' ')) {
        Some(name) => folder.write(name, model),
        None => _ = folder.pipe(model, &["check", "-"]).ok(),
    }
    assert_no_false_warning(&folder.pipe(model, &["check", "-"]).stderr);
}

fn run_session(folder: &Folder, block: &str) {
    for exchange in format!("\n{block}").split("\n$ ").skip(1) {
        let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
        let arguments = command
            .strip_prefix("wattle ")
            .or(command.strip_prefix("cargo run -qr -- "))
            .expect("a wattle command");
        let outcome = folder.run(&arguments.split_whitespace().collect::<Vec<_>>());
        assert_no_false_warning(&outcome.stderr);
        let printed = if outcome.code == 2 {
            outcome.stderr
        } else {
            outcome.ok()
        };
        match shown.trim_end().strip_suffix("...") {
            Some(start) => assert!(printed.starts_with(start), "{command} printed:\n{printed}"),
            None => assert_eq!(printed.trim_end(), shown.trim_end(), "{command}"),
        }
    }
}

#[test]
fn examples_in_the_docs_run_as_shown() {
    for page in pages() {
        let folder = Folder::new();
        folder.copy_from("examples", "examples");

        // Every second piece between fences is a block, whose first line names its language.
        let text = fs::read_to_string(&page).unwrap();
        for block in text.split("```").skip(1).step_by(2) {
            match block.split_once('\n').unwrap() {
                ("watt" | "yaml", model) => save_or_check(&folder, model),
                ("console", session) => run_session(&folder, session),
                _ => {}
            }
        }
    }
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        for link in fs::read_to_string(&page)
            .unwrap()
            .split("](")
            .skip(1)
            .filter(|link| !link.starts_with("http"))
        {
            let target = link.split([')', '#']).next().unwrap();
            assert!(
                page.parent().unwrap().join(target).exists(),
                "{page:?} links to {target}"
            );
        }
    }
}

#[test]
fn every_example_is_valid_without_warnings() {
    for example in files_in("examples") {
        if example
            .extension()
            .is_some_and(|ending| ending == "watt" || ending == "yaml")
        {
            let outcome = wattle(&["check", example.to_str().unwrap()]);
            assert_eq!(
                (outcome.code, outcome.stderr.as_str()),
                (0, ""),
                "{example:?}"
            );
        }
    }
}

#[test]
fn the_page_on_reacting_quotes_the_examples() {
    let read = |path: PathBuf| fs::read_to_string(path).unwrap();
    let examples: String = files_in("examples").into_iter().map(read).collect();
    let page = read(root().join("docs/reacting.md"));

    let blocks: Vec<&str> = page.split("```").skip(1).step_by(2).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        for quote in block.strip_prefix("text\n").unwrap().split("...\n") {
            assert!(examples.contains(quote), "no example has:\n{quote}");
        }
    }
}

#[test]
fn the_readme_shows_the_model_that_it_runs() {
    let read = |name| fs::read_to_string(root().join(name)).unwrap();
    for example in ["examples/cabin.watt", "examples/backup.watt"] {
        assert!(read("README.md").contains(&read(example)), "{example}");
    }
}

#[test]
fn the_tutorial_shows_the_model_that_it_runs() {
    let read = |name| fs::read_to_string(root().join(name)).unwrap();
    assert!(read("docs/tutorial.md").contains(&read("examples/backup.watt")));
}
