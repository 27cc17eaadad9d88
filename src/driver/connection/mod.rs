//! One connection, for any number of devices: opening, closing and backing off, when the next
//! request may be sent, and late replies. It knows no script and no tag.

mod events;
mod open_close;
mod request;
mod retry_policy;
mod timing;

pub(super) use events::{ConnectionEvent, ConnectionHandler, OpenReason, UnsolicitedResponse};
pub(super) use open_close::{Connection, NotConnected};
pub(super) use request::{Received, Request};
