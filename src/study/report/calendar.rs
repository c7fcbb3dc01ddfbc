//! What the page adds for recorded series: survival against the outage's length, and a heat map.

use super::axes::Axis;
use super::over_time::failure_curve;
use super::{Request, Section};
use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::model::calendar::hours_of;
use crate::model::{Calendar, Model};
use crate::sampling::Effort;
use crate::simulate::{Simulator, dated_starts};
use crate::study::allowance::Allowance;
use crate::study::chart::{Chart, Scale, Series};
use crate::study::heat_map::HeatMap;

const SURVIVAL: Allowance = Allowance {
    seconds: 0.7,
    min_runs: 50.0,
    max_runs: 5e4,
};
/// The survival curve goes on to this multiple of the horizon, if the record is as long.
const REACH: f64 = 3.0;

pub struct ByCalendar {
    pub survival: Section<Survival>,
    pub heat_map: Section<HeatMap>,
}

pub struct Survival {
    pub chart: Chart,
    pub caption: String,
}

impl ByCalendar {
    /// `usual_end` is when nearly all of the model's own runs have ended.
    pub fn new(
        request: &Request,
        calendar: &Calendar,
        simulator: &Simulator,
        usual_end: f64,
    ) -> Result<Self, Diagnostic> {
        let heat_map = match dated_starts(Some(calendar)) {
            Ok(_) => Ok(HeatMap::new(
                simulator,
                None,
                request.seed,
                request.progress,
            )?),
            Err(problem) => Err(problem),
        };
        Ok(Self {
            survival: request.optional(Survival::new(request, calendar, usual_end))?,
            heat_map: request.optional(heat_map)?,
        })
    }
}

impl Survival {
    fn new(request: &Request, calendar: &Calendar, usual_end: f64) -> Result<Self, Diagnostic> {
        let stated = &request.family.model;
        let model = lengthened(stated, calendar);
        let simulator = Simulator::new(&model)?;
        let effort = Effort::of(SURVIVAL.runs_of(&simulator, true), request.seed);
        let times = simulator.failure_times(&effort, request.progress)?;

        let end = model.horizon.map_or(usual_end, |horizon| horizon.hours);
        let curve = failure_curve(&times, times.len() as f64 / effort.runs as f64, end);
        let [end, failed] = curve[curve.len() - 1];
        let time = Axis::time_called("the outage's length", end);
        let y = Scale::covering("probability of lasting", survival_range(failed).into_iter());

        let point = |&[hours, failed]: &[f64; 2]| [time.unit.count(hours), 1.0 - failed];
        let mut series = vec![Series::line("", 0, curve.iter().map(point).collect())];
        if let Some(horizon) = stated.horizon {
            let label = match stated.drawn_horizon {
                Some(_) => "the typical horizon",
                None => "the horizon",
            };
            let marker = y.ends().map(|end| [time.unit.count(horizon.hours), end]);
            series.push(Series::styled(label, "line guide", marker.to_vec()));
        }

        let runs = grouped(effort.runs);
        let caption = match simulator.case_count().filter(|cases| *cases == effort.runs) {
            Some(1) => {
                "The model has one start and nothing random, so it lasts or it does not.".into()
            }
            Some(_) => {
                format!("The share of all {runs} starts from which the battery lasts so long.")
            }
            None => format!("The share of {runs} runs in which the battery lasts so long."),
        };
        Ok(Self {
            chart: Chart::new(time.scale, y, series),
            caption,
        })
    }
}

/// From the least survival to 1, or all of 0 to 1 if no run fails.
fn survival_range(failed: f64) -> [f64; 2] {
    if failed > 0.0 {
        [1.0 - failed, 1.0]
    } else {
        [0.0, 1.0]
    }
}

/// The model with a fixed and longer horizon, since here the outage's length is what varies.
fn lengthened(stated: &Model, calendar: &Calendar) -> Model {
    let mut model = stated.clone();
    model.drawn_horizon = None;
    model.scale_horizon((hours_of(calendar.length) / stated.end()).clamp(1.0, REACH));
    model
}
