//! What a model says, before anything is evaluated. All three formats are read into this tree.

use super::series::SeriesField;
use crate::diagnostic::Span;
use crate::model::Relation;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Param(Field),
    Let(Field),
    Horizon(Expression),
    Include(Name),
    Series(SeriesBlock),
    Start(MissionStart),
    Storage(StorageBlock),
    Policy(Name),
    Profile(StepsBlock),
    Device(StepsBlock),
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Name,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub struct SeriesBlock {
    pub name: Name,
    pub path: Name,
    pub settings: Vec<SeriesField>,
    /// All its fields could be parsed.
    pub is_complete: bool,
}

/// The top-level `start`.
#[derive(Clone, Debug)]
pub struct MissionStart {
    pub rule: StartRule,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StartRule {
    Date(Name),
    /// This long after the calendar begins.
    After(Expression),
    Random,
    Every(Expression),
}

#[derive(Clone, Debug)]
pub struct StorageBlock {
    pub kind: Name,
    pub name: Option<Name>,
    pub fields: Vec<Field>,
    pub variables: Vec<VariableDeclaration>,
    pub derivatives: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct VariableDeclaration {
    pub name: Name,
    pub initial: Expression,
    pub bounds: Option<[Expression; 2]>,
}

#[derive(Clone, Debug)]
pub struct StepsBlock {
    pub name: Name,
    /// The value of each `start` given.
    pub starts: Vec<Name>,
    pub items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub enum Item {
    Step {
        demand: Demand,
        duration: Option<Expression>,
        until: Option<Box<Condition>>,
        span: Span,
    },
    /// No count means `forever`.
    Repeat {
        count: Option<Expression>,
        body: Vec<Item>,
        span: Span,
    },
    Let(Field),
    /// An `if` with each `else if`, and then its `else`.
    If {
        cases: Vec<(Condition, Vec<Item>)>,
        otherwise: Vec<Item>,
        span: Span,
    },
    /// Each branch after its chance, and then the `else`.
    Choose {
        branches: Vec<(Expression, Vec<Item>)>,
        otherwise: Vec<Item>,
        span: Span,
    },
    Mode {
        name: Name,
        body: Vec<Item>,
    },
    Goto(Name),
    Stop(Span),
}

impl Item {
    pub fn span(&self) -> Span {
        match self {
            Self::Step { span, .. }
            | Self::Repeat { span, .. }
            | Self::If { span, .. }
            | Self::Choose { span, .. }
            | Self::Stop(span) => *span,
            Self::Let(Field { name, .. }) | Self::Mode { name, .. } | Self::Goto(name) => name.span,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Condition {
    Compare {
        left: Expression,
        relation: Relation,
        right: Expression,
    },
    InMode {
        device: Name,
        mode: Name,
    },
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

#[derive(Clone, Debug)]
pub enum Demand {
    Draw(Expression),
    Feed(Expression),
    /// The paper's form, in which negative power drains.
    Signed(Expression),
    Idle,
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Form {
    Number(f64),
    Name(String),
    Call(Box<Call>),
    Negated(Box<Expression>),
    WithUnits(Box<Expression>, Vec<Name>),
    /// Operations of one precedence, applied from left to right.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub name: Name,
    pub arguments: Vec<(Option<Name>, Expression)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}
