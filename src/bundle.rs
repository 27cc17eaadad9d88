//! The files that are embedded in the binary.
