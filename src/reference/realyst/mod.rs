//! Reads the tables of a RealySt file into one automaton, under stopwatch semantics.
//!
//! A random clock is a stopwatch: it runs only in the locations that give it a rate. Each gets a
//! threshold, which is drawn at the start. Where the clock runs, an invariant keeps it from passing
//! that threshold, and its jumps are enabled once it has got there.
//!
//! The properties are `GOAL`, for any goal location, and each goal location by its name.

mod tables;

use std::collections::HashMap;

use self::tables::{Cell, Read, Tables};
use super::distribution::Distribution;
use super::network::{Assignment, Automaton, Branch, Edge, Flow, Location, Network, Property};
use super::settings::Settings;
use super::term::{Function, Relation, TRUE, Term};
use super::types::Kind;
use crate::diagnostic::SourceId;

/// The number of each row of a table, by the name in its first column.
type RowIndex<'a> = HashMap<&'a str, usize>;

struct Reader<'a> {
    tables: Tables<'a>,
    variables: RowIndex<'a>,
    locations: RowIndex<'a>,
    /// For each random clock, the variable that holds its threshold.
    thresholds: HashMap<usize, usize>,
    network: Network,
}

/// Variables that the file does not have, and that every jump updates.
#[derive(Clone, Copy)]
struct Bookkeeping {
    /// The number of the current location, which the properties test.
    location: usize,
    /// The number of jumps so far. Its range makes a run past `JUMP_DEPTH` an error.
    jumps: usize,
}

pub fn read(text: &str, source: SourceId, settings: &Settings) -> Read<Network> {
    let mut reader = Reader {
        tables: Tables::parse(text, source, settings)?,
        variables: RowIndex::new(),
        locations: RowIndex::new(),
        thresholds: HashMap::new(),
        network: Network {
            has_realyst_rules: true,
            ..Network::default()
        },
    };
    reader.declare_variables()?;
    reader.declare_thresholds()?;

    let mut locations = Vec::new();
    for row in reader.tables.table("LOCATIONS")? {
        locations.push(reader.location(row)?);
    }

    let (initial, bookkeeping) = reader.start()?;
    for row in reader.tables.table("JUMPS")? {
        let (source, edge) = reader.jump(row, bookkeeping)?;
        locations[source].edges.push(edge);
    }

    Ok(Network {
        automata: vec![Automaton { initial, locations }],
        properties: reader.properties(bookkeeping)?,
        ..reader.network
    })
}

impl<'a> Reader<'a> {
    fn declare_variables(&mut self) -> Read<()> {
        for [id, _label, initial] in self.tables.table("VARIABLES")? {
            let name = id.as_str();
            let span = self.tables.span(&id);
            let initial = Term::Constant(self.tables.number(&initial)?);
            let variable = self.network.declare(name, Kind::Continuous, initial, span);

            let earlier = self.variables.insert(name, variable);
            if earlier.is_some() {
                return self.tables.fail(&id, "this variable has two rows");
            }
        }
        Ok(())
    }

    fn declare_thresholds(&mut self) -> Read<()> {
        for [clock, distribution, parameters] in self.tables.table("RANDOM_CLOCKS")? {
            let name = clock.as_str();
            let span = self.tables.span(&distribution);
            let sample = self.sample(&distribution, parameters)?;
            let threshold = self.network.declare(name, Kind::Real, sample, span);
            self.thresholds.insert(self.variable(&clock)?, threshold);
        }
        Ok(())
    }

    fn sample(&self, distribution: &Cell, parameters: Cell<'a>) -> Read<Term> {
        let mut arguments = Vec::new();
        for parameter in self.tables.list(parameters)? {
            arguments.push(Term::Constant(self.tables.number(&parameter)?));
        }

        match (distribution.as_str(), arguments.len()) {
            ("UNIFORM", 2) => Ok(Term::Sample(Distribution::Uniform, arguments)),
            ("EXPONENTIAL", 1) => Ok(Term::Sample(Distribution::Exponential, arguments)),
            ("FOLDED_NORMAL", 2) => {
                let normal = Term::Sample(Distribution::Normal, arguments);
                Ok(Term::Call(Function::Abs, vec![normal]))
            }
            _ => self.tables.fail(
                distribution,
                "expected UNIFORM or FOLDED_NORMAL with two parameters, or EXPONENTIAL with one",
            ),
        }
    }

    /// Numbers a location and reads it, without its edges.
    fn location(&mut self, [id, _label, rates, invariant]: [Cell<'a>; 4]) -> Read<Location> {
        let index = self.locations.len();
        let earlier = self.locations.insert(id.as_str(), index);
        if earlier.is_some() {
            return self.tables.fail(&id, "this location has two rows");
        }

        let mut conditions = self.bounds(invariant)?;
        let mut flows = Vec::new();
        for row in self.tables.list(rates)? {
            let [variable, rate] = self.tables.row(row)?;
            let variable = self.variable(&variable)?;
            flows.push(Flow {
                variable,
                rate: Term::Constant(self.tables.number(&rate)?),
                is_constant: true,
                span: self.tables.span(&rate),
            });

            // A random clock that runs here stops time at its threshold.
            conditions.extend(self.against_threshold(Relation::AtMost, variable));
        }

        Ok(Location {
            span: self.tables.span(&id),
            invariant: Term::all(conditions),
            flows,
            edges: Vec::new(),
        })
    }

    /// Finds the initial location, and declares the bookkeeping variables.
    fn start(&mut self) -> Read<(usize, Bookkeeping)> {
        let start = self.tables.definition("START")?;
        let jump_depth = self.tables.definition("JUMP_DEPTH")?;
        let initial = self.row_of(&start, &self.locations)?;
        let allowed_jumps = Kind::Int {
            low: 0.0,
            high: self.tables.constant("JUMP_DEPTH")?,
        };

        let location = self.network.declare(
            "location",
            Kind::ANY_INT,
            Term::Constant(initial as f64),
            self.tables.span(&start),
        );
        let jumps = self.network.declare(
            "the number of jumps (JUMP_DEPTH)",
            allowed_jumps,
            Term::Constant(0.0),
            self.tables.span(&jump_depth),
        );
        Ok((initial, Bookkeeping { location, jumps }))
    }

    /// The location that a jump leaves, and its edge.
    fn jump(&self, row: [Cell<'a>; 5], bookkeeping: Bookkeeping) -> Read<(usize, Edge)> {
        let [source, target, clock, guard, reset] = row;
        let span = self.tables.span(&source);
        let target = self.row_of(&target, &self.locations)?;

        // A random jump also waits for its clock.
        let mut conditions = self.bounds(guard)?;
        if let Some(variable) = self.optional_variable(&clock)? {
            let Some(is_due) = self.against_threshold(Relation::AtLeast, variable) else {
                return self.tables.fail(&clock, "this is no random clock");
            };
            conditions.push(is_due);
        }

        let assign = |variable, value| Assignment {
            variable,
            value,
            span,
        };
        let one_more = Term::Sum(vec![Term::Discrete(bookkeeping.jumps), Term::Constant(1.0)]);
        let mut layer = vec![
            assign(bookkeeping.location, Term::Constant(target as f64)),
            assign(bookkeeping.jumps, one_more),
        ];
        if let Some(variable) = self.optional_variable(&reset)? {
            layer.push(assign(variable, Term::Constant(0.0)));
        }

        let edge = Edge {
            span,
            guard: Term::all(conditions),
            label: None,
            branches: vec![Branch::certain(vec![layer], target)],
        };
        Ok((self.row_of(&source, &self.locations)?, edge))
    }

    fn properties(&self, bookkeeping: Bookkeeping) -> Read<Vec<Property>> {
        let bound = self.tables.constant("TIME_BOUND")?;
        let reaching = |name: &str, goal| Property {
            name: name.to_owned(),
            meanwhile: TRUE,
            goal,
            bound,
        };

        let mut properties = Vec::new();
        for goal in self.tables.list(self.tables.definition("GOAL")?)? {
            let current = Term::Discrete(bookkeeping.location);
            let wanted = Term::Constant(self.row_of(&goal, &self.locations)? as f64);
            let is_there = Term::compare(Relation::Equal, current, wanted);
            properties.push(reaching(goal.as_str(), is_there));
        }

        // `GOAL` comes first, which makes it the default.
        let goals = properties.iter().map(|property| property.goal.clone());
        let any_goal = Term::Any(goals.collect());
        properties.insert(0, reaching("GOAL", any_goal));
        Ok(properties)
    }

    /// The conjuncts of a guard or an invariant. Each row compares a variable with a value that is
    /// shifted by a multiple of the margin `TIE`.
    fn bounds(&self, list: Cell<'a>) -> Read<Vec<Term>> {
        let tables = &self.tables;
        let mut conditions = Vec::new();
        for row in tables.list(list)? {
            let [variable, relation, value, ties] = tables.row(row)?;
            let relation = match relation.as_str() {
                "AT_MOST" => Relation::AtMost,
                "AT_LEAST" => Relation::AtLeast,
                _ => return tables.fail(&relation, "expected AT_MOST or AT_LEAST"),
            };
            let limit = tables.number(&value)? + tables.number(&ties)? * tables.constant("TIE")?;

            let variable = Term::Continuous(self.variable(&variable)?);
            conditions.push(Term::compare(relation, variable, Term::Constant(limit)));
        }
        Ok(conditions)
    }

    /// Compares a variable with its threshold, if it is a random clock.
    fn against_threshold(&self, relation: Relation, variable: usize) -> Option<Term> {
        let clock = Term::Continuous(variable);
        let threshold = Term::Discrete(*self.thresholds.get(&variable)?);
        Some(Term::compare(relation, clock, threshold))
    }

    fn variable(&self, name: &Cell) -> Read<usize> {
        self.row_of(name, &self.variables)
    }

    fn optional_variable(&self, name: &Cell) -> Read<Option<usize>> {
        match name.as_str() {
            "NONE" => Ok(None),
            _ => self.variable(name).map(Some),
        }
    }

    fn row_of(&self, name: &Cell, index: &RowIndex) -> Read<usize> {
        let text = name.as_str();
        match index.get(text) {
            Some(&row) => Ok(row),
            None => self
                .tables
                .fail(name, format!("`{text}` has no row in its table")),
        }
    }
}
