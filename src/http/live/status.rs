//! `/api/v1/status`: how the devices are doing, and who is connected.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use serde_json::{Value, json};

use crate::driver::{ChannelView, Counter, DeviceStatus};
use crate::http::AppState;
use crate::tag::Timestamp;

pub(super) async fn status(State(state): State<Arc<AppState>>) -> Json<Value> {
    let channels: Vec<_> = state
        .backend
        .directory
        .channels()
        .iter()
        .map(channel)
        .collect();
    Json(json!({
        "title": state.project.current().project.server.title,
        "version": env!("CARGO_PKG_VERSION"),
        "time": Timestamp::now().to_string(),
        "started": state.live.started.to_string(),
        "revision": state.live.revision.current(),
        "endpoints": state.backend.opcua.endpoints,
        "channels": channels,
        "clients": state.backend.opcua.clients(),
    }))
}

fn channel(channel: &ChannelView) -> Value {
    let devices: Vec<_> = channel
        .devices
        .iter()
        .map(|status| device(status))
        .collect();
    json!({ "name": channel.name, "devices": devices })
}

fn device(status: &DeviceStatus) -> Value {
    let totals = status.metrics();
    let describe =
        |(time, message): (Timestamp, _)| json!({ "time": time.to_string(), "message": message });
    json!({
        "path": status.path,
        "health": Health::of(status),
        "simulated": status.simulated,
        "last_error": status.last_error().map(describe),
        "transactions": totals.transactions,
        "failures": totals.failures,
        "latency_seconds": totals.latency_sum.as_secs_f64(),
        "missed_polls": totals.missed_polls,
        "bytes_received": status.count(Counter::RxBytes),
    })
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Health {
    /// No error is known, which is also true of a device that is not polled.
    Ok,
    Failing,
    Demoted,
    Disabled,
}

impl Health {
    pub(super) fn of(status: &DeviceStatus) -> Self {
        if !status.is_enabled() {
            Self::Disabled
        } else if status.is_demoted() {
            Self::Demoted
        } else if status.time_in_error().is_some() {
            Self::Failing
        } else {
            Self::Ok
        }
    }
}
