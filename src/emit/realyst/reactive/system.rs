//! A rectangular model, with the regions and margins by which its tables decide ties.

use std::collections::HashMap;

use super::axis::Axis;
use super::bank::Bank;
use super::cycles::{Loops, closes_an_open_loop, time_to_return};
use super::program::{Instruction, Program};
use crate::automaton::Automaton;
use crate::diagnostic::{Diagnostic, Span};
use crate::emit::realyst::delay::refusal;
use crate::model::{Comparison, Storage, StorageKind};

/// Levels of the charge are this many times `TIE` apart, which is more than their margins.
pub const CHARGE_CLEARANCE: f64 = 8.0;
/// Durations and the gaps between times are this many times longer than an instant.
const TIME_CLEARANCE: f64 = 100.0;
/// A charge is slow if it takes over this share of the shortest delay to move by `TIE`.
const SLOW_SHARE: f64 = 1e-6;
/// Each stopwatch is a dimension of the analysis, so far fewer than this are practical.
pub const MAX_STOPWATCHES: usize = 1000;

pub struct System<'a> {
    /// With a `bank` it only gives scales, and has neither `names` nor `axes`.
    pub storage: &'a Storage,
    pub bank: Option<Bank<'a>>,
    /// The identifier of each of the storage's variables.
    pub names: Vec<String>,
    pub programs: Vec<Program<'a>>,
    /// Each bounded variable's index and axis. The first is the charge.
    pub axes: Vec<(usize, Axis)>,
    pub time: Axis,
    pub horizon: Option<f64>,
    pub time_bound: f64,
    /// Times that differ by less than these hours are one instant.
    pub instant: f64,
    /// By device and node, the least hours between two starts of a random delay in an open loop.
    pub periods: HashMap<(usize, usize), f64>,
    /// Whether each device's place tells which steps it has served.
    pub has_timetable: Vec<bool>,
    /// The hours of the shortest delay, a random one by its mean.
    time_scale: f64,
}

impl<'a> System<'a> {
    pub fn new(automaton: &'a Automaton, programs: Vec<Program<'a>>) -> Result<Self, Diagnostic> {
        let storage = &automaton.storage.stated;
        let bank = Bank::new(automaton, &programs)?;
        let own_variables = if bank.is_some() {
            0
        } else {
            storage.variables.len()
        };
        let variables = automaton.storage.variables[..own_variables].iter();
        let names = variables.map(|one| format!("v_{}", one.name)).collect();
        let horizon = automaton.horizon.map(|horizon| horizon.hours);
        let time_bound = automaton.time_bound.hours;

        let periods = periods(&programs)?;
        let has_timetable = (0..programs.len()).map(|device| {
            let is_unrolled = periods.keys().any(|(owner, _)| *owner == device);
            has_timetable(&programs[device], is_unrolled)
        });
        let has_timetable = has_timetable.collect();

        // A power of ten keeps the fractions short.
        let instant = 10_f64.powf((Comparison::EQUAL_SHARE * time_bound).log10().ceil());
        check_durations(&programs, TIME_CLEARANCE * instant)?;

        let mut charges = Vec::new();
        let mut times = Vec::new();
        for test in programs.iter().flat_map(Program::tests) {
            test.collect(&mut charges, &mut times);
        }
        let mission = [0.0, horizon.unwrap_or(f64::MAX)];
        let time = Axis::new(mission, &times, TIME_CLEARANCE * instant)?;

        let charges: Vec<_> = charges.into_iter().map(|(_, level)| level).collect();
        let mut axes = Vec::new();
        for (index, variable) in storage.variables[..own_variables].iter().enumerate() {
            let Some(bounds) = variable.bounds else {
                continue;
            };
            let thresholds = if axes.is_empty() { &charges[..] } else { &[] };
            let axis = Axis::new(bounds, thresholds, CHARGE_CLEARANCE * storage.tie())?;
            axes.push((index, axis));
        }

        let steps = programs.iter().flat_map(Program::steps);
        let delays = steps.map(|(_, step)| step.typical);
        let time_scale = delays
            .filter(|hours| *hours > 0.0)
            .fold(time_bound, f64::min);
        Ok(Self {
            storage,
            bank,
            names,
            programs,
            axes,
            time,
            horizon,
            time_bound,
            instant,
            periods,
            has_timetable,
            time_scale,
        })
    }

    pub fn charge(&self) -> &Axis {
        &self.axes[0].1
    }

    /// Where a message about the size of the tables should point.
    pub fn longest_device(&self) -> Span {
        let devices = self.programs.iter().map(|program| program.device);
        let longest =
            devices.max_by(|one, other| one.nominal_steps().total_cmp(&other.nominal_steps()));
        longest.expect("a model has a device").span
    }

    pub fn is_overloaded(&self, net_power: f64) -> bool {
        let limit = self.storage.max_discharge;
        limit.is_some_and(|limit| net_power < -self.storage.overload_threshold(limit.value))
    }

    /// The rate of a storage variable that no clamp holds, or 0 if that is rounding noise.
    pub fn rate(&self, variable: usize, net_power: f64) -> f64 {
        let storage = self.storage;
        let taken = match storage.max_charge {
            Some(limit) => net_power.min(limit.value),
            None => net_power,
        };
        let flow = &storage.variables[variable].flow;
        let rate = flow.constant + flow.power * (storage.after_losses(taken) - storage.leak());

        let still = match storage.kind {
            StorageKind::Custom => storage.still(),
            _ => -storage.after_losses(-storage.still()),
        };
        if rate.abs() <= still { 0.0 } else { rate }
    }

    /// Whether a step may well end while a variable at this rate is still at the level it left.
    pub fn is_slow(&self, rate: f64) -> bool {
        self.storage.tie() > SLOW_SHARE * self.time_scale * rate.abs()
    }
}

/// A device has one if it never branches, and never comes back to the same place.
fn has_timetable(program: &Program, is_unrolled: bool) -> bool {
    let is_branch = |node: &Instruction| matches!(node, Instruction::If { .. });
    let is_cyclic = (0..program.nodes.len()).any(|node| closes_an_open_loop(program, node));
    !program.nodes.iter().any(is_branch) && (is_unrolled || !is_cyclic)
}

fn check_durations(programs: &[Program], least: f64) -> Result<(), Diagnostic> {
    for program in programs {
        for (node, step) in program.steps() {
            if 0.0 < step.typical && step.typical < least {
                let message = "RealySt cannot tell this step from an instant, since it is so much \
                               shorter than the time bound";
                return Err(refusal(message, program.span_of(node)));
            }
        }
    }
    Ok(())
}

/// A stopwatch is never reset, so each start of a random delay needs its own. An open loop has
/// only so many starts within the time bound if each of its rounds is sure to take some time.
fn periods(programs: &[Program]) -> Result<HashMap<(usize, usize), f64>, Diagnostic> {
    let mut periods = HashMap::new();
    for (device, program) in programs.iter().enumerate() {
        let random = program.steps().filter(|(_, step)| step.is_random());
        for (count, (node, step)) in random.enumerate() {
            if count == MAX_STOPWATCHES {
                return Err(too_many_stopwatches(program, node));
            }
            let Some(way_back) = time_to_return(program, node, Loops::Open) else {
                continue;
            };

            let period = step.shortest + way_back;
            if period == 0.0 {
                let message = "RealySt cannot take a random delay in a loop whose rounds have no \
                               least length: each round needs a stopwatch of its own";
                let help = "use `repeat N`, `--target modest` and its simulator modes, or \
                            `wattle simulate`";
                let span = program.span_of(node);
                return Err(Diagnostic::error(message).at(span).help(help));
            }
            periods.insert((device, node), period);
        }
    }
    Ok(periods)
}

pub fn too_many_stopwatches(program: &Program, node: usize) -> Diagnostic {
    let message = format!(
        "RealySt needs a stopwatch for each start of a random delay, and here there are over \
         {MAX_STOPWATCHES}"
    );
    refusal(message, program.span_of(node))
}
