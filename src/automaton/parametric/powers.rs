//! What a plain model's automaton assumes of the constants that hold its devices' powers.
//!
//! A limit is guarded only where the charge can move toward it. So each power must keep its sign,
//! and so must the net power of a location in which some devices feed and others draw.

use crate::automaton::expression::Expression;
use crate::automaton::{Automaton, Component, Level};

/// With more conditions on net powers than this, each power must keep its value instead.
const MAX_NET_CONDITIONS: usize = 32;

/// The levels of some devices together.
#[derive(Clone, Default)]
struct Combination<'a> {
    levels: Vec<&'a Level>,
    least: f64,
    greatest: f64,
}

/// `has_product` says that there is a location for each combination of levels, which must have been
/// found to be few enough.
pub fn conditions(automaton: &Automaton, has_product: bool) -> Vec<Expression> {
    let all = automaton.components.iter().flat_map(|one| &one.levels);
    let named = all.filter(|level| is_named(level));

    let mut of_net_powers = Vec::new();
    if has_product {
        let still = automaton.storage.stated.still();
        for combination in combinations(&automaton.components) {
            of_net_powers.extend(combination.conditions(still));
        }
    }
    if of_net_powers.len() > MAX_NET_CONDITIONS {
        let unchanged = |level: &Level| Some(level.value.clone().equals(level.fixed()?));
        return named.filter_map(unchanged).collect();
    }

    let same_sign = |level: &Level| match level.range() {
        (_, greatest) if greatest <= 0.0 => Some(level.value.clone().at_most(0.0)),
        (least, _) if least >= 0.0 => Some(level.value.clone().at_least(0.0)),
        _ => None,
    };
    named.filter_map(same_sign).chain(of_net_powers).collect()
}

/// Whether a constant of its own holds the level's power.
fn is_named(level: &Level) -> bool {
    level.fixed().is_some_and(|power| power != level.value)
}

/// Empty for a single device, which has no powers to add up.
fn combinations(components: &[Component]) -> Vec<Combination<'_>> {
    if components.len() < 2 {
        return Vec::new();
    }

    let mut all = vec![Combination::default()];
    for component in components {
        let mut extended = Vec::with_capacity(all.len() * component.levels.len());
        for earlier in &all {
            extended.extend(component.levels.iter().map(|level| earlier.with(level)));
        }
        all = extended;
    }
    all
}

impl<'a> Combination<'a> {
    fn with(&self, level: &'a Level) -> Self {
        let (least, greatest) = level.range();
        let mut levels = self.levels.clone();
        levels.extend(((least, greatest) != (0.0, 0.0)).then_some(level));
        Self {
            levels,
            least: self.least + least,
            greatest: self.greatest + greatest,
        }
    }

    /// That the net power stays away from each limit that is not guarded, unless the signs of its
    /// terms ensure it. A net power within `still` of 0 moves nothing.
    fn conditions(&self, still: f64) -> Vec<Expression> {
        let ranges = || self.levels.iter().map(|level| level.range());
        let mut conditions = Vec::new();

        if self.least >= -still && ranges().any(|(least, _)| least < 0.0) {
            let bound = if self.least > still { 0.0 } else { -still };
            conditions.push(self.sum(|(least, _)| least).at_least(bound));
        }
        if self.greatest <= still && ranges().any(|(_, greatest)| greatest > 0.0) {
            let bound = if self.greatest < -still { 0.0 } else { still };
            conditions.push(self.sum(|(_, greatest)| greatest).at_most(bound));
        }
        conditions
    }

    /// The net power, with each random power at one `end` of its range.
    fn sum(&self, end: fn((f64, f64)) -> f64) -> Expression {
        Expression::sum(self.levels.iter().map(|level| match level.fixed() {
            Some(_) => level.value.clone(),
            None => end(level.range()).into(),
        }))
    }
}
