//! What a device should do next, and what becomes of the result. No I/O happens here.
//!
//! Every kind of device takes [`Job`]s from a [`Dispatcher`] and hands back [`Outcome`]s.

mod bulk;
mod bulks;
mod condition;
mod dispatcher;
mod fault_log;
mod intake;
mod job;
mod points;
mod results;
mod scan;
mod writes;

pub(super) use dispatcher::Dispatcher;
pub(super) use intake::Retag;
pub(super) use job::{Failure, Job, Outcome};
pub(super) use points::{Address, Addressing, Grouping, Point, Reach, Refusal};
