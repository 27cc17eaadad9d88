//! Evaluation. Every number on the way is finite, or the whole result is Bad.

use std::borrow::Cow;
use std::cmp::Ordering;

use smallvec::SmallVec;

use super::Position;
use super::function::{Function, bit};
use super::tree::{Node, NodeKind, Operator};
use crate::tag::{DataType, Number, Sample, Status, Value};

pub(super) const MAX_TEXT_CHARS: usize = 4_096;

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum EvalError {
    /// The error is the other tag's, and is reported there.
    #[error("a tag that it reads is {0}")]
    BadTag(Status),
    #[error("the tag at {0} is not a finite number; check its device")]
    NotFinite(Position),
    #[error("the divisor at {0} is zero; guard the division with IF")]
    DivisionByZero(Position),
    #[error("{1} has no finite result for the operands at {0}; guard it with IF")]
    Undefined(Position, &'static str),
    #[error("the result {0:?} does not fit a {1}; choose a wider `type`")]
    DoesNotFit(f64, DataType),
    /// The type check rules this out, for as long as tags keep to their types.
    #[error("strings and numbers are mixed at {0}; correct the expression")]
    Mixed(Position),
}

impl EvalError {
    pub(crate) fn status(&self) -> Status {
        match self {
            Self::BadTag(status) => *status,
            Self::Mixed(_) => Status::TypeMismatch,
            _ => Status::OutOfRange,
        }
    }
}

pub(super) fn evaluate<'a>(
    root: &'a Node,
    sample_of: impl Fn(usize) -> &'a Sample,
    result: DataType,
) -> Result<(Value, Status), EvalError> {
    let mut evaluator = Evaluator {
        sample_of,
        status: Status::Good,
    };
    let value = if result == DataType::String {
        let EvalValue::Text(text) = evaluator.evaluate_node(root)? else {
            return Err(EvalError::Mixed(root.at));
        };
        Value::text(&text[..cut_at(&text)])
    } else {
        // Adding zero turns -0 into 0.
        let number = evaluator.number(root)? + 0.0;
        let fitted = result.coerce_number(Number::Real(number));
        fitted.map_err(|_| EvalError::DoesNotFit(number, result))?
    };
    Ok((value, evaluator.status))
}

enum EvalValue<'a> {
    Number(f64),
    /// The word TRUE or FALSE. Beside `==`, TRUE stands for any number but zero.
    Truth(bool),
    Text(Cow<'a, str>),
}

impl EvalValue<'_> {
    fn number(&self, at: Position) -> Result<f64, EvalError> {
        match self {
            Self::Number(number) => Ok(*number),
            Self::Truth(truth) => Ok(f64::from(*truth)),
            Self::Text(_) => Err(EvalError::Mixed(at)),
        }
    }
}

struct Evaluator<F> {
    sample_of: F,
    /// Uncertain once the value of an Uncertain tag has been used.
    status: Status,
}

impl<'a, F: Fn(usize) -> &'a Sample> Evaluator<F> {
    fn evaluate_node(&mut self, node: &'a Node) -> Result<EvalValue<'a>, EvalError> {
        let number = match &node.form {
            NodeKind::Number(number) => *number,
            NodeKind::Truth(truth) => return Ok(EvalValue::Truth(*truth)),
            NodeKind::Text(text) => return Ok(EvalValue::Text(Cow::Borrowed(text))),
            NodeKind::Tag(index) => return from_tag_value(self.value(*index)?, node.at),
            NodeKind::Quality(index) => f64::from((self.sample_of)(*index).status == Status::Good),
            NodeKind::Negate(operand) => -self.number(operand)?,
            NodeKind::Not(operand) => f64::from(self.number(operand)? == 0.0),
            NodeKind::Chain(first, rest) => return self.chain(first, rest),
            NodeKind::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let holds = self.number(condition)? != 0.0;
                return self.evaluate_node(if holds { then } else { otherwise });
            }
            NodeKind::Call(function, arguments) => {
                let result = self.call(*function, arguments)?;
                result.ok_or_else(|| EvalError::Undefined(node.at, function.name()))?
            }
        };
        Ok(EvalValue::Number(number))
    }

    /// AND and OR evaluate both sides, so that a Bad tag on either makes the result Bad.
    fn chain(
        &mut self,
        first: &'a Node,
        rest: &'a [(Operator, Node)],
    ) -> Result<EvalValue<'a>, EvalError> {
        let mut left = self.evaluate_node(first)?;
        for (operator, right) in rest {
            left = combine(left, *operator, self.evaluate_node(right)?, right.at)?;
        }
        Ok(left)
    }

    fn call(
        &mut self,
        function: Function,
        arguments: &'a [Node],
    ) -> Result<Option<f64>, EvalError> {
        // Straight from the tag, since a Double would lose the low bits of a 64-bit one.
        if let (Function::Bit, [value, index]) = (function, arguments)
            && let NodeKind::Tag(reference) = value.form
            && let Some(Number::Whole(whole)) = self.value(reference)?.number()
        {
            return Ok(bit(whole, self.number(index)?));
        }
        let numbers = arguments.iter().map(|argument| self.number(argument));
        let numbers: SmallVec<[f64; 4]> = numbers.collect::<Result<_, _>>()?;
        Ok(function.apply(&numbers))
    }

    fn number(&mut self, node: &'a Node) -> Result<f64, EvalError> {
        self.evaluate_node(node)?.number(node.at)
    }

    fn value(&mut self, reference: usize) -> Result<&'a Value, EvalError> {
        let sample = (self.sample_of)(reference);
        if sample.status == Status::Uncertain {
            self.status = Status::Uncertain;
        }
        match &sample.value {
            _ if sample.status.is_bad() => Err(EvalError::BadTag(sample.status)),
            value => value.as_ref().ok_or(EvalError::BadTag(Status::Bad)),
        }
    }
}

fn from_tag_value(value: &Value, at: Position) -> Result<EvalValue<'_>, EvalError> {
    let number = match value {
        Value::Text(text) => return Ok(EvalValue::Text(Cow::Borrowed(text))),
        Value::Bool(flag) => f64::from(*flag),
        Value::Date(date) => date.to_utc().timestamp_millis() as f64,
        _ => value.number().ok_or(EvalError::Mixed(at))?.to_f64(),
    };
    let finite = number.is_finite().then_some(EvalValue::Number(number));
    finite.ok_or(EvalError::NotFinite(at))
}

/// `at` is the place of the right operand.
fn combine<'a>(
    left: EvalValue<'a>,
    operator: Operator,
    right: EvalValue<'a>,
    at: Position,
) -> Result<EvalValue<'a>, EvalError> {
    let is_equality = matches!(operator, Operator::Equal | Operator::NotEqual);
    let ordering = match (left, right) {
        (EvalValue::Text(left), EvalValue::Text(right)) if operator == Operator::Add => {
            let mut joined = left.into_owned() + &right;
            joined.truncate(cut_at(&joined));
            return Ok(EvalValue::Text(joined.into()));
        }
        (EvalValue::Text(left), EvalValue::Text(right)) => left.cmp(&right),
        (EvalValue::Truth(truth), other) | (other, EvalValue::Truth(truth)) if is_equality => {
            truth.cmp(&(other.number(at)? != 0.0))
        }
        (left, right) => {
            return calculate(left.number(at)?, operator, right.number(at)?, at)
                .map(EvalValue::Number);
        }
    };
    compare(ordering, operator, at).map(EvalValue::Number)
}

fn calculate(left: f64, operator: Operator, right: f64, at: Position) -> Result<f64, EvalError> {
    let result = match operator {
        Operator::Or => f64::from(left != 0.0 || right != 0.0),
        Operator::And => f64::from(left != 0.0 && right != 0.0),
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide | Operator::Remainder if right == 0.0 => {
            return Err(EvalError::DivisionByZero(at));
        }
        Operator::Divide => left / right,
        Operator::Remainder => left % right,
        _ => compare(
            left.partial_cmp(&right).unwrap_or(Ordering::Equal),
            operator,
            at,
        )?,
    };
    let finite = result.is_finite().then_some(result);
    finite.ok_or_else(|| EvalError::Undefined(at, operator.spelling()))
}

fn compare(ordering: Ordering, operator: Operator, at: Position) -> Result<f64, EvalError> {
    Ok(f64::from(match operator {
        Operator::Equal => ordering.is_eq(),
        Operator::NotEqual => ordering.is_ne(),
        Operator::Less => ordering.is_lt(),
        Operator::LessOrEqual => ordering.is_le(),
        Operator::Greater => ordering.is_gt(),
        Operator::GreaterOrEqual => ordering.is_ge(),
        _ => return Err(EvalError::Mixed(at)),
    }))
}

/// The length in bytes of as much of `text` as a result may hold.
fn cut_at(text: &str) -> usize {
    let first_over = text.char_indices().nth(MAX_TEXT_CHARS);
    first_over.map_or(text.len(), |(index, _)| index)
}
