//! Values that a run draws or computes, and then remembers.

use std::fmt;
use std::sync::Arc;

use super::quantile::{empirical, poisson_of_normal};
use super::{Distribution, Formula, Symbol};
use crate::diagnostic::Span;

/// A `let`. A sample inside an expression gets one of its own, which comes before its use, so that
/// every sample is a whole value (A-normal form).
#[derive(Clone, Debug)]
pub struct Binding {
    pub symbol: Arc<Symbol>,
    pub source: Source,
    pub span: Span,
}

/// Where a symbol's value comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Formula(Formula),
    /// Never [`Distribution::Fixed`].
    Sample(Distribution),
    /// A sample whose arguments are random too, or any Poisson sample. In every run the arguments
    /// are in their ranges and in order, but they may leave no spread.
    Compound(Family, Vec<Formula>),
}

/// A kind of distribution. Its arguments are in the language's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Its argument is the mean.
    Exponential,
    Uniform,
    FoldedNormal,
    Normal,
    Lognormal,
    Weibull,
    Gamma,
    Triangular,
    Empirical,
    Poisson,
}

impl Family {
    /// The name in the language.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exponential => "exp",
            Self::Uniform => "uniform",
            Self::FoldedNormal => "folded_normal",
            Self::Normal => "normal",
            Self::Lognormal => "lognormal",
            Self::Weibull => "weibull",
            Self::Gamma => "gamma",
            Self::Triangular => "triangular",
            Self::Empirical => "empirical",
            Self::Poisson => "poisson",
        }
    }

    /// The distribution with these valid arguments, which is fixed if they leave no spread. `None`
    /// for a Poisson distribution, which has no such form.
    pub fn distribution(self, arguments: &[f64]) -> Option<Distribution> {
        Some(match (self, arguments) {
            (Self::Poisson, _) => return None,
            (Self::Exponential, &[mean]) if mean > 0.0 => {
                Distribution::Exponential { rate: 1.0 / mean }
            }
            (Self::Uniform, &[low, high]) if low < high => Distribution::Uniform { low, high },
            (Self::Triangular, &[low, mode, high]) if low < high => {
                Distribution::Triangular { low, mode, high }
            }
            (Self::Normal, &[mean, sd]) if sd > 0.0 => Distribution::Normal { mean, sd },
            (Self::FoldedNormal, &[mean, sd]) if sd > 0.0 => {
                Distribution::FoldedNormal { mean, sd }
            }
            (Self::FoldedNormal, &[mean, _]) => Distribution::Fixed(mean.abs()),
            (Self::Lognormal, &[median, sigma]) if median > 0.0 && sigma > 0.0 => {
                Distribution::Lognormal { median, sigma }
            }
            (Self::Weibull, &[shape, scale]) if scale > 0.0 => {
                Distribution::Weibull { shape, scale }
            }
            (Self::Gamma, &[shape, scale]) if scale > 0.0 => Distribution::Gamma { shape, scale },
            (Self::Weibull | Self::Gamma, _) => Distribution::Fixed(0.0),
            (Self::Empirical, _) if arguments.iter().any(|value| *value != arguments[0]) => {
                let mut values = arguments.to_vec();
                values.sort_by(f64::total_cmp);
                Distribution::Empirical(values)
            }
            _ => Distribution::Fixed(arguments[0]),
        })
    }

    /// One sample, made from at most one call of `draw`.
    fn sample(self, arguments: &[f64], draw: impl FnOnce(&Distribution) -> f64) -> f64 {
        if self == Self::Empirical {
            // Unsorted, so that the same random number picks the same argument in every run.
            return empirical(arguments, draw(&Distribution::UNIT));
        }
        match self.distribution(arguments) {
            Some(Distribution::Fixed(value)) => value,
            Some(distribution) => draw(&distribution),
            None => poisson_of_normal(arguments[0], draw(&Distribution::STANDARD_NORMAL)),
        }
    }
}

impl Source {
    /// A new value, given those of the symbols. It calls `draw` at most once.
    pub fn evaluate(&self, values: &[f64], draw: impl FnOnce(&Distribution) -> f64) -> f64 {
        /// The most arguments of any family but `empirical`.
        const FEW: usize = 3;

        match self {
            Self::Formula(formula) => formula.evaluate(values),
            Self::Sample(distribution) => draw(distribution),
            Self::Compound(family, formulas) if formulas.len() <= FEW => {
                let argument = |index| {
                    formulas
                        .get(index)
                        .map_or(0.0, |formula: &Formula| formula.evaluate(values))
                };
                let arguments: [f64; FEW] = std::array::from_fn(argument);
                family.sample(&arguments[..formulas.len()], draw)
            }
            Self::Compound(family, formulas) => {
                let arguments: Vec<f64> = formulas
                    .iter()
                    .map(|formula| formula.evaluate(values))
                    .collect();
                family.sample(&arguments, draw)
            }
        }
    }

    pub fn formulas(&self) -> &[Formula] {
        match self {
            Self::Formula(formula) => std::slice::from_ref(formula),
            Self::Sample(_) => &[],
            Self::Compound(_, arguments) => arguments,
        }
    }

    /// The symbol for its values.
    pub fn symbol(&self, index: usize, name: Option<String>) -> Symbol {
        Symbol {
            index,
            name,
            range: self.range(),
            typical: self.typical(),
            is_whole: self.is_whole(),
            is_parameter: false,
        }
    }

    fn range(&self) -> (f64, f64) {
        match self {
            Self::Formula(formula) => formula.range(),
            Self::Sample(distribution) => distribution.support(),
            Self::Compound(Family::Normal, _) => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Compound(Family::Uniform | Family::Triangular | Family::Empirical, arguments) => {
                let hull =
                    |one: (f64, f64), other: (f64, f64)| (one.0.min(other.0), one.1.max(other.1));
                arguments
                    .iter()
                    .map(Formula::range)
                    .fold((f64::INFINITY, f64::NEG_INFINITY), hull)
            }
            Self::Compound(..) => (0.0, f64::INFINITY),
        }
    }

    fn typical(&self) -> f64 {
        match self {
            Self::Formula(formula) => formula.typical(),
            Self::Sample(distribution) => distribution.mean(),
            Self::Compound(family, formulas) => {
                let arguments: Vec<f64> = formulas.iter().map(Formula::typical).collect();
                family
                    .distribution(&arguments)
                    .map_or(arguments[0], |distribution| distribution.mean())
            }
        }
    }

    fn is_whole(&self) -> bool {
        match self {
            Self::Formula(formula) => formula.is_whole(),
            Self::Sample(Distribution::Empirical(values)) => {
                values.iter().all(|value| value.fract() == 0.0)
            }
            Self::Compound(Family::Empirical, arguments) => arguments.iter().all(Formula::is_whole),
            Self::Compound(Family::Poisson, _) => true,
            Self::Sample(_) | Self::Compound(..) => false,
        }
    }
}

impl fmt::Display for Binding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "let {} = ", self.symbol)?;
        self.source.fmt(formatter)
    }
}

/// As the language writes it, in bare numbers. The precision counts significant digits.
impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(6);
        match self {
            Source::Formula(formula) => write!(formatter, "{formula:.digits$}"),
            Source::Sample(distribution) => write!(formatter, "{distribution:.digits$}"),
            Source::Compound(family, formulas) => {
                let label = if *family == Family::Exponential {
                    "mean = "
                } else {
                    ""
                };
                let arguments: Vec<String> = formulas
                    .iter()
                    .map(|formula| format!("{formula:.digits$}"))
                    .collect();
                write!(
                    formatter,
                    "{}({label}{})",
                    family.name(),
                    arguments.join(", ")
                )
            }
        }
    }
}
