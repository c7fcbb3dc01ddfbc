//! White noise on a step's power.

use std::fmt;

use super::{Formula, Model, Node, Step, Unsupported};
use crate::diagnostic::{Diagnostic, Span};

/// White noise whose mean over `over` hours has the standard deviation `sd`. It is independent of
/// every other, and acts on the storage after losses and limits.
///
/// Invariants: `sd` is not the number 0, and its sign means nothing; `over` is above 0.
#[derive(Clone, Debug)]
pub struct Noise {
    pub sd: Formula,
    pub over: Formula,
    pub span: Span,
}

impl Noise {
    /// For an engine that does not take it.
    pub fn unsupported(&self) -> Unsupported {
        Unsupported {
            feature: "white noise",
            span: self.span,
        }
    }

    /// The error whose message begins with `opening`, with the nearest model that has no noise.
    pub fn refusal(&self, opening: &str) -> Diagnostic {
        self.unsupported().refusal(opening).help(
            "`wattle simulate` gives the risk; or use a power that is drawn anew in short steps: \
             for `draw 30 W + noise(10 W, 1 min)`, repeat `(normal(-30 W, 10 W), 1 min)`",
        )
    }
}

impl Step {
    /// The variance that its noises add to the energy in an hour, if it has any.
    pub fn intensity(&self) -> Option<Formula> {
        let each = |Noise { sd, over, .. }: &Noise| sd.clone() * sd.clone() * over.clone();
        self.noises.iter().map(each).reduce(|sum, more| sum + more)
    }
}

impl Model {
    /// The first white noise that is written, if there is any.
    pub fn first_noise(&self) -> Option<&Noise> {
        self.steps().find_map(|step| step.noises.first())
    }

    /// A model of the same shape. It does not run the same.
    pub fn without_noise(&self) -> Self {
        let mut model = self.clone();
        for node in model.devices.iter_mut().flat_map(|one| &mut one.nodes) {
            if let Node::Step(step) = node {
                step.noises.clear();
            }
        }
        model
    }
}

/// As the language writes it, in bare numbers. The precision counts significant digits.
impl fmt::Display for Noise {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(6);
        let Self { sd, over, span: _ } = self;
        write!(formatter, "noise({sd:.digits$}, {over:.digits$})")
    }
}
