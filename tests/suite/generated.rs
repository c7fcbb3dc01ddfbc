//! Seeded random models, as text. Round numbers make ties and steps of no length common.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::support::scaled;

/// Runs `test` on the same `cases` values every time, or on three times as many in a thorough run.
/// `PROPTEST_CASES` sets another number. The values are small enough to need no shrinking.
pub fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let cases = scaled(cases, 3 * cases);
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    let config = Config {
        cases,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    if let Err(failure) = runner.run(&strategy, |value| {
        test(value);
        Ok(())
    }) {
        panic!("{failure}");
    }
}

/// Makes the choices of a random model from one seed.
pub struct Dice(pub u64);

impl Dice {
    /// By Knuth's linear congruential generator of MMIX.
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = (self.0.wrapping_mul(6_364_136_223_846_793_005))
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count
    }

    pub fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.below(options.len())]
    }
}

pub const PAPER_DURATIONS: &[&str] = &[
    "0",
    "0.1",
    "0.2",
    "0.3",
    "1",
    "1",
    "2",
    "2",
    "uniform(0, 2)",
    "uniform(1, 3)",
    "exp(1)",
    "folded_normal(0.5, 1)",
];
const OTHER_DURATIONS: &[&str] = &[
    "empirical(0, 1, 2)",
    "lognormal(1, 0.5)",
    "weibull(0.8, 1)",
    "gamma(2, 0.5)",
    "triangular(0, 0.5, 3)",
];
pub const FIXED_POWERS: &[&str] = &["0", "-10", "-10", "-20", "-20", "-30", "10", "20"];
const RANDOM_POWERS: &[&str] = &[
    "normal(-10, 10)",
    "uniform(-30, -5)",
    "-exp(mean = 10)",
    "empirical(-20, 0, 10)",
];

/// Steps as `(power, duration)`, of which the first ones are repeated.
#[derive(Clone, Debug)]
pub struct Steps {
    pub steps: Vec<(&'static str, &'static str)>,
    pub repeated: usize,
    pub rounds: u32,
}

#[derive(Clone, Debug)]
pub struct Sample {
    pub kind: &'static str,
    pub fields: Vec<(&'static str, &'static str)>,
    pub devices: Vec<Steps>,
    pub is_composed: bool,
    pub horizon: Option<&'static str>,
}

impl Steps {
    fn text(&self) -> String {
        let join = |steps: &[(&str, &str)]| -> String {
            let pairs = steps.iter();
            pairs
                .map(|(power, duration)| format!("({power}, {duration}); "))
                .collect()
        };
        match self.steps.split_at(self.repeated) {
            ([], rest) => join(rest),
            (first, rest) => format!("repeat {} {{ {}}} {}", self.rounds, join(first), join(rest)),
        }
    }

    fn yaml(&self) -> String {
        let join = |steps: &[(&str, &str)]| -> String {
            let pairs = steps.iter();
            pairs
                .map(|(power, duration)| format!("['{power}', '{duration}'], "))
                .collect()
        };
        match self.steps.split_at(self.repeated) {
            ([], rest) => format!("[{}]", join(rest)),
            (first, rest) => {
                let repeat = format!("{{repeat: {}, steps: [{}]}}", self.rounds, join(first));
                format!("[{repeat}, {}]", join(rest))
            }
        }
    }
}

impl Sample {
    /// The model as a `.watt` file.
    pub fn text(&self) -> String {
        let mut text = format!("storage {} {{ ", self.kind);
        for (name, value) in &self.fields {
            text += &format!("{name} = {value}; ");
        }
        text += "}\n";

        if let Some(hours) = self.horizon {
            text += &format!("horizon {hours}\n");
        }

        if self.is_composed {
            return text + &format!("profile {{ {}}}\n", self.devices[0].text());
        }
        for (index, steps) in self.devices.iter().enumerate() {
            text += &format!("device d{index} {{ {}}}\n", steps.text());
        }
        text
    }

    /// The same model in YAML.
    pub fn yaml(&self) -> String {
        let mut text = format!("storage:\n  type: {}\n", self.kind);
        for (name, value) in &self.fields {
            text += &format!("  {name}: {value}\n");
        }

        if let Some(hours) = self.horizon {
            text += &format!("horizon: {hours}\n");
        }

        if self.is_composed {
            return text + &format!("profile: {}\n", self.devices[0].yaml());
        }
        text += "devices:\n";
        for (index, steps) in self.devices.iter().enumerate() {
            text += &format!("  d{index}: {}\n", steps.yaml());
        }
        text
    }
}

prop_compose! {
    fn steps_of(powers: Vec<&'static str>, durations: Vec<&'static str>)(
        steps in prop::collection::vec((select(powers), select(durations)), 1..=4),
        repeated in 0..=2_usize,
        rounds in 1..=2_u32,
    ) -> Steps {
        Steps { repeated: repeated.min(steps.len()), steps, rounds }
    }
}

/// Pairs of `initial` and `reserve`: full, half full, empty, and both again above a reserve.
const LEVELS: &[(&str, &str)] = &[
    ("100 %", "0"),
    ("50 %", "0"),
    ("0 %", "0"),
    ("75 %", "25 %"),
    ("25 %", "25 %"),
];

prop_compose! {
    /// Models whose steps have these powers and durations. A value listed twice is twice as likely.
    pub fn models_of(powers: Vec<&'static str>, durations: Vec<&'static str>)(
        kind in select(&["linear", "linear", "kibam"][..]),
        capacity in select(&["40", "60", "100"][..]),
        (initial, reserve) in select(LEVELS),
        when_full in select(&["error", "clamp"][..]),
        (charge, discharge) in select(&[("1", "1"), ("1", "1"), ("0.8", "0.9")][..]),
        (c, k) in select(&[("0.6", "0.3"), ("0.8", "0.05"), ("0.3", "2")][..]),
        devices in prop::collection::vec(steps_of(powers, durations), 1..=3),
        may_be_composed in any::<bool>(),
        horizon in select(&[None, None, Some("2"), Some("4.5")][..]),
    ) -> Sample {
        let mut fields = vec![
            ("capacity", capacity),
            ("initial", initial),
            ("reserve", reserve),
            ("when_full", when_full),
            ("charge_efficiency", charge),
            ("discharge_efficiency", discharge),
        ];
        if kind == "kibam" {
            fields.extend([("c", c), ("k", k)]);
        }

        let is_composed = may_be_composed && devices.len() == 1;
        Sample { kind, fields, devices, is_composed, horizon }
    }
}

/// Half have only what every target takes.
pub fn models() -> impl Strategy<Value = Sample> {
    prop_oneof![
        models_of(FIXED_POWERS.to_vec(), PAPER_DURATIONS.to_vec()),
        models_of(
            [FIXED_POWERS, RANDOM_POWERS].concat(),
            [PAPER_DURATIONS, OTHER_DURATIONS].concat()
        ),
    ]
}
