//! `[opcua.limits]`: how much clients may ask of the server.

use std::time::Duration;

use crate::project::Table;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Limits {
    pub connections: usize,
    pub connections_per_address: usize,
    pub sessions: usize,
    pub subscriptions: usize,
    pub subscriptions_per_session: usize,
    pub monitored_items: usize,
    /// The longest queue that one item is granted.
    pub queue_size: usize,
    /// Places in all queues together, not counting the first of each.
    pub queued_values: usize,
    pub dynamic_tags: usize,
    /// For each connection, waiting Publish requests included.
    pub requests_in_flight: usize,
    pub operations_per_request: usize,
    pub message_bytes: usize,
    pub chunks: usize,
    pub nesting: usize,
    /// For each session.
    pub continuation_points: usize,
    /// From connecting until the secure channel is open.
    pub hello_timeout: Duration,
}

impl Limits {
    pub(super) fn read(table: &mut Table) -> Self {
        let mut limits = Self::default();
        let counts = [
            ("connections", &mut limits.connections, 1..=100_000),
            (
                "connections_per_address",
                &mut limits.connections_per_address,
                1..=100_000,
            ),
            ("sessions", &mut limits.sessions, 1..=100_000),
            ("subscriptions", &mut limits.subscriptions, 1..=1_000_000),
            (
                "subscriptions_per_session",
                &mut limits.subscriptions_per_session,
                1..=10_000,
            ),
            (
                "monitored_items",
                &mut limits.monitored_items,
                1..=100_000_000,
            ),
            ("queue_size", &mut limits.queue_size, 1..=1_000_000),
            (
                "queued_values",
                &mut limits.queued_values,
                0..=1_000_000_000,
            ),
            ("dynamic_tags", &mut limits.dynamic_tags, 0..=100_000_000),
            (
                "requests_in_flight",
                &mut limits.requests_in_flight,
                1..=100_000,
            ),
            (
                "operations_per_request",
                &mut limits.operations_per_request,
                1..=1_000_000,
            ),
            ("message_bytes", &mut limits.message_bytes, 65_536..=1 << 30),
            ("chunks", &mut limits.chunks, 1..=1_000_000),
            ("nesting", &mut limits.nesting, 2..=100),
            (
                "continuation_points",
                &mut limits.continuation_points,
                1..=65_535,
            ),
        ];
        for (key, limit, range) in counts {
            *limit = table
                .whole(key, range)
                .map_or(*limit, |given| given as usize);
        }
        let hello_timeout = table.millis("hello_timeout_ms", 100..=120_000);
        Self {
            hello_timeout: hello_timeout.unwrap_or(limits.hello_timeout),
            ..limits
        }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: 1_000,
            connections_per_address: 250,
            sessions: 1_000,
            subscriptions: 10_000,
            subscriptions_per_session: 1_000,
            monitored_items: 2_000_000,
            queue_size: 10_000,
            queued_values: 10_000_000,
            dynamic_tags: 1_000_000,
            requests_in_flight: 4_096,
            operations_per_request: 100_000,
            message_bytes: 16 << 20,
            chunks: 4_096,
            nesting: 16,
            continuation_points: 256,
            hello_timeout: Duration::from_secs(10),
        }
    }
}
