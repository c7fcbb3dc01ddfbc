//! Assumptions about parameters, as conditions on constants.

use std::collections::HashSet;

use crate::automaton::expression::Expression;
use crate::automaton::reactive::Symbols;
use crate::digits::{rounded, tidy};
use crate::model::{Assumption, Formula};

/// Two computed values within this share of each other may differ only by rounding.
const ROUNDING: f64 = 1e-12;

/// Each condition once, without those that another one implies at a glance.
pub fn conditions(assumptions: &[&Assumption], symbols: &Symbols) -> Vec<Expression> {
    let condition = |assumption: &Assumption| condition(assumption, symbols);

    let mut covered = HashSet::new();
    for assumption in assumptions {
        let implied = match assumption {
            Assumption::Below(lesser, greater) => {
                Assumption::AtMost(lesser.clone(), greater.clone())
            }
            Assumption::Unchanged(value) => Assumption::AtMost(0.0.into(), value.clone()),
            Assumption::AtMost(Formula::Number(least), value) if *least > 0.0 => {
                Assumption::AtMost(0.0.into(), value.clone())
            }
            Assumption::AtMost(..) | Assumption::Equal(..) => continue,
        };
        covered.insert(condition(&implied).to_string());
    }

    let all = assumptions.iter().map(|assumption| condition(assumption));
    all.filter(|one| covered.insert(one.to_string())).collect()
}

fn condition(assumption: &Assumption, symbols: &Symbols) -> Expression {
    let written = |formula| symbols.formula(formula);
    match assumption {
        Assumption::Below(Formula::Number(least), value) => written(value).above(*least),
        Assumption::Below(lesser, greater) => written(lesser).below(written(greater)),
        Assumption::AtMost(Formula::Number(least), value) if *least == 0.0 => {
            written(value).at_least(0.0)
        }
        Assumption::AtMost(lesser, greater) => {
            let slack = slack(lesser, greater);
            match lesser.fixed() {
                Some(least) => (written(greater) + slack).at_least(least),
                None => written(lesser).at_most(written(greater) + slack),
            }
        }
        Assumption::Equal(one, other) => written(one).equals(written(other)),
        Assumption::Unchanged(value) => {
            let number = tidy(value.typical());
            if value.is_whole() {
                return written(value).equals(number);
            }
            let distance = (written(value) - number.into()).abs();
            distance.at_most(rounded(ROUNDING * number.abs(), 1))
        }
    }
}

/// What keeps rounding from breaking an order between values that are equal as the model stands.
fn slack(lesser: &Formula, greater: &Formula) -> Expression {
    let slack = ROUNDING * greater.typical().abs();
    let is_exact = lesser.is_whole() && greater.is_whole();
    if is_exact || lesser.typical() < greater.typical() - slack {
        return 0.0.into();
    }
    rounded(slack, 1).into()
}
