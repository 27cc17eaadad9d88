//! Reading tags: from the store if that is recent enough, otherwise from their providers.

use std::borrow::Borrow;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout_at};

use super::handles::{Provider, Refresh, Request, Tag};
use super::limits::limit_deadline;
use super::outstanding::{Places, ReadAnswer, ReadResult};
use super::table::Slot;
use super::tag::by_provider;

use crate::tag::{Sample, Status, Timestamp};

/// Returns one sample for each tag, in order.
///
/// Providers are asked before this returns, so a read follows the writes made before it. They
/// work side by side, and a tag that is still unread at the deadline is BadTimeout.
pub(crate) fn read<T: Borrow<Tag>>(
    tags: &[T],
    max_age: Duration,
    deadline: Option<Instant>,
) -> impl Future<Output = Vec<Sample>> + Send + use<T> {
    let asked_at = Instant::now();
    let deadline = limit_deadline(deadline, asked_at);
    let oldest = asked_at.checked_sub(max_age);
    let mut samples = vec![Sample::bad(Status::ResourceUnavailable, Timestamp::now()); tags.len()];
    let mut waits = Vec::new();
    for (provider, mut places) in by_provider(tags.iter().map(T::borrow).zip(0..)) {
        let table = provider.table();
        let oldest = oldest.map(|time| table.age_at(time));
        places.retain(|&place: &usize| {
            let slot = tags[place].borrow().slot();
            let stored = match max_age {
                Duration::ZERO => table.current(slot),
                _ => table.usable(slot, oldest),
            };
            stored
                .map(|sample| samples[place] = sample.clone())
                .is_none()
        });
        drop(table);
        if !places.is_empty() {
            waits.extend(PendingRead::begin(provider, tags, places));
        }
    }
    async move {
        for wait in waits {
            wait.finish(asked_at, deadline, &mut samples).await;
        }
        samples
    }
}

impl Refresh {
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        self.tags.iter().map(Tag::slot)
    }

    /// Answers with the samples as they are stored now.
    pub(crate) fn finish(self) {
        let Some(first) = self.tags.first() else {
            return;
        };
        let table = first.0.provider.table();
        let samples = self.slots().map(|slot| table.last(slot).clone()).collect();
        drop(table);
        self.done.send(Ok(samples));
    }
}

struct PendingRead {
    provider: Provider,
    places: Vec<(usize, Tag)>,
    done: oneshot::Receiver<ReadResult>,
}

impl PendingRead {
    fn begin(provider: &Provider, tags: &[impl Borrow<Tag>], places: Vec<usize>) -> Option<Self> {
        let claim = provider.0.reads.claim(places.len())?;
        let tags: Vec<Tag> = places
            .iter()
            .map(|&place| tags[place].borrow().clone())
            .collect();
        let (sender, done) = oneshot::channel();
        let wait = Self {
            provider: provider.clone(),
            places: places.into_iter().zip(tags.iter().cloned()).collect(),
            done,
        };
        let done = Arc::new(ReadAnswer(Mutex::new(Some(sender))));
        let is_accepted = provider.0.outstanding.lock().add(&done, Places::new());
        if is_accepted {
            provider.send(Request::Refresh(Refresh {
                tags,
                done,
                _claim: claim,
            }));
        }
        Some(wait)
    }

    async fn finish(self, asked_at: Instant, deadline: Instant, samples: &mut [Sample]) {
        let answer = match timeout_at(deadline, self.done).await {
            Ok(answer) => answer.unwrap_or(Err(Status::OutOfService)),
            Err(_) => Err(Status::Timeout),
        };
        let answers = match answer {
            Ok(answers) => answers,
            Err(status) => {
                let unread = Sample::bad(status, Timestamp::now());
                // Some of the tags may have been read in time.
                let table = self.provider.table();
                let fresh = |tag: &Tag| table.stored(tag.slot(), Some(table.age_at(asked_at)));
                let answer = |(_, tag): &(_, Tag)| fresh(tag).unwrap_or(&unread).clone();
                self.places.iter().map(answer).collect()
            }
        };
        for ((place, _), answer) in self.places.iter().zip(answers) {
            samples[*place] = answer;
        }
    }
}
