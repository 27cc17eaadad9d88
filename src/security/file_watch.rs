//! Hearing from the operating system that a file has been saved.

use std::path::Path;

use notify::event::{AccessKind, AccessMode, EventKind, ModifyKind};
use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher};

/// Calls `saved`, on the watcher's thread, when the file is closed after writing or is replaced.
/// Single writes are ignored, since the file may then be half written.
pub(super) fn on_save(
    file: &Path,
    saved: impl Fn() + Send + 'static,
) -> notify::Result<RecommendedWatcher> {
    let name = file.file_name().unwrap_or_default().to_owned();
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
        if let Ok(Event { kind, paths, .. }) = event
            && let EventKind::Access(AccessKind::Close(AccessMode::Write))
            | EventKind::Modify(ModifyKind::Name(_)) = kind
            && paths.iter().any(|path| path.ends_with(&name))
        {
            saved();
        }
    })?;
    watcher.watch(file.parent().unwrap_or(file), RecursiveMode::NonRecursive)?;
    Ok(watcher)
}
