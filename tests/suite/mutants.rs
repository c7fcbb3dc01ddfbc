//! No parser panics on a damaged file.
//!
//! As unit tests these would reach most of the crate, and so have it optimised a second time.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use wattle::fuzzing;

use crate::support::*;

const AWKWARD_WORDS: &[&str] = &[
    "0",
    "-1",
    "1e308",
    "1e-320",
    "99999999999999999999",
    "nan",
    "é",
    "\"",
    "(",
    "}",
    ",",
    "\n",
];

/// `parse` takes the sample, and survives `count` copies of it with up to three words changed.
fn survives(parse: fn(&[u8]) -> bool, sample: &str, count: u32) {
    assert!(parse(sample.as_bytes()));

    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let words: Vec<&str> = sample.split_inclusive([' ', ',', '\n', '(', ':']).collect();
    let mut accepted = 0;
    for _ in 0..count {
        let mut mutant = words.clone();
        for _ in 0..generator.random_range(1..=3) {
            let at = generator.random_range(0..words.len());
            mutant[at] = match generator.random_range(0..3) {
                0 => "",
                1 => words.choose(&mut generator).unwrap(),
                _ => AWKWARD_WORDS.choose(&mut generator).unwrap(),
            };
        }
        accepted += u32::from(parse(mutant.concat().as_bytes()));
    }

    // Both the refusals and the stages after the parser must have been reached.
    assert!(
        (1..count).contains(&accepted),
        "{accepted} of {count} mutants were accepted"
    );
}

#[test]
fn mutated_models_never_panic() {
    let count = scaled(1000, 5000);
    survives(
        fuzzing::model,
        include_str!("../../examples/drone.watt"),
        count,
    );
    survives(
        fuzzing::model,
        include_str!("../../examples/laptop.yaml"),
        count,
    );
    for reacting in [
        include_str!("../../examples/satellite.watt"),
        include_str!("../data/reacting/weather.yaml"),
    ] {
        survives(fuzzing::model, reacting, count / 4);
    }
}

#[test]
fn mutated_traces_never_panic() {
    let lines = include_str!("../../examples/fridge.csv").lines();
    let first_cycles: Vec<&str> = lines.take(151).collect();
    survives(fuzzing::trace, &first_cycles.join("\n"), scaled(100, 1000));
}

#[test]
fn mutated_exports_never_panic() {
    for sample in [
        include_str!("../data/traces/green-button-linked.xml"),
        include_str!("../data/traces/nem12-channels.csv"),
        include_str!("../data/traces/row-per-day-25-hours.csv"),
        include_str!("../data/traces/influx-quote-in-tag.lp"),
    ] {
        // The length chooses the flags, and a multiple of 32 gives none.
        let padding = sample.len().next_multiple_of(32) - sample.len();
        let padded = sample.to_owned() + &"\n".repeat(padding);
        survives(fuzzing::trace, &padded, scaled(100, 2000));
    }
}

#[test]
fn mutated_emitted_files_never_panic() {
    let model = case("decomposed-main-linear");
    let compiled = |target| wattle(&["compile", &model, "--target", target]).ok();
    let count = scaled(500, 2000);
    survives(fuzzing::modest, &compiled("modest"), count);
    survives(fuzzing::jani, &compiled("jani"), count);
    survives(fuzzing::realyst, &compiled("realyst"), count);
}
