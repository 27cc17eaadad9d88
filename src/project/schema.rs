//! The properties of each type of object, and the check of one object's keys by themselves.

use super::about::About;
use super::advanced::{self, AdvancedKind};
use super::alias::Alias;
use super::channel::Channel;
use super::device::{Device, SimulatorSettings};
use super::error::{FileLocation, KeyError};
use super::property::{IDENTITY, Rows, Settings};
use super::reader::{Table, read_toml_text};
use super::{profile, tag_config};

#[derive(Clone, Copy)]
pub(crate) enum Schema {
    Project,
    /// One of the folders that every project has. No file stores it.
    FixedFolder,
    Channel {
        is_simulator: bool,
    },
    Device {
        is_simulator: bool,
    },
    TagGroup,
    Tag,
    Alias,
    Profile,
    AdvancedGroup,
    Advanced(AdvancedKind),
}

impl Schema {
    pub(crate) fn properties(self) -> Rows {
        match self {
            Self::Project => About::ROWS,
            Self::FixedFolder | Self::TagGroup => IDENTITY,
            Self::Channel { is_simulator: true } => Channel::SIMULATOR_ROWS,
            Self::Channel { .. } => Channel::PROFILE_ROWS,
            Self::Device { is_simulator: true } => Device::SIMULATOR_ROWS,
            Self::Device { .. } => Device::PROFILE_ROWS,
            Self::Tag => tag_config::ROWS,
            Self::Alias => Alias::ROWS,
            Self::Profile => profile::ROWS,
            Self::AdvancedGroup => advanced::COMMON_ROWS,
            Self::Advanced(kind) => kind.rows(),
        }
    }

    /// Gives the first error that the reader of the object's file finds in `toml`.
    pub(crate) fn check(self, toml: &str) -> Result<(), KeyError> {
        let mut errors = Vec::new();
        read_toml_text(toml, &FileLocation::file(""), &mut errors, |table| {
            self.read(table)
        });
        let first = errors.into_iter().next();
        first.map_or(Ok(()), |error| Err(error.into()))
    }

    fn read(self, table: &mut Table) {
        match self {
            Self::Project => drop(About::read(table)),
            Self::FixedFolder => {}
            Self::Channel { .. } => drop(Channel::read(table)),
            Self::Device { is_simulator } => {
                let simulator = is_simulator.then(SimulatorSettings::defaults);
                drop(Device::read(table, simulator.as_ref()));
            }
            Self::TagGroup => drop(tag_config::read_group(table)),
            Self::Tag => drop(tag_config::read_tag(table)),
            Self::Alias => drop(Alias::read(table)),
            Self::Profile => drop(profile::Entry::read(table)),
            Self::AdvancedGroup => drop(advanced::read_group(table)),
            Self::Advanced(kind) => drop(advanced::read_tag(table, kind)),
        }
    }
}
