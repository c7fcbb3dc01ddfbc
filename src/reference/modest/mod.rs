//! Reads a Modest file.
//!
//! Modest is a process algebra (Hahn, Hartmanns, Hermanns and Katoen, "A compositional modelling
//! and analysis framework for stochastic hybrid systems", FMSD 43, 2013). It becomes a network in
//! these stages:
//!
//! 1. `subset` refuses what is not supported, and `parse` builds the `syntax` tree.
//! 2. `declarations` creates the variables and fills in `names`, by which `expression` makes terms.
//! 3. `composition` finds the branches of the `par`s that start the model, and `control` turns each
//!    into an automaton.
//! 4. `synchronisation` works out which of their edges fire together.

mod composition;
mod control;
mod declarations;
mod error;
mod expression;
mod label;
mod names;
mod parse;
mod subset;
mod synchronisation;
mod syntax;

use self::declarations::Declarations;
use self::error::Read;
use super::network::Network;
use super::settings::Settings;
use crate::diagnostic::SourceId;

pub fn read(text: &str, source: SourceId, settings: &Settings) -> Read<Network> {
    subset::check(text, source)?;
    let file = parse::parse(text, source)?;
    let declarations = Declarations::new(&file, settings)?;
    composition::compose(declarations)
}
