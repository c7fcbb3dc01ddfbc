//! The Modest and JANI files of reactive models mean what the models mean.

use proptest::prelude::any;

use crate::generated::{Dice, for_all};
use crate::support::*;

/// The values that a random model is made of.
struct Palette {
    powers: &'static [&'static str],
    /// None is 0, so a loop that begins with one of them takes time.
    durations: &'static [&'static str],
    levels: &'static [&'static str],
    fields: &'static [&'static str],
    horizons: &'static [&'static str],
}

/// Round numbers, so that steps end together, and exactly at thresholds and limits.
const GRID: Palette = Palette {
    powers: &[
        "draw 10",
        "draw 10",
        "draw 20",
        "feed 10",
        "feed 20",
        "idle",
        "draw 10 * x",
    ],
    durations: &["1", "1", "2", "0.5", "empirical(1, 2)", "x"],
    levels: &["20", "20", "40", "50", "60", "80", "100", "20 * x"],
    fields: &[
        "",
        "",
        "max_discharge = 30",
        "max_charge = 10",
        "discharge_efficiency = 0.5",
    ],
    horizons: &["6", "8", "4 * x"],
};

const CONTINUOUS: Palette = Palette {
    powers: &[
        "draw uniform(5, 25)",
        "draw 12 * y",
        "feed exp(mean = 9 * y)",
        "feed 14",
        "draw empirical(3, 17)",
        "draw triangular(y, 8, 20 + y)",
        "draw gamma(2, 5 * y)",
    ],
    durations: &[
        "uniform(0.5, 2)",
        "exp(1)",
        "uniform(y, 2 * y)",
        "lognormal(y, 0.4)",
        "weibull(2, y)",
        "normal(y, 0.5)",
        "empirical(0.7, y)",
    ],
    levels: &["20", "37", "45 * y", "71", "100", "uniform(25, 90)"],
    fields: &[
        "max_discharge = uniform(25, 60)",
        "max_charge = 8 * y; charge_efficiency = 0.9",
        "discharge_efficiency = uniform(0.7, 1)",
    ],
    horizons: &["7", "uniform(4, 9)", "lognormal(6, 0.2)"],
};

const STORAGES: [&str; 8] = [
    "linear { capacity = 100; initial = 60; reserve = 20; when_full = clamp;",
    "linear { capacity = 100; initial = 80; reserve = 20;",
    "linear { capacity = 100; initial = 40; when_full = clamp; self_discharge = 0.05 / h;",
    "linear { capacity = 100; health = empirical(0.8, 1); initial = 50 %; reserve = 20;",
    "kibam { capacity = 100; initial = 80; reserve = 20; c = 0.6; k = 0.3; when_full = clamp;",
    "kibam { capacity = 100; initial = 60; reserve = 20; c = uniform(0.5, 0.9); k = 0.2;",
    "custom { capacity = 100; var e = 60 in [20, 100]; der(e) = power;",
    "custom { capacity = 100; var e = 60 in [20, 100]; var f = 40
      der(e) = power + (f - e) / 4; der(f) = (e - f) / 4;",
];

struct Writer {
    palette: &'static Palette,
    dice: Dice,
}

impl Writer {
    fn condition(&mut self) -> String {
        let relation = self.dice.pick(&["<", "<=", ">=", ">"]);
        match self.dice.below(10) {
            0 => format!("({} and {})", self.condition(), self.condition()),
            1 => format!("({} or not {})", self.condition(), self.condition()),
            2 => format!(
                "time {relation} {}",
                self.dice.pick(&["0", "2", "3", "2 * x"])
            ),
            3 => format!("boss is {}", self.dice.pick(&["one", "two"])),
            4 => format!("x {relation} 2"),
            _ => format!("charge {relation} {}", self.dice.pick(self.palette.levels)),
        }
    }

    fn timed_step(&mut self) -> String {
        let power = self.dice.pick(self.palette.powers);
        format!("{power} for {}", self.dice.pick(self.palette.durations))
    }

    fn block(&mut self, depth: usize) -> String {
        let items: Vec<String> = (0..=self.dice.below(2)).map(|_| self.item(depth)).collect();
        format!("{{ {} }}", items.join("; "))
    }

    fn item(&mut self, depth: usize) -> String {
        let power = self.dice.pick(self.palette.powers);
        match self.dice.below(if depth == 0 { 4 } else { 9 }) {
            0 => self.timed_step(),
            1 => format!("{} until {}", self.timed_step(), self.condition()),
            2 | 3 => format!("{power} until {}", self.condition()),
            4 | 5 => {
                let then = self.block(depth - 1);
                format!(
                    "if {} {then} else {}",
                    self.condition(),
                    self.block(depth - 1)
                )
            }
            6 => format!(
                "choose {{ 60 % {}; 15 % {{ stop }} }}",
                self.block(depth - 1)
            ),
            7 => {
                let count = self
                    .dice
                    .pick(&["2", "x", "poisson(1.5)", "empirical(0, 2)"]);
                format!("repeat {count} {}", self.block(depth - 1))
            }
            _ => {
                let body = self.block(depth - 1);
                format!(
                    "repeat 2 {{ let z = x + empirical(0, 1); draw 5 * z for 1; if z > 2 {body} }}"
                )
            }
        }
    }

    fn model(&mut self) -> String {
        let mut text = "let x = empirical(1, 2, 3)\nlet y = uniform(0.5, 1.5)\n".to_owned();
        let storage = self.dice.pick(&STORAGES);
        text += &format!(
            "storage {storage} {} }}\n",
            self.dice.pick(self.palette.fields)
        );
        text += &format!("horizon {}\n", self.dice.pick(self.palette.horizons));

        let first = format!("{}; {}", self.item(1), self.item(1));
        let one = format!("{}; goto two", self.item(1));
        let two = format!("{}; {}; goto one", self.timed_step(), self.item(0));
        let last = format!("{}; {}", self.item(1), self.timed_step());
        text += &format!("device first {{ {first} }}\n");
        text += &format!("device boss {{\n mode one {{ {one} }}\n mode two {{ {two} }}\n}}\n");
        text + &format!("device last {{ repeat forever {{ {last} }} }}\n")
    }
}

fn assert_random_models_agree(palette: &'static Palette) {
    for_all(12, any::<u64>(), |state| {
        let mut writer = Writer {
            palette,
            dice: Dice(state),
        };
        let text = writer.model();
        let encoding = writer.dice.pick(&["locations", "network"]);

        let outcome = on(
            &text,
            "crosscheck",
            &["--runs", "400", "--encoding", encoding],
        );
        let Outcome {
            stdout,
            stderr,
            code,
        } = outcome;
        assert_eq!(code, 0, "{encoding}\n{text}{stdout}{stderr}");
        assert!(
            stdout.contains("modest") && stdout.contains("jani"),
            "{stdout}"
        );
    });
}

#[test]
fn random_models_with_ties_agree() {
    assert_random_models_agree(&GRID);
}

#[test]
fn random_continuous_models_agree() {
    assert_random_models_agree(&CONTINUOUS);
}

fn time_bound(rest: &str) -> f64 {
    let text = format!("storage linear {{ capacity = 100 }}\n{rest}");
    number(&on(&text, "check", &["--json"]).json(), "time_bound_h")
}

#[test]
fn the_time_bound_covers_drawn_horizons_counts_and_durations() {
    // An exponential time exceeds `ln(1e9) = 20.72` times its mean once in 1e9.
    let by_horizon = time_bound("horizon exp(mean = 2 h)\nprofile { draw 1 }");
    assert!((41.45..50.0).contains(&by_horizon), "{by_horizon}");
    let by_duration = time_bound("let d = exp(1)\nprofile { repeat 3 { draw 1 for d } }");
    assert!((62.17..75.0).contains(&by_duration), "{by_duration}");

    let by_count = time_bound("profile { repeat empirical(1, 4) { draw 1 for 2 } }");
    assert_eq!(by_count, 8.0);
}

#[test]
fn an_open_loop_without_a_horizon_has_no_time_bound() {
    let text = "storage linear { capacity = 100 }
        profile { mode again { draw 1 for 1; choose { 50 % { goto again } } } }";
    let Outcome { stdout, stderr, .. } = on(text, "compile", &["--target", "modest"]);
    assert!(stdout.contains("cut off is at most 1:"), "{stdout}");
    assert!(stderr.contains("may outlast the time bound"), "{stderr}");
}

/// The charge leaves 50 Wh upward, and is back at 1.5 h. So the test falls at exactly 2 h.
#[test]
fn a_strict_wait_that_begins_at_its_threshold_ends_exactly_there() {
    let text = "storage linear { capacity = 100; initial = 50 }
        horizon 5
        device a { feed 10 for 1; draw 20 for 1; idle for 3 }
        device b { idle until charge < 50; idle for 0.5; if time > 2 { draw 1000 for 1 } }";
    let answer = on(text, "crosscheck", &["--runs", "10", "--json"]).json();
    for result in answer["results"].as_array().unwrap() {
        assert_eq!(number(result, "probability"), 0.0, "{result}");
    }
}

/// The charge counts as just under full, and the clamp holds it there. So the second wait lasts.
#[test]
fn a_side_is_kept_while_a_clamp_holds_the_charge() {
    let text = "storage linear { capacity = 100; when_full = clamp }
        horizon 5
        profile { draw 10 until charge < 100; feed 10 until charge >= 100; draw 1000 for 1 }";
    on(text, "crosscheck", &["--runs", "10"]).ok();
}

#[test]
fn a_derivative_inside_another_is_refused() {
    let text = "var x = 0; var y = 0;
        property P = Pmax(<> x >= 1);
        invariant(der(y) == 0 && der(x) == (der(y) == 1 ? 1 : 2)) stop";
    let folder = Folder::with("nested.modest", text);
    let outcome = folder.run(&["simulate", "nested.modest", "--runs", "10"]);
    outcome.refused("a derivative cannot stand here");
}
