//! Tests that read other people's files run only where `WATTLE_SHARED` says where those are.

fn main() {
    println!("cargo::rerun-if-env-changed=WATTLE_SHARED");
    println!("cargo::rustc-check-cfg=cfg(shared, fuzzing)");
    if std::env::var_os("WATTLE_SHARED").is_some_and(|folder| !folder.is_empty()) {
        println!("cargo::rustc-cfg=shared");
    }
}
