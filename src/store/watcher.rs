//! When to look whether a home's files have changed.
//!
//! Looking is what can be relied on: the system's notices do not come from network drives, some
//! container mounts, or the far end of a link. But a look costs a call for each file, so a large
//! home is looked at less often, and at once when a notice comes.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher};
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use crate::project::{CHANNELS_FOLDER, PROFILES_FOLDER};

const SHORTEST_PERIOD: Duration = Duration::from_millis(200);
/// Keeps the looks to a few thousandths of a core.
const PERIOD_PER_FILE: Duration = Duration::from_millis(3);
/// The home itself is watched too, for when one of these is replaced.
const FOLDERS: [&str; 3] = ["config", CHANNELS_FOLDER, PROFILES_FOLDER];

pub(super) struct ChangeWatcher {
    home: PathBuf,
    /// Made when first needed.
    watcher: Option<RecommendedWatcher>,
    notices: Arc<Notify>,
}

impl ChangeWatcher {
    pub(super) fn new(home: &Path) -> Self {
        Self {
            home: home.to_owned(),
            watcher: None,
            notices: Arc::default(),
        }
    }

    /// Returns when a home of this many files is due a look, which must follow.
    pub(super) async fn wait(&mut self, files: usize) {
        sleep(SHORTEST_PERIOD).await;
        let period = PERIOD_PER_FILE.saturating_mul(files.try_into().unwrap_or(u32::MAX));
        let rest = period.saturating_sub(SHORTEST_PERIOD);
        if rest.is_zero() {
            return;
        }
        if self.watcher.is_some() {
            timeout(rest, self.notices.notified()).await.ok();
        }
        // Before the look, so that nothing saved after it goes unnoticed.
        self.watcher = self.watch().ok();
    }

    fn watch(&mut self) -> notify::Result<RecommendedWatcher> {
        let notices = self.notices.clone();
        let note = move |event: notify::Result<Event>| {
            if event.is_err() || event.is_ok_and(|event| may_matter(&event)) {
                notices.notify_one();
            }
        };
        let mut watcher = match self.watcher.take() {
            Some(watcher) => watcher,
            None => notify::recommended_watcher(note)?,
        };
        let folders = FOLDERS.iter().map(|folder| self.home.join(folder));
        for folder in folders
            .chain([self.home.clone()])
            .filter(|folder| folder.is_dir())
        {
            watcher.watch(&folder, RecursiveMode::NonRecursive)?;
        }
        Ok(watcher)
    }
}

fn may_matter(event: &Event) -> bool {
    let is_ours = |path: &PathBuf| {
        let extension = path.extension().unwrap_or_default();
        ["toml", "js"]
            .iter()
            .any(|ours| extension.eq_ignore_ascii_case(ours))
            || FOLDERS.iter().any(|folder| path.ends_with(folder))
    };
    event.need_rescan() || (!event.kind.is_access() && event.paths.iter().any(is_ours))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[tokio::test]
    async fn a_save_ends_the_long_wait_of_a_large_home_also_in_a_folder_made_since() {
        let home = tempfile::tempdir().unwrap();
        let mut watcher = ChangeWatcher::new(home.path());
        // Without a notice, the wait would be of many hours.
        let mut wait = async || timeout(Duration::from_secs(60), watcher.wait(1 << 24)).await;
        wait().await.unwrap();
        fs::create_dir(home.path().join(PROFILES_FOLDER)).unwrap();
        wait().await.unwrap();
        fs::write(home.path().join("profiles/a.js"), "").unwrap();
        wait().await.unwrap();
    }

    #[test]
    fn reading_and_other_files_do_not_matter() {
        use notify::EventKind::{Access, Any};
        let event = |kind, path: &str| Event::new(kind).add_path(path.into());
        assert!(may_matter(&event(Any, "home/config/channels/A.TOML")));
        assert!(!may_matter(&event(Any, "home/server.log")));
        assert!(!may_matter(&event(
            Access(notify::event::AccessKind::Any),
            "home/profiles"
        )));
    }
}
