//! GET of the project's objects and collections.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::Uri;
use axum::response::{IntoResponse, Response};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::address::Address;
use super::paging::Row;
use crate::http::{ApiError, AppState, Query, body};
use crate::kepware::{ObjectJson, Property, collection, definitions};
use crate::store::{Depth, Object, ObjectKind, ObjectLocation, Snapshot};
use crate::tag::fold_case;

pub(super) async fn get(
    State(state): State<Arc<AppState>>,
    uri: Uri,
) -> Result<Response, ApiError> {
    let (snapshot, query) = (state.project.current(), Query::of(&uri));
    let read = move || match Address::of(&uri)? {
        Address::Item { item, .. } => get_item(&snapshot, &item, &query, uri.path()),
        Address::Collection { parent, kind } => get_collection(&snapshot, &parent, kind, &query),
    };
    state.blocking(read).await
}

fn get_item(
    snapshot: &Snapshot,
    at: &ObjectLocation,
    query: &Query,
    path: &str,
) -> Result<Response, ApiError> {
    let Some(content) = query.get("content") else {
        let object = snapshot.object(at, Depth::Own)?;
        return Ok(Json(shown(&object, snapshot)).into_response());
    };
    match content.to_ascii_lowercase().as_str() {
        "serialize" => {
            let whole = snapshot.object(at, Depth::All)?;
            body::json(&BTreeMap::from([(
                collection(at.kind),
                ObjectJson::as_in_file(&whole),
            )]))
        }
        "children" => {
            Ok(Json(children(&snapshot.object(at, Depth::Children)?, path)).into_response())
        }
        "property_definitions" | "type_definition" => {
            let object = snapshot.object(at, Depth::Own)?;
            Ok(Json(definitions(at.kind, object.is_simulator)).into_response())
        }
        _ => Err(unknown_content(
            content,
            "serialize, children or property_definitions",
        )),
    }
}

fn get_collection(
    snapshot: &Snapshot,
    parent: &ObjectLocation,
    kind: ObjectKind,
    query: &Query,
) -> Result<Response, ApiError> {
    let mut members = snapshot.list(parent, kind)?;
    if let Some(part) = query.get("filter").map(fold_case) {
        let holds = |text: &str| fold_case(text).contains(&part);
        members.retain(|member| {
            holds(member.name()) || member.keys.text("description").is_some_and(holds)
        });
    }
    match query.get("content") {
        None => {}
        Some(content) if content.eq_ignore_ascii_case("serialize") => {
            let mut whole = snapshot.object(parent, Depth::All)?.children;
            let wanted: foldhash::HashSet<_> = members.iter().map(Object::name).collect();
            whole.retain(|child| child.kind == kind && wanted.contains(child.name()));
            let shown: Vec<_> = whole.iter().map(ObjectJson::as_in_file).collect();
            return body::json(&BTreeMap::from([(collection(kind), shown)]));
        }
        Some(other) => return Err(unknown_content(other, "serialize for a collection")),
    }
    let value_of = |ObjectJson { object, .. }: &ObjectJson, name: &str| {
        let mut all = Property::of(object.kind, object.is_simulator);
        let property = all.find(|property| property.name.eq_ignore_ascii_case(name))?;
        Some(property.read(&object.keys))
    };
    let members = members
        .iter()
        .map(|member| shown(member, snapshot))
        .collect();
    let rows: Vec<Row<_>> = query.sort_and_page(members, "common.ALLTYPES_NAME", value_of)?;
    body::json(&rows)
}

fn shown<'a>(object: &'a Object, snapshot: &Snapshot) -> ObjectJson<'a> {
    let project_id = Some(snapshot.id);
    ObjectJson { object, project_id }
}

fn children(object: &Object, path: &str) -> Value {
    let entry = |child: &Object| {
        let mut href = format!("{}/{}", path.trim_end_matches('/'), collection(child.kind));
        if !child.kind.is_fixed() {
            href = format!(
                "{href}/{}",
                utf8_percent_encode(child.name(), NON_ALPHANUMERIC)
            );
        }
        json!({"name": child.name(), "href": href})
    };
    let members = |kind: &ObjectKind| {
        let members = object.children.iter().filter(|child| child.kind == *kind);
        (collection(*kind), members.map(entry).collect::<Value>())
    };
    object.kind.children().iter().map(members).collect()
}

fn unknown_content(content: &str, known: &str) -> ApiError {
    ApiError::invalid("content", format!("must be {known}, not \"{content}\""))
}
