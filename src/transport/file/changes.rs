//! Changes in a watched folder, merged and held back until their file is quiet.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use notify::event::{EventKind, ModifyKind, RenameMode};
use notify::{RecommendedWatcher, RecursiveMode, Watcher};
use parking_lot::Mutex;

use super::identity::Identity;
use super::listing::Listing;
use super::refusal::Refusal;

/// Long enough for a program to finish saving, so that half a file is not read.
const QUIET_TIME: Duration = Duration::from_millis(100);
/// A file that is written without pause is reported all the same.
const LONGEST_HOLD: Duration = Duration::from_secs(1);
const MAX_WAITING_CHANGES: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    /// As `onFileChange` gets it.
    pub kind: &'static str,
    /// Relative to the base folder.
    pub path: String,
}

impl Change {
    /// Changes may have been missed.
    pub(super) fn unknown(folder: &Path) -> Self {
        Self::new("Invalid", folder)
    }

    fn new(kind: &'static str, path: &Path) -> Self {
        let parts: Vec<_> = path.iter().map(|part| part.to_string_lossy()).collect();
        Self {
            kind,
            path: parts.join("/"),
        }
    }
}

pub(super) struct FolderWatch {
    /// As the profile named it.
    pub folder: PathBuf,
    pub identity: Option<Identity>,
    /// The profile has been told that the folder is not there.
    pub is_gone: bool,
    backlog: Arc<Mutex<Backlog>>,
    source: Source,
}

enum Source {
    System { _watcher: RecommendedWatcher },
    Listing(Listing),
}

impl FolderWatch {
    pub(super) fn start(folder: PathBuf, on_disk: PathBuf) -> Result<Self, Refusal> {
        let backlog = Arc::<Mutex<Backlog>>::default();
        let (filled, named, watched) = (backlog.clone(), folder.clone(), on_disk.clone());
        let note = move |event| filled.lock().note(event, &named, &watched);
        let mut watcher = notify::recommended_watcher(note).map_err(refusal)?;
        watcher
            .watch(&on_disk, RecursiveMode::NonRecursive)
            .map_err(refusal)?;
        Ok(Self {
            folder,
            identity: None,
            is_gone: false,
            backlog,
            source: Source::System { _watcher: watcher },
        })
    }

    /// Sees each change as soon as it is made, but reads the whole folder to do so.
    pub(super) fn by_listing(folder: PathBuf, on_disk: PathBuf) -> Result<Self, Refusal> {
        Ok(Self {
            folder,
            identity: None,
            is_gone: false,
            backlog: Arc::default(),
            source: Source::Listing(Listing::new(on_disk)),
        })
    }

    pub(super) fn next_change(&mut self) -> Option<Change> {
        let (mut backlog, now) = (self.backlog.lock(), Instant::now());
        let Source::Listing(listing) = &mut self.source else {
            return backlog.take_settled(now);
        };
        for (kind, name) in listing.changes() {
            backlog.add(Change::new(kind, &self.folder.join(name)), now);
        }
        backlog.take_settled(now + LONGEST_HOLD)
    }

    pub(super) fn is_lost(&self) -> bool {
        self.backlog.lock().is_lost
    }

    pub(super) fn note_denial(&self, path: &Path) {
        if path.parent() == Some(&self.folder) {
            self.backlog.lock().denied = path.file_name().map(Into::into);
        }
    }

    /// Opening may create a file, and an open is no change.
    pub(super) fn overlook_creation(&self, path: &Path) {
        if path.parent() == Some(&self.folder) {
            self.backlog
                .lock()
                .overlooked
                .push(Change::new("Created", path));
        }
    }
}

fn refusal(error: notify::Error) -> Refusal {
    match error.kind {
        notify::ErrorKind::Io(error) => error.into(),
        notify::ErrorKind::PathNotFound => Refusal::NoDirectory,
        notify::ErrorKind::MaxFilesWatch => Refusal::TooManyOpen,
        _ => Refusal::Generic,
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
struct Backlog {
    /// Each change, and when it was first seen.
    waiting: VecDeque<(Change, Instant)>,
    /// For each path that waits: its latest kind of change, and when that was last seen.
    latest: foldhash::HashMap<String, Latest>,
    overlooked: Vec<Change>,
    /// The file that was last denied to the profile, which a new mode or owner may cure.
    denied: Option<OsString>,
    is_lost: bool,
}

struct Latest {
    kind: &'static str,
    seen_at: Instant,
    waiting: usize,
}

impl Backlog {
    fn note(&mut self, event: notify::Result<notify::Event>, folder: &Path, on_disk: &Path) {
        let now = Instant::now();
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            return self.add(Change::unknown(folder), now);
        };
        let matters = |path: &PathBuf| {
            was_touched(path) || (self.denied.as_ref()).is_some_and(|name| path.ends_with(name))
        };
        let kind = match event.kind {
            EventKind::Create(_) => "Created",
            EventKind::Remove(_) => "Deleted",
            EventKind::Modify(ModifyKind::Name(RenameMode::From)) => "RenamedFrom",
            // Both ends of a rename also come one by one.
            EventKind::Modify(ModifyKind::Name(RenameMode::Both)) => return,
            EventKind::Modify(ModifyKind::Name(_)) => "RenamedTo",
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
                    self.add(Change::new(kind, &folder.join(name)), now);
                }
                Some(_) => self.add(Change::unknown(folder), now),
            }
        }
    }

    fn add(&mut self, change: Change, now: Instant) {
        if let Some(place) = self.overlooked.iter().position(|own| *own == change) {
            self.overlooked.remove(place);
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

    fn take_settled(&mut self, now: Instant) -> Option<Change> {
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
        let (mut backlog, start) = (Backlog::default(), Instant::now());
        let change = |kind| Change::new(kind, Path::new("a"));
        backlog.add(change("Created"), start);
        for millis in [10, 20, 30] {
            backlog.add(change("Modified"), start + Duration::from_millis(millis));
        }
        assert_eq!(backlog.take_settled(start + QUIET_TIME), None);
        let settled: Vec<_> =
            std::iter::from_fn(|| backlog.take_settled(start + 2 * QUIET_TIME)).collect();
        assert_eq!(settled, [change("Created"), change("Modified")]);
    }

    #[test]
    fn a_file_that_never_rests_is_still_reported() {
        let (mut backlog, start) = (Backlog::default(), Instant::now());
        let change = Change::new("Modified", Path::new("log"));
        backlog.add(change.clone(), start);
        backlog.add(change.clone(), start + LONGEST_HOLD);
        assert_eq!(backlog.take_settled(start + LONGEST_HOLD), Some(change));
    }

    #[test]
    fn too_many_changes_end_in_one_that_says_so() {
        let mut backlog = Backlog::default();
        for number in 0..MAX_WAITING_CHANGES + 50 {
            let event = notify::Event::new(EventKind::Modify(ModifyKind::Any));
            backlog.note(
                Ok(event.add_path(format!("/in/{number}").into())),
                Path::new("in"),
                Path::new("/in"),
            );
        }
        assert_eq!(backlog.waiting.len(), MAX_WAITING_CHANGES + 1);
        assert_eq!(
            backlog.waiting.back().unwrap().0,
            Change::unknown(Path::new("in"))
        );
    }
}
