//! What all commands use: their error, their output and their runtime.

use std::io::Write;
use std::path::Path;

use crate::events::one_line;
use crate::project::{ConfigError, Project, SERVER_FILE, limit_errors};
use crate::store::StoreError;

/// Why a command failed, in words for its user.
pub(super) struct CommandError(pub(super) String);

/// For commands that work even while the home's other files have errors.
pub(super) fn require_home(home: &Path) -> Result<(), CommandError> {
    if home.join(SERVER_FILE).exists() {
        return Ok(());
    }
    // The reader says what is missing, and how to make a home.
    Ok(Project::load(home).map(drop)?)
}

pub(super) fn block_on<T>(
    work: impl Future<Output = Result<T, CommandError>>,
) -> Result<T, CommandError> {
    let runtime = tokio::runtime::Runtime::new();
    let runtime =
        runtime.map_err(|error| CommandError(format!("cannot start threads: {error}")))?;
    let result = runtime.block_on(work);
    runtime.shutdown_background();
    result
}

/// Prints a line. Unlike `println!`, it does not panic when the reader has gone.
pub(super) fn say(line: impl std::fmt::Display) {
    writeln!(std::io::stdout(), "{line}").ok();
}

impl CommandError {
    /// One error a line, and then their number.
    pub(super) fn listing(mut errors: Vec<ConfigError>, others: Vec<String>) -> Self {
        limit_errors(&mut errors);
        let count = errors.iter().map(ConfigError::count).sum::<usize>() + others.len();
        let lines = errors.iter().map(ConfigError::to_string).chain(others);
        let lines: Vec<_> = lines.map(|line| one_line(&line)).collect();
        let plural = if count == 1 { "" } else { "s" };
        Self(format!("{}\n{count} error{plural} found", lines.join("\n")))
    }
}

impl From<Vec<ConfigError>> for CommandError {
    fn from(errors: Vec<ConfigError>) -> Self {
        Self::listing(errors, Vec::new())
    }
}

impl From<StoreError> for CommandError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Config(errors) => errors.into(),
            other => Self(one_line(&other.to_string())),
        }
    }
}

impl From<String> for CommandError {
    fn from(message: String) -> Self {
        Self(message)
    }
}
