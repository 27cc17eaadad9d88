//! A channel's traffic, for whoever listens. While nobody does, a trace point costs one load.

mod event;
mod tap;

pub(crate) use event::{Happening, TagResult, TraceEvent, show_bytes};
pub(crate) use tap::{Listener, Tap};
