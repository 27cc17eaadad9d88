//! Refuses work that would not fit in memory. An allocation that fails would end the process.
//!
//! A step whose size follows from a file or a request estimates what it needs, and asks first.

mod limits;

use std::io;

use self::limits::UNCHECKED_BYTES;
pub(super) use self::limits::{MemoryLimit, memory_limits};

/// Continues a sentence about what was refused.
#[derive(Debug, thiserror::Error)]
#[error("is too large for the memory that is free (in all, this process may use {0})")]
pub(crate) struct NotEnoughMemory(&'static MemoryLimit);

/// Adds up the needs of one piece of work, against the memory that was free when it began.
#[derive(Default)]
pub(crate) struct MemoryBudget {
    planned: usize,
    /// Measured when first needed. The inner `None` means that no limit is known.
    free: Option<Option<(usize, &'static MemoryLimit)>>,
}

impl MemoryBudget {
    pub(crate) fn take(&mut self, bytes: usize) -> Result<(), NotEnoughMemory> {
        self.planned = self.planned.saturating_add(bytes);
        if self.planned < UNCHECKED_BYTES {
            return Ok(());
        }
        let measure = || {
            let free = memory_limits().iter().map(|limit| (limit.free(), limit));
            free.min_by_key(|(free, _)| *free)
        };
        match *self.free.get_or_insert_with(measure) {
            Some((free, limit)) if self.planned > free => Err(NotEnoughMemory(limit)),
            _ => Ok(()),
        }
    }
}

/// Checks that this many more bytes can be allocated.
pub(crate) fn require(bytes: usize) -> Result<(), NotEnoughMemory> {
    MemoryBudget::default().take(bytes)
}

/// Checks that these JSON texts can be parsed, if each value in them then takes `value_bytes`.
pub(crate) fn require_for_json<'a>(
    texts: impl IntoIterator<Item = &'a [u8]>,
    value_bytes: usize,
) -> Result<(), NotEnoughMemory> {
    let cost = |text: &[u8]| {
        let values = text.iter().filter(|byte| b",[{".contains(byte)).count();
        (2 * text.len()).saturating_add(values.saturating_mul(value_bytes))
    };
    require(texts.into_iter().map(cost).fold(0, usize::saturating_add))
}

/// Bytes of a length that is not known beforehand. A write fails if it does not fit in memory.
#[derive(Default)]
pub(crate) struct CheckedBuffer(Vec<u8>);

impl CheckedBuffer {
    pub(crate) fn extend(&mut self, bytes: &[u8]) -> Result<(), NotEnoughMemory> {
        if self.0.capacity() - self.0.len() < bytes.len() {
            let more = bytes.len().max(self.0.len() / 2).max(256);
            require(more)?;
            self.0.reserve_exact(more);
        }
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    pub(crate) fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}

impl io::Write for CheckedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    /// Called for each token of JSON, where the loop of the default would slow an export.
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.extend(bytes).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
