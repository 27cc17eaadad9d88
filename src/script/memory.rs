//! A script's memory limit, and when its garbage is collected.
//!
//! QuickJS next collects at one and a half times what is in use. For a script that keeps much,
//! that is above the limit, so garbage alone would use up its memory.

use std::cell::Cell;

use rquickjs::Context;

/// An array element takes 16 bytes, growing takes half as much again, and then comes the text.
const MEMORY_PER_DATA_BYTE: usize = 32;

pub(super) struct MemoryLimit {
    configured: usize,
    /// With room for the largest data that the script has been given.
    current: Cell<usize>,
    /// Garbage is collected before an entry that would start with more than this in use.
    collect_above: Cell<usize>,
}

impl MemoryLimit {
    pub(super) fn new(bytes: usize) -> Self {
        Self {
            configured: bytes,
            current: Cell::new(bytes),
            collect_above: Cell::new(bytes / 2),
        }
    }

    /// Sets the limit for an entry that hands over `data_len` bytes, and makes room for it.
    pub(super) fn prepare(&self, context: &Context, data_len: usize) {
        let needed = self.configured + data_len * MEMORY_PER_DATA_BYTE;
        self.current.set(self.current.get().max(needed));
        if self.uses_more_than(context, self.collect_above.get()) {
            self.collect_garbage(context);
        }
    }

    /// The next collection is due when half of the memory that is left has been used.
    pub(super) fn collect_garbage(&self, context: &Context) {
        let (runtime, limit) = (context.runtime(), self.current.get());
        runtime.run_gc();
        let kept = runtime.memory_usage().malloc_size as usize;
        // The script may release what it keeps now, and then need that memory in one call.
        let latest = limit - limit / 16;
        self.collect_above.set(kept.midpoint(limit).min(latest));
    }

    /// Tries a small allocation under that limit, because measuring visits every object.
    fn uses_more_than(&self, context: &Context, bytes: usize) -> bool {
        context.runtime().set_memory_limit(bytes);
        let is_full = context.with(|ctx| {
            let probe = rquickjs::String::from_str(ctx.clone(), "probe");
            probe.inspect_err(|_| drop(ctx.catch())).is_err()
        });
        context.runtime().set_memory_limit(self.current.get());
        is_full
    }
}
