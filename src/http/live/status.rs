//! `/api/v1/status`: how the devices are doing, and who is connected.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use parking_lot::Mutex;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::sync::watch;

use crate::driver::{ChannelView, Counter, DeviceStatus};
use crate::http::Shared;
use crate::hub::Hub;
use crate::tag::Timestamp;

pub(super) async fn status(State(shared): State<Arc<Shared>>) -> Json<Value> {
    let channels: Vec<_> = shared
        .plant
        .directory
        .channels()
        .iter()
        .map(channel)
        .collect();
    Json(json!({
        "title": shared.project.current().project.server.title,
        "version": env!("CARGO_PKG_VERSION"),
        "time": Timestamp::now().to_string(),
        "started": shared.live.started.to_string(),
        "revision": shared.live.revision.current(),
        "endpoints": shared.plant.opcua.endpoints,
        "channels": channels,
        "clients": shared.plant.opcua.clients(),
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
    /// No fault is known, which is also so while nothing asks the device.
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

/// A number that rises when names have come or gone, so that a client knows to browse again.
pub(super) struct Revision(Mutex<(watch::Receiver<()>, u64)>);

impl Revision {
    pub(super) fn of(hub: &Hub) -> Self {
        Self(Mutex::new((hub.changes(), 0)))
    }

    fn current(&self) -> u64 {
        let (changes, number) = &mut *self.0.lock();
        *number += u64::from(changes.borrow_and_update().has_changed());
        *number
    }
}
