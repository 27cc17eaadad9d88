//! What each kind of object holds, for clients that build their forms and checks from it.

use serde_json::{Value as Json, json};

use super::collection;
use crate::kepware::Property;
use crate::kepware::property::ValueType;
use crate::project::MAX_DESCRIPTION_CHARS;
use crate::store::{ObjectKind, Record};

/// The `type_definition` and the `property_definitions` of a kind.
pub(crate) fn definitions(kind: ObjectKind, is_simulator: bool) -> Json {
    let (first, rest) = kind.noun().split_at(1);
    let children: Vec<_> = kind
        .children()
        .iter()
        .map(|child| collection(*child))
        .collect();
    json!({
        "type_definition": {
            "name": first.to_uppercase() + rest,
            "collection": collection(kind),
            "namespace": if kind.is_advanced() { "advanced_tags" } else { "servermain" },
            "can_create": !kind.is_fixed(),
            "can_delete": !kind.is_fixed(),
            "can_modify": true,
            "auto_generated": false,
            "requires_driver": matches!(kind, ObjectKind::Channel | ObjectKind::Device),
            "access_controlled": true,
            "child_collections": children,
        },
        "property_definitions": Property::of(kind, is_simulator).map(define).collect::<Json>(),
    })
}

fn define(property: &Property) -> Json {
    let range = |low: u32, high: u32| json!({"type": "Integer", "minimum_value": low, "maximum_value": high});
    let mut definition = match property.value_type {
        value_type if let Some(options) = value_type.options() => {
            let options: Json = options
                .into_iter()
                .map(|(code, label)| (label, code))
                .collect();
            json!({"type": "Enumeration", "enumeration": options})
        }
        ValueType::Flag(_) | ValueType::Presence => json!({"type": "EnableDisable"}),
        ValueType::Whole(number) => range(number.min, number.max),
        ValueType::Seconds(_, most) => range(1, most),
        ValueType::Port => range(0, u16::MAX.into()),
        ValueType::Fixed(code) => range(code as u32, code as u32),
        ValueType::End(_) => json!({"type": "Real"}),
        ValueType::Scalar(_) => json!({"type": "Variant"}),
        ValueType::Elements => json!({"type": "Array"}),
        _ => {
            let most = match property.key {
                "name" => 256,
                "description" => MAX_DESCRIPTION_CHARS as i64,
                _ => -1,
            };
            json!({"type": "String", "minimum_length": i32::from(property.is_required), "maximum_length": most})
        }
    };
    let default = Some(property.read(&Record::default())).filter(|default| default != "");
    let is_driver = matches!(property.value_type, ValueType::Constant(_));
    for (key, value) in [
        ("symbolic_name", json!(property.name)),
        ("display_name", json!(property.label)),
        ("display_description", json!("")),
        ("group_name", json!("General")),
        ("section_name", json!("General")),
        ("read_only", json!(property.key.is_empty())),
        ("default_value", json!(default)),
        ("required", json!(property.is_required || is_driver)),
        ("server_only", json!(false)),
    ] {
        definition[key] = value;
    }
    definition
}
