//! The paper's general storage model: variables with affine flows, bounds and initial values.

use serde::Serialize;

use super::Losses;
use crate::diagnostic::Span;

/// Invariants: `capacity > 0`; efficiencies lie in (0, 1]; there is at least one bounded variable;
/// every initial value lies within its bounds; only the built-in kinds clamp.
#[derive(Clone, Debug, Serialize)]
pub struct Storage {
    pub kind: StorageKind,
    /// Total charge when full, after ageing.
    pub capacity: f64,
    /// The share of the rated capacity that `capacity` is.
    pub health: f64,
    pub variables: Vec<Variable>,
    pub when_full: WhenFull,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    /// What the model's own rates allow [`Self::still`] to be at most. Above 0.
    #[serde(skip)]
    pub noise_limit: f64,
    /// `initial` and `reserve`, where they were stated as shares. Only for emitted files, in which
    /// they then follow the capacity.
    #[serde(skip)]
    pub shares: [Option<f64>; 2],
    /// Only for showing energies as charges.
    #[serde(skip)]
    pub voltage: Option<f64>,
    #[serde(skip)]
    pub span: Span,
}

/// Says which closed form applies. The variables describe the same dynamics in general terms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case", tag = "type")]
pub enum StorageKind {
    Linear {
        initial: f64,
        reserve: f64,
    },
    /// `k` is the paper's conductance; `initial` and `reserve` are heights of the available well.
    Kibam {
        initial: f64,
        reserve: f64,
        c: f64,
        k: f64,
    },
    Custom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum WhenFull {
    Error,
    Clamp,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Variable {
    pub name: String,
    pub initial: f64,
    /// Lower and upper bound as stated, before the shift that breaks ties.
    pub bounds: Option<[f64; 2]>,
    pub flow: Flow,
}

/// The derivative `coefficients · variables + power * p + constant`, for `p` after losses.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Flow {
    pub coefficients: Vec<f64>,
    pub power: f64,
    pub constant: f64,
}

impl StorageKind {
    /// The variables of a built-in battery. A custom storage brings its own.
    pub fn variables(self, capacity: f64) -> Vec<Variable> {
        let variable = |name: &str, initial, bounds, coefficients, power| Variable {
            name: name.to_owned(),
            initial,
            bounds,
            flow: Flow {
                coefficients,
                power,
                constant: 0.0,
            },
        };
        match self {
            Self::Linear { initial, reserve } => {
                vec![variable(
                    "soc",
                    initial,
                    Some([reserve, capacity]),
                    vec![0.0],
                    1.0,
                )]
            }
            Self::Kibam {
                initial,
                reserve,
                c,
                k,
            } => {
                let out = k / c;
                let back = k / (1.0 - c);
                vec![
                    variable(
                        "a",
                        c * initial,
                        Some([c * reserve, c * capacity]),
                        vec![-out, back],
                        1.0,
                    ),
                    variable("b", (1.0 - c) * initial, None, vec![out, -back], 0.0),
                ]
            }
            Self::Custom => Vec::new(),
        }
    }
}

impl Storage {
    /// Both limits sit this share of the capacity higher than stated, so that rounding never
    /// decides a tie.
    pub const TIE_SHARE: f64 = 1e-9;

    /// Rounding noise is never more than this share of the capacity per hour.
    pub const STILL_SHARE: f64 = 1e-12;

    /// The shift of both limits. For a KiBaM it applies to the height `a / c`.
    pub fn tie(&self) -> f64 {
        Self::TIE_SHARE * self.capacity
    }

    /// A smaller rate is rounding noise, and no fall. It applies to a battery's net power before
    /// losses, and to a custom storage's derivatives. Every engine takes it from here.
    pub fn still(&self) -> f64 {
        self.noise_limit.min(Self::STILL_SHARE * self.capacity)
    }

    /// The stated limits of the charge that results show: a KiBaM's height, or the first bounded
    /// variable.
    pub fn charge_limits(&self) -> [f64; 2] {
        match self.kind {
            StorageKind::Linear { reserve, .. } | StorageKind::Kibam { reserve, .. } => {
                [reserve, self.capacity]
            }
            StorageKind::Custom => self
                .variables
                .iter()
                .find_map(|variable| variable.bounds)
                .expect("a variable is bounded"),
        }
    }

    /// A charge that has come to a lifted limit is shown as at the stated one.
    pub fn without_tie(&self, charge: f64) -> f64 {
        let [low, high] = self.charge_limits();
        if charge <= low + 2.0 * self.tie() {
            low
        } else {
            charge.min(high)
        }
    }

    /// What reaches the storage of the devices' net power.
    pub fn after_losses(&self, power: f64) -> f64 {
        Losses::new(self.charge_efficiency, self.discharge_efficiency).apply(power)
    }

    /// Whether every flow depends on the power alone.
    pub fn has_constant_rates(&self) -> bool {
        self.variables
            .iter()
            .flat_map(|variable| &variable.flow.coefficients)
            .all(|factor| *factor == 0.0)
    }
}
