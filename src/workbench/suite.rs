//! A test file: its profile, and running its cases.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;
use tokio::task::LocalSet;
use tracing_subscriber::layer::SubscriberExt;

use super::case::{Case, read_names};
use super::failure::CaseFailure;
use super::find::{ENDING, profile_name};
use super::run::{CaseSetup, run_case};
use super::split::Split;
use crate::events::EventLog;
use crate::project::{
    Channel, ConfigError, ConnectionSettings, FileLocation, Project, SERVER_FILE, read_toml,
};
use crate::script::THREAD_STACK_BYTES;

const BASE_FOLDER: &str = "files";

pub(crate) struct Suite {
    pub cases: Vec<Case>,
    pub profile: PathBuf,
    device: ConnectionSettings,
    tags: Vec<String>,
    /// Holds the profile, and the base folder of File mode.
    scratch: TempDir,
    project: Project,
}

/// A case that has passed.
#[derive(Default)]
pub(crate) struct PassedCase {
    pub runs: usize,
    pub warnings: BTreeSet<String>,
}

impl Suite {
    /// The profile is looked for beside the file, and then among the home's.
    pub(crate) fn load(path: &Path, home: &Path) -> Result<Self, Vec<ConfigError>> {
        let (file, mut errors) = (FileLocation::file(&path.to_string_lossy()), Vec::new());
        let read = read_toml(Path::new(""), &file, &mut errors, |table| {
            let device = table
                .table("device", ConnectionSettings::read)
                .unwrap_or_default();
            (
                table.text("profile"),
                device,
                read_names(table, "tags").unwrap_or_default(),
                table.tables("case", Case::read),
            )
        });
        let Some((named, device, tags, cases)) = read.filter(|_| errors.is_empty()) else {
            return Err(errors);
        };
        let invalid = |message: String| vec![file.error(message)];
        if cases.is_empty() {
            return Err(invalid(
                "has no case; add a [[case]] with a `name` and `steps`".into(),
            ));
        }
        let name = named.as_deref().or(profile_name(path));
        let name = name.ok_or_else(|| {
            invalid(format!(
                "names no profile; call it NAME{ENDING}, or add `profile = \"NAME\"`"
            ))
        })?;
        let folders = [path.with_file_name(""), home.join("profiles")];
        let profile = folders
            .iter()
            .map(|folder| folder.join(format!("{name}.js")))
            .find(|profile| profile.is_file());
        let profile = profile.ok_or_else(|| {
            invalid(format!(
                "there is no {name}.js beside it or in the home's profiles; fix `profile`"
            ))
        })?;
        let scratch = scratch_home(&profile).map_err(|error| {
            invalid(format!(
                "cannot copy {} to a scratch folder: {error}",
                profile.display()
            ))
        })?;
        let project = Project::load(scratch.path())?;
        Ok(Self {
            cases,
            profile,
            device,
            tags,
            scratch,
            project,
        })
    }

    /// With `with_splits`, the case runs once more for each place to split.
    pub(crate) fn run(
        &self,
        case: &Case,
        with_splits: bool,
    ) -> io::Result<Result<PassedCase, CaseFailure>> {
        let setup = CaseSetup {
            project: self.project_for(case),
            folder: &self.scratch.path().join(BASE_FOLDER),
            tags: &self.tags,
        };
        // A datagram arrives whole or not at all.
        let can_split = with_splits && !setup.uses_datagrams();
        let longest = if can_split { case.longest_message() } else { 0 };
        let splits = [Split::Nowhere]
            .into_iter()
            .chain((1..longest).map(Split::After))
            .chain((longest > 2).then_some(Split::EveryByte));
        let run_all = || {
            let mut pass = PassedCase::default();
            for split in splits {
                match run_once(&setup, case, split)? {
                    Ok(warnings) => pass.warnings.extend(warnings),
                    Err(failure) => return Ok(Err(failure)),
                }
                pass.runs += 1;
            }
            Ok(Ok(pass))
        };
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new()
                .stack_size(THREAD_STACK_BYTES)
                .spawn_scoped(scope, run_all)?;
            thread
                .join()
                .unwrap_or_else(|_| Err(io::Error::other("the engine failed")))
        })
    }

    /// Whatever the file says, the device is the mock or the scratch folder.
    fn project_for(&self, case: &Case) -> Project {
        let mut channel = Channel::clone(&self.project.channels[0]);
        let scratch = channel.devices[0].connection.clone();
        channel.devices[0].connection = ConnectionSettings {
            peer: scratch.peer,
            base_path: scratch.base_path,
            ..case.device.as_ref().unwrap_or(&self.device).clone()
        };
        Project {
            channels: vec![Arc::new(channel)],
            ..self.project.clone()
        }
    }
}

fn run_once(
    setup: &CaseSetup,
    case: &Case,
    split: Split,
) -> io::Result<Result<Vec<String>, CaseFailure>> {
    // What the engine logs belongs in the report of a failure, not between its lines.
    let log = EventLog::default();
    let _logging =
        tracing::subscriber::set_default(tracing_subscriber::registry().with(log.clone()));
    std::fs::create_dir(setup.folder)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()?;
    let result = LocalSet::new().block_on(&runtime, run_case(setup, case, split, &log));
    std::fs::remove_dir_all(setup.folder)?;
    Ok(result.map_err(|failure| failure.explained_by(&log)))
}

fn scratch_home(profile: &Path) -> io::Result<TempDir> {
    let home = TempDir::new()?;
    let name = toml::Value::from(
        profile
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .as_ref(),
    );
    let channel = format!(
        "name = 'Test'\nprofile = {name}\n[[device]]\nname = 'Device'\nhost = 'device'\nport = 1\nbase_path = '{BASE_FOLDER}'"
    );
    for folder in ["config/channels", "profiles"] {
        std::fs::create_dir_all(home.path().join(folder))?;
    }
    std::fs::write(home.path().join(SERVER_FILE), "")?;
    std::fs::write(home.path().join("config/channels/test.toml"), channel)?;
    std::fs::copy(
        profile,
        home.path()
            .join("profiles")
            .join(profile.file_name().unwrap_or_default()),
    )?;
    Ok(home)
}
