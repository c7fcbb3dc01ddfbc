//! What settings mean for one model, before they are applied to it.
//!
//! A bare number for a parameter takes that parameter's kind. A capacity that is
//! [tied](super::capacity_tie) to other values by a parameter is [set by moving](super::capacity_moves)
//! that parameter.

use super::capacity_moves::{MovedParameter, Untied};
use super::overrides::{Override, lost_unit};
use super::preview::Preview;
use crate::diagnostic::Diagnostic;
use crate::language::document::Document;

pub struct Interpretation {
    /// The earlier overrides and the new ones, ready for a check.
    pub overrides: Vec<Override>,
    /// The parameters that move in place of a capacity.
    pub moved: Vec<MovedParameter>,
    /// A capacity is set alone, although other values are tied to it.
    pub untied: Option<Untied>,
    warnings: Vec<Diagnostic>,
}

impl Interpretation {
    /// What a user who made these settings should be told.
    pub fn remarks(&self) -> Vec<Diagnostic> {
        let mut remarks = self.warnings.clone();
        for moved in &self.moved {
            let name = &moved.name;
            let note = Diagnostic::note(format!(
                "the capacity is written with `{name}`, so this moves `{name}`, \
                 and all else that depends on it"
            ));
            remarks.push(note.at(moved.span));
        }

        if let Some(untied) = &self.untied {
            let warning = Diagnostic::warning(format!("this moves the capacity alone: {untied}"));
            let help = format!(
                "set `{}`, and not the capacity, for all to follow",
                untied.parameters[0]
            );
            remarks.push(warning.at(untied.span).help(help));
        }
        remarks
    }
}

impl Document {
    /// Adds `settings` that are made together to `earlier` overrides, which were interpreted before.
    pub fn interpret(
        &self,
        earlier: &[Override],
        settings: Vec<Override>,
    ) -> Result<Interpretation, Diagnostic> {
        let mut warnings = Vec::new();
        let mut overrides = earlier.to_vec();
        for setting in settings {
            overrides.push(self.with_kind(setting, &mut warnings));
        }

        let (overrides, moved, untied) = match self.move_capacities(&overrides, earlier.len())? {
            Ok(moves) => (moves.overrides, moves.parameters, None),
            Err(untied) => (overrides, Vec::new(), Some(untied)),
        };
        Ok(Interpretation {
            overrides,
            moved,
            untied,
            warnings,
        })
    }

    /// Whether a device's steps name a capacity or a reserve, and so may change with it.
    pub fn devices_name_capacity(&self, overrides: &[Override]) -> bool {
        let mentions = Preview::new(self, overrides).mentions_of_devices();
        let mut parts = mentions.names.iter().flat_map(|name| name.split('.'));
        parts.any(|part| part == "capacity" || part == "reserve")
    }

    /// Gives a bare value the base unit of the parameter that it replaces.
    fn with_kind(&self, setting: Override, warnings: &mut Vec<Diagnostic>) -> Override {
        let name = &setting.name.text;
        let mut preview = Preview::new(self, &[]);
        let definition = preview.definition(name).filter(|_| !setting.field_only);
        let (Some(definition), Ok(value)) = (definition, &setting.value) else {
            return setting;
        };

        let kind = preview
            .parameter(name)
            .and_then(|own| own.measure().dimension);
        let is_bare = preview
            .scope
            .evaluate(value)
            .is_some_and(|own| !own.has_unit);
        let Some(mut kind) = kind.filter(|_| is_bare) else {
            return setting;
        };
        if preview.scope.voltage.is_some() {
            kind = kind.as_held();
        }

        if kind == kind.as_held() {
            warnings.extend(lost_unit(name, definition, value));
        }
        preview
            .setting(name, false, value)
            .in_base_unit(kind, &setting)
    }
}
