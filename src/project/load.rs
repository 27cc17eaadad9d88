//! From the files of a home to one validated project.

use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::advanced::AdvancedTags;

use super::{
    Alias, Channel, Fault, Place, Profile, SERVER_FILE, ServerSettings, Table, read_toml, text,
};
use crate::tag::{fold_case, same_name};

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
    /// Reads a home that is to be served: any fault in a file is an error.
    pub(crate) fn load(home: &Path) -> Result<Self, Vec<Fault>> {
        match Self::load_partly(home) {
            (project, faults) if faults.is_empty() => Ok(project),
            (_, faults) => Err(faults),
        }
    }

    /// Reads all that is sound, and lists what is not in the order of files and lines.
    pub(crate) fn load_partly(home: &Path) -> (Self, Vec<Fault>) {
        let mut faults = Vec::new();
        let mut project = Self {
            home: home.to_owned(),
            server: read_server(home, &mut faults).unwrap_or_default(),
            profiles: Profile::read_all(home, &mut faults),
            channels: read_channels(home, &mut faults)
                .into_iter()
                .map(Arc::new)
                .collect(),
            advanced: read_optional(
                home,
                "config/advanced-tags.toml",
                &mut faults,
                AdvancedTags::read,
            )
            .unwrap_or_default()
            .into(),
            aliases: Vec::new(),
        };
        project.aliases = read_aliases(home, &project.channels, &mut faults);
        faults.sort();
        (project, faults)
    }
}

fn read_server(home: &Path, faults: &mut Vec<Fault>) -> Option<ServerSettings> {
    let file = Place::file(SERVER_FILE);
    if !home.join(SERVER_FILE).exists() {
        let home = std::path::absolute(home).unwrap_or_else(|_| home.to_owned());
        faults.push(file.fault(format!(
            "not found in {}; make a home there with `tagwright init`, or name another with --home",
            home.display()
        )));
        return None;
    }
    read_toml(home, &file, faults, ServerSettings::read)
}

fn read_channels(home: &Path, faults: &mut Vec<Fault>) -> Vec<Channel> {
    let files = text::files_in(home, "config/channels", "toml").map_err(|fault| faults.push(fault));
    let read = |file: Place| read_toml(home, &file, faults, Channel::read).flatten();
    let mut channels: Vec<_> = files.into_iter().flatten().filter_map(read).collect();
    keep_unique(
        &mut channels,
        "channel",
        |c| (&c.name, c.place.clone()),
        |fault| faults.push(fault),
    );
    channels
}

fn read_aliases(home: &Path, channels: &[Arc<Channel>], faults: &mut Vec<Fault>) -> Vec<Alias> {
    let read = |file: &mut Table| file.tables("alias", Alias::read);
    let mut aliases = read_optional(home, "config/aliases.toml", faults, read).unwrap_or_default();
    keep_unique(
        &mut aliases,
        "alias",
        |a| (&a.name, a.place.clone()),
        |fault| faults.push(fault),
    );
    aliases.retain(|alias| {
        let taken = channels
            .iter()
            .any(|channel| same_name(&channel.name, &alias.name));
        if taken {
            faults.push(alias.place.fault(format!(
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
    faults: &mut Vec<Fault>,
    read: impl FnOnce(&mut Table) -> T,
) -> Option<T> {
    // An error here, such as a denied folder, is reported by the attempt to read.
    let present = home.join(file).try_exists().unwrap_or(true);
    present.then(|| read_toml(home, &Place::file(file), faults, read))?
}

/// Reports and removes each thing whose name an earlier one has, in any letter case.
pub(crate) fn keep_unique<T>(
    things: &mut Vec<T>,
    kind: &str,
    name_and_place: impl Fn(&T) -> (&String, Place),
    mut report: impl FnMut(Fault),
) {
    let mut seen = foldhash::HashMap::<String, Place>::default();
    things.retain(|thing| {
        let (name, place) = name_and_place(thing);
        match seen.entry(fold_case(name)) {
            Entry::Vacant(unseen) => {
                unseen.insert(place);
                true
            }
            Entry::Occupied(first) => {
                report(place.fault(format!(
                    "the {kind} name \"{name}\" is already used at {} (letter case does not count); rename one",
                    first.get()
                )));
                false
            }
        }
    });
}
