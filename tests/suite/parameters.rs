//! A model's `param`s as constants of its Modest and JANI files, and how those files read.

use crate::support::*;

pub const FILES: [[&str; 4]; 4] = [
    ["--target", "modest", "--encoding", "locations"],
    ["--target", "modest", "--encoding", "network"],
    ["--target", "jani", "--encoding", "locations"],
    ["--target", "jani", "--encoding", "network"],
];

const STEP: &str = "param light = 20 W
    param size = 0.1 kWh
    param longest = 360 min
    param both = light + 5 W
    storage linear { capacity = size }
    profile { draw both for uniform(2 h, longest) }";

/// Each model with settings in base units, every one of which moves its risk.
const MODELS: [(&str, &[&str]); 9] = [
    (
        "param tv = 20; param radio = 20; param spare = 0; param mean = 2; param start = 0.9
         storage linear { capacity = 200 Wh; initial = start * 100 % }
         device one { draw tv for exp(mean = mean); draw 20 for 1; draw spare for 3 }
         device two { draw normal(radio, 8) for normal(2 * mean, 1) }",
        &["tv=45", "radio=32", "spare=20", "mean=3", "start=0.5"],
    ),
    (
        "param c = 0.4; param rate = 0.3; param sun = 30; param loss = 0.9; param end = 9
         storage kibam { capacity = 150; c = c; k_prime = rate; when_full = clamp
                         discharge_efficiency = loss }
         horizon end
         profile { repeat forever { feed sun for uniform(1, 3); draw 30 for uniform(1, 4) } }",
        &["c=0.7", "rate=2", "sun=0", "loss=0.6", "end=4"],
    ),
    (
        "param leak = 0; param top = 100; param gain = 1
         storage custom { capacity = 100; var x = top in [0, top]
                          der(x) = gain * power - leak * x / (1 h) }
         profile { draw 20 for uniform(2, 6) }",
        &["leak=0.3", "top=70", "gain=1.5"],
    ),
    (
        "param volts = 4 V; param current = 5 A
         storage linear { capacity = 100 Wh; voltage = volts }
         profile { draw current for uniform(2 h, 6 h) }",
        &["volts=6", "current=7"],
    ),
    (
        "param often = 0.2; param never = 0; param low = 0.3; param cap = 100
         storage linear { capacity = cap }
         profile {
           draw 20 W for uniform(2 h, 4 h) until charge <= low * 100 %
           choose { often { draw 50 W for 1 h } never { draw 500 W for 1 h } }
         }",
        &["often=0.9", "never=0.5", "low=0.6", "cap=250"],
    ),
    (
        "param shape = 2; param scale = 1; param median = 1; param peak = 1; param rate = 2
         storage linear { capacity = 130 }
         profile {
           draw 20 for gamma(shape, scale); draw 20 for lognormal(median, 0.3)
           draw 20 for triangular(0, peak, 4); draw 20 for exp(rate); draw 20 for weibull(shape, scale)
         }",
        &["shape=4", "scale=0.4", "median=3", "peak=4", "rate=0.3"],
    ),
    (
        "param spread = 0; param most = 30; param self = 0
         let wind = uniform(1 - spread, 1 + spread)
         storage linear { capacity = 100; max_discharge = most; self_discharge = self }
         profile { draw 20 * wind for empirical(4, 4.5, 6) }",
        &["spread=0.9", "most=10", "self=0.1"],
    ),
    (
        "param first = 40; param load = 20
         storage linear one { capacity = first }
         storage linear two { capacity = 60 }
         policy fullest
         profile { draw load for uniform(1, 3); draw load for uniform(1, 3) }",
        &["first=10", "load=30"],
    ),
    (
        "param tries = 2; param is_on = 0
         storage linear { capacity = 100 }
         profile { repeat tries { draw 20 for exp(mean = 1) }; if is_on > 0 { draw 30 for 2 } }",
        &["tries=5", "is_on=1"],
    ),
];

pub fn compiled(model: &str, flags: &[&str]) -> String {
    on(model, "compile", flags).ok()
}

pub fn risk(text: &str, runs: f64, settings: &[&str]) -> f64 {
    let runs = runs.to_string();
    let flags = [&["--runs", &runs, "--json"], settings].concat();
    number(&on(text, "simulate", &flags).json(), "probability")
}

#[test]
fn a_file_varies_as_the_closed_form_does() {
    // It fails if the step lasts longer than `size / (light + 5)`.
    for flags in FILES {
        let file = compiled(STEP, &flags);
        for (setting, expected) in [
            ("light=20", 0.5),
            ("light=35", 0.875),
            ("PARAM_light=15", 0.25),
            ("size=125", 0.25),
            ("longest=10", 0.75),
            ("size=200,light=45,longest=12", 0.8),
        ] {
            let found = risk(&file, 4e3, &["--set", setting]);
            assert_sampled(found, expected, 4e3, 0.0, setting);
        }
    }
}

#[test]
fn a_file_varies_as_its_model_does() {
    const DIRECT_RUNS: f64 = 1e5;
    const DIRECT_ERROR: f64 = 0.007;
    let runs = scaled(2e3, 6e3);

    for (model, settings) in MODELS {
        let files = FILES.map(|flags| compiled(model, &flags));
        let unchanged = risk(model, DIRECT_RUNS, &[]);
        for file in &files {
            assert_sampled(risk(file, runs, &[]), unchanged, runs, DIRECT_ERROR, file);
        }

        for setting in settings {
            // A parameter that has a unit keeps it.
            let with_unit = match setting.split('=').next() {
                Some("volts") => format!("{setting} V"),
                Some("current") => format!("{setting} A"),
                _ => (*setting).to_owned(),
            };
            let expected = risk(model, DIRECT_RUNS, &["--set", &with_unit]);
            assert!(
                (expected - unchanged).abs() > 0.08,
                "{setting}: {expected}, {unchanged}"
            );

            for file in &files {
                let found = risk(file, runs, &["--set", setting]);
                assert_sampled(
                    found,
                    expected,
                    runs,
                    DIRECT_ERROR,
                    &format!("{setting}\n{file}"),
                );
            }
        }
    }
}

#[test]
fn a_plain_model_keeps_the_papers_automaton_and_its_names() {
    let file = compiled(MODELS[0].0, &FILES[0]);
    for line in [
        "const real PARAM_tv = 20;",
        "const real POWER_one = -PARAM_tv;",
        "Exp(1 / PARAM_mean)",
        "decomposed, LHA II",
        "The values of q_one:",
        "0  draw tv W for exp(mean = mean) h",
    ] {
        assert!(file.contains(line), "no `{line}` in {file}");
    }

    let file = compiled(STEP, &FILES[0]);
    assert!(
        file.contains("const real PARAM_both = PARAM_light + 5;"),
        "{file}"
    );
    assert!(file.contains("Uniform(2, PARAM_longest)"), "{file}");
    assert!(file.contains("der(soc) == -PARAM_both"), "{file}");
}

#[test]
fn values_that_need_another_automaton_are_refused() {
    for flags in FILES {
        let file = compiled(STEP, &flags);
        assert!(file.contains("recompile if PARAMS_FIT is false"), "{file}");
        for setting in ["light=-30", "size=0", "longest=1"] {
            on(&file, "simulate", &["--set", setting]).refused("automaton assumes");
        }
    }
}

#[test]
fn a_count_varies_unless_its_rounds_are_written_out() {
    let model = format!(
        "param n = 2\n{}",
        profile("repeat n { draw 20 W for exp(mean = 1 h) }")
    );
    for flags in FILES {
        let file = compiled(&model, &flags);
        if flags[3] == "network" {
            let found = risk(&file, 4e3, &["--set", "n=5"]);
            assert_sampled(found, erlang_tail(5, 5.0), 4e3, 0.0, &file);
            on(&file, "simulate", &["--set", "n=2.5"]).refused("");
        } else {
            assert!(file.contains("`--encoding network`, a count can vary"));
            on(&file, "simulate", &["--set", "n=5"]).refused("automaton assumes");
        }
    }

    // This count need not stay whole, so the period must stay as it is.
    let steps = "repeat 4 h / period { draw 20 W for exp(mean = period) }";
    let file = compiled(
        &format!("param period = 2 h\n{}", profile(steps)),
        &FILES[1],
    );
    assert_sampled(risk(&file, 4e3, &[]), erlang_tail(2, 2.5), 4e3, 0.0, &file);
    on(&file, "simulate", &["--set", "period=1"]).refused("automaton assumes");
}

#[test]
fn a_series_keeps_its_factor() {
    let model = "param scale = 1; param end = 2 h
        series load = \"load.csv\"
        storage linear { capacity = 100 Wh }
        horizon end
        device meter { draw scale * load }
        device other { draw 40 W for uniform(0 h, 2 h) }";
    let folder = Folder::with("m.watt", model);
    folder.write("load.csv", "time (h),load (W)\n0,10\n1,30\n2,50\n");

    // The meter takes 40 Wh times its scale, and the other device up to 80 Wh.
    for flags in FILES {
        let file = folder
            .run(&[&["compile", "m.watt"], &flags[..]].concat())
            .ok();
        assert_sampled(
            risk(&file, 4e3, &["--set", "scale=2"]),
            0.75,
            4e3,
            0.0,
            &file,
        );
        on(&file, "simulate", &["--set", "end=3"]).refused("automaton assumes");
    }
}

#[test]
fn a_parameter_that_is_left_open_has_no_value() {
    for flags in FILES {
        let file = compiled(STEP, &[&flags[..], &["--leave-open", "light"]].concat());
        assert!(file.contains(" PARAM_light=20"), "{file}");
        on(&file, "simulate", &[]).refused("`PARAM_light` has no value");
        assert_sampled(
            risk(&file, 4e3, &["--set", "light=35"]),
            0.875,
            4e3,
            0.0,
            &file,
        );
    }
    on(STEP, "compile", &["-t", "jani", "--leave-open", "ligth"]).refused("light");
    on(STEP, "compile", &["-t", "dot", "--leave-open", "light"]).refused("only a Modest or JANI");
}

#[test]
fn a_parameter_that_holds_a_distribution_is_said_to_be_written_out() {
    let model = format!(
        "param on = uniform(2 h, 6 h)\n{}",
        profile("draw 20 W for on")
    );
    let file = compiled(&model, &FILES[0]);
    assert!(
        file.contains("The parameter on is no single number"),
        "{file}"
    );
    on(&file, "simulate", &["--set", "on=3"]).refused("no constant `on`");
}

#[test]
fn files_have_short_lines_and_only_attested_constructs() {
    let large = "storage linear { capacity = 5e9 }\nprofile { draw 2e9 for uniform(2, 3) }";
    let corpus = sample_models();
    let models = MODELS.iter().map(|(model, _)| *model).chain([large]);

    for model in models.chain(corpus.iter().map(String::as_str)) {
        for flags in &FILES[..2] {
            let file = compiled(model, flags);
            for line in file.lines() {
                assert!(line.chars().count() < 120, "{line}");
                let code = line.split("//").next().unwrap();
                let has_exponent = (code.as_bytes().windows(3))
                    .any(|w| w[0].is_ascii_digit() && w[1] == b'e' && w[2].is_ascii_digit());
                assert!(!has_exponent && !code.contains("abs(Normal"), "{line}");
                assert!(!code.contains(") invariant("), "{line}");
                assert!(!code.starts_with("der(a) ="), "{line}");
            }
        }
    }
}

fn sample_models() -> Vec<String> {
    let names = [
        "house-kibam",
        "decomposed-rv12-kibam",
        "satellite-kibam",
        "more-distributions-linear",
    ];
    names
        .map(|name| std::fs::read_to_string(case(name)).unwrap())
        .to_vec()
}
