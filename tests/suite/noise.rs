//! White noise, against closed forms.

use serde_json::Value;

use crate::generated::{Sample, for_all, models};
use crate::support::{Folder, assert_estimates, assert_sampled, number, on, root, scaled, wattle};

/// 200 Wh under 30 W, with an intensity of 100 Wh² / h.
const BATTERY: &str = "storage linear { capacity = 1 kWh; initial = 200 Wh; when_full = clamp }";
const NOISY_DRAW: &str = "draw 30 W + noise(10 W, 1 h)";

fn runs() -> f64 {
    scaled(20_000.0, 400_000.0)
}

fn simulate(model: &str, flags: &[&str]) -> Value {
    let runs = runs().to_string();
    on(
        model,
        "simulate",
        &[&["--json", "--runs", &runs], flags].concat(),
    )
    .json()
}

fn with_steps(steps: &str) -> String {
    format!("{BATTERY}\nprofile {{ {steps} }}")
}

fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / std::f64::consts::SQRT_2)
}

/// The chance that Brownian motion under a `drain` has fallen by `distance` within `hours`.
fn first_passage(distance: f64, drain: f64, intensity: f64, hours: f64) -> f64 {
    let spread = (intensity * hours).sqrt();
    let reflected = normal_cdf((-distance - drain * hours) / spread);
    normal_cdf((drain * hours - distance) / spread)
        + (2.0 * drain * distance / intensity).exp() * reflected
}

/// Checks three quantiles against the true distribution. They are kept to about three digits.
#[track_caller]
fn assert_quantiles(spread: &Value, cdf: impl Fn(f64) -> f64) {
    for (key, share) in [("p05", 0.05), ("p50", 0.5), ("p95", 0.95)] {
        assert_sampled(cdf(number(spread, key)), share, runs(), 0.002, key);
    }
}

#[test]
fn the_cases_have_their_independent_values() {
    let folder = root().join("tests/data/noise");
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    for row in table.lines().skip(1) {
        let cells: Vec<&str> = row.split('\t').collect();
        let [expected, error] = [1, 2].map(|cell| cells[cell].parse().unwrap());
        let model = std::fs::read_to_string(folder.join(format!("{}.watt", cells[0]))).unwrap();

        for flags in [&[][..], &["--lifetime"]] {
            let found = number(&simulate(&model, flags), "probability");
            assert_sampled(found, expected, runs(), error, cells[0]);
        }
    }
}

/// Only a plain count of failures takes the vector plan.
#[test]
fn the_vector_plan_agrees_with_the_event_loop() {
    for when_full in ["clamp", "error"] {
        let model = format!(
            "storage linear {{
               capacity = 100; initial = 80; when_full = {when_full}; charge_efficiency = 0.8
             }}
             horizon 9 h
             profile {{ repeat forever {{
               feed 10 W + noise(6 W, 1 h) for exp(1); draw 9 W for 20 min
               draw uniform(0 W, 70 W) + noise(8 W, 1 h) for uniform(0 h, 1.5 h)
             }} }}"
        );
        let [vector, scalar] = [&[][..], &["--lifetime"]].map(|flags| simulate(&model, flags));
        for key in ["depleted", "overcharged"] {
            assert_sampled(
                number(&vector, key),
                number(&scalar, key),
                runs() / 2.0,
                0.0,
                key,
            );
        }
    }
}

#[test]
fn every_way_to_write_one_intensity_gives_one_risk() {
    let expected = first_passage(200.0, 30.0, 100.0, 6.0);
    for rest in [
        "profile { repeat 12 { draw 30 W + noise(20 W, 15 min) for 30 min } }",
        "profile { draw noise(6 W, 1 h) + 30 W - noise(over = 4 h, sd = 4 W) for 6 h }",
        "profile { (-2 * (15 W + noise(5 W, 1 h)), 6 h) }",
        "profile { draw 30 W * (1 + noise(1 / 3, 1 h)) for 6 h }",
        "param hum = noise(5 W, 2 h)\nprofile { draw 30 W + hum - hum for 6 h }",
        "param noise = 10 W\nprofile { draw 3 * noise + noise(noise, 1 h) for 6 h }",
        "let sd = uniform(9.999 W, 10.001 W)\nprofile { draw 30 W + noise(sd, 1 h) for 6 h }",
        "horizon 6 h\ndevice a { draw 40 W + noise(6 W, 1 h) }
         device b { feed 10 W + noise(8 W, 1 h) }",
    ] {
        assert_estimates(&simulate(&format!("{BATTERY}\n{rest}"), &[]), expected);
    }

    let yaml = "storage: {type: linear, capacity: 1000, initial: 200, when_full: clamp}
devices:
  a: [{draw: '30 W + noise(6 W, 1 h)', for: 6 h}]
  b: [{feed: {noise: {sd: 8 W, over: 1 h}}, for: 6 h}]";
    let answer = Folder::with("m.yaml", yaml).run(&["simulate", "m.yaml", "--json", "--runs=2e4"]);
    assert_estimates(&answer.json(), expected);
}

#[test]
fn noise_acts_after_losses_and_ends_with_its_step() {
    let model = "storage linear {
          capacity = 1 kWh; initial = 200 Wh; when_full = clamp
          discharge_efficiency = 50 %; max_discharge = 16 W
        }
        profile { draw 15 W + noise(10 W, 1 h) for 6 h; idle for 100 h }";
    assert_estimates(
        &simulate(model, &[]),
        first_passage(200.0, 30.0, 100.0, 6.0),
    );
}

#[test]
fn a_noise_may_follow_a_series() {
    let model = format!(
        "{BATTERY}\nseries load = \"load.csv\"\nstart 0 h\nhorizon 8 h
         profile {{ draw 3 * load + noise(load, 1 h) }}"
    );
    let watts = [0, 0, 10, 10, 10, 10, 10, 10];
    let rows = watts.iter().enumerate();
    let rows: String = rows
        .map(|(hour, watts)| format!("2024-01-01 0{hour}:00,{watts}\n"))
        .collect();

    let folder = Folder::with("m.watt", model);
    folder.write("load.csv", format!("time,power (W)\n{rows}"));
    let answer = folder.run(&["simulate", "m.watt", "--json", "--runs=2e4"]);
    assert_estimates(&answer.json(), first_passage(200.0, 30.0, 100.0, 6.0));
}

/// The gambler's ruin, from 30 Wh of 100 Wh under 2 W.
#[test]
fn two_limits_share_the_failures_as_the_scale_function_says() {
    let scale = |charge: f64| (2.0 * 2.0 * charge / 400.0).exp_m1();
    for storage in [
        "linear { capacity = 100; initial = 30; when_full = error }",
        "custom { capacity = 100; var x = 30 in [0, 100]; der(x) = power }",
        "custom { capacity = 100; var x = 30 in [-500, 100]; var y = -30 in [-500, 0]
                  der(x) = power; der(y) = -power }",
    ] {
        let model = format!("storage {storage}\nprofile {{ draw 2 + noise(20, 1) for 1000 }}");
        let answer = simulate(&model, &[]);

        let has_mirror = storage.contains("var y");
        let expected = if has_mirror {
            1.0
        } else {
            scale(30.0) / scale(100.0)
        };
        assert_eq!(number(&answer, "probability"), 1.0);
        assert_sampled(
            number(&answer, "overcharged"),
            expected,
            runs(),
            0.0,
            storage,
        );
    }
}

/// An Ornstein-Uhlenbeck process is Brownian motion in another time, so its mean is reached as a
/// fixed level is.
#[test]
fn a_leaking_storage_reaches_its_rest_as_the_closed_form_says() {
    let model = "storage custom { capacity = 1000; var x = 60 in [0, 1000]; der(x) = power - x }
        profile { draw noise(10 W, 1 h) for 2 h }";
    let spread = (100.0 * 4_f64.exp_m1() / 2.0).sqrt();
    assert_estimates(&simulate(model, &[]), 2.0 * normal_cdf(-60.0 / spread));
}

/// A KiBaM whose bound well is next to nothing is the linear battery of the case with a clamp.
#[test]
fn a_kibam_is_reflected_at_its_clamp() {
    let linear = include_str!("../data/noise/noise-clamp-linear.watt");
    let model = linear.replace("linear {", "kibam { c = 0.9999; k_prime = 0.1;");
    assert_estimates(&simulate(&model, &[]), 0.484117);
}

#[test]
fn lifetimes_are_inverse_gaussian() {
    let cdf = |hours| first_passage(200.0, 30.0, 100.0, hours);
    for steps in [
        NOISY_DRAW.to_owned(),
        format!("repeat forever {{ {NOISY_DRAW} for exp(1) }}"),
        format!("{NOISY_DRAW} until charge < 120 Wh; {NOISY_DRAW} for 100 h"),
    ] {
        assert_quantiles(
            &simulate(&with_steps(&steps), &["--lifetime"])["lifetime_h"],
            cdf,
        );
    }

    // The last 50 Wh take 5 h without noise.
    let model = with_steps(&format!(
        "{NOISY_DRAW} until charge <= 50 Wh; draw 10 W for 9 h"
    ));
    assert_quantiles(&simulate(&model, &["--lifetime"])["lifetime_h"], |hours| {
        first_passage(150.0, 30.0, 100.0, hours - 5.0)
    });
}

#[test]
fn a_threshold_competes_with_a_limit() {
    let model = "storage linear { capacity = 100; initial = 30; when_full = clamp }
        profile { draw noise(20, 1) until charge > 40 }";
    assert_estimates(&simulate(model, &[]), 0.25);

    let guarded = with_steps(&format!("{NOISY_DRAW} until charge < 0; idle for 1 h"));
    assert_eq!(number(&simulate(&guarded, &[]), "probability"), 0.0);
}

#[test]
fn the_lowest_charge_includes_dips_between_samples() {
    let custom = "storage custom { capacity = 1000; var x = 200 in [0, 1000]; der(x) = power }";
    for storage in [BATTERY, custom] {
        let model = format!("{storage}\nprofile {{ draw 5 W + noise(10 W, 1 h) for 6 h }}");
        assert_quantiles(
            &simulate(&model, &["--lifetime"])["lowest_charge_wh"],
            |charge| first_passage(200.0 - charge, 5.0, 100.0, 6.0),
        );
    }

    // Below a clamp, the depth is the magnitude of a Brownian motion.
    let full = "storage linear { capacity = 100; when_full = clamp }
        profile { draw noise(10 W, 1 h) for 1 h }";
    assert_quantiles(
        &simulate(full, &["--lifetime"])["lowest_charge_wh"],
        |charge| {
            let depth = (100.0 - charge) / 10.0;
            let image = |k: i32| 4.0 * (-1_f64).powi(k) * normal_cdf(-f64::from(2 * k + 1) * depth);
            (0..20).map(image).sum()
        },
    );
}

/// Halfway through 16 h, the variance of a KiBaM's height is the integral of its squared response
/// `1 + exp(-t)`.
#[test]
fn traces_have_the_variance_of_the_noise() {
    const TRACES: f64 = 400.0;
    for (kind, variance) in [("linear {", 8.0), ("kibam { c = 0.5; k_prime = 1;", 10.5)] {
        let model = format!(
            "storage {kind} capacity = 1000; initial = 500; when_full = clamp }}
             profile {{ draw noise(1 W, 1 h) for 16 h }}"
        );
        let folder = Folder::with("m.watt", model);
        let count = TRACES.to_string();
        folder
            .run(&[
                "simulate",
                "m.watt",
                "--trace",
                "t.csv",
                "--trace-runs",
                &count,
            ])
            .ok();

        let mut squares = 0.0;
        for row in folder.read("t.csv").lines().skip(1) {
            let cells: Vec<f64> = row
                .split(',')
                .take(3)
                .map(|cell| cell.parse().unwrap())
                .collect();
            if (cells[1] - 8.0).abs() < 0.035 {
                squares += (cells[2] - 500.0).powi(2);
            }
        }
        let ratio = squares / TRACES / variance;
        assert!(
            (ratio - 1.0).abs() < 4.5 * (2.0 / TRACES).sqrt(),
            "{kind}: {ratio}"
        );
    }
}

#[test]
fn vanishing_noise_gives_the_plain_result() {
    for_all(24, models(), |sample: Sample| {
        // Any noise at all depletes a battery that starts empty.
        let field = |name| {
            sample
                .fields
                .iter()
                .find(|field| field.0 == name)
                .unwrap()
                .1
        };
        if field("initial") == field("reserve") || field("initial") == "0 %" {
            return;
        }

        let plain = sample.text();
        let noisy = plain
            .replace("{ (", "{ (noise(1e-12, 1) + ")
            .replace("; (", "; (noise(1e-12, 1) + ");
        assert_ne!(plain, noisy);

        // Both are then run by the event loop, on the same samples.
        let flags = ["--json", "--lifetime", "--runs=200"];
        let [plain, noisy] = [plain, noisy].map(|model| on(&model, "simulate", &flags).json());
        for key in ["depleted", "overcharged"] {
            let difference = number(&plain, key) - number(&noisy, key);
            assert!(difference.abs() < 0.006, "{key}: {plain} against {noisy}");
        }
    });
}

#[test]
fn the_studies_take_noise() {
    let model = with_steps(&format!("{NOISY_DRAW} for 6 h"));
    let rare = on(&model, "simulate", &["--rare", "--json"]);
    assert!(
        rare.stderr.contains("these are plain runs"),
        "{}",
        rare.stderr
    );
    assert_estimates(&rare.json(), first_passage(200.0, 30.0, 100.0, 6.0));

    let half_full = model.replace("200 Wh", "50 %");
    let sized = on(&half_full, "size", &["--risk", "20%", "--json"]).json();
    let risk = first_passage(number(&sized, "capacity_wh") / 2.0, 30.0, 100.0, 6.0);
    assert!((0.17..=0.2).contains(&risk), "{risk}");
    on(&half_full, "size", &["--risk", "1e-12"]).refused("too small for plain runs");
}

#[test]
fn engines_without_noise_refuse_it_at_its_line() {
    let path = root().join("tests/data/noise/noise-linear.watt");
    let path = path.to_str().unwrap();
    for arguments in [
        &["solve", path][..],
        &["simulate", path, "--unserved"],
        &["compile", path, "--target", "modest"],
        &["compile", path, "--target", "jani"],
        &["compile", path, "--target", "realyst"],
    ] {
        let message = wattle(arguments).refused("white noise");
        assert!(
            message.contains(":3:23") && message.contains("short steps"),
            "{message}"
        );
    }
}

#[test]
fn misplaced_noise_is_an_error() {
    let misplaced = "can only be a term of a power";
    for (steps, cause) in [
        ("draw 1 W for 1 h + noise(1 h, 1 h)", misplaced),
        ("draw max(0 W, noise(1 W, 1 h)) for 1 h", misplaced),
        ("draw normal(5 W + noise(1 W, 1 h), 1 W) for 1 h", misplaced),
        ("let hum = noise(1 W, 1 h); draw hum for 1 h", misplaced),
        ("draw noise(noise(1 W, 1 h), 1 h) for 1 h", misplaced),
        ("draw 1 W until charge < noise(1 Wh, 1 h)", misplaced),
        (
            "draw noise(1 W, 1 h) * noise(1, 1 h) for 1 h",
            "multiplied by noise",
        ),
        ("draw noise(1 W) for 1 h", "takes 2 arguments"),
        ("draw noise(-1 W, 1 h) for 1 h", "must not be negative"),
        ("draw noise(1 W, 0 h) for 1 h", "must be above 0"),
        ("draw 1 W + noise(1 h, 1 h) for 1 h", "expected a power"),
    ] {
        on(&with_steps(steps), "check", &[]).refused(cause);
    }

    let step = format!("profile {{ {NOISY_DRAW} for 1 h }}");
    for (rest, cause) in [
        ("storage linear { capacity = 9 }", "must state `when_full`"),
        (
            "param hum = 1 + noise(1, 1)\nstorage linear { capacity = hum }",
            misplaced,
        ),
        (
            "storage linear a { capacity = 9; when_full = clamp }
             storage linear b { capacity = 9; when_full = clamp }\npolicy round_robin",
            "several storages",
        ),
    ] {
        on(&format!("{rest}\n{step}"), "check", &[]).refused(cause);
    }
}
