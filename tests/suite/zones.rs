//! Time zones, summer time and typical years: series stay in step.

use jiff::civil::date;
use jiff::{Span, ToSpan, ZonedDateTime};
use serde_json::Value;

use crate::support::*;

/// Fails as soon as `a` and `b` differ.
const IN_STEP: &str = "start every 6 h\nhorizon 6 h\n\
                       storage linear { capacity = 1 Wh; when_full = clamp }\n\
                       profile { draw max(a - b, b - a) }\n";

/// `count` moments from midnight on a date in a zone.
fn moments(zone: &str, [year, month, day]: [i16; 3], step: Span, count: i64) -> Vec<ZonedDateTime> {
    let first = date(year, month as i8, day as i8).in_tz(zone).unwrap();
    (0..count).map(|index| &first + step * index).collect()
}

fn table(
    heading: &str,
    moments: &[ZonedDateTime],
    time: impl Fn(&ZonedDateTime) -> String,
    value: impl Fn(&ZonedDateTime) -> i64,
) -> String {
    let rows = moments
        .iter()
        .map(|moment| format!("{},{}\n", time(moment), value(moment)));
    format!("{heading}\n{}", rows.collect::<String>())
}

fn local(moment: &ZonedDateTime) -> String {
    moment.strftime("%F %R").to_string()
}

fn utc(moment: &ZonedDateTime) -> String {
    moment.timestamp().to_string()
}

/// A value that tells neighbouring moments apart.
fn by_moment(moment: &ZonedDateTime) -> i64 {
    100 * (moment.timestamp().as_second() / 900 % 7)
}

fn folder(files: [&str; 2], fields: &str) -> Folder {
    let series = format!("series a = \"a\" {{ {fields} }}\nseries b = \"b\"\n");
    let folder = Folder::with("m.watt", series + IN_STEP);
    folder.write("a", files[0]);
    folder.write("b", files[1]);
    folder
}

/// Returns the calendar and the messages. The `fields` are those of the first file.
#[track_caller]
fn assert_in_step(files: [&str; 2], fields: &str) -> (Value, String) {
    let folder = folder(files, fields);
    assert_eq!(
        folder.run(&["solve", "m.watt", "--json"]).json()["high"],
        0.0
    );
    let outcome = folder.run(&["check", "m.watt", "--json"]);
    let messages = outcome.stderr.clone();
    (outcome.json()["calendar"].take(), messages)
}

#[test]
fn the_stored_series_stay_in_step() {
    let folder = Folder::new();
    folder.copy_from("tests/data/series", ".");
    for model in ["in-step.watt", "summer-time.watt"] {
        assert_eq!(folder.run(&["solve", model, "--json"]).json()["high"], 0.0);
    }

    // The sun shines from 1 March, which is 3 of the 7 days.
    let outcome = folder.run(&["check", "leap-year.watt", "--json"]);
    assert!(outcome.stderr.contains("repeats 28 February"));
    let calendar = &outcome.json()["calendar"];
    assert_eq!(calendar["duration_h"], 7.0 * 24.0);
    assert!((number(&calendar["series"][1], "mean") - 3000.0 / 7.0).abs() < 1e-9);
}

#[test]
fn a_named_zone_follows_summer_time_both_ways() {
    for (zone, day) in [
        ("Europe/Berlin", [2024, 3, 30]),
        ("Europe/Berlin", [2024, 10, 26]),
        ("America/Denver", [2024, 11, 2]),
        ("Australia/Sydney", [2024, 4, 6]),
    ] {
        for (minutes, count) in [(60, 60), (15, 240)] {
            let mut moments = moments(zone, day, minutes.minutes(), count);
            let in_utc = table("time,W", &moments, utc, by_moment);
            let plain = table("time,W", &moments, local, by_moment);
            let (calendar, messages) = assert_in_step([&plain, &in_utc], &format!("zone = {zone}"));
            assert_eq!(
                (number(&calendar, "duration_h"), messages.as_str()),
                (60.0, "")
            );

            moments.reverse();
            let stated = table(
                &format!("Time zone: {zone}\ntime,W"),
                &moments,
                local,
                by_moment,
            );
            assert_in_step([&stated, &in_utc], "");
        }
    }
}

#[test]
fn times_that_end_their_rows_follow_summer_time_too() {
    for day in [[2024, 3, 30], [2024, 10, 26]] {
        let moments = moments("Europe/Berlin", day, 30.minutes(), 120);
        let in_utc = table("time,W", &moments, utc, by_moment);
        // The end is written by the clock that the row began on, or by the new one.
        let on_old_clock = |moment: &ZonedDateTime| (moment.datetime() + 30.minutes()).to_string();
        let on_new_clock = |moment: &ZonedDateTime| local(&(moment + 30.minutes()));
        for ends in [
            table("End,W", &moments, on_old_clock, by_moment),
            table("End,W", &moments, on_new_clock, by_moment),
        ] {
            assert_in_step([&ends, &in_utc], "zone = Europe/Berlin");
        }
    }
}

#[test]
fn without_a_zone_the_repeated_hour_keeps_its_energy() {
    for (minutes, count) in [(60, 49), (15, 196)] {
        let moments = moments("America/Chicago", [2025, 11, 1], minutes.minutes(), count);
        let equal = table("time,Wh", &moments, local, |_| minutes);
        let folder = folder([&equal, &equal], "per_interval");

        let imported = folder
            .run(&["import", "a", "--json", "--per-interval"])
            .json();
        let figures = ["energy_wh", "duration_h", "peak_w"].map(|key| number(&imported, key));
        assert_eq!(figures, [49.0 * 60.0, 49.0, 60.0]);

        let outcome = folder.run(&["check", "m.watt", "--json"]);
        assert!(outcome.stderr.contains("give its `zone`"));
        assert_eq!(
            outcome.json()["calendar"]["series"][0]["mean"],
            49.0 * 60.0 / 48.0
        );
    }
}

#[test]
fn a_zone_is_held_against_the_times() {
    let moments = moments("Etc/GMT-1", [2024, 3, 30], 1.hour(), 60);
    let in_utc = table("time,W", &moments, utc, by_moment);
    let standard = table("time,W", &moments, local, |moment| 1 + by_moment(moment));
    let check = |fields| folder([&standard, &in_utc], fields).run(&["check", "m.watt"]);
    check("zone = Europe/Berlin").refused("give `zone = \"UTC+01:00\"`");
    check("zone = UTC+01:00").ok();
    check("zone = Berlin").refused("did you mean `Europe/Berlin`?");
    check("zone = UTC; utc_offset = 1 h").refused("either `zone` or");
}

#[test]
fn a_zone_in_a_heading_gives_way_beside_a_series_without_one() {
    let moments = moments("Europe/Oslo", [2024, 7, 1], 1.hour(), 30);
    let stated = table("time (Europe/Oslo),W", &moments, local, by_moment);
    let plain = table("time,W", &moments, local, by_moment);
    assert!(
        assert_in_step([&stated, &plain], "")
            .1
            .contains("both count as written")
    );
}

#[test]
fn green_button_tells_the_hours_by_its_own_summer_time() {
    let winter = std::fs::read_to_string(root().join("tests/data/series/load.xml")).unwrap();
    // Ten million seconds later it is 10 May, 01:46:40 in UTC.
    for (feed, first) in [
        (winter.replace(">170", ">171"), "2024-05-09 18:46:40"),
        (winter, "2024-01-15 00:00:00"),
    ] {
        let summary = Folder::with("a", feed)
            .run(&["import", "a", "-o", "a.watt"])
            .ok();
        assert!(summary.contains(&format!("from {first}")), "{summary}");
    }
}

#[test]
fn a_typical_year_is_laid_over_the_real_one() {
    // 29 February has the value of the day before.
    let by_date = |moment: &ZonedDateTime| {
        let day = if moment.month() == 2 {
            moment.day().min(28)
        } else {
            moment.day()
        };
        1000 * i64::from(moment.month()) + 30 * i64::from(day) + i64::from(moment.hour())
    };
    let typical = moments("UTC", [2001, 1, 1], 6.hours(), 4 * 365);
    let real = table(
        "time,W",
        &moments("UTC", [2023, 7, 10], 6.hours(), 4 * 400),
        local,
        by_date,
    );

    let in_own_year = |moment: &ZonedDateTime| {
        format!(
            "{}{}",
            2005 + moment.month() as i16 * 5 % 9,
            moment.strftime("-%m-%d %R")
        )
    };
    let stitched = table("time,W", &typical, in_own_year, by_date);
    let mut sorted: Vec<&str> = stitched.lines().collect();
    sorted[1..].sort_unstable();
    let yearless = table(
        "Month,Day,Hour,W",
        &typical,
        |moment| moment.strftime("%m,%d,%H").to_string(),
        by_date,
    );

    let late = table(
        "Month,Day,Hour,W",
        &typical,
        |moment| (moment + 6.hours()).strftime("%m,%d,%H").to_string(),
        by_date,
    );
    assert_in_step([&late, &real], "");
    let early = table(
        "Month,Day,Hour,W",
        &typical,
        |moment| moment.strftime("%m,%d,%H").to_string(),
        |moment| by_date(&(moment - 6.hours())),
    );
    assert_in_step([&early, &real], "shift = -6 h");

    for sun in [&stitched, &sorted.join("\n"), &yearless] {
        assert_eq!(
            assert_in_step([sun, &real], "").0["duration_h"],
            400.0 * 24.0
        );
        let (calendar, _) = assert_in_step([sun, &real], "begins = 2024-01-01");
        assert_eq!(calendar["begins"], "2024-01-01 00:00");
    }
}

#[test]
fn a_shift_that_allows_for_ends_is_not_made_twice() {
    let moments = moments("UTC", [2024, 5, 1], 1.hour(), 48);
    let starts = table("time,W", &moments, local, by_moment);
    let ends = table(
        "time,W",
        &moments,
        |moment| local(&(moment + 1.hour())),
        by_moment,
    );
    for fields in ["", "shift = -1 h"] {
        assert_eq!(
            assert_in_step([&ends, &starts], fields).0["duration_h"],
            48.0
        );
    }
}

#[test]
fn a_zone_is_asked_for_where_the_words_about_it_are_in_doubt() {
    let moments = moments("Europe/London", [2024, 7, 1], 1.hour(), 30);
    let in_utc = table("time,W", &moments, utc, by_moment);
    for heading in [
        "time (GMT/BST),W",
        "Time zone: (UTC+00:00) Dublin London\ntime,W",
        "Times are local and not UTC\ntime,W",
        "Exported 2024-08-01 10:00 America/New_York\ntime,W",
    ] {
        let in_doubt = table(heading, &moments, local, by_moment);
        folder([&in_doubt, &in_utc], "")
            .run(&["check", "m.watt"])
            .refused("zone");
        assert_in_step([&in_doubt, &in_utc], "zone = \"Europe/London\"");
    }
}
