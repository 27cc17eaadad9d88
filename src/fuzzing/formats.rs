//! The files of a home, and Kepware's. What is taken in must export, and come back the same.

use tempfile::TempDir;

use super::split_first_line;
use crate::kepware::{CsvTarget, Import, Notes, export_csv, export_json};
use crate::project::testing::home_with;
use crate::project::{ConfigError, Project};
use crate::security::Users;
use crate::store::{OnConflict, Store, StoreError};
use crate::workbench::Suite;

const CHANNEL: &str = "config/channels/c.toml";
const SUITE: &str = "profiles/p.test.toml";
const FILES: [&str; 8] = [
    CHANNEL,
    SUITE,
    "config/advanced-tags.toml",
    "config/aliases.toml",
    "config/profiles.toml",
    "config/project.toml",
    "config/server.toml",
    "config/users.toml",
];

/// The input is a tag CSV or an Advanced Tags CSV.
pub fn csv_import(input: &[u8]) -> bool {
    let device = CsvTarget {
        device: Some("C.D".to_owned()),
        group: None,
    };
    let new_home = || {
        home_with(&[(
            CHANNEL,
            "name = 'C'\ndriver = 'simulator'\ndevice = [{ name = 'D' }]",
        )])
    };
    [device, CsvTarget::default()].iter().any(|target| {
        let Some((home, notes)) = import(input, target, new_home) else {
            return false;
        };
        // Where no group is listed, groups come back in the order of their first tags.
        let export = |home| {
            let file = export_csv(&open(home).current(), target).unwrap();
            let text = String::from_utf8(file).unwrap();
            let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
            lines.sort();
            (text, lines)
        };
        let (file, lines) = export(&home);
        let (copy, again) = import(file.as_bytes(), target, new_home).expect(&file);
        assert_eq!(again.errors.listed, [""; 0], "{file}");
        assert_eq!(export(&copy).1, lines);
        notes.errors.is_empty()
    })
}

/// The input is a project, as Kepware saves it.
pub fn json_import(input: &[u8]) -> bool {
    let Some((home, notes)) = import(input, &CsvTarget::default(), empty_home) else {
        return false;
    };
    let (first, second, again) = export_twice(&home);
    assert_eq!(again.errors.listed, [""; 0], "{first}");
    assert_eq!(second, first);
    notes.errors.is_empty()
}

/// The first line names a file of a home, and the rest is its content.
pub fn project_files(input: &[u8]) -> bool {
    let Some((name, content)) = split_first_line(input).filter(|(name, _)| FILES.contains(name))
    else {
        return false;
    };
    let home = home_with(&[("profiles/p.js", &b"// A profile."[..]), (name, content)]);
    let errors = errors_in(&home, name);
    let lines = content.split(|byte| b"\r\n".contains(byte)).count();
    for error in &errors {
        assert!(error.place.line as usize <= lines, "{error}");
    }
    if !errors.is_empty() {
        return false;
    }
    // A file may hold what an import refuses, such as an invalid expression. It must then say so.
    let (first, second, notes) = export_twice(&home);
    if notes.errors.is_empty() && notes.corrected.is_empty() {
        assert_eq!(second, first);
    }
    true
}

fn errors_in(home: &TempDir, name: &str) -> Vec<ConfigError> {
    let home = home.path();
    let mut errors = Project::load_partly(home).1;
    errors.extend(Users::load(home).err().into_iter().flatten());
    if name == SUITE {
        errors.extend(
            Suite::load(&home.join(name), home)
                .err()
                .into_iter()
                .flatten(),
        );
    }
    errors
}

/// The home's export, that of a new home which has imported it, and the notes of that import.
fn export_twice(home: &TempDir) -> (String, String, Notes) {
    let export = |home| String::from_utf8(export_json(&open(home).current()).unwrap()).unwrap();
    let first = export(home);
    let (copy, notes) = import(first.as_bytes(), &CsvTarget::default(), empty_home).expect(&first);
    (first, export(&copy), notes)
}

/// `None` if the file is refused as a whole.
fn import(file: &[u8], target: &CsvTarget, home: fn() -> TempDir) -> Option<(TempDir, Notes)> {
    let import = Import::read(file, target).ok()?;
    let home = home();
    match open(&home).edit(|draft| import.apply(draft, OnConflict::Replace)) {
        Ok(report) => Some((home, report.notes)),
        Err(StoreError::Invalid(..)) => None,
        Err(other) => panic!("the import made files that do not load: {other}"),
    }
}

fn empty_home() -> TempDir {
    home_with::<&str>(&[])
}

fn open(home: &TempDir) -> Store {
    Store::open(home.path()).unwrap()
}
