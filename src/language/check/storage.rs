//! Checks the storage's fields.

use std::collections::HashMap;

use super::quantity::Quantity;
use super::scope::Scope;
use crate::diagnostic::suggest;
use crate::digits::{short, tidy};
use crate::language::syntax::{Expression, Form, StorageBlock};
use crate::language::units::Dimension;
use crate::model::{Storage, StorageKind, WhenFull};

/// Every kind takes the first five, a linear battery the first eight, and a KiBaM all.
pub const FIELDS: [&str; 11] = [
    "capacity",
    "health",
    "voltage",
    "charge_efficiency",
    "discharge_efficiency",
    "initial",
    "reserve",
    "when_full",
    "c",
    "k",
    "k_prime",
];

pub type Fields<'a> = HashMap<&'static str, &'a Expression>;

pub fn field_named(name: &str) -> Option<&'static str> {
    FIELDS
        .into_iter()
        .find(|field| field.eq_ignore_ascii_case(name))
}

impl<'a> Scope<'a> {
    /// The block's fields under `overrides`. Sets the voltage, which every later value may need.
    pub fn storage_fields(
        &mut self,
        block: &'a StorageBlock,
        overrides: &Fields<'a>,
    ) -> Fields<'a> {
        let mut fields = Fields::new();
        for field in &block.fields {
            let name = &field.name;
            match field_named(&name.text).map(|known| fields.insert(known, &field.value)) {
                Some(None) => {}
                Some(Some(_)) => {
                    _ = self.fail::<()>(
                        name.span,
                        format!("duplicate field `{}`", name.text),
                        "keep one of the two",
                    )
                }
                None => {
                    let help = suggest(&name.text, &FIELDS, "the fields are");
                    self.fail::<()>(
                        name.span,
                        format!("unknown storage field `{}`", name.text),
                        help,
                    );
                }
            }
        }
        if overrides.contains_key("k") || overrides.contains_key("k_prime") {
            fields.retain(|name, _| !["k", "k_prime"].contains(name));
        }
        fields.extend(overrides);
        if let Some(voltage) = fields.get("voltage") {
            self.voltage = self.positive("voltage", voltage, Dimension::VOLTAGE);
            self.voltage_is_broken = self.voltage.is_none();
        }
        fields
    }

    pub fn storage(&mut self, block: &'a StorageBlock, fields: &Fields<'a>) -> Option<Storage> {
        let span = block.kind.span;
        let kind = block.kind.text.to_lowercase();
        let allowed = match kind.as_str() {
            "custom" => 5,
            "linear" => 8,
            "kibam" => FIELDS.len(),
            _ => {
                let help = suggest(&kind, &["linear", "kibam", "custom"], "the kinds are");
                return self.fail(
                    span,
                    format!("unknown kind of storage `{}`", block.kind.text),
                    help,
                );
            }
        };
        for (index, name) in FIELDS.iter().enumerate().skip(allowed) {
            if let Some(value) = fields.get(name) {
                let help = if index >= 8 {
                    "it belongs to `storage kibam`"
                } else {
                    "state it in a variable's value and bounds"
                };
                self.fail::<()>(
                    value.span,
                    format!("`storage {kind}` has no `{name}`"),
                    help,
                );
            }
        }
        let [health, charge_efficiency, discharge_efficiency] =
            ["health", "charge_efficiency", "discharge_efficiency"]
                .map(|name| self.share(fields, name));
        let rated = self.required(block, fields, "capacity", "200 Wh");
        let rated = rated.and_then(|rated| self.positive("capacity", rated, Dimension::ENERGY));
        let when_full = fields
            .get("when_full")
            .map_or(Some(WhenFull::Error), |value| self.when_full(value));
        let wells = if kind == "kibam" {
            self.wells(block, fields).map(Some)
        } else {
            Some(None)
        };
        let capacity = rated? * health?;
        self.locals.insert(
            "capacity",
            Quantity {
                dimension: Dimension::ENERGY,
                ..Quantity::bare(capacity)
            },
        );
        let dynamics = if kind == "custom" {
            self.custom_variables(block, capacity)
                .map(|variables| (StorageKind::Custom, variables, [None; 2]))
        } else {
            self.battery(block, fields, capacity, wells)
                .map(|(kind, shares)| (kind, kind.variables(capacity), shares))
        };
        self.locals.clear();
        let (kind, variables, shares) = dynamics?;
        Some(Storage {
            kind,
            capacity,
            health: health?,
            variables,
            when_full: when_full?,
            charge_efficiency: charge_efficiency?,
            discharge_efficiency: discharge_efficiency?,
            shares,
            voltage: self.voltage,
            span,
        })
    }

    fn required(
        &mut self,
        block: &StorageBlock,
        fields: &Fields<'a>,
        name: &str,
        example: &str,
    ) -> Option<&'a Expression> {
        let misspelt = block
            .fields
            .iter()
            .any(|field| field_named(&field.name.text).is_none());
        match fields.get(name) {
            Some(value) => Some(value),
            None if misspelt => None,
            None => self.missing(
                block.kind.span,
                format!("this storage needs `{name}`"),
                format!("add it, like `{name} = {example}`"),
            ),
        }
    }

    pub fn positive(
        &mut self,
        name: &str,
        expression: &'a Expression,
        dimension: Dimension,
    ) -> Option<f64> {
        let value = self.number(expression, dimension)?;
        if value > 0.0 {
            return Some(value);
        }
        self.fail(
            expression.span,
            format!("`{name}` must be above 0"),
            format!("give it {dimension} greater than zero"),
        )
    }

    fn share(&mut self, fields: &Fields<'a>, name: &str) -> Option<f64> {
        let Some(expression) = fields.get(name) else {
            return Some(1.0);
        };
        let share = self.number(expression, Dimension::NONE)?;
        if share > 0.0 && share <= 1.0 {
            return Some(share);
        }
        self.fail(
            expression.span,
            format!("`{name}` must be above 0 and at most 100 %"),
            "write it like `90 %` or `0.9`",
        )
    }

    fn when_full(&mut self, expression: &Expression) -> Option<WhenFull> {
        let word = if let Form::Name(word) = &expression.form {
            word.to_lowercase()
        } else {
            String::new()
        };
        match word.as_str() {
            "error" => Some(WhenFull::Error),
            "clamp" => Some(WhenFull::Clamp),
            _ => self.fail(
                expression.span,
                "`when_full` is `error` or `clamp`",
                suggest(&word, &["error", "clamp"], "write one of"),
            ),
        }
    }

    /// A KiBaM's `c` and `k`.
    fn wells(&mut self, block: &StorageBlock, fields: &Fields<'a>) -> Option<(f64, f64)> {
        let c = self.required(block, fields, "c", "0.8").and_then(|expression| {
            let c = self.number(expression, Dimension::NONE)?;
            let help = "it is the available well's share of the capacity; for c = 1, use `storage linear`";
            if c > 0.0 && c < 1.0 {
                Some(c)
            } else {
                self.fail(expression.span, "`c` must lie strictly between 0 and 1", help)
            }
        });
        let k = match fields.get("k_prime") {
            Some(expression) if fields.contains_key("k") => self.fail(
                expression.span,
                "give `k` or `k_prime`, not both",
                "they say the same: k_prime = k / (c (1 - c))",
            ),
            Some(expression) => self
                .positive("k_prime", expression, Dimension::RATE)
                .zip(c)
                .map(|(rate, c)| rate * c * (1.0 - c)),
            None => self
                .required(block, fields, "k", "0.2 / h")
                .and_then(|k| self.positive("k", k, Dimension::RATE)),
        };
        c.zip(k)
    }

    /// An energy or a share of `capacity`, in Wh, with the share if it is one.
    fn charge(&mut self, expression: &'a Expression, capacity: f64) -> Option<(f64, Option<f64>)> {
        let quantity = self.evaluate(expression)?;
        if quantity.is_share() {
            return Some((quantity.value * capacity, Some(tidy(quantity.value))));
        }
        if !quantity.has_unit && quantity.value > 0.0 && quantity.value <= 1.0 && capacity > 10.0 {
            let help = format!("for a share, write `{} %`", short(100.0 * quantity.value));
            self.warn(
                expression.span,
                format!("this bare number means {} Wh", short(quantity.value)),
                help,
            );
        }
        let charge = self
            .in_place(quantity, Dimension::ENERGY, expression.span)?
            .value;
        // The same charge in another unit may differ in the last bit.
        Some((
            if (charge / capacity - 1.0).abs() < 1e-14 {
                capacity
            } else {
                charge
            },
            None,
        ))
    }

    /// Also returns the storage's `shares`.
    fn battery(
        &mut self,
        block: &StorageBlock,
        fields: &Fields<'a>,
        capacity: f64,
        wells: Option<Option<(f64, f64)>>,
    ) -> Option<(StorageKind, [Option<f64>; 2])> {
        let own_flows = block
            .variables
            .iter()
            .map(|variable| &variable.name)
            .chain(block.derivatives.iter().map(|flow| &flow.name));
        for name in own_flows {
            self.fail::<()>(
                name.span,
                "a built-in battery has its own variables and flows",
                "use `storage custom`",
            );
        }
        let initial = fields
            .get("initial")
            .map_or(Some((capacity, None)), |value| self.charge(value, capacity));
        let reserve = fields
            .get("reserve")
            .map_or(Some((0.0, None)), |value| self.charge(value, capacity));
        let ((initial, initial_share), (reserve, reserve_share)) = (initial?, reserve?);
        let place = |name: &str| fields.get(name).map_or(block.kind.span, |value| value.span);
        let [full, start, empty] = [capacity, initial, reserve].map(short);
        if !(0.0..capacity).contains(&reserve) {
            let help = format!(
                "it is {empty} Wh; keep it from 0 to below {full} Wh, or write a share like `10 %`"
            );
            return self.fail(
                place("reserve"),
                "`reserve` must be below the capacity, and not negative",
                help,
            );
        }
        if initial > capacity {
            let help = format!(
                "it is {start} Wh of {full} Wh; a share like `80 %` follows the capacity and its ageing"
            );
            return self.fail(place("initial"), "`initial` is above the capacity", help);
        }
        if initial < reserve * (1.0 - 1e-14) {
            return self.fail(
                place("initial"),
                "`initial` is below what counts as empty",
                format!("raise it to {empty} Wh or more"),
            );
        }
        let initial = initial.max(reserve);
        let kind = match wells? {
            Some((c, k)) => StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            },
            None => StorageKind::Linear { initial, reserve },
        };
        Some((kind, [initial_share, reserve_share]))
    }
}
