//! General storage, real batteries, long missions, and laws that any model obeys.

use crate::generated::{Sample, for_all, models};
use crate::support::*;

fn simulate(model: &str, flags: &[&str]) -> serde_json::Value {
    on(model, "simulate", &[&["--json"], flags].concat()).json()
}

fn probability(model: &str) -> f64 {
    number(&simulate(model, &["--runs", "20000"]), "probability")
}

#[track_caller]
fn assert_all_engines_give(expected: f64, model: &str) {
    let runs = scaled("5000", "20000");
    for encoding in ["locations", "network"] {
        let answer = on(
            model,
            "crosscheck",
            &["--runs", runs, "--encoding", encoding, "--json"],
        )
        .json();
        let rows = answer["results"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|row| row["runs"].is_number());
        assert!(rows.inspect(|row| assert_estimates(row, expected)).count() >= 3);
    }
}

const LEAKY: &str = "storage custom { capacity = 200 Wh; var soc = capacity in [0, capacity]; der(soc) = power - 0.05 / h * soc }\n";

#[test]
fn self_discharge_empties_at_the_closed_form_time() {
    let model = format!("{LEAKY}profile {{ draw 30 W for uniform(2 h, 8 h) }}");
    let empty_at = 20.0 * (4.0_f64 / 3.0).ln();
    assert_all_engines_give((8.0 - empty_at) / 6.0, &model);
    let lifetime = &simulate(&model, &["--lifetime", "--runs", "1000"])["lifetime_h"];
    assert!((number(lifetime, "p05") - empty_at).abs() < 1e-7 && lifetime["p50"].is_null());
}

#[test]
fn a_limit_crossed_and_left_within_one_step_counts() {
    // x = sin t passes 0.9999 briefly at t = asin(0.9999), and is back inside at the end of the
    // step.
    let model = "storage custom { capacity = 1; var x = 0 in [-2, 0.9999]; var y = 1; der(x) = y; der(y) = -x }\nprofile { idle for uniform(1, 3) }";
    assert_all_engines_give((3.0 - 0.9999_f64.asin()) / 2.0, model);
    assert_eq!(simulate(model, &["--runs", "100"])["depleted"], 0.0);
}

#[test]
fn an_empty_custom_storage_may_rest_and_charge() {
    let model = "storage custom { capacity = 100; var soc = 0 in [0, capacity]; var wear = 0 in [0, 3]; der(soc) = power; der(wear) = 1 / h }
                 profile { idle for 1; feed 10 for 1; draw 20 for uniform(0, 2) }";
    assert_all_engines_give(0.75, model);
}

#[test]
fn a_crossing_early_in_a_very_long_step_is_found() {
    // The charge falls to 0 after ln(7) / 3e6 h, and would then settle below it.
    let model =
        "storage custom { capacity = 1; var x = 1 in [0, capacity]; der(x) = power - 3e6 / h * x }
                 profile { draw 5e5 for 1e12 }";
    let lifetime = number(
        &simulate(model, &["--lifetime", "--runs", "3"])["lifetime_h"],
        "p50",
    );
    assert!(
        (lifetime * 3e6 / 7_f64.ln() - 1.0).abs() < 1e-6,
        "{lifetime}"
    );
}

#[test]
fn a_kibam_written_out_is_the_built_in_one() {
    // The last is stiff: its time constant is a few milliseconds.
    for k in ["0.3", "1e5"] {
        let steps = "profile { (-40, uniform(1, 4)); (50, exp(0.5)); (-60, folded_normal(2, 1)) }";
        let built_in = format!(
            "storage kibam {{ capacity = 200; c = 0.6; k = {k}; initial = 80 % }}\n{steps}"
        );
        let custom = format!(
            "param c = 0.6\nparam k = {k} / h\nstorage custom {{ capacity = 200
               var a = c * 160 in [0, c * capacity]; var b = (1 - c) * 160
               der(a) = power + k * (b / (1 - c) - a / c); der(b) = -k * (b / (1 - c) - a / c) }}\n{steps}"
        );
        let [expected, found] =
            [&built_in, &custom].map(|model| simulate(model, &["--lifetime", "--runs", "2000"]));
        assert_eq!(
            (&found["depleted"], &found["overcharged"]),
            (&expected["depleted"], &expected["overcharged"])
        );
        assert!(
            (number(&found["lifetime_h"], "p50") - number(&expected["lifetime_h"], "p50")).abs()
                < 1e-6
        );
        on(&custom, "crosscheck", &["--runs", "1000"]).ok();
    }
}

#[test]
fn bad_custom_storage_is_refused_at_its_line() {
    for (members, cause) in [
        ("var x = 1 in [0, 2]; der(x) = x * power", "not affine"),
        ("var x = 1 in [0, 2]; der(x) = 1 / x", "not affine"),
        ("var x = 1 in [0, 2]", "has no flow"),
        ("var x = 3 in [0, 2]; der(x) = power", "outside its bounds"),
        ("var x = 1; der(x) = power", "no bounded variable"),
        (
            "var x = 1 Wh in [0, 2 Wh]; der(x) = power - 2 h * x",
            "expected a power",
        ),
        (
            "var x = 1 in [0, 2]; der(x) = power; when_full = clamp",
            "has no `when_full`",
        ),
    ] {
        let message = on(
            &format!("profile {{ idle for 1 }}\nstorage custom {{ capacity = 2; {members} }}"),
            "check",
            &[],
        )
        .refused(cause);
        assert!(message.contains("<stdin>:2:"), "{message}");
    }
}

/// The battery of Jongerden et al. under jobs of one minute, with lifetimes from the closed form.
#[test]
fn kibam_lifetimes_come_out_to_the_digits_known() {
    for (current, lifetimes) in [
        (250, ["4.5262", "10.8026", "21.8581"]),
        (500, ["2.0170", "4.3044", "6.5318"]),
    ] {
        for (rest, expected) in lifetimes.into_iter().enumerate() {
            let model = format!(
                "storage kibam {{ capacity = 5.5 A min; voltage = 1 V; c = 0.166; k_prime = 0.122 / min }}
                 horizon 1 h\nprofile {{ repeat forever {{ draw {current} mA for 1 min; idle for {rest} min }} }}"
            );
            assert_eq!(
                format!(
                    "{:.4}",
                    60.0 * number(
                        &simulate(&model, &["--lifetime", "--runs", "3"])["lifetime_h"],
                        "p50"
                    )
                ),
                expected
            );
        }
    }
}

#[test]
fn lifetime_and_lowest_charge_have_the_closed_form_quantiles() {
    let answer = simulate(
        &profile("draw uniform(0 W, 40 W) for 10 h"),
        &["--lifetime"],
    );
    // The power's quantile q is 40 q; it empties the battery after 100 / (40 q) hours if that is
    // under 10.
    for (key, quantile, expected) in [
        ("lifetime_h", "p05", 100.0 / 38.0),
        ("lifetime_h", "p50", 5.0),
        ("lowest_charge_wh", "p95", 80.0),
    ] {
        assert!(
            (number(&answer[key], quantile) / expected - 1.0).abs() < 0.006,
            "{answer}"
        );
    }
    assert!(answer["lifetime_h"]["p95"].is_null() && answer["lowest_charge_wh"]["p50"] == 0.0);
}

/// Integrates `a' = p + f, b' = -f` in tiny steps, holding `a` at its limit. Returns the lowest `a
/// / c`.
fn lowest_by_small_steps(steps: &[(f64, f64)]) -> f64 {
    let c = 0.5;
    let k = 0.5;
    let capacity = 100.0;
    let tick = 1e-6;

    let mut a: f64 = 25.0;
    let mut b: f64 = 25.0;
    let mut lowest = a / c;
    for (power, hours) in steps {
        for _ in 0..(hours / tick).round() as u64 {
            let flow = k * (b / (1.0 - c) - a / c);
            a = (a + (power + flow) * tick).min(c * capacity);
            b -= flow * tick;
            lowest = lowest.min(a / c);
        }
    }
    lowest
}

#[test]
fn a_clamped_kibam_dips_and_returns_within_a_step() {
    let steps = [(400.0, 0.2), (12.0, 3.5), (-60.0, 1.0)];
    let model = |last: f64| {
        let text: String = steps
            .iter()
            .map(|(power, hours)| format!("({power}, {hours}); "))
            .collect();
        format!(
            "storage kibam {{ capacity = 100; c = 0.5; k = 0.5; initial = 50; reserve = {last}; when_full = clamp }}\nprofile {{ {text} }}"
        )
    };
    let lowest = lowest_by_small_steps(&steps);
    assert!(
        (number(
            &simulate(&model(0.0), &["--lifetime", "--runs", "1"])["lowest_charge_wh"],
            "p50"
        ) - lowest)
            .abs()
            < 1e-3
    );
    assert_all_engines_give(1.0, &model(lowest + 1e-3));
    assert_all_engines_give(0.0, &model(lowest - 1e-3));
}

#[test]
fn ageing_reserve_losses_and_the_horizon_add_up() {
    // 200 Wh age to 100; 60 of them are usable; 8 W cost 10 W. So it is empty after 6 h, within the
    // horizon or not.
    let model = |horizon| {
        format!(
            "storage linear {{ capacity = 200; health = 50 %; initial = 80 %; reserve = 20 %; discharge_efficiency = 80 % }}
             horizon {horizon}\nprofile {{ draw 8 W for empirical(1, 2, 7, 9) }}"
        )
    };
    assert_all_engines_give(0.5, &model("6 h"));
    assert_all_engines_give(0.0, &model("5.99 h"));
}

#[test]
fn exactly_one_capacity_after_a_clamp_is_empty() {
    assert_all_engines_give(
        1.0,
        "storage linear { capacity = 3; when_full = clamp }\nprofile { (5, 1); (-10, 0.1); (-10, 0.2) }",
    );
}

#[test]
fn endless_devices_stop_at_the_horizon() {
    // One unit of energy per arrival of a Poisson process: ten arrivals by time 8 empty it.
    let model = "storage linear { capacity = 9.5 }\nhorizon 8 h\ndevice a { repeat forever { idle for exp(1); draw 1e6 for 1e-6 } }
                 device b { idle for 1; repeat forever { idle for 3 } }";
    assert_all_engines_give(1.0 - erlang_tail(10, 8.0), model);
    on(
        "storage linear { capacity = 1 }\nhorizon 1\nprofile { repeat forever { draw 1 for 0 } }",
        "check",
        &[],
    )
    .refused("takes no time");
}

#[test]
fn a_year_of_minutes_keeps_its_milliseconds() {
    // 525,600 pulses of 36 W for 1 ms are 5.256 Wh, beside a second device that keeps the run out
    // of vector blocks.
    let model = |capacity| {
        format!(
            "storage linear {{ capacity = {capacity} }}\nhorizon 365 d
             device radio {{ repeat forever {{ draw 36 W for 1 ms; idle for 59999 ms }} }}\ndevice other {{ idle for exp(1) }}"
        )
    };
    assert_eq!(
        [5.256, 5.256_000_1]
            .map(|capacity| number(&simulate(&model(capacity), &["--runs", "2"]), "probability")),
        [1.0, 0.0]
    );
}

#[test]
fn includes_are_relative_and_count_once() {
    let folder = Folder::with(
        "home/main.watt",
        "include \"parts/tv.watt\"\ninclude \"parts/battery.yaml\"",
    );
    folder.write(
        "home/parts/tv.watt",
        "include \"battery.yaml\"\ndevice tv { draw 20 W for uniform(0, 10) }",
    );
    folder.write(
        "home/parts/battery.yaml",
        "storage: {type: linear, capacity: 50 Wh}",
    );
    assert_estimates(
        &folder.run(&["simulate", "home/main.watt", "--json"]).json(),
        0.75,
    );
    folder
        .run(&[
            "compile",
            "home/main.watt",
            "-t",
            "dot",
            "-o",
            "home/parts/tv.watt",
        ])
        .refused("is an input");
    folder.write("home/parts/tv.watt", "include \"../main.watt\"");
    assert!(
        folder
            .run(&["check", "home/main.watt"])
            .refused("cycle")
            .contains("tv.watt:1:")
    );
}

fn with_field(model: &Sample, name: &'static str, value: &'static str) -> Sample {
    let mut changed = model.clone();
    changed.fields.retain(|(other, _)| *other != name);
    changed.fields.push((name, value));
    changed
}

#[test]
fn more_capacity_never_raises_the_probability() {
    // One seed gives both the same samples, so this holds run by run.
    for_all(60, models(), |model| {
        let [small, large] = ["50", "65"]
            .map(|capacity| probability(&with_field(&model, "capacity", capacity).text()));
        assert!(large <= small, "{}", model.text());
    });
}

#[test]
fn a_kibam_approaches_the_linear_battery() {
    for_all(40, models(), |model| {
        // An odd capacity and level avoid the ties that the least lag would break.
        let mut linear = with_field(&with_field(&model, "capacity", "61.7"), "initial", "71 %");
        linear.fields.retain(|(name, _)| !["c", "k"].contains(name));
        linear.kind = "linear";
        let kibam = Sample {
            kind: "kibam",
            ..with_field(&with_field(&linear, "c", "0.5"), "k", "1e7")
        };
        let [linear, kibam] = [linear, kibam].map(|model| {
            number(
                &simulate(&model.text(), &["--lifetime", "--runs", "2000"]),
                "probability",
            )
        });
        assert!((linear - kibam).abs() <= 1e-3, "{}", model.text());
    });
}

#[test]
fn the_way_of_writing_a_model_changes_nothing() {
    for_all(40, models(), |mut model| {
        let dump = |text: &str| on(text, "check", &["--dump", "model"]).ok();
        assert_eq!(dump(&model.yaml()), dump(&model.text()));

        let in_other_units = model
            .text()
            .replace(" (-20, ", " (-0.02 kW, ")
            .replace(", 0.1)", ", 6 min)")
            .replace(", 0.3)", ", 1080 s)")
            .replace("uniform(1, 3)", "uniform(60 min, 0.125 d)")
            .replace("capacity = 100", "capacity = 360 kJ");
        assert_eq!(probability(&in_other_units), probability(&model.text()));

        // A single device is the same as a profile.
        model.devices.truncate(1);
        let [composed, decomposed] = [true, false].map(|is_composed| {
            probability(
                &Sample {
                    is_composed,
                    ..model.clone()
                }
                .text(),
            )
        });
        assert_eq!(composed, decomposed);
    });
}

#[test]
fn a_random_start_is_uniform_over_the_cycle() {
    // An hour's mission takes 50 Wh when it overlaps the busy hour by half, which a quarter of the
    // starts do.
    let storage = "storage linear { capacity = 50 Wh }\nhorizon 1 h\n";
    for devices in [
        "profile { start = random; draw 100 W for 1 h; idle for 3 h }",
        "profile { start = random; repeat forever { repeat 3 { idle for 1 h }; repeat 4 { draw 100 W for 15 min } } }",
        "device a { start = random; idle for 3 h; draw 100 W for 1 h }\ndevice b { idle for exp(1) }",
    ] {
        assert_estimates(&simulate(&format!("{storage}{devices}"), &[]), 0.25);
    }
    let yaml = "storage: {type: linear, capacity: 50}\nhorizon: 1\nprofile: {start: random, steps: [[-100, 1], [0, 3]]}";
    assert_estimates(&simulate(yaml, &[]), 0.25);
    let rare = simulate(
        &format!("{storage}profile {{ start = random; draw 100 W for 1 h; idle for 999 h }}"),
        &["--rare"],
    );
    assert!(
        (number(&rare, "probability") / 1e-3 - 1.0).abs() < 0.15,
        "{rare}"
    );
}

#[test]
fn two_random_starts_are_independent() {
    let device =
        |name| format!("device {name} {{ start = random; draw 60 W for 1 h; idle for 1 h }}\n");
    let model = format!(
        "storage linear {{ capacity = 90 Wh }}\nhorizon 1 h\n{}{}",
        device("a"),
        device("b")
    );
    // Each takes a uniform share of 60 Wh, and two uniforms exceed 3/2 with probability 1/8.
    assert_estimates(&simulate(&model, &[]), 0.125);
    on(&model, "compile", &["--target", "modest"]).refused("cannot start at random");
    on(&model, "solve", &[]).refused("random start");
}

#[test]
fn a_random_start_needs_a_cycle_of_fixed_steps() {
    for (steps, cause) in [
        (
            "start = random; draw 1 W for exp(1)",
            "needs fixed durations",
        ),
        (
            "start = random; idle for 1; repeat forever { draw 1 W for 1 }",
            "all steps must repeat",
        ),
        ("start = random; idle for 0", "take no time"),
        ("start = late; idle for 1", "unknown start"),
        (
            "repeat 2 { start = random; idle for 1 }",
            "inside a `repeat`",
        ),
    ] {
        on(&format!("horizon 1 h\n{}", profile(steps)), "check", &[]).refused(cause);
    }
    on(&profile("start = random; idle for 1"), "check", &[]).refused("needs a horizon");
}

#[test]
fn a_brief_pulse_after_a_long_wait_keeps_its_tie() {
    assert_all_engines_give(1.0, &profile("idle for 365 d; draw 6 kW for 1 min"));
    for (initial, verb, expected) in [("0 %", "feed", 0.0), ("100 %", "draw", 1.0)] {
        let model = format!(
            "storage linear {{ capacity = 1 J; initial = {initial}; when_full = error }}\nhorizon 3650 d
             device a {{ repeat 10 {{ idle for 30 d; {verb} 100 W for 1 ms }} }}\ndevice b {{ idle for 1 h }}"
        );
        assert_all_engines_give(expected, &model);
        let bounds = on(&model, "solve", &["--json"]).json();
        assert!(
            (number(&bounds, "low")..=number(&bounds, "high")).contains(&expected),
            "{bounds}"
        );
    }
}

#[test]
fn a_fast_kibam_under_a_slow_load_empties_like_a_linear_battery() {
    let model = "storage kibam { capacity = 240 mAh; voltage = 3 V; c = 0.6; k_prime = 1 / s }
                 profile { draw 5 uA for uniform(1000 d, 3000 d) }";
    let answer = on(model, "crosscheck", &["--runs", "1000", "--json"]).json();
    answer["results"].as_array().unwrap()[..3]
        .iter()
        .for_each(|row| assert_estimates(row, 0.5));
}
