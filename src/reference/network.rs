//! A network of stochastic hybrid automata, into which every format is read.
//!
//! The terms are those of JANI (Budde et al., "JANI: Quantitative Model and Tool Interaction",
//! TACAS 2017). Variables, automata, locations and labels are named by their indices.

use std::collections::HashSet;

use super::term::{FALSE, TRUE, Term};
use super::types::Kind;
use crate::diagnostic::{Diagnostic, Span, suggest};

/// Every reader guarantees that:
///
/// - guards, invariants, goals and rates sample nothing, and are affine in the clocks and
///   continuous variables;
/// - every index is in range;
/// - every edge has a branch.
#[derive(Debug, Default)]
pub struct Network {
    pub variables: Vec<Variable>,
    /// Applied after the variables' initial values, one layer after another.
    pub setup: Vec<Layer>,
    /// Flows that hold in every location.
    pub flows: Vec<Flow>,
    pub automata: Vec<Automaton>,
    /// For each label, the synchronisations that an edge with that label can lead.
    pub synchronisations: Vec<Vec<Synchronisation>>,
    pub properties: Vec<Property>,
    /// The names of the properties that cannot be estimated, with a note for each.
    pub skipped: Vec<(String, Diagnostic)>,
    /// The conventions of RealySt's tables apply: an unlisted rate is 0, the first enabled edge is
    /// taken, and a location's invariant must hold on entry.
    pub has_realyst_rules: bool,
    /// The weights of an edge's branches are probabilities, which must add up to 1.
    pub has_probabilities: bool,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    pub initial: Term,
    pub span: Span,
}

/// A differential equation: the derivative of `variable` is `rate`.
#[derive(Clone, Debug)]
pub struct Flow {
    pub variable: usize,
    pub rate: Term,
    /// The rate does not change while time passes.
    pub is_constant: bool,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Automaton {
    /// The location in which it starts.
    pub initial: usize,
    pub locations: Vec<Location>,
}

#[derive(Debug)]
pub struct Location {
    pub span: Span,
    /// Time passes only while this holds.
    pub invariant: Term,
    pub flows: Vec<Flow>,
    pub edges: Vec<Edge>,
}

/// In a finished network, `Target` is a location's index. A reader that has not numbered its
/// locations yet uses a type of its own.
#[derive(Clone, Debug)]
pub struct Edge<Target = usize> {
    pub span: Span,
    pub guard: Term,
    /// An edge without a label fires alone.
    pub label: Option<usize>,
    pub branches: Vec<Branch<Target>>,
}

/// One outcome of an edge, taken with a probability in proportion to its weight.
#[derive(Clone, Debug)]
pub struct Branch<Target = usize> {
    pub weight: Term,
    /// Applied in order, so that each layer sees what those before it assigned.
    pub layers: Vec<Layer>,
    pub target: Target,
}

/// Simultaneous assignments: all values are computed before any is stored.
pub type Layer = Vec<Assignment>;

#[derive(Clone, Debug)]
pub struct Assignment {
    pub variable: usize,
    pub value: Term,
    pub span: Span,
}

/// An edge of the automaton `leader` fires together with one edge of each partner.
#[derive(Debug)]
pub struct Synchronisation {
    pub leader: usize,
    pub partners: Vec<Partner>,
}

#[derive(Debug)]
pub struct Partner {
    pub automaton: usize,
    /// The label of the edge with which it takes part.
    pub label: usize,
    /// It joins if it can and is not waited for, as the receiver of a broadcast.
    pub is_optional: bool,
}

/// A time-bounded until, `meanwhile U[<= bound] goal`: `goal` comes to hold by the time `bound`,
/// and `meanwhile` holds until then.
#[derive(Debug)]
pub struct Property {
    pub name: String,
    pub meanwhile: Term,
    pub goal: Term,
    /// Infinite if there is no time bound.
    pub bound: f64,
}

impl Property {
    /// Holds on no run, which is known at its start.
    pub fn impossible() -> Self {
        Self {
            name: String::new(),
            meanwhile: FALSE,
            goal: FALSE,
            bound: f64::INFINITY,
        }
    }
}

impl<Target> Branch<Target> {
    /// A branch of weight 1, as the only one of its edge has.
    pub fn certain(layers: Vec<Layer>, target: Target) -> Self {
        Self {
            weight: Term::Constant(1.0),
            layers,
            target,
        }
    }
}

impl<Target> Edge<Target> {
    /// An edge whose guard always holds.
    pub fn unguarded(span: Span, label: Option<usize>, branches: Vec<Branch<Target>>) -> Self {
        Self {
            span,
            guard: TRUE,
            label,
            branches,
        }
    }

    /// The same edge with other targets. `retarget` may add to the branch's assignments.
    pub fn map_targets<New>(
        self,
        mut retarget: impl FnMut(Target, &mut Vec<Layer>) -> Result<New, Diagnostic>,
    ) -> Result<Edge<New>, Diagnostic> {
        let mut branches = Vec::with_capacity(self.branches.len());
        for mut branch in self.branches {
            let target = retarget(branch.target, &mut branch.layers)?;
            branches.push(Branch {
                weight: branch.weight,
                layers: branch.layers,
                target,
            });
        }

        Ok(Edge {
            span: self.span,
            guard: self.guard,
            label: self.label,
            branches,
        })
    }
}

impl Network {
    /// Adds a variable, and returns its index.
    pub fn declare(&mut self, name: &str, kind: Kind, initial: Term, span: Span) -> usize {
        self.variables.push(Variable {
            name: name.to_owned(),
            kind,
            initial,
            span,
        });
        self.variables.len() - 1
    }

    /// Records a property that cannot be estimated.
    pub fn skip_property(&mut self, name: &str, span: Span) {
        let note = Diagnostic::note(format!(
            "skipping property `{name}`: it is no Pmax or Pmin reachability with at most a time \
             bound"
        ));
        self.skipped.push((name.to_owned(), note.at(span)));
    }

    /// The property of this name, or the first if no name is given.
    pub fn property(&self, name: Option<&str>) -> Result<&Property, Diagnostic> {
        let Some(name) = name else {
            return self.properties.first().ok_or_else(no_property);
        };

        self.properties
            .iter()
            .find(|property| property.name == name)
            .ok_or_else(|| self.unknown_property(name))
    }

    fn unknown_property(&self, name: &str) -> Diagnostic {
        if let Some((_, note)) = self.skipped.iter().find(|(skipped, _)| skipped == name) {
            let mut error = Diagnostic::error(format!("property `{name}` is of another kind"));
            error.span = note.span;
            return error.help(
                "the reference simulator estimates Pmax and Pmin reachability, with at most a \
                 time bound",
            );
        }
        if self.properties.is_empty() {
            return no_property();
        }

        let names: Vec<&str> = self.properties.iter().map(|known| &*known.name).collect();
        Diagnostic::error(format!("the file has no property `{name}`"))
            .help(suggest(name, &names, "it has"))
    }

    /// Takes the label off every edge that only ever fires alone, which spares the interpreter the
    /// search for its partners.
    pub fn unlabel_lone_edges(&mut self) {
        let partners: HashSet<(usize, usize)> = self
            .synchronisations
            .iter()
            .flatten()
            .flat_map(|synchronisation| &synchronisation.partners)
            .map(|partner| (partner.automaton, partner.label))
            .collect();

        let fires_alone = |automaton: usize, label: usize| {
            let led: Vec<&Synchronisation> = self.synchronisations[label]
                .iter()
                .filter(|synchronisation| synchronisation.leader == automaton)
                .collect();
            let leads_alone = matches!(led[..], [only] if only.partners.is_empty());
            leads_alone && !partners.contains(&(automaton, label))
        };

        for (index, automaton) in self.automata.iter_mut().enumerate() {
            for location in &mut automaton.locations {
                for edge in &mut location.edges {
                    if edge.label.is_some_and(|label| fires_alone(index, label)) {
                        edge.label = None;
                    }
                }
            }
        }
    }
}

fn no_property() -> Diagnostic {
    Diagnostic::error("the file has no reachability property").help(
        "add one: in Modest like `property P = Pmax(<> failed);`, in JANI a `filter` of `Pmax` of \
         `F`",
    )
}
