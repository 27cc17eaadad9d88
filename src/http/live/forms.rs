//! `/api/v1/forms`: the fields of the console's forms, from the property table.

use axum::Json;
use serde_json::{Value, json};

use crate::kepware::{collection, console_fields};
use crate::project::advanced::AdvancedKind;
use crate::store::ObjectKind;

const KINDS: [ObjectKind; 6] = [
    ObjectKind::Channel,
    ObjectKind::Device,
    ObjectKind::TagGroup,
    ObjectKind::Tag,
    ObjectKind::Alias,
    ObjectKind::Profile,
];

pub(super) async fn list() -> Json<Value> {
    let forms = KINDS.iter().chain(ObjectKind::AdvancedRoot.children());
    let forms =
        forms.map(|&kind| json!({"collection": collection(kind), "fields": console_fields(kind)}));
    let advanced_kinds = AdvancedKind::ALL.iter().map(
        |kind| json!({"name": kind.name(), "help": kind.help(), "collection": kind.collection()}),
    );
    Json(json!({
        "forms": Value::from_iter(forms),
        "advanced_kinds": Value::from_iter(advanced_kinds),
    }))
}
