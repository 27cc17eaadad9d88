//! What a device should do next, and what becomes of the result. No I/O happens here.
//!
//! Every kind of device takes [`Job`]s from a [`Dispatcher`] and hands back [`JobResult`]s.

mod bulk;
mod bulks;
mod conversion;
mod dispatcher;
mod entries;
mod error_log;
mod intake;
mod job;
mod live_edit;
mod points;
mod publish;
mod results;
mod scan;
mod silent_waits;
mod takeover;
mod writes;

pub(super) use dispatcher::Dispatcher;
pub(super) use job::{Failure, Job, JobResult, ScriptFailure};
pub(super) use live_edit::{LiveEdit, TagChanges};
pub(super) use points::{Address, AddressError, Addressing, Grouping, LastRead, Point};
pub(super) use silent_waits::WaitCause;
