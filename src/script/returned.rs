//! One tag that a handler returned.

use super::coerce::coerce;
use crate::tag::{DeclaredType, Sample, Status, TagType, Timestamp, Value};

/// Of a value that the log quotes.
const MAX_QUOTED_CHARS: usize = 80;

/// Its value is not yet converted to a tag's type.
#[derive(Debug, PartialEq)]
pub(crate) struct Returned {
    pub(super) target: Target,
    /// Good, Uncertain or Bad.
    pub(super) quality: Option<Status>,
    pub(super) value: Option<Result<Value, Status>>,
    /// Without one, the source time is the time of arrival.
    pub(super) source_time: Option<Timestamp>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Target {
    /// The pending tag at this place. The usual case, and it needs no string.
    Pending(usize),
    Named(Box<(String, Option<DeclaredType>)>),
}

impl Returned {
    /// The address and, if the profile gave one, the type. A pushed tag always has them.
    pub(crate) fn named(&self) -> Option<(&str, Option<DeclaredType>)> {
        match &self.target {
            Target::Named(named) => Some((&named.0, named.1)),
            Target::Pending(_) => None,
        }
    }

    /// Whether it was returned for the pending tag with this place and address.
    pub(crate) fn is_for(&self, place: usize, address: &str) -> bool {
        match &self.target {
            Target::Pending(own) => *own == place,
            Target::Named(named) => named.0 == address,
        }
    }

    /// `time` is when the bytes arrived.
    pub(crate) fn sample(&self, tag_type: TagType, time: Timestamp) -> Sample {
        let status = self.quality.unwrap_or(Status::Good);
        let coerced = match &self.value {
            Some(Ok(value)) if !status.is_bad() => coerce(tag_type, value),
            Some(Err(unfit)) if !status.is_bad() => Err(*unfit),
            _ => Err(Status::Bad),
        };
        let status = coerced.as_ref().err().copied().unwrap_or(status);
        Sample::new(coerced.ok(), status, time).with_source_time(self.source_time.unwrap_or(time))
    }

    /// The value as the log shows it.
    pub(crate) fn quoted_value(&self) -> Option<String> {
        let value = self.value.as_ref()?.as_ref().ok()?;
        let whole = value.to_string();
        let mut text: String = whole.chars().take(MAX_QUOTED_CHARS).collect();
        if text.len() < whole.len() {
            text.push('…');
        }
        Some(match value {
            Value::Text(_) => format!("\"{text}\""),
            _ => text,
        })
    }

    /// A tag that comes back with no value and no quality Bad says nothing about the device.
    pub(super) fn has_result(&self) -> bool {
        self.value.is_some() || self.quality == Some(Status::Bad)
    }
}
