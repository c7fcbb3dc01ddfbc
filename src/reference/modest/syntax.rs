//! The syntax tree of a Modest file.
//!
//! Behaviours and processes live in lists and refer to each other by index, so that a long chain of
//! them needs no recursion to build or to drop.

use crate::diagnostic::Span;
use crate::reference::operator::Operator;
use crate::reference::types::Type;

/// An index into [`File::behaviours`].
pub type BehaviourId = usize;
/// An index into [`File::processes`].
pub type ProcessId = usize;

pub struct File<'a> {
    pub processes: Vec<Process<'a>>,
    pub behaviours: Vec<Behaviour<'a>>,
    /// The global declarations and the top-level behaviour, as a process without a name.
    pub top_level: Process<'a>,
}

#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

pub struct Process<'a> {
    /// This many of the first declarations are parameters.
    pub parameter_count: usize,
    pub declarations: Vec<Declaration<'a>>,
    pub body: BehaviourId,
}

pub enum Declaration<'a> {
    Process(Name<'a>, ProcessId),
    Action {
        name: Name<'a>,
        is_broadcast: bool,
    },
    Constant(Binding<'a>),
    /// A variable or a parameter.
    Variable(Binding<'a>),
    /// `der(x) = e;`, which holds in every location.
    Derivative(Name<'a>, Expression<'a>),
    /// Without a query, it is a kind of property that cannot be estimated.
    Property(Name<'a>, Option<Box<Query<'a>>>),
}

/// `TYPE name` or `TYPE name = value`.
pub struct Binding<'a> {
    pub name: Name<'a>,
    pub declared_type: DeclaredType<'a>,
    pub value: Option<Expression<'a>>,
}

/// A type as written, such as `clock` or `int(0..5)`.
#[derive(Clone)]
pub struct DeclaredType<'a> {
    pub keyword: Name<'a>,
    pub range: Option<Box<[Expression<'a>; 2]>>,
}

/// `meanwhile U[T<=bound] goal`, or `<>[T<=bound] goal`.
pub struct Query<'a> {
    pub meanwhile: Option<Expression<'a>>,
    pub bound: Option<Expression<'a>>,
    pub goal: Expression<'a>,
}

pub struct Behaviour<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

pub enum Form<'a> {
    Stop,
    /// An action or `tau`. It has one outcome, or those of its `palt`.
    Step {
        label: Option<Label<'a>>,
        outcomes: Vec<Outcome<'a>>,
    },
    Break(Vec<Assignment<'a>>),
    Call(Name<'a>, Vec<Expression<'a>>),
    /// `first; second`.
    Sequence(BehaviourId, BehaviourId),
    /// A guard on the first step of a behaviour.
    When(Expression<'a>, BehaviourId),
    /// `invariant(e) P`, which holds until the first step of `P`.
    Invariant(Expression<'a>, BehaviourId),
    /// `invariant(e) { P }`, which holds in all the locations of `P`.
    BlockInvariant(Expression<'a>, BehaviourId),
    /// Hides labels from everything outside a behaviour.
    Restrict(Vec<Label<'a>>, BehaviourId),
    /// A choice among behaviours, made by the first step.
    Alt(Vec<BehaviourId>),
    /// Repeats a behaviour until it breaks.
    Loop(BehaviourId),
    /// Parallel composition.
    Par(Vec<BehaviourId>),
}

#[derive(Clone, Copy)]
pub struct Label<'a> {
    pub name: Name<'a>,
    pub direction: Direction,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// `a`: all the processes that use the action take it together.
    Shared,
    /// `a!`: sends a broadcast.
    Send,
    /// `a?`: receives one.
    Receive,
}

/// `:weight: {= assignments =}; then`.
pub struct Outcome<'a> {
    pub weight: Option<Expression<'a>>,
    pub assignments: Vec<Assignment<'a>>,
    pub then: Option<BehaviourId>,
}

pub struct Assignment<'a> {
    pub variable: Name<'a>,
    pub value: Expression<'a>,
}

/// Tokens in postfix order (reverse Polish notation), so that a long expression needs no recursion.
#[derive(Clone)]
pub struct Expression<'a> {
    pub tokens: Vec<(Token<'a>, Span)>,
}

#[derive(Clone, Copy)]
pub enum Token<'a> {
    Literal(f64, Type),
    Name(&'a str),
    /// An operator, and the number of operands that it is written with.
    Apply(Operator, usize),
    /// `der(name)`.
    Derivative(&'a str),
}
