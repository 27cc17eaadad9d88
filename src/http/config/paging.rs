//! The sorting and paging that every list takes.

use std::cmp::Ordering;

use serde::Serialize;
use serde_json::{Value, json};

use crate::http::{ApiError, Query};
use crate::tag::fold_case;

const DEFAULT_PAGE_SIZE: usize = 10;

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Row<T> {
    Entry(T),
    /// Ends a list that is paged.
    Paging(Value),
}

impl Query {
    /// Sorts and pages as asked. `value_of` gives an entry's property, if it has one of that name.
    pub(super) fn sort_and_page<T>(
        &self,
        entries: Vec<T>,
        default_property: &str,
        value_of: impl Fn(&T, &str) -> Option<Value>,
    ) -> Result<Vec<Row<T>>, ApiError> {
        let entries = self.sort(entries, default_property, value_of)?;
        let (number, size) = (self.count("pageNumber", 1)?, self.count("pageSize", 1)?);
        if number.or(size).is_none() {
            return Ok(entries.into_iter().map(Row::Entry).collect());
        }
        let (number, size) = (number.unwrap_or(1), size.unwrap_or(DEFAULT_PAGE_SIZE));
        let pages = entries.len().div_ceil(size);
        let paging = json!({
            "pageIndex": number,
            "totalPages": pages,
            "totalCount": entries.len(),
            "hasPreviousPage": number > 1,
            "hasNextPage": number < pages,
        });
        let page = entries
            .into_iter()
            .skip((number - 1).saturating_mul(size))
            .take(size);
        Ok(page.map(Row::Entry).chain([Row::Paging(paging)]).collect())
    }

    fn sort<T>(
        &self,
        entries: Vec<T>,
        default_property: &str,
        value_of: impl Fn(&T, &str) -> Option<Value>,
    ) -> Result<Vec<T>, ApiError> {
        let (property, order) = (self.get("sortProperty"), self.get("sortOrder"));
        let is_descending = match order.map(str::to_ascii_lowercase).as_deref() {
            None if property.is_none() => return Ok(entries),
            None | Some("ascending" | "asc") => false,
            Some("descending" | "desc") => true,
            Some(other) => {
                return Err(ApiError::invalid(
                    "sortOrder",
                    format!("must be ascending or descending, not \"{other}\""),
                ));
            }
        };
        let property = property.unwrap_or(default_property);
        let mut keyed: Vec<_> = entries
            .into_iter()
            .map(|entry| (value_of(&entry, property).map(SortKey::of), entry))
            .collect();
        if !keyed.is_empty() && keyed.iter().all(|(key, _)| key.is_none()) {
            return Err(ApiError::invalid(
                "sortProperty",
                format!("cannot be \"{property}\"; name a property of the entries"),
            ));
        }
        keyed.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap_or(Ordering::Equal));
        if is_descending {
            keyed.reverse();
        }
        Ok(keyed.into_iter().map(|(_, entry)| entry).collect())
    }
}

/// Orders numbers as numbers, and text without regard to case. JSON has no NaN.
#[derive(PartialEq, PartialOrd)]
pub(super) enum SortKey {
    Number(f64),
    Text(String),
}

impl SortKey {
    pub(super) fn of(value: Value) -> Self {
        match (value.as_f64(), value.as_str()) {
            (Some(number), _) => Self::Number(number),
            (_, Some(text)) => Self::Text(fold_case(text)),
            _ => Self::Text(value.to_string()),
        }
    }
}
