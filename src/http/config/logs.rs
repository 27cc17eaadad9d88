//! The event log, and the record of who changed what.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::Uri;
use chrono::{DateTime, Utc};
use serde_json::{Value, json};

use super::paging::{Key, Row};
use super::{ApiError, Shared};
use crate::events::{Event, EventKind};
use crate::http::Query;
use crate::store::{AuditEntry, AuditLog};
use crate::tag::{Timestamp, fold_case};

const DEFAULT_LIMIT: usize = 100;
const KINDS: [(&str, EventKind); 4] = [
    ("Information", EventKind::Information),
    ("Warning", EventKind::Warning),
    ("Error", EventKind::Error),
    ("Security", EventKind::Security),
];

type Reply = Result<Json<Vec<Row<Value>>>, ApiError>;

pub(super) async fn events(State(shared): State<Arc<Shared>>, uri: Uri) -> Reply {
    let (query, log) = (Query::of(&uri), shared.events.clone());
    let kinds = query
        .get("event")
        .map(|names| names.split(',').map(kind_named).collect());
    let kinds: Option<Vec<EventKind>> = kinds.transpose()?;
    let is_wanted = move |event: &Event| {
        kinds
            .as_ref()
            .is_none_or(|kinds| kinds.contains(&event.kind))
    };
    let entry = |event: Event| {
        json!({
            "timestamp": shown(event.time),
            "event": KINDS.iter().find(|(_, kind)| *kind == event.kind).map(|(name, _)| name),
            "source": event.source,
            "message": event.message,
        })
    };
    let list = move || {
        select(
            log.events().into_iter().rev().filter(is_wanted).map(entry),
            &query,
        )
    };
    shared.blocking(list).await
}

pub(super) async fn changes(State(shared): State<Arc<Shared>>, uri: Uri) -> Reply {
    let (query, log) = (
        Query::of(&uri),
        AuditLog::of(&shared.project.current().project.home),
    );
    let list = move || {
        select(
            log.newest_first().map(|entry: AuditEntry| json!(entry)),
            &query,
        )
    };
    shared.blocking(list).await
}

/// The latest entries that the query admits, oldest first.
fn select(newest_first: impl Iterator<Item = Value>, query: &Query) -> Reply {
    let mut filters = Vec::new();
    for (name, value) in &query.0 {
        let inside = name
            .strip_prefix("filter[")
            .and_then(|rest| rest.strip_suffix(']'));
        let (field, operator) = match (name.as_str(), inside) {
            ("start", _) => ("timestamp", "gte"),
            ("end", _) => ("timestamp", "lte"),
            (_, Some(inside)) => inside.split_once("][").unwrap_or((inside, "eq")),
            _ => continue,
        };
        filters.push(
            Filter::new(field, operator, value)
                .map_err(|problem| ApiError::invalid(name, problem))?,
        );
    }
    let is_paged = query.get("pageNumber").or(query.get("pageSize")).is_some();
    let limit =
        query
            .count("limit", 0)?
            .unwrap_or(if is_paged { usize::MAX } else { DEFAULT_LIMIT });
    let admitted = newest_first.filter(|entry| filters.iter().all(|filter| filter.admits(entry)));
    let mut entries: Vec<_> = admitted.take(limit).collect();
    entries.reverse();
    query
        .arrange(entries, "timestamp", |entry, field| {
            entry.get(field).cloned()
        })
        .map(Json)
}

struct Filter {
    field: &'static str,
    test: Test,
    is_negated: bool,
    operand: String,
}

#[derive(Clone, Copy)]
enum Test {
    Order(fn(&Key, &Key) -> bool),
    Text(fn(&str, &str) -> bool),
}

impl Filter {
    const FIELDS: [&str; 11] = [
        "id",
        "timestamp",
        "user",
        "interface",
        "action",
        "endpoint",
        "source",
        "response",
        "details",
        "event",
        "message",
    ];

    fn new(field: &str, operator: &str, operand: &str) -> Result<Self, String> {
        // Kepware's `data` is the request's body. What we keep of that is in `details`.
        let wanted = if field == "data" { "details" } else { field };
        let field = Self::FIELDS.into_iter().find(|known| *known == wanted);
        let field =
            field.ok_or_else(|| format!("names no field; there is {}", Self::FIELDS.join(", ")))?;
        let test = match operator.strip_prefix('n').unwrap_or(operator) {
            "eq" => Test::Order(Key::eq),
            "gt" => Test::Order(Key::gt),
            "gte" => Test::Order(Key::ge),
            "lt" => Test::Order(Key::lt),
            "lte" => Test::Order(Key::le),
            "contains" => Test::Text(|text, part| text.contains(part)),
            "starts_with" => Test::Text(|text, part| text.starts_with(part)),
            "ends_with" => Test::Text(|text, part| text.ends_with(part)),
            _ => return Err("names no operator; there is eq, gt, gte, lt, lte, contains, starts_with and ends_with, and n before one negates it".to_owned()),
        };
        let operand = match (field, test) {
            ("timestamp", Test::Order(_)) => shown(parse_time(operand)?),
            _ => operand.to_owned(),
        };
        Ok(Self {
            field,
            test,
            is_negated: operator.starts_with('n'),
            operand: fold_case(&operand),
        })
    }

    fn admits(&self, entry: &Value) -> bool {
        let value = Key::of(entry[self.field].clone());
        let number = self
            .operand
            .parse()
            .ok()
            .filter(|_| matches!(value, Key::Number(_)));
        let holds = match (self.test, &value) {
            (Test::Order(test), _) => test(
                &value,
                &number.map_or_else(|| Key::Text(self.operand.clone()), Key::Number),
            ),
            (Test::Text(test), Key::Text(text)) => test(text, &self.operand),
            (Test::Text(test), Key::Number(number)) => test(&number.to_string(), &self.operand),
        };
        holds != self.is_negated
    }
}

/// A zone's `+` that was not percent-encoded arrives as a space.
fn parse_time(text: &str) -> Result<DateTime<Utc>, String> {
    let with_plus = text
        .rsplit_once(' ')
        .map(|(time, zone)| format!("{time}+{zone}"));
    let time = Timestamp::parse(text).or_else(|| Timestamp::parse(&with_plus?));
    time.ok_or_else(|| format!("must be a time like 2025-03-01T14:30:00, not \"{text}\""))
}

fn kind_named(name: &str) -> Result<EventKind, ApiError> {
    let found = KINDS
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
    let problem = || format!("must be Information, Warning, Error or Security, not \"{name}\"");
    found
        .map(|(_, kind)| *kind)
        .ok_or_else(|| ApiError::invalid("event", problem()))
}

fn shown(time: DateTime<Utc>) -> String {
    time.format(AuditLog::TIME_FORMAT).to_string()
}
