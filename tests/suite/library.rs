//! The public API, beyond the example in the crate's documentation.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde_json::{Value, json};
use wattle::{
    CompileOptions, CrosscheckOptions, EmittedFile, EmittedOptions, Error, Format, Goal,
    LoadOptions, Message, Model, Progress, ReportOptions, Representation, Severity,
    SimulateOptions, SizeOptions, SolveOptions, SourceText, SweepOptions, Target, TraceOptions,
};

use crate::support::*;

/// It fails when the step lasts 5 h or more, with probability 1/4.
const QUARTER: &str = "storage linear { capacity = 100 Wh }
profile { draw 20 W for uniform(2 h, 6 h) }
";

fn quarter() -> Model {
    Model::parse(QUARTER, Format::Watt).unwrap()
}

/// The default options, after a change.
fn options<T: Default>(change: impl FnOnce(&mut T)) -> T {
    let mut options = T::default();
    change(&mut options);
    options
}

/// Counts runs and keeps messages. It cancels when it is asked for the `cancel_at`th time, and,
/// against the rules, only then.
#[derive(Default)]
struct Listener {
    planned: AtomicU64,
    done: AtomicU64,
    asked: AtomicU64,
    cancel_at: Option<u64>,
    heard: Mutex<Vec<Message>>,
}

impl Progress for Listener {
    fn plan(&self, runs: u64) {
        self.planned.fetch_add(runs, Ordering::Relaxed);
    }

    fn advance(&self, runs: u64) {
        self.done.fetch_add(runs, Ordering::Relaxed);
    }

    fn announce(&self, message: &Message) {
        self.heard.lock().unwrap().push(message.clone());
    }

    fn is_cancelled(&self) -> bool {
        Some(self.asked.fetch_add(1, Ordering::Relaxed)) == self.cancel_at
    }
}

/// A short version of each long job, by its command line.
const JOBS: [&str; 8] = [
    "simulate --runs 2000",
    "simulate --runs 2000 --lifetime",
    "simulate --runs 2000 --rare",
    "solve",
    "crosscheck --runs 200",
    "size --risk 0.1",
    "size --risk 0.1 --vary capacity=50Wh..200Wh",
    "sweep --runs 500 --vary capacity=80Wh,100Wh",
];

/// The library's call for one of [`JOBS`].
fn call(job: &str, progress: &dyn Progress) -> Result<Value, Error> {
    let model = quarter();
    let words: Vec<&str> = job.split(' ').collect();
    let value_of = |flag| {
        words
            .windows(2)
            .find(|pair| pair[0] == flag)
            .map(|pair| pair[1])
    };
    let runs = value_of("--runs").map(|runs| runs.parse().unwrap());
    let vary = value_of("--vary").map(str::to_owned);

    Ok(match words[0] {
        "simulate" => {
            let options = options(|options: &mut SimulateOptions| {
                options.sampling.runs = runs;
                options.lifetime = words.contains(&"--lifetime");
                options.rare = words.contains(&"--rare");
            });
            json!(model.simulate_with(&options, progress)?)
        }
        "solve" => json!(model.solve_with(&SolveOptions::default(), progress)?),
        "crosscheck" => {
            let options = options(|options: &mut CrosscheckOptions| options.runs = runs);
            json!(model.crosscheck(&options, &mut (), progress)?)
        }
        "size" => {
            let options = options(|options: &mut SizeOptions| options.vary = vary);
            json!(model.size(Goal::Risk(0.1), &options, progress)?)
        }
        "sweep" => {
            let options = options(|options: &mut SweepOptions| {
                options.runs = runs.unwrap();
                options.vary.extend(vary);
            });
            json!(model.sweep(&options, progress)?)
        }
        other => panic!("no call for {other}"),
    })
}

#[test]
fn results_serialise_to_what_the_command_prints() {
    let printed = |job: &str| {
        let words: Vec<&str> = job.split(' ').chain(["--json"]).collect();
        on(QUARTER, words[0], &words[1..]).json()
    };
    for job in JOBS {
        assert_eq!(call(job, &()).unwrap(), printed(job), "{job}");
    }

    let model = quarter();
    assert_eq!(json!(model.check().unwrap()), printed("check"));
    let dump = model.dump(Representation::Automaton).unwrap();
    assert_eq!(json!(dump), printed("check --dump automaton"));
}

#[test]
fn typed_results_hold_the_closed_forms() {
    let model = quarter();

    // A tenth of the durations are over 5.6 h, which take 112 Wh.
    let sizing = model
        .size(Goal::Risk(0.1), &SizeOptions::default(), &())
        .unwrap();
    assert!(
        (112.0..112.2).contains(&sizing.capacity_wh.unwrap()),
        "{sizing:?}"
    );

    let grid = options(|grid: &mut SweepOptions| grid.vary = vec!["capacity=80Wh,100Wh".into()]);
    let sweep = model.sweep(&grid, &()).unwrap();
    assert_eq!(sweep.rows[1].values, [("capacity".to_owned(), 100.0)]);
    for (row, expected) in sweep.rows.iter().zip([0.5, 0.25]) {
        assert_estimates(&json!(row.simulation), expected);
    }

    let few = options(|few: &mut ReportOptions| few.runs = Some(5000));
    let report = model.report(&few, &()).unwrap();
    assert_estimates(&json!(report), 0.25);
    assert!(
        report
            .html
            .contains("wattle report model --runs 5000 --seed 1")
    );

    let trace = model.trace(&TraceOptions::default(), &()).unwrap();
    assert_eq!(trace.csv.lines().nth(1), Some("1,0,100,-20,-20,"));
}

#[test]
fn compiled_files_can_be_run() {
    let compilation = quarter().compile_with(&CompileOptions::default()).unwrap();
    let names: Vec<&str> = compilation
        .files
        .iter()
        .map(|file| file.name.as_str())
        .collect();
    assert_eq!(
        names,
        [
            "model.modest",
            "model.cpp",
            "model.jani",
            "model.dot",
            "model.svg"
        ]
    );

    let few = options(|few: &mut EmittedOptions| few.sampling.runs = Some(2000));
    for file in &compilation.files[..3] {
        let file = EmittedFile::new(SourceText::new(&file.name, &file.text).unwrap()).unwrap();
        assert_estimates(&json!(file.simulate(&few, &()).unwrap()), 0.25);
    }
    assert!(EmittedFile::new(SourceText::new("m.watt", QUARTER).unwrap()).is_err());
}

#[test]
fn a_job_that_is_cancelled_at_any_point_says_so() {
    for job in JOBS {
        let listener = Listener::default();
        call(job, &listener).unwrap();
        let asked = listener.asked.into_inner();
        assert!(asked > 2, "{job} asks only at its start and its end");

        for cancel_at in [0, 1, asked / 4, asked / 2] {
            let listener = Listener {
                cancel_at: Some(cancel_at),
                ..Listener::default()
            };
            let error = call(job, &listener).unwrap_err();
            assert!(error.is_cancelled(), "{job} at {cancel_at}: {error}");
            assert!(listener.heard.into_inner().unwrap().is_empty(), "{job}");
        }
    }
}

#[test]
fn cancelling_stops_work_that_would_never_end() {
    let listener = || Listener {
        cancel_at: Some(10),
        ..Listener::default()
    };
    let endless = 100_000_000_000_000;

    let many = options(|many: &mut SimulateOptions| many.sampling.runs = Some(endless));
    assert!(
        quarter()
            .simulate_with(&many, &listener())
            .unwrap_err()
            .is_cancelled()
    );

    let many = options(|many: &mut SweepOptions| {
        many.runs = endless;
        many.vary = vec!["capacity=80Wh,100Wh".into()];
    });
    assert!(
        quarter()
            .sweep(&many, &listener())
            .unwrap_err()
            .is_cancelled()
    );

    let many = options(|many: &mut ReportOptions| many.runs = Some(endless));
    assert!(
        quarter()
            .report(&many, &listener())
            .unwrap_err()
            .is_cancelled()
    );
}

#[test]
fn progress_hears_of_every_run_and_of_early_messages() {
    let listener = Listener::default();
    let grid = options(|grid: &mut SweepOptions| {
        grid.runs = 700;
        grid.vary = vec!["capacity=1,2,3".into()];
    });
    let in_kwh = Model::parse(&QUARTER.replace("100 Wh", "0.1 kWh"), Format::Watt).unwrap();
    let sweep = in_kwh.sweep(&grid, &listener).unwrap();

    assert_eq!(listener.planned.into_inner(), 2100);
    assert_eq!(listener.done.into_inner(), 2100);
    assert_eq!(listener.heard.into_inner().unwrap(), sweep.messages);
    assert_eq!(sweep.messages[0].severity, Severity::Warning);
    assert_eq!(sweep.messages[0].place.as_ref().unwrap().file, "--vary");
}

#[test]
fn errors_keep_their_places() {
    let text = "storage linear { capacity = 1 }\n# é\nprofile { draw 5 µW for lenght }";
    let source = SourceText::new("parts/m.watt", text.replace('\n', "\r\n")).unwrap();
    let error = Model::load(source, &LoadOptions::default(), &mut ()).unwrap_err();
    let [message] = error.messages() else {
        panic!("{error}");
    };
    let place = message.place.as_ref().unwrap();

    assert!(!error.is_cancelled() && message.help.is_some());
    assert_eq!(message.severity, Severity::Error);
    assert_eq!(
        (place.file.as_str(), place.line, place.column),
        ("parts/m.watt", 3, 25)
    );
    assert_eq!(&text[place.bytes.clone()], "lenght");
    assert!(error.to_string().contains("parts/m.watt:3:25"), "{error}");
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let model = quarter();
    let changes: [fn(&mut SimulateOptions); 5] = [
        |options| options.sampling.confidence = 1.0,
        |options| options.sampling.width = Some(f64::NAN),
        |options| options.sampling.runs = Some(0),
        |options| options.relative_width = Some(0.1),
        |options| {
            options.rare = true;
            options.lifetime = true;
        },
    ];
    for change in changes {
        assert!(model.simulate_with(&options(change), &()).is_err());
    }

    let unbounded = options(|options: &mut CompileOptions| options.time_bound_h = Some(-1.0));
    assert!(model.compile_with(&unbounded).is_err());
    assert!(model.sweep(&SweepOptions::default(), &()).is_err());
    assert!(
        model
            .size(Goal::Risk(0.0), &SizeOptions::default(), &())
            .is_err()
    );
}

#[test]
fn models_and_errors_can_cross_threads() {
    fn is_shareable<T: Clone + Send + Sync + std::panic::UnwindSafe + 'static>() {}
    is_shareable::<Model>();
    is_shareable::<Error>();

    let model = quarter();
    let refusal = std::thread::spawn(move || model.with("capacity", "2 h").unwrap_err());
    assert_eq!(
        refusal.join().unwrap(),
        quarter().with("capacity", "2 h").unwrap_err()
    );
}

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
