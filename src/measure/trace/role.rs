//! How a column counts in the load, and warnings where its name or its sign say otherwise.

use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::read::{Clues, Request};
use crate::measure::setting::{COLUMN, INVERT, SUBTRACT};
use crate::measure::stretch::{Stretch, Totals};

/// A column's place in the sum that makes the load.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    First,
    Added,
    Subtracted,
}

/// For a column that sounds like production, if it comes out as a load.
pub fn production_warning(
    name: &str,
    clues: Clues,
    stretches: &[Stretch],
    role: Role,
    request: &Request,
) -> Option<Diagnostic> {
    let help = match role {
        Role::Subtracted => Remedy::new("it is negative in the file, so add it with {}", [COLUMN]),
        _ if request.invert => Remedy::new("it is negative in the file, so leave {} out", [INVERT]),
        _ if request.is_sum() => Remedy::new(
            "give it to {}; or give {} if all are production",
            [SUBTRACT, INVERT],
        ),
        Role::First | Role::Added => Remedy::new("if it charges the battery, give {}", [INVERT]),
    };
    let message = if clues.is_production {
        format!("{name} sounds like production, but counts as a load that draws")
    } else {
        format!("the file speaks of production, but {name} counts as a load that draws")
    };
    (Totals::of(stretches).energy > 0.0).then(|| Diagnostic::warning(message).help(help))
}

/// For a subtracted column that is never positive, and so adds to the load.
pub fn double_negative_warning(
    name: &str,
    stretches: &[Stretch],
    request: &Request,
) -> Option<Diagnostic> {
    let only_adds =
        stretches.iter().all(|stretch| stretch.watts >= 0.0) && Totals::of(stretches).energy > 0.0;
    (only_adds && !request.invert).then(|| {
        let message = format!("{name} is negative in the file, so subtracting it adds to the load");
        Diagnostic::warning(message).help(Remedy::new("to keep its sign, give it to {}", [COLUMN]))
    })
}
