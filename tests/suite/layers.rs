//! Keeps the architecture page true.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::root;

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| files(&entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// Each module of the page's table, with those that it may import.
fn table() -> Vec<(String, Vec<String>)> {
    let names = |cell: &str| {
        cell.split('`')
            .skip(1)
            .step_by(2)
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let rows = page
        .split("## Layers")
        .nth(1)
        .unwrap()
        .split("\n## ")
        .next()
        .unwrap()
        .lines();
    let rows = rows
        .filter(|line| line.starts_with("| `"))
        .map(|line| line.split('|').collect::<Vec<_>>());
    rows.map(|cells| (names(cells[1]).remove(0), names(cells[3])))
        .collect()
}

#[test]
fn a_module_imports_only_what_the_page_allows_and_only_from_below() {
    let table = table();
    let base = table
        .iter()
        .position(|(name, _)| name == "sampling")
        .unwrap();
    for file in files(&root().join("src")) {
        let top = Path::new(
            file.strip_prefix(root().join("src"))
                .unwrap()
                .iter()
                .next()
                .unwrap(),
        );
        let module = top.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&module) {
            continue;
        }
        let row = table
            .iter()
            .position(|(name, _)| name == module)
            .unwrap_or_else(|| panic!("no row for {module}"));
        let allowed = &table[row].1;
        assert!(
            allowed
                .iter()
                .all(|name| table[row + 1..].iter().any(|(below, _)| below == name)),
            "{module}"
        );
        let text = fs::read_to_string(&file).unwrap();
        assert!(
            text.starts_with("//! ") && !text.contains("crate::{"),
            "{file:?} must say what it does, and name each import"
        );
        let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        for path in code.split("crate::").skip(1) {
            let imported = path.split(|c: char| !c.is_alphanumeric()).next().unwrap();
            let is_base = table[base..].iter().any(|(name, _)| name == imported) && row < base;
            assert!(
                imported == module || is_base || allowed.iter().any(|name| name == imported),
                "{file:?} imports {imported}"
            );
        }
        let does_io = [
            "std::fs",
            "std::process",
            "println!",
            "stdout()",
            "stdin()",
            "anyhow::",
        ]
        .iter()
        .any(|word| code.contains(word));
        assert!(module == "cli" || !does_io, "{file:?} does I/O");
    }
}
