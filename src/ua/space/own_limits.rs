//! The limits for which the standard has no variable, shown as further properties of
//! ServerCapabilities.

use crate::project::Limits;

pub(in crate::ua) struct OwnLimit {
    pub name: &'static str,
    pub value: fn(&Limits) -> usize,
}

pub(super) static OWN_LIMITS: [OwnLimit; 9] = [
    limit("MaxConnections", |limits| limits.connections),
    limit("MaxConnectionsPerAddress", |limits| {
        limits.connections_per_address
    }),
    limit("MaxQueuedValues", |limits| limits.queued_values),
    limit("MaxDynamicTags", |limits| limits.dynamic_tags),
    limit("MaxRequestsInFlight", |limits| limits.requests_in_flight),
    limit("MaxMessageSize", |limits| limits.message_bytes),
    limit("MaxChunkCount", |limits| limits.chunks),
    limit("MaxNestingDepth", |limits| limits.nesting),
    limit("HelloTimeout", |limits| {
        limits.hello_timeout.as_millis() as usize
    }),
];

const fn limit(name: &'static str, value: fn(&Limits) -> usize) -> OwnLimit {
    OwnLimit { name, value }
}
