//! Files, whatever they hold.

mod read;
mod shortage;
mod stamp;
mod temporary;
mod write;

pub(crate) use read::{files_under, read_at_most};
pub(crate) use shortage::{lacks_descriptors, with_cure};
pub(crate) use stamp::Stamp;
pub(crate) use temporary::{remove_abandoned_in, remove_abandoned_under};
pub(crate) use write::{Secrecy, make_folder, share_owner, write_atomically};
