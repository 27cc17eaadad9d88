//! `tagwright export`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::import::TargetArguments;
use super::{CommandError, say};
use crate::disk::{FileAccess, remove_abandoned_in, write_atomically};
use crate::kepware::{CsvTarget, export_csv, export_json};
use crate::store::{Store, StoreError};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// NAME.json for the whole project, NAME.csv for tags, or - for JSON on standard output
    #[arg(value_parser = destination)]
    file: Destination,
    #[command(flatten)]
    csv_target: TargetArguments,
}

#[derive(Clone)]
enum Destination {
    StandardOutput,
    Json(PathBuf),
    Csv(PathBuf),
}

pub(super) fn run(
    home: &Path,
    Arguments { file, csv_target }: Arguments,
) -> Result<(), CommandError> {
    let (snapshot, target) = (Store::open(home)?.current(), CsvTarget::from(csv_target));
    let (path, content) = match file {
        Destination::Csv(path) => (path, export_csv(&snapshot, &target)?),
        _ if target.device.is_some() || target.group.is_some() => {
            return Err(CommandError(
                "JSON holds the whole project; leave out --device and --group, or name a .csv file"
                    .to_owned(),
            ));
        }
        Destination::Json(path) => (path, export_json(&snapshot)?),
        Destination::StandardOutput => {
            let written = std::io::stdout().write_all(&export_json(&snapshot)?);
            return written
                .map_err(|error| CommandError(format!("the export is incomplete: {error}")));
        }
    };
    // A failure halfway must not cost the user the export before this one. A device's `input`
    // may hold a password.
    let written = std::path::absolute(&path).and_then(|path| {
        path.parent().into_iter().for_each(remove_abandoned_in);
        write_atomically(&path, &content, FileAccess::Private)
    });
    written.map_err(|error| StoreError::unwritable(&path.display().to_string(), &error))?;
    say(format_args!("Wrote {}", path.display()));
    Ok(())
}

fn destination(name: &str) -> Result<Destination, &'static str> {
    match name.to_ascii_lowercase() {
        lower if lower == "-" => Ok(Destination::StandardOutput),
        lower if lower.ends_with(".json") => Ok(Destination::Json(name.into())),
        lower if lower.ends_with(".csv") => Ok(Destination::Csv(name.into())),
        _ => Err("the name must end in .json or .csv, or be - for JSON on standard output"),
    }
}
