//! The factor by which the builder makes whole numbers of the energies and powers.
//!
//! Time is not scaled, since the user hands the distributions and the time bound over in hours.

use super::rational::parts_of;
use super::rows::Tables;

/// A greater factor would only trade long fractions for long integers.
const MAX_SCALE: f64 = 1e6;

/// The least common denominator of the energies' values, rates and limits, or 1 if that is long.
pub fn energy_scale(tables: &Tables, tie: &str) -> f64 {
    let rates = tables.locations.iter().flat_map(|row| &row.rates);
    let values = rates.chain(&tables.variables);
    let values = values.map(|(variable, text)| (variable, text.clone()));
    let bounds = tables.locations.iter().flat_map(|row| &row.invariant);
    let limits = bounds.map(|bound| (&bound.variable, bound.written()));

    let mut scale = parts_of(tie).1;
    for (variable, text) in values.chain(limits) {
        if !tables.energies.contains(variable) {
            continue;
        }
        let constant = tables.constants.iter().find(|(name, _)| *name == text);
        let (_, denominator) = parts_of(constant.map_or(&text, |(_, value)| value));
        if denominator.max(scale) > MAX_SCALE {
            return 1.0;
        }
        scale *= denominator / greatest_common_divisor(scale, denominator);
    }
    if scale <= MAX_SCALE { scale } else { 1.0 }
}

/// Euclid's algorithm, which is exact on floats that are whole numbers.
fn greatest_common_divisor(mut one: f64, mut other: f64) -> f64 {
    while other > 0.0 {
        (one, other) = (other, one % other);
    }
    one
}
