//! Checks the variables and flows of `storage custom`.

use super::quantity::Quantity;
use super::scope::Scope;
use crate::diagnostic::suggest;
use crate::language::syntax::{StorageBlock, VariableDeclaration};
use crate::language::units::Dimension;
use crate::model::{Flow, Variable};

const MAX_VARIABLES: usize = 64;

struct Declared {
    initial: f64,
    bounds: Option<[f64; 2]>,
    /// `None` when only bare numbers describe the variable.
    dimension: Option<Dimension>,
}

impl<'a> Scope<'a> {
    pub fn custom_variables(
        &mut self,
        block: &'a StorageBlock,
        capacity: f64,
    ) -> Option<Vec<Variable>> {
        if let Some(extra) = block.variables.get(MAX_VARIABLES) {
            return self.fail(
                extra.name.span,
                format!("a storage has at most {MAX_VARIABLES} variables"),
                "merge some",
            );
        }
        if block
            .variables
            .iter()
            .all(|variable| variable.bounds.is_none())
        {
            let help = "add one, like `var soc = capacity in [0, capacity]`";
            return self.missing(
                block.kind.span,
                "this storage has no bounded variable, so it cannot fail",
                help,
            );
        }
        let declared: Vec<Option<Declared>> = block
            .variables
            .iter()
            .map(|variable| self.declare(variable, capacity))
            .collect();
        let declared: Vec<Declared> = declared.into_iter().collect::<Option<_>>()?;
        let count = declared.len();
        let unknown = |index: usize, dimension| {
            let slopes = (0..=count).map(|other| f64::from(other == index)).collect();
            Quantity {
                slopes,
                dimension,
                ..Quantity::default()
            }
        };
        self.locals
            .insert("power", unknown(count, Dimension::POWER));
        for (index, VariableDeclaration { name, .. }) in block.variables.iter().enumerate() {
            let local = unknown(
                index,
                declared[index].dimension.unwrap_or(Dimension::ENERGY),
            );
            if self.params.contains_key(name.text.as_str())
                || self.locals.insert(&name.text, local).is_some()
            {
                return self.fail(
                    name.span,
                    format!("the name `{}` is taken", name.text),
                    "choose another",
                );
            }
        }
        let names: Vec<&str> = block
            .variables
            .iter()
            .map(|variable| variable.name.text.as_str())
            .collect();
        for flow in block
            .derivatives
            .iter()
            .filter(|flow| !names.contains(&flow.name.text.as_str()))
        {
            let help = suggest(&flow.name.text, &names, "the variables are");
            self.missing::<()>(
                flow.name.span,
                format!("there is no variable `{}`", flow.name.text),
                help,
            );
        }
        let variables: Vec<Option<Variable>> = (block.variables.iter().zip(declared))
            .map(
                |(
                    variable,
                    Declared {
                        initial,
                        bounds,
                        dimension,
                    },
                )| {
                    let flow = self.flow(block, variable, dimension)?;
                    Some(Variable {
                        name: variable.name.text.clone(),
                        initial,
                        bounds,
                        flow,
                    })
                },
            )
            .collect();
        variables.into_iter().collect()
    }

    fn declare(&mut self, variable: &'a VariableDeclaration, capacity: f64) -> Option<Declared> {
        let mut quantities = Vec::new();
        for expression in std::iter::once(&variable.initial).chain(variable.bounds.iter().flatten())
        {
            let mut quantity = self.evaluate(expression)?;
            if quantity.is_share() {
                quantity = Quantity {
                    dimension: Dimension::ENERGY,
                    ..quantity.map(|share| share * capacity)
                };
            }
            quantities.push((quantity, expression.span));
        }
        let dimension = quantities
            .iter()
            .map(|(quantity, _)| quantity.dimension)
            .find(|found| *found != Dimension::NONE);
        let dimension = dimension.map(Dimension::as_held);
        let mut values = Vec::new();
        for (quantity, span) in quantities {
            values.push(
                self.in_place(quantity, dimension.unwrap_or_default(), span)?
                    .value,
            );
        }
        match values[..] {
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
            [initial, low, high] => Some(Declared {
                initial,
                bounds: Some([low, high]),
                dimension,
            }),
            _ => Some(Declared {
                initial: values[0],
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
    ) -> Option<Flow> {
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
        let form = self.evaluate(&definition.value)?;
        let wanted = match dimension {
            None if form.dimension == Dimension::RATE => Dimension::RATE,
            _ => dimension
                .unwrap_or(Dimension::ENERGY)
                .times(Dimension::TIME, -1),
        };
        let Quantity {
            value: constant,
            slopes: mut coefficients,
            ..
        } = self.in_place(form, wanted, definition.value.span)?;
        coefficients.resize(block.variables.len() + 1, 0.0);
        coefficients
            .iter_mut()
            .for_each(|coefficient| *coefficient += 0.0);
        let power = coefficients.pop()?;
        Some(Flow {
            coefficients,
            power,
            constant: constant + 0.0,
        })
    }
}
