//! The event log: everything logged through `tracing`, on standard error and in a ring of limited size.

mod layer;
mod ring;
mod stderr;
#[cfg(test)]
pub(crate) mod testing;
mod throttle;

pub(crate) use layer::{EventLog, one_line};
pub(crate) use ring::{Event, EventKind};
pub(crate) use throttle::Throttle;
