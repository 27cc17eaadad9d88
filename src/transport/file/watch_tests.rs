use std::fs;

use super::Operation::*;
use super::tests::Bench;

fn watching() -> Bench {
    let mut bench = Bench::new();
    bench.expect(&[(AsyncWatchDir, "in", b"", "")]);
    bench
}

#[test]
fn a_file_that_is_moved_in_is_created_and_one_that_is_moved_out_is_deleted() {
    let mut bench = watching();
    fs::write(bench.path("a"), "x").unwrap();
    fs::rename(bench.path("a"), bench.path("in/a")).unwrap();
    assert_eq!(bench.changes_until("Created in/a"), ["Created in/a"]);
    // One move out and another in are no rename.
    fs::rename(bench.path("in/a"), bench.path("a")).unwrap();
    fs::rename(bench.path("a"), bench.path("in/b")).unwrap();
    let changes = bench.changes_until("Created in/b");
    assert_eq!(changes, ["Deleted in/a", "Created in/b"]);
}

#[test]
fn a_file_that_has_gone_is_reported_only_as_gone() {
    let mut bench = watching();
    fs::write(bench.path("in/a"), "x").unwrap();
    fs::rename(bench.path("in/a"), bench.path("in/b")).unwrap();
    fs::remove_file(bench.path("in/b")).unwrap();
    let changes = bench.changes_until("Deleted in/b");
    assert_eq!(changes, ["RenamedFrom in/a", "Deleted in/b"]);
}

#[test]
fn a_skipped_change_is_named_with_the_next() {
    let mut bench = Bench::new();
    bench.folder.watches_by_listing = true;
    bench.expect(&[(AsyncWatchDir, "in", b"", "")]);
    fs::write(bench.path("in/a"), "x").unwrap();
    assert_eq!(bench.folder.next_change().unwrap().kind, "Created");
    bench.expect(&[(DeleteFile, "in/a", b"", "")]);
    let change = bench.folder.next_change().unwrap();
    assert_eq!(
        (change.kind, change.skipped),
        ("Deleted", vec!["in/a".into()])
    );
}

#[cfg(unix)]
#[test]
fn a_reported_name_that_windows_does_not_allow_can_be_read_moved_and_deleted() {
    let mut bench = watching();
    fs::create_dir(bench.path("done")).unwrap();
    let long = "x".repeat(250);
    for name in [
        "at 10:15",
        "a:b",
        "<\"what?\">*|",
        "a\\b",
        "a\nb",
        "end.",
        &long,
    ] {
        let (path, moved) = (format!("in/{name}"), format!("done/{name}"));
        fs::write(bench.path(&path), "x").unwrap();
        bench.changes_until(&format!("Created {path}"));
        bench.expect(&[
            (OpenFile, &path, &[0, 0, 3, 0], ""),
            (ReadFile, &path, b"", "x"),
            (CloseFile, &path, b"", ""),
            (MoveFile, &path, name.as_bytes(), ""),
            (MoveFile, name, moved.as_bytes(), ""),
            (DeleteFile, &moved, b"", ""),
        ]);
    }
    assert_eq!(fs::read_dir(bench.path("done")).unwrap().count(), 0);
}
