//! The words and letters that say whether a battery charges.

use crate::measure::read::heading::words::{is_listed, parts};

const CHARGING: &str = "charge charging chg cha chrg ch laden ladung lädt opladen carga cargando \
                        carica ccc laddning ladning lading ładowanie заряд";
const DISCHARGING: &str = "discharge discharging dchg dch dis disch dischg dischrg dsg dsch dchrg \
                           entladen entladung entlädt ontladen décharge decharge descarga \
                           descargando scarica ccd urladdning afladning utlading rozładowanie \
                           разряд";
/// Chinese and Japanese have no spaces, so these count anywhere in a cell.
const CHARGING_SIGNS: [&str; 2] = ["充电", "充電"];
const DISCHARGING_SIGNS: [&str; 2] = ["放电", "放電"];
const NEGATIONS: &str = "not no nicht niet non";
const RESTING: &str = "rest idle pause pau ocv wait ruhe repos reposo full";
/// What cyclers write for charge, discharge, rest, other, pause, start and end.
const LETTERS: &str = "c d r o p s e";
/// The same for Laden, Entladen, Pause and Ruhe.
const GERMAN_LETTERS: &str = "l e p r";
/// Constant current, voltage or power, which a cycler may write beside `C` or `D`.
const CONTROLS: &str = "cc cv cp cccv rate";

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
        if are_all_in(LETTERS) {
            Some(Self::English)
        } else {
            are_all_in(GERMAN_LETTERS).then_some(Self::German)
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
            words.filter(|word| !is_listed(word, CONTROLS)).eq([letter])
        };
        let has_sign = |signs: [&str; 2]| signs.iter().any(|sign| cell.contains(sign));

        if has_word(cell, NEGATIONS) {
            Flow::Neither
        } else if is_letter(discharge) || has_word(cell, DISCHARGING) || has_sign(DISCHARGING_SIGNS)
        {
            Flow::Discharge
        } else if is_letter(charge) || has_word(cell, CHARGING) || has_sign(CHARGING_SIGNS) {
            Flow::Charge
        } else {
            Flow::Neither
        }
    }
}

pub fn is_rest(cell: &str) -> bool {
    has_word(cell, RESTING)
}

/// Whether a text speaks of charging or discharging.
pub fn names_flow(text: &str) -> bool {
    Letters::English.flow(text) != Flow::Neither
}

/// `DChg` and `DisCharge` are each one word, and `CcDischarge` is two.
pub fn has_word(cell: &str, list: &str) -> bool {
    let lower = cell.to_lowercase();
    let is_in_list = |word: &str| is_listed(&word.to_lowercase(), list);
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    words.any(is_in_list) || parts(cell).iter().any(|word| is_in_list(word))
}
