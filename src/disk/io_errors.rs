//! Describing an error of the disk. A lack of descriptors is not caused by the file, and passes.

use std::io;

#[cfg(unix)]
pub(crate) fn lacks_descriptors(error: &io::Error) -> bool {
    use rustix::io::Errno;

    matches!(
        Errno::from_io_error(error),
        Some(Errno::MFILE | Errno::NFILE)
    )
}

#[cfg(not(unix))]
pub(crate) fn lacks_descriptors(_error: &io::Error) -> bool {
    false
}

/// The error and its fix, which is `usual` unless descriptors have run out.
pub(crate) fn describe_with_fix(error: &io::Error, usual: &str) -> String {
    if lacks_descriptors(error) {
        format!("{error}; check the limit on open files")
    } else if error.kind() == io::ErrorKind::FileTooLarge {
        format!("{error}; {usual}, and the limit on the size of files (`ulimit -f`)")
    } else {
        format!("{error}; {usual}")
    }
}
