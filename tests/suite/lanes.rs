//! Blocks of runs in lanes end as the event loop's runs do. `--lifetime` forces the event loop, and
//! both draw the same random numbers, so their counts are equal.

use proptest::prelude::any;

use crate::generated::{Dice, for_all};
use crate::support::*;

/// It draws nothing, but has so many steps that lanes are the quicker way.
const TICKER: &str = "device ticker { repeat 2000 { idle for 0.03125 } }";
/// A value that is drawn once keeps a model out of the vector plans, whose samples are their own.
const DRAWN_ONCE: &str = "let x = empirical(1, 2, 3)";

/// Round numbers, so that steps end together, and exactly at thresholds and limits.
const POWERS: &[&str] = &[
    "draw 10", "draw 20", "feed 10", "feed 20", "feed 30", "idle", "draw 0.1", "feed 0.3",
];
const RANDOM_POWERS: &[&str] = &[
    "draw empirical(0, 10, 20)",
    "feed empirical(0, 20)",
    "draw lognormal(8, 0.5)",
    "feed uniform(0, 30)",
];
const DURATIONS: &[&str] = &["1", "2", "0.5", "empirical(1, 2)"];
const OTHER_DURATIONS: &[&str] = &[
    "0",
    "0.1",
    "empirical(0, 0.5, 1)",
    "exp(1)",
    "uniform(0.5, 2)",
    "gamma(2, 0.5)",
];
const STORAGES: &[&str] = &[
    "linear { initial = 60; reserve = 20; when_full = clamp",
    "linear { initial = 80; reserve = 20",
    "linear { initial = 20; reserve = 20; when_full = clamp",
    "linear { initial = 40; when_full = clamp; self_discharge = 0.05 / h",
    "kibam { initial = 80; reserve = 20; c = 0.6; k = 0.3; when_full = clamp",
    "kibam { initial = 60; c = 0.8; k = 2",
];
const FIELDS: &[&str] = &[
    "",
    "max_discharge = 30",
    "max_charge = 10",
    "discharge_efficiency = 0.5",
];

struct Writer {
    dice: Dice,
    has_modes: bool,
}

impl Writer {
    fn condition(&mut self) -> String {
        let relation = self.dice.pick(&["<", "<=", ">=", ">"]);
        let level = self.dice.pick(&["20", "40", "50", "60", "100", "20 * x"]);
        match self.dice.below(10) {
            0 => format!("({} and {})", self.condition(), self.condition()),
            1 => format!("({} or not {})", self.condition(), self.condition()),
            2 => format!("time {relation} {}", self.dice.pick(&["0", "3", "2 * x"])),
            3 if self.has_modes => format!("boss is {}", self.dice.pick(&["one", "two"])),
            _ => format!("charge {relation} {level}"),
        }
    }

    fn step(&mut self, powers: &[&'static str], durations: &[&'static str]) -> String {
        format!(
            "{} for {}",
            self.dice.pick(powers),
            self.dice.pick(durations)
        )
    }

    fn item(&mut self, may_nest: bool) -> String {
        let timed = self.step(POWERS, DURATIONS);
        match self.dice.below(if may_nest { 7 } else { 4 }) {
            0 => timed,
            1 => format!("{timed} until {}", self.condition()),
            2 | 3 => format!("{} until {}", self.dice.pick(POWERS), self.condition()),
            4 => format!("if {} {{ {} }}", self.condition(), self.item(false)),
            5 => format!(
                "choose {{ 60 % {{ {} }}; 15 % {{ stop }} }}",
                self.item(false)
            ),
            _ => format!("repeat x {{ {} }}", self.item(false)),
        }
    }

    fn model(&mut self) -> String {
        let mut devices = vec![TICKER.to_owned()];
        for index in 0..=self.dice.below(3) {
            let steps = [
                self.step(POWERS, DURATIONS),
                self.step(RANDOM_POWERS, DURATIONS),
                self.step(POWERS, OTHER_DURATIONS),
            ];
            let steps = steps[..=self.dice.below(3)].join("; ");
            let count = self.dice.pick(&["forever", "3"]);
            devices.push(format!(
                "device timed{index} {{ repeat {count} {{ {steps} }} }}"
            ));
        }

        let round = format!("{}; {}", self.item(true), self.step(POWERS, DURATIONS));
        devices.push(format!("device control {{ repeat forever {{ {round} }} }}"));
        if self.has_modes {
            let one = format!("mode one {{ {}; goto two }}", self.item(true));
            let two = format!("mode two {{ {}; goto one }}", self.step(POWERS, DURATIONS));
            devices.push(format!("device boss {{\n{one}\n{two}\n}}"));
        }
        let first = self.dice.below(devices.len());
        devices.rotate_left(first);

        format!(
            "{DRAWN_ONCE}\nstorage {}; capacity = 100; {} }}\nhorizon {}\n{}\n",
            self.dice.pick(STORAGES),
            self.dice.pick(FIELDS),
            self.dice.pick(&["6", "4 * x", "20"]),
            devices.join("\n")
        )
    }
}

#[track_caller]
fn assert_same_runs(model: &str, runs: &str) {
    let counted = on(model, "simulate", &["--json", "--runs", runs]).json();
    let followed = on(model, "simulate", &["--json", "--runs", runs, "--lifetime"]).json();
    for key in ["depleted", "overcharged", "overloaded"] {
        assert_eq!(counted[key], followed[key], "{key} of\n{model}");
    }
}

#[test]
fn random_reacting_models_with_ties_end_as_in_the_event_loop() {
    for_all(60, any::<u64>(), |state| {
        let mut dice = Dice(state);
        let has_modes = dice.below(3) == 0;
        assert_same_runs(&Writer { dice, has_modes }.model(), "150");
    });
}

#[test]
fn the_reacting_models_of_the_corpus_end_as_in_the_event_loop() {
    for name in ["house", "backup", "satellite"] {
        for kind in ["linear", "kibam"] {
            let model = std::fs::read_to_string(case(&format!("{name}-{kind}"))).unwrap();
            assert_same_runs(&model, scaled("1000", "5000"));
        }
    }
}

#[test]
fn a_long_mission_ends_as_in_the_event_loop() {
    let outage = std::fs::read_to_string(root().join("tests/released/outage.watt")).unwrap();
    let month = outage.replace("72 h", "720 h").replace("10 kWh", "20 kWh");
    assert_same_runs(&month, "300");
}

#[test]
fn brief_pulses_keep_their_energy_after_a_long_time() {
    // The pulses take 1000 * 0.0001 h * 1000 W = 100 Wh. Running exactly empty is a failure.
    for (capacity, expected) in [("100", 1.0), ("100.000001", 0.0)] {
        let model = format!(
            "storage linear {{ capacity = {capacity} }}
            device pulses {{ repeat 1000 {{ idle for uniform(1, 2); draw 1000 for 0.0001 }} }}
            device other {{ repeat 20 {{ idle for uniform(50, 60) }} }}"
        );
        let answer = on(&model, "simulate", &["--json", "--runs", "100"]).json();
        assert_eq!(number(&answer, "probability"), expected);
    }
}

#[test]
fn endless_switching_in_a_few_runs_is_reported() {
    let model = format!(
        "storage linear {{ capacity = 100 }}\nhorizon 9\n{TICKER}
        device load {{ draw 10 for 9 }}
        device control {{ choose {{ 0.05 % {{ repeat forever {{
          idle until charge <= 50 %
          feed 20 until charge >= 50 %
        }} }} }} }}"
    );
    on(&model, "simulate", &["--runs", "30000"]).refused("no time passes");
}

#[test]
fn a_pruned_merging_network_agrees_with_the_event_loop() {
    let outage = root().join("tests/released/outage.watt");
    let runs = 20_000.0;
    let simulate = [
        "simulate",
        outage.to_str().unwrap(),
        "--json",
        "--runs=20000",
    ];

    let merged = wattle(&simulate).json();
    let followed = wattle(&[&simulate[..], &["--lifetime"]].concat()).json();
    let [found, expected] = [merged, followed].map(|answer| number(&answer, "probability"));
    assert_sampled(found, expected, runs / 2.0, 0.0, "probability");
}
