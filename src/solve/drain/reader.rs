//! Reads a device's graph of nodes as a tree of items, and writes out the `let`s that only compute.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::script::{Item, Quantity};
use crate::model::{
    self, Binding, Comparison, Condition, Count, Device, Distribution, Family, Formula, Node,
    NodeId, Operator, Relation, Rounds, Source, Subject, Value,
};

/// Writing out `let`s that use each other can double a formula each time.
const MAX_FORMULA_SIZE: usize = 2000;
/// What follows a `stop` in a branch is read once for each other branch.
const MAX_ITEMS: usize = 100_000;
/// Keeps the recursion far from the end of the stack.
const MAX_DEPTH: usize = 64;

#[derive(Default)]
pub struct Reader {
    /// What each `let` that only computes stands for.
    formulas: HashMap<usize, Formula>,
    /// The uniform samples that have become choices, and so have no value for any other use.
    dice: HashSet<usize>,
    /// A tested uniform sample keeps its value, for later steps to use. The rest of its block is then
    /// read once for each branch.
    keeps_tested_samples: bool,
    items: usize,
    pub is_random: bool,
}

impl Reader {
    pub fn keeping_tested_samples() -> Self {
        Self {
            keeps_tested_samples: true,
            ..Self::default()
        }
    }

    pub fn device(&mut self, device: &Device) -> Option<Vec<Item>> {
        let Device {
            name: _,
            nodes,
            // Each is declined at its node.
            modes: _,
            random_start: None,
            span: _,
        } = device
        else {
            return None;
        };
        self.block(nodes, 0, nodes.len(), 0)
    }

    /// The items on the way from the node `at` to the node `end`.
    fn block(
        &mut self,
        nodes: &[Node],
        mut at: usize,
        end: usize,
        depth: usize,
    ) -> Option<Vec<Item>> {
        let mut items = Vec::new();
        while at < end {
            self.items += 1;
            if self.items > MAX_ITEMS || depth > MAX_DEPTH {
                return None;
            }

            at = match &nodes[at] {
                Node::Step(step) => {
                    items.push(self.step(step)?);
                    at + 1
                }
                Node::Let(binding) => {
                    items.extend(self.binding(binding)?.map(Item::Let));
                    at + 1
                }
                Node::Repeat {
                    rounds,
                    end: NodeId(last),
                    span: _,
                } => {
                    let rounds = match rounds {
                        Rounds::Fixed(Count::Forever) if depth > 0 => return None,
                        Rounds::Fixed(count) => Rounds::Fixed(*count),
                        Rounds::Drawn(count) => Rounds::Drawn(self.formula(count)?),
                    };
                    let body = self.block(nodes, at + 1, *last, depth + 1)?;
                    items.push(Item::Repeat(rounds, body));
                    last + 1
                }
                Node::Choose { branches, span: _ } => {
                    let join = join_before(nodes, branches.get(1)?.target)?;
                    let read = |join| self.fixed_choice(nodes, branches, join, depth + 1);
                    let (choice, join) = at_first_join([join, end], read)?;
                    items.push(choice);
                    join
                }
                Node::If { .. } if self.keeps_tested_samples => {
                    // The sample's `let` stands just before its test, and moves into the branches.
                    let Node::Let(tested) = &nodes[at.checked_sub(1)?] else {
                        return None;
                    };
                    items.pop_if(|last| matches!(last, Item::Let(own) if own.symbol.index == tested.symbol.index))?;
                    items.push(self.conditioned_choice(nodes, tested, at, end, depth + 1)?);
                    end
                }
                Node::If { otherwise, .. } => {
                    let join = join_before(nodes, *otherwise)?;
                    let read = |join| self.random_choice(nodes, at, join, depth + 1);
                    let (choice, join) = at_first_join([join, end], read)?;
                    items.push(choice);
                    join
                }
                Node::Jump { target, span: _ } if target.0 > at => target.0,
                Node::Jump { .. } | Node::Mode { .. } | Node::EndRepeat { .. } => return None,
            };
        }
        (at == end).then_some(items)
    }

    fn fixed_choice(
        &mut self,
        nodes: &[Node],
        branches: &[model::Branch],
        join: usize,
        depth: usize,
    ) -> Option<Item> {
        self.is_random = true;

        let mut sum = 0.0;
        let mut options = Vec::new();
        for model::Branch { chance, target } in branches {
            sum += chance.fixed()?;
            let body = self.block(nodes, target.0, join, depth)?;
            options.push((Formula::Number(sum), body));
        }
        options.last_mut()?.0 = Formula::Number(1.0);
        Some(Item::Choice(options))
    }

    /// A chain of tests of a fresh uniform sample, which is what a `choose` with random chances is.
    fn random_choice(
        &mut self,
        nodes: &[Node],
        mut at: usize,
        join: usize,
        depth: usize,
    ) -> Option<Item> {
        let (die, _, _) = test_of_die(&nodes[at])?;
        let Node::Let(binding) = &nodes[at.checked_sub(1)?] else {
            return None;
        };

        let is_uniform = binding.source == Source::Sample(Distribution::UNIT);
        if binding.symbol.index != die || !is_uniform {
            return None;
        }
        self.dice.insert(die);

        let mut options = Vec::new();
        while let Some((tested, sum, otherwise)) = nodes.get(at).and_then(test_of_die)
            && tested == die
            && at < join
        {
            let sum = self.formula(sum)?;
            options.push((sum, self.block(nodes, at + 1, join, depth)?));
            at = otherwise;
        }
        options.push((Formula::Number(1.0), self.block(nodes, at, join, depth)?));
        Some(Item::Choice(options))
    }

    /// A chain of tests of a fresh uniform sample against numbers, and all that follows up to `end`.
    /// Given a branch, the sample is uniform on that branch's part of its range.
    fn conditioned_choice(
        &mut self,
        nodes: &[Node],
        tested: &Binding,
        mut at: usize,
        end: usize,
        depth: usize,
    ) -> Option<Item> {
        let Source::Sample(Distribution::Uniform { low, high }) = tested.source else {
            return None;
        };
        let index = tested.symbol.index;

        // The first node of each branch, after the sample up to which it is taken.
        let mut branches = Vec::new();
        while let Some((die, threshold, otherwise)) = nodes[..end].get(at).and_then(test_of_die)
            && die == index
        {
            branches.push((threshold.fixed()?.min(high), at + 1));
            at = otherwise;
        }
        if branches.is_empty() {
            return None;
        }
        branches.push((high, at));

        let mut options = Vec::new();
        let mut from = low;
        for (to, first) in branches {
            if to <= from {
                continue;
            }
            let source = Source::Sample(Distribution::Uniform {
                low: from,
                high: to,
            });
            let symbol = Arc::new(source.symbol(index, tested.symbol.name.clone()));
            self.formulas
                .insert(index, Formula::Symbol(Arc::clone(&symbol)));

            let span = tested.span;
            let mut body = vec![Item::Let(Binding {
                symbol,
                source,
                span,
            })];
            body.extend(self.block(nodes, first, end, depth)?);
            options.push((Formula::Number((to - low) / (high - low)), body));
            from = to;
        }
        Some(Item::Choice(options))
    }

    fn step(&mut self, step: &model::Step) -> Option<Item> {
        let model::Step {
            power,
            noises,
            duration: Some(duration),
            until: None,
            span: _,
        } = step
        else {
            return None;
        };
        if !noises.is_empty() || power.range().1 > 0.0 {
            return None;
        }

        Some(Item::Step {
            watts: self.quantity(&-power.clone())?,
            hours: self.quantity(duration)?,
        })
    }

    fn quantity(&mut self, value: &Value) -> Option<Quantity> {
        let (formula, sample) = match value {
            Value::Number(number) => (Formula::Number(*number), None),
            Value::Formula(formula) => (self.formula(formula)?, None),
            Value::Sample(distribution) => (Formula::Number(1.0), Some(distribution.clone())),
            Value::Negated(inner) => {
                let Quantity { formula, sample } = self.quantity(inner)?;
                (-formula, sample)
            }
        };
        self.is_random |= sample.is_some();
        Some(Quantity { formula, sample })
    }

    /// The binding if it draws a sample. One that only computes is remembered instead.
    pub fn binding(&mut self, binding: &Binding) -> Option<Option<Binding>> {
        let Binding {
            symbol,
            source,
            span,
        } = binding;

        let source = match source {
            Source::Formula(formula) => {
                let formula = self.formula(formula)?;
                self.formulas.insert(symbol.index, formula);
                return Some(None);
            }
            Source::Sample(_) => source.clone(),
            Source::Compound(family, arguments) => {
                let arguments = arguments.iter().map(|argument| self.formula(argument));
                Source::Compound(*family, arguments.collect::<Option<_>>()?)
            }
        };

        self.is_random = true;

        // A random scale becomes a factor of a sample that does not depend on it.
        let mut binding = Binding {
            symbol: Arc::clone(symbol),
            source,
            span: *span,
        };
        if let Some((scale, unit)) = without_scale(&binding.source) {
            binding.source = Source::Sample(unit);
            binding.symbol = Arc::new(binding.source.symbol(symbol.index, symbol.name.clone()));
            let sample = Formula::Symbol(Arc::clone(&binding.symbol));
            self.formulas.insert(symbol.index, scale * sample);
        }
        Some(Some(binding))
    }

    pub fn formula(&self, formula: &Formula) -> Option<Formula> {
        let written_out = match formula {
            Formula::Number(_) => formula.clone(),
            Formula::Symbol(symbol) if symbol.is_parameter => return None,
            Formula::Symbol(symbol) if self.dice.contains(&symbol.index) => return None,
            Formula::Symbol(symbol) => self.formulas.get(&symbol.index).unwrap_or(formula).clone(),
            Formula::Negated(inner) => -self.formula(inner)?,
            Formula::Binary(operator, operands) => {
                let [left, right] = &**operands;
                combine(*operator, self.formula(left)?, self.formula(right)?)
            }
        };
        (written_out.size() <= MAX_FORMULA_SIZE).then_some(written_out)
    }
}

/// The scale and the distribution of scale 1, if the scale is the only argument that is random.
fn without_scale(source: &Source) -> Option<(Formula, Distribution)> {
    let Source::Compound(family, arguments) = source else {
        return None;
    };
    let (scale, unit) = match (family, &arguments[..]) {
        (Family::Exponential, [mean]) => (mean, vec![1.0]),
        (Family::Lognormal, [median, sigma]) => (median, vec![1.0, sigma.fixed()?]),
        (Family::Gamma | Family::Weibull, [shape, scale]) => (scale, vec![shape.fixed()?, 1.0]),
        (Family::Uniform, [low, high]) if low.fixed() == Some(0.0) => (high, vec![0.0, 1.0]),
        _ => return None,
    };
    let unit = family.distribution(&unit)?;
    unit.fixed().is_none().then(|| (scale.clone(), unit))
}

fn combine(operator: Operator, left: Formula, right: Formula) -> Formula {
    match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left / right,
        Operator::Min => left.min(right),
        Operator::Max => left.max(right),
    }
}

/// Reads a choice up to the first of these nodes that all its branches reach. After a `stop` in
/// one, that is the end of the device.
fn at_first_join(
    joins: [usize; 2],
    mut read: impl FnMut(usize) -> Option<Item>,
) -> Option<(Item, usize)> {
    joins.into_iter().find_map(|join| Some((read(join)?, join)))
}

/// Where the branch that ends before `next_branch` leads.
fn join_before(nodes: &[Node], next_branch: NodeId) -> Option<usize> {
    match nodes.get(next_branch.0.checked_sub(1)?)? {
        Node::Jump { target, span: _ } if *target >= next_branch => Some(target.0),
        _ => None,
    }
}

/// For a test whether a symbol is below a threshold: both, and where it leads otherwise.
fn test_of_die(node: &Node) -> Option<(usize, &Formula, usize)> {
    let Node::If {
        condition,
        otherwise,
        span: _,
    } = node
    else {
        return None;
    };
    match &**condition {
        Condition::Compare(Comparison {
            subject: Subject::Value(Formula::Symbol(die)),
            relation: Relation::Below,
            threshold,
            span: _,
        }) => Some((die.index, threshold, otherwise.0)),
        _ => None,
    }
}
