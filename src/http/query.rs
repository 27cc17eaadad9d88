//! A request's parameters.

use axum::http::Uri;

use super::ApiError;

pub(super) struct Query(pub Vec<(String, String)>);

impl Query {
    pub(super) fn of(uri: &Uri) -> Self {
        let pairs = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
        Self(pairs.into_owned().collect())
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self
            .0
            .iter()
            .rfind(|(own, _)| own.eq_ignore_ascii_case(name))?;
        Some(value.as_str()).filter(|value| !value.is_empty())
    }

    pub(super) fn count(&self, name: &str, least: usize) -> Result<Option<usize>, ApiError> {
        let parse = |text: &str| {
            let count = text.parse().ok().filter(|count| *count >= least);
            count.ok_or_else(|| {
                ApiError::invalid(
                    name,
                    format!("must be a whole number from {least}, not \"{text}\""),
                )
            })
        };
        self.get(name).map(parse).transpose()
    }
}
