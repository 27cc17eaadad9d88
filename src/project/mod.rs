//! The configuration: its model, its property table, and the files of a home that hold it.

mod about;
pub(crate) mod advanced;
mod alias;
mod applier;
mod capacity;
mod channel;
mod connection;
mod device;
mod device_edit;
mod error;
mod error_list;
mod files;
mod load;
pub(crate) mod memory;
mod memory_file;
mod profile;
pub(crate) mod property;
mod reader;
mod scaling;
mod schema;
mod server;
mod tag_config;
#[cfg(any(test, fuzzing))]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod text;
mod unique;

use about::About;
pub(crate) use about::PROJECT_FILE;
pub(crate) use alias::{ALIASES_FILE, Alias};
pub(crate) use applier::{Applier, Change};
#[cfg(test)]
pub(crate) use capacity::DEVICE_STACK_BYTES;
pub(crate) use channel::{
    CHANNELS_FOLDER, Channel, Driver, FloatHandling, ScriptLimits, WriteOptimization,
};
pub(crate) use connection::{ConnectionSettings, Demotion, TransportKind};
pub(crate) use device::{DRIVER, Device, SIMULATOR, ScanMode, UNIVERSAL_DEVICE};
pub(crate) use device_edit::ConfiguredDevice;
pub(crate) use error::{ConfigError, FileLocation, KeyError, suggest};
pub(crate) use error_list::limit_errors;
pub(crate) use files::{File, Files, PROFILES_FILE, PROFILES_FOLDER};
pub(crate) use load::{Project, read_optional};
pub(crate) use memory_file::memory_file;
pub(crate) use profile::Profile;
pub(crate) use property::EditEffect;
pub(crate) use reader::{Item, MAX_DESCRIPTION_CHARS, Outline, Table, read_toml};
pub(crate) use schema::Schema;
pub(crate) use server::*;
pub(crate) use tag_config::TagConfig;
pub(crate) use text::{decode, read_bytes, read_text};
pub(crate) use unique::keep_unique;
