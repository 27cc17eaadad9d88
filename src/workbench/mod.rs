//! The profile author's tools: tests that need no device, and recording one from a trace.

mod bytes;
mod case;
mod failure;
mod find;
mod record;
mod remote;
mod run;
mod split;
mod suite;
#[cfg(test)]
mod tests;
mod trace_history;

pub(crate) use find::find_suites;
pub(crate) use record::Recording;
pub(crate) use remote::{RemoteTrace, TraceRequest};
pub(crate) use suite::{PassedCase, Suite};
