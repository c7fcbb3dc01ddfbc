//! `size`, `sweep`, `report` and `--trace`.

use serde_json::Value;

use crate::support::*;

/// The risk of `composed-len3-linear` by Simpson's rule: 60 + 20 |N(1, 0.5)| + 30 U(2, 5) reaches
/// the capacity.
fn risk_by_quadrature(capacity: f64) -> f64 {
    let beyond = |uniform: f64| {
        let hours = ((capacity - 60.0 - 30.0 * uniform) / 20.0).max(0.0);
        (libm::erfc((hours - 1.0) * 2_f64.sqrt()) + libm::erfc((hours + 1.0) * 2_f64.sqrt())) / 2.0
    };
    let weight = |index: u32| {
        if index.is_multiple_of(6000) {
            1.0
        } else {
            f64::from(2 + 2 * (index % 2))
        }
    };
    (0..=6000)
        .map(|index| weight(index) * beyond(2.0 + f64::from(index) / 2000.0))
        .sum::<f64>()
        / 18_000.0
}

#[test]
fn size_is_just_above_the_value_from_quadrature() {
    for (risk, evidence) in [
        (0.1, Some("bounds")),
        (0.01, Some("bounds")),
        (1e-6, Some("bounds")),
        (1e-9, None),
    ] {
        let answer = wattle(&[
            "size",
            &case("composed-len3-linear"),
            "--risk",
            &risk.to_string(),
            "--json",
        ])
        .json();
        let capacity = number(&answer, "capacity_wh");
        assert!(
            risk_by_quadrature(capacity) <= risk && risk_by_quadrature(capacity / 1.001) > risk,
            "{answer}"
        );
        assert!(
            number(&answer, "high") <= risk
                && evidence.is_none_or(|evidence| answer["evidence"] == evidence),
            "{answer}"
        );
    }
}

#[test]
fn fresh_runs_confirm_the_size_and_fail_it_at_two_percent_less() {
    let names = [
        "decomposed-rv12-linear",
        "solar-losses-kibam",
        "composed-rv10-kibam",
        "decomposed-main-kibam",
    ];
    for name in &names[..scaled(2, 4)] {
        let capacity = number(
            &wattle(&["size", &case(name), "--risk", "1%", "--json"]).json(),
            "capacity_wh",
        );
        let risk = |share: f64| {
            wattle(&[
                "simulate",
                &case(name),
                "--set",
                &format!("capacity={}", share * capacity),
                "--seed",
                "99",
                "--runs",
                "2e6",
                "--json",
            ])
            .json()
        };
        assert!(
            number(&risk(1.0), "low") <= 0.01 && number(&risk(0.98), "low") > 0.01,
            "{name}: {capacity}"
        );
    }
}

#[test]
fn a_tiny_risk_rests_on_importance_sampling_and_says_so() {
    // A custom storage has no bounds. exp(-C / 10) is 1e-9 at C = 10 ln(1e9), and half of C is
    // there at the start.
    let model = "storage custom { capacity = 100; var x = 50 % in [0, capacity]; der(x) = power }\nprofile { draw 5 for exp(1) }";
    let answer = on(model, "size", &["--risk", "1e-9", "--json"]).json();
    assert!(
        (1.0..1.01).contains(&(number(&answer, "capacity_wh") / (10.0 * 1e9_f64.ln()))),
        "{answer}"
    );
    assert_eq!(answer["evidence"], "asymptotic");
}

#[test]
fn a_varied_parameter_may_have_two_edges() {
    // Too little runs empty and too much overcharges: the charge ends at 50 + sun - U(60, 100), and
    // peaks at 50 + sun.
    let model = "param sun = 0 W\nstorage linear { capacity = 100; initial = 50; when_full = error }\nprofile { feed sun for 1; draw 1 for uniform(60, 100) }";
    let answer = on(
        model,
        "size",
        &["--risk", "0.1", "--vary", "sun=0..2kW", "--json"],
    )
    .json();
    let [range] = &answer["ranges"].as_array().unwrap()[..] else {
        panic!("{answer}")
    };
    assert!(
        (46.0..46.1).contains(&number(range, "from"))
            && (49.9..=50.0).contains(&number(range, "to")),
        "{answer}"
    );
}

#[test]
fn a_count_is_varied_in_whole_numbers() {
    let answer = on(
        &format!("param n = 1\n{}", profile("repeat n { draw 7 for 1 }")),
        "size",
        &["--risk", "0.5", "--vary", "n=1..90", "--json"],
    )
    .json();
    assert_eq!(
        (
            number(&answer["ranges"][0], "from"),
            number(&answer["ranges"][0], "to")
        ),
        (1.0, 14.0)
    );
}

#[test]
fn an_unreachable_risk_is_explained() {
    for (model, cause) in [
        (
            profile("feed 10 for exp(1); draw 10 for 1"),
            "starts full and overcharges",
        ),
        (
            "storage linear { capacity = 100; initial = 20 Wh }\nprofile { draw 10 for exp(1) }"
                .to_owned(),
            "`initial` as a share",
        ),
    ] {
        let outcome = on(&model, "size", &["--risk", "0.01", "--json"]);
        assert!(
            outcome.code == 1 && outcome.stderr.contains(cause),
            "{outcome:?}"
        );
        assert!(serde_json::from_str::<Value>(&outcome.stdout).unwrap()["capacity_wh"].is_null());
    }
}

#[test]
fn a_sweep_is_smooth_and_right_in_every_format() {
    let folder = Folder::with("m.watt", profile("draw 100 W for exp(1)"));
    let sweep = |flags: &[&str]| {
        folder.run(
            &[
                &[
                    "sweep",
                    "m.watt",
                    "--vary",
                    "capacity=100Wh..101Wh:21",
                    "--vary",
                    "health=100%,80%",
                ],
                flags,
            ]
            .concat(),
        )
    };
    let answer = sweep(&["--json", "--plot", "p.svg"]).json();
    let rows = answer["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 42);
    for row in rows {
        assert_estimates(
            row,
            (-number(&row["values"], "capacity") * number(&row["values"], "health") / 100.0).exp(),
        );
    }
    // Neighbours differ by a tenth of the sampling error, so only common random numbers keep them
    // in order.
    assert!(
        rows.chunks(21).all(|curve| curve
            .is_sorted_by(|one, other| number(one, "probability") >= number(other, "probability")))
    );
    assert!(
        folder.read("p.svg").contains("health = 80 %")
            && folder.read("p.svg").contains("capacity (Wh)")
    );
    let csv = sweep(&["--format", "csv"]).ok();
    assert!(
        csv.starts_with(&format!(
            "capacity,health,probability,low,high,depleted,overcharged,overloaded\n100,1,{},",
            rows[0]["probability"]
        )),
        "{csv}"
    );
    assert_eq!(sweep(&[]).ok().lines().count(), 43);
}

#[test]
fn bad_grids_are_refused() {
    for (vary, cause) in [
        ("capacity=1..2kWh", "unit of the same kind"),
        ("capacity=1,5Wh", "unit of the same kind"),
        ("capacity=1..2:1", "from 2 to"),
        ("capasity=1..2", "did you mean `capacity`?"),
        ("health=50%..150%:3", "with health = 150 %"),
        ("capacity=1h,2h", "expected an energy"),
    ] {
        on(&profile("idle for 1"), "sweep", &["--vary", vary]).refused(cause);
    }
}

#[test]
fn the_curve_of_failure_rises_to_the_probability() {
    let folder = Folder::with("m.watt", profile("draw uniform(0, 40) for 10"));
    let answer = folder.run(&["report", "m.watt", "--json"]).json();
    assert_estimates(&answer, 0.75);
    let curve: Vec<[f64; 2]> = answer["failure_by_time"]
        .as_array()
        .unwrap()
        .iter()
        .map(|point| ["time_h", "probability"].map(|key| number(point, key)))
        .collect();
    assert!(curve.is_sorted_by(|one, other| one[0] <= other[0] && one[1] <= other[1]));
    assert_eq!(curve.last().unwrap()[1], number(&answer, "probability"));
    // It has failed by t if the power is above 100 / t.
    assert!(
        curve[1..]
            .iter()
            .all(|[time, failed]| (failed - (1.0 - 2.5 / time)).abs() < 0.03)
    );
    assert!(
        folder
            .read("m.html")
            .contains("wattle report m.watt --seed 1")
    );
}

#[test]
fn reports_cope_with_models_that_never_or_always_fail() {
    for name in [
        "tie-ends-full-linear",
        "tie-ends-empty-linear",
        "rare-linear",
        "charging-error-kibam",
    ] {
        let page = wattle(&["report", &case(name), "--runs", "1000", "-o", "-"]).ok();
        assert!(
            page.len() < 500_000 && !page.contains("NaN") && !page.contains("inf,"),
            "{name}"
        );
    }
    assert!(
        on(&profile("idle for exp(1)"), "report", &["-o", "-"])
            .ok()
            .contains("failed in none of")
    );
}

#[test]
fn a_trace_holds_each_switch() {
    let folder = Folder::with(
        "m.watt",
        "storage linear { capacity = 100 }\ndevice a { draw 10 for 2 }\ndevice b { idle for 1; draw 35 for 9 }",
    );
    folder
        .run(&[
            "simulate",
            "m.watt",
            "--runs",
            "1",
            "--trace",
            "t.csv",
            "--trace-runs",
            "1",
        ])
        .ok();
    let expected = "run,time_h,charge_wh,power_w,a (W),b (W),event\n1,0,100,-10,-10,0,\n1,1,90,-45,-10,-35,\n1,2,45,-35,0,-35,\n1,3.285714";
    assert!(
        folder.read("t.csv").starts_with(expected)
            && folder.read("t.csv").ends_with(",0,0,0,0,depleted\n"),
        "{}",
        folder.read("t.csv")
    );
}

#[test]
fn names_and_comments_stay_text_everywhere() {
    let names = [
        "=1+1",
        "<script>x</script>",
        "a\"]; b [c=\"\\",
        "*/ stop //",
        "@é",
        "@e",
        "int",
    ];
    let devices: String = names
        .iter()
        .map(|name| format!("  '{name}': [[-20, exp(1)]]\n"))
        .collect();
    let folder = Folder::with(
        "m.yaml",
        format!(
            "# </pre><img src=x>\nstorage: {{type: linear, capacity: 100}}\ndevices:\n{devices}"
        ),
    );
    folder.run(&["crosscheck", "m.yaml", "--runs", "500"]).ok();
    folder.run(&["compile", "m.yaml"]).ok();
    folder.run(&["report", "m.yaml", "--runs", "1000"]).ok();
    folder
        .run(&["simulate", "m.yaml", "--runs", "1", "--trace", "t.csv"])
        .ok();
    assert!(
        ["m.html", "out/m.svg"]
            .iter()
            .all(|file| !folder.read(file).contains("<script")
                && !folder.read(file).contains("<img"))
    );
    assert!(
        folder.read("t.csv").contains(",'=1+1 (W),") && folder.read("t.csv").contains(",'@é (W),")
    );
    assert!(folder.read("out/m.dot").lines().all(|line| {
        line.replace("\\\"", "").matches('"').count() % 2 == 0 && !line.contains("\"]; b [c=\"")
    }));
    for file in ["out/m.cpp", "out/m.modest"] {
        assert!(
            folder.read(file).lines().all(|line| !line.ends_with('\\')
                && !line.split("//").next().unwrap().contains("<script"))
        );
    }
}
