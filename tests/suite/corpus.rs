//! Every reference case through every stage.

use crate::support::*;

#[test]
fn simulation_agrees_with_the_expected_values() {
    for expected in corpus() {
        let answer = wattle(&["simulate", &case(&expected.name), "--json"]).json();
        let parts = [
            ("probability", expected.probability),
            ("overcharged", expected.overcharged),
            ("depleted", expected.probability - expected.overcharged),
        ];
        for (key, value) in parts {
            assert_sampled(
                number(&answer, key),
                value,
                1e6,
                expected.error,
                &format!("{key} of {}", expected.name),
            );
        }
    }
}

/// A long text keeps its start, and a digest that still notices any change.
fn abridged(text: &str) -> String {
    let lines: Vec<&str> = text.lines().collect();
    if lines.len() <= 200 {
        return text.to_owned();
    }
    let digest = text.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    format!(
        "{}\n[{} lines in all, FNV-1a {digest:016x}]\n",
        lines[..80].join("\n"),
        lines.len()
    )
}

#[test]
fn snapshots_of_every_stage() {
    let stages: &[&[&str]] = &[
        &["check", "--dump", "model"],
        &["check", "--dump", "automaton"],
        &["compile", "--target", "modest"],
        &["compile", "--target", "modest", "--encoding", "network"],
        &["compile", "--target", "realyst"],
        &["compile", "--target", "jani"],
        &["compile", "--target", "dot"],
        &["compile", "--target", "svg"],
    ];
    for Case { name, .. } in corpus() {
        let (file, source) = (
            format!("{name}.watt"),
            std::fs::read_to_string(case(&name)).unwrap(),
        );
        let folder = Folder::with(&file, &source);
        let mut snapshot = source;
        for stage in stages {
            let outcome = folder.run(&[stage, &[file.as_str()][..]].concat());
            let text = if outcome.code == 0 {
                outcome.stdout
            } else {
                outcome.stderr
            };
            snapshot += &format!("\n======== {}\n\n{}", stage.join(" "), abridged(&text));
        }
        insta::with_settings!({ snapshot_path => "../snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, snapshot);
        });
    }
}
