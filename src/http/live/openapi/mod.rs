//! These routes, for the OpenAPI description.

mod schemas;

use serde_json::{Value, json};

use self::Content::{Csv, Json, Lines, OpenMetrics};
use self::schemas::schema;
pub(in crate::http) use self::schemas::schemas;

pub(in crate::http) struct Operation {
    pub method: &'static str,
    pub path: &'static str,
    pub summary: &'static str,
    /// The names of the query's parameters.
    pub query: &'static [&'static str],
    /// With an example.
    body: Option<(Content, &'static str)>,
    answer: Content,
}

/// JSON names its schema.
#[derive(Clone, Copy)]
enum Content {
    Json(&'static str),
    Lines(&'static str),
    Csv,
    OpenMetrics,
}

const WRITE: &str = "/api/v1/write";

#[rustfmt::skip]
pub(in crate::http) const OPERATIONS: &[Operation] = &[
    get("/healthz", "Tell that the server runs", Json("Health")),
    get("/metrics", "Give the metrics", OpenMetrics),
    get("/api/v1/status", "Tell each device's health, and the connected clients", Json("ServerStatus")),
    get("/api/v1/nodes", "List a folder, or search for tags", Json("NodePage"))
        .asking(&["path", "search", "offset", "limit"]),
    get("/api/v1/read", "Read tags; `tag` may be repeated", Json("ReadAnswer"))
        .asking(&["tag", "max_age_ms", "timeout_ms"]),
    post("/api/v1/read", "Read tags", Json("ReadAnswer"))
        .taking(Json("ReadRequest"), r#"{"tags": ["Line1.PLC.Flow"], "max_age_ms": 0, "timeout_ms": 10000}"#),
    post(WRITE, "Write tags (operators)", Json("WriteAnswer"))
        .taking(Json("WriteRequest"), r#"{"writes": [{"tag": "Line1.PLC.Setpoint", "value": 800}], "timeout_ms": 10000}"#),
    post("/api/v1/watch", "Stream tags' values, one JSON object a line", Lines("WatchLine"))
        .taking(Json("WatchRequest"), r#"{"tags": ["Line1.PLC.Flow"], "rate_ms": 1000}"#),
    get("/api/v1/channels/{name}/trace", "Stream a channel's traffic, one JSON object a line (admins)", Lines("TraceEvent")),
    post("/api/v1/channels/{name}/trace", "The same, and restart the channel if asked (admins)", Lines("TraceEvent"))
        .asking(&["restart"]),
    get("/api/v1/forms", "List the fields of the console's forms", Json("Forms")),
    post("/api/v1/check/profile", "Find the error of a profile's source (admins)", Json("Faults"))
        .taking(Json("ProfileDraft"), r#"{"source": "function onProfileLoad() {}"}"#),
    post("/api/v1/check/expression", "Find the error of an expression (admins)", Json("Faults"))
        .taking(Json("ExpressionDraft"), r#"{"expression": "TAG(Line1.PLC.Flow) * 60", "type": "Double"}"#),
    get("/api/v1/csv", "Export a device's tags, or a group of advanced tags", Csv).asking(&["path"]),
    post("/api/v1/csv", "Import a CSV file (admins)", Json("ImportReport"))
        .asking(&["path", "replace", "dry_run"])
        .taking(Csv, "Tag Name,Address\nLevel,40001\n"),
    get("/api/v1/certificates", "List the rejected and the trusted certificates", Json("Certificates")),
    post("/api/v1/certificates/{fingerprint}/trust", "Trust a rejected certificate (admins)", Json("Certificate")),
    get("/api/v1/session", "Tell the caller's name and role", Json("Session")),
    post("/api/v1/session", "Trade a password for a Bearer token", Json("Session")),
    operation("delete", "/api/v1/session", "End the token that is sent", Json("Empty")),
];

impl Operation {
    /// Adds what it takes and gives to its entry in the description.
    pub(in crate::http) fn describe_contents(&self, entry: &mut Value) {
        let answer = self.answer.describe(None);
        if self.path == WRITE {
            entry["responses"]["207"] =
                json!({"description": "A result is not Good", "content": answer});
        }
        entry["responses"]["200"]["content"] = answer;
        if let Some((content, example)) = self.body {
            entry["requestBody"] =
                json!({"required": true, "content": content.describe(Some(example))});
        }
    }

    const fn asking(self, query: &'static [&'static str]) -> Self {
        Self { query, ..self }
    }

    const fn taking(self, content: Content, example: &'static str) -> Self {
        Self {
            body: Some((content, example)),
            ..self
        }
    }
}

impl Content {
    fn describe(self, example: Option<&str>) -> Value {
        let (media_type, shape) = match self {
            Json(name) => ("application/json", name),
            Lines(name) => ("application/x-ndjson", name),
            Csv => ("text/csv", "string"),
            OpenMetrics => ("application/openmetrics-text", "string"),
        };
        let mut media = json!({ "schema": schema(shape) });
        if let Some(text) = example {
            media["example"] = serde_json::from_str(text).unwrap_or_else(|_| json!(text));
        }
        json!({ media_type: media })
    }
}

const fn get(path: &'static str, summary: &'static str, answer: Content) -> Operation {
    operation("get", path, summary, answer)
}

const fn post(path: &'static str, summary: &'static str, answer: Content) -> Operation {
    operation("post", path, summary, answer)
}

const fn operation(
    method: &'static str,
    path: &'static str,
    summary: &'static str,
    answer: Content,
) -> Operation {
    Operation {
        method,
        path,
        summary,
        query: &[],
        body: None,
        answer,
    }
}
