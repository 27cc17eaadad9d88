use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use tempfile::TempDir;

use super::Operation::*;
use super::*;

const READ: &[u8] = &[0, 0, 3, 0];
const BINARY: &[u8] = &[2, 0, 3, 2];
const TEXT: &[u8] = &[2, 1, 3, 2];

pub(super) struct Bench {
    outside: TempDir,
    pub folder: Folder,
}

impl Bench {
    pub fn new() -> Self {
        let outside = TempDir::new().unwrap();
        fs::create_dir_all(outside.path().join("base/in")).unwrap();
        let folder = Folder::new(outside.path().join("base"), "default.txt".into());
        Self { outside, folder }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.outside.path().join("base").join(name)
    }

    /// The data as text, or the error in angle brackets.
    fn run(&mut self, operation: Operation, path: &str, data: &[u8]) -> String {
        let path = self.folder.path_or_default(operation, path).to_owned();
        match self.folder.operate(operation, &path, data) {
            Ok(bytes) => String::from_utf8(bytes).unwrap(),
            Err(error) => format!("<{error}>"),
        }
    }

    pub fn expect(&mut self, steps: &[(Operation, &str, &[u8], &str)]) {
        for (operation, path, data, expected) in steps {
            assert_eq!(
                self.run(*operation, path, data),
                *expected,
                "{operation:?} {path} {data:?}"
            );
        }
    }

    pub fn changes_until(&mut self, last: &str) -> Vec<String> {
        let mut seen = Vec::new();
        for _ in 0..3_000 {
            let Some(change) = self.folder.next_change() else {
                std::thread::sleep(Duration::from_millis(10));
                continue;
            };
            seen.push(format!("{} {}", change.kind, change.path));
            if seen.last().is_some_and(|change| change == last) {
                seen.dedup();
                return seen;
            }
        }
        panic!("no {last} in {seen:?}");
    }
}

#[test]
fn a_whole_file_is_written_and_read() {
    let mut bench = Bench::new();
    bench.expect(&[
        (OpenFile, "", READ, "<File not found>"),
        (OpenFile, "", BINARY, ""),
        (OpenFile, r".\default.txt", READ, "<File already open>"),
        (WriteFile, "", b"longer", "\x06\0\0\0"),
        (WriteFile, "", b"short", "\x05\0\0\0"),
        (
            WriteFile,
            "",
            b"",
            "<WriteFile requires at least 1 data byte>",
        ),
        (
            WriteFile,
            "",
            &vec![0; (16 << 20) + 1],
            "<Write data too large>",
        ),
        (ReadFile, "default.txt", b"", "short"),
        (ReadFile, "", b"", "short"),
        (
            ReadLine,
            "",
            b"",
            "<Operation not supported for file opened in binary mode>",
        ),
        (CloseFile, "", b"", ""),
        (CloseFile, "", b"", "<File already closed>"),
        (ReadFile, "", b"", "<File is not open>"),
    ]);
    assert_eq!(fs::read(bench.path("default.txt")).unwrap(), b"short");
}

#[test]
fn lines_are_read_without_their_ending_and_appended_with_one() {
    let mut bench = Bench::new();
    fs::write(bench.path("in/a"), "one\r\n\ntwo\n").unwrap();
    bench.expect(&[
        (OpenFile, r"in\a", TEXT, ""),
        (ReadLine, "in/a", b"", "one"),
        (ReadLine, "in/a", &[0], ""),
        (WriteLine, "in/a", b"\x02three", "\x05\0\0\0"),
        (ReadLine, "in/a", &[1], "one"),
        (ReadLine, "in/a", &[2], "<End of file>"),
        (ReadLine, "in/a", &[3], "<Invalid position value provided>"),
        (
            ReadLine,
            "in/a",
            &[0, 0],
            "<ReadLine only supports 1 data byte>",
        ),
        (
            WriteLine,
            "in/a",
            &[2],
            "<WriteLine requires at least 2 data bytes>",
        ),
        (
            WriteLine,
            "in/a",
            b"\x01x",
            "<Invalid position value provided>",
        ),
        (
            ReadFile,
            "in/a",
            b"",
            "<Operation not supported for file opened in text mode>",
        ),
    ]);
    assert_eq!(
        fs::read(bench.path("in/a")).unwrap(),
        b"one\r\n\ntwo\nthree\r\n"
    );
}

#[test]
fn open_flags_are_honoured() {
    let mut bench = Bench::new();
    for name in ["kept", "emptied"] {
        fs::write(bench.path(name), "old").unwrap();
    }
    bench.expect(&[
        (OpenFile, "new", &[0, 0, 3, 2], ""),
        (WriteFile, "new", b"x", "<Access denied>"),
        (OpenFile, "kept", &[0, 0, 3, 2], ""),
        (ReadFile, "kept", b"", "old"),
        (OpenFile, "emptied", &[1, 0, 3, 1], ""),
        (ReadFile, "emptied", b"", "<Access denied>"),
        (OpenFile, "x", &[0, 0, 3], "<Invalid open flags provided>"),
        (
            OpenFile,
            "x",
            &[3, 0, 0, 0],
            "<Invalid open flags provided>",
        ),
        (OpenFile, "in", READ, "<Invalid file>"),
    ]);
    assert_eq!(fs::read(bench.path("emptied")).unwrap(), b"");
}

#[test]
fn a_file_denied_to_others_is_a_sharing_violation_for_another_channel() {
    let mut bench = Bench::new();
    let mut other = Folder::new(bench.path(""), String::new());
    bench.expect(&[(OpenFile, "a", &[2, 0, 0, 2], "")]);
    assert_eq!(
        other
            .operate(OpenFile, "a", &[0, 0, 1, 0])
            .unwrap_err()
            .to_string(),
        "Sharing violation"
    );
    bench.expect(&[(CloseFile, "a", b"", "")]);
    assert!(other.operate(OpenFile, "a", &[0, 0, 1, 0]).is_ok());
}

#[test]
fn a_failed_read_does_not_keep_the_file_from_opening_again() {
    let mut bench = Bench::new();
    fs::File::create(bench.path("big"))
        .unwrap()
        .set_len((16 << 20) + 1)
        .unwrap();
    bench.expect(&[
        (OpenFile, "big", READ, ""),
        (ReadFile, "big", b"", "<File too large>"),
    ]);
    fs::write(bench.path("big"), "small").unwrap();
    bench.expect(&[(OpenFile, "big", READ, ""), (ReadFile, "big", b"", "small")]);
}

#[test]
fn open_files_are_limited() {
    let mut bench = Bench::new();
    let results: Vec<_> = (0..65)
        .map(|number| bench.run(OpenFile, &number.to_string(), BINARY))
        .collect();
    assert_eq!(results.concat(), "<Too many open files>");
}

#[test]
fn files_are_created_moved_and_deleted_without_overwriting() {
    Bench::new().expect(&[
        (CreateFile, "a", b"", ""),
        (CreateFile, "a", b"", "<File to be created already exists>"),
        (OpenFile, "b", BINARY, ""),
        (MoveFile, "a", b"b", "<File to be created already exists>"),
        (MoveFile, "b", b"c", "<File already open>"),
        (DeleteFile, "b", b"", "<File already open>"),
        (MoveFile, "a", b"", "<No file specified in path>"),
        (MoveFile, "a", b"out/a", "<Directory does not exist>"),
        (MoveFile, "a", b"in\\\xE9", ""),
        (DeleteFile, "a", b"", "<File not found>"),
        (DeleteFile, "in/é", b"", ""),
    ]);
}

#[test]
fn invalid_paths_are_refused_in_kepwares_words() {
    Bench::new().expect(&[
        (
            CreateFile,
            r"..\a",
            b"",
            "<Directory path traversal not allowed>",
        ),
        (
            CreateFile,
            "in/../../a",
            b"",
            "<Directory path traversal not allowed>",
        ),
        (
            CreateFile,
            "/a",
            b"",
            "<Directory path must be relative to Base Path>",
        ),
        (
            CreateFile,
            r"C:\a",
            b"",
            "<Directory path must be relative to Base Path>",
        ),
        (CreateFile, "in/", b"", "<No file specified in path>"),
        (CreateFile, "a.", b"", "<Path cannot end in a '.'>"),
        (CreateFile, "a?", b"", "<Bad path>"),
        (CreateFile, "a\0", b"", "<Bad path>"),
        (CreateFile, &"a".repeat(245), b"", "<Bad path>"),
        (
            AsyncWatchDir,
            "a|b",
            b"",
            "<Directory path has syntax error>",
        ),
        (AsyncWatchDir, "absent", b"", "<Directory does not exist>"),
        (
            AsyncUnwatchDir,
            "",
            b"",
            "<No active watch on specified directory>",
        ),
    ]);
}

#[cfg(unix)]
#[test]
fn no_link_leads_outside() {
    use std::os::unix::fs::symlink;
    const REFUSED: &str = "<Directory path traversal not allowed>";
    let mut bench = Bench::new();
    fs::write(bench.outside.path().join("secret"), "x").unwrap();
    symlink(bench.outside.path(), bench.path("up")).unwrap();
    symlink("../secret", bench.path("link")).unwrap();
    symlink("../planted", bench.path("dangling")).unwrap();
    bench.expect(&[
        (OpenFile, "link", READ, REFUSED),
        (OpenFile, "up/secret", READ, REFUSED),
        (OpenFile, "dangling", BINARY, REFUSED),
        (DeleteFile, "up/secret", b"", REFUSED),
        (AsyncWatchDir, "up", b"", REFUSED),
        (CreateFile, "a", b"", ""),
        (MoveFile, "a", b"up/a", REFUSED),
    ]);
    assert_eq!(fs::read_dir(bench.outside.path()).unwrap().count(), 2);
}

#[test]
fn changes_are_reported_but_not_our_own_opens_and_reads() {
    let mut bench = Bench::new();
    fs::write(bench.path("in/old"), "x").unwrap();
    bench.expect(&[
        (AsyncWatchDir, "in", b"", ""),
        (AsyncWatchDir, r"in\", b"", ""),
        (OpenFile, "in/old", READ, ""),
        (ReadFile, "in/old", b"", "x"),
        (OpenFile, "in/own", &[0, 0, 3, 2], ""),
    ]);
    fs::write(bench.path("in/a"), "x").unwrap();
    let mut seen = bench.changes_until("Modified in/a");
    fs::rename(bench.path("in/a"), bench.path("in/b")).unwrap();
    seen.extend(bench.changes_until("RenamedTo in/b"));
    fs::remove_file(bench.path("in/b")).unwrap();
    seen.extend(bench.changes_until("Deleted in/b"));
    let expected = [
        "Created in/a",
        "Modified in/a",
        "RenamedFrom in/a",
        "RenamedTo in/b",
        "Deleted in/b",
    ];
    assert_eq!(seen, expected);
    bench.expect(&[
        (
            AsyncUnwatchDir,
            "other",
            b"",
            "<No active watch on specified directory>",
        ),
        (AsyncUnwatchDir, "in", b"", ""),
    ]);
}

#[test]
fn a_watched_folder_that_is_made_again_is_watched_again() {
    let mut bench = Bench::new();
    bench.expect(&[(AsyncWatchDir, "in", b"", "")]);
    fs::remove_dir(bench.path("in")).unwrap();
    fs::create_dir(bench.path("in")).unwrap();
    bench.changes_until("Invalid in");
    fs::File::create(bench.path("in/a")).unwrap();
    assert_eq!(bench.changes_until("Created in/a"), ["Created in/a"]);
}

#[cfg(unix)]
#[test]
fn an_open_file_that_is_replaced_or_deleted_is_followed_by_its_name() {
    let mut bench = Bench::new();
    for (name, content) in [("a", "old"), ("draft", "new"), ("log", "")] {
        fs::write(bench.path(name), content).unwrap();
    }
    bench.expect(&[(OpenFile, "a", READ, ""), (OpenFile, "log", TEXT, "")]);
    fs::rename(bench.path("draft"), bench.path("a")).unwrap();
    bench.expect(&[(ReadFile, "a", b"", "new")]);
    for name in ["a", "log"] {
        fs::remove_file(bench.path(name)).unwrap();
    }
    bench.expect(&[
        (ReadFile, "a", b"", "<File not found>"),
        (WriteLine, "log", b"\x02x", "\x01\0\0\0"),
    ]);
    assert_eq!(fs::read(bench.path("log")).unwrap(), b"x\r\n");
}

#[cfg(unix)]
#[test]
fn a_watched_folder_whose_parent_is_replaced_is_reported_gone_once_and_then_back() {
    let mut bench = Bench::new();
    bench.expect(&[(AsyncWatchDir, "in", b"", "")]);
    fs::rename(
        bench.outside.path().join("base"),
        bench.outside.path().join("old"),
    )
    .unwrap();
    bench.changes_until("Invalid in");
    assert_eq!(bench.folder.next_change(), None);
    fs::create_dir_all(bench.path("in")).unwrap();
    bench.changes_until("Invalid in");
    fs::File::create(bench.path("in/a")).unwrap();
    bench.changes_until("Created in/a");
}

fn write_dated(path: &std::path::Path, content: &str, seconds: u64) {
    fs::write(path, content).unwrap();
    let file = fs::File::options().write(true).open(path).unwrap();
    file.set_modified(std::time::UNIX_EPOCH + Duration::from_secs(seconds))
        .unwrap();
}

#[test]
fn a_folder_is_listed_with_its_newest_file_first() {
    let mut bench = Bench::new();
    write_dated(&bench.path("in/a b"), "x", 2);
    write_dated(&bench.path("in/c"), "xyz", 1);
    write_dated(&bench.path("top"), "", 3);
    bench.expect(&[
        (ListDir, "in", b"", "2000000 1 a b\x001000000 3 c\0"),
        (ListDir, "", b"", "3000000 0 top\0"),
        (ListDir, "absent", b"", "<Directory does not exist>"),
        (ListDir, "..", b"", "<Directory path traversal not allowed>"),
    ]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_new_mode_is_no_change_but_a_touch_is() {
    use std::os::unix::fs::PermissionsExt;
    let mut bench = Bench::new();
    write_dated(&bench.path("in/a"), "x", 1);
    write_dated(&bench.path("in/b"), "x", 1);
    bench.expect(&[(AsyncWatchDir, "in", b"", "")]);
    fs::set_permissions(bench.path("in/a"), fs::Permissions::from_mode(0o444)).unwrap();
    let mut touch = std::process::Command::new("touch");
    assert!(touch.arg(bench.path("in/b")).status().unwrap().success());
    assert_eq!(bench.changes_until("Modified in/b"), ["Modified in/b"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_new_mode_is_a_change_for_a_file_that_was_denied() {
    use std::os::unix::fs::PermissionsExt;
    let mut bench = Bench::new();
    write_dated(&bench.path("in/a"), "x", 1);
    bench.expect(&[(AsyncWatchDir, "in", b"", "")]);
    // Told, since no mode denies a file to root.
    let watch = bench.folder.watch.as_ref().unwrap();
    watch.note_access_denied("in/a".as_ref());
    fs::set_permissions(bench.path("in/a"), fs::Permissions::from_mode(0o444)).unwrap();
    assert_eq!(bench.changes_until("Modified in/a"), ["Modified in/a"]);
}
