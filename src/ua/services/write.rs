//! Write. Each value is answered with what became of it, and one answered Bad is never sent later.

use std::fmt::Display;

use opcua::types::{
    AttributeId, BinaryDecodable, DataValue, NodeId, RequestHeader, StatusCode, UAString, Variant,
    WriteResponse,
};
use tokio::time::timeout_at;

use super::{Call, Outcome, built};
use crate::hub::{self, PendingWrites, Tag, Write};
use crate::tag::{DataType, Status, Timestamp, Value};
use crate::ua::space::{IndexRange, Node, status_code, value_of};
use crate::ua::transport::Answer;

/// A response without its statuses is shorter than this.
const RESPONSE_OVERHEAD: usize = 40;

#[derive(BinaryDecodable)]
pub(super) struct WriteRequest {
    _header: RequestHeader,
    values: Option<Vec<WriteValue>>,
}

/// With the library's, one faulty index range would fail the whole request.
#[derive(BinaryDecodable)]
struct WriteValue {
    node_id: NodeId,
    attribute_id: u32,
    index_range: UAString,
    value: DataValue,
}

/// The writes of one request, once they are in the hub's hands.
struct Queued {
    /// For each value; `None` for one that was queued.
    refusals: Vec<Option<StatusCode>>,
    pending: PendingWrites,
}

pub(super) async fn write(call: Call, request: WriteRequest) -> Outcome<Answer> {
    let values = values_of(&call, request).inspect_err(|status| {
        let user = call.identity.label();
        call.shared
            .audit
            .refused_write(&user, call.link.peer, *status);
    })?;
    let queued = call
        .cancelled
        .run_until_cancelled(queue(&call, &values))
        .await;
    let results = match queued.unwrap_or_else(|| Err(call.why_cancelled())) {
        Ok(queued) => queued.results(&call).await,
        Err(status) => vec![status; values.len()],
    };
    log(&call, &values, &results);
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

fn values_of(call: &Call, request: WriteRequest) -> Outcome<Vec<WriteValue>> {
    let values = call.operations(request.values)?;
    // Found out afterwards, this would report as failed what had been done.
    if RESPONSE_OVERHEAD + 4 * values.len() > call.max_response_bytes {
        return Err(StatusCode::BadResponseTooLarge);
    }
    Ok(values)
}

/// Waits for the session's earlier writes to the same devices to be queued, and for any dynamic
/// address to be judged.
async fn queue(call: &Call, values: &[WriteValue]) -> Outcome<Queued> {
    let ids = values.iter().map(|value| &value.node_id);
    let (providers, nodes) = (call.shared.space)
        .resolve_with(ids, call.deadline(), |found| found.provider_ids().collect());
    let turn = timeout_at(call.deadline(), call.session.write_order.turn(providers)).await;
    let _turn = turn.map_err(|_| StatusCode::BadTimeout)?;
    let nodes = nodes.await;
    // The right may have been taken away during the wait.
    let may_write = call
        .shared
        .role_of(&call.identity)
        .is_some_and(|role| role.may_write());
    let mut writes = Vec::with_capacity(values.len());
    let admit = |(value, node): (&WriteValue, Outcome<Node>)| {
        node.and_then(|node| value.check(call, node, may_write))
            .map(|write| writes.push(write))
            .err()
    };
    let refusals = values.iter().zip(nodes).map(admit).collect();
    let queue = || hub::write(&writes, Some(call.write_deadline()));
    let pending = call
        .session
        .in_flight
        .lock()
        .queue_writes(call.number, queue);
    Ok(Queued {
        refusals,
        pending: pending.ok_or_else(|| call.why_cancelled())?,
    })
}

impl Queued {
    /// On cancellation, what has not begun is withdrawn, and what has is waited for.
    async fn results(self, call: &Call) -> Vec<StatusCode> {
        let results = match call
            .cancelled
            .run_until_cancelled(self.pending.results())
            .await
        {
            Some(results) => results,
            None => {
                self.pending.withdraw();
                self.pending.results().await
            }
        };
        let mut results = results.into_iter().map(|status| match status {
            Status::RequestCancelledByClient => call.why_cancelled(),
            other => status_code(other),
        });
        self.refusals
            .into_iter()
            .filter_map(|refusal| refusal.or_else(|| results.next()))
            .collect()
    }
}

impl WriteValue {
    fn check(&self, call: &Call, node: Node, may_write: bool) -> Outcome<Write> {
        let attribute = AttributeId::from_u32(self.attribute_id)
            .map_err(|_| StatusCode::BadAttributeIdInvalid)?;
        let tag = match (node, attribute) {
            (Node::Tag(tag), AttributeId::Value) => tag,
            (node, _) => {
                return call
                    .shared
                    .space
                    .attribute(&node, attribute, call.role)
                    .and(Err(StatusCode::BadNotWritable));
            }
        };
        if !may_write {
            return Err(StatusCode::BadUserAccessDenied);
        }
        match tag.info() {
            info if info.tag_type.is_none() => return Err(StatusCode::BadConfigurationError),
            info if !info.writable => return Err(StatusCode::BadNotWritable),
            _ => {}
        }
        // A device cannot be told a quality, and must not be given a value that has a bad one.
        if self.value.status.is_some_and(|status| !status.is_good()) {
            return Err(StatusCode::BadWriteNotSupported);
        }
        let value = value_of(self.variant())?;
        let write = match IndexRange::parse(self.index_range.as_ref())? {
            IndexRange::Whole => Write::new(tag, value),
            IndexRange::Span(first, last) => partial_write(tag, value, first, last)?,
            IndexRange::Matrix => return Err(StatusCode::BadIndexRangeNoData),
        };
        let source_time = self.value.source_timestamp.filter(|time| !time.is_null());
        Ok(Write {
            source_time: source_time.and_then(|time| Timestamp::from_ticks(time.ticks())),
            ..write
        })
    }

    fn variant(&self) -> &Variant {
        self.value.value.as_ref().unwrap_or(&Variant::Empty)
    }
}

fn partial_write(tag: Tag, value: Value, first: u32, last: u32) -> Outcome<Write> {
    match tag
        .info()
        .tag_type
        .map(|tag_type| (tag_type.element, tag_type.array_len))
    {
        Some((_, Some(len))) if last < len.get() => {}
        Some((DataType::String, None)) => return Err(StatusCode::BadWriteNotSupported),
        _ => return Err(StatusCode::BadIndexRangeNoData),
    }
    let elements = match value {
        Value::Array(elements) => elements,
        scalar => vec![scalar].into(),
    };
    if elements.len() != (last - first) as usize + 1 {
        return Err(StatusCode::BadIndexRangeDataMismatch);
    }
    Ok(Write {
        first_element: Some(first),
        ..Write::new(tag, Value::Array(elements))
    })
}

fn log(call: &Call, values: &[WriteValue], results: &[StatusCode]) {
    let user = call.identity.label();
    for (write, status) in values.iter().zip(results) {
        let value = value_of(write.variant());
        let value = value
            .as_ref()
            .map_or(&"(not a tag's value)" as &dyn Display, |value| value);
        let node = std::fmt::from_fn(|f| match write.index_range.as_ref() {
            "" => write.node_id.fmt(f),
            range => write!(f, "{}[{range}]", write.node_id),
        });
        call.shared.audit.write(
            &user,
            call.link.peer,
            &node,
            value,
            *status,
            call.role.may_write(),
        );
    }
}
