//! One run in detail: a chart of its charge, above a panel for each device's power.

use super::axes::{Axis, ChargeAxes, limits_of};
use super::devices::{self, Group};
use super::wording::verb;
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::language::{Dimension, Unit};
use crate::model::{Bank, Member, Model, Scheduling};
use crate::simulate::{Ending, Simulator, Summary};
use crate::study::chart::{Chart, Scale, Series};

/// A run with more moments is averaged over this many equal parts, about one for each pixel.
const MAX_PARTS: usize = 600;
/// A longer name would not fit into a panel's title on a narrow screen.
const MAX_NAME_CHARS: usize = 22;
/// A panel is too low for more intervals between its labels.
const PANEL_INTERVALS: f64 = 2.0;
/// Significant digits of the demand that overloads.
const DEMAND_DIGITS: usize = 4;

pub struct RunInDetail {
    pub caption: String,
    pub charge: Chart,
    pub panels: Vec<Chart>,
}

/// A part of the run, over which each power is drawn as constant.
struct Part {
    start: f64,
    hours: f64,
    /// At its start.
    charge: f64,
    /// That of each storage, if there are several.
    member_charges: Vec<f64>,
    /// The least and greatest charge at its moments.
    extremes: [f64; 2],
    /// What each group of devices adds to the storage during it.
    energies: Vec<f64>,
}

/// A run cut into parts.
struct Replay {
    parts: Vec<Part>,
    final_charge: f64,
    final_member_charges: Vec<f64>,
    /// If an overload ends the run, its time and each group's power at that instant.
    overload: Option<(f64, Vec<f64>)>,
    /// A part may span several changes of power.
    is_averaged: bool,
}

impl RunInDetail {
    /// The run is the median of so many `failures`, or else the model's only one.
    pub fn new(
        model: &Model,
        simulator: &Simulator,
        run: &Summary,
        failures: usize,
    ) -> Result<Self, Diagnostic> {
        // The least positive number gives a panel also to a device that did nothing.
        let weights: Vec<f64> = run
            .energies
            .iter()
            .map(|[drawn, fed]| drawn + fed + f64::MIN_POSITIVE)
            .collect();
        let groups = devices::groups(model, &weights);
        let replay = Replay::new(simulator, run, &groups)?;
        let limits = limits_of(&run.ending);
        let axes = ChargeAxes::new(limits, limits[1], run.ending.time);

        // One unit for all panels, so that they can be compared at a glance.
        let powers: Vec<_> = (0..groups.len())
            .map(|index| replay.powers(index))
            .collect();
        let magnitudes = powers.iter().flatten().map(|[_, watts]| watts.abs());
        let unit = Unit::fitting(magnitudes.fold(0.0, f64::max), Dimension::POWER);

        // Only the lowest panel labels the time axis.
        let mut panels = Vec::new();
        for (index, group) in groups.iter().enumerate() {
            let name = panel_name(model, group);
            let mut panel = power_panel(&name, &powers[index], unit, &axes.time);
            panel.shares_x = index + 1 < groups.len();
            panels.push(panel);
        }

        Ok(Self {
            caption: caption(model, &run.ending, &replay, failures),
            charge: charge_chart(model, &replay, run.ending.time, axes),
            panels,
        })
    }
}

impl Replay {
    fn new(simulator: &Simulator, run: &Summary, groups: &[Group]) -> Result<Self, Diagnostic> {
        let mut moments = 0;
        simulator.replay_summary(run, |_| moments += 1)?;
        let min_hours = if moments > MAX_PARTS {
            run.ending.time / MAX_PARTS as f64
        } else {
            0.0
        };

        let mut parts: Vec<Part> = Vec::new();
        let mut last_powers = Vec::new();
        let mut final_member_charges = Vec::new();
        let ending = simulator.replay_summary(run, |moment| {
            final_member_charges.clone_from(&moment.member_charges[1]);
            last_powers.clear();
            last_powers.extend(groups.iter().map(|group| group.total(moment.powers)));
            if parts.last().is_none_or(|part| part.hours >= min_hours) {
                parts.push(Part {
                    start: moment.time,
                    hours: 0.0,
                    charge: moment.charge,
                    member_charges: moment.member_charges[0].clone(),
                    extremes: [moment.charge; 2],
                    energies: vec![0.0; groups.len()],
                });
            }

            let part = parts.last_mut().expect("a part has been started");
            let [least, greatest] = part.extremes;
            part.extremes = [least.min(moment.charge), greatest.max(moment.charge)];
            part.hours += moment.hours;
            for (energy, group) in part.energies.iter_mut().zip(groups) {
                *energy += moment.hours * group.total(moment.powers);
            }
        })?;

        let is_overloaded = ending.failure == Some(Failure::Overloaded);
        Ok(Self {
            overload: is_overloaded.then_some((ending.time, last_powers)),
            parts,
            final_charge: ending.charge,
            final_member_charges,
            is_averaged: min_hours > 0.0,
        })
    }

    /// Pairs of hours and watts: a group's mean power, at the start and the end of each part.
    fn powers(&self, group: usize) -> Vec<[f64; 2]> {
        let mut points = Vec::new();
        for part in self.parts.iter().filter(|part| part.hours > 0.0) {
            let watts = part.energies[group] / part.hours;
            points.push([part.start, watts]);
            points.push([part.start + part.hours, watts]);
        }
        points.extend(
            self.overload
                .as_ref()
                .map(|(time, watts)| [*time, watts[group]]),
        );
        points
    }
}

fn caption(model: &Model, ending: &Ending, replay: &Replay, failures: usize) -> String {
    let how = ending.failure.map_or("is done", verb);
    let mut when = Unit::show_time(ending.time);
    if let Some((_, powers)) = &replay.overload {
        let demand = -powers.iter().sum::<f64>();
        let demand = Unit::fitting(demand, Dimension::POWER).show(demand, DEMAND_DIGITS);
        when.push_str(&format!(", by a net demand of {demand}"));
    }

    let mut caption = String::new();
    if let Some(clock) = model
        .calendar
        .as_ref()
        .and_then(|calendar| calendar.clock.as_ref())
    {
        let start = clock.reading_at(ending.start).strftime("%Y-%m-%d at %H:%M");
        caption += &format!("It starts on {start}. ");
    }
    caption += &format!("It {how} after {when}.");
    if failures > 1 {
        caption += " Half of the failing runs fail sooner.";
    }
    if replay.is_averaged {
        caption += " Its powers are averaged over short stretches.";
    }
    caption
}

fn charge_chart(model: &Model, replay: &Replay, end: f64, axes: ChargeAxes) -> Chart {
    let mut points: Vec<[f64; 2]> = replay
        .parts
        .iter()
        .map(|part| axes.point(part.start, part.charge))
        .collect();
    points.push(axes.point(end, replay.final_charge));

    // A line through the parts' starts alone could miss every night of a year.
    let mut series = Vec::new();
    if replay.is_averaged {
        let edge = |side: usize| {
            let parts = replay.parts.iter();
            parts
                .map(|part| axes.point(part.start, part.extremes[side]))
                .collect()
        };
        series.push(Series::band("", "inner", edge(0), edge(1)));
    }
    match &model.bank {
        Some(bank) => {
            series.push(Series::line("all together", 0, points));
            series.extend(member_lines(bank, replay, end, &axes));
        }
        None => series.extend([Series::line("", 0, points), axes.empty_line]),
    }
    let mut chart = Chart::new(axes.time.scale, axes.charge.scale, series);
    chart.shares_x = true;
    chart
}

fn member_lines(bank: &Bank, replay: &Replay, end: f64, axes: &ChargeAxes) -> Vec<Series> {
    let line = |(index, member): (usize, &Member)| {
        let at_starts = replay
            .parts
            .iter()
            .map(|part| (part.start, part.member_charges[index]));
        let at_end = replay
            .final_member_charges
            .get(index)
            .map(|charge| (end, *charge));
        let points = at_starts
            .chain(at_end)
            .map(|(hours, charge)| axes.point(hours, charge));
        Series::line(&member.name, index + 1, points.collect())
    };
    bank.members.iter().enumerate().map(line).collect()
}

fn panel_name(model: &Model, group: &Group) -> String {
    match model.scheduling {
        Scheduling::Composed => "the profile".to_owned(),
        Scheduling::Decomposed => group.name.chars().take(MAX_NAME_CHARS).collect(),
    }
}

/// `powers` are pairs of hours and watts into the storage.
fn power_panel(name: &str, powers: &[[f64; 2]], unit: Unit, time: &Axis) -> Chart {
    // A device that never feeds is shown with its draw upward.
    let draws = powers.iter().any(|&[_, watts]| watts < 0.0);
    let feeds = powers.iter().any(|&[_, watts]| watts > 0.0);
    let sign = if feeds { 1.0 } else { -1.0 };
    let class = if feeds {
        "line colour2"
    } else {
        "line colour1"
    };
    let verb = match (feeds, draws) {
        (false, false) => "is idle",
        (false, true) => "draws",
        (true, false) => "feeds",
        (true, true) => "feeds, or below 0 draws",
    };

    let points: Vec<[f64; 2]> = powers
        .iter()
        .map(|&[hours, watts]| [time.unit.count(hours), sign * unit.count(watts)])
        .collect();

    let title = unit.label(&format!("{name} {verb}"));
    let heights = points.iter().map(|&[_, power]| power).chain([0.0]);
    let y = Scale::coarse(&title, heights, PANEL_INTERVALS);
    let line = Series::styled("", class, points);
    Chart::new(time.scale.clone(), y, vec![line])
}
