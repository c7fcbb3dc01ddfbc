//! Checks the variables and flows of `storage custom`.

use super::quantity::Quantity;
use super::ranges::LEAST_SHARE;
use super::scope::Scope;
use crate::diagnostic::suggest;
use crate::language::syntax::{StorageBlock, VariableDeclaration};
use crate::language::units::Dimension;
use crate::model::{Flow, Formula, Variable};

/// The RealySt target keeps a bit for each variable in a `u64`.
const MAX_VARIABLES: usize = 64;

struct Declared {
    initial: Formula,
    bounds: Option<[Formula; 2]>,
    /// `None` when only bare numbers describe the variable.
    dimension: Option<Dimension>,
}

impl<'a> Scope<'a> {
    pub fn custom_variables(
        &mut self,
        block: &'a StorageBlock,
        capacity: &Formula,
    ) -> Option<Vec<Variable<Formula>>> {
        if let Some(extra) = block.variables.get(MAX_VARIABLES) {
            let message = format!("a storage has at most {MAX_VARIABLES} variables");
            return self.fail(extra.name.span, message, "merge some");
        }
        if block
            .variables
            .iter()
            .all(|variable| variable.bounds.is_none())
        {
            let message = "this storage has no bounded variable, so it cannot fail";
            let help = "add one, like `var soc = capacity in [0, capacity]`";
            return self.missing(block.kind.span, message, help);
        }

        // Each list is checked to its end, so that all mistakes are reported together.
        let declared: Vec<Option<Declared>> = block
            .variables
            .iter()
            .map(|variable| self.declare(variable, capacity))
            .collect();
        let declared: Vec<Declared> = declared.into_iter().collect::<Option<_>>()?;
        self.bind_unknowns(block, &declared)?;
        self.check_flow_names(block);

        let mut variables = Vec::new();
        for (variable, declared) in block.variables.iter().zip(declared) {
            let flow = self.flow(block, variable, declared.dimension);
            variables.push(flow.map(|flow| Variable {
                name: variable.name.text.clone(),
                initial: declared.initial,
                bounds: declared.bounds,
                flow,
            }));
        }
        variables.into_iter().collect()
    }

    /// Makes each variable, and after them `power`, an unknown of the flows' affine forms.
    fn bind_unknowns(&mut self, block: &'a StorageBlock, declared: &[Declared]) -> Option<()> {
        let count = declared.len();
        let unknown =
            |index: usize, dimension| Some(Quantity::unknown(index, count + 1, dimension));

        self.locals
            .push(("power", unknown(count, Dimension::POWER)));
        for (index, VariableDeclaration { name, .. }) in block.variables.iter().enumerate() {
            if self.is_defined(&name.text) {
                let message = format!("the name `{}` is taken", name.text);
                return self.fail(name.span, message, "choose another");
            }
            let dimension = declared[index].dimension.unwrap_or(Dimension::ENERGY);
            self.locals.push((&name.text, unknown(index, dimension)));
        }
        Some(())
    }

    fn check_flow_names(&mut self, block: &StorageBlock) {
        let names: Vec<&str> = block
            .variables
            .iter()
            .map(|variable| variable.name.text.as_str())
            .collect();
        for flow in &block.derivatives {
            let name = flow.name.text.as_str();
            if !names.contains(&name) {
                let help = suggest(name, &names, "the variables are");
                self.missing::<()>(
                    flow.name.span,
                    format!("there is no variable `{name}`"),
                    help,
                );
            }
        }
    }

    fn declare(
        &mut self,
        variable: &'a VariableDeclaration,
        capacity: &Formula,
    ) -> Option<Declared> {
        // The initial value and any bounds, with shares taken of the capacity.
        let mut quantities = Vec::new();
        for expression in std::iter::once(&variable.initial).chain(variable.bounds.iter().flatten())
        {
            let mut quantity = self.evaluate(expression)?;
            if quantity.is_share() {
                quantity = Quantity {
                    dimension: Dimension::ENERGY,
                    ..quantity.map(|share| share * capacity.clone())
                };
            }
            quantities.push((quantity, expression.span));
        }

        // The first that has a dimension gives it to all.
        let dimension = quantities
            .iter()
            .map(|(quantity, _)| quantity.dimension)
            .find(|found| *found != Dimension::NONE);
        let dimension = dimension.map(Dimension::as_held);
        let mut values = Vec::new();
        for (quantity, span) in quantities {
            values.push(
                self.convert(quantity, dimension.unwrap_or_default(), span)?
                    .value,
            );
        }

        let typical: Vec<f64> = values.iter().map(Formula::typical).collect();
        match typical[..] {
            [_, low, high] if low >= high => self.fail(
                variable.name.span,
                "these bounds leave no room",
                "write `[low, high]` with low < high",
            ),
            [initial, low, high] if !(low..=high).contains(&initial) => self.fail(
                variable.initial.span,
                "this initial value lies outside its bounds",
                "move it inside, or widen them",
            ),
            [_, typical_low, typical_high] => {
                let [initial, low, high] = values.try_into().ok()?;
                let span = variable.name.span;
                let least_room = LEAST_SHARE * (typical_high - typical_low);
                let high = self.at_least(high, low.clone() + least_room, "the upper bound", span);
                let initial = self.at_least(initial, low.clone(), "the initial value", span);
                let initial = self.at_most(initial, high.clone(), "the initial value", span);
                Some(Declared {
                    initial,
                    bounds: Some([low, high]),
                    dimension,
                })
            }
            _ => Some(Declared {
                initial: values.swap_remove(0),
                bounds: None,
                dimension,
            }),
        }
    }

    fn flow(
        &mut self,
        block: &'a StorageBlock,
        variable: &VariableDeclaration,
        dimension: Option<Dimension>,
    ) -> Option<Flow<Formula>> {
        let name = &variable.name;
        let mut definitions = block
            .derivatives
            .iter()
            .filter(|flow| flow.name.text == name.text);
        let Some(definition) = definitions.next() else {
            return self.missing(
                name.span,
                format!("`{}` has no flow", name.text),
                format!("add `der({}) = ...`", name.text),
            );
        };
        if let Some(second) = definitions.next() {
            return self.fail(
                second.name.span,
                format!("`{}` has two flows", name.text),
                "keep one of the two",
            );
        }

        // A variable of bare numbers is an energy, unless its flow is a plain rate.
        let form = self.evaluate(&definition.value)?;
        let wanted = match dimension {
            None if form.dimension == Dimension::RATE => Dimension::RATE,
            _ => dimension
                .unwrap_or(Dimension::ENERGY)
                .times(Dimension::TIME, -1),
        };
        let form = self.convert(form, wanted, definition.value.span)?;

        // Adding zero turns -0 into 0. The last unknown is the power.
        let mut coefficients: Vec<Formula> =
            form.slopes.into_iter().map(|slope| slope + 0.0).collect();
        coefficients.resize(block.variables.len() + 1, Formula::default());
        let power = coefficients.pop()?;
        Some(Flow {
            coefficients,
            power,
            constant: form.value + 0.0,
        })
    }
}
