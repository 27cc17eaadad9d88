//! `/api/v1/watch`: keeps tags polled, and tells their latest samples.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::Response;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use super::feed::{Feeds, Lines};
use super::input::Body;
use super::reading::{Reading, check_count, find_tags};
use crate::http::auth::Caller;
use crate::http::{ApiError, Shared};
use crate::hub::{Delivery, Hub, Sink, Update, Watch};
use crate::security::Role;
use crate::tag::{Sample, ScanRate, Status, Timestamp};

const MAX_WATCHES: usize = 64;
const DEFAULT_RATE_MS: u32 = 1_000;
const BATCH_PERIOD: Duration = Duration::from_millis(100);
/// A line goes out this often even without news, so that a reader can tell quiet from lost.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// Short, so that a channel which is slow to judge an address holds up no heartbeat for long.
const LOOKUP_TIME: Duration = Duration::from_millis(500);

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

pub(super) fn feeds() -> Feeds {
    Feeds::new("watches", MAX_WATCHES, Role::Viewer)
}

pub(super) async fn watch(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    Body(request): Body<Request>,
) -> Result<Response, ApiError> {
    check_count(request.tags.len())?;
    let feed = shared.live.watches.admit(&shared, caller)?;
    let watcher = Watcher {
        hub: shared.plant.hub.clone(),
        rate: ScanRate::from_millis(request.rate_ms.unwrap_or(DEFAULT_RATE_MS)),
        watches: request.tags.iter().map(|_| None).collect(),
        names: request.tags,
        unsent: Arc::default(),
    };
    Ok(feed.serve(|lines| watcher.run(lines)))
}

/// A tag's key is the index of its name.
struct Watcher {
    hub: Hub,
    rate: ScanRate,
    names: Vec<String>,
    watches: Vec<Option<Watch>>,
    unsent: Arc<Unsent>,
}

/// Only the latest sample of each tag, so a slow reader builds no backlog.
#[derive(Default)]
struct Unsent(Mutex<BTreeMap<u32, Sample>>);

impl Watcher {
    async fn run(mut self, lines: Lines) -> Option<()> {
        let mut changes = self.hub.changes();
        let mut is_settled = self.find_missing().await;
        let mut heartbeat_at = Instant::now();
        loop {
            let samples = std::mem::take(&mut *self.unsent.0.lock());
            let is_heartbeat_due = heartbeat_at <= Instant::now();
            if is_heartbeat_due || !samples.is_empty() {
                lines.send(&self.batch_of(&samples)).await?;
                heartbeat_at = Instant::now() + HEARTBEAT - BATCH_PERIOD;
            }
            sleep(BATCH_PERIOD).await;
            if changes.has_changed().ok()? || !is_settled {
                changes.mark_unchanged();
                is_settled = self.find_missing().await;
            }
        }
    }

    /// Resolves the names whose tag is missing or retired. Returns whether each got a final answer.
    async fn find_missing(&mut self) -> bool {
        let is_current = |key: &usize| {
            self.watches[*key]
                .as_ref()
                .is_some_and(|watch| !watch.tag().is_retired())
        };
        let keys: Vec<_> = (0..self.names.len())
            .filter(|key| !is_current(key))
            .collect();
        let names: Vec<_> = keys.iter().map(|&key| self.names[key].as_str()).collect();
        let found = find_tags(&self.hub, &names, Instant::now() + LOOKUP_TIME).await;
        let is_passing =
            |tag: &Result<_, _>| matches!(tag, Err(Status::Timeout | Status::ResourceUnavailable));
        let is_settled = !found.iter().any(is_passing);

        let sink: Arc<dyn Sink> = self.unsent.clone();
        for (key, tag) in keys.into_iter().zip(found) {
            // The old tag's value must not stand for the new one, whose first poll may be far off.
            let old = self.watches[key]
                .take()
                .map(|_| Status::WaitingForInitialData);
            if let Some(status) = tag.as_ref().err().copied().or(old) {
                let sample = Sample::bad(status, Timestamp::now());
                self.unsent.0.lock().insert(key as u32, sample);
            }
            let watch =
                tag.map(|tag| tag.watch(&sink, key as u32, self.rate, Delivery::EverySample));
            self.watches[key] = watch.ok();
        }
        is_settled
    }

    fn batch_of<'a>(&'a self, samples: &'a BTreeMap<u32, Sample>) -> Batch<'a> {
        let reading = |(key, sample): (&u32, _)| Reading::new(&self.names[*key as usize], sample);
        Batch {
            time: Timestamp::now().to_string(),
            values: samples.iter().map(reading).collect(),
        }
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
