//! Kepware's two CSV files: a device's tags, and advanced tags.

mod advanced_in;
mod advanced_out;
mod advanced_row;
mod lines;
mod numbers;
mod row;
mod sheet;
mod tags;
mod writer;

pub(super) use advanced_out::write_advanced;
pub(super) use tags::write_tags;

use self::sheet::Sheet;
use super::Notes;
use crate::store::Object;

/// Each object is named by its path, and has the line that it came from.
pub(super) enum Contents {
    Tags(Vec<(u32, Object)>),
    Advanced(Vec<(u32, Object)>),
}

/// Rows with a fault are left out, and noted. The error continues a sentence about the file.
pub(super) fn read(text: &str, notes: &mut Notes) -> Result<Contents, String> {
    let sheet = Sheet::split(text, |row| {
        tags::is_heading(row) || advanced_in::is_heading(row)
    })?;
    let sheet = sheet.ok_or(
        "is neither JSON nor a CSV file with a heading row; a tag CSV has the columns Tag Name and Address, and an Advanced Tags CSV has Record Type and Name",
    )?;
    let mut headings = sheet
        .rows
        .iter()
        .filter(|row| tags::is_heading(row) || advanced_in::is_heading(row));
    if headings.next().is_some_and(tags::is_heading) {
        return Ok(Contents::Tags(tags::read_tags(&sheet, notes)));
    }
    Ok(Contents::Advanced(advanced_in::read_advanced(
        &sheet, notes,
    )))
}
