use std::num::NonZeroU32;

use super::*;
use crate::tag::DataType::*;
use crate::tag::Status::{Bad, OutOfRange, TypeMismatch};

fn read_as(tag_type: TagType, value: &str) -> Result<Value, Status> {
    let body =
        format!("info.tags[0].value = {value}; return {{ action: 'COMPLETE', tags: info.tags }};");
    requesting(&body).read(&[("a", tag_type)]).remove(0)
}

fn read_pair(tags: &str) -> Vec<Result<Value, Status>> {
    let loaded = requesting(&format!("return {{ action: 'Complete', tags: {tags} }};"));
    loaded.read(&[("a", Word.into()), ("b", Word.into())])
}

#[test]
fn values_are_coerced_to_the_tags_type() {
    let cases = [
        (Float, r"'100.00\r\n'", Ok(Value::F32(100.0))),
        (Boolean, "-0.5", Ok(Value::Bool(true))),
        (Boolean, "0", Ok(Value::Bool(false))),
        (Byte, "false", Ok(Value::U8(0))),
        (Char, "-128.9", Ok(Value::I8(-128))),
        (Short, "32768", Err(OutOfRange)),
        (Word, "NaN", Err(OutOfRange)),
        (Word, "'x'", Err(TypeMismatch)),
        (Word, "[1]", Err(TypeMismatch)),
        (Word, "null", Err(Bad)),
        (Long, "-(2 ** 31)", Ok(Value::I32(i32::MIN))),
        (DWord, "2 ** 32 - 1", Ok(Value::U32(u32::MAX))),
        (LLong, "'-9223372036854775807'", Ok(Value::I64(-i64::MAX))),
        (QWord, "2n ** 64n - 1n", Ok(Value::U64(u64::MAX))),
        (QWord, "2n ** 64n", Err(OutOfRange)),
        (Double, "NaN", Ok(Value::F64(f64::NAN))),
        (Bcd, "9999", Ok(Value::U16(9_999))),
        (Lbcd, "1e8", Err(OutOfRange)),
        (
            Date,
            "new Date(Date.UTC(2024, 1, 29))",
            Date.coerce_text("2024-02-29"),
        ),
        (Date, "new Date('never')", Err(OutOfRange)),
        (String, "''", Ok(Value::text(""))),
        (String, "' a\\0'", Ok(Value::text(" a\0"))),
        (
            String,
            "'x'.repeat(5000)",
            Ok(Value::text("x".repeat(5_000))),
        ),
        (String, "({})", Err(TypeMismatch)),
    ];
    for (data_type, value, expected) in cases {
        assert_eq!(
            read_as(data_type.into(), value),
            expected,
            "{value} as {data_type}"
        );
    }
}

#[test]
fn a_number_becomes_the_text_that_javascript_prints() {
    for number in [
        "0",
        "-0",
        "0.1 + 0.2",
        "1e21",
        "-1.5e300",
        "1e20",
        "1e-6",
        "1.5e-7",
        "-1/0",
        "NaN",
        "true",
    ] {
        let printed = read_as(String.into(), &format!("String({number})"));
        assert_eq!(read_as(String.into(), number), printed, "{number}");
    }
}

#[test]
fn an_array_needs_a_fitting_value_for_each_element() {
    let of = |element, len| TagType {
        element,
        array_len: NonZeroU32::new(len),
    };
    let mixed = Value::array([0, -1, 2].map(Value::I16).into());
    assert_eq!(read_as(of(Short, 3), "[0, '-1', 2.3]"), Ok(mixed.clone()));
    assert_eq!(read_as(of(Short, 3), "Int8Array.of(0, -1, 2)"), Ok(mixed));
    assert_eq!(read_as(of(Word, 3), "[0, -1, 2]"), Err(OutOfRange));
    for short in ["[1, 2]", "[1, , 3]", "[1, [2], 3]", "5", "new Array(4e9)"] {
        assert_eq!(read_as(of(Word, 3), short), Err(TypeMismatch), "{short}");
    }
    let cut = Value::array(vec![Value::text("é".repeat(1_000))]);
    assert_eq!(read_as(of(String, 1), "['é'.repeat(1001)]"), Ok(cut));
}

#[test]
fn tags_are_matched_by_address_and_missing_values_are_bad_by_the_rules() {
    let (one, two) = (Ok(Value::U16(1)), Ok(Value::U16(2)));
    let cases = [
        (
            "[{address:'b',value:2}, {address:'c',value:3}, {address:'a',value:1}]",
            [one.clone(), two],
        ),
        ("[{address:'a',value:1}]", [one.clone(), Err(Bad)]),
        (
            "[{address:'a',value:1}, {address:'B',value:2}]",
            [one.clone(), Err(Bad)],
        ),
        (
            "[{address:'a',value:1}, {address:'b',quality:'bad'}]",
            [one.clone(), Err(Bad)],
        ),
        (
            "[{address:'a',value:1}, {address:'b',value:2,quality:'Bad'}]",
            [one, Err(Bad)],
        ),
        (
            "[{address:'a',value:1}, {address:'b'}]",
            [Err(Bad), Err(Bad)],
        ),
        (
            "[{address:'a',value:1}, {address:'b',quality:'Uncertain'}]",
            [Err(Bad), Err(Bad)],
        ),
        ("undefined", [Err(Bad), Err(Bad)]),
    ];
    for (tags, expected) in cases {
        assert_eq!(read_pair(tags), expected, "{tags}");
    }
}

#[test]
fn one_address_with_two_types_gets_the_right_value_for_each() {
    let twins = [("a", Word.into()), ("a", Short.into())];
    let set = "info.tags.forEach(t => t.value = t.dataType === 'Word' ? 65535 : -1);";
    for tags in [
        "info.tags.reverse()",
        "info.tags.map(({address, value}) => ({address, value}))",
    ] {
        let loaded = requesting(&format!("{set} return {{ tags: {tags} }};"));
        assert_eq!(
            loaded.read(&twins),
            [Ok(Value::U16(65_535)), Ok(Value::I16(-1))]
        );
    }
    let lone = requesting("return { tags: [{ address: 'a', value: 5 }] };");
    assert_eq!(lone.read(&twins), [Ok(Value::U16(5)), Ok(Value::I16(5))]);
}

#[test]
fn an_invalid_result_is_a_script_error() {
    let results = [
        "undefined",
        "{}",
        "{ action: 'Done' }",
        "{ action: 'Operate', operations: ['OpenFile'] }",
        "{ action: 'Receive', data: [256] }",
        "{ action: 'Receive', data: [-1] }",
        "{ action: 'Receive', data: [1.5] }",
        "{ action: 'Receive', data: [NaN] }",
        "{ action: 'Receive', data: 'text' }",
        "{ action: 'Receive', data: new Array(4e9) }",
        "{ action: 'Complete', tags: 1 }",
        "{ action: 'Complete', tags: [null] }",
        "{ action: 'Complete', tags: [{ address: 'a', value: 1, quality: 'Fine' }] }",
    ];
    for result in results {
        let error = requesting(&format!("return {result};")).error();
        assert!(
            error.starts_with("profiles/test.js:1: onTagsRequest returned"),
            "{result}: {error}"
        );
    }
}

#[test]
fn fail_ignores_the_other_fields() {
    let reply = requesting("return { action: 'fail', data: [999], tags: 1 };")
        .request_word()
        .unwrap();
    assert_eq!((reply.action, reply.data), (Action::Fail, vec![]));
}

#[test]
fn a_write_is_good_only_if_the_profile_says_complete() {
    let status_of = |result: &str| {
        let loaded = requesting(&format!("return {result};"));
        let batch = loaded.batch(&[("a", Word.into())]);
        let reply = loaded.request(&batch, Some(&Value::U16(1))).ok()?;
        Some(batch.write_status(&reply.tags.answers))
    };
    assert_eq!(status_of("{ action: 'Complete' }"), Some(Status::Good));
    assert_eq!(
        status_of("{ action: 'Complete', tags: info.tags }"),
        Some(Status::Good)
    );
    assert_eq!(
        status_of("{ action: 'Complete', tags: [{ address: 'a', quality: 'Bad' }] }"),
        Some(Bad)
    );
    assert_eq!(status_of("{ tags: info.tags }"), None);
    assert_eq!(status_of("{}"), None);
}

#[test]
fn neighbours_in_a_batch_each_keep_their_own_fields_in_order() {
    let loaded = requesting("log(JSON.stringify(info.tags)); return { action: 'Complete' };");
    let fields = [
        ("a", DataType::Word, false, 7.0),
        ("b", DataType::Word, false, 7.0),
        ("c", DataType::Word, true, 7.0),
        ("d", DataType::Float, true, 7.0),
        ("e", DataType::Float, true, 7.5),
        ("f", DataType::Word, false, 7.0),
    ];
    let specs = fields.map(|(address, data_type, read_only, bulk_id)| TagSpec {
        address: address.into(),
        tag_type: data_type.into(),
        read_only,
        bulk_id,
    });
    let expected = fields.map(|(address, data_type, read_only, id)| {
        format!(r#"{{"address":"{address}","dataType":"{data_type}","readOnly":{read_only},"bulkId":{id}}}"#)
    });
    loaded
        .request(&loaded.script.batch(specs.into()), None)
        .unwrap();
    assert_eq!(loaded.logged(), [format!("[{}]", expected.join(","))]);
}
