//! Kepware's two CSV files: a device's tags, and advanced tags.

mod advanced_in;
mod advanced_out;
mod advanced_row;
mod cells;
mod lines;
mod numbers;
mod row;
mod sheet;
mod tags;
#[cfg(test)]
mod tests;
mod undoubled;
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

/// Rows with an error are left out, and noted. The error continues a sentence about the file.
pub(super) fn read(text: &str, notes: &mut Notes) -> Result<Contents, String> {
    let sheet = Sheet::detect(text, &[tags::FORMAT, advanced_in::FORMAT]).ok_or(
        "is neither JSON nor a CSV file with a heading row; a tag CSV has the columns Tag Name and Address, and an Advanced Tags CSV has Record Type and Name",
    )?;
    if sheet.format.is_advanced {
        return advanced_in::read_advanced(&sheet, notes).map(Contents::Advanced);
    }
    tags::read_tags(&sheet, notes).map(Contents::Tags)
}
