//! What the report's page and the plots say.

use crate::support::*;

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for words in phrases {
        assert!(text.contains(words), "no `{words}`");
    }
}

#[test]
fn the_page_names_its_question_and_recommends_capacities() {
    // It needs 10 W times an exponential time of mean 10 h, up to the horizon.
    let model = "storage linear { capacity = 50 Wh }
        horizon 4 d
        profile { draw 10 W for exp(mean = 10 h) }";
    let folder = Folder::with("m.watt", model);
    let command = [
        "report",
        "m.watt",
        "--set",
        "capacity=300Wh",
        "--runs",
        "1e4",
        "--json",
    ];
    let answer = folder.run(&command).json();

    let capacities = answer["capacities"].as_array().unwrap();
    assert_eq!(capacities.len(), 3);
    for (row, risk) in capacities.iter().zip([0.1, 0.01, 0.001]) {
        let ratio = number(row, "capacity_wh") / (-100.0 * f64::ln(risk));
        assert!((0.995..1.03).contains(&ratio), "{row}");
    }

    let page = folder.read("m.html");
    assert_says(
        &page,
        &[
            "With capacity=300Wh, this 300 Wh battery runs empty within 4 d with probability 0.0",
            ">profile.power</text>",
        ],
    );
    assert!(!page.contains("share of the energy"), "a table of one row");
}

#[test]
fn no_capacity_is_recommended_against_overloads() {
    let model = "storage linear { capacity = 1 kWh; max_discharge = 95 W }
        profile { draw uniform(0 W, 100 W) for 1 h }";
    let folder = Folder::with("m.watt", model);
    let answer = folder
        .run(&["report", "m.watt", "--runs", "1000", "--json"])
        .json();

    // One run in twenty is overloaded, so a risk of 10 % needs 90 Wh.
    assert!((89.5..91.5).contains(&number(&answer["capacities"][0], "capacity_wh")));
    assert!(answer["capacities"][1]["capacity_wh"].is_null());
    assert_says(&folder.read("m.html"), &["still is overloaded"]);
}

#[test]
fn time_ticks_in_days_and_panels_share_a_unit() {
    let model = "storage linear { capacity = 300 kWh }
        horizon 72 h
        device oven { draw uniform(4 kW, 5 kW) for 72 h }
        device lamp { draw 10 W for 72 h }";
    let page = on(model, "report", &["--runs", "100", "-o", "-"]).ok();
    assert_says(&page, &["time (d)", "oven draws (kW)", "lamp draws (kW)"]);
    assert!(page.contains(r#"x="33.33%" y="100%" dy="22" text-anchor="middle">1<"#));
}

#[test]
fn a_logarithmic_sweep_says_what_it_hides() {
    let folder = Folder::with("m.watt", profile("draw 100 W for uniform(0, 2)"));
    let sweep = [
        "sweep",
        "m.watt",
        "--vary",
        "capacity=100,150,250",
        "--runs",
        "1000",
    ];
    folder
        .run(&[&sweep[..], &["--plot", "p.svg", "--log"]].concat())
        .ok();

    let plot = folder.read("p.svg");
    assert_says(&plot, &["No run failed at 1 of the 3 points"]);
    let marks = |class: &str| {
        let path = plot
            .lines()
            .find(|line| line.contains(&format!("\"line {class}")));
        path.unwrap().matches('M').count()
    };
    assert_eq!((marks("dots"), marks("whiskers")), (2, 3));
}

#[test]
fn a_long_sweep_gets_fewer_runs_and_says_so() {
    // Each run is costed at its million steps, though it fails at the first.
    let model = profile("repeat 500000 { draw 200 W for 1 h; feed uniform(0, 1) for 1 h }");
    let outcome = on(&model, "sweep", &["--vary", "capacity=10,20", "--json"]);
    assert!(outcome.stderr.contains("ask for more with --runs"));
    assert!(number(&outcome.json()["rows"][0], "runs") < 1e4);
}
