//! Finds the automaton in which as many of a model's parameters as possible can vary.

use super::family::Family;
use crate::automaton::{Automaton, Parametric};
use crate::language::ALL_FIELDS;

/// Finding the parameters that must keep their values takes a check for each.
const MAX_SEARCHED: usize = 32;

impl Family {
    /// Gives the automaton of this model its twin with named constants.
    pub fn name_parameters(&self, automaton: &mut Automaton) {
        if automaton.check_complete().is_err() {
            return;
        }
        let parameters = self.document.parameter_names();
        let names = [&parameters[..], &[ALL_FIELDS]].concat();

        let attempt = |pinned: &[&str]| {
            let model = self.document.check_parametric(&self.overrides, pinned)?;
            Parametric::new(&model, automaton)
        };
        let cannot_vary = |name: &&str| {
            let others: Vec<&str> = names
                .iter()
                .copied()
                .filter(|other| other != name)
                .collect();
            attempt(&others).is_none()
        };
        let pinning_some = || {
            let searched = (parameters.len() <= MAX_SEARCHED).then_some(&names)?;
            let pinned: Vec<&str> = searched.iter().copied().filter(cannot_vary).collect();
            attempt(&pinned)
        };

        let parametric = attempt(&[])
            .or_else(pinning_some)
            .or_else(|| attempt(&parameters))
            .or_else(|| attempt(&names));
        automaton.parametric = parametric.map(Box::new);
    }
}
