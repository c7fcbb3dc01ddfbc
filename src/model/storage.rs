//! The paper's general storage model: variables with affine flows, bounds and initial values.

use std::cell::Cell;

use serde::Serialize;

use super::{Formula, Losses};
use crate::diagnostic::Span;

/// Invariants: `capacity > 0`; efficiencies lie in (0, 1]; there is at least one bounded variable;
/// every initial value lies within its bounds; only the built-in kinds clamp.
#[derive(Clone, Debug, Serialize)]
pub struct Storage<T = f64> {
    pub kind: StorageKind<T>,
    /// Total charge when full, after ageing.
    pub capacity: T,
    /// The share of the rated capacity that `capacity` is.
    pub health: T,
    pub variables: Vec<Variable<T>>,
    pub when_full: WhenFull,
    /// What the model's own rates allow [`Self::still`] to be at most. Above 0.
    #[serde(skip)]
    pub noise_limit: f64,
    pub charge_efficiency: T,
    pub discharge_efficiency: T,
    /// A greater net demand is a failure, beyond [`Storage::overload_threshold`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_discharge: Option<Stated<T>>,
    /// Net surplus above this is discarded. Both limits apply before losses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_charge: Option<Stated<T>>,
    /// The share of the capacity that leaks in an hour, after losses and limits. Only the built-in
    /// kinds have it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub self_discharge: Option<Stated<T>>,
    /// Only for showing energies as charges.
    #[serde(skip)]
    pub voltage: Option<f64>,
    #[serde(skip)]
    pub span: Span,
}

/// The stated limits of the charge that results show.
#[derive(Clone, Copy, Debug)]
pub struct ShownRange {
    low: f64,
    high: f64,
    tie: f64,
}

impl ShownRange {
    /// A charge that has come to a lifted limit is shown as at the stated one.
    pub fn show(&self, charge: f64) -> f64 {
        if charge <= self.low + 2.0 * self.tie {
            self.low
        } else {
            charge.min(self.high)
        }
    }
}

/// A value with the place where it is written, for an engine that must refuse it.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(transparent)]
pub struct Stated<T> {
    pub value: T,
    #[serde(skip)]
    pub span: Span,
}

/// Says which closed form applies. The variables describe the same dynamics in general terms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case", tag = "type")]
pub enum StorageKind<T = f64> {
    Linear {
        initial: T,
        reserve: T,
    },
    /// `k` is the paper's conductance; `initial` and `reserve` are heights of the available well.
    Kibam {
        initial: T,
        reserve: T,
        c: T,
        k: T,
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
pub struct Variable<T = f64> {
    pub name: String,
    pub initial: T,
    /// Lower and upper bound as stated, before the shift that breaks ties.
    pub bounds: Option<[T; 2]>,
    pub flow: Flow<T>,
}

/// The derivative `coefficients · variables + power * p + constant`, for `p` after losses.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Flow<T = f64> {
    pub coefficients: Vec<T>,
    pub power: T,
    pub constant: T,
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

impl<T> Storage<T> {
    /// The storage with each of its numbers converted.
    pub fn map<U>(&self, convert: &impl Fn(&T) -> U) -> Storage<U> {
        let kind = match &self.kind {
            StorageKind::Linear { initial, reserve } => StorageKind::Linear {
                initial: convert(initial),
                reserve: convert(reserve),
            },
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => StorageKind::Kibam {
                initial: convert(initial),
                reserve: convert(reserve),
                c: convert(c),
                k: convert(k),
            },
            StorageKind::Custom => StorageKind::Custom,
        };
        let variable = |Variable {
                            name,
                            initial,
                            bounds,
                            flow,
                        }: &Variable<T>| Variable {
            name: name.clone(),
            initial: convert(initial),
            bounds: bounds.as_ref().map(|bounds| bounds.each_ref().map(convert)),
            flow: Flow {
                coefficients: flow.coefficients.iter().map(convert).collect(),
                power: convert(&flow.power),
                constant: convert(&flow.constant),
            },
        };
        let optional = |field: &Option<Stated<T>>| {
            field.as_ref().map(|Stated { value, span }| Stated {
                value: convert(value),
                span: *span,
            })
        };

        Storage {
            kind,
            capacity: convert(&self.capacity),
            health: convert(&self.health),
            variables: self.variables.iter().map(variable).collect(),
            when_full: self.when_full,
            charge_efficiency: convert(&self.charge_efficiency),
            discharge_efficiency: convert(&self.discharge_efficiency),
            max_discharge: optional(&self.max_discharge),
            max_charge: optional(&self.max_charge),
            self_discharge: optional(&self.self_discharge),
            noise_limit: self.noise_limit,
            voltage: self.voltage,
            span: self.span,
        }
    }
}

impl Storage<Formula> {
    pub fn is_random(&self) -> bool {
        let is_random = Cell::new(false);
        self.map(&|field| is_random.set(is_random.get() || field.fixed().is_none()));
        is_random.get()
    }

    /// That of a run in which each drawn value is its typical one.
    pub fn typical(&self) -> Storage {
        let mut typical = self.map(&Formula::typical);
        if typical.kind != StorageKind::Custom {
            typical.variables = typical.kind.variables(typical.capacity);
        }
        typical
    }

    /// The charge that results show, at the start.
    pub fn first_charge(&self) -> Formula {
        match &self.kind {
            StorageKind::Linear { initial, .. } | StorageKind::Kibam { initial, .. } => {
                initial.clone()
            }
            StorageKind::Custom => self.shown_variable().0.initial.clone(),
        }
    }

    /// Its stated lower limit.
    pub fn lowest_charge(&self) -> Formula {
        match &self.kind {
            StorageKind::Linear { reserve, .. } | StorageKind::Kibam { reserve, .. } => {
                reserve.clone()
            }
            StorageKind::Custom => self.shown_variable().1[0].clone(),
        }
    }

    fn shown_variable(&self) -> (&Variable<Formula>, &[Formula; 2]) {
        let mut variables = self.variables.iter();
        let bounded = variables.find_map(|variable| Some((variable, variable.bounds.as_ref()?)));
        bounded.expect("a variable is bounded")
    }
}

impl Storage {
    /// The fields of each run: those that are `drawn`, or else these.
    pub fn formulas(&self, drawn: Option<&Stated<Storage<Formula>>>) -> Storage<Formula> {
        match drawn {
            Some(drawn) => drawn.value.clone(),
            None => self.map(&|number| Formula::Number(*number)),
        }
    }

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

    pub fn shown_range(&self) -> ShownRange {
        let [low, high] = self.charge_limits();
        ShownRange {
            low,
            high,
            tie: self.tie(),
        }
    }

    /// The net demand above which a storage with this `max_discharge` is overloaded. It is lifted
    /// so that powers which add up to exactly that limit do not fail.
    pub fn overload_threshold(&self, max_discharge: f64) -> f64 {
        max_discharge * (1.0 + Self::TIE_SHARE) + self.still()
    }

    /// What reaches the storage of the devices' net power.
    pub fn after_losses(&self, power: f64) -> f64 {
        Losses::new(self.charge_efficiency, self.discharge_efficiency).apply(power)
    }

    /// The power that leaks all the time.
    pub fn leak(&self) -> f64 {
        self.self_discharge
            .map_or(0.0, |share| share.value * self.capacity)
    }

    /// Whether every flow depends on the power alone.
    pub fn has_constant_rates(&self) -> bool {
        self.variables
            .iter()
            .flat_map(|variable| &variable.flow.coefficients)
            .all(|factor| *factor == 0.0)
    }
}
