//! The repository as `cargo install --git` sees it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::root;

/// Every `Cargo.toml` under a folder. Like Cargo, it skips hidden folders and build output.
fn manifests(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_string_lossy();
        let is_output = name == "target" || path.join("CACHEDIR.TAG").exists();
        if name == "Cargo.toml" {
            found.push(path);
        } else if path.is_dir() && !name.starts_with('.') && !is_output {
            found.extend(manifests(&path));
        }
    }
    found
}

fn has_binary(manifest: &Path) -> bool {
    let source = manifest.with_file_name("src");
    fs::read_to_string(manifest).unwrap().contains("[[bin]]")
        || source.join("main.rs").exists()
        || source.join("bin").exists()
}

/// Cargo searches the whole repository, and asks for a name if two packages have a binary.
#[test]
fn only_the_main_package_has_a_binary() {
    let mut packages = manifests(root());
    packages.retain(|manifest| has_binary(manifest));
    assert_eq!(packages, [root().join("Cargo.toml")]);
}
