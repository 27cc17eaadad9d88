//! A device's work since it started, for metrics. Nothing resets it.

use std::time::Duration;

/// The upper bounds of the latency histogram, in seconds.
pub(crate) const LATENCY_BUCKETS: [f64; 10] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0];

#[derive(Clone, Debug, Default)]
pub(crate) struct DeviceMetrics {
    /// Reads of a bulk, and writes.
    pub transactions: u64,
    pub failures: u64,
    /// Transactions by the first bound that their latency is within; the last is for the rest.
    pub latencies: [u64; LATENCY_BUCKETS.len() + 1],
    pub latency_sum: Duration,
    pub script_time: Duration,
    pub missed_polls: u64,
}

impl DeviceMetrics {
    pub(super) fn add_transaction(&mut self, latency: Duration, has_failed: bool) {
        self.transactions += 1;
        self.failures += u64::from(has_failed);
        self.latencies[LATENCY_BUCKETS.partition_point(|bound| *bound < latency.as_secs_f64())] +=
            1;
        self.latency_sum += latency;
    }
}
