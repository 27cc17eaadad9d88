//! Write. Each value is answered with what became of it, and one answered Bad is never sent later.

use std::fmt::Display;

use opcua::types::{
    AttributeId, BinaryDecodable, DataValue, NodeId, RequestHeader, StatusCode, UAString, Variant,
    WriteResponse,
};
use tokio::time::timeout_at;

use super::{ServiceCall, ServiceResult, built};
use crate::hub::{ClientWrite, Tag, User, Write, WriteError};
use crate::security::Role;
use crate::tag::{DataType, TagType, Timestamp, Value};
use crate::ua::space::{IndexRange, Node, value_of};
use crate::ua::transport::ResponseBuilder;

/// A response without its statuses is shorter than this.
const RESPONSE_OVERHEAD: usize = 40;

#[derive(BinaryDecodable)]
pub(super) struct WriteRequest {
    _header: RequestHeader,
    values: Option<Vec<WriteValue>>,
}

/// With the library's, one invalid index range would fail the whole request.
#[derive(BinaryDecodable)]
struct WriteValue {
    node_id: NodeId,
    attribute_id: u32,
    index_range: UAString,
    value: DataValue,
}

pub(super) async fn write(
    call: ServiceCall,
    request: WriteRequest,
) -> ServiceResult<ResponseBuilder> {
    let values = values_of(&call, request).inspect_err(|status| {
        let user = call.identity.label();
        call.shared
            .audit
            .refused_write(&user, call.connection.peer, *status);
    })?;
    let results = write_values(&call, &values).await;
    if results
        .iter()
        .all(|status| *status == StatusCode::BadRequestCancelledByClient)
    {
        return Err(StatusCode::BadRequestCancelledByClient);
    }
    built(WriteResponse {
        response_header: call.header(),
        results: Some(results),
        diagnostic_infos: None,
    })
}

fn values_of(call: &ServiceCall, request: WriteRequest) -> ServiceResult<Vec<WriteValue>> {
    let values = call.operations(request.values)?;
    // Found out afterwards, this would report as failed what had been done.
    if RESPONSE_OVERHEAD + 4 * values.len() > call.max_response_bytes {
        return Err(StatusCode::BadResponseTooLarge);
    }
    Ok(values)
}

async fn write_values(call: &ServiceCall, values: &[WriteValue]) -> Vec<StatusCode> {
    let found = call
        .cancelled
        .run_until_cancelled(await_turn(call, values))
        .await;
    let (turn, nodes) = match found.unwrap_or_else(|| Err(call.why_cancelled())) {
        Ok(found) => found,
        Err(status) => return user(call, Some(call.role)).reject(values, &WriteError::of(status)),
    };
    // The right may have been taken away during the wait.
    let user = user(call, call.shared.role_of(&call.identity));
    let tags = values.iter().zip(nodes).map(|(value, node)| {
        node.and_then(|node| value.tag(call, node))
            .map_err(WriteError::of)
    });
    let mut writes = user.write(values, tags);
    let queue = || writes.queue(call.write_deadline());
    call.session
        .in_flight
        .lock()
        .queue_writes(call.number, queue);
    drop(turn);
    writes
        .finish(&call.cancelled, || call.why_cancelled())
        .await
}

/// Waits for the session's earlier writes to the same devices to be queued, and for any dynamic
/// address to be validated. Later writes wait until the first part of the result is dropped.
async fn await_turn(
    call: &ServiceCall,
    values: &[WriteValue],
) -> ServiceResult<(impl Send + use<>, Vec<ServiceResult<Node>>)> {
    let ids = values.iter().map(|value| &value.node_id);
    let (providers, nodes) = (call.shared.space)
        .resolve_with(ids, call.deadline(), |found| found.provider_ids().collect());
    let turn = timeout_at(call.deadline(), call.session.write_order.turn(providers)).await;
    Ok((turn.map_err(|_| StatusCode::BadTimeout)?, nodes.await))
}

fn user(call: &ServiceCall, role: Option<Role>) -> User<'_> {
    User {
        label: format!("{} from {}", call.identity.label(), call.connection.peer),
        role,
        log: &call.shared.audit.writes,
    }
}

impl WriteValue {
    /// Nothing but the value of a tag can be written.
    fn tag(&self, call: &ServiceCall, node: Node) -> ServiceResult<Tag> {
        let attribute = AttributeId::from_u32(self.attribute_id)
            .map_err(|_| StatusCode::BadAttributeIdInvalid)?;
        match (node, attribute) {
            (Node::Tag(tag), AttributeId::Value) => Ok(tag),
            (node, _) => (call.shared.space)
                .attribute(&node, attribute, call.role)
                .and(Err(StatusCode::BadNotWritable)),
        }
    }

    fn variant(&self) -> &Variant {
        self.value.value.as_ref().unwrap_or(&Variant::Empty)
    }
}

impl ClientWrite for WriteValue {
    type Code = StatusCode;

    fn target(&self) -> impl Display {
        std::fmt::from_fn(|f| match self.index_range.as_ref() {
            "" => self.node_id.fmt(f),
            range => write!(f, "{}[{range}]", self.node_id),
        })
    }

    fn value(&self) -> impl Display {
        std::fmt::from_fn(|f| match value_of(self.variant()) {
            Ok(value) => value.fmt(f),
            Err(_) => f.write_str("(not a tag's value)"),
        })
    }

    fn decode(&self, tag: Tag, tag_type: TagType) -> Result<Write, WriteError<StatusCode>> {
        // A device cannot be told a quality, and must not be given a value that has a bad one.
        if self.value.status.is_some_and(|status| !status.is_good()) {
            let reason = "only a value with the status Good can be written";
            return Err(WriteError::new(StatusCode::BadWriteNotSupported, reason));
        }
        let value = value_of(self.variant()).map_err(WriteError::of)?;
        let range = IndexRange::parse(self.index_range.as_ref())
            .map_err(|status| WriteError::new(status, "an index range must look like 2 or 0:3"))?;
        let write = match range {
            IndexRange::Whole => Write::new(tag, value),
            IndexRange::Span(first, last) => partial_write(tag, tag_type, value, first, last)?,
            IndexRange::Matrix => return Err(WriteError::of(StatusCode::BadIndexRangeNoData)),
        };
        let source_time = self.value.source_timestamp.filter(|time| !time.is_null());
        Ok(Write {
            source_time: source_time.and_then(|time| Timestamp::from_ticks(time.ticks())),
            ..write
        })
    }
}

fn partial_write(
    tag: Tag,
    tag_type: TagType,
    value: Value,
    first: u32,
    last: u32,
) -> Result<Write, WriteError<StatusCode>> {
    match (tag_type.element, tag_type.array_len) {
        (_, Some(len)) if last < len.get() => {}
        (DataType::String, None) => {
            let reason = "a String can only be written whole";
            return Err(WriteError::new(StatusCode::BadWriteNotSupported, reason));
        }
        _ => return Err(WriteError::of(StatusCode::BadIndexRangeNoData)),
    }
    let elements = match value {
        Value::Array(elements) => elements,
        scalar => vec![scalar].into(),
    };
    let (needed, given) = ((last - first) as usize + 1, elements.len());
    if given != needed {
        let reason = format!("the index range needs {needed} values, not {given}");
        return Err(WriteError::new(
            StatusCode::BadIndexRangeDataMismatch,
            reason,
        ));
    }
    Ok(Write {
        first_element: Some(first),
        ..Write::new(tag, Value::Array(elements))
    })
}
