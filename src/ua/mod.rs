//! The OPC UA server. The library supplies types, encoding and cryptography; the services are ours.
//!
//! Bytes come in through `transport`, which hands each request to `services`. Those work on a
//! `session`, on the address `space` and on the session's `subscription`s.

mod application;
mod audit;
mod context;
mod diagnostics;
mod endpoints;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod identity;
mod maintenance;
mod observer;
mod quota;
mod server;
mod services;
mod session;
mod space;
mod subscription;
#[cfg(test)]
mod tests;
mod timer_grid;
mod transport;

pub(crate) use observer::{Observer, Usage};
pub(crate) use server::{Server, StartError, check};
