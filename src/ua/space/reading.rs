//! A DataValue in a third of the room, for holding in queues until it is sent.

use std::sync::Arc;

use opcua::types::{BinaryEncodable, DataValue, DateTime, StatusCode, TimestampsToReturn, Variant};

use super::status_code;
use super::value::{encoded_len, scalar_of, variant_of};
use crate::tag::{Sample, Timestamp, Value};
use crate::ua::transport::encoding_context;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::ua) struct Reading {
    pub content: Content,
    pub status: StatusCode,
    pub time: Timestamp,
    /// A queue lost values next to this one.
    pub overflowed: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::ua) enum Content {
    Nothing,
    Value(Value),
    /// What no tag can hold, such as a structure.
    Other(Arc<Variant>),
}

impl Reading {
    pub(in crate::ua) fn of_sample(sample: Sample) -> Self {
        let content = sample.value.map_or(Content::Nothing, Content::Value);
        Self {
            content,
            status: status_code(sample.status),
            time: sample.time,
            overflowed: false,
        }
    }

    pub(in crate::ua) fn of_attribute(attribute: Variant, time: Timestamp) -> Self {
        let content =
            scalar_of(&attribute).map_or_else(|_| Content::Other(attribute.into()), Content::Value);
        Self {
            content,
            status: StatusCode::Good,
            time,
            overflowed: false,
        }
    }

    pub(in crate::ua) fn bad(status: StatusCode, time: Timestamp) -> Self {
        Self {
            content: Content::Nothing,
            status,
            time,
            overflowed: false,
        }
    }

    /// The bytes that the content takes in a message.
    pub(in crate::ua) fn content_len(&self) -> usize {
        match &self.content {
            Content::Nothing => 0,
            Content::Value(value) => 1 + encoded_len(value),
            Content::Other(variant) => variant.byte_len(&encoding_context()),
        }
    }
}

/// Makes DataValues. It remembers the last time that it converted, since a batch shares one.
#[derive(Default)]
pub(in crate::ua) struct Stamper {
    /// Without one, a value's server timestamp is the time at which it arrived.
    server_time: Option<DateTime>,
    last: Option<(Timestamp, DateTime)>,
}

impl Stamper {
    pub(in crate::ua) fn at(server_time: DateTime) -> Self {
        Self {
            server_time: Some(server_time),
            last: None,
        }
    }

    pub(in crate::ua) fn data_value(
        &mut self,
        reading: &Reading,
        timestamps: TimestampsToReturn,
    ) -> DataValue {
        use TimestampsToReturn::{Both, Server, Source};

        self.last.take_if(|(time, _)| *time != reading.time);
        let (_, time) = *self
            .last
            .get_or_insert_with(|| (reading.time, reading.time.ticks().into()));
        let status = match reading.overflowed {
            true => reading
                .status
                .set_info_type(opcua::types::StatusCodeInfoType::DataValue)
                .set_overflow(true),
            false => reading.status,
        };
        DataValue {
            value: match &reading.content {
                Content::Nothing => None,
                Content::Value(value) => Some(variant_of(value)),
                Content::Other(variant) => Some(Variant::clone(variant)),
            },
            // An absent status means Good.
            status: (status != StatusCode::Good).then_some(status),
            source_timestamp: matches!(timestamps, Source | Both).then_some(time),
            server_timestamp: matches!(timestamps, Server | Both)
                .then(|| self.server_time.unwrap_or(time)),
            source_picoseconds: None,
            server_picoseconds: None,
        }
    }
}
