//! Read.

use std::time::Duration;

use opcua::types::{
    BinaryDecodable, BinaryEncodable, ObjectId, RequestHeader, StatusCode, TimestampsToReturn,
};

use super::call::valid_timestamps;
use super::{ServiceCall, ServiceResult};
use crate::hub;
use crate::tag::{Sample, Timestamp};
use crate::ua::space::{DataValueWriter, Reading, Selection, Selector};
use crate::ua::transport::{Enumeration, Request, Response, ResponseBuilder, encoding_context};

/// A number with one timestamp.
const USUAL_VALUE_BYTES: usize = 18;

pub(super) struct ReadRequest {
    max_age: Duration,
    timestamps: TimestampsToReturn,
    selections: Vec<ServiceResult<Selection>>,
    /// What is no configured node but may be an address, with its place among the selections.
    unknown: Vec<(usize, Selector)>,
}

#[derive(BinaryDecodable)]
struct Head {
    _header: RequestHeader,
    max_age_ms: f64,
    timestamps: Enumeration<TimestampsToReturn>,
    selector_count: i32,
}

impl ReadRequest {
    /// Each node is looked up as soon as it is decoded, which saves holding all their names.
    pub(super) fn decode(call: &ServiceCall, request: &Request) -> ServiceResult<Self> {
        let mut fields = request.fields()?;
        let head: Head = fields.take()?;
        if head.max_age_ms < 0.0 || head.max_age_ms.is_nan() {
            return Err(StatusCode::BadMaxAgeInvalid);
        }
        let max_age =
            Duration::try_from_secs_f64(head.max_age_ms / 1_000.0).unwrap_or(Duration::MAX);
        let timestamps = valid_timestamps(head.timestamps)?;
        let count = head.selector_count.try_into().unwrap_or(0);
        call.check_operations(count)?;
        let (mut selections, mut unknown) = (Vec::with_capacity(count), Vec::new());
        let find = call.shared.space.finder();
        for place in 0..count {
            let selector: Selector = fields.take_flat()?;
            match find(&selector.node_id) {
                Some(node) => selections.push(selector.select(node)),
                None => {
                    selections.push(Err(StatusCode::BadNodeIdUnknown));
                    unknown.push((place, selector));
                }
            }
        }
        Ok(Self {
            max_age,
            timestamps,
            selections,
            unknown,
        })
    }
}

pub(super) async fn read(
    call: ServiceCall,
    request: ReadRequest,
) -> ServiceResult<ResponseBuilder> {
    let ReadRequest {
        max_age,
        timestamps,
        mut selections,
        unknown,
    } = request;
    let nodes = call
        .resolve(unknown.iter().map(|(_, selector)| &selector.node_id))
        .await;
    for ((place, selector), node) in unknown.into_iter().zip(nodes) {
        selections[place] = node.and_then(|node| selector.select(node));
    }
    let tags: Vec<_> = selections
        .iter()
        .flatten()
        .filter_map(Selection::tag)
        .collect();
    let samples = hub::read(&tags, max_age, Some(call.deadline())).await;
    Ok(Box::new(move || {
        Ok(Response::Encoded {
            kind: ObjectId::ReadResponse_Encoding_DefaultBinary,
            rest: results(&call, &selections, samples, timestamps)?,
            header: call.header().into(),
        })
    }))
}

/// `samples` are those of the selections that are tags' values, in order.
fn results(
    call: &ServiceCall,
    selections: &[ServiceResult<Selection>],
    samples: Vec<Sample>,
    timestamps: TimestampsToReturn,
) -> ServiceResult<Vec<u8>> {
    let (now, context) = (Timestamp::now(), encoding_context());
    let mut values = DataValueWriter::new();
    let mut samples = samples.into_iter();
    let mut bytes = Vec::with_capacity(selections.len() * USUAL_VALUE_BYTES);
    (selections.len() as i32).encode(&mut bytes, &context)?;
    for selection in selections {
        let (reading, timestamps) = match selection {
            Ok(selection) => {
                let whole = match selection.tag().and_then(|_| samples.next()) {
                    Some(sample) => Reading::of_sample(sample),
                    None => call.shared.space.read_attribute(selection, call.role, now),
                };
                (selection.range.cut(whole), selection.timestamps(timestamps))
            }
            Err(status) => (Reading::bad(*status, now), TimestampsToReturn::Neither),
        };
        values.write(&reading, timestamps, &mut bytes)?;
        // Checked on the way, since a short request can name one long value many times.
        if bytes.len() > call.max_response_bytes {
            return Err(StatusCode::BadResponseTooLarge);
        }
    }
    let no_diagnostics = 0i32;
    no_diagnostics.encode(&mut bytes, &context)?;
    Ok(bytes)
}
