//! The profile author's tools: tests that need no device, and recording one from a trace.

mod bytes;
mod case;
mod failure;
mod performance;
mod pinned;
mod record;
mod remote;
mod suite;
#[cfg(test)]
mod tests;

pub(crate) use record::Recording;
pub(crate) use remote::{RemoteTrace, TraceRequest};
pub(crate) use suite::{Suite, find_suites};
