//! `series` and `start`: how files are read and lined up, and what is refused.

use serde_json::Value;
use wattle::{LoadOptions, LoadedFile, Loader, Model, SourceText};

use crate::support::*;

const STORAGE: &str = "storage linear { capacity = 100 Wh; when_full = clamp }\nhorizon 2 h\n";
const HOURS: &str = "time,Load (W),Price\n2024-01-01 00:00,10,1\n2024-01-01 01:00,-20,2\n\
                     2024-01-01 02:00,40,6\n";

/// A table of powers at these times.
fn table(rows: &[(&str, f64)]) -> String {
    let rows = rows.iter().map(|(time, watts)| format!("{time},{watts}\n"));
    format!("time,power (W)\n{}", rows.collect::<String>())
}

/// Runs `check` on a model that has the files `a.csv`, `b.csv` and so on.
fn check(files: &[&str], model: &str, flags: &[&str]) -> Outcome {
    let folder = Folder::with("m.watt", format!("{STORAGE}{model}"));
    for (letter, content) in ('a'..).zip(files) {
        folder.write(&format!("{letter}.csv"), content);
    }
    folder.run(&[&["check", "m.watt"], flags].concat())
}

/// The calendar of a model that draws `a`, and the messages.
#[track_caller]
fn calendar(files: &[&str], declarations: &str) -> (Value, String) {
    let model = format!("{declarations}\ndevice d {{ draw a }}");
    let outcome = check(files, &model, &["--json"]);
    let messages = outcome.stderr.clone();
    (outcome.json()["calendar"].take(), messages)
}

#[track_caller]
fn refused(files: &[&str], declarations: &str, cause: &str) -> String {
    check(
        files,
        &format!("{declarations}\ndevice d {{ draw a }}"),
        &[],
    )
    .refused(cause)
}

#[track_caller]
fn assert_series(calendar: &Value, hours: f64, mean: f64) {
    assert_eq!(number(calendar, "duration_h"), hours, "{calendar}");
    let found = number(&calendar["series"][0], "mean");
    assert!((found - mean).abs() < 1e-9, "{found} is not {mean}");
}

#[test]
fn the_last_row_lasts_and_the_sign_stays() {
    let (calendar, messages) = calendar(&[HOURS], "series a = \"a.csv\"");
    assert_series(&calendar, 3.0, 10.0);
    assert_eq!(calendar["series"][0]["least"], -20.0);
    assert_eq!(messages, "");
}

#[test]
fn fields_act_as_the_flags_of_import() {
    let two = "t;in;out;meter\n0;4,5;1;A\n30;2,5;1;A\n0;9;9;B\n30;9;9;B\n";
    let times = "time_column = t; time_unit = min; where = \"meter=A\"; decimal = comma";
    for (fields, hours, mean) in [
        ("column = in; unit = kW", 1.0, 3500.0),
        ("column = 2; column = out; unit = W", 1.0, 4.5),
        ("column = in; subtract = out; unit = W; invert", 1.0, -2.5),
        ("column = in; unit = Wh; per_interval = true", 1.0, 7.0),
        ("column = in; unit = Wh; counter; invert", 0.5, 4.0),
        ("column = in; unit = mA; voltage = 2 V", 1.0, 0.007),
        ("column = in; unit = 1; step = 2 h", 4.0, 3.5),
    ] {
        let series = format!("series a = \"a.csv\" {{ {times}; {fields} }}");
        assert_series(&calendar(&[two], &series).0, hours, mean);
    }
}

#[test]
fn yaml_and_json_say_the_same() {
    let folder = Folder::with("data/a.csv", HOURS);
    let series = "series a = \"a.csv\"\nseries p = \"a.csv\" { column = 3; unit = 1; invert }";
    folder.write("data/series.watt", series);
    let watt = "include \"data/series.watt\"\nstart every 30 min\nprofile { draw a * p }";
    folder.write("m.watt", format!("{STORAGE}{watt}"));
    let data = serde_json::json!({
        "storage": { "type": "linear", "capacity": 100, "when_full": "clamp" },
        "horizon": 2,
        "series": {
            "a": "data/a.csv",
            "p": { "file": "data/a.csv", "column": [3], "unit": 1, "invert": true },
        },
        "start": { "every": "30 min" },
        "profile": [{ "draw": "a * p" }],
    });
    folder.write("m.json", data.to_string());
    folder.write("m.yaml", serde_yaml::to_string(&data).unwrap());

    let dump = |file| folder.run(&["check", file, "--dump", "model"]).ok();
    assert!(dump("m.watt").contains("mean = -3 in [-6, -1]\n  start every 0.5\n"));
    assert_eq!(dump("m.json"), dump("m.watt"));
    assert_eq!(dump("m.yaml"), dump("m.watt"));
}

#[test]
fn series_with_different_steps_share_their_common_span() {
    let halves = table(&[
        ("2024-01-01 01:30", 1.0),
        ("2024-01-01 02:00", 2.0),
        ("2024-01-01 02:30", 3.0),
        ("2024-01-01 03:00", 4.0),
    ]);
    let both = "series a = \"a.csv\"; series b = \"b.csv\"";
    let (calendar, messages) = calendar(&[HOURS, &halves], both);
    assert_series(&calendar, 1.5, (-20.0 * 0.5 + 40.0) / 1.5);
    assert_eq!(calendar["begins"], "2024-01-01 01:30");
    assert_eq!(calendar["series"][1]["greatest"], 3.0);
    assert!(messages.contains("warning: only 1.5 h of the 3 h of `a` count"));
}

#[test]
fn the_remedy_for_no_common_span_lines_the_series_up() {
    let later = HOURS.replace("2024", "2026");
    let both = "series a = \"a.csv\"; series b = \"b.csv\"";
    let error = refused(&[HOURS, &later], both, "no time in common");

    let field = error.rsplit('`').nth(1).unwrap();
    assert_eq!(field, "begins = 2024-01-01 00:00");
    let (calendar, _) = calendar(&[HOURS, &later], &format!("{both} {{ {field} }}"));
    assert_series(&calendar, 3.0, 10.0);
}

#[test]
fn times_that_count_from_different_things_are_refused() {
    let utc = table(&[("2024-01-01T00:00Z", 1.0), ("2024-01-01T01:00Z", 2.0)]);
    let unix = table(&[("1704067200", 1.0), ("1704070800", 2.0)]);
    for zoned in [&utc, &unix] {
        let files = [HOURS, zoned];
        let both = |fields| format!("series a = \"a.csv\" {fields}; series b = \"b.csv\"");
        refused(&files, &both(""), "like `zone = ");

        // Midnight in UTC is one o'clock there.
        let (calendar, _) = calendar(&files, &both("{ utc_offset = 1 h }"));
        assert_series(&calendar, 2.0, 10.0);
        assert_eq!(calendar["begins"], "2024-01-01 01:00");
    }

    let both = "series a = \"a.csv\"; series b = \"b.csv\" { unit = W; step = 1 h }";
    refused(&[HOURS, "1\n5\n3\n"], both, "`begins = 2024-01-01 00:00`");
}

#[test]
fn a_start_is_found_on_a_clock_with_summer_time() {
    let times = ["01:00+02:00", "02:00+02:00", "02:00+01:00", "03:00+01:00"];
    let mut times = times.map(|time| format!("2024-10-27T{time}"));
    for _ in ["oldest first", "newest first"] {
        let autumn = table(&times.each_ref().map(|time| (time.as_str(), 1.0)));
        for (start, hours, is_ambiguous) in [
            ("2024-10-27 03:30", 3.5, false),
            ("2024-10-27 02:30", 1.5, true),
            ("\"2024-10-27T02:30+01:00\"", 2.5, false),
            ("90 min", 1.5, false),
        ] {
            let model = format!("series a = \"a.csv\"\nstart {start}");
            let (calendar, messages) = calendar(&[&autumn], &model);
            assert_eq!(number(&calendar, "start_h"), hours, "{start}");
            assert_eq!(messages.contains("shows this time twice"), is_ambiguous);
        }
        times.reverse();
    }
}

#[test]
fn set_replaces_the_start_unless_a_parameter_has_that_name() {
    let model = "series a = \"a.csv\"\nstart random\ndevice d { draw a }";
    let with = |model, setting| check(&[HOURS], model, &["--json", "--set", setting]);
    for (setting, key, value) in [
        ("start=2024-01-01T02:00", "start_h", 2.0),
        ("start=every 40min", "starts", 5.0),
    ] {
        assert_eq!(number(&with(model, setting).json()["calendar"], key), value);
    }
    with(model, "a=5W").refused("`a` is a series");

    let words = "param start = 1 W; param every = 2; param series = 3\n\
                 device series { draw start * every * series }";
    let dump = check(&[], words, &["--dump", "model", "--set", "start=4W"]);
    assert!(dump.ok().contains("(-24)"));
}

#[test]
fn gaps_are_named_and_keep_later_rows_at_their_times() {
    let hours = [0, 1, 2, 3, 4, 5, 8].map(|hour| format!("2024-01-01 0{hour}:00"));
    let powers = table(&hours.each_ref().map(|time| (time.as_str(), 9.0)));
    for file in [powers.clone(), powers.replace("power (W)", "energy (Wh)")] {
        let kind = if file == powers { "" } else { "per_interval" };
        let with = |field| {
            calendar(
                &[&file],
                &format!("series a = \"a.csv\" {{ {field}; {kind} }}"),
            )
        };

        let (held, messages) = with("");
        assert_series(&held, 9.0, 9.0);
        assert!(messages.contains("a gap of 2 h from 2024-01-01 06:00"));

        let (emptied, messages) = with("gaps = zero");
        assert_series(&emptied, 9.0, 7.0);
        assert_eq!(messages, "");

        let (closed, messages) = with("step = 1 h");
        assert_series(&closed, 7.0, 9.0);
        assert!(messages.contains("the step closes 1 gap"));
    }
}

#[test]
fn a_leap_day_is_a_day_and_its_loss_is_named() {
    let days = table(&[
        ("2024-02-28", 1.0),
        ("2024-02-29", 2.0),
        ("2024-03-01", 6.0),
    ]);
    let (leap, _) = calendar(&[&days], "series a = \"a.csv\"\nstart 2024-03-01");
    assert_series(&leap, 72.0, 3.0);
    assert_eq!(leap["start_h"], 48.0);

    let (_, messages) = calendar(&[&days], "series a = \"a.csv\" { begins = 2023-02-28 }");
    assert!(messages.contains("only one of the two years has a leap day"));
}

#[test]
fn a_series_stands_only_in_powers_and_conditions() {
    let series = "series a = \"a.csv\"\nseries p = \"a.csv\" { column = Price; unit = 1 }\n\
                  param twice = 2 * p\n";
    for model in [
        "let x = p; device d { draw x }",
        "device d { let x = twice; draw x }",
        "device d { idle for p }",
        "device d { idle for twice }",
        "device d { repeat p { idle for 1 } }",
        "device d { choose { p / 10 { idle for 1 } } }",
        "device d { draw normal(a, 1 W) }",
        "param x = exp(mean = p); device d { draw x }",
        "device d { idle until uniform(0, p) > 1 }",
        "start every p * 1 h; device d { draw a }",
    ] {
        check(&[HOURS], &format!("{series}{model}"), &[]).refused("only in a power or a condition");
    }

    let valid = format!("{series}device d {{ draw max(a, 0 W) / twice until charge < a * 1 h }}");
    check(&[HOURS], &valid, &[]).ok();
    for setting in ["capacity=p", "horizon=twice"] {
        check(&[HOURS], &valid, &["--set", setting]).refused("only in a power or a condition");
    }
    let divided = format!("{series}device d {{ draw 1 W * 1 W / a }}");
    check(&[HOURS], &divided, &[]).refused("this divisor may be 0");
}

#[test]
fn mistakes_have_a_cause() {
    for (rest, cause) in [
        ("{ colum = 2 }", "did you mean `column`?"),
        ("{ unit = W; unit = kW }", "`unit` is given twice"),
        ("{ unit = V }", "for a bare number, write `unit = 1`"),
        ("{ step = 15 }", "like `15 min`"),
        ("{ column = Nothing }", "give `column` its number"),
        ("{ unit = 1 }", "like `column = 2`"),
        ("{ column \"Load\" }", "like `column = \"Load\"`"),
        ("{ counter; per_interval }", "either `counter` or"),
        ("\nparam a = 1 W", "duplicate name `a`"),
        ("\nseries b = \"none.csv\"", "cannot read `none.csv`"),
        ("\nstart 2024-01-01 03:00", "not on the series' calendar"),
        ("\nstart 2024-02-30", "cannot read this as a date"),
        ("\nstart 1/1/2024", "neither a date nor a time"),
        ("\nstart every 0 h", "at least a microsecond"),
        ("\nstart every exp(mean = 1 h)", "the same in every run"),
        ("\nstart random\nstart random", "duplicate start"),
    ] {
        let error = refused(&[HOURS], &format!("series a = \"a.csv\" {rest}"), cause);
        assert!(
            error.contains("m.watt:") || error.contains("a.csv: line"),
            "{error}"
        );
        assert!(!error.contains(" --column") && !error.contains(" --unit"));
    }
    refused(&[], "param a = 1\nstart random", "the model has none");
}

#[test]
fn a_power_that_goes_the_wrong_way_is_warned_of() {
    let (_, messages) = calendar(
        &[&HOURS.replace("-20", "20")],
        "series a = \"a.csv\" { invert }",
    );
    assert!(messages.contains("this `draw` only feeds"));

    let solar = HOURS.replace("-20", "20").replace("Load", "PV production");
    let (_, messages) = calendar(&[&solar], "series a = \"a.csv\"");
    assert!(messages.contains("sounds like production"));
    let fed = check(&[&solar], "series a = \"a.csv\"\ndevice d { feed a }", &[]);
    assert_eq!((fed.code, fed.stderr.as_str()), (0, ""));
}

#[test]
fn independent_random_starts_are_warned_of() {
    let device = |name| format!("device {name} {{ start = random; draw 1 for 1; idle for 1 }}\n");
    assert_eq!(check(&[], &device("load"), &[]).stderr, "");
    let both = check(&[], &(device("load") + &device("sun")), &[]);
    assert!(both.stderr.contains("read each as a `series`"));
}

#[test]
fn a_file_is_loaded_once_for_all_its_series_and_checks() {
    struct Counting(usize);

    impl Loader for Counting {
        fn load(&mut self, _from: &str, path: &str) -> Result<LoadedFile, String> {
            self.0 += 1;
            Ok(LoadedFile {
                name: path.to_owned(),
                bytes: HOURS.into(),
            })
        }
    }

    let text = "series a = \"a.csv\"; series b = \"a.csv\"; device d { draw a + b }";
    let source = SourceText::new("m.watt", format!("{STORAGE}{text}")).unwrap();
    let mut loader = Counting(0);
    let model = Model::load(source, &LoadOptions::default(), &mut loader).unwrap();
    let calendar = model
        .with("start", "1 h")
        .unwrap()
        .check()
        .unwrap()
        .calendar;
    assert_eq!((loader.0, calendar.unwrap().start_h), (1, Some(1.0)));
}
