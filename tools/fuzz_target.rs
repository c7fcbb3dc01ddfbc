//! Fuzzes the parser that `WATTLE_PARSER` names. `tools/fuzz.py` runs it.

#![no_main]

use std::sync::LazyLock;

use wattle::fuzzing;

static PARSER: LazyLock<fn(&[u8]) -> bool> =
    LazyLock::new(|| match std::env::var("WATTLE_PARSER").as_deref() {
        Ok("model") => fuzzing::model,
        Ok("modest") => fuzzing::modest,
        Ok("jani") => fuzzing::jani,
        Ok("realyst") => fuzzing::realyst,
        Ok("trace") => fuzzing::trace,
        other => panic!("WATTLE_PARSER names no parser: {other:?}"),
    });

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    PARSER(bytes);
});
