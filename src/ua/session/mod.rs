//! Sessions: who a client is, and what it holds between requests.

mod continuations;
mod in_flight;
mod relocation;
mod state;
mod table;
mod timers;
mod write_order;

pub(super) use continuations::{BrowseCursor, ContinuationPoints};
pub(super) use relocation::follow_names;
pub(super) use state::{ClientInfo, Session};
pub(super) use table::SessionTable;
pub(super) use timers::run_timers;
