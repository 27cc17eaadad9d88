//! A transport whose far end is a test.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;

use tokio::sync::Notify;

use super::{Incoming, State, Transport, Unsent};

/// Both ends: the driver gets one clone, and the test keeps another.
#[derive(Clone)]
pub(crate) struct Mock(Rc<(RefCell<Line>, Notify)>);

type Responder = Box<dyn FnMut(&str) -> Vec<Incoming>>;

struct Line {
    listens: bool,
    state: State,
    refuses: bool,
    arrived: VecDeque<Incoming>,
    responder: Responder,
    history: Vec<String>,
}

pub(crate) fn text(text: &str) -> Incoming {
    Incoming::Data(text.into())
}

impl Mock {
    pub(crate) fn new(listens: bool) -> Self {
        let line = Line {
            listens,
            state: State::Closed,
            refuses: false,
            arrived: VecDeque::new(),
            responder: Box::new(|_| Vec::new()),
            history: Vec::new(),
        };
        Self(Rc::new((RefCell::new(line), Notify::new())))
    }

    /// Sets what follows each thing that is sent.
    pub(crate) fn respond(&self, responder: impl FnMut(&str) -> Vec<Incoming> + 'static) {
        self.0.0.borrow_mut().responder = Box::new(responder);
    }

    pub(crate) fn refuse(&self, refuses: bool) {
        self.0.0.borrow_mut().refuses = refuses;
    }

    pub(crate) fn push(&self, incoming: Incoming) {
        self.0.0.borrow_mut().arrived.push_back(incoming);
        self.0.1.notify_one();
    }

    /// What was sent since the last call, among `<open>`, `<refused>`, `<close>` and `<abort>`.
    pub(crate) fn history(&self) -> Vec<String> {
        std::mem::take(&mut self.0.0.borrow_mut().history)
    }
}

impl Line {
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
            line.history.push("<refused>".into());
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        line.history.push("<open>".into());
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

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let line = &mut *self.0.0.borrow_mut();
        if line.state != State::Connected {
            return Err(io::ErrorKind::NotConnected.into());
        }
        let sent = String::from_utf8_lossy(bytes);
        line.arrived.extend((line.responder)(&sent));
        line.history.push(sent.into());
        Ok(())
    }

    fn hang_up(&mut self, unsent: Unsent) {
        let mut line = self.0.0.borrow_mut();
        if line.state == State::Connected {
            line.history.push(
                if unsent == Unsent::Discard {
                    "<abort>"
                } else {
                    "<close>"
                }
                .into(),
            );
            line.arrived.clear();
            line.lose_connection();
        }
    }
}
