//! A note says how much of a probability is due only to ending exactly empty.

use crate::support::*;

/// Two sources that each last another hour with a chance of 0.8. A run passes if both last 3 h, or
/// one 3 h and the other 2 h, but in the second case it ends exactly empty.
const SOURCES: &str = "
storage linear { capacity = 1 kWh; when_full = clamp }
device site { draw 1 kW for 1 h; draw 2 kW for 2 h }
device first { repeat 3 { choose { 20 % { stop } }; feed 1 kW for 1 h } }
device second { repeat 3 { choose { 20 % { stop } }; feed 1 kW for 1 h } }";

/// The probability and, if there is a note, the part of it that is a tie.
#[track_caller]
fn found(outcome: Outcome) -> (f64, Option<f64>) {
    let note = outcome
        .stderr
        .lines()
        .find(|line| line.contains("is a tie"));
    let tie = note.map(|line| line.split(' ').nth(1).unwrap().parse().unwrap());
    (number(&outcome.json(), "probability"), tie)
}

fn simulated(model: &str, flags: &[&str]) -> (f64, Option<f64>) {
    found(on(
        model,
        "simulate",
        &[&["--json", "--runs", "20000"], flags].concat(),
    ))
}

#[track_caller]
fn assert_tie((probability, tie): (f64, Option<f64>), expected: [f64; 2], what: &str) {
    let tie = tie.unwrap_or_else(|| panic!("no note for {what}"));
    for (value, expected) in [probability, tie].into_iter().zip(expected) {
        assert_sampled(value, expected, 20_000.0, 1e-3, what);
    }
}

#[test]
fn every_variant_of_simulate_tells_of_a_tie() {
    let whole = 0.8_f64.powi(3);
    let expected = [1.0 - whole * whole, 2.0 * whole * 0.8 * 0.8 * 0.2];
    for flags in [&[][..], &["--lifetime"], &["--unserved"]] {
        assert_tie(simulated(SOURCES, flags), expected, &flags.concat());
    }

    // The remedy.
    let (probability, tie) = simulated(SOURCES, &["--set", "capacity=1000.01Wh"]);
    assert_sampled(
        probability,
        expected[0] - expected[1],
        20_000.0,
        0.0,
        "without ties",
    );
    assert_eq!(tie, None);
}

#[test]
fn ties_are_found_in_every_storage_and_engine() {
    // A third each of the runs draw 50, 100 and 150 Wh.
    let load = "device load { draw 50 W for empirical(1 h, 2 h, 3 h) }";
    let in_turns =
        "device load { idle for exp(1); repeat 20 { draw 5 W for 1 h; idle for exp(1) } }
        device more { idle for exp(1); choose { 50 % { draw 1 W for 1 h } } }";
    let linear = "storage linear { capacity = 100 Wh }";

    for storage in [
        linear,
        "storage linear { capacity = 125 Wh; reserve = 20 % }",
        "storage linear { capacity = 110 Wh; initial = 100 Wh; max_discharge = uniform(60, 70) }",
        "storage custom { capacity = 100 Wh; var s = capacity in [0, capacity]; der(s) = power }",
        "storage linear a { capacity = 30 Wh }\nstorage linear b { capacity = 70 Wh }",
    ] {
        let model = format!("{storage}\n{load}");
        assert_tie(simulated(&model, &[]), [2.0 / 3.0, 1.0 / 3.0], storage);
    }
    assert_tie(
        simulated(&format!("{linear}\n{in_turns}"), &[]),
        [1.0, 0.5],
        in_turns,
    );
    assert_tie(
        simulated(&profile("draw 50 W for 2 h"), &[]),
        [1.0, 1.0],
        "one run",
    );
}

#[test]
fn solve_and_importance_sampling_tell_of_an_unlikely_tie() {
    let model = profile("draw 50 W for 1 h; choose { 1e-7 { draw 50 W for empirical(1 h, 2 h) } }");
    for (command, flags) in [
        ("solve", ["--tolerance", "1e-10"]),
        ("simulate", ["--rare", "--seed=1"]),
    ] {
        let (_, tie) = found(on(&model, command, &[&["--json"], &flags[..]].concat()));
        assert!(
            (tie.unwrap() / 5e-8 - 1.0).abs() < 0.3,
            "{command}: {tie:?}"
        );
    }
}

#[test]
fn a_tie_among_the_starts_is_counted_exactly() {
    let rows = "time,load (W)\n2024-01-01 00:00,10\n2024-01-01 01:00,20\n\
                2024-01-01 02:00,30\n2024-01-01 03:00,40\n";
    let folder = Folder::with("load.csv", rows);
    folder.write(
        "m.watt",
        "series load = \"load.csv\"\nstart every 1 h\nhorizon 1 h\n\
         storage linear { capacity = 30 Wh }\nprofile { draw load }",
    );

    for command in ["solve", "simulate"] {
        for flags in [&[][..], &["--by", "hour"]] {
            let outcome = folder.run(&[&[command, "m.watt", "--json"], flags].concat());
            assert_eq!(found(outcome), (0.5, Some(0.25)), "{command} {flags:?}");
        }
    }
}

#[test]
fn a_run_that_goes_on_past_empty_is_no_tie() {
    for steps in [
        "draw 50 W for uniform(1 h, 3 h)",
        "draw 50 W for 2 h; draw 1 W for exp(1)",
        "draw 50 W for empirical(1 h, 2.001 h)",
    ] {
        assert_eq!(simulated(&profile(steps), &[]).1, None, "{steps}");
        assert_eq!(
            found(on(&profile(steps), "solve", &["--json"])).1,
            None,
            "{steps}"
        );
    }
}
