//! Checks the storages together: their names, their policy, and what a condition may ask of each.

use super::quantity::Quantity;
use super::scope::Scope;
use super::storage::{FIELDS, Fields, field_named};
use super::{Override, duplicate};
use crate::diagnostic::{Span, suggest};
use crate::language::document::Document;
use crate::language::syntax::{Expression, Form, Name, Statement, StorageBlock};
use crate::language::units::Dimension;
use crate::model::{
    Bank, Field, Formula, Member, Model, Policy, Stated, Storage, StorageKind, WhenFull,
};

/// The search for the best schedule keeps a bit for each storage in a `u64`.
const MAX_STORAGES: usize = 64;
/// The unknowns of a comparison that come before each named storage's charge.
pub const COMMON_UNKNOWNS: usize = 2;

/// The storages and the policy as written, with the overrides applied.
#[derive(Default)]
pub struct Storages<'a> {
    pub written: Vec<Written<'a>>,
    pub policy: Option<Name>,
}

pub struct Written<'a> {
    pub block: &'a StorageBlock,
    pub overrides: Fields<'a>,
    /// The capacity that `size` is trying.
    sized_capacity: Option<&'a Expression>,
}

/// What a condition may know of a named storage. Its values are absent if it has a mistake.
pub struct NamedStorage<'a> {
    pub name: &'a str,
    pub capacity: Option<Formula>,
    reserve: Option<Formula>,
}

/// The parts of a model that say what stores its energy.
pub struct CheckedStorages {
    pub storage: Storage,
    pub drawn_storage: Option<Stated<Storage<Formula>>>,
    pub bank: Option<Bank>,
}

impl Document {
    /// Those of the storages that have names, as written.
    pub fn storage_names(&self) -> Vec<&str> {
        let names = self
            .statements
            .iter()
            .filter_map(|statement| match statement {
                Statement::Storage(block) => block.name.as_ref(),
                _ => None,
            });
        names.map(|name| name.text.as_str()).collect()
    }
}

impl<'a> Storages<'a> {
    pub fn add(&mut self, block: &'a StorageBlock, scope: &mut Scope<'a>) {
        let span = block.name.as_ref().unwrap_or(&block.kind).span;
        let is_unnamed = |block: &StorageBlock| block.name.is_none();
        let earlier = self.written.first().map(|first| first.block);

        if earlier.is_some_and(|first| is_unnamed(first) || is_unnamed(block)) {
            let help = "keep one of the two, or name each, like `storage linear spare { }`";
            scope.error(span, "duplicate storage", help);
        } else if let Some(name) = block
            .name
            .as_ref()
            .filter(|name| self.find(&name.text).is_some())
        {
            duplicate(scope, span, &format!("storage `{}`", name.text));
        } else if self.written.len() == MAX_STORAGES {
            let message = format!("a model has at most {MAX_STORAGES} storages");
            scope.error(
                span,
                message,
                "merge those that are always connected together",
            );
        } else {
            self.written.push(Written {
                block,
                overrides: Fields::new(),
                sized_capacity: None,
            });
        }
    }

    fn names(&self) -> Vec<&'a str> {
        let names = self
            .written
            .iter()
            .filter_map(|own| own.block.name.as_ref());
        names.map(|name| name.text.as_str()).collect()
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.names().iter().position(|own| *own == name)
    }

    /// Whether a setting of this name is for a storage's field.
    pub fn is_field(name: &str) -> bool {
        name.contains('.') || field_named(name).is_some()
    }

    /// Sets a field like `capacity` or `main.capacity`, and returns the value that the model states.
    pub fn set_field(
        &mut self,
        setting: &Override,
        value: &'a Expression,
        scope: &mut Scope<'a>,
    ) -> Option<&'a Expression> {
        let Name { text, span } = &setting.name;
        let (index, field) = match text.split_once('.') {
            Some((name, field)) => {
                let index = self.find(name);
                (
                    index.or_else(|| unknown_storage(scope, name, &self.names(), *span))?,
                    field,
                )
            }
            None if self.written.len() > 1 => {
                let message = format!("there are several storages, and each has its own `{text}`");
                let help = format!("say whose, like `{}.{text}`", self.names()[0]);
                return scope.fail(*span, message, help);
            }
            None => (0, text.as_str()),
        };
        let Some(field) = field_named(field) else {
            let message = format!("unknown storage field `{field}`");
            return scope.fail(*span, message, suggest(field, &FIELDS, "the fields are"));
        };

        let written = self.written.get_mut(index)?;
        if setting.field_only && field == "capacity" {
            written.sized_capacity = Some(value);
            return None;
        }
        written.overrides.insert(field, value);

        let mut fields = written.block.fields.iter();
        let stated = fields.find(|stated| field_named(&stated.name.text) == Some(field))?;
        Some(&stated.value)
    }

    pub fn set_policy(&mut self, value: &Expression) {
        let text = match &value.form {
            Form::Name(word) => word.clone(),
            _ => String::new(),
        };
        self.policy = Some(Name {
            text,
            span: value.span,
        });
    }

    /// Each storage's fields, with its voltage. Any other value gets the voltage that they share.
    pub fn fields(&self, scope: &mut Scope<'a>) -> Vec<(Fields<'a>, Option<Formula>)> {
        let mut all = Vec::new();
        for Written {
            block, overrides, ..
        } in &self.written
        {
            let fields = scope.storage_fields(block, overrides);
            all.push((fields, scope.voltage.take()));
        }

        let mut stated = all.iter().filter_map(|(_, voltage)| voltage.clone());
        scope.voltage = stated
            .next()
            .filter(|first| stated.all(|other| other == *first));
        all
    }

    /// Checks every storage before it gives up on any.
    pub fn check(
        &self,
        fields: &[(Fields<'a>, Option<Formula>)],
        scope: &mut Scope<'a>,
    ) -> Option<CheckedStorages> {
        let policy = self.checked_policy(scope);

        let shared_voltage = scope.voltage.take();
        let mut members = Vec::new();
        for (written, (fields, voltage)) in self.written.iter().zip(fields) {
            scope.voltage.clone_from(voltage);
            scope.name_fields_of((self.written.len() > 1).then_some(members.len()));
            members.push(scope.member(written, fields));
        }
        scope.name_fields_of(None);
        scope.voltage = shared_voltage;

        if members.len() > 1 {
            // No condition is checked against the last storage alone.
            scope.capacity = None;
        }
        let mut members: Vec<Member> = members.into_iter().collect::<Option<_>>()?;
        let policy = policy?;
        if members.len() > 1 {
            return Some(scope.bank(members, policy));
        }

        let only = members.pop()?;
        Some(CheckedStorages {
            storage: only.storage,
            drawn_storage: only.drawn_storage,
            bank: None,
        })
    }

    /// The inner value is `None` if no policy is written.
    fn checked_policy(&self, scope: &mut Scope) -> Option<Option<Stated<Policy>>> {
        let Some(Name { text, span }) = &self.policy else {
            return Some(None);
        };

        let named = |policy: &Policy| policy.name().eq_ignore_ascii_case(text);
        match Policy::ALL.into_iter().find(named) {
            Some(value) => Some(Some(Stated { value, span: *span })),
            None => {
                let help = suggest(text, &Policy::ALL.map(Policy::name), "the policies are");
                scope.fail(*span, "unknown policy", help)
            }
        }
    }
}

fn unknown_storage<T>(scope: &mut Scope, name: &str, known: &[&str], span: Span) -> Option<T> {
    let help = if known.is_empty() {
        format!("give a storage that name, like `storage linear {name} {{ }}`")
    } else {
        suggest(name, known, "the storages are")
    };
    scope.missing(span, format!("there is no storage `{name}`"), help)
}

impl<'a> Scope<'a> {
    fn member(&mut self, written: &Written<'a>, fields: &Fields<'a>) -> Option<Member> {
        let block = written.block;
        let drawn_before = self.bindings.once.len();
        self.capacity = None;
        self.reserve = None;
        let storage =
            self.once_per_run(|scope| scope.storage(block, fields, written.sized_capacity));

        if let Some(name) = &block.name {
            self.storages.push(NamedStorage {
                name: &name.text,
                capacity: self.capacity.clone(),
                reserve: self.reserve.clone(),
            });
        }

        let storage = storage?;
        let first_drawn = self.bindings.once.get(drawn_before);
        let span = first_drawn.map_or(storage.span, |binding| binding.span);
        Some(Member {
            name: block
                .name
                .as_ref()
                .map(|name| name.text.clone())
                .unwrap_or_default(),
            storage: storage.typical(),
            drawn_storage: storage.is_random().then_some(Stated {
                value: storage,
                span,
            }),
        })
    }

    fn bank(&mut self, members: Vec<Member>, policy: Option<Stated<Policy>>) -> CheckedStorages {
        let summed = summed(&members, self.voltage.as_ref().map(Formula::typical));
        let capacity = self.name_field(Field::Capacity, summed.capacity.clone());
        self.keep_defined(&capacity, summed.capacity.clone());
        self.capacity = Some(capacity);
        self.reserve = Some(summed.lowest_charge());

        let mut drawn = members
            .iter()
            .filter_map(|member| member.drawn_storage.as_ref());
        let first_drawn = drawn.next().map(|storage| storage.span);
        let unstated = Stated {
            value: Policy::Sequential,
            span: members[1].storage.span,
        };
        CheckedStorages {
            storage: summed.typical(),
            drawn_storage: first_drawn.map(|span| Stated {
                value: summed,
                span,
            }),
            bank: Some(Bank {
                members,
                policy: policy.unwrap_or(unstated),
            }),
        }
    }

    /// The value of a name like `main.charge`.
    pub fn storage_value(&mut self, name: &str, part: &str, span: Span) -> Option<Quantity> {
        if !self.is_in_condition {
            let message = format!("`{name}.{part}` can only stand in a condition");
            return self.fail(span, message, "elsewhere, use a `param` for both");
        }
        let names: Vec<&str> = self.storages.iter().map(|storage| storage.name).collect();
        let Some(index) = names.iter().position(|own| *own == name) else {
            return unknown_storage(self, name, &names, span);
        };

        let storage = &self.storages[index];
        let energy = |value: &Formula| Quantity::of(value.clone(), Dimension::ENERGY);
        match (part, &storage.capacity, &storage.reserve) {
            (_, None, _) => None,
            // The only storage's charge is the charge.
            ("charge", ..) if names.len() == 1 => Some(self.unknown(0, Dimension::ENERGY)),
            ("charge", ..) => Some(self.unknown(COMMON_UNKNOWNS + index, Dimension::ENERGY)),
            ("capacity", Some(capacity), _) => Some(energy(capacity)),
            ("reserve", _, Some(reserve)) => Some(energy(reserve)),
            _ => {
                let help =
                    "a condition can name its `charge`, its `capacity` and a battery's `reserve`";
                self.fail(span, format!("`{name}` has no `{part}` to test"), help)
            }
        }
    }

    /// For each battery that does not say what happens when it is full.
    pub fn warn_of_overcharging(&mut self, model: &Model, fields: &[(Fields, Option<Formula>)]) {
        let is_silent = |(storage, (fields, _)): (&Storage, &(Fields, _))| {
            storage.kind != StorageKind::Custom && !fields.contains_key("when_full")
        };
        if model.storages().zip(fields).any(is_silent)
            && let Some(step) = model.steps().find(|step| step.power.range().1 > 0.0)
        {
            let message = "this step feeds, and overcharging counts as a failure";
            let help = "say so with `when_full = error` in the storage, or discard the surplus \
                        with `when_full = clamp`";
            self.warn(step.span, message, help);
        }
    }
}

/// The linear battery that stands for a bank where only a scale is needed. It can fail in each way
/// that a member can.
fn summed(members: &[Member], voltage: Option<f64>) -> Storage<Formula> {
    let storages: Vec<Storage<Formula>> = members.iter().map(Member::formulas).collect();
    let sum = |value: &dyn Fn(&Storage<Formula>) -> Formula| {
        storages
            .iter()
            .map(value)
            .fold(Formula::default(), |sum, term| sum + term)
    };
    let capacity = sum(&|storage| storage.capacity.clone());
    let rated = sum(&|storage| storage.capacity.clone() / storage.health.clone());

    let limits = storages
        .iter()
        .filter_map(|storage| storage.max_discharge.clone());
    let clamps = |storage: &Storage<Formula>| storage.when_full == WhenFull::Clamp;
    Storage {
        kind: StorageKind::Linear {
            initial: sum(&Storage::first_charge),
            reserve: sum(&Storage::lowest_charge),
        },
        health: (capacity.typical() / rated.typical()).into(),
        capacity,
        variables: Vec::new(),
        when_full: if storages.iter().all(clamps) {
            WhenFull::Clamp
        } else {
            WhenFull::Error
        },
        noise_limit: f64::INFINITY,
        charge_efficiency: 1.0.into(),
        discharge_efficiency: 1.0.into(),
        max_discharge: limits
            .min_by(|one, other| one.value.typical().total_cmp(&other.value.typical())),
        max_charge: None,
        self_discharge: None,
        voltage,
        span: members[0].storage.span,
    }
}
