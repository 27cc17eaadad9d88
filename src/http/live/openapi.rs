//! These routes, for the OpenAPI description. `docs/operations.md` has their answers.

pub(in crate::http) struct Operation {
    pub method: &'static str,
    pub path: &'static str,
    pub summary: &'static str,
    /// The names of the query's parameters.
    pub query: &'static [&'static str],
    /// An example of the JSON body, if it takes one.
    pub body: Option<&'static str>,
}

#[rustfmt::skip]
pub(in crate::http) const OPERATIONS: &[Operation] = &[
    get("/healthz", "Tell that the server runs"),
    get("/metrics", "Give the metrics, as OpenMetrics text"),
    get("/api/v1/status", "Tell each device's health, and the connected clients"),
    get("/api/v1/nodes", "List a folder, or search for tags").asking(&["path", "search", "offset", "limit"]),
    get("/api/v1/read", "Read tags; `tag` may be repeated").asking(&["tag", "max_age_ms", "timeout_ms"]),
    post("/api/v1/read", "Read tags")
        .taking(r#"{"tags": ["Line1.PLC.Flow"], "max_age_ms": 0, "timeout_ms": 10000}"#),
    post("/api/v1/write", "Write tags (operators); 207 if any result is not Good")
        .taking(r#"{"writes": [{"tag": "Line1.PLC.Setpoint", "value": 800}], "timeout_ms": 10000}"#),
    post("/api/v1/watch", "Stream tags' values, one JSON object a line")
        .taking(r#"{"tags": ["Line1.PLC.Flow"], "rate_ms": 1000}"#),
    get("/api/v1/channels/{name}/trace", "Stream a channel's traffic, one JSON object a line (admins)"),
    post("/api/v1/channels/{name}/trace", "The same, and restart the channel if asked (admins)").asking(&["restart"]),
    post("/api/v1/check/profile", "Find the fault of a profile's source (admins)")
        .taking(r#"{"source": "function onProfileLoad() {}"}"#),
    post("/api/v1/check/expression", "Find the fault of an expression (admins)")
        .taking(r#"{"expression": "TAG(Line1.PLC.Flow) * 60", "type": "Double"}"#),
    get("/api/v1/csv", "Export a device's tags, or a group of advanced tags").asking(&["path"]),
    post("/api/v1/csv", "Import the CSV file that is the body (admins)").asking(&["path", "replace", "dry_run"]),
    get("/api/v1/certificates", "List the rejected and the trusted certificates"),
    post("/api/v1/certificates/{fingerprint}/trust", "Trust a rejected certificate (admins)"),
    get("/api/v1/session", "Tell the caller's name and role"),
    post("/api/v1/session", "Trade a password for a Bearer token"),
    operation("delete", "/api/v1/session", "End the token that is sent"),
];

impl Operation {
    const fn asking(self, query: &'static [&'static str]) -> Self {
        Self { query, ..self }
    }

    const fn taking(self, body: &'static str) -> Self {
        Self {
            body: Some(body),
            ..self
        }
    }
}

const fn get(path: &'static str, summary: &'static str) -> Operation {
    operation("get", path, summary)
}

const fn post(path: &'static str, summary: &'static str) -> Operation {
    operation("post", path, summary)
}

const fn operation(method: &'static str, path: &'static str, summary: &'static str) -> Operation {
    Operation {
        method,
        path,
        summary,
        query: &[],
        body: None,
    }
}
