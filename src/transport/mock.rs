//! A transport whose peer is a test, ours or a profile author's.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;

use async_trait::async_trait;
use tokio::sync::Notify;

use super::{Capabilities, ConnectionState, Framing, Incoming, Transport, Unsent};

/// Both ends: the driver gets one clone, and the test keeps another.
#[derive(Clone)]
pub(crate) struct Mock(Rc<Shared>);

/// What the driver does to the connection.
#[derive(Clone, Copy)]
pub(crate) enum MockEvent<'a> {
    Opened,
    Refused,
    Sent(&'a [u8]),
    Closed,
    /// Closed, with what was unsent discarded.
    Aborted,
}

type Peer = Box<dyn FnMut(MockEvent) -> Vec<Incoming>>;

struct Shared {
    /// Never opened. It gives the capabilities and the messages.
    real: Box<dyn Transport>,
    line: RefCell<Line>,
    arrival: Notify,
}

struct Line {
    state: ConnectionState,
    open_error: Option<io::ErrorKind>,
    arrived: VecDeque<Incoming>,
    peer: Peer,
}

impl Mock {
    /// `peer` is told of each event, and returns what follows it at once.
    pub(crate) fn in_place_of(
        real: Box<dyn Transport>,
        peer: impl FnMut(MockEvent) -> Vec<Incoming> + 'static,
    ) -> Self {
        let line = Line {
            state: ConnectionState::Closed,
            open_error: None,
            arrived: VecDeque::new(),
            peer: Box::new(peer),
        };
        Self(Rc::new(Shared {
            real,
            line: RefCell::new(line),
            arrival: Notify::new(),
        }))
    }

    /// Makes opening fail, or work again.
    pub(crate) fn refuse(&self, refuses: bool) {
        self.fail_to_open(refuses.then_some(io::ErrorKind::ConnectionRefused));
    }

    pub(crate) fn fail_to_open(&self, error: Option<io::ErrorKind>) {
        self.0.line.borrow_mut().open_error = error;
    }

    /// While the mock is closed, this waits for the next opening.
    pub(crate) fn push(&self, incoming: Incoming) {
        self.0.line.borrow_mut().arrived.push_back(incoming);
        self.0.arrival.notify_one();
    }

    fn disconnected_state(&self) -> ConnectionState {
        if self.capabilities().listens {
            ConnectionState::Listening
        } else {
            ConnectionState::Closed
        }
    }

    fn take_arrived(&self) -> Option<Incoming> {
        let mut line = self.0.line.borrow_mut();
        if line.state == ConnectionState::Closed {
            return None;
        }
        let incoming = line.arrived.pop_front()?;
        match incoming {
            Incoming::Connected => line.state = ConnectionState::Connected,
            Incoming::Closed => line.state = self.disconnected_state(),
            Incoming::Data(_) => {}
        }
        Some(incoming)
    }
}

impl Line {
    fn tell_peer(&mut self, event: MockEvent) {
        self.arrived.extend((self.peer)(event));
    }
}

#[async_trait(?Send)]
impl Transport for Mock {
    fn capabilities(&self) -> Capabilities {
        self.0.real.capabilities()
    }

    fn address(&self) -> String {
        self.0.real.address()
    }

    fn state(&self) -> ConnectionState {
        self.0.line.borrow().state
    }

    async fn open(&mut self) -> io::Result<()> {
        let mut line = self.0.line.borrow_mut();
        if let Some(error) = line.open_error {
            line.tell_peer(MockEvent::Refused);
            return Err(error.into());
        }
        line.tell_peer(MockEvent::Opened);
        line.state = if self.capabilities().listens {
            ConnectionState::Listening
        } else {
            ConnectionState::Connected
        };
        Ok(())
    }

    fn explain_open_error(&self, error: &io::Error) -> String {
        self.0.real.explain_open_error(error)
    }

    async fn next(&mut self) -> Incoming {
        loop {
            match self.take_arrived() {
                Some(incoming) => return incoming,
                None => self.0.arrival.notified().await,
            }
        }
    }

    async fn try_next(&mut self) -> Option<Incoming> {
        self.take_arrived()
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut line = self.0.line.borrow_mut();
        if line.state != ConnectionState::Connected {
            return Err(io::ErrorKind::NotConnected.into());
        }
        line.tell_peer(MockEvent::Sent(bytes));
        Ok(())
    }

    fn disconnect(&mut self, unsent: Unsent) {
        let Capabilities {
            listens, framing, ..
        } = self.capabilities();
        let has_no_connection_to_end = listens && framing == Framing::Datagrams;
        let mut line = self.0.line.borrow_mut();
        if line.state == ConnectionState::Connected && !has_no_connection_to_end {
            line.arrived.clear();
            line.state = self.disconnected_state();
            line.tell_peer(match unsent {
                Unsent::Deliver => MockEvent::Closed,
                Unsent::Discard => MockEvent::Aborted,
            });
        }
    }
}
