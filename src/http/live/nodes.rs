//! `/api/v1/nodes`: what a folder holds, or the tags that match a search, a page at a time.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use serde_json::{Value, json};

use crate::http::{ApiError, AppState, Query};
use crate::hub::{Hub, Node};
use crate::security::Quoted;
use crate::tag::fold_case;

const DEFAULT_LIMIT: usize = 1_000;
const MAX_LIMIT: usize = 10_000;
const MAX_SEARCH_WORDS: usize = 16;

pub(super) async fn list(
    State(state): State<Arc<AppState>>,
    uri: Uri,
) -> Result<Json<Value>, ApiError> {
    let hub = state.backend.hub.clone();
    // A search reads every name in the project.
    state
        .blocking(move || page(&hub, &Query::of(&uri)).map(Json))
        .await
}

fn page(hub: &Hub, query: &Query) -> Result<Value, ApiError> {
    let offset = query.count("offset", 0)?.unwrap_or(0);
    let limit = query
        .count("limit", 0)?
        .unwrap_or(DEFAULT_LIMIT)
        .min(MAX_LIMIT);
    let find = |path| {
        let missing = || format!("there is no tag or folder {}", Quoted(path));
        hub.find(path)
            .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, missing()))
    };
    let node = query.get("path").map(find).transpose()?;
    let top_level = top_level(hub);
    let children = node.as_ref().map_or(top_level.as_slice(), children_of);
    let mut listed = Vec::new();
    match query.get("search").map(fold_case) {
        None => listed.extend(children),
        Some(search) => {
            let words: Vec<_> = search.split_whitespace().take(MAX_SEARCH_WORDS).collect();
            add_matches(children, &words, &mut listed);
        }
    }
    let position = node
        .as_ref()
        .and_then(|node| position_of(node, hub, &top_level));
    Ok(json!({
        "node": node.as_ref().map(describe),
        "position": position.unwrap_or(0),
        "total": listed.len(),
        "nodes": Value::from_iter(listed.into_iter().skip(offset).take(limit).map(describe)),
    }))
}

/// By name, and the server's own folders last.
fn top_level(hub: &Hub) -> Vec<Node> {
    let mut roots = hub.roots();
    roots.sort_by_cached_key(|root| (root.path().starts_with('_'), fold_case(root.path())));
    roots.into_iter().map(Node::Folder).collect()
}

fn children_of(node: &Node) -> &[Node] {
    match node {
        Node::Folder(folder) => folder.children(),
        Node::Tag(_) => &[],
    }
}

fn position_of(node: &Node, hub: &Hub, top_level: &[Node]) -> Option<usize> {
    let parent = node
        .path()
        .rsplit_once('.')
        .and_then(|(parent, _)| hub.find(parent));
    let siblings = parent.as_ref().map_or(top_level, children_of);
    siblings
        .iter()
        .position(|sibling| sibling.path() == node.path())
}

/// Adds the tags, at any depth, whose path or description holds each of the words.
fn add_matches<'a>(nodes: &'a [Node], words: &[&str], matches: &mut Vec<&'a Node>) {
    for node in nodes {
        match node {
            Node::Folder(folder) => add_matches(folder.children(), words, matches),
            Node::Tag(tag) => {
                let texts = [tag.path(), &tag.info().description].map(fold_case);
                if words
                    .iter()
                    .all(|word| texts.iter().any(|text| text.contains(word)))
                {
                    matches.push(node);
                }
            }
        }
    }
}

fn describe(node: &Node) -> Value {
    let (path, node_id) = (node.path(), format!("ns=2;s={}", node.path()));
    match node {
        Node::Folder(folder) => json!({
            "kind": "folder",
            "name": folder.name(),
            "path": path,
            "node_id": node_id,
            "description": folder.description(),
            "size": folder.children().len(),
        }),
        Node::Tag(tag) => {
            let info = tag.info();
            json!({
                "kind": "tag",
                "name": tag.name(),
                "path": path,
                "node_id": node_id,
                "description": info.description,
                "type": info.tag_type.map(|known| known.element.name()),
                "array_length": info.tag_type.and_then(|known| known.array_len),
                "writable": info.writable,
                "units": info.units,
                "range": info.range,
            })
        }
    }
}
