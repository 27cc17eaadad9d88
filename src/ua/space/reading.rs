//! A DataValue in half the room, for holding in queues until it is sent.

use std::sync::Arc;

use opcua::types::{BinaryEncodable, StatusCode, Variant};

use super::status_code;
use super::value::{encoded_len, scalar_of};
use crate::tag::{Sample, Timestamp, Value};
use crate::ua::transport::encoding_context;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::ua) struct Reading {
    pub content: Content,
    pub status: StatusCode,
    pub source_time: Timestamp,
    pub server_time: Timestamp,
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
            source_time: sample.source_time,
            server_time: sample.server_time,
            overflowed: false,
        }
    }

    pub(in crate::ua) fn of_attribute(attribute: Variant, time: Timestamp) -> Self {
        let content =
            scalar_of(&attribute).map_or_else(|_| Content::Other(attribute.into()), Content::Value);
        Self {
            content,
            status: StatusCode::Good,
            source_time: time,
            server_time: time,
            overflowed: false,
        }
    }

    pub(in crate::ua) fn bad(status: StatusCode, time: Timestamp) -> Self {
        Self {
            content: Content::Nothing,
            status,
            source_time: time,
            server_time: time,
            overflowed: false,
        }
    }

    /// The same moment, with a Bad status in place of the value.
    pub(in crate::ua) fn with_bad_status(&self, status: StatusCode) -> Self {
        Self {
            content: Content::Nothing,
            status,
            ..*self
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
