//! `config/project.toml`: the project's title and description.
//!
//! They have a file of their own because the server never writes `server.toml`.

use super::{Item, Table};

pub(crate) const PROJECT_FILE: &str = "config/project.toml";

pub(super) struct About {
    /// Wins over the one in `server.toml`.
    pub title: Option<String>,
}

impl About {
    pub(super) fn read(file: &mut Table) -> Self {
        file.get("description", Item::description);
        Self {
            title: file.text("title"),
        }
    }
}
