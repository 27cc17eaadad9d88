//! The OPC UA server. The library supplies types, encoding and cryptography; the services are ours.
//!
//! Bytes come in through `transport`, which hands each request to `services`. Those work on a
//! `session`, on the address `space` and on the session's `subscription`s.

mod application;
mod audit;
mod beat;
mod diagnostics;
mod endpoints;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod identity;
mod observer;
mod quota;
mod server;
mod services;
mod session;
mod shared;
mod space;
mod subscription;
#[cfg(test)]
mod tests;
mod transport;
mod upkeep;

pub(crate) use observer::{Observer, Usage};
pub(crate) use server::{Server, StartError, check};
