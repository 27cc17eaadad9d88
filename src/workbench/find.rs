//! Which test files a command line means.

use std::io;
use std::path::{Path, PathBuf};

pub(super) const ENDING: &str = ".test.toml";

/// `path` is a test file, a folder of them, or a profile: its file, or its name among `profiles`.
pub(crate) fn find_suites(path: &Path, profiles: &Path) -> io::Result<Vec<PathBuf>> {
    let named = profiles.join(format!("{}.js", path.display()));
    let path = if !path.exists() && named.is_file() {
        &named
    } else {
        path
    };
    if std::fs::metadata(path)?.is_dir() {
        let entries = std::fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut suites = entries.collect::<io::Result<Vec<_>>>()?;
        suites.retain(|path| profile_name(path).is_some());
        suites.sort();
        return Ok(suites);
    }
    if path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("js"))
    {
        let suite = Some(path.with_extension(&ENDING[1..]));
        return Ok(Vec::from_iter(suite.filter(|suite| suite.exists())));
    }
    Ok(vec![path.to_owned()])
}

pub(super) fn profile_name(suite: &Path) -> Option<&str> {
    let name = suite
        .file_name()?
        .to_str()
        .filter(|name| !name.starts_with('.'))?;
    let (stem, ending) = name.split_at_checked(name.len().checked_sub(ENDING.len())?)?;
    ending.eq_ignore_ascii_case(ENDING).then_some(stem)
}
