//! Sessions: who a client is, and what it holds between requests.

mod continuations;
mod in_flight;
mod relocation;
mod state;
mod table;
mod timers;
mod write_order;

pub(super) use continuations::{Continuations, Cursor};
pub(super) use relocation::follow_names;
pub(super) use state::{Client, Session};
pub(super) use table::Sessions;
pub(super) use timers::run_timers;
