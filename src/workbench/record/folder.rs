//! Works out, from a File profile's operations, what its test's base folder must hold.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use super::steps::{file_step, quoted};

/// No step makes an empty folder, so it gets this file.
const PLACEHOLDER: &str = ".keep";

/// The folder as the test will have it by this point. Paths are as a test spells them.
#[derive(Default)]
pub(super) struct FolderModel {
    files: BTreeMap<String, Vec<u8>>,
    subfolders: BTreeSet<String>,
    /// Where the next line of each open file starts.
    positions: BTreeMap<String, usize>,
    /// What the request under way has found, and the test must provide. `None` is no file.
    found: BTreeMap<String, Option<Vec<u8>>>,
    /// What that request has written, moved or deleted.
    changed: BTreeSet<String>,
}

impl FolderModel {
    /// `given` is the operation's data, and `got` that of its result.
    pub(super) fn note(
        &mut self,
        operation: &str,
        path: &str,
        result: &str,
        given: &[u8],
        got: &[u8],
    ) {
        let path = plain_path(path);
        match (operation, result) {
            (_, "File not found") => self.find(&path, None),
            ("ReadLine", "Success") => self.read_line(&path, given, Some(got)),
            ("ReadLine", "End of file") => self.read_line(&path, given, None),
            ("AsyncWatchDir", "Success") => self.find_folder(&path),
            (_, "Success") => self.apply(operation, &path, given, got),
            _ => {}
        }
    }

    /// The steps that go before the request that has just ended, and the checks that go after it.
    pub(super) fn take_steps(&mut self) -> (Vec<String>, Vec<String>) {
        let before = take(&mut self.found)
            .into_iter()
            .map(|(path, content)| match content {
                Some(content) => file_step("file", &path, &content),
                None => format!("delete_file = {}", quoted(&path)),
            });
        let after = take(&mut self.changed)
            .into_iter()
            .map(|path| match self.files.get(&path) {
                Some(content) => file_step("expect_file", &path, content),
                None => format!("expect_no_file = {}", quoted(&path)),
            });
        (before.collect(), after.collect())
    }

    fn apply(&mut self, operation: &str, path: &str, given: &[u8], got: &[u8]) {
        self.find_folder(parent_of(path));
        let held = self.files.get(path).cloned().unwrap_or_default();
        match (operation, given) {
            ("OpenFile", [.., create]) => {
                self.positions.remove(path);
                match create {
                    0 => self.find(path, Some(held)),
                    1 => self.change(path, Some(Vec::new())),
                    _ => drop(self.files.insert(path.to_owned(), held)),
                }
            }
            ("ReadFile", _) => self.find(path, Some(got.to_vec())),
            ("WriteFile", _) => self.change(path, Some(given.to_vec())),
            ("WriteLine", [_, line @ ..]) => {
                let content = [&held, line, b"\r\n"].concat();
                self.positions.insert(path.to_owned(), content.len());
                self.change(path, Some(content));
            }
            ("CreateFile", _) => {
                self.find(path, None);
                self.change(path, Some(Vec::new()));
            }
            ("DeleteFile", _) => {
                self.find(path, Some(held));
                self.change(path, None);
            }
            ("MoveFile", _) => {
                let target = plain_path(&String::from_utf8_lossy(given));
                self.find_folder(parent_of(&target));
                self.find(path, Some(held.clone()));
                self.find(&target, None);
                self.change(path, None);
                self.change(&target, Some(held));
            }
            _ => {}
        }
    }

    /// `line` is `None` at the end of the file.
    fn read_line(&mut self, path: &str, position: &[u8], line: Option<&[u8]>) {
        let held = self.files.get(path).map_or(&[][..], Vec::as_slice);
        let start = match position {
            [1] => 0,
            [2] => held.len(),
            _ => self.positions.get(path).map_or(0, |at| held.len().min(*at)),
        };
        let (passed, rest) = held.split_at(start);
        let endings = |line| [&b"\n"[..], b"\r\n"].map(|ending| [line, ending].concat());
        let known =
            line.and_then(|line| endings(line).into_iter().find(|one| rest.starts_with(one)));
        let end = match known {
            Some(known) => start + known.len(),
            None => {
                let content = line.map_or(passed.to_vec(), |line| [passed, line, b"\n"].concat());
                let end = content.len();
                self.find(path, Some(content));
                end
            }
        };
        self.positions.insert(path.to_owned(), end);
    }

    fn find_folder(&mut self, path: &str) {
        if !path.is_empty() && self.subfolders.insert(path.to_owned()) {
            self.find(&format!("{path}/{PLACEHOLDER}"), Some(Vec::new()));
        }
    }

    fn find(&mut self, path: &str, content: Option<Vec<u8>>) {
        if self.files.get(path) != content.as_ref() {
            self.found.insert(path.to_owned(), content.clone());
            self.set(path, content);
        }
    }

    fn change(&mut self, path: &str, content: Option<Vec<u8>>) {
        self.changed.insert(path.to_owned());
        self.set(path, content);
    }

    fn set(&mut self, path: &str, content: Option<Vec<u8>>) {
        match content {
            Some(content) => self.files.insert(path.to_owned(), content),
            None => self.files.remove(path),
        };
    }
}

fn plain_path(path: &str) -> String {
    let parts = path
        .split(['/', '\\'])
        .filter(|part| !matches!(*part, "" | "."));
    parts.collect::<Vec<_>>().join("/")
}

fn parent_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}
