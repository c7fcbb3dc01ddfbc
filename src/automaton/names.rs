//! Turns the user's names into identifiers that every target accepts.

use std::collections::HashSet;

use crate::model::{Bank, Field};

pub const CAPACITY: &str = "CAPACITY";
pub const INITIAL: &str = "INITIAL";
/// The constant that holds the horizon.
pub const HORIZON: &str = "HORIZON";

/// The constant that holds a field. That of a bank's member has the member's prefix too.
pub fn constant_of(field: Field) -> &'static str {
    match field {
        Field::Capacity => CAPACITY,
        Field::Initial => INITIAL,
        Field::Reserve => "RESERVE",
        Field::AvailableShare => "KIBAM_C",
        Field::Horizon => HORIZON,
    }
}

/// What begins the identifiers of each member. It has the member's number as well as its name, so
/// that no two identifiers clash.
pub fn member_prefixes(bank: &Bank) -> Vec<String> {
    let mut stems = Stems::default();
    let numbered = bank.members.iter().zip(1..);
    numbered
        .map(|(member, number)| format!("s{number}_{}", stems.claim(&member.name)))
        .collect()
}

/// Hands out stems of ASCII letters, digits and single underscores, distinct even ignoring case.
/// A stem always follows a prefix, since the targets' reserved words are not public.
#[derive(Default)]
pub struct Stems {
    taken: HashSet<String>,
}

impl Stems {
    pub fn claim(&mut self, name: &str) -> String {
        let ascii = deunicode::deunicode(name);
        let words: Vec<&str> = ascii
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let mut stem = if words.is_empty() {
            "unnamed".to_owned()
        } else {
            words.join("_")
        };

        while self.taken.contains(&stem.to_lowercase()) {
            stem = format!("{stem}_{}", self.taken.len() + 1);
        }
        self.taken.insert(stem.to_lowercase());
        stem
    }
}
