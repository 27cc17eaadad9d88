//! Sessions: who a client is, and what it holds between requests.

mod continuations;
mod in_flight;
mod state;
mod table;

pub(super) use continuations::{Continuations, Cursor};
pub(super) use state::{Client, Identity, Session};
pub(super) use table::Sessions;
