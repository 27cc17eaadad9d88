//! `/api/v1/watch`: keeps tags polled, and tells their latest samples.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::Response;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use super::input::Body;
use super::reading::{Reading, check_count};
use super::stream::{JsonStream, LineSender};
use crate::http::auth::Caller;
use crate::http::{ApiError, AppState};
use crate::hub::{Delivery, Sink, Update};
use crate::tag::{Sample, ScanRate, Timestamp};

const DEFAULT_RATE_MS: u32 = 1_000;
const BATCH_PERIOD: Duration = Duration::from_millis(100);
/// A line goes out this often even without a new sample, so that a reader can tell quiet from lost.
const HEARTBEAT: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Request {
    tags: Vec<String>,
    rate_ms: Option<u32>,
}

#[derive(Serialize)]
struct Batch<'a> {
    time: String,
    values: Vec<Reading<'a>>,
}

pub(super) async fn watch(
    State(state): State<Arc<AppState>>,
    caller: Caller,
    Body(request): Body<Request>,
) -> Result<Response, ApiError> {
    check_count(request.tags.len())?;
    let stream = JsonStream::open(&state.live.watches, &state, caller)?;
    let rate = ScanRate::from_millis(request.rate_ms.unwrap_or(DEFAULT_RATE_MS));
    let (hub, names) = (
        state.backend.hub.clone(),
        Arc::<[String]>::from(request.tags),
    );
    Ok(stream.serve(move |lines| async move {
        let unsent = Arc::<Unsent>::default();
        let watches = hub
            .watch_names(names.clone(), unsent.clone(), rate, Delivery::EverySample)
            .await;
        tokio::select! {
            never = watches.follow() => match never {},
            end = send_batches(&lines, &names, &unsent) => end,
        }
    }))
}

/// Only the latest sample of each tag, by the index of its name, so a slow reader builds no backlog.
#[derive(Default)]
struct Unsent(Mutex<BTreeMap<u32, Sample>>);

async fn send_batches(lines: &LineSender, names: &[String], unsent: &Unsent) -> Option<()> {
    let mut heartbeat_at = Instant::now();
    loop {
        let samples = std::mem::take(&mut *unsent.0.lock());
        if heartbeat_at <= Instant::now() || !samples.is_empty() {
            let reading = |(key, sample): (&u32, _)| Reading::new(&names[*key as usize], sample);
            let batch = Batch {
                time: Timestamp::now().to_string(),
                values: samples.iter().map(reading).collect(),
            };
            lines.send(&batch).await?;
            heartbeat_at = Instant::now() + HEARTBEAT - BATCH_PERIOD;
        }
        sleep(BATCH_PERIOD).await;
    }
}

impl Sink for Unsent {
    fn deliver(&self, updates: &[Update]) {
        let samples = updates
            .iter()
            .map(|update| (update.key, update.sample.clone()));
        self.0.lock().extend(samples);
    }
}
