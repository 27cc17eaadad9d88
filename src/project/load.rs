//! From the files of a home to one validated project.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use super::advanced::AdvancedTags;
use super::capacity::ProjectSize;
use super::{
    ALIASES_FILE, About, Alias, CHANNELS_FOLDER, Channel, ConfigError, FileLocation, Files,
    PROJECT_FILE, Profile, SERVER_FILE, ServerSettings, Table, keep_unique, limit_errors,
    read_toml,
};
use crate::tag::fold_case;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Project {
    pub home: PathBuf,
    pub server: ServerSettings,
    pub profiles: Vec<Profile>,
    pub channels: Vec<Arc<Channel>>,
    pub advanced: Arc<AdvancedTags>,
    pub aliases: Vec<Alias>,
}

impl Project {
    /// Reads a home that is to be served: an error in any file refuses it.
    pub(crate) fn load(home: &Path) -> Result<Self, Vec<ConfigError>> {
        match Self::load_partly(home) {
            (project, errors) if errors.is_empty() => Ok(project),
            (_, errors) => Err(errors),
        }
    }

    /// Reads all that is valid, and lists what is not in the order of files and lines.
    pub(crate) fn load_partly(home: &Path) -> (Self, Vec<ConfigError>) {
        Self::from_files(home, &Files::read(home, &[]))
    }

    /// As [`Project::load_partly`]. What comes from one [`File`] is the same `Arc` each time.
    pub(crate) fn from_files(home: &Path, files: &Files) -> (Self, Vec<ConfigError>) {
        let mut errors = files.errors.clone();
        let advanced = files.get(AdvancedTags::FILE).and_then(|file| {
            let read = |table: &mut Table| Some(AdvancedTags::read(table));
            file.advanced.get(file, &mut errors, read)
        });
        let channels = read_channels(files, &mut errors);
        let mut project = Self {
            home: home.to_owned(),
            server: read_server(home, files, &mut errors),
            profiles: Profile::read_all(files, &mut errors),
            advanced: advanced.unwrap_or_else(|| NO_ADVANCED_TAGS.clone()),
            aliases: read_aliases(files, &channels, &mut errors),
            channels,
        };
        if let Err(problem) = project.size(files).check() {
            errors.push(FileLocation::file(CHANNELS_FOLDER).error(problem));
            // So that `check` does not go on to load them.
            (project.channels, project.aliases) = Default::default();
            project.advanced = NO_ADVANCED_TAGS.clone();
        }
        limit_errors(&mut errors);
        (project, errors)
    }

    /// Checks that a server that runs `running` has the memory to start what differs in this one.
    pub(crate) fn check_room_beside(&self, running: &Self, files: &Files) -> Result<(), String> {
        let (added, removed) = (self.channels_not_in(running), running.channels_not_in(self));
        let mut size = size_of_channels(added.iter().copied(), files);
        if self.aliases == running.aliases {
            size.add_aliases(&self.aliases, added.into_iter());
        } else {
            size.add_aliases(&self.aliases, self.channels.iter().map(|c| &**c));
        }
        if !Arc::ptr_eq(&self.advanced, &running.advanced) {
            size.add_advanced(&self.advanced);
        }
        size.check_beside(&size_of_channels(removed.into_iter(), files))
    }

    /// Checks that a server that runs this project has the memory to start all of it again.
    pub(crate) fn check_room_to_restart(&self, files: &Files) -> Result<(), String> {
        let size = self.size(files);
        size.check_beside(&size)
    }

    fn size(&self, files: &Files) -> ProjectSize {
        let channels = || self.channels.iter().map(|channel| &**channel);
        let mut size = size_of_channels(channels(), files);
        size.add_aliases(&self.aliases, channels());
        size.add_advanced(&self.advanced);
        size
    }

    fn channels_not_in(&self, other: &Self) -> Vec<&Channel> {
        let others: foldhash::HashSet<_> = other.channels.iter().map(Arc::as_ptr).collect();
        let own = self.channels.iter();
        let differing = own.filter(|channel| !others.contains(&Arc::as_ptr(channel)));
        differing.map(|channel| &**channel).collect()
    }
}

fn size_of_channels<'a>(channels: impl Iterator<Item = &'a Channel>, files: &Files) -> ProjectSize {
    let mut size = ProjectSize::default();
    for channel in channels {
        let file = files.get(&channel.place.file);
        size.add_channel(channel, file.map_or(0, |file| file.len()));
    }
    size
}

static NO_ADVANCED_TAGS: LazyLock<Arc<AdvancedTags>> = LazyLock::new(Arc::default);

fn read_server(home: &Path, files: &Files, errors: &mut Vec<ConfigError>) -> ServerSettings {
    if files.get(SERVER_FILE).is_none() {
        let home = std::path::absolute(home).unwrap_or_else(|_| home.to_owned());
        errors.push(FileLocation::file(SERVER_FILE).error(format!(
            "not found in {}; make a home there with `tagwright init`, or name another with --home",
            home.display()
        )));
    }
    let server = files.read_toml(SERVER_FILE, errors, ServerSettings::read);
    let mut server = server.unwrap_or_default();
    let about = files.read_toml(PROJECT_FILE, errors, About::read);
    server.title = about.and_then(|about| about.title).unwrap_or(server.title);
    server
}

fn read_channels(files: &Files, errors: &mut Vec<ConfigError>) -> Vec<Arc<Channel>> {
    let (mut channels, mut size) = (Vec::new(), ProjectSize::default());
    for file in files.in_folder(CHANNELS_FOLDER) {
        if size.is_far_too_large() {
            break;
        }
        if let Some(channel) = file.channel.get(file, errors, Channel::read) {
            size.add_channel(&channel, file.len());
            channels.push(channel);
        }
    }
    keep_unique(
        &mut channels,
        "channel",
        |c| (&c.name, c.place.clone()),
        |error| errors.push(error),
    );
    channels
}

fn read_aliases(
    files: &Files,
    channels: &[Arc<Channel>],
    errors: &mut Vec<ConfigError>,
) -> Vec<Alias> {
    let read = |file: &mut Table| file.tables("alias", Alias::read);
    let mut aliases = files
        .read_toml(ALIASES_FILE, errors, read)
        .unwrap_or_default();
    keep_unique(
        &mut aliases,
        "alias",
        |a| (&a.name, a.place.clone()),
        |error| errors.push(error),
    );
    let names = channels.iter().filter(|_| !aliases.is_empty());
    let names: foldhash::HashSet<_> = names.map(|channel| fold_case(&channel.name)).collect();
    aliases.retain(|alias| {
        let taken = names.contains(&fold_case(&alias.name));
        if taken {
            errors.push(alias.place.error(format!(
                "\"{}\" is a channel's name; rename the alias",
                alias.name
            )));
        }
        !taken
    });
    aliases
}

/// As [`read_toml`], for a file that a home need not have.
pub(crate) fn read_optional<T>(
    home: &Path,
    file: &str,
    errors: &mut Vec<ConfigError>,
    read: impl FnOnce(&mut Table) -> T,
) -> Option<T> {
    // An error here, such as a denied folder, is reported by the attempt to read.
    let present = home.join(file).try_exists().unwrap_or(true);
    present.then(|| read_toml(home, &FileLocation::file(file), errors, read))?
}
