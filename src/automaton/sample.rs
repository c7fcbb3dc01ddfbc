//! Distributions as expressions that sample them.

use super::expression::{Expression, Family, Operator};
use crate::model::{self, Distribution};

fn sample<const N: usize>(family: Family, arguments: [Expression; N]) -> Expression {
    Expression::Sample(family, arguments.into())
}

/// Equally likely expressions for a sample: one for each empirical value, and otherwise just one.
pub fn samples(distribution: &Distribution) -> Vec<Expression> {
    let sample = |family, arguments: &[f64]| {
        Expression::Sample(family, arguments.iter().map(|x| (*x).into()).collect())
    };
    let only = match *distribution {
        Distribution::Empirical(ref values) => {
            return values.iter().map(|value| (*value).into()).collect();
        }
        Distribution::Fixed(value) => value.into(),
        Distribution::Exponential { rate } => sample(Family::Exponential, &[rate]),
        Distribution::Uniform { low, high } => sample(Family::Uniform, &[low, high]),
        Distribution::Normal { mean, sd } => sample(Family::Normal, &[mean, sd]),
        Distribution::FoldedNormal { mean, sd } => sample(Family::Normal, &[mean, sd]).abs(),
        Distribution::Lognormal { median, sigma } => {
            sample(Family::LogNormal, &[median.ln(), sigma])
        }
        Distribution::Weibull { shape, scale } => sample(Family::Weibull, &[shape, scale]),
        Distribution::Gamma { shape, scale } => sample(Family::Gamma, &[shape, 1.0 / scale]),
        Distribution::Triangular { low, mode, high } => {
            sample(Family::Triangular, &[low, high, mode])
        }
    };
    vec![only]
}

/// A sample whose arguments are constants that leave a spread. `None` for a discrete family.
pub fn sample_with_spread(family: model::Family, arguments: &[Expression]) -> Option<Expression> {
    let argument = |index: usize| arguments[index].clone();
    let normal = || sample(Family::Normal, [argument(0), argument(1)]);

    Some(match family {
        model::Family::Empirical | model::Family::Poisson => return None,
        model::Family::Exponential => sample(Family::Exponential, [reciprocal(argument(0))]),
        model::Family::Uniform => sample(Family::Uniform, [argument(0), argument(1)]),
        model::Family::Normal => normal(),
        model::Family::FoldedNormal => normal().abs(),
        model::Family::Lognormal => match argument(0) {
            Expression::Number(median) => {
                sample(Family::LogNormal, [median.ln().into(), argument(1)])
            }
            median => median * sample(Family::LogNormal, [0.0.into(), argument(1)]),
        },
        model::Family::Weibull => sample(Family::Weibull, [argument(0), argument(1)]),
        model::Family::Gamma => sample(Family::Gamma, [argument(0), reciprocal(argument(1))]),
        model::Family::Triangular => {
            sample(Family::Triangular, [argument(0), argument(2), argument(1)])
        }
    })
}

fn reciprocal(value: Expression) -> Expression {
    let one = Expression::from(1.0);
    match value {
        Expression::Number(number) => (1.0 / number).into(),
        Expression::Apply(Operator::Divide, parts) if parts[0] == one => parts[1].clone(),
        _ => one / value,
    }
}

/// Equally likely expressions for arguments that differ from run to run. They may leave no spread, which a tool may
/// refuse. So a standard sample is shifted and scaled, or else the spread is tested.
pub fn compound_samples(family: model::Family, arguments: Vec<Expression>) -> Vec<Expression> {
    let zero = || Expression::from(0.0);
    let one = || Expression::from(1.0);
    let argument = |index: usize| arguments[index].clone();
    let normal = || argument(0) + argument(1) * sample(Family::Normal, [zero(), one()]);

    let only = match family {
        model::Family::Empirical => return arguments,
        model::Family::Exponential => argument(0) * sample(Family::Exponential, [one()]),
        model::Family::Uniform => {
            let width = argument(1) - argument(0);
            argument(0) + width * sample(Family::Uniform, [zero(), one()])
        }
        model::Family::Normal => normal(),
        model::Family::FoldedNormal => normal().abs(),
        model::Family::Lognormal => {
            let factor = sample(Family::LogNormal, [zero(), argument(1)]);
            argument(0) * argument(1).above(0.0).then_else(factor, 1.0)
        }
        model::Family::Weibull => argument(1) * sample(Family::Weibull, [argument(0), one()]),
        model::Family::Gamma => argument(1) * sample(Family::Gamma, [argument(0), one()]),
        model::Family::Triangular => {
            let value = sample(Family::Triangular, [argument(0), argument(2), argument(1)]);
            argument(0).below(argument(2)).then_else(value, argument(0))
        }
        model::Family::Poisson => {
            let count = sample(Family::Poisson, [argument(0)]);
            argument(0).above(0.0).then_else(count, 0.0)
        }
    };
    vec![only]
}
