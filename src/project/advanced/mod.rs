//! `config/advanced-tags.toml`.

use super::Table;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct AdvancedTags {}

impl AdvancedTags {
    pub(super) fn read(_file: &mut Table) -> Self {
        Self {}
    }
}
