//! The OpenAPI description, made from the same tables as the routes and the properties.

use axum::Json;
use serde_json::{Map, Value, json};

use super::address::ROOT;
use super::saved::FILE_NAME;
use super::services::SERVICES;
use crate::http::live;
use crate::kepware::{DRIVERS, Property, collection, definitions};
use crate::store::ObjectKind;

const LIST_PARAMETERS: [&str; 4] = ["sortProperty", "sortOrder", "pageNumber", "pageSize"];

pub(super) async fn get() -> Json<Value> {
    let mut description = Description::default();
    description.add_item(ObjectKind::Project, "/project");
    description.add_the_rest();
    description.add_live();
    let text = json!({"type": "string"});
    let error = json!({"code": {"type": "integer"}, "message": text, "property": text, "description": text});
    let error = json!({"type": "object", "required": ["code", "message"], "properties": error});
    description.schemas.insert("Error".to_owned(), error);
    Json(json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Tagwright Configuration API",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Groups nest to any depth: what a group's path takes here, that of a group inside it takes too.",
        },
        "security": [{"basic": []}],
        "paths": description.paths,
        "components": {
            "securitySchemes": {"basic": {"type": "http", "scheme": "basic"}},
            "schemas": description.schemas,
        },
    }))
}

#[derive(Default)]
struct Description {
    paths: Map<String, Value>,
    schemas: Map<String, Value>,
}

impl Description {
    fn add_item(&mut self, kind: ObjectKind, path: &str) {
        let (noun, body) = (kind.noun(), self.schema_of(kind));
        self.add(path, "get", &format!("Read this {noun}"), &["content"])["responses"]["200"]["content"] =
            as_json(&body);
        self.add(path, "put", &format!("Change this {noun}"), &[])["requestBody"] =
            json!({"content": as_json(&body)});
        if !kind.is_fixed() {
            self.add(path, "delete", &format!("Remove this {noun}"), &[]);
        }
        for &child in kind.children() {
            let path = format!("{path}/{}", collection(child));
            if child.is_fixed() {
                self.add_item(child, &path);
                continue;
            }
            self.add_collection(child, &path);
            if child != kind {
                self.add_item(
                    child,
                    &format!(
                        "{path}/{{{}}}",
                        child.noun().to_lowercase().replace(' ', "_")
                    ),
                );
            }
        }
    }

    fn add_collection(&mut self, kind: ObjectKind, path: &str) {
        let (noun, one) = (kind.noun(), self.schema_of(kind));
        let many = json!({"type": "array", "items": one});
        let parameters = [&["filter", "content"], &LIST_PARAMETERS[..]].concat();
        self.add(path, "get", &format!("List each {noun}"), &parameters)["responses"]["200"]["content"] =
            as_json(&many);
        let post = self.add(path, "post", &format!("Add one {noun}, or several"), &[]);
        post["requestBody"] = json!({"content": as_json(&json!({"oneOf": [one, many]}))});
        post["responses"]["207"] =
            json!({"description": "Some were refused: a result for each, in order"});
    }

    fn add_the_rest(&mut self) {
        for (name, _) in SERVICES {
            let properties = json!({FILE_NAME: {"type": "string"}, "project": {"type": "object"}});
            let body = as_json(&json!({"type": "object", "properties": properties}));
            let path = format!("/project/services/{name}");
            self.add(&path, "put", &format!("Run {name}"), &[])["requestBody"] =
                json!({"content": body});
        }
        for (path, summary) in [
            (
                "/project/services/{service}/jobs/{job}",
                "Read the result of a service",
            ),
            ("/project/backups", "List the backups"),
            ("/doc", "Find the descriptions"),
            ("/doc/drivers", "List the drivers"),
            (
                "/doc/drivers/{driver}/channels",
                "Define the properties of a driver's channels",
            ),
            (
                "/doc/drivers/{driver}/devices",
                "Define the properties of a driver's devices",
            ),
        ] {
            self.add(path, "get", summary, &[]);
        }
        let parameters = [&["limit", "start", "end", "event"], &LIST_PARAMETERS[..]].concat();
        self.add("/event_log", "get", "List the latest events", &parameters);
        for path in ["/log", "/transaction_log", "/audit_log"] {
            self.add(path, "get", "List who changed what", &parameters[..3]);
        }
        for (path, summary) in [
            ("/status", "Tell that the server runs"),
            ("/about", "Name the product"),
        ] {
            self.add(path, "get", summary, &[])["security"] = json!([]);
        }
    }

    fn add_live(&mut self) {
        for route in live::OPERATIONS {
            let added = self.add_at(route.path, route.method, route.summary, route.query, "200");
            route.describe_contents(added);
        }
        self.schemas.extend(live::schemas());
        self.paths["/healthz"]["get"]["security"] = json!([]);
    }

    fn add(&mut self, path: &str, method: &str, summary: &str, query: &[&str]) -> &mut Value {
        let success = match method {
            "post" => "201",
            "put" if path.starts_with("/project/services") => "202",
            _ => "200",
        };
        self.add_at(&format!("{ROOT}{path}"), method, summary, query, success)
    }

    fn add_at(
        &mut self,
        path: &str,
        method: &str,
        summary: &str,
        query: &[&str],
        success: &str,
    ) -> &mut Value {
        let parameter = |name: &str, place| json!({"name": name, "in": place, "required": place == "path", "schema": {"type": "string"}});
        let in_path = path
            .split('/')
            .filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
        let parameters = in_path.map(|name| parameter(name, "path"));
        let parameters = parameters.chain(query.iter().map(|name| parameter(name, "query")));
        let error = as_json(&json!({"$ref": "#/components/schemas/Error"}));
        let operation = &mut self.paths.entry(path).or_insert(json!({}))[method];
        *operation = json!({
            "summary": summary,
            "parameters": parameters.collect::<Value>(),
            "responses": {success: {"description": "Done"}, "default": {"description": "Refused", "content": error}},
        });
        operation
    }

    /// A reference to it. It has the properties of every driver.
    fn schema_of(&mut self, kind: ObjectKind) -> Value {
        let mut properties =
            json!({"PROJECT_ID": {"type": "integer"}, "FORCE_UPDATE": {"type": "boolean"}});
        for (_, is_simulator) in DRIVERS {
            let definitions = definitions(kind, is_simulator);
            let definitions = definitions["property_definitions"].as_array();
            for (property, definition) in
                Property::of(kind, is_simulator).zip(definitions.into_iter().flatten())
            {
                if properties.get(property.name).is_none() {
                    properties[property.name] = property_schema(definition, property.help);
                }
            }
        }
        let name = collection(kind);
        self.schemas.insert(
            name.to_owned(),
            json!({"type": "object", "properties": properties}),
        );
        json!({"$ref": format!("#/components/schemas/{name}")})
    }
}

fn property_schema(definition: &Value, help: &str) -> Value {
    let json_type = match definition["type"].as_str() {
        Some("String") => json!("string"),
        Some("EnableDisable") => json!("boolean"),
        Some("Enumeration") => json!("integer"),
        Some("Array") => json!("array"),
        Some("Variant") => json!(["number", "boolean", "string", "null"]),
        _ => json!("number"),
    };
    let mut schema = json!({"type": json_type, "title": definition["display_name"]});
    if !help.is_empty() {
        schema["description"] = json!(help);
    }
    for (ours, theirs) in [("minimum_value", "minimum"), ("maximum_value", "maximum")] {
        if let Some(limit) = definition.get(ours) {
            schema[theirs] = limit.clone();
        }
    }
    if let Some(options) = definition["enumeration"].as_object() {
        let option = |(label, code)| json!({"title": label, "const": code});
        schema["oneOf"] = options.iter().map(option).collect();
    }
    schema
}

fn as_json(schema: &Value) -> Value {
    json!({"application/json": {"schema": schema}})
}
