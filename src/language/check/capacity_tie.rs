//! Finds the parameter that ties a storage's capacity to other values of the model.
//!
//! With `capacity = pack` and `draw 400 W + pack / h`, a larger battery also draws more. Another
//! capacity must then be had by moving `pack`, or the draw would stay behind.

use super::preview::Preview;
use crate::language::mentions::Mentions;
use crate::language::syntax::Expression;
use crate::language::units::Dimension;

pub enum Tie<'a> {
    /// Nothing else is written with the capacity's parameters, if it has any.
    Free,
    /// Moving this one moves the capacity and all that is tied to it.
    Parameter(&'a str),
    /// The capacity has these parameters, and it is not clear which to move.
    Several(Vec<&'a str>),
}

impl<'a> Preview<'a> {
    /// That of the storage with this index.
    pub fn capacity_tie(&mut self, storage: usize) -> Tie<'a> {
        let Some(mut expression) = self.capacity_expression(storage) else {
            return Tie::Free;
        };
        if self.size_factors(expression).is_empty() {
            return Tie::Free;
        }
        let elsewhere = self.mentions_beside(storage);

        // Follow the definitions for as long as something else is written with a part of one.
        let mut passed: Vec<&str> = Vec::new();
        loop {
            let used = self.reached_from(elsewhere.clone(), &passed);
            let mut factors = self.size_factors(expression);
            let mut tied = factors.clone();
            tied.retain(|factor| self.is_tied(factor, &used));
            if tied.is_empty() {
                return passed.pop().map_or(Tie::Free, Tie::Parameter);
            }

            // A share such as `usable = 90 %` is no rival to the size that it multiplies.
            factors.retain(|factor| tied.contains(factor) || !self.is_share(factor));
            let [only] = factors[..] else {
                return Tie::Several(factors);
            };
            passed.push(only);
            expression = self.scope.params[only];
        }
    }

    fn capacity_expression(&self, storage: usize) -> Option<&'a Expression> {
        self.fields[storage].0.get("capacity").copied()
    }

    /// Whether the parameter is `used`, or one in its definition is.
    fn is_tied(&mut self, parameter: &'a str, used: &Mentions) -> bool {
        let mut own = Mentions::default();
        own.add_name(parameter);
        let mut parts = self.reached_from(own, &[]).names.into_iter();
        parts.any(|part| used.contains(part) && self.can_be_a_size(part))
    }

    /// The parameters in an expression that may stand for a battery's size. It looks through a
    /// random factor, to the parameters of that.
    fn size_factors(&mut self, expression: &'a Expression) -> Vec<&'a str> {
        let mut mentions = Mentions::of(expression);
        let mut factors = Vec::new();

        let mut next = 0;
        while let Some(&name) = mentions.names.get(next) {
            next += 1;
            if self.can_be_a_size(name) {
                factors.push(name);
            } else if let Some(definition) = self.definition(name) {
                mentions.add(definition);
            }
        }
        factors
    }

    /// A voltage only converts units, and a random factor is the spread about a size.
    fn can_be_a_size(&mut self, name: &str) -> bool {
        self.parameter(name).is_some_and(|quantity| {
            let is_spread = quantity.dimension == Dimension::NONE && !quantity.value.is_constant();
            quantity.dimension != Dimension::VOLTAGE && !is_spread
        })
    }

    fn is_share(&mut self, name: &str) -> bool {
        self.parameter(name).is_some_and(|own| own.is_share())
    }

    /// The parameters that are mentioned, and those in their definitions, but none that is reached
    /// only through a `barred` one.
    fn reached_from(&self, mut mentions: Mentions<'a>, barred: &[&str]) -> Mentions<'a> {
        let mut reached = Mentions::default();

        let mut next = 0;
        while let Some(&name) = mentions.names.get(next) {
            next += 1;
            if let Some(definition) = self.definition(name).filter(|_| !barred.contains(&name)) {
                reached.add_name(name);
                mentions.add(definition);
            }
        }
        reached
    }

    /// All that the model mentions outside this capacity. Where another storage's capacity shares a
    /// parameter with this one's, its fields go with its own capacity, and are left out.
    fn mentions_beside(&self, storage: usize) -> Mentions<'a> {
        let mut mentions = self.mentions_of_devices();
        self.parts.horizon.iter().for_each(|end| mentions.add(end));
        if let Some(start) = self.parts.mission_start {
            mentions.add_start(start);
        }

        let in_capacity = |index| {
            let expression = self.capacity_expression(index);
            self.reached_from(expression.map(Mentions::of).unwrap_or_default(), &[])
        };
        let own = in_capacity(storage);
        for (index, written) in self.parts.storages.written.iter().enumerate() {
            let is_alike = in_capacity(index)
                .names
                .iter()
                .any(|name| own.contains(name));
            if index != storage && is_alike {
                continue;
            }

            let fields = self.fields[index].0.iter();
            let others = fields.filter(|(field, _)| index != storage || **field != "capacity");
            others.for_each(|(_, value)| mentions.add(value));
            for variable in &written.block.variables {
                mentions.add(&variable.initial);
                variable
                    .bounds
                    .iter()
                    .flatten()
                    .for_each(|bound| mentions.add(bound));
            }
            for flow in &written.block.derivatives {
                mentions.add(&flow.value);
            }
        }
        mentions
    }

    pub fn mentions_of_devices(&self) -> Mentions<'a> {
        let mut mentions = Mentions::default();
        for device in &self.parts.devices {
            mentions.add_items(&device.items);
        }
        mentions
    }
}
