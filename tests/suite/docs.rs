//! Runs the examples in the README and the manual.
//!
//! A `watt` or `yaml` block must be a valid model, and one that opens with `# NAME` is saved under that
//! name. In a `console` block each `$ wattle` line is run, and must print the lines below it; `...`
//! stands for the rest.

use std::fs;

use crate::support::*;

fn pages() -> Vec<std::path::PathBuf> {
    let manual = fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    manual
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .chain([root().join("README.md")])
        .collect()
}

fn run_session(folder: &Folder, block: &str) {
    for exchange in format!("\n{block}").split("\n$ ").skip(1) {
        let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
        let arguments = command
            .strip_prefix("wattle ")
            .or(command.strip_prefix("cargo run -qr -- "))
            .expect("a wattle command");
        let outcome = folder.run(&arguments.split_whitespace().collect::<Vec<_>>());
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
        for example in fs::read_dir(root().join("examples"))
            .unwrap()
            .map(Result::unwrap)
        {
            folder.write(
                &format!("examples/{}", example.file_name().display()),
                fs::read(example.path()).unwrap(),
            );
        }
        for block in fs::read_to_string(&page)
            .unwrap()
            .split("```")
            .skip(1)
            .step_by(2)
        {
            match block.split_once('\n').unwrap() {
                ("watt" | "yaml", model) => {
                    let name = model
                        .lines()
                        .next()
                        .unwrap()
                        .strip_prefix("# ")
                        .filter(|name| name.contains('.') && !name.contains(' '));
                    match name {
                        Some(name) => folder.write(name, model),
                        None => _ = folder.pipe(model, &["check", "-"]).ok(),
                    }
                }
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
    for example in fs::read_dir(root().join("examples"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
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
fn the_readme_shows_the_model_that_it_runs() {
    let read = |name| fs::read_to_string(root().join(name)).unwrap();
    assert!(read("README.md").contains(&read("examples/cabin.watt")));
}
