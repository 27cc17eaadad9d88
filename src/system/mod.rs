//! Provides the system and statistics tags: the server's clock and counts, and each device's state.

mod catalog;
mod computed;

pub(crate) use catalog::ServerFacts;
pub(crate) use computed::SystemTags;
