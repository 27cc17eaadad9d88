//! The device's end of a fixture's line.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::transport::{Incoming, Mock, MockEvent};

type Responder = Box<dyn FnMut(&str) -> Vec<Incoming>>;

#[derive(Clone, Default)]
pub(super) struct Peer {
    pub line: Option<Mock>,
    responder: Rc<RefCell<Option<Responder>>>,
    /// As a gateway to a dead device does.
    pub drops_connections: Rc<Cell<bool>>,
    history: Rc<RefCell<Vec<String>>>,
}

pub(super) fn text(text: &str) -> Incoming {
    Incoming::Data(text.into())
}

impl Peer {
    pub(super) fn record(&self, event: MockEvent) -> Vec<Incoming> {
        let entry = match event {
            MockEvent::Opened => "<open>".into(),
            MockEvent::Refused => "<refused>".into(),
            MockEvent::Closed => "<close>".into(),
            MockEvent::Aborted => "<abort>".into(),
            MockEvent::Sent(bytes) => String::from_utf8_lossy(bytes),
        };
        self.history.borrow_mut().push(entry.to_string());
        match (event, &mut *self.responder.borrow_mut()) {
            (MockEvent::Sent(_), Some(respond)) => respond(&entry),
            (MockEvent::Opened, _) if self.drops_connections.get() => vec![Incoming::Closed],
            _ => Vec::new(),
        }
    }

    /// Sets what follows each thing that is sent.
    pub(super) fn respond(&self, responder: impl FnMut(&str) -> Vec<Incoming> + 'static) {
        *self.responder.borrow_mut() = Some(Box::new(responder));
    }

    pub(super) fn refuse(&self, refuses: bool) {
        self.line.as_ref().unwrap().refuse(refuses);
    }

    pub(super) fn push(&self, incoming: Incoming) {
        self.line.as_ref().unwrap().push(incoming);
    }

    /// What was sent since the last call, among `<open>`, `<refused>`, `<close>` and `<abort>`.
    pub(super) fn history(&self) -> Vec<String> {
        self.history.take()
    }
}
