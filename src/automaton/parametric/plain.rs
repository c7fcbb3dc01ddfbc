//! A parametric model that is plain but for its parameters, as numbers with expressions over them.

use std::collections::HashMap;

use crate::automaton::component::{Written, WrittenValue};
use crate::automaton::expression::Expression;
use crate::automaton::reactive::{Symbols, describe_power};
use crate::automaton::{Automaton, StorageDynamics, TimeBound};
use crate::digits::tidy;
use crate::model::plain::PlainModel;
use crate::model::{
    Assumption, Binding, Count, Device, Formula, Model, Node, Rounds, Source, Step, Storage, Value,
};

pub struct Overlay {
    /// The model at the parameters' present values.
    typical: PlainModel,
    fields: Storage<Expression>,
    can_feed: bool,
    /// For each device.
    written: Vec<Written>,
    /// That each count of several rounds keeps its value.
    pub counts: Vec<Assumption>,
    /// The same for counts of one round, for which no encoding has a loop.
    pub single_rounds: Vec<Assumption>,
}

/// Reads one device.
struct Reader<'a> {
    symbols: &'a Symbols,
    /// The distributions in parameters that have been bound, by their symbols' indices.
    samples: HashMap<usize, &'a Source>,
    written: Written,
    steps: usize,
    /// How many loops of several rounds have ended.
    loops: usize,
    counts: Vec<Assumption>,
    single_rounds: Vec<Assumption>,
}

impl Overlay {
    /// `None` if the model needs more than the paper's automaton for other values.
    pub fn new(model: &Model, symbols: &Symbols) -> Option<Self> {
        let mut typical = Model {
            drawn_storage: None,
            drawn_horizon: None,
            devices: Vec::new(),
            ..model.clone()
        };
        let mut written = Vec::new();
        let mut counts = Vec::new();
        let mut single_rounds = Vec::new();
        for device in &model.devices {
            let mut reader = Reader::new(symbols);
            typical.devices.push(reader.device(device)?);
            written.push(reader.written);
            counts.extend(reader.counts);
            single_rounds.extend(reader.single_rounds);
        }

        // It has nothing that is drawn once, so its fields and horizon name only parameters.
        let typical = PlainModel::new(&typical).ok()?;
        let fields = model.storage.formulas(model.drawn_storage.as_ref());
        Some(Self {
            typical,
            fields: fields.map(&|field| symbols.formula(field)),
            can_feed: model.can_feed(),
            written,
            counts,
            single_rounds,
        })
    }

    pub fn into_automaton(self, time_bound: TimeBound) -> Automaton {
        let storage =
            StorageDynamics::with_fields(&self.typical.storage, self.fields, self.can_feed);
        Automaton::of_plain(&self.typical, storage, self.written, |_, _| time_bound)
    }
}

impl<'a> Reader<'a> {
    fn new(symbols: &'a Symbols) -> Self {
        Self {
            symbols,
            samples: HashMap::new(),
            written: Written::default(),
            steps: 0,
            loops: 0,
            counts: Vec::new(),
            single_rounds: Vec::new(),
        }
    }

    /// The device in numbers. Its loops keep their brackets, but not the indices of their ends.
    fn device(&mut self, device: &'a Device) -> Option<Device> {
        let mut nodes = Vec::with_capacity(device.nodes.len());
        for node in &device.nodes {
            let typical = match node {
                Node::Let(Binding { symbol, source, .. }) => {
                    let is_constant = source.formulas().iter().all(Formula::is_constant);
                    (is_constant && symbol.name.is_none()).then_some(())?;
                    self.samples.insert(symbol.index, source);
                    continue;
                }
                Node::Step(step) => Node::Step(self.step(step)?),
                Node::Repeat { rounds, end, span } => Node::Repeat {
                    rounds: Rounds::Fixed(typical_count(rounds)?),
                    end: *end,
                    span: *span,
                },
                Node::EndRepeat { start } => {
                    if let Node::Repeat { rounds, .. } = &device.nodes[start.0] {
                        self.end_loop(rounds)?;
                    }
                    node.clone()
                }
                _ => return None,
            };
            nodes.push(typical);
        }

        Some(Device {
            name: device.name.clone(),
            nodes,
            modes: Vec::new(),
            random_start: device.random_start,
            span: device.span,
        })
    }

    fn end_loop(&mut self, rounds: &Rounds) -> Option<()> {
        let is_single = typical_count(rounds)? == Count::Times(1);
        if let Rounds::Drawn(count) = rounds {
            let unchanged = Assumption::Unchanged(count.clone());
            if is_single {
                self.single_rounds.push(unchanged);
            } else {
                self.counts.push(unchanged);
                let count = self.symbols.formula(count);
                self.written.counts.insert(self.loops, count);
            }
        }
        self.loops += usize::from(!is_single);
        Some(())
    }

    fn step(&mut self, step: &Step) -> Option<Step> {
        let index = self.steps;
        self.steps += 1;
        let mut typical = step.clone();

        if let Value::Formula(power) = &step.power {
            let (value, mut written) = self.value(power)?;
            written.text = match power {
                _ if written.is_fixed => describe_power(&step.power),
                Formula::Negated(_) => format!("draw {} W", written.text),
                _ if written.range.0 >= 0.0 => format!("feed {} W", written.text),
                _ => format!("power {} W", written.text),
            };
            typical.power = value;
            self.written.powers.insert(index, written);
        }
        if let Some(Value::Formula(duration)) = &step.duration {
            let (value, written) = self.value(duration)?;
            typical.duration = Some(value);
            self.written.durations.insert(index, written);
        }
        Some(typical)
    }

    /// A formula in parameters, or one sample that may be negated. A sample's text has no sign.
    fn value(&mut self, formula: &Formula) -> Option<(Value, WrittenValue)> {
        if formula.is_constant() {
            let written = WrittenValue {
                samples: vec![self.symbols.formula(formula)],
                is_fixed: true,
                range: formula.range(),
                text: formula.to_string(),
            };
            return Some((Value::Number(tidy(formula.typical()) + 0.0), written));
        }

        let (whole, is_negated) = match formula {
            Formula::Negated(inner) => (&**inner, true),
            _ => (formula, false),
        };
        let Formula::Symbol(symbol) = whole else {
            return None;
        };
        let source = self.samples.remove(&symbol.index)?;
        let Source::Compound(family, arguments) = source else {
            return None;
        };

        let numbers: Vec<f64> = arguments.iter().map(|one| tidy(one.typical())).collect();
        let typical = Value::from(family.distribution(&numbers)?);
        let signed = |sample: Expression| if is_negated { -sample } else { sample };
        let written = WrittenValue {
            samples: self
                .symbols
                .source(source)
                .into_iter()
                .map(signed)
                .collect(),
            is_fixed: false,
            range: formula.range(),
            text: source.to_string(),
        };
        Some((if is_negated { -typical } else { typical }, written))
    }
}

fn typical_count(rounds: &Rounds) -> Option<Count> {
    match rounds {
        Rounds::Fixed(count) => Some(*count),
        Rounds::Drawn(count) => count
            .is_constant()
            .then(|| Count::Times(count.typical().round() as u64)),
    }
}
