//! Homes for tests.

use tempfile::TempDir;

/// A home with these files, and a `server.toml` of defaults unless they include one.
pub(crate) fn home_with<Content: AsRef<[u8]>>(files: &[(&str, Content)]) -> TempDir {
    let home = TempDir::new().unwrap();
    let given = files
        .iter()
        .map(|(path, content)| (*path, content.as_ref()));
    for (path, content) in [("config/server.toml", &b"format = 1\n"[..])]
        .into_iter()
        .chain(given)
    {
        let path = home.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    home
}
