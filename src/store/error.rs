//! Why the project could not be read or changed. Nothing has changed then.

use std::sync::Arc;

use super::ObjectKind;
use crate::disk::describe_with_fix;
use crate::project::{ConfigError, KeyError};

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("there is no {} \"{}\"", .0.noun(), .1)]
    NotFound(ObjectKind, String),
    #[error("{}", sentence(.1))]
    Invalid(ObjectKind, KeyError),
    #[error("{}", lines(.0))]
    Config(Vec<ConfigError>),
    #[error(
        "{0} has a change on disk that has not been loaded; fix the errors that `tagwright check` lists, then try again"
    )]
    ChangedOnDisk(Arc<str>),
    #[error("{0}")]
    Disk(String),
    /// For the memory that is free.
    #[error("{0}")]
    TooLarge(String),
}

/// An error of the whole object has no key.
fn sentence(KeyError { key, problem }: &KeyError) -> String {
    if key.is_empty() {
        problem.clone()
    } else {
        format!("`{key}` {problem}")
    }
}

impl StoreError {
    pub(super) fn invalid(kind: ObjectKind, key: &str, problem: String) -> Self {
        let key = key.to_owned();
        Self::Invalid(kind, KeyError { key, problem })
    }

    pub(crate) fn taken(kind: ObjectKind, name: &str) -> Self {
        let problem = format!(
            "cannot be \"{name}\": that name is already used here (letter case does not count); choose another"
        );
        Self::invalid(kind, "name", problem)
    }

    /// `problem` continues a sentence that starts with `what`.
    pub(crate) fn too_large(what: &str, problem: impl std::fmt::Display) -> Self {
        Self::TooLarge(format!(
            "{what} {problem}; give the process more memory, or spread the tags over more channels"
        ))
    }

    pub(crate) fn unwritable(file: &str, error: &std::io::Error) -> Self {
        let problem = describe_with_fix(
            error,
            "check the disk's free space and the folder's permissions",
        );
        Self::Disk(format!("{file} cannot be written: {problem}"))
    }

    pub(super) fn unreadable(file: &str, error: &std::io::Error) -> Self {
        let problem = describe_with_fix(error, "check its permissions");
        Self::Disk(format!("{file} cannot be read: {problem}"))
    }
}

impl From<ConfigError> for StoreError {
    fn from(error: ConfigError) -> Self {
        Self::Config(vec![error])
    }
}

fn lines(errors: &[ConfigError]) -> String {
    let lines: Vec<_> = errors.iter().map(ConfigError::to_string).collect();
    lines.join("\n")
}
