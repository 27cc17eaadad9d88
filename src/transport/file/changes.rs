//! Changes in a watched folder, merged and held back until their file is quiet.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use notify::event::{EventKind, ModifyKind, RenameMode};

/// Long enough for a program to finish saving, so that half a file is not read.
const QUIET_TIME: Duration = Duration::from_millis(100);
/// A file that is written without pause is reported all the same.
pub(super) const LONGEST_HOLD: Duration = Duration::from_secs(1);
const MAX_WAITING_CHANGES: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    /// As `onFileChange` gets it.
    pub kind: &'static str,
    /// Relative to the base folder.
    pub path: String,
    /// Files that were created or modified just before this change, and have gone since.
    pub skipped: Vec<String>,
    /// As the system spells it, which may not be UTF-8.
    pub(super) name: OsString,
    /// The system's number for a move, while only the half that takes the file away is known.
    move_id: Option<usize>,
}

impl Change {
    /// Changes may have been missed.
    pub(super) fn unknown(folder: &Path) -> Self {
        Self::new("Invalid", folder)
    }

    pub(super) fn new(kind: &'static str, path: &Path) -> Self {
        let parts: Vec<_> = path.iter().map(|part| part.to_string_lossy()).collect();
        Self {
            kind,
            path: parts.join("/"),
            skipped: Vec::new(),
            name: path.file_name().unwrap_or_default().into(),
            move_id: None,
        }
    }
}

/// Tells `touch`, which sets both times, from a new owner, mode or link, which changes no content.
#[cfg(unix)]
fn was_touched(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    std::fs::symlink_metadata(path)
        .is_ok_and(|file| (file.mtime(), file.mtime_nsec()) == (file.ctime(), file.ctime_nsec()))
}

/// Windows does not report metadata apart from content.
#[cfg(not(unix))]
fn was_touched(_: &Path) -> bool {
    true
}

#[derive(Default)]
pub(super) struct ChangeQueue {
    /// Each change, and when it was first seen.
    waiting: VecDeque<(Change, Instant)>,
    /// For each path that waits: its latest kind of change, and when that was last seen.
    latest: foldhash::HashMap<String, Latest>,
    /// Caused by the profile itself.
    ignored: Vec<Change>,
    /// The file that was last denied to the profile, which a new mode or owner may fix.
    pub denied: Option<OsString>,
    pub is_lost: bool,
}

struct Latest {
    kind: &'static str,
    seen_at: Instant,
    waiting: usize,
}

impl ChangeQueue {
    pub(super) fn note(
        &mut self,
        event: notify::Result<notify::Event>,
        folder: &Path,
        on_disk: &Path,
    ) {
        let now = Instant::now();
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            return self.add(Change::unknown(folder), now);
        };
        let matters = |path: &PathBuf| {
            was_touched(path) || (self.denied.as_ref()).is_some_and(|name| path.ends_with(name))
        };
        // Linux numbers each move. Windows itself reports a move in or out as created or deleted.
        let move_id = event.tracker();
        let kind = match event.kind {
            EventKind::Create(_) => "Created",
            EventKind::Remove(_) => "Deleted",
            EventKind::Modify(ModifyKind::Name(RenameMode::From)) if move_id.is_some() => "Deleted",
            EventKind::Modify(ModifyKind::Name(RenameMode::From)) => "RenamedFrom",
            // Both ends of a rename also come one by one.
            EventKind::Modify(ModifyKind::Name(RenameMode::Both)) => return,
            EventKind::Modify(ModifyKind::Name(_)) => match move_id {
                Some(move_id) if !self.complete_rename(move_id) => "Created",
                _ => "RenamedTo",
            },
            EventKind::Modify(ModifyKind::Metadata(_)) if !event.paths.iter().any(matters) => {
                return;
            }
            EventKind::Modify(_) => "Modified",
            EventKind::Access(_) | EventKind::Any | EventKind::Other => return,
        };
        for path in &event.paths {
            match path.file_name().filter(|_| path != on_disk) {
                None => self.is_lost |= kind != "Modified",
                Some(name) if self.waiting.len() < MAX_WAITING_CHANGES => {
                    let mut change = Change::new(kind, &folder.join(name));
                    change.move_id = move_id.filter(|_| kind == "Deleted");
                    self.add(change, now);
                }
                Some(_) => self.add(Change::unknown(folder), now),
            }
        }
    }

    pub(super) fn ignore_once(&mut self, change: Change) {
        if !self.ignored.contains(&change) {
            self.ignored.push(change);
        }
    }

    /// Whether the move began in this folder. If so, what seemed a deletion becomes a rename.
    fn complete_rename(&mut self, move_id: usize) -> bool {
        let mut recent = self.waiting.iter_mut().rev().map(|(change, _)| change);
        let Some(source) = recent.find(|change| change.move_id == Some(move_id)) else {
            return false;
        };
        source.kind = "RenamedFrom";
        true
    }

    pub(super) fn add(&mut self, change: Change, now: Instant) {
        if let Some(place) = self.ignored.iter().position(|own| *own == change) {
            self.ignored.remove(place);
            return;
        }
        let latest = self.latest.entry(change.path.clone()).or_insert(Latest {
            kind: "",
            seen_at: now,
            waiting: 0,
        });
        latest.seen_at = now;
        if std::mem::replace(&mut latest.kind, change.kind) != change.kind {
            latest.waiting += 1;
            self.waiting.push_back((change, now));
        }
    }

    pub(super) fn take_settled(&mut self, now: Instant) -> Option<Change> {
        let (oldest, first_seen_at) = self.waiting.front()?;
        let latest = self.latest.get_mut(&oldest.path)?;
        if now < (latest.seen_at + QUIET_TIME).min(*first_seen_at + LONGEST_HOLD) {
            return None;
        }
        latest.waiting -= 1;
        if latest.waiting == 0 {
            self.latest.remove(&oldest.path);
        }
        self.waiting.pop_front().map(|(change, _)| change)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_merged_and_held_until_its_file_is_quiet() {
        let (mut queue, start) = (ChangeQueue::default(), Instant::now());
        let change = |kind| Change::new(kind, Path::new("a"));
        queue.add(change("Created"), start);
        for millis in [10, 20, 30] {
            queue.add(change("Modified"), start + Duration::from_millis(millis));
        }
        assert_eq!(queue.take_settled(start + QUIET_TIME), None);
        let settled: Vec<_> =
            std::iter::from_fn(|| queue.take_settled(start + 2 * QUIET_TIME)).collect();
        assert_eq!(settled, [change("Created"), change("Modified")]);
    }

    #[test]
    fn a_file_that_is_never_quiet_is_still_reported() {
        let (mut queue, start) = (ChangeQueue::default(), Instant::now());
        let change = Change::new("Modified", Path::new("log"));
        queue.add(change.clone(), start);
        queue.add(change.clone(), start + LONGEST_HOLD);
        assert_eq!(queue.take_settled(start + LONGEST_HOLD), Some(change));
    }

    #[test]
    fn too_many_changes_end_in_one_that_says_so() {
        let mut queue = ChangeQueue::default();
        for number in 0..MAX_WAITING_CHANGES + 50 {
            let event = notify::Event::new(EventKind::Modify(ModifyKind::Any));
            queue.note(
                Ok(event.add_path(format!("/in/{number}").into())),
                Path::new("in"),
                Path::new("/in"),
            );
        }
        assert_eq!(queue.waiting.len(), MAX_WAITING_CHANGES + 1);
        assert_eq!(
            queue.waiting.back().unwrap().0,
            Change::unknown(Path::new("in"))
        );
    }
}
