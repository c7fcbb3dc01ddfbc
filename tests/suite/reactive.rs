//! The event loop on models that draw values once, branch and react. Expected values are closed
//! forms.

use serde_json::Value;

use crate::support::*;

const LINEAR: &str = "storage linear { capacity = 100 Wh; reserve = 10 %; when_full = error }";

/// A KiBaM with c = 1/2 and k' = 1, and the same as a custom storage.
const KIBAM: &str = "storage kibam { capacity = 100; c = 0.5; k_prime = 1; when_full = error }";
const WELLS: &str = "storage custom { capacity = 100; var a = 100 in [0, 100]; var b = 100
                     der(a) = 2 * power + (b - a) / 2; der(b) = (a - b) / 2 }";

fn simulate(model: &str, runs: &str) -> Value {
    on(model, "simulate", &["--json", "--runs", runs]).json()
}

/// How and when the one run of a model ends in which nothing is random.
#[track_caller]
fn ending(model: &str) -> (String, f64) {
    let folder = Folder::with("model.watt", model);
    let flags = ["--runs", "1", "--trace", "runs.csv", "--trace-runs", "1"];
    folder
        .run(&[&["simulate", "model.watt"], &flags[..]].concat())
        .ok();

    let trace = folder.read("runs.csv");
    let cells: Vec<&str> = trace.lines().last().unwrap().split(',').collect();
    (cells[cells.len() - 1].to_owned(), cells[1].parse().unwrap())
}

#[track_caller]
fn assert_ends(model: &str, event: &str, hours: f64) {
    let (found, time) = ending(model);
    assert!(
        found == event && (time - hours).abs() < 1e-7 * (1.0 + hours),
        "{found} at {time}, not {event} at {hours}:\n{model}"
    );
}

#[test]
fn thresholds_act_at_the_limits_before_these_fail() {
    let custom = "storage custom { capacity = 100; var soc = 100 in [10, 100]; der(soc) = power }";
    for storage in [LINEAR, custom] {
        for (steps, event, hours) in [
            ("draw 10 until charge <= 10 %; feed 30 for 3", "done", 12.0),
            (
                "draw 10 until charge < 10 %; feed 30 until charge > 100 %",
                "done",
                12.0,
            ),
            ("draw 10 for 9 until charge <= 10 %", "done", 9.0),
            (
                "draw 10 until charge <= 10 %; idle for 1; draw 1 for 1",
                "depleted",
                10.0,
            ),
            ("draw 10 until charge <= 9 %", "depleted", 9.0),
            (
                "draw 10 for 9 until charge <= 10 % and time > 20",
                "depleted",
                9.0,
            ),
            (
                "draw 7 for 3; feed 7 until charge >= 100 %; draw 30 for 3",
                "depleted",
                9.0,
            ),
            (
                "draw 7 for 3; feed 7 until charge >= 101 %",
                "overcharged",
                6.0,
            ),
        ] {
            assert_ends(&format!("{storage}\nprofile {{ {steps} }}"), event, hours);
        }
    }
}

#[test]
fn rounding_never_decides_a_condition() {
    // Each would draw for 5 h more if its last test went the other way.
    for (steps, hours) in [
        (
            "draw 0.7 until charge < 30 %; if not charge < 30 % { idle for 5 }",
            100.0,
        ),
        (
            "draw 0.7 until charge < 30 %; if charge >= 30 % { idle for 5 }",
            100.0,
        ),
        (
            "draw 0.7 until charge <= 30 %; if charge < 30 % or charge > 30 % { idle for 5 }",
            100.0,
        ),
        (
            "repeat 10 { draw 7 for 0.1 }; if charge < 93 or charge > 93 { idle for 5 }",
            1.0,
        ),
        (
            "repeat 10 { idle for 0.1 }; if time < 1 or time > 1 { idle for 5 }",
            1.0,
        ),
        ("idle until time > 2; if time <= 2 { idle for 5 }", 2.0),
        ("idle for 3 until charge < 100 %", 3.0),
        ("idle for 3 until charge <= 100 %", 0.0),
        ("draw 10 for 5; idle for 3 until charge < 50 %", 8.0),
        (
            "draw 10 until charge < 50 %; idle for 3 until charge >= 50 %",
            8.0,
        ),
        ("if 0.1 + 0.2 > 0.3 { idle for 5 }; idle for 1", 1.0),
    ] {
        assert_ends(&format!("{LINEAR}\nprofile {{ {steps} }}"), "done", hours);
    }
}

#[test]
fn devices_act_in_their_written_order_until_none_can() {
    let switch = "device switch { mode off { idle for 1; goto on }; mode on { idle for 1 } }";
    let tester = "device tester { idle for 1; if switch is on { idle for 10 } }";
    let waiter = "device waiter { idle until switch is on; idle for 3 }";
    let early = "device early { if switch is off { idle for 7 } }";

    assert_ends(&format!("{LINEAR}\n{switch}\n{tester}"), "done", 11.0);
    assert_ends(&format!("{LINEAR}\n{tester}\n{switch}"), "done", 2.0);
    assert_ends(&format!("{LINEAR}\n{waiter}\n{switch}"), "done", 4.0);
    assert_ends(&format!("{LINEAR}\n{early}\n{switch}"), "done", 7.0);
}

#[test]
fn a_threshold_that_one_device_prevents_is_not_passed_for_another() {
    let model = format!(
        "{LINEAR}
         device load {{ draw 10 for 6 }}
         device alarm {{ idle for 6 until charge < 50 %; if time < 6 {{ idle for 100 }} }}
         device generator {{ idle until charge <= 50 %; feed 20 for 1 }}"
    );
    assert_ends(&model, "done", 6.0);
}

/// After 20 W for 2 h, the height under 2 W is `58 - 2 t - (18 - 20 e^-2) e^-t`. It recovers from
/// 42.7 Wh to 50.5 Wh, and is back at 34 Wh when the step would end.
#[test]
fn a_threshold_that_is_crossed_and_recrossed_in_one_stretch_is_found() {
    let height = |time: f64| 58.0 - 2.0 * time - (18.0 - 20.0 * (-2.0_f64).exp()) * (-time).exp();
    for storage in [KIBAM, WELLS] {
        let model = |level: f64| {
            format!("{storage}\nprofile {{ draw 20 for 2; draw 2 for 12 until charge >= {level} }}")
        };
        assert_ends(&model(height(1.0)), "done", 3.0);
        assert_ends(&model(height(2.0)), "done", 4.0);
        assert_ends(&model(52.0), "done", 14.0);
    }
}

#[test]
fn power_limits_and_the_leak_apply_where_the_manual_says() {
    let storage = |fields: &str| {
        format!("storage linear {{ capacity = 100; initial = 50; when_full = error; {fields} }}")
    };
    let together = "device a { draw 0.1 for 2 }\ndevice b { idle for 1; draw 0.2 for 2 }";
    let in_turn =
        "device a { idle for 0.1; idle for 0.2; draw 9 for 1 }\ndevice b { draw 9 for 0.3 }";

    for (fields, devices, event, hours) in [
        ("max_discharge = 0.3", together, "done", 3.0),
        ("max_discharge = 0.29", together, "overloaded", 1.0),
        ("max_discharge = 10", in_turn, "done", 1.3),
        (
            "max_discharge = 10; discharge_efficiency = 0.5",
            "profile { draw 10 for 9 }",
            "depleted",
            2.5,
        ),
        (
            "max_charge = 10; charge_efficiency = 0.5",
            "profile { feed 99 for 20 }",
            "overcharged",
            10.0,
        ),
        (
            "self_discharge = 1 % / h; discharge_efficiency = 0.5",
            "profile { draw 2 for 99 }",
            "depleted",
            10.0,
        ),
        (
            "self_discharge = 1 % / h; max_discharge = 0.1",
            "profile { idle for 99 }",
            "depleted",
            50.0,
        ),
        (
            "self_discharge = 2 % / h",
            "profile { feed 1 for 99 }",
            "depleted",
            50.0,
        ),
        (
            "self_discharge = 100 % / year",
            "profile { idle for 60 week }",
            "depleted",
            4380.0,
        ),
    ] {
        assert_ends(&format!("{}\n{devices}", storage(fields)), event, hours);
    }
}

#[test]
fn drawn_values_and_branches_give_their_closed_forms() {
    let storage = "storage linear { capacity = 100 }";
    let poisson_tail = 1.0 - (-2.0_f64).exp() * (1.0 + 2.0 + 2.0 + 4.0 / 3.0);

    for (model, expected) in [
        (format!("let x = uniform(0, 1)\n{storage}\nprofile {{ repeat 2 {{ draw 100 * x for 1 }} }}"), 0.5),
        (format!("{storage}\nprofile {{ repeat 2 {{ let x = uniform(0, 1); draw 40 * x for 2 }} }}"), 0.28125),
        (format!("{storage}\nprofile {{ repeat poisson(2) {{ draw 30 for 1 }} }}"), poisson_tail),
        (format!("{storage}\nprofile {{ repeat empirical(0, 1, 4) {{ draw 30 for 1 }} }}"), 1.0 / 3.0),
        (format!("{storage}\nprofile {{ draw 100 for uniform(0, uniform(1, 2)) }}"), 1.0 - 2_f64.ln()),
        (format!("{storage}\nprofile {{ draw 100 for max(exp(1), exp(1)) }}"), 1.0 - (1.0 - (-1_f64).exp()).powi(2)),
        (format!("{storage}\nhorizon uniform(0, 4)\nprofile {{ draw 100 }}"), 0.75),
        ("storage linear { capacity = uniform(50, 150) }\nprofile { draw 70 for 1 }".to_owned(), 0.2),
        (
            "storage custom { capacity = uniform(50, 150); var x = 50 % in [0, capacity]; der(x) = power }
             profile { draw 35 for 1 }".to_owned(),
            0.2,
        ),
        (format!("{storage}\nprofile {{ mode on {{ draw 30 for 1; choose {{ 50 % {{ goto on }} }} }} }}"), 0.125),
        (format!("{storage}\nprofile {{ choose {{ 20 % {{ stop }}; 30 % {{ idle for 1 }}; else {{ draw 100 for 1 }} }} }}"), 0.5),
        (format!("let p = uniform(0, 1)\n{storage}\nprofile {{ repeat 2 {{ choose {{ p {{ draw 50 for 1 }} }} }} }}"), 1.0 / 3.0),
        (format!("{storage}\nprofile {{ draw 10 until charge <= uniform(0, 50 %); draw 20 for 1 }}"), 0.4),
    ] {
        let found = number(&simulate(&model, "20000"), "probability");
        assert_sampled(found, expected, 2e4, 0.0, &model);
    }
}

#[test]
fn many_devices_react_as_few_do() {
    let loads: String = (1..=20)
        .map(|index| {
            format!("device d{index} {{ idle for {index}; draw 1 until charge <= 45 % }}\n")
        })
        .collect();

    // By 11 h, ten of them have drawn 55 Wh. The rest stop as soon as they start.
    let model = format!("{LINEAR}\n{loads}\ndevice last {{ idle for 21; draw 7 for 9 }}");
    assert_ends(&model, "depleted", 26.0);
}

#[test]
fn runs_that_get_nowhere_are_errors_that_point_at_the_step() {
    let load = "device load { draw 10 }";
    let chatter = |low: &str, high: &str| {
        format!(
            "horizon 99\n{load}\ndevice g {{ repeat forever {{\nidle until charge {low}\nfeed 20 until charge {high}\n}} }}"
        )
    };

    for (rest, cause, place) in [
        (
            chatter("<= 50 %", ">= 50 %"),
            "no time passes",
            "feed 20 until",
        ),
        (
            chatter("< 50 %", "> 50 %"),
            "no time passes",
            "feed 20 until",
        ),
        (
            chatter("<= 50", ">= 50.0000003"),
            "so fast",
            "feed 20 until",
        ),
        (
            "horizon 9\nprofile {\nrepeat forever { if charge < 50 % { idle for 1 } } }".to_owned(),
            "no time passes",
            "repeat forever",
        ),
        (
            "horizon 9\nlet d = empirical(0, 1)\nprofile {\nrepeat forever { idle for d * 1 } }"
                .to_owned(),
            "no time passes",
            "repeat forever",
        ),
        (
            "profile { draw 1 for 1\nidle until charge <= 20 % }".to_owned(),
            "waits for ever",
            "idle until",
        ),
        (
            "profile {\nmode a { idle for 1; if charge > 50 % { goto a } } }".to_owned(),
            "has not ended",
            "goto a",
        ),
        (
            format!(
                "let x = uniform(1e17, 1e18)\nprofile {{\ndraw 1 for x{} }}",
                " * x".repeat(20)
            ),
            "not a finite number",
            "draw 1 for",
        ),
    ] {
        for storage in [LINEAR, KIBAM] {
            let message =
                on(&format!("{storage}\n{rest}"), "simulate", &["--runs", "20"]).refused(cause);
            assert!(message.contains(place), "{message}");
        }
    }
}
