//! The configuration: its model, and the files of a home that hold it.

pub(crate) mod advanced;
mod alias;
mod applier;
mod channel;
mod device;
mod fault;
mod load;
mod profile;
mod reader;
mod server;
mod tag_config;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use alias::Alias;
pub(crate) use applier::{Applier, Change};
pub(crate) use channel::{Channel, Driver, FloatHandling, ScriptLimits, WriteOptimization};
pub(crate) use device::{Connection, Demotion, Device, Protocol, ScanMode};
pub(crate) use fault::{Fault, Place, suggest};
pub(crate) use load::{Project, keep_unique, read_optional};
pub(crate) use profile::Profile;
pub(crate) use reader::{Item, Table, read_toml};
pub(crate) use server::*;
pub(crate) use tag_config::TagConfig;
pub(crate) use text::read_text;
