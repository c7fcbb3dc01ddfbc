//! The public API, beyond the example in the crate's documentation.

use std::time::Duration;

use wattle::{Format, Model, Target};

use crate::support::*;

#[test]
fn includes_go_through_the_callers_loader() {
    let mut asked = Vec::new();
    let model = Model::parse_with_includes("include: parts/all.watt", Format::Yaml, |path| {
        asked.push(path.to_owned());
        Ok(if path == "parts/all.watt" {
            "include \"../load.watt\"".to_owned()
        } else {
            profile("draw 50 W for exp(1)")
        })
    });
    let bounds = model.unwrap().solve(1e-6, Duration::MAX).unwrap();
    assert!((bounds.probability - (-2.0_f64).exp()).abs() < 1e-6);
    assert_eq!(asked, ["parts/all.watt", "load.watt"]);
}

#[test]
fn errors_and_warnings_read_as_the_command_prints_them() {
    let error = Model::parse(&profile("drw 5 W for 1 h"), Format::Watt)
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("model:3:1") && error.contains("did you mean `draw`"),
        "{error}"
    );
    let model = Model::parse(&profile("feed 5 W for gamma(2, 1)"), Format::Watt).unwrap();
    assert!(
        model.warnings()[0].contains("when_full")
            && model
                .with("when_full", "clamp")
                .unwrap()
                .warnings()
                .is_empty()
    );
    assert!(model.with("capacity", "2 h").is_err() && model.compile(Target::Realyst).is_err());
    assert!(model.simulate(0, 1).is_err() && model.solve(f64::NAN, Duration::MAX).is_err());
}
