//! What else changes in a model when its capacity does.

use super::family::Family;
use crate::diagnostic::Diagnostic;
use crate::language::{Interpretation, MovedParameter};
use crate::model::{Model, Storage, StorageKind, WhenFull};

/// A multiple of the capacity at which no count of cells stays whole.
const TRIAL_MULTIPLE: f64 = 1.000_137;
/// The multiples of the capacity at which the storage's margins are compared.
const COMPARED_MULTIPLES: [f64; 6] = [0.125, 0.5, 1.0, 1.1, 2.0, 8.0];
/// Margins that differ by less than this share of the capacity differ only by round-off.
const ROUND_OFF: f64 = 1e-9;

impl Family {
    fn interpret_capacity(&self, watt_hours: f64) -> Result<Interpretation, Diagnostic> {
        self.interpret([(&self.capacity(), watt_hours)])
    }

    /// The parameters that move in place of the capacity, with their values at this one.
    pub fn capacity_parameters(&self, watt_hours: f64) -> Vec<MovedParameter> {
        let interpretation = self.interpret_capacity(watt_hours);
        interpretation.map(|own| own.moved).unwrap_or_default()
    }

    /// Refuses a model whose capacity cannot take other values with all that is tied to it.
    pub fn check_resizable(&self) -> Result<(), Diagnostic> {
        let parameter = self.capacity();
        let trial = TRIAL_MULTIPLE * self.rated_capacity();
        let Interpretation { moved, untied, .. } = self.interpret_capacity(trial)?;

        let (cause, name) = match (untied, moved.first()) {
            (Some(untied), _) => (untied.to_string(), untied.parameters[0].clone()),
            (None, Some(MovedParameter { name, .. })) => match self.member([(&parameter, trial)]) {
                Ok(_) => return Ok(()),
                Err(_) => (
                    format!("it is written with `{name}`, which cannot take every value"),
                    name.clone(),
                ),
            },
            (None, None) => return Ok(()),
        };

        let problem = Diagnostic::error(format!("the capacity cannot be searched alone: {cause}"));
        Err(problem.at(parameter.span).help(format!(
            "say which parameter to search, like `wattle size --vary {name}=LOW..HIGH`; \
             to size the battery alone, write its capacity as a number"
        )))
    }

    /// Why more capacity might raise the risk, if it might.
    pub fn capacity_may_harm(&self) -> Option<String> {
        if let Some(moved) = self.capacity_parameters(self.rated_capacity()).first() {
            return Some(format!("other values follow `{}` too", moved.name));
        }

        let model = &self.model;
        let cause = if model.reaction_to_charge().is_some() {
            "the devices react to the charge"
        } else if self.document.devices_name_capacity(&self.overrides) {
            "the devices depend on the capacity"
        } else if model.bank.is_some() {
            "it changes the policy's decisions"
        } else if model.storage.self_discharge.is_some() {
            "the leak grows with the capacity"
        } else if model.storage.kind == StorageKind::Custom {
            "a custom storage may depend on it in any way"
        } else {
            self.shrinking_margin()?
        };
        Some(cause.to_owned())
    }

    /// What it is that leaves a larger built-in battery nearer to a limit, if anything does.
    fn shrinking_margin(&self) -> Option<&'static str> {
        let parameter = self.capacity();
        let model_at = |multiple| self.member([(&parameter, multiple * self.rated_capacity())]);
        let models: Vec<Model> = COMPARED_MULTIPLES.into_iter().flat_map(model_at).collect();

        models.windows(2).find_map(|pair| {
            let slack = ROUND_OFF * pair[1].storage.capacity;
            let mut margins = margins(&pair[0].storage)
                .into_iter()
                .zip(margins(&pair[1].storage));
            let shrunk = margins.find(|((before, _), (after, _))| *after < before - slack);
            shrunk.map(|((_, cause), _)| cause)
        })
    }
}

/// How far a battery is from each way of failing, with what to say if that shrinks.
fn margins(storage: &Storage) -> Vec<(f64, &'static str)> {
    let (StorageKind::Linear { initial, reserve }
    | StorageKind::Kibam {
        initial, reserve, ..
    }) = storage.kind
    else {
        return Vec::new();
    };

    let mut margins = vec![
        (initial - reserve, "`reserve` grows faster than `initial`"),
        (storage.capacity - reserve, "`reserve` grows faster than it"),
    ];
    if storage.when_full == WhenFull::Error {
        margins.push((storage.capacity - initial, "`initial` grows faster than it"));
    }
    if let Some(limit) = storage.max_discharge {
        margins.push((limit.value, "`max_discharge` falls with it"));
    }
    margins
}
