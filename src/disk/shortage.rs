//! Telling a fault of a file from a lack of descriptors, which is no file's fault and passes.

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

/// The error and its cure, which is `usual` unless descriptors have run out.
pub(crate) fn with_cure(error: &io::Error, usual: &str) -> String {
    if lacks_descriptors(error) {
        format!("{error}; check the limit on open files")
    } else if error.kind() == io::ErrorKind::FileTooLarge {
        format!("{error}; check the limit on the size of files (`ulimit -f`)")
    } else {
        format!("{error}; {usual}")
    }
}
