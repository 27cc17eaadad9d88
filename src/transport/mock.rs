//! A transport whose far end is a test, ours or a profile author's.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;

use tokio::sync::Notify;

use super::{Incoming, State, Transport, Unsent};

/// Both ends: the driver gets one clone, and the test keeps another.
#[derive(Clone)]
pub(crate) struct Mock(Rc<(RefCell<Line>, Notify)>);

/// What the driver does to the line.
#[derive(Clone, Copy)]
pub(crate) enum MockEvent<'a> {
    Opened,
    Refused,
    Sent(&'a [u8]),
    Closed,
    /// Closed, with what was unsent discarded.
    Aborted,
}

type FarEnd = Box<dyn FnMut(MockEvent) -> Vec<Incoming>>;

struct Line {
    listens: bool,
    state: State,
    refuses: bool,
    stays_open: bool,
    arrived: VecDeque<Incoming>,
    far_end: FarEnd,
}

impl Mock {
    /// `far_end` is told of each deed, and returns what follows it at once.
    pub(crate) fn new(
        listens: bool,
        far_end: impl FnMut(MockEvent) -> Vec<Incoming> + 'static,
    ) -> Self {
        let line = Line {
            listens,
            state: State::Closed,
            refuses: false,
            stays_open: false,
            arrived: VecDeque::new(),
            far_end: Box::new(far_end),
        };
        Self(Rc::new((RefCell::new(line), Notify::new())))
    }

    /// Makes opening fail, or work again.
    pub(crate) fn refuse(&self, refuses: bool) {
        self.0.0.borrow_mut().refuses = refuses;
    }

    /// As a UDP server's socket does, whenever the driver hangs up.
    pub(crate) fn stay_open(&self) {
        self.0.0.borrow_mut().stays_open = true;
    }

    /// While the line is closed, it waits for the next opening.
    pub(crate) fn push(&self, incoming: Incoming) {
        self.0.0.borrow_mut().arrived.push_back(incoming);
        self.0.1.notify_one();
    }
}

impl Line {
    fn tell(&mut self, deed: MockEvent) {
        self.arrived.extend((self.far_end)(deed));
    }

    fn lose_connection(&mut self) {
        self.state = if self.listens {
            State::Listening
        } else {
            State::Closed
        };
    }
}

impl Transport for Mock {
    fn listens(&self) -> bool {
        self.0.0.borrow().listens
    }

    fn state(&self) -> State {
        self.0.0.borrow().state
    }

    async fn open(&mut self) -> io::Result<()> {
        let mut line = self.0.0.borrow_mut();
        if line.refuses {
            line.tell(MockEvent::Refused);
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        line.tell(MockEvent::Opened);
        line.state = if line.listens {
            State::Listening
        } else {
            State::Connected
        };
        Ok(())
    }

    async fn next(&mut self) -> Incoming {
        loop {
            match self.try_next() {
                Some(incoming) => return incoming,
                None => self.0.1.notified().await,
            }
        }
    }

    fn try_next(&mut self) -> Option<Incoming> {
        let mut line = self.0.0.borrow_mut();
        if line.state == State::Closed {
            return None;
        }
        let incoming = line.arrived.pop_front()?;
        match incoming {
            Incoming::Connected => line.state = State::Connected,
            Incoming::Closed => line.lose_connection(),
            Incoming::Data(_) => {}
        }
        Some(incoming)
    }

    fn has_ended(&self) -> bool {
        self.0.0.borrow().arrived.front() == Some(&Incoming::Closed)
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut line = self.0.0.borrow_mut();
        if line.state != State::Connected {
            return Err(io::ErrorKind::NotConnected.into());
        }
        line.tell(MockEvent::Sent(bytes));
        Ok(())
    }

    fn hang_up(&mut self, unsent: Unsent) {
        let mut line = self.0.0.borrow_mut();
        if line.state == State::Connected && !line.stays_open {
            line.arrived.clear();
            line.lose_connection();
            line.tell(match unsent {
                Unsent::Deliver => MockEvent::Closed,
                Unsent::Discard => MockEvent::Aborted,
            });
        }
    }
}
