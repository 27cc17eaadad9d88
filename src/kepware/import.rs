//! Reads one of Kepware's files, whichever kind it is.

use super::budget::TEXT_COPIES;
use super::csv::{self, Contents};
use super::merge::Merge;
use super::report::ImportReport;
use super::{CsvTarget, Notes, decode, read_project};
use crate::project::memory;
use crate::store::{Draft, Object, ObjectLocation, OnConflict, StoreError};
use crate::tag::check_path;

/// A file that has been read and checked, but not yet held against the project.
pub(crate) struct Import {
    content: ImportContent,
    notes: Notes,
}

enum ImportContent {
    Project(Object),
    /// With the line of each.
    Rows(ObjectLocation, Vec<(u32, Object)>),
}

impl Import {
    /// The format is told by the content. The error continues a sentence about the file.
    pub(crate) fn read(bytes: &[u8], target: &CsvTarget) -> Result<Self, String> {
        let mut notes = Notes::default();
        let text = decode(bytes, &mut notes)?;
        let content = match text.trim_start().as_bytes() {
            [] => return Err("is empty".to_owned()),
            [b'<', ..] => return Err("is XML; open it in Kepware, and save it as JSON".to_owned()),
            [b'{', ..] if target.device.is_some() || target.group.is_some() => {
                return Err("is a whole project, and goes into no device or group; leave out --device and --group".to_owned());
            }
            [b'{', ..] => {
                let (project, found) = read_project(&text)?;
                let of_encoding = std::mem::replace(&mut notes, found).corrected;
                notes.corrected.listed.splice(..0, of_encoding.listed);
                ImportContent::Project(project)
            }
            _ => ImportContent::Rows(target.top(), read_rows(&text, target, &mut notes)?),
        };
        Ok(Self { content, notes })
    }

    /// A whole project may set a `base_path`, which a CSV file cannot.
    pub(crate) fn is_project(&self) -> bool {
        matches!(self.content, ImportContent::Project(_))
    }

    /// What is there already is replaced only with [`OnConflict::Replace`], and after a backup.
    pub(crate) fn apply(
        self,
        draft: &mut Draft,
        on_conflict: OnConflict,
    ) -> Result<ImportReport, StoreError> {
        let mut merge = Merge::new(draft, on_conflict, self.notes);
        match self.content {
            ImportContent::Project(project) => merge.project(project)?,
            ImportContent::Rows(top, rows) => merge.objects(&top, rows)?,
        }
        merge.finish()
    }
}

/// Each is named by its path from the top of the target.
fn read_rows(
    text: &str,
    target: &CsvTarget,
    notes: &mut Notes,
) -> Result<Vec<(u32, Object)>, String> {
    if target
        .device
        .as_ref()
        .is_some_and(|path| !path.contains('.'))
    {
        return Err("needs a channel and a device to go into, like --device Line1.PLC".to_owned());
    }
    let mut rows = match (csv::read(text, notes)?, &target.device) {
        (Contents::Tags(rows), Some(_)) | (Contents::Advanced(rows), None) => rows,
        (Contents::Tags(_), None) => {
            return Err(
                "holds a device's tags; name the device, like --device Line1.PLC".to_owned(),
            );
        }
        (Contents::Advanced(_), Some(_)) => {
            return Err("holds advanced tags, which are in no device; leave out --device. A tag CSV has the columns Tag Name and Address".to_owned());
        }
    };
    if rows.is_empty() && notes.errors.is_empty() {
        let note = "the file has headings, but no records";
        notes.corrected.push(note.to_owned());
    }
    let group = target.group();
    if let Some(why) = check_path(&group).err().filter(|_| !group.is_empty()) {
        return Err(format!("cannot go into the group \"{group}\": {why}"));
    }
    if !group.is_empty() {
        memory::require(rows.len().saturating_mul(group.len() * TEXT_COPIES))
            .map_err(|problem| format!("{problem}; split it"))?;
        for (_, object) in &mut rows {
            let path = format!("{group}.{}", object.name());
            object.keys.set("name", path.as_str().into());
        }
    }
    Ok(rows)
}
