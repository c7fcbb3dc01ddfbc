//! A model's `param`s as named constants, for files in which a user can vary them.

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
}

/// A condition on formulas in parameters.
#[derive(Clone, Debug, PartialEq)]
pub enum Assumption {
    AtMost(Formula, Formula),
    Below(Formula, Formula),
    /// It keeps the value that it has.
    Unchanged(Formula),
}
