//! `import` and `fit` as calls of the library.

use std::io::{self, Read};
use std::sync::atomic::{AtomicUsize, Ordering};

use wattle::{
    CurveReader, Discharge, FitOptions, ImportOptions, Progress, ReadOptions, ReplayOptions,
    ReplayTolerance, Severity, fit, import,
};

fn keys(value: &impl serde::Serialize) -> String {
    let json = serde_json::to_value(value).unwrap();
    let keys: Vec<String> = json.as_object().unwrap().keys().cloned().collect();
    keys.join(" ")
}

#[test]
fn an_import_has_the_released_keys_and_its_warnings() {
    let table = "time (h),power (W)\n0,10\n1,\n2,40\n3,0\n";
    let options = ImportOptions::default();
    let lamp = import("logs/lamp.csv", table.as_bytes(), &options, &()).unwrap();

    assert_eq!(lamp.summary.energy_wh, 2.0 * 10.0 + 40.0);
    assert!(lamp.model.contains("device lamp {"));
    assert_eq!(lamp.messages[0].severity, Severity::Warning);
    assert!(lamp.messages[0].message.starts_with("no value in 1 row"));
    assert_eq!(
        keys(&lamp),
        "energy_wh duration_h peak_w rows mean_w gaps gaps_h steps learned model"
    );
}

#[test]
fn a_damaged_row_has_its_file_and_line() {
    let table = "time (h),power (W)\n0,10\n1,10\n2,oops\n3,10\n4,10\n";
    let error = import("lamp.csv", table.as_bytes(), &ImportOptions::default(), &()).unwrap_err();

    let place = error.messages()[0].place.as_ref().unwrap();
    assert_eq!((place.file.as_str(), place.line), ("lamp.csv", 4));
    assert!(!error.is_cancelled());
}

struct CancelsLater(AtomicUsize);

impl Progress for CancelsLater {
    fn is_cancelled(&self) -> bool {
        self.0.fetch_add(1, Ordering::Relaxed) > 10_000
    }
}

#[test]
fn a_long_trace_is_cancelled_before_its_end() {
    let mut table = io::Cursor::new("power (W)\n".to_owned() + &"10\n".repeat(1_000_000));
    let mut options = ImportOptions::default();
    options.reading.step_s = Some(1.0);

    let progress = CancelsLater(AtomicUsize::new(0));
    let error = import("long.csv", table.by_ref(), &options, &progress).unwrap_err();
    assert!(error.is_cancelled());
    assert!(table.position() < 1_000_000);
}

#[test]
fn options_out_of_range_are_refused() {
    let refusal = |options: &ImportOptions| {
        let table = "time (h),power (W)\n0,10\n1,0\n";
        let error = import("lamp.csv", table.as_bytes(), options, &()).unwrap_err();
        error.to_string()
    };

    let mut options = ImportOptions::default();
    options.reading.step_s = Some(-1.0);
    assert!(refusal(&options).contains("the step must be"));

    let mut replay = ReplayOptions::default();
    replay.tolerance = ReplayTolerance::Watts(f64::NAN);
    options.replay = Some(replay);
    assert!(refusal(&options).contains("the tolerance must be"));

    let mut options = FitOptions::default();
    options.voltage = Some(12.0);
    let error = fit(&[Discharge::of_charge("C1", 60.0, 0.0)], &options).unwrap_err();
    assert!(error.to_string().contains("C1: the time must be"));
}

#[test]
fn curves_give_back_the_kibam_that_they_come_from() {
    // The closed form for a capacity of 100 Ah, c = 0.4 and k' = 0.5 / h.
    let charge = |hours: f64| 100.0 / (1.0 + 1.5 * (1.0 - (-0.5 * hours).exp()) / (0.5 * hours));
    let mut reader = CurveReader::new(ReadOptions::default());
    let mut discharges = Vec::new();
    let mut notes = 0;
    for hours in [1.0, 5.0, 20.0] {
        let amperes = charge(hours) / hours;
        let table = format!("time (h),current,voltage (V)\n0,{amperes},12\n{hours},0,12\n");
        let curve = reader.read("curve.csv", table.as_bytes(), &()).unwrap();
        notes += curve.messages.len();
        discharges.push(curve.value);
    }
    assert_eq!(notes, 1, "the missing unit is noted once");

    let battery = fit(&discharges, &FitOptions::default()).unwrap();
    assert!((battery.capacity_wh - 1200.0).abs() < 1e-3);
    assert!((battery.c - 0.4).abs() < 1e-6 && (battery.k_prime - 0.5).abs() < 1e-6);
    assert_eq!(
        keys(&battery),
        "capacity_wh capacity_ah voltage c k k_prime worst_residual points model"
    );
}
