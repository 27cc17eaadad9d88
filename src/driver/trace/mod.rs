//! A channel's traffic, for whoever listens. While nobody does, a trace point costs one load.

mod event;
mod text;
mod tracer;

pub(crate) use event::{TagResult, TraceEvent, TraceKind};
pub(crate) use text::{MAX_SHOWN_BYTES, show_bytes};
pub(crate) use tracer::{TraceReceiver, Tracer};
