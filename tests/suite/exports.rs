//! A file is read by its own evidence, and the advice about it works.

use crate::support::*;

/// `flags` are set apart by spaces.
fn import(content: impl AsRef<[u8]>, flags: &str) -> Outcome {
    let mut arguments = vec!["import", "trace", "--json", "--replay"];
    arguments.extend(flags.split_whitespace());
    Folder::with("trace", content).run(&arguments)
}

/// Returns the remarks.
#[track_caller]
fn assert_energy(content: impl AsRef<[u8]>, flags: &str, expected: f64) -> String {
    let outcome = import(content, flags);
    let remarks = outcome.stderr.clone();
    let found = number(&outcome.json(), "energy_wh");
    let is_close = (found - expected).abs() <= 1e-5 * expected.abs();
    assert!(is_close, "{found} Wh is not {expected} Wh\n{remarks}");
    remarks
}

fn export(name: &str) -> String {
    std::fs::read_to_string(root().join("tests/data/exports").join(name)).unwrap()
}

/// The flags after `like` or `give` at the end of the first remedy that has this `flag`.
#[track_caller]
fn example<'a>(messages: &'a str, flag: &str) -> &'a str {
    let help = messages
        .lines()
        .find(|line| line.contains(flag))
        .expect(messages);
    let example = &help[help.find(flag).unwrap()..];
    example.split(';').next().unwrap()
}

/// Rewrites some cells in each row below the first `headers`.
fn edited(text: &str, separator: char, headers: usize, edit: impl Fn(&mut Vec<String>)) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    for line in &mut lines[headers..] {
        let mut cells = line.split(separator).map(str::to_owned).collect();
        edit(&mut cells);
        *line = cells.join(&separator.to_string());
    }
    lines.join("\n")
}

#[test]
fn each_export_gives_its_figures_or_names_what_it_lacks() {
    // These cannot be read without a choice by the user, or hold no load.
    let refused = ["blocks-for", "hint-keeps", "legend-below", "influx-series"];
    for line in export("expected.tsv").lines().skip(1) {
        let cells: Vec<&str> = line.split('\t').collect();
        let [name, flags, energy, duration, peak, words] = cells[..] else {
            panic!("{line}");
        };
        let content = std::fs::read(root().join("tests/data/exports").join(name)).unwrap();
        let outcome = import(content, flags);
        if refused.iter().any(|start| name.starts_with(start)) {
            outcome.refused(words);
            continue;
        }

        assert_eq!(outcome.code, 0, "{name}: {}", outcome.stderr);
        let answer = outcome.json();
        for (key, expected) in [
            ("energy_wh", energy),
            ("duration_h", duration),
            ("peak_w", peak),
        ] {
            if let Ok(expected) = expected.parse::<f64>() {
                let found = number(&answer, key);
                assert!(
                    (found / expected - 1.0).abs() < 1e-5,
                    "{name}: {key} is {found}"
                );
            }
        }
    }
}

#[test]
fn each_witness_settles_a_cyclers_sign() {
    let cycler = export("one-way-cycler-sign.txt");
    let without = |columns: &[usize]| {
        edited(&cycler, '\t', 0, |cells| {
            columns.iter().for_each(|at| _ = cells.remove(*at))
        })
    };
    let mut newest_first: Vec<&str> = cycler.lines().collect();
    newest_first[1..].reverse();

    for text in [
        without(&[6]),
        without(&[5, 4]),
        without(&[2]),
        without(&[6, 5, 4]),
        newest_first.join("\n"),
    ] {
        let found = number(&import(&text, "").json(), "energy_wh");
        assert!((found - 3.71371).abs() < 1e-3, "{found}\n{text}");
    }
    assert!(!assert_energy(&cycler, "--invert", 3.71371).contains("--invert"));
    assert_eq!(
        assert_energy(&cycler, "--keep-sign --column P/W", -3.71371),
        ""
    );

    // A file that has the right sign keeps it, and inverting it is doubted.
    let right = cycler.replace("\t-", "\t");
    assert_eq!(assert_energy(&right, "--column P/W", 3.71371), "");
    assert!(assert_energy(&right, "--invert", -3.71371).contains("leave --invert out"));
}

#[test]
fn a_draw_becomes_a_feed_only_on_two_kinds_of_evidence() {
    let charging = export("mode-word-beside-code.txt");
    let by_voltage = edited(&charging, '\t', 1, |cells| _ = cells.remove(2));
    let by_words = edited(&charging, '\t', 1, |cells| _ = cells.remove(3));
    for text in [by_voltage, by_words] {
        assert!(assert_energy(&text, "", 1.06157).contains("give --invert"));
        assert!(!assert_energy(&text, "--invert", -1.06157).contains("--invert"));
    }
}

#[test]
fn the_example_for_codes_is_the_one_that_the_voltage_bears_out() {
    let signed = export("two-way-power-sign.csv");
    for (charge, discharge) in [("1", "2"), ("2", "1")] {
        let text = edited(&signed, ';', 1, |cells| {
            let code = match cells[2].as_str() {
                "0.0" => "0",
                current if current.starts_with('-') => discharge,
                _ => charge,
            };
            cells[3] = code.to_owned();
        });
        let text = text.replace('-', "").replace("cycle number", "mode");

        let remarks = import(&text, "").stderr;
        assert!(
            !assert_energy(&text, example(&remarks, "--charging"), -3.667181).contains("warning")
        );
        let wrong = import(&text, &format!("--charging mode={discharge}"));
        assert!(wrong.stderr.contains("charging counts as a draw"));
    }
}

#[test]
fn an_example_keeps_the_whole_load_or_is_left_out() {
    let tariffs = export("hint-keeps-one-tariff.csv");
    let error = import(&tariffs, "").refused("like --where");
    assert_energy(&tariffs, example(&error, "--where"), 19132.0);
    import(tariffs.replace("take ", "take_"), "").refused("--where Register=TEXT");
    import(export("influx-series-take-turns.lp"), "").refused("--where host=TEXT");

    let table = |headings| format!("t (h),{headings}\n0,1,2,3\n1,4,5,9\n2,0,0,0\n");
    for (headings, energy) in [
        ("L1 (W),L2 (W),All (W)", 12.0),
        ("PV (W),Grid (W),Export (W)", 7.0),
    ] {
        let error = import(table(headings), "").refused("like --column");
        assert_energy(table(headings), example(&error, "--column"), energy);
    }
    let tariffs = "t (h),Empty (Wh),Day (Wh),Night (Wh)\n0,0,2,0\n1,0,0,5\n2,0,1,0\n";
    assert!(
        !import(tariffs, "")
            .refused("--column")
            .contains("like --column")
    );
}

#[test]
fn what_only_resembles_production_gets_no_advice_to_invert() {
    let rows = "2024-05-17 10:00,3,1\n2024-05-17 11:00,1,2";
    for header in [
        "time,Exported Data,Cost",
        ",Grid [kWh],Feed-in [kWh]\ntime,Meter,Meter",
        "Solar report\ntime,Meter,PV",
    ] {
        let remarks = assert_energy(format!("{header}\n{rows}"), "--column 2 --unit kWh", 4000.0);
        assert!(!remarks.contains("--invert"), "{remarks}");
    }

    let grouped = format!(",Grid [kWh],Feed-in [kWh]\ntime,Meter,Meter\n{rows}");
    assert!(assert_energy(grouped, "--column Feed-in", 3000.0).contains("--invert"));
}

#[test]
fn a_constant_a_count_or_a_second_clock_is_no_load() {
    let drone = export("empty-capacity-offered.csv");
    let with_capacities = edited(&drone, ',', 1, |cells| {
        cells[4] = "95.0".to_owned();
        cells[5] = cells[1].clone();
    });
    assert_energy(
        with_capacities.replace("remaining_", ""),
        "--time-unit us",
        3.012416,
    );

    let clocks = "time,x,y,z\n10:00,500,202405171000,3\n11:00,560,202405171100,1\n\
                  12:00,620,202405171200,7\n13:00,680,202405171300,2";
    assert_energy(clocks, "--unit Wh", 13.0);
}

#[test]
fn a_table_is_found_behind_settings_with_its_own_separator() {
    let named: String = (0..150)
        .map(|at| format!("limit_{at},1.5,{at}\n"))
        .collect();
    let steps: String = (0..150).map(|at| format!("{at},Rest,10\n")).collect();
    for settings in [named, format!("Step,Kind,Limit\n{steps}")] {
        assert_energy(
            settings + "t (h),P (W),U (V)\n0,2,4\n1,3,4\n2,0,4\n",
            "",
            5.0,
        );
    }
}

#[test]
fn nested_records_give_their_modes_to_their_readings() {
    let nested = export("nested-records.csv");
    assert_energy(nested.replace('-', ""), "", 1.613817);
    assert_energy(nested.replace(',', "\t"), "", 1.613817);
    assert_energy(nested.replace('\n', "\n  \n"), "", 1.613817);
    assert_energy(
        nested.replace("380.00\n,1,Rest", "380.00,1,Rest"),
        "",
        1.613817,
    );
}

#[test]
fn tables_that_continue_each_other_are_joined_and_others_are_named() {
    let blocks = export("blocks-for-the-same-hours.csv");
    let first = blocks.split("\n\n").next().unwrap();
    let next_day = first.replace("05-06", "05-07");
    assert_energy(format!("{first}\n{next_day}"), "", 2.0 * 10820.0);

    let other = next_day.replace("Usage(", "Export(");
    import(format!("{first}\n{other}"), "").refused("several tables");
}

#[test]
fn a_legend_gives_the_unit_however_far_below_it_stands() {
    for rows in [3, 6000] {
        let table: String = (0..rows).map(|hour| format!("{hour},900,2\n")).collect();
        let legend = "G: Global irradiance (W/m2)\nX: Pump power (kW)\n";
        for text in [
            format!("t (h),G,X\n{table}\n{legend}"),
            format!("{legend}t (h),G,X\n{table}"),
        ] {
            let remarks = assert_energy(text, "", 2000.0 * f64::from(rows - 1));
            assert!(!remarks.contains("only up to"), "{remarks}");
        }
    }
    import(
        "t (h),G,H\n0,900,3\n1,800,4\nG: 2-m irradiance (W/m2)\nH: Wind speed (m/s)",
        "",
    )
    .refused("irradiance");
    assert_energy("t (h),x\n0,2\n1,0\nUnit: kW\n", "", 2000.0);
    import("t (h),x,kind\n0,2,Charger 11 kW\n1,0,Charger 11 kW\n", "").refused("--unit");
}

#[test]
fn days_and_durations_may_be_numbers_or_negative() {
    let serial = export("spreadsheet-dates.csv");
    let rounded = edited(&serial, ',', 1, |cells| {
        cells[0] = format!("{:.5}", cells[0].parse::<f64>().unwrap())
    });
    for text in [
        serial.replace("Interval start", "x"),
        serial.replace(" (kWh)", " (kWh)\n-,kWh"),
        serial.replace(',', ";").replace('.', ","),
        rounded,
    ] {
        assert_eq!(number(&import(text, "").json(), "duration_h"), 30.0);
    }
    assert_energy("Date,Time,W\n45658,10:00,5\n45659,11:00,0", "", 125.0);
    assert_energy("45658,5\n45659,7\n45660,2\n45661,3", "--unit Wh", 17.0);
    assert_energy("Day,W\n20240531,5\n20240601,5\n20240602,0", "", 240.0);
    import("time,W\n1700000000,1\n1700000060,2\n-1e29,3", "").refused("beyond any real");
    assert_energy("t,W\n-01:00:00,5\n00:30:00,0", "", 7.5);
    assert_energy("t,W\n-1 days +23:00:00,5\n0 days 00:30:00,0", "", 7.5);
    import("time,W\n45658.25,5\n45658.5,5\n45658.75,5\n45659,0", "").refused("--time-unit");
}

#[test]
fn green_button_follows_its_schema() {
    let plain = export("green-button-no-time-period.xml");
    assert_energy(
        plain.replace("<intervalLength>3600</intervalLength>", ""),
        "",
        7201.0,
    );
    import(
        plain.replace(">12</dataQualifier>", ">8</dataQualifier>"),
        "",
    )
    .refused("a peak");

    let qualities =
        [8, 19].map(|code| format!("<ReadingQuality><quality>{code}</quality></ReadingQuality>"));
    let estimated = plain.replacen("<value>", &(qualities.concat() + "<value>"), 1);
    assert!(assert_energy(estimated, "", 7201.0).contains("estimated"));
    assert_energy(
        export("green-button-latching-register.xml").replace(">13<", ">14<"),
        "",
        6138.0,
    );
}

#[test]
fn annotated_csv_pairs_its_fields_and_still_has_its_own_columns() {
    let fields = export("influx-csv-field-as-column.csv");
    assert_energy(&fields, "", 1071.0);
    assert_energy(&fields, "--column _value --where _field=power_w", 1071.0);
    import(export("influx-csv-second-table.csv"), "--unit W").refused("--where host=TEXT");

    let replaced = "m,id=a W=5 1700000000\nm,id=a W=5 1700003600\nm,id=b W=7 1700007200\n";
    assert!(assert_energy(replaced, "", 10.0).contains("--where"));

    let row = |hour, value, field| format!(",,0,2024-05-17T{hour}:00:00Z,{value},{field}\n");
    let rows = [
        row(10, 2, "current_a"),
        row(11, 0, "current_a"),
        row(10, 12, "voltage_v"),
        row(11, 12, "voltage_v"),
    ];
    assert_energy(
        format!(",result,table,_time,_value,_field\n{}", rows.concat()),
        "",
        24.0,
    );
}

#[test]
fn the_summary_names_each_guess_and_shows_a_mean_day() {
    let hours: String = (1..=24)
        .map(|hour| format!("2024-05-17 {hour}:00,{}\n", if hour == 19 { 7 } else { 0 }))
        .collect();
    let folder = Folder::with("a.csv", format!("time (Europe/Oslo),kW\n{hours}"));
    folder.write(
        "m.watt",
        "series a = \"a.csv\"\nstorage linear { capacity = 1 }\nhorizon 1\nprofile { draw a }",
    );

    for command in [
        &["import", "a.csv", "-o", "a.watt"][..],
        &["check", "m.watt"],
    ] {
        let summary = folder.run(command).ok();
        for guess in [
            "Europe/Oslo, as the file states",
            "kW, by the heading",
            "as in the file",
            "ends at its time",
            "12 ▁▁▁▁▁▁ 18 █▁▁▁▁▁ 24 h",
        ] {
            assert!(summary.contains(guess), "no `{guess}` in\n{summary}");
        }
    }
}

#[test]
fn a_title_or_a_rating_says_nothing_of_the_readings() {
    let rows = "2025-03-10 00:00;100\n2025-03-10 01:00;100\n2025-03-10 02:00;100\n";
    let titled = format!("Generated: 2025-08-01 10:00\nStart;Energy (Wh)\n{rows}");
    assert!(!assert_energy(titled, "", 300.0).contains("--invert"));

    let rated = format!("Site;Puissance souscrite;Unite\n0000;9;kW\nHorodate;Valeur\n{rows}");
    import(rated, "").refused("--unit");
}

#[test]
fn a_pack_at_the_voltage_of_the_mains_is_a_witness_too() {
    // It sags by 2 V in every second pair of minutes, in which it gives 10 A.
    let row = |minute: u32| match minute % 4 {
        1 | 2 => format!("{},-10,118\n", 60 * minute),
        _ => format!("{},0,120\n", 60 * minute),
    };
    let rows: String = (0..=12).map(row).collect();
    assert_energy(
        format!("Time (s),Pack current (A),Pack voltage (V)\n{rows}"),
        "",
        118.0,
    );
}
