use super::*;
use crate::tag::DeclaredType;

fn validate(result: &str, configured: &str) -> Result<Validated, String> {
    let loaded = load(&format!(
        "function onValidateTag(info) {{ return {result}; }}"
    ));
    loaded
        .script
        .validate("k01", DeclaredType::from_name(configured), true)
        .unwrap()
}

#[test]
fn the_profile_sees_the_tag_as_configured_and_no_bulk_id() {
    let loaded = load("function onValidateTag(info) { log(JSON.stringify(info)); }");
    assert!(
        loaded
            .script
            .validate("?Q600 1", None, true)
            .unwrap()
            .is_err()
    );
    assert_eq!(
        loaded.logged(),
        [r#"{"tag":{"address":"?Q600 1","dataType":"Default","readOnly":true}}"#]
    );
}

#[test]
fn what_the_profile_returns_wins_and_what_it_omits_stands() {
    let corrected = "{ valid: true, address: 'k0001', dataType: 'float', readOnly: false, bulkId: 0, other: 1 }";
    let expected = Validated {
        address: "k0001".into(),
        tag_type: DataType::Float.into(),
        read_only: false,
        bulk_id: Some(0.0),
    };
    assert_eq!(validate(corrected, "Word"), Ok(expected));
    let expected = Validated {
        address: "k01".into(),
        tag_type: DataType::Word.into(),
        read_only: true,
        bulk_id: None,
    };
    assert_eq!(validate("{ valid: true }", "Word"), Ok(expected));
}

#[test]
fn these_results_make_a_tag_invalid() {
    let cases = [
        ("true", "Word", "not an object"),
        (
            "{ valid: false, dataType: 'invalid_result' }",
            "Word",
            "refuses",
        ),
        ("info.tag", "Word", "refuses"),
        ("{ valid: true }", "Default", "chose no type"),
        (
            "{ valid: true, dataType: 'Default' }",
            "Word",
            "chose no type",
        ),
        (
            "{ valid: true, dataType: 'Real' }",
            "Word",
            "unknown dataType",
        ),
        ("{ valid: true }", "Word Array", "from 1 to 1000"),
        (
            "{ valid: true, arrayColumns: 0 }",
            "Word Array",
            "from 1 to 1000",
        ),
        (
            "{ valid: true, arrayColumns: 1001 }",
            "Word Array",
            "from 1 to 1000",
        ),
        (
            "{ valid: true, arrayColumns: 51 }",
            "String Array",
            "from 1 to 50",
        ),
        (
            "{ valid: true, arrayColumns: 0 }",
            "Word",
            "not an array type",
        ),
    ];
    for (result, configured, reason) in cases {
        assert!(
            validate(result, configured).unwrap_err().contains(reason),
            "{result}"
        );
    }
}

#[test]
fn an_array_is_never_in_a_bulk() {
    let array = validate(
        "{ valid: true, arrayColumns: 1000, bulkId: 3 }",
        "Word Array",
    )
    .unwrap();
    assert_eq!(
        (array.tag_type.array_len.unwrap().get(), array.bulk_id),
        (1_000, None)
    );
}

#[test]
fn input_is_handed_over_and_may_be_refused() {
    let loaded = load(
        "function onProfileInputsChange(info) { return { valid: info.stringInput === 'é' }; }",
    );
    assert_eq!(loaded.script.set_input("é"), Ok(()));
    assert!(loaded.script.set_input("e").is_err());
    assert!(
        load("")
            .script
            .set_input("e")
            .unwrap_err()
            .to_string()
            .contains("is missing")
    );
}
