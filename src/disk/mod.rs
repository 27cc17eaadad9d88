//! Files, whatever they hold.

mod read;
mod shortage;
mod stamp;
mod write;

pub(crate) use read::{files_under, read_at_most};
pub(crate) use shortage::{lacks_descriptors, with_cure};
pub(crate) use stamp::Stamp;
pub(crate) use write::{Secrecy, make_folder, share_owner, write_atomically};
