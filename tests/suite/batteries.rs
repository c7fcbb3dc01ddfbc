//! Several storages: the policies, the conditions on each charge, and `schedule`.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::support::{Folder, assert_estimates, assert_sampled, number, on, root, scaled, wattle};

const POLICIES: [&str; 5] = ["sequential", "round_robin", "fullest", "random", "parallel"];
const TWO_LINEAR: &str = "storage linear a { capacity = 60 Wh; when_full = clamp }
    storage linear b { capacity = 40 Wh; when_full = error }\n";

fn data(name: &str) -> String {
    format!("{}/tests/data/batteries/{name}", root().display())
}

fn row<'a>(answer: &'a Value, name: &str) -> &'a Value {
    let mut rows = answer["policies"].as_array().unwrap().iter();
    rows.find(|row| row["name"] == name).unwrap()
}

/// Each storage's charge at the end of the only run, and how it ended.
fn ending(model: &str, policy: &str) -> (Vec<f64>, String) {
    let folder = Folder::with("model.watt", model);
    let policy = format!("policy={policy}");
    let flags = ["--set", &policy, "--trace", "run.csv", "--trace-runs", "1"];
    folder
        .run(&[&["simulate", "model.watt"], &flags[..]].concat())
        .ok();

    let trace = folder.read("run.csv");
    let headings = trace.lines().next().unwrap().split(',');
    let last: Vec<&str> = trace.lines().last().unwrap().split(',').collect();
    let charges = headings
        .zip(&last)
        .filter(|(heading, _)| heading.ends_with("(Wh)"));
    let rounded = charges.map(|(_, cell)| (cell.parse::<f64>().unwrap() * 1e4).round() / 1e4);
    (rounded.collect(), last[last.len() - 1].to_owned())
}

fn lifetime(model: &str) -> f64 {
    number(
        &on(model, "simulate", &["--lifetime", "--json"]).json()["lifetime_h"],
        "p50",
    )
}

/// Up to three devices that only drain, as text.
fn random_loads(generator: &mut Xoshiro256PlusPlus) -> String {
    let device = |index| {
        let [watts, rounds] = [generator.random_range(10..40), generator.random_range(1..4)];
        format!(
            "device d{index} {{ repeat {rounds} {{ draw {watts} W for exp(1); idle for exp(2) }} }}\n"
        )
    };
    (0..3).map(device).collect()
}

#[test]
fn the_cases_have_their_probabilities_under_every_policy() {
    let table = std::fs::read_to_string(data("expected.tsv")).unwrap();
    let runs = scaled("10000", "100000");
    for case in ["two-jobs", "unlike"] {
        let answer = wattle(&[
            "schedule",
            &data(&format!("{case}.watt")),
            "--runs",
            runs,
            "--json",
        ])
        .json();
        let lines = table.lines().filter(|line| line.starts_with(case));
        assert_eq!(lines.clone().count(), 6);

        for line in lines {
            let cells: Vec<&str> = line.split('\t').collect();
            let found = number(row(&answer, cells[1]), "probability");
            let [expected, error] = [2, 3].map(|column| cells[column].parse().unwrap());
            assert_sampled(found, expected, runs.parse().unwrap(), error, line);
        }
    }
}

#[test]
fn the_jobs_of_jongerden_last_as_long_as_computed() {
    for (first, second, rest, minutes) in [
        (500, 250, 1, [12.3384, 12.7831, 16.2698, 16.9286, 16.8568]),
        (250, 250, 1, [22.6962, 38.9287, 38.9287, 44.7750, 40.7247]),
        (250, 250, 0, [9.0524, 11.5303, 11.5303, 12.1601, 11.9032]),
        (500, 500, 2, [12.8831, 15.9631, 15.9631, 21.8581, 18.6421]),
    ] {
        let settings =
            format!("--set first={first}mA --set second={second}mA --set rest={rest}min");
        let path = data("jongerden.watt");
        let mut command = vec!["schedule", &path, "--json", "--runs", "10"];
        command.extend(settings.split(' '));
        let answer = wattle(&command).json();

        let names = [
            "sequential",
            "round_robin",
            "fullest",
            "parallel",
            "clairvoyant",
        ];
        for (name, expected) in names.into_iter().zip(minutes) {
            let found = 60.0 * number(row(&answer, name), "lifetime_h");
            assert!(
                (found - expected).abs() < 5.1e-5,
                "{settings}, {name}: {found}"
            );
        }
        assert_eq!(
            answer["best"]["lifetime_h"],
            row(&answer, "clairvoyant")["lifetime_h"]
        );
    }
}

#[test]
fn each_policy_connects_its_own_storage() {
    let model = format!("{TWO_LINEAR}profile {{ repeat 3 {{ draw 15 W for 1 h; idle for 1 h }} }}");
    for (policy, charges) in [
        ("sequential", [15.0, 40.0]),
        ("round_robin", [30.0, 25.0]),
        ("fullest", [30.0, 25.0]),
        ("parallel", [33.0, 22.0]),
    ] {
        assert_eq!(
            ending(&model, policy),
            (charges.to_vec(), "done".to_owned()),
            "{policy}"
        );
    }
}

#[test]
fn a_storage_that_is_used_up_as_its_step_ends_makes_one_decision() {
    let storages =
        ["a", "b", "c"].map(|name| format!("storage linear {name} {{ capacity = 10 Wh }}\n"));
    let model = storages.concat() + "profile { draw 10 W for 1 h; draw 4 W for 1 h }";
    assert_eq!(ending(&model, "round_robin").0, [0.0, 6.0, 10.0]);
}

#[test]
fn the_last_to_fill_up_decides_what_becomes_of_the_surplus() {
    let model = format!("{TWO_LINEAR}profile {{ draw 70 W for 1 h; feed 100 W for 1 h }}");
    assert_eq!(ending(&model, "sequential").1, "overcharged");

    // After `a` and `b` have drained, the turn is that of `a`. One more step makes it that of `b`.
    let model = model.replace("feed 100 W", "feed 1 W for 1 h; feed 100 W");
    assert_eq!(
        ending(&model, "round_robin"),
        (vec![60.0, 40.0], "done".to_owned())
    );
}

#[test]
fn an_empty_storage_is_out_of_use_until_it_is_charged() {
    let cells = "storage kibam a { capacity = 100; c = 0.1; k_prime = 1; when_full = clamp }
        storage linear b { capacity = 50; when_full = clamp }\n";
    let steps = "draw 1 MW for 0.1 s; idle for 20 h; CHARGE; draw 2 W for 20 h";
    let model = |charge| format!("{cells}profile {{ {} }}", steps.replace("CHARGE", charge));
    assert_eq!(ending(&model("idle for 1 s"), "sequential").1, "depleted");
    assert_eq!(ending(&model("feed 1 W for 1 s"), "sequential").1, "done");
}

#[test]
fn conditions_name_one_charge_or_the_sum() {
    // The rest goes at 1 kW, so the lifetime tells when the first step has ended.
    for (condition, hours) in [
        ("a.charge <= 25 %", 4.5),
        ("b.charge < b.capacity / 2", 8.0),
        ("a.charge <= a.reserve", 6.0),
        ("charge <= 30 %", 7.0),
    ] {
        let model = format!(
            "{TWO_LINEAR}horizon 99 h\nprofile {{ draw 10 W until {condition}; draw 1 kW }}"
        );
        let expected = hours + (100.0 - 10.0 * hours) / 1000.0;
        assert!((lifetime(&model) - expected).abs() < 1e-6, "{condition}");
    }

    let at_limits =
        "profile { draw 10 W until charge <= reserve; feed 10 W until charge >= 100 % }";
    for policy in POLICIES {
        let found = ending(&format!("{TWO_LINEAR}{at_limits}"), policy);
        assert_eq!(found, (vec![60.0, 40.0], "done".to_owned()), "{policy}");
    }
}

#[test]
fn the_sum_of_kibams_in_parallel_crosses_where_one_of_twice_the_size_does() {
    let kibam = |name, capacity| {
        format!("storage kibam {name} {{ capacity = {capacity}; c = 0.3; k_prime = 0.5 }}\n")
    };
    let loads = "horizon 99 h
        profile { draw 30 W until charge <= 40 %; idle until charge >= 55 %; draw 50 W }";
    let two = format!(
        "{}{}policy parallel\n{loads}",
        kibam("a", 70),
        kibam("b", 30)
    );
    assert!((lifetime(&two) - lifetime(&(kibam("", 100) + loads))).abs() < 1e-6);
}

#[test]
fn linear_batteries_that_drain_act_as_their_sum() {
    let custom = "storage custom c { capacity = 25; var x = 25 in [0, 25]; der(x) = power }\n";
    for seed in 0..scaled(3, 20) {
        let loads = random_loads(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let flags = ["--lifetime", "--runs", "500", "--json"];
        let one = on(
            &format!("storage linear {{ capacity = 125 Wh }}\n{loads}"),
            "simulate",
            &flags,
        )
        .json();
        let named = on(
            &format!("storage linear only {{ capacity = 125 Wh }}\n{loads}"),
            "simulate",
            &flags,
        );
        assert_eq!(named.json(), one);

        for policy in POLICIES {
            let model = format!("{TWO_LINEAR}{custom}policy {policy}\n{loads}");
            let found = on(&model, "simulate", &flags).json();
            assert_eq!(found["probability"], one["probability"], "{model}");
        }
    }
}

#[test]
fn no_policy_outlasts_the_clairvoyant_schedule() {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(7);
    for _ in 0..scaled(15, 150) {
        let mut model = String::new();
        for name in ["a", "b", "c"] {
            let [capacity, c] = [
                generator.random_range(20..60),
                generator.random_range(20..80),
            ];
            model += &format!(
                "storage kibam {name} {{ capacity = {capacity}; c = {c} %; k_prime = 0.5; when_full = clamp }}\n"
            );
        }
        let steps = (0..7).map(|_| format!("({}, 1)\n", generator.random_range(-45..15)));
        model += &format!("profile {{\n{}(-500, 1) }}", steps.collect::<String>());

        let answer = on(&model, "schedule", &["--runs", "1", "--json"]).json();
        let best = number(row(&answer, "clairvoyant"), "lifetime_h");
        for policy in &POLICIES[..3] {
            assert!(
                number(row(&answer, policy), "lifetime_h") <= best * (1.0 + 1e-7),
                "{model}"
            );
        }
    }
}

#[test]
fn a_search_that_is_cut_short_stays_a_bound() {
    let model = "storage kibam a { capacity = 100; c = 0.2; k_prime = 0.1 }
        storage kibam b { capacity = 101; c = 0.2; k_prime = 0.1 }
        profile { repeat 60 { draw uniform(2.2 W, 2.3 W) for 1 h } }";
    let outcome = on(model, "schedule", &["--runs", "3", "--json"]);
    assert!(outcome.stderr.contains("cut short"), "{}", outcome.stderr);

    let answer = outcome.json();
    assert_eq!(row(&answer, "parallel")["probability"], 1.0);
    assert_eq!(row(&answer, "clairvoyant")["cut_short"], true);
    assert_eq!(row(&answer, "clairvoyant")["probability"], 0.0);
}

#[test]
fn the_best_schedule_is_drawn() {
    let folder = Folder::new();
    let text = folder
        .run(&[
            "schedule",
            &data("jongerden.watt"),
            "--plot",
            "best.svg",
            "--runs",
            "9",
        ])
        .ok();
    assert!(text.contains("lasts 16.8568 min"), "{text}");
    assert!(
        ["left", "right"]
            .iter()
            .all(|name| folder.read("best.svg").contains(name))
    );
    folder
        .run(&[
            "schedule",
            &data("two-jobs.watt"),
            "--plot",
            "no.svg",
            "--runs",
            "9",
        ])
        .refused("random");
}

#[test]
fn storages_are_set_sized_and_reported() {
    let model = format!("{TWO_LINEAR}profile {{ draw 10 W for uniform(0 h, 20 h) }}");
    let flags = ["--set", "b.capacity=90Wh", "--runs", "20000", "--json"];
    assert_estimates(&on(&model, "simulate", &flags).json(), 0.25);

    // Half of the runs need over 100 Wh.
    for (flags, least) in [(&["--storage", "b"][..], 40.0), (&[], 100.0)] {
        let answer = on(
            &model,
            "size",
            &[&["--risk", "0.5", "--json"], flags].concat(),
        )
        .json();
        assert!(
            (least..least + 4.0).contains(&number(&answer, "capacity_wh")),
            "{answer}"
        );
    }

    let page = on(&model, "report", &["--runs", "1000", "-o", "-"]);
    assert!(
        page.ok()
            .contains("bank of 2 storages (100 Wh in all, policy sequential)")
    );
}

#[test]
fn yaml_has_storages_and_a_policy() {
    let yaml = "storages:
  a: {type: linear, capacity: 60 Wh, when_full: clamp}
  b: {type: linear, capacity: 40 Wh, when_full: error}
policy: fullest
profile: [{draw: 10 W, until: b.charge <= 50 %}]";
    let watt =
        format!("{TWO_LINEAR}policy fullest\nprofile {{ draw 10 W until b.charge <= 50 % }}");
    let [from_yaml, from_watt] =
        [yaml, &watt].map(|model| on(model, "check", &["--dump", "model"]).ok());
    assert_eq!(from_yaml, from_watt);
}

#[test]
fn mistakes_and_refusals_are_named() {
    let model = |rest: &str| format!("{TWO_LINEAR}{rest}\nprofile {{ draw 1 W for exp(1) }}");
    for (rest, command, flags, cause) in [
        ("policy open", "simulate", &[][..], "wattle schedule"),
        ("policy fulest", "check", &[], "fullest"),
        ("storage linear { capacity = 1 }", "check", &[], "name each"),
        (
            "storage linear a { capacity = 1 }",
            "check",
            &[],
            "duplicate storage `a`",
        ),
        (
            "param x = a.charge",
            "check",
            &[],
            "only stand in a condition",
        ),
        ("", "simulate", &["--set", "capacity=1"], "a.capacity"),
        ("", "simulate", &["--set", "c.capacity=1"], "no storage `c`"),
        ("", "simulate", &["--unserved"], "several storages"),
        ("", "solve", &[], "several storages"),
        (
            "",
            "size",
            &["--risk", "0.1", "--storage", "c"],
            "no storage `c`",
        ),
    ] {
        on(&model(rest), command, flags).refused(cause);
    }

    let reacting = format!("{TWO_LINEAR}profile {{ draw 9 W until a.charge <= 5 Wh }}");
    let outcome = on(&reacting, "schedule", &["--runs", "9"]);
    assert!(
        outcome.stderr.contains("react to the charge"),
        "{}",
        outcome.stderr
    );
    assert!(!outcome.ok().contains("clairvoyant"));
    on(&reacting.replace("5 Wh", "b.charge"), "check", &[]).refused("two charges");
}
