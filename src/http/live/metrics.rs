//! `/metrics`: the server's totals and levels, for Prometheus.

use std::fmt;
use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, NoLabelSet, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use super::status::Health;
use crate::driver::{DeviceMetrics, LATENCY_BUCKETS};
use crate::http::{ApiError, AppState};
use crate::ua::Usage;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) async fn metrics(State(state): State<Arc<AppState>>) -> Result<Response, ApiError> {
    let mut registry = Registry::with_prefix("tagwright");
    registry.register_collector(Box::new(Snapshot::of(&state)));
    let mut body = String::new();
    text::encode(&mut body, &registry).map_err(ApiError::internal)?;
    Ok(([(CONTENT_TYPE, OPEN_METRICS)], body).into_response())
}

#[derive(Debug)]
struct Snapshot {
    devices: Vec<Device>,
    opcua: Usage,
}

/// Each has series of its own, since its totals start again when it does.
#[derive(Debug)]
struct Device {
    labels: Vec<(&'static str, String)>,
    is_failing: bool,
    totals: DeviceMetrics,
}

impl Collector for Snapshot {
    fn encode(&self, mut out: DescriptorEncoder) -> fmt::Result {
        self.encode_devices(&mut out)?;
        self.encode_latencies(&mut out)?;
        self.encode_opcua(&mut out)
    }
}

impl Snapshot {
    fn of(state: &AppState) -> Self {
        let mut devices = Vec::new();
        for channel in state.backend.directory.channels() {
            devices.extend(channel.devices.iter().map(|status| {
                let name = status.path.rsplit('.').next().unwrap_or_default();
                Device {
                    labels: vec![
                        ("channel", channel.name.clone()),
                        ("device", name.to_owned()),
                    ],
                    is_failing: matches!(Health::of(status), Health::Failing | Health::Demoted),
                    totals: status.metrics(),
                }
            }));
        }
        let opcua = state.backend.opcua.usage();
        Self { devices, opcua }
    }

    fn encode_devices(&self, out: &mut DescriptorEncoder) -> fmt::Result {
        self.for_each_device(
            out,
            "device_failing",
            "1 while the device is in error or demoted.",
            |device| ConstGauge::new(i64::from(device.is_failing)),
        )?;
        self.for_each_device(
            out,
            "transactions",
            "Reads of a bulk, and writes.",
            |device| ConstCounter::new(device.totals.transactions),
        )?;
        self.for_each_device(
            out,
            "transaction_failures",
            "Transactions that failed.",
            |device| ConstCounter::new(device.totals.failures),
        )?;
        self.for_each_device(
            out,
            "script_seconds",
            "Time spent in the profile.",
            |device| ConstCounter::new(device.totals.script_time.as_secs_f64()),
        )?;
        self.for_each_device(
            out,
            "missed_polls",
            "Polls skipped because the device was busy.",
            |device| ConstCounter::new(device.totals.missed_polls),
        )
    }

    fn for_each_device<M: EncodeMetric>(
        &self,
        out: &mut DescriptorEncoder,
        name: &str,
        help: &str,
        metric_of: fn(&Device) -> M,
    ) -> fmt::Result {
        let Some(kind) = self
            .devices
            .first()
            .map(|first| metric_of(first).metric_type())
        else {
            return Ok(());
        };
        let mut family = out.encode_descriptor(name, help, None, kind)?;
        let mut devices = self.devices.iter();
        devices
            .try_for_each(|device| metric_of(device).encode(family.encode_family(&device.labels)?))
    }

    fn encode_latencies(&self, out: &mut DescriptorEncoder) -> fmt::Result {
        let help = "How long transactions took.";
        let mut family = out.encode_descriptor(
            "transaction_duration_seconds",
            help,
            None,
            MetricType::Histogram,
        )?;
        for Device { labels, totals, .. } in &self.devices {
            let bounds = LATENCY_BUCKETS.into_iter().chain([f64::INFINITY]);
            let buckets: Vec<_> = bounds.zip(totals.latencies).collect();
            let sum = totals.latency_sum.as_secs_f64();
            family
                .encode_family(labels)?
                .encode_histogram::<NoLabelSet>(sum, totals.transactions, &buckets, None)?;
        }
        Ok(())
    }

    fn encode_opcua(&self, out: &mut DescriptorEncoder) -> fmt::Result {
        let mut single = |name, help, metric: &dyn EncodeMetric| {
            metric.encode(out.encode_descriptor(name, help, None, metric.metric_type())?)
        };
        let level = |level: usize| ConstGauge::new(level as i64);
        let usage = &self.opcua;
        single("opcua_sessions", "Active sessions.", &level(usage.sessions))?;
        single(
            "opcua_subscriptions",
            "Subscriptions.",
            &level(usage.subscriptions),
        )?;
        single(
            "opcua_monitored_items",
            "Monitored items.",
            &level(usage.items),
        )?;
        let help = "Notifications lost because a monitored item's queue was full.";
        single(
            "opcua_dropped_notifications",
            help,
            &ConstCounter::new(usage.dropped_notifications),
        )
    }
}
