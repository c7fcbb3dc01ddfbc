//! `wattle check`

use anyhow::Result;

use super::Verdict;
use super::console::{row, table};
use super::session::{ModelArguments, Session};
use crate::digits::{grouped, short};
use crate::language::{Dimension, Unit};
use crate::library::{
    CalendarSummary, Count, NamedStorage, Overview, Representation, SeriesSummary, StorageSummary,
    Support,
};
use crate::measure::mean_day;

const SERIES_DIGITS: usize = 4;
/// That of the longest label below a series.
const LABEL_WIDTH: usize = "mean day".len();

/// Validate a model, and show its class, its size and the targets that can take it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wattle check evening.watt --set capacity=250Wh")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Print an intermediate representation instead
    #[arg(long, value_name = "IR")]
    dump: Option<Representation>,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;
    if let Some(representation) = arguments.dump {
        let dump = model.dump(representation)?;
        session.answer(&dump, || dump.to_string())?;
    } else {
        let overview = model.check()?;
        session.answer(&overview, || describe(&overview))?;
    }
    Ok(Verdict::Passed)
}

pub fn describe(overview: &Overview) -> String {
    let size = [
        counted(&overview.locations, "location"),
        counted(&overview.variables, "variable"),
        counted(&overview.labels, "label"),
        counted(&overview.edges, "edge"),
    ];
    let mut rows = vec![row("storage", describe_storage(overview))];
    let members = overview.storages.iter();
    rows.extend(members.map(|member| row("storage", describe_member(member))));
    rows.extend(
        overview
            .policy
            .map(|policy| row("policy", policy.to_owned())),
    );
    if let Some(calendar) = &overview.calendar {
        rows.push(row("calendar", describe_calendar(calendar)));
        rows.extend(calendar.series.iter().flat_map(series_rows));
    }
    rows.extend([
        row(
            "class",
            format!("{}, {}", overview.scheduling, overview.class),
        ),
        row("size", size.join(", ")),
    ]);
    for support in &overview.targets {
        rows.push(row(support.target, describe_support(support)));
    }
    table(&rows)
}

fn counted(count: &Count, noun: &str) -> String {
    let plural = if count.to_u64() == Some(1) { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count))
}

fn describe_storage(overview: &Overview) -> String {
    let kind = describe_kind(overview.storage, overview.capacity_wh);
    let powers = [
        overview.max_discharge_w,
        overview.max_charge_w,
        overview.self_discharge_w,
    ];
    with_powers(kind, powers, overview.storage_is_typical)
}

fn describe_member(member: &NamedStorage) -> String {
    let kind = describe_kind(member.storage, member.capacity_wh);
    let powers = [
        member.max_discharge_w,
        member.max_charge_w,
        member.self_discharge_w,
    ];
    with_powers(
        format!("{}: {kind}", member.name),
        powers,
        member.storage_is_typical,
    )
}

fn with_powers(kind: String, powers: [Option<f64>; 3], is_typical: bool) -> String {
    let mut parts = vec![kind];
    for (name, watts) in ["max_discharge", "max_charge", "self_discharge"]
        .into_iter()
        .zip(powers)
    {
        parts.extend(watts.map(|watts| format!("{name} = {} W", short(watts))));
    }

    let line = parts.join(", ");
    if is_typical {
        format!("{line} (typical values; each run draws its own)")
    } else {
        line
    }
}

fn describe_kind(storage: StorageSummary, capacity_wh: f64) -> String {
    let capacity = short(capacity_wh);
    match storage {
        StorageSummary::Linear => format!("linear, {capacity} Wh"),
        StorageSummary::Kibam { c, k, k_prime } => {
            let [c, k, k_prime] = [c, k, k_prime].map(short);
            format!("KiBaM, {capacity} Wh, c = {c}, k = {k} / h, k_prime = {k_prime} / h")
        }
        StorageSummary::Custom => format!("custom, {capacity} Wh"),
        StorageSummary::Several => format!("several, {capacity} Wh together"),
    }
}

fn describe_calendar(calendar: &CalendarSummary) -> String {
    let mut span = Unit::show_time(calendar.duration_h);
    if let Some(begins) = &calendar.begins {
        span += &format!(" from {begins}");
    }
    match (calendar.start_h, calendar.starts) {
        (Some(0.0), _) | (None, Some(1)) => format!("{span}, with a start at its beginning"),
        (Some(hours), _) => format!("{span}, with a start after {}", Unit::show_time(hours)),
        (None, Some(count)) => format!("{span}, with {} starts", grouped(count)),
        (None, None) => format!("{span}, with a start at any moment"),
    }
}

/// Its figures, and below them what was guessed about its file and the shape of its mean day.
fn series_rows(series: &SeriesSummary) -> Vec<[String; 2]> {
    let unit = if series.is_power {
        Unit::fitting(series.greatest.max(-series.least), Dimension::POWER)
    } else {
        Unit::BARE
    };
    let values = [series.least, series.greatest, series.mean];
    let [least, greatest, mean] = values.map(|value| unit.show(value, SERIES_DIGITS));
    let plural = if series.rows == 1 { "" } else { "s" };
    let figures = format!(
        "{}: {} row{plural}, {least} to {greatest}, a mean of {mean}",
        series.name,
        grouped(series.rows)
    );

    let mut rows = vec![row("series", figures)];
    let mut add =
        |label: &str, text: &str| rows.push(row("", format!("{label:LABEL_WIDTH$}  {text}")));
    for fact in series.facts.iter().filter(|fact| fact.label != "format") {
        add(fact.label, &fact.text);
    }
    if let Some(means) = &series.mean_day {
        add(
            "mean day",
            &mean_day::show(means, |value| unit.show(value, SERIES_DIGITS)),
        );
    }
    rows
}

fn describe_support(support: &Support) -> String {
    let Some(refusal) = &support.refusal else {
        return "yes".to_owned();
    };
    match &refusal.place {
        Some(place) => format!("no: {} (line {})", refusal.message, place.line),
        None => format!("no: {}", refusal.message),
    }
}
