//! Setting a constant such as `CAPACITY` in an emitted file does what setting it in the model does.

use crate::parameters::{FILES, compiled, risk};
use crate::support::*;

/// A setting of a file's constants, and the settings of the model that mean the same.
type Change = (&'static str, &'static [&'static str]);

/// Each model with changes, every one of which moves its risk.
const MODELS: [(&str, &[Change]); 13] = [
    (
        "storage linear { capacity = 100; initial = 90 %; reserve = 10 % }
         profile { draw 100 for uniform(0, 2) }",
        &[
            ("CAPACITY=200", &["capacity=200"]),
            ("RESERVE=60,INITIAL=100", &["reserve=60", "initial=100"]),
        ],
    ),
    // A charge that only happens to equal the capacity does not follow it.
    (
        "storage linear { capacity = 100 Wh; initial = 100 Wh; when_full = error }
         profile { feed 10 for uniform(0, 2); draw 100 for uniform(0, 2) }",
        &[("CAPACITY=200", &["capacity=200"])],
    ),
    // An empty battery may rest.
    (
        "storage linear { capacity = 100; initial = 50; when_full = clamp }
         device sun { idle for 1; feed 60 for 1 }
         device lamp { idle for 2; draw 50 for uniform(0, 2) }",
        &[("INITIAL=0", &["initial=0"])],
    ),
    (
        "storage linear { capacity = 100 }
         profile { draw 50 until charge <= 40 %; draw 40 for uniform(0, 2) }",
        &[("CAPACITY=160", &["capacity=160"])],
    ),
    (
        "param size = 50 Wh
         storage linear { capacity = 2 * size; health = 80 %; initial = capacity - 5 Wh }
         profile { draw 50 until charge / capacity <= 0.5; draw 40 for uniform(0, 2) }",
        &[
            ("CAPACITY=128", &["size=80Wh"]),
            ("size=80", &["size=80Wh"]),
        ],
    ),
    // A heavier pack draws more.
    (
        "param pack = 100 Wh; param load = 20 W + pack / 5 h
         storage linear { capacity = pack }
         profile { draw load for uniform(1, 5) }",
        &[
            ("CAPACITY=300", &["pack=300Wh"]),
            ("pack=300", &["pack=300Wh"]),
        ],
    ),
    // A step that ends at the reserve is in time.
    (
        "storage linear { capacity = 100; reserve = 10 }
         profile {
           draw 50 until charge <= 30
           draw 50 until charge <= reserve
           choose { 50 % { draw 5 for 1 } }
           idle for 1
           if reserve > 20 { stop }
           draw 5 for 1
         }",
        &[("RESERVE=30", &["reserve=30"])],
    ),
    (
        "storage linear { capacity = 100; max_discharge = capacity / 2 h; self_discharge = 0.1 / h
                          discharge_efficiency = 90 % }
         profile { draw uniform(20, 80) for 1 }",
        &[
            ("CAPACITY=140", &["capacity=140"]),
            ("MAX_DISCHARGE=30", &["max_discharge=30"]),
            ("DISCHARGE_EFFICIENCY=0.4", &["discharge_efficiency=0.4"]),
        ],
    ),
    (
        "storage kibam { capacity = 100; c = 0.1; k_prime = 8 / h; reserve = 10 % }
         profile { draw 60 for uniform(0, 1.5) }",
        &[
            ("KIBAM_C=0.3", &["c=0.3"]),
            ("CAPACITY=150", &["capacity=150"]),
        ],
    ),
    (
        "storage custom { capacity = 100; var x = 80 % in [capacity / 10, capacity]
                          der(x) = power - capacity / 5 h }
         profile { draw 20 for uniform(0, 4) }",
        &[("CAPACITY=400", &["capacity=400"])],
    ),
    (
        "storage linear { capacity = 100; initial = uniform(50 %, 100 %) }
         horizon 2 h
         profile { draw 30 for 1; if charge < 80 % { draw 30 } }",
        &[
            ("CAPACITY=70", &["capacity=70"]),
            ("HORIZON=3", &["horizon=3"]),
        ],
    ),
    (
        "storage linear main { capacity = 60; reserve = 10 % }
         storage kibam spare { capacity = 40; c = 0.5; k_prime = 20 }
         profile { draw 20 until main.charge <= 50 %; draw 40 for uniform(0, 4) }",
        &[
            ("s1_main_CAPACITY=160", &["main.capacity=160"]),
            ("s2_spare_INITIAL=5", &["spare.initial=5"]),
        ],
    ),
    (
        "param pack = 50 Wh
         storage linear one { capacity = pack }
         storage linear two { capacity = pack }
         policy parallel
         profile { draw 20 until charge <= 50 %; draw 40 for uniform(0, 4) }",
        &[("s2_two_CAPACITY=150", &["two.capacity=150Wh"])],
    ),
];

#[test]
fn a_file_follows_a_constant_as_its_model_does() {
    const DIRECT_RUNS: f64 = 1e5;
    const DIRECT_ERROR: f64 = 0.007;
    let runs = scaled(1.5e3, 6e3);

    for (model, changes) in MODELS {
        let files = FILES.map(|flags| compiled(model, &flags));
        let unchanged = risk(model, DIRECT_RUNS, &[]);

        for (in_file, in_model) in changes {
            let flags: Vec<&str> = in_model.iter().flat_map(|one| ["--set", one]).collect();
            let expected = risk(model, DIRECT_RUNS, &flags);
            let is_moved = (expected - unchanged).abs() > 0.08;
            assert!(is_moved, "{in_file}: {expected}, {unchanged}\n{model}");

            for file in &files {
                let found = risk(file, runs, &["--set", in_file]);
                let what = format!("{in_file}\n{model}");
                assert_sampled(found, expected, runs, DIRECT_ERROR, &what);
            }
        }
    }
}

#[test]
fn the_satellites_thresholds_follow_its_capacity() {
    let model = std::fs::read_to_string(root().join("examples/satellite.watt")).unwrap();
    for flags in [FILES[0], FILES[3]] {
        let found = risk(&compiled(&model, &flags), 500.0, &["--set", "CAPACITY=16"]);
        assert_sampled(found, 0.176, 500.0, 0.001, &flags.join(" "));
    }
}

#[test]
fn the_time_bound_follows_the_horizon() {
    let model = format!("horizon 2 h\n{}", profile("draw uniform(0, 50) for 9 h"));
    for flags in FILES {
        let settings = ["--set", "HORIZON=4", "--property", "PFailureBounded"];
        let found = risk(&compiled(&model, &flags), 2e3, &settings);
        assert_sampled(found, 0.5, 2e3, 0.0, &flags.join(" "));
    }
}

#[test]
fn a_value_that_the_file_cannot_follow_is_refused() {
    let fixed_start = "storage linear { capacity = 100; initial = 80; reserve = 20 }
        device lamp { draw 20 for uniform(2, 6) }";
    let heavier_pack = "param cells = 10; param load = cells * 2 W
        storage linear { capacity = cells * 10 Wh }
        profile { draw load for uniform(2, 6) }";
    let bank = "storage linear a { capacity = 60 }; storage linear b { capacity = 40 }
        profile { draw 20 for uniform(2, 6) }";

    for (model, settings) in [
        (
            fixed_start,
            &["CAPACITY=70", "RESERVE=90", "POWER_lamp=5"][..],
        ),
        (heavier_pack, &["CAPACITY=200"]),
        (bank, &["CAPACITY=200"]),
    ] {
        for flags in FILES {
            let file = compiled(model, &flags);
            on(&file, "simulate", &["--runs", "1"]).ok();
            for setting in settings {
                on(&file, "simulate", &["--set", setting]).refused("automaton assumes");
            }
        }
    }
}

/// The paper's automaton guards only the upper limit where the sun outweighs the lamp.
#[test]
fn a_net_power_must_keep_its_sign_where_it_has_a_location() {
    let model = "storage linear { capacity = 100; initial = 50; when_full = clamp }
        device sun { feed 30 for 4 }
        device lamp { draw 20 for uniform(0, 4) }";
    for flags in FILES {
        let file = compiled(model, &flags);
        assert_eq!(risk(&file, 100.0, &["--set", "POWER_lamp=-25"]), 0.0);

        let outweighed = ["--set", "POWER_lamp=-55"];
        if flags[3] == "network" {
            assert_sampled(risk(&file, 2e3, &outweighed), 0.5, 2e3, 0.0, &file);
        } else {
            on(&file, "simulate", &outweighed).refused("automaton assumes");
        }
    }
}

#[test]
fn a_horizon_beside_a_series_may_only_be_lowered() {
    let model = "series load = \"load.csv\"
        storage linear { capacity = 100 Wh }
        horizon 2 h
        device meter { draw load }
        device other { draw uniform(0 W, 100 W) for 9 h }";
    let folder = Folder::with("m.watt", model);
    folder.write("load.csv", "time (h),load (W)\n0,10\n1,30\n2,50\n");

    let file = folder.run(&["compile", "m.watt", "-t", "modest"]).ok();
    let found = risk(&file, 2e3, &["--set", "HORIZON=1"]);
    assert_sampled(found, 0.1, 2e3, 0.0, &file);
    on(&file, "simulate", &["--set", "HORIZON=3"]).refused("automaton assumes");
}

#[test]
fn in_a_realyst_file_a_full_start_follows_and_a_warning_names_the_rest() {
    let file = compiled(&profile("draw 100 for uniform(0, 2)"), &["-t", "realyst"]);
    let flags = ["--set", "CAPACITY=150", "--runs", "2000", "--json"];
    let outcome = on(&file, "simulate", &flags);
    assert!(outcome.stderr.contains("only a full start follows"));
    assert_estimates(&outcome.json(), 0.25);
}
