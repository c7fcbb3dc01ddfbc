//! Seeded random models, as text. Round numbers make ties and steps of no length common.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Runs `test` on the same `cases` values every time; they are small enough not to shrink. `PROPTEST_CASES` asks for more.
pub fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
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
    pub fn text(&self) -> String {
        let join = |steps: &[(&str, &str)]| {
            steps
                .iter()
                .map(|(power, duration)| format!("({power}, {duration}); "))
                .collect::<String>()
        };
        match self.steps.split_at(self.repeated) {
            ([], rest) => join(rest),
            (first, rest) => format!("repeat {} {{ {}}} {}", self.rounds, join(first), join(rest)),
        }
    }
}

impl Sample {
    pub fn text(&self) -> String {
        let fields: String = self
            .fields
            .iter()
            .map(|(name, value)| format!("{name} = {value}; "))
            .collect();
        let horizon = self
            .horizon
            .map_or(String::new(), |hours| format!("horizon {hours}\n"));
        let block = |(index, steps): (usize, &Steps)| {
            let head = if self.is_composed {
                "profile".to_owned()
            } else {
                format!("device d{index}")
            };
            format!("{head} {{ {}}}\n", steps.text())
        };
        format!(
            "storage {} {{ {fields}}}\n{horizon}{}",
            self.kind,
            self.devices
                .iter()
                .enumerate()
                .map(block)
                .collect::<String>()
        )
    }
}

pub fn models_of(
    powers: Vec<&'static str>,
    durations: Vec<&'static str>,
) -> impl Strategy<Value = Sample> {
    let steps = (
        prop::collection::vec((select(powers), select(durations)), 1..=4),
        0..=2_usize,
        1..=2_u32,
    )
        .prop_map(|(steps, repeated, rounds)| Steps {
            repeated: repeated.min(steps.len()),
            steps,
            rounds,
        });
    let storage = (
        select(&["linear", "linear", "kibam"][..]),
        select(&["40", "60", "100"][..]),
        select(
            &[
                ("100 %", "0"),
                ("50 %", "0"),
                ("0 %", "0"),
                ("75 %", "25 %"),
                ("25 %", "25 %"),
            ][..],
        ),
        select(&["error", "clamp"][..]),
        select(&[("1", "1"), ("1", "1"), ("0.8", "0.9")][..]),
        select(&[("0.6", "0.3"), ("0.8", "0.05"), ("0.3", "2")][..]),
    );
    let horizon = select(&[None, None, Some("2"), Some("4.5")][..]);
    (
        storage,
        prop::collection::vec(steps, 1..=3),
        any::<bool>(),
        horizon,
    )
        .prop_map(|(storage, devices, is_composed, horizon)| {
            let (kind, capacity, (initial, reserve), when_full, (charge, discharge), (c, k)) =
                storage;
            let mut fields = vec![
                ("capacity", capacity),
                ("initial", initial),
                ("reserve", reserve),
                ("when_full", when_full),
            ];
            fields.extend([
                ("charge_efficiency", charge),
                ("discharge_efficiency", discharge),
            ]);
            fields.extend([("c", c), ("k", k)].into_iter().filter(|_| kind == "kibam"));
            Sample {
                kind,
                fields,
                is_composed: is_composed && devices.len() == 1,
                devices,
                horizon,
            }
        })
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
