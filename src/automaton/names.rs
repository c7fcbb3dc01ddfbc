//! Turns the user's names into identifiers that every target accepts.

use std::collections::HashSet;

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
