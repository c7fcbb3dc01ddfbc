//! Fitting a KiBaM.

use crate::support::*;

fn fit(points: &[&str]) -> Outcome {
    let flags = points.iter().flat_map(|point| ["--point", point]);
    wattle(
        &["fit", "--voltage", "12V", "--json"]
            .into_iter()
            .chain(flags)
            .collect::<Vec<_>>(),
    )
}

#[track_caller]
fn assert_fit(answer: &serde_json::Value, expected: [f64; 3], share: f64) {
    for (key, expected) in ["capacity_ah", "c", "k_prime"].into_iter().zip(expected) {
        assert!(
            (number(answer, key) / expected - 1.0).abs() < share,
            "{key} is not {expected} in {answer}"
        );
    }
}

#[test]
fn a_datasheet_gives_the_exact_fit_and_the_battery_then_lasts_as_stated() {
    let answer = fit(&["100Ah@20h", "9.3A@10h", "720Wh@60min"]).json();
    assert_fit(&answer, [108.16, 0.47511, 0.67696], 2e-5);
    let model = format!(
        "{}profile {{ draw 9.3 A for 99 h }}",
        answer["model"].as_str().unwrap()
    );
    let lifetime = &on(
        &model,
        "simulate",
        &["--lifetime", "--runs", "10", "--json"],
    )
    .json()["lifetime_h"];
    assert!((number(lifetime, "p50") - 10.0).abs() < 1e-3, "{lifetime}");
}

#[test]
fn curves_of_a_known_battery_give_it_back() {
    let capacity = 10.0;
    let c = 0.6;
    let rate = 1.5;
    let folder = Folder::new();
    for (name, hours, sign) in [
        ("a", 0.25_f64, 1.0),
        ("b", 1.0, -1.0),
        ("c", 3.0, 1.0),
        ("d", 12.0, 1.0),
    ] {
        let decay = (-rate * hours).exp();
        let current = sign * capacity * rate * c / (1.0 - decay + c * (rate * hours - 1.0 + decay));
        let end = 1.0 + hours;
        folder.write(
            name,
            format!(
                "t (h),I (A),U (V)\n0,0,4\n1,{current},3.5\n{end},0,3\n{},0,3.2",
                end + 1.0
            ),
        );
    }
    let answer = folder.run(&["fit", "a", "b", "c", "d", "--json"]).json();
    assert_fit(&answer, [capacity, c, rate], 1e-5);
    assert!(
        (number(&answer, "capacity_wh") - 35.0).abs() < 1e-3
            && (number(&answer, "k") - 0.36).abs() < 1e-5
    );
    folder.write("d", "t (h),I (A),U (V)\n0,1,4\n1,-1,4\n1.9,0,4");
    folder
        .run(&["fit", "a", "b", "c", "d"])
        .refused("both charges and discharges");
}

#[test]
fn data_that_cannot_fix_a_kibam_say_why() {
    fit(&["100Ah@20h", "93Ah@10h"]).refused("three or more");
    fit(&["90Ah@20h", "93Ah@10h", "60Ah@1h"]).refused("a lower current must deliver more");
    fit(&["100Ah@20h", "100Ah@10h", "100Ah@1h"]).refused("storage linear");
    fit(&["100Ah@100h", "50Ah@30h", "49Ah@10h", "48Ah@1h", "10Ah@0.1h"])
        .refused("no KiBaM can explain");
    fit(&["100@20"]).refused("100Ah@20h");
    assert!(
        fit(&["100Ah@100h", "99Ah@50h", "96.2Ah@20h"])
            .stderr
            .contains("cannot determine k_prime")
    );
    assert_eq!(fit(&["100Ah@20h", "93Ah@10h", "60Ah@1h"]).stderr, "");
    wattle(&["fit", "--point", "1Ah@1h"]).refused("--voltage");
}

#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn published_curves_fit_or_are_refused() {
    let fit = |set: &str| {
        let files = std::fs::read_dir(shared(&format!("traces/{set}"))).unwrap();
        let files: Vec<String> = files
            .map(|file| file.unwrap().path().display().to_string())
            .collect();
        wattle(
            &["fit", "--json"]
                .into_iter()
                .chain(files.iter().map(String::as_str))
                .collect::<Vec<_>>(),
        )
    };
    let answer = fit("lfp_2Ah").json();
    assert_fit(&answer, [2.0834, 0.869, 1.83], 5e-4);
    assert!((number(&answer, "worst_residual") - 0.0016).abs() < 5e-5);
    fit("leadacid_17Ah").refused("a lower current must deliver more");
}

#[test]
fn watts_need_no_voltage() {
    let points = ["60W@20h", "1116Wh@10h", "720Wh@720W"].map(|point| ["--point", point]);
    let flags = [&["fit"], points.as_flattened()].concat();
    let answer = wattle(&[&flags[..], &["--json"]].concat()).json();
    assert!((number(&answer, "capacity_wh") / (12.0 * 108.16) - 1.0).abs() < 2e-5);
    assert!(answer["voltage"].is_null() && answer["capacity_ah"].is_null());

    let storage = wattle(&flags).ok();
    assert!(!storage.contains("voltage"), "{storage}");
    on(&(storage + "profile { idle for 1 h }"), "check", &[]).ok();
}

#[test]
fn a_known_parameter_stands_in_for_a_point() {
    let fit = |flags: &str| {
        let line = format!("fit --voltage 12V --json --point 60Ah@1h {flags}");
        wattle(&line.split(' ').collect::<Vec<_>>())
    };
    for flags in [
        "--point 100Ah@20h --capacity 108.16Ah",
        "--point 100Ah@20h --capacity 1297.92Wh",
        "--point 100Ah@20h --c 0.47511",
        "--capacity 108.16Ah --c 0.47511",
    ] {
        assert_fit(&fit(flags).json(), [108.16, 0.47511, 0.67696], 1e-3);
    }
    fit("--c 0.5").refused("two or more");
    fit("--point 100Ah@20h --capacity 90Ah").refused("more than the capacity");
    fit("--point 100Ah@20h --c 0.9").refused("no KiBaM can explain");
}
