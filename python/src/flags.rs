//! Keyword arguments, as the texts of the command's flags.

use std::collections::HashMap;
use std::fmt::Display;

use pyo3::prelude::*;
use wattle::front_end::values;

use crate::reply::Failure;

/// The values of each flag. A switch that is on has one value.
#[derive(FromPyObject)]
#[pyo3(transparent)]
pub struct Flags(HashMap<String, Vec<String>>);

pub fn parse<T, E: Display>(
    name: &str,
    text: &str,
    parser: impl Fn(&str) -> Result<T, E>,
) -> Result<T, Failure> {
    parser(text)
        .map_err(|cause| Failure::Own(format!("invalid value '{text}' for `{name}`: {cause}")))
}

impl Flags {
    pub fn texts(&self, name: &str) -> &[String] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.texts(name).first().cloned()
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn all<T, E: Display>(
        &self,
        name: &str,
        parser: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Vec<T>, Failure> {
        let texts = self.texts(name).iter();
        texts.map(|text| parse(name, text, &parser)).collect()
    }

    pub fn get<T, E: Display>(
        &self,
        name: &str,
        parser: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Failure> {
        let mut values = self.all(name, parser)?;
        if values.len() > 1 {
            return Err(Failure::Own(format!("`{name}` takes one value")));
        }
        Ok(values.pop())
    }

    /// Replaces a default, if the flag is given.
    pub fn set<T, E: Display>(
        &self,
        option: &mut T,
        name: &str,
        parser: impl Fn(&str) -> Result<T, E>,
    ) -> Result<(), Failure> {
        if let Some(value) = self.get(name, parser)? {
            *option = value;
        }
        Ok(())
    }

    pub fn runs(&self) -> Result<Option<u64>, Failure> {
        self.get("runs", values::runs)
    }

    pub fn set_seed(&self, seed: &mut u64) -> Result<(), Failure> {
        let whole = |text: &str| text.parse().or(Err("it must be a whole number from 0"));
        self.set(seed, "seed", whole)
    }

    /// Refuses a flag that would have no effect without another.
    pub fn require(&self, name: &str, needed: &str) -> Result<(), Failure> {
        if self.is_on(name) && !self.is_on(needed) {
            return Err(Failure::Own(format!("`{name}` needs `{needed}`")));
        }
        Ok(())
    }
}
