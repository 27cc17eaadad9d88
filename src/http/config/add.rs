//! What a POST adds, and the result for each entry of its list.

use axum::http::StatusCode;
use axum::response::Response;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::http::{ApiError, body};
use crate::kepware::{Leniency, Members, Notes, Reader};
use crate::store::{Depth, Draft, ObjectKind, ObjectLocation, OnConflict, check_base_paths};

/// With more, the list is refused whole: the results would take far more memory than the request.
const MAX_REFUSED_ENTRIES: usize = 10_000;
/// In the audit log.
const MAX_NAMES_LISTED: usize = 1_000;

pub(super) struct Added {
    pub notes: Notes,
    pub details: String,
    /// For a list of which only some entries were taken: a result for each.
    pub results: Option<Response>,
}

/// The name of what was added, or why it was not.
type EntryResult = Result<String, ApiError>;

pub(super) fn add(
    draft: &mut Draft,
    parent: &ObjectLocation,
    kind: ObjectKind,
    json: &RawValue,
) -> Result<Added, ApiError> {
    let base = draft.base;
    base.object(parent, Depth::Own)?;
    let json = Members::unwrap(json, kind).unwrap_or(json);
    let (mut reader, in_simulator) = (Reader::new(Leniency::Strict), base.is_simulator(parent));
    let (mut valid, mut results) = (Vec::new(), Vec::<EntryResult>::new());
    let mut entries = Members::entries(json).peekable();
    while let Some(entry) = entries.next() {
        if entries.peek().is_none() && is_page_summary(entry) {
            break;
        }
        let read = reader.object(kind, entry, parent, in_simulator);
        if let Some(problem) = &reader.too_large {
            return Err(body::too_large(problem));
        }
        results.push(read.map_err(ApiError::from).and_then(|object| {
            check_base_paths(&base.project, &parent.channel, &object)?;
            let name = object.name().to_owned();
            valid.push(object);
            Ok(name)
        }));
        if results.len() - valid.len() > MAX_REFUSED_ENTRIES {
            return Err(too_many_errors(&results, entries.count()));
        }
    }
    if results.is_empty() {
        return Err(ApiError::bad_request(
            "the body holds nothing to add; send an object, or a list of them",
        ));
    }
    let mut refused = results.len() - valid.len();
    let added = draft.add(parent, valid, OnConflict::Refuse)?;
    let pending = results
        .iter_mut()
        .enumerate()
        .filter(|(_, result)| result.is_ok());
    let mut errors =
        (pending.zip(added)).filter_map(|(result, added)| Some((result, added.err()?)));
    let past_limit = errors.find_map(|((index, result), error)| {
        *result = Err(error.into());
        refused += 1;
        (refused > MAX_REFUSED_ENTRIES).then_some(index)
    });
    if let Some(index) = past_limit {
        return Err(too_many_errors(
            &results[..=index],
            results.len() - index - 1,
        ));
    }
    conclude(results, json.get().starts_with('['), reader.notes)
}

/// The last entry of a page that is sent back as it came.
fn is_page_summary(entry: &RawValue) -> bool {
    Members::of(entry).is_ok_and(|members| members.get("pageIndex").is_some())
}

fn too_many_errors(results: &[EntryResult], unchecked: usize) -> ApiError {
    let mut errors = results.iter().zip(1..).filter_map(|(result, number)| {
        let error = result.as_ref().err()?;
        Some(format!("The first is entry {number}: {}", error.message()))
    });
    ApiError::bad_request(format!(
        "nothing was added, since more than {MAX_REFUSED_ENTRIES} of the {} entries have errors; the last {unchecked} were not checked. {}",
        results.len() + unchecked,
        errors.next().unwrap_or_default()
    ))
}

/// Where nothing was added the answer is an error, even if it is a 207, so that nothing is saved.
fn conclude(mut results: Vec<EntryResult>, is_list: bool, notes: Notes) -> Result<Added, ApiError> {
    if let Some(Err(only)) = results.pop_if(|only| !is_list && only.is_err()) {
        return Err(only);
    }
    let names = || results.iter().flatten().map(String::as_str);
    let listed: Vec<_> = names().take(MAX_NAMES_LISTED).collect();
    let (count, details) = (names().count(), format!("added {}", listed.join(", ")));
    let created = status_json(StatusCode::CREATED);
    let each = results.iter().map(|result| match result {
        Ok(_) => &created,
        Err(error) => &*error.body,
    });
    let results = match count {
        0 => {
            return Err(ApiError {
                status: StatusCode::MULTI_STATUS,
                body: Box::new(each.cloned().collect()),
            });
        }
        _ if count == results.len() => None,
        _ => Some(body::json(&Vec::from_iter(each))?),
    };
    Ok(Added {
        notes,
        details,
        results,
    })
}

pub(super) fn status_json(status: StatusCode) -> Value {
    json!({"code": status.as_u16(), "message": status.canonical_reason()})
}
