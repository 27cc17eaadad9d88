//! Part of an array or of a text.

use opcua::types::{NumericRange, StatusCode, Variant};

use super::{Content, Reading};
use crate::tag::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::ua) enum IndexRange {
    Whole,
    /// Both ends included.
    Span(u32, u32),
    /// Of several dimensions, which no value here has.
    Matrix,
}

impl IndexRange {
    pub(in crate::ua) fn parse(text: &str) -> Result<Self, StatusCode> {
        if text.is_empty() {
            return Ok(Self::Whole);
        }
        Ok(
            match text.parse().map_err(|_| StatusCode::BadIndexRangeInvalid)? {
                NumericRange::None => Self::Whole,
                NumericRange::Index(index) => Self::Span(index, index),
                NumericRange::Range(first, last) => Self::Span(first, last),
                NumericRange::MultipleRanges(_) => Self::Matrix,
            },
        )
    }

    /// A range that runs past the end gives what there is. A Bad reading stays as it is.
    #[inline]
    pub(in crate::ua) fn cut(self, reading: Reading) -> Reading {
        match self {
            Self::Whole => reading,
            _ if reading.status.is_bad() => reading,
            _ => self.cut_good(&reading),
        }
    }

    fn cut_good(self, reading: &Reading) -> Reading {
        let part = match self {
            Self::Span(first, last) => part_of(&reading.content, first, last),
            Self::Whole | Self::Matrix => None,
        };
        match part {
            Some(content) => Reading {
                content,
                ..*reading
            },
            None => reading.with_bad_status(StatusCode::BadIndexRangeNoData),
        }
    }
}

fn part_of(content: &Content, first: u32, last: u32) -> Option<Content> {
    let (skipped, len) = (first as usize, ((last - first) as usize).saturating_add(1));
    match content {
        Content::Value(Value::Array(elements)) => {
            let part: Vec<_> = elements.iter().skip(skipped).take(len).cloned().collect();
            (!part.is_empty()).then(|| Content::Value(Value::array(part)))
        }
        Content::Value(Value::Text(text)) => {
            let part: String = text.chars().skip(skipped).take(len).collect();
            (!part.is_empty()).then(|| Content::Value(Value::text(part)))
        }
        Content::Other(variant)
            if matches!(**variant, Variant::Array(_) | Variant::ByteString(_)) =>
        {
            let part = variant.range_of(&NumericRange::Range(first, last)).ok()?;
            Some(Content::Other(part.into()))
        }
        _ => None,
    }
}
