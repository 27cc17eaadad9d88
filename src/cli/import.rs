//! `tagwright import`.

use std::path::{Path, PathBuf};

use super::{CommandError, say};
use crate::disk::read_at_most;
use crate::events::one_line;
use crate::kepware::{CsvTarget, Import};
use crate::project::memory;
use crate::store::{AuditEntry, AuditLog, OnConflict, Store};

/// A project of a million tags, as Kepware saves it, takes less than half of this.
const MAX_FILE_BYTES: u64 = 2 << 30;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A Kepware project saved as JSON, a tag CSV or an Advanced Tags CSV
    file: PathBuf,
    #[command(flatten)]
    csv_target: TargetArguments,
    /// Print what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Replace the channels, profiles, aliases and tags that have the same names, after a backup
    #[arg(long)]
    replace: bool,
}

/// Which tags a CSV file holds.
#[derive(clap::Args)]
pub(super) struct TargetArguments {
    /// The device of a tag CSV; without it, a CSV file holds advanced tags
    #[arg(long, value_name = "Channel.Device")]
    device: Option<String>,
    /// The group that the names in a CSV file start from [default: the root]
    #[arg(long, value_name = "PATH")]
    group: Option<String>,
}

impl From<TargetArguments> for CsvTarget {
    fn from(TargetArguments { device, group }: TargetArguments) -> Self {
        Self { device, group }
    }
}

/// Fails, after importing the rest, if something was left out that the user can fix.
pub(super) fn run(home: &Path, arguments: Arguments) -> Result<(), CommandError> {
    let Arguments {
        file,
        csv_target,
        dry_run,
        replace,
    } = arguments;
    let store = Store::open(home)?;
    let import = read_file(&file).and_then(|bytes| Import::read(&bytes, &csv_target.into()));
    let import = import.map_err(|problem| one_line(&format!("{} {problem}", file.display())))?;
    let on_conflict = if replace {
        OnConflict::Replace
    } else {
        OnConflict::Refuse
    };
    let report = if dry_run {
        store.dry_run(|draft| import.apply(draft, on_conflict))?
    } else {
        let report = store.edit(|draft| import.apply(draft, on_conflict))?;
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
    match report.notes.errors.count() {
        0 => Ok(()),
        count => Err(CommandError(format!(
            "{}: {count} left out because of errors; fix those in the list above, and import again",
            file.display()
        ))),
    }
}

fn read_file(file: &Path) -> Result<Vec<u8>, String> {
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
