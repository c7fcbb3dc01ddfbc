//! Traces that are easy to misread: each gives its true figures, or a message that names the flag.

use wattle::ImportOptions;

use crate::support::*;

/// `flags` has commas between its words.
fn import(text: &str, flags: &str) -> Outcome {
    let mut arguments = vec!["import", "trace.csv", "--json"];
    arguments.extend(flags.split(',').filter(|word| !word.is_empty()));
    Folder::with("trace.csv", text).run(&arguments)
}

/// Returns the remarks.
#[track_caller]
fn assert_reads(text: &str, flags: &str, energy_wh: f64, duration_h: f64) -> String {
    let outcome = import(text, flags);
    assert_eq!(outcome.code, 0, "{text}\n{}", outcome.stderr);
    let remarks = outcome.stderr.clone();
    let answer = outcome.json();
    for (key, expected) in [("energy_wh", energy_wh), ("duration_h", duration_h)] {
        let found = number(&answer, key);
        let is_close = (found - expected).abs() <= 1e-5 * expected.abs();
        assert!(is_close, "{text}\n{key} is {found}, not {expected}");
    }
    remarks
}

fn export(name: &str) -> String {
    std::fs::read_to_string(root().join("tests/data/traces").join(name)).unwrap()
}

/// A table with a row for each hour from 10:00, and these cells after the time.
fn hourly(headings: &str, rows: &[&str]) -> String {
    let mut text = format!("time,{headings}\n");
    for (hour, cells) in (10..).zip(rows) {
        text += &format!("2024-05-17 {hour}:00,{cells}\n");
    }
    text
}

#[test]
fn exports_give_their_true_figures() {
    for (name, flags, energy_wh, duration_h) in [
        ("watt-hr-read-as-watts.txt", "", 21.6, 3.0),
        ("step-clock-taken-for-time.csv", "", 7.275, 3.05),
        (
            "idle-counter-read-per-interval.csv",
            "--column,Import kWh",
            0.0,
            2.75,
        ),
        ("charge-counted-as-draw.txt", "", 4.125, 2.25),
        ("production-becomes-draw.csv", "--invert", -19461.0, 24.0),
        ("month-column-ignored.csv", "", 21862.0, 48.0),
        ("end-stamped-power.csv", "", 5367.5, 6.0),
        ("two-resolutions.csv", "--column,2", 16104.0, 6.0),
        (
            "tariffs-need-a-sum.csv",
            "--column,2,--column,3",
            15440.0,
            24.0,
        ),
        ("stated-unit-missed.csv", "", 8790.0, 12.0),
        ("irradiance-taken-for-watts.csv", "", 6797.0, 12.0),
        (
            "index-or-id-offered-as-load.csv",
            "--unit,W,--step,1min",
            85.53265,
            0.5,
        ),
        ("last-row.csv", "--replay,--random-start", 7300.0, 24.0),
    ] {
        assert_reads(&export(name), flags, energy_wh, duration_h);
    }
}

#[test]
fn a_unit_is_read_however_it_is_spelled() {
    let rows = ["3", "1", "2"];
    for (headings, energy_wh, duration_h) in [
        (
            "Watt-hr|W-hrs|Whr|Energy/W.h|Wattstunden|VerbruikWh|In/Out Watt hours",
            6.0,
            3.0,
        ),
        (
            "kW-hr|KWHRS|kW*h|usageKWh|gridImportkWh|USAGEKWH|L1Kwh|kilowattuur",
            6e3,
            3.0,
        ),
        ("LoadW|SystemW|HouseWatts", 4.0, 2.0),
        (
            "NetDemandKw|ACPowerKW|activePowerkW|Load (kW) hour value",
            4e3,
            2.0,
        ),
    ] {
        for heading in headings.split('|') {
            assert_reads(&hourly(heading, &rows), "", energy_wh, duration_h);
        }
    }
    let signs = hourly("Price,UseKwh,Cost\n,$,-,$", &["1,3,1", "1,1,1"]);
    assert_reads(&signs, "", 4e3, 2.0);
    assert_reads(&hourly("mA-hr", &rows), "--voltage,2V", 0.012, 3.0);
    for heading in ["Usage (kW/h)", "Watt-sec", "GridkW"] {
        import(&hourly(heading, &rows), "").refused("--unit");
    }
}

#[test]
fn a_preamble_gives_the_unit_of_the_readings_but_not_of_its_own_numbers() {
    let table = hourly("value", &["3", "1", "2"]);
    for preamble in [
        "Meter,4711\nUnit,kWh",
        "# Einheit: kWh",
        "System size: 5 kW\nAll values in kWh",
        "Hourly consumption (kWh)\nUnit price: 0.31 EUR/kWh",
    ] {
        assert_reads(&format!("{preamble}\n{table}"), "", 6000.0, 3.0);
    }
    for preamble in [
        "System size: 5 kW",
        "Total (kWh): 6",
        "Unit: kW\nUnit: kWh",
        "Flat: Unit A",
    ] {
        import(&format!("{preamble}\n{table}"), "").refused("--unit");
    }
}

#[test]
fn an_index_an_id_a_price_or_an_irradiance_is_never_the_load() {
    for heading in [
        "Sun (W/m^2)",
        "G [W m-2]",
        "Globalstrahlung (W)",
        "Rate (p/kWh)",
        "Tarif ct/kWh",
        "SpotPriceKwh",
        "Strompreis",
        "MeterId",
        "Account Number",
    ] {
        let text = hourly(&format!("{heading},x"), &["7,3", "9,1", "5,2"]);
        import(&text, "").refused("which unit `x`");
        assert_reads(&text, "--unit,W", 4.0, 2.0);
    }

    let text = hourly(
        "n,who,x",
        &["1,8812345,3", "2,8812345,1", "3,8812345,2", "4,8812345,2"],
    );
    assert_reads(&text, "--unit,W", 6.0, 3.0);
    assert_reads(
        ",0,\n0,5,\n1,3,\n2,8,\n3,2,",
        "--unit,W,--step,1h",
        18.0,
        4.0,
    );
    assert_reads("1,5\n2,3\n3,8\n4,2", "--unit,W,--step,1h", 18.0, 4.0);
}

#[test]
fn an_idle_counter_is_not_taken_for_the_energy_of_each_interval() {
    for rows in [["871.4"; 4], ["871.4", "871.4", "871.5", "871.5"]] {
        import(&hourly("Bezug (kWh)", &rows), "").refused("--counter");
    }
    import(&hourly("Total Wh", &["12"; 4]), "").refused("--counter");
    assert!(assert_reads(&hourly("Wh", &["12"; 4]), "", 48.0, 4.0).contains("--counter"));

    // A steady use stands beside its own running total.
    let text = hourly("Use (Wh),Sum (Wh)", &["5,105", "5,110", "5,115", "5,120"]);
    assert_reads(&text, "--column,Use", 20.0, 4.0);
}

#[test]
fn the_clock_of_the_whole_test_counts() {
    let rows = "0,0,2\n1800,0.5,2\n3600,1,2\n900,1.25,4\n2700,1.75,4\n3600,2,0";
    for headings in ["Step (Sec),Test (h),W", "Zeit [s],Dauer [h],W"] {
        assert_reads(&format!("{headings}\n{rows}"), "", 5.5, 2.0);
    }
    let dated = "Time,Date Time,W\n0:00:00,2024-05-17 10:00,2\n0:30:00,2024-05-17 10:30,2\n\
                 0:00:00,2024-05-17 11:00,4\n0:20:00,2024-05-17 11:20,4\n\
                 0:40:00,2024-05-17 11:40,0";
    assert_reads(dated, "", 2.0 + 8.0 / 3.0, 5.0 / 3.0);

    // The first step outlasts the rows from which the columns are chosen.
    let mut long = "Step time (s),Test time (s),W\n".to_owned();
    for second in 0..=7200 {
        long += &format!("{},{second},3\n", second % 6000);
    }
    assert_reads(&long, "", 6.0, 2.0);
}

#[test]
fn times_that_need_much_sorting_or_are_mostly_gaps_are_doubted() {
    let steps = "t (h),W\n0,1\n2,1\n4,1\n6,1\n8,1\n0.5,3\n2.5,3\n4.5,3";
    import(steps, "").refused("--time-column");
    assert!(assert_reads(steps, "--time-column,1", 17.0, 8.0).contains("warning"));

    let sparse = "time,Wh\n2024-01-02 10:00,3\n2024-01-02 11:00,1\n2024-02-02 10:00,2\n\
                  2024-02-02 11:00,1";
    assert!(assert_reads(sparse, "", 7.0, 4.0).contains("--date-format"));
}

#[test]
fn a_column_of_modes_gives_the_sign() {
    for [charge, rest, discharge] in [
        ["C", "R", "D"],
        ["CC_Chg", "Rest", "CC_DChg"],
        ["Charging", "Full", "Discharging"],
        ["Laden", "Pause", "Entladen"],
    ] {
        let table = |charging: i32, discharging: i32| {
            let rows = [
                format!("{charge},{charging},4,1"),
                format!("{rest},0,4,4"),
                format!("{discharge},{discharging},3,2"),
                format!("{rest},0,3,9"),
            ];
            hourly(
                "what,Amps,Volts,Watt-hr",
                &rows.each_ref().map(String::as_str),
            )
        };
        for (charging, discharging) in [(1, 3), (1, -3), (-1, 3)] {
            assert_reads(&table(charging, discharging), "", 5.0, 3.0);
        }
        assert_reads(&table(1, -3), "--invert", 5.0, 3.0);
        import(&table(1, 3), "--column,Watt-hr").refused("--where");
    }

    // A house draws while its battery charges, and a phase is no mode.
    let house = hourly(
        "Load (W),Battery",
        &["2,Charging", "3,Discharging", "0,Idle"],
    );
    assert_reads(&house, "", 5.0, 2.0);
    assert_reads(&hourly("W,Grade", &["2,C", "3,D", "0,A"]), "", 5.0, 2.0);
}

#[test]
fn production_that_counts_as_a_load_names_the_flag() {
    let titled = format!("Solar report\n{}", hourly("W", &["3", "1"]));
    for text in [titled, hourly("W,kind", &["3,Generation", "1,Generation"])] {
        assert!(assert_reads(&text, "", 3.0, 1.0).contains("--invert"));
    }
    for heading in [
        "PV (W)",
        "Solarertrag [W]",
        "PowerGeneratedW",
        "Feed-in (W)",
    ] {
        let text = hourly(heading, &["3", "1", "2"]);
        assert!(
            assert_reads(&text, "", 4.0, 2.0).contains("--invert"),
            "{heading}"
        );
        assert!(!assert_reads(&text, "--invert", -4.0, 2.0).contains("--invert"));
    }
}

#[test]
fn a_month_and_a_day_need_no_year() {
    for (text, hours) in [
        ("Month,Day,Hour,W\n2,28,23,2\n2,28,24,2\n3,1,1,2", 2.0),
        ("Month,Day,Hour,W\n2,28,23,2\n2,29,12,2\n3,1,1,2", 26.0),
        ("Monat;Tag;Stunde;W\n12;31;23;2\n1;1;0;2\n1;1;1;2", 2.0),
        ("Day,Month,Time,W\n30,Apr,10:00,2\n1,May,11:00,2", 25.0),
        (
            "Month (1-12),Day of month,Hour of day,W\n1.0,31.0,23,2\n2.0,1.0,5,2",
            6.0,
        ),
        (
            "Date/Time,W\n 01/31  23:00:00,2\n 01/31  24:00:00,2\n 02/01  01:00:00,2",
            2.0,
        ),
        ("Datum,Zeit,W\n31.01.,23:00,2\n02.02.,00:00,2", 25.0),
        ("Date,Time,W\n31-Jan,22:00,2\n02-Feb,05:00,2", 31.0),
        ("Date,Hour,W\n3/4,23,2\n3/5,2,2", 3.0),
        ("mes,dia,W\n3,2,2\n3,1,2\n2,28,2", 48.0),
    ] {
        assert_reads(text, "", 2.0 * hours, hours);
    }
    import("Date,Hour,W\n3/4,23,2\n5/6,2,2", "").refused("--date-format");
    import("Day,Hour,W\n31,22,1\n31,23,1\n1,0,1\n1,1,1", "").refused("--step");
    import("Month,Day,W\n4,29,1\n4,30,1\n4,31,1\n4,31,1\n5,1,1", "").refused("line 4");
}

#[test]
fn the_mean_power_of_an_interval_fills_it() {
    let rows = "10:30,4\n11:00,2\n11:30,8";
    for headings in [
        "Period ending,W",
        "Zeit bis,Leistung (W)",
        "IntervalEnd,AvgW",
        "Interval start,W",
        "Times mark the end of each interval\ntime,W",
    ] {
        assert_reads(&format!("{headings}\n{rows}"), "", 7.0, 1.5);
    }
    assert_reads("From,To,W\n10:00,11:00,4\n11:00,12:00,2", "", 6.0, 2.0);

    // The intervals shorten, and the power belongs to the one before its time.
    let changing = "End,W\n10:00,1\n11:00,1\n12:00,1\n13:00,8\n13:15,4\n13:30,4";
    assert_reads(changing, "", 13.0, 4.5);
}

#[test]
fn a_sparse_column_keeps_its_own_resolution() {
    let answer = import(&export("two-resolutions.csv"), "--column,2").json();
    assert_eq!(number(&answer, "peak_w"), 2955.0);

    let text = hourly("Wh,other (Wh)", &[",1", "6,2", ",1", "2,3", ",1", "4,2"]);
    assert_eq!(number(&import(&text, "--column,2").json(), "peak_w"), 3.0);

    // A tariff that is off for a while has no coarser resolution.
    let text = hourly("Wh,other (Wh)", &["6,", "2,", ",1", ",3", ",1", ",2"]);
    assert_reads(&text, "--column,2", 8.0, 6.0);
}

#[test]
fn a_replayed_cycle_keeps_its_last_row_unless_that_closes_it() {
    let cycle = "--replay,--random-start";
    assert_reads("t (min),W\n0,1\n30,1\n60,8", cycle, 5.0, 1.5);
    assert_reads("t (h),W\n0,1\n12,2\n24,1", cycle, 36.0, 24.0);
    assert_reads("t (d),W\n0,1\n1,2\n2,4", cycle, 168.0, 72.0);
    assert!(assert_reads("t (h),W\n0,1\n2,2\n3,9", cycle, 4.0, 3.0).contains("--step"));
}

#[test]
fn columns_add_up_whatever_their_unit_and_kind() {
    let text = hourly(
        "L1 (W),L2 (kW),Pump (A),Export total (Wh),bare",
        &["100,0.2,1,50,7", "300,0.1,2,60,7", "0,0.9,0,90,7"],
    );
    assert_reads(&text, "--column,L1,--column,L2", 700.0, 2.0);
    assert_reads(&text, "--column,L1,--column,Pump,--voltage,10V", 430.0, 2.0);
    assert_reads(&text, "--column,L1,--column,bare,--unit,kW", 14400.0, 2.0);
    assert_reads(&text, "--column,L1,--subtract,Export,--counter", 360.0, 2.0);
    assert!(assert_reads(&text, "--column,2,--column,5", 440.0, 2.0).contains("--subtract"));
    let phases = import(&text, "--column,L1,--column,L2").json();
    assert_eq!(number(&phases, "peak_w"), 900.0);

    import(&text, "--column,L1,--subtract,2").refused("given twice");
    import(&text, "--column,L1,--subtract,L9").refused("give --subtract its number");

    // The energies cover an hour more than the powers, and the load is what is not subtracted.
    let mixed = hourly("Import (W),Export (Wh)", &["10,3", "20,1", "30,2"]);
    assert!(assert_reads(&mixed, "--subtract,Export", 24.0, 3.0).contains("counts as zero"));

    let mut options = ImportOptions::default();
    options.reading.added_columns = vec!["L1".to_owned(), "L2".to_owned()];
    options.reading.subtracted_columns = vec!["Export".to_owned()];
    let imported = wattle::import("sum.csv", text.as_bytes(), &options, &()).unwrap();
    assert!((imported.summary.energy_wh - 660.0).abs() < 1e-9);
}

/// An hour of charging at 4 W and one of discharging at 9 W, with no sign.
fn cycler(heading: &str, [charge, discharge, rest]: [&str; 3]) -> String {
    let rows = [
        format!("1,4,{charge}"),
        format!("3,3,{discharge}"),
        format!("0,3,{rest}"),
    ];
    let headings = format!("Amps,Volts,{heading}");
    hourly(&headings, &rows.each_ref().map(String::as_str))
}

#[test]
fn modes_in_other_letters_and_languages_give_the_sign() {
    for modes in [
        ["L", "E", "P"],
        ["C_CC", "D_CC", "R"],
        ["恒流充电", "恒流放电", "搁置"],
        ["OL CHRG", "OB DISCHRG", "OL"],
    ] {
        assert_reads(&cycler("Step Name", modes), "", 5.0, 2.0);
    }
}

#[test]
fn modes_that_cannot_be_told_name_the_flag() {
    for (heading, modes) in [
        ("MD", ["1", "2", "0"]),
        ("is_charging", ["True", "False", "False"]),
        ("Status", ["Bulk", "Discharging", "Off"]),
    ] {
        let text = cycler(heading, modes);
        assert!(assert_reads(&text, "", 13.0, 2.0).contains("--charging"));
        let flags = format!("--charging,{heading}={}", modes[0]);
        assert!(!assert_reads(&text, &flags, 5.0, 2.0).contains("--charging"));
        import(&text, "--charging,4=7").refused("--charging");
    }
    let device = cycler("State", ["sleep", "active", "off"]);
    assert!(!assert_reads(&device, "", 13.0, 2.0).contains("--charging"));
}

#[test]
fn the_voltage_shows_that_a_positive_current_charges() {
    let text = hourly("Amps,Volts", &["1,4", "-3,3", "0,3"]);
    assert!(assert_reads(&text, "", -5.0, 2.0).contains("--invert"));
    assert!(!assert_reads(&text, "--invert", 5.0, 2.0).contains("--invert"));
}

#[test]
fn powers_that_are_blank_in_turn_are_zero_there() {
    let grid = hourly("In (W),Out (W)", &["10,", ",3", "20,", ",4", ",0"]);
    assert_reads(&grid, "--column,2,--subtract,3", 23.0, 4.0);
    let tariffs = hourly("HT (W),NT (W)", &["10,", "20,", ",3", ",4", ",0"]);
    assert_reads(&tariffs, "--column,2,--column,3", 37.0, 4.0);

    // Two sensors that report in turn both go on drawing.
    let phases = hourly("L1 (W),L2 (W)", &["10,", ",3", "20,", ",4", "0,"]);
    assert_reads(&phases, "--column,2,--column,3", 70.0, 4.0);
}

#[test]
fn the_last_of_mean_powers_counts_and_a_replay_tells_of_a_short_day() {
    assert_reads(&hourly("Average power (W)", &["1", "2", "4"]), "", 7.0, 3.0);
    let day = "t (h),W\n0,1\n8,2\n16,4";
    assert!(assert_reads(day, "--replay", 24.0, 16.0).contains("--random-start"));
}

#[test]
fn spaces_in_a_time_do_not_set_columns_apart() {
    for times in [
        ["Jan 31 23:00", "Feb 1 00:00", "Feb 1 01:00"],
        ["Jan 31 23:00:00", "Feb 1 00:00:00", "Feb 1 01:00:00"],
        ["31.01. 23:00", "01.02. 00:00", "01.02. 01:00"],
        ["2024-01-31 23", "2024-02-01 00", "2024-02-01 01"],
        ["1/31/2024 11 PM", "2/1/2024 12 AM", "2/1/2024 1 AM"],
        ["20240131:23", "20240201:00", "20240201:01"],
    ] {
        let [first, second, third] = times;
        let text = format!("time,power (W)\n{first},100\n{second},200\n{third},0\n");
        assert_reads(&text, "", 300.0, 2.0);
        assert_reads(&format!("{text}Total,300\n"), "", 300.0, 2.0);
    }
    import("time,W\nweek 3 10:00,1\nweek 3 11:00,2\n", "").refused("--date-format");
}

#[test]
fn a_day_may_be_cut_into_ranges_of_hours_or_numbered_periods() {
    let hours = "Fecha;Hora;W\n17/05/2024;22-23;1\n17/05/2024;23-00;2\n18/05/2024;00-01;4";
    assert_reads(hours, "", 7.0, 3.0);
    let periods = "Date,Period,W\n2024-05-17,47,2\n2024-05-17,48,4\n2024-05-18,1,8";
    assert_reads(periods, "", 7.0, 1.5);
}

#[test]
fn doubtful_energies_and_signs_are_reported() {
    let steps = [["0"; 5], ["4"; 5], ["7"; 5]].concat();
    assert!(assert_reads(&hourly("Wh", &steps[1..]), "", 55.0, 14.0).contains("--counter"));

    let doubled = ["5", "1", "7", "2", "6", "3"]
        .map(|energy| [energy; 2])
        .concat();
    assert!(assert_reads(&hourly("Wh", &doubled), "", 48.0, 12.0).contains("in 2 rows"));

    let sessions = "Start,End,Wh\n08:00,08:30,5\n10:00,10:30,2\n12:00,12:30,4";
    assert!(assert_reads(sessions, "", 11.0, 6.0).contains("pause"));

    let signed = hourly("In (W),Out (W)", &["5,-1", "5,-1"]);
    assert!(assert_reads(&signed, "--column,2,--subtract,3", 6.0, 1.0).contains("negative"));

    for heading in ["Tarifa (BRL/kWh)", "Intensity (gCO2eq/kWh)", "Rp./kWh"] {
        import(&hourly(heading, &["3", "1"]), "").refused("no column");
    }
    import(&hourly("Energy (Watt minutes)", &["3", "1"]), "").refused("--unit");
}

#[test]
fn what_only_resembles_a_mode_a_price_or_an_hour_is_none() {
    assert_reads(&hourly("W,Label", &["2,L", "3,E", "0,L"]), "", 5.0, 2.0);
    assert_reads(&hourly("Energy (HT/kWh)", &["2", "3"]), "", 5000.0, 2.0);
    let numbered = "Ref,t,W\n20240517-07,10:00,2\n20240517-03,11:00,2";
    assert_reads(numbered, "", 2.0, 1.0);
    assert_reads(
        "Kitchen, fridge\n10:00 1,5\n11:00 2,5",
        "--unit,W",
        1.5,
        1.0,
    );
}
