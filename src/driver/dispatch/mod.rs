//! What a device should do next, and what becomes of the result. No I/O happens here.
//!
//! Every kind of device takes [`Job`]s from a [`Dispatcher`] and hands back [`JobResult`]s.

mod bulk;
mod bulks;
mod conversion;
mod dispatcher;
mod error_log;
mod intake;
mod job;
mod points;
mod results;
mod scan;
mod writes;

pub(super) use dispatcher::Dispatcher;
pub(super) use intake::LiveEdit;
pub(super) use job::{Failure, Job, JobResult};
pub(super) use points::{Address, AddressError, Addressing, Grouping, LastRead, Point};
