//! A network of stochastic hybrid automata, into which every format is read.

use super::term::Term;
use super::typed::Type;
use crate::diagnostic::{Diagnostic, Span};

/// Invariants: guards, invariants, goals and rates are affine in the moving variables and sample
/// nothing; every index is in range; every edge has a branch.
#[derive(Debug, Default)]
pub struct Network {
    pub variables: Vec<Variable>,
    /// Applied after the variables' initial values, one layer after another.
    pub setup: Vec<Layer>,
    /// Flows that hold in every location.
    pub flows: Vec<Flow>,
    pub automata: Vec<Automaton>,
    /// By label: the ways in which an edge with that label leads a joint step.
    pub joints: Vec<Vec<Joint>>,
    pub properties: Vec<Property>,
    /// Properties of other kinds, with a note for each.
    pub skipped: Vec<(String, Diagnostic)>,
    /// The conventions of RealySt's tables: an unlisted rate is 0, the first enabled edge is taken, and
    /// a location's invariant must hold on entry.
    pub is_tabular: bool,
    /// The weights of an edge's branches must add up to 1.
    pub has_probabilities: bool,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    pub initial: Term,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Bool,
    Int { low: f64, high: f64 },
    Real,
    Clock,
    Continuous,
}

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

/// The target is a location's index, or what stands for one while a reader is at work.
#[derive(Clone, Debug)]
pub struct Edge<Target = usize> {
    pub span: Span,
    pub guard: Term,
    /// An edge without a label fires alone.
    pub label: Option<usize>,
    pub branches: Vec<Branch<Target>>,
}

#[derive(Clone, Debug)]
pub struct Branch<Target = usize> {
    pub weight: Term,
    pub layers: Vec<Layer>,
    pub target: Target,
}

/// Assignments that happen at once.
pub type Layer = Vec<Assignment>;

#[derive(Clone, Debug)]
pub struct Assignment {
    pub variable: usize,
    pub value: Term,
    pub span: Span,
}

/// An edge of `leader`, together with one edge of each partner.
#[derive(Debug)]
pub struct Joint {
    pub leader: usize,
    pub partners: Vec<Partner>,
}

#[derive(Debug)]
pub struct Partner {
    pub automaton: usize,
    pub label: usize,
    /// It joins if it can, as the receiver of a broadcast does.
    pub is_optional: bool,
}

/// The probability that `goal` comes to hold by `bound`, with `meanwhile` holding until then.
#[derive(Debug)]
pub struct Property {
    pub name: String,
    pub meanwhile: Term,
    pub goal: Term,
    pub bound: f64,
}

impl Kind {
    pub const ANY_INT: Self = Self::Int {
        low: -9e15,
        high: 9e15,
    };

    pub fn moves(self) -> bool {
        matches!(self, Self::Clock | Self::Continuous)
    }

    pub fn of_type(self) -> Type {
        match self {
            Self::Bool => Type::Bool,
            Self::Int { .. } => Type::Int,
            Self::Real | Self::Clock | Self::Continuous => Type::Real,
        }
    }
}

impl Network {
    pub fn declare(&mut self, name: &str, kind: Kind, initial: Term, span: Span) -> usize {
        self.variables.push(Variable {
            name: name.to_owned(),
            kind,
            initial,
            span,
        });
        self.variables.len() - 1
    }

    pub fn skip(&mut self, name: &str, span: Span) {
        let note = Diagnostic::note(format!(
            "skipping property `{name}`: it is no Pmax or Pmin reachability with at most a time bound"
        ));
        self.skipped.push((name.to_owned(), note.at(span)));
    }

    /// Takes the label off every edge that only ever fires alone, which spares the search for partners.
    pub fn unlabel_lone_edges(&mut self) {
        let partners: std::collections::HashSet<(usize, usize)> = self
            .joints
            .iter()
            .flatten()
            .flat_map(|joint| &joint.partners)
            .map(|partner| (partner.automaton, partner.label))
            .collect();
        for (index, automaton) in self.automata.iter_mut().enumerate() {
            for edge in automaton
                .locations
                .iter_mut()
                .flat_map(|location| &mut location.edges)
            {
                edge.label.take_if(|label| {
                    let led: Vec<&Joint> = self.joints[*label]
                        .iter()
                        .filter(|joint| joint.leader == index)
                        .collect();
                    matches!(led[..], [only] if only.partners.is_empty())
                        && !partners.contains(&(index, *label))
                });
            }
        }
    }
}
