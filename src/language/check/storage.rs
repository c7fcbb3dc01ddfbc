//! Checks the storage's fields.

use std::collections::HashMap;

use super::quantity::Quantity;
use super::ranges::LEAST_SHARE;
use super::scope::Scope;
use crate::diagnostic::{Span, suggest};
use crate::language::syntax::{Expression, Form, StorageBlock};
use crate::language::units::Dimension;
use crate::model::{Assumption, Field, Formula, Source, Stated, Storage, StorageKind, WhenFull};

/// Every kind takes the first [`COMMON_FIELDS`], a linear battery the first [`BATTERY_FIELDS`], and
/// a KiBaM all.
pub const FIELDS: [&str; 14] = [
    "capacity",
    "health",
    "voltage",
    "charge_efficiency",
    "discharge_efficiency",
    "max_discharge",
    "max_charge",
    "self_discharge",
    "initial",
    "reserve",
    "when_full",
    "c",
    "k",
    "k_prime",
];

const COMMON_FIELDS: usize = 7;
const BATTERY_FIELDS: usize = 11;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Linear,
    Kibam,
    Custom,
}

/// The two parameters of a KiBaM.
struct Wells {
    c: Formula,
    k: Formula,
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
            self.voltage = self.fixed_voltage(voltage);
            self.voltage_is_broken |= self.voltage.is_none();
        }
        fields
    }

    fn fixed_voltage(&mut self, expression: &'a Expression) -> Option<Formula> {
        let voltage = self.positive("voltage", expression, Dimension::VOLTAGE)?;
        voltage.is_constant().then_some(voltage).or_else(|| {
            let help = "it only converts units; make the capacity or the loads random instead";
            self.fail(expression.span, "`voltage` cannot be random", help)
        })
    }

    /// The rated capacity. `sized` replaces a fixed one, and scales a random one.
    fn rated_capacity(
        &mut self,
        block: &StorageBlock,
        fields: &Fields<'a>,
        sized: Option<&'a Expression>,
    ) -> Option<Formula> {
        let stated = self.required(block, fields, "capacity", "200 Wh")?;
        let stated = self.positive("capacity", stated, Dimension::ENERGY)?;
        let Some(sized) = sized else {
            return Some(stated);
        };

        let sized = self.positive("capacity", sized, Dimension::ENERGY)?;
        if stated.is_constant() {
            return Some(sized);
        }
        Some(sized / stated.typical() * stated)
    }

    /// Checks every field before it gives up on any, so that all mistakes are reported together.
    /// The variables of a built-in battery are left out.
    pub fn storage(
        &mut self,
        block: &'a StorageBlock,
        fields: &Fields<'a>,
        sized: Option<&'a Expression>,
    ) -> Option<Storage<Formula>> {
        let kind = self.kind(block, fields)?;
        let health = self.share(fields, "health");
        let charge_efficiency = self.share(fields, "charge_efficiency");
        let discharge_efficiency = self.share(fields, "discharge_efficiency");
        let rated = self.rated_capacity(block, fields, sized);
        let when_full = match fields.get("when_full") {
            Some(value) => self.when_full(value),
            None => Some(WhenFull::Error),
        };
        let wells = match kind {
            Kind::Kibam => self.wells(block, fields),
            Kind::Linear | Kind::Custom => None,
        };

        // The remaining values may name the capacity.
        let health = health?;
        let capacity = self.bind(
            Source::Formula(rated? * health.clone()),
            Some("capacity"),
            block.kind.span,
        )?;
        let capacity = self.name_positive_field(Field::Capacity, capacity);
        self.capacity = Some(capacity.clone());
        let local = Quantity {
            has_unit: false,
            ..Quantity::of(capacity.clone(), Dimension::ENERGY)
        };
        self.locals.push(("capacity", Some(local)));
        let max_discharge = self.optional(fields, "max_discharge", Dimension::POWER);
        let max_charge = self.optional(fields, "max_charge", Dimension::POWER);
        let self_discharge = self.optional(fields, "self_discharge", Dimension::RATE);
        let mut variables = Some(Vec::new());
        let mut charges = None;
        match kind {
            Kind::Custom => variables = self.custom_variables(block, &capacity),
            Kind::Linear | Kind::Kibam => {
                self.refuse_own_variables(block);
                let stated = ["initial", "reserve"].map(|name| fields.get(name).copied());
                charges = self.charges(stated, &capacity, block.kind.span);
            }
        }
        self.locals.clear();

        self.reserve = charges
            .as_ref()
            .map(|[_, reserve]| reserve.watt_hours.clone());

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
        Some(Storage {
            kind,
            capacity,
            health,
            variables: variables?,
            when_full: when_full?,
            charge_efficiency: charge_efficiency?,
            discharge_efficiency: discharge_efficiency?,
            max_discharge: max_discharge?,
            max_charge: max_charge?,
            self_discharge: self_discharge?.filter(|leak| leak.value.fixed() != Some(0.0)),
            // It is set once the devices are known.
            noise_limit: f64::INFINITY,
            voltage: self.voltage.as_ref().map(Formula::typical),
            span: block.kind.span,
        })
    }

    fn refuse_own_variables(&mut self, block: &StorageBlock) {
        let variables = block.variables.iter().map(|variable| &variable.name);
        let flows = block.derivatives.iter().map(|flow| &flow.name);
        for name in variables.chain(flows) {
            let message = "a built-in battery has its own variables and flows";
            self.error(name.span, message, "use `storage custom`");
        }
    }

    /// A field that may be left out, and is not negative. `None` if it has a mistake.
    fn optional(
        &mut self,
        fields: &Fields<'a>,
        name: &str,
        dimension: Dimension,
    ) -> Option<Option<Stated<Formula>>> {
        let Some(expression) = fields.get(name) else {
            return Some(None);
        };
        let span = expression.span;

        let quantity = self.evaluate(expression)?;
        if dimension == Dimension::RATE && quantity.has_unit && quantity.dimension != dimension {
            let message = format!("`{name}` is a share of the capacity for a time");
            return self.fail(
                span,
                message,
                "write it like `1 % / year` or `3 % / (30 d)`",
            );
        }
        let value = self.convert(quantity, dimension, span)?.value;
        if value.typical() < 0.0 {
            return self.fail(
                span,
                format!("`{name}` cannot be negative"),
                "write it without a sign",
            );
        }

        let value = self.at_least(value, 0.0, &format!("`{name}`"), span);
        Some(Some(Stated { value, span }))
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
                } else if index == COMMON_FIELDS {
                    "state the leak in a variable's flow, like `der(soc) = power - 0.01 W`"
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
    ) -> Option<Formula> {
        let value = self.formula(expression, dimension)?;
        if value.typical() > 0.0 {
            return Some(self.above_zero(value, name, expression.span));
        }
        self.fail(
            expression.span,
            format!("`{name}` must be above 0"),
            format!("give it {dimension} greater than zero"),
        )
    }

    /// A value whose typical one is above 0, cut so that all are.
    fn above_zero(&mut self, value: Formula, name: &str, span: Span) -> Formula {
        if value.is_parametric() {
            self.assume_sign(&value);
            return value;
        }
        let least = LEAST_SHARE * value.typical();
        self.at_least(value, least, &format!("`{name}`"), span)
    }

    fn share(&mut self, fields: &Fields<'a>, name: &str) -> Option<Formula> {
        let Some(expression) = fields.get(name) else {
            return Some(1.0.into());
        };
        let share = self.formula(expression, Dimension::NONE)?;
        if share.typical() > 0.0 && share.typical() <= 1.0 {
            let share = self.above_zero(share, name, expression.span);
            return Some(self.at_most(share, 1.0, &format!("`{name}`"), expression.span));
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
            Some(k_prime) => {
                let k_prime = self.positive("k_prime", k_prime, Dimension::RATE)?;
                let c = c.clone()?;
                k_prime * c.clone() * (Formula::from(1.0) - c)
            }
            None => {
                let k = self.required(block, fields, "k", "0.2 / h")?;
                self.positive("k", k, Dimension::RATE)?
            }
        };
        Some(Wells { c: c?, k })
    }

    /// A KiBaM's `c`.
    fn available_share(&mut self, block: &StorageBlock, fields: &Fields<'a>) -> Option<Formula> {
        let expression = self.required(block, fields, "c", "0.8")?;
        let c = self.formula(expression, Dimension::NONE)?;
        if c.typical() > 0.0 && c.typical() < 1.0 {
            let most = 1.0 - LEAST_SHARE * (1.0 - c.typical());
            let c = self.name_field(Field::AvailableShare, c);
            let c = self.above_zero(c, "c", expression.span);
            if c.is_parametric() {
                self.assume(Assumption::Below(c.clone(), 1.0.into()));
                return Some(c);
            }
            return Some(self.at_most(c, most, "`c`", expression.span));
        }

        let help =
            "it is the available well's share of the capacity; for c = 1, use `storage linear`";
        self.fail(
            expression.span,
            "`c` must lie strictly between 0 and 1",
            help,
        )
    }
}
