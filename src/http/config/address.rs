//! What a path under `/config/v1/project` names.

use axum::http::{StatusCode, Uri};
use percent_encoding::percent_decode_str;

use crate::http::ApiError;
use crate::kepware::collection;
use crate::store::{ObjectKind, ObjectLocation};

pub(super) const ROOT: &str = "/config/v1";

pub(super) enum Address {
    Item {
        parent: ObjectLocation,
        item: ObjectLocation,
    },
    Collection {
        parent: ObjectLocation,
        kind: ObjectKind,
    },
}

impl Address {
    pub(super) fn of(uri: &Uri) -> Result<Self, ApiError> {
        let mut segments = segments(uri)?.into_iter().skip(1);
        let (mut parent, mut item) = (ObjectLocation::PROJECT, ObjectLocation::PROJECT);
        while let Some(segment) = segments.next() {
            let mut kinds = item.kind.children().iter().copied();
            let kind = kinds.find(|kind| collection(*kind).eq_ignore_ascii_case(&segment));
            let kind = kind.ok_or_else(|| no_such_collection(item.kind, &segment))?;
            // `kepconfig` sends nested groups of advanced tags as one name with dots, which works too.
            let name = if kind.is_fixed() {
                Some(String::new())
            } else {
                segments.next()
            };
            let Some(name) = name else {
                return Ok(Self::Collection { parent: item, kind });
            };
            let child = item.child(kind, &name);
            parent = std::mem::replace(&mut item, child);
        }
        Ok(Self::Item { parent, item })
    }
}

/// The parts of the path after `/config/v1`, each decoded by itself, since a name may hold `/`.
pub(super) fn segments(uri: &Uri) -> Result<Vec<String>, ApiError> {
    let path = uri.path().strip_prefix(ROOT).unwrap_or_default();
    let decode = |segment| {
        let decoded = percent_decode_str(segment).decode_utf8().map(String::from);
        decoded.map_err(|_| ApiError::bad_request("the path is not percent-encoded UTF-8"))
    };
    path.split('/')
        .filter(|segment| !segment.is_empty())
        .map(decode)
        .collect()
}

fn no_such_collection(kind: ObjectKind, name: &str) -> ApiError {
    let known: Vec<_> = kind
        .children()
        .iter()
        .map(|kind| collection(*kind))
        .collect();
    let known = if known.is_empty() {
        "nothing".to_owned()
    } else {
        known.join(", ")
    };
    let message = format!(
        "there is no \"{name}\" here; this {} contains {known}",
        kind.noun()
    );
    ApiError::new(StatusCode::NOT_FOUND, message)
}
