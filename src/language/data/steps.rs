//! A device's steps in YAML and JSON.

use super::tree::{Node, Value};
use super::{Lowering, Record};
use crate::language::syntax::{Condition, Demand, Expression, Item, Name, StepsBlock};

const STEP_EXAMPLE: &str = "{draw: 20 W, for: 2 h}";
const IDLE_EXAMPLE: &str = "{idle: 2 h}` or `{idle: {until: charge <= 20 %}}";
const IF_EXAMPLE: &str = "{if: charge > 45 %, then: [...], else: [...]}";
const CHOOSE_EXAMPLE: &str = "choose: [{chance: 90 %, then: [...]}, {else: [...]}]";

/// The keys of all kinds of item.
const KEYS: [&str; 16] = [
    "draw", "feed", "power", "idle", "for", "until", "repeat", "steps", "let", "if", "then",
    "else", "choose", "mode", "goto", "stop",
];

impl Lowering<'_> {
    /// A list of steps, or a map with `steps` and `start`.
    pub(super) fn steps_block(&mut self, name: Name, node: Node) -> Option<StepsBlock> {
        let has_steps = |entries: &[(Name, Node)]| {
            entries.iter().any(|(key, _)| {
                ["start", "steps"]
                    .iter()
                    .any(|own| key.text.eq_ignore_ascii_case(own))
            })
        };
        if !matches!(&node.value, Value::Map(entries) if has_steps(entries)) {
            return Some(StepsBlock {
                name,
                starts: Vec::new(),
                items: self.items(node)?,
            });
        }

        let example = "{start: random, steps: [...]}";
        let mut record = self.record(node, &["start", "steps"], example)?;
        let starts = record
            .take("start")
            .and_then(|start| self.name(start))
            .into_iter()
            .collect();
        let steps = self.require(&mut record, "steps", example)?;
        Some(StepsBlock {
            name,
            starts,
            items: self.items(steps)?,
        })
    }

    fn items(&mut self, node: Node) -> Option<Vec<Item>> {
        let nodes = match node.value {
            Value::List(nodes) => nodes,
            Value::Nothing => Vec::new(),
            _ => {
                let help = "write each like `- {draw: 20 W, for: 2 h}`";
                return self.fail(node.span, "expected a list of steps", help);
            }
        };

        let mut items = Vec::with_capacity(nodes.len());
        for node in nodes {
            self.add_item(node, &mut items);
        }
        Some(items)
    }

    /// Adds an item that is written as text, as a pair or as a map.
    fn add_item(&mut self, node: Node, items: &mut Vec<Item>) -> Option<()> {
        let span = node.span;
        match &node.value {
            Value::Text(text) => items.push(self.reader(text, span).lone_item()?),
            Value::List(_) => {
                let [power, duration] = self.two_values(node, "[-20 W, 2 h]")?;
                items.push(Item::Step {
                    demand: Demand::Signed(power),
                    duration: Some(duration),
                    until: None,
                    span,
                });
            }
            _ => {
                let mut record = self.record(node, &KEYS, STEP_EXAMPLE)?;
                match record.take("let") {
                    Some(names) => items.extend(self.lets(names).into_iter().map(Item::Let)),
                    None => items.push(self.keyed_item(&mut record)?),
                }
                self.refuse_leftovers(
                    &record,
                    "start a new item with `-` here, or remove the key",
                )?;
            }
        }
        Some(())
    }

    /// An item takes its keys, so any that is left does not belong.
    fn refuse_leftovers(&mut self, record: &Record, help: &str) -> Option<()> {
        let Some((key, _)) = record.entries.first() else {
            return Some(());
        };
        let message = format!(
            "`{}` does not go with the other keys of this step",
            key.text
        );
        let help = if key.text.eq_ignore_ascii_case("else") {
            "`else` is a key beside `if`, or the last item in the list of a `choose`"
        } else {
            help
        };
        self.fail(key.span, message, help)
    }

    fn keyed_item(&mut self, record: &mut Record) -> Option<Item> {
        if let Some(count) = record.take("repeat") {
            self.repeat(count, record)
        } else if let Some(condition) = record.take("if") {
            self.conditional(condition, record)
        } else if let Some(branches) = record.take("choose") {
            self.choice(branches, record)
        } else if let Some(name) = record.take("mode") {
            let steps = self.require(record, "steps", "{mode: safe, steps: [...]}")?;
            Some(Item::Mode {
                name: self.name(name)?,
                body: self.items(steps)?,
            })
        } else if let Some(name) = record.take("goto") {
            self.name(name).map(Item::Goto)
        } else if let Some(value) = record.take("stop") {
            self.stop(value, record)
        } else {
            self.step(record)
        }
    }

    fn repeat(&mut self, count: Node, record: &mut Record) -> Option<Item> {
        let count = match &count.value {
            Value::Text(text) if text.eq_ignore_ascii_case("forever") => None,
            _ => Some(self.expression(count)?),
        };
        let steps = self.require(record, "steps", "{repeat: 3, steps: [...]}")?;
        Some(Item::Repeat {
            count,
            body: self.items(steps)?,
            span: record.span,
        })
    }

    /// The steps of a branch, under `then` or `steps`.
    fn branch(&mut self, record: &mut Record, example: &str) -> Option<Vec<Item>> {
        let steps = match record.take("steps") {
            Some(steps) => steps,
            None => self.require(record, "then", example)?,
        };
        self.items(steps)
    }

    fn conditional(&mut self, condition: Node, record: &mut Record) -> Option<Item> {
        let condition = self.condition(condition);
        let body = self.branch(record, IF_EXAMPLE);
        let otherwise = match record.take("else") {
            Some(steps) => self.items(steps)?,
            None => Vec::new(),
        };
        Some(Item::If {
            cases: vec![(condition?, body?)],
            otherwise,
            span: record.span,
        })
    }

    fn choice(&mut self, list: Node, record: &Record) -> Option<Item> {
        let Value::List(nodes) = list.value else {
            let help = format!("write it like `{CHOOSE_EXAMPLE}`");
            return self.fail(list.span, "expected a list of branches", help);
        };

        let mut branches = Vec::new();
        let mut otherwise = None;
        for node in nodes {
            if otherwise.is_some() {
                let help = "move the `else` to the end of the list";
                return self.fail(node.span, "this branch comes after the `else`", help);
            }

            let mut entry =
                self.record(node, &["chance", "then", "steps", "else"], CHOOSE_EXAMPLE)?;
            match entry.take("else") {
                Some(steps) => otherwise = Some(self.items(steps)?),
                None => {
                    let chance = self.required_expression(&mut entry, "chance", CHOOSE_EXAMPLE)?;
                    branches.push((chance, self.branch(&mut entry, CHOOSE_EXAMPLE)?));
                }
            }
            self.refuse_leftovers(&entry, &format!("write it like `{CHOOSE_EXAMPLE}`"))?;
        }

        Some(Item::Choose {
            branches,
            otherwise: otherwise.unwrap_or_default(),
            span: record.span,
        })
    }

    fn stop(&mut self, value: Node, record: &Record) -> Option<Item> {
        match &value.value {
            Value::Nothing => Some(Item::Stop(record.span)),
            Value::Text(text) if text == "true" => Some(Item::Stop(record.span)),
            _ => {
                let help = "write `- stop`, inside an `if` if it depends on something";
                self.fail(value.span, "`stop` takes no value but `true`", help)
            }
        }
    }

    fn step(&mut self, record: &mut Record) -> Option<Item> {
        if let Some(value) = record.take("idle") {
            return self.idle(value, record);
        }

        let demand = if let Some(power) = record.take("feed") {
            Demand::Feed(self.expression(power)?)
        } else if let Some(power) = record.take("power") {
            Demand::Signed(self.expression(power)?)
        } else if let Some(power) = record.take("draw") {
            Demand::Draw(self.expression(power)?)
        } else {
            let help = format!(
                "write it like `{STEP_EXAMPLE}` or `{IDLE_EXAMPLE}`; if these keys belong to the \
                 item above, remove the `-`"
            );
            return self.fail(record.span, "`draw` is missing", help);
        };
        let duration = record.take("for");
        self.ended_step(demand, duration, record)
    }

    /// `idle` holds a duration, or a map with `for` and `until`, or nothing if those are beside it.
    fn idle(&mut self, value: Node, record: &mut Record) -> Option<Item> {
        let is_ending = |(key, _): &(Name, Node)| {
            ["for", "until"]
                .iter()
                .any(|own| key.text.eq_ignore_ascii_case(own))
        };
        match &value.value {
            Value::Map(entries) if entries.iter().any(is_ending) => {
                let mut ending = self.record(value, &["for", "until"], IDLE_EXAMPLE)?;
                ending.span = record.span;
                let duration = ending.take("for");
                self.ended_step(Demand::Idle, duration, &mut ending)
            }
            Value::Nothing if record.entries.iter().any(is_ending) => {
                let duration = record.take("for");
                self.ended_step(Demand::Idle, duration, record)
            }
            _ => self.ended_step(Demand::Idle, Some(value), record),
        }
    }

    /// A step with this duration, and with the record's `until`.
    fn ended_step(
        &mut self,
        demand: Demand,
        duration: Option<Node>,
        record: &mut Record,
    ) -> Option<Item> {
        let duration: Option<Expression> = match duration {
            Some(duration) => Some(self.expression(duration)?),
            None => None,
        };
        let until = match record.take("until") {
            Some(condition) => Some(Box::new(self.condition(condition)?)),
            None => None,
        };
        Some(Item::Step {
            demand,
            duration,
            until,
            span: record.span,
        })
    }

    fn condition(&mut self, node: Node) -> Option<Condition> {
        match node.value {
            Value::Text(text) => self.reader(&text, node.span).lone_condition(),
            _ => {
                let help = "write it as a string, like `charge <= 20 % and time > 2 h`";
                self.fail(node.span, "expected a condition", help)
            }
        }
    }
}
