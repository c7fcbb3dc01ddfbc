//! `wattle check`

use anyhow::Result;
use num_bigint::BigUint;
use serde_json::{Value, json};

use super::Verdict;
use super::console::table;
use super::session::{ModelArguments, Session};
use crate::automaton::Automaton;
use crate::digits::{grouped, short};
use crate::emit::Target;
use crate::model::{Storage, StorageKind};

/// Validate a model, and show its class, its size and the targets that can take it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wattle check evening.watt --set capacity=250Wh")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Print an intermediate representation instead
    #[arg(long, value_name = "IR")]
    dump: Option<Dump>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Dump {
    /// The checked model, in W, Wh and h
    Model,
    /// Every location and edge, as built
    Automaton,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?.model;
    let automaton = Automaton::new(&model, None)?;
    match arguments.dump {
        Some(Dump::Model) => session.answer(&model, || model.to_string())?,
        Some(Dump::Automaton) => {
            automaton.check_complete()?;
            automaton.check_product_size()?;
            let dump = automaton.dump();
            session.answer(&dump, || dump.to_string())?;
        }
        None => summarise(&automaton, session)?,
    }
    Ok(Verdict::Passed)
}

/// A JSON number only while every reader holds it exactly.
fn count(number: &BigUint) -> Value {
    u64::try_from(number)
        .ok()
        .filter(|small| *small <= 1 << 53)
        .map_or_else(|| number.to_string().into(), Value::from)
}

fn summarise(automaton: &Automaton, session: &Session) -> Result<()> {
    let (size, storage) = (automaton.nominal_size(), &automaton.plant.storage);
    let refusals = Target::ALL.map(|target| (target, target.accepts(automaton, None).err()));
    let targets = refusals.iter().map(|(target, refusal)| {
        (
            target.to_string(),
            json!({"supported": refusal.is_none(), "reason": refusal.as_ref().map(|refusal| &refusal.message)}),
        )
    });
    let mut answer = json!({
        "scheduling": automaton.scheduling,
        "class": automaton.class(),
        "locations": count(&size.locations),
        "variables": count(&size.variables),
        "labels": count(&size.labels),
        "edges": count(&size.edges),
        "capacity_wh": storage.capacity,
        "time_bound_h": automaton.time_bound.hours,
        "targets": Value::Object(targets.collect()),
    });
    if let StorageKind::Kibam { c, k, .. } = storage.kind {
        (answer["c"], answer["k"], answer["k_prime"]) =
            (c.into(), k.into(), (k / (c * (1.0 - c))).into());
    }
    session.answer(&answer, || {
        let counts = [
            (&size.locations, "location"),
            (&size.variables, "variable"),
            (&size.labels, "label"),
            (&size.edges, "edge"),
        ];
        let counts = counts.map(|(count, noun)| {
            format!(
                "{} {noun}{}",
                grouped(count),
                if *count == 1_u8.into() { "" } else { "s" }
            )
        });
        let mut rows = vec![
            ["storage".to_owned(), describe(storage)],
            [
                "class".to_owned(),
                format!("{}, {}", automaton.scheduling, automaton.class()),
            ],
            ["size".to_owned(), counts.join(", ")],
        ];
        rows.extend(refusals.iter().map(|(target, refusal)| {
            let line = |span| format!(" (line {})", session.sources.line(span));
            let verdict = refusal.as_ref().map(|refusal| {
                format!(
                    "no: {}{}",
                    refusal.message,
                    refusal.span.map_or(String::new(), line)
                )
            });
            [target.to_string(), verdict.unwrap_or("yes".to_owned())]
        }));
        table(&rows)
    })
}

fn describe(storage: &Storage) -> String {
    let capacity = short(storage.capacity);
    match storage.kind {
        StorageKind::Linear { .. } => format!("linear, {capacity} Wh"),
        StorageKind::Kibam { c, k, .. } => {
            format!(
                "KiBaM, {capacity} Wh, c = {}, k = {} / h, k_prime = {} / h",
                short(c),
                short(k),
                short(k / (c * (1.0 - c)))
            )
        }
        StorageKind::Custom => format!("custom, {capacity} Wh"),
    }
}
