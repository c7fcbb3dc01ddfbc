//! The rows of the tables in a RealySt file, as C++ text.

use std::fmt;

use super::rational::{fraction, value_of};

pub const TIME: &str = "v_time";

/// The locations in which a run ends.
pub const DEPLETED: &str = "l_depleted";
pub const OVERCHARGED: &str = "l_overcharged";
pub const OVERLOADED: &str = "l_overloaded";
pub const DONE: &str = "l_done";

/// `variable <= value + margin + ties * TIE`, or `>=`.
#[derive(Clone)]
pub struct Bound {
    pub variable: String,
    pub relation: Relation,
    /// C++ text: a constant's name or a quoted fraction.
    pub value: String,
    pub ties: i32,
    /// A shift that is no multiple of `TIE`. The file has it added to `value`, a fraction then.
    pub margin: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
}

pub struct LocationRow {
    pub id: String,
    pub rates: Vec<(String, String)>,
    pub invariant: Vec<Bound>,
    pub comment: Option<String>,
}

pub struct JumpRow {
    pub source: String,
    pub target: String,
    /// The random clock that fires it; otherwise it is forced by `guard`.
    pub clock: Option<String>,
    /// Its first bound is on the boundary of the source's invariant.
    pub guard: Vec<Bound>,
    pub reset: Option<String>,
}

pub struct ClockRow {
    pub variable: String,
    pub family: &'static str,
    pub parameters: Vec<String>,
    pub comment: String,
}

#[derive(Default)]
pub struct Tables {
    pub constants: Vec<(String, String)>,
    /// Identifier and initial value.
    pub variables: Vec<(String, String)>,
    pub clocks: Vec<ClockRow>,
    pub locations: Vec<LocationRow>,
    pub jumps: Vec<JumpRow>,
    pub start: String,
    pub goals: Vec<&'static str>,
    pub jump_depth: usize,
    /// The variables that are in Wh. All others are clocks.
    pub energies: Vec<String>,
    /// In Wh.
    pub tie: f64,
    /// Whether some margin is still as fine as the model's, and so a long fraction.
    pub has_fine_margins: bool,
}

pub fn quoted(value: f64) -> String {
    format!("\"{}\"", fraction(value))
}

impl fmt::Display for Relation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::AtMost => "AT_MOST",
            Self::AtLeast => "AT_LEAST",
        })
    }
}

impl Bound {
    pub fn at_most(variable: &str, value: &str, ties: i32) -> Self {
        Self {
            variable: variable.to_owned(),
            relation: Relation::AtMost,
            value: value.to_owned(),
            ties,
            margin: 0.0,
        }
    }

    pub fn at_least(variable: &str, value: &str, ties: i32) -> Self {
        Self::at_most(variable, value, ties).flipped()
    }

    pub fn shifted(self, margin: f64) -> Self {
        Self { margin, ..self }
    }

    /// The C++ text of `value + margin`.
    pub fn written(&self) -> String {
        if self.margin == 0.0 {
            self.value.clone()
        } else {
            quoted(value_of(&self.value) + self.margin)
        }
    }

    pub fn flipped(&self) -> Self {
        let relation = match self.relation {
            Relation::AtMost => Relation::AtLeast,
            Relation::AtLeast => Relation::AtMost,
        };
        Self {
            relation,
            ..self.clone()
        }
    }
}

impl LocationRow {
    /// A location in which only time passes, up to the bound.
    pub fn timed(id: String) -> Self {
        Self {
            id,
            rates: vec![(TIME.to_owned(), quoted(1.0))],
            invariant: vec![Bound::at_most(TIME, "TIME_BOUND", 0)],
            comment: None,
        }
    }
}
