//! The device's end of a rig's line.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::transport::{Deed, Incoming, Mock};

type Responder = Box<dyn FnMut(&str) -> Vec<Incoming>>;

#[derive(Clone, Default)]
pub(super) struct FarEnd {
    pub line: Option<Mock>,
    responder: Rc<RefCell<Option<Responder>>>,
    /// As a gateway to a dead device does.
    pub drops_connections: Rc<Cell<bool>>,
    history: Rc<RefCell<Vec<String>>>,
}

pub(super) fn text(text: &str) -> Incoming {
    Incoming::Data(text.into())
}

impl FarEnd {
    pub(super) fn witness(&self, deed: Deed) -> Vec<Incoming> {
        let entry = match deed {
            Deed::Opened => "<open>".into(),
            Deed::Refused => "<refused>".into(),
            Deed::Closed => "<close>".into(),
            Deed::Aborted => "<abort>".into(),
            Deed::Sent(bytes) => String::from_utf8_lossy(bytes),
        };
        self.history.borrow_mut().push(entry.to_string());
        match (deed, &mut *self.responder.borrow_mut()) {
            (Deed::Sent(_), Some(respond)) => respond(&entry),
            (Deed::Opened, _) if self.drops_connections.get() => vec![Incoming::Closed],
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
