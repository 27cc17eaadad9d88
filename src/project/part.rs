//! Checks the keys of one channel, device or tag by themselves, with the reader of its file.

use super::advanced::AdvancedTags;
use super::reader::read_toml_text;
use super::{About, Alias, Channel, Device, FileLocation, Table, profile, tag_config};

#[derive(Clone, Copy)]
pub(crate) enum Part {
    About,
    Channel,
    Device {
        is_simulator: bool,
    },
    TagGroup,
    Tag,
    Alias,
    Profile,
    /// An advanced tag or group, by the name of its `[[table]]`.
    Advanced(&'static str),
}

/// The first thing that is wrong with a part.
#[derive(Debug, PartialEq)]
pub(crate) struct KeyError {
    /// With a dot if it is in an inner table.
    pub key: String,
    /// Continues a sentence that starts with the key.
    pub problem: String,
}

impl Part {
    /// `lines` is TOML with one key a line.
    pub(crate) fn check(self, lines: &str) -> Result<(), KeyError> {
        let heading = match self {
            Self::Advanced(table) => format!("[[{table}]]"),
            _ => String::new(),
        };
        let (text, mut faults) = (format!("{heading}\n{lines}"), Vec::new());
        read_toml_text(&text, &FileLocation::file(""), &mut faults, |table| {
            self.read(table)
        });
        let Some(fault) = faults.first() else {
            return Ok(());
        };
        // A fault starts with the innermost key, and is on the line of the outermost.
        let quoted = fault
            .message
            .strip_prefix('`')
            .and_then(|rest| rest.split_once("` "));
        let (inner, problem) = quoted.unwrap_or(("", &fault.message));
        let line = text
            .lines()
            .nth(fault.place.line.saturating_sub(1) as usize);
        let key = match line.and_then(|line| line.split_once(" = ")) {
            Some((outer, _)) if inner.is_empty() => outer.to_owned(),
            Some((outer, _)) if outer != inner => format!("{outer}.{inner}"),
            _ => inner.to_owned(),
        };
        let problem = problem.to_owned();
        Err(KeyError { key, problem })
    }

    fn read(self, table: &mut Table) {
        match self {
            Self::About => drop(About::read(table)),
            Self::Channel => drop(Channel::read(table)),
            Self::Device { is_simulator } => drop(Device::read(table, is_simulator, false)),
            Self::TagGroup => drop(tag_config::read_group(table)),
            Self::Tag => drop(tag_config::read_tag(table)),
            Self::Alias => drop(Alias::read(table)),
            Self::Profile => drop(profile::Entry::read(table)),
            Self::Advanced(_) => drop(AdvancedTags::read(table)),
        }
    }
}
