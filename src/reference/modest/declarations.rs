//! Turns declarations into the network's variables, flows and properties.
//!
//! A network has only global variables. So a process gets a set of its own for each thread that
//! calls it, which is an instance of it. A call assigns the instance's parameters, and gives its
//! other variables their initial values again.

use std::collections::{HashMap, HashSet};

use super::error::{Read, fail};
use super::names::{Meaning, Names, ScopeId, declared_twice};
use super::syntax::{
    BehaviourId, Binding, Declaration, DeclaredType, Expression, File, Name, Process, ProcessId,
    Query,
};
use crate::reference::network::{Assignment, Layer, Network, Property};
use crate::reference::settings::Settings;
use crate::reference::term::{TRUE, Term};
use crate::reference::typed::Typed;
use crate::reference::types::{Kind, Type};

/// Tells apart the branches of `par`s, which may run the same process at the same time.
pub type ThreadId = usize;

pub struct Declarations<'a> {
    pub file: &'a File<'a>,
    /// The network under construction.
    pub network: Network,
    pub names: Names<'a>,
    pub action_count: usize,
    settings: Settings,
    instances: HashMap<InstanceKey, Instance>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct InstanceKey {
    process: ProcessId,
    declared_in: ScopeId,
    thread: ThreadId,
}

struct Instance {
    scope: ScopeId,
    /// The variable and kind of each parameter.
    parameters: Vec<(usize, Kind)>,
    /// Gives the other variables their initial values, one after another.
    resets: Vec<Layer>,
}

/// What a call of a process does.
pub struct Call {
    pub body: BehaviourId,
    pub scope: ScopeId,
    /// The assignments that come before the body.
    pub layers: Vec<Layer>,
}

impl<'a> Declarations<'a> {
    /// Declares the top level. A process is declared only when it is called.
    pub fn new(file: &'a File<'a>, settings: &Settings) -> Read<Self> {
        let mut constants = Vec::new();
        for declaration in &file.top_level.declarations {
            if let Declaration::Constant(binding) = declaration {
                constants.push(binding.name.text);
            }
        }
        let settings = settings.for_constants(&constants)?;

        let mut declarations = Self {
            file,
            network: Network::default(),
            names: Names::default(),
            action_count: 0,
            settings,
            instances: HashMap::new(),
        };
        declarations.instantiate(&file.top_level, None)?;
        declarations.add_flows_and_properties()?;
        Ok(declarations)
    }

    /// Resolves a call that is made in `scope`, on `thread`.
    pub fn call(
        &mut self,
        name: Name,
        arguments: &[Expression],
        scope: ScopeId,
        thread: ThreadId,
    ) -> Read<Call> {
        let (id, declared_in) = self.names.process(name, scope)?;
        let process = &self.file.processes[id];
        let expected = process.parameter_count;
        if arguments.len() != expected {
            let message = format!("`{}` takes {expected} arguments", name.text);
            return fail(name.span, message, "check its declaration");
        }

        // A process that declares nothing needs no scope of its own.
        if process.declarations.is_empty() {
            return Ok(Call {
                body: process.body,
                scope: declared_in,
                layers: Vec::new(),
            });
        }

        let key = InstanceKey {
            process: id,
            declared_in,
            thread,
        };
        if !self.instances.contains_key(&key) {
            let instance = self.instantiate(process, Some(declared_in))?;
            self.instances.insert(key, instance);
        }
        let instance = &self.instances[&key];

        // The arguments are passed all at once, and the initial values may then use them.
        let mut passed = Layer::new();
        for (&(variable, kind), argument) in instance.parameters.iter().zip(arguments) {
            let value = self.names.expression(argument, scope)?;
            passed.push(Assignment {
                variable,
                value: value.into_value_for(kind)?,
                span: name.span,
            });
        }
        let mut layers = Vec::new();
        if !passed.is_empty() {
            layers.push(passed);
        }
        layers.extend_from_slice(&instance.resets);

        Ok(Call {
            body: process.body,
            scope: instance.scope,
            layers,
        })
    }

    /// Opens a scope, and declares the names of a process in it.
    fn instantiate(&mut self, process: &Process<'a>, parent: Option<ScopeId>) -> Read<Instance> {
        let scope = self.names.open_scope(parent);
        let mut instance = Instance {
            scope,
            parameters: Vec::new(),
            resets: Vec::new(),
        };

        for (position, declaration) in process.declarations.iter().enumerate() {
            let (name, meaning) = match declaration {
                Declaration::Action { name, .. }
                | Declaration::Derivative(name, _)
                | Declaration::Property(name, _)
                    if scope != ScopeId::GLOBAL =>
                {
                    return fail(
                        name.span,
                        "this cannot be declared inside a process",
                        "move it to the top level",
                    );
                }
                Declaration::Derivative(..) | Declaration::Property(..) => continue,
                Declaration::Process(name, id) => (*name, Meaning::Process(*id)),
                Declaration::Action { name, is_broadcast } => (*name, self.action(*is_broadcast)),
                Declaration::Constant(binding) => (binding.name, self.constant(binding, scope)?),
                Declaration::Variable(binding) => {
                    let is_parameter = position < process.parameter_count;
                    let meaning = self.variable(binding, is_parameter, &mut instance)?;
                    (binding.name, meaning)
                }
            };
            self.names.define(name, meaning, scope)?;
        }
        Ok(instance)
    }

    /// These come after the other global declarations, since they may use names from further down.
    fn add_flows_and_properties(&mut self) -> Read<()> {
        let mut property_names = HashSet::new();

        for declaration in &self.file.top_level.declarations {
            match declaration {
                Declaration::Derivative(name, rate) => {
                    let (variable, kind) = self.names.variable(*name, ScopeId::GLOBAL)?;
                    let rate = self.names.expression(rate, ScopeId::GLOBAL)?;
                    self.network.flows.push(rate.into_flow(variable, kind)?);
                }
                Declaration::Property(name, query) => {
                    let is_first = property_names.insert(name.text);
                    if !is_first {
                        return declared_twice(*name);
                    }
                    match query {
                        Some(query) => self.network.properties.push(self.property(*name, query)?),
                        None => self.network.skip_property(name.text, name.span),
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn action(&mut self, is_broadcast: bool) -> Meaning {
        let index = self.action_count;
        self.action_count += 1;
        Meaning::Action {
            index,
            is_broadcast,
        }
    }

    fn constant(&self, binding: &Binding, scope: ScopeId) -> Read<Meaning> {
        let Name { text, span } = binding.name;
        let of_type = self.kind(&binding.declared_type, scope)?.of_type();
        let declared = self.declared_value(binding, scope)?;
        let value = self.settings.value(text, of_type, declared, span)?;
        Ok(Meaning::Constant(value, of_type))
    }

    fn variable(
        &mut self,
        binding: &Binding,
        is_parameter: bool,
        instance: &mut Instance,
    ) -> Read<Meaning> {
        let Name { text, span } = binding.name;
        let kind = self.kind(&binding.declared_type, instance.scope)?;
        let value = match self.declared_value(binding, instance.scope)? {
            Some(value) => value.into_value_for(kind)?,
            None => default_value(kind),
        };

        if instance.scope == ScopeId::GLOBAL {
            let variable = self.network.declare(text, kind, value, span);
            return Ok(Meaning::Variable(variable, kind));
        }

        // A local variable gets its value from each call.
        let variable = self.network.declare(text, kind, default_value(kind), span);
        if is_parameter {
            instance.parameters.push((variable, kind));
        } else {
            instance.resets.push(vec![Assignment {
                variable,
                value,
                span,
            }]);
        }
        Ok(Meaning::Variable(variable, kind))
    }

    fn declared_value(&self, binding: &Binding, scope: ScopeId) -> Read<Option<Typed>> {
        let Some(value) = &binding.value else {
            return Ok(None);
        };
        self.names.expression(value, scope).map(Some)
    }

    fn kind(&self, declared: &DeclaredType, scope: ScopeId) -> Read<Kind> {
        let bound = |bound| {
            self.names
                .expression(bound, scope)?
                .into_constant(Type::Int)
        };

        match (declared.keyword.text, declared.range.as_deref()) {
            ("int", Some([low, high])) => Ok(Kind::Int {
                low: bound(low)?,
                high: bound(high)?,
            }),
            (_, Some(_)) => fail(
                declared.keyword.span,
                "only an int can have a range",
                "leave the range out",
            ),
            ("int", None) => Ok(Kind::ANY_INT),
            ("bool", None) => Ok(Kind::Bool),
            ("real", None) => Ok(Kind::Real),
            ("clock", None) => Ok(Kind::Clock),
            // The grammar leaves only `var`.
            (_, None) => Ok(Kind::Continuous),
        }
    }

    fn property(&self, name: Name, query: &Query) -> Read<Property> {
        let scope = ScopeId::GLOBAL;
        let meanwhile = match &query.meanwhile {
            Some(meanwhile) => self.names.condition(meanwhile, scope)?,
            None => TRUE,
        };
        let goal = self.names.condition(&query.goal, scope)?;
        let bound = match &query.bound {
            Some(bound) => self
                .names
                .expression(bound, scope)?
                .into_constant(Type::Real)?,
            None => f64::INFINITY,
        };

        Ok(Property {
            name: name.text.to_owned(),
            meanwhile,
            goal,
            bound,
        })
    }
}

/// The value of a variable that is declared without one: 0, or the nearest to it in its range.
fn default_value(kind: Kind) -> Term {
    match kind {
        Kind::Int { low, high } => Term::Constant(0_f64.max(low).min(high)),
        _ => Term::Constant(0.0),
    }
}
