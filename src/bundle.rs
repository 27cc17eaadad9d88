//! The files that are embedded in the binary, and the homes that are made from them.

use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::project::SERVER_FILE;

/// The files that make one kind of home, besides those that every home has.
pub(crate) struct Bundle(&'static [File]);

/// A path in a home, and the text to put there.
type File = (&'static str, &'static str);

#[derive(Debug, thiserror::Error)]
#[error("cannot create {}: {source}; name a folder that you may write to with --home", path.display())]
pub(crate) struct InstallError {
    path: PathBuf,
    source: io::Error,
}

/// A file of the checkout, under the same path.
macro_rules! embed {
    ($path:literal) => {
        ($path, include_str!(concat!("../", $path)))
    };
}

/// The settings come last in each bundle: a folder that has them counts as a finished home.
impl Bundle {
    pub(crate) const DEMO: Self = Self(&[
        embed!("config/advanced-tags.toml"),
        embed!("config/channels/lab.toml"),
        embed!("config/channels/line1.toml"),
        embed!("config/channels/memory.toml"),
        embed!("config/channels/packing.toml"),
        embed!("config/drop/results.csv"),
        embed!("config/server.toml"),
    ]);

    pub(crate) const NEW_HOME: Self = Self(&[
        (".gitignore", include_str!("../config/init/gitignore")),
        (EXAMPLE_CHANNEL, include_str!("../config/init/channel.toml")),
        (SERVER_FILE, include_str!("../config/init/server.toml")),
    ]);

    /// Adds what `home` lacks and changes nothing that it has. Returns the files that it added.
    pub(crate) fn install(&self, home: &Path) -> Result<Vec<&'static str>, InstallError> {
        let failed_at = |path| move |source| InstallError { path, source };
        for folder in PKI_FOLDERS {
            let path = home.join(folder);
            create_folder(&path, folder == KEY_FOLDER).map_err(failed_at(path))?;
        }
        let mut added = Vec::new();
        for (name, text) in PROFILES.iter().chain(self.0) {
            let path = home.join(name);
            if create_file(&path, text).map_err(failed_at(path))? {
                added.push(*name);
            }
        }
        Ok(added)
    }
}

/// Not served, because of its extension.
pub(crate) const EXAMPLE_CHANNEL: &str = "config/channels/line1.toml.example";

/// Listed by name, since the checkout is a home too, and a user's own profile must not be embedded.
const PROFILES: [File; 15] = [
    embed!("profiles/ascii-scale.js"),
    embed!("profiles/ascii-scale.test.toml"),
    embed!("profiles/barcode-scanner.js"),
    embed!("profiles/barcode-scanner.test.toml"),
    embed!("profiles/csv-drop-folder.js"),
    embed!("profiles/csv-drop-folder.test.toml"),
    embed!("profiles/http-json.js"),
    embed!("profiles/http-json.test.toml"),
    embed!("profiles/modbus-tcp.js"),
    embed!("profiles/modbus-tcp.test.toml"),
    embed!("profiles/mqtt-subscriber.js"),
    embed!("profiles/mqtt-subscriber.test.toml"),
    embed!("profiles/udd.d.ts"),
    embed!("profiles/udp-sensor.js"),
    embed!("profiles/udp-sensor.test.toml"),
];

const KEY_FOLDER: &str = "pki/private";
/// The key's folder is not first, or the folders above it would be made private too.
const PKI_FOLDERS: [&str; 5] = [
    "pki/own",
    KEY_FOLDER,
    "pki/trusted",
    "pki/issuers",
    "pki/rejected",
];

fn create_folder(path: &Path, is_private: bool) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    if is_private {
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    }
    builder.recursive(true).create(path)
}

/// `false` if there is a file already.
fn create_file(path: &Path, text: &str) -> io::Result<bool> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let mut file = match fs::File::create_new(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Ok(false),
        other => other?,
    };
    // Half a file would be kept for good, as if the user had edited it.
    let written = file.write_all(text.as_bytes());
    written.inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;
    use crate::project::{Project, ServerSettings};

    #[test]
    fn every_profile_of_the_checkout_is_embedded() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("profiles");
        for entry in fs::read_dir(folder).unwrap() {
            let name = format!("profiles/{}", entry.unwrap().file_name().display());
            assert!(PROFILES.iter().any(|(path, _)| *path == name), "{name}");
        }
    }

    #[test]
    fn a_new_homes_settings_are_the_defaults_whether_commented_out_or_not() {
        let home = TempDir::new().unwrap();
        Bundle::NEW_HOME.install(home.path()).unwrap();
        let settings = || Project::load(home.path()).unwrap().server;
        assert_eq!(settings(), ServerSettings::default());

        let file = home.path().join(SERVER_FILE);
        let commented = fs::read_to_string(&file).unwrap();
        let is_prose = |line: &&str| line.starts_with("# ");
        let lines = commented.lines().filter(|line| !is_prose(line));
        let active: Vec<_> = lines.map(|line| line.trim_start_matches('#')).collect();
        assert!(active.contains(&"anonymous = \"off\""));
        fs::write(&file, active.join("\n")).unwrap();
        assert_eq!(settings(), ServerSettings::default());
    }
}
