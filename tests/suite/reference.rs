//! The reference simulator on Modest written by hand, against closed forms and recorded results.

use crate::support::*;

fn simulate(model: &str, flags: &[&str]) -> Outcome {
    Folder::with("m.modest", model).run(
        &[
            &["simulate", "m.modest", "--runs", "20000", "--json"],
            flags,
        ]
        .concat(),
    )
}

#[track_caller]
fn assert_gives(expected: f64, model: &str) {
    assert_estimates(&simulate(model, &[]).json(), expected);
}

/// `Wait(r)` takes an exponential time.
const WAIT: &str =
    "process Wait(real r) { clock c; real x = Exp(r); when(c >= x) invariant(c <= x) tau }";

#[test]
fn races_time_bounds_and_until() {
    let race = |query: &str| {
        format!(
            "bool a, b; property P = {query}; {WAIT} par {{ :: Wait(1); invariant(false) {{= a = true =}} :: Wait(3); invariant(false) {{= b = true =}} }}"
        )
    };
    assert_gives(1.0 - (-0.5_f64).exp(), &race("Pmin(<>[T<=0.5] a)"));
    assert_gives(0.25, &race("Pmax(!b U a)"));
    assert_gives(
        0.25 * (1.0 - (-2.0_f64).exp()),
        &race("Pmax(!b U[T<=0.5] a)"),
    );
}

#[test]
fn loops_weights_and_conditionals() {
    let coins = "int(0..3) n, heads; property P = Pmax(<> n == 3 && heads == 2);
        do { if (n < 3) { palt { :1: {= n++, heads += 1 =} :3: {= n = n + 1 =} } } else { break } }";
    assert_gives(3.0 * 0.25 * 0.25 * 0.75, coins);
}

#[test]
fn assignments_are_simultaneous_and_division_is_real() {
    assert_gives(
        1.0,
        "real x = 1, y = 2; property P = Pmax(<> x == 2 && y == 1 / 2 * 2 && -2 * -3 - 1 - 1 == 4); {= x = y, y = x =}",
    );
}

#[test]
fn a_call_resets_local_variables() {
    let ticks = |bound| {
        format!(
            "int n; property P = Pmax(<>[T<={bound}] n == 3); process Tick() {{ clock c; when(c >= 1) invariant(c <= 1) {{= n++ =}}; Tick() }} Tick()"
        )
    };
    assert_gives(1.0, &ticks("3"));
    assert_gives(0.0, &ticks("2.9"));
}

#[test]
fn an_invariant_on_a_block_holds_in_all_its_locations() {
    let model =
        |body| format!("clock c; bool b; property P = Pmax(<> b); invariant(c <= 1) {body}");
    assert_gives(
        1.0,
        &model("{ when(c >= 1) {= c = 0 =}; when(c >= 1) {= b = true =} }"),
    );
    simulate(
        &model("when(c >= 1) {= c = 0 =}; when(c >= 1) {= b = true =}"),
        &[],
    )
    .refused("unresolved choice of delay");
}

#[test]
fn shared_actions_wait_for_all_and_broadcasts_for_none() {
    let shared = |partner| {
        format!(
            "action go; bool b; property P = Pmax(<> b); par {{ :: go {{= b = true =}} :: {partner} }}"
        )
    };
    assert_gives(1.0, &shared("tau; go"));
    assert_gives(0.0, &shared("when(false) go"));
    assert_gives(
        1.0,
        "broadcast action go; int x, y, z; property P = Pmax(<> x == 1 && y == 1 && z == 0);
         restrict { go? } { par { :: go! {= x = 1 =} :: go? {= y = 1 =} :: when(false) go? {= z = 1 =} } }",
    );
}

#[test]
fn a_par_may_start_and_end_within_a_behaviour() {
    let model = format!(
        "action go; bool b; property P = Pmax(<>[T<=1] b); {WAIT}
         invariant(false) tau; par {{ :: invariant(false) go; Wait(1) :: go; Wait(2) }}; invariant(false) {{= b = true =}}"
    );
    assert_gives((1.0 - (-1.0_f64).exp()) * (1.0 - (-2.0_f64).exp()), &model);
}

#[test]
fn an_affine_flow_finds_a_brief_first_crossing() {
    // x = sin t, which passes 0.99999 for only 0.009 of its period, first at 1.566324...
    let swing = |bound| {
        format!(
            "var x = 0, y = 1; der(x) = y; der(y) = -x; property P = Pmax(<>[T<={bound}] x >= 0.99999); stop"
        )
    };
    let crossing = 0.99999_f64.asin();
    assert_gives(1.0, &swing(crossing + 1e-9));
    assert_gives(0.0, &swing(crossing - 1e-9));
}

#[test]
fn faults_of_a_run_are_reported_with_their_place() {
    for (behaviour, cause) in [
        (
            "invariant(false) alt { :: {= b = true =} :: tau }",
            "unresolved choice of edge",
        ),
        (
            "when(c >= 1) invariant(c <= 2 && der(v) == 0) {= b = true =}",
            "unresolved choice of delay",
        ),
        (
            "when(c > 1) invariant(der(v) == 0) {= b = true =}",
            "unresolved choice of delay",
        ),
        (
            "when(c >= 2) invariant(c <= 1 && der(v) == 0) {= b = true =}",
            "timelock",
        ),
        (
            "when(c >= 1) invariant(c <= 1) {= b = true =}",
            "`v` has no derivative",
        ),
        ("invariant(false) {= n = 3 =}", "leaves its range"),
        ("invariant(false) {= v = Exp(-1) =}", "not a finite number"),
        (
            "do { invariant(false) tau }",
            "has not ended after 1000 steps",
        ),
        (
            "invariant(false) {= n = 0.5 =}",
            "expected an int, found a real",
        ),
        ("when(n) tau", "expected a bool, found an int"),
        ("when(cc >= 1) tau", "did you mean `c`?"),
        ("{= c = Exp(1) =}", "clock cannot be assigned a sample"),
        ("when(v * v >= 1) tau", "not affine"),
        ("urgent tau", "`urgent` is outside the subset"),
        ("{= v = Pareto(1, 2) =}", "`Pareto` is not supported"),
        ("process Q() { Q() } Q()", "recurses without end"),
        ("process Q() { tau; Q(); tau } Q()", "recurses without end"),
        ("tau; ", "ends too early"),
    ] {
        let model =
            format!("clock c; var v; bool b; int(0..2) n; property P = Pmax(<> b);\n{behaviour}");
        let message = simulate(&model, &["--max-run-length", "1000"]).refused(cause);
        assert!(message.contains("m.modest:2:"), "{message}");
    }
}

#[test]
fn open_choices_can_be_settled_on_request() {
    let model = "clock c; int n; property P = Pmax(<>[T<=1] n == 1); when(c >= 1) alt { :: {= n = 1 =} :: {= n = 2 =} :: {= n = 3 =} }";
    assert_estimates(
        &simulate(model, &["--resolve", "uniform", "--schedule", "asap"]).json(),
        1.0 / 3.0,
    );
}

#[test]
fn constants_and_properties_are_chosen_by_name() {
    let model = "const real Q; bool b; property Time = Xmax(T, b); property P = Pmax(<> b); palt { :Q: {= b = true =} :1 - Q: {==} }";
    let outcome = simulate(model, &["--set", "Q=0.3", "--property", "P"]);
    assert!(outcome.stderr.contains("skipping property `Time`"));
    assert_estimates(&outcome.json(), 0.3);
    simulate(model, &[]).refused("--set Q=");
    simulate(model, &["--set", "Q=0.3,R=1"]).refused("no constant `R`");
    simulate(model, &["--set", "Q=0.3", "--property", "Time"]).refused("of another kind");
}

#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn agrees_with_what_modes_recorded_for_the_unheated_tank() {
    let runs: f64 = scaled(5e3, 2e4);
    let mut compared = 0;
    for (model, version) in [("1-3", 1), ("2", 2), ("1-3", 3)] {
        let model = shared(&format!(
            "formats/modest-models/unheated-tank-{model}.modest"
        ));
        let recorded = std::fs::read_to_string(shared(&format!(
            "formats/modest-models/unheated-tank-{version}.results.txt"
        )))
        .unwrap();
        for experiment in recorded.split("+ Experiment ").skip(1) {
            let constants = experiment.lines().next().unwrap();
            for block in experiment.split("+ Property \"").skip(1) {
                let property = block.split('"').next().unwrap();
                let ends: Vec<f64> = block
                    .split(['[', ']'])
                    .nth(1)
                    .unwrap()
                    .split(", ")
                    .map(|end| end.parse().unwrap())
                    .collect();
                let answer = wattle(&[
                    "simulate",
                    &model,
                    "--set",
                    constants,
                    "--property",
                    property,
                    "--runs",
                    &runs.to_string(),
                    "--json",
                ])
                .json();
                assert_sampled(
                    number(&answer, "probability"),
                    (ends[0] + ends[1]) / 2.0,
                    runs,
                    ends[1] - ends[0],
                    &format!("{property}, {constants}"),
                );
                compared += 1;
            }
        }
    }
    assert_eq!(compared, 90);
}

/// Without retries, each of 16 frames and its acknowledgement must get through.
#[test]
#[cfg_attr(not(shared), ignore = "needs WATTLE_SHARED")]
fn runs_the_toolsets_own_jani_and_names_what_it_cannot_read() {
    let flags = [
        "--set",
        "N=16, MAX=0, TD=1, TIME_BOUND=64",
        "--property",
        "P_1",
        "--schedule",
        "asap",
        "--resolve",
        "uniform",
        "--runs",
        "5000",
        "--json",
    ];
    let run = |ending: &str| {
        wattle(
            &[
                &[
                    "simulate",
                    &shared(&format!("formats/modest-models/brp-pta.{ending}")),
                ],
                &flags[..],
            ]
            .concat(),
        )
    };
    assert_estimates(&run("jani").json(), 1.0 - (0.98_f64 * 0.99).powi(16));
    run("modest").refused("`exception` is outside the subset");
}

#[test]
fn a_file_that_says_two_things_is_refused() {
    simulate(
        "bool a; property P = Pmax(<> a); property P = Pmax(<> !a); stop",
        &[],
    )
    .refused("declared twice");
    let jani = on(
        &profile("draw 10 for empirical(1, 20)"),
        "compile",
        &["--target", "jani"],
    )
    .ok();
    for (old, new, cause) in [
        (
            r#""left": 1, "right": 2"#,
            r#""left": 1, "right": 4"#,
            "add up to 0.5",
        ),
        (
            r#""type": "sha""#,
            r#""type": "sha", "type": "ha""#,
            "given twice",
        ),
        (
            r#""name": "PDepleted""#,
            r#""name": "PFailure""#,
            "declared twice",
        ),
        (r#""guard""#, r#""gaurd""#, "did you mean `guard`"),
    ] {
        on(&jani.replace(old, new), "simulate", &[]).refused(cause);
    }
}
