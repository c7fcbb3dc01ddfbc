//! Finds the parameter that ties a storage's capacity to other values of the model.
//!
//! With `capacity = pack` and `draw 400 W + pack / h`, a larger battery also draws more. Another
//! capacity must then be had by moving `pack`, or the draw would stay behind.

use std::ops::RangeInclusive;

use super::preview::Preview;
use crate::language::mentions::Mentions;
use crate::language::syntax::Expression;
use crate::language::units::Dimension;

const NEAR_ONE: RangeInclusive<f64> = 0.5..=1.25;

pub enum Tie<'a> {
    /// Nothing else is written with the capacity's parameters, if it has any.
    Free,
    /// Moving this one moves the capacity and all that is tied to it.
    Parameter(&'a str),
    /// The capacity has these parameters, and it is not clear which to move.
    Several(Vec<&'a str>),
}

impl<'a> Preview<'a> {
    /// How the capacity of the storage with this index is tied to the rest of the model.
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
            if !factors.iter().all(|factor| self.is_share(factor)) {
                factors.retain(|factor| !self.is_share(factor));
            }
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

    /// A voltage only converts units, and a random factor near 1 is the spread about a size.
    fn can_be_a_size(&mut self, name: &str) -> bool {
        self.parameter(name).is_some_and(|quantity| {
            let is_spread = quantity.dimension == Dimension::NONE
                && !quantity.value.is_constant()
                && NEAR_ONE.contains(&quantity.value.typical());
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

    /// The parameters behind the capacity of a storage that may be its size, shares apart.
    fn sizes_in_capacity(&mut self, storage: usize) -> Vec<&'a str> {
        let mentions = self.capacity_expression(storage).map(Mentions::of);
        let mut names = self.reached_from(mentions.unwrap_or_default(), &[]).names;
        names.retain(|name| self.can_be_a_size(name) && !self.is_share(name));
        names
    }

    /// Whether a device's steps depend on the parameter.
    pub fn is_used_by_devices(&self, parameter: &str) -> bool {
        self.reached_from(self.mentions_of_devices(), &[])
            .contains(parameter)
    }

    /// All that the model mentions outside its capacities. Where another storage has the same size
    /// parameter as this one, its fields go with its own capacity, and are left out.
    fn mentions_beside(&mut self, storage: usize) -> Mentions<'a> {
        let mut mentions = self.mentions_of_devices();
        self.parts.horizon.iter().for_each(|end| mentions.add(end));
        if let Some(start) = self.parts.mission_start {
            mentions.add_start(start);
        }

        let own_sizes = self.sizes_in_capacity(storage);
        for index in 0..self.fields.len() {
            let mut sizes = self.sizes_in_capacity(index).into_iter();
            if index != storage && sizes.any(|name| own_sizes.contains(&name)) {
                continue;
            }

            let fields = self.fields[index].0.iter();
            let others = fields.filter(|(field, _)| **field != "capacity");
            others.for_each(|(_, value)| mentions.add(value));

            let written = &self.parts.storages.written[index];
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
