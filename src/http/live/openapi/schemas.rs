//! The JSON that these routes take and give. `tests/test_live_openapi.py` holds real answers to it.

use serde_json::{Map, Value, json};

/// Each member's name, with `?` if it may be absent, and its shape as [`schema`] takes it.
type Members = &'static [(&'static str, &'static str)];

#[rustfmt::skip]
const OBJECTS: &[(&str, Members)] = &[
    ("Health", &[("status", "'ok'")]),
    ("Session", &[("user", "string|null"), ("role", "'viewer'|'operator'|'admin'"), ("token?", "string|null")]),
    ("Empty", &[]),

    ("ReadRequest", &[("tags", "[string]"), ("max_age_ms?", "integer"), ("timeout_ms?", "integer")]),
    ("ReadAnswer", &[("values", "[Reading]")]),
    ("Reading", &[("tag", "string"), ("status", "string"), ("reason", "string|null"), ("value", "TagValue|null"), ("time", "string")]),
    ("WriteRequest", &[("writes", "[Write]"), ("timeout_ms?", "integer"), ("expires?", "string")]),
    ("Write", &[("tag", "string"), ("value", "TagValue")]),
    ("WriteAnswer", &[("results", "[WriteResult]")]),
    ("WriteResult", &[("tag", "string"), ("status", "string"), ("reason", "string|null")]),
    ("WatchRequest", &[("tags", "[string]"), ("rate_ms?", "integer")]),
    ("WatchLine", &[("time", "string"), ("values", "[Reading]")]),

    ("ServerStatus", &[
        ("title", "string"), ("version", "string"), ("time", "string"), ("started", "string"), ("revision", "integer"),
        ("endpoints", "[string]"), ("channels", "[ChannelStatus]"), ("clients", "[ClientStatus]"),
    ]),
    ("ChannelStatus", &[("name", "string"), ("devices", "[DeviceStatus]")]),
    ("DeviceStatus", &[
        ("path", "string"), ("health", "'ok'|'failing'|'demoted'|'disabled'"), ("simulated", "boolean"),
        ("last_error", "LastError|null"), ("transactions", "integer"), ("failures", "integer"),
        ("latency_seconds", "number"), ("missed_polls", "integer"), ("bytes_received", "integer"),
    ]),
    ("LastError", &[("time", "string"), ("message", "string")]),
    ("ClientStatus", &[
        ("application", "string"), ("user", "string|null"), ("address", "string"), ("security", "string"),
        ("connected", "boolean"), ("subscriptions", "integer"), ("items", "integer"),
    ]),

    ("NodePage", &[("node", "Node|null"), ("position", "integer"), ("total", "integer"), ("nodes", "[Node]")]),
    ("FolderNode", &[
        ("kind", "'folder'"), ("name", "string"), ("path", "string"), ("node_id", "string"), ("description", "string"),
        ("size", "integer"),
    ]),
    ("TagNode", &[
        ("kind", "'tag'"), ("name", "string"), ("path", "string"), ("node_id", "string"), ("description", "string"),
        ("type", "string|null"), ("array_length", "integer|null"), ("writable", "boolean"), ("units", "string"),
        ("range", "[number]|null"),
    ]),

    ("TraceEvent", &[
        ("time", "integer"), ("kind", "string"), ("by_device?", "boolean"), ("cause?", "string"), ("tags?", "[string]"),
        ("tag?", "string"), ("value?", "TagValue"), ("bytes?", "[integer]"), ("given?", "[integer]"), ("name?", "string"),
        ("line?", "integer|string"), ("micros?", "integer"), ("result?", "string"), ("failed?", "boolean"),
        ("operation?", "string"), ("path?", "string"), ("results?", "[TraceResult]"), ("count?", "integer"),
    ]),
    ("TraceResult", &[("tag", "string"), ("status", "string"), ("value", "TagValue|null")]),

    ("Forms", &[("forms", "[Form]"), ("advanced_kinds", "[AdvancedKind]")]),
    ("Form", &[("collection", "string"), ("fields", "[FormField]")]),
    ("AdvancedKind", &[("name", "string"), ("help", "string"), ("collection", "string")]),
    ("FormField", &[
        ("name", "string"), ("title", "string"), ("help", "string"), ("input", "string"), ("default", "Scalar|array|null"),
        ("required", "boolean"), ("wide", "boolean"), ("section", "string|null"), ("driver", "string|null"),
        ("when", "FieldCondition|null"), ("range", "[number]|null"), ("options", "[FieldOption]"), ("fields", "[FormField]"),
    ]),
    ("FieldCondition", &[("name", "string"), ("equals", "Scalar|null")]),
    ("FieldOption", &[("value", "Scalar"), ("title", "string")]),

    ("ProfileDraft", &[("source", "string")]),
    ("ExpressionDraft", &[("expression", "string"), ("type?", "string")]),
    ("Faults", &[("faults", "[Fault]")]),
    ("Fault", &[("line", "integer"), ("column", "integer|null"), ("message", "string")]),
    ("ImportReport", &[("summary", "string"), ("report", "[string]"), ("left_out", "integer"), ("warnings", "[string]")]),

    ("Certificates", &[
        ("rejected", "[Certificate]"), ("trusted", "[Certificate]"), ("issuers", "[Certificate]"),
        ("errors", "[string]"),
    ]),
    ("Certificate", &[
        ("name", "string"), ("uris", "[string]"), ("thumbprint", "string"), ("fingerprint", "string"),
        ("authority", "boolean"), ("not_before", "string"), ("not_after", "string"), ("warning?", "string|null"),
    ]),
];

const UNIONS: &[(&str, &str)] = &[
    ("Scalar", "boolean|number|string"),
    ("TagValue", "Scalar|[Scalar]"),
    ("Node", "FolderNode|TagNode"),
];

/// By name, for `components`.
pub(in crate::http) fn schemas() -> impl Iterator<Item = (String, Value)> {
    let objects = OBJECTS
        .iter()
        .map(|(name, members)| (name.to_string(), object(members)));
    objects.chain(
        UNIONS
            .iter()
            .map(|(name, shape)| (name.to_string(), schema(shape))),
    )
}

/// `shape` is a JSON type, a `Name` from above, a `'word'`, a `[list]`, or several parted by `|`.
pub(super) fn schema(shape: &str) -> Value {
    let inside = |open, close| shape.strip_prefix(open)?.strip_suffix(close);
    if shape.contains('|') {
        json!({ "anyOf": Value::from_iter(shape.split('|').map(schema)) })
    } else if let Some(item) = inside('[', ']') {
        json!({ "type": "array", "items": schema(item) })
    } else if let Some(word) = inside('\'', '\'') {
        json!({ "const": word })
    } else if shape.starts_with(char::is_uppercase) {
        json!({ "$ref": format!("#/components/schemas/{shape}") })
    } else {
        json!({ "type": shape })
    }
}

fn object(members: Members) -> Value {
    let described = |(name, shape): &(&str, &str)| (name.replace('?', ""), schema(shape));
    let names = members.iter().map(|(name, _)| *name);
    json!({
        "type": "object",
        "required": Value::from_iter(names.filter(|name| !name.ends_with('?'))),
        "properties": Map::from_iter(members.iter().map(described)),
    })
}
