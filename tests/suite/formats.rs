//! The formats of utilities and databases, and those that are named and not read.

use crate::support::*;

/// `flags` are set apart by spaces.
fn import(content: impl AsRef<[u8]>, flags: &str) -> Outcome {
    let mut arguments = vec!["import", "trace", "--json"];
    arguments.extend(flags.split_whitespace());
    Folder::with("trace", content).run(&arguments)
}

/// Checks the Wh and the hours, and returns the remarks.
#[track_caller]
fn assert_reads(content: impl AsRef<[u8]>, flags: &str, expected: [f64; 2]) -> String {
    let start: String = String::from_utf8_lossy(content.as_ref())
        .chars()
        .take(600)
        .collect();
    let outcome = import(&content, flags);
    assert_eq!(outcome.code, 0, "{start}\n{}", outcome.stderr);

    let remarks = outcome.stderr.clone();
    let answer = outcome.json();
    for (key, expected) in ["energy_wh", "duration_h"].into_iter().zip(expected) {
        let found = number(&answer, key);
        let error = (found / expected - 1.0).abs();
        assert!(
            error < 1e-5,
            "{start}\n{key} is {found}, not {expected}\n{remarks}"
        );
    }
    remarks
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(root().join("tests/data/traces").join(name)).unwrap()
}

#[test]
fn each_sample_gives_its_figures() {
    for (name, flags, figures) in [
        (
            "row-per-day.csv",
            "--unit kWh --decimal comma",
            [111_251.0, 144.0],
        ),
        ("nem12.csv", "", [86_403.0, 120.0]),
        ("from-to-in-one-cell.csv", "", [10_114.0, 12.0]),
        (
            "compact-date.csv",
            "--column P --unit W --invert",
            [-17_763.0, 24.0],
        ),
        ("control-bytes-in-title.txt", "", [4.31605, 1.0]),
        ("green-button.xml", "", [4387.0, 8.0]),
        ("green-button-linked.xml", "", [1000.0, 1.0]),
        ("nem12-channels.csv", "", [16_500.0, 22.0]),
        ("row-per-day-25-hours.csv", "", [73_000.0, 73.0]),
        ("influx-relative.lp", "", [50.0, 0.5]),
        ("influx-export.lp", "", [20.0, 1.0 / 6.0]),
        ("influx-field-per-line.lp", "", [4.0, 1.0 / 6.0]),
        ("influx-quote-in-tag.lp", "", [10.0, 1.0 / 6.0]),
        ("elapsed-150-days.xlsx", "", [36_000.0, 3600.0]),
    ] {
        assert_reads(sample(name), flags, figures);
    }
}

#[test]
fn a_format_that_is_not_read_is_named() {
    import(sample("portal.json"), "").refused("JSON");
    for (content, name) in [
        (&b"{\"t\":0,\"W\":1}\n{\"t\":1,\"W\":2}\n"[..], "JSON"),
        (b"[[1700000000,5],[1700000060,7]]", "JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", ".xls"),
        (b"<html><table><tr><td>1</td></tr></table></html>", "HTML"),
        (b"<?xml version=\"1.0\"?>\n<log><w>1</w></log>", "XML"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"100,NEM13,202401010000,A,B\n900\n", "NEM13"),
        (b"\x01\x02\x03\n\x04\x05", "neither text"),
    ] {
        import(content, "").refused(name);
    }
    for title in [
        "{\"logger\": 1}",
        "[Data]",
        "<log>",
        "a\x04\x01",
        &"\0".repeat(300),
    ] {
        assert_reads(
            format!("{title}\ntime,W\n10:00,5\n11:00,5\n"),
            "",
            [5.0, 1.0],
        );
    }
}

#[test]
fn a_period_in_one_cell_starts_at_its_start_and_the_last_one_counts() {
    for period in [
        "2024-05-17 A:00 to 2024-05-17 B:00",
        "17.05.2024 A:00 bis 17.05.2024 B:00",
        "17.05.2024 A:00 - 17.05.2024 B:00 (CET)",
        "2024-05-17TA:00:00+02:00/2024-05-17TB:00:00+02:00",
        "17/05/2024 A:00 to B:00",
        "A:00-B:00",
    ] {
        let row = |hour: u32| {
            let start = period.replace('A', &hour.to_string());
            format!("{};100\n", start.replace('B', &(hour + 1).to_string()))
        };
        let rows: String = (10..14).map(row).collect();
        assert_reads(format!("Period;Power (W)\n{rows}"), "", [400.0, 4.0]);
    }
    let days = "Period;kWh\n17.05.2024 - 18.05.2024;3\n18.05.2024 - 19.05.2024;2\n";
    assert_reads(days, "", [5000.0, 48.0]);
}

#[test]
fn compact_dates_are_read() {
    for time in [
        "20240517:H10",
        "20240517 H:10",
        "20240517H10",
        "20240517-H1000",
    ] {
        let row = |hour| format!("{},100\n", time.replace('H', hour));
        let rows = ["08", "09", "10"].map(row).concat();
        assert_reads(format!("time,W\n{rows}"), "", [200.0, 2.0]);
    }
    for text in [
        "Date,Time,W\n20240517,2300,5\n20240518,0,5\n20240518,100,5\n",
        "Date,Time,W\n2024-05-17,230000,5\n2024-05-18,000000,5\n2024-05-18,010000,5\n",
        "Date,Hour,W\n20240517,23,5\n20240518,0,5\n20240518,1,5\n",
        "Date,Time,W\n20240517,23:00,5\n20240518,00:00,5\n20240518,01:00,5\n",
    ] {
        assert_reads(text, "", [10.0, 2.0]);
    }
    let days = "Date,Time,W\n20240517,10:00,5\n20240518,10:00,5\n20240519,10:00,5\n";
    assert_reads(days, "", [240.0, 48.0]);
    assert_reads("20240517:0010,5\n20240517:0110,5\n", "--unit W", [5.0, 1.0]);
}

/// `count` cells, each after a comma.
fn cells(value: &str, count: usize) -> String {
    format!(",{value}").repeat(count)
}

fn labels(numbers: std::ops::Range<u32>, label: impl Fn(u32) -> String) -> String {
    numbers
        .map(|number| format!(",{}", label(number)))
        .collect()
}

#[test]
fn a_row_for_each_day_is_unfolded_whatever_its_labels() {
    let half_hour = |n: u32| format!("{:02}:{:02}", n / 2, n % 2 * 30);
    let american = |n: u32| format!("{} {}", (n + 11) % 12 + 1, ["AM", "PM"][n as usize / 12]);
    for (header, count) in [
        (labels(0..48, half_hour), 48),
        (labels(1..49, half_hour), 48),
        (labels(1..49, |n| half_hour(n % 48)), 48),
        (labels(0..24, american), 24),
        (labels(0..24, |n| format!("Verbrauch {n}:00")), 24),
        (labels(1..25, |n| format!("HE{n:02}")), 24),
        (labels(1..97, |n| n.to_string()), 96),
    ] {
        let day = |date| format!("7,{date}{},99\n", cells("50", count));
        let days = ["14/05/2024", "12/05/2024", "13/05/2024"].map(day).concat();
        let text = format!("Account,Date{header},Total\n{days}");
        assert_reads(&text, "--unit W", [3600.0, 72.0]);
        assert_reads(
            &text,
            "--unit Wh --per-interval",
            [150.0 * count as f64, 72.0],
        );
        import(&text, "").refused("--unit");
    }
}

#[test]
fn a_row_for_each_day_needs_no_tidy_header() {
    let hours = labels(0..24, |n| format!("{n}:00"));
    let days = |dates: [&str; 2], count| dates.map(|date| format!("{date}{}\n", cells("5", count)));
    let written = ["2024-05-17", "2024-05-18"];
    for (header, dates, count) in [
        (String::new(), written, 24),
        (format!("Date{hours}\n"), ["45429", "45430"], 24),
        (
            format!("Year,Month,Day{hours}\n"),
            ["2024,5,31", "2024,6,1"],
            24,
        ),
        (
            format!("Date{}\n", labels(6..18, |n| format!("{n}:00"))),
            written,
            12,
        ),
    ] {
        let text = header + &days(dates, count).concat();
        assert_reads(&text, "--unit W", [10.0 * count as f64, 2.0 * count as f64]);
        let one_column = import(&text, "--unit W --column 5 --step 1d");
        assert!(one_column.stderr.contains("leave --column out"), "{text}");
    }

    // Labels of no known form cannot be unfolded, but one column of them is doubted.
    let unknown = labels(0..24, |n| format!("x{n}"));
    let text = format!("Date{unknown}\n{}", days(written, 24).concat());
    let remarks = assert_reads(text, "--unit W --column 2", [120.0, 24.0]);
    assert!(remarks.contains("each row is a day"));
}

#[test]
fn shuffled_intervals_are_put_in_order() {
    // Each hour's power is its number, and the columns step through the day by 5 hours.
    let header = labels(0..24, |n| format!("{}:00", n * 5 % 24));
    let values = labels(0..24, |n| (n * 5 % 24 + 1).to_string());
    let text = format!("Date{header}\n2024-05-17{values}\n");
    let answer = import(text, "--unit W --replay").json();
    let model = answer["model"].as_str().unwrap();
    let places = (1..=24).map(|watts| model.find(&format!("draw {watts} W")).unwrap());
    assert!(places.is_sorted(), "{model}");
}

#[test]
fn a_day_may_have_23_or_25_hours() {
    let numbered = labels(1..26, |n| format!("H{n}"));
    let clock = labels(0..24, |n| format!("{n:02}:00"));
    let doubled = clock.replace(",02:00", ",02:00 A,02:00 B");
    for (header, date, values, hours) in [
        (&numbered, "2024-10-27", cells("5", 25), 25.0),
        (&numbered, "2024-10-26", cells("5", 24) + ",0", 24.0),
        (&numbered, "2024-03-31", cells("5", 23) + ",,", 23.0),
        (
            &clock,
            "2024-03-31",
            ",5,5,".to_owned() + &cells("5", 21),
            23.0,
        ),
        (&clock, "20241027", cells("5", 25), 25.0),
        (&doubled, "2024-10-27", cells("5", 25), 25.0),
        (
            &doubled,
            "2024-10-26",
            ",5,5,5,".to_owned() + &cells("5", 21),
            24.0,
        ),
    ] {
        let text = format!("Date{header}\n{date}{values}\n");
        assert_reads(text, "--unit W", [5.0 * hours, hours]);
    }
}

#[test]
fn rows_of_one_date_must_be_told_apart() {
    let header = labels(1..25, |n| n.to_string());
    let day = |(key, date, value)| format!("{key},2024-05-{date}{}\n", cells(value, 24));
    let days = [(1, 17, "5"), (2, 17, "7"), (1, 18, "5"), (2, 18, "7")].map(day);
    let text = format!("NMI,Date{header}\n{}", days.concat());
    import(&text, "--unit W").refused("--where");
    assert_reads(&text, "--unit W --where NMI=2", [336.0, 48.0]);
    import(text.replace("\n2,", "\n1,"), "--unit W").refused("the date of line 2");

    // Numbered channels beside times of day are no hours.
    let row = |hour| format!("2024-05-17 0{hour}:00{}\n", cells("5", 24));
    let channels = format!("time{header}\n{}", [0, 1, 2].map(row).concat());
    assert_reads(channels, "--unit W", [10.0, 2.0]);
}

fn nem12_channel(meter: &str, suffix: &str, unit: &str, minutes: usize, value: &str) -> String {
    let values = cells(value, 1440 / minutes);
    format!(
        "200,{meter},E1B1,1,{suffix},N1,1,{unit},{minutes},\n\
         300,20240517{values},A,,,20240520000000,\n"
    )
}

fn nem12(records: &[&str]) -> String {
    format!("100,NEM12,202405230900,A,B\n{}900\n", records.concat())
}

#[test]
fn nem12_channels_are_columns() {
    let drawn = nem12_channel("6001", "E1", "KWH", 30, "0.5");
    let fed = nem12_channel("6001", "B1", "Wh", 5, "10");
    let reactive = nem12_channel("6001", "Q1", "kVArh", 30, "9");
    assert_reads(nem12(&[&reactive, &drawn]), "", [24_000.0, 24.0]);
    assert!(assert_reads(nem12(&[&fed]), "", [2880.0, 24.0]).contains("--invert"));
    import(nem12(&[&reactive]), "").refused("no electric energy");

    let both = nem12(&[&drawn, &fed]);
    import(&both, "").refused("--column");
    assert_reads(&both, "--column E1 --subtract B1", [21_120.0, 24.0]);

    let meters = nem12(&[&drawn, &nem12_channel("6002", "E1", "MWh", 15, "0.001")]);
    import(&meters, "").refused("--column");
    assert_reads(&meters, "--column 3", [96_000.0, 24.0]);

    let next_day = nem12_channel("6001", "E1", "kWh", 15, "1").replace("20240517", "20240518");
    assert_reads(nem12(&[&next_day, &drawn]), "", [120_000.0, 48.0]);
}

#[test]
fn nem12_tells_of_data_that_are_null_estimated_revised_or_cut() {
    let day = nem12_channel("6001", "E1", "kWh", 30, "0.5");
    let varied = day.replace(",A,", ",V,") + "400,1,24,A,,\n400,25,36,S14,,\n400,37,48,N,,\n";
    let remarks = assert_reads(nem12(&[&varied]), "", [18_000.0, 18.0]);
    assert!(remarks.contains("null") && remarks.contains("estimated"));

    let revised = day.replace("0.5", "1").replace("20240520", "20240521");
    let remarks = assert_reads(nem12(&[&revised, &day]), "", [48_000.0, 24.0]);
    assert!(remarks.contains("different readings"));

    import(nem12(&[&day.replace("kWh", "kWj")]), "").refused("no unit of NEM12");
    assert!(assert_reads(&day, "", [24_000.0, 24.0]).contains("cut short"));
    import(nem12(&[&day.replace(",30,", ",15,")]), "").refused("it has 48 values");
}

fn entry(address: &str, related: &str, content: &str) -> String {
    format!(
        "<entry><link rel='self' href='{address}'/><link rel='related' href='{related}'/>\
         <content>{content}</content></entry>\n"
    )
}

/// A `MeterReading` with four readings, and apart from it its `ReadingType`.
fn espi_series(id: u32, codes: [(&str, i32); 2], seconds: u32, value: u32) -> [String; 2] {
    let reading = |index: u32| {
        let start = 1_715_904_000 + index * seconds;
        format!(
            "<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>{seconds}</e:duration>\
             <e:start>{start}</e:start></e:timePeriod><e:value>{value}</e:value>\
             </e:IntervalReading>"
        )
    };
    let readings = [0, 1, 3, 2].map(reading).concat();
    let block = format!("<e:IntervalBlock>{readings}</e:IntervalBlock>");
    let codes = codes.map(|(name, code)| format!("<e:{name}>{code}</e:{name}>"));
    let reading_type = format!("<e:ReadingType>{}</e:ReadingType>", codes.concat());

    let address = format!("UsagePoint/1/MeterReading/{id}");
    let type_address = format!("ReadingType/{id}");
    [
        entry(&address, &type_address, "<e:MeterReading/>")
            + &entry(&format!("{address}/IntervalBlock/1"), "", &block),
        entry(&type_address, "", &reading_type),
    ]
}

/// The types come last and in reverse, so that only the links tie them to their readings.
fn feed(series: &[&[String; 2]]) -> String {
    let readings: String = series.iter().map(|[readings, _]| &**readings).collect();
    let types: String = series.iter().rev().map(|[_, codes]| &**codes).collect();
    format!("<feed xmlns:e='http://naesb.org/espi'>\n{readings}{types}</feed>")
}

#[test]
fn green_button_readings_get_their_meaning_through_links() {
    let drawn = espi_series(
        1,
        [("uom", 72), ("powerOfTenMultiplier", -3)],
        3600,
        500_000,
    );
    let fed = espi_series(10, [("uom", 72), ("flowDirection", 19)], 3600, 100);
    let gas = espi_series(2, [("uom", 169), ("commodity", 7)], 86_400, 3);
    let watts = espi_series(3, [("uom", 38), ("powerOfTenMultiplier", 3)], 900, 2);
    assert_reads(feed(&[&gas, &drawn, &watts]), "", [2000.0, 4.0]);
    assert_reads(feed(&[&watts]), "", [2000.0, 1.0]);
    import(feed(&[&gas]), "").refused("no electric energy");

    let both = feed(&[&drawn, &fed]);
    import(&both, "").refused("--column");
    assert_reads(&both, "--column import --subtract export", [1600.0, 4.0]);
    import(both.replace("related", "other"), "").refused("no single ReadingType");
    import(&both[..both.len() - "</feed>".len()], "").refused("cut short");

    let twin = espi_series(5, [("uom", 72), ("powerOfTenMultiplier", -3)], 3600, 7);
    let unlinked = format!("<feed>{}{}{}</feed>", drawn[1], drawn[0], twin[0]);
    import(unlinked.replace("href", "id"), "").refused("--column");

    let daily = espi_series(4, [("uom", 72), ("flowDirection", 1)], 86_400, 7000);
    let resolutions = feed(&[&drawn, &daily]);
    import(&resolutions, "").refused("--column");
    assert_reads(&resolutions, "--column 2", [2000.0, 4.0]);
    assert_reads(&resolutions, "--column 3", [28_000.0, 96.0]);
}

/// A line for each minute from `start`, whose clock has `per_second` counts in a second.
fn points(line: &str, start: i64, per_second: i64, minutes: i64) -> String {
    let point = |minute| format!("{line} {}\n", (start + 60 * minute) * per_second);
    (0..=minutes).map(point).collect()
}

const UNIX_START: i64 = 1_700_000_000;
const NANOSECONDS: i64 = 1_000_000_000;

#[test]
fn line_protocol_is_read_by_its_rules_for_escapes_and_points() {
    let hour = |line| points(line, UNIX_START, NANOSECONDS, 60);
    for line in [
        r#"a\ b\,c,k\=1=v\=2,size=27" power_W=60i"#,
        r#"m,path=C:\dir note="a, b=\"c\" \\",power_W=6e1,on=t"#,
        r#""m" x\=y=true,"load"\ (W)=60u"#,
    ] {
        assert_reads(hour(line), "", [60.0, 1.0]);
    }

    let by_field = hour("m,a=1,b=2 current_A=2") + &hour("m,b=2,a=1 voltage_V=12");
    assert_reads(by_field, "", [24.0, 1.0]);
    let rewritten = hour("m energy_Wh=1") + &hour("m energy_Wh=2");
    assert!(assert_reads(rewritten, "--per-interval", [122.0, 61.0 / 60.0]).contains("replace"));

    let later = points("m heater_W=9", UNIX_START + 30, NANOSECONDS, 60);
    import(hour("m pump_W=5") + &later, "").refused("--column");

    let phases = hour("m,line=1 power_W=5") + &hour("m,line=2 power_W=7");
    import(&phases, "").refused("--where");
    assert_reads(&phases, "--where line=2", [7.0, 1.0]);

    let early = points(
        "room temperature=20",
        UNIX_START - 400_000,
        NANOSECONDS,
        6000,
    );
    assert_reads(early + &hour("plug,id=a power_W=60"), "", [60.0, 1.0]);
}

#[test]
fn line_protocol_tells_a_relative_clock_from_unix_time() {
    for per_second in [1, 1000, 1_000_000, NANOSECONDS] {
        assert_reads(
            points("m W=60", UNIX_START, per_second, 10),
            "",
            [10.0, 1.0 / 6.0],
        );
    }
    for start in [0, 1, 1700, 1_700_000] {
        assert_reads(
            points("m W=60", start, NANOSECONDS, 10),
            "",
            [10.0, 1.0 / 6.0],
        );
    }
    let seconds = points("m W=60", 0, 1, 10);
    import(&seconds, "").refused("--time-unit");
    assert_reads(&seconds, "--time-unit s", [10.0, 1.0 / 6.0]);
}

#[test]
fn line_protocol_doubts_a_clock_that_is_fast_in_nanoseconds() {
    let text = "m power_w=5 0\nm power_w=5 3600000\nm power_w=5 7200000\n";
    assert!(import(text, "").stderr.contains("--time-unit"));
    assert_reads(text, "--time-unit ms", [10.0, 2.0]);
}

#[test]
fn influxdbs_annotated_csv_is_read() {
    let row = |hour| format!(",,0,2024-05-17T00:00:00Z,2024-05-17T{hour}:00:00Z,60,power,m\n");
    let text = format!(
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string\n\
         ,result,table,_start,_time,_value,_field,_measurement\n{}",
        [10, 11, 12].map(row).concat()
    );
    assert_reads(text, "--unit W", [120.0, 2.0]);
}
