//! Keeps the GNU C library from holding on to freed memory. Elsewhere these do nothing.
//!
//! Left alone, it keeps all that reading a project or a large request once took, and some megabytes more for each
//! thread. No crate wraps the two calls, so here is the one exception to the ban on `unsafe`.

use std::time::Duration;

/// How often to call [`release_free_pages`].
pub(super) const RELEASE_PERIOD: Duration = Duration::from_secs(10);

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc {
    use std::ffi::c_int;

    pub(super) const M_TRIM_THRESHOLD: c_int = -1;
    pub(super) const M_MMAP_THRESHOLD: c_int = -3;

    #[expect(
        unsafe_code,
        reason = "both take only numbers, and lock what they change"
    )]
    unsafe extern "C" {
        pub(super) safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        pub(super) safe fn malloc_trim(bytes_to_keep: usize) -> c_int;
    }
}

/// Fixes the sizes above which freed memory goes back to the system; else they only ever grow.
pub(super) fn set_release_thresholds() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        glibc::mallopt(glibc::M_MMAP_THRESHOLD, 256 << 10);
        glibc::mallopt(glibc::M_TRIM_THRESHOLD, 256 << 10);
    }
}

/// Gives back the free pages that lie between used ones. It may take some milliseconds.
pub(super) fn release_free_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    glibc::malloc_trim(0);
}
