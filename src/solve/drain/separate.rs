//! Models whose drawn values only scale the energies of steps, or set the storage.
//!
//! Steps with the same scale form a group, whose energy does not depend on the drawn values. The
//! demand is then a formula of a few independent variables: the drawn values and the groups' sums.

use std::collections::HashMap;
use std::sync::Arc;

use super::affine::Question;
use super::demand::coarse_width;
use super::form::MAX_VARIABLES;
use super::instance::{Instance, Side};
use super::mission::{Mission, Part};
use super::mixed::Mixer;
use super::script::{Item, Quantity, Script, uses_in};
use super::table::Table;
use super::tails::Tails;
use crate::model::{Binding, Formula, Operator, Rounds, Source, Symbol};
use crate::solve::bounds::Bounds;
use crate::solve::budget::Budget;
use crate::solve::lattice::MAX_CELLS;
use crate::solve::refine::{Orders, refine};

/// A round makes tables for bounds about `accuracy` apart. This is that of the first.
const FIRST_ACCURACY: f64 = 0.01;
/// The entries of a table, times the accuracy.
const ENTRIES_FOR_UNIT_ACCURACY: f64 = 24.0;
/// A group's cells are this many times its coarse width, times the accuracy, for one sample.
const WIDTH_FOR_UNIT_ACCURACY: f64 = 8.0;
/// Keeps the recursion over the demand's formula far from the end of the stack.
const MAX_GROUPS: usize = 200;

pub struct Separated {
    question: Question,
    /// In the order of the question's symbols.
    variables: Vec<Variable>,
}

enum Variable {
    Drawn(Source),
    Sum(Mission),
}

/// Items whose energy is multiplied by `scale`, and which name no drawn value.
struct Group {
    scale: Formula,
    items: Vec<Item>,
}

impl Separated {
    /// `None` if the script has no drawn values, or uses them in another way.
    pub fn new(script: &Script) -> Option<Self> {
        let Script {
            drawn,
            devices,
            usable,
            capacity,
            horizon: None,
        } = script
        else {
            return None;
        };
        if drawn.is_empty() || !drawn.iter().all(|binding| Table::takes(&binding.source)) {
            return None;
        }

        let mut symbols: Vec<usize> = drawn.iter().map(|binding| binding.symbol.index).collect();
        let sources = drawn.iter().map(|binding| binding.source.clone());
        let mut variables: Vec<Variable> = sources.map(Variable::Drawn).collect();
        let mut demand = Formula::default();
        for Group { scale, items } in groups(&devices.concat(), drawn)? {
            let mission = Instance::new(Side::Heavy, HashMap::new()).mission(&[items], false)?;
            let energy = match fixed_energy(&mission) {
                Some(energy) => Formula::Number(energy),
                None if Mixer::takes(&mission) => {
                    let symbol = symbol_of_sum(variables.len());
                    symbols.push(symbol.index);
                    variables.push(Variable::Sum(mission));
                    Formula::Symbol(Arc::new(symbol))
                }
                None => return None,
            };
            demand = demand + scale * energy;
        }

        let question = Question {
            demand,
            usable: usable.clone(),
            capacity: capacity.clone(),
            symbols,
        };
        (variables.len() <= MAX_VARIABLES).then_some(Self {
            question,
            variables,
        })
    }

    pub fn bounds(&self, budget: &Budget) -> Bounds {
        refine(FIRST_ACCURACY, Orders::LINEAR, budget, |accuracy| {
            let entries = (ENTRIES_FOR_UNIT_ACCURACY / accuracy).ceil();
            if entries > MAX_CELLS as f64 {
                return None;
            }
            let tables = self.variables.iter();
            let tables = tables.map(|variable| variable.table(entries as usize, accuracy, budget));
            self.question
                .bounds(tables.collect::<Option<_>>()?, accuracy, budget)
        })
    }
}

impl Variable {
    fn table(&self, entries: usize, accuracy: f64, budget: &Budget) -> Option<Table> {
        let tail_cut = budget.tail_cut(1.0);
        let mission = match self {
            Self::Drawn(source) => return Table::of_source(source, entries, tail_cut, budget),
            Self::Sum(mission) => mission,
        };
        if let [Part::Draw(index)] = mission.devices[..]
            && let Some(energy) = mission.draws[index].energy()
        {
            return Table::of_amount(&energy, entries, tail_cut, budget);
        }

        let whole = mission.whole();
        let share = WIDTH_FOR_UNIT_ACCURACY * accuracy / mission.samples(&whole).max(1.0).sqrt();
        let width = share * coarse_width(mission, &whole)?;
        Mixer::law(mission, &whole, width, f64::INFINITY, budget)?.table(budget.tolerance())
    }
}

fn fixed_energy(mission: &Mission) -> Option<f64> {
    let tails = Tails::of_energies(mission, &vec![0.0; mission.draws.len()]);
    let summary = tails.summary(&mission.whole())?;
    (summary.least == summary.greatest).then_some(summary.least)
}

/// A symbol that differs from all of the model's.
fn symbol_of_sum(number: usize) -> Symbol {
    Symbol {
        index: usize::MAX - number,
        name: None,
        range: (0.0, f64::INFINITY),
        typical: 1.0,
        is_whole: false,
        is_parameter: false,
    }
}

/// Sorts the items by their scales. `None` if two groups would depend on each other.
fn groups(items: &[Item], drawn: &[Binding]) -> Option<Vec<Group>> {
    let mut all: Vec<Group> = Vec::new();
    let mut bindings = Vec::new();
    for item in items {
        if let Item::Let(binding) = item {
            let arguments = binding.source.formulas();
            if arguments.iter().any(|formula| names_any(formula, drawn)) {
                return None;
            }
            bindings.push(binding);
            all.iter_mut()
                .for_each(|group| group.items.push(item.clone()));
            continue;
        }

        for Group { scale, items } in groups_of_item(item, drawn)? {
            if let Some(group) = all.iter_mut().find(|group| group.scale == scale) {
                group.items.extend(items);
            } else if all.len() < MAX_GROUPS {
                let lets = bindings.iter().map(|&binding| Item::Let(binding.clone()));
                let items = lets.chain(items).collect();
                all.push(Group { scale, items });
            } else {
                return None;
            }
        }
    }

    // Every group has a copy of each `let`, so only one may use it.
    let is_shared = |binding: &&Binding| {
        let users = all
            .iter()
            .filter(|group| uses_in(&group.items, &binding.symbol) > 0);
        users.count() > 1
    };
    (!bindings.iter().any(is_shared)).then_some(all)
}

fn groups_of_item(item: &Item, drawn: &[Binding]) -> Option<Vec<Group>> {
    let alone = |scale, item| Group {
        scale,
        items: vec![item],
    };

    match item {
        Item::Let(_) => None,
        Item::Step { watts, hours } => {
            let (watts, of_watts) = unscaled(watts, drawn)?;
            let (hours, of_hours) = unscaled(hours, drawn)?;
            Some(vec![alone(
                of_watts * of_hours,
                Item::Step { watts, hours },
            )])
        }
        Item::Repeat(rounds, body) => {
            let groups = groups(body, drawn)?;
            if matches!(rounds, Rounds::Drawn(count) if groups.len() > 1 || names_any(count, drawn))
            {
                return None;
            }
            let repeated =
                |Group { scale, items }| alone(scale, Item::Repeat(rounds.clone(), items));
            Some(groups.into_iter().map(repeated).collect())
        }
        Item::Choice(options) => {
            let mut common: Option<Formula> = None;
            let mut branches = Vec::new();
            for (sum, body) in options {
                let mut groups = groups(body, drawn)?;
                let group = groups.pop();
                let differs = |own: &Group| *common.get_or_insert(own.scale.clone()) != own.scale;
                if names_any(sum, drawn)
                    || !groups.is_empty()
                    || group.as_ref().is_some_and(differs)
                {
                    return None;
                }
                branches.push((sum.clone(), group.map_or(Vec::new(), |group| group.items)));
            }
            let choice = common.map(|scale| alone(scale, Item::Choice(branches)));
            Some(choice.into_iter().collect())
        }
    }
}

/// The quantity without its scale, and that scale.
fn unscaled(quantity: &Quantity, drawn: &[Binding]) -> Option<(Quantity, Formula)> {
    let (formula, scale) = factors(&quantity.formula, drawn)?;
    let mut unscaled = Quantity {
        formula,
        sample: quantity.sample.clone(),
    };
    if unscaled.range().0 >= 0.0 {
        return Some((unscaled, scale));
    }

    unscaled.formula = -unscaled.formula;
    (unscaled.range().0 >= 0.0).then_some((unscaled, -scale))
}

/// The formula as a product of one that names no drawn value, and one that names nothing else.
fn factors(formula: &Formula, drawn: &[Binding]) -> Option<(Formula, Formula)> {
    let one = || Formula::Number(1.0);
    if !names_any(formula, drawn) {
        return Some((formula.clone(), one()));
    }

    let split = || match formula {
        Formula::Negated(inner) => factors(inner, drawn).map(|(own, scale)| (-own, scale)),
        Formula::Binary(operator, operands) => {
            let left = factors(&operands[0], drawn)?;
            let right = factors(&operands[1], drawn)?;
            let is_cut = operands[1].fixed() == Some(0.0) && left.0.range().0 >= 0.0;
            match operator {
                Operator::Multiply => Some((left.0 * right.0, left.1 * right.1)),
                Operator::Divide => Some((left.0 / right.0, left.1 / right.1)),
                Operator::Max if is_cut => Some((left.0, left.1.max(Formula::default()))),
                Operator::Add | Operator::Subtract | Operator::Min | Operator::Max => None,
            }
        }
        Formula::Number(_) | Formula::Symbol(_) => None,
    };

    let mut names_only_drawn = true;
    formula.for_each_symbol(&mut |symbol| {
        names_only_drawn &= drawn
            .iter()
            .any(|binding| binding.symbol.index == symbol.index);
    });
    split().or_else(|| names_only_drawn.then(|| (one(), formula.clone())))
}

fn names_any(formula: &Formula, drawn: &[Binding]) -> bool {
    drawn.iter().any(|binding| formula.has(&binding.symbol))
}
