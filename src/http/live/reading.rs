//! What reads, writes and watches have in common: finding tags, and the result for each.

use std::time::Duration;

use serde::Serialize;
use tokio::time::Instant;

use super::value::AsJson;
use crate::http::ApiError;
use crate::hub::{Hub, Tag};
use crate::tag::{Sample, Status};

const MAX_TAGS: usize = 10_000;
const DEFAULT_TIMEOUT_MS: u32 = 10_000;

#[derive(Serialize)]
pub(super) struct TagResult<'a> {
    /// As the request spelled it.
    tag: &'a str,
    status: String,
    reason: Option<&'static str>,
}

#[derive(Serialize)]
pub(super) struct Reading<'a> {
    #[serde(flatten)]
    result: TagResult<'a>,
    value: Option<AsJson<'a>>,
    time: String,
}

impl<'a> TagResult<'a> {
    pub(super) fn new(tag: &'a str, status: Status) -> Self {
        Self {
            tag,
            status: status.to_string(),
            reason: reason_for(status),
        }
    }
}

impl<'a> Reading<'a> {
    pub(super) fn new(tag: &'a str, sample: &'a Sample) -> Self {
        Self {
            result: TagResult::new(tag, sample.status),
            value: sample.value.as_ref().map(AsJson),
            time: sample.source_time.to_string(),
        }
    }
}

pub(super) fn check_count(tags: usize) -> Result<(), ApiError> {
    match tags {
        1..=MAX_TAGS => Ok(()),
        _ => Err(ApiError::bad_request(format!(
            "a request names 1 to {MAX_TAGS} tags, not {tags}"
        ))),
    }
}

/// The hub sets the upper limit.
pub(super) fn deadline_in(timeout_ms: Option<u32>) -> Instant {
    Instant::now() + Duration::from_millis(timeout_ms.unwrap_or(DEFAULT_TIMEOUT_MS).into())
}

/// One result for each name, in order.
pub(super) async fn find_tags(
    hub: &Hub,
    names: &[&str],
    deadline: Instant,
) -> Vec<Result<Tag, Status>> {
    let resolution = hub.resolve(names.iter().copied());
    let nodes = resolution.nodes(Some(deadline)).await;
    nodes.into_iter().map(|node| node?.into_tag()).collect()
}

/// The event log has the details.
fn reason_for(status: Status) -> Option<&'static str> {
    Some(match status {
        Status::Good => return None,
        Status::Uncertain => "the source is not sure of the value",
        Status::Bad => "the source gave no good value",
        Status::WaitingForInitialData => "no value yet",
        Status::NotConnected => "not connected",
        Status::NoCommunication => "no reply from the device",
        Status::DeviceFailure => "the device or its profile refused",
        Status::InternalError => "the profile's script failed",
        Status::ConfigurationError => "misconfigured",
        Status::OutOfService => "disabled, demoted or restarting",
        Status::TypeMismatch => "the value is not of the tag's type",
        Status::OutOfRange => "the value does not fit the tag",
        Status::NotWritable => "the tag is read-only",
        Status::NodeIdUnknown => "there is no such tag",
        Status::ResourceUnavailable => "too many requests are waiting",
        Status::UserAccessDenied => "the user may not write this tag",
        Status::Timeout => "the request timed out while it was waiting",
        Status::RequestCancelledByClient => "withdrawn before it was sent",
    })
}
