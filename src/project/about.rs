//! `config/project.toml`: the project's title and description.
//!
//! They have a file of their own because the server never writes `server.toml`.

use super::property::*;
use super::reader::Table;

pub(crate) const PROJECT_FILE: &str = "config/project.toml";

pub(super) struct About {
    /// Wins over the one in `server.toml`.
    pub title: Option<String>,
}

const TITLE: Setting<String> = text("title").kepware("servermain.PROJECT_TITLE", "Title");

impl About {
    pub(super) const ROWS: Rows = Rows(&[DESCRIPTION.row(), TITLE.row()]);

    pub(super) fn read(file: &mut Table) -> Self {
        DESCRIPTION.given(file);
        Self {
            title: TITLE.given(file),
        }
    }
}
