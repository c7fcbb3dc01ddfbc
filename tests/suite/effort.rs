//! Models whose work lies elsewhere than in their steps: in many devices that wait, or in rounds that
//! take no time.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use wattle::{Format, Message, Model, Progress, SimulateOptions};

use crate::support::*;

const DEVICES: usize = 5;

fn random_condition(generator: &mut Xoshiro256PlusPlus, charges: &[&str]) -> String {
    let relation = ["<", "<=", ">", ">="].choose(generator).unwrap();
    let level = generator.random_range(0..=5);
    match generator.random_range(0..7) {
        0 => format!("time {relation} {level} h"),
        1 => format!("price {relation} {level}"),
        2 => format!("d{} is off", generator.random_range(0..DEVICES)),
        3 => {
            let joiner = ["and", "or"].choose(generator).unwrap();
            let [one, other] = [(); 2].map(|()| random_condition(generator, charges));
            format!("({one} {joiner} {other})")
        }
        _ => format!(
            "{} {relation} {} %",
            charges.choose(generator).unwrap(),
            20 * level
        ),
    }
}

fn random_model(seed: u64) -> String {
    let generator = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let (storage, charges) = match seed % 3 {
        0 => (
            "storage linear { capacity = 20; when_full = clamp }",
            &["charge"][..],
        ),
        1 => (
            "storage kibam { capacity = 30; c = 0.6; k = 0.3; when_full = clamp }",
            &["charge"][..],
        ),
        _ => (
            "storage linear a { capacity = 8; when_full = clamp }
             storage linear b { capacity = 12; when_full = clamp }",
            &["charge", "a.charge", "b.charge"][..],
        ),
    };

    let mut model = format!(
        "{storage}\nseries price = \"price.csv\" {{ unit = 1; step = 1 h }}\nhorizon 8 h\n"
    );
    for device in 0..DEVICES {
        let [on, off] = [["draw 2 W", "feed 1 W"], ["idle", "draw 1 W"]].map(|powers| {
            let power = powers.choose(generator).unwrap();
            let duration = ["", "for 1 h", "for exp(1)"].choose(generator).unwrap();
            format!(
                "{power} {duration} until {}",
                random_condition(generator, charges)
            )
        });
        model += &format!(
            "device d{device} {{ mode on {{ {on}; draw 1 W for exp(2); goto off }}\n\
             mode off {{ {off}; goto on }} }}\n"
        );
    }
    model
}

/// Of a few devices, each is tested at every instant. Of many, only those that it may concern are.
#[test]
fn devices_that_do_nothing_change_no_run() {
    let folder = Folder::with("price.csv", "price\n1\n4\n2\n0\n5\n3\n3\n1\n");
    let bystanders: String = (0..12)
        .map(|index| format!("device b{index} {{ idle for 0 }}\n"))
        .collect();

    for seed in 0..scaled(30, 300) {
        let few = random_model(seed);
        let many = format!("{few}{bystanders}");
        let flags = ["simulate", "-", "--lifetime", "--runs", "100", "--json"];
        let [of_few, of_many] = [&few, &many].map(|model| folder.pipe(model, &flags).json());

        assert_eq!(of_few["probability"], of_many["probability"], "{few}");
        for key in ["lifetime_h", "lowest_charge_wh"] {
            for quantile in ["p05", "p50", "p95"] {
                let [one, other] =
                    [&of_few, &of_many].map(|own| own[key][quantile].as_f64().unwrap_or(-1.0));
                assert!(
                    (one - other).abs() < 1e-6,
                    "{key}: {one} and {other} for\n{few}"
                );
            }
        }
    }
}

/// Hears how a job is planned, and cancels it once it has reported some progress.
#[derive(Default)]
struct FirstReport {
    planned: AtomicU64,
    largest_piece: AtomicU64,
    note: Mutex<String>,
}

impl Progress for FirstReport {
    fn plan(&self, runs: u64) {
        self.planned.fetch_add(runs, Ordering::Relaxed);
    }

    fn advance(&self, runs: u64) {
        self.largest_piece.fetch_max(runs, Ordering::Relaxed);
    }

    fn announce(&self, message: &Message) {
        *self.note.lock().unwrap() = message.to_string();
    }

    fn is_cancelled(&self) -> bool {
        self.largest_piece.load(Ordering::Relaxed) > 0
    }
}

#[test]
fn the_default_runs_allow_for_work_that_takes_no_time() {
    let wake_up = "choose { 0.001 % { draw 1 W for exp(mean = 1 h) } }";
    let waiting = |index| {
        format!("device d{index} {{ idle for exp(1); draw 1 W for exp(1) until charge <= 1 % }}\n")
    };
    let crowd: String = (0..1000).map(waiting).collect();

    // Each has the operations of a run, which take at least a nanosecond.
    for (devices, operations) in [
        (format!("profile {{ repeat 100000 {{ {wake_up} }} }}"), 3e5),
        (
            format!("profile {{ repeat 100 {{ repeat 100000 {{ {wake_up} }}; idle for 1 }} }}"),
            3e7,
        ),
        (
            "profile { idle for exp(1); repeat 100000 { idle until charge >= 1 % } }".to_owned(),
            3e5,
        ),
        (crowd, 5e4),
    ] {
        let text = format!("storage linear {{ capacity = 9 kWh }}\n{devices}");
        let model = Model::parse(&text, Format::Watt).unwrap();
        let report = FirstReport::default();
        assert!(
            model
                .simulate_with(&SimulateOptions::default(), &report)
                .is_err()
        );

        let seconds = |runs: AtomicU64| runs.into_inner() as f64 * operations * 1e-9;
        assert!(seconds(report.planned) < 12.0, "{devices}");
        assert!(seconds(report.largest_piece) < 0.1, "{devices}");
        assert!(report.note.lock().unwrap().contains("so only"));
    }
}
