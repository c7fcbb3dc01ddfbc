//! The public API: every job as a typed call, in a file of its own.
//!
//! A job takes options that can grow, and gives an [`Answer`] whose value serialises to what the
//! command prints under `--json`. May import every module but `cli`.

mod calendar;
mod check;
mod compile;
mod crosscheck;
mod emitted;
mod error;
mod fit;
mod heat_map;
mod import;
mod job;
mod limits;
mod model;
mod plain_runs;
mod rare;
mod reading;
mod report;
mod sampling;
mod schedule;
mod sensitivity;
mod series;
mod simulate;
mod size;
mod solve;
mod source;
mod sweep;
mod ties;
mod toolset;
mod workers;

pub use self::calendar::{CalendarSummary, SeriesSummary};
pub use self::check::{
    Count, Dump, NamedStorage, Overview, Representation, StorageSummary, Support,
};
pub use self::compile::{
    Compilation, CompileOptions, CompiledFile, Compiler, Selection, SkippedTarget,
};
pub use self::crosscheck::{Absence, Crosscheck, CrosscheckOptions};
pub use self::emitted::{EmittedFile, EmittedOptions, PropertyEstimate};
pub use self::error::Error;
pub use self::fit::{CurveReader, Discharge, FitOptions, Fitted, FittedPoint, fit};
pub use self::heat_map::HeatMap;
pub use self::import::{Energies, ImportOptions, Imported, ReplayOptions, ReplayTolerance, import};
pub use self::job::Answer;
pub use self::model::{LoadOptions, Model};
pub use self::rare::RareDetails;
pub use self::reading::{DecimalMark, LoadUnit, ReadOptions};
pub use self::report::{FailureByTime, RecommendedCapacity, Report, ReportOptions};
pub use self::sampling::Sampling;
pub use self::schedule::{BestDecisions, Schedule, ScheduleOptions, Turn};
pub use self::sensitivity::{Sensitivity, SensitivityOptions};
pub use self::series::Series;
pub use self::simulate::{Lifetime, SimulateOptions, SimulationDetails, Trace, TraceOptions};
pub use self::size::{
    Assumption, CapacityParameter, Goal, ParameterSearch, SafeRange, SizeOptions, Sizing,
};
pub use self::solve::{GroupedSolution, SolveOptions};
pub use self::source::{LoadedFile, Loader, SourceText};
pub use self::sweep::{PlotOptions, Sweep, SweepOptions, SweepPlan, SweepRow, SweptParameter};
pub use self::toolset::{CrosscheckHost, ToolCall, ToolOutcome};
pub use self::workers::{Batch, Workers};

// Types of the lower layers that options and results hold.
pub use crate::automaton::Class;
pub use crate::diagnostic::{Fact, Message, Place, Severity};
pub use crate::emit::{Encoding, Target};
pub use crate::language::Format;
pub use crate::measure::learn::{Law, Learned, Step as LearnedStep};
pub use crate::measure::read::{DateFormat, Zone};
pub use crate::measure::series::Times;
pub use crate::measure::trace::Summary as TraceSummary;

pub use crate::model::Scheduling;
pub use crate::progress::Progress;
pub use crate::sampling::Estimate;
pub use crate::simulate::{DeviceUse, Failures, Simulation, Spread, Unserved};
pub use crate::solve::Solution;
pub use crate::stats::mean::Mean;
pub use crate::study::crosscheck::{Comparison, ComparisonKind};
pub use crate::study::groups::{Group, Grouping};
pub use crate::study::schedule::PolicyRow;
pub use crate::study::sensitivity::{Effect, InputKind, StandIn, Variant};
pub use crate::study::size::{Evidence, Neighbour, Reading};
