//! The words and letters that say whether a battery charges.

use crate::measure::read::heading::words::parts;
use crate::measure::vocabulary::is_listed;
use crate::measure::vocabulary::modes;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Charge,
    Discharge,
    Neither,
}

/// The letters that a column has for charging and discharging.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Letters {
    English,
    German,
}

impl Letters {
    /// `None` where other letters show that `C` and `D` are phases or grades.
    pub fn of(cells: &[&str]) -> Option<Self> {
        let are_all_in = |list: &str| {
            let mut letters = cells.iter().filter(|cell| cell.len() == 1);
            letters.all(|letter| is_listed(&letter.to_lowercase(), list))
        };
        if are_all_in(modes::LETTERS) {
            Some(Self::English)
        } else {
            are_all_in(modes::GERMAN_LETTERS).then_some(Self::German)
        }
    }

    pub fn flow(self, cell: &str) -> Flow {
        let [charge, discharge] = match self {
            Self::English => ["c", "d"],
            Self::German => ["l", "e"],
        };
        let lower = cell.to_lowercase();
        let is_letter = |letter: &str| {
            let words = lower.split([' ', '-', '_']);
            words
                .filter(|word| !is_listed(word, modes::CONTROLS))
                .eq([letter])
        };
        let has_sign = |signs: [&str; 2]| signs.iter().any(|sign| cell.contains(sign));

        if has_word(cell, modes::NEGATIONS) {
            Flow::Neither
        } else if is_letter(discharge)
            || has_word(cell, modes::DISCHARGING)
            || has_sign(modes::DISCHARGING_SIGNS)
        {
            Flow::Discharge
        } else if is_letter(charge)
            || has_word(cell, modes::CHARGING)
            || has_sign(modes::CHARGING_SIGNS)
        {
            Flow::Charge
        } else {
            Flow::Neither
        }
    }
}

pub fn is_rest(cell: &str) -> bool {
    has_word(cell, modes::RESTING)
}

/// Whether a text speaks of charging or discharging.
pub fn names_flow(text: &str) -> bool {
    Letters::English.flow(text) != Flow::Neither
}

/// Like `Q charge/discharge`.
pub fn names_both_flows(text: &str) -> bool {
    let lower = text.to_lowercase();
    has_word(&lower, modes::CHARGING) && has_word(&lower, modes::DISCHARGING)
}

/// `DChg` and `DisCharge` are each one word, and `CcDischarge` is two.
pub fn has_word(cell: &str, list: &str) -> bool {
    let lower = cell.to_lowercase();
    let is_in_list = |word: &str| is_listed(&word.to_lowercase(), list);
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    words.any(is_in_list) || parts(cell).iter().any(|word| is_in_list(word))
}
