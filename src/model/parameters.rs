//! A model's `param`s and [`Field`]s as named constants, for files in which a user can vary them.

use std::sync::Arc;

use super::{Formula, Model, Symbol};

/// A model in which each parameter is a [`Symbol`], and no number. Only the automaton takes one.
///
/// What a parameter decides looks as if it were random: a storage field makes a `drawn_storage`,
/// and a distribution's argument a compound source. Formulas in parameters alone have no binding,
/// and are not cut to their ranges: [`Parameters::assumptions`] states those instead.
pub struct ParametricModel {
    pub model: Model,
    pub parameters: Parameters,
}

#[derive(Clone, Debug, Default)]
pub struct Parameters {
    /// Each after those that it uses.
    pub named: Vec<Parameter>,
    /// The model means what its text does only while all of these hold.
    pub assumptions: Vec<Assumption>,
    /// The index of a parameter that is all of the capacity's definition. Its other uses are written
    /// as the capacity, so that they follow whichever of the two is set.
    pub read_as_capacity: Option<usize>,
    /// The parameters that are no constants, since they hold a distribution or a series.
    pub written_out: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its typical value is the parameter's. It has no name if it is a part of a long formula.
    pub symbol: Arc<Symbol>,
    pub definition: Formula,
    /// Its base unit, or else what kind of quantity it is.
    pub unit: String,
    /// It counts rounds, so it must stay whole.
    pub is_count: bool,
    /// What it is if it is no `param`, with the index of its storage if that is one of a bank's.
    pub field: Option<(Field, Option<usize>)>,
}

/// A value of a storage or of the mission that others may be written with, or must be in order with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// After ageing. A bank has one too, which is the sum of its members'.
    Capacity,
    Initial,
    Reserve,
    /// A KiBaM's `c`.
    AvailableShare,
    Horizon,
}

/// A condition on formulas in parameters.
#[derive(Clone, Debug, PartialEq)]
pub enum Assumption {
    AtMost(Formula, Formula),
    Below(Formula, Formula),
    Equal(Formula, Formula),
    /// It keeps the value that it has.
    Unchanged(Formula),
}

impl Field {
    /// The name in the language.
    pub fn name(self) -> &'static str {
        match self {
            Self::Capacity => "capacity",
            Self::Initial => "initial",
            Self::Reserve => "reserve",
            Self::AvailableShare => "c",
            Self::Horizon => "horizon",
        }
    }

    /// Its unit and its meaning.
    pub fn comment(self) -> &'static str {
        match self {
            Self::Capacity => "Wh; after ageing",
            Self::Initial => "Wh",
            Self::Reserve => "Wh; the charge that counts as empty",
            Self::AvailableShare => "the available well's share of the capacity",
            Self::Horizon => "h; the mission ends here",
        }
    }
}
