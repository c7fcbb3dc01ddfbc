//! Learning a profile from a trace whose model is known.

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp, LogNormal, Normal};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use serde_json::Value;

use crate::support::*;

/// A reading every 10 s of rounds of (watts, minutes), with this much noise.
fn learn(
    rounds: usize,
    noise: f64,
    mut round: impl FnMut(&mut Generator, usize) -> Vec<(f64, f64)>,
) -> (Value, String) {
    let mut generator = Generator::seed_from_u64(5);
    let mut text = "power (W)\n".to_owned();
    // The readings still due. Its fraction carries over from step to step.
    let mut left = 0.0;
    for index in 0..rounds {
        for (watts, minutes) in round(&mut generator, index) {
            left += 6.0 * minutes;
            while left > 0.0 {
                text += &format!(
                    "{:.4}\n",
                    watts + generator.sample(Normal::new(0.0, noise).unwrap())
                );
                left -= 1.0;
            }
        }
    }
    let outcome = Folder::new().pipe(&text, &["import", "-", "--step", "10s", "--json"]);
    let remarks = outcome.stderr.clone();
    (outcome.json(), remarks)
}

#[track_caller]
fn assert_near(answer: &Value, pointer: &str, expected: f64, share: f64) {
    let found = answer
        .pointer(&format!("/learned/steps/{pointer}"))
        .and_then(Value::as_f64);
    assert!(
        found.is_some_and(|found| (found / expected - 1.0).abs() < share),
        "{pointer}: {}",
        answer["model"]
    );
}

/// The values of an `empirical`, such as that of `0/hours`.
#[track_caller]
fn listed(answer: &Value, law: &str) -> Vec<f64> {
    let pointer = format!("/learned/steps/{law}/distribution/empirical");
    let Some(Value::Array(values)) = answer.pointer(&pointer) else {
        panic!("{law} is no list: {}", answer["model"]);
    };
    values.iter().filter_map(Value::as_f64).collect()
}

#[track_caller]
fn greatest(answer: &Value, law: &str) -> f64 {
    listed(answer, law).into_iter().fold(f64::MIN, f64::max)
}

#[test]
fn a_known_model_comes_back() {
    let (answer, remarks) = learn(600, 2.0, |generator, _| {
        vec![
            (900.0, generator.sample(Normal::new(6.0, 1.0).unwrap())),
            (150.0, generator.random_range(5.0..15.0)),
            (10.0, 0.2 + generator.sample(Exp::new(1.0 / 30.0).unwrap())),
        ]
    });
    assert_eq!(remarks, "");
    for (pointer, expected, share) in [
        ("0/watts/distribution/fixed", 900.0, 0.01),
        ("0/hours/distribution/folded_normal/mean", 0.1, 0.03),
        ("0/hours/distribution/folded_normal/sd", 1.0 / 60.0, 0.1),
        ("1/watts/distribution/fixed", 150.0, 0.01),
        ("1/hours/distribution/uniform/low", 5.0 / 60.0, 0.05),
        ("1/hours/distribution/uniform/high", 0.25, 0.03),
        ("2/watts/distribution/fixed", 10.0, 0.01),
        ("2/hours/distribution/exponential/rate", 2.0, 0.17),
    ] {
        assert_near(&answer, pointer, expected, share);
    }
}

#[test]
fn a_level_may_come_twice_in_a_cycle_and_a_power_may_be_random() {
    let (answer, _) = learn(300, 0.0, |generator, _| {
        let long = generator.sample(LogNormal::new(20.0_f64.ln(), 0.8).unwrap());
        vec![
            (generator.random_range(1800.0..2400.0), 3.0),
            (0.0, 2.0),
            (100.0, 5.0),
            (0.0, long),
        ]
    });
    assert_eq!(answer["steps"], 4, "{}", answer["model"]);
    let model = answer["model"].as_str().unwrap();
    for step in [
        "draw uniform(1.",
        "idle for 2 min",
        "draw 100 W for 5 min",
        "idle for lognormal(",
    ] {
        assert!(model.contains(step), "{model}");
    }
}

#[test]
fn durations_that_no_family_fits_stay_empirical() {
    let (answer, _) = learn(200, 0.5, |generator, _| {
        vec![
            (50.0, 2.0),
            (5.0, if generator.random() { 3.0 } else { 30.0 }),
        ]
    });
    assert_near(&answer, "1/hours/distribution/empirical/0", 0.05, 0.011);
    assert!((greatest(&answer, "1/hours") / 0.5 - 1.0).abs() < 0.011);
}

#[test]
fn a_drift_and_too_few_cycles_are_reported() {
    let drifting = |generator: &mut Generator, index| {
        vec![
            (100.0, 10.0 + index as f64 / 10.0),
            (0.0, generator.random_range(18.0..22.0)),
        ]
    };
    assert!(
        learn(60, 1.0, drifting)
            .1
            .contains("the trace is not steady")
    );
    for rounds in [1, 6] {
        let (answer, remarks) = learn(rounds, 1.0, drifting);
        assert!(remarks.contains("too few cycles"), "{remarks}");
        assert!(
            (number(&answer["learned"], "mean_w") / number(&answer, "mean_w") - 1.0).abs() < 0.03
        );
    }
}

#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn half_of_a_real_fridge_warns_that_it_may_not_be_steady() {
    let text = std::fs::read_to_string(shared("traces/tracebase_fridge.csv")).unwrap();
    let half = text
        .lines()
        .take(text.lines().count() / 2)
        .collect::<Vec<_>>()
        .join("\n");
    assert!(
        Folder::new()
            .pipe(&half, &["import", "-", "--unit", "W", "--column", "2"])
            .stderr
            .contains("not steady")
    );
}

#[test]
fn a_rare_high_level_does_not_hide_the_everyday_cycle() {
    let (answer, _) = learn(300, 0.2, |generator, _| {
        let watts = if generator.random_bool(0.08) {
            400.0
        } else {
            90.0
        };
        vec![
            (watts, generator.random_range(10.0..14.0)),
            (2.0, generator.random_range(20.0..30.0)),
        ]
    });
    assert_near(&answer, "1/watts/distribution/fixed", 2.0, 0.01);
    assert!((greatest(&answer, "0/watts") / 400.0 - 1.0).abs() < 0.01);
}

#[test]
fn a_short_rest_and_a_long_one_that_take_turns_are_two_steps() {
    let (answer, _) = learn(50, 0.0, |generator, _| {
        vec![
            (80.0, 1.0),
            (0.0, 2.0),
            (80.0, 1.0),
            (0.0, generator.random_range(40.0..60.0)),
        ]
    });
    assert!(
        answer["steps"] == 4 && answer["model"].as_str().unwrap().contains("idle for 2 min"),
        "{}",
        answer["model"]
    );
}

/// The watts and the minutes of each step of a cycle that starts at the given minute.
type Load = fn(&mut Generator, f64) -> [(f64, f64); 2];

const DAY_MINUTES: f64 = 1440.0;
const MILDER: &str = "the profile is milder than the trace";

fn rare_long_run(generator: &mut Generator, _: f64) -> [(f64, f64); 2] {
    let minutes = if generator.random_bool(0.01) {
        200.0
    } else {
        generator.random_range(18.0..22.0)
    };
    [(100.0, minutes), (0.0, generator.random_range(20.0..40.0))]
}

fn exponential_tail(generator: &mut Generator, _: f64) -> [(f64, f64); 2] {
    let minutes = if generator.random_bool(0.05) {
        generator.sample(Exp::new(1.0 / 60.0).unwrap())
    } else {
        generator.random_range(8.0..12.0)
    };
    [(100.0, minutes), (0.0, generator.random_range(20.0..40.0))]
}

fn small_swings(generator: &mut Generator, _: f64) -> [(f64, f64); 2] {
    let watts = generator.sample(Normal::new(300.0, 13.5).unwrap());
    [(watts, 60.0), (0.0, 60.0)]
}

fn tiny_swings(generator: &mut Generator, _: f64) -> [(f64, f64); 2] {
    [(generator.random_range(299.0..301.0), 60.0), (0.0, 60.0)]
}

/// Imports so many days of the load, with a row for each change of power.
fn import_days(load: Load, days: f64) -> (Value, String) {
    let mut generator = Generator::seed_from_u64(1);
    let mut text = "time (min),power (W)\n".to_owned();
    let mut elapsed = 0.0;
    while elapsed < days * DAY_MINUTES {
        for (watts, minutes) in load(&mut generator, elapsed) {
            text += &format!("{elapsed:.4},{watts:.4}\n");
            elapsed += minutes;
        }
    }

    let outcome = Folder::new().pipe(&text, &["import", "-", "--json"]);
    let remarks = outcome.stderr.clone();
    (outcome.json(), remarks)
}

/// The watt-hours of one day of the true load.
fn day_energy(load: Load, generator: &mut Generator) -> f64 {
    let mut elapsed = 0.0;
    let mut energy = 0.0;
    while elapsed < DAY_MINUTES {
        for (watts, minutes) in load(generator, elapsed) {
            let lasts = minutes.min(DAY_MINUTES - elapsed).max(0.0);
            energy += watts * lasts / 60.0;
            elapsed += minutes;
        }
    }
    energy
}

/// The size for a risk of 0.1 % lies between the true size for 0.4 % and 1.1 times that for 0.1 %.
#[test]
fn a_battery_sized_from_a_learned_profile_is_safe_and_tight() {
    const DAYS: usize = 50_000;
    let loads: [Load; 4] = [rare_long_run, exponential_tail, small_swings, tiny_swings];
    for load in loads {
        let mut generator = Generator::seed_from_u64(2);
        let mut energies: Vec<f64> = (0..DAYS)
            .map(|_| day_energy(load, &mut generator))
            .collect();
        energies.sort_by(|one, other| other.total_cmp(one));
        let least = energies[DAYS / 250];
        let most = 1.1 * energies[DAYS / 1000];

        let (answer, remarks) = import_days(load, 120.0);
        assert!(!remarks.contains(MILDER), "{remarks}");
        let device = answer["model"].as_str().unwrap();
        let risk_at = |capacity: f64| {
            let model = format!("storage linear {{ capacity = {capacity} Wh }}\nhorizon 24 h\n");
            let command = ["simulate", "-", "--runs", "50000", "--json"];
            let outcome = Folder::new().pipe(&(model + device), &command);
            number(&outcome.json(), "probability")
        };
        assert!(risk_at(least) > 0.001, "{least} Wh would pass: {device}");
        assert!(risk_at(most) < 0.001, "{most} Wh would fail: {device}");
    }
}

#[test]
fn a_single_long_run_keeps_its_length_and_its_weight() {
    let (answer, _) = learn(400, 0.0, |generator, index| {
        let usual = generator.sample(Normal::new(10.0, 1.0).unwrap());
        let minutes = if index == 200 { 90.0 } else { usual };
        vec![(100.0, minutes), (0.0, 5.0)]
    });
    assert!((greatest(&answer, "0/hours") - 1.5).abs() < 0.01);
    assert!((380..=400).contains(&listed(&answer, "0/hours").len()));
}

#[test]
fn heavy_days_and_slow_drift_make_the_profile_milder_than_the_trace() {
    let heavy_days: Load = |generator, minute| {
        let is_heavy = (minute / DAY_MINUTES) as usize % 10 == 3;
        let minutes = generator.random_range(15.0..25.0) * if is_heavy { 1.5 } else { 1.0 };
        [(100.0, minutes), (0.0, generator.random_range(30.0..50.0))]
    };
    let drift: Load = |generator, minute| {
        let watts = generator.random_range(295.0..305.0) + 0.3 * minute / DAY_MINUTES;
        [(watts, 60.0), (0.0, 60.0)]
    };
    let long_runs_draw_more: Load = |generator, _| {
        let is_long = generator.random_bool(0.02);
        let run = if is_long {
            (150.0, 200.0)
        } else {
            (100.0, 10.0)
        };
        [run, (0.0, generator.random_range(30.0..50.0))]
    };

    for load in [heavy_days, drift, long_runs_draw_more] {
        let (answer, remarks) = import_days(load, 60.0);
        assert!(remarks.contains(MILDER), "{remarks}{}", answer["model"]);
    }
}

#[test]
fn a_strict_timer_between_the_rows_is_not_called_milder() {
    for (run, period) in [(10.5, 30.5), (7.25, 19.75), (2.5, 7.5)] {
        let mut text = "time (min),power (W)\n".to_owned();
        for minute in 0..=14_400 {
            let is_on = f64::from(minute) % period < run;
            text += &format!("{minute},{}\n", 100 * u8::from(is_on));
        }
        let outcome = Folder::new().pipe(&text, &["import", "-", "--json"]);
        assert_eq!((outcome.code, outcome.stderr.as_str()), (0, ""));
    }
}

#[test]
fn two_long_lists_stay_within_the_emitters_branches() {
    let load: Load = |generator, _| {
        let mut with_tail = |usual: f64| {
            let rare = usual * generator.sample(Exp::new(0.5).unwrap());
            usual
                + if generator.random_bool(0.03) {
                    rare
                } else {
                    0.0
                }
        };
        [(with_tail(100.0), with_tail(10.0)), (0.0, 20.0)]
    };
    let (answer, _) = import_days(load, 120.0);
    let branches = listed(&answer, "0/watts").len() * listed(&answer, "0/hours").len();
    assert!((30_000..=40_000).contains(&branches), "{branches}");
}
