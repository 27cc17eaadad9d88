//! The paths of File mode, which must never leave the base folder.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::transport::file::{Folder, Operation};

/// A path has at most this many `..`, and the base folder lies deeper in the scratch folder. So
/// even a broken guard would let nothing out of that.
const MAX_STEPS_UP: usize = 3;
const OUTSIDE: &str = "1/2/3/4";

/// Each line is an operation's name, a path and data, with tabs between.
pub fn file_paths(input: &[u8]) -> bool {
    let scratch = TempDir::new().unwrap();
    let outside = scratch.path().join(OUTSIDE);
    let secret = uuid::Uuid::new_v4().to_string();
    let base = furnish(&outside, &secret);
    let before = all_but(&base, scratch.path());

    let mut folder = Folder::new(base.clone(), "a.txt".to_owned());
    folder.watches_by_listing = true;
    let mut has_all_worked = true;
    for line in input.split(|byte| *byte == b'\n').take(32) {
        let mut fields = line.splitn(3, |byte| *byte == b'\t');
        let [name, path, data] = [(); 3].map(|()| fields.next().unwrap_or_default());
        let Some(operation) = operation_named(name) else {
            continue;
        };
        let (Some(path), Some(data)) = (tamed(path, &outside), tamed(data, &outside)) else {
            continue;
        };
        let path = String::from_utf8_lossy(&path);
        let path = folder.path_or_default(operation, &path).to_owned();
        let result = folder.operate(operation, &path, &data);
        has_all_worked &= result.is_ok();
        assert!(!String::from_utf8_lossy(&result.unwrap_or_default()).contains(&secret));
        if operation == Operation::AsyncWatchDir {
            let bait = outside.join(format!("{secret}.new"));
            fs::write(&bait, "").unwrap();
            let mut changes = std::iter::from_fn(|| folder.next_change());
            assert!(changes.all(|change| !change.path.contains(&secret)));
            fs::remove_file(bait).unwrap();
        }
    }
    assert_eq!(all_but(&base, scratch.path()), before);
    has_all_worked
}

/// Returns the base folder.
fn furnish(outside: &Path, secret: &str) -> PathBuf {
    let base = outside.join("base");
    fs::create_dir_all(base.join("in")).unwrap();
    fs::write(outside.join("secret"), secret).unwrap();
    fs::write(base.join("a.txt"), "one\r\ntwo\nthree").unwrap();
    #[cfg(unix)]
    for (link, target) in [
        ("up", Path::new("..")),
        ("out", Path::new("../secret")),
        ("new", Path::new("../new")),
        ("far", outside),
        ("loop", Path::new("loop")),
        ("in/back", Path::new("..")),
        ("in/a", Path::new("../a.txt")),
    ] {
        std::os::unix::fs::symlink(target, base.join(link)).unwrap();
    }
    base
}

/// Any other word means some operation too, so that one changed byte gives another.
fn operation_named(name: &[u8]) -> Option<Operation> {
    let all = Operation::NAMED;
    let named = all.iter().position(|(known, _)| known.as_bytes() == name);
    Some(all[named.unwrap_or(usize::from(*name.first()?) % all.len())].1)
}

/// Points an absolute path into the scratch folder.
fn tamed(path: &[u8], outside: &Path) -> Option<Vec<u8>> {
    let is_absolute = matches!(path, [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..]);
    let start = is_absolute.then(|| [outside.as_os_str().as_encoded_bytes(), b"/"].concat());
    let steps_up = path.windows(2).filter(|pair| pair == b"..").count();
    (steps_up <= MAX_STEPS_UP).then(|| [&start.unwrap_or_default(), path].concat())
}

/// Each file and folder, with its content.
fn all_but(base: &Path, path: &Path) -> Vec<(PathBuf, Option<Vec<u8>>)> {
    let mut all = vec![(path.to_owned(), fs::read(path).ok())];
    if path != base && !path.is_symlink() {
        let entries = fs::read_dir(path).into_iter().flatten();
        all.extend(entries.flat_map(|entry| all_but(base, &entry.unwrap().path())));
    }
    all.sort();
    all
}
