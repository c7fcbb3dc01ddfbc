//! One page that answers the question and shows why.

mod figures;

use askama::Template;

use self::figures::Share;
use super::chart::{Chart, Scale, Series};
use super::family::Family;
use crate::automaton::Automaton;
use crate::diagnostic::Diagnostic;
use crate::digits::{exact, grouped, rounded, supported};
use crate::dynamics::Failure;
use crate::emit::{Options, Target};
use crate::language::{Dimension, Unit};
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::{Simulation, Simulator, Summary};

const FAN_POINTS: u32 = 144;
const WANTED_FAILURES: usize = 4000;
const MAX_DRAWN_LOCATIONS: f64 = 12.0;
const MAX_TEXT_BYTES: usize = 60_000;

pub struct Request<'a> {
    pub family: &'a Family,
    pub name: &'a str,
    /// The name and text of the model and of each file that it includes.
    pub texts: Vec<(&'a str, &'a str)>,
    /// Makes the same page again.
    pub command: String,
    pub runs: Option<u64>,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

#[derive(Template)]
#[template(path = "report.html")]
pub struct Report<'a> {
    request: &'a Request<'a>,
    pub simulation: Simulation,
    pub failure_curve: Vec<[f64; 2]>,
    pub sentence: String,
    evidence: String,
    fan: Chart,
    fan_runs: String,
    failure_by_time: Option<Chart>,
    failures: String,
    risk: Chart,
    risk_runs: String,
    course: Option<Course>,
    shares: Vec<(&'static str, Vec<Share>)>,
    locations: String,
    automaton: Option<String>,
    texts: Vec<(&'a str, &'a str, bool)>,
}

struct Course {
    caption: String,
    charge: Chart,
    panels: Vec<Chart>,
}

impl Share {
    fn percent(share: &f64) -> String {
        format!("{:.1}", 100.0 * share)
    }
}

/// As many runs as fit into about this much processor time, within limits.
fn affordable(seconds: f64, per_run: f64, least: f64, most: f64) -> u64 {
    rounded((seconds / per_run).clamp(least, most), 1) as u64
}

impl<'a> Report<'a> {
    pub fn new(request: &'a Request<'a>) -> Result<Self, Diagnostic> {
        let (model, seed, progress) = (&request.family.model, request.seed, request.progress);
        let simulator = Simulator::new(model)?;
        simulator.check_followable()?;
        let effort = Effort::of(
            request.runs.unwrap_or(affordable(
                3.0,
                simulator.seconds_per_run(false),
                100.0,
                1e6,
            )),
            seed,
        );
        let (mut simulation, mut is_asymptotic) = (simulator.estimate(&effort, progress)?, false);
        if simulation.estimate.probability == 0.0 && simulator.steps <= 200.0 {
            let rare = simulator.rare(&effort, Some(200_000), 0.1, progress)?;
            if rare.asymptotic && !rare.degenerate {
                (simulation, is_asymptotic) = (rare.simulation, true);
            }
        }

        let per_run = simulator.seconds_per_run(true) * (1.0 + model.devices.len() as f64 / 20.0);
        let count = affordable(1.0, per_run, 20.0, 1e4);
        let mut ends: Vec<f64> = simulator
            .summarise(seed, 0..count.div_ceil(10), &[], false, progress)?
            .iter()
            .map(|run| run.ending.time)
            .collect();
        ends.sort_by(f64::total_cmp);
        let end = ends[(0.98 * ends.len() as f64) as usize];
        let times: Vec<f64> = (0..=FAN_POINTS)
            .map(|index| end * f64::from(index) / f64::from(FAN_POINTS))
            .collect();
        let runs = simulator.summarise(seed, 0..count, &times, false, progress)?;
        let search = affordable(0.4, per_run, count as f64, 1e6) as f64;
        let needed = if is_asymptotic {
            0.0
        } else {
            (WANTED_FAILURES as f64 / simulation.estimate.probability).min(search)
        };
        let mut failures = simulator.summarise(seed, 0..needed as u64, &[], true, progress)?;
        failures.sort_by(|one, other| one.ending.time.total_cmp(&other.ending.time));

        let limits = model.storage.charge_limits();
        let failure_curve = figures::failure_curve(&failures, simulation.estimate.probability, end);
        let (risk, risk_runs) = risk_by_capacity(request, &simulator)?;
        let automaton = Automaton::new(model, None)?;
        let options = Options {
            encoding: None,
            source: request.name,
            file: "",
        };
        let is_legible = automaton.working_locations() <= MAX_DRAWN_LOCATIONS
            && automaton
                .components
                .iter()
                .map(|part| part.length())
                .sum::<f64>()
                <= 60.0;
        let shares = [("drawn", 0), ("fed", 1)]
            .map(|(word, direction)| (word, figures::shares(model, direction, &runs, &failures)));
        let mut room = MAX_TEXT_BYTES;
        let excerpt = |&(name, text): &(&'a str, &'a str)| {
            let shown = &text[..text.floor_char_boundary(room.min(MAX_TEXT_BYTES / 2))];
            room -= shown.len();
            (name, shown, shown.len() < text.len())
        };
        Ok(Self {
            request,
            sentence: sentence(request, &simulation),
            evidence: evidence(&simulation, is_asymptotic),
            fan: figures::fan(&times, &runs, limits),
            fan_runs: grouped(count),
            failure_by_time: (!failures.is_empty())
                .then(|| figures::failure_by_time(&failure_curve)),
            failures: grouped(failures.len()),
            risk,
            risk_runs: grouped(risk_runs),
            course: failures
                .get(failures.len() / 2)
                .map(|run| Course::new(request, &simulator, run, limits)),
            shares: shares
                .into_iter()
                .filter(|(_, rows)| !rows.is_empty())
                .collect(),
            locations: grouped(automaton.nominal_size().locations),
            automaton: is_legible
                .then(|| Target::Svg.emit(&automaton, &options).ok())
                .flatten(),
            texts: request.texts.iter().take(50).map(excerpt).collect(),
            simulation,
            failure_curve,
        })
    }
}

impl Course {
    fn new(request: &Request, simulator: &Simulator, run: &Summary, limits: [f64; 2]) -> Self {
        let (charge, panels, is_averaged) =
            figures::course(&request.family.model, simulator, request.seed, run, limits);
        let how = if run.ending.failure == Some(Failure::Overcharged) {
            "overcharges"
        } else {
            "runs empty"
        };
        let averaged = if is_averaged {
            " Its powers are averaged over short stretches."
        } else {
            ""
        };
        let caption = format!(
            "It {how} after {}. Half of the failing runs fail sooner.{averaged}",
            Unit::show_time(run.ending.time)
        );
        Self {
            caption,
            charge,
            panels,
        }
    }
}

fn sentence(
    request: &Request,
    Simulation {
        estimate,
        depleted,
        overcharged,
    }: &Simulation,
) -> String {
    let battery = request
        .family
        .show_capacity(request.family.rated_capacity());
    let how = match (*depleted > 0.0, *overcharged > 0.0) {
        (false, false) => {
            return format!(
                "This {battery} battery failed in none of {} runs.",
                grouped(estimate.runs)
            );
        }
        (true, false) => "runs empty",
        (false, true) => "overcharges",
        (true, true) => "runs empty or overcharges",
    };
    let [probability, ..] = supported(estimate.probability, estimate.low, estimate.high);
    let odds = match estimate.probability {
        0.995.. => return format!("This {battery} battery {how} with probability {probability}."),
        0.1.. => format!("{:.0} in 100", 100.0 * estimate.probability),
        1e-12.. => format!("1 in {}", grouped(rounded(1.0 / estimate.probability, 2))),
        _ => format!("1 in {}", exact(rounded(1.0 / estimate.probability, 2))),
    };
    format!("This {battery} battery {how} with probability {probability}, about {odds}.")
}

fn evidence(
    Simulation {
        estimate,
        depleted,
        overcharged,
    }: &Simulation,
    is_asymptotic: bool,
) -> String {
    let digits = |value: f64| supported(value, estimate.low, estimate.high);
    let [_, low, high] = digits(estimate.probability);
    let method = if is_asymptotic {
        "of importance sampling, so it is asymptotic"
    } else {
        "of the simulator"
    };
    let parts = if *depleted > 0.0 && *overcharged > 0.0 {
        format!(
            " Running empty has {} and overcharging {}.",
            digits(*depleted)[0],
            digits(*overcharged)[0]
        )
    } else {
        String::new()
    };
    format!(
        "The 95 % interval is {low} to {high}, from {} runs {method}.{parts}",
        grouped(estimate.runs)
    )
}

/// From half the capacity upward, until failures get too rare to see. Returns the runs of each point too.
fn risk_by_capacity(request: &Request, simulator: &Simulator) -> Result<(Chart, u64), Diagnostic> {
    let (family, stated) = (request.family, request.family.rated_capacity());
    let effort = Effort::of(
        affordable(0.15, simulator.seconds_per_run(false), 100.0, 1e5),
        request.seed,
    );
    let (parameter, unit) = (family.capacity(), Unit::fitting(stated, Dimension::ENERGY));
    let mut points = Vec::new();
    for share in (5..30)
        .map(|index| f64::from(index) / 20.0)
        .chain((15..=30).map(|index| f64::from(index) / 10.0))
    {
        let Ok(model) = family.member([(&parameter, share * stated)]) else {
            continue;
        };
        let probability = Simulator::new(&model)?
            .estimate(&effort, request.progress)?
            .estimate
            .probability;
        let is_seen = probability * effort.runs as f64 >= 5.0;
        points.push([
            unit.count(share * stated),
            if is_seen { probability } else { 0.0 },
        ]);
        if !is_seen && share > 1.1 {
            break;
        }
    }
    let least = points
        .iter()
        .map(|point| point[1])
        .filter(|probability| *probability > 0.0)
        .fold(0.1, f64::min);
    let y = Scale::logarithmic("probability of failure", [least].into_iter());
    let marker = Series::styled(
        "this battery",
        "line guide",
        y.ends().map(|end| [unit.count(stated), end]).to_vec(),
    );
    let x = Scale::spanning(&unit.label("capacity"), points.iter().map(|point| point[0]));
    Ok((
        Chart::new(
            x,
            y,
            vec![Series::styled("", "line colour1", points), marker],
        ),
        effort.runs,
    ))
}
