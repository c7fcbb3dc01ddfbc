//! Puts all series on one calendar: the span that they have in common.

use std::ops::Range;
use std::sync::Arc;

use jiff::civil::DateTime;

use super::date::{WrittenDate, civil, show_date, since_1970};
use super::{Recording, Timing, show_length};
use crate::diagnostic::{Diagnostic, Fact, Problems};
use crate::language::syntax::Name;
use crate::model::calendar::{Clock, Record, Ticks};

/// A common span that holds less than this share of a record is told of.
const MIN_SILENT_SHARE: f64 = 0.9;

type Named = (Name, Recording);

/// Series on their common calendar.
#[derive(Clone, Debug)]
pub struct Aligned {
    /// At least one.
    pub series: Vec<AlignedSeries>,
    /// Above 0.
    pub length: Ticks,
    pub clock: Option<Clock>,
    /// Tick 0 in UTC, counted from 1970, if the zone is known.
    utc_begin: Option<Ticks>,
}

#[derive(Clone, Debug)]
pub struct AlignedSeries {
    pub name: Name,
    pub record: Arc<Record>,
    /// Where in the record the calendar begins.
    pub offset: Ticks,
    pub is_power: bool,
    pub is_production: bool,
    /// The least and greatest value on the calendar.
    pub range: (f64, f64),
    pub mean: f64,
    /// What was understood about its file.
    pub facts: Vec<Fact>,
}

/// `None` if there are no series, or if they do not fit together, which is then recorded.
pub fn align(series: &[Named], problems: &mut Problems) -> Option<Aligned> {
    let series = &mut series.to_vec();
    let is_real_year =
        |(_, one): &Named| one.timing != Timing::Elapsed && one.typical_origin.is_none();
    if series.iter().any(|(_, one)| one.timing != Timing::Elapsed) {
        series
            .iter_mut()
            .for_each(|(_, one)| one.date_typical_year());
    }
    drop_stated_zones(series, problems);
    problems.keep(check_timings(series))?;

    let real_years = || {
        series
            .iter()
            .filter(|one| is_real_year(one))
            .map(|(_, one)| one)
    };
    let real_begin = real_years().map(|one| one.begin).max();
    let real_end = real_years().map(Recording::end).min();
    if let Some((begin, end)) = real_begin.zip(real_end).filter(|(begin, end)| begin < end) {
        lay_typical_years(series, begin..end, problems);
    }

    let latest = series.iter().max_by_key(|(_, recording)| recording.begin)?;
    let earliest = series.iter().min_by_key(|(_, recording)| recording.end())?;

    let begin = latest.1.begin;
    let end = earliest.1.end();
    if begin >= end {
        problems.push(nothing_in_common(earliest, latest));
        return None;
    }

    let (_, keeper) = timekeeper(series, begin, problems);
    if let Some(remark) = remark_on_span(series, keeper, begin, end) {
        problems.push(remark);
    }
    Some(Aligned {
        series: series.iter().map(|one| cut(one, begin, end)).collect(),
        length: end - begin,
        clock: clock(keeper, begin, end),
        utc_begin: matches!(keeper.timing, Timing::Zoned(_)).then_some(begin),
    })
}

/// Beside series without a zone, those that have one only by a heading or a title count as written.
fn drop_stated_zones(series: &mut [Named], problems: &mut Problems) {
    let is_zoned = |one: &Recording| matches!(one.timing, Timing::Zoned(_));
    let are_only_stated = series
        .iter()
        .all(|(_, one)| !is_zoned(one) || one.as_written.is_some());
    let local = series.iter().find(|(_, one)| one.timing == Timing::Local);
    let Some((local, _)) = local.filter(|_| are_only_stated).cloned() else {
        return;
    };

    for (name, recording) in series {
        if let Some(as_written) = recording.as_written.take() {
            *recording = *as_written;
            let message = format!(
                "the file of `{}` names a time zone, but `{}` has none, so both count as written",
                name.text, local.text
            );
            let help = "that is right if they are on one clock; say which it is, like `zone = \
                        \"Europe/Berlin\"`";
            problems.push(Diagnostic::warning(message).at(local.span).help(help));
        }
    }
}

/// Puts each typical year on the dates of the `span` that the other series have in common.
fn lay_typical_years(series: &mut [Named], span: Range<Ticks>, problems: &mut Problems) {
    for (name, typical) in series
        .iter_mut()
        .filter(|(_, one)| one.typical_origin.is_some())
    {
        let offset = typical.offset_at(typical.begin);
        let begin = if typical.is_whole_year() {
            Some(span.start)
        } else {
            best_year(typical, span.clone()).map(|reading| since_1970(reading) - offset)
        };
        if let Some(note) = begin.and_then(|begin| typical.lay_typical_year(begin, Some(span.end)))
        {
            problems.push(note.at(name.span));
        }
    }
}

/// Refuses times that count from different things.
fn check_timings(series: &[Named]) -> Result<(), Diagnostic> {
    let first_with = |has: fn(&Timing) -> bool| series.iter().find(|(_, one)| has(&one.timing));
    let elapsed = first_with(|timing| *timing == Timing::Elapsed);
    let local = first_with(|timing| *timing == Timing::Local);
    let zoned = first_with(|timing| matches!(timing, Timing::Zoned(_)));

    if let Some(((name, _), (other, dated))) = elapsed.zip(local.or(zoned)) {
        let message = format!("`{}` has dates, but `{}` has none", other.text, name.text);
        let help = format!(
            "say when its first row begins, like `begins = {}`",
            dated.show(dated.begin)
        );
        return Err(Diagnostic::error(message).at(name.span).help(help));
    }
    if let Some(((name, _), (other, _))) = local.zip(zoned) {
        let message = format!(
            "the times of `{}` have a time zone, but those of `{}` have none",
            other.text, name.text
        );
        let help = "name the zone of its clock, like `zone = \"Europe/Berlin\"`; only if that \
                    has no summer time, a `utc_offset` will do";
        return Err(Diagnostic::error(message).at(name.span).help(help));
    }
    Ok(())
}

fn nothing_in_common((early_name, early): &Named, (late_name, late): &Named) -> Diagnostic {
    let message = format!(
        "the series have no time in common: `{}` ends at {}, and `{}` begins at {}",
        early_name.text,
        early.show(early.end()),
        late_name.text,
        late.show(late.begin)
    );
    let begins = same_season(late, early).unwrap_or_else(|| early.show(early.begin));
    let help = format!(
        "line them up with a field of `{}`, like `begins = {begins}`",
        late_name.text
    );
    Diagnostic::error(message).at(late_name.span).help(help)
}

/// The beginning of `moved` in the year in which it shares most with `other`, so that it keeps its
/// seasons and its hours. If no year will do, it keeps only the hours.
fn same_season(moved: &Recording, other: &Recording) -> Option<String> {
    if moved.timing == Timing::Elapsed {
        return None;
    }

    let own = civil(moved.begin + moved.offset_at(moved.begin));
    let others = civil(other.begin + other.offset_at(other.begin));
    let best = best_year(moved, other.begin..other.end());
    let same_hour = others.date().to_datetime(own.time());
    Some(show_date(best.unwrap_or(same_hour)))
}

/// What the clock of `moved` shows at its beginning, in the year in which it shares most with a
/// span.
fn best_year(moved: &Recording, span: Range<Ticks>) -> Option<DateTime> {
    let own = civil(moved.begin + moved.offset_at(moved.begin));
    let shared = |reading: &DateTime| {
        let begin = since_1970(*reading);
        (begin + moved.record.length()).min(span.end) - begin.max(span.start)
    };
    let year = civil(span.start).year();
    let candidates = (year - 1..=year + 1).filter_map(|year| own.with().year(year).build().ok());
    candidates
        .filter(|reading| shared(reading) > 0)
        .max_by_key(shared)
}

/// The series whose clock is the calendar's: the first that is not in UTC, or else the first. A
/// typical year comes last, since it has no summer time.
fn timekeeper<'a>(series: &'a [Named], begin: Ticks, problems: &mut Problems) -> &'a Named {
    let is_local = |(_, recording): &&Named| match &recording.timing {
        Timing::Zoned(offsets) => offsets.iter().any(|(_, offset)| *offset != 0),
        Timing::Elapsed | Timing::Local => false,
    };
    let is_real_year = |(_, recording): &&Named| recording.typical_origin.is_none();
    let mut locals = series.iter().filter(is_local);
    let keeper = locals
        .clone()
        .find(is_real_year)
        .or(locals.next())
        .unwrap_or(&series[0]);

    let differs = |(_, other): &&Named| other.offset_at(begin) != keeper.1.offset_at(begin);
    if let Some((name, _)) = series
        .iter()
        .filter(is_local)
        .filter(is_real_year)
        .find(differs)
    {
        let message = format!(
            "`{}` is in another time zone than `{}`, whose clock tells the dates and hours",
            name.text, keeper.0.text
        );
        problems.push(Diagnostic::note(message).at(name.span));
    }
    keeper
}

fn clock(keeper: &Recording, begin: Ticks, end: Ticks) -> Option<Clock> {
    let changes = match &keeper.timing {
        Timing::Elapsed => return None,
        Timing::Local => &[][..],
        Timing::Zoned(offsets) => offsets,
    };

    let changes = changes.iter().map(|(from, _)| keeper.begin + from);
    let within = changes.filter(|time| begin < *time && *time < end);
    let setting = |time: Ticks| (time - begin, civil(time + keeper.offset_at(time)));
    let settings = [begin].into_iter().chain(within).map(setting).collect();
    Some(Clock { settings })
}

/// It is a warning if much of every record is left out, since they may then be out of line.
fn remark_on_span(
    series: &[Named],
    keeper: &Recording,
    begin: Ticks,
    end: Ticks,
) -> Option<Diagnostic> {
    let is_cut = |(_, recording): &Named| {
        ((end - begin) as f64) < MIN_SILENT_SHARE * recording.record.length() as f64
    };
    let (name, recording) = series.iter().find(|one| is_cut(one))?;

    let message = format!(
        "only {} of the {} of `{}` count: the series have in common {} to {}",
        show_length(end - begin),
        show_length(recording.record.length()),
        name.text,
        keeper.show(begin),
        keeper.show(end)
    );
    let remark = if series.iter().all(is_cut) {
        Diagnostic::warning(message).help("if they should line up, move one by `begins` or `shift`")
    } else {
        Diagnostic::note(message).help("the calendar wraps at the end of that span")
    };
    Some(remark.at(name.span))
}

/// A series between two times that it covers.
fn cut((name, recording): &Named, begin: Ticks, end: Ticks) -> AlignedSeries {
    let record = &recording.record;
    let offset = begin - recording.begin;
    let last = end - recording.begin;

    let mut range = (f64::INFINITY, f64::NEG_INFINITY);
    let mut integral = 0.0;
    let mut time = offset;
    for row in record.row_at(offset)..=record.row_at(last - 1) {
        let value = record.values[row];
        let row_end = record.end_of_row(row).min(last);
        range = (range.0.min(value), range.1.max(value));
        integral += value * (row_end - time) as f64;
        time = row_end;
    }

    AlignedSeries {
        name: name.clone(),
        record: record.clone(),
        offset,
        is_power: recording.is_power,
        is_production: recording.is_production,
        facts: recording.facts.clone(),
        range,
        mean: (integral / (end - begin) as f64).clamp(range.0, range.1),
    }
}

impl Aligned {
    /// The times on the calendar that have this date: none if it lies outside or summer time skips
    /// it, and two if the clock is set back over it. An error has no place.
    pub fn times_of(&self, date: WrittenDate) -> Result<Vec<Ticks>, Diagnostic> {
        let Some(Clock { settings }) = &self.clock else {
            let help = "write the time since their beginning, like `start 36 h`, or give each \
                        series a date, like `begins = 2024-01-01`";
            return Err(Diagnostic::error("the series have no dates to start at").help(help));
        };

        if let Some(offset) = date.offset {
            let Some(utc_begin) = self.utc_begin else {
                let help = "leave it out here, or give each series its `zone`";
                let message = "this has a time zone, but the series have none";
                return Err(Diagnostic::error(message).help(help));
            };
            let time = Some(date.reading - offset - utc_begin);
            return Ok(Vec::from_iter(
                time.filter(|time| (0..self.length).contains(time)),
            ));
        }

        let ends = settings[1..].iter().map(|(time, _)| *time);
        let mut times = Vec::new();
        for (&(set_at, reading), end) in settings.iter().zip(ends.chain([self.length])) {
            let time = set_at + date.reading - since_1970(reading);
            if (set_at..end).contains(&time) {
                times.push(time);
            }
        }
        Ok(times)
    }

    /// Where the calendar begins and ends.
    pub fn describe(&self) -> String {
        match &self.clock {
            Some(clock) => {
                let [begin, end] = [0, self.length].map(|time| show_date(clock.reading_at(time)));
                format!("from {begin} until before {end}")
            }
            None => format!("from 0 until before {}", show_length(self.length)),
        }
    }
}
