//! Checks the storage's fields.

use std::collections::HashMap;

use super::quantity::Quantity;
use super::scope::Scope;
use crate::diagnostic::{Span, suggest};
use crate::digits::{short, tidy};
use crate::language::syntax::{Expression, Form, StorageBlock};
use crate::language::units::Dimension;
use crate::model::{Storage, StorageKind, WhenFull};

/// Every kind takes the first [`COMMON_FIELDS`], a linear battery the first [`BATTERY_FIELDS`], and
/// a KiBaM all.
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

const COMMON_FIELDS: usize = 5;
const BATTERY_FIELDS: usize = 8;

/// The same charge in another unit may differ by this share, in its last bits.
const UNIT_ROUNDING: f64 = 1e-14;
/// Above this capacity in Wh, a bare charge of at most 1 was more likely meant as a share.
const LARGE_CAPACITY: f64 = 10.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Linear,
    Kibam,
    Custom,
}

/// The two parameters of a KiBaM.
#[derive(Clone, Copy)]
struct Wells {
    c: f64,
    k: f64,
}

#[derive(Clone, Copy)]
struct Charge {
    watt_hours: f64,
    /// Its share of the capacity, if it was stated as one.
    share: Option<f64>,
}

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
            let Some(known) = field_named(&name.text) else {
                let message = format!("unknown storage field `{}`", name.text);
                self.error(
                    name.span,
                    message,
                    suggest(&name.text, &FIELDS, "the fields are"),
                );
                continue;
            };
            let earlier = fields.insert(known, &field.value);
            if earlier.is_some() {
                let message = format!("duplicate field `{}`", name.text);
                self.error(name.span, message, "keep one of the two");
            }
        }

        // `k` and `k_prime` say the same, so setting either replaces both.
        if overrides.contains_key("k") || overrides.contains_key("k_prime") {
            fields.remove("k");
            fields.remove("k_prime");
        }
        fields.extend(overrides);

        if let Some(voltage) = fields.get("voltage") {
            self.voltage = self.positive("voltage", voltage, Dimension::VOLTAGE);
            self.voltage_is_broken = self.voltage.is_none();
        }
        fields
    }

    /// Checks every field before it gives up on any, so that all mistakes are reported together.
    pub fn storage(&mut self, block: &'a StorageBlock, fields: &Fields<'a>) -> Option<Storage> {
        let kind = self.kind(block, fields)?;
        let health = self.share(fields, "health");
        let charge_efficiency = self.share(fields, "charge_efficiency");
        let discharge_efficiency = self.share(fields, "discharge_efficiency");
        let rated = self
            .required(block, fields, "capacity", "200 Wh")
            .and_then(|rated| self.positive("capacity", rated, Dimension::ENERGY));
        let when_full = match fields.get("when_full") {
            Some(value) => self.when_full(value),
            None => Some(WhenFull::Error),
        };
        let wells = match kind {
            Kind::Kibam => self.wells(block, fields),
            Kind::Linear | Kind::Custom => None,
        };

        // The remaining values may name the capacity.
        let capacity = rated? * health?;
        let local = Quantity {
            dimension: Dimension::ENERGY,
            ..Quantity::bare(capacity)
        };
        self.locals.insert("capacity", local);
        let mut custom_variables = None;
        let mut charges = None;
        match kind {
            Kind::Custom => custom_variables = self.custom_variables(block, capacity),
            Kind::Linear | Kind::Kibam => charges = self.charges(block, fields, capacity),
        }
        self.locals.clear();

        let shares = charges.map_or([None; 2], |charges| charges.map(|charge| charge.share));
        let watt_hours = charges.map(|charges| charges.map(|charge| charge.watt_hours));
        let kind = match kind {
            Kind::Custom => StorageKind::Custom,
            Kind::Linear => {
                let [initial, reserve] = watt_hours?;
                StorageKind::Linear { initial, reserve }
            }
            Kind::Kibam => {
                let [initial, reserve] = watt_hours?;
                let Wells { c, k } = wells?;
                StorageKind::Kibam {
                    initial,
                    reserve,
                    c,
                    k,
                }
            }
        };
        let variables = match kind {
            StorageKind::Custom => custom_variables?,
            _ => kind.variables(capacity),
        };
        Some(Storage {
            kind,
            capacity,
            health: health?,
            variables,
            when_full: when_full?,
            charge_efficiency: charge_efficiency?,
            discharge_efficiency: discharge_efficiency?,
            // It is set once the devices are known.
            noise_limit: f64::INFINITY,
            shares,
            voltage: self.voltage,
            span: block.kind.span,
        })
    }

    /// The block's kind. Also reports the fields that this kind does not have.
    fn kind(&mut self, block: &StorageBlock, fields: &Fields<'a>) -> Option<Kind> {
        let word = block.kind.text.to_lowercase();
        let (kind, allowed) = match word.as_str() {
            "custom" => (Kind::Custom, COMMON_FIELDS),
            "linear" => (Kind::Linear, BATTERY_FIELDS),
            "kibam" => (Kind::Kibam, FIELDS.len()),
            _ => {
                let message = format!("unknown kind of storage `{}`", block.kind.text);
                let help = suggest(&word, &["linear", "kibam", "custom"], "the kinds are");
                return self.fail(block.kind.span, message, help);
            }
        };

        for (index, name) in FIELDS.iter().enumerate().skip(allowed) {
            if let Some(value) = fields.get(name) {
                let help = if index >= BATTERY_FIELDS {
                    "it belongs to `storage kibam`"
                } else {
                    "state it in a variable's value and bounds"
                };
                self.error(
                    value.span,
                    format!("`storage {word}` has no `{name}`"),
                    help,
                );
            }
        }
        Some(kind)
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
            // The unknown field, which has its own error, may be this one.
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

    fn wells(&mut self, block: &StorageBlock, fields: &Fields<'a>) -> Option<Wells> {
        let c = self.available_share(block, fields);
        let k = match fields.get("k_prime") {
            Some(k_prime) if fields.contains_key("k") => {
                let help = "they say the same: k_prime = k / (c (1 - c))";
                return self.fail(k_prime.span, "give `k` or `k_prime`, not both", help);
            }
            Some(k_prime) => self.positive("k_prime", k_prime, Dimension::RATE)? * c? * (1.0 - c?),
            None => {
                let k = self.required(block, fields, "k", "0.2 / h")?;
                self.positive("k", k, Dimension::RATE)?
            }
        };
        Some(Wells { c: c?, k })
    }

    /// A KiBaM's `c`.
    fn available_share(&mut self, block: &StorageBlock, fields: &Fields<'a>) -> Option<f64> {
        let expression = self.required(block, fields, "c", "0.8")?;
        let c = self.number(expression, Dimension::NONE)?;
        if c > 0.0 && c < 1.0 {
            return Some(c);
        }

        let help =
            "it is the available well's share of the capacity; for c = 1, use `storage linear`";
        self.fail(
            expression.span,
            "`c` must lie strictly between 0 and 1",
            help,
        )
    }

    /// An energy or a share of `capacity`, or `default` in Wh if the field is not given.
    fn charge(
        &mut self,
        field: Option<&'a Expression>,
        default: f64,
        capacity: f64,
    ) -> Option<Charge> {
        let Some(expression) = field else {
            return Some(Charge {
                watt_hours: default,
                share: None,
            });
        };
        let quantity = self.evaluate(expression)?;
        let value = quantity.value;
        if quantity.is_share() {
            return Some(Charge {
                watt_hours: value * capacity,
                share: Some(tidy(value)),
            });
        }

        if !quantity.has_unit && value > 0.0 && value <= 1.0 && capacity > LARGE_CAPACITY {
            let message = format!("this bare number means {} Wh", short(value));
            let help = format!("for a share, write `{} %`", short(100.0 * value));
            self.warn(expression.span, message, help);
        }

        let energy = self.convert(quantity, Dimension::ENERGY, expression.span)?;
        let is_full = (energy.value / capacity - 1.0).abs() < UNIT_ROUNDING;
        Some(Charge {
            watt_hours: if is_full { capacity } else { energy.value },
            share: None,
        })
    }

    /// A built-in battery's initial charge and reserve.
    fn charges(
        &mut self,
        block: &StorageBlock,
        fields: &Fields<'a>,
        capacity: f64,
    ) -> Option<[Charge; 2]> {
        let variables = block.variables.iter().map(|variable| &variable.name);
        let flows = block.derivatives.iter().map(|flow| &flow.name);
        for name in variables.chain(flows) {
            let message = "a built-in battery has its own variables and flows";
            self.error(name.span, message, "use `storage custom`");
        }

        let initial = self.charge(fields.get("initial").copied(), capacity, capacity);
        let reserve = self.charge(fields.get("reserve").copied(), 0.0, capacity)?;
        let mut initial = initial?;

        // They must be in order: 0 <= reserve <= initial <= capacity.
        let span_of =
            |name: &str| -> Span { fields.get(name).map_or(block.kind.span, |value| value.span) };
        let [full, start, empty] = [capacity, initial.watt_hours, reserve.watt_hours].map(short);
        if !(0.0..capacity).contains(&reserve.watt_hours) {
            let message = "`reserve` must be below the capacity, and not negative";
            let help = format!(
                "it is {empty} Wh; keep it from 0 to below {full} Wh, or write a share like `10 %`"
            );
            return self.fail(span_of("reserve"), message, help);
        }
        if initial.watt_hours > capacity {
            let help = format!(
                "it is {start} Wh of {full} Wh; a share like `80 %` follows the capacity and its \
                 ageing"
            );
            return self.fail(span_of("initial"), "`initial` is above the capacity", help);
        }
        if initial.watt_hours < reserve.watt_hours * (1.0 - UNIT_ROUNDING) {
            let message = "`initial` is below what counts as empty";
            let help = format!("raise it to {empty} Wh or more");
            return self.fail(span_of("initial"), message, help);
        }

        initial.watt_hours = initial.watt_hours.max(reserve.watt_hours);
        Some([initial, reserve])
    }
}
