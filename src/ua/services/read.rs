//! Read.

use std::time::Duration;

use opcua::types::{
    BinaryDecodable, DataValue, DateTime, ReadResponse, RequestHeader, StatusCode,
    TimestampsToReturn,
};

use super::call::valid_timestamps;
use super::{Call, Outcome};
use crate::hub;
use crate::tag::{Sample, Timestamp};
use crate::ua::space::{Reading, Selection, Selector, Stamper};
use crate::ua::transport::Answer;

#[derive(BinaryDecodable)]
pub(super) struct ReadRequest {
    _header: RequestHeader,
    max_age_ms: f64,
    timestamps: TimestampsToReturn,
    selectors: Option<Vec<Selector>>,
}

pub(super) async fn read(call: Call, request: ReadRequest) -> Outcome<Answer> {
    if request.max_age_ms < 0.0 || request.max_age_ms.is_nan() {
        return Err(StatusCode::BadMaxAgeInvalid);
    }
    let max_age =
        Duration::try_from_secs_f64(request.max_age_ms / 1_000.0).unwrap_or(Duration::MAX);
    let timestamps = valid_timestamps(request.timestamps)?;
    let selectors = call.operations(request.selectors)?;
    let nodes = call
        .resolve(selectors.iter().map(|selector| &selector.node_id))
        .await;
    let selections: Vec<_> = selectors
        .into_iter()
        .zip(nodes)
        .map(|(selector, node)| selector.select(node?))
        .collect();
    let tags: Vec<_> = selections
        .iter()
        .flatten()
        .filter_map(Selection::tag)
        .collect();
    let samples = hub::read(&tags, max_age, Some(call.deadline())).await;
    Ok(Box::new(move || {
        let results = Some(data_values(&call, &selections, samples, timestamps)?);
        Ok(ReadResponse {
            response_header: call.header(),
            results,
            diagnostic_infos: None,
        }
        .into())
    }))
}

/// `samples` are those of the selections that are tags' values, in order.
fn data_values(
    call: &Call,
    selections: &[Outcome<Selection>],
    samples: Vec<Sample>,
    timestamps: TimestampsToReturn,
) -> Outcome<Vec<DataValue>> {
    let now = Timestamp::now();
    let mut stamper = Stamper::at(DateTime::from(now.ticks()));
    let mut samples = samples.into_iter();
    let mut room = call.max_response_bytes;
    let mut results = Vec::with_capacity(selections.len());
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
        // Checked on the way, since a short request can name one long value many times.
        room = room
            .checked_sub(reading.content_len())
            .ok_or(StatusCode::BadResponseTooLarge)?;
        results.push(stamper.data_value(&reading, timestamps));
    }
    Ok(results)
}
