//! The event log, and the record of who changed what.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::Uri;
use chrono::{DateTime, Utc};
use serde_json::{Value, json};

use super::paging::{Row, SortKey};
use crate::events::{Event, EventKind};
use crate::http::{ApiError, AppState, Query};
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

pub(super) async fn events(State(state): State<Arc<AppState>>, uri: Uri) -> Reply {
    let (query, log) = (Query::of(&uri), state.events.clone());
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
            "timestamp": format_time(event.time),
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
    state.blocking(list).await
}

pub(super) async fn changes(State(state): State<Arc<AppState>>, uri: Uri) -> Reply {
    let (query, log) = (
        Query::of(&uri),
        AuditLog::of(&state.project.current().project.home),
    );
    let list = move || {
        select(
            log.newest_first().map(|entry: AuditEntry| json!(entry)),
            &query,
        )
    };
    state.blocking(list).await
}

/// The latest entries that match the query, oldest first.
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
    let matching = newest_first.filter(|entry| filters.iter().all(|filter| filter.matches(entry)));
    let mut entries: Vec<_> = matching.take(limit).collect();
    entries.reverse();
    query
        .sort_and_page(entries, "timestamp", |entry, field| {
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
    Order(fn(&SortKey, &SortKey) -> bool),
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
        let field = field
            .ok_or_else(|| format!("is not a field; use one of {}", Self::FIELDS.join(", ")))?;
        let test = match operator.strip_prefix('n').unwrap_or(operator) {
            "eq" => Test::Order(SortKey::eq),
            "gt" => Test::Order(SortKey::gt),
            "gte" => Test::Order(SortKey::ge),
            "lt" => Test::Order(SortKey::lt),
            "lte" => Test::Order(SortKey::le),
            "contains" => Test::Text(|text, part| text.contains(part)),
            "starts_with" => Test::Text(|text, part| text.starts_with(part)),
            "ends_with" => Test::Text(|text, part| text.ends_with(part)),
            _ => return Err("has an unknown operator; use eq, gt, gte, lt, lte, contains, starts_with or ends_with, with n in front to negate it".to_owned()),
        };
        let operand = match (field, test) {
            ("timestamp", Test::Order(_)) => format_time(parse_time(operand)?),
            _ => operand.to_owned(),
        };
        Ok(Self {
            field,
            test,
            is_negated: operator.starts_with('n'),
            operand: fold_case(&operand),
        })
    }

    fn matches(&self, entry: &Value) -> bool {
        let value = SortKey::of(entry[self.field].clone());
        let number = self
            .operand
            .parse()
            .ok()
            .filter(|_| matches!(value, SortKey::Number(_)));
        let holds = match (self.test, &value) {
            (Test::Order(test), _) => test(
                &value,
                &number.map_or_else(|| SortKey::Text(self.operand.clone()), SortKey::Number),
            ),
            (Test::Text(test), SortKey::Text(text)) => test(text, &self.operand),
            (Test::Text(test), SortKey::Number(number)) => test(&number.to_string(), &self.operand),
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

fn format_time(time: DateTime<Utc>) -> String {
    time.format(AuditLog::TIME_FORMAT).to_string()
}
