//! Each job on a model: its flags to the library's options, and its answer to a reply.

use std::path::{Path, PathBuf};

use wattle::front_end::{self, Files, Host, Toolset, text, values};
use wattle::{
    Batch, CompileOptions, CrosscheckOptions, EmittedFile, EmittedOptions, Goal, Model,
    PlotOptions, ReportOptions, Representation, Sampling, ScheduleOptions, SensitivityOptions,
    SimulateOptions, SizeOptions, SolveOptions, SourceText, SweepOptions, TraceOptions,
};

use crate::flags::Flags;
use crate::reply::{Failure, Reply};
use crate::running::Watcher;

type Outcome = Result<Reply, Failure>;

pub fn run(model: &Model, job: &str, flags: &Flags, watcher: &Watcher) -> Outcome {
    match job {
        "check" => {
            let overview = model.check()?;
            Reply::new(&overview, text::check(&overview), &[])
        }
        "dump" => {
            let form = flags.get("of", values::choice)?;
            let dump = model.dump(form.unwrap_or(Representation::Model))?;
            Reply::new(&dump, dump.to_string(), &[])
        }
        "compile" => compile(model, flags),
        "simulate" => simulate(model, flags, watcher),
        "trace" => trace(model, flags, watcher),
        "solve" => solve(model, flags, watcher),
        "crosscheck" => crosscheck(model, flags, watcher),
        "size" => size(model, flags, watcher),
        "sweep" => sweep(model, flags, watcher),
        "sensitivity" => sensitivity(model, flags, watcher),
        "schedule" => schedule(model, flags, watcher),
        "report" => {
            let report = model.report(&report_options(flags)?, watcher)?;
            Ok(Reply::of(&report, report.sentence.clone())?.with("html", report.value.html))
        }
        "heat_map" => {
            let map = model.heat_map(&report_options(flags)?, watcher)?;
            let summary = text::estimate("failure", &map.simulation.estimate, &[]);
            Ok(Reply::of(&map, summary)?.with("svg", map.value.svg))
        }
        _ => Err(Failure::unknown_job(job)),
    }
}

fn compile(model: &Model, flags: &Flags) -> Outcome {
    let mut options = CompileOptions::default();
    options.target = flags.get("target", values::choice)?;
    options.encoding = flags.get("encoding", values::choice)?;
    options.time_bound_h = flags.get("time_bound", values::hours)?;
    options.leave_open = flags.texts("leave_open").to_vec();

    // The text is the files' names, a line each.
    let compilation = model.compile_with(&options)?;
    let names: Vec<&str> = compilation
        .files
        .iter()
        .map(|file| file.name.as_str())
        .collect();
    Reply::of(&compilation, names.join("\n"))
}

fn sampling(flags: &Flags) -> Result<Sampling, Failure> {
    let mut sampling = Sampling::default();
    sampling.runs = flags.runs()?;
    sampling.width = flags.get("width", values::fraction)?;
    flags.set(&mut sampling.confidence, "confidence", values::confidence)?;
    flags.set_seed(&mut sampling.seed)?;
    Ok(sampling)
}

/// What a worker is to count, if this call is one of an executor's tasks.
fn batches(flags: &Flags) -> Result<Option<Vec<Batch>>, Failure> {
    flags.get("batches", |json| serde_json::from_str(json))
}

fn simulate(model: &Model, flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = SimulateOptions::default();
    options.sampling = sampling(flags)?;
    options.lifetime = flags.is_on("lifetime");
    options.unserved = flags.is_on("unserved");
    options.by = flags.get("by", values::grouping_named)?;
    options.rare = flags.is_on("rare");
    options.relative_width = flags.get("relative_width", values::fraction)?;

    if let Some(batches) = batches(flags)? {
        return Reply::new(
            &model.count(&options, &batches, watcher)?,
            String::new(),
            &[],
        );
    }
    let details = match watcher.workers() {
        Some(workers) => model.simulate_on(workers, &options, watcher)?,
        None => model.simulate_with(&options, watcher)?,
    };
    Reply::of(&details, text::simulate(&details))
}

pub fn simulate_file(flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = EmittedOptions::default();
    options.sampling = sampling(flags)?;
    options.settings = flags.texts("set").to_vec();
    options.property = flags.text("property");
    options.resolve_uniformly = flags.get("resolve", only("uniform"))?.is_some();
    options.schedule_earliest = flags.get("schedule", only("asap"))?.is_some();
    options.max_run_length = flags.get("max_run_length", values::runs)?;

    let name = flags.text("file").unwrap_or_default();
    let source = match flags.text("text") {
        Some(text) => SourceText::new(name, text)?,
        None => Files::default()
            .read_text(Path::new(&name))
            .map_err(Failure::of_io)?,
    };
    let found = EmittedFile::new(source)?.simulate(&options, watcher)?;
    Reply::of(
        &found,
        text::estimate(&found.property, &found.estimate, &[]),
    )
}

fn only(word: &str) -> impl Fn(&str) -> Result<(), String> {
    move |text| match text.eq_ignore_ascii_case(word) {
        true => Ok(()),
        false => Err(format!("it can only be `{word}`")),
    }
}

fn trace(model: &Model, flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = TraceOptions::default();
    options.runs = flags.runs()?;
    flags.set_seed(&mut options.seed)?;
    Reply::of(&model.trace(&options, watcher)?, String::new())
}

fn solve(model: &Model, flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = SolveOptions::default();
    flags.set(&mut options.tolerance, "tolerance", values::fraction)?;
    flags.set(&mut options.time_limit, "time_limit", values::time_limit)?;

    let Some(grouping) = flags.get("by", values::grouping_named)? else {
        let solution = model.solve_with(&options, watcher)?;
        return Reply::of(&solution, text::solve(&solution));
    };
    let found = model.solve_by(grouping, &options, watcher)?;
    Reply::of(&found, text::solve_by(&found))
}

fn crosscheck(model: &Model, flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = CrosscheckOptions::default();
    options.runs = flags.runs()?;
    options.encoding = flags.get("encoding", values::choice)?;
    flags.set_seed(&mut options.seed)?;

    let program = flags.text("modest").map(PathBuf::from);
    let time_limit = flags.get("time_limit", values::time_limit)?;
    let toolset = program.or_else(front_end::toolset_on_path).zip(time_limit);
    let folder = flags.text("output").map(PathBuf::from);
    let mut host = Host {
        files: &Files::default(),
        folder: folder.as_deref(),
        toolset: toolset.map(|(program, time_limit)| Toolset {
            program,
            time_limit,
        }),
        before_tool: &|| {},
    };

    let found = model.crosscheck(&options, &mut host, watcher)?;
    Reply::of(&found, text::crosscheck(&found))
}

fn size(model: &Model, flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = SizeOptions::default();
    options.vary = flags.get("vary", str::parse)?;
    options.storage = flags.text("storage");
    flags.set_seed(&mut options.seed)?;

    let goal = match (
        flags.get("risk", values::fraction)?,
        flags.get("unserved", values::fraction)?,
    ) {
        (Some(risk), None) => Goal::Risk(risk),
        (None, Some(share)) => Goal::Unserved(share),
        _ => return Err(Failure::Own("give either `risk` or `unserved`".to_owned())),
    };
    let sizing = model.size(goal, &options, watcher)?;
    Reply::of(&sizing, text::size(model, &sizing))
}

fn sweep(model: &Model, flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = SweepOptions::default();
    options.vary = flags.texts("vary").to_vec();
    options.fit_runs = !flags.is_on("runs");
    flags.set(&mut options.runs, "runs", values::runs)?;
    flags.set_seed(&mut options.seed)?;

    let plan = model.plan_sweep(&options)?;
    if let Some(batches) = batches(flags)? {
        return Reply::new(&plan.count(&batches, watcher)?, String::new(), &[]);
    }
    let sweep = match watcher.workers() {
        Some(workers) => plan.run_on(workers, watcher)?,
        None => plan.run(watcher)?,
    };

    // A result holds only text, so that it can be pickled. So both plots are drawn now.
    let plot = |is_logarithmic| {
        let mut options = PlotOptions::default();
        options.logarithmic = is_logarithmic;
        sweep.plot(&options)
    };
    let messages = [&plan.messages[..], &sweep.messages].concat();
    let reply = Reply::new(&sweep, text::sweep(&sweep), &messages)?.with("csv", sweep.to_csv());
    Ok(match plot(false) {
        Ok(linear) => reply.with("svg", linear).with("logarithmic", plot(true)?),
        Err(refusal) => reply.with("refusal", crate::reply::as_json(refusal.messages())),
    })
}

fn sensitivity(model: &Model, flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = SensitivityOptions::default();
    options.runs = flags.runs()?;
    flags.set(&mut options.step, "step", values::fraction)?;
    options.own_steps = flags.texts("own_steps").to_vec();
    flags.set_seed(&mut options.seed)?;

    let found = model.sensitivity(&options, watcher)?;
    Ok(Reply::of(&found, text::sensitivity(&found))?.with("svg", found.plot()?))
}

fn schedule(model: &Model, flags: &Flags, watcher: &Watcher) -> Outcome {
    let mut options = ScheduleOptions::default();
    options.runs = flags.runs()?;
    flags.set_seed(&mut options.seed)?;

    let found = model.schedule(&options, watcher)?;
    let plot = found.best.as_ref().map(|best| best.plot.clone());
    Ok(Reply::of(&found, text::schedule(&found))?.with("svg", plot))
}

fn report_options(flags: &Flags) -> Result<ReportOptions, Failure> {
    let mut options = ReportOptions::default();
    options.runs = flags.runs()?;
    flags.set_seed(&mut options.seed)?;
    Ok(options)
}
