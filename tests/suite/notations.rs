//! A model has one answer, in whichever notation it is written and whether or not its numbers are
//! parameters. In a YAML block, or in a JSON string with escapes, many steps share one source span.

use proptest::prelude::any;
use serde_json::{Value, json};

use crate::generated::{Dice, for_all};
use crate::support::*;

/// Makes a random model, and keeps its numbers apart.
struct Writer {
    dice: Dice,
    /// Whether a number is written as a parameter. The dice fall the same either way.
    names_numbers: bool,
    /// Only a model that drains a linear battery, and does not react to it, has bounds.
    reacts: bool,
    parameters: Vec<(String, &'static str)>,
    lets: usize,
}

struct Parts {
    parameters: Vec<(String, &'static str)>,
    fields: Vec<(&'static str, String)>,
    /// Each device is one step of several lines.
    devices: Vec<(String, String)>,
}

impl Writer {
    fn number(&mut self, options: &[&'static str]) -> String {
        let value = self.dice.pick(options);
        if !self.names_numbers {
            return format!("({value})");
        }
        let name = format!("p{}", self.parameters.len());
        self.parameters.push((name.clone(), value));
        name
    }

    fn chance(&mut self) -> String {
        self.number(&["5 %", "20 %", "45 %"])
    }

    fn power(&mut self) -> String {
        self.number(&["5 W", "20 W", "45 W"])
    }

    fn step(&mut self) -> String {
        let power = self.power();
        let hours = self.number(&["0.4 h", "1.1 h"]);
        match self.dice.below(if self.reacts { 4 } else { 2 }) {
            0 => format!("draw {power} for {hours}"),
            1 => format!("draw {power} for uniform(0 h, 2 * {hours})"),
            2 => format!("feed {power} for exp(mean = {hours})"),
            _ => {
                let level = self.number(&["35 %", "70 %"]);
                format!("draw {power} for 2 * {hours} until charge <= {level}")
            }
        }
    }

    /// A block that tests a fresh uniform sample, and may then use it again.
    fn test_of_a_sample(&mut self) -> String {
        let name = format!("u{}", self.lets);
        self.lets += 1;
        let chance = self.chance();
        let [then, otherwise] = [self.step(), self.step()];
        let last = match self.dice.below(2) {
            0 => format!("draw {name} * {} for 2 h", self.power()),
            _ => self.step(),
        };
        format!(
            "repeat 1 {{\nlet {name} = uniform(0, 1)\n\
             if {name} < {chance} {{ {then} }} else {{ {otherwise} }}\n{last}\n}}"
        )
    }

    fn item(&mut self) -> String {
        match self.dice.below(5) {
            0 => self.test_of_a_sample(),
            1 => {
                let [one, other] = [self.chance(), self.chance()];
                format!(
                    "choose {{ {one} {{ {} }} {other} {{ {} }} }}",
                    self.step(),
                    self.step()
                )
            }
            2 => {
                let chance = self.chance();
                format!(
                    "choose {{ uniform(0, 2) * {chance} {{ {} }} }}",
                    self.step()
                )
            }
            _ => {
                let chance = self.chance();
                format!(
                    "choose {{ {chance} {{ {} }} else {{ {} }} }}",
                    self.step(),
                    self.step()
                )
            }
        }
    }

    fn parts(seed: u64, names_numbers: bool) -> Parts {
        let mut dice = Dice(seed);
        let mut writer = Self {
            reacts: dice.below(3) == 0,
            dice,
            names_numbers,
            parameters: Vec::new(),
            lets: 0,
        };

        let mut devices = Vec::new();
        for number in 0..=usize::from(writer.reacts) {
            let items = [writer.item(), writer.item(), writer.item()].join("\n");
            devices.push((format!("d{number}"), format!("repeat 1 {{\n{items}\n}}")));
        }
        let fields = vec![
            ("capacity", writer.number(&["53 Wh", "81 Wh"])),
            ("reserve", writer.number(&["0 %", "10 %"])),
            ("when_full", "clamp".to_owned()),
        ];
        Parts {
            parameters: writer.parameters,
            fields,
            devices,
        }
    }
}

impl Parts {
    fn watt(&self) -> String {
        let mut text = String::new();
        for (name, value) in &self.parameters {
            text += &format!("param {name} = {value}\n");
        }
        text += "storage linear {\n";
        for (name, value) in &self.fields {
            text += &format!("{name} = {value}\n");
        }
        text += "}\n";
        for (name, steps) in &self.devices {
            text += &format!("device {name} {{\n{steps}\n}}\n");
        }
        text
    }

    fn yaml(&self) -> String {
        let parameters = self.parameters.iter();
        let parameters: Vec<String> = parameters
            .map(|(name, value)| format!("{name}: {value}"))
            .collect();
        let mut text = format!(
            "params: {{{}}}\nstorage:\n  type: linear\n",
            parameters.join(", ")
        );
        for (name, value) in &self.fields {
            text += &format!("  {name}: {value}\n");
        }
        text += "devices:\n";
        for (name, steps) in &self.devices {
            text += &format!("  {name}:\n  - |\n    {}\n", steps.replace('\n', "\n    "));
        }
        text
    }

    fn json(&self) -> String {
        let mut model = json!({"params": {}, "storage": {"type": "linear"}, "devices": {}});
        for (name, value) in &self.parameters {
            model["params"][name] = json!(value);
        }
        for (name, value) in &self.fields {
            model["storage"][name] = json!(value);
        }
        for (name, steps) in &self.devices {
            model["devices"][name] = json!([steps]);
        }
        model.to_string()
    }
}

/// The answers of the simulator, the files and `solve`, which must agree.
#[track_caller]
fn answers(text: &str, runs: &str) -> Vec<Value> {
    let outcome = on(text, "crosscheck", &["--runs", runs, "--json"]);
    assert_eq!(
        outcome.code, 0,
        "{text}{}{}",
        outcome.stdout, outcome.stderr
    );
    outcome.json()["results"].as_array().unwrap().clone()
}

#[test]
fn a_random_model_has_one_answer_however_it_is_written() {
    let solved = std::cell::Cell::new(0);
    for_all(14, any::<u64>(), |seed| {
        let in_numbers = Writer::parts(seed, false);
        let in_parameters = Writer::parts(seed, true);
        let expected = answers(&in_numbers.watt(), "300");
        solved.set(
            solved.get()
                + expected
                    .iter()
                    .filter(|row| row["source"] == "solve")
                    .count(),
        );

        // One seed gives the same runs, in the files too.
        for text in [
            in_numbers.yaml(),
            in_parameters.yaml(),
            in_parameters.json(),
        ] {
            assert_eq!(answers(&text, "300"), expected, "{text}");
        }
    });
    assert!(solved.get() >= 2, "{solved:?}");
}

#[test]
fn the_choices_of_one_block_keep_their_own_chances() {
    for name in ["block-chances.yaml", "block-panic.yaml"] {
        for row in answers(&input(name), "1000") {
            assert_sampled(number(&row, "probability"), 0.1, 1e3, 0.0, name);
        }
    }
}

/// It draws 50 Wh only if the last step draws under 45 Wh, so it never fails.
#[test]
fn a_sample_that_is_tested_and_used_again_is_no_die() {
    for row in answers(&input("block-solve.yaml"), "1000") {
        assert_eq!(number(&row, "low"), 0.0, "{row}");
    }
    let solved = on(&input("block-solve.yaml"), "solve", &["--json"]).json();
    assert!(number(&solved, "high") < 1e-6, "{solved}");

    // It fails for u from 2.5 to 3, and above 5.5.
    let model = profile(
        "let u = uniform(2, 6)
         if u < 3 { draw 75 W for 1 h } else if u < 5 { draw 5 W for 1 h } else { draw 45 W for 1 h }
         draw 10 W * u for 1 h",
    );
    let solved = on(&model, "solve", &["--json", "--tolerance", "1e-3"]).json();
    assert!(
        (number(&solved, "low")..=number(&solved, "high")).contains(&0.25),
        "{solved}"
    );
}

#[test]
fn two_distributions_of_one_parameter_are_no_second_draw() {
    let model = "params:
  effort: |
    (1 *
      uniform(1, 2) + uniform(2, 3))
storage: {type: linear, capacity: 100 Wh}
profile: [draw effort for 1 h]";
    let outcome = on(model, "check", &[]);
    assert_eq!((outcome.code, outcome.stderr.as_str()), (0, ""));
}
