//! From TCP to requests and back: framing, the secure channel, and each connection's bounds.

mod assembly;
mod channel;
mod connection;
mod connection_limits;
mod enumeration;
mod hello;
mod link;
mod listener;
mod opening;
mod request;
mod response;
mod wire;

pub(super) use enumeration::Enumeration;
#[cfg(any(test, fuzzing))]
pub(super) use link::Outgoing;
pub(super) use link::{Answer, ChannelSecurity, Link, Responder};
pub(super) use listener::Listener;
pub(super) use opening::decrypt;
pub(super) use request::{MAX_ARRAY_LEN, MAX_STRING_BYTES, Request, encoding_context};
pub(super) use response::Response;
