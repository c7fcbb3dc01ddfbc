//! Reads the tables of a RealySt file, under stopwatch semantics.
//!
//! Each random clock gets a threshold, drawn at the start. Where the clock runs it cannot pass that,
//! and its jumps are enabled there. The properties are `GOAL` and each goal location by its name.

use std::collections::HashMap;

use pest::Parser as _;
use pest::iterators::Pair;

use super::Settings;
use super::network::{
    Assignment, Automaton, Branch, Edge, Flow, Kind, Location, Network, Property,
};
use super::term::{Function, Law, Relation, TRUE, Term};
use super::typed::{Type, Typed};
use crate::diagnostic::{Diagnostic, SourceId, Span};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/realyst.pest"]
struct Grammar;

type Node<'a> = Pair<'a, Rule>;
type Read<T> = Result<T, Diagnostic>;
type Names<'a> = HashMap<&'a str, usize>;

const HELP: &str =
    "the reference simulator reads the tables as `wattle compile --target realyst` writes them";

struct Reader<'a> {
    source: SourceId,
    settings: &'a Settings,
    definitions: HashMap<&'a str, Node<'a>>,
    variables: Names<'a>,
    locations: Names<'a>,
    /// The threshold variable of each random clock.
    thresholds: HashMap<usize, usize>,
    network: Network,
}

pub fn read(text: &str, source: SourceId, settings: &Settings) -> Read<Network> {
    let nodes = Grammar::parse(Rule::file, text)
        .map_err(|error| super::syntax_error(text, source, error.location, HELP))?;
    let definitions: HashMap<&str, Node> = nodes
        .filter_map(|node| {
            let mut parts = node.into_inner().skip(1);
            Some((parts.next()?.as_str(), parts.next()?))
        })
        .collect();
    let mut constants: Vec<&str> = definitions
        .iter()
        .filter(|(_, value)| matches!(value.as_rule(), Rule::text | Rule::integer))
        .map(|(name, _)| *name)
        .collect();
    constants.sort_unstable();
    settings.check_known(&constants)?;
    let network = Network {
        is_tabular: true,
        ..Network::default()
    };
    Reader {
        source,
        settings,
        definitions,
        variables: Names::new(),
        locations: Names::new(),
        thresholds: HashMap::new(),
        network,
    }
    .network()
}

impl<'a> Reader<'a> {
    fn span(&self, node: &Node) -> Span {
        Span::new(self.source, node.as_span().start(), node.as_span().end())
    }

    fn fail<T>(&self, node: &Node, message: impl Into<String>) -> Read<T> {
        Err(Diagnostic::error(message).at(self.span(node)).help(HELP))
    }

    fn definition(&self, name: &str) -> Read<Node<'a>> {
        let missing = || {
            Diagnostic::error(format!("the file does not define `{name}`"))
                .at(Span::new(self.source, 0, 0))
                .help(HELP)
        };
        self.definitions.get(name).cloned().ok_or_else(missing)
    }

    fn items(&self, list: Node<'a>) -> Read<pest::iterators::Pairs<'a, Rule>> {
        if list.as_str().starts_with('{') {
            Ok(list.into_inner())
        } else {
            self.fail(&list, "expected a list in braces")
        }
    }

    fn cells<const N: usize>(&self, row: Node<'a>) -> Read<[Node<'a>; N]> {
        let cells: Vec<Node> = self.items(row.clone())?.collect();
        cells
            .try_into()
            .or_else(|_| self.fail(&row, format!("expected {N} entries in this row")))
    }

    fn table<const N: usize>(&self, name: &str) -> Read<Vec<[Node<'a>; N]>> {
        self.items(self.definition(name)?)?
            .map(|row| self.cells(row))
            .collect()
    }

    fn literal(&self, node: &Node) -> Read<f64> {
        let text = node.as_str().trim_matches('"');
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        // GMP takes whole numbers only, and reads a leading zero as octal.
        let whole = |digits: &str| {
            let plain = digits.strip_prefix('-').unwrap_or(digits);
            digits.parse::<f64>().ok().filter(|_| {
                plain.bytes().all(|byte| byte.is_ascii_digit())
                    && (plain == "0" || !plain.starts_with('0'))
            })
        };
        match whole(numerator)
            .zip(whole(denominator))
            .map(|(numerator, denominator)| numerator / denominator)
        {
            Some(value) if value.is_finite() => Ok(value),
            _ => self.fail(node, "expected a fraction of whole numbers, like \"5/2\""),
        }
    }

    fn constant(&self, name: &str) -> Read<f64> {
        let node = self.definition(name)?;
        let declared = Typed::constant(self.literal(&node)?, Type::Real, self.span(&node));
        self.settings
            .value(name, Type::Real, Some(declared), self.span(&node))
    }

    fn number(&self, node: &Node) -> Read<f64> {
        match node.as_rule() {
            Rule::name if self.definitions.contains_key(node.as_str()) => {
                self.constant(node.as_str())
            }
            Rule::name => self.fail(node, format!("unknown constant `{}`", node.as_str())),
            _ => self.literal(node),
        }
    }

    fn index(&self, names: &Names, node: &Node) -> Read<usize> {
        names.get(node.as_str()).copied().map_or_else(
            || self.fail(node, format!("`{}` has no row in its table", node.as_str())),
            Ok,
        )
    }

    fn optional_variable(&self, node: &Node) -> Read<Option<usize>> {
        (node.as_str() != "NONE")
            .then(|| self.index(&self.variables, node))
            .transpose()
    }

    fn bounds(&self, list: Node<'a>) -> Read<Vec<Term>> {
        let bound = |row| {
            let [variable, relation, value, ties] = self.cells(row)?;
            let relation = match relation.as_str() {
                "AT_MOST" => Relation::AtMost,
                "AT_LEAST" => Relation::AtLeast,
                _ => return self.fail(&relation, "expected AT_MOST or AT_LEAST"),
            };
            let limit = self.number(&value)? + self.number(&ties)? * self.constant("TIE")?;
            Ok(Term::compare(
                relation,
                Term::Moving(self.index(&self.variables, &variable)?),
                Term::Constant(limit),
            ))
        };
        self.items(list)?.map(bound).collect()
    }

    fn against_threshold(&self, relation: Relation, clock: usize) -> Option<Term> {
        Some(Term::compare(
            relation,
            Term::Moving(clock),
            Term::Discrete(*self.thresholds.get(&clock)?),
        ))
    }

    fn declare_variables(&mut self) -> Read<()> {
        for [id, _, initial] in self.table("VARIABLES")? {
            let index = self.network.declare(
                id.as_str(),
                Kind::Continuous,
                Term::Constant(self.number(&initial)?),
                self.span(&id),
            );
            if self.variables.insert(id.as_str(), index).is_some() {
                return self.fail(&id, "this variable has two rows");
            }
        }
        for [clock, law, parameters] in self.table("RANDOM_CLOCKS")? {
            let arguments = self
                .items(parameters)?
                .map(|node| self.number(&node).map(Term::Constant))
                .collect::<Read<Vec<_>>>()?;
            let sample = match (law.as_str(), arguments.len()) {
                ("UNIFORM", 2) => Term::Sample(Law::Uniform, arguments),
                ("EXPONENTIAL", 1) => Term::Sample(Law::Exponential, arguments),
                ("FOLDED_NORMAL", 2) => {
                    Term::Call(Function::Abs, vec![Term::Sample(Law::Normal, arguments)])
                }
                _ => {
                    return self
                        .fail(&law, "expected UNIFORM or FOLDED_NORMAL with two parameters, or EXPONENTIAL with one");
                }
            };
            let threshold =
                self.network
                    .declare(clock.as_str(), Kind::Real, sample, self.span(&law));
            self.thresholds
                .insert(self.index(&self.variables, &clock)?, threshold);
        }
        Ok(())
    }

    fn location(&mut self, [id, _, rates, invariant]: [Node<'a>; 4]) -> Read<Location> {
        let index = self.locations.len();
        if self.locations.insert(id.as_str(), index).is_some() {
            return self.fail(&id, "this location has two rows");
        }
        let (mut conditions, mut flows) = (self.bounds(invariant)?, Vec::new());
        for row in self.items(rates)? {
            let [variable, rate] = self.cells(row)?;
            let (variable, span) = (self.index(&self.variables, &variable)?, self.span(&rate));
            conditions.extend(self.against_threshold(Relation::AtMost, variable));
            flows.push(Flow {
                variable,
                rate: Term::Constant(self.number(&rate)?),
                is_constant: true,
                span,
            });
        }
        Ok(Location {
            span: self.span(&id),
            invariant: Term::all(conditions),
            flows,
            edges: Vec::new(),
        })
    }

    fn network(mut self) -> Read<Network> {
        self.declare_variables()?;
        let mut locations = self
            .table("LOCATIONS")?
            .into_iter()
            .map(|row| self.location(row))
            .collect::<Read<Vec<_>>>()?;
        let (start, depth) = (self.definition("START")?, self.definition("JUMP_DEPTH")?);
        let initial = self.index(&self.locations, &start)?;
        let place = self.network.declare(
            "location",
            Kind::ANY_INT,
            Term::Constant(initial as f64),
            self.span(&start),
        );
        let within_depth = Kind::Int {
            low: 0.0,
            high: self.constant("JUMP_DEPTH")?,
        };
        let jumps = self.network.declare(
            "the number of jumps (JUMP_DEPTH)",
            within_depth,
            Term::Constant(0.0),
            self.span(&depth),
        );
        for [source, target, clock, guard, reset] in self.table("JUMPS")? {
            let (span, target) = (self.span(&source), self.index(&self.locations, &target)?);
            let mut conditions = self.bounds(guard)?;
            if let Some(variable) = self.optional_variable(&clock)? {
                conditions.push(
                    self.against_threshold(Relation::AtLeast, variable)
                        .map_or_else(|| self.fail(&clock, "this is no random clock"), Ok)?,
                );
            }
            let updates = [
                (place, Term::Constant(target as f64)),
                (
                    jumps,
                    Term::Sum(vec![Term::Discrete(jumps), Term::Constant(1.0)]),
                ),
            ];
            let reset = self
                .optional_variable(&reset)?
                .map(|variable| (variable, Term::Constant(0.0)));
            let layer = updates
                .into_iter()
                .chain(reset)
                .map(|(variable, value)| Assignment {
                    variable,
                    value,
                    span,
                })
                .collect();
            let branches = vec![Branch {
                weight: TRUE,
                layers: vec![layer],
                target,
            }];
            locations[self.index(&self.locations, &source)?]
                .edges
                .push(Edge {
                    span,
                    guard: Term::all(conditions),
                    label: None,
                    branches,
                });
        }
        let bound = self.constant("TIME_BOUND")?;
        let mut goals = Vec::new();
        for goal in self.items(self.definition("GOAL")?)? {
            let index = Term::Constant(self.index(&self.locations, &goal)? as f64);
            goals.push((
                goal.as_str(),
                Term::compare(Relation::Equal, Term::Discrete(place), index),
            ));
        }
        goals.insert(
            0,
            (
                "GOAL",
                Term::Any(goals.iter().map(|(_, goal)| goal.clone()).collect()),
            ),
        );
        let properties = goals
            .into_iter()
            .map(|(name, goal)| Property {
                name: name.to_owned(),
                meanwhile: TRUE,
                goal,
                bound,
            })
            .collect();
        Ok(Network {
            automata: vec![Automaton { initial, locations }],
            properties,
            ..self.network
        })
    }
}
