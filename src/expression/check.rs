//! The type check. A Boolean and a Date count as numbers, so there are only two types.

use super::Error;
use super::tree::{Node, NodeKind, Operator};
use crate::tag::DataType;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Number,
    Text,
}

impl Type {
    fn of(data_type: DataType) -> Self {
        match data_type {
            DataType::String => Self::Text,
            _ => Self::Number,
        }
    }
}

pub(super) fn check(root: &Node, references: &[DataType], result: DataType) -> Result<(), Error> {
    let reason = || format!("the tag's `type` is {result}");
    Checker { references }.expect(root, Type::of(result), reason)
}

struct Checker<'a> {
    references: &'a [DataType],
}

impl Checker<'_> {
    fn type_of(&self, node: &Node) -> Result<Type, Error> {
        match &node.form {
            NodeKind::Number(_) | NodeKind::Truth(_) | NodeKind::Quality(_) => Ok(Type::Number),
            NodeKind::Text(_) => Ok(Type::Text),
            NodeKind::Tag(index) => Ok(Type::of(self.references[*index])),
            NodeKind::Negate(operand) => self.number_for("`-`", operand),
            NodeKind::Not(operand) => self.number_for("NOT", operand),
            NodeKind::Chain(first, rest) => self.chain(first, rest),
            NodeKind::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                self.number_for("the condition of IF", condition)?;
                let branch = self.type_of(then)?;
                let reason = || "both branches of IF must be alike".to_owned();
                self.expect(otherwise, branch, reason).map(|()| branch)
            }
            NodeKind::Call(function, arguments) => {
                for argument in arguments {
                    self.number_for(function.name(), argument)?;
                }
                Ok(Type::Number)
            }
        }
    }

    fn chain(&self, first: &Node, rest: &[(Operator, Node)]) -> Result<Type, Error> {
        let mut left = self.type_of(first)?;
        for (operator, right) in rest {
            let spelling = operator.spelling();
            if *operator == Operator::Add || operator.compares() {
                let reason = || format!("both sides of `{spelling}` must be alike");
                self.expect(right, left, reason)?;
            } else if left == Type::Text {
                return Err(mismatch(first, Type::Number, &takes_no_text(spelling)));
            } else {
                self.number_for(spelling, right)?;
            }
            if operator.compares() {
                left = Type::Number;
            }
        }
        Ok(left)
    }

    fn number_for(&self, operation: &str, node: &Node) -> Result<Type, Error> {
        self.expect(node, Type::Number, || takes_no_text(operation))?;
        Ok(Type::Number)
    }

    fn expect(&self, node: &Node, wanted: Type, reason: impl Fn() -> String) -> Result<(), Error> {
        if self.type_of(node)? == wanted {
            return Ok(());
        }
        Err(mismatch(node, wanted, &reason()))
    }
}

fn takes_no_text(operation: &str) -> String {
    format!("{operation} takes no strings")
}

fn mismatch(node: &Node, wanted: Type, reason: &str) -> Error {
    node.at.error(match wanted {
        Type::Number => format!("expected a number, not a string, since {reason}"),
        Type::Text => format!("expected a string or a String tag, not a number, since {reason}"),
    })
}
