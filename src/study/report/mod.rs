//! One HTML page that answers the question and shows why.

mod axes;
mod calendar;
mod capacity;
mod devices;
mod one_run;
mod over_time;
mod runs;
mod sizes;
mod tornado;
mod unserved;
mod wording;

use askama::Template;

use self::calendar::ByCalendar;
use self::capacity::RiskByCapacity;
use self::devices::{Direction, Share};
use self::one_run::RunInDetail;
use self::runs::{Answer, DetailedRuns};
use self::sizes::Size;
use self::unserved::UnservedTables;
use super::chart::Chart;
use super::family::Family;
use super::sensitivity::Tornado;
use crate::automaton::Automaton;
use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::emit::{Options, Target};
use crate::progress::{Cancelled, Progress};
use crate::simulate::{Simulation, Simulator};

/// The page quotes at most so many files and bytes, to stay small. One file gets at most half.
const MAX_TEXTS: usize = 50;
const MAX_TEXT_BYTES: usize = 60_000;

/// A part of the page, or the reason why it is left out.
type Section<T> = Result<T, String>;

/// What to make a page of.
pub struct Request<'a> {
    pub family: &'a Family,
    pub name: &'a str,
    /// The name and text of the model and of each file that it includes.
    pub texts: Vec<(&'a str, &'a str)>,
    /// Each as `NAME=VALUE`.
    pub settings: &'a [String],
    /// Makes the same page again.
    pub command: String,
    pub runs: Option<u64>,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

/// The page's contents. Counts are text, with their thousands set apart.
#[derive(Template)]
#[template(path = "report.html")]
pub struct Report<'a> {
    request: &'a Request<'a>,
    pub simulation: Simulation,
    /// Pairs of a time and the probability of having failed by then.
    pub failure_curve: Vec<[f64; 2]>,
    /// The answer is a count of fewer runs than a short model gets.
    pub has_fewer_runs: bool,
    /// The answer in words.
    pub sentence: String,
    evidence: String,
    pub sizes: Vec<Size>,
    tornado: Section<Tornado>,
    unserved: Section<UnservedTables>,
    by_calendar: Option<ByCalendar>,
    /// Nothing is random, so there are no pictures of many runs.
    has_one_run: bool,
    fan: Chart,
    fan_runs: String,
    failure_by_time: Option<Chart>,
    failures: String,
    risk: Section<RiskByCapacity>,
    run: Option<RunInDetail>,
    /// A table for the energy drawn and one for the energy fed, each with that word. A lone
    /// row would only say 100 %, so its table is left out.
    shares: Vec<(&'static str, Vec<Share>)>,
    automaton: Option<Section<String>>,
    texts: Vec<Excerpt<'a>>,
}

/// A source file, or as much of its start as fits.
struct Excerpt<'a> {
    name: &'a str,
    text: &'a str,
    is_cut: bool,
}

impl Request<'_> {
    /// A part that the page can do without. Only a cancellation is an error.
    fn optional<T>(&self, part: Result<T, Diagnostic>) -> Result<Section<T>, Diagnostic> {
        Cancelled::check(self.progress)?;
        let reason = |problem: Diagnostic| problem.one_line().replace('`', "\"");
        Ok(part.map_err(|problem| format!("Not shown: {}.", reason(problem))))
    }
}

impl<'a> Report<'a> {
    pub fn new(request: &'a Request<'a>) -> Result<Self, Diagnostic> {
        let &Request {
            family,
            seed,
            progress,
            ..
        } = request;
        let model = &family.model;
        let simulator = Simulator::new(model)?;
        simulator.check_followable()?;

        // Everything that takes time, or can fail.
        let answer = Answer::new(model, &simulator, request.runs, seed, progress)?;
        let runs = DetailedRuns::new(model, &simulator, &answer, seed, progress)?;
        let risk = request.optional(RiskByCapacity::new(family, seed, progress))?;
        let sizes = sizes::sizes(family, seed, progress)?;
        let tornado = tornado::tornado(request, &simulator)?;
        let unserved = request.optional(UnservedTables::new(request, &simulator, &runs))?;
        let by_calendar = (model.calendar.as_ref())
            .map(|calendar| ByCalendar::new(request, calendar, &simulator, runs.end))
            .transpose()?;

        // The pictures of the failing runs, if there are any.
        let probability = answer.simulation.estimate.probability;
        let times: Vec<f64> = runs.failures.iter().map(|run| run.ending.time).collect();
        let failure_curve = over_time::failure_curve(&times, probability, runs.end);
        let median_failure = runs.failures.get(runs.failures.len() / 2);
        let failure_by_time = median_failure.map(|_| over_time::failure_chart(&failure_curve));
        let has_one_run = simulator.case_count() == Some(1);
        let run = median_failure
            .or(runs.all.first().filter(|_| has_one_run))
            .map(|run| RunInDetail::new(model, &simulator, run, times.len()))
            .transpose()?;

        let shares = [Direction::Drawn, Direction::Fed]
            .into_iter()
            .map(|direction| (direction.word(), devices::shares(model, direction, &runs)))
            .filter(|(_, rows)| rows.len() > 1)
            .collect();

        Ok(Self {
            request,
            simulation: answer.simulation,
            has_fewer_runs: answer.has_fewer_runs(),
            failure_curve,
            sentence: wording::sentence(family, request.settings, &answer.simulation),
            evidence: wording::evidence(&answer),
            sizes,
            tornado,
            fan: over_time::fan_chart(model, &runs),
            fan_runs: grouped(runs.all.len()),
            failure_by_time,
            failures: grouped(runs.failures.len()),
            risk,
            run,
            unserved,
            by_calendar,
            has_one_run,
            shares,
            automaton: picture(request)?,
            texts: excerpts(&request.texts),
        })
    }
}

/// The automaton in SVG. `None` for a model with series, whose rows are data and not a design to
/// look at.
fn picture(request: &Request) -> Result<Option<Section<String>>, Diagnostic> {
    let model = &request.family.model;
    if model.calendar.is_some() {
        return Ok(None);
    }

    let automaton = Automaton::new(model, None)?;
    let options = Options {
        encoding: None,
        left_open: &[],
        source: request.name,
        file: "",
    };
    let svg = Target::Svg.emit(&automaton, &options);
    request.optional(svg).map(Some)
}

fn excerpts<'a>(texts: &[(&'a str, &'a str)]) -> Vec<Excerpt<'a>> {
    let mut excerpts = Vec::new();
    let mut bytes_left = MAX_TEXT_BYTES;
    for &(name, text) in texts.iter().take(MAX_TEXTS) {
        let length = text.floor_char_boundary(bytes_left.min(MAX_TEXT_BYTES / 2));
        bytes_left -= length;
        excerpts.push(Excerpt {
            name,
            text: &text[..length],
            is_cut: length < text.len(),
        });
    }
    excerpts
}
