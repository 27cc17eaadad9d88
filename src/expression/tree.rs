//! A parsed expression.

use super::Position;
use super::function::Function;

/// A tag that an expression names, however many times.
#[derive(Debug, PartialEq)]
pub(crate) struct Reference {
    pub name: Box<str>,
    /// Where it is first named.
    pub at: Position,
}

#[derive(Debug, PartialEq)]
pub(super) struct Node {
    pub at: Position,
    pub form: NodeKind,
}

#[derive(Debug, PartialEq)]
pub(super) enum NodeKind {
    Number(f64),
    Truth(bool),
    Text(Box<str>),
    /// The index of a reference, as in `Quality`.
    Tag(usize),
    Quality(usize),
    Negate(Box<Node>),
    Not(Box<Node>),
    /// Applied from left to right. A list, so that a long sum does not make a deep tree.
    Chain(Box<Node>, Box<[(Operator, Node)]>),
    /// The condition and its two branches.
    If(Box<[Node; 3]>),
    Call(Function, Box<[Node]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    /// A spelling comes before any shorter one that it starts with.
    pub(super) const SPELLINGS: [(&str, Self); 14] = [
        ("OR", Self::Or),
        ("AND", Self::And),
        ("==", Self::Equal),
        ("!=", Self::NotEqual),
        ("<>", Self::NotEqual),
        ("<=", Self::LessOrEqual),
        (">=", Self::GreaterOrEqual),
        ("<", Self::Less),
        (">", Self::Greater),
        ("+", Self::Add),
        ("-", Self::Subtract),
        ("*", Self::Multiply),
        ("/", Self::Divide),
        ("%", Self::Remainder),
    ];

    /// A higher one binds more tightly.
    pub(super) fn precedence(self) -> u8 {
        match self {
            Self::Or => 1,
            Self::And => 2,
            Self::Equal | Self::NotEqual => 3,
            Self::Less | Self::LessOrEqual | Self::Greater | Self::GreaterOrEqual => 4,
            Self::Add | Self::Subtract => 5,
            Self::Multiply | Self::Divide | Self::Remainder => 6,
        }
    }

    pub(super) fn spelling(self) -> &'static str {
        let known = Self::SPELLINGS.iter().find(|(_, known)| *known == self);
        known.map_or("", |(spelling, _)| spelling)
    }

    pub(super) fn compares(self) -> bool {
        (Self::Equal.precedence()..=Self::Less.precedence()).contains(&self.precedence())
    }
}
