//! The simulated plant that `demo` serves.
