//! Keeps a file with an error on each of a million lines from filling the memory and the screen.

use super::ConfigError;

const MAX_LISTED_ERRORS: usize = 1_000;

/// Keeps the first errors, and counts the rest.
#[derive(Default)]
pub(super) struct ErrorList {
    listed: Vec<ConfigError>,
    /// At the place of the first error that is not listed.
    summary: Option<ConfigError>,
}

impl ErrorList {
    pub(super) fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// From now on, the message of an error is not used.
    pub(super) fn is_full(&self) -> bool {
        self.listed.len() >= MAX_LISTED_ERRORS
    }

    pub(super) fn push(&mut self, error: ConfigError) {
        if !self.is_full() && error.unlisted == 0 {
            return self.listed.push(error);
        }
        let count = error.count();
        let summary = self.summary.get_or_insert_with(|| error.place.error(""));
        summary.unlisted += count;
    }

    pub(super) fn into_vec(mut self) -> Vec<ConfigError> {
        self.listed.extend(self.summary.map(|mut summary| {
            summary.message = format!(
                "more errors are not listed: {}; fix the listed ones, then check again",
                summary.unlisted
            );
            summary
        }));
        self.listed
    }
}

/// Sorts errors by file and line. Past the limit, one entry stands for the rest.
pub(crate) fn limit_errors(errors: &mut Vec<ConfigError>) {
    errors.sort();
    let mut list = ErrorList::default();
    errors.drain(..).for_each(|error| list.push(error));
    *errors = list.into_vec();
}
