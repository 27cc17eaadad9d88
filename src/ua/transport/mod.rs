//! From TCP to requests and back: framing, the secure channel, and each connection's limits.

mod assembly;
mod channel;
mod connection;
mod connection_handle;
mod connection_limits;
mod enumeration;
mod framed_socket;
mod hello;
mod listener;
mod open_request;
mod request;
mod response;

#[cfg(any(test, fuzzing))]
pub(super) use connection_handle::PendingResponse;
pub(super) use connection_handle::{ChannelSecurity, ConnectionHandle, Responder, ResponseBuilder};
pub(super) use enumeration::Enumeration;
pub(super) use listener::Listener;
pub(super) use open_request::decrypt;
pub(super) use request::{MAX_ARRAY_LEN, MAX_STRING_BYTES, Request, encoding_context};
pub(super) use response::Response;
