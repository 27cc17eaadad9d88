//! The devices on one connection, and whose turn it is.

use std::ops::{Index, IndexMut};

use futures_util::future::{join_all, select_all};
use tokio::time::Instant;

use super::ConnectedDevice;
use crate::driver::connection::{ConnectionEvent, ConnectionHandler, UnsolicitedResponse};
use crate::driver::dispatch::Job;

/// Never empty.
pub(super) struct Devices {
    all: Vec<ConnectedDevice>,
    /// The device whose request is under way, or was the last.
    current: usize,
}

impl Devices {
    pub(super) fn new(all: Vec<ConnectedDevice>) -> Self {
        let current = all.len() - 1;
        Self { all, current }
    }

    pub(super) async fn wait_for_start(&mut self) {
        let starts = (self.all.iter_mut())
            .map(|device| device.dispatcher.wait_for_start(&device.addressing));
        join_all(starts).await;
    }

    /// The devices are asked in turn, so that a busy one starves no other.
    pub(super) fn next_job(&mut self, now: Instant) -> Option<(usize, Job<()>)> {
        let (count, first) = (self.all.len(), self.current + 1);
        let mut in_turn = (first..first + count).map(|place| place % count);
        let next = in_turn.find_map(|place| Some((place, self.all[place].next_job(now)?)))?;
        self.current = next.0;
        Some(next)
    }

    /// Waits until one of them may have a job.
    pub(super) async fn idle(&mut self) {
        self.wait_for_any(async |device| device.dispatcher.idle(&device.addressing).await)
            .await;
    }

    pub(super) fn is_any_enabled(&self) -> bool {
        self.all.iter().any(ConnectedDevice::is_enabled)
    }

    /// The earliest time at which one of them polls, unless none does.
    pub(super) fn polling_from(&self, now: Instant) -> Option<Instant> {
        let times = self.all.iter().map(|device| device.polling_from(now));
        times.flatten().min()
    }

    async fn wait_for_any(&mut self, wait: impl AsyncFn(&mut ConnectedDevice)) {
        match &mut self.all[..] {
            [only] => wait(only).await,
            all => drop(select_all(all.iter_mut().map(|device| Box::pin(wait(device)))).await),
        }
    }
}

impl ConnectionHandler for Devices {
    async fn accept_requests(&mut self) {
        self.wait_for_any(async |device| device.dispatcher.accept_next(&device.addressing).await)
            .await;
    }

    fn on_event(&mut self, event: ConnectionEvent) {
        match event {
            ConnectionEvent::Sent(_) | ConnectionEvent::Received(_) | ConnectionEvent::TimedOut => {
                self.all[self.current].on_event(event);
            }
            _ => (self.all.iter_mut()).for_each(|device| device.on_event(event)),
        }
    }

    fn on_unsolicited(&mut self, bytes: &[u8]) -> UnsolicitedResponse {
        let mut all = UnsolicitedResponse::default();
        for device in &mut self.all {
            let response = device.on_unsolicited(bytes);
            all.send.extend(response.send);
            all.is_incomplete |= response.is_incomplete;
            all.closes_connection |= response.closes_connection;
        }
        all
    }

    fn may_send(&self) -> bool {
        !self.all[self.current]
            .dispatcher
            .device_status
            .is_abandoned()
    }
}

impl Index<usize> for Devices {
    type Output = ConnectedDevice;

    fn index(&self, place: usize) -> &ConnectedDevice {
        &self.all[place]
    }
}

impl IndexMut<usize> for Devices {
    fn index_mut(&mut self, place: usize) -> &mut ConnectedDevice {
        &mut self.all[place]
    }
}
