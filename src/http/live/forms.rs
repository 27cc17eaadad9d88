//! `/api/v1/forms`: the fields of the console's forms, from the property table.

use axum::Json;
use serde_json::{Value, json};

use crate::kepware::{collection, console_fields};
use crate::project::advanced::AdvancedKind;
use crate::store::Kind;

const KINDS: [Kind; 6] = [
    Kind::Channel,
    Kind::Device,
    Kind::TagGroup,
    Kind::Tag,
    Kind::Alias,
    Kind::Profile,
];

pub(super) async fn list() -> Json<Value> {
    let forms = KINDS.iter().chain(Kind::AdvancedRoot.children());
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
