//! A channel's traffic, for whoever listens. While nobody does, a trace point costs one load.

mod event;
mod tap;
mod text;

pub(crate) use event::{Happening, TagResult, TraceEvent};
pub(crate) use tap::{Listener, Tap};
pub(crate) use text::{MAX_SHOWN_BYTES, show_bytes};
