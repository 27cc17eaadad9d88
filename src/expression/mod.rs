//! The language of Derived tags: parsed once, type-checked against its tags, evaluated often.

mod check;
mod error;
mod eval;
mod function;
mod lexer;
mod parser;
mod rename;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use self::error::{Error, Position};
pub(crate) use self::eval::EvalError;
pub(crate) use self::rename::rename_tags;
use self::tree::Node;
pub(crate) use self::tree::Reference;
use crate::tag::{DataType, Sample, Status, Value};

#[derive(Debug, PartialEq)]
pub(crate) struct Expression {
    root: Node,
    references: Box<[Reference]>,
}

impl Expression {
    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        let (root, references) = parser::parse(text)?;
        Ok(Self { root, references })
    }

    /// The other methods know each tag by its index here.
    pub(crate) fn references(&self) -> &[Reference] {
        &self.references
    }

    /// Checks that text and numbers are kept apart, and that the result suits the type `result`.
    pub(crate) fn check(&self, references: &[DataType], result: DataType) -> Result<(), Error> {
        check::check(&self.root, references, result)
    }

    /// Gives a value of the type `result`, which is Good or Uncertain.
    pub(crate) fn evaluate<'a>(
        &'a self,
        sample_of: impl Fn(usize) -> &'a Sample,
        result: DataType,
    ) -> Result<(Value, Status), EvalError> {
        eval::evaluate(&self.root, sample_of, result)
    }
}
