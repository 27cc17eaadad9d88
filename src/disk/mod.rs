//! Files, whatever they hold.

mod io_errors;
mod read;
mod stamp;
mod temporary;
mod write;

pub(crate) use io_errors::{describe_with_fix, lacks_descriptors};
pub(crate) use read::{files_under, read_at_most};
pub(crate) use stamp::FileStamp;
pub(crate) use temporary::{remove_abandoned_in, remove_abandoned_under};
pub(crate) use write::{FileAccess, make_folder, share_owner, write_atomically};
