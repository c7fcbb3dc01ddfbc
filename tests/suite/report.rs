//! What the report's page and the plots say.

use wattle::{Format, Model, ReportOptions};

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
    assert_says(
        &folder.read("m.html"),
        &["even a far larger battery is overloaded"],
    );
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

/// Two days across the end of January. The load is 10 W, but 200 W at 18:00 on the first.
fn two_days() -> String {
    let mut table = "time,load (W)\n".to_owned();
    for hour in 0..48 {
        let day = if hour < 24 { "01-31" } else { "02-01" };
        let watts = if hour == 18 { 200 } else { 10 };
        table += &format!("2025-{day} {:02}:00,{watts}\n", hour % 24);
    }
    table
}

/// It fails from the starts at 17:00 and 18:00 on the first day, and then lacks 110 Wh.
const RECORDED: &str = "series load = \"load.csv\"
    storage linear { capacity = 100 Wh }
    start every 1 h
    horizon 2 h
    device town { draw load }";

#[test]
fn a_recorded_model_gets_exact_figures_and_its_calendar() {
    let folder = Folder::with("m.watt", RECORDED);
    folder.write("load.csv", two_days());
    let answer = folder.run(&["report", "m.watt", "--json"]).json();
    assert_eq!(number(&answer["capacities"][0], "capacity_wh"), 20.1);
    assert_eq!(number(&answer["capacities"][1], "capacity_wh"), 211.0);

    assert_says(
        &folder.read("m.html"),
        &[
            "runs empty within 2 h with probability 0.04167",
            "each of its 48 starts",
            "<td>4.583 Wh</td>",
            "Survival against the outage",
            "Jan, 17:00: 1 of 1 fail",
            "Feb, 17:00: 0 of 1 fail",
            "It starts on 2025-01-31 at 17:00. It runs empty after 1.45 h.",
        ],
    );
}

#[test]
fn the_library_draws_the_heat_map_alone() {
    let load = |text: &str| Model::parse_with_includes(text, Format::Watt, |_| Ok(two_days()));
    let options = ReportOptions::default();
    let map = load(RECORDED).unwrap().heat_map(&options, &()).unwrap();
    assert_eq!(map.probabilities[0][16..20], [0.0, 1.0, 1.0, 0.0].map(Some));
    assert_eq!(map.probabilities[2][17], None);
    assert!(map.svg.starts_with("<svg") && !map.svg.contains(">Mar<"));

    let fixed = load(&RECORDED.replace("start every 1 h", "")).unwrap();
    let error = fixed.heat_map(&options, &()).unwrap_err().to_string();
    assert!(error.contains("start every"), "{error}");
    assert_says(
        &fixed.report(&options, &()).unwrap().html,
        &["does not fail within 2 h"],
    );
}
