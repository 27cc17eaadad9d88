//! What the server says about itself: its health, its version and its drivers' properties.

use axum::Json;
use axum::http::{StatusCode, Uri};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::address::{ROOT, segments};
use crate::http::ApiError;
use crate::kepware::{DRIVERS, collection, definitions};
use crate::store::ObjectKind;

const KINDS_WITH_A_DRIVER: [ObjectKind; 2] = [ObjectKind::Channel, ObjectKind::Device];

pub(super) async fn status() -> Json<Value> {
    Json(json!([{"Name": "ConfigAPI REST Service", "Healthy": true}]))
}

pub(super) async fn product() -> Json<Value> {
    let number = |part: &str| part.parse::<u32>().unwrap_or_default();
    Json(json!({
        "product_name": "Tagwright",
        "product_id": env!("CARGO_PKG_NAME"),
        "product_version": env!("CARGO_PKG_VERSION"),
        "product_version_major": number(env!("CARGO_PKG_VERSION_MAJOR")),
        "product_version_minor": number(env!("CARGO_PKG_VERSION_MINOR")),
        "product_version_build": 0,
        "product_version_patch": number(env!("CARGO_PKG_VERSION_PATCH")),
    }))
}

pub(super) async fn doc(uri: Uri) -> Result<Json<Value>, ApiError> {
    let path: Vec<_> = segments(&uri)?
        .iter()
        .map(|part| part.to_lowercase())
        .collect();
    let path: Vec<_> = path.iter().map(String::as_str).collect();
    let driver = |name: &str| {
        DRIVERS
            .into_iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
    };
    let kind = |name| {
        KINDS_WITH_A_DRIVER
            .into_iter()
            .find(|kind| collection(*kind) == name)
    };
    let found = match path[..] {
        [_] => Some(
            json!({"drivers": format!("{ROOT}/doc/drivers"), "openapi": format!("{ROOT}/openapi.json")}),
        ),
        [_, "drivers"] => Some(DRIVERS.into_iter().map(describe).collect()),
        [_, "drivers", name] => driver(name).map(describe),
        [_, "drivers", name, objects] => driver(name)
            .zip(kind(objects))
            .map(|((_, is_simulator), kind)| definitions(kind, is_simulator)),
        _ => None,
    };
    let message = format!("there is no such driver or page; {ROOT}/doc/drivers lists them");
    found
        .map(Json)
        .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, message))
}

fn describe((name, is_simulator): (&str, bool)) -> Value {
    let path = format!(
        "{ROOT}/doc/drivers/{}",
        utf8_percent_encode(name, NON_ALPHANUMERIC)
    );
    json!({
        "namespace": if is_simulator { "simulator" } else { "universal_device" },
        "display_name": name,
        "doc_channels": format!("{path}/channels"),
        "doc_devices": format!("{path}/devices"),
    })
}
