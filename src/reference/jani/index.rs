//! Numbers the named objects of a list, such as actions, automata or locations.

use std::collections::HashMap;

use super::json::{Json, Read};

/// The position of each object in its list, by its name.
pub struct NameIndex {
    positions: HashMap<String, usize>,
}

pub fn declared_twice<T>(name: Json) -> Read<T> {
    name.fail(format!("the name {} is declared twice", name.text))
}

impl NameIndex {
    /// Refuses a list in which two objects have the same `name`.
    pub fn of(objects: &[Json]) -> Read<Self> {
        let mut positions = HashMap::new();
        for (position, object) in objects.iter().enumerate() {
            let name = object.object()?.get("name")?;
            let earlier = positions.insert(name.string()?, position);
            if earlier.is_some() {
                return declared_twice(name);
            }
        }
        Ok(Self { positions })
    }

    pub fn count(&self) -> usize {
        self.positions.len()
    }

    pub fn find(&self, name: Json) -> Read<usize> {
        match self.positions.get(&name.string()?) {
            Some(&position) => Ok(position),
            None => name.fail(format!("{} is not declared", name.text)),
        }
    }
}
