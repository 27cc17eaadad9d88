//! Files, whatever they hold.

mod read;
mod stamp;
mod write;

pub(crate) use read::{files_under, read_at_most};
pub(crate) use stamp::Stamp;
pub(crate) use write::{Secrecy, make_folder, share_owner, write_atomically};
