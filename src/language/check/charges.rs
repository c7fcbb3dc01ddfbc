//! Checks a built-in battery's initial charge and reserve.

use super::quantity::Quantity;
use super::ranges::LEAST_SHARE;
use super::scope::Scope;
use crate::diagnostic::Span;
use crate::digits::short;
use crate::language::syntax::Expression;
use crate::language::units::Dimension;
use crate::model::{Assumption, Field, Formula};

/// The same charge in another unit may differ by this share, in its last bits.
const UNIT_ROUNDING: f64 = 1e-14;
/// Above this capacity in Wh, a bare charge of at most 1 was more likely meant as a share.
const LARGE_CAPACITY: f64 = 10.0;

pub struct Charge {
    pub watt_hours: Formula,
    /// Its share of the capacity, if it was stated as one.
    share: Option<Formula>,
    span: Span,
}

impl<'a> Scope<'a> {
    /// The initial charge and the reserve, from their fields if those are given. Messages about
    /// one that is not point at `storage`.
    pub fn charges(
        &mut self,
        [initial, reserve]: [Option<&'a Expression>; 2],
        capacity: &Formula,
        storage: Span,
    ) -> Option<[Charge; 2]> {
        let unstated = |watt_hours| {
            Some(Charge {
                watt_hours,
                share: None,
                span: storage,
            })
        };
        let initial = initial.map_or(unstated(capacity.clone()), |field| {
            self.charge(field, capacity)
        });
        let reserve = reserve.map_or(unstated(Formula::default()), |field| {
            self.charge(field, capacity)
        });
        let [mut initial, mut reserve] = [initial?, reserve?];
        self.check_order(&initial, &reserve, capacity.typical())?;

        let values = [&initial.watt_hours, &reserve.watt_hours, capacity];
        if values.iter().all(|value| self.can_name(value)) {
            self.name_charges(&mut initial, &mut reserve, capacity);
            return Some([initial, reserve]);
        }

        // What is in order in a typical run is cut to be so in all.
        let lowest = self.cut_charge(&reserve, 1.0 - LEAST_SHARE, capacity, "`reserve`");
        reserve.watt_hours = self.name_field(Field::Reserve, lowest);
        initial.watt_hours = self.cut_charge(&initial, 1.0, capacity, "`initial`");
        let is_surely_in_order = match (&initial.share, &reserve.share) {
            (Some(initial), Some(reserve)) => initial.range().0 >= reserve.range().1,
            _ => initial.watt_hours == *capacity,
        };
        if let Some((start, empty)) = initial.watt_hours.fixed().zip(reserve.watt_hours.fixed()) {
            initial.watt_hours = start.max(empty).into();
        } else if !is_surely_in_order {
            initial.watt_hours = self.at_least(
                initial.watt_hours,
                reserve.watt_hours.clone(),
                "`initial`",
                initial.span,
            );
        }
        Some([initial, reserve])
    }

    /// Makes both charges symbols, and assumes that they stay in order.
    fn name_charges(&mut self, initial: &mut Charge, reserve: &mut Charge, capacity: &Formula) {
        initial.watt_hours = self.name_field(Field::Initial, initial.watt_hours.clone());
        reserve.watt_hours = self.name_field(Field::Reserve, reserve.watt_hours.clone());

        let [start, empty] = [&initial.watt_hours, &reserve.watt_hours];
        if start.is_parametric() {
            self.assume(Assumption::AtMost(0.0.into(), empty.clone()));
            self.assume(Assumption::Below(empty.clone(), capacity.clone()));
            self.assume(Assumption::AtMost(empty.clone(), start.clone()));
            self.assume(Assumption::AtMost(start.clone(), capacity.clone()));
        }
    }

    /// They must be in order: 0 <= reserve <= initial <= capacity.
    fn check_order(&mut self, initial: &Charge, reserve: &Charge, capacity: f64) -> Option<()> {
        let start = initial.watt_hours.typical();
        let empty = reserve.watt_hours.typical();

        if !(0.0..capacity).contains(&empty) {
            let message = "`reserve` must be below the capacity, and not negative";
            let help = format!(
                "it is {} Wh; keep it from 0 to below {} Wh, or write a share like `10 %`",
                short(empty),
                short(capacity)
            );
            return self.fail(reserve.span, message, help);
        }
        if start > capacity {
            let help = format!(
                "it is {} Wh of {} Wh; a share like `80 %` follows the capacity and its \
                 ageing",
                short(start),
                short(capacity)
            );
            return self.fail(initial.span, "`initial` is above the capacity", help);
        }
        if start < empty * (1.0 - UNIT_ROUNDING) {
            let help = format!("raise it to {} Wh or more", short(empty));
            return self.fail(
                initial.span,
                "`initial` is below what counts as empty",
                help,
            );
        }
        Some(())
    }

    /// The charge, from 0 to the share `most` of the capacity.
    fn cut_charge(
        &mut self,
        charge: &Charge,
        most: f64,
        capacity: &Formula,
        what: &str,
    ) -> Formula {
        let Charge {
            watt_hours,
            share,
            span,
        } = charge;
        match share {
            _ if watt_hours.fixed().is_some() && capacity.fixed().is_some() => watt_hours.clone(),
            Some(share) => self.within(share.clone(), 0.0..=most, what, *span) * capacity.clone(),
            None => {
                let watt_hours = self.at_least(watt_hours.clone(), 0.0, what, *span);
                self.at_most(watt_hours, capacity.clone() * most, what, *span)
            }
        }
    }

    /// An energy, or a share of the capacity.
    fn charge(&mut self, expression: &'a Expression, capacity: &Formula) -> Option<Charge> {
        let span = expression.span;
        let quantity = self.evaluate(expression)?;
        if quantity.is_share() {
            let share = quantity.value;
            return Some(Charge {
                watt_hours: share.clone() * capacity.clone(),
                share: Some(share),
                span,
            });
        }
        self.warn_of_bare_share(&quantity, capacity.typical(), span);

        let energy = self.convert(quantity, Dimension::ENERGY, span)?.value;
        let is_full = energy
            .fixed()
            .zip(capacity.fixed())
            .is_some_and(|(energy, capacity)| (energy / capacity - 1.0).abs() < UNIT_ROUNDING);
        Some(Charge {
            watt_hours: if is_full { capacity.clone() } else { energy },
            share: None,
            span,
        })
    }

    /// For an energy that was more likely meant as a share of the `capacity`.
    pub fn warn_of_bare_share(&mut self, quantity: &Quantity, capacity: f64, span: Span) {
        let value = quantity.value.typical();
        if !quantity.has_unit && value > 0.0 && value <= 1.0 && capacity > LARGE_CAPACITY {
            let message = format!("this bare number means {} Wh", short(value));
            let help = format!("for a share, write `{} %`", short(100.0 * value));
            self.warn(span, message, help);
        }
    }
}
