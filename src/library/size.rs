//! `size`: the smallest capacity, or the ranges of a parameter, that meet a goal.

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::check_fraction;
use super::model::Model;
use crate::diagnostic::{Diagnostic, suggest};
use crate::digits::{rounded, short};
use crate::language::{Dimension, Unit};
use crate::model;
use crate::progress::Progress;
use crate::sampling::DEFAULT_SEED;
use crate::simulate::Unserved;
use crate::study::family::{Family, Parameter, has_random_capacity};
use crate::study::size::{LeastCapacity, Neighbour, Point, Question, Reading, Shortfall};
use crate::study::vary::{self, Values};

/// One more than a capacity has, so that showing its parameter loses nothing.
const PARAMETER_DIGITS: usize = 6;

/// What a size must achieve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// At most this probability of failure.
    Risk(f64),
    /// At most this mean share of the demand unserved, when every run goes on to its end.
    Unserved(f64),
}

/// What [`Model::size`] searches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SizeOptions {
    /// A parameter or a storage field with its range, like `panels=1kW..20kW`. By default the
    /// capacity is searched.
    pub vary: Option<String>,
    /// The name of the storage to size, if there are several. By default all are scaled together,
    /// and the capacity is their sum.
    pub storage: Option<String>,
    /// One seed gives one result. By default 1.
    pub seed: u64,
}

impl Default for SizeOptions {
    fn default() -> Self {
        Self {
            vary: None,
            storage: None,
            seed: DEFAULT_SEED,
        }
    }
}

/// What [`Model::size`] finds. Values are in W, Wh and h.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The capacity before ageing: the least that meets the goal, or that at the start of the first
    /// range. It is absent if the goal is not reached.
    pub capacity_wh: Option<f64>,
    /// Where the capacity was searched, with success: the greatest smaller one that was shown to miss
    /// the goal, if any was. The least that truly meets it lies between the two.
    pub capacity_low_wh: Option<f64>,
    /// The parameters that the capacity is written with, where other values depend on them too. The
    /// search has moved them, so that those values follow.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub capacity_parameters: Vec<CapacityParameter>,
    /// The capacity is random, and `capacity_wh` is its value where each distribution in it has its
    /// mean. The search scales the whole expression.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub capacity_is_typical: bool,
    /// The probability of failure at that capacity, at the worst end of a range, or at `nearest`.
    #[serde(flatten)]
    pub reading: Reading,
    /// With [`Goal::Unserved`], what the runs behind that reading have found.
    #[serde(flatten)]
    pub unserved: Option<Unserved>,
    /// The risk that was asked for, or the unserved share.
    pub risk: f64,
    /// Whether some value meets it.
    pub reached: bool,
    /// Why none does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Absent only where the capacity was searched, with success.
    #[serde(flatten)]
    pub search: Option<ParameterSearch>,
    /// Present where the capacity was searched, with success, and more of it may raise the risk.
    #[serde(flatten)]
    pub assumption: Option<Assumption>,
}

/// A parameter's value at the capacity that was found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CapacityParameter {
    /// Its name.
    pub name: String,
    /// Its value, or its typical one if it is random.
    pub value: f64,
    /// The unit of that, which is empty for numbers and shares.
    pub unit: &'static str,
    /// Its value in an everyday unit.
    #[serde(skip)]
    pub(crate) shown: String,
}

/// What a search for the capacity took for granted, and how that held up.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Assumption {
    /// In words.
    pub assumed: &'static str,
    /// None of the neighbours contradicts it.
    pub monotone: bool,
    /// The other capacities that were tested, in ascending order.
    pub neighbours: Vec<Neighbour>,
}

/// The values of one parameter that meet a goal.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ParameterSearch {
    /// Its name.
    pub parameter: String,
    /// The unit of its values, which is empty for numbers and shares.
    pub unit: &'static str,
    /// The value that came nearest, if none meets the goal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearest: Option<f64>,
    /// The ranges that meet it, in ascending order.
    pub ranges: Vec<SafeRange>,
    #[serde(skip)]
    handy_unit: Unit,
}

/// A range of values that meet a goal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SafeRange {
    /// The lower end.
    pub from: f64,
    /// The upper end.
    pub to: f64,
    /// The probability of failure at the lower end.
    pub at_from: Reading,
    /// The probability of failure at the upper end.
    pub at_to: Reading,
}

impl ParameterSearch {
    /// A value of the parameter in an everyday unit, to so many significant digits.
    pub fn show(&self, value: f64, digits: usize) -> String {
        self.handy_unit.show(value, digits)
    }
}

impl Model {
    /// Finds the smallest capacity, or the ranges of a parameter, that meet the goal. That none
    /// does is a result with an error among its messages.
    pub fn size(
        &self,
        goal: Goal,
        options: &SizeOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<Sizing>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            let (name, risk) = match goal {
                Goal::Risk(risk) => ("risk", risk),
                Goal::Unserved(share) => ("unserved share", share),
            };
            check_fraction(name, Some(risk))?;

            let family = self.family_sizing(options.storage.as_deref())?;
            let question = Question {
                family: &family,
                risk,
                is_unserved: matches!(goal, Goal::Unserved(_)),
                seed: options.seed,
                progress: job.progress,
            };
            match &options.vary {
                None => search_capacity(&question, job),
                Some(text) => search_parameter(&question, text, job),
            }
        })
    }

    /// The family whose capacity is that of the named storage.
    fn family_sizing(&self, storage: Option<&str>) -> Result<Family, Diagnostic> {
        let mut family = self.family.clone();
        let Some(name) = storage else {
            return Ok(family);
        };

        let names = family.document.storage_names();
        let Some(index) = names.iter().position(|own| *own == name) else {
            let help = match names[..] {
                [] => "the model's storage has no name, so leave out --storage".to_owned(),
                _ => suggest(name, &names, "the storages are"),
            };
            return Err(Diagnostic::error(format!("there is no storage `{name}`")).help(help));
        };
        family.sized_member = family.model.bank.is_some().then_some(index);
        Ok(family)
    }

    /// A capacity as an energy, and as a charge too if the storage has a voltage.
    pub fn show_capacity(&self, watt_hours: f64) -> String {
        self.family.show_capacity(watt_hours)
    }
}

fn search_capacity(question: &Question, job: &mut Job) -> Result<Sizing, Diagnostic> {
    let parameter = question.family.capacity();
    let LeastCapacity {
        point,
        too_small,
        neighbours,
    } = match question.capacity()? {
        Ok(found) => found,
        Err(shortfall) => return Ok(fall_short(question, &parameter, shortfall, job)),
    };

    let model = question.family.member([(&parameter, point.value)])?;
    let mut sizing = success(question, &model, point.value, point.reading)?;
    sizing.capacity_low_wh = too_small;
    for moved in question.family.capacity_parameters(point.value) {
        sizing.capacity_parameters.push(CapacityParameter {
            value: moved.value.value,
            unit: moved
                .value
                .dimension
                .and_then(Dimension::base_unit)
                .unwrap_or(""),
            shown: moved.value.show(PARAMETER_DIGITS),
            name: moved.name,
        });
    }

    if let Some(cause) = question.family.capacity_may_harm() {
        warn_of_contradictions(question, point.value, &neighbours, &cause, job);
        sizing.assumption = Some(Assumption {
            assumed: "more capacity never raises the risk",
            monotone: !neighbours.iter().any(|neighbour| neighbour.contradicts),
            neighbours,
        });
    }
    Ok(sizing)
}

/// Names the least capacity on each side of the answer that contradicts the search's assumption.
fn warn_of_contradictions(
    question: &Question,
    answer: f64,
    neighbours: &[Neighbour],
    cause: &str,
    job: &mut Job,
) {
    let (smaller, larger) =
        neighbours.split_at(neighbours.partition_point(|own| own.capacity_wh < answer));
    let (goal, figure) = goal_words(question);
    for (side, size, verdict) in [
        (larger, "larger", format!("misses the {goal}")),
        (smaller, "smaller", format!("seems to meet the {goal} too")),
    ] {
        let Some(neighbour) = side.iter().find(|neighbour| neighbour.contradicts) else {
            continue;
        };
        let capacity = question.family.show_capacity(neighbour.capacity_wh);
        let probability = short(rounded(neighbour.probability, 2));
        let warning = format!(
            "more capacity does not always help, as {cause}: a {size} battery of {capacity} \
             {verdict}, with {figure} of about {probability}"
        );
        job.remark(&Diagnostic::warning(warning).help(
            "the answer holds for its own capacity; `--vary capacity=LOW..HIGH` finds the ranges \
             that meet the risk",
        ));
    }
}

/// What the goal is called, and the figure that it limits.
fn goal_words(question: &Question) -> (&'static str, &'static str) {
    if question.is_unserved {
        ("unserved share", "a share")
    } else {
        ("risk", "a probability")
    }
}

fn search_parameter(question: &Question, text: &str, job: &mut Job) -> Result<Sizing, Diagnostic> {
    let (parameter, values) = vary::parse(&mut job.sources, text)?;
    let Values::Range {
        from,
        to,
        count: None,
    } = values
    else {
        return Err(Diagnostic::error(
            "size searches a range with no count; write it like `--vary panels=1kW..20kW`",
        ));
    };
    let low = from.min(to);
    let high = from.max(to);
    for remark in question.family.remarks(&[(&parameter, high)]) {
        job.announce(&remark);
    }

    let ranges = match question.ranges(&parameter, low, high)? {
        Ok(ranges) => ranges,
        Err(shortfall) => return Ok(fall_short(question, &parameter, shortfall, job)),
    };
    let first = &ranges[0][0];
    let ends = ranges.iter().flatten();
    let highest = |end: &Point| end.reading.judged().high;
    let worst = ends.max_by(|one, other| highest(one).total_cmp(&highest(other)));
    let worst = worst.unwrap_or(first);
    let at_worst = question.family.member([(&parameter, worst.value)])?;
    let model = question.family.member([(&parameter, first.value)])?;

    let safe_range = |[from, to]: &[Point; 2]| SafeRange {
        from: from.value,
        to: to.value,
        at_from: from.reading,
        at_to: to.reading,
    };
    let search = ParameterSearch {
        unit: parameter.base_unit(),
        nearest: None,
        ranges: ranges.iter().map(safe_range).collect(),
        handy_unit: parameter.unit(low.abs().max(high.abs())),
        parameter: parameter.name,
    };
    let capacity = question.family.rated_capacity_in(&model);
    Ok(Sizing {
        capacity_is_typical: has_random_capacity(&model),
        search: Some(search),
        ..success(question, &at_worst, capacity, worst.reading)?
    })
}

/// `reading` is that of `model`.
fn success(
    question: &Question,
    model: &model::Model,
    capacity: f64,
    reading: Reading,
) -> Result<Sizing, Diagnostic> {
    Ok(Sizing {
        capacity_wh: Some(capacity),
        capacity_low_wh: None,
        capacity_parameters: Vec::new(),
        capacity_is_typical: has_random_capacity(&question.family.model),
        assumption: None,
        // `unserved` has the share.
        reading: Reading {
            unserved_share: None,
            ..reading
        },
        unserved: question.unserved(model, &reading)?,
        risk: question.risk,
        reached: reading.judged().high <= question.risk,
        reason: None,
        search: None,
    })
}

fn fall_short(
    question: &Question,
    parameter: &Parameter,
    shortfall: Shortfall,
    job: &mut Job,
) -> Sizing {
    let Shortfall {
        nearest,
        reason,
        remedy,
        ..
    } = shortfall;
    let name = &parameter.name;
    let risk = short(question.risk);
    let (goal, _) = goal_words(question);
    let problem = format!("no value of `{name}` meets the {goal} {risk}: {reason}");
    job.remark(&Diagnostic::error(problem).help(remedy));

    Sizing {
        capacity_wh: None,
        capacity_low_wh: None,
        capacity_parameters: Vec::new(),
        capacity_is_typical: false,
        assumption: None,
        reading: nearest.reading,
        unserved: None,
        risk: question.risk,
        reached: false,
        reason: Some(reason),
        search: Some(ParameterSearch {
            parameter: name.clone(),
            unit: parameter.base_unit(),
            nearest: Some(nearest.value),
            ranges: Vec::new(),
            handy_unit: parameter.unit(nearest.value),
        }),
    }
}
