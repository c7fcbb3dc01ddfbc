//! What the names mean inside each instance of a process.

use std::collections::{HashMap, HashSet};

use super::syntax::{self, Declaration, Direction, Expression, File, Label, Name, Query, Token};
use crate::diagnostic::{Diagnostic, Span, closest};
use crate::reference::Settings;
use crate::reference::network::{Assignment, Flow, Kind, Layer, Network, Property};
use crate::reference::term::{Relation, TRUE, Term};
use crate::reference::typed::{Operator, Type, Typed};

pub type Read<T> = Result<T, Diagnostic>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScopeId(usize);

#[derive(Clone, Copy)]
enum Meaning {
    Constant(f64, Type),
    Variable(usize, Kind),
    Action { index: usize, is_broadcast: bool },
    Process(usize),
}

struct Scope<'a> {
    parent: Option<ScopeId>,
    names: HashMap<&'a str, Meaning>,
    parameters: Vec<(usize, Kind)>,
    /// Gives the local variables their initial values again, as each call does.
    resets: Vec<Layer>,
}

pub struct Scopes<'a> {
    pub file: &'a File<'a>,
    pub network: Network,
    settings: &'a Settings,
    scopes: Vec<Scope<'a>>,
    /// By process, enclosing scope and thread. Each thread has its own local variables.
    instances: HashMap<(usize, ScopeId, usize), ScopeId>,
}

/// An operand while an expression is put together: an invariant may also hold equations for derivatives.
enum Operand {
    Value(Typed, Vec<Flow>),
    Derivative(usize, Kind, Span),
}

fn fail<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Read<T> {
    Err(Diagnostic::error(message).at(span).help(help))
}

fn misplaced_derivative<T>(span: Span) -> Read<T> {
    fail(
        span,
        "a derivative cannot stand here",
        "write `der(x) == ...` as one of an invariant's conjuncts, or declare `der(x) = ...;`",
    )
}

/// Labels are numbered by action and direction.
pub const LABELS_PER_ACTION: usize = 3;

impl<'a> Scopes<'a> {
    pub const GLOBAL: ScopeId = ScopeId(0);

    pub fn new(file: &'a File<'a>, settings: &'a Settings) -> Read<Self> {
        let mut scopes = Self {
            file,
            network: Network::default(),
            settings,
            scopes: Vec::new(),
            instances: HashMap::new(),
        };
        let whole = file.processes.len() - 1;
        let constants = file.processes[whole]
            .declarations
            .iter()
            .filter_map(|declaration| match declaration {
                Declaration::Value {
                    name,
                    is_constant: true,
                    ..
                } => Some(name.text),
                _ => None,
            });
        settings.check_known(&constants.collect::<Vec<_>>())?;
        scopes.open(whole, None)?;
        Ok(scopes)
    }

    fn open(&mut self, process: usize, parent: Option<ScopeId>) -> Read<ScopeId> {
        let (id, process) = (ScopeId(self.scopes.len()), &self.file.processes[process]);
        self.scopes.push(Scope {
            parent,
            names: HashMap::new(),
            parameters: Vec::new(),
            resets: Vec::new(),
        });
        for (position, declaration) in process.declarations.iter().enumerate() {
            let (name, meaning) = match declaration {
                Declaration::Process(inner) => {
                    (self.file.processes[*inner].name, Meaning::Process(*inner))
                }
                Declaration::Action { name, .. }
                | Declaration::Derivative(name, _)
                | Declaration::Property(name, _)
                    if parent.is_some() =>
                {
                    return fail(
                        name.span,
                        "this cannot be declared inside a process",
                        "move it to the top level",
                    );
                }
                Declaration::Action { name, is_broadcast } => {
                    let index = self.network.joints.len() / LABELS_PER_ACTION;
                    self.network
                        .joints
                        .resize_with((index + 1) * LABELS_PER_ACTION, Vec::new);
                    (
                        *name,
                        Meaning::Action {
                            index,
                            is_broadcast: *is_broadcast,
                        },
                    )
                }
                Declaration::Value {
                    name,
                    kind,
                    value,
                    is_constant,
                } => {
                    let kind = self.kind(kind, id)?;
                    let value = value
                        .as_ref()
                        .map(|value| self.expression(value, id))
                        .transpose()?;
                    match is_constant {
                        true => (
                            *name,
                            Meaning::Constant(
                                self.settings
                                    .value(name.text, kind.of_type(), value, name.span)?,
                                kind.of_type(),
                            ),
                        ),
                        false => (
                            *name,
                            self.variable(id, *name, kind, value, position < process.parameters)?,
                        ),
                    }
                }
                Declaration::Derivative(..) | Declaration::Property(..) => continue,
            };
            if self.scopes[id.0].names.insert(name.text, meaning).is_some() {
                return fail(
                    name.span,
                    format!("`{}` is declared twice", name.text),
                    "rename one of the two",
                );
            }
        }
        // These may name what is declared after them.
        let mut properties = HashSet::new();
        for declaration in &process.declarations {
            match declaration {
                Declaration::Property(name, _) if !properties.insert(name.text) => {
                    return fail(
                        name.span,
                        format!("`{}` is declared twice", name.text),
                        "rename one of the two",
                    );
                }
                Declaration::Derivative(name, rate) => {
                    let (variable, kind) = self.assignable(*name, id)?;
                    self.network
                        .flows
                        .push(self.expression(rate, id)?.rate_of(variable, kind)?);
                }
                Declaration::Property(name, Some(query)) => {
                    self.network.properties.push(self.property(*name, query)?)
                }
                Declaration::Property(name, None) => self.network.skip(name.text, name.span),
                _ => {}
            }
        }
        Ok(id)
    }

    fn variable(
        &mut self,
        scope: ScopeId,
        name: Name,
        kind: Kind,
        value: Option<Typed>,
        is_parameter: bool,
    ) -> Read<Meaning> {
        let default = Term::Constant(if let Kind::Int { low, high } = kind {
            0_f64.max(low).min(high)
        } else {
            0.0
        });
        let value = value.map_or(Ok(default.clone()), |value| value.assigned_to(kind))?;
        let variable = self.network.declare(
            name.text,
            kind,
            if scope == Self::GLOBAL {
                value.clone()
            } else {
                default
            },
            name.span,
        );
        if is_parameter {
            self.scopes[scope.0].parameters.push((variable, kind));
        } else {
            self.scopes[scope.0].resets.push(vec![Assignment {
                variable,
                value,
                span: name.span,
            }]);
        }
        Ok(Meaning::Variable(variable, kind))
    }

    fn kind(&self, kind: &syntax::Kind, scope: ScopeId) -> Read<Kind> {
        Ok(match (kind.name.text, &kind.range) {
            ("int", Some(range)) => {
                let [low, high] = range
                    .each_ref()
                    .map(|bound| self.expression(bound, scope)?.fixed(Type::Int));
                Kind::Int {
                    low: low?,
                    high: high?,
                }
            }
            (_, Some(_)) => {
                return fail(
                    kind.name.span,
                    "only an int can have a range",
                    "leave the range out",
                );
            }
            ("int", _) => Kind::ANY_INT,
            ("bool", _) => Kind::Bool,
            ("real", _) => Kind::Real,
            ("clock", _) => Kind::Clock,
            _ => Kind::Continuous,
        })
    }

    fn property(&self, name: Name, query: &Query) -> Read<Property> {
        Ok(Property {
            name: name.text.to_owned(),
            meanwhile: query.meanwhile.as_ref().map_or(Ok(TRUE), |meanwhile| {
                self.condition(meanwhile, Self::GLOBAL)
            })?,
            goal: self.condition(&query.goal, Self::GLOBAL)?,
            bound: query.bound.as_ref().map_or(Ok(f64::INFINITY), |bound| {
                self.expression(bound, Self::GLOBAL)?.fixed(Type::Real)
            })?,
        })
    }

    /// The meaning of a name, and the scope that gives it.
    fn find(&self, name: Name, scope: ScopeId) -> Read<(Meaning, ScopeId)> {
        let chain = || std::iter::successors(Some(scope), |id| self.scopes[id.0].parent);
        chain()
            .find_map(|id| Some((*self.scopes[id.0].names.get(name.text)?, id)))
            .map_or_else(
                || {
                    let mut known: Vec<&str> = chain()
                        .flat_map(|id| self.scopes[id.0].names.keys().copied())
                        .collect();
                    known.sort_unstable();
                    let help = closest(name.text, known)
                        .map_or("declare it above".to_owned(), |meant| {
                            format!("did you mean `{meant}`?")
                        });
                    fail(name.span, format!("unknown name `{}`", name.text), help)
                },
                Ok,
            )
    }

    fn assignable(&self, name: Name, scope: ScopeId) -> Read<(usize, Kind)> {
        match self.find(name, scope)?.0 {
            Meaning::Variable(index, kind) => Ok((index, kind)),
            _ => fail(
                name.span,
                format!("`{}` is no variable", name.text),
                "name a variable here",
            ),
        }
    }

    pub fn label(&self, Label { name, direction }: Label, scope: ScopeId) -> Read<usize> {
        match self.find(name, scope)?.0 {
            Meaning::Action {
                index,
                is_broadcast,
            } if is_broadcast == (direction != Direction::Shared) => {
                Ok(index * LABELS_PER_ACTION + direction as usize)
            }
            Meaning::Action { .. } => fail(
                name.span,
                "exactly the broadcast actions take `!` or `?`",
                "change the mark or the declaration",
            ),
            _ => fail(
                name.span,
                format!("`{}` is no action", name.text),
                "a process call needs `()`",
            ),
        }
    }

    /// The body and scope of a called process, and the assignments that the call makes.
    pub fn call(
        &mut self,
        name: Name,
        arguments: &[Expression],
        scope: ScopeId,
        thread: usize,
    ) -> Read<(usize, ScopeId, Vec<Layer>)> {
        let (Meaning::Process(index), home) = self.find(name, scope)? else {
            return fail(
                name.span,
                format!("`{}` is no process", name.text),
                "leave out the `()` of an action",
            );
        };
        let process = &self.file.processes[index];
        if arguments.len() != process.parameters {
            return fail(
                name.span,
                format!("`{}` takes {} arguments", name.text, process.parameters),
                "check its declaration",
            );
        }
        if process.declarations.is_empty() {
            return Ok((process.body, home, Vec::new()));
        }
        let inner = match self.instances.get(&(index, home, thread)) {
            Some(inner) => *inner,
            None => self.open(index, Some(home))?,
        };
        self.instances.insert((index, home, thread), inner);
        let passed = self.scopes[inner.0].parameters.iter().zip(arguments).map(
            |(&(variable, kind), argument)| {
                Ok(Assignment {
                    variable,
                    value: self.expression(argument, scope)?.assigned_to(kind)?,
                    span: name.span,
                })
            },
        );
        let layers =
            std::iter::once(passed.collect::<Read<Layer>>()?).filter(|layer| !layer.is_empty());
        Ok((
            process.body,
            inner,
            layers
                .chain(self.scopes[inner.0].resets.iter().cloned())
                .collect(),
        ))
    }

    pub fn layer(&self, assignments: &[(Name, Expression)], scope: ScopeId) -> Read<Layer> {
        let mut assigned = std::collections::HashSet::new();
        let assignment = |(name, value): &(Name, Expression)| {
            let (variable, kind) = self.assignable(*name, scope)?;
            if !assigned.insert(variable) {
                return fail(
                    name.span,
                    format!("`{}` is assigned twice", name.text),
                    "the assignments of a step happen at once: keep one",
                );
            }
            Ok(Assignment {
                variable,
                value: self.expression(value, scope)?.assigned_to(kind)?,
                span: name.span,
            })
        };
        assignments.iter().map(assignment).collect()
    }

    pub fn condition(&self, expression: &Expression, scope: ScopeId) -> Read<Term> {
        self.expression(expression, scope)?.affine(Type::Bool)
    }

    pub fn expression(&self, expression: &Expression, scope: ScopeId) -> Read<Typed> {
        let (value, flows) = self.with_flows(expression, scope)?;
        flows
            .first()
            .map_or(Ok(value), |flow| misplaced_derivative(flow.span))
    }

    /// The value of an expression in which each `der(x) == e` counts as true, and those equations.
    pub fn with_flows(&self, expression: &Expression, scope: ScopeId) -> Read<(Typed, Vec<Flow>)> {
        let mut stack = Vec::new();
        for &(token, span) in &expression.0 {
            let plain = |value| Operand::Value(value, Vec::new());
            let operand = match token {
                Token::Literal(value, of_type) => plain(Typed::constant(value, of_type, span)),
                Token::Name(text) => match self.find(Name { text, span }, scope)?.0 {
                    Meaning::Constant(value, of_type) => {
                        plain(Typed::constant(value, of_type, span))
                    }
                    Meaning::Variable(index, kind) => plain(Typed::variable(index, kind, span)),
                    _ => {
                        return fail(
                            span,
                            format!("`{text}` has no value"),
                            "name a constant or a variable here",
                        );
                    }
                },
                Token::Derivative(text) => self
                    .assignable(Name { text, span }, scope)
                    .map(|(index, kind)| Operand::Derivative(index, kind, span))?,
                Token::Apply(operator, count) => {
                    apply(operator, stack.split_off(stack.len() - count), span)?
                }
            };
            stack.push(operand);
        }
        stack.pop().expect("an expression has a value").value()
    }
}

impl Operand {
    fn value(self) -> Read<(Typed, Vec<Flow>)> {
        match self {
            Self::Value(value, flows) => Ok((value, flows)),
            Self::Derivative(_, _, span) => misplaced_derivative(span),
        }
    }
}

fn apply(operator: Operator, mut operands: Vec<Operand>, mut span: Span) -> Read<Operand> {
    if operator == Operator::Compare(Relation::Equal) {
        if matches!(operands[1], Operand::Derivative(..)) {
            operands.swap(0, 1);
        }
        if let [
            Operand::Derivative(variable, kind, _),
            Operand::Value(rate, _),
        ] = &operands[..]
        {
            return Ok(Operand::Value(
                Typed::constant(1.0, Type::Bool, span),
                vec![rate.clone().rate_of(*variable, *kind)?],
            ));
        }
    }
    let (mut values, mut all_flows) = (Vec::new(), Vec::new());
    for operand in operands {
        let (value, flows) = operand.value()?;
        if let Some(flow) = flows.first().filter(|_| operator != Operator::And) {
            return misplaced_derivative(flow.span);
        }
        span = Span {
            start: span.start.min(value.span.start),
            end: span.end.max(value.span.end),
            ..span
        };
        if all_flows.is_empty() {
            all_flows = flows
        } else {
            all_flows.extend(flows)
        }
        values.push(value);
    }
    Ok(Operand::Value(
        Typed::apply(operator, values, span)?,
        all_flows,
    ))
}
