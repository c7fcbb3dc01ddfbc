//! Reading traces: every way to save one gives the same figures, or a message that names the cause.

use serde_json::Value;

use crate::support::*;

fn import(content: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
    Folder::with("trace.csv", content).run(&[&["import", "trace.csv", "--json"], flags].concat())
}

#[track_caller]
fn assert_figures(answer: &Value, expected: [f64; 3], share: f64, what: &str) {
    for (key, expected) in ["duration_h", "energy_wh", "peak_w"]
        .into_iter()
        .zip(expected)
    {
        assert!(
            (number(answer, key) / expected - 1.0).abs() < share,
            "{what}\n{key} is not {expected} in {answer}"
        );
    }
}

#[track_caller]
fn assert_reads(content: &str, flags: &[&str], expected: [f64; 3]) -> String {
    let outcome = import(content, flags);
    assert_eq!(outcome.code, 0, "{content}\n{}", outcome.stderr);
    let remarks = outcome.stderr.clone();
    assert_figures(&outcome.json(), expected, 1e-6, content);
    remarks
}

/// 1200.5 W for half an hour, then 100 W for an hour, across a midnight.
const FIGURES: [f64; 3] = [1.5, 700.25, 1200.5];
const CLEAN: &str =
    "time,power (W)\n2024-01-31 23:00:00,1200.5\n2024-01-31 23:30:00,100\n2024-02-01 00:30:00,7\n";

#[test]
fn every_way_to_save_a_trace_gives_the_same_figures() {
    let rows = |times: [&str; 3]| {
        format!(
            "time;Leistung [W]\n{};1.200,5\n{};100\n{};7\n",
            times[0], times[1], times[2]
        )
    };
    let lines: Vec<&str> = CLEAN.lines().collect();
    for text in [
        CLEAN.to_owned(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', " | ").replace('\n', "\n\n"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Kitchen plug\nSerial,1234\n,\n{CLEAN}# the end\nTotal,1307.5"),
        format!("# exported\n# {CLEAN}"),
        CLEAN.replace("1200.5", "\"1,200.5\""),
        CLEAN.replace(" (W)", "\n,W"),
        CLEAN.replace(" (W)", "").replace("1200.5", "1.2005 kW").replace(",100", ",100 W").replace(",7", ",7 W"),
        CLEAN.replace("time", "date,time").replace(" 23", ",23").replace(" 00", ",00"),
        CLEAN.replace("(W)", "(W),voltage (V),current (A),cost").replace(".5\n", ".5,230,5.2,1\n"),
        [lines[0], lines[3], lines[2], lines[1]].join("\n"),
        [lines[0], lines[2], lines[1], lines[0], lines[2], lines[3]].join("\n"),
        [lines[0], lines[1], lines[2], "2024-02-01 00:00:00,unavailable", lines[3]].join("\n"),
        rows(["31.01.2024 23:00", "31.01.2024 23:30", "01.02.2024 00:30"]),
        rows(["1/31/24 11:00 PM", "1/31/24 11:30 PM", "2/1/24 12:30 AM"]),
        rows(["01/12/2024 23:00", "01/12/2024 23:30", "01/13/2024 00:30"]),
        rows(["03/04/2024 23:00", "03/04/2024 23:30", "03/05/2024 00:30"]),
        rows(["03/04/2024 10:00", "03/04/2024 10:30", "03/04/2024 11:30"]),
        rows(["2024-03-31T01:00+01:00", "2024-03-31T01:30+01:00", "2024-03-31T03:30+02:00"]),
        rows(["23:00", "23:30", "00:30"]),
        rows(["1706742000", "1706743800", "1706747400"]),
        rows(["1706742000000", "1706743800000", "1706747400000"]),
        rows(["202401312300", "202401312330", "202402010030"]),
        rows(["0", "30", "90"]).replace("time", "t [min]"),
        "Year,Month,Day,Hour,Minute,W\n2024,1,31,23,0,1200.5\n2024,1,31,23,30,100\n2024,2,1,0,30,7".to_owned(),
        "Date,Hour,W\n2024-01-31,23,1200.5\n2024-01-31,23.5,100\n2024-02-01,0.5,7".to_owned(),
        "| mm:ss | W |\n|---|---|\n| 00:00 | 1200.5 |\n| 30:00 | 100 |\n| 90:00 | 7 |".to_owned(),
        "Duration (min),Load (W)\n30,1200.5\n60,100".to_owned(),
        "Date,Time,Half,W\n2024-01-31,11:00,PM,1200.5\n,11:30,PM,100\n2024-02-01,12:30,AM,7".to_owned(),
        "TestTime,Max power (W),Load current (A),Volts\n0d 23:00:00,9e9,120.05,10\n0d 23:30:00,9e9,10,10\n1d 00:30:00,9e9,0,10".to_owned(),
        format!("Meter,From,To,Kind\n17,2024-01-31,2024-02-01,load\n{CLEAN}"),
        "power_kw,elapsed_s\n1.2005,0\n0.1,1800\n0.007,5400".to_owned(),
        "Timestamp(ms),Current(uA),Voltage(mV)\n0,1.2005e8,10000\n1800000,1e7,10000\n5400000,0,10000".to_owned(),
        ["1200.5 1706742000", "100 1706743800", "7 1706747400"]
            .map(|end| {
                format!("devices,name=a\\ b W-power.imag.c.ELECTRICITY=3,W-power.real.c.ELECTRICITY={end}000000000\n")
            })
            .concat(),
    ] {
        assert_reads(&text, &[], FIGURES);
    }
    let accented = CLEAN.replace("time", "durée");
    let utf16: Vec<u8> = format!("\u{feff}{accented}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let legacy: Vec<u8> = accented.chars().map(|c| c as u8).collect();
    for bytes in [&utf16[..], &utf16[2..], &legacy] {
        assert_figures(
            &import(bytes, &["--time-column", "durée"]).json(),
            FIGURES,
            1e-6,
            "encoded",
        );
    }
}

#[test]
fn a_workbook_reads_like_its_csv() {
    let path = root().join("tests/data/trace.xlsx");
    assert_figures(
        &wattle(&["import", path.to_str().unwrap(), "--json"]).json(),
        FIGURES,
        1e-6,
        "workbook",
    );
    wattle(&["import", path.to_str().unwrap(), "--sheet", "Dat"]).refused("did you mean `Data`");
    import(&std::fs::read(path).unwrap()[..900], &[]).refused("no whole .xlsx");
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let series = "time,meter,W\n10:00,a,1\n10:00,b,5\n11:00,a,3\n11:00,b,5\n12:00,a,0\n12:00,b,5";
    for (text, flags, figures) in [
        (
            "time,power\n10:00,2\n11:00,1",
            &["--unit", "kW"][..],
            [1.0, 2000.0, 2000.0],
        ),
        (
            "time,power_mw\n10:00,2000\n11:00,1",
            &["--unit", "mW"],
            [1.0, 2.0, 2.0],
        ),
        (
            "time,mA\n10:00,500\n11:00,1",
            &["--voltage", "4V"],
            [1.0, 2.0, 2.0],
        ),
        (
            "time,W\n0,6\n30,1",
            &["--time-unit", "min"],
            [0.5, 3.0, 6.0],
        ),
        ("W\n6\n2", &["--step", "30min"], [1.0, 4.0, 6.0]),
        (
            "time,a (W),b (W)\n10:00,1,2\n11:00,1,2",
            &["--column", "b (W)"],
            [1.0, 2.0, 2.0],
        ),
        (
            "time;W\n10:00;1.250\n11:00;900",
            &["--decimal", "comma"],
            [1.0, 1250.0, 1250.0],
        ),
        (
            "day,W\n01/02/2024,1\n01/03/2024,1",
            &["--date-format", "mdy"],
            [24.0, 24.0, 1.0],
        ),
        (
            "day,W\n01/02/2024,1\n01/03/2024,1",
            &["--date-format", "%d/%m/%Y"],
            [696.0, 696.0, 1.0],
        ),
        (
            "day,W\n24-01-30,1\n24-01-31,1",
            &["--date-format", "ymd"],
            [24.0, 24.0, 1.0],
        ),
        (
            "at,W\n2024-01-30 10h00,1\n2024-01-30 12h00,2",
            &["--date-format", "%Y-%m-%d %Hh%M"],
            [2.0, 2.0, 2.0],
        ),
        (
            "Elapsed,W\n00:00,6\n30:00,1",
            &["--time-unit", "min"],
            [0.5, 3.0, 6.0],
        ),
        (
            "time,PV (W),Use (Wh)\n10:00,9,2\n11:00,9,1",
            &["--column", "Use"],
            [2.0, 3.0, 2.0],
        ),
        (
            "time,Current (A),Shunt voltage (mV)\n10:00,2,5\n11:00,1,3",
            &["--voltage", "4"],
            [1.0, 8.0, 8.0],
        ),
        (
            "day,slot,Wh\n2024-01-31,1,2\n2024-01-31,2,2\n2024-01-31,3,2\n2024-01-31,4,2",
            &["--step", "6h"],
            [24.0, 8.0, 1.0 / 3.0],
        ),
        (
            "s,W\n0,1\n1,1\n2,1\n0,3\n1,3\n2,3",
            &["--step", "1h"],
            [6.0, 12.0, 3.0],
        ),
        (
            "time,Wh,way\n10:00,2,Import\n11:00,1,Import\n12:00,5,Export",
            &["--where", "way=import"],
            [2.0, 3.0, 2.0],
        ),
        (
            "time,Wh\n10:00,504\n11:00,502\n12:00,501",
            &["--counter", "--invert"],
            [2.0, 3.0, 2.0],
        ),
        (series, &["--where", "meter=a"], [2.0, 4.0, 3.0]),
        (
            "time,Wh\n10:00,501\n11:00,502\n12:00,504",
            &["--counter"],
            [2.0, 3.0, 2.0],
        ),
        (
            "time,Wh\n10:00,501\n11:00,502\n12:00,504",
            &["--per-interval"],
            [3.0, 1507.0, 504.0],
        ),
    ] {
        import(text, &[]).refused(flags[0]);
        assert_reads(text, flags, figures);
    }
}

#[test]
fn damage_is_refused_at_its_line() {
    for (text, cause) in [
        (CLEAN.replace(",100", ",1O0"), "line 3: `1O0`"),
        (
            CLEAN.replace(",100", ",inf").replace('\n', "\r\n"),
            "line 3: `inf`",
        ),
        (CLEAN.replace(",100", ",1e99"), "too large"),
        (CLEAN.replace(",100", ",100,5"), "line 3: it has 3 cells"),
        (CLEAN.replace(",100", ",\"100,5\""), "another decimal mark"),
        (CLEAN.replace(",100", ",100 Wh"), "is not a power"),
        (CLEAN.replace(",100", ",\"100"), "line 3: a quote opens"),
        (
            CLEAN.replace("01-31 23:30", "02-31 23:30"),
            "line 3: `2024-02-31",
        ),
        (
            CLEAN.replace("2024-01-31 23:30:00", "noon"),
            "line 3: `noon`",
        ),
        (
            format!("{CLEAN}2024-02-30 01:00,1\n2024-02-30 02:00,1"),
            "line 5",
        ),
        ("time,W\n10:00,5".to_owned(), "--step"),
        ("time,W\n".to_owned(), "no rows of numbers"),
        ("0:3700,12000,6000".to_owned(), "ALPG"),
    ] {
        import(&text, &[]).refused(cause);
    }
}

#[test]
fn energies_fill_their_intervals_and_gaps_are_left_out() {
    let text = "time,kWh\n10:00,0.5\n10:15,0.25\n10:15,0.25\n10:30,\n14:00,0.25\n14:15,0.125";
    assert!(assert_reads(text, &[], [1.25, 1125.0, 2000.0]).contains("1 repeated row"));
    assert_eq!(import(text, &[]).json()["gaps"], 1);
    assert_reads(text, &["--invert"], [1.25, -1125.0, -2000.0]);
    assert_reads(
        "0:complex(60, 7),complex(120, 9)\n",
        &[],
        [2.0 / 60.0, 3.0, 120.0],
    );
}

#[test]
fn a_counter_survives_glitches_and_resets() {
    let values = [100, 102, 0, 106, 9999, 110, 112, 1, 3];
    let rows: String = values
        .iter()
        .zip(10..)
        .map(|(value, hour)| format!("{hour}:00,{value}\n"))
        .collect();
    let remarks = assert_reads(
        &format!("time,Wh\n{rows}"),
        &["--counter"],
        [8.0, 15.0, 2.0],
    );
    assert!(
        remarks.contains("2 glitches") && remarks.contains("1 reset"),
        "{remarks}"
    );
}

#[test]
fn a_replay_keeps_the_energy_and_stays_within_its_tolerance() {
    let watts =
        |minute: u32| f64::from(minute * 37 % 11) + if minute % 100 < 30 { 500.0 } else { 0.0 };
    let text: String = (0..1000)
        .map(|minute| format!("{}\n", watts(minute)))
        .collect();
    let energy = (0..1000).map(watts).sum::<f64>() / 60.0;
    let replay = |tolerance| {
        import(
            &text,
            &[
                "--unit",
                "W",
                "--step",
                "1min",
                "--replay",
                "--tolerance",
                tolerance,
            ],
        )
        .json()
    };
    assert_eq!(
        (&replay("10W")["steps"], &replay("0")["steps"]),
        (&20.into(), &1000.into())
    );
    for (share, probability) in [(0.99999, 1.0), (1.00001, 0.0)] {
        let model = format!(
            "storage linear {{ capacity = {} }}\n{}",
            share * energy,
            replay("2%")["model"].as_str().unwrap()
        );
        assert_eq!(
            on(&model, "simulate", &["--json", "--runs", "10"]).json()["probability"],
            probability
        );
    }
}

#[test]
fn a_name_stays_a_name_and_the_trace_is_never_overwritten() {
    let folder = Folder::with("2 kühl\"#.csv", CLEAN);
    folder
        .run(&[
            "import",
            "2 kühl\"#.csv",
            "--replay",
            "--random-start",
            "-o",
            "load.watt",
        ])
        .ok();
    folder.write(
        "model.watt",
        "storage linear { capacity = 1 }\nhorizon 1 h\ninclude \"load.watt\"",
    );
    assert!(
        folder
            .run(&["check", "model.watt", "--dump", "model"])
            .ok()
            .contains("2 kühl_#")
    );
    folder
        .run(&["import", "2 kühl\"#.csv", "-o", "./2 kühl\"#.csv"])
        .refused("is an input");
}

#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn published_traces_give_their_independent_figures() {
    let minutes = "--unit W --step 1min --column 1";
    for (file, flags, figures) in [
        (
            "tracebase_fridge.csv",
            "--unit W --column 2",
            [13.183, 646.877, 823.0],
        ),
        (
            "tracebase_washer.csv",
            "--unit W --column 2",
            [23.996, 311.022, 2139.0],
        ),
        (
            "homeassistant_history.csv",
            "--unit kWh",
            [12_835.98, 3_386_173.0, 12_294.0],
        ),
        ("shelly_em3_phaseA.csv", "", [2419.17, 509_204.7, 3858.0]),
        ("fluvius_15min.csv", "", [407.25, 17_062.0, 1012.0]),
        (
            "fluvius_15min.csv",
            "--where Register=Afname",
            [407.25, 17_062.0, 1012.0],
        ),
        (
            "lpm01a_current.csv",
            "--voltage 3.3",
            [4.717 / 3600.0, 2.427e-5, 0.0785],
        ),
        (
            "alpg/Electricity_Profile.csv",
            minutes,
            [1654.77, 554_992.55, 4645.0],
        ),
        (
            "alpg/Electricity_Profile_PVProduction.csv",
            minutes,
            [2034.53, -871_986.67, -4997.0],
        ),
        ("alpg/ten_houses.csv", minutes, [144.0, 42_173.73, 4472.0]),
        (
            "alpg/WashingMachine_Profile.txt",
            "",
            [1.2, 575.184, 2041.5],
        ),
    ] {
        let path = shared(&format!("traces/{file}"));
        let answer = wattle(
            &[
                vec!["import", &path, "--json"],
                flags.split_whitespace().collect(),
            ]
            .concat(),
        )
        .json();
        assert_figures(&answer, figures, 1e-3, file);
        assert!(
            (number(&answer["learned"], "mean_w") * figures[0] / figures[1] - 1.0).abs() < 0.03,
            "{file}"
        );
        let model = format!(
            "storage linear {{ capacity = 1; when_full = clamp }}\nhorizon 1\n{}",
            answer["model"].as_str().unwrap()
        );
        assert_eq!(on(&model, "check", &[]).stderr, "", "{file}");
    }
}

#[test]
fn what_is_read_as_it_stands_but_may_be_wrong_gets_a_warning() {
    assert!(
        import(CLEAN.replace(",100", ",-9999"), &[])
            .stderr
            .contains("line 3: -9999")
    );
    assert!(
        import("time,L1 (W),L2 (W)\n10:00,5,5\n11:00,5,5", &[])
            .stderr
            .contains("is not added")
    );
    assert!(
        import("time,Wh\n10:00,5\n10:40,2\n11:00,5\n11:55,1\n12:20,5", &[])
            .stderr
            .contains("unevenly spaced")
    );
    import(CLEAN, &["-o", "load.yaml"]).refused("load.watt");
}
