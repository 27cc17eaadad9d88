//! Runs a profile. Only this module names QuickJS.
//!
//! A [`Script`] stays on the thread that loaded it, which must have [`THREAD_STACK_BYTES`].

mod async_errors;
mod batch;
mod coerce;
mod deadline;
mod engine;
mod error;
mod evaluate;
mod factories;
mod handlers;
mod memory;
mod mode;
mod pending;
mod reply;
mod returned;
mod returned_tags;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod validate;
mod values;

pub(crate) use batch::{Batch, TagSpec};
pub(crate) use engine::{Clock, Host, THREAD_STACK_BYTES};
pub(crate) use error::ScriptError;
pub(crate) use handlers::{Call, Event, Script};
pub(crate) use mode::Mode;
pub(crate) use pending::Pending;
pub(crate) use reply::{Action, Reply};
pub(crate) use returned::Returned;
pub(crate) use returned_tags::ReturnedTags;
pub(crate) use validate::Validated;
