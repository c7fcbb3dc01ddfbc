//! The unit that a heading states.

use super::words::{quantity_of, unit_of};
use crate::language::{Dimension, Unit};
use crate::measure::vocabulary::{headings, is_listed};

/// What a quotient of units measures.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ratio {
    /// Like `ct/kWh`.
    PerEnergy,
    /// Like `W/m^2` and `W m-2`.
    PerSize,
    /// Like `dV/dt`.
    Derivative,
}

/// The unit among a heading's `parts`, whose words call it `named`.
pub fn stated_unit(text: &str, parts: &[String], named: Option<Dimension>) -> Option<Unit> {
    let stands_alone = parts.len() == 1;
    let is_bracketed = |part: &str| {
        let follows = |mark: &&str| text.contains(&format!("{mark}{part}"));
        ["(", "[", "/"].iter().any(follows)
    };
    // A lone letter may be a phase, and a short word just a word.
    let is_meant = |part: &str, unit: &Unit| match (unit.dimension, named) {
        (Dimension::POWER | Dimension::ENERGY, _) => true,
        (Dimension::CURRENT, Some(Dimension::POWER | Dimension::ENERGY)) => part.len() > 1,
        (dimension, Some(named)) => dimension == named,
        (_, None) => is_bracketed(part) || stands_alone || part.len() > 1,
    };
    let precedence = |unit: &Unit| match unit.dimension {
        Dimension::ENERGY => 3,
        Dimension::POWER => 2,
        Dimension::CURRENT => 1,
        _ => 0,
    };
    let unit = parts
        .iter()
        .filter_map(|part| unit_of(part).filter(|unit| is_meant(part, unit)))
        .max_by_key(precedence)?;

    // In a heading of capitals `MW` may have been `mW`, and `(0.1 W)` is not in W.
    let is_in_capitals = !text.contains(char::is_lowercase) && !stands_alone;
    let may_be_milli = unit.symbol.starts_with('M') && is_in_capitals;
    (!may_be_milli && !has_factor(text)).then_some(unit)
}

/// In `Energy/kWh` the stroke only introduces the unit.
pub fn ratio(text: &str, parts: &[String]) -> Option<Ratio> {
    let dense = text.replace([' ', '.'], "");
    let is_per_area = ["m-2", "m^-2", "m⁻²"]
        .iter()
        .any(|area| dense.contains(area));
    if is_per_area {
        return Some(Ratio::PerSize);
    }
    if let [b'd', b'A'..=b'Z', b'/', b'd', ..] = dense.as_bytes() {
        return Some(Ratio::Derivative);
    }

    let has_dimension =
        |part: &str, dimension| unit_of(part).is_some_and(|unit| unit.dimension == dimension);

    let names_load = parts.iter().any(|part| {
        let word = part.to_lowercase();
        quantity_of(&word).is_some() || is_listed(&word, headings::CONSUMPTION)
    });

    let quotient = |[above, below]: &[String; 2]| {
        let has_stroke = above == "per" || dense.contains(&format!("{above}/{below}"));
        // Inside brackets, what stands above the stroke is a unit too, unless a load is named.
        let is_bracketed = [')', ']']
            .iter()
            .any(|end| dense.contains(&format!("/{below}{end}")))
            && unit_of(above).is_none()
            && !names_load;
        let is_price = (is_bracketed || is_listed(&above.to_lowercase(), headings::PER_ENERGY))
            && has_dimension(below, Dimension::ENERGY);
        let is_load =
            has_dimension(above, Dimension::POWER) || has_dimension(above, Dimension::ENERGY);
        let is_density = is_load && is_listed(&below.to_lowercase(), headings::PER_SIZE);
        match has_stroke {
            true if is_price => Some(Ratio::PerEnergy),
            true if is_density => Some(Ratio::PerSize),
            _ => None,
        }
    };
    parts.array_windows().find_map(quotient)
}

/// Like `kW/h`, which people write for both kW and kWh, and `Watt-sec`, which is no power.
/// In a heading that is `named` an energy, the two need no mark between them.
pub fn has_unit_with_time(text: &str, parts: &[String], named: Option<Dimension>) -> bool {
    parts.array_windows().any(|[rate, time]| {
        let (Some(rate_unit), Some(time_unit)) = (unit_of(rate), unit_of(time)) else {
            return false;
        };
        let is_joined = |mark: char| text.contains(&format!("{rate}{mark}{time}"));
        [Dimension::POWER, Dimension::CURRENT].contains(&rate_unit.dimension)
            && time_unit.dimension == Dimension::TIME
            && ("/-*·".chars().any(is_joined) || named == Some(Dimension::ENERGY))
    })
}

/// Whether a power of ten scales the unit, as in `(0.1 W)` or `W x10`.
fn has_factor(text: &str) -> bool {
    const LEADING: [&str; 7] = ["0.1", "0,1", "0.01", "10 ", "100 ", "1000 ", "1/10"];
    const ANYWHERE: [&str; 5] = ["x10", "x 10", "*10", "×10", "/10)"];

    // `(10 min)` gives the spacing of the rows.
    let is_factor = |bracket: &str| {
        let is_time = bracket.contains("min") || bracket.contains(" s");
        !is_time && LEADING.iter().any(|factor| bracket.starts_with(factor))
    };
    let mut brackets = text.split(['(', '[']).skip(1);
    brackets.any(is_factor) || ANYWHERE.iter().any(|factor| text.contains(factor))
}
