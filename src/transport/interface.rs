//! What every transport offers.

use std::io;

use async_trait::async_trait;
use futures_util::FutureExt;
use tokio::task::{coop, yield_now};

/// A way to reach a device. The caller puts a time limit on every wait.
#[async_trait(?Send)]
pub(crate) trait Transport {
    fn capabilities(&self) -> Capabilities;

    /// Where it connects or listens, for the log.
    fn address(&self) -> String;

    fn state(&self) -> ConnectionState;

    /// Connects, or starts to listen.
    async fn open(&mut self) -> io::Result<()>;

    /// Says why [`Transport::open`] failed, and which setting to check.
    fn explain_open_error(&self, error: &io::Error) -> String;

    /// Never returns while closed. Nothing is lost if the wait is cancelled.
    async fn next(&mut self) -> Incoming;

    /// What has arrived by now, if anything.
    async fn try_next(&mut self) -> Option<Incoming> {
        if_arrived(self.next()).await
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Ends the connection, so that nothing more of it is received. A listener goes on listening.
    fn disconnect(&mut self, unsent: Unsent);

    /// Also stops listening.
    fn close(&mut self) {
        self.disconnect(Unsent::Deliver);
    }
}

/// All that the driver knows of a transport's kind.
#[derive(Clone, Copy)]
pub(crate) struct Capabilities {
    pub framing: Framing,
    /// It waits for the device to connect.
    pub listens: bool,
    /// A late reply still arrives after closing and opening again, as on a fixed UDP port.
    pub receives_late_replies: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    /// Bytes may be split or joined anywhere, and the device may close the connection.
    Stream,
    /// A message arrives whole or not at all, and nothing shows that the device has gone.
    Datagrams,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConnectionState {
    Closed,
    Listening,
    Connected,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Incoming {
    Data(Vec<u8>),
    /// The device has connected to us, in place of any earlier connection.
    Connected,
    Closed,
}

/// What becomes of bytes that the system still holds when a connection ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unsent {
    Deliver,
    /// Or a write that was answered Bad would arrive when the cable is plugged in again.
    Discard,
}

/// The device keys that a transport needs and was not given, as a message lists them.
#[derive(Debug)]
pub(crate) struct MissingKeys(pub &'static str);

/// The result of `receiving`, if its bytes have reached the system by now.
pub(super) async fn if_arrived<T>(receiving: impl Future<Output = T>) -> Option<T> {
    // The runtime learns of new bytes only when it asks the system, which it does after a yield.
    yield_now().await;
    coop::unconstrained(receiving).now_or_never()
}
