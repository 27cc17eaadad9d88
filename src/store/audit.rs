//! Who changed what: one JSON object a line, in files that outlast the server.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::DATA_FOLDER;
use crate::disk::{make_folder, share_owner};

const MAX_FILE_BYTES: u64 = 8 << 20;
/// The current one included.
const FILES_KEPT: usize = 4;
const MAX_TEXT_CHARS: usize = 1_024;
/// More than the longest line.
const TAIL_BYTES: u64 = 32 << 10;

pub(crate) struct AuditLog {
    folder: PathBuf,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct AuditEntry {
    /// Counts up. PropertyValues by [`AuditLog::append`], as is the time.
    pub id: u64,
    /// UTC, without a zone.
    pub timestamp: String,
    pub user: String,
    pub interface: String,
    pub action: String,
    pub endpoint: String,
    pub source: String,
    pub response: u16,
    pub details: String,
}

impl AuditLog {
    /// As Kepware writes a time. Texts in this form sort as their times do.
    pub(crate) const TIME_FORMAT: &str = "%Y-%m-%dT%H:%M:%S%.3f";

    pub(crate) fn of(home: &Path) -> Self {
        let folder = home.join(DATA_FOLDER);
        Self { folder }
    }

    /// Blocks on the disk. A failure is logged: by now the change has been made.
    pub(crate) fn append(&self, mut entry: AuditEntry) {
        for text in [&mut entry.endpoint, &mut entry.details] {
            *text = text.chars().take(MAX_TEXT_CHARS).collect();
        }
        if let Err(error) = self.write(&mut entry) {
            let AuditEntry {
                user,
                action,
                endpoint,
                ..
            } = entry;
            tracing::error!(
                "the audit log could not record {action} {endpoint} by {user}: {error}; check the disk's free space and the permissions of {DATA_FOLDER}/"
            );
        }
    }

    /// Blocks on the disk.
    pub(crate) fn newest_first(&self) -> impl Iterator<Item = AuditEntry> {
        let files = (0..FILES_KEPT).filter_map(|age| fs::read(self.file(age)).ok());
        files.flat_map(|bytes| last_first(&bytes).collect::<Vec<_>>())
    }

    fn write(&self, entry: &mut AuditEntry) -> io::Result<()> {
        make_folder(&self.folder)?;
        let lock = open_to_append(&self.folder.join("audit.lock"))?;
        lock.lock()?;
        let mut file = open_to_append(&self.file(0))?;
        let (len, mut tail) = (file.metadata()?.len(), Vec::new());
        file.seek(SeekFrom::Start(len.saturating_sub(TAIL_BYTES)))?;
        file.read_to_end(&mut tail)?;
        entry.id = last_first(&tail)
            .next()
            .map_or(1, |last| last.id.saturating_add(1));
        entry.timestamp = chrono::Utc::now().format(Self::TIME_FORMAT).to_string();
        if len > MAX_FILE_BYTES {
            for age in (1..FILES_KEPT).rev() {
                fs::rename(self.file(age - 1), self.file(age)).ok();
            }
            file = open_to_append(&self.file(0))?;
        } else if tail.last().is_some_and(|last| *last != b'\n') {
            // A line that a full disk cut short must not damage this one.
            file.write_all(b"\n")?;
        }
        file.write_all(format!("{}\n", serde_json::to_string(entry)?).as_bytes())?;
        file.sync_data()
    }

    fn file(&self, age: usize) -> PathBuf {
        self.folder.join(match age {
            0 => "audit.jsonl".to_owned(),
            _ => format!("audit.{age}.jsonl"),
        })
    }
}

fn open_to_append(path: &Path) -> io::Result<File> {
    let is_new = !path.exists();
    let file = File::options()
        .read(true)
        .append(true)
        .create(true)
        .open(path)?;
    if is_new {
        share_owner(path, &path.with_file_name("."));
    }
    Ok(file)
}

fn last_first(lines: &[u8]) -> impl Iterator<Item = AuditEntry> {
    let lines = lines.rsplit(|byte| *byte == b'\n');
    lines.filter_map(|line| serde_json::from_slice(line).ok())
}
