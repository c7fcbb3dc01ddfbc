//! Feeds any bytes to each parser and to what follows it, none of which may panic or hang. Each
//! function says whether its input was accepted. `tools/fuzz.py` drives them by coverage, and
//! `tests/suite/mutants.rs` by seeded mutation. They are no part of the public API.
//!
//! May import the parsers and the engines.

use crate::automaton::Automaton;
use crate::diagnostic::{Diagnostic, Sources};
use crate::emit::{Options, Target};
use crate::language::{Document, Format, NoIncludes, Unit};
use crate::measure::block::Origin;
use crate::measure::learn::learn;
use crate::measure::read::{Request, read};
use crate::measure::series;
use crate::measure::stretch::merge;
use crate::measure::trace::Trace;
use crate::model::Model;
use crate::model::calendar::ticks_of;
use crate::reference::{Notation, Policy, Settings};
use crate::sampling::Effort;
use crate::simulate::Simulator;
use crate::text::decode;

/// Larger models are only checked, since running them would slow the fuzzer down.
const MAX_STEPS: f64 = 100.0;
const MAX_LOCATIONS: f64 = 20.0;
const MAX_DEVICES: usize = 4;
const MAX_RUN_LENGTH: u64 = 200;
const HOURS_PER_YEAR: f64 = 8760.0;

/// Renders a refusal, which must not panic either.
fn is_accepted<T>(sources: &Sources, result: Result<T, Diagnostic>) -> bool {
    result
        .map_err(|problem| sources.render(&problem, false))
        .is_ok()
}

/// A model in any of its three formats.
pub fn model(bytes: &[u8]) -> bool {
    let Ok(text) = decode(bytes) else {
        return false;
    };
    let mut sources = Sources::default();
    let format = Format::of("", &text);
    let document = Document::parse(&mut sources, "", text, format, &mut NoIncludes);

    match document.check(&[]) {
        Ok(checked) => {
            run_and_emit(&sources, &checked.model);
            true
        }
        Err(problems) => {
            for problem in &problems {
                sources.render(problem, false);
            }
            false
        }
    }
}

fn run_and_emit(sources: &Sources, model: &Model) {
    let Ok(automaton) = Automaton::new(model, None) else {
        return;
    };
    match Simulator::new(model) {
        Ok(simulator) if simulator.steps < MAX_STEPS => {
            _ = simulator.estimate(&Effort::of(2, 1), &());
        }
        _ => return,
    }

    if automaton.working_locations() < MAX_LOCATIONS && model.devices.len() < MAX_DEVICES {
        let options = Options {
            encoding: None,
            left_open: &[],
            source: "",
            file: "",
        };
        for target in Target::ALL {
            is_accepted(sources, target.emit(&automaton, &options));
        }
    }
}

fn emitted(notation: Notation, bytes: &[u8]) -> bool {
    let Ok(text) = decode(bytes) else {
        return false;
    };
    let mut sources = Sources::default();
    let source = sources.add("", text);
    let policy = Policy {
        uniform: true,
        earliest: true,
        max_run_length: MAX_RUN_LENGTH,
    };
    let outcome = notation
        .read(&sources, source, &Settings::default())
        .and_then(|network| {
            network.estimate([network.property(None)?], policy, &Effort::of(1, 1), &())
        });
    is_accepted(&sources, outcome)
}

/// A Modest file.
pub fn modest(bytes: &[u8]) -> bool {
    emitted(Notation::Modest, bytes)
}

/// A JANI file.
pub fn jani(bytes: &[u8]) -> bool {
    emitted(Notation::Jani, bytes)
}

/// The tables of a RealySt file.
pub fn realyst(bytes: &[u8]) -> bool {
    emitted(Notation::Realyst, bytes)
}

/// A trace, with flags chosen by its length. What `import` writes must be a valid model, and it
/// is read as a series too, which is moved to another year if it is a typical one.
pub fn trace(mut bytes: &[u8]) -> bool {
    let flag = |bit: usize| bytes.len() >> bit & 1 == 1;
    let request = Request {
        unit: Unit::exactly(if flag(1) { "W" } else { "Wh" }).filter(|_| flag(0)),
        step: (flag(2) && flag(3)).then_some(60.0),
        voltage: Some(3.0).filter(|_| flag(4)),
        time_unit: Some(1.0),
        ..Request::default()
    };
    if flag(5) {
        let zoned = Request {
            zone: "Europe/Berlin".parse().ok(),
            time_unit: None,
            ..request.clone()
        };
        _ = read(&mut { bytes }, &zoned, &()).and_then(|readings| Trace::new(readings, &zoned));
    }
    if let Ok(fields) = series::Fields::new(&[])
        && let Ok((mut recording, _)) = series::record(bytes, &fields)
        && recording.typical_origin.is_some()
    {
        recording.date_typical_year();
        let begin = recording.begin + ticks_of(3.0 * HOURS_PER_YEAR);
        recording.lay_typical_year(begin, flag(0).then(|| begin + ticks_of(HOURS_PER_YEAR)));
    }

    let trace = read(&mut bytes, &request, &()).and_then(|readings| Trace::new(readings, &request));
    let Ok(Trace {
        mut stretches,
        summary,
        ..
    }) = trace
    else {
        return false;
    };
    let origin = Origin {
        name: "load",
        file: "",
        summary: &summary,
    };
    let (learned, _) = learn(stretches.clone(), &summary);
    let learned = origin.learned(&learned);
    merge(&mut stretches, 0.01 * summary.peak_w.abs());
    for device in [Ok(learned), origin.replay(&stretches, 0.0, true)]
        .into_iter()
        .flatten()
    {
        crate::language::model_of(&format!(
            "storage linear {{ capacity = 1 }}\nhorizon 1\n{device}"
        ));
    }
    true
}
