//! A Modest file as written. Behaviours and processes live in lists, and refer to each other by index.

use crate::diagnostic::Span;
use crate::reference::typed::{Operator, Type};

pub struct File<'a> {
    /// The last one is the file itself, with its top-level behaviour.
    pub processes: Vec<Process<'a>>,
    pub behaviours: Vec<Behaviour<'a>>,
}

#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

pub struct Process<'a> {
    pub name: Name<'a>,
    /// The first declarations are the parameters.
    pub parameters: usize,
    pub declarations: Vec<Declaration<'a>>,
    pub body: usize,
}

pub enum Declaration<'a> {
    Process(usize),
    Action {
        name: Name<'a>,
        is_broadcast: bool,
    },
    Value {
        name: Name<'a>,
        kind: Kind<'a>,
        value: Option<Expression<'a>>,
        is_constant: bool,
    },
    Derivative(Name<'a>, Expression<'a>),
    /// No query means a property of another kind.
    Property(Name<'a>, Option<Box<Query<'a>>>),
}

#[derive(Clone)]
pub struct Kind<'a> {
    pub name: Name<'a>,
    pub range: Option<Box<[Expression<'a>; 2]>>,
}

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
    Step {
        label: Option<Label<'a>>,
        outcomes: Vec<Outcome<'a>>,
    },
    Break(Vec<(Name<'a>, Expression<'a>)>),
    Call(Name<'a>, Vec<Expression<'a>>),
    /// One behaviour, then another.
    Then(usize, usize),
    When(Expression<'a>, usize),
    /// Holds in the first location of a behaviour.
    Invariant(Expression<'a>, usize),
    /// Holds in all its locations.
    Throughout(Expression<'a>, usize),
    Restrict(Vec<Label<'a>>, usize),
    Alt(Vec<usize>),
    /// Repeats a behaviour until it breaks.
    Loop(usize),
    Par(Vec<usize>),
}

#[derive(Clone, Copy)]
pub struct Label<'a> {
    pub name: Name<'a>,
    pub direction: Direction,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Shared,
    Send,
    Receive,
}

pub struct Outcome<'a> {
    pub weight: Option<Expression<'a>>,
    pub assignments: Vec<(Name<'a>, Expression<'a>)>,
    pub then: Option<usize>,
}

/// In postfix order, so that nothing about it recurses.
#[derive(Clone)]
pub struct Expression<'a>(pub Vec<(Token<'a>, Span)>);

#[derive(Clone, Copy)]
pub enum Token<'a> {
    Literal(f64, Type),
    Name(&'a str),
    /// With its number of operands.
    Apply(Operator, usize),
    Derivative(&'a str),
}
