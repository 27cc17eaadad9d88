//! `tagwright import`.

use std::path::{Path, PathBuf};

use super::{Failure, say};
use crate::disk::read_at_most;
use crate::events::one_line;
use crate::kepware::{Import, Target};
use crate::project::memory;
use crate::store::{AuditEntry, AuditLog, Clash, Store};

/// A project of a million tags, as Kepware saves it, takes less than half of this.
const MAX_FILE_BYTES: u64 = 2 << 30;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A Kepware project saved as JSON, a tag CSV or an Advanced Tags CSV
    file: PathBuf,
    #[command(flatten)]
    part: Part,
    /// Print what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Replace the channels, profiles, aliases and tags that have the same names, after a backup
    #[arg(long)]
    replace: bool,
}

/// Which tags a CSV file holds.
#[derive(clap::Args)]
pub(super) struct Part {
    /// The device of a tag CSV; without it, a CSV file holds advanced tags
    #[arg(long, value_name = "Channel.Device")]
    device: Option<String>,
    /// The group that the names in a CSV file start from [default: the root]
    #[arg(long, value_name = "PATH")]
    group: Option<String>,
}

impl From<Part> for Target {
    fn from(Part { device, group }: Part) -> Self {
        Self { device, group }
    }
}

/// Fails, after importing the rest, if something was left out that the user can mend.
pub(super) fn run(home: &Path, arguments: Arguments) -> Result<(), Failure> {
    let Arguments {
        file,
        part,
        dry_run,
        replace,
    } = arguments;
    let store = Store::open(home)?;
    let import = read_bounded(&file).and_then(|bytes| Import::read(&bytes, &part.into()));
    let import = import.map_err(|problem| one_line(&format!("{} {problem}", file.display())))?;
    let clash = if replace {
        Clash::Replace
    } else {
        Clash::Refuse
    };
    let report = if dry_run {
        store.rehearse(|draft| import.apply(draft, clash))?
    } else {
        let report = store.edit(|draft| import.apply(draft, clash))?;
        if report.changes_anything() {
            record(home, &file, report.summary());
        }
        report
    };
    let lines: Vec<_> = report.lines().iter().map(|line| one_line(line)).collect();
    say(lines.join("\n"));
    if dry_run {
        say("This was a dry run: nothing has been changed.");
    }
    match report.notes.faulty.count() {
        0 => Ok(()),
        count => Err(Failure(format!(
            "{}: {count} left out that can be mended; see the list above",
            file.display()
        ))),
    }
}

fn read_bounded(file: &Path) -> Result<Vec<u8>, String> {
    let size = file.metadata().map_or(0, |file| file.len());
    if size <= MAX_FILE_BYTES {
        let fits = memory::require(size as usize);
        fits.map_err(|problem| format!("{problem}; split it, or give the process more memory"))?;
    }
    let read = read_at_most(file, MAX_FILE_BYTES);
    let bytes = read.map_err(|error| format!("cannot be read: {error}"))?;
    bytes.ok_or_else(|| format!("is larger than {} GiB; split it", MAX_FILE_BYTES >> 30))
}

fn record(home: &Path, file: &Path, summary: String) {
    let account = ["USER", "USERNAME"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok());
    AuditLog::of(home).append(AuditEntry {
        user: account.unwrap_or_default(),
        interface: "Command line".to_owned(),
        action: "import".to_owned(),
        endpoint: file.display().to_string(),
        source: "local".to_owned(),
        response: 200,
        details: format!("added {summary}"),
        ..AuditEntry::default()
    });
}
